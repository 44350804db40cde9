//! The VAD fit of one layer, for any set of beams (Browning and Wexler 1968).
//!
//! Radial winds are fitted by a horizontal wind, its deformation, and a constant that projects like a vertical wind.
//! A full circle fixes them all, a vertical beam the constant, and a fixed slant beam only their sum.

use std::collections::BTreeSet;

use nalgebra::{Matrix5, Vector5};

use super::regression::{ANY_WIND, Fit, Regression};
use super::ring;
use crate::pipeline::setup::volume::LinearWind;

/// The parameters, in the order of [`design`].
pub(super) const EASTWARD: usize = 0;
pub(super) const NORTHWARD: usize = 1;
pub(super) const CONSTANT: usize = 2;
pub(super) const STRETCHING: usize = 3;
pub(super) const SHEARING: usize = 4;
/// A level beam is taken to rise by this much, so that the constant always projects.
const LEAST_SINE: f64 = 0.02;

/// One gate's unfolded wind.
#[derive(Debug, Clone, Copy)]
pub(super) struct WindSample {
    pub height: f64,
    pub linear_wind: LinearWind,
    /// m/s, and the variance of its error.
    pub wind: f64,
    pub variance: f64,
    /// V_T, m/s.
    pub fall: f64,
    /// Samples with the same number share their gust.
    pub patch: i64,
    pub ray: usize,
    pub gate: usize,
    pub time: f64,
    pub is_rain: bool,
}

/// What a unit of each parameter adds to the radial wind.
pub(super) fn design(at: &LinearWind) -> Vector5<f64> {
    let up = at.direction.z.abs().max(LEAST_SINE).copysign(at.direction.z);
    Vector5::new(at.direction.x, at.direction.y, up, at.per_deformation.x, at.per_deformation.y)
}

/// The fit of one layer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Layer {
    /// Means over its samples.
    pub time: f64,
    pub height: f64,
    pub sine: f64,
    pub per_divergence: f64,
    pub fall: f64,
    pub error_variance: f64,
    pub count: usize,
    pub is_rain: bool,
    /// The beams go far enough round to give both horizontal components.
    pub is_ring: bool,
    /// The variance of the samples about the fit, m^2/s^2.
    pub scatter: f64,
    pub parameters: Vector5<f64>,
    pub covariance: Matrix5<f64>,
}

impl Layer {
    /// Fits the rain among `samples`, or the rest if there is more of that. Deformation has the standard deviation
    /// `any_deformation` beforehand, 1/s.
    pub fn fit(samples: &[WindSample], any_deformation: f64) -> Option<Self> {
        let is_rain = 2 * samples.iter().filter(|sample| sample.is_rain).count() >= samples.len();
        let samples: Vec<&WindSample> = samples.iter().filter(|sample| sample.is_rain == is_rain).collect();
        let patches = samples.iter().map(|sample| sample.patch).collect::<BTreeSet<_>>().len() as f64;
        let prior_sds = Vector5::new(ANY_WIND, ANY_WIND, ANY_WIND, any_deformation, any_deformation);
        let (designs, winds): (Vec<_>, Vec<_>) =
            samples.iter().map(|sample| (design(&sample.linear_wind), sample.wind)).unzip();
        let regression = Regression { designs: &designs, winds: &winds, patches, prior_sds };
        let Fit { parameters, covariance, scatter, .. } =
            regression.fit(Vector5::zeros(), |residual| residual)?;

        let mean = |value: fn(&WindSample) -> f64| {
            samples.iter().map(|sample| value(sample)).sum::<f64>() / samples.len() as f64
        };
        let rays: BTreeSet<usize> = samples.iter().map(|sample| sample.ray).collect();
        let level_designs = samples.iter().map(|sample| sample.linear_wind.direction.xy().push(1.0));
        Some(Self {
            time: mean(|sample| sample.time),
            height: mean(|sample| sample.height),
            sine: mean(|sample| design(&sample.linear_wind)[CONSTANT]),
            per_divergence: mean(|sample| sample.linear_wind.per_divergence),
            fall: mean(|sample| sample.fall),
            error_variance: mean(|sample| sample.variance),
            count: samples.len(),
            is_rain,
            is_ring: ring::is_wide_enough(rays.len(), level_designs),
            scatter,
            parameters,
            covariance,
        })
    }

    pub fn sd(&self, parameter: usize) -> f64 {
        self.covariance[(parameter, parameter)].sqrt()
    }
}
