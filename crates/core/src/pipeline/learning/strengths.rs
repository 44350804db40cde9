//! How strong the draughts are, and how far gates scatter about the local rain (theory.md, equation 18).
//!
//! Both are learnt from how well a gate's neighbours predict its spectrum.

use std::sync::LazyLock;

use super::lattice::Lattice;
use super::markov::{Density, OwnCell, Process, cell_evidence};
use super::sample::Sample;
use crate::estimate::posterior::WindPrior;
use crate::estimate::rain::BREADTHS;
use crate::estimate::rain::departure::{Departure, Scales};
use crate::simd::vectorised;

/// The draughts' scale is tried at this many values, from this one in m/s, each this many times the last.
const DRAUGHTS: usize = 14;
const CALMEST: f32 = 0.1;
const DRAUGHT_RATIO: f32 = 1.42;
/// Where nothing is known, its logarithm has Student's t about this value in m/s, with this scale.
const USUAL_DRAUGHT: f32 = 0.6;
const DRAUGHT_SPREAD: f32 = 0.8;
/// The scatter is tried at values whose logarithms are this far apart: from 0.4 to 2.5 times the usual one.
const SCATTER_STEP: f32 = 0.26;
/// Where nothing is known, its logarithm has this scale.
const SCATTER_SPREAD: f32 = 0.4;
/// Both wander by this variance per km, in squared steps: by a step in about a quarter of an hour.
const DIFFUSION: f32 = 0.1;
/// The mean distance between jumps, m, as at the edge of a convective cell.
const JUMP_LENGTH: f64 = 30e3;
/// The independent gates that one cell is worth in this.
const CELL_WEIGHT: f32 = 1.0;

/// What was learnt at one place.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Strengths {
    /// The square of the scale of the radial wind about the mean wind, m^2/s^2.
    pub draught_variance: f32,
    /// The scatter of shapes, as a multiple of the usual one.
    pub scatter: f32,
}

static PRIOR: LazyLock<Density<DRAUGHTS>> = LazyLock::new(|| {
    let density = |deviate: f32| crate::estimate::student::of_shape(deviate * deviate, 0.0);
    let grid: Density<DRAUGHTS> = std::array::from_fn(|row| {
        let of_draught = density((draught(row) / USUAL_DRAUGHT).ln() / DRAUGHT_SPREAD);
        std::array::from_fn(|lane| of_draught * density(ln_scatter(lane) / SCATTER_SPREAD))
    });
    let total: f32 = grid.as_flattened().iter().sum();
    grid.map(|row| row.map(|density| density / total))
});

fn draught(row: usize) -> f32 {
    CALMEST * DRAUGHT_RATIO.powi(row as i32)
}

fn ln_scatter(lane: usize) -> f32 {
    SCATTER_STEP * (lane as f32 - 0.5 * (BREADTHS - 1) as f32)
}

impl Strengths {
    /// Where nothing is known.
    pub fn usual() -> Self {
        Self::of(&PRIOR)
    }

    fn of(density: &Density<DRAUGHTS>) -> Self {
        let (mut total, mut draughts, mut ln_scatters) = (0.0, 0.0, 0.0);
        for (row, shares) in density.iter().enumerate() {
            let share: f32 = shares.iter().sum();
            total += share;
            draughts += share * draught(row);
            ln_scatters +=
                shares.iter().enumerate().map(|(lane, share)| share * ln_scatter(lane)).sum::<f32>();
        }
        Self { draught_variance: (draughts / total).powi(2), scatter: (ln_scatters / total).exp() }
    }

    /// The weighted mean of `parts`, or the usual strengths if there are none.
    pub fn mean(parts: impl Iterator<Item = (f32, Self)>) -> Self {
        let mut total = 0.0;
        let mut sums = Self::default();
        for (weight, part) in parts {
            total += weight;
            sums.draught_variance += weight * part.draught_variance;
            sums.scatter += weight * part.scatter;
        }
        if total == 0.0 {
            return Self::usual();
        }
        Self { draught_variance: sums.draught_variance / total, scatter: sums.scatter / total }
    }
}

/// The strengths in each cell. For each sample, `predicted` gives the rain that its neighbours expect and the
/// mean wind if there is one.
pub(super) fn learn(
    lattice: &Lattice,
    samples: &[Sample],
    predicted: impl Fn(usize) -> (Departure, Option<f32>) + Sync,
) -> Vec<Strengths> {
    let evidence = cell_evidence(lattice, CELL_WEIGHT, |sample| {
        let (rain, mean_wind) = predicted(sample);
        vectorised!(_simd => likelihood(&samples[sample], rain, mean_wind))
    });
    let process = Process {
        prior: &PRIOR,
        row_diffusion: DIFFUSION,
        lane_diffusion: DIFFUSION,
        jump_length: JUMP_LENGTH,
    };
    process.infer(lattice, &evidence, OwnCell::Included, Strengths::of)
}

/// The predictive likelihood of one sample for each strength of the draughts (rows) and scatter (lanes).
#[inline(always)]
fn likelihood(sample: &Sample, rain: Departure, mean_wind: Option<f32>) -> Density<DRAUGHTS> {
    let usual = Scales::usual_scatter(&sample.dictionary.climate);
    let mut priors = [[[0.0; BREADTHS]; crate::estimate::rain::SIZES]; BREADTHS];
    for (lane, prior) in priors.iter_mut().enumerate() {
        *prior = sample.prior(rain.with_scatter(usual.times(ln_scatter(lane).exp())));
    }
    let mut likelihoods = [[0.0; BREADTHS]; DRAUGHTS];
    for (row, likelihoods) in likelihoods.iter_mut().enumerate() {
        let joint =
            sample.joint_likelihood(mean_wind.map(|mean| WindPrior { mean, variance: draught(row).powi(2) }));
        for (likelihood, prior) in likelihoods.iter_mut().zip(&priors) {
            let mut sums = [0.0; BREADTHS];
            for (joint, prior) in joint.iter().zip(prior) {
                (0..BREADTHS).for_each(|level| sums[level] += joint[level] * prior[level]);
            }
            *likelihood = sums.iter().sum();
        }
    }
    likelihoods
}
