//! The peak of cloud droplets or clear air, which lies at the air's own velocity (theory.md, equation 7).

use nalgebra::{Matrix3, Vector3};

use super::compare::LEAST_INFORMATION;
use super::expected::ExpectedSpectrum;
use super::problem::{FallConstraint, PosteriorProblem};
use crate::estimate::rain::BeamKernels;
use crate::estimate::{MODEL_FLOOR, Pooled};
use crate::signal::moments::Moments;

/// A peak is looked for where the spectrum stands this many standard deviations above the fit of rain alone,
const SIGNIFICANCE: f32 = 3.5;
/// over this width in m/s: that of a peak in ordinary turbulence.
const SEARCH_WIDTH: f64 = 0.6;
/// It lies between these fall speeds from the rain's mean Doppler, m/s.
const SLOWEST_RAIN: f64 = 1.0;
const FASTEST_RAIN: f64 = 10.0;
/// Gauss-Newton steps in one fit of the peak.
const STEPS: usize = 4;
/// The slopes hold for steps of this much in ln power, one width in the mean, and these shares of the variance.
const MOST_LN_POWER_STEP: f64 = 1.5;
const MOST_NARROWING: f64 = 0.6;
const MOST_WIDENING: f64 = 1.5;
/// A peak wider than this, m/s, cannot be told from small drops.
const WIDEST: f64 = 1.0;
/// A peak whose power is less certain than this, as a standard deviation of its logarithm, is not there.
const MOST_POWER_SD: f32 = 0.35;
/// A peak that stands still is ground clutter, unless it is wider than this many m/s or bins and the beam is steep
/// enough for still air to be ordinary.
const CLUTTER_WIDTH: f64 = 0.13;
const CLUTTER_BINS: f64 = 0.5;
const STEEP_SCALE: f64 = 0.95;

/// A Gaussian peak beside the rain.
#[derive(Default)]
pub(super) struct AirEcho {
    pub spectrum: ExpectedSpectrum,
    /// The variance of the logarithm of its power.
    ln_power_variance: f32,
    /// The variance of its mean, m^2/s^2.
    pub velocity_variance: f32,
    /// The variance of its variance, m^4/s^4.
    pub variance_variance: f32,
}

/// A first guess at a peak on the slow side of the rain, whose fitted `signal` has its mean at `velocity`.
pub(super) fn search(kernels: BeamKernels, pool: &Pooled, signal: &[f32], velocity: f64) -> Option<Moments> {
    let axis = kernels.axis;
    let bin_at = |fall: f64| ((velocity + fall * kernels.scale) / axis.step()).round() as isize;
    let wrap = |bin: isize| bin.rem_euclid(axis.bins as isize) as usize;
    let width = ((SEARCH_WIDTH / axis.step()).round() as isize).max(1);
    let first = bin_at(SLOWEST_RAIN);
    let last = bin_at(FASTEST_RAIN).min(first + axis.bins as isize - width);
    let residual = |bin: isize| {
        let bin = wrap(bin);
        let measured = pool.power[bin] + MODEL_FLOOR;
        let expected = signal[bin].max(0.0) + pool.background(bin) + MODEL_FLOOR;
        2.0 * pool.weight[bin] * (measured - expected) / (measured + expected)
    };
    let mut sum: f32 = (first..first + width - 1).map(residual).sum();
    let mut highest = SIGNIFICANCE * (width as f32 / pool.precision).sqrt();
    let mut found = None;
    for start in first..=last {
        sum += residual(start + width - 1);
        if sum > highest {
            highest = sum;
            found = Some(start);
        }
        sum -= residual(start);
    }
    let bins = found.map(|start| start..start + width)?;
    let excess = |bin: isize| {
        f64::from(pool.power[wrap(bin)] - signal[wrap(bin)] - pool.background(wrap(bin))).max(0.0)
    };
    let total: f64 = bins.clone().map(excess).sum();
    let centre = bins.map(|bin| bin as f64 * excess(bin)).sum::<f64>() / total;
    (total > 0.0).then(|| Moments {
        power: total / axis.bins as f64,
        velocity: centre * axis.step(),
        variance: (0.5 * SEARCH_WIDTH).powi(2),
    })
}

impl AirEcho {
    pub fn moments(&self) -> Moments {
        self.spectrum.moments
    }

    /// Whether rain with this mean Doppler `velocity` can be falling through the air of the peak.
    pub fn lies_above(&self, kernels: BeamKernels, velocity: f64) -> bool {
        let separation = (self.moments().velocity - velocity).rem_euclid(2.0 * kernels.axis.nyquist());
        (SLOWEST_RAIN..FASTEST_RAIN).contains(&(separation / kernels.scale))
    }

    /// The V_T of rain whose mean Doppler is `velocity`, with this `variance`, in the air of the peak.
    pub fn fall_constraint(
        &self,
        problem: &PosteriorProblem,
        velocity: f64,
        variance: f32,
    ) -> FallConstraint {
        let scale = problem.beam.scale() as f32;
        let separation =
            (self.moments().velocity - velocity).rem_euclid(2.0 * problem.kernels.axis.nyquist());
        FallConstraint {
            mean: separation as f32 / scale,
            variance: (self.velocity_variance + variance) / (scale * scale),
        }
    }

    /// The moments of the rain beside the peak: those of its `fitted` spectrum, corrected by what that leaves
    /// over in the bins where the rain prevails.
    pub fn rain_moments(&self, kernels: BeamKernels, pool: &Pooled, fitted: &ExpectedSpectrum) -> Moments {
        let axis = kernels.axis;
        let mut power = fitted.moments.power;
        let mut first_moment = 0.0;
        for bin in (0..axis.bins).filter(|&bin| pool.weight[bin] > 0.0) {
            let rain = fitted.signal[bin].max(0.0);
            let expected = rain + self.spectrum.signal[bin].max(0.0) + pool.background(bin);
            let left_over = f64::from((pool.power[bin] - expected) * rain / expected) / axis.bins as f64;
            power += left_over;
            first_moment += left_over * axis.fold(bin as f64 * axis.step() - fitted.moments.velocity);
        }
        Moments { power, velocity: fitted.moments.velocity + first_moment / power, ..fitted.moments }
    }

    /// Fits the peak from `start`, beside the `rain`'s signal. Returns whether it is one that the air could give.
    pub fn fit(&mut self, kernels: BeamKernels, pool: &Pooled, rain: &[f32], start: Moments) -> bool {
        self.spectrum.set(kernels, pool.response, start, None);
        for _ in 0..STEPS {
            let Some(next) = self.step(pool, rain) else { return false };
            self.spectrum.set(kernels, pool.response, next, None);
        }
        let Moments { velocity, variance, .. } = self.moments();
        let step = kernels.axis.step();
        let is_narrow = variance.sqrt() < CLUTTER_WIDTH.max(CLUTTER_BINS * step);
        let is_clutter = kernels.axis.is_still(velocity) && (is_narrow || kernels.scale < STEEP_SCALE);
        variance.sqrt() < WIDEST && self.ln_power_variance.sqrt() < MOST_POWER_SD && !is_clutter
    }

    /// One step on the logarithms of the bins, no longer than the slopes can be believed.
    fn step(&mut self, pool: &Pooled, rain: &[f32]) -> Option<Moments> {
        let ExpectedSpectrum { moments, signal, by_mean, by_variance, .. } = &self.spectrum;
        let mut information = Matrix3::from_diagonal_element(LEAST_INFORMATION);
        let mut gradient = Vector3::zeros();
        for bin in 0..signal.len() {
            let measured = pool.power[bin] + MODEL_FLOOR;
            let expected = signal[bin].max(0.0) + rain[bin].max(0.0) + pool.background(bin) + MODEL_FLOOR;
            let slopes = Vector3::new(signal[bin], by_mean[bin], by_variance[bin]) / expected;
            let precision = pool.precision * pool.weight[bin];
            information += slopes * (slopes * precision).transpose();
            gradient += slopes * (precision * 2.0 * (measured - expected) / (measured + expected));
        }
        let covariance = information.try_inverse()?;
        let [ln_power_variance, velocity_variance, variance_variance] = covariance.diagonal().into();
        self.ln_power_variance = ln_power_variance;
        self.velocity_variance = velocity_variance;
        self.variance_variance = variance_variance;
        let [ln_power, velocity, variance]: [f64; 3] = (covariance * gradient).cast().into();
        let width = moments.variance.sqrt();
        (ln_power + velocity + variance).is_finite().then(|| Moments {
            power: moments.power * ln_power.clamp(-MOST_LN_POWER_STEP, MOST_LN_POWER_STEP).exp(),
            velocity: moments.velocity + velocity.clamp(-width, width),
            variance: moments.variance
                + variance.clamp(-MOST_NARROWING * moments.variance, MOST_WIDENING * moments.variance),
        })
    }
}
