//! How strong the draughts are (theory.md, equation 18).
//!
//! That is learnt from how far each gate's wind lies from the mean wind, once its neighbours have said what
//! rain it holds.

use std::sync::LazyLock;

use super::lattice::Lattice;
use super::markov::{Density, OwnCell, Process, exponentiate, ln_evidence};
use super::sample::Sample;
use crate::estimate::posterior::WindPrior;
use crate::estimate::rain::BREADTHS;
use crate::estimate::rain::departure::Departure;
use crate::estimate::student;
use crate::simd::vectorised;

/// The draughts' scale is tried at this many values, from this one in m/s, each this many times the last.
const STRENGTHS: usize = 16;
const CALMEST: f32 = 0.1;
const STRENGTH_RATIO: f32 = 1.36;
/// Where nothing is known, its logarithm has Student's t about this value in m/s, with this scale.
const USUAL_STRENGTH: f32 = 0.6;
const STRENGTH_SPREAD: f32 = 0.8;
/// It wanders by this variance per km, in squared steps: by a step in about four minutes.
const DIFFUSION: f32 = 0.4;
/// The mean distance between jumps, m, as at the edge of a convective cell.
const JUMP_LENGTH: f64 = 5e3;
/// The squares of the draughts, which show their strength, lose their likeness sooner than the draughts do.
const SQUARES_PER_DRAUGHT: f32 = 1.6;
/// The strength is the posterior's power mean of this order. It leans upward, since a strength taken too low
/// puts a real draught into the drops, and one taken too high only forgoes some precision.
const MEAN_ORDER: i32 = 3;

type StrengthDensity = Density<STRENGTHS, 1>;

static PRIOR: LazyLock<StrengthDensity> = LazyLock::new(|| {
    let density = |step: usize| {
        student::of_shape(((strength(step) / USUAL_STRENGTH).ln() / STRENGTH_SPREAD).powi(2), 0.0)
    };
    let total: f32 = (0..STRENGTHS).map(density).sum();
    std::array::from_fn(|step| [density(step) / total])
});

fn strength(step: usize) -> f32 {
    CALMEST * STRENGTH_RATIO.powi(step as i32)
}

/// The square of the strength that `density` stands for, m^2/s^2.
fn variance(density: &StrengthDensity) -> f32 {
    let moment = |order: i32| -> f32 {
        density.iter().enumerate().map(|(step, [share])| share * strength(step).powi(order)).sum()
    };
    (moment(MEAN_ORDER) / moment(0)).powf(2.0 / MEAN_ORDER as f32)
}

/// The square of the scale of the radial wind about the mean wind in each cell, m^2/s^2. For each sample,
/// `predicted` gives the shape that its neighbours expect of it, and the mean wind if there is one.
pub(super) fn draught_variances(
    lattice: &Lattice,
    samples: &[Sample],
    predicted: impl Fn(usize) -> (Departure, Option<f32>) + Sync,
) -> Vec<f32> {
    let evidence = ln_evidence(lattice, SQUARES_PER_DRAUGHT * lattice.draughts_per_cell, |sample| {
        let (shape, mean_wind) = predicted(sample);
        vectorised!(_simd => likelihood(&samples[sample], shape, mean_wind))
    });
    let process =
        Process { prior: &PRIOR, row_diffusion: DIFFUSION, lane_diffusion: 0.0, jump_length: JUMP_LENGTH };
    process.infer(lattice, &exponentiate(evidence), OwnCell::Included, variance)
}

/// The predictive likelihood of one sample for each strength.
#[inline(always)]
fn likelihood(sample: &Sample, shape: Departure, mean_wind: Option<f32>) -> StrengthDensity {
    let prior = sample.prior(shape);
    let mut likelihoods = [[0.0]; STRENGTHS];
    for (step, [likelihood]) in likelihoods.iter_mut().enumerate() {
        let joint = sample
            .joint_likelihood(mean_wind.map(|mean| WindPrior { mean, variance: strength(step).powi(2) }));
        let mut sums = [0.0; BREADTHS];
        for (joint, prior) in joint.iter().zip(&prior) {
            (0..BREADTHS).for_each(|level| sums[level] += joint[level] * prior[level]);
        }
        *likelihood = sums.iter().sum();
    }
    likelihoods
}
