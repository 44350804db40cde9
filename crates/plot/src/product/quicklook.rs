//! What is the same in every quicklook, so that days can be compared at a glance.

use splitrain_core::scan::beam_height;
use splitrain_core::{EchoType, Field, Product};

/// The panels, from the top.
pub(super) const FIELDS: [Field; 5] =
    [Field::Reflectivity, Field::RainRate, Field::MedianVolumeDiameter, Field::RadialWind, Field::EchoType];
/// Hz above which a radar is made for cloud, and sees 30 dB less than one for rain.
const CLOUD_RADAR: f64 = 30e9;
/// Metres that are shown above the rain, for the melting layer and the snow that feeds it.
const HEADROOM: f64 = 1000.0;
/// Metres that are shown of a day without an echo.
const LEAST_HEIGHT: f64 = 2000.0;
/// The share of the echoes that the top is chosen for. The rest may be interference.
const SHOWN_SHARE: f64 = 0.99;

/// The ends of the colour scale of `field`.
pub(super) fn limits(field: Field, product: &Product) -> Option<(f64, f64)> {
    let is_cloud_radar = product.constants.frequency.is_some_and(|frequency| frequency > CLOUD_RADAR);
    let is_vertical = product.geometry.elevation.iter().all(|&elevation| elevation > 85.0);
    Some(match field {
        Field::Reflectivity | Field::CorrectedReflectivity if is_cloud_radar => (-40.0, 30.0),
        Field::Reflectivity | Field::CorrectedReflectivity => (-10.0, 50.0),
        Field::RainRate => (0.03, 100.0),
        Field::LiquidWaterContent => (0.003, 5.0),
        Field::MedianVolumeDiameter | Field::MassWeightedDiameter => (0.0, 3.0),
        Field::FallVelocity => (0.0, 10.0),
        Field::RadialWind if is_vertical => (-3.0, 3.0),
        Field::Velocity if is_vertical => (-10.0, 10.0),
        Field::RadialWind | Field::Velocity => (-20.0, 20.0),
        Field::SpectrumWidth | Field::RadialWindWidth => (0.0, 3.0),
        _ => return None,
    })
}

/// The range in m up to which a fixed beam is drawn: to a whole kilometre above the rain, or else above any echo.
pub(super) fn furthest_range(product: &Product) -> f64 {
    let geometry = &product.geometry;
    let echo_types = product.echo_types();
    let height = |gate: usize| beam_height(geometry.range[gate], geometry.elevation[0]);
    let top_of = |is_counted: fn(EchoType) -> bool| {
        let cells = (0..product.quality.len()).filter(|&cell| is_counted(echo_types(cell)));
        let mut gates: Vec<usize> = cells.map(|cell| cell % geometry.gates()).collect();
        let rank = (SHOWN_SHARE * gates.len() as f64) as usize;
        (!gates.is_empty()).then(|| height(*gates.select_nth_unstable(rank).1))
    };
    let rain = top_of(|echo| matches!(echo, EchoType::Rain | EchoType::Melting | EchoType::Hail));
    let top = rain.map(|top| top + HEADROOM).or_else(|| top_of(|echo| echo != EchoType::None));
    let top = (top.unwrap_or(0.0).max(LEAST_HEIGHT) / 1e3).ceil() * 1e3;
    let shown = (0..geometry.gates()).rfind(|&gate| height(gate) <= top);
    geometry.range[shown.unwrap_or(0)]
}
