//! The expected spectrum of one shape, or of a Gaussian, with its slopes.

use num_complex::Complex64;

use crate::estimate::MODEL_FLOOR;
use crate::estimate::rain::{BeamKernels, ShapeIndex};
use crate::model::Response;
use crate::signal::Axis;
use crate::signal::moments::Moments;
use crate::simd::{Simd, store, vectorised};

/// The narrowest wind with which a shape is evaluated, m^2/s^2: it hides the steps between its diameters.
pub(super) const LEAST_WIND_VARIANCE: f64 = 0.01;
/// Lags are dropped once they can change no bin by this much: a tenth of the model's floor.
pub(super) const LAG_TOLERANCE: f32 = 0.1 * MODEL_FLOOR;

/// One spectrum without noise, padded, and its slopes by its mean and its variance.
#[derive(Default)]
pub(super) struct ExpectedSpectrum {
    pub moments: Moments,
    /// It is its own slope by ln power.
    pub signal: Vec<f32>,
    pub by_mean: Vec<f32>,
    pub by_variance: Vec<f32>,
    /// The real and the imaginary part of each lag of those three.
    lags: Vec<[f32; 3]>,
}

impl ExpectedSpectrum {
    /// That of `shape`, or of a Gaussian, with these `moments` as far as the shape's own width allows.
    pub fn set(
        &mut self,
        kernels: BeamKernels,
        response: &Response,
        moments: Moments,
        shape: Option<ShapeIndex>,
    ) {
        let fall_variance = shape.map_or(0.0, |shape| kernels.fall_variance(shape));
        let wind_variance = (moments.variance - fall_variance).max(LEAST_WIND_VARIANCE);
        self.moments = Moments { variance: wind_variance + fall_variance, ..moments };
        let kernel = shape.map(|shape| (kernels.lags(shape.block), shape.lane));
        let negligible = (f64::from(LAG_TOLERANCE) * moments.power).powi(2);
        self.lags.clear();
        for (lag, envelope) in envelopes(kernels.axis, moments, wind_variance).enumerate() {
            let (fall, bound) = kernel
                .map_or((Complex64::ONE, 1.0), |(lags, lane)| (lags[lag].at(lane), lags[lag].bound[lane]));
            if envelope.norm_sqr() * f64::from(bound * bound) < negligible {
                break;
            }
            // Cumulant number n multiplies the lag by (-j t)^n / n!.
            let value = envelope * fall;
            let re = value.re as f32;
            let im = value.im as f32;
            let time = (kernels.axis.zeta * lag as f64) as f32;
            let second = -0.5 * time * time;
            self.lags.push([re, time * im, second * re]);
            self.lags.push([im, -time * re, second * im]);
        }
        vectorised!(simd => self.transform(simd, response));
    }

    #[inline(always)]
    fn transform<S: Simd>(&mut self, simd: S, response: &Response) {
        let mut spectra = [&mut self.signal, &mut self.by_mean, &mut self.by_variance];
        spectra.iter_mut().for_each(|spectrum| spectrum.resize(response.stride, 0.0));
        for first in (0..response.stride).step_by(16) {
            for (out, [low, high]) in spectra.iter_mut().zip(response.apply(simd, &self.lags, first)) {
                store(low, out, first);
                store(high, out, first + 8);
            }
        }
    }
}

/// Power times the wind's kernel Y(q) for every lag, for an echo with the mean Doppler of `moments`.
pub(super) fn envelopes(axis: Axis, moments: Moments, wind_variance: f64) -> impl Iterator<Item = Complex64> {
    let decay = (-0.5 * axis.zeta * axis.zeta * wind_variance).exp();
    let first_factor = Complex64::from_polar(decay, -axis.zeta * moments.velocity);
    let next = move |(envelope, factor): &(Complex64, Complex64)| {
        Some((envelope * factor, factor * (decay * decay)))
    };
    let lags = std::iter::successors(Some((Complex64::from(moments.power), first_factor)), next);
    lags.map(|(envelope, _)| envelope).take(axis.bins)
}
