//! The posterior weight of each shape: its likelihood, times its prior, times that of the wind that it
//! calls for (theory.md, equations 6 and 21).

use super::compare::{FitVariances, ShapeFits};
use super::problem::FallConstraint;
use crate::estimate::rain::departure::ShapePrior;
use crate::estimate::rain::{Block, Lanes};
use crate::estimate::student;
use crate::simd::{self, Simd, SimdBase, SimdFloat, f32x16, load, vectorised};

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
    vectorised!(wide simd => weigh_blocks(simd, shapes, blocks, weighing, prior))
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
    let lanes = |values: &Lanes| load::<S, f32x16<S>>(simd, values, 0);
    let [mut weights, mut densities, mut squares] = [f32x16::splat(simd, 0.0); 3];
    for block in blocks {
        let excess = lanes(&block.fits.misfit) - weighing.least_misfit;
        let mut likelihood = simd::wide_exp(simd, excess * (-0.5 * weighing.tempering));
        let wind_variance = lanes(&block.fits.wind_variance);
        if let Some((air_variance, error)) = weighing.air_variance {
            let gap = wind_variance - air_variance;
            likelihood *= student::of_wind(gap * gap / (error + weighing.variances.variance));
        }
        // The density in the variance, which is what the likelihood is Gaussian in.
        let variance = wind_variance + blur;
        likelihood *= variance.sqrt() / ((variance + NARROW_WIND.powi(2)) * (variance + WIDE_WIND.powi(2)));
        let shapes = &shapes[block.block];
        let density = prior.density(lanes(&shapes.size), lanes(&shapes.breadth));
        let weight = likelihood * density + LEAST_WEIGHT;
        block.prior = density.to_array();
        block.likelihood = likelihood.to_array();
        block.weight = weight.to_array();
        densities += density;
        weights += weight;
        squares += weight * weight;
    }
    let weight = weights.reduce_sum();
    Totals { weight, prior: densities.reduce_sum(), shapes: weight * weight / squares.reduce_sum() }
}

/// Allows for the spectrum's shape saying nothing, with this `probability`. The weights keep their sum.
pub(super) fn mix_with_prior(blocks: &mut [WeightedBlock], totals: &Totals, probability: f32) {
    let flat = probability * totals.weight / totals.prior;
    vectorised!(wide simd => for block in blocks {
        let likelihood = f32x16::from_slice(simd, &block.likelihood) * (1.0 - probability) + flat;
        block.likelihood = likelihood.to_array();
        block.weight = (likelihood * f32x16::from_slice(simd, &block.prior) + LEAST_WEIGHT).to_array();
    });
}

impl FallConstraint {
    /// Multiplies the weights of `blocks`, and returns their sum. A constraint that `is_measured` in this very
    /// spectrum is part of the likelihood too.
    pub fn apply(self, shapes: &[Block], blocks: &mut [WeightedBlock], is_measured: bool) -> f32 {
        vectorised!(wide simd => self.apply_to_blocks(simd, shapes, blocks, is_measured))
    }

    #[inline(always)]
    fn apply_to_blocks<S: Simd>(
        self,
        simd: S,
        shapes: &[Block],
        blocks: &mut [WeightedBlock],
        is_measured: bool,
    ) -> f32 {
        let lanes = |values: &Lanes| load::<S, f32x16<S>>(simd, values, 0);
        let precision = self.variance.recip();
        let mut total = f32x16::splat(simd, 0.0);
        for block in blocks {
            let shortfall = -lanes(shapes[block.block].fall()) + self.mean;
            let square = shortfall * shortfall * precision;
            let density = student::of_wind(square);
            if is_measured {
                block.likelihood = (lanes(&block.likelihood) * density).to_array();
            }
            let weight = lanes(&block.weight) * density + LEAST_WEIGHT;
            block.weight = weight.to_array();
            block.pull = (shortfall * precision * student::credence_of_wind(square)).to_array();
            total += weight;
        }
        total.reduce_sum()
    }
}
