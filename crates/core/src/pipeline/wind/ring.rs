//! The wind of one layer, from its radial component round the circle of a PPI.

use nalgebra::{Matrix3, Vector3};

use crate::signal::Axis;
use crate::statistics::median;

/// Fewer rays than this with rain do not fix a wind.
const FEWEST_RAYS: usize = 12;
/// Neighbouring rays share gusts, so no sweep counts for more independent rays than one per this many degrees.
const GUST_ANGLE: f64 = 10.0;
/// The rays must tell the constant from the sinusoid: its error may be at most this many times what
/// a full circle gives. A sector passes from about 140 degrees on.
const MOST_INFLATION: f64 = 6.0;
/// The strongest horizontal wind that is searched for, m/s.
const STRONGEST: f64 = 70.0;

/// One ray's mean over a layer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spoke {
    /// The beam's eastward and northward parts, and 1.
    pub direction: Vector3<f64>,
    /// The radial wind, in any alias, m/s.
    pub wind: f64,
}

/// The wind that a layer's spokes share.
#[derive(Debug, Clone, Copy)]
pub(super) struct Sinusoid {
    /// Eastward, northward, and the radial part that is the same in every direction, m/s.
    pub wind: Vector3<f64>,
    /// Their covariance, per unit of variance of a gate's departure from them.
    pub leverage: Matrix3<f64>,
}

/// Fits `spokes`, which are `step` degrees apart where none is missing, whatever their aliasing.
/// `None` if they are too few, cover too little of the circle, or follow no one wind.
pub(super) fn fit(spokes: &[Spoke], step: f64, axis: Axis) -> Option<Sinusoid> {
    let normal: Matrix3<f64> = spokes.iter().map(|spoke| spoke.direction * spoke.direction.transpose()).sum();
    let inverse = normal.try_inverse().filter(|_| spokes.len() >= FEWEST_RAYS)?;
    if !(0.0..MOST_INFLATION.powi(2)).contains(&(inverse[(2, 2)] * spokes.len() as f64)) {
        return None;
    }
    let settle = |start: Vector3<f64>| refine(spokes, start, axis);
    let is_tight = |(wind, scatter): &(Vector3<f64>, f64)| {
        *scatter < 0.25 * axis.nyquist() && wind.xy().norm() < STRONGEST
    };
    let quick = from_differences(spokes, step, axis)
        .and_then(settle)
        .filter(|fit| is_tight(fit) && fit.1 < 0.1 * axis.nyquist());
    let (mut wind, _) = quick.or_else(|| settle(from_search(spokes, axis)).filter(is_tight))?;
    wind[2] = axis.fold(wind[2]);
    Some(Sinusoid { wind, leverage: inverse * (GUST_ANGLE / step).max(1.0) })
}

/// A first wind from the change between neighbouring rays, which aliasing does not touch.
fn from_differences(spokes: &[Spoke], step: f64, axis: Axis) -> Option<Vector3<f64>> {
    let (mut normal, mut right) = (nalgebra::Matrix2::zeros(), nalgebra::Vector2::zeros());
    for pair in spokes.windows(2) {
        let change = (pair[1].direction - pair[0].direction).xy();
        if change.norm() < 2.5 * step.to_radians() {
            normal += change * change.transpose();
            right += change * axis.fold(pair[1].wind - pair[0].wind);
        }
    }
    Some((normal.try_inverse()? * right).push(0.0))
}

/// A first wind from a search over all winds, for the one that leaves the spokes most in phase.
fn from_search(spokes: &[Spoke], axis: Axis) -> Vector3<f64> {
    let step = (0.4 * axis.nyquist()).max(1.0);
    let count = (STRONGEST / step) as i32;
    let few = || spokes.iter().step_by(spokes.len().div_ceil(48));
    let winds = (-count..=count).flat_map(|east| {
        (-count..=count).map(move |north| Vector3::new(east.into(), north.into(), 0.0) * step)
    });
    let mismatch = |wind: &Vector3<f64>| {
        few().map(|spoke| axis.fold(spoke.wind - spoke.direction.dot(wind)).abs()).sum::<f64>()
    };
    winds
        .map(|wind| (mismatch(&wind), wind))
        .min_by(|a, b| a.0.total_cmp(&b.0))
        .map_or_else(Vector3::zeros, |best| best.1)
}

/// Least squares on the nearest aliases, with little weight on spokes that stand out. Returns the wind and a robust scatter.
fn refine(spokes: &[Spoke], mut wind: Vector3<f64>, axis: Axis) -> Option<(Vector3<f64>, f64)> {
    let phase =
        |spoke: &Spoke| num_complex::Complex64::cis(axis.zeta * (spoke.wind - spoke.direction.dot(&wind)));
    wind[2] += spokes.iter().map(phase).sum::<num_complex::Complex64>().arg() / axis.zeta;
    let mut scatter = 0.0;
    for _ in 0..6 {
        let residual = |spoke: &Spoke| axis.fold(spoke.wind - spoke.direction.dot(&wind));
        scatter = (1.48 * median(spokes.iter().map(|spoke| residual(spoke).abs()))?).max(0.01);
        let (mut normal, mut right) = (Matrix3::zeros(), Vector3::zeros());
        for spoke in spokes {
            let weight = 1.0 / (1.0 + (residual(spoke) / (2.5 * scatter)).powi(2));
            normal += spoke.direction * spoke.direction.transpose() * weight;
            right += spoke.direction * (weight * residual(spoke));
        }
        wind += normal.try_inverse()? * right;
    }
    Some((wind, scatter))
}
