//! The VAD sinusoid of one layer of a PPI, found whatever the aliasing.

use nalgebra::{Matrix2, Matrix3, Vector2, Vector3};
use num_complex::Complex64;

use super::regression::{ANY_WIND, Regression};
use crate::signal::Axis;

/// Fewer rays than this with an echo do not fix a wind.
const FEWEST_RAYS: usize = 12;
/// The rays must tell the constant from the sinusoid: its error may be at most this many times what
/// a full circle gives. A sector passes from about 140 degrees on.
const MOST_INFLATION: f64 = 6.0;
/// The strongest horizontal wind that is searched for, m/s.
const STRONGEST: f64 = 70.0;
/// The search takes steps of this share of the Nyquist velocity, at least this many m/s, on this many rays.
const SEARCH_SHARE: f64 = 0.4;
const LEAST_SEARCH_STEP: f64 = 1.0;
const SEARCH_RAYS: usize = 48;
/// A fit is accepted if it scatters by less than this share of the Nyquist velocity, and without a search if
/// by less than this.
const MOST_SCATTER: f64 = 0.25;
const SURE_SCATTER: f64 = 0.1;
/// Rays are neighbours if they are less than this many steps apart.
const NEIGHBOUR_STEPS: f64 = 2.5;

/// One ray's mean over a layer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spoke {
    /// The beam's eastward and northward parts, and 1.
    pub direction: Vector3<f64>,
    /// The radial wind, in any alias, m/s.
    pub wind: f64,
}

impl Spoke {
    /// From the nearest alias.
    fn residual(&self, wind: &Vector3<f64>, axis: Axis) -> f64 {
        axis.fold(self.wind - self.direction.dot(wind))
    }
}

/// Whether this many `rays`, with samples in these [`Spoke::direction`]s, give both horizontal components.
pub(super) fn is_wide_enough(rays: usize, directions: impl ExactSizeIterator<Item = Vector3<f64>>) -> bool {
    let count = directions.len() as f64;
    let normal: Matrix3<f64> = directions.map(|direction| direction * direction.transpose()).sum();
    let inflation = normal.try_inverse().map(|inverse| inverse.m33 * count);
    rays >= FEWEST_RAYS
        && inflation.is_some_and(|inflation| (0.0..MOST_INFLATION.powi(2)).contains(&inflation))
}

/// The eastward and northward wind, and the radial part that is the same in every direction, m/s, of `spokes`
/// that are `step` degrees apart where none is missing. `None` if they are too few, cover too little of the
/// circle, or follow no one wind.
pub(super) fn fit(spokes: &[Spoke], step: f64, axis: Axis) -> Option<Vector3<f64>> {
    if !is_wide_enough(spokes.len(), spokes.iter().map(|spoke| spoke.direction)) {
        return None;
    }
    let settle = |start: Vector3<f64>, most_scatter: f64| {
        let (wind, scatter) = refine(spokes, start, axis)?;
        (scatter < most_scatter * axis.nyquist() && wind.xy().norm() < STRONGEST).then_some(wind)
    };
    let quick = from_differences(spokes, step, axis).and_then(|start| settle(start, SURE_SCATTER));
    let wind = quick.or_else(|| settle(from_search(spokes, axis), MOST_SCATTER))?;
    Some(wind.xy().push(axis.fold(wind.z)))
}

/// A first wind from the change between neighbouring rays, which aliasing does not touch.
fn from_differences(spokes: &[Spoke], step: f64, axis: Axis) -> Option<Vector3<f64>> {
    let mut normal = Matrix2::zeros();
    let mut right = Vector2::zeros();
    for (spoke, next) in spokes.iter().zip(&spokes[1..]) {
        let change = (next.direction - spoke.direction).xy();
        if change.norm() < NEIGHBOUR_STEPS * step.to_radians() {
            normal += change * change.transpose();
            right += change * axis.fold(next.wind - spoke.wind);
        }
    }
    Some((normal.try_inverse()? * right).push(0.0))
}

/// A first wind from a search over all winds, for the one that leaves the spokes most in phase.
fn from_search(spokes: &[Spoke], axis: Axis) -> Vector3<f64> {
    let step = (SEARCH_SHARE * axis.nyquist()).max(LEAST_SEARCH_STEP);
    let count = (STRONGEST / step) as i32;
    let few = || spokes.iter().step_by(spokes.len().div_ceil(SEARCH_RAYS));
    let winds = (-count..=count).flat_map(|east| {
        (-count..=count).map(move |north| Vector3::new(east.into(), north.into(), 0.0) * step)
    });
    let mismatch = |wind: &Vector3<f64>| few().map(|spoke| spoke.residual(wind, axis).abs()).sum::<f64>();
    let best = winds.map(|wind| (mismatch(&wind), wind)).min_by(|(a, _), (b, _)| a.total_cmp(b));
    best.map_or_else(Vector3::zeros, |(_, wind)| wind)
}

/// The fit to the nearest aliases. Returns the wind and a robust scatter.
fn refine(spokes: &[Spoke], mut wind: Vector3<f64>, axis: Axis) -> Option<(Vector3<f64>, f64)> {
    let phase: Complex64 =
        spokes.iter().map(|spoke| Complex64::cis(axis.zeta * spoke.residual(&wind, axis))).sum();
    wind.z += phase.arg() / axis.zeta;
    let (designs, winds): (Vec<_>, Vec<_>) = spokes.iter().map(|spoke| (spoke.direction, spoke.wind)).unzip();
    let regression = Regression {
        designs: &designs,
        winds: &winds,
        patches: spokes.len() as f64,
        prior_sds: Vector3::repeat(ANY_WIND),
    };
    let fit = regression.fit(wind, |residual| axis.fold(residual))?;
    Some((fit.parameters, fit.robust_sd))
}
