//! The model by its defining sums. It uses nothing of the crate, not even a constant, and is slow on purpose.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix4, Vector4};
use num_complex::Complex64;
use serde::Deserialize;

const LIGHT: f64 = 299_792_458.0;
pub const FREQUENCY: f64 = 9.4e9;
pub const PRT: f64 = 813.2e-6;
pub const PULSES: usize = 50;

/// Rayleigh gamma rain at sea level under the paper's radar, and what it gives.
#[derive(Debug, Default, Deserialize)]
pub struct RainCase {
    pub n0: f64,
    pub eta: f64,
    pub lambda_per_mm: f64,
    pub radial_wind: f64,
    pub radial_wind_width: f64,
    pub elevation_deg: f64,
    pub reflectivity: f64,
    pub fall_velocity: f64,
    pub fall_width: f64,
    pub acf_real: Vec<f64>,
    pub acf_imag: Vec<f64>,
    /// Bin k lies at 2 Va k / N.
    pub spectrum: Vec<f64>,
    pub bound: Option<Bound>,
}

/// The Cramer-Rao standard deviations of the periodogram's likelihood, with N0 known.
#[derive(Debug, Deserialize)]
pub struct Bound {
    pub records: f64,
    pub noise: f64,
    pub radial_wind: f64,
    pub radial_wind_width: f64,
    pub d0: f64,
    pub fall_velocity: f64,
}

/// Water spheres at 10 C, with cross-sections in mm^2.
#[derive(Debug, Deserialize)]
pub struct MieCase {
    pub frequency_hz: f64,
    pub permittivity: [f64; 2],
    pub diameter_mm: Vec<f64>,
    pub backscatter: Vec<f64>,
    pub extinction: Vec<f64>,
}

/// The paper's rain at three elevations, large drops that alias, and small ones in a narrow wind.
pub fn rain_cases() -> Vec<RainCase> {
    let cases = [
        (29.0, [4.37, 0.8, 1.8, 3.4]),
        (5.0, [-3.0, 0.5, 1.8, 3.4]),
        (90.0, [0.3, 0.4, 1.8, 3.4]),
        (60.0, [-6.0, 1.2, -0.5, 1.9]),
        (90.0, [1.0, 0.15, 6.0, 14.0]),
    ];
    cases.map(|(elevation, parameters)| integrate(elevation, parameters.into()).with_bound()).into()
}

/// `parameters` are the wind, its width, eta and lambda.
fn integrate(elevation_deg: f64, parameters: Vector4<f64>) -> RainCase {
    let [radial_wind, radial_wind_width, eta, lambda_per_mm] = parameters.into();
    let n0 = 8000.0;
    let step = 0.005;
    // The echo and the fall speed of the drops in each slice of diameter, up to 30 mm.
    let slices: Vec<(f64, f64)> = (0..6000)
        .map(|slice| step * (f64::from(slice) + 0.5))
        .map(|d| (step * n0 * d.powf(eta + 6.0) * (-lambda_per_mm * d).exp(), 9.65 - 10.3 * (-0.6 * d).exp()))
        .collect();
    let moment = |order: i32| slices.iter().map(|(echo, speed)| echo * speed.powi(order)).sum::<f64>();
    let reflectivity = moment(0);
    let fall_velocity = moment(1) / reflectivity;

    let sine = elevation_deg.to_radians().sin();
    let correlation = |lag: usize| {
        let phase = 4.0 * PI * PRT * FREQUENCY / LIGHT * lag as f64;
        let turned =
            |&(echo, speed): &(f64, f64)| Complex64::from_polar(echo, -phase * (radial_wind - sine * speed));
        slices.iter().map(turned).sum::<Complex64>() * (-0.5 * (phase * radial_wind_width).powi(2)).exp()
    };
    let lags: Vec<Complex64> = (0..PULSES).map(correlation).collect();
    // The expectation of the periodogram, pair of pulses by pair of pulses.
    let bin = |k: usize| {
        let pair = |n: usize, m: usize| {
            let covariance = if n >= m { lags[n - m] } else { lags[m - n].conj() };
            (covariance * Complex64::cis(TAU * k as f64 * (n as f64 - m as f64) / PULSES as f64)).re
        };
        (0..PULSES * PULSES).map(|index| pair(index / PULSES, index % PULSES)).sum::<f64>() / PULSES as f64
    };
    RainCase {
        n0,
        eta,
        lambda_per_mm,
        radial_wind,
        radial_wind_width,
        elevation_deg,
        reflectivity,
        fall_velocity,
        fall_width: (moment(2) / reflectivity - fall_velocity.powi(2)).sqrt(),
        acf_real: lags.iter().map(|lag| lag.re).collect(),
        acf_imag: lags.iter().map(|lag| lag.im).collect(),
        spectrum: (0..PULSES).map(bin).collect(),
        bound: None,
    }
}

impl RainCase {
    /// Adds the bounds for 64 records at 30 dB, from central differences.
    fn with_bound(mut self) -> Self {
        let records = 64.0;
        let noise = 1e-3 * self.reflectivity;
        let step = 1e-4;
        let centre = Vector4::new(self.radial_wind, self.radial_wind_width, self.eta, self.lambda_per_mm);
        let sides = [0, 1, 2, 3].map(|parameter| {
            [step, -step].map(|shift| integrate(self.elevation_deg, centre + Vector4::ith(parameter, shift)))
        });
        let gradient = |value: &dyn Fn(&Self) -> f64| {
            Vector4::from(sides.each_ref().map(|[high, low]| (value(high) - value(low)) / (2.0 * step)))
        };
        let mut fisher = Matrix4::zeros();
        for bin in 0..PULSES {
            let slope = gradient(&|case| (case.spectrum[bin] + noise).ln());
            fisher += records * slope * slope.transpose();
        }
        let covariance = fisher.try_inverse().unwrap();
        let sd = |value: &dyn Fn(&Self) -> f64| gradient(value).dot(&(covariance * gradient(value))).sqrt();
        self.bound = Some(Bound {
            records,
            noise,
            radial_wind: sd(&|case| case.radial_wind),
            radial_wind_width: sd(&|case| case.radial_wind_width),
            d0: sd(&|case| (3.67 + case.eta) / case.lambda_per_mm),
            fall_velocity: sd(&|case| case.fall_velocity),
        });
        self
    }
}

/// Drops from 0.2 to 6 mm at S, X, K, Ka and W band.
pub fn mie_cases() -> Vec<MieCase> {
    let case = |frequency_hz: f64| {
        let permittivity = liebe(frequency_hz / 1e9);
        let diameter_mm = vec![0.2, 0.5, 1.0, 1.7, 2.5, 4.0, 6.0];
        let wavelength = 1e3 * LIGHT / frequency_hz;
        let (backscatter, extinction) =
            diameter_mm.iter().map(|&d| sphere(d, wavelength, permittivity.sqrt())).unzip();
        MieCase {
            frequency_hz,
            permittivity: [permittivity.re, permittivity.im],
            diameter_mm,
            backscatter,
            extinction,
        }
    };
    [2.8e9, 9.4e9, 24.23e9, 35e9, 94e9].map(case).into()
}

/// The permittivity of water at 10 C and `f` GHz (Liebe, Hufford and Manabe 1991), in real arithmetic.
fn liebe(f: f64) -> Complex64 {
    let theta = 1.0 - 300.0 / 283.15;
    let still = 77.66 - 103.3 * theta;
    let corner = 20.2 + 146.4 * theta + 316.0 * theta * theta;
    let mut permittivity = Complex64::from(3.52);
    for (step, ratio) in [(0.9329 * still, f / corner), (0.0671 * still - 3.52, f / (39.8 * corner))] {
        permittivity += Complex64::new(step, step * ratio) / (1.0 + ratio * ratio);
    }
    permittivity
}

/// The Riccati-Bessel function z j_n(z) by its power series, which holds for negative orders too.
fn riccati(order: i32, z: Complex64) -> Complex64 {
    let odd_product = if order >= 0 {
        (0..=order).map(|k| f64::from(2 * k + 1)).product::<f64>()
    } else {
        1.0 / (order + 1..0).map(|k| f64::from(2 * k + 1)).product::<f64>()
    };
    let mut term = z.powi(order + 1) / odd_product;
    let mut sum = term;
    for k in 1..120 {
        term *= -0.5 * z * z / f64::from(k * (2 * order + 2 * k + 1));
        sum += term;
    }
    sum
}

/// Backscatter and extinction of a sphere from the boundary conditions at its surface, without recurrences.
fn sphere(diameter: f64, wavelength: f64, index: Complex64) -> (f64, f64) {
    let size = Complex64::from(PI * diameter / wavelength);
    let outgoing = |n: i32, z| riccati(n, z) - Complex64::I * (-1f64).powi(n) * riccati(-n - 1, z);
    let mut back = Complex64::ZERO;
    let mut forward = 0.0;
    for n in 1..=size.re as i32 + 12 {
        let with_slope = |wave: &dyn Fn(i32, Complex64) -> Complex64, z: Complex64| {
            (wave(n, z), wave(n - 1, z) - f64::from(n) * wave(n, z) / z)
        };
        let (inner, inner_slope) = with_slope(&riccati, index * size);
        let matched = |weight: Complex64| {
            let mismatch =
                |(value, slope): (Complex64, Complex64)| weight * inner * slope - value * inner_slope;
            mismatch(with_slope(&riccati, size)) / mismatch(with_slope(&outgoing, size))
        };
        let [electric, magnetic] = [index, 1.0 / index].map(matched);
        back += f64::from(2 * n + 1) * (-1f64).powi(n) * (electric - magnetic);
        forward += f64::from(2 * n + 1) * (electric + magnetic).re;
    }
    (wavelength.powi(2) / (4.0 * PI) * back.norm_sqr(), wavelength.powi(2) / TAU * forward)
}
