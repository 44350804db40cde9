//! A text file: which dialect it is in, which clock it goes by, and why it is refused.

use std::path::Path;

use splitrain_core::disdrometer::{Batch, Options, Sensor};

use super::draft::Found;
use super::layout::Layout;
use super::rows::{self, PROBE};
use super::stamp::{self, Stamp};
use super::{Reading, cells, dump, spectra, thies};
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
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let dialects: [&dyn Fn() -> Option<Found>; 5] = [
        &|| rows::listed(text, listed?),
        &|| dump::read(text, &name),
        &|| thies::read(text),
        &|| rows::headed(text),
        // Where the columns are named but do not fit, reading fewer of them would hide that.
        &|| rows::tagged(text).filter(|_| listed.is_none() && rows::headed(text).is_none()),
    ];
    let mut failed = None;
    for found in dialects.iter().filter_map(|dialect| dialect()) {
        if !found.drafts.is_empty() {
            return with_times(path, found, text, options);
        }
        failed.get_or_insert(found);
    }
    Err(failed.map_or_else(|| unknown(path, text), |found| unreadable(path, &found)))
}

/// Goes by the logger's clock where the file has one, since a sensor's can be years off.
fn with_times(path: &Path, mut found: Found, text: &Text, options: &Options) -> Result<Reading> {
    let has_logger =
        2 * found.drafts.iter().filter(|draft| draft.logger.is_some()).count() >= found.drafts.len();
    if !has_logger {
        found.notes.push("the times are those of the sensor's own clock, since there is no logger's");
    }
    let drafts = std::mem::take(&mut found.drafts);
    let stamps: Vec<Option<Stamp>> =
        drafts.iter().map(|draft| if has_logger { draft.logger } else { draft.sensor }).collect();
    let numbered: Vec<_> =
        drafts.iter().zip(&stamps).filter_map(|(draft, &stamp)| Some((draft.line, stamp?))).collect();
    let order = options.date_order.map_or_else(|| stamp::date_order(&numbered), Ok);
    let order = order.map_err(|cause| Error::new(path, cause, "give --date-order dmy, mdy or ymd"))?;
    let mut records = Vec::new();
    for (mut draft, stamp) in drafts.into_iter().zip(stamps) {
        match stamp.map(|stamp| stamp.in_order(order)) {
            Some(Some(time)) => {
                draft.record.time = time.floor();
                records.push(draft.record);
            }
            Some(None) => {
                found.broken.push((draft.line, "its day, month and year are in another order".into()))
            }
            None => {
                found.broken.push((draft.line, "the record has no date and time that can be read".into()))
            }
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
    batch.skipped_times =
        skipped.filter_map(|(_, line)| rows::leading_stamp(line)?.in_order(order)).collect();
    Ok(Reading { batch, broken, notes: found.notes })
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
    if let Some((number, line)) = probe().find(|(_, line)| rows::numbers_in(line) >= Sensor::Thies.cells()) {
        let cells = cells::split(line, cells::separator(line, 2).unwrap_or(','));
        let cause = format!(
            "no header names the time and the count matrix among the {} columns of line {number}",
            cells.len()
        );
        return Error::new(
            path,
            cause,
            format!("list the columns with --fields, such as --fields {}", example(line, &cells)),
        );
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

/// A field list for the user to start from, where the line shows its time and its matrix.
fn example(line: &str, cells: &[&str]) -> String {
    let skip = |columns: usize| if columns == 0 { String::new() } else { format!("skip*{columns},") };
    let time = cells.iter().position(|cell| Stamp::parse(cell).is_some());
    let matrix = cells
        .iter()
        .position(|cell| cells::list(cell).is_some_and(|values| values.len() >= Sensor::Parsivel.cells()));
    match (time, matrix) {
        (Some(time), Some(matrix)) if time < matrix => {
            let rest = if matrix + 1 < cells.len() { ",..." } else { "" };
            format!("'{}time,{}93{rest}'", skip(time), skip(matrix - time - 1))
        }
        _ if rows::leading_stamp(line).is_some() => "time,01,03,...,93".into(),
        _ => "01,03,...,93,time".into(),
    }
}
