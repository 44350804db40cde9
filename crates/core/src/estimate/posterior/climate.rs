//! The prior at one reflectivity: which shapes occur there, and how often.

use super::average::{Weighed, average};
use super::dictionary::{BLOCK, Dictionary};
use crate::estimate::Belief;
use crate::simd::{self, Simd, SimdBase, f32x8, load, store, vectorised};

/// The prior is that of the nearest of these reflectivities outside them, dBZ.
const RANGE: (f64, f64) = (5.0, 56.0);
/// It is taken at reflectivities this far apart, dB.
const STEP: f64 = 0.25;
/// Blocks with less than this share of the heaviest block's weight are left out.
const RARE: f32 = 0.02;

/// The prior at one reflectivity.
pub(super) struct Climate {
    /// The blocks that occur there, with their weights.
    pub blocks: Vec<(usize, [f32; BLOCK])>,
    /// Their moments at sea level, in a beam at the zenith.
    pub belief: Belief,
}

impl Climate {
    /// The number of reflectivities at which the prior is taken.
    pub const COUNT: usize = ((RANGE.1 - RANGE.0) / STEP) as usize + 1;

    /// The index of the one nearest to a measured `dbz`.
    pub fn index(dbz: f64) -> usize {
        (((dbz - RANGE.0) / STEP + 0.5) as usize).min(Self::COUNT - 1)
    }

    pub fn new(dictionary: &Dictionary, index: usize) -> Self {
        let mut all = vectorised!(simd => weigh(simd, dictionary, (RANGE.0 + STEP * index as f64) as f32));
        let total = |weighed: &Weighed| weighed.weight.iter().sum::<f32>();
        let heaviest = all.iter().map(total).fold(0.0, f32::max);
        all.retain(|weighed| total(weighed) >= RARE * heaviest);
        Self {
            blocks: all
                .iter()
                .map(|weighed| (weighed.block, weighed.weight.map(|weight| weight / heaviest)))
                .collect(),
            belief: average(&dictionary.blocks, &all, 1.0).belief,
        }
    }
}

#[inline(always)]
fn weigh<S: Simd>(simd: S, dictionary: &Dictionary, dbz: f32) -> Vec<Weighed> {
    let mut all = vec![Weighed::default(); dictionary.blocks.len()];
    for (block, (weighed, shapes)) in all.iter_mut().zip(&dictionary.blocks).enumerate() {
        weighed.block = block;
        for at in [0, 8] {
            let distance = load::<S, f32x8<S>>(simd, &shapes.reflectivity, at) - dbz;
            let falloff =
                simd::exp(simd, -distance * distance * load::<S, f32x8<S>>(simd, &shapes.sharpness, at));
            store(
                (falloff * load::<S, f32x8<S>>(simd, &shapes.peak, at)).max(1e-18),
                &mut weighed.weight,
                at,
            );
        }
    }
    all
}
