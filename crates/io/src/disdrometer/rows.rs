//! Files with a record on each line: headed CSV, Campbell TOA5, ASDO exports and bare lines.

use std::collections::HashSet;

use splitrain_core::disdrometer::Sensor;

use super::cells::{self, SEPARATORS};
use super::layout::Layout;
use super::stamp::{Stamp, not_a_time};
use super::transcript::{Found, Gatherer, Role, Transcript};
use crate::text::Text;

/// Lines with content from which a file's dialect is judged.
pub(super) const PROBE: usize = 100;
const OPEN: &str = "<SPECTRUM>";
const CLOSE: &str = "</SPECTRUM>";

/// The lines that hold anything, with their numbers.
pub(super) fn lines(text: &Text) -> impl Iterator<Item = (usize, &str)> + Clone {
    text.lines().filter(|(_, line)| !cells::is_blank(line))
}

/// Reads each line with `read`, which gives `None` for a header. What stands above the first record and does
/// not look like one is a title, as is any later copy of it. A time alone on a line is kept apart. Every other
/// line that fails is a broken record.
pub(super) fn read_lines(
    text: &Text,
    found: &mut Found,
    mut read: impl FnMut(&str) -> Option<Result<Transcript, String>>,
) {
    let mut titles = HashSet::new();
    for (number, line) in lines(text) {
        let Some(outcome) = read(line) else { continue };
        if let Some(stamp) = outcome.as_ref().err().and_then(|_| Stamp::alone_in(line)) {
            found.stamp_lines.push((number, stamp));
            continue;
        }
        if outcome.is_err() && !is_like_a_record(line) {
            let is_remark = ["#", "TOA5"].iter().any(|start| cells::trim(line).starts_with(start));
            if found.transcripts.is_empty() {
                titles.insert(line);
            }
            if is_remark || titles.contains(line) {
                continue;
            }
        }
        found.add(number, outcome);
    }
}

/// Whether `line` is mostly numbers, starts with a time or holds a tagged matrix.
pub(super) fn is_like_a_record(line: &str) -> bool {
    line.contains("SPECTRUM>") || numbers_in(line) >= 12 || leading_stamp(line).is_some()
}

/// How many numbers stand in `line`, whatever parts them.
pub(super) fn numbers_in(line: &str) -> usize {
    line.split(['\t', ';', '|', ',', '/', ' '])
        .filter(|cell| cells::trim(cell).parse::<f64>().is_ok_and(f64::is_finite))
        .count()
}

/// The time in the first column of `line`, or in its first two.
pub(super) fn leading_stamp(line: &str) -> Option<Stamp> {
    SEPARATORS.into_iter().find_map(|separator| {
        let cells = cells::split(line, separator);
        Stamp::parse(cells.first()?).or_else(|| Stamp::join(cells.first()?, cells.get(1)?))
    })
}

/// Lines under a header that names their columns. A later header takes over from there.
pub(super) fn headed(text: &Text) -> Option<Found> {
    let probe = || lines(text).take(PROBE).map(|(_, line)| line);
    let headers = || probe().filter_map(Layout::of_header);
    // A title can read like a header, but no line fits under it.
    let fits =
        |(layout, separator): &(Layout, char)| probe().any(|line| read_row(line, layout, *separator).is_ok());
    let (mut layout, mut separator) =
        headers().find(fits).or_else(|| headers().find(|&(_, separator)| separator != ' '))?;
    let is_campbell = lines(text).take(PROBE).any(|(_, line)| cells::trim(line).starts_with("TOA5"));
    let format = match (is_campbell, text.as_str().contains(OPEN)) {
        (true, _) => "Campbell TOA5",
        (_, true) => "ASDO export",
        _ => "headed CSV",
    };
    let mut found = Found::new(format, layout.sensor);
    read_lines(text, &mut found, |line| {
        let outcome = read_row(line, &layout, separator);
        if outcome.is_err()
            && let Some(next) = Layout::of_header(line)
                .filter(|next| next.0.sensor == layout.sensor && (next.1 != ' ' || separator == ' '))
        {
            (layout, separator) = next;
            return None;
        }
        Some(outcome)
    });
    Some(found)
}

/// Bare lines whose columns the user has listed.
pub(super) fn listed(text: &Text, layout: &Layout) -> Option<Found> {
    let probe = || lines(text).take(PROBE).map(|(_, line)| line);
    let read = |line: &str, (separator, is_nested): (char, bool)| {
        if is_nested {
            layout.read(&cells::split_nested(line, separator))
        } else {
            read_row(line, layout, separator)
        }
    };
    // A cell is cut further only if it holds more than a matrix, so that a matrix that lacks a value stays broken.
    let holds_a_telegram = |line: &str, separator: char| {
        let mut lists = cells::split(line, separator).into_iter().filter_map(cells::list);
        lists.any(|values| values.len() > layout.sensor.cells() + 1)
    };
    let suits = |&cut: &(char, bool)| {
        probe().any(|line| (!cut.1 || holds_a_telegram(line, cut.0)) && read(line, cut).is_ok())
    };
    let likely = || Some((cells::separator(probe().find(|line| is_like_a_record(line))?, 2)?, false));
    let mut cuts =
        [false, true].into_iter().flat_map(|is_nested| SEPARATORS.map(|separator| (separator, is_nested)));
    let cut @ (separator, is_nested) = cuts.find(suits).or_else(likely)?;

    // `...` would take up a lost value unseen, and every count before that value would move.
    let width = |line: &str| {
        let cells =
            if is_nested { cells::split_nested(line, separator) } else { cells::split(line, separator) };
        cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    };
    let widths: Vec<usize> =
        probe().filter(|line| layout.has_rest() && read(line, cut).is_ok()).map(width).collect();
    let usual_width = cells::commonest(widths.iter().copied())
        .filter(|usual| 2 * widths.iter().filter(|&width| width == usual).count() > widths.len())
        .filter(|&usual| usual > layout.sensor.cells() && !text.as_str().contains(OPEN));
    let mut found = Found::new("lines with a field list", layout.sensor);
    read_lines(text, &mut found, |line| {
        Some(read(line, cut).and_then(|transcript| match usual_width.map(|usual| (width(line), usual)) {
            Some((width, usual)) if width < usual => {
                Err(format!("the line has {width} columns, where the others have {usual}"))
            }
            _ => Ok(transcript),
        }))
    });
    Some(found)
}

/// An ASDO export without its header, in which only the time and the matrix can be told.
pub(super) fn tagged(text: &Text) -> Option<Found> {
    if !text.as_str().contains(OPEN) {
        return None;
    }
    let mut found = Found::new("ASDO export", Sensor::Parsivel);
    let read = |line: &str| {
        let (_, matrix, _) = untag(line)?.ok_or("the line has no matrix")?;
        let mut gatherer = Gatherer::default();
        gatherer.take(Role::Counts(Sensor::Parsivel), &matrix)?;
        Ok(Transcript {
            logger: Some(leading_stamp(line).ok_or_else(|| not_a_time(line))?),
            ..gatherer.finish()?
        })
    };
    read_lines(text, &mut found, |line| Some(read(line)));
    let note = "without a header only the time and the matrix are read; --fields can name the other columns";
    found.remarks.notes.push(note.into());
    Some(found)
}

fn read_row(line: &str, layout: &Layout, separator: char) -> Result<Transcript, String> {
    match untag(line)? {
        Some((before, matrix, after)) => {
            // Quotes around the tags belong to the matrix.
            let (before, after) = (before.trim_end_matches('"'), after.trim_start_matches('"'));
            layout.read(&cells::split(&format!("{before}\"{matrix}\"{after}"), separator))
        }
        None => layout.read(&cells::split(line, separator)),
    }
}

/// What stands before the `<SPECTRUM>` of `line`, its values as a plain list, and what stands after it.
/// Between the tags an empty value is 0, and `ZERO` is a matrix of them.
fn untag(line: &str) -> Result<Option<(&str, String, &str)>, String> {
    let Some((before, rest)) = line.split_once(OPEN) else { return Ok(None) };
    let (inside, after) = rest.split_once(CLOSE).ok_or("the line ends inside its matrix")?;
    let length = Sensor::Parsivel.cells();
    let mut values = if cells::trim(inside).eq_ignore_ascii_case("ZERO") {
        vec!["0"; length]
    } else {
        cells::list(inside).unwrap_or_default()
    };
    // Every value is closed by a separator; one fewer would mean that a value was lost and the rest have moved.
    values.pop_if(|last| last.is_empty());
    if values.len() != length {
        return Err(format!("the matrix has {} values in place of {length}", values.len()));
    }
    let values: Vec<&str> =
        values.into_iter().map(|value| if value.is_empty() { "0" } else { value }).collect();
    Ok(Some((before, values.join(";"), after)))
}
