//! The one type behind the disdrometer flags and their Python names.

use serde::{Deserialize, Serialize};

use super::matrix::MatrixOrder;
use super::sensor::Sensor;
use crate::{Error, Result};

/// The sizes in mm that screening keeps: a Parsivel sees nothing smaller, and no raindrop is larger.
const RAIN_SIZES: (f64, f64) = (0.25, 8.0);

/// What gives a record its time.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TimeSource {
    /// The stamps that a logger put beside the records
    Logger,
    /// The file's name for the first record, and the sensor's clock for the steps from there
    FileName,
    /// The sensor's own clock
    Sensor,
}

/// The order of a date's parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    /// Day, month, year
    Dmy,
    /// Month, day, year
    Mdy,
    /// Year, month, day
    Ymd,
}

/// The kinds of precipitation that screening keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precipitation {
    /// Leave the rows of snow, hail and mixed precipitation empty
    Liquid,
    /// Keep every record
    All,
}

/// How disdrometer records are read, screened and summed.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "clap", group(id = "disdrometer_options"))]
#[cfg_attr(feature = "clap", command(next_help_heading = "Reading disdrometer files", about = None, long_about = None))]
#[non_exhaustive]
pub struct Options {
    /// The columns of lines without a header, such as time,01,03,skip*4,90,91,93
    ///
    /// Parsivel field numbers, or time, date, rain_rate, code, interval and counts (1024 Parsivel values) or
    /// thies_counts (440). `skip` passes over a column, `skip*4` over four, and one `...` over as many as it takes.
    #[cfg_attr(feature = "clap", arg(long, value_name = "LIST", allow_hyphen_values = true))]
    pub fields: Option<String>,
    /// How to read a date such as 03/04/2024 [default: from the file, or an error]
    #[cfg_attr(feature = "clap", arg(long, value_name = "ORDER"))]
    pub date_order: Option<DateOrder>,
    /// Which clock to go by [default: the logger's, else the sensor's, set by the file's name if it is unset]
    #[cfg_attr(feature = "clap", arg(long, value_name = "CLOCK"))]
    pub time_from: Option<TimeSource>,
    /// Seconds to add to every stamp, for a clock on local time or one that marks the interval's start
    #[cfg_attr(feature = "clap", arg(long, value_name = "S", allow_negative_numbers = true))]
    pub clock_offset: Option<f64>,
    /// Seconds over which each record was counted [default: the file's, else the step between records]
    #[cfg_attr(feature = "clap", arg(long, value_name = "S"))]
    pub sample_interval: Option<f64>,
    /// Order of the values in the count matrix [default: decided from the data]
    #[cfg_attr(feature = "clap", arg(long, value_name = "ORDER"))]
    pub matrix_order: Option<MatrixOrder>,
    /// Read only this kind of sensor, where the files hold both
    #[cfg_attr(feature = "clap", arg(long))]
    pub sensor: Option<Sensor>,
    /// Area of the laser beam, cm^2 [default: 54 for Parsivel, 45.6 for Thies]
    #[cfg_attr(feature = "clap", arg(long, value_name = "CM2"))]
    pub sensor_area: Option<f64>,
    /// Altitude of the sensor above sea level in m, for theoretical fall speeds [default: the file's, else 0]
    #[cfg_attr(feature = "clap", arg(long, value_name = "M", allow_negative_numbers = true))]
    pub sensor_altitude: Option<f64>,
    /// Leave out records that end before this time, such as 2024-04-30T05:08 (UTC)
    #[cfg_attr(feature = "clap", arg(long, value_name = "TIME"))]
    pub from: Option<String>,
    /// Leave out records that end after this time
    #[cfg_attr(feature = "clap", arg(long, value_name = "TIME"))]
    pub to: Option<String>,
    /// Sum the records to intervals of this many seconds
    #[cfg_attr(feature = "clap", arg(long, value_name = "S"))]
    pub interval: Option<f64>,
    /// Keep every count, except for the limits that are given by name
    #[cfg_attr(feature = "clap", arg(long, help_heading = "Screening"))]
    pub no_screening: bool,
    /// Keep particles whose speed is within this share of a raindrop's [default: 0.5]
    #[cfg_attr(feature = "clap", arg(long, value_name = "SHARE", help_heading = "Screening"))]
    pub speed_tolerance: Option<f64>,
    /// Smallest diameter to keep, mm [default: 0.25]
    #[cfg_attr(feature = "clap", arg(long, value_name = "MM", help_heading = "Screening"))]
    pub min_diameter: Option<f64>,
    /// Largest diameter to keep, mm [default: 8]
    #[cfg_attr(feature = "clap", arg(long, value_name = "MM", help_heading = "Screening"))]
    pub max_diameter: Option<f64>,
    /// Kinds of precipitation to keep [default: liquid]
    #[cfg_attr(feature = "clap", arg(long, value_name = "KIND", help_heading = "Screening"))]
    pub precipitation: Option<Precipitation>,
    /// Count a row with fewer drops than this as dry [default: 0]
    #[cfg_attr(feature = "clap", arg(long, value_name = "N", help_heading = "Screening"))]
    pub min_drops: Option<u64>,
}

impl Options {
    /// Options from a table whose keys are the flags' names, spelled with `-` or `_`.
    /// An unknown key is an error.
    pub fn from_table(table: toml::Table) -> Result<Self> {
        let table: toml::Table =
            table.into_iter().map(|(key, value)| (key.replace('-', "_"), value)).collect();
        table.try_into().map_err(|error| Error::Settings(format!("disdrometer options: {}", error.message())))
    }

    /// Checks that every value is in range.
    pub fn check(&self) -> Result<()> {
        within("clock-offset", self.clock_offset, -1e9, 1e9, "s")?;
        within("sample-interval", self.sample_interval, 1.0, 86_400.0, "s")?;
        within("sensor-area", self.sensor_area, 10.0, 200.0, "cm^2")?;
        within("sensor-altitude", self.sensor_altitude, -500.0, 9000.0, "m")?;
        within("interval", self.interval, 1.0, 1e8, "s")?;
        within("speed-tolerance", self.speed_tolerance, 0.01, 5.0, "(0.5 is 50 %)")?;
        within("min-diameter", self.min_diameter, 0.0, 26.0, "mm")?;
        within("max-diameter", self.max_diameter, 0.1, 1000.0, "mm")?;
        let (smallest, largest) = self.size_limits();
        if smallest >= largest {
            return Err(Error::Settings(format!(
                "no size lies between {smallest} and {largest} mm; make --min-diameter less than --max-diameter"
            )));
        }
        Ok(())
    }

    /// The smallest and largest class centre to keep, mm.
    pub(super) fn size_limits(&self) -> (f64, f64) {
        let (smallest, largest) = if self.no_screening { (0.0, f64::INFINITY) } else { RAIN_SIZES };
        (self.min_diameter.unwrap_or(smallest), self.max_diameter.unwrap_or(largest))
    }

    /// The beam's area in mm^2, where it is given.
    pub(super) fn beam_area(&self) -> Option<f64> {
        self.sensor_area.map(|area| 100.0 * area)
    }
}

/// Refuses a value of `--flag` outside its limits.
pub(crate) fn within(flag: &str, value: Option<f64>, least: f64, most: f64, unit: &str) -> Result<()> {
    match value {
        Some(value) if !(least..=most).contains(&value) => {
            Err(Error::Settings(format!("--{flag} is {value}; give a value from {least} to {most} {unit}")))
        }
        _ => Ok(()),
    }
}
