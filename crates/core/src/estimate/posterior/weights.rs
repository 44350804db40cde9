//! The posterior weight of each shape: its likelihood, times its prior, times that of the wind that it
//! calls for (theory.md, equations 12 and 14).

use super::compare::{FitVariances, ShapeFits};
use super::problem::WindPrior;
use crate::estimate::rain::departure::ShapePrior;
use crate::estimate::rain::{BLOCK, Block, Lanes};
use crate::estimate::student;
use crate::simd::{self, Simd, f32x8, load, store, vectorised};

/// The prior of the wind's width is flat between about these widths in m/s, and falls as a square outside.
pub(crate) const NARROW_WIND: f32 = 0.15;
pub(crate) const WIDE_WIND: f32 = 0.9;
/// The V_T of real rain differs from that of the nearest shape by this much, m/s.
pub(super) const FALL_GAP: f32 = 0.13;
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
    /// The slope of the logarithm of the wind's prior at each shape's wind, s/m.
    pub wind_pull: Lanes,
}

/// What the likelihoods of one pool share.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Weighing {
    pub least_misfit: f32,
    /// The power to which the likelihood is raised.
    pub sharpness: f32,
    /// The probability that the spectrum's shape says nothing.
    pub misleading: f32,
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
            store(simd::exp(simd, excess * (-0.5 * weighing.sharpness)), likelihood, at);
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

/// How the shapes' winds are compared with what is known of the wind.
#[derive(Debug, Clone, Copy)]
pub(super) struct WindConstraint {
    /// With its mean counted from the centre's mean Doppler.
    pub prior: WindPrior,
    /// The variance of a shape's own wind.
    pub own_variance: f32,
    /// The beam's scale.
    pub scale: f32,
    /// Twice the Nyquist velocity.
    pub period: f32,
}

impl WindConstraint {
    pub fn variance(&self) -> f32 {
        self.prior.variance + self.own_variance
    }

    /// Multiplies the weights of `blocks`, and returns their sum. A wind that `is_measured` in this very
    /// spectrum is part of the likelihood too.
    pub fn apply(self, shapes: &[Block], blocks: &mut [WeightedBlock], is_measured: bool) -> f32 {
        vectorised!(_simd => self.apply_to_blocks(shapes, blocks, is_measured))
    }

    #[inline(always)]
    fn apply_to_blocks(self, shapes: &[Block], blocks: &mut [WeightedBlock], is_measured: bool) -> f32 {
        let precision = self.variance().recip();
        let mut totals = [0.0; BLOCK];
        for WeightedBlock { block, fits, likelihood, weight, wind_pull, .. } in blocks {
            let fall = shapes[*block].fall();
            for lane in 0..BLOCK {
                let wind = fits.velocity[lane] + self.scale * fall[lane];
                let shortfall = student::fold(self.prior.mean - wind, self.period);
                let square = shortfall * shortfall * precision;
                let density = student::of_wind(square);
                likelihood[lane] *= if is_measured { density } else { 1.0 };
                weight[lane] = weight[lane] * density + LEAST_WEIGHT;
                wind_pull[lane] =
                    shortfall * precision * student::WIND_FREEDOM / (student::WIND_FREEDOM + square);
                totals[lane] += weight[lane];
            }
        }
        totals.iter().sum()
    }
}
