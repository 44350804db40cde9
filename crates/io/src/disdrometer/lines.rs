//! A text file: which dialect it is in, what its clocks show, and why it is refused.

use std::path::Path;

use splitrain_core::disdrometer::{Batch, DateOrder, Options, Sensor, TimeSource};

use super::clock::{self, Clocks};
use super::layout::Layout;
use super::reading::{Doubt, Reading};
use super::rows::{self, PROBE};
use super::stamp::{self, Stamp};
use super::transcript::{Found, Role, Transcript};
use super::zone::Zone;
use super::{cells, dump, spectra, stamp_lines, suggest, thies};
use crate::text::Text;
use crate::{Error, Result};

/// `listed` is the layout that `options.fields` gives.
pub(super) fn read(path: &Path, text: &Text, listed: Option<&Layout>, options: &Options) -> Result<Reading> {
    if spectra::is_table(text) {
        return Err(Error::new(
            path,
            "this is an N(D) table, with no count matrix",
            "it serves `prior` and `simulate`",
        ));
    }
    let dialects: [&dyn Fn() -> Option<Found>; 5] = [
        &|| rows::listed(text, listed?),
        &|| dump::read(text),
        &|| thies::read(text),
        &|| rows::headed(text),
        // Where the columns are named but do not fit, reading fewer of them would hide that.
        &|| rows::tagged(text).filter(|_| listed.is_none() && rows::headed(text).is_none()),
    ];
    let mut failed = None;
    for found in dialects.iter().filter_map(|dialect| dialect()) {
        if !found.transcripts.is_empty() {
            return with_times(path, found, text, options);
        }
        failed.get_or_insert(found);
    }
    Err(failed.map_or_else(|| unknown(path, text), |found| unreadable(path, &found)))
}

fn with_times(path: &Path, mut found: Found, text: &Text, options: &Options) -> Result<Reading> {
    stamp_lines::attach(&mut found);
    leave_out_unread(&mut found);
    let uses_logger = options.time_from.map_or(found.has_logger(), |source| source == TimeSource::Logger);
    // Only the clock that is used must be beyond doubt.
    let order_of = |stamp_of: fn(&Transcript) -> Option<Stamp>, is_used: bool| {
        let numbered: Vec<_> = found
            .transcripts
            .iter()
            .filter_map(|transcript| Some((transcript.line, stamp_of(transcript)?)))
            .collect();
        match options.date_order.filter(|_| is_used).map_or_else(|| stamp::date_order(&numbered), Ok) {
            Err(cause) if is_used => Err(Error::new(path, cause, "give --date-order dmy, mdy or ymd")),
            order => Ok(order.ok()),
        }
    };
    let logger_order = order_of(|transcript| transcript.logger, uses_logger)?;
    let sensor_order = order_of(|transcript| transcript.sensor, !uses_logger)?;
    let time = |stamp: Option<Stamp>, order: Option<DateOrder>| stamp?.in_order(order?);
    let used_stamp =
        |transcript: &Transcript| if uses_logger { transcript.logger } else { transcript.sensor };
    let titles = text.lines().take(found.transcripts[0].line.saturating_sub(1).min(PROBE));
    let title_zone = titles.filter(|(_, line)| !cells::is_blank(line)).find_map(|(_, line)| {
        Layout::of_header(line).map_or_else(|| Zone::in_title(line), |(layout, _)| layout.zone)
    });
    let clocks_of = |transcript: &Transcript| Clocks {
        logger: time(transcript.logger, logger_order),
        sensor: time(transcript.sensor, sensor_order),
        zone: (transcript.zone.clone().or_else(|| title_zone.clone()))
            .filter(|_| !used_stamp(transcript).is_some_and(|stamp| stamp.has_zone)),
    };
    let clocks: Vec<Clocks> = found.transcripts.iter().map(clocks_of).collect();
    let opening = clocks[0].logger.filter(|_| !found.has_logger());
    let times = clock::decide(path, &clocks, opening, options, &mut found.remarks)?;
    // Broken records show the step between records only if they are moved as the sound ones were.
    let logger_shift = times.iter().zip(&clocks).find_map(|(time, clocks)| Some((*time)? - clocks.logger?));

    let mut records = Vec::new();
    for (mut transcript, time) in std::mem::take(&mut found.transcripts).into_iter().zip(times) {
        match (time, used_stamp(&transcript)) {
            (Some(time), _) => {
                transcript.record.time = time.floor();
                records.push(transcript.record);
            }
            (None, Some(_)) => {
                found.broken.push((transcript.line, "its day, month and year are in another order".into()))
            }
            (None, None) => found
                .broken
                .push((transcript.line, "the record has no date and time that can be read".into())),
        }
    }
    found.broken.sort();
    if records.is_empty() {
        return Err(unreadable(path, &found));
    }
    let mut broken: Vec<String> =
        found.broken.iter().map(|(line, fault)| format!("line {line}: {fault}")).collect();
    if text.is_cut_short() && found.broken.last().is_none_or(|&(line, _)| line + 1 < text.lines().count()) {
        broken.push(format!("after line {}: the gzip stream is cut short", text.lines().count()));
    }
    let mut batch = Batch::new(path.display().to_string(), found.format, found.sensor, records);
    let skipped = text
        .lines()
        .filter(|(number, _)| found.broken.binary_search_by_key(number, |&(line, _)| line).is_ok());
    batch.skipped_times = skipped
        .filter_map(|(_, line)| Some(time(rows::leading_stamp(line), logger_order)? + logger_shift?))
        .collect();
    Ok(Reading { batch, broken, remarks: found.remarks })
}

/// Warns of the values beside the counts that could not be read. A column of which most cannot be read holds
/// something else, so the rest of it is left out too.
fn leave_out_unread(found: &mut Found) {
    for role in [Role::RainRate, Role::Code, Role::Interval] {
        let fault_of = |transcript: &Transcript| {
            Some((transcript.line, transcript.unread.iter().find(|unread| unread.0 == role)?.1.clone()))
        };
        let faults: Vec<(usize, String)> = found.transcripts.iter().filter_map(fault_of).collect();
        let Some((line, fault)) = faults.first() else { continue };
        let is_another_column = 2 * faults.len() > found.transcripts.len();
        for transcript in found.transcripts.iter_mut().filter(|_| is_another_column) {
            match role {
                Role::RainRate => transcript.record.rain_rate = None,
                Role::Code => transcript.record.weather_code = None,
                _ => transcript.record.interval = None,
            }
        }
        let outcome = if is_another_column {
            "nor are most others in its column, which was left out; check the header or --fields".into()
        } else {
            format!("such values were left empty ({} in all), and their records kept", faults.len())
        };
        found.remarks.doubts.push((Doubt::UnreadValues, format!("line {line}: {fault}; {outcome}")));
    }
}

/// The refusal of a file in a known dialect.
fn unreadable(path: &Path, found: &Found) -> Error {
    match found.broken.first() {
        None => Error::new(path, "the file holds a header but no records", "give one that has some"),
        Some((line, fault)) => Error::new(
            path,
            format!(
                "no record can be read as {} ({} tried); line {line}: {fault}",
                found.format,
                found.broken.len()
            ),
            "check the logger's settings, or describe the columns with --fields",
        ),
    }
}

/// The refusal of a file in no known dialect, with the nearest cause that its lines show.
fn unknown(path: &Path, text: &Text) -> Error {
    if text.is_binary() {
        return Error::new(
            path,
            "this is neither text nor netCDF",
            "give a disdrometer's file, unpacked unless it is gzip",
        );
    }
    let probe = || rows::lines(text).take(PROBE);
    let long_lines = || probe().filter(|(_, line)| rows::numbers_in(line) >= Sensor::Thies.cells());
    if let Some((number, line)) = long_lines().next() {
        let cells = cells::split(line, cells::separator(line, 2).unwrap_or(','));
        let cause = format!(
            "no header names the time and the count matrix among the {} columns of line {number}",
            cells.len()
        );
        let remedy = match suggest::field_list(&long_lines().map(|(_, line)| line).collect::<Vec<_>>()) {
            Some(list) => format!("list the columns with --fields, such as --fields '{list}'"),
            None => "list the columns with --fields, in the order of the logger's telegram".into(),
        };
        return Error::new(path, cause, remedy);
    }
    let has_rows = probe().any(|(_, line)| rows::is_like_a_record(line));
    if has_rows || probe().any(|(_, line)| Layout::names_a_time(line)) {
        let cause = if has_rows {
            "its records have no count matrix"
        } else {
            "the file holds no records, and its header names no count matrix"
        };
        return Error::new(
            path,
            cause,
            "only the size-speed counts of a Parsivel (field 93) or a Thies LPM can be read",
        );
    }
    Error::new(path, "the file holds no disdrometer records", "give the files of a Parsivel or a Thies LPM")
}
