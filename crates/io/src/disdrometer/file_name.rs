//! The time that a file's name gives.

use super::stamp::Stamp;

const MINUTE: f64 = 60.0;
const HOUR: f64 = 3600.0;
pub(super) const DAY: f64 = 86_400.0;

/// A time in a file's name, as in `2024052609.txt` or `site_2021-01-28_123700.txt`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct NamedTime {
    /// Seconds since 1970.
    pub start: f64,
    /// The seconds of its last unit: a day for a date alone, 1 for a time to the second.
    pub unit: f64,
    /// Whether the time of day may as well be a running number, as in `20240526_01`.
    is_doubtful: bool,
}

impl NamedTime {
    /// Every time in `name`, in order.
    pub fn all_in(name: &str) -> Vec<Self> {
        let runs: Vec<&str> =
            name.split(|c: char| !c.is_ascii_digit()).filter(|run| !run.is_empty()).collect();
        (0..runs.len()).filter_map(|first| Self::at_start_of(&runs[first..])).collect()
    }

    /// A time to the second that is not in a name, but serves like one.
    pub fn exact(start: f64) -> Self {
        Self { start, unit: 1.0, is_doubtful: false }
    }

    /// The longest time that the first `runs` of digits spell.
    fn at_start_of(runs: &[&str]) -> Option<Self> {
        let lengths: Vec<usize> = runs.iter().map(|run| run.len()).collect();
        let date_runs = match lengths[..] {
            [8 | 10 | 12 | 14, ..] => 1,
            [4, 2, 2, ..] => 3,
            _ => return None,
        };
        (date_runs..=runs.len().min(date_runs + 3)).rev().find_map(|count| {
            let digits = runs[..count].concat();
            let unit = match digits.len() {
                8 => DAY,
                10 => HOUR,
                12 => MINUTE,
                14 => 1.0,
                _ => return None,
            };
            let is_in_pairs = lengths[date_runs..count].iter().all(|length| length % 2 == 0);
            let start = Stamp::parse(&format!("{digits:0<14}")).filter(|_| is_in_pairs)?.certain()?;
            Some(Self { start, unit, is_doubtful: count == date_runs + 1 && unit > 1.0 })
        })
    }

    /// Whether this may be the name of a file whose records run from `first` to `last`, give or take `slack` s.
    /// A name may give the start of the file or its end.
    pub fn suits(&self, first: f64, last: f64, slack: f64) -> bool {
        // 090000 may stand for the whole hour, and 000000 for the day.
        let period = [DAY, HOUR].into_iter().find(|period| self.start % period == 0.0);
        let overlaps = |start: f64, length: f64| first < start + length && last >= start - slack;
        overlaps(self.start, period.unwrap_or(self.unit + slack))
            || (self.is_doubtful && overlaps(self.start - self.start % DAY, DAY))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_their_time_and_its_unit() {
        let nine = 1_716_714_000.0;
        for (name, start, unit) in [
            ("2024052609.txt", nine, HOUR),
            ("LPM_01_2024_05_26_09_00.dat", nine, MINUTE),
            ("0000000123_20240526T090000.txt", nine, 1.0),
            ("20240526_PAR008.nc", nine - 9.0 * HOUR, DAY),
            ("2024-05-26_451221.log", nine - 9.0 * HOUR, DAY),
        ] {
            let found: Vec<_> = NamedTime::all_in(name).iter().map(|time| (time.start, time.unit)).collect();
            assert_eq!(found, [(start, unit)], "{name}");
        }
        assert!(NamedTime::all_in("parsivel_1716714000_20241399.txt").is_empty());
    }
}
