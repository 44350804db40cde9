//! The mean spectrum of a pool: all that the periodogram likelihood needs.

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
    /// The inverse variance of the logarithm of a bin of full weight: see [`bin_precision`].
    pub precision: f32,
    /// The width of a bin, m/s, and their number.
    pub step: f32,
    pub bins: usize,
    /// The fitted echo of the air itself, where there is one.
    pub air_echo: Option<&'a [f32]>,
    pub response: &'a Response,
    /// Where the fits start: pulse-pair moments with the gaps bridged, or a Gaussian's through a clutter filter.
    pub start: Moments,
}

/// How a fitted spectrum compares with the pooled one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Agreement {
    /// Mean squared logarithmic residual over its expected value, in the bins that hold signal (theory.md, equation 8).
    pub misfit: f64,
    /// The sum of those squares without the allowance for edges, and the number of those bins.
    pub chi_squared: f64,
    pub signal_bins: f64,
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
const SHAPE_ERROR: f32 = 0.125;
/// That error is alike over this span of velocity, m/s, so that finer bins do not average it away.
const SHAPE_ERROR_SPAN: f64 = 0.4;
/// Real drop spectra end abruptly, and no smooth shape puts their edges right to better than this, m/s.
const EDGE_ERROR: f32 = 0.07;
/// A bin holds signal if it is this many times its background. Others count for this share of a bin in the
/// misfit, since they would dilute that of a narrow spectrum on a long axis.
const SIGNAL_RATIO: f32 = 1.5;
const NOISE_BIN_SHARE: f32 = 0.1;
/// The degrees of freedom that a fit uses up.
const FITTED_PARAMETERS: f64 = 4.0;

/// The inverse variance of the logarithm of a bin `step` m/s wide, in the mean of independent `records`:
/// sampling error plus shape error (theory.md, equation 5).
pub(crate) fn bin_precision(records: f32, step: f64) -> f32 {
    let bins_alike = (SHAPE_ERROR_SPAN / step).max(1.0) as f32;
    1.0 / (1.0 / records + SHAPE_ERROR.powi(2) * bins_alike)
}

impl<'a> Pooled<'a> {
    /// The pool with `air_echo` as part of its background, and fits of the rain that begin at `start`.
    pub fn beside(&self, air_echo: &'a [f32], start: Moments) -> Self {
        Self { air_echo: Some(air_echo), start, ..*self }
    }

    /// What `bin` holds besides rain.
    #[inline(always)]
    pub fn background(&self, bin: usize) -> f32 {
        self.response.gain()[bin] * self.noise + self.air_echo.map_or(0.0, |echo| echo[bin].max(0.0))
    }

    /// The same for a vector of bins from `first` on.
    #[inline(always)]
    pub fn backgrounds<S: Simd, V: SimdFloat<S, Element = f32>>(&self, simd: S, first: usize) -> V {
        let noise = load::<S, V>(simd, self.response.gain(), first) * self.noise;
        match self.air_echo {
            Some(echo) => noise + load::<S, V>(simd, echo, first).max(0.0),
            None => noise,
        }
    }

    /// The standard deviations by which `bin` lies above the fitted `signal` and the background.
    pub fn excess(&self, signal: &[f32], bin: usize) -> f32 {
        let expected = signal[bin].max(0.0) + self.background(bin);
        ((self.power[bin] + MODEL_FLOOR) / (expected + MODEL_FLOOR)).ln()
            * (self.precision * self.weight[bin]).sqrt()
    }

    /// Compares the pool with the fitted `signal`, which is padded and holds no noise.
    pub fn compare(&self, signal: &[f32]) -> Agreement {
        vectorised!(simd => self.sum_agreement(simd, signal))
    }

    /// For the bins from `first` on, the `signal` in the next bin less that in the one before, round the circle.
    #[inline(always)]
    fn differences<S: Simd>(&self, simd: S, signal: &[f32], first: usize) -> f32x8<S> {
        if first > 0 && first + 8 < self.bins {
            return load::<S, f32x8<S>>(simd, signal, first + 1)
                - load::<S, f32x8<S>>(simd, signal, first - 1);
        }
        let mut differences = [0.0; 8];
        for (bin, difference) in (first..self.bins).zip(&mut differences) {
            let next = if bin + 1 == self.bins { 0 } else { bin + 1 };
            *difference = signal[next] - signal[bin.checked_sub(1).unwrap_or(self.bins - 1)];
        }
        load(simd, &differences, 0)
    }

    #[inline(always)]
    fn sum_agreement<S: Simd>(&self, simd: S, signal: &[f32]) -> Agreement {
        let zero = f32x8::splat(simd, 0.0);
        let [mut squares, mut unexplained, mut counted, mut likelihood, mut bins, mut measured, mut fitted] =
            [zero; 7];
        for at in (0..self.bins).step_by(8) {
            let power: f32x8<S> = load(simd, self.power, at);
            let weight: f32x8<S> = load(simd, self.weight, at);
            let noise: f32x8<S> = self.backgrounds(simd, at);
            let rain = load::<S, f32x8<S>>(simd, signal, at).max(0.0);
            let expected = (rain + noise).max(1e-12);
            likelihood -= weight * (simd::ln(simd, expected) + power / expected);
            bins += weight;
            measured = weight.mul_add(power - noise, measured);
            fitted = weight.mul_add(rain, fitted);

            let residual = simd::ln(simd, (power + MODEL_FLOOR) / (expected + MODEL_FLOOR));
            let has_signal = power.max(expected).simd_gt((noise + MODEL_FLOOR) * SIGNAL_RATIO);
            let share = has_signal.select(weight, weight * NOISE_BIN_SHARE);
            squares = (share * self.precision * residual).mul_add(residual, squares);
            counted += share;

            let of_edge = self.differences(simd, signal, at) / (expected + MODEL_FLOOR)
                * (0.5 * EDGE_ERROR / self.step);
            unexplained += share * residual * residual / of_edge.mul_add(of_edge, self.precision.recip());
        }
        let [squares, unexplained, counted, log_likelihood, bins, measured, fitted] =
            [squares, unexplained, counted, likelihood, bins, measured, fitted].map(
                #[inline(always)]
                |sum| f64::from(sum.reduce_sum()),
            );
        Agreement {
            misfit: unexplained / (counted - FITTED_PARAMETERS).max(0.5 * counted),
            chi_squared: squares,
            signal_bins: counted,
            log_likelihood,
            bins,
            measured,
            fitted,
        }
    }
}
