//! The expected spectrum of one shape, with its slopes.

use num_complex::Complex64;

use super::dictionary::{Level, Place};
use crate::estimate::MODEL_FLOOR;
use crate::model::Response;
use crate::signal::Axis;
use crate::signal::moments::Moments;
use crate::simd::{Simd, store, vectorised};

/// The narrowest wind with which a shape is evaluated, m^2/s^2: it hides the steps between its points.
pub(super) const LEAST_WIND_VARIANCE: f64 = 0.01;
/// Lags are dropped once they can change no bin by this share of the model's floor.
pub(super) const LAG_TOLERANCE: f32 = 0.03 * MODEL_FLOOR;

/// One shape's spectrum at one centre.
#[derive(Default)]
pub(super) struct Trace {
    pub centre: Moments,
    /// The spectrum without noise, which is also its slope by ln power, and its slopes by mean and variance.
    pub spectra: [Vec<f32>; 3],
    lags: Vec<[f32; 3]>,
}

impl Trace {
    /// Traces `shape`, or a Gaussian, at `centre`, or as near to that as the shape's own width allows.
    pub fn set(&mut self, level: Level, response: &Response, centre: Moments, shape: Option<Place>) {
        let axis = level.dictionary.axis;
        let fall_variance = shape.map_or(0.0, |shape| level.fall_variance(shape));
        let wind_variance = (centre.variance - fall_variance).max(LEAST_WIND_VARIANCE);
        self.centre = Moments { variance: wind_variance + fall_variance, ..centre };
        let kernel = shape.map(|(block, lane)| (level.kernels(block), lane));
        self.lags.clear();
        for (lag, envelope) in envelopes(axis, centre, wind_variance).enumerate() {
            let (fall, reach) = kernel
                .map_or((Complex64::ONE, 1.0), |(kernel, lane)| (kernel.at(lag, lane), kernel.reach[lag]));
            if envelope.norm_sqr() * f64::from(reach * reach)
                < (f64::from(LAG_TOLERANCE) * centre.power).powi(2)
            {
                break;
            }
            let (value, time) = (envelope * fall, (axis.zeta * lag as f64) as f32);
            let (re, im) = (value.re as f32, value.im as f32);
            self.lags.extend([
                [re, time * im, -0.5 * time * time * re],
                [im, -time * re, -0.5 * time * time * im],
            ]);
        }
        self.spectra.iter_mut().for_each(|spectrum| spectrum.resize(response.stride, 0.0));
        vectorised!(simd => self.transform(simd, response));
    }

    #[inline(always)]
    fn transform<S: Simd>(&mut self, simd: S, response: &Response) {
        for first in (0..response.stride).step_by(16) {
            for (out, [low, high]) in self.spectra.iter_mut().zip(response.apply(simd, &self.lags, first)) {
                store(low, out, first);
                store(high, out, first + 8);
            }
        }
    }
}

/// Power times Y(q) for every lag, for an echo with the mean Doppler of `centre`.
pub(super) fn envelopes(axis: Axis, centre: Moments, wind_variance: f64) -> impl Iterator<Item = Complex64> {
    let decay = (-0.5 * axis.zeta * axis.zeta * wind_variance).exp();
    let start = (Complex64::from(centre.power), Complex64::from_polar(decay, -axis.zeta * centre.velocity));
    let next = move |(envelope, factor): &(Complex64, Complex64)| {
        Some((envelope * factor, factor * (decay * decay)))
    };
    std::iter::successors(Some(start), next).map(|(envelope, _)| envelope).take(axis.bins)
}
