//! What cannot be rain is never good, and a warning names the setting that is probably wrong.

use rayon::prelude::*;

use crate::estimate::Quantity;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::setup::volume::Volume;
use crate::pipeline::wind::Constant;
use crate::statistics::median;
use crate::{EchoType, Flag};

/// No rain is stronger than this many dBZ or mm/h, or holds more than this many g/m^3.
const MOST_REFLECTIVITY: f32 = 65.0;
const MOST_RAIN_RATE: f32 = 500.0;
const MOST_WATER: f32 = 20.0;
/// Nothing slighter than this many mm/h is rain: drizzle at -30 dBZ, or drops of 3 mm at -10 dBZ.
const LEAST_RAIN_RATE: f32 = 3e-4;
/// Cloud can be that slight, but it has no drops larger than this, mm.
const LARGEST_CLOUD_DROPS: f32 = 0.6;
/// If this share of the echo is impossible, the rest is not to be believed either: hail is never so widespread.
const WIDESPREAD: f64 = 0.2;
/// A finding about the mean motion holds for a scan if it does for this share of its rain.
const MOST_OF_RAIN: f64 = 0.5;
const MUCH_OF_RAIN: f64 = 0.25;
/// The constant shows the sign of velocity where its standard deviation is below this, m/s,
const MOST_CONSTANT_SD: f64 = 1.0;
/// if it is at least this large, m/s, and the reversed sign leaves less than this share of it.
const LEAST_REVERSED_CONSTANT: f64 = 2.0;
const REVERSED_SHARE: f64 = 0.75;
/// A mirrored spectrum gives a wrong V_T, so that of moderate rain is tried too, m/s.
const USUAL_FALL: f64 = 6.0;
/// The spectra and the air's mean motion disagree beyond this many standard deviations, and this many m/s.
const DISAGREEMENT: f64 = 2.3;
const LEAST_DISAGREEMENT: f64 = 0.6;

/// Flags the gates that lie too near the antenna.
pub(crate) fn flag_near_field(volume: &Volume, estimates: &mut [Estimate]) {
    let blind = volume.settings.antenna.blind_gates(volume.settings.frequency, &volume.geometry.range);
    for estimate in estimates.chunks_mut(volume.geometry.gates()).flat_map(|ray| &mut ray[..blind]) {
        estimate.flag(Flag::NearField, !estimate.has_any(&[Flag::MissingData]));
    }
}

/// Flags rain that is stronger or weaker than any can be. Returns whether that is so of the whole scan.
pub(crate) fn check_amounts(volume: &Volume, estimates: &mut [Estimate], warnings: &mut Vec<String>) -> bool {
    if !volume.settings.is_calibrated() {
        return false;
    }
    // Cloud is slight by nature, and a correction for attenuation that has run away is no fault of the calibration.
    let is_miscalibrated = |estimate: &&Estimate| {
        let is_cloud = estimate.marginals[Quantity::MedianDiameter].mean < LARGEST_CLOUD_DROPS;
        let has_run_away = estimate.has_any(&[Flag::Attenuation]);
        estimate[Value::Reflectivity] > MOST_REFLECTIVITY
            || (is_too_strong(estimate) && !has_run_away)
            || (is_too_slight(estimate) && !is_cloud)
    };
    let rain = || {
        let is_liquid = |estimate: &&Estimate| matches!(estimate.echo, EchoType::Rain | EchoType::Hail);
        estimates.iter().filter(is_liquid).filter(|estimate| !estimate.has_any(&[Flag::WeakSignal]))
    };
    let reflectivities: Vec<f64> =
        rain().filter(is_miscalibrated).map(|estimate| estimate[Value::Reflectivity].into()).collect();
    let share = reflectivities.len() as f64 / rain().count().max(1) as f64;
    estimates
        .par_iter_mut()
        .filter(|estimate| is_too_strong(estimate) || is_too_slight(estimate))
        .for_each(|estimate| estimate.set_echo(EchoType::Other));
    let Some(dbz) = median(reflectivities).filter(|_| share > WIDESPREAD) else { return false };
    warnings.push(format!(
        "{:.0} % of the echo cannot be rain, at about {dbz:.0} dBZ, so all of it is flagged not_rain: the radar \
         constant is probably wrong; check --radar-constant, and that ranges are in m",
        100.0 * share
    ));
    flag_all(estimates);
    true
}

fn is_too_strong(estimate: &Estimate) -> bool {
    let mean = |quantity: Quantity| estimate.marginals[quantity].mean;
    let holds_too_much =
        mean(Quantity::LnRainRate) > MOST_RAIN_RATE.ln() || mean(Quantity::LnWater) > MOST_WATER.ln();
    estimate.echo == EchoType::Rain && (holds_too_much || estimate[Value::Reflectivity] > MOST_REFLECTIVITY)
}

fn is_too_slight(estimate: &Estimate) -> bool {
    estimate.marginals[Quantity::LnRainRate].mean < LEAST_RAIN_RATE.ln() && estimate.echo == EchoType::Rain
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
        let reversed =
            [constant.fall, USUAL_FALL].map(|fall| smallest_alias(constant.value - constant.fall - fall));
        as_given > least && reversed[0].min(reversed[1]) < REVERSED_SHARE * as_given
    };
    let disagrees =
        |constant: &Constant| constant.value.abs() > LEAST_DISAGREEMENT.max(DISAGREEMENT * constant.usual_sd);
    let count = |echo: EchoType| estimates.iter().filter(|estimate| estimate.echo == echo).count() as f64;
    let hail_share = count(EchoType::Hail) / (count(EchoType::Hail) + count(EchoType::Rain));
    if share(&is_reversed) > MOST_OF_RAIN {
        warnings.push(
            "the scan's mean Doppler says that the rain is rising, so all of it is flagged not_rain: the sign of \
             velocity is probably reversed; see --flip-velocity"
                .into(),
        );
        flag_all(estimates);
    } else if hail_share > MOST_OF_RAIN {
        warnings.push(format!(
            "{:.0} % of the echo falls as fast as hail. Rain aliases to such speeds if the sign of velocity is \
             reversed; see --flip-velocity",
            100.0 * hail_share
        ));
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
    estimates
        .par_iter_mut()
        .filter(|estimate| estimate.is_retrieved())
        .for_each(|estimate| estimate.set_echo(EchoType::Other));
}
