//! The fixed diameters at which integrals over the drops are taken.

use std::f64::consts::TAU;

use crate::physics::{ATLAS_DEFICIT, ATLAS_RATE, DropScattering, Scattering, fall_speed};
use crate::signal::Axis;

/// The integrals span these diameters, mm. The top is far past real drops because the paper's
/// gamma distribution has no largest drop.
const SMALLEST: f64 = 0.03;
const LARGEST: f64 = 32.0;
/// Nodes per e-fold of diameter: a step below the width in ln D of the narrowest gamma that is fitted.
const PER_E_FOLD: f64 = 5.5;

/// A quadrature rule over diameter that is right at every lag.
///
/// The paper's Gauss-Laguerre rule fails at long lags, where exp(j zeta q v(D)) turns faster than
/// its nodes follow. This is the trapezoidal rule, which converges geometrically for a smooth
/// integrand, in a variable u(D) that advances by more than one per turn of the longest lag's phase.
#[derive(Debug, Clone, Default)]
pub(crate) struct Nodes {
    /// mm.
    pub diameter: Vec<f64>,
    pub ln_diameter: Vec<f64>,
    /// Fall speed at sea level, m/s.
    pub speed: Vec<f64>,
    /// The logarithm of the node's share of diameter times one drop's reflectivity.
    pub ln_weight: Vec<f64>,
}

impl Nodes {
    /// Nodes for every lag of `axis` at any beam scale up to `scale`.
    pub fn new(axis: Axis, scale: f64, scattering: DropScattering) -> Self {
        let per_speed = 1.1 * axis.zeta * axis.bins as f64 * scale / TAU;
        // Mie backscatter swings once per half wavelength of diameter or so.
        let per_diameter =
            if scattering.law == Scattering::Mie { (scattering.frequency / 12e9).min(20.0) } else { 0.0 };
        let position = |d: f64| PER_E_FOLD * d.ln() + per_speed * fall_speed(d) + per_diameter * d;
        let pace = |d: f64| {
            PER_E_FOLD / d + per_speed * ATLAS_DEFICIT * ATLAS_RATE * (-ATLAS_RATE * d).exp() + per_diameter
        };
        let mut nodes = Self::default();
        let mut diameter = SMALLEST;
        while diameter < LARGEST {
            nodes.diameter.push(diameter);
            nodes.ln_diameter.push(diameter.ln());
            nodes.speed.push(fall_speed(diameter));
            nodes.ln_weight.push((scattering.reflectivity(diameter) / pace(diameter)).ln());
            // u(D) is concave, so Newton's method closes in on the next node from below.
            let target = position(diameter) + 1.0;
            for _ in 0..8 {
                diameter += (target - position(diameter)) / pace(diameter);
            }
        }
        nodes
    }
}
