//! The constants of the default method that are fitted and not derived. Their values stand in
//! `constants.toml` beside this file, in the form that `splitrain study refit` prints.

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Every fitted constant of the default method. All are positive. Their names may change from release to release.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ModelConstants {
    /// The power to which a spectrum's likelihood is raised.
    pub(crate) tempering: f64,
    /// The share of the gates whose air is sheared.
    pub(crate) sheared_share: f64,
    /// The variance of such air that hides half of the spectrum's shape, over the beam's squared scale, m^2/s^2.
    pub(crate) hiding_variance: f64,
    /// The error of V_T that the dictionary's shapes cannot resolve, m/s.
    pub(crate) fall_gap: f64,
    /// The error of D0 and Dm from the drops that are too small for a radar to see, mm.
    pub(crate) unseen_diameter: f64,

    /// The usual departure of a kind of rain, in units of the climate's scatter.
    pub(crate) kind_departure: f64,
    /// Its usual change for each dB.
    pub(crate) trend_departure: f64,
    /// The standard deviation of the logarithms of the variances of those two.
    pub(crate) kind_spread: f64,
    /// The usual departure of a shower, and of a patch within it.
    pub(crate) shower_departure: f64,
    pub(crate) patch_departure: f64,
    /// The standard deviation of the logarithms of the variances of those two.
    pub(crate) rain_spread: f64,
    /// A shower's correlation length, m.
    pub(crate) shower_length: f64,
    /// The difference in reflectivity that counts as much as a correlation length, dB.
    pub(crate) reflectivity_span: f64,
    /// A gate's own departure, for each dB by which the gates of its cell differ.
    pub(crate) scatter_per_db: f64,

    /// The error of the spectra's evidence that a kind of rain shares, that a shower shares, and that a cell has alone,
    /// each over the error of one spectrum.
    pub(crate) kind_error: f64,
    pub(crate) shower_error: f64,
    pub(crate) cell_error: f64,
    /// The standard deviation of the logarithms of the variances of the first two.
    pub(crate) error_spread: f64,

    /// The usual strength of the gusts of each size, m/s.
    pub(crate) gusts: f64,
    /// The share of the skies with a strong, steady lift.
    pub(crate) lift_share: f64,
}

impl ModelConstants {
    /// Those that ship with splitrain.
    pub fn built_in() -> Self {
        Self::from_toml(include_str!("constants.toml")).expect("the built-in constants are valid")
    }

    /// Reads the text of a file with one `name = value` for each constant.
    pub fn from_toml(text: &str) -> Result<Self> {
        let constants: Self =
            toml::from_str(text).map_err(|error| Error::Settings(error.message().into()))?;
        Self::from_values(&constants.values())
    }

    /// Each constant's name and value.
    pub fn values(&self) -> Vec<(String, f64)> {
        let table = toml::Table::try_from(self).unwrap_or_default();
        table.into_iter().filter_map(|(name, value)| Some((name, value.as_float()?))).collect()
    }

    /// The constants with these names and values.
    pub fn from_values(values: &[(String, f64)]) -> Result<Self> {
        if let Some((name, value)) = values.iter().find(|(_, value)| !(value.is_finite() && *value > 0.0)) {
            return Err(Error::Settings(format!("the constant {name} is {value}, but must be positive")));
        }
        let table: toml::Table = values.iter().map(|(name, value)| (name.clone(), (*value).into())).collect();
        table.try_into().map_err(|error| Error::Settings(error.message().into()))
    }
}
