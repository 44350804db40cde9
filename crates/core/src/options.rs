//! The one options type behind flags, TOML, Python and the record in a product.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::physics::Scattering;
use crate::scan::Constants;
use crate::{Error, Result, Window};

/// The version of the configuration format, written as `version` at its top.
const FORMAT_VERSION: i64 = 1;

/// A preset for every other setting.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The posterior over real drop-size shapes; needs no N0
    Posterior,
    /// Maximum likelihood for gamma drops, with Mie scattering and air density
    Gamma,
    /// SPLIT as published: gamma, Rayleigh, sea-level fall speeds, the notch and the paper's mask
    Paper,
}

/// How ground clutter is dealt with.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Clutter {
    /// Not at all; the slow-time mean is kept
    None,
    /// Remove the slow-time mean and cut out the bins near zero Doppler
    Notch,
    /// Account for each gate's clutter and for what its filter takes from the rain; needs IQ
    Model,
}

/// What the fit maximises.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Likelihood {
    /// Independent periodogram bins, as in the paper
    Spectrum,
    /// The complex Gaussian likelihood of the IQ; needs IQ
    Exact,
}

/// What is assumed about the wind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Wind {
    /// Each gate's wind is independent of every other gate's
    Free,
    /// Fit the horizontal wind against height, where the scan allows it
    Profile,
}

/// The settings of a retrieval. What is left unset follows from the method and the input.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[command(next_help_heading = "Method", about = None, long_about = None)]
#[non_exhaustive]
pub struct Options {
    /// A preset; other flags override its parts [default: posterior]
    #[arg(long)]
    pub method: Option<Method>,
    /// Known gamma intercept N0 in m^-3 mm^-(1+eta), for the methods paper and gamma
    #[arg(long, value_name = "X")]
    pub n0: Option<f64>,
    /// Pulses per coherent record [default: about 50]
    #[arg(long, value_name = "N")]
    pub cpi: Option<usize>,
    /// Gates per pool; 1 fits every gate alone [default: enough for 62 periodograms]
    #[arg(long, value_name = "K")]
    pub pool: Option<usize>,
    /// Average the estimates of all pools that hold a gate [default: true for paper]
    #[arg(long, value_name = "BOOL")]
    pub overlap: Option<bool>,
    /// Treatment of ground clutter [default: model for IQ, none for spectra; notch for paper]
    #[arg(long)]
    pub clutter: Option<Clutter>,
    /// What the fit maximises [default: spectrum]
    #[arg(long)]
    pub likelihood: Option<Likelihood>,
    /// What is assumed about the wind [default: profile; free for paper and gamma]
    #[arg(long)]
    pub wind: Option<Wind>,
    /// Taper of the records of IQ, or the one with which spectra were made
    #[arg(long)]
    pub window: Option<Window>,
    /// Backscatter law [default: mie; rayleigh for paper]
    #[arg(long)]
    pub scattering: Option<Scattering>,
    /// Let drops fall faster in thinner air [default: true; false for paper]
    #[arg(long, value_name = "BOOL")]
    pub air_density: Option<bool>,
    /// Bound on the two-way attenuation correction in dB; 0 turns it off [default: 10; 3 for paper]
    #[arg(long, value_name = "DB")]
    pub max_attenuation: Option<f64>,
    /// A prior written by `splitrain prior`, in place of the built-in one
    #[arg(long, value_name = "FILE")]
    pub prior: Option<PathBuf>,
    /// Standard deviation of the radar's calibration, dB [default: 1]
    #[arg(long, value_name = "DB")]
    pub calibration_error: Option<f64>,
    /// Altitude of the 0 C level above sea level in m; gates near and above it are flagged
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    pub freezing_level: Option<f64>,
    /// Reverse the sign of velocity, for a radar with the other phase convention
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub flip_velocity: Option<bool>,
    /// Also write the gamma parameters eta and lambda
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub latent: Option<bool>,
    /// Worker threads; the result does not depend on them [default: every core]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Constants that supply or override the file's.
    #[command(flatten)]
    #[serde(flatten)]
    pub constants: Constants,
}

impl Options {
    /// Options from a table whose keys are the flags' names, spelled with `-` or `_`.
    /// An unknown key is an error.
    pub fn from_table(table: toml::Table) -> Result<Self> {
        let known = <Self as clap::Args>::augment_args(clap::Command::new(""));
        let mut options = Self::default();
        for (key, value) in table {
            let key = key.replace('-', "_");
            if key == "version" {
                if value.as_integer() != Some(FORMAT_VERSION) {
                    return Err(Error::Settings(format!(
                        "configuration version {value} is not known; this splitrain reads version {FORMAT_VERSION}"
                    )));
                }
                continue;
            }
            if !known.get_arguments().any(|argument| argument.get_id() == key.as_str()) {
                let names: Vec<_> =
                    known.get_arguments().map(|argument| argument.get_id().as_str()).collect();
                return Err(Error::Settings(format!(
                    "unknown option `{key}`; the options are {}",
                    names.join(", ")
                )));
            }
            let single: Self = toml::Table::from_iter([(key.clone(), value)])
                .try_into()
                .map_err(|error| Error::Settings(format!("option `{key}`: {}", error.message())))?;
            options = single.over(&options)?;
        }
        Ok(options)
    }

    /// These options, with those of `base` where they are unset.
    pub fn over(&self, base: &Self) -> Result<Self> {
        let mut table = base.to_table()?;
        table.extend(self.to_table()?);
        table.try_into().map_err(|error| Error::Settings(error.message().into()))
    }

    /// The options that are set, as a configuration file.
    pub fn to_toml(&self) -> Result<String> {
        Ok(format!("version = {FORMAT_VERSION}\n{}", self.to_table()?))
    }

    fn to_table(&self) -> Result<toml::Table> {
        toml::Table::try_from(self)
            .map_err(|error| Error::Settings(format!("an option cannot be recorded: {error}")))
    }
}
