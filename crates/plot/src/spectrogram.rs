//! The spectra of one ray against height, with the wind and the fall that were retrieved from them.

use splitrain_core::{GateSpectrum, Inspection, median};

use crate::toolkit::{Axis, Cells, Colour, ColourMap, ColourScale, Heat, Legend, Marker, Panel, Series};

/// Velocities at which the spectra are sampled.
const COLUMNS: usize = 256;
/// m/s that are shown beyond the wind and the mean velocity, for the tails of the spectra.
const MARGIN: f64 = 5.0;
/// dB below the strongest bin that the colours span at most.
const DEPTH: f64 = 60.0;

/// The density at `velocity`, which may lie in another Nyquist interval than the bins.
fn density_at(gate: &GateSpectrum, velocity: f64) -> f64 {
    let bin = ((velocity - gate.first_velocity) / gate.step).round().rem_euclid(gate.density.len() as f64);
    gate.density.get(bin as usize).copied().unwrap_or(f64::NAN)
}

pub(crate) fn panel(fit: &Inspection) -> Panel {
    let gates = &fit.ray;
    let by_height = gates.last().is_some_and(|last| last.height > 0.05 * last.range);
    let levels: Vec<f64> =
        gates.iter().map(|gate| if by_height { gate.height } else { gate.range } / 1e3).collect();
    let up = Axis::linear(if by_height { "Height above radar (km)" } else { "Range (km)" });
    let panel = Panel::new(Axis::linear("Doppler velocity, positive away (m s^{−1})"), up);

    let velocities =
        || gates.iter().flat_map(|gate| [gate.velocity, gate.wind]).filter(|velocity| velocity.is_finite());
    let half_interval = |gate: &GateSpectrum| 0.5 * gate.step * gate.density.len() as f64;
    let widest = gates.iter().map(half_interval).fold(0.0, f64::max);
    let own_middle =
        fit.velocity.first().zip(fit.velocity.last()).map_or(0.0, |(first, last)| 0.5 * (first + last));
    let least = velocities().reduce(f64::min).unwrap_or(own_middle - widest);
    let most = velocities().reduce(f64::max).unwrap_or(own_middle + widest);
    let middle = 0.5 * (least + most);
    let reach = 0.5 * (most - least);
    let reach = (reach + MARGIN).min(widest).max(reach + 0.1 * MARGIN);
    let columns: Vec<f64> =
        (0..COLUMNS).map(|k| middle + reach * ((2 * k + 1) as f64 / COLUMNS as f64 - 1.0)).collect();
    let row = |gate: &GateSpectrum| {
        // A narrow Doppler axis is drawn once, around its own echo.
        let centre = if half_interval(gate) < 0.9 * reach && gate.velocity.is_finite() {
            gate.velocity
        } else {
            middle
        };
        let at = |&velocity: &f64| {
            if (velocity - centre).abs() <= half_interval(gate) {
                density_at(gate, velocity)
            } else {
                f64::NAN
            }
        };
        columns.iter().map(at).collect::<Vec<_>>()
    };
    let values: Vec<f64> = gates.iter().flat_map(row).collect();
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let Some((strongest, usual)) = finite().reduce(f64::max).zip(median(finite())) else {
        return panel.note("No spectra");
    };
    let weakest = (usual - 15.0).max(strongest - DEPTH);
    let scale =
        ColourScale::new(ColourMap::Viridis, Axis::linear("dBZ per m s^{−1}").limits(weakest, strongest));

    let along = |value: fn(&GateSpectrum) -> f64| gates.iter().map(value).collect::<Vec<_>>();
    let wind = Series::points(&along(|gate| gate.wind), &levels, Marker::Circle)
        .error_bars_across(&along(|gate| gate.wind - gate.wind_sd), &along(|gate| gate.wind + gate.wind_sd));
    let rain = Series::points(
        &along(|gate| if gate.is_good { gate.velocity } else { f64::NAN }),
        &levels,
        Marker::Square,
    );
    panel
        .heat(Heat::by_row(Cells::centres(&columns), Cells::centres(&levels), &values, scale))
        .series(wind.marker_radius(2.0).colour(Colour::RED).label("wind"))
        .series(rain.marker_radius(2.0).colour(Colour::BLACK).label("wind and fall of good rain"))
        .legend(Legend::Below)
}
