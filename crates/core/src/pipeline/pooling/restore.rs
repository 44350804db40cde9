//! The moments that a pool's echo had before the clutter filter.
//!
//! Of rain near zero Doppler a wide filter leaves two flanks, whose own moments are those of an echo several
//! times weaker and twice as wide. A fit that starts there can settle on such an echo. So a Gaussian is first
//! fitted through the filter, which is cheap enough to be iterated until it converges.

use nalgebra::{Matrix3, Vector3};
use num_complex::Complex64;

use crate::estimate::{MODEL_FLOOR, Pooled};
use crate::signal::Axis;
use crate::signal::moments::Moments;
use crate::simd::{Simd, SimdBase, f32x8, load, vectorised};

/// A filter whose gain is within this of 1 across an echo changes its power by less than the sampling error.
const SLIGHT_CHANGE: f32 = 0.05;
/// Lags are dropped once they can change no bin by a tenth of the model's floor.
const NEGLIGIBLE_LAG: f64 = 0.1 * MODEL_FLOOR as f64;
/// A step changes ln power, ln variance and the mean over the width by at most this together, which is as far as
/// the spectrum is linear in them.
const LONGEST_STEP: f64 = 1.0;
/// A step this short is within the sampling error of a pool.
const CONVERGED: f64 = 0.1;
/// Most fits need three or four steps, and those of narrow rain that is all but hidden need up to this many.
const MOST_STEPS: usize = 20;

/// Whether the filter has cut into the echo of `pool`, and not only into the noise beside it.
pub(super) fn is_cut(pool: &Pooled) -> bool {
    let mut total = 0.0;
    let mut changed = 0.0;
    for (power, gain) in pool.power.iter().zip(pool.response.gain()) {
        let echo = power - gain * pool.noise;
        total += echo;
        // Beside the gap of a wide filter the gain overshoots 1.
        changed += (1.0 - gain).abs() * echo;
    }
    changed > SLIGHT_CHANGE * total
}

/// Scratch for the real and the imaginary part of each lag of a Gaussian and of its slopes.
#[derive(Default)]
pub(super) struct Restorer {
    lags: Vec<[f32; 3]>,
}

impl Restorer {
    /// The moments of the Gaussian echo that explains `pool` best, or `None` if the pool does not fix them.
    pub fn moments(&mut self, axis: Axis, pool: &Pooled) -> Option<Moments> {
        let mut echo = pool.start;
        for _ in 0..MOST_STEPS {
            self.set_lags(axis, echo);
            let (score, information) = vectorised!(simd => self.score(simd, pool));
            let step = information.cholesky()?.solve(&score);
            let length = step.norm();
            let step = step * (LONGEST_STEP / length).min(1.0);
            echo = Moments {
                power: echo.power * step.x.exp(),
                velocity: echo.velocity + step.y * echo.variance.sqrt(),
                variance: echo.variance * step.z.exp(),
            };
            if length < CONVERGED {
                return Some(echo);
            }
        }
        None
    }

    /// Sets the lags of `echo`, which are their own slopes by ln power, and their slopes by the mean over the
    /// width and by ln variance.
    fn set_lags(&mut self, axis: Axis, echo: Moments) {
        let spread = axis.zeta * echo.variance.sqrt();
        let decay = (-0.5 * spread * spread).exp();
        let mut factor = Complex64::from_polar(decay, -axis.zeta * echo.velocity);
        let mut value = Complex64::from(echo.power);
        self.lags.clear();
        for lag in 0..axis.bins {
            let time = spread * lag as f64;
            let slopes = [value, value * Complex64::new(0.0, -time), value * (-0.5 * time * time)];
            self.lags.push(slopes.map(|slope| slope.re as f32));
            self.lags.push(slopes.map(|slope| slope.im as f32));
            if value.norm_sqr() < NEGLIGIBLE_LAG * NEGLIGIBLE_LAG {
                break;
            }
            value *= factor;
            factor *= decay * decay;
        }
    }

    /// The gradient of the periodogram likelihood by those three parameters, and its Fisher matrix.
    #[inline(always)]
    fn score<S: Simd>(&self, simd: S, pool: &Pooled) -> (Vector3<f64>, Matrix3<f64>) {
        let zero = f32x8::splat(simd, 0.0);
        let mut score = [zero; 3];
        let mut information = [[zero; 3]; 3];
        for first in (0..pool.power.len()).step_by(16) {
            let spectra = pool.response.apply(simd, &self.lags, first);
            for (half, at) in [first, first + 8].into_iter().enumerate() {
                let slopes = spectra.map(|spectrum| spectrum[half]);
                let power: f32x8<S> = load(simd, pool.power, at);
                let weight: f32x8<S> = load(simd, pool.weight, at);
                let gain: f32x8<S> = load(simd, pool.response.gain(), at);
                let expected = slopes[0].max(0.0) + gain * pool.noise;
                let scatter = expected + MODEL_FLOOR;
                let weight = weight / (scatter * scatter);
                for row in 0..3 {
                    let slope = slopes[row] * weight;
                    score[row] += slope * (power - expected);
                    for column in 0..3 {
                        information[row][column] += slope * slopes[column];
                    }
                }
            }
        }
        let score = Vector3::from_fn(|row, _| score[row].reduce_sum().into());
        let information = Matrix3::from_fn(|row, column| information[row][column].reduce_sum().into());
        (score, information)
    }
}
