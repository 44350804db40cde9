//! What cannot be rain is never good, and a warning names the setting that is probably wrong.

use rayon::prelude::*;

use crate::Flag;
use crate::estimate::Quantity;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::setup::volume::Volume;
use crate::pipeline::wind::Constant;
use crate::statistics::median;

/// No rain is stronger than this many dBZ or mm/h, or holds more than this many g/m^3.
const MOST_REFLECTIVITY: f32 = 65.0;
const MOST_RAIN_RATE: f32 = 500.0;
const MOST_WATER: f32 = 20.0;
/// No rain or drizzle has an Nw outside these, m^-3 mm^-1. The least is that of drops of 3 mm at -3 dBZ.
const LEAST_INTERCEPT: f32 = 3e-3;
const MOST_INTERCEPT: f32 = 1e8;
/// Nothing that falls is weaker than this, dBZ.
const LEAST_REFLECTIVITY: f32 = -35.0;
/// If this share of the echo is impossible, the rest is not to be believed either: hail is never so widespread.
const WIDESPREAD: f64 = 0.2;
/// A finding about the mean motion holds for a scan if it does for this share of its rain.
const MOST_OF_RAIN: f64 = 0.5;
const MUCH_OF_RAIN: f64 = 0.25;
/// The constant shows the sign of velocity where its standard deviation is below this, m/s,
const MOST_CONSTANT_SD: f64 = 1.0;
/// if it is at least this large, m/s, and the reversed sign leaves less than this share of it.
const LEAST_REVERSED_CONSTANT: f64 = 2.0;
const REVERSED_SHARE: f64 = 0.5;
/// The spectra and the air's mean motion disagree beyond this many standard deviations, and this many m/s.
const DISAGREEMENT: f64 = 2.3;
const LEAST_DISAGREEMENT: f64 = 0.6;

/// Flags rain that is stronger or weaker than any can be.
pub(crate) fn check_amounts(volume: &Volume, estimates: &mut [Estimate], warnings: &mut Vec<String>) {
    if !volume.settings.is_calibrated() {
        return;
    }
    estimates.par_iter_mut().for_each(|estimate| estimate.flag(Flag::NotRain, is_impossible(estimate)));
    let rain = || estimates.iter().filter(|estimate| is_taken_for_rain(estimate));
    let impossible = || rain().filter(|estimate| estimate.has_any(&[Flag::NotRain]));
    let share = impossible().count() as f64 / rain().count() as f64;
    if share > WIDESPREAD {
        let dbz =
            median(impossible().map(|estimate| estimate[Value::Reflectivity].into())).unwrap_or(f64::NAN);
        warnings.push(format!(
            "{:.0} % of the echo cannot be rain, at about {dbz:.0} dBZ, so all of it is flagged not_rain: the radar \
             constant is probably wrong; check --radar-constant, and that ranges are in m",
            100.0 * share
        ));
        flag_all(estimates);
    }
}

fn is_taken_for_rain(estimate: &Estimate) -> bool {
    estimate.is_retrieved()
        && !estimate.has_any(&[Flag::Snow, Flag::MeltingLayer, Flag::Clutter, Flag::WeakSignal])
}

fn is_impossible(estimate: &Estimate) -> bool {
    let dbz = estimate[Value::Reflectivity];
    let mean = |quantity: Quantity| estimate.marginals[quantity].mean;
    let has_impossible_drops = mean(Quantity::LnRainRate) > MOST_RAIN_RATE.ln()
        || mean(Quantity::LnWater) > MOST_WATER.ln()
        || mean(Quantity::LnIntercept) < LEAST_INTERCEPT.ln()
        || mean(Quantity::LnIntercept) > MOST_INTERCEPT.ln();
    dbz > MOST_REFLECTIVITY
        || (is_taken_for_rain(estimate) && (has_impossible_drops || dbz < LEAST_REFLECTIVITY))
}

/// Flags everything if the rain seems to rise, and warns if the air seems to. `assumes_wind` says whether the
/// estimates leaned on the air's mean motion being small.
pub(crate) fn check_mean_motion(
    volume: &Volume,
    constants: &[Constant],
    assumes_wind: bool,
    estimates: &mut [Estimate],
    warnings: &mut Vec<String>,
) {
    let axis = volume.widest_axis;
    let known: Vec<&Constant> = constants.iter().filter(|constant| constant.sd < MOST_CONSTANT_SD).collect();
    let share = |holds: &dyn Fn(&Constant) -> bool| {
        let gates = |layers: &mut dyn Iterator<Item = &&Constant>| {
            layers.map(|layer| layer.gates as f64).sum::<f64>()
        };
        gates(&mut known.iter().filter(|constant| holds(constant))) / gates(&mut known.iter())
    };
    // With the sign reversed, the air must seem to rise twice as fast as the rain falls.
    let is_reversed = |constant: &Constant| {
        let smallest_alias = |vertical: f64| axis.fold(vertical * constant.sine).abs() / constant.sine.abs();
        let as_given = smallest_alias(constant.value);
        let least = LEAST_REVERSED_CONSTANT.max(DISAGREEMENT * constant.usual_sd);
        as_given > least && smallest_alias(constant.value - 2.0 * constant.fall) < REVERSED_SHARE * as_given
    };
    let disagrees =
        |constant: &Constant| constant.value.abs() > LEAST_DISAGREEMENT.max(DISAGREEMENT * constant.usual_sd);
    if share(&is_reversed) > MOST_OF_RAIN {
        warnings.push(
            "the scan's mean Doppler says that the rain is rising, so all of it is flagged not_rain: the sign of \
             velocity is probably reversed; see --flip-velocity"
                .into(),
        );
        flag_all(estimates);
    } else if assumes_wind && share(&disagrees) > MUCH_OF_RAIN {
        let motion =
            median(known.iter().filter(|constant| disagrees(constant)).map(|constant| constant.value));
        warnings.push(format!(
            "the spectra and the air's mean motion disagree in {:.0} % of the rain: the spectra call for a steady \
             vertical air motion of {:+.1} m/s. A tilted beam, lift over a hill, strong divergence or unusual rain \
             would look so. The error bars are widened; --wind free assumes nothing about the wind",
            100.0 * share(&disagrees),
            motion.unwrap_or(f64::NAN)
        ));
    }
}

fn flag_all(estimates: &mut [Estimate]) {
    estimates.par_iter_mut().for_each(|estimate| estimate.flag(Flag::NotRain, estimate.is_retrieved()));
}
