//! The posterior mean of N(D), scaled to each gate's rain rate (theory.md, equation 23).

use rayon::prelude::*;

use super::anchor::Anchor;
use super::worker::Worker;
use crate::DropSizeDistribution;
use crate::estimate::Quantity;
use crate::estimate::rain::{CLASSES, Dictionary, class_bounds};
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::setup::estimator::Estimator;
use crate::pipeline::setup::volume::Volume;

/// The relative error of N(D) in one class from the wiggles of real rain, which no smooth shape has.
const UNSEEN_CONCENTRATION: f32 = 0.2;

/// Room for N(D), or none if it was not asked for.
pub(crate) fn empty(volume: &Volume) -> DropSizeDistribution {
    let gates =
        if volume.settings.drop_spectra { volume.geometry.rays() * volume.geometry.gates() } else { 0 };
    DropSizeDistribution {
        diameter_bounds: class_bounds().to_vec(),
        concentration: vec![f32::NAN; gates * CLASSES],
        concentration_sd: vec![f32::NAN; gates * CLASSES],
    }
}

/// Writes N(D) of the `worker`'s last fit for a rain rate of 1 mm/h, since the path is not yet solved.
pub(super) fn write(anchor: &Anchor, worker: &Worker, means: &mut [f32], sds: &mut [f32]) {
    let Estimator::Posterior(kernels) = &anchor.plan.estimator else { return };
    let concentrations = worker.fitters.posterior.concentrations(&kernels.at(anchor.elevation()).dictionary);
    let density = anchor.beam.density as f32;
    for (class, (mean, variance)) in concentrations.into_iter().enumerate() {
        means[class] = mean / density;
        sds[class] = variance.sqrt() / density;
    }
}

/// Brings what was written to the rain rates of the finished `estimates`.
pub(crate) fn scale(spectra: &mut DropSizeDistribution, estimates: &[Estimate], dictionary: &Dictionary) {
    let gates =
        spectra.concentration.par_chunks_mut(CLASSES).zip(spectra.concentration_sd.par_chunks_mut(CLASSES));
    gates.zip(estimates).for_each(|((means, sds), estimate)| {
        let rain_rate = estimate.marginals[Quantity::LnRainRate].mean.exp();
        let amplitude_variance = if dictionary.is_calibrated {
            estimate[Value::LossVariance]
        } else {
            dictionary.uncalibrated_variance as f32
        };
        let relative_sd = (amplitude_variance.exp_m1() + UNSEEN_CONCENTRATION.powi(2)).sqrt();
        for (mean, sd) in means.iter_mut().zip(sds) {
            *sd = rain_rate * sd.hypot(relative_sd * *mean);
            *mean *= rain_rate;
        }
    });
}
