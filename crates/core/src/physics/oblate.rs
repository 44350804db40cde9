//! Scattering by an oblate raindrop: the T-matrix of Waterman (1971), for an upright spheroid.
//!
//! Lengths are in units of one over the wavenumber in air. With d the normalised Legendre function of degree n and
//! order m, pi = m d / sin(theta) and tau = dd/dtheta, the vector waves of a spherical Bessel function z are
//!
//! ```text
//! M = z (j pi theta^ - tau phi^),    N = n (n + 1) (z / r) d r^ + ((r z)' / r) (tau theta^ + j pi phi^)
//! ```
//!
//! times exp(j m phi). The surface integrals Q tie the waves inside the drop to the incident ones, and RgQ ties them
//! to the scattered ones, so that T = -RgQ / Q.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::scattering::{CrossSections, Polarisation};

/// Smaller drops are spheres, mm.
pub(super) const SMALLEST_OBLATE: f64 = 0.7;
/// A beam this near the zenith, in radians, excites the order 1 alone.
const AT_ZENITH: f64 = 1e-4;
const J: Complex64 = Complex64::I;

/// The vertical axis over the horizontal one, for a drop as large as a sphere of `diameter` mm (Thurai et al. 2007).
pub(super) fn axis_ratio(diameter: f64) -> f64 {
    let coefficients = match diameter {
        ..SMALLEST_OBLATE => return 1.0,
        ..1.5 => [1.173, -0.5165, 0.4698, -0.1317, -8.5e-3],
        _ => [1.065, -6.25e-2, -3.99e-3, 7.66e-4, -4.095e-5],
    };
    super::polynomial(&coefficients, diameter)
}

/// A spheroid whose short axis is vertical.
pub(super) struct Spheroid {
    /// The radius of the sphere of its volume, times the wavenumber.
    pub size: f64,
    pub axis_ratio: f64,
    pub refractive_index: Complex64,
}

/// One node of the quadrature over the upper half of the surface.
struct SurfacePoint {
    theta: f64,
    /// (dr/dtheta) / r.
    slope: f64,
    /// Its share of r^2 sin(theta) dtheta.
    weight: f64,
    /// For each degree: the waves inside the drop, and the regular and the outgoing ones outside.
    inside: Vec<Radial>,
    regular: Vec<Radial>,
    outgoing: Vec<Radial>,
}

/// z, z / r and (r z)' / r.
#[derive(Clone, Copy)]
struct Radial {
    value: Complex64,
    over_radius: Complex64,
    derivative: Complex64,
}

/// d, pi and tau.
#[derive(Clone, Copy)]
struct Angular {
    degree: usize,
    legendre: f64,
    pi: f64,
    tau: f64,
}

impl Spheroid {
    /// Its cross-sections for beams at each of `elevations` in degrees, in units of one over the squared wavenumber.
    pub fn cross_sections(&self, elevations: &[f64], polarisation: Polarisation) -> Vec<CrossSections> {
        let zenith_angle = |elevation: &f64| elevation.to_radians().cos().abs().asin().max(AT_ZENITH);
        let angles: Vec<f64> = elevations.iter().map(zenith_angle).collect();
        let degrees = self.degrees();
        let surface = self.surface(degrees);
        let is_upright = angles.iter().all(|&angle| angle <= AT_ZENITH);
        let mut forward = vec![Complex64::ZERO; angles.len()];
        let mut backward = forward.clone();
        for order in if is_upright { 1..=1 } else { 0..=degrees.min(self.orders()) } {
            let on_surface: Vec<_> =
                surface.iter().map(|point| angular(order, degrees, point.theta)).collect();
            // The drop's two halves mirror each other, so M of even degree couples only to N of odd, and the reverse.
            for parity in 0..2 {
                let is_magnetic = |wave: &Angular| wave.degree % 2 == parity;
                let coupling =
                    self.integrals(&surface, &on_surface, is_magnetic, |point| &point.outgoing).lu();
                let radiation = self.integrals(&surface, &on_surface, is_magnetic, |point| &point.regular);
                // The plane wave's coefficients in the direction `theta`. Their conjugates give the far field.
                let pattern = |theta: f64| {
                    let of_wave = |wave: &Angular| {
                        J.powu(wave.degree as u32 + 1)
                            * match (polarisation, is_magnetic(wave)) {
                                (Polarisation::Horizontal, true) => J * wave.tau,
                                (Polarisation::Horizontal, false) => J * wave.pi,
                                (Polarisation::Vertical, true) => -Complex64::from(wave.pi),
                                (Polarisation::Vertical, false) => -Complex64::from(wave.tau),
                            }
                    };
                    DVector::from_vec(angular(order, degrees, theta).iter().map(of_wave).collect())
                };
                // The orders m and -m add the same, and the way back lies half a turn round in phi.
                let multiplicity = if order == 0 { 1.0 } else { 2.0 };
                let turn = if order % 2 == 0 { 1.0 } else { -1.0 };
                for (beam, &angle) in angles.iter().enumerate() {
                    let incident = pattern(angle);
                    let Some(inside) = coupling.solve(&incident) else { continue };
                    let scattered = &radiation * inside * (2.0 * multiplicity * J);
                    forward[beam] += incident.dotc(&scattered);
                    backward[beam] += turn * pattern(PI - angle).dotc(&scattered);
                }
            }
        }
        let of_amplitudes = |(forward, backward): (Complex64, Complex64)| CrossSections {
            backscatter: 4.0 * PI * backward.norm_sqr(),
            extinction: 4.0 * PI * forward.im,
        };
        forward.into_iter().zip(backward).map(of_amplitudes).collect()
    }

    fn equatorial_size(&self) -> f64 {
        self.size / self.axis_ratio.cbrt()
    }

    /// Higher orders pass the drop by: Wiscombe's rule for the sphere round it.
    fn orders(&self) -> usize {
        (self.equatorial_size() + 4.0 * self.equatorial_size().cbrt() + 1.0) as usize
    }

    /// The flatter the drop is, the more degrees the short waves inside it need.
    fn degrees(&self) -> usize {
        let flattening = 1.0 - self.axis_ratio;
        self.orders()
            + 1
            + (flattening * (6.0 + self.refractive_index.norm() * self.equatorial_size())) as usize
    }

    /// The midpoint rule in theta with Fejér's weights, which is as good as Gauss's for so smooth an integrand.
    fn surface(&self, degrees: usize) -> Vec<SurfacePoint> {
        let count = 2 * degrees + 4;
        let point = |node: usize| {
            let theta = FRAC_PI_2 * (node as f64 + 0.5) / count as f64;
            let term = |k: usize| (2.0 * k as f64 * theta).cos() / (4 * k * k - 1) as f64;
            let share = (1.0 - 2.0 * (1..=count).map(term).sum::<f64>()) / count as f64;
            let (sine, cosine) = theta.sin_cos();
            let squeeze = sine * sine + (cosine / self.axis_ratio).powi(2);
            let radius = self.equatorial_size() / squeeze.sqrt();
            let inner = self.refractive_index * radius;
            let first_kind = bessel_first_kind(radius.into(), degrees);
            let hankel: Vec<_> = first_kind
                .iter()
                .zip(bessel_second_kind(radius, degrees))
                .map(|(first, second)| first + J * second)
                .collect();
            SurfacePoint {
                theta,
                slope: sine * cosine * (self.axis_ratio.powi(-2) - 1.0) / squeeze,
                weight: share * radius * radius,
                inside: radial(&bessel_first_kind(inner, degrees), inner),
                regular: radial(&first_kind, radius.into()),
                outgoing: radial(&hankel, radius.into()),
            }
        };
        (0..count).map(point).collect()
    }

    /// The integral of n . (E x curl F + curl E x F), for each wave E inside and each mirrored wave F `outside`.
    fn integrals(
        &self,
        surface: &[SurfacePoint],
        on_surface: &[Vec<Angular>],
        is_magnetic: impl Fn(&Angular) -> bool,
        outside: impl Fn(&SurfacePoint) -> &[Radial],
    ) -> DMatrix<Complex64> {
        let count = on_surface[0].len();
        let mut integrals = DMatrix::zeros(count, count);
        for (point, waves) in surface.iter().zip(on_surface) {
            // A wave and its curl over its wavenumber, each along the meridian and round the axis.
            let tangential = |wave: &Angular, radial: &[Radial], pi: f64| {
                let Radial { value, over_radius, derivative } = radial[wave.degree];
                let outward = (wave.degree * (wave.degree + 1)) as f64 * wave.legendre * over_radius;
                let magnetic = [J * pi * value, -wave.tau * value];
                let electric = [wave.tau * derivative + point.slope * outward, J * pi * derivative];
                if is_magnetic(wave) { (magnetic, electric) } else { (electric, magnetic) }
            };
            let mirrored: Vec<_> =
                waves.iter().map(|wave| tangential(wave, outside(point), -wave.pi)).collect();
            for (wave, column) in waves.iter().zip(integrals.as_mut_slice().chunks_exact_mut(count)) {
                let (field, curl) = tangential(wave, &point.inside, wave.pi);
                let field = field.map(|part| part * point.weight);
                let curl = curl.map(|part| part * point.weight * self.refractive_index);
                let cross = |a: [Complex64; 2], b: [Complex64; 2]| a[0] * b[1] - a[1] * b[0];
                for (sum, &(other, other_curl)) in column.iter_mut().zip(&mirrored) {
                    *sum += cross(field, other_curl) + cross(curl, other);
                }
            }
        }
        integrals
    }
}

/// The waves of one `order` up to the last of the `degrees`, normalised so that pi^2 + tau^2 integrates to 1.
fn angular(order: usize, degrees: usize, theta: f64) -> Vec<Angular> {
    let (sine, cosine) = theta.sin_cos();
    let m = order as f64;
    let mut lower = 0.0;
    let mut own: f64 = (1..=order).map(|k| sine * (1.0 - 0.5 / k as f64).sqrt()).product();
    let mut waves = Vec::new();
    for degree in order..=degrees {
        let n = degree as f64;
        let downward = (n * n - m * m).sqrt() * lower;
        if degree > 0 {
            let norm = ((n + 0.5) / (n * (n + 1.0))).sqrt();
            let tau = norm * (n * cosine * own - downward) / sine;
            waves.push(Angular { degree, legendre: norm * own, pi: norm * m * own / sine, tau });
        }
        lower = own;
        own = ((2.0 * n + 1.0) * cosine * own - downward) / ((n + 1.0).powi(2) - m * m).sqrt();
    }
    waves
}

/// From the `values` of z at `radius`. The entry of degree 0 is not used.
fn radial(values: &[Complex64], radius: Complex64) -> Vec<Radial> {
    let of_degree = |(degree, &value): (usize, &Complex64)| {
        let over_radius = value / radius;
        Radial {
            value,
            over_radius,
            derivative: values[degree.saturating_sub(1)] - degree as f64 * over_radius,
        }
    };
    values.iter().enumerate().map(of_degree).collect()
}

/// j_n from degree 0 on. The ratio of neighbours is stable only when run downward from well past the last.
fn bessel_first_kind(argument: Complex64, degrees: usize) -> Vec<Complex64> {
    let top = degrees.max(argument.norm() as usize) + 16;
    let mut values = vec![Complex64::ZERO; top + 2];
    for degree in (1..=top).rev() {
        values[degree] = argument / ((2 * degree + 1) as f64 - argument * values[degree + 1]);
    }
    values.truncate(degrees + 1);
    values[0] = argument.sin() / argument;
    for degree in 1..=degrees {
        values[degree] = values[degree] * values[degree - 1];
    }
    values
}

/// y_n from degree 0 on.
fn bessel_second_kind(argument: f64, degrees: usize) -> Vec<f64> {
    let (sine, cosine) = argument.sin_cos();
    let mut values = vec![-cosine / argument, -(cosine / argument + sine) / argument];
    for degree in 1..degrees {
        values.push((2 * degree + 1) as f64 / argument * values[degree] - values[degree - 1]);
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::{SPEED_OF_LIGHT, mie, water_permittivity};

    #[test]
    fn a_round_drop_scatters_as_mie_says_from_every_side() {
        for (frequency, diameter) in [(2.8e9, 1.0), (9.4e9, 6.0), (94e9, 4.0)] {
            let wavenumber = 2.0 * PI * frequency / (1e3 * SPEED_OF_LIGHT);
            let refractive_index = water_permittivity(frequency).sqrt();
            let drop = Spheroid { size: 0.5 * diameter * wavenumber, axis_ratio: 1.0, refractive_index };
            let expected = mie(diameter, frequency);
            for polarisation in [Polarisation::Horizontal, Polarisation::Vertical] {
                for found in drop.cross_sections(&[0.0, 40.0, 90.0], polarisation) {
                    assert!(
                        (found.backscatter / wavenumber.powi(2) / expected.backscatter - 1.0).abs() < 1e-3
                    );
                    assert!((found.extinction / wavenumber.powi(2) / expected.extinction - 1.0).abs() < 1e-3);
                }
            }
        }
    }
}
