//! The paper's likelihood (its equation 12): independent, exponentially distributed periodogram bins.

use super::Pooled;
use super::score::{LocalLikelihood, Objective};
use crate::model::{Lags, PARAMETERS};
use crate::simd::{self, Simd, SimdBase, SimdFloat, f32x8, load, store, vectorised};

/// Added to the measured and the modelled spectrum alike, to stay above single precision's rounding.
const FLOOR: f32 = 2e-5;

/// Reusable scratch.
#[derive(Default)]
pub(crate) struct Scratch {
    lags: Vec<[f32; PARAMETERS]>,
    /// The signal's spectrum at the point last scored.
    pub signal: Vec<f32>,
}

/// The periodogram likelihood of one pool.
pub(crate) struct Whittle<'a> {
    pub pool: &'a Pooled<'a>,
    pub scratch: &'a mut Scratch,
}

impl Objective for Whittle<'_> {
    const DEPTH: f64 = 12.0;

    fn score(&mut self, lags: &Lags) -> Option<LocalLikelihood> {
        self.scratch.signal.resize(self.pool.power.len(), 0.0);
        let score = vectorised!(simd => self.sum_bins(simd, lags));
        score.value.is_finite().then_some(score)
    }
}

impl Whittle<'_> {
    #[inline(always)]
    fn sum_bins<S: Simd>(&mut self, simd: S, lags: &Lags) -> LocalLikelihood {
        let pool = self.pool;
        let scratch = &mut *self.scratch;
        scratch.lags.resize(lags.0.len(), [0.0; PARAMETERS]);
        for (single, double) in scratch.lags.as_flattened_mut().iter_mut().zip(lags.0.as_flattened()) {
            *single = *double as f32;
        }
        let zero = f32x8::splat(simd, 0.0);
        let (mut value, mut gradient, mut fisher) =
            (zero, [zero; PARAMETERS], [[zero; PARAMETERS]; PARAMETERS]);
        for first in (0..pool.power.len()).step_by(16) {
            let spectra = pool.response.apply(simd, &scratch.lags, first);
            for (half, at) in [first, first + 8].into_iter().enumerate() {
                let signal = spectra[0][half].max(0.0);
                store(signal, &mut scratch.signal, at);
                let weight: f32x8<S> = load(simd, pool.weight, at);
                let gain: f32x8<S> = load(simd, pool.response.gain(), at);
                let inverse = (gain.mul_add(pool.noise, signal) + FLOOR).recip();
                let ratio = (load::<S, f32x8<S>>(simd, pool.power, at) + FLOOR) * inverse;
                // Less the value of a perfect fit, which keeps the sum small enough for single precision.
                value = weight.mul_add(simd::ln(simd, ratio) - (ratio - 1.0), value);
                for row in 0..PARAMETERS {
                    let slope = spectra[row][half] * inverse * weight;
                    gradient[row] = slope.mul_add(ratio - 1.0, gradient[row]);
                    for column in 0..=row {
                        fisher[row][column] =
                            (slope * inverse).mul_add(spectra[column][half], fisher[row][column]);
                    }
                }
            }
        }
        let mut score = LocalLikelihood {
            value: f64::from(pool.records * value.reduce_sum()),
            ..LocalLikelihood::default()
        };
        for row in 0..PARAMETERS {
            score.gradient[row] = f64::from(pool.records * gradient[row].reduce_sum());
            for (column, sum) in fisher[row].iter().enumerate().take(row + 1) {
                score.fisher[(row, column)] = f64::from(pool.records * sum.reduce_sum());
                score.fisher[(column, row)] = score.fisher[(row, column)];
            }
        }
        score
    }
}
