//! What a product holds at one gate above a site.

use super::locate::Target;
use crate::physics::{DropScattering, Polarisation, Scattering, USUAL_TEMPERATURE};
use crate::{EchoType, Field, Product};

/// What was retrieved at one [`Target`].
#[derive(Debug, Clone, PartialEq)]
pub(super) struct GateEstimate {
    pub target: Target,
    pub values: Vec<(Field, f32)>,
    pub quality: u16,
    pub echo: EchoType,
    /// `None` in a product of version 0.1.0.
    pub wind_quality: Option<u16>,
    /// N(D) in each class of the product, where it has one.
    pub concentration: Vec<f32>,
    /// The altitude in m whose air density the fall velocity is for.
    pub air_altitude: f64,
    /// The N0 that the fit was given.
    pub n0: Option<f64>,
    /// dB.
    pub radar_constant: Option<f64>,
    /// How the radar sees drops, where its frequency is known.
    pub scattering: Option<DropScattering>,
}

impl GateEstimate {
    /// The values of `product` at each of `targets`.
    pub fn all_in(product: &Product, targets: &[Target]) -> Vec<Self> {
        let settings: toml::Table = product.settings.parse().unwrap_or_default();
        let is_paper = settings.get("method").and_then(toml::Value::as_str) == Some("paper");
        // Fitted with the speeds of sea level, as in the paper, the fall velocity is already that of sea level.
        let is_aloft = settings.get("air_density").and_then(toml::Value::as_bool).unwrap_or(!is_paper);
        let n0 = settings.get("n0").and_then(toml::Value::as_float);
        let antenna_altitude = product.constants.altitude.unwrap_or(0.0);
        let scattering = product.constants.frequency.map(|frequency| {
            let number = |key: &str| settings.get(key).and_then(toml::Value::as_float);
            let temperature = number("temperature").unwrap_or(USUAL_TEMPERATURE);
            let polarisation = settings.get("polarisation").and_then(|value| value.clone().try_into().ok());
            let is_mie = settings.get("scattering").and_then(toml::Value::as_str) == Some("mie");
            let spheres =
                DropScattering::new(Scattering::Mie, frequency, temperature, number("dielectric_factor"));
            if is_mie { spheres } else { spheres.flattened(polarisation.unwrap_or(Polarisation::Horizontal)) }
        });
        let estimate = |&target: &Target| {
            let cell = target.ray * product.geometry.gates() + target.gate;
            let concentration = product.drop_spectra.as_ref().and_then(|spectra| {
                let classes = spectra.diameter_bounds.len();
                spectra.concentration.get(cell * classes..(cell + 1) * classes)
            });
            Self {
                target,
                values: product.fields.iter().map(|(field, values)| (*field, values[cell])).collect(),
                quality: product.quality[cell],
                echo: product.echo_types()(cell),
                wind_quality: product.wind_quality.get(cell).copied(),
                concentration: concentration.unwrap_or_default().to_vec(),
                air_altitude: if is_aloft { antenna_altitude + target.height } else { 0.0 },
                n0,
                radar_constant: product.constants.radar_constant,
                scattering,
            }
        };
        targets.iter().map(estimate).collect()
    }

    pub fn value(&self, field: Field) -> Option<f64> {
        let (_, value) = self.values.iter().find(|(name, _)| *name == field)?;
        value.is_finite().then_some(f64::from(*value))
    }

    /// Whether the radar looked and saw no precipitation.
    pub fn is_dry(&self) -> bool {
        self.echo.is_dry(self.quality)
    }
}
