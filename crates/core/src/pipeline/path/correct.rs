//! The solved loss put into each gate's amounts of rain, their error bars and its flags (theory.md, equation 29).

use rayon::prelude::*;

use super::{AirEffect, Drops, GateLoss, Paths};
use crate::estimate::Quantity;
use crate::estimate::rain::Dictionary;
use crate::physics::LN_PER_DB;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::setup::volume::Volume;
use crate::statistics::median;
use crate::{AntennaLoss, Flag};

/// The relative error of the gases' loss, which is mostly that of the humidity.
const GAS_ERROR: f64 = 0.2;
/// The relative error of the correction for the near field, which depends on how the dish is lit.
const NEAR_FIELD_ERROR: f64 = 0.1;
/// A gate is flagged where the path adds more than this many dB to the error of its amounts: a factor of two.
const MOST_ERROR: f64 = 3.0;
/// Behind a loss of this many dB, a gate without an echo is not known to be dry if the noise could hide this many dBZ,
/// which is about 0.1 mm/h.
const EXTINGUISHING_LOSS: f64 = 3.0;
const HIDDEN_RAIN: f64 = 10.0;
/// The user is told of a loss at the antenna beyond this many dB.
const NOTABLE_LOSS: f64 = 2.0;

/// Corrects the `estimates` of a calibrated radar, whose amounts are as yet those of the measured reflectivity, and
/// returns each ray's loss at the antenna.
pub(crate) fn correct(
    volume: &Volume,
    dictionary: &Dictionary,
    estimates: &mut [Estimate],
    warnings: &mut Vec<String>,
) -> Vec<AntennaLoss> {
    let paths = Paths::solve(volume, estimates, Drops::Retrieved);
    let rays = estimates.par_chunks_mut(volume.geometry.gates()).enumerate();
    rays.for_each(|(ray, estimates)| paths.correct_ray(ray, dictionary, estimates));
    let bound = volume.settings.attenuation_bound();
    let losses: Vec<AntennaLoss> = (paths.losses.iter())
        .map(|loss| AntennaLoss {
            mean: loss.antenna_loss.clamp(-bound, bound),
            sd: loss.antenna_variance.sqrt(),
        })
        .collect();
    let in_rain = losses.iter().zip(&paths.rains).filter(|(_, rain)| rain.is_some()).map(|(loss, _)| *loss);
    warnings.extend(warning(&in_rain.collect::<Vec<_>>()));
    losses
}

fn warning(in_rain: &[AntennaLoss]) -> Option<String> {
    let usual = median(in_rain.iter().map(|loss| loss.mean))?;
    let greatest = in_rain.iter().max_by(|a, b| a.mean.abs().total_cmp(&b.mean.abs()))?;
    let (reading, cause) = if greatest.mean > 0.0 {
        ("low", "a wet radome, or a wrong calibration")
    } else {
        ("high", "a wrong calibration")
    };
    (greatest.mean.abs() > NOTABLE_LOSS).then(|| {
        format!(
            "the rain's own attenuation says that the radar reads {reading}, usually by {:.1} dB and at most by {:.1} ± {:.1}: \
             {cause}. The amounts of rain are corrected for that; see antenna_loss, and check --radar-constant",
            usual * greatest.mean.signum(),
            greatest.mean.abs(),
            greatest.sd
        )
    })
}

impl Paths<'_> {
    fn correct_ray(&self, ray: usize, dictionary: &Dictionary, estimates: &mut [Estimate]) {
        let settings = self.volume.settings;
        let bound = settings.attenuation_bound();
        let of_ray = self.losses[ray];
        // The gates' own error bars hold the error of their drops already.
        let counted_twice = self.rains[ray].as_ref().map_or(0.0, |path| path.feigned_variance());
        // The last echo's range in m, and the true dBZ that the noise stands for there.
        let mut sensitivity = None;
        let gates =
            self.gate_losses(ray).into_iter().zip(self.air_effects(ray)).zip(&self.volume.geometry.range);
        for (estimate, ((loss, air), &range)) in estimates.iter_mut().zip(gates) {
            let GateLoss { whole, rain } = loss;
            let AirEffect { gas_loss, warmth } = air;
            let total = whole.median + gas_loss;
            let on_path = rain.median + gas_loss;
            if !estimate.is_retrieved() {
                let hidden = sensitivity
                    .map_or(f64::MIN, |(last, dbz): (f64, f64)| dbz + 20.0 * (range / last).log10());
                let is_extinguished = rain.median > EXTINGUISHING_LOSS && hidden > HIDDEN_RAIN;
                estimate.flag(Flag::Attenuation, is_extinguished && estimate.has_any(&[Flag::NoSignal]));
                continue;
            }
            let noise = f64::from(estimate[Value::Reflectivity] - estimate[Value::SignalToNoise]);
            sensitivity = Some((range, noise + total));

            let of_gases = (GAS_ERROR * gas_loss).powi(2);
            let of_near_field =
                (NEAR_FIELD_ERROR * settings.antenna.near_field_loss(settings.frequency, range)).powi(2);
            let variance = (whole.variance - counted_twice).max(0.0) + of_gases + of_near_field;
            let correction = total.clamp(-bound, bound) - self.law.reflectivity_per_kelvin * warmth;
            for quantity in Quantity::AMOUNTS {
                estimate.marginals[quantity].mean += (LN_PER_DB * correction) as f32;
                estimate.marginals[quantity].variance += (LN_PER_DB.powi(2) * variance) as f32;
            }
            // The departure was learnt under the survey's loss.
            let revision = correction - f64::from(estimate[Value::Attenuation]);
            estimate[Value::Departure] -= (dictionary.climate.size_per_db() * revision) as f32;
            let corrected = (on_path + of_ray.antenna_loss).clamp(-bound, bound);
            estimate.set([
                (Value::Attenuation, on_path.min(bound)),
                (Value::AttenuationSd, (rain.variance + of_gases).sqrt()),
                (Value::Correction, corrected),
                (Value::LossVariance, LN_PER_DB.powi(2) * variance),
            ]);
            let is_unknown = match settings.max_attenuation {
                Some(bound) => bound > 0.0 && total.max(on_path) >= bound,
                None => variance - settings.calibration_error.powi(2) > MOST_ERROR.powi(2),
            };
            estimate.flag(Flag::Attenuation, is_unknown || of_ray.is_contradictory);
        }
    }
}
