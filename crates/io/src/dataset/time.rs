//! Times as CF writes them: a unit since a date.

use jiff::civil::Date;
use jiff::tz::Offset;
pub(crate) use splitrain_core::scan::units::seconds_in;

/// The start of the Gregorian calendar, in seconds since 1970.
const GREGORIAN_START: f64 = -12_219_292_800.0;

/// Turns stored numbers into seconds since 1970 UTC.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Scale {
    pub unit: f64,
    pub epoch: f64,
}

impl Scale {
    /// Reads CF `units`. The error continues a sentence that starts with the variable's name.
    pub(crate) fn parse(units: &str, calendar: Option<&str>) -> Result<Self, String> {
        let unknown = || format!("has the units \"{units}\", which are not a unit of time since a date");
        let lower = units.to_lowercase();
        let (unit, date) = lower.split_once(" since ").ok_or_else(unknown)?;
        let scale = Self {
            unit: seconds_in(unit.trim()).ok_or_else(unknown)?,
            epoch: instant(date).ok_or_else(unknown)?,
        };
        match calendar.unwrap_or("").to_lowercase().as_str() {
            "proleptic_gregorian" => Ok(scale),
            "" | "standard" | "gregorian" if scale.epoch >= GREGORIAN_START => Ok(scale),
            "" | "standard" | "gregorian" => {
                Err(format!("counts from a date before 1582 (\"{units}\"), which is ambiguous"))
            }
            other => Err(format!("uses the calendar \"{other}\", which is not the real one")),
        }
    }

    pub(crate) fn seconds(self, value: f64) -> f64 {
        self.epoch + value * self.unit
    }
}

/// Seconds since 1970 of `year-month-day`, with an optional time and zone. Leading zeros are optional too.
pub(crate) fn instant(text: &str) -> Option<f64> {
    let text = text.trim().to_lowercase();
    let (date, rest) = text.split_once(['t', ' ', '_']).unwrap_or((text.trim_end_matches('z'), ""));
    let [year, month, day] = date.split(['-', '/']).collect::<Vec<_>>()[..] else { return None };
    // A year of two digits could as well be a day.
    let year = year.parse().ok().filter(|_| year.len() != 2)?;
    let date = Date::new(year, month.parse().ok()?, day.parse().ok()?).ok()?;
    let midnight = Offset::UTC.to_timestamp(date.at(0, 0, 0, 0)).ok()?.as_second() as f64;

    let rest = rest.trim_start();
    let (clock, zone) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(rest.len()));
    let zone = ["utc", "gmt", "z"]
        .iter()
        .fold(zone.replace(['(', ')', ' '], ""), |zone, name| zone.replacen(name, "", 1));
    let (sign, zone) =
        zone.strip_prefix('-').map_or((1.0, zone.trim_start_matches('+')), |rest| (-1.0, rest));
    Some(midnight + since_midnight(clock)? - sign * since_midnight(zone)?)
}

/// Seconds in `h`, `h:m`, `h:m:s`, `hhmm` or `hhmmss`; 0 for no text.
fn since_midnight(clock: &str) -> Option<f64> {
    if !clock.bytes().all(|byte| byte.is_ascii_digit() || byte == b':' || byte == b'.') {
        return None;
    }
    let parts: Vec<&str> = match clock.len() {
        0 => Vec::new(),
        4 | 6 if !clock.contains([':', '.']) => {
            (0..clock.len()).step_by(2).map(|at| &clock[at..at + 2]).collect()
        }
        _ => clock.split(':').collect(),
    };
    let seconds =
        parts.iter().zip([(3600.0, 24.0), (60.0, 59.0), (1.0, 61.0)]).map(|(part, (unit, most))| {
            part.parse::<f64>().ok().filter(|&value| value <= most).map(|value| value * unit)
        });
    if parts.len() > 3 { None } else { seconds.sum() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_instant_agree() {
        for date in [
            "2023-05-09T07:46:00Z",
            "2023-5-9 7:46",
            "2023-05-09 07:46:00.000 UTC",
            "2023-05-09 07:46:00 0:00",
            "2023-05-09T09:46:00+02:00",
            "2023-05-09 02:16:00 -0530",
            "2023-05-09 08:46:00 UTC+1",
        ] {
            let scale = Scale::parse(&format!("Minutes since {date}"), None).expect(date);
            assert_eq!(scale.seconds(1.0), 1_683_618_420.0, "{date}");
        }
    }

    #[test]
    fn ambiguous_times_are_refused() {
        for units in [
            "s",
            "months since 2020-01-01",
            "s since 09/05/23",
            "s since 2023-05-09 07:46 CEST",
            "days since 1-1-1",
        ] {
            assert!(Scale::parse(units, None).is_err(), "{units}");
        }
        assert!(Scale::parse("days since 2020-01-01", Some("360_day")).is_err());
    }
}
