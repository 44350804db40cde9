//! From autocorrelation to expected periodogram, for any window and clutter filter.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use num_complex::Complex64;
use rustfft::FftPlanner;

use crate::Window;
use crate::signal::Axis;
use crate::signal::clutter::{MOST_MODES, modes};
use crate::simd::{Columns, Simd, SimdBase, SimdFloat, f32x8, load, store, tile, vectorised};

/// The paper's equation 5, F(v) = sum over |q| < N of c(q) r(q) exp(j zeta q v), in double precision.
/// This is the plain path; the fits use a [`Response`].
pub(crate) fn expected_periodogram(window: Window, mut lags: Vec<Complex64>) -> Vec<f64> {
    let weights = window.lag_weights(lags.len());
    lags.iter_mut().zip(weights).skip(1).for_each(|(lag, weight)| *lag *= 2.0 * weight);
    FftPlanner::new().plan_fft_inverse(lags.len()).process(&mut lags);
    lags.iter().map(|bin| bin.re).collect()
}

/// The linear map from lags to bins: row 2q multiplies Re r(q), and row 2q + 1 multiplies Im r(q).
#[derive(Debug, Clone, Default)]
pub(crate) struct Response {
    pub stride: usize,
    pub rows: Vec<f32>,
    /// Whether it treats every bin alike.
    pub is_unfiltered: bool,
}

impl Response {
    /// The map for records from which the first `order` clutter modes were projected out.
    ///
    /// Bin k is a linear combination b(n) of the pulses, so its mean power is the sum over q of
    /// r(q) times the autocorrelation of b: the covariance A C A^H of a filtered record, bin by bin.
    fn new(axis: Axis, window: Window, order: usize) -> Self {
        let bins = axis.bins;
        let stride = axis.padded();
        let weights = window.weights(bins);
        let energy: f64 = weights.iter().map(|w| w * w).sum();
        let modes = modes(window, bins, order);
        let mut planner = FftPlanner::new();
        let forward = planner.plan_fft_forward(2 * bins);
        let inverse = planner.plan_fft_inverse(2 * bins);
        let mut rows = vec![0.0; 2 * bins * stride];
        for bin in 0..bins {
            let mut taps: Vec<Complex64> =
                (0..bins).map(|n| Complex64::cis(TAU * (n * bin % bins) as f64 / bins as f64)).collect();
            for mode in &modes {
                let overlap: Complex64 = taps.iter().zip(mode).map(|(tap, m)| tap * m).sum();
                taps.iter_mut().zip(mode).for_each(|(tap, m)| *tap -= overlap * m);
            }
            taps.iter_mut().zip(&weights).for_each(|(tap, w)| *tap *= w);
            taps.resize(2 * bins, Complex64::ZERO);
            forward.process(&mut taps);
            taps.iter_mut().for_each(|tap| *tap = (tap.norm_sqr() / (2.0 * bins as f64 * energy)).into());
            inverse.process(&mut taps);
            rows[bin] = taps[0].re as f32;
            for (lag, overlap) in taps.iter().enumerate().take(bins).skip(1) {
                rows[2 * lag * stride + bin] = 2.0 * overlap.re as f32;
                rows[(2 * lag + 1) * stride + bin] = -2.0 * overlap.im as f32;
            }
        }
        Self { stride, rows, is_unfiltered: order == 0 }
    }

    /// The share of white noise that reaches each bin.
    pub fn gain(&self) -> &[f32] {
        &self.rows[..self.stride]
    }

    /// The spectra of `COUNT` autocorrelations at once, in the 16 bins from `first` on.
    #[inline(always)]
    pub fn apply<S: Simd, const COUNT: usize>(
        &self,
        simd: S,
        lags: &[[f32; COUNT]],
        first: usize,
    ) -> [[f32x8<S>; 2]; COUNT] {
        let lags = Columns { values: lags.as_flattened(), stride: COUNT, first: 0 };
        tile(f32x8::splat(simd, 0.0), lags, Columns { values: &self.rows, stride: self.stride, first })
    }

    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, other: &Self, share: f32) {
        for at in (0..self.rows.len()).step_by(8) {
            let part: f32x8<S> = load(simd, &other.rows, at);
            store(part.mul_add(share, load::<S, f32x8<S>>(simd, &self.rows, at)), &mut self.rows, at);
        }
    }
}

/// The response of each filter order, built when first needed.
pub(crate) struct Responses {
    axis: Axis,
    window: Window,
    by_order: [OnceLock<Response>; MOST_MODES + 1],
}

impl Responses {
    pub fn new(axis: Axis, window: Window) -> Self {
        Self { axis, window, by_order: Default::default() }
    }

    pub fn of_order(&self, order: usize) -> &Response {
        self.by_order[order].get_or_init(|| Response::new(self.axis, self.window, order))
    }

    /// The response of a mean of spectra, given the share that each filter order has in it.
    pub fn of_mixture<'a>(
        &'a self,
        shares: &[f32; MOST_MODES + 1],
        scratch: &'a mut Response,
    ) -> &'a Response {
        let present = || shares.iter().enumerate().filter(|(_, share)| **share > 0.0);
        if let (Some((order, _)), 1) = (present().next(), present().count()) {
            return self.of_order(order);
        }
        scratch.stride = self.axis.padded();
        scratch.rows.clear();
        scratch.rows.resize(2 * self.axis.bins * scratch.stride, 0.0);
        for (order, &share) in present() {
            let response = self.of_order(order);
            vectorised!(simd => scratch.add(simd, response, share));
        }
        scratch
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;

    use super::*;
    use crate::signal::clutter::Filter;
    use crate::signal::{Periodogram, Records};

    /// A single tone's periodogram is its own expectation, so the front end and the response must agree.
    #[test]
    fn the_response_predicts_the_filtered_periodogram_of_a_tone() {
        let axis = Axis::of_pulses(50, 9.4e9, 813.2e-6).unwrap();
        for (window, order, velocity) in [
            (Window::Rectangular, 0, 3.3),
            (Window::Rectangular, 1, -0.2),
            (Window::Sine, 4, 0.7),
            (Window::Hann, 2, -1.1),
        ] {
            let lags: Vec<_> =
                (0..50).map(|n| Complex64::cis(-axis.zeta * velocity * f64::from(n))).collect();
            let tone: Vec<_> = lags.iter().map(|z| Complex32::new(z.re as f32, z.im as f32)).collect();
            let periodogram = Periodogram::new(50, window, 1.0);
            let mut records = Records::default();
            periodogram.taper(&tone, 50, &mut records);
            Filter::new(axis, window, 0.05).remove(&mut records.samples, order);
            periodogram.transform(&mut records);

            let response = Response::new(axis, window, order);
            let parts: Vec<_> = tone.iter().flat_map(|z| [[z.re], [z.im]]).collect();
            let plain = expected_periodogram(window, lags);
            for (bin, measured) in records.samples.iter().map(Complex32::norm_sqr).enumerate() {
                let fast = vectorised!(simd => response.apply(simd, &parts, bin / 16 * 16)[0][bin % 16 / 8][bin % 8]);
                assert!((fast - measured).abs() < 1e-4, "{window:?}, order {order}, bin {bin}");
                assert!(order > 0 || (plain[bin] - f64::from(fast)).abs() < 1e-4);
            }
        }
    }
}
