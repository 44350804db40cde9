//! The posterior weight of each shape: its likelihood, times its prior, times that of the wind that it
//! calls for (theory.md, equations 6 and 21).

use super::compare::{FitVariances, ShapeFits};
use super::problem::FallConstraint;
use crate::estimate::rain::departure::ShapePrior;
use crate::estimate::rain::{BLOCK, Block, Lanes};
use crate::estimate::student;
use crate::simd::{self, Simd, f32x8, load, store, vectorised};

/// The prior of the wind's width is flat between about these widths in m/s, and falls as a square outside.
const NARROW_WIND: f32 = 0.15;
const WIDE_WIND: f32 = 0.9;
/// A floor under the weights, which keeps their squares within single precision.
const LEAST_WEIGHT: f32 = 1e-18;

/// A block of shapes, fitted to a pool and weighed.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct WeightedBlock {
    pub block: usize,
    pub fits: ShapeFits,
    pub prior: Lanes,
    /// With the air's width integrated out, but for a constant.
    pub likelihood: Lanes,
    pub weight: Lanes,
    /// The slope of the logarithm of the [`FallConstraint`] at each shape's V_T, s/m.
    pub pull: Lanes,
}

/// What the likelihoods of one pool share.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Weighing {
    pub least_misfit: f32,
    /// The power to which the likelihood is raised.
    pub tempering: f32,
    /// The probability that the air is so sheared that the spectrum's shape says nothing.
    pub sheared_share: f32,
    pub variances: FitVariances,
    /// The variance of the air's own echo and the variance of that, where there is one.
    pub air_variance: Option<(f32, f32)>,
}

/// Sums over the weights.
pub(super) struct Totals {
    pub weight: f32,
    pub prior: f32,
    /// The number of shapes that they are effectively spread over.
    pub shapes: f32,
}

/// Sets the likelihoods, and the weights for a free wind.
pub(super) fn weigh(
    shapes: &[Block],
    blocks: &mut [WeightedBlock],
    weighing: Weighing,
    prior: &ShapePrior,
) -> Totals {
    vectorised!(simd => weigh_blocks(simd, shapes, blocks, weighing, prior))
}

#[inline(always)]
fn weigh_blocks<S: Simd>(
    simd: S,
    shapes: &[Block],
    blocks: &mut [WeightedBlock],
    weighing: Weighing,
    prior: &ShapePrior,
) -> Totals {
    // The fit cannot tell a width from none below its own error.
    let blur = 0.5 * weighing.variances.variance.sqrt() + 1e-4;
    let mut totals = [0.0; BLOCK];
    let mut densities = [0.0; BLOCK];
    let mut squares = [0.0; BLOCK];
    for WeightedBlock { block, fits, prior: density, likelihood, weight, .. } in blocks {
        for at in [0, 8] {
            let excess = load::<S, f32x8<S>>(simd, &fits.misfit, at) - weighing.least_misfit;
            store(simd::exp(simd, excess * (-0.5 * weighing.tempering)), likelihood, at);
        }
        if let Some((air_variance, error)) = weighing.air_variance {
            let precision = (error + weighing.variances.variance).recip();
            for (likelihood, wind_variance) in likelihood.iter_mut().zip(fits.wind_variance) {
                *likelihood *= student::of_wind((wind_variance - air_variance).powi(2) * precision);
            }
        }
        let shapes = &shapes[*block];
        for lane in 0..BLOCK {
            // The density in the variance, which is what the likelihood is Gaussian in.
            let variance = fits.wind_variance[lane] + blur;
            let of_width =
                variance.sqrt() / ((variance + NARROW_WIND.powi(2)) * (variance + WIDE_WIND.powi(2)));
            density[lane] = prior.density(shapes.size[lane], shapes.breadth[lane]);
            likelihood[lane] *= of_width;
            weight[lane] = likelihood[lane] * density[lane] + LEAST_WEIGHT;
            densities[lane] += density[lane];
            totals[lane] += weight[lane];
            squares[lane] += weight[lane] * weight[lane];
        }
    }
    let weight: f32 = totals.iter().sum();
    Totals { weight, prior: densities.iter().sum(), shapes: weight * weight / squares.iter().sum::<f32>() }
}

/// Allows for the spectrum's shape saying nothing, with this `probability`. The weights keep their sum.
pub(super) fn mix_with_prior(blocks: &mut [WeightedBlock], totals: &Totals, probability: f32) {
    let flat = probability * totals.weight / totals.prior;
    vectorised!(_simd => for WeightedBlock { prior, likelihood, weight, .. } in blocks {
        for lane in 0..BLOCK {
            likelihood[lane] = (1.0 - probability) * likelihood[lane] + flat;
            weight[lane] = likelihood[lane] * prior[lane] + LEAST_WEIGHT;
        }
    });
}

impl FallConstraint {
    /// Multiplies the weights of `blocks`, and returns their sum. A constraint that `is_measured` in this very
    /// spectrum is part of the likelihood too.
    pub fn apply(self, shapes: &[Block], blocks: &mut [WeightedBlock], is_measured: bool) -> f32 {
        vectorised!(_simd => self.apply_to_blocks(shapes, blocks, is_measured))
    }

    #[inline(always)]
    fn apply_to_blocks(self, shapes: &[Block], blocks: &mut [WeightedBlock], is_measured: bool) -> f32 {
        let precision = self.variance.recip();
        let mut totals = [0.0; BLOCK];
        for WeightedBlock { block, likelihood, weight, pull, .. } in blocks {
            let fall = shapes[*block].fall();
            for lane in 0..BLOCK {
                let shortfall = self.mean - fall[lane];
                let square = shortfall * shortfall * precision;
                let density = student::of_wind(square);
                likelihood[lane] *= if is_measured { density } else { 1.0 };
                weight[lane] = weight[lane] * density + LEAST_WEIGHT;
                pull[lane] = shortfall * precision * student::WIND_FREEDOM / (student::WIND_FREEDOM + square);
                totals[lane] += weight[lane];
            }
        }
        totals.iter().sum()
    }
}
