//! The title and the colours of each field.

use splitrain_core::Field;
use splitrain_core::scan::SweepMode;

use crate::toolkit::{Axis, ColourMap, ColourScale, round_step};

#[derive(Clone, Copy)]
enum Spread {
    /// Linear, over at least this span, so that the noise of a uniform field does not pass for structure.
    Linear(f64),
    /// Linear and centred on zero.
    Signed,
    Logarithmic,
    /// From 0 to 1.
    Share,
}

/// Which flags take the meaning from a field.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flags {
    /// It is measured, or a diagnostic, and holds for any echo.
    None,
    /// It holds only where the echo is rain that the model fits.
    Rain,
    Wind,
}

pub(super) struct Style {
    pub(super) title: String,
    pub(super) flags: Flags,
    units: String,
    map: ColourMap,
    spread: Spread,
}

impl Style {
    pub(super) fn of(field: Field, mode: SweepMode) -> Self {
        use ColourMap::{Diverging, Magma, Plasma, Viridis};
        use Field as F;
        use Spread::{Linear, Logarithmic, Share, Signed};

        let units = typeset(field.units());
        if let Some(estimate) = field.name().strip_suffix("_sd").and_then(Field::from_name) {
            let estimate = Self::of(estimate, mode);
            let spread = if matches!(estimate.spread, Logarithmic) { Logarithmic } else { Linear(0.1) };
            return Self { title: format!("{}, s.d.", estimate.title), map: Magma, spread, ..estimate };
        }
        let is_vertical = mode == SweepMode::Vertical;
        let (title, map, spread) = match field {
            F::Reflectivity => ("Reflectivity", Viridis, Linear(10.0)),
            F::CorrectedReflectivity => ("Corrected reflectivity", Viridis, Linear(10.0)),
            F::UncalibratedReflectivity => ("Uncalibrated reflectivity", Viridis, Linear(10.0)),
            F::SignalToNoiseRatio => ("Signal-to-noise ratio", Viridis, Linear(10.0)),
            F::Velocity if is_vertical => ("Doppler velocity, positive up", Diverging, Signed),
            F::Velocity => ("Doppler velocity, positive away", Diverging, Signed),
            F::SpectrumWidth => ("Spectrum width", Plasma, Linear(0.5)),
            F::RadialWind if is_vertical => ("Vertical air motion, positive up", Diverging, Signed),
            F::RadialWind => ("Radial wind, positive away", Diverging, Signed),
            F::RadialWindWidth => ("Radial wind width", Plasma, Linear(0.5)),
            F::FallVelocity => ("Fall velocity V_{T}", Plasma, Linear(2.0)),
            F::MedianVolumeDiameter => ("Median volume diameter D_{0}", Plasma, Linear(0.8)),
            F::MassWeightedDiameter => ("Mass-weighted diameter D_{m}", Plasma, Linear(0.8)),
            F::RainRate => ("Rain rate", Viridis, Logarithmic),
            F::LiquidWaterContent => ("Rain water content", Viridis, Logarithmic),
            F::NormalizedIntercept => ("Normalized intercept N_{w}", Viridis, Logarithmic),
            F::PathIntegratedAttenuation => ("Two-way attenuation", Magma, Linear(0.5)),
            F::ClutterToSignalRatio => ("Clutter-to-signal ratio", Magma, Linear(10.0)),
            F::FallVelocityInformation => ("Information on V_{T}", Viridis, Share),
            F::MedianVolumeDiameterInformation => ("Information on D_{0}", Viridis, Share),
            F::LogLikelihood => ("Log-likelihood", Magma, Linear(1.0)),
            F::Misfit => ("Misfit", Magma, Logarithmic),
            F::PooledSpectra => ("Pooled spectra", Viridis, Linear(4.0)),
            F::Eta => ("Gamma shape η", Plasma, Linear(1.0)),
            F::Lambda => ("Gamma slope Λ", Plasma, Linear(1.0)),
            F::RainDeparture => ("Departure of the drop size from the climate", Diverging, Signed),
            F::AirEchoRatio => ("Cloud or clear-air echo over rain", Magma, Linear(10.0)),
            F::PulsePairReflectivity => ("Reflectivity, unpooled", Viridis, Linear(10.0)),
            F::PulsePairVelocity => ("Pulse-pair velocity, unpooled", Diverging, Signed),
            F::PulsePairWidth => ("Pulse-pair width, unpooled", Plasma, Linear(0.5)),
            _ => (field.long_name(), Viridis, Linear(0.0)),
        };
        let is_measured = matches!(
            field,
            F::Reflectivity
                | F::UncalibratedReflectivity
                | F::SignalToNoiseRatio
                | F::Velocity
                | F::SpectrumWidth
                | F::PulsePairReflectivity
                | F::PulsePairVelocity
                | F::PulsePairWidth
        );
        let is_diagnostic =
            matches!(field, F::ClutterToSignalRatio | F::LogLikelihood | F::Misfit | F::PooledSpectra);
        let flags = match field {
            _ if is_measured || is_diagnostic => Flags::None,
            F::RadialWind | F::RadialWindWidth => Flags::Wind,
            _ => Flags::Rain,
        };
        Self { title: title.into(), flags, units, map, spread }
    }

    pub(super) fn scale(&self, (low, high): (f64, f64)) -> ColourScale {
        let is_log = matches!(self.spread, Spread::Logarithmic) && low > 0.0;
        let axis = if is_log { Axis::log(&self.units) } else { Axis::linear(&self.units) };
        ColourScale::new(self.map, axis.limits(low, high))
    }

    /// The ends of a colour scale over the bulk of `values`.
    pub(super) fn limits(&self, mut values: Vec<f64>) -> (f64, f64) {
        if let Spread::Logarithmic = self.spread {
            values = values.into_iter().filter(|&value| value > 0.0).map(f64::log10).collect();
        }
        // A few wild gates must not take the colours from the rest.
        let mut percentile = |share: f64| match values.len() {
            0 => 0.0,
            count => *values.select_nth_unstable_by((share * count as f64) as usize, f64::total_cmp).1,
        };
        let (low, high) = (percentile(0.01), percentile(0.99));
        let widened = |least: f64| {
            let extra = 0.5 * (least - (high - low)).max(0.0);
            (low - extra, high + extra)
        };
        match self.spread {
            Spread::Share => (0.0, 1.0),
            Spread::Signed => {
                let most = low.abs().max(high.abs()).max(1.0);
                rounded(-most, most)
            }
            Spread::Logarithmic => (10_f64.powf(widened(1.0).0), 10_f64.powf(widened(1.0).1)),
            Spread::Linear(least) => match widened(least) {
                (from, to) if low >= 0.0 && from < 0.0 => rounded(0.0, to - from),
                (from, to) => rounded(from, to),
            },
        }
    }
}

fn rounded(low: f64, high: f64) -> (f64, f64) {
    let step = round_step((high - low) / 25.0);
    ((low / step).floor() * step, (high / step).ceil() * step)
}

/// CF units with their powers raised: `m s-1` becomes `m s^{−1}`.
fn typeset(units: &str) -> String {
    let raise =
        |unit: &str| unit.split_once('-').map_or(unit.into(), |(base, power)| format!("{base}^{{−{power}}}"));
    units.split(' ').filter(|&unit| unit != "1").map(raise).collect::<Vec<_>>().join(" ")
}
