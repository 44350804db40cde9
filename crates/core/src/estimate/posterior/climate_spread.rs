//! The spread of V_T and D0 before the spectrum is seen, against which its information is measured.

use std::sync::OnceLock;

use super::solver::SEARCHED_SCALES;
use super::summary::UNSEEN_DIAMETER;
use super::weights::FALL_GAP;
use crate::estimate::rain::{BLOCK, Dictionary, block_at};
use crate::estimate::{PriorVariances, Quantity};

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
            let prior = dictionary.prior(dictionary.unknown_gate(), WEAKEST + STEP * step as f64);
            let reach = SEARCHED_SCALES * prior.size_scale;
            let blocks = &dictionary.blocks[block_at(prior.size - reach)..=block_at(prior.size + reach)];
            let mean = |quantity: Quantity, power: i32| {
                let shapes = blocks.iter().flat_map(|block| (0..BLOCK).map(move |lane| (block, lane)));
                let terms = shapes.map(|(block, lane)| {
                    let weight = prior.density(block.size[lane], block.breadth[lane]);
                    block.quantities[quantity as usize][lane].powi(power) * weight
                });
                terms.sum::<f32>()
            };
            let total = mean(Quantity::Fall, 0);
            let variance = |quantity| mean(quantity, 2) / total - (mean(quantity, 1) / total).powi(2);
            PriorVariances {
                fall: variance(Quantity::Fall) + FALL_GAP.powi(2),
                diameter: variance(Quantity::MedianDiameter) + UNSEEN_DIAMETER.powi(2),
            }
        })
    }
}
