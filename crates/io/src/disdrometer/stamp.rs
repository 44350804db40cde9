//! Dates and times in the many spellings of loggers and spreadsheets.

use jiff::civil::Date;
use splitrain_core::disdrometer::DateOrder;

use super::cells::{quote, trim};
use crate::dataset::time::instant;

const ORDERS: [DateOrder; 3] = [DateOrder::Dmy, DateOrder::Mdy, DateOrder::Ymd];
const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// A time in seconds since 1970 UTC, for each of [`ORDERS`] in which its date can be read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Stamp {
    times: [Option<f64>; 3],
    /// Whether it gives its own zone, so that a header's does not apply.
    pub has_zone: bool,
}

impl Stamp {
    /// Reads a date with a time of day, `YYYYMMDDhhmm[ss]`, or seconds or milliseconds since 1970.
    /// A time without a zone is UTC.
    pub fn parse(text: &str) -> Option<Self> {
        let text = trim(trim(text).trim_matches(['[', ']', '\'']));
        if text.len() > 48 || !text.is_ascii() {
            return None;
        }
        let (date, clock) = match text.find(':') {
            Some(colon) => text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len()),
            None => return Self::compact(text),
        };
        let seconds = since_midnight(clock)?;
        let date = date.strip_suffix('T').unwrap_or(date);
        let times = midnights(date)?.map(|midnight| Some(midnight? + seconds));
        let has_zone = clock.to_ascii_lowercase().contains(['+', '-', 'z', 'u', 'g']);
        times.iter().any(Option::is_some).then_some(Self { times, has_zone })
    }

    /// From a date and a time of day that stand apart.
    pub fn join(date: &str, clock: &str) -> Option<Self> {
        Self::parse(&format!("{} {}", trim(date), trim(clock)))
    }

    /// The first time among `cells`, whether it takes one of them or two.
    pub fn among(cells: &[&str]) -> Option<Self> {
        (0..cells.len())
            .find_map(|at| Self::parse(cells[at]).or_else(|| Self::join(cells[at], cells.get(at + 1)?)))
    }

    /// The time on a line that holds nothing else.
    pub fn alone_in(line: &str) -> Option<Self> {
        let is_frame = |c: char| c.is_whitespace() || c.is_control() || ";,#<>[]\"".contains(c);
        let line = line.trim_matches(is_frame);
        let apart = || line.split_once([';', ',', '\t']).and_then(|(date, clock)| Self::join(date, clock));
        Self::parse(line).or_else(apart)
    }

    /// The time, if the date can be read in `order`.
    pub fn in_order(self, order: DateOrder) -> Option<f64> {
        self.times[ORDERS.iter().position(|&known| known == order)?]
    }

    /// The time, if the date can be read in one way only.
    pub fn certain(self) -> Option<f64> {
        let mut times = self.times.into_iter().flatten();
        times.next().filter(|&first| times.all(|other| other == first))
    }

    fn compact(text: &str) -> Option<Self> {
        let whole = text.trim_end_matches('Z').split('.').next().filter(|_| text.matches('.').count() < 2)?;
        let digits: String = whole.chars().filter(|c| !matches!(c, 'T' | '_' | ' ' | '-')).collect();
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) || !whole.starts_with(['1', '2']) {
            return None;
        }
        let since_1970 = text.parse::<f64>().ok();
        let time = match digits.len() {
            12 | 14 => midnights(&digits[..8])?[0]? + instant(&format!("1970-01-01 {}", &digits[8..]))?,
            // From 2001 to 2033; ten digits that start with 20 may as well be a date and an hour.
            10 => since_1970.filter(|&seconds| seconds < 2e9)?,
            13 => since_1970? / 1e3,
            _ => return None,
        };
        Some(Self {
            times: [Some(time); 3],
            has_zone: text.ends_with('Z') || matches!(digits.len(), 10 | 13),
        })
    }
}

/// The one order of day, month and year that suits a file's `stamps`, each given with its line.
/// The error is a cause, for which `--date-order` is the remedy.
pub(super) fn date_order(stamps: &[(usize, Stamp)]) -> Result<DateOrder, String> {
    let readable = |order| stamps.iter().filter(|(_, stamp)| stamp.in_order(order).is_some()).count();
    let most = ORDERS.into_iter().map(readable).max().unwrap_or(0);
    let best: Vec<DateOrder> = ORDERS.into_iter().filter(|&order| readable(order) == most).collect();
    for (line, stamp) in stamps {
        let mut times = best.iter().filter_map(|&order| stamp.in_order(order));
        if let Some(first) = times.next()
            && let Some(other) = times.find(|&other| other != first)
        {
            let [first, other] = [first, other].map(splitrain_core::table::iso_time);
            return Err(format!("the date on line {line} is ambiguous: it may mean {first} or {other}"));
        }
    }
    Ok(best[0])
}

/// Why a cell that should hold a time is refused.
pub(super) fn not_a_time(text: &str) -> String {
    format!("{} is not a date and time such as 2024-04-30 05:08:00", quote(text))
}

/// Seconds from midnight UTC to a time of day, which may have AM or PM and a zone.
fn since_midnight(clock: &str) -> Option<f64> {
    let clock = clock.to_ascii_lowercase().replace(',', ".");
    let plain = instant(&format!("1970-01-01 {}", clock.replacen("am", "", 1).replacen("pm", "", 1)))?;
    let hour: u8 = clock.split(':').next()?.parse().ok()?;
    match (clock.contains("am"), clock.contains("pm"), hour) {
        (false, false, _) | (true, false, 1..=11) | (false, true, 12) => Some(plain),
        (true, false, 12) => Some(plain - 43_200.0),
        (false, true, 1..=11) => Some(plain + 43_200.0),
        _ => None,
    }
}

/// The start of a day in seconds since 1970, in each of [`ORDERS`].
fn midnights(date: &str) -> Option<[Option<f64>; 3]> {
    let parts: Vec<&str> =
        date.split(['-', '/', '.', ' ', ',', '_']).filter(|part| !part.is_empty()).collect();
    let is_name = |part: &str| part.starts_with(|c: char| c.is_ascii_alphabetic());
    Some(match parts[..] {
        [all] if all.len() == 8 => [midnight(&all[..4], &all[4..6], &all[6..]); 3],
        [year, month, day] if year.len() == 4 && !is_name(year) => [midnight(year, month, day); 3],
        [month, day, year] if is_name(month) => [midnight(year, month, day); 3],
        // Those who write dots put the day first, as both sensors do.
        [day, month, year] if is_name(month) || date.contains('.') => [midnight(year, month, day); 3],
        [a, b, c] => [midnight(c, b, a), midnight(c, a, b), midnight(a, b, c).filter(|_| c.len() <= 2)],
        _ => return None,
    })
}

fn midnight(year: &str, month: &str, day: &str) -> Option<f64> {
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (2, short @ 0..70) => 2000 + short,
        (2, short @ 70..) => 1900 + short,
        (4, full @ 1900..2200) => full,
        _ => return None,
    };
    let name = month.to_ascii_lowercase();
    let named = || {
        MONTHS
            .iter()
            .position(|known| name.len() >= 3 && known.starts_with(&name))
            .map(|index| index as i8 + 1)
    };
    let date = Date::new(year, month.parse().ok().or_else(named)?, day.parse().ok()?).ok()?;
    Some(date.duration_since(Date::constant(1970, 1, 1)).as_secs_f64())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_time_agree() {
        for text in [
            "2024-04-30T17:08:00Z",
            "[2024-04-30 17:08:00",
            "2024/04/30 17:08",
            "30.04.24 17:08:00",
            "30-04-2024 17:08:00,0",
            "4/30/2024 5:08:00 PM",
            "30 Apr 2024 17:08:00",
            "April 30, 2024 17:08:00 UTC",
            "2024-04-30T19:08:00+02:00",
            "2024-04-30 11:38:00-0530",
            "20240430170800",
            "20240430T170800Z",
            "202404301708",
            "1714496880",
            "1714496880000",
        ] {
            assert_eq!(Stamp::parse(text).and_then(Stamp::certain), Some(1_714_496_880.0), "{text}");
        }
    }

    #[test]
    fn what_is_not_a_time_is_refused() {
        for text in [
            "2024-04-30",
            "17:08:00",
            "45412.7139",
            "2024-02-30 10:00",
            "2024-04-30 17:08 CEST",
            "0000000123",
            "",
        ] {
            assert_eq!(Stamp::parse(text), None, "{text}");
        }
    }

    #[test]
    fn one_plain_date_settles_the_order_of_a_file() {
        let stamps =
            ["12/04/2024 23:59", "13/04/2024 00:00"].map(|text| (1, Stamp::parse(text).expect(text)));
        assert!(date_order(&stamps[..1]).is_err_and(|cause| cause.contains("ambiguous")));
        assert_eq!(date_order(&stamps), Ok(DateOrder::Dmy));
    }
}
