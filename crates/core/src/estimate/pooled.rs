//! The mean spectrum of a pool: all that the periodogram likelihood needs.

use std::ops::Mul;

use crate::model::Response;
use crate::signal::moments::Moments;
use crate::simd::{self, Select, Simd, SimdBase, SimdFloat, f32x8, load, vectorised};

/// A pooled spectrum, scaled so that its signal has a power near 1.
#[derive(Clone, Copy)]
pub(crate) struct Pooled<'a> {
    /// Noise included; 0 in masked bins and in the padding.
    pub power: &'a [f32],
    /// The share of an independent bin that each bin is worth: 0 where masked, the filter's gain elsewhere.
    pub weight: &'a [f32],
    /// The noise in a bin that no filter touches.
    pub noise: f32,
    /// The paper's L, reduced for a window's correlation between bins.
    pub records: f32,
    pub response: &'a Response,
    /// Pulse-pair moments with the gaps bridged: where the fits start.
    pub start: Moments,
}

/// How a fitted spectrum compares with the pooled one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Agreement {
    /// Mean squared logarithmic residual over its expected value, in the bins that hold signal.
    pub misfit: f64,
    /// The sum over the bins of -ln(F) - P/F, with the bins' weights.
    pub log_likelihood: f64,
    /// The sum of those weights.
    pub bins: f64,
    /// The signal in the retained bins, as measured and as fitted, each summed over them.
    pub measured: f64,
    pub fitted: f64,
}

impl Agreement {
    /// The rain's power, given that of the fitted model: what was measured, plus the model's word on
    /// the share that filters and masks took.
    pub fn power(&self, fitted_power: f64) -> f64 {
        let ratio = self.measured / self.fitted;
        if ratio.is_finite() && ratio > 0.0 { fitted_power * ratio } else { fitted_power }
    }
}

/// No model is trusted further than this below the mean signal in a bin. The floor is added to both
/// the measured and the modelled spectrum, so it biases neither.
pub(crate) const MODEL_FLOOR: f32 = 1e-3;
/// The relative error allowed in each bin for rain and wind that are not quite as modelled.
const SHAPE_ERROR: f32 = 0.14;

impl Pooled<'_> {
    /// The inverse variance of the logarithm of bins of `weight`: sampling error plus shape error.
    #[inline(always)]
    pub fn precision<T: Mul<f32, Output = T>>(&self, weight: T) -> T {
        weight * (1.0 / (1.0 / self.records + SHAPE_ERROR * SHAPE_ERROR))
    }

    /// The standard deviations by which `bin` lies above the fitted `signal` and the noise.
    pub fn excess(&self, signal: &[f32], bin: usize) -> f32 {
        let expected = signal[bin].max(0.0) + self.response.gain()[bin] * self.noise;
        ((self.power[bin] + MODEL_FLOOR) / (expected + MODEL_FLOOR)).ln()
            * self.precision(self.weight[bin]).sqrt()
    }

    /// Compares the pool with the fitted `signal`, which is padded and holds no noise.
    pub fn compare(&self, signal: &[f32]) -> Agreement {
        vectorised!(simd => self.sum_agreement(simd, signal))
    }

    #[inline(always)]
    fn sum_agreement<S: Simd>(&self, simd: S, signal: &[f32]) -> Agreement {
        let zero = f32x8::splat(simd, 0.0);
        let [mut squares, mut counted, mut likelihood, mut bins, mut measured, mut fitted] = [zero; 6];
        for at in (0..signal.len()).step_by(8) {
            let (power, weight): (f32x8<S>, f32x8<S>) =
                (load(simd, self.power, at), load(simd, self.weight, at));
            let noise = load::<S, f32x8<S>>(simd, self.response.gain(), at) * self.noise;
            let rain = load::<S, f32x8<S>>(simd, signal, at).max(0.0);
            let expected = (rain + noise).max(1e-12);
            likelihood -= weight * (simd::ln(simd, expected) + power / expected);
            bins += weight;
            measured = weight.mul_add(power - noise, measured);
            fitted = weight.mul_add(rain, fitted);

            // Bins of noise alone would dilute the misfit of a narrow spectrum on a long axis.
            let residual = simd::ln(simd, (power + MODEL_FLOOR) / (expected + MODEL_FLOOR));
            let has_signal = power.max(expected).simd_gt((noise + MODEL_FLOOR) * 1.5);
            let share = has_signal.select(weight, weight * 0.1);
            squares = (self.precision(share) * residual).mul_add(residual, squares);
            counted += share;
        }
        let [squares, counted, log_likelihood, bins, measured, fitted] =
            [squares, counted, likelihood, bins, measured, fitted]
                .map(|sum| f64::from(sum.as_slice().iter().sum::<f32>()));
        // A fit uses up about four degrees of freedom.
        Agreement {
            misfit: squares / (counted - 4.0).max(0.5 * counted),
            log_likelihood,
            bins,
            measured,
            fitted,
        }
    }
}
