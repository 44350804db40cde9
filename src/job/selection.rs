//! Choosing times, ranges and sweeps.

use std::ops::Range;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use splitrain_core::scan::Geometry;
use splitrain_core::table::iso_time;
use splitrain_core::{Error, Result};

use super::day::Day;

/// The part of the input that a product holds: flags of `retrieve`, and their namesakes in Python.
#[derive(Debug, Clone, Default, PartialEq, clap::Args, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[command(next_help_heading = "Choosing a part", about = None, long_about = None)]
pub struct Selection {
    /// Leave out the rays before this time, such as 2024-03-08T23:10 (UTC unless it has a zone)
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Leave out the rays after this time
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// Leave out the gates before this range in m; they still count for attenuation
    #[arg(long, value_name = "M")]
    min_range: Option<f64>,
    /// Leave out the gates beyond this range in m; they still show the melting layer
    #[arg(long, value_name = "M")]
    max_range: Option<f64>,
    /// Take only these sweeps of each file, counted from 0
    #[arg(long, value_name = "N,...", value_delimiter = ',', alias = "sweeps")]
    sweep: Vec<usize>,
    /// Average a fixed beam's records over intervals of the clock, such as 60s or 10min
    #[arg(long, value_name = "TIME")]
    average: Option<String>,
}

/// The error for an input that has no ray in the selection, which among many inputs is no fault.
#[derive(Debug)]
pub(crate) struct NothingChosen(String);

impl std::fmt::Display for NothingChosen {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for NothingChosen {}

impl Selection {
    /// Checks that the times can be read and the limits are in order.
    pub fn check(&self) -> Result<()> {
        self.times()?;
        self.average()?;
        let (near, far) = self.ranges();
        if near.is_nan() || far.is_nan() || near > far {
            Err(Error::Settings("--min-range and --max-range must be metres, the nearer first".into()))
        } else {
            Ok(())
        }
    }

    /// The selection as flags; empty where everything is chosen.
    pub(super) fn flags(&self) -> String {
        let sweeps: Vec<String> = self.sweep.iter().map(usize::to_string).collect();
        let flags = [
            ("from", self.from.clone()),
            ("to", self.to.clone()),
            ("min-range", self.min_range.map(|range| range.to_string())),
            ("max-range", self.max_range.map(|range| range.to_string())),
            ("sweep", (!sweeps.is_empty()).then(|| sweeps.join(","))),
            ("average", self.average().ok().flatten().map(|seconds| format!("{seconds}s"))),
        ];
        let given = flags.into_iter().filter_map(|(name, value)| Some(format!("--{name} {}", value?)));
        given.collect::<Vec<_>>().join(" ")
    }

    /// The chosen rays of one file, in order.
    pub(crate) fn rays(&self, geometry: &Geometry) -> Result<Vec<usize>> {
        let (from, to) = self.times()?;
        let sweeps = geometry.sweeps().into_iter().enumerate();
        let chosen = sweeps.filter(|(index, _)| self.sweep.is_empty() || self.sweep.contains(index));
        let rays = chosen.flat_map(|(_, sweep)| sweep.rays);
        Ok(rays.filter(|&ray| (from..=to).contains(&geometry.time[ray])).collect())
    }

    /// Why none of the rays of `files` is chosen.
    pub(crate) fn nothing_in(&self, files: &[&Geometry]) -> NothingChosen {
        let times = || files.iter().flat_map(|file| &file.time).copied();
        let first = iso_time(times().fold(f64::INFINITY, f64::min));
        let last = iso_time(times().fold(f64::NEG_INFINITY, f64::max));
        let sweeps = files.iter().map(|file| file.sweeps().len()).max().unwrap_or(0);
        let flags = self.flags();
        NothingChosen(format!(
            "no ray is within {flags}; the rays run from {first} to {last}, in {sweeps} sweep(s) counted from 0"
        ))
    }

    /// The chosen ones of the gates at `range`.
    pub(super) fn gates(&self, range: &[f64]) -> Result<Range<usize>> {
        let (near, far) = self.ranges();
        let gates =
            range.partition_point(|&range| range < near)..range.partition_point(|&range| range <= far);
        match range {
            [first, .., last] | [first @ last] if gates.is_empty() => Err(Error::Settings(format!(
                "no gate is within --min-range and --max-range; the gates run from {first:.0} to {last:.0} m"
            ))),
            _ => Ok(gates),
        }
    }

    fn times(&self) -> Result<(f64, f64)> {
        times(self.from.as_deref(), self.to.as_deref())
    }

    /// The seconds of `--average`.
    pub(crate) fn average(&self) -> Result<Option<f64>> {
        self.average.as_deref().map(interval).transpose()
    }

    fn ranges(&self) -> (f64, f64) {
        (self.min_range.unwrap_or(f64::NEG_INFINITY), self.max_range.unwrap_or(f64::INFINITY))
    }
}

/// The seconds of an interval such as `10min`. A bare number is seconds.
fn interval(text: &str) -> Result<f64> {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    let unit = match &text.trim()[number.len()..] {
        "" | "s" | "sec" => 1.0,
        "m" | "min" => 60.0,
        "h" => 3600.0,
        _ => f64::NAN,
    };
    let seconds = number.trim().parse().map_or(f64::NAN, |number: f64| number * unit);
    // Then no interval spans midnight.
    if seconds >= 1.0 && Day::SECONDS % seconds == 0.0 {
        Ok(seconds)
    } else {
        Err(Error::Settings(format!(
            "--average {text} is not a time that divides a day; write it like 60s, 10min or 1h"
        )))
    }
}

/// The seconds of `--average` among the flags that a product records.
pub(super) fn average_in(flags: &str) -> Option<f64> {
    interval(flags.split_once("--average ")?.1).ok()
}

/// The values of `--from` and `--to` in seconds since 1970, infinite where they are not given.
pub(crate) fn times(from: Option<&str>, to: Option<&str>) -> Result<(f64, f64)> {
    let from = from.map_or(Ok(f64::NEG_INFINITY), |text| instant("from", text))?;
    let to = to.map_or(Ok(f64::INFINITY), |text| instant("to", text))?;
    if from > to {
        Err(Error::Settings("--from is later than --to; swap them".into()))
    } else {
        Ok((from, to))
    }
}

/// Seconds since 1970 of the value of `flag`.
pub(crate) fn instant(flag: &str, text: &str) -> Result<f64> {
    let in_utc = || Offset::UTC.to_timestamp(text.trim().parse::<DateTime>().ok()?).ok();
    let instant = text.trim().parse::<Timestamp>().ok().or_else(in_utc).ok_or_else(|| {
        Error::Settings(format!("--{flag} {text} is not a time; write it like 2024-03-08T23:10"))
    })?;
    Ok(instant.as_duration().as_secs_f64())
}
