//! Scattering and extinction by water spheres.

use std::f64::consts::PI;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

/// m/s.
pub const SPEED_OF_LIGHT: f64 = 299_792_458.0;
/// Drops are taken to be this warm, in degrees Celsius.
const TEMPERATURE: f64 = 10.0;

/// The law that gives a drop's backscatter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Scattering {
    /// The sixth power of the diameter
    Rayleigh,
    /// Mie spheres of water at 10 C
    Mie,
}

impl Scattering {
    /// What one drop of `diameter` mm adds to the equivalent reflectivity at `frequency` Hz, in mm^6.
    pub fn reflectivity(self, diameter: f64, frequency: f64) -> f64 {
        match self {
            Self::Rayleigh => diameter.powi(6),
            Self::Mie => {
                let permittivity = water_permittivity(frequency);
                let dielectric_factor = ((permittivity - 1.0) / (permittivity + 2.0)).norm_sqr();
                let wavelength = 1e3 * SPEED_OF_LIGHT / frequency;
                mie(diameter, frequency).backscatter * wavelength.powi(4) / (PI.powi(5) * dielectric_factor)
            }
        }
    }
}

/// Cross-sections of one drop, mm^2.
#[derive(Debug, Clone, Copy)]
pub struct CrossSections {
    /// Radar backscatter.
    pub backscatter: f64,
    /// Absorption plus scattering.
    pub extinction: f64,
}

/// Relative permittivity of water at 10 C and `frequency` Hz: the double Debye model of Liebe et al. 1991.
pub fn water_permittivity(frequency: f64) -> Complex64 {
    let theta = 300.0 / (TEMPERATURE + 273.15) - 1.0;
    let still = 77.66 + 103.3 * theta;
    let (middle, optical) = (0.0671 * still, 3.52);
    let first = 1e9 * (20.2 - 146.4 * theta + 316.0 * theta * theta);
    let relaxation = |step: f64, corner: f64| step / Complex64::new(1.0, -frequency / corner);
    relaxation(still - middle, first) + relaxation(middle - optical, 39.8 * first) + optical
}

/// Mie cross-sections of a water sphere of `diameter` mm at `frequency` Hz.
pub fn mie(diameter: f64, frequency: f64) -> CrossSections {
    let size = PI * diameter * frequency / (1e3 * SPEED_OF_LIGHT);
    let index = water_permittivity(frequency).sqrt();
    let inner = index * size;
    let terms = (size + 4.0 * size.cbrt() + 2.0) as usize;

    // The logarithmic derivative is stable only when run downward from well past the last term.
    let top = terms.max(inner.norm() as usize) + 16;
    let mut derivative = vec![Complex64::ZERO; top + 1];
    for n in (1..=top).rev() {
        let ratio = n as f64 / inner;
        derivative[n - 1] = ratio - 1.0 / (derivative[n] + ratio);
    }

    // Riccati-Bessel functions psi - j chi of orders n - 2 and n - 1.
    let mut older = Complex64::new(size.cos(), size.sin());
    let mut old = Complex64::new(size.sin(), -size.cos());
    let (mut back, mut extinction) = (Complex64::ZERO, 0.0);
    for (n, &slope) in derivative.iter().enumerate().take(terms + 1).skip(1) {
        let order = n as f64;
        let new = old * (2.0 * order - 1.0) / size - older;
        let coefficient = |factor: Complex64| (factor * new.re - old.re) / (factor * new - old);
        let electric = coefficient(slope / index + order / size);
        let magnetic = coefficient(slope * index + order / size);
        let weight = 2.0 * order + 1.0;
        back += (electric - magnetic) * if n % 2 == 0 { weight } else { -weight };
        extinction += weight * (electric + magnetic).re;
        (older, old) = (old, new);
    }
    let scale = PI * (0.5 * diameter / size).powi(2);
    CrossSections { backscatter: scale * back.norm_sqr(), extinction: 2.0 * scale * extinction }
}
