//! The two passes over a scan: a survey of some gates to learn from, and the fit of every gate.

use std::sync::atomic::Ordering;

use rayon::prelude::*;

use super::anchor::{Anchor, LocalPrior, PathLoss};
use super::overlap::{self, Sums};
use super::stream::Stream;
use super::worker::Worker;
use super::{drop_spectra, flags, values};
use crate::estimate::rain::departure::ShapeEvidence;
use crate::estimate::rain::{CLASSES, Dictionary};
use crate::pipeline::estimate::{Estimate, OwnMoments};
use crate::pipeline::plan::Plan;
use crate::pipeline::pooling::neighbours::Neighbourhood;
use crate::pipeline::setup::thinning::Thinning;
use crate::pipeline::setup::volume::Volume;
use crate::{DropSizeDistribution, Flag, Method, Result};

/// The gates of a [`Thinning`], each fitted with nothing known of the day. Arrays are of shape (ray, gate).
pub(crate) struct Survey {
    pub estimates: Vec<Estimate>,
    /// What the spectrum says of the shape, for the gates that hold an echo.
    pub evidence: Vec<ShapeEvidence>,
}

/// Fits the gate of `anchor`, and carries the `loss` along the ray past it.
fn estimate_gate(mut anchor: Anchor, loss: &mut PathLoss, worker: &mut Worker) -> Estimate {
    let settings = anchor.plan.settings;
    if settings.method != Method::Posterior {
        anchor.attenuation = loss.advance(anchor.plan.scan.geometry.range[anchor.gate], settings);
    }
    loss.specific = 0.0;
    // Only pools that share records may lean on each other's fits.
    if settings.pool == 1 {
        worker.forget();
    }
    let fitted = match worker.fit(&anchor) {
        Ok(fitted) => fitted,
        Err(empty) => return *empty,
    };
    let moments = values::moments(&fitted, flags::fits_well(&fitted));
    let mut estimate = values::estimate(&anchor, &fitted, moments);
    flags::raise(&anchor, &fitted, &mut estimate);
    // Clutter that passes for rain must not attenuate the rest of the ray.
    if !estimate.has_any(&[Flag::Clutter]) && fitted.fit.attenuation.is_finite() {
        loss.specific = fitted.fit.attenuation;
    }
    estimate
}

/// Surveys the gates of `thinning`.
pub(crate) fn survey(
    stream: &mut Stream,
    plans: &[Plan],
    volume: &Volume,
    thinning: &Thinning,
    dictionary: &Dictionary,
) -> Result<Survey> {
    let state = stream.state;
    let gates = thinning.gates.len();
    let count = thinning.rays.len() * gates;
    let mut survey =
        Survey { estimates: vec![Estimate::MISSING; count], evidence: vec![ShapeEvidence::default(); count] };
    for plan in plans {
        let outputs = survey.estimates.chunks_mut(gates).zip(survey.evidence.chunks_mut(gates));
        let mut tasks = thinning.rays.iter().copied().zip(outputs).peekable();
        for sweep in &volume.sweeps {
            stream.run(
                (plan, &Neighbourhood::new(plan, sweep)),
                "survey",
                std::iter::from_fn(|| tasks.next_if(|(ray, _)| sweep.rays.contains(ray))),
                |anchor, (estimates, evidence), worker| {
                    for (index, gate) in
                        thinning.gates.iter().enumerate().filter(|(_, gate)| plan.gates.contains(gate))
                    {
                        let prior = LocalPrior::Surveying(thinning.nearest_ray[anchor.ray()] + index);
                        estimates[index] =
                            estimate_gate(anchor.at(volume, *gate, prior), &mut PathLoss::default(), worker);
                        if estimates[index].has_drops() {
                            evidence[index] = worker.fitters.posterior.evidence(dictionary);
                        }
                    }
                    state.finished_rays.fetch_add(1, Ordering::Relaxed);
                },
                drop,
            )?;
        }
    }
    Ok(survey)
}

/// Fits every gate, under the prior that `priors_of` a ray gives it. Fills in `drop_spectra` and `own_moments`,
/// unless they are empty.
pub(crate) fn fit_all<P: Fn(usize) -> LocalPrior>(
    stream: &mut Stream,
    plans: &[Plan],
    volume: &Volume,
    priors_of: impl Fn(usize) -> P + Sync,
    drop_spectra: &mut DropSizeDistribution,
    own_moments: &mut [OwnMoments],
) -> Result<Vec<Estimate>> {
    let rays = volume.geometry.rays();
    let gates = volume.geometry.gates();
    let mut estimates: Vec<_> = rayon::iter::repeat_n(Estimate::MISSING, rays * gates).collect();
    let mut losses = vec![PathLoss::default(); rays];
    for plan in plans {
        let means = drop_spectra.concentration.chunks_mut(gates * CLASSES);
        let sds = drop_spectra.concentration_sd.chunks_mut(gates * CLASSES);
        let mut drop_spectra = means.zip(sds);
        let mut own_moments = own_moments.chunks_mut(gates);
        for sweep in &volume.sweeps {
            let estimates = volume.part(sweep, &mut estimates);
            let outputs = estimates.chunks_mut(gates).zip(&mut losses[sweep.rays.clone()]);
            let tasks = outputs.map(|(estimates, loss)| RayTask {
                estimates,
                loss,
                drop_spectra: drop_spectra.next(),
                own_moments: own_moments.next(),
            });
            let mut sums = vec![Sums::default(); sweep.rays.len()];
            let state = stream.state;
            stream.run(
                (plan, &Neighbourhood::new(plan, sweep)),
                "pools and fits",
                sweep.rays.clone().zip(tasks),
                |anchor, task, worker| {
                    let partial_sums = task.run(volume, anchor, priors_of(anchor.ray()), worker);
                    state.finished_rays.fetch_add(1, Ordering::Relaxed);
                    partial_sums
                },
                |partial_sums| overlap::gather(partial_sums, sweep.rays.start, &mut sums),
            )?;
            let rays = sums.par_iter().zip(estimates.par_chunks_mut(gates));
            rays.for_each(|(sums, estimates)| sums.finish(&mut estimates[plan.gates.clone()]));
        }
    }
    Ok(estimates)
}

/// Where one ray's results go. The arrays hold all its gates.
struct RayTask<'a> {
    estimates: &'a mut [Estimate],
    loss: &'a mut PathLoss,
    /// N(D) and its standard deviation.
    drop_spectra: Option<(&'a mut [f32], &'a mut [f32])>,
    own_moments: Option<&'a mut [OwnMoments]>,
}

impl RayTask<'_> {
    /// Fits the gates of the ray's plan, and returns what they add to the overlapping means of each near ray.
    fn run(
        mut self,
        volume: &Volume,
        first: Anchor,
        prior_of: impl Fn(usize) -> LocalPrior,
        worker: &mut Worker,
    ) -> Vec<(usize, Sums)> {
        let plan = first.plan;
        let overlaps = plan.settings.overlaps();
        let mut sums = vec![Sums::new(plan.gates.len()); if overlaps { first.near.len() } else { 0 }];
        for gate in plan.gates.clone() {
            let anchor = first.at(volume, gate, prior_of(gate));
            let estimate = &mut self.estimates[gate];
            *estimate = estimate_gate(anchor, self.loss, worker);
            if !estimate.is_retrieved() {
                continue;
            }
            if let Some(all) = &mut self.own_moments {
                all[gate] = values::own_moments(&anchor).unwrap_or(all[gate]);
            }
            if overlaps {
                overlap::spread(estimate, &worker.members, first.near, plan.axis, &mut sums);
            }
            if let Some((means, sds)) = self.drop_spectra.as_mut().filter(|_| estimate.has_drops()) {
                let classes = gate * CLASSES..(gate + 1) * CLASSES;
                drop_spectra::write(&anchor, worker, &mut means[classes.clone()], &mut sds[classes]);
            }
        }
        first.near.iter().map(|near| near.index).zip(sums).collect()
    }
}
