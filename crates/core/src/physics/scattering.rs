//! Scattering and extinction by raindrops.

use std::f64::consts::PI;

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::fall::{fall_speed, measured_fall_speed};
use super::oblate::{SMALLEST_OBLATE, Spheroid, axis_ratio};

/// m/s.
pub const SPEED_OF_LIGHT: f64 = 299_792_458.0;
/// Drops are taken to be this warm unless the user says otherwise, in degrees Celsius.
pub(crate) const USUAL_TEMPERATURE: f64 = 10.0;

/// The axis ratios hold up to this many mm, and the T-matrix converges up to this circumference in wavelengths.
/// Drops beyond either are rare and faint, and are taken for spheres.
const LARGEST_OBLATE: f64 = 8.0;
const LARGEST_SIZE: f64 = 8.0;

/// The direction of the radar's electric field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Polarisation {
    /// Level, along the drops' long axis
    #[cfg_attr(feature = "clap", value(aliases = ["h", "H"]))]
    #[serde(alias = "h", alias = "H")]
    Horizontal,
    /// In the upright plane of the beam
    #[cfg_attr(feature = "clap", value(aliases = ["v", "V"]))]
    #[serde(alias = "v", alias = "V")]
    Vertical,
}

/// The law that gives a drop's backscatter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum Scattering {
    /// The sixth power of the diameter
    Rayleigh,
    /// Mie spheres of water
    Mie,
}

impl Scattering {
    /// What one drop of `diameter` mm and 10 C adds to the equivalent reflectivity at `frequency` Hz, in
    /// mm^6, for the |K|^2 of that same water.
    pub fn reflectivity(self, diameter: f64, frequency: f64) -> f64 {
        DropScattering::new(self, frequency, USUAL_TEMPERATURE, None).reflectivity(diameter)
    }
}

/// How drops of one temperature appear to one radar.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct DropScattering {
    pub law: Scattering,
    /// Hz.
    pub frequency: f64,
    /// Degrees Celsius.
    pub temperature: f64,
    /// The |K|^2 by which the radar turns backscatter into equivalent reflectivity.
    pub dielectric_factor: f64,
    /// For oblate drops that fall at measured speeds, in place of the spheres of `law` that fall by Atlas's.
    pub oblate: Option<Polarisation>,
}

/// What one drop does to a beam.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DropEcho {
    /// What it adds to the equivalent reflectivity, mm^6.
    pub reflectivity: f64,
    /// mm^2.
    pub extinction: f64,
}

impl DropScattering {
    /// Without a `dielectric_factor`, the radar is taken to assume that of the drops themselves.
    pub fn new(law: Scattering, frequency: f64, temperature: f64, dielectric_factor: Option<f64>) -> Self {
        let dielectric_factor = dielectric_factor.unwrap_or(dielectric_factor_at(frequency, temperature));
        Self { law, frequency, temperature, dielectric_factor, oblate: None }
    }

    /// Oblate drops, as a radar of this `polarisation` sees them.
    pub fn flattened(self, polarisation: Polarisation) -> Self {
        Self { law: Scattering::Mie, oblate: Some(polarisation), ..self }
    }

    /// The downward speed of a drop of `diameter` mm at sea level, m/s.
    pub fn fall_speed(&self, diameter: f64) -> f64 {
        if self.oblate.is_some() { measured_fall_speed(diameter) } else { fall_speed(diameter) }
    }

    /// What one drop of `diameter` mm does to beams at each of `elevations`, in degrees.
    pub fn echoes(&self, diameter: f64, elevations: &[f64]) -> Vec<DropEcho> {
        let wavenumber = 2.0 * PI * self.frequency / (1e3 * SPEED_OF_LIGHT);
        let size = 0.5 * diameter * wavenumber;
        let is_oblate = (SMALLEST_OBLATE..=LARGEST_OBLATE).contains(&diameter) && size < LARGEST_SIZE;
        let Some(polarisation) = self.oblate.filter(|_| is_oblate) else {
            let sphere =
                DropEcho { reflectivity: self.reflectivity(diameter), extinction: self.extinction(diameter) };
            return vec![sphere; elevations.len()];
        };
        let refractive_index = permittivity_at(self.frequency, self.temperature).sqrt();
        let drop = Spheroid { size, axis_ratio: axis_ratio(diameter), refractive_index };
        let echo = |sections: CrossSections| DropEcho {
            reflectivity: self.equivalent(sections.backscatter / wavenumber.powi(2)),
            extinction: sections.extinction / wavenumber.powi(2),
        };
        drop.cross_sections(elevations, polarisation).into_iter().map(echo).collect()
    }

    /// The equivalent reflectivity in mm^6 of a `backscatter` in mm^2.
    fn equivalent(&self, backscatter: f64) -> f64 {
        let wavelength = 1e3 * SPEED_OF_LIGHT / self.frequency;
        backscatter * wavelength.powi(4) / (PI.powi(5) * self.dielectric_factor)
    }

    /// What one sphere of `diameter` mm adds to the equivalent reflectivity, in mm^6.
    pub fn reflectivity(&self, diameter: f64) -> f64 {
        match self.law {
            Scattering::Rayleigh => {
                let own_factor = dielectric_factor_at(self.frequency, self.temperature);
                diameter.powi(6) * (own_factor / self.dielectric_factor)
            }
            Scattering::Mie => {
                self.equivalent(mie_at(diameter, self.frequency, self.temperature).backscatter)
            }
        }
    }

    /// The extinction cross-section of one sphere of `diameter` mm, in mm^2.
    pub fn extinction(&self, diameter: f64) -> f64 {
        mie_at(diameter, self.frequency, self.temperature).extinction
    }
}

/// |K|^2 of water at `frequency` Hz and `temperature` degrees Celsius.
fn dielectric_factor_at(frequency: f64, temperature: f64) -> f64 {
    let permittivity = permittivity_at(frequency, temperature);
    ((permittivity - 1.0) / (permittivity + 2.0)).norm_sqr()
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
    permittivity_at(frequency, USUAL_TEMPERATURE)
}

/// The same at `temperature` degrees Celsius.
pub(crate) fn permittivity_at(frequency: f64, temperature: f64) -> Complex64 {
    let theta = 300.0 / (temperature + 273.15) - 1.0;
    let still = 77.66 + 103.3 * theta;
    let middle = 0.0671 * still;
    let optical = 3.52;
    let first = 1e9 * (20.2 - 146.4 * theta + 316.0 * theta * theta);
    let relaxation = |step: f64, corner: f64| step / Complex64::new(1.0, -frequency / corner);
    relaxation(still - middle, first) + relaxation(middle - optical, 39.8 * first) + optical
}

/// Mie cross-sections of a water sphere of `diameter` mm and 10 C at `frequency` Hz.
pub fn mie(diameter: f64, frequency: f64) -> CrossSections {
    mie_at(diameter, frequency, USUAL_TEMPERATURE)
}

/// The same at `temperature` degrees Celsius.
pub(crate) fn mie_at(diameter: f64, frequency: f64, temperature: f64) -> CrossSections {
    let size = PI * diameter * frequency / (1e3 * SPEED_OF_LIGHT);
    let index = permittivity_at(frequency, temperature).sqrt();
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
    let mut back = Complex64::ZERO;
    let mut extinction = 0.0;
    for (n, &slope) in derivative.iter().enumerate().take(terms + 1).skip(1) {
        let order = n as f64;
        let new = old * (2.0 * order - 1.0) / size - older;
        let coefficient = |factor: Complex64| (factor * new.re - old.re) / (factor * new - old);
        let electric = coefficient(slope / index + order / size);
        let magnetic = coefficient(slope * index + order / size);
        let weight = 2.0 * order + 1.0;
        back += (electric - magnetic) * if n % 2 == 0 { weight } else { -weight };
        extinction += weight * (electric + magnetic).re;
        older = old;
        old = new;
    }
    let scale = PI * (0.5 * diameter / size).powi(2);
    CrossSections { backscatter: scale * back.norm_sqr(), extinction: 2.0 * scale * extinction }
}

#[cfg(test)]
#[path = "../../../../tests/support/shared.rs"]
mod shared;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "needs ../shared"]
    fn oblate_drops_scatter_as_another_t_matrix_code_says() {
        let table = std::fs::read_to_string(shared::shared("reference/oblate_drops.csv")).unwrap();
        let rows =
            table.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect());
        let rows: Vec<Vec<f64>> = rows.filter(|row: &Vec<f64>| row[1] <= 6.0).step_by(3).collect();
        assert!(rows.len() > 40);
        for row in rows {
            let spheres = DropScattering::new(Scattering::Mie, 1e9 * row[0], USUAL_TEMPERATURE, None);
            let views = [
                (90.0, Polarisation::Horizontal),
                (30.0, Polarisation::Horizontal),
                (30.0, Polarisation::Vertical),
            ];
            for ((elevation, polarisation), expected) in views.into_iter().zip(row[3..].chunks(2)) {
                let drops = DropScattering { oblate: Some(polarisation), ..spheres };
                let echo = drops.echoes(row[1], &[elevation])[0];
                let ratios =
                    [echo.reflectivity / drops.equivalent(expected[0]), echo.extinction / expected[1]];
                assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.02), "{row:?}: {ratios:?}");
            }
        }
    }
}
