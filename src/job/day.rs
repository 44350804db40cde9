//! Days in UTC.

use std::collections::BTreeSet;

use jiff::civil::Date;

/// A day in UTC, counted from 1970.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Day(i64);

impl Day {
    pub(crate) const SECONDS: f64 = 86_400.0;

    pub(crate) fn of(time: f64) -> Self {
        Self((time / Self::SECONDS).floor() as i64)
    }

    /// The days of these times.
    pub(crate) fn of_all(times: impl IntoIterator<Item = f64>) -> BTreeSet<Self> {
        times.into_iter().map(Self::of).collect()
    }

    /// Its first instant, in seconds since 1970.
    pub(crate) fn start(self) -> f64 {
        self.0 as f64 * Self::SECONDS
    }

    pub(crate) fn date(self) -> Date {
        let midnight = jiff::Timestamp::from_second(self.start() as i64).unwrap_or_default();
        jiff::tz::Offset::UTC.to_datetime(midnight).date()
    }

    /// Its date as YYYYMMDD.
    pub(crate) fn name(self) -> String {
        self.date().strftime("%Y%m%d").to_string()
    }

    /// The file name of its product.
    pub(crate) fn product_name(self) -> String {
        self.name() + ".nc"
    }
}
