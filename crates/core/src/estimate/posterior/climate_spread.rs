//! The spread of V_T and D0 before the spectrum is seen, against which its information is measured.

use std::sync::OnceLock;

use nalgebra::{Matrix2, Vector2};

use super::solver::SEARCHED_SCALES;
use crate::estimate::rain::departure::Departure;
use crate::estimate::rain::{Block, Dictionary, block_at};
use crate::estimate::{PriorVariances, Quantity};
use crate::simd::{SimdBase, load, vectorised};

/// The spread is taken at reflectivities this far apart, dB, from this one on, dBZ.
const STEP: f64 = 0.5;
const WEAKEST: f64 = -30.0;
const STEPS: usize = 200;

/// The spread at each reflectivity, computed when first needed.
pub(crate) struct ClimateSpread(Vec<OnceLock<PriorVariances>>);

impl ClimateSpread {
    pub fn new() -> Self {
        Self((0..STEPS).map(|_| OnceLock::new()).collect())
    }

    /// At sea level, for rain of `dbz`.
    pub fn at(&self, dictionary: &Dictionary, dbz: f64) -> PriorVariances {
        let step = (((dbz - WEAKEST) / STEP).round() as usize).min(STEPS - 1);
        *self.0[step].get_or_init(|| {
            let constants = &dictionary.constants;
            let variance = constants.kind_departure.powi(2) + constants.shower_departure.powi(2);
            let usual = Departure { mean: Vector2::zeros(), covariance: Matrix2::identity() * variance };
            let prior = usual.at(&dictionary.climate, WEAKEST + STEP * step as f64);
            let reach = SEARCHED_SCALES * prior.size_scale;
            let blocks =
                &dictionary.blocks[block_at(prior.centre.size - reach)..=block_at(prior.centre.size + reach)];
            let weights_of = |block: &Block| {
                vectorised!(simd => prior.density(load(simd, &block.size, 0), load(simd, &block.breadth, 0)).to_array())
            };
            let weights: Vec<_> = blocks.iter().map(weights_of).collect();
            let mean = |quantity: Quantity, power: i32| {
                let terms = blocks.iter().zip(&weights).flat_map(|(block, weights)| {
                    block.quantities[quantity as usize].iter().zip(weights).map(|(value, weight)| value.powi(power) * weight)
                });
                terms.sum::<f32>()
            };
            let total = mean(Quantity::Fall, 0);
            let variance = |quantity| mean(quantity, 2) / total - (mean(quantity, 1) / total).powi(2);
            PriorVariances {
                fall: variance(Quantity::Fall) + constants.fall_gap.powi(2) as f32,
                diameter: variance(Quantity::MedianDiameter) + constants.unseen_diameter.powi(2) as f32,
            }
        })
    }
}
