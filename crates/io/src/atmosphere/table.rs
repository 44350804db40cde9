//! An atmosphere as a table: a sonde's levels, or a weather station's record.

use std::path::Path;

use splitrain_core::atmosphere::{Reading, Sounding};
use splitrain_core::disdrometer::DateOrder;

use super::units::{Conversion, Measure, reading};
use crate::disdrometer::cells::{self, SEPARATORS};
use crate::disdrometer::stamp::Stamp;
use crate::disdrometer::zone::Zone;
use crate::text::Text;
use crate::{Error, Result};

/// What a header may call each of [`Measure::ALL`], the longest first.
const NAMES: [&[&str]; 4] = [
    &["geopotential height", "elevation", "altitude", "height", "hght", "alt", "z"],
    &["air temperature", "temperature", "tdry", "tair", "temp", "ta", "t"],
    &["air pressure", "pressure", "press", "pres", "p"],
    &["relative humidity", "humidity", "relh", "rh"],
];
/// What stands for a missing value.
const MISSING: [&str; 8] = ["", "na", "n/a", "#n/a", "nan", "null", "none", "-"];
const FILL_VALUES: [f64; 5] = [-999.0, -999.9, -9999.0, -9999.9, -99999.0];
/// A sonde's rows that lie further apart than this many seconds belong to different ascents.
const BETWEEN_ASCENTS: f64 = 1800.0;
/// No air changes by more than this many K over a sounding, and by more than this many K/m on average.
const NOTABLE_CHANGE: f64 = 5.0;
const STEEPEST_CHANGE: f64 = 0.5;

/// Which cell holds what.
struct Columns {
    separator: char,
    count: usize,
    /// For each of [`Measure::ALL`].
    measures: [Option<(usize, Conversion)>; 4],
    /// The time, or the date and the time of day.
    times: Vec<usize>,
    zone: Option<Zone>,
}

/// The kind of table, and its soundings.
pub(super) fn read(path: &Path, text: &Text) -> Result<(&'static str, Vec<Sounding>)> {
    if text.is_cut_short() {
        return Err(Error::cut_short(path, "its gzip stream ends early"));
    }
    let mut lines = text.lines().filter(|(_, line)| !cells::is_blank(line));
    let (header, separator) = lines.find_map(|(_, line)| as_header(line)).ok_or_else(|| {
        let cause = "it is no Cloudnet model file or ARM sounding, and no line names the columns height and temperature";
        Error::new(path, cause, "start the table with a line such as `time,height,temperature`")
    })?;
    let mut lines = lines.filter(|(_, line)| !line.trim_start().starts_with('#')).peekable();
    let is_units = |(_, line): &(usize, &str)| {
        let units = cells::split(line, separator);
        units.len() == header.len()
            && !units.iter().any(|cell| cells::number(cell).is_some_and(|number| number != 1.0))
    };
    let units = lines.next_if(is_units).map(|(_, line)| cells::split(line, separator));
    let columns = Columns::new(path, &header, units.as_deref(), separator)?;

    let mut stamps = Vec::new();
    let mut readings = Vec::new();
    for (number, line) in lines {
        let row = cells::split(line, separator);
        // Files that were joined end to end repeat their header.
        if row == header || Some(&row) == units.as_ref() {
            continue;
        }
        let wrong = |cause: String| {
            Error::new(
                path,
                format!("line {number}: {cause}"),
                "correct that line, or the units in the header",
            )
        };
        if let Some((stamp, reading)) = columns.row(&row).map_err(wrong)? {
            stamps.extend(stamp);
            readings.push(reading);
        }
    }
    check_units(path, &readings)?;
    let times = columns.times(path, &stamps)?;
    let is_station = readings.iter().all(|reading| reading.altitude == readings[0].altitude);
    if times.is_empty() && is_station && readings.len() > 1 {
        return Err(Error::new(
            path,
            "its rows have one height and no time",
            "add a column `time`, or keep one row",
        ));
    }
    Ok((if is_station { "weather station" } else { "sounding" }, soundings(times, readings, is_station)))
}

/// The names in `line` and their separator, if it names a height and a temperature.
fn as_header(line: &str) -> Option<(Vec<&str>, char)> {
    let line = line.trim_start().trim_start_matches('#');
    SEPARATORS.into_iter().find_map(|separator| {
        let names = cells::split(line, separator);
        let has = |measure| names.iter().any(|name| units_after(name, measure).is_some());
        (has(Measure::Height) && has(Measure::Temperature)).then_some((names, separator))
    })
}

/// What follows the name of `measure` in a header's `cell`, if that is its column.
fn units_after(cell: &str, measure: Measure) -> Option<String> {
    let cell = cell.to_lowercase().replace('_', " ");
    let rest = NAMES[measure as usize].iter().find_map(|name| cell.strip_prefix(name))?;
    let units = rest.trim_start_matches([' ', '/']).trim_start_matches("in ");
    // A word after the name may as well make it another quantity, as in `temperature dew point`.
    let is_units = units.starts_with(['(', '[']) || (units != rest && measure.conversion(units).is_some());
    (rest.is_empty() || is_units).then(|| units.to_owned())
}

impl Columns {
    fn new(path: &Path, header: &[&str], units: Option<&[&str]>, separator: char) -> Result<Self> {
        let mut measures = [None; 4];
        for measure in Measure::ALL {
            let found = header
                .iter()
                .enumerate()
                .filter_map(|(column, name)| Some((column, units_after(name, measure)?)));
            let (column, stated) = match &found.collect::<Vec<_>>()[..] {
                [] => continue,
                [only] => only.clone(),
                [(one, _), (other, _), ..] => {
                    let cause = format!(
                        "{} and {} name the same quantity",
                        cells::quote(header[*one]),
                        cells::quote(header[*other])
                    );
                    return Err(Error::new(path, cause, "keep one of them"));
                }
            };
            let stated = units.filter(|_| stated.is_empty()).map_or(stated.as_str(), |units| units[column]);
            let conversion = measure.conversion(stated).ok_or_else(|| {
                let cause = format!(
                    "the units {} of {} are not known",
                    cells::quote(stated),
                    cells::quote(header[column])
                );
                Error::new(path, cause, format!("use {}", measure.known_units()))
            })?;
            measures[measure as usize] = Some((column, conversion));
        }
        let starts_with = |word: &str| header.iter().position(|name| name.to_lowercase().starts_with(word));
        let holds_time = || {
            header
                .iter()
                .position(|name| name.to_lowercase().contains("time") || name.eq_ignore_ascii_case("utc"))
        };
        let mut times: Vec<usize> =
            starts_with("date").into_iter().chain(starts_with("time").or_else(holds_time)).collect();
        times.dedup();
        let names = times.iter().flat_map(|&column| [Some(header[column]), units.map(|units| units[column])]);
        let zone = names.flatten().find_map(Zone::in_name);
        Ok(Self { separator, count: header.len(), measures, times, zone })
    }

    /// `None` for a row without a height or a temperature. The error is the cause.
    fn row(&self, row: &[&str]) -> std::result::Result<Option<(Option<Stamp>, Reading)>, String> {
        let filled = row.len() - row.iter().rev().take_while(|cell| cell.is_empty()).count();
        if filled > self.count || (self.separator == ' ' && row.len() < self.count) {
            return Err(format!("it has {filled} cells, and the header {}", self.count));
        }
        let cell = |column: usize| row.get(column).copied().unwrap_or_default();
        let mut values = [f64::NAN; 4];
        for (value, measure) in values.iter_mut().zip(self.measures) {
            let Some((column, conversion)) = measure else { continue };
            match cells::number(cell(column)) {
                Some(number) if !FILL_VALUES.contains(&number) => *value = conversion.apply(number),
                None if !MISSING.contains(&cell(column).to_lowercase().as_str()) => {
                    return Err(format!("{} is not a number", cells::quote(cell(column))));
                }
                _ => {}
            }
        }
        let Some(reading) = reading(values) else { return Ok(None) };
        if let Some(cause) = reading.fault() {
            return Err(cause);
        }
        let time: Vec<&str> = self.times.iter().map(|&column| cell(column)).collect();
        match Stamp::among(&time) {
            None if !time.is_empty() => {
                Err(format!("{} is not a date with a time of day", cells::quote(&time.join(" "))))
            }
            stamp => Ok(Some((stamp, reading))),
        }
    }

    /// Seconds since 1970 UTC, in the one order of day and month that fits every row.
    fn times(&self, path: &Path, stamps: &[Stamp]) -> Result<Vec<f64>> {
        let offset = match &self.zone {
            Some(Zone::Local(name)) if stamps.iter().any(|stamp| !stamp.has_zone) => {
                return Err(Error::new(
                    path,
                    format!("the times of {name} are local"),
                    "name the offset, as in `time (UTC+1)`",
                ));
            }
            Some(Zone::Offset(offset)) => *offset,
            _ => 0.0,
        };
        let in_order = |order: DateOrder| -> Option<Vec<f64>> {
            stamps
                .iter()
                .map(|stamp| Some(stamp.in_order(order)? - if stamp.has_zone { 0.0 } else { offset }))
                .collect()
        };
        let mut readings: Vec<_> =
            [DateOrder::Ymd, DateOrder::Dmy, DateOrder::Mdy].into_iter().filter_map(in_order).collect();
        readings.dedup();
        match readings.len() {
            1 => Ok(readings.remove(0)),
            _ => Err(Error::new(
                path,
                "its dates do not show which number is the day",
                "write them as 2024-03-08",
            )),
        }
    }
}

/// Refuses what is possible in each row, but not in all together.
fn check_units(path: &Path, readings: &[Reading]) -> Result<()> {
    /// No air near the ground is this dry.
    const DRIEST: f64 = 0.015;
    let span = |value: fn(&Reading) -> f64| {
        let values = || readings.iter().map(value);
        (values().fold(f64::NAN, f64::min), values().fold(f64::NAN, f64::max))
    };
    let (lowest, highest) = span(|reading| reading.altitude);
    let (coldest, warmest) = span(|reading| reading.air.temperature);
    if span(|reading| reading.air.relative_humidity).1 < DRIEST {
        return Err(Error::new(
            path,
            "its relative humidity stays below 1.5 %",
            "for a fraction, write `relative_humidity (1)`",
        ));
    }
    if highest > lowest && warmest - coldest > NOTABLE_CHANGE.max(STEEPEST_CHANGE * (highest - lowest)) {
        let cause =
            format!("its temperature changes by {:.0} K within {:.1} m", warmest - coldest, highest - lowest);
        return Err(Error::new(
            path,
            cause,
            "for heights in km, write `height (km)`; give a station one height",
        ));
    }
    Ok(())
}

/// Rows of one time are a sounding. So are those of one ascent, where each row has a time of its own.
fn soundings(times: Vec<f64>, readings: Vec<Reading>, is_station: bool) -> Vec<Sounding> {
    if times.is_empty() {
        return Sounding::new(None, readings).into_iter().collect();
    }
    let mut rows: Vec<(f64, Reading)> = times.into_iter().zip(readings).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let is_ascent = !is_station && 2 * rows.chunk_by(|a, b| a.0 == b.0).count() > rows.len();
    let longest_step = if is_ascent { BETWEEN_ASCENTS } else { 0.0 };
    let sounding =
        |rows: &[(f64, Reading)]| Sounding::new(Some(rows[0].0), rows.iter().map(|row| row.1).collect());
    rows.chunk_by(|a, b| b.0 - a.0 <= longest_step).filter_map(sounding).collect()
}
