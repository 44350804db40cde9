//! The first line of an MRR-2 record: a time stamp, its zone, and values after their keys.

use crate::dataset::time;

/// The keys that can follow the stamp, by which a header without a zone is known.
const KEYS: [&str; 7] = ["DVS", "DSN", "BW", "CC", "MDQ", "TYP", "AVE"];
/// Hours ahead of UTC of the zones whose abbreviation means the same everywhere. BST, CST and IST do not.
const ZONES: [(&str, f64); 22] = [
    ("WET", 0.0),
    ("WEST", 1.0),
    ("CET", 1.0),
    ("MET", 1.0),
    ("MEZ", 1.0),
    ("CEST", 2.0),
    ("MEST", 2.0),
    ("MESZ", 2.0),
    ("EET", 2.0),
    ("EEST", 3.0),
    ("MSK", 3.0),
    ("HKT", 8.0),
    ("SGT", 8.0),
    ("JST", 9.0),
    ("KST", 9.0),
    ("AEST", 10.0),
    ("AEDT", 11.0),
    ("NZST", 12.0),
    ("NZDT", 13.0),
    ("EDT", -4.0),
    ("MDT", -6.0),
    ("PDT", -7.0),
];

#[derive(Clone, Copy)]
pub(super) struct Header<'a> {
    /// yymmddhhmmss.
    stamp: &'a str,
    rest: &'a str,
}

/// The header that `line` is, if it is one. Old firmware starts it with `T:`.
pub(super) fn parse(line: &str) -> Option<Header<'_>> {
    let line = line.trim_start();
    let line = line.strip_prefix("MRR").or_else(|| line.strip_prefix("T:"))?.trim_start();
    let (stamp, rest) = line.split_at_checked(12)?;
    stamp.bytes().all(|byte| byte.is_ascii_digit()).then_some(Header { stamp, rest })
}

impl<'a> Header<'a> {
    /// The word that stands `skip` words after the one that follows `key`.
    pub(super) fn word(self, key: &str, skip: usize) -> Option<&'a str> {
        self.rest.split_whitespace().skip_while(|word| *word != key).nth(1 + skip)
    }

    /// The same word as a number.
    pub(super) fn number(self, key: &str, skip: usize) -> Option<f64> {
        self.word(key, skip)?.parse().ok().filter(|value| (0.0..1e15).contains(value))
    }

    pub(super) fn serial_number(self) -> Option<&'a str> {
        self.word("DSN", 0)
    }

    /// The maker's calibration constant.
    pub(super) fn calibration(self) -> Option<f64> {
        self.number("CC", 0).filter(|&constant| constant > 0.0)
    }

    /// What the instrument's clock showed, in seconds since its 1970.
    pub(super) fn clock(self) -> Option<f64> {
        let stamp = self.stamp;
        time::instant(&format!("20{}-{}-{} {}", &stamp[..2], &stamp[2..4], &stamp[4..6], &stamp[6..]))
    }

    /// The name of the clock's zone.
    pub(super) fn zone(self) -> Option<&'a str> {
        self.rest.split_whitespace().next().filter(|word| !KEYS.contains(word))
    }
}

/// Seconds by which `zone` is ahead of UTC, where its name says.
pub(super) fn utc_offset(zone: &str) -> Option<f64> {
    match ZONES.iter().find(|(name, _)| name.eq_ignore_ascii_case(zone)) {
        Some((_, hours)) => Some(hours * 3600.0),
        None => time::instant(&format!("1970-01-01 00:00 {zone}")).map(|midnight| -midnight),
    }
}
