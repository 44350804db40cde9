//! Weighted means and covariances over the dictionary (theory.md, equation 22).

use super::weights::WeightedBlock;
use crate::estimate::fit::WithWind;
use crate::estimate::rain::{Block, CLASSES};
use crate::estimate::{Marginals, Quantity};
use crate::simd::{Simd, SimdBase, SimdFloat, f32x16, load, vectorised};

/// Moments over the shapes. Speeds are at sea level, and velocities count from the centre's mean Doppler.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Average {
    pub marginals: Marginals,
    pub with_wind: WithWind,
    /// Mean Doppler, m/s.
    pub velocity: f32,
    /// Doppler variance, m^2/s^2.
    pub variance: f32,
}

/// The average over `blocks` for a beam `scale`. Each shape's V_T moves by its pull times `gap_variance`.
pub(super) fn average(shapes: &[Block], blocks: &[WeightedBlock], scale: f32, gap_variance: f32) -> Average {
    vectorised!(wide simd => sum_shapes(simd, shapes, blocks, scale, gap_variance))
}

#[inline(always)]
fn sum_shapes<S: Simd>(
    simd: S,
    shapes: &[Block],
    blocks: &[WeightedBlock],
    scale: f32,
    gap_variance: f32,
) -> Average {
    let zero = f32x16::splat(simd, 0.0);
    let mut moments = [[zero; 3]; Quantity::COUNT];
    let [mut total, mut velocity, mut variance] = [zero; 3];
    for WeightedBlock { block, weight, fits, pull, .. } in blocks {
        let shapes = &shapes[*block];
        let weight: f32x16<S> = load(simd, weight, 0);
        let mut values = [zero; Quantity::COUNT];
        for (value, lanes) in values.iter_mut().zip(&shapes.quantities) {
            *value = load(simd, lanes, 0);
        }
        let doppler: f32x16<S> = load(simd, &fits.velocity, 0);
        let wind_variance: f32x16<S> = load(simd, &fits.wind_variance, 0);
        let pull: f32x16<S> = load(simd, pull, 0);
        let fall = pull.mul_add(gap_variance, values[Quantity::Fall as usize]);
        let wind = fall.mul_add(scale, doppler);
        values[Quantity::Fall as usize] = fall;
        values[Quantity::WindWidth as usize] = wind_variance.sqrt();
        values[Quantity::Wind as usize] = wind;
        for ([first, second, with_wind], value) in moments.iter_mut().zip(values) {
            let term = weight * value;
            *first += term;
            *second = term.mul_add(value, *second);
            *with_wind = term.mul_add(wind, *with_wind);
        }
        let fall_variance: f32x16<S> = load(simd, &shapes.speed_variance, 0);
        total += weight;
        velocity = weight.mul_add(doppler, velocity);
        variance = weight.mul_add(fall_variance.mul_add(scale * scale, wind_variance), variance);
    }
    let share = 1.0 / total.reduce_sum();
    let [wind_sum, ..] = moments[Quantity::Wind as usize];
    let wind = wind_sum.reduce_sum() * share;
    let mut marginals = Marginals::default();
    let mut with_wind = WithWind::default();
    for ((quantity, with_wind), [first, second, mixed]) in
        marginals.0.iter_mut().zip(&mut with_wind).zip(moments)
    {
        quantity.mean = first.reduce_sum() * share;
        quantity.variance = (second.reduce_sum() * share - quantity.mean * quantity.mean).max(0.0);
        *with_wind = mixed.reduce_sum() * share - quantity.mean * wind;
    }
    Average {
        marginals,
        with_wind,
        velocity: velocity.reduce_sum() * share,
        variance: variance.reduce_sum() * share,
    }
}

/// The mean and the variance of N(D) in each size class, for a rain rate of 1 mm/h at sea level.
pub(super) fn concentrations(shapes: &[Block], blocks: &[WeightedBlock]) -> [(f32, f32); CLASSES] {
    let mut sums = [(0.0_f64, 0.0_f64); CLASSES];
    let mut total = 0.0;
    let mut rain_rate = 0.0;
    let heaviest = blocks.iter().flat_map(|block| block.weight).fold(0.0, f32::max);
    for WeightedBlock { block, weight, .. } in blocks {
        let shapes = &shapes[*block];
        for (lane, &weight) in weight.iter().enumerate().filter(|(_, weight)| **weight > 1e-3 * heaviest) {
            let weight = f64::from(weight);
            total += weight;
            rain_rate += weight * f64::from(shapes.quantities[Quantity::LnRainRate as usize][lane].exp());
            for ((first, second), class) in sums.iter_mut().zip(shapes.concentrations()) {
                *first += weight * f64::from(class[lane]);
                *second += weight * f64::from(class[lane]).powi(2);
            }
        }
    }
    sums.map(|(first, second)| {
        let mean = first / rain_rate;
        (mean as f32, (second * total / rain_rate.powi(2) - mean * mean).max(0.0) as f32)
    })
}
