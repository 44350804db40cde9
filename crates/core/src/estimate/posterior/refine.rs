//! The posterior's heaviest shapes, weighed anew by the exact likelihood of the IQ.

use super::expected::{LEAST_WIND_VARIANCE, envelopes};
use super::weights::{Weighing, WeightedBlock};
use crate::estimate::exact::{Exact, LANES};
use crate::estimate::rain::{BeamKernels, ShapeIndex};
use crate::signal::moments::Moments;

/// The number of shapes that are weighed anew. Together they keep the weight that they had.
const REFINED: usize = 8 * LANES;
/// The most e-folds of the periodogram's likelihood that are undone, which keeps the weights finite.
const MOST_UNDONE: f32 = 30.0;

/// One of the heaviest shapes.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    weight: f32,
    /// Its block, as an index among those weighed.
    slot: usize,
    lane: usize,
}

/// Shares the weight of the heaviest shapes out anew, and returns their highest exact log-likelihood per record.
///
/// The exact log-likelihood, times `softening`, takes the place of the periodogram's. `moments_of` gives a
/// lane's fitted moments, and `candidates` is scratch.
pub(super) fn refine(
    kernels: BeamKernels,
    blocks: &mut [WeightedBlock],
    weighing: Weighing,
    softening: f32,
    moments_of: impl Fn(&WeightedBlock, usize) -> Moments,
    exact: &mut Exact,
    candidates: &mut Vec<Candidate>,
) -> f64 {
    candidates.clear();
    for (slot, block) in blocks.iter().enumerate() {
        candidates.extend(block.weight.iter().enumerate().map(|(lane, &weight)| Candidate {
            weight,
            slot,
            lane,
        }));
    }
    let count = REFINED.min(candidates.len());
    candidates.select_nth_unstable_by(count - 1, |a, b| b.weight.total_cmp(&a.weight));
    candidates.truncate(count);

    let mut log_likelihoods = [f64::NAN; REFINED];
    for (group, out) in candidates.chunks_exact(LANES).zip(log_likelihoods.chunks_exact_mut(LANES)) {
        let mut autocorrelations: [_; LANES] = std::array::from_fn(|member| {
            let Candidate { slot, lane, .. } = group[member];
            let shape = ShapeIndex { block: blocks[slot].block, lane };
            let moments = moments_of(&blocks[slot], lane);
            let wind_variance = (moments.variance - kernels.fall_variance(shape)).max(LEAST_WIND_VARIANCE);
            let winds = envelopes(kernels.axis, moments, wind_variance);
            winds.zip(kernels.lags(shape.block)).map(move |(wind, fall)| wind * fall.at(lane))
        });
        out.copy_from_slice(&exact.values(|_| {
            let lags = autocorrelations.each_mut().map(|lags| lags.next().unwrap_or_default());
            [lags.map(|lag| lag.re), lags.map(|lag| lag.im)]
        }));
    }

    let highest = log_likelihoods.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let mut new_weights = [0.0; REFINED];
    for ((candidate, log_likelihood), new_weight) in
        candidates.iter().zip(log_likelihoods).zip(&mut new_weights)
    {
        let excess = blocks[candidate.slot].fits.misfit[candidate.lane] - weighing.least_misfit;
        let undone = f64::from((0.5 * weighing.tempering * excess).min(MOST_UNDONE));
        let exact = f64::from(softening) * (log_likelihood - highest);
        *new_weight = (f64::from(candidate.weight) * (undone + exact).exp()).max(0.0);
    }
    let old_total: f64 = candidates.iter().map(|candidate| f64::from(candidate.weight)).sum();
    let new_total: f64 = new_weights.iter().sum();
    if new_total > 0.0 {
        for (candidate, new_weight) in candidates.iter().zip(new_weights) {
            blocks[candidate.slot].weight[candidate.lane] = (new_weight * old_total / new_total) as f32;
        }
    }
    highest / exact.records()
}
