//! The one options type behind flags, TOML, Python and the record in a product.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::atmosphere::Atmosphere;
use crate::physics::{Polarisation, Scattering};
use crate::scan::{Antenna, Constants};
use crate::{Error, Result, Window};

/// The version of the configuration format, written as `version` at its top.
const FORMAT_VERSION: i64 = 1;
/// The gamma shapes to which a fit is held, unless the user or the data say otherwise.
pub(crate) const USUAL_ETA: (f64, f64) = (0.0, 6.0);

/// A preset for every other setting.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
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
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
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
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Likelihood {
    /// Independent periodogram bins, as in the paper
    Spectrum,
    /// The complex Gaussian likelihood of the IQ; needs IQ
    Exact,
}

/// What is assumed about the wind.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Wind {
    /// Each gate's wind is independent of every other gate's
    Free,
    /// Learn a smooth field of wind with gusts, whose mean vertical motion is small
    Profile,
}

/// The settings of a retrieval. What is left unset follows from the method and the input.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[cfg_attr(feature = "clap", command(next_help_heading = "Method", about = None, long_about = None))]
#[non_exhaustive]
pub struct Options {
    /// A preset; other flags override its parts [default: posterior; gamma with --n0]
    #[cfg_attr(feature = "clap", arg(long))]
    pub method: Option<Method>,
    /// Known gamma intercept N0 in m^-3 mm^-(1+eta), for the methods paper and gamma
    #[cfg_attr(feature = "clap", arg(long, value_name = "X"))]
    pub n0: Option<f64>,
    /// Lower bound of the gamma shape eta in those methods [default: 0, or -2 where the spectrum requires it]
    #[cfg_attr(feature = "clap", arg(long, value_name = "X", allow_negative_numbers = true))]
    pub eta_min: Option<f64>,
    /// Upper bound of eta [default: 6, or 15 where the spectrum requires it]
    #[cfg_attr(feature = "clap", arg(long, value_name = "X", allow_negative_numbers = true))]
    pub eta_max: Option<f64>,
    /// Pulses per coherent record [default: about 50]
    #[cfg_attr(feature = "clap", arg(long, value_name = "N"))]
    pub cpi: Option<usize>,
    /// Gates per pool; 1 fits every gate alone [default: enough for 62 periodograms; 1 for the
    /// posterior of spectra that have 16]
    #[cfg_attr(feature = "clap", arg(long, value_name = "K"))]
    pub pool: Option<usize>,
    /// Largest difference in mean Doppler between a pool's anchor and its members, m/s [default: 1]
    #[cfg_attr(feature = "clap", arg(long, value_name = "M/S"))]
    pub pool_velocity: Option<f64>,
    /// Largest such difference in reflectivity, dB [default: 5]
    #[cfg_attr(feature = "clap", arg(long, value_name = "DB"))]
    pub pool_reflectivity: Option<f64>,
    /// Largest distance from the anchor, m; for a fixed beam a second counts as 10 m [default: 1000, or 8 gates]
    #[cfg_attr(feature = "clap", arg(long, value_name = "M"))]
    pub pool_distance: Option<f64>,
    /// Average the estimates of all pools that hold a gate [default: true for paper]
    #[cfg_attr(feature = "clap", arg(long, value_name = "BOOL"))]
    pub overlap: Option<bool>,
    /// Treatment of ground clutter [default: model for IQ, none for spectra; notch for paper]
    #[cfg_attr(feature = "clap", arg(long))]
    pub clutter: Option<Clutter>,
    /// Spectral width of the clutter for the model, m/s [default: measured in the scan]
    #[cfg_attr(feature = "clap", arg(long, value_name = "M/S"))]
    pub clutter_width: Option<f64>,
    /// Bins that the notch cuts on each side of zero Doppler [default: from each pooled spectrum]
    #[cfg_attr(feature = "clap", arg(long, value_name = "N"))]
    pub notch_bins: Option<usize>,
    /// What the fit maximises [default: spectrum]
    #[cfg_attr(feature = "clap", arg(long))]
    pub likelihood: Option<Likelihood>,
    /// What is assumed about the wind [default: profile; free for paper and gamma]
    #[cfg_attr(feature = "clap", arg(long))]
    pub wind: Option<Wind>,
    /// Taper of the records of IQ, or the one with which spectra were made [default: sine; rectangular for
    /// paper and gamma; the file's for spectra]
    #[cfg_attr(feature = "clap", arg(long))]
    pub window: Option<Window>,
    /// Take the drops for spheres that fall by the law of Atlas [default: oblate drops at measured speeds; mie for
    /// gamma; rayleigh for paper]
    #[cfg_attr(feature = "clap", arg(long))]
    pub scattering: Option<Scattering>,
    /// The radar's polarisation, for the echo of oblate drops in a slant beam [default: horizontal]
    #[cfg_attr(feature = "clap", arg(long, alias = "polarization"))]
    pub polarisation: Option<Polarisation>,
    /// Temperature, pressure and humidity: a Cloudnet model file, an ARM sounding, or a table from a sonde or a
    /// weather station [default: a moist standard atmosphere]
    #[cfg_attr(feature = "clap", arg(long, value_name = "FILE"))]
    pub atmosphere: Option<PathBuf>,
    /// What that file holds. The caller loads it.
    #[doc(hidden)]
    #[cfg_attr(feature = "clap", arg(skip))]
    #[serde(skip)]
    pub loaded_atmosphere: Option<Arc<Atmosphere>>,
    /// Temperature of the drops, and of the air at the antenna, in degrees Celsius [default: from --atmosphere or
    /// the melting layer; else drops of 10]
    #[cfg_attr(feature = "clap", arg(long, value_name = "C", allow_negative_numbers = true))]
    pub temperature: Option<f64>,
    /// The |K|^2 that the radar's reflectivity assumes [default: the file's, or that of water at its frequency and --temperature, or 10 C]
    #[cfg_attr(feature = "clap", arg(long, value_name = "K2"))]
    pub dielectric_factor: Option<f64>,
    /// Let drops fall faster in thinner air [default: true; false for paper]
    #[cfg_attr(feature = "clap", arg(long, value_name = "BOOL"))]
    pub air_density: Option<bool>,
    /// Bound on the two-way attenuation correction in dB; 0 turns it off [default: none; 10 for gamma; 3 for paper]
    #[cfg_attr(feature = "clap", arg(long, value_name = "DB"))]
    pub max_attenuation: Option<f64>,
    /// The antenna's diameter in m, to correct its near field [default: the file's]
    #[cfg_attr(feature = "clap", arg(long, value_name = "M"))]
    pub antenna_diameter: Option<f64>,
    /// Gates nearer than this many m are flagged near_field [default: the file's; an MRR's gate 1]
    #[cfg_attr(feature = "clap", arg(long, value_name = "M"))]
    pub blind_range: Option<f64>,
    /// A prior written by `splitrain prior`, in place of the built-in one
    #[cfg_attr(feature = "clap", arg(long, value_name = "FILE"))]
    pub prior: Option<PathBuf>,
    /// Standard deviation of the radar's calibration, dB [default: 1]
    #[cfg_attr(feature = "clap", arg(long, value_name = "DB"))]
    pub calibration_error: Option<f64>,
    /// Altitude of the 0 C level above sea level in m, or with units as in 2.5km; gates near and above it are flagged
    #[cfg_attr(feature = "clap", arg(long, value_name = "M", allow_hyphen_values = true))]
    #[cfg_attr(feature = "clap", arg(value_parser = |text: &str| crate::scan::units::Quantity::Length.parse(text)))]
    #[serde(default, deserialize_with = "crate::scan::constants::length")]
    pub freezing_level: Option<f64>,
    /// Beams below this elevation in degrees are flagged [default: 10]
    #[cfg_attr(feature = "clap", arg(long, value_name = "DEG"))]
    pub min_elevation: Option<f64>,
    /// Gates below this signal-to-noise ratio in dB are flagged [default: 0]
    #[cfg_attr(feature = "clap", arg(long, value_name = "DB", allow_negative_numbers = true))]
    pub min_snr: Option<f64>,
    /// Reverse the sign of velocity, for a radar with the other phase convention
    #[cfg_attr(feature = "clap", arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true"))]
    pub flip_velocity: Option<bool>,
    /// Also write the gamma parameters eta and lambda
    #[cfg_attr(feature = "clap", arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true"))]
    pub latent: Option<bool>,
    /// Also write the drop size distribution N(D) of every gate, with its standard deviation
    #[cfg_attr(feature = "clap", arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true"))]
    pub drop_spectra: Option<bool>,
    /// The radar's name, for the product [default: the file's]
    #[cfg_attr(feature = "clap", arg(long, value_name = "NAME"))]
    pub instrument_name: Option<String>,
    /// Worker threads; the result does not depend on them [default: every core]
    #[cfg_attr(feature = "clap", arg(long, value_name = "N"))]
    pub threads: Option<usize>,
    /// Constants that supply or override the file's.
    #[cfg_attr(feature = "clap", command(flatten))]
    #[serde(flatten)]
    pub constants: Constants,
}

impl Options {
    /// Options from a table whose keys are the flags' names, spelled with `-` or `_`.
    /// An unknown key is an error.
    pub fn from_table(table: toml::Table) -> Result<Self> {
        let known = Self::names();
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
            if !known.contains(&key) {
                let names = known.join(", ");
                return Err(Error::Settings(format!("unknown option `{key}`; the options are {names}")));
            }
            let single: Self = toml::Table::from_iter([(key.clone(), value)])
                .try_into()
                .map_err(|error| Error::Settings(format!("option `{key}`: {}", error.message())))?;
            options = single.over(&options)?;
        }
        Ok(options)
    }

    /// The name of every option.
    fn names() -> Vec<String> {
        // Unlike TOML, JSON keeps the keys whose values are unset.
        match serde_json::to_value(Self::default()) {
            Ok(serde_json::Value::Object(options)) => options.into_iter().map(|(name, _)| name).collect(),
            _ => Vec::new(),
        }
    }

    /// These options, with those of `base` where they are unset.
    pub fn over(&self, base: &Self) -> Result<Self> {
        let mut table = base.to_table()?;
        table.extend(self.to_table()?);
        let merged: Self = table.try_into().map_err(|error| Error::Settings(error.message().into()))?;
        let owner = if self.atmosphere.is_some() { self } else { base };
        Ok(Self { loaded_atmosphere: owner.loaded_atmosphere.clone(), ..merged })
    }

    /// What these options say of the antenna, over what the scan says.
    pub(crate) fn antenna(&self, of_scan: Antenna) -> Antenna {
        Antenna {
            diameter: self.antenna_diameter.or(of_scan.diameter),
            blind_range: self.blind_range.or(of_scan.blind_range),
            dielectric_factor: self.dielectric_factor.or(of_scan.dielectric_factor),
        }
    }

    /// Checks that every option that is set lies in its range.
    pub fn check(&self) -> Result<()> {
        let count = |value: Option<usize>| value.map(|value| value as f64);
        check_ranges(&[
            ("n0", self.n0, 1e-10..=1e40),
            ("eta_min", self.eta_min, -3.0..=20.0),
            ("eta_max", self.eta_max, -3.0..=20.0),
            ("cpi", count(self.cpi), 8.0..=4096.0),
            ("pool", count(self.pool), 1.0..=1000.0),
            ("pool_velocity", self.pool_velocity, 1e-3..=1e4),
            ("pool_reflectivity", self.pool_reflectivity, 1e-3..=1e3),
            ("pool_distance", self.pool_distance, 0.0..=1e7),
            ("clutter_width", self.clutter_width, 0.0..=1.0),
            ("notch_bins", count(self.notch_bins), 0.0..=2048.0),
            ("temperature", self.temperature, -20.0..=45.0),
            ("dielectric_factor", self.dielectric_factor, 0.1..=1.0),
            ("max_attenuation", self.max_attenuation, 0.0..=50.0),
            ("antenna_diameter", self.antenna_diameter, 0.0..=100.0),
            ("blind_range", self.blind_range, 0.0..=1e6),
            ("calibration_error", self.calibration_error, 0.0..=50.0),
            ("freezing_level", self.freezing_level, -1e3..=2e4),
            ("min_elevation", self.min_elevation, 0.0..=90.0),
            ("min_snr", self.min_snr, -100.0..=100.0),
            ("threads", count(self.threads), 1.0..=1024.0),
        ])
        .and_then(|()| self.constants.check())
        .map_err(Error::Settings)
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

/// Says which named value, if any, lies outside its range.
pub(crate) fn check_ranges(
    values: &[(&str, Option<f64>, RangeInclusive<f64>)],
) -> std::result::Result<(), String> {
    for (name, value, range) in values {
        if let Some(value) = value.filter(|value| !range.contains(value)) {
            return Err(format!(
                "{name} is {value:?}, but must lie between {:?} and {:?}",
                range.start(),
                range.end()
            ));
        }
    }
    Ok(())
}
