//! The time zone that a header gives to the stamps under it.

use super::cells::{self, quote};
use crate::dataset::time::instant;

/// Abbreviations that mean one offset wherever they are used, and its hours east of Greenwich.
const ABBREVIATIONS: [(&str, f64); 13] = [
    ("utc", 0.0),
    ("gmt", 0.0),
    ("ut", 0.0),
    ("wet", 0.0),
    ("cet", 1.0),
    ("mez", 1.0),
    ("cest", 2.0),
    ("mesz", 2.0),
    ("eet", 2.0),
    ("eest", 3.0),
    ("hkt", 8.0),
    ("jst", 9.0),
    ("kst", 9.0),
];
/// Words that say that a clock is not on UTC, without saying by how much.
const LOCAL_WORDS: &[&str] = &[
    "local",
    "lokal",
    "ortszeit",
    "lt",
    "lst",
    "bst",
    "ist",
    "est",
    "edt",
    "cst",
    "cdt",
    "mst",
    "mdt",
    "pst",
    "pdt",
    "africa",
    "america",
    "asia",
    "australia",
    "europe",
    "pacific",
];
/// Words by which a column or a remark is known to speak of time.
const TIME_WORDS: [&str; 4] = ["time", "dat", "zeit", "clock"];

/// What a header says about the clock.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Zone {
    /// Seconds ahead of UTC.
    Offset(f64),
    /// A zone whose offset is not known, in the header's own words.
    Local(String),
}

impl Zone {
    /// The zone in a column's name, such as `time (UTC+9)` or `datetime_local`.
    pub fn in_name(name: &str) -> Option<Self> {
        let lower = name.to_lowercase().replace('\u{2212}', "-");
        let abbreviated = || words(&lower).find_map(hours_of).map(|hours| Self::Offset(3600.0 * hours));
        let is_abbreviation = |word: &str| {
            (3..=4).contains(&word.len())
                && word.ends_with('T')
                && word.bytes().all(|byte| byte.is_ascii_uppercase())
        };
        let is_local = lower.contains("local")
            || words(&lower).any(|word| LOCAL_WORDS.contains(&word))
            || name.split(['(', '[']).skip(1).flat_map(words).any(is_abbreviation);
        stated_offset(&lower)
            .map(Self::Offset)
            .or_else(abbreviated)
            .or_else(|| is_local.then(|| Self::Local(quote(name))))
    }

    /// The zone in a line above the records: a remark such as `# time zone: UTC+9`, or the first cell of a
    /// line of names or of units.
    pub fn in_title(line: &str) -> Option<Self> {
        let lower = line.to_lowercase();
        let separator = cells::separator(line, 2).filter(|&separator| separator != ' ');
        let cells = separator.map_or_else(|| vec![line], |separator| cells::split(line, separator));
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        if filled <= 2 && words(&lower).any(|word| matches!(word, "zone" | "timezone" | "zeitzone" | "tz")) {
            return Self::in_name(line);
        }
        let first = cells[0].to_lowercase();
        let is_about_time = TIME_WORDS.iter().any(|word| first.contains(word));
        let is_only_a_zone = words(&first).count() == 1;
        // In "exported at 10:00 UTC+2" the zone is that of the export.
        let holds_a_time = first.bytes().filter(u8::is_ascii_digit).count() > 4;
        let zone = Self::in_name(cells[0]).filter(|_| (is_about_time || is_only_a_zone) && !holds_a_time)?;
        // Free text can hold the word "local" for many reasons.
        (filled > 1 || matches!(zone, Self::Offset(_))).then_some(zone)
    }
}

/// A column's name in lower case, without the words that give its zone.
pub(super) fn without_zone(name: &str) -> String {
    let lower = name.to_lowercase().replace("local", "");
    words(&lower).filter(|word| hours_of(word).is_none() && !LOCAL_WORDS.contains(word)).collect()
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| !word.is_empty())
}

fn hours_of(word: &str) -> Option<f64> {
    ABBREVIATIONS.iter().find(|(name, _)| *name == word).map(|&(_, hours)| hours)
}

/// The seconds of `UTC+9`, `GMT-03:30`, `UTC+5.5` or `(+09:00)`, in a text in lower case.
fn stated_offset(text: &str) -> Option<f64> {
    let text = text.replace(' ', "");
    text.match_indices(['+', '-']).find_map(|(at, sign)| {
        let is_introduced = ["utc", "gmt", "(", "[", ":", "="].iter().any(|lead| text[..at].ends_with(lead));
        let rest = &text[at + 1..];
        let end = rest.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(rest.len());
        let amount = Some(&rest[..end]).filter(|amount| is_introduced && !amount.is_empty())?;
        let seconds = instant(&format!("1970-01-01 {amount}"))?;
        Some(if sign == "-" { -seconds } else { seconds })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_are_read_however_they_are_spelled() {
        for (name, hours) in [
            ("time (UTC+9)", 9.0),
            ("Time [GMT -03:30]", -3.5),
            ("time_utc+0545", 5.75),
            ("local time (UTC+5.5)", 5.5),
            ("time (+09:00)", 9.0),
            ("Zeit (MEZ)", 1.0),
            ("datetime_utc", 0.0),
        ] {
            assert_eq!(Zone::in_name(name), Some(Zone::Offset(3600.0 * hours)), "{name}");
        }
    }

    #[test]
    fn only_a_zone_is_taken_for_one() {
        for name in ["time [yyyy-mm-dd hh:mm:ss]", "TIMESTAMP", "Time (DD-MM-YYYY)"] {
            assert_eq!(Zone::in_name(name), None, "{name}");
        }
        for line in ["Data exported 2024-05-27 10:00 UTC+2", "Counts by time at the local school"] {
            assert_eq!(Zone::in_title(line), None, "{line}");
        }
        for name in ["LocalTime", "time (CST)", "time (NZDT)", "time [Europe/Rome]"] {
            assert!(matches!(Zone::in_name(name), Some(Zone::Local(_))), "{name}");
        }
    }
}
