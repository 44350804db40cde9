//! The one place where a record's time is decided, from the logger, the header, the file's name and the sensor.
//!
//! The logger's stamps come first, since a logger is usually on network time. Without them the sensor's clock
//! serves, and the file's name sets that clock where it was never set. A header's zone applies to whichever is used.

use std::path::Path;

use splitrain_core::disdrometer::{Options, TimeSource};
use splitrain_core::table::iso_time;

use super::file_name::{DAY, NamedTime};
use super::reading::{Doubt, Remarks};
use super::zone::Zone;
use crate::{Error, Result};

/// Seconds by which two clocks may differ without a warning. A sensor's clock drifts by minutes in a year.
const TOLERANCE: f64 = 300.0;
/// A sensor's clock that is this many seconds from the file's name has not drifted there: it was never set.
const UNSET_GAP: f64 = 366.0 * DAY;
/// The start of 2006. A Parsivel's clock starts from 2000 when it loses power, and a Thies's from 2005.
const FACTORY_YEARS_END: f64 = 1_136_073_600.0;

/// What the clocks show for one record, in seconds since 1970.
#[derive(Debug, Clone, Default)]
pub(super) struct Clocks {
    pub logger: Option<f64>,
    pub sensor: Option<f64>,
    /// The header's zone, unless the stamp has its own.
    pub zone: Option<Zone>,
}

/// The time in UTC of each record of the file `path`; `None` where the clock that is used has none.
/// `opening` is a time that stands above the records, which serves where the name has none.
pub(super) fn decide(
    path: &Path,
    clocks: &[Clocks],
    opening: Option<f64>,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Vec<Option<f64>>> {
    let mut names = NamedTime::all_in(&path.file_name().unwrap_or_default().to_string_lossy());
    let origin = if names.is_empty() && opening.is_some() { "first stamp" } else { "name" };
    names.extend(opening.filter(|_| names.is_empty()).map(NamedTime::exact));
    let logger: Vec<_> = clocks.iter().map(|record| record.logger).collect();
    let sensor: Vec<_> = clocks.iter().map(|record| record.sensor).collect();
    let source = options.time_from.unwrap_or_else(|| best_source(&logger, &sensor, &names));
    let absent = |what: &str| Error::new(path, format!("the file has no {what}"), "leave out --time-from");
    let shown = match source {
        TimeSource::Logger if options.time_from.is_some() && span(&logger).is_none() => {
            return Err(absent("logger's stamps"));
        }
        TimeSource::Sensor if options.time_from.is_some() && span(&sensor).is_none() => {
            return Err(absent("times of the sensor's own"));
        }
        TimeSource::Sensor => sensor.clone(),
        TimeSource::FileName => {
            let name = if clocks.len() == 1 { names.last() } else { names.first() };
            let steps = if span(&sensor).is_some() { &sensor } else { &logger };
            moved_to(name.ok_or_else(|| absent("time in its name"))?, steps)
        }
        _ => logger,
    };
    let times = in_utc(path, &shown, clocks, options, remarks)?;
    if options.time_from.is_some() {
        return Ok(times);
    }

    let Some((first, _)) = span(&shown) else { return Ok(times) };
    let first = iso_time(first);
    let suits_name = |times: &[Option<f64>]| {
        span(times).is_some_and(|(first, last)| names.iter().any(|name| name.suits(first, last, TOLERANCE)))
    };
    let sensor_gap = usual_gap(&sensor, &shown).filter(|_| usual_gap(&sensor, &times).is_some());
    let mut doubt = |kind, text: String| remarks.doubts.push((kind, text));
    match (source, sensor_gap) {
        (TimeSource::FileName, Some(gap)) => doubt(
            Doubt::Redated,
            format!(
                "the sensor's clock is {} the time of the file's {origin}; went by the {origin}, which puts the first \
                 record at {first}; --time-from sensor keeps the sensor's clock",
                lead_or_lag(gap)
            ),
        ),
        (TimeSource::Logger, Some(gap)) => doubt(
            Doubt::SensorClock,
            format!(
                "the sensor's clock is {} the logger's; went by the logger's; --time-from chooses the clock",
                lead_or_lag(gap)
            ),
        ),
        _ => {}
    }
    if source != TimeSource::FileName && !names.is_empty() && !suits_name(&shown) && !suits_name(&times) {
        doubt(
            Doubt::FileName,
            format!(
                "the file's {origin} says {}, but its records start at {first}; went by the records; \
                 --time-from file-name goes by the {origin}",
                iso_time(names[0].start)
            ),
        );
    }
    if source == TimeSource::Sensor {
        if let Some((earliest, _)) = span(&shown).filter(|&(earliest, _)| earliest < FACTORY_YEARS_END)
            && !names.iter().any(|name| (name.start - earliest).abs() < UNSET_GAP)
        {
            let text = format!(
                "the sensor's clock shows {first}, as if it was never set; --clock-offset corrects it"
            );
            doubt(Doubt::UnsetClock, text);
        }
        remarks
            .notes
            .push("the times are those of the sensor's own clock, since there is no logger's".into());
    }
    Ok(times)
}

fn best_source(logger: &[Option<f64>], sensor: &[Option<f64>], names: &[NamedTime]) -> TimeSource {
    if 2 * logger.iter().flatten().count() >= logger.len() {
        return TimeSource::Logger;
    }
    // A logger that writes each record to a file of its own puts its stamp in the name.
    let is_stamp = logger.len() == 1 && names.last().is_some_and(|name| name.unit == 1.0);
    let is_unset = span(sensor).is_some_and(|(first, last)| {
        let is_far = |name: &NamedTime| {
            let lags = name.start - last > UNSET_GAP;
            // A date alone is weaker evidence: it may be that of an export, or a serial number.
            if name.unit < DAY { lags || first - name.start > UNSET_GAP } else { lags && last - first <= DAY }
        };
        !names.is_empty() && names.iter().all(is_far)
    });
    if is_stamp || is_unset { TimeSource::FileName } else { TimeSource::Sensor }
}

/// `times` moved so that the first is that of `name`. Under a date alone, records that cover only
/// part of a day keep their time of day.
fn moved_to(name: &NamedTime, times: &[Option<f64>]) -> Vec<Option<f64>> {
    let Some((first, last)) = span(times) else {
        return vec![(times.len() == 1).then_some(name.start); times.len()];
    };
    let midnight = first - first.rem_euclid(DAY);
    let origin = if name.unit == DAY && last <= midnight + DAY { midnight } else { first };
    times.iter().map(|time| Some((*time)? - origin + name.start)).collect()
}

/// `shown` less each record's zone.
fn in_utc(
    path: &Path,
    shown: &[Option<f64>],
    clocks: &[Clocks],
    options: &Options,
    remarks: &mut Remarks,
) -> Result<Vec<Option<f64>>> {
    let offset_of = |record: &Clocks| match (&record.zone, options.clock_offset) {
        (Some(Zone::Offset(offset)), _) => Ok(*offset),
        (Some(Zone::Local(words)), None) => Err(Error::new(
            path,
            format!("the header {words} puts the times in a zone whose offset from UTC is not known"),
            "give --clock-offset, such as --clock-offset=-3600 for a clock one hour ahead of UTC",
        )),
        _ => Ok(0.0),
    };
    let offsets = clocks.iter().map(offset_of).collect::<Result<Vec<f64>>>()?;
    if let Some(offset) = offsets.iter().find(|&&offset| offset != 0.0) {
        let zone = format!("UTC{:+}", offset / 3600.0);
        remarks.notes.push(format!("the header puts the times in {zone}; they were turned to UTC"));
        if options.clock_offset.is_some_and(|given| given != 0.0) {
            let text = format!(
                "--clock-offset was added after the header's {zone} was allowed for; leave it out if it means that zone"
            );
            remarks.doubts.push((Doubt::TwoOffsets, text));
        }
    }
    Ok(shown.iter().zip(offsets).map(|(time, offset)| Some((*time)? - offset)).collect())
}

/// The earliest and the latest of `times`.
fn span(times: &[Option<f64>]) -> Option<(f64, f64)> {
    let known = || times.iter().flatten().copied();
    known().reduce(f64::min).zip(known().reduce(f64::max))
}

/// The first gap of `clock` over `reference` that is beyond the tolerance, if most are.
fn usual_gap(clock: &[Option<f64>], reference: &[Option<f64>]) -> Option<f64> {
    let gaps = clock.iter().zip(reference).filter_map(|(clock, reference)| Some((*clock)? - (*reference)?));
    let (wide, narrow): (Vec<f64>, Vec<f64>) = gaps.partition(|gap| gap.abs() > TOLERANCE);
    wide.first().copied().filter(|_| wide.len() >= narrow.len())
}

/// Such as "30 min ahead of".
fn lead_or_lag(gap: f64) -> String {
    let units = [(365.25 * DAY, "years"), (DAY, "days"), (3600.0, "h")];
    let (length, unit) =
        units.into_iter().find(|&(length, _)| gap.abs() >= 2.0 * length).unwrap_or((60.0, "min"));
    format!("{:.0} {unit} {}", gap.abs() / length, if gap > 0.0 { "ahead of" } else { "behind" })
}
