//! Pulse-pair moments of a spectrum that may have gaps.

use std::f64::consts::TAU;

use super::{Axis, Window};
use crate::simd::{Simd, SimdBase, SimdFloat, f32x8, load, vectorised};

/// A relative change of the variance weighs this much beside one of the power, as it does in the likelihood
/// of a Gaussian peak: about the root of a half.
const VARIANCE_WEIGHT: f64 = 0.7;
/// The first lag counts as at least this share of the power, which keeps the width of noise finite.
const LEAST_COHERENCE: f64 = 1e-3;

/// Power, mean and variance of a Doppler spectrum, noise removed.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Moments {
    pub power: f64,
    /// m/s from bin 0.
    pub velocity: f64,
    /// m^2/s^2.
    pub variance: f64,
}

impl Moments {
    /// How far `other` is from these, relative to their power and width.
    pub fn distance(self, other: Self) -> f64 {
        let power = other.power / self.power - 1.0;
        let variance = VARIANCE_WEIGHT * (other.variance / self.variance - 1.0);
        (power * power + (other.velocity - self.velocity).powi(2) / self.variance + variance * variance)
            .sqrt()
    }
}

/// The plan for taking lags 0 and 1 of the autocorrelation from spectra on one axis.
pub(crate) struct PulsePair {
    axis: Axis,
    /// 1, cos and sin of each bin's phase, over N; zero in the padding.
    harmonics: [Vec<f32>; 3],
    /// What the window leaves of lag 1.
    first_lag: f64,
}

impl PulsePair {
    pub fn new(axis: Axis, window: Window) -> Self {
        let table = |function: fn(f64) -> f64| {
            let value = |bin| function(TAU * bin as f64 / axis.bins as f64) / axis.bins as f64;
            (0..axis.padded()).map(|bin| if bin < axis.bins { value(bin) as f32 } else { 0.0 }).collect()
        };
        let harmonics = [table(|_| 1.0), table(f64::cos), table(f64::sin)];
        Self { axis, harmonics, first_lag: window.lag_weights(axis.bins)[1] }
    }

    /// The mean of a padded `spectrum` over the bins, and the real and imaginary parts of its first harmonic.
    pub fn lags(&self, spectrum: &[f32]) -> [f32; 3] {
        vectorised!(simd => self.sum_harmonics(simd, spectrum))
    }

    #[inline(always)]
    fn sum_harmonics<S: Simd>(&self, simd: S, spectrum: &[f32]) -> [f32; 3] {
        let mut sums = [f32x8::splat(simd, 0.0); 3];
        for at in (0..spectrum.len()).step_by(8) {
            let power: f32x8<S> = load(simd, spectrum, at);
            for (sum, harmonic) in sums.iter_mut().zip(&self.harmonics) {
                *sum = power.mul_add(load::<S, f32x8<S>>(simd, harmonic, at), *sum);
            }
        }
        [sums[0].reduce_sum(), sums[1].reduce_sum(), sums[2].reduce_sum()]
    }

    /// The moments of a padded `spectrum` without gaps, which is left holding the signal alone.
    ///
    /// Only the bins round the peak that stand above `noise` count, so that the noise of the rest of
    /// the Nyquist interval does not widen a weak echo.
    pub fn moments(&self, spectrum: &mut [f32], noise: f32) -> Moments {
        let bins = self.axis.bins;
        let next = |bin: usize| if bin + 1 == bins { 0 } else { bin + 1 };
        let previous = |bin: usize| if bin == 0 { bins - 1 } else { bin - 1 };
        spectrum[..bins].iter_mut().for_each(|power| *power -= noise);
        let around = |bin: usize| spectrum[previous(bin)] + spectrum[bin] + spectrum[next(bin)];
        let mut peak = 0;
        let mut highest = f32::MIN;
        let (mut before, mut own) = (spectrum[bins - 1], spectrum[0]);
        for (bin, &after) in spectrum[1..bins].iter().chain(&spectrum[..1]).enumerate() {
            let sum = before + own + after;
            // No branch, since the next bin is as likely to be higher as not.
            (peak, highest) = std::hint::select_unpredictable(sum > highest, (bin, sum), (peak, highest));
            (before, own) = (own, after);
        }
        let mut first = peak;
        let mut last = peak;
        while next(last) != first && around(next(last)) > 0.0 {
            last = next(last);
        }
        while previous(first) != last && around(previous(first)) > 0.0 {
            first = previous(first);
        }
        if first <= last {
            spectrum[..first].fill(0.0);
            spectrum[last + 1..bins].fill(0.0);
        } else {
            spectrum[last + 1..first].fill(0.0);
        }
        let [power, real, imaginary] = self.lags(spectrum).map(f64::from);
        let coherence = (real * real + imaginary * imaginary).sqrt() / (power * self.first_lag);
        Moments {
            power,
            velocity: imaginary.atan2(real) / self.axis.zeta,
            variance: -2.0 * coherence.clamp(LEAST_COHERENCE, 1.0).ln() / self.axis.zeta.powi(2),
        }
    }
}

/// Bridges each run of bins that are not `trusted` with a straight line, round the circle.
/// Returns `false` if no bin is trusted.
pub(crate) fn bridge_gaps(spectrum: &mut [f32], trusted: impl Fn(usize, f32) -> bool) -> bool {
    let bins = spectrum.len();
    let Some(start) = (0..bins).find(|&bin| trusted(bin, spectrum[bin])) else { return false };
    let wrap = |bin: usize| if bin >= bins { bin - bins } else { bin };
    let mut last = start;
    for bin in start + 1..=start + bins {
        if !trusted(wrap(bin), spectrum[wrap(bin)]) {
            continue;
        }
        let from = spectrum[wrap(last)];
        let to = spectrum[wrap(bin)];
        for gap in last + 1..bin {
            spectrum[wrap(gap)] = from + (to - from) * (gap - last) as f32 / (bin - last) as f32;
        }
        last = bin;
    }
    true
}
