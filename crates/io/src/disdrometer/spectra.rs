//! N(D) tables: comment lines that give the classes, then a time and a value per class in each row.

use std::path::Path;

use splitrain_core::disdrometer::DateOrder;
use splitrain_core::physics::DropSpectra;
use splitrain_core::table::iso_time;

use super::stamp::{self, Stamp};
use super::{cells, files};
use crate::table::number;
use crate::text::Text;
use crate::{Error, Result, write_atomically};

/// The first line of a table that splitrain writes, before its version.
const SIGNATURE: &str = "splitrain N(D) table, version ";
const VERSION: &str = "1";

/// Reads an N(D) table, or every `.csv` and `.csv.gz` in a folder in order of name.
/// A table whose first column holds line numbers has no times.
pub fn read_spectra(path: &Path) -> Result<Vec<DropSpectra>> {
    let is_csv =
        |file: &Path| file.to_string_lossy().to_lowercase().trim_end_matches(".gz").ends_with(".csv");
    let files = files::under(path)?;
    let tables = files
        .iter()
        .filter(|file| *file == path || is_csv(file))
        .map(|file| parse(file, &Text::read(file)?, None));
    let tables: Vec<_> = tables.collect::<Result<_>>()?;
    if tables.is_empty() {
        return Err(Error::new(path, "the folder holds no N(D) table", "give the tables the extension .csv"));
    }
    Ok(tables)
}

/// Writes an N(D) table; `method` says how it was made.
pub fn write_spectra(path: &Path, spectra: &DropSpectra, method: &str) -> Result<()> {
    let joined = |values: &[f64]| values.iter().map(|&value| number(value)).collect::<Vec<_>>().join(",");
    // A name must neither end its comment nor open a cell of its own in a spreadsheet.
    let source = spectra.name.replace(|c: char| c.is_control() || matches!(c, ',' | ';' | '"'), " ");
    write_atomically(path, |out| {
        writeln!(
            out,
            "# {SIGNATURE}{VERSION}\n# source: {source}\n# method: {method}\n# units: N in m^-3 mm^-1"
        )?;
        writeln!(out, "# centre_mm,{}\n# width_mm,{}", joined(&spectra.centres), joined(&spectra.widths))?;
        let names: Vec<String> = (1..=spectra.centres.len()).map(|class| format!("N{class:02}")).collect();
        writeln!(out, "time,{}", names.join(","))?;
        for (index, row) in spectra.rows.iter().enumerate() {
            let time = spectra
                .times
                .as_ref()
                .map_or_else(|| (index + 1).to_string(), |times| iso_time(times[index]));
            writeln!(out, "{time},{}", joined(row))?;
        }
        Ok(())
    })
}

/// Whether `text` is meant to be an N(D) table.
pub(super) fn is_table(text: &Text) -> bool {
    let names_classes = |comment: &str| comment.starts_with("centre_mm") || comment.starts_with("width_mm");
    text.lines().take(100).filter_map(|(_, line)| comment(line)).any(names_classes)
}

pub(super) fn parse(path: &Path, text: &Text, date_order: Option<DateOrder>) -> Result<DropSpectra> {
    if text.is_cut_short() {
        return Err(Error::cut_short(path, "its gzip stream ends early"));
    }
    let version =
        text.lines().take(100).find_map(|(_, line)| line.split_once(SIGNATURE)).map(|(_, rest)| rest);
    if let Some(version) = version
        .map(|rest| rest.trim_end_matches(|c: char| !c.is_ascii_digit()))
        .filter(|&found| found != VERSION)
    {
        return Err(Error::new(
            path,
            format!("this N(D) table has version {version}"),
            "read it with a newer splitrain",
        ));
    }
    let (centres, widths) = (classes(path, text, "centre_mm")?, classes(path, text, "width_mm")?);
    if centres.len() != widths.len()
        || !centres.is_sorted_by(|a, b| a < b)
        || centres.iter().any(|&centre| centre > 30.0)
    {
        let remedy = "give increasing centres in mm, and a width for each";
        return Err(Error::new(
            path,
            "the lines `# centre_mm` and `# width_mm` do not describe size classes",
            remedy,
        ));
    }

    let mut lines = text.lines().filter(|(_, line)| !cells::is_blank(line) && comment(line).is_none());
    let (separator, columns) =
        lines.by_ref().find_map(|(_, line)| header(line, centres.len())).ok_or_else(|| {
            let cause = format!("there is no header line for its {} classes", centres.len());
            Error::new(path, cause, format!("put `time,N01,...,N{:02}` above the rows", centres.len()))
        })?;
    let (mut stamps, mut rows) = (Vec::new(), Vec::new());
    for (line, content) in lines {
        let broken =
            |cause: String| Error::new(path, format!("line {line}: {cause}"), "mend or remove that line");
        let cells = cells::split(content, separator);
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        if filled > columns.width || columns.indices.iter().any(|&index| index >= cells.len()) {
            return Err(broken(format!("it has {filled} columns where the header has {}", columns.width)));
        }
        let value = |&index: &usize| {
            let value = cells::number(cells[index]).filter(|value| (0.0..1e9).contains(value));
            value.ok_or_else(|| broken(format!("{} is not a concentration", cells::quote(cells[index]))))
        };
        rows.push(columns.indices[1..].iter().map(value).collect::<Result<Vec<f64>>>()?);
        let time = cells[columns.indices[0]];
        let is_line_number = cells::number(time).is_some_and(|number| number.fract() == 0.0 && number < 1e9);
        match Stamp::parse(time) {
            Some(stamp) if stamps.len() + 1 == rows.len() => stamps.push((line, stamp)),
            None if is_line_number && stamps.is_empty() => {}
            None => return Err(broken(stamp::not_a_time(time))),
            Some(_) => return Err(broken("it has a time, where the lines before have line numbers".into())),
        }
    }
    if rows.is_empty() {
        return Err(Error::new(path, "the N(D) table has no rows", "give a table with some"));
    }
    let times = if stamps.is_empty() { None } else { Some(times(path, &stamps, date_order)?) };
    Ok(DropSpectra { name: files::site_name(path), centres, widths, times, rows })
}

fn times(path: &Path, stamps: &[(usize, Stamp)], order: Option<DateOrder>) -> Result<Vec<f64>> {
    let failed = |cause| Error::new(path, cause, "write the dates as 2024-04-30");
    let order = order.map_or_else(|| stamp::date_order(stamps), Ok).map_err(failed)?;
    let time = |(line, stamp): &(usize, Stamp)| {
        stamp
            .in_order(order)
            .ok_or_else(|| failed(format!("the date on line {line} is not in the order of the others")))
    };
    stamps.iter().map(time).collect()
}

/// What follows the `#` of a comment line.
fn comment(line: &str) -> Option<&str> {
    cells::trim(line).strip_prefix('#').map(str::trim_start)
}

/// The positive numbers of the comment line `key`.
fn classes(path: &Path, text: &Text, key: &str) -> Result<Vec<f64>> {
    let (line, content) = text
        .lines()
        .find(|(_, line)| comment(line).is_some_and(|comment| comment.starts_with(key)))
        .ok_or_else(|| {
            let remedy = "`splitrain disdrometer --dsd` writes such tables";
            Error::new(path, format!("this is not an N(D) table: it has no line `# {key},...`"), remedy)
        })?;
    let cells = cells::split(content, cells::separator(content, 3).unwrap_or(','));
    let values = cells
        .iter()
        .skip(1)
        .filter(|cell| !cell.is_empty())
        .map(|cell| cells::number(cell).filter(|&value| value > 0.0));
    values.collect::<Option<Vec<f64>>>().filter(|values| !values.is_empty()).ok_or_else(|| {
        Error::new(
            path,
            format!("line {line}: `# {key}` is not followed by positive numbers"),
            "mend that line",
        )
    })
}

struct Columns {
    /// Of the time, and then of each class.
    indices: Vec<usize>,
    width: usize,
}

/// The separator and the columns, if `line` names the time and each of `classes` classes.
fn header(line: &str, classes: usize) -> Option<(char, Columns)> {
    let separator = cells::separator(line, classes + 1)?;
    let names = cells::split(line, separator);
    let class_of = |name: &str| match name.to_lowercase().as_str() {
        "time" => Some(0),
        name => name.strip_prefix('n')?.trim().parse::<usize>().ok().filter(|&class| class > 0),
    };
    let found: Vec<Option<usize>> = names.iter().map(|name| class_of(name)).collect();
    let indices = (0..=classes)
        .map(|class| found.iter().position(|&named| named == Some(class)))
        .collect::<Option<_>>()?;
    (found.iter().flatten().count() == classes + 1)
        .then_some((separator, Columns { indices, width: names.len() }))
}
