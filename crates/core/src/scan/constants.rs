//! The scalars that describe a radar.

use serde::de::{Deserializer, Error};
use serde::{Deserialize, Serialize};

use super::faults;
use super::units::Quantity;

/// A radar's constants, each absent where the file does not give it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[cfg_attr(
    feature = "clap",
    command(
        next_help_heading = "Radar constants (supply or override the file's; units may follow, as in 9.4GHz)",
        about = None,
        long_about = None
    )
)]
pub struct Constants {
    /// Carrier frequency, Hz
    #[cfg_attr(feature = "clap", arg(long, value_name = "HZ"))]
    #[cfg_attr(feature = "clap", arg(value_parser = |text: &str| Quantity::Frequency.parse(text)))]
    #[serde(default, deserialize_with = "frequency")]
    pub frequency: Option<f64>,
    /// Pulse repetition time, s
    #[cfg_attr(feature = "clap", arg(long, value_name = "S"))]
    #[cfg_attr(feature = "clap", arg(value_parser = |text: &str| Quantity::Duration.parse(text)))]
    #[serde(default, deserialize_with = "duration")]
    pub prt: Option<f64>,
    /// Periodograms averaged in each spectrum of a spectra file
    #[cfg_attr(feature = "clap", arg(long, value_name = "L"))]
    pub averages: Option<f64>,
    /// One-way half-power beam width, degrees
    #[cfg_attr(feature = "clap", arg(long, value_name = "DEG"))]
    #[cfg_attr(feature = "clap", arg(value_parser = |text: &str| Quantity::Angle.parse(text)))]
    #[serde(default, deserialize_with = "angle")]
    pub beam_width: Option<f64>,
    /// Receiver noise in the units of the received power; estimated where absent
    #[cfg_attr(feature = "clap", arg(long, value_name = "POWER", allow_hyphen_values = true))]
    #[cfg_attr(feature = "clap", arg(value_parser = |text: &str| Quantity::Power.parse(text)))]
    #[serde(default, deserialize_with = "power")]
    pub noise_power: Option<f64>,
    /// C in dBZ = 10 log10(power - noise) + C + 20 log10(range / 1 km); without it the radar is uncalibrated
    #[cfg_attr(feature = "clap", arg(long, value_name = "DB", allow_hyphen_values = true))]
    #[cfg_attr(feature = "clap", arg(value_parser = |text: &str| Quantity::Decibels.parse(text)))]
    #[serde(default, deserialize_with = "decibels")]
    pub radar_constant: Option<f64>,
    /// Latitude of the antenna, degrees north
    #[cfg_attr(feature = "clap", arg(long, value_name = "DEG", allow_hyphen_values = true))]
    #[cfg_attr(feature = "clap", arg(value_parser = |text: &str| Quantity::Angle.parse(text)))]
    #[serde(default, deserialize_with = "angle")]
    pub latitude: Option<f64>,
    /// Longitude of the antenna, degrees east
    #[cfg_attr(feature = "clap", arg(long, value_name = "DEG", allow_hyphen_values = true))]
    #[cfg_attr(feature = "clap", arg(value_parser = |text: &str| Quantity::Angle.parse(text)))]
    #[serde(default, deserialize_with = "angle")]
    pub longitude: Option<f64>,
    /// Altitude of the antenna above sea level, m; 0 where absent
    #[cfg_attr(feature = "clap", arg(long, value_name = "M", allow_hyphen_values = true))]
    #[cfg_attr(feature = "clap", arg(value_parser = |text: &str| Quantity::Length.parse(text)))]
    #[serde(default, deserialize_with = "length")]
    pub altitude: Option<f64>,
}

impl Constants {
    /// Names every constant that no radar can have.
    pub(crate) fn check(&self) -> Result<(), String> {
        let limits = [
            ("frequency (Hz)", self.frequency, 1e7..=3e11),
            ("prt (s)", self.prt, 1e-7..=1.0),
            ("averages", self.averages, 1.0..=1e9),
            ("beam_width (degrees)", self.beam_width, 0.01..=90.0),
            ("noise_power (linear)", self.noise_power, 0.0..=1e36),
            ("radar_constant (dB)", self.radar_constant, -400.0..=400.0),
            ("latitude", self.latitude, -90.0..=90.0),
            ("longitude", self.longitude, -360.0..=360.0),
            ("altitude (m)", self.altitude, -500.0..=2e4),
        ];
        let outside = limits.into_iter().filter_map(|(name, value, allowed)| {
            let value = value.filter(|value| !allowed.contains(value))?;
            Some(format!(
                "{name} is {value:?}, but must lie between {:?} and {:?}",
                allowed.start(),
                allowed.end()
            ))
        });
        faults::together(outside.collect())
    }

    /// These constants, with those of `base` where they have none.
    pub fn over(&self, base: &Self) -> Self {
        Self {
            frequency: self.frequency.or(base.frequency),
            prt: self.prt.or(base.prt),
            averages: self.averages.or(base.averages),
            beam_width: self.beam_width.or(base.beam_width),
            noise_power: self.noise_power.or(base.noise_power),
            radar_constant: self.radar_constant.or(base.radar_constant),
            latitude: self.latitude.or(base.latitude),
            longitude: self.longitude.or(base.longitude),
            altitude: self.altitude.or(base.altitude),
        }
    }
}

/// A constant as a configuration or Python states it.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number, or a number and its units in quotes")]
enum Stated {
    Number(f64),
    WithUnits(String),
}

/// Defines for each quantity the function that reads a [`Stated`] constant of it.
macro_rules! deserializers {
    ($($name:ident: $quantity:ident),*) => {$(
        pub(crate) fn $name<'de, D: Deserializer<'de>>(from: D) -> Result<Option<f64>, D::Error> {
            match Option::deserialize(from)? {
                None => Ok(None),
                Some(Stated::Number(number)) => Ok(Some(number)),
                Some(Stated::WithUnits(text)) => Quantity::$quantity.parse(&text).map(Some).map_err(Error::custom),
            }
        }
    )*};
}

deserializers!(
    frequency: Frequency, duration: Duration, angle: Angle, power: Power, decibels: Decibels, length: Length
);
