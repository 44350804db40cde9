//! Weighted means and covariances over the dictionary.

use super::compare::Verdicts;
use super::dictionary::{Block, Lanes};
use crate::estimate::{Belief, Quantity};
use crate::simd::{Simd, SimdBase, SimdFloat, f32x8, load, vectorised};

/// A block of shapes with their weights.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Weighed {
    pub block: usize,
    pub prior: Lanes,
    pub weight: Lanes,
    pub verdicts: Verdicts,
}

/// Moments over the shapes. Speeds are at sea level, and the wind counts from the centre's mean Doppler.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Average {
    pub belief: Belief,
    pub attenuation: f32,
    /// Mean Doppler less the centre's, m/s.
    pub velocity: f32,
    /// Doppler variance, m^2/s^2.
    pub variance: f32,
}

/// The average over `weighed` for a beam `scale`.
pub(super) fn average(blocks: &[Block], weighed: &[Weighed], scale: f32) -> Average {
    vectorised!(simd => sum_shapes(simd, blocks, weighed, scale))
}

#[inline(always)]
fn sum_shapes<S: Simd>(simd: S, blocks: &[Block], weighed: &[Weighed], scale: f32) -> Average {
    let zero = f32x8::splat(simd, 0.0);
    let (mut moments, [mut total, mut attenuation, mut velocity, mut variance]) =
        ([[zero; 3]; Quantity::COUNT], [zero; 4]);
    for Weighed { block, weight, verdicts, .. } in weighed {
        let shapes = &blocks[*block];
        for at in [0, 8] {
            let weight: f32x8<S> = load(simd, weight, at);
            let mut values = [zero; Quantity::COUNT];
            for (value, lanes) in values.iter_mut().zip(&shapes.quantities) {
                *value = load(simd, lanes, at);
            }
            let shift: f32x8<S> = load(simd, &verdicts.shifts[1], at);
            let wind_variance: f32x8<S> = load(simd, &verdicts.wind_variance, at);
            let wind = values[Quantity::Fall as usize].mul_add(scale, shift);
            values[Quantity::WindWidth as usize] = wind_variance.sqrt();
            values[Quantity::Wind as usize] = wind;
            for ([first, second, with_wind], value) in moments.iter_mut().zip(values) {
                let term = weight * value;
                (*first, *second, *with_wind) =
                    (*first + term, term.mul_add(value, *second), term.mul_add(wind, *with_wind));
            }
            let fall_variance: f32x8<S> = load(simd, &shapes.speed_variance, at);
            total += weight;
            attenuation = weight.mul_add(load::<S, f32x8<S>>(simd, &shapes.attenuation, at), attenuation);
            velocity = weight.mul_add(shift, velocity);
            variance = weight.mul_add(fall_variance.mul_add(scale * scale, wind_variance), variance);
        }
    }
    let share = 1.0 / total.reduce_sum();
    let wind = moments[Quantity::Wind as usize][0].reduce_sum() * share;
    let mut belief = Belief::default();
    for (quantity, [first, second, with_wind]) in belief.0.iter_mut().zip(moments) {
        quantity.mean = first.reduce_sum() * share;
        quantity.variance = (second.reduce_sum() * share - quantity.mean * quantity.mean).max(0.0);
        quantity.with_wind = with_wind.reduce_sum() * share - quantity.mean * wind;
    }
    Average {
        belief,
        attenuation: attenuation.reduce_sum() * share,
        velocity: velocity.reduce_sum() * share,
        variance: variance.reduce_sum() * share,
    }
}
