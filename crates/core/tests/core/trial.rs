//! A simulated scan and its retrieval, side by side.

use std::sync::Arc;

use num_complex::Complex32;
use splitrain_core::scan::Samples;
use splitrain_core::simulate::{Scene, Simulation};
use splitrain_core::{Field, Flag, Options, Prior, Product, Result, Scan};

/// The paper's physics, in uniform blocks.
pub const PAPER_RAIN: &str = "rain.scattering = 'rayleigh'; rain.air_density = false; rain.attenuation = false; rain.pattern = 'blocks'";

/// Twenty minutes of a zenith radar's spectra.
pub const ZENITH: &str = "radar.output = 'spectra'; radar.averages = 62; radar.pulses = 64; radar.window = 'sine'; \
                          scan.mode = 'fixed'; scan.elevation = 90; scan.rays = 120; scan.ray_time = 10; \
                          scan.gates = 15; scan.gate_spacing = 100; wind.gusts = 0";

/// TOML with `;` for line ends.
fn table(text: &str) -> toml::Table {
    text.replace(';', "\n").parse().unwrap()
}

pub fn simulate(scene: &str) -> Simulation {
    Scene::from_table(table(scene)).unwrap().simulate(&[]).unwrap().into_memory().unwrap()
}

pub fn options(text: &str) -> Options {
    Options::from_table(table(text)).unwrap()
}

pub fn retrieve(scan: &Scan, text: &str) -> Result<Product> {
    splitrain_core::retrieve(scan, &options(text), &Prior::built_in(), &mut |_| true)
}

/// Lets `change` alter the pulses of each (ray, gate) of `scan`.
pub fn alter_iq(scan: &mut Scan, mut change: impl FnMut(usize, usize, &mut [Complex32])) {
    let (gates, Samples::Iq(iq)) = (scan.geometry.gates(), &mut scan.samples) else { panic!("not IQ") };
    let mut pulses = vec![Complex32::ZERO; iq.source.values()];
    iq.source.read(0, &mut pulses).unwrap();
    pulses
        .chunks_mut(iq.pulses)
        .enumerate()
        .for_each(|(cell, pulses)| change(cell / gates, cell % gates, pulses));
    iq.source = Arc::new(pulses);
}

/// Adds `speed` m/s, away from the paper's radar, to the echo in `pulses`.
pub fn shift(pulses: &mut [Complex32], speed: f32) {
    pulses
        .iter_mut()
        .enumerate()
        .for_each(|(n, pulse)| *pulse *= Complex32::cis(-0.320_42 * speed * n as f32));
}

pub struct Trial {
    pub truth: Simulation,
    pub product: Product,
    /// The gates that are looked at.
    pub cells: Vec<usize>,
}

impl Trial {
    pub fn new(scene: &str, options: &str) -> Self {
        Self::of(&simulate(scene), options)
    }

    pub fn of(truth: &Simulation, options: &str) -> Self {
        let product = retrieve(&truth.scan, options).unwrap();
        Self { truth: truth.clone(), cells: (0..product.quality.len()).collect(), product }
    }

    /// Looks only at the gates whose (ray, gate) and true mean Doppler pass `test`.
    pub fn select(&mut self, test: impl Fn(usize, usize, f32) -> bool) -> &mut Self {
        let (gates, velocity) = (self.product.geometry.gates(), self.truth.field(Field::Velocity).unwrap());
        self.cells =
            (0..velocity.len()).filter(|&cell| test(cell / gates, cell % gates, velocity[cell])).collect();
        assert!(self.cells.len() >= 20, "only {} gates are selected", self.cells.len());
        self
    }

    fn mean(&self, value: impl Fn(usize) -> f32) -> f64 {
        let values: Vec<f64> =
            self.cells.iter().map(|&cell| f64::from(value(cell))).filter(|v| v.is_finite()).collect();
        values.iter().sum::<f64>() / values.len() as f64
    }

    fn error(&self, field: Field, cell: usize) -> f32 {
        self.product.field(field).unwrap()[cell] - self.truth.field(field).unwrap()[cell]
    }

    pub fn average(&self, field: Field) -> f64 {
        self.mean(|cell| self.product.field(field).unwrap()[cell])
    }

    pub fn bias(&self, field: Field) -> f64 {
        self.mean(|cell| self.error(field, cell))
    }

    pub fn rmse(&self, field: Field) -> f64 {
        self.mean(|cell| self.error(field, cell).powi(2)).sqrt()
    }

    /// The share of the errors of `field` that exceed three times its `sd`.
    pub fn beyond_three(&self, field: Field, sd: Field) -> f64 {
        self.mean(|cell| {
            f32::from(self.error(field, cell).abs() > 3.0 * self.product.field(sd).unwrap()[cell])
        })
    }

    /// The share of the gates that have no flag.
    pub fn good(&self) -> f64 {
        self.mean(|cell| f32::from(self.product.quality[cell] == 0))
    }

    pub fn flagged(&self, flag: Flag) -> f64 {
        self.mean(|cell| f32::from(self.product.quality[cell] & flag.bit() != 0))
    }

    pub fn retrieved(&self) -> f64 {
        self.mean(|cell| f32::from(self.product.field(Field::FallVelocity).unwrap()[cell].is_finite()))
    }

    pub fn warns_of(&self, words: &str) -> bool {
        self.product.warnings.iter().any(|warning| warning.contains(words))
    }
}

/// Asserts that a number lies in a range, and shows it if it does not.
macro_rules! assert_within {
    ($value:expr, $range:expr) => {
        assert_within!($value, $range, "")
    };
    ($value:expr, $range:expr, $case:expr) => {{
        let value = $value;
        assert!(
            ($range).contains(&value),
            "{} is {value:.4}, outside {:?} {:?}",
            stringify!($value),
            $range,
            $case
        );
    }};
}
pub(crate) use assert_within;
