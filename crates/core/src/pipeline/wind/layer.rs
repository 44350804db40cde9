//! The VAD fit of one layer, for any set of beams (theory.md, equation 8).
//!
//! Radial winds are fitted by a horizontal wind and a constant, which projects like a vertical wind. A full
//! circle fixes all three, a vertical beam the constant, and a fixed slant beam only their sum.

use std::collections::BTreeSet;

use nalgebra::{Matrix2, Matrix3, Vector2, Vector3};

use super::ring;
use crate::pipeline::setup::volume::Direction;
use crate::statistics::{SD_PER_MAD, median};

/// The standard deviation of each horizontal component where the beams do not show it, m/s.
const HORIZONTAL_WIND: f64 = 15.0;
/// The same for the constant, only to keep the robust fit defined.
const ANY_CONSTANT: f64 = 5.0;
/// A level beam is taken to rise by this much, so that the constant always projects.
const LEAST_SINE: f64 = 0.02;
/// A few gates do not show how they scatter, so one more patch with this scatter in m/s is counted.
const USUAL_SCATTER: f64 = 0.7;
/// A gate this many robust standard deviations from the fit has half the weight. Refitting this often settles them.
const OUTLIER: f64 = 2.5;
const REFITS: usize = 4;
/// The least robust standard deviation, m/s.
const LEAST_SCATTER: f64 = 0.05;

/// One gate's unfolded wind.
#[derive(Debug, Clone, Copy)]
pub(super) struct WindSample {
    pub time: f64,
    pub height: f64,
    pub direction: Direction,
    /// m/s, and the variance of its error.
    pub wind: f64,
    pub variance: f64,
    /// V_T, m/s.
    pub fall: f64,
    /// Samples with the same number share their gust.
    pub patch: i64,
    pub ray: usize,
    pub is_rain: bool,
}

/// What a unit of the eastward wind, the northward wind and the constant adds to the radial wind.
pub(super) fn design(direction: Direction) -> Vector3<f64> {
    Vector3::new(direction.east, direction.north, direction.up.abs().max(LEAST_SINE).copysign(direction.up))
}

/// The fit of one layer, with the constant left open.
#[derive(Debug, Clone, Copy)]
pub(super) struct LayerFit {
    /// Means over its samples.
    pub height: f64,
    pub sine: f64,
    pub fall: f64,
    pub error_variance: f64,
    pub count: usize,
    pub is_rain: bool,
    /// The beams go far enough round to give both horizontal components.
    pub is_ring: bool,
    /// The variance of the samples about the fit, m^2/s^2.
    pub scatter: f64,
    /// The horizontal wind if the constant is 0, what a unit of the constant takes from it, and its covariance.
    pub horizontal: Vector2<f64>,
    pub horizontal_per_constant: Vector2<f64>,
    pub horizontal_covariance: Matrix2<f64>,
    /// The Fisher information on the constant with the horizontal wind integrated out, and that times the constant.
    pub information: f64,
    pub weighted_constant: f64,
}

impl LayerFit {
    /// Fits the rain among `samples`, or the snow if there is more of that.
    pub fn new(samples: &[WindSample]) -> Option<Self> {
        let is_rain = 2 * samples.iter().filter(|sample| sample.is_rain).count() >= samples.len();
        let samples: Vec<&WindSample> = samples.iter().filter(|sample| sample.is_rain == is_rain).collect();
        let count = samples.len() as f64;
        let patches = samples.iter().map(|sample| sample.patch).collect::<BTreeSet<_>>().len() as f64;
        let mean = |value: &dyn Fn(&WindSample) -> f64| {
            samples.iter().map(|sample| value(sample)).sum::<f64>() / count
        };
        let residual =
            |sample: &WindSample, wind: &Vector3<f64>| sample.wind - design(sample.direction).dot(wind);

        let mut weights = vec![1.0; samples.len()];
        let mut scatter = USUAL_SCATTER.powi(2);
        let mut information = Matrix3::zeros();
        let mut weighted_wind = Vector3::zeros();
        for _ in 0..=REFITS {
            let precision = patches / (weights.iter().sum::<f64>() * scatter);
            information = Matrix3::from_diagonal(&Vector3::new(1.0, 1.0, 0.0)) / HORIZONTAL_WIND.powi(2);
            weighted_wind = Vector3::zeros();
            for (sample, weight) in samples.iter().zip(&weights) {
                let design = design(sample.direction);
                information += design * design.transpose() * (weight * precision);
                weighted_wind += design * (weight * precision * sample.wind);
            }
            let bounded = information + Matrix3::from_diagonal(&Vector3::z()) / ANY_CONSTANT.powi(2);
            let wind = bounded.try_inverse()? * weighted_wind;
            let robust_sd = (SD_PER_MAD
                * median(samples.iter().map(|sample| residual(sample, &wind).abs()))?)
            .max(LEAST_SCATTER);
            for (sample, weight) in samples.iter().zip(&mut weights) {
                *weight = 1.0 / (1.0 + (residual(sample, &wind) / (OUTLIER * robust_sd)).powi(2));
            }
            scatter = ((patches - 1.0) * robust_sd.powi(2) + USUAL_SCATTER.powi(2)) / patches;
        }

        let horizontal_covariance = information.fixed_view::<2, 2>(0, 0).into_owned().try_inverse()?;
        let coupling: Vector2<f64> = information.column(2).xy();
        let horizontal = horizontal_covariance * weighted_wind.xy();
        let horizontal_per_constant = horizontal_covariance * coupling;
        let rays: BTreeSet<usize> = samples.iter().map(|sample| sample.ray).collect();
        let level_designs = samples.iter().map(|sample| design(sample.direction).xy().push(1.0));
        Some(Self {
            height: mean(&|sample| sample.height),
            sine: mean(&|sample| design(sample.direction).z),
            fall: mean(&|sample| sample.fall),
            error_variance: mean(&|sample| sample.variance),
            count: samples.len(),
            is_rain,
            is_ring: ring::is_wide_enough(rays.len(), level_designs),
            scatter,
            horizontal,
            horizontal_per_constant,
            horizontal_covariance,
            information: (information.m33 - coupling.dot(&horizontal_per_constant)).max(0.0),
            weighted_constant: weighted_wind.z - coupling.dot(&horizontal),
        })
    }
}
