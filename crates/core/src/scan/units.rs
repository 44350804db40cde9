//! The units that files, descriptions, flags and configurations may state. All others are refused.

/// More characters than any number takes.
const LONGEST_NUMBER: usize = 64;

/// A kind of quantity, each with one unit inside splitrain.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// In m.
    Length,
    /// In degrees.
    Angle,
    /// In Hz.
    Frequency,
    /// In s.
    Duration,
    /// In m/s.
    Speed,
    /// Linear, in the receiver's own units.
    Power,
    /// In dB.
    Decibels,
    /// A pure number.
    Count,
}

/// Lower case, without the blanks and signs that differ between spellings.
pub fn plain(units: &str) -> String {
    units
        .to_lowercase()
        .replace(['−'], "-")
        .replace([' ', '_', '^', '*', '.', '[', ']', '(', ')', '{', '}'], "")
}

impl Quantity {
    /// The units that are read, for messages.
    pub fn known(self) -> &'static str {
        match self {
            Self::Length => "m, km, cm, mm or ft",
            Self::Angle => "degrees or radians",
            Self::Frequency => "Hz, kHz, MHz or GHz",
            Self::Duration => "s, ms, us or ns",
            Self::Speed => "m/s, cm/s, km/h or knots",
            Self::Power => "a linear power or dB",
            Self::Decibels => "dB",
            Self::Count => "1",
        }
    }

    /// Reads a number, or a number and its units such as `9.4GHz` or `813.2 us`.
    pub fn parse(self, text: &str) -> Result<f64, String> {
        let (amount, units) = split(text)?;
        let Some(units) = units else { return Ok(amount) };
        // A file may call its linear power anything, but in a setting that would hide a slip of the hand.
        let is_known = self != Self::Power || is_decibels(units) || watts(units).is_some();
        let mut value = [amount];
        match self.convert(units, &mut value) {
            Some(()) if is_known => Ok(value[0]),
            _ => Err(format!("the units \"{units}\" are not known here; use {}", self.known())),
        }
    }

    /// Converts `values` from `units`; `None` where those are not units of this quantity.
    pub fn convert(self, units: &str, values: &mut [f64]) -> Option<()> {
        let units = plain(units);
        let factor = match (self, units.as_str()) {
            (Self::Length, "m" | "meter" | "meters" | "metre" | "metres" | "masl" | "mamsl" | "mmsl") => 1.0,
            (Self::Length, "km" | "kilometer" | "kilometers" | "kilometre" | "kilometres") => 1e3,
            (Self::Length, "cm" | "centimeters" | "centimetres") => 1e-2,
            (Self::Length, "mm" | "millimeters" | "millimetres") => 1e-3,
            (Self::Length, "ft" | "feet") => 0.3048,
            (Self::Angle, "degreeswest" | "degreewest" | "degreesw" | "degreessouth" | "degreesouth") => -1.0,
            (Self::Angle, "deg" | "degs" | "°" | "degree" | "degrees" | "arcdegree" | "degn" | "dege") => {
                1.0
            }
            (Self::Angle, "degreesnorth" | "degreenorth" | "degreesn" | "degreen") => 1.0,
            (Self::Angle, "degreeseast" | "degreeeast" | "degreese" | "degreee") => 1.0,
            (Self::Angle, "rad" | "rads" | "radian" | "radians") => 1f64.to_degrees(),
            (Self::Frequency, "hz" | "hertz" | "s-1" | "1/s" | "/s") => 1.0,
            (Self::Frequency, "khz" | "kilohertz") => 1e3,
            (Self::Frequency, "mhz" | "megahertz") => 1e6,
            (Self::Frequency, "ghz" | "gigahertz") => 1e9,
            (Self::Duration, unit) => seconds_in(unit)?,
            (
                Self::Speed,
                "m/s" | "ms-1" | "m/sec" | "mps" | "meterspersecond" | "metrespersecond" | "meters/second",
            ) => 1.0,
            (Self::Speed, "cm/s" | "cms-1") => 1e-2,
            (Self::Speed, "km/h" | "kmh-1") => 1.0 / 3.6,
            (Self::Speed, "kt" | "kn" | "knot" | "knots") => 1852.0 / 3600.0,
            (Self::Power, _) if is_decibels(&units) => {
                values.iter_mut().for_each(|value| *value = 10f64.powf(*value / 10.0));
                1.0
            }
            (Self::Power | Self::Count, _) | (Self::Decibels, "1") => 1.0,
            (Self::Decibels, _) if is_decibels(&units) => 1.0,
            _ => return None,
        };
        values.iter_mut().for_each(|value| *value *= factor);
        Some(())
    }
}

/// The number at the start of `text`, and the units that follow it, with or without a blank.
pub fn split(text: &str) -> Result<(f64, Option<&str>), String> {
    let text = text.trim();
    let number_before = |end: usize| {
        let (amount, units) = text.split_at_checked(end)?;
        let is_unit = units.is_empty() || units.starts_with(|c: char| c.is_alphabetic() || " °".contains(c));
        let amount = amount.parse().ok().filter(|_| is_unit)?;
        Some((amount, Some(units.trim()).filter(|units| !units.is_empty())))
    };
    (1..=text.len().min(LONGEST_NUMBER))
        .rev()
        .find_map(number_before)
        .ok_or_else(|| format!("\"{text}\" is not a number, or a number and its units as in 9.4GHz"))
}

/// Whether these are dB, dBm, dBZ or the like.
pub fn is_decibels(units: &str) -> bool {
    let units = plain(units);
    ["db", "decibel", "10log"].iter().any(|start| units.starts_with(start))
}

/// Watts in a unit of power that names them, linear or in dB.
pub fn watts(units: &str) -> Option<f64> {
    match plain(units).as_str() {
        "w" | "dbw" => Some(1.0),
        "mw" | "dbm" => Some(1e-3),
        _ => None,
    }
}

/// The length of a unit of time, s.
pub fn seconds_in(unit: &str) -> Option<f64> {
    Some(match unit {
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "ms" | "msec" | "msecs" | "millisecond" | "milliseconds" => 1e-3,
        "us" | "µs" | "μs" | "usec" | "microsecond" | "microseconds" => 1e-6,
        "ns" | "nsec" | "nanosecond" | "nanoseconds" => 1e-9,
        "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86400.0,
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::Quantity::{Angle, Decibels, Duration, Frequency, Length, Power};

    #[test]
    fn settings_take_units_with_or_without_a_blank() {
        for (quantity, text, expected) in [
            (Frequency, "9.4GHz", 9.4e9),
            (Frequency, "9.4e9", 9.4e9),
            (Frequency, "9.4e3 MHz", 9.4e9),
            (Duration, "813.2µs", 813.2e-6),
            (Length, "-0.1km", -100.0),
            (Angle, "2.5°", 2.5),
            (Decibels, "-3dB", -3.0),
            (Power, "-20 dBm", 0.01),
        ] {
            assert!((quantity.parse(text).unwrap() / expected - 1.0).abs() < 1e-12, "{text}");
        }
        for (quantity, text) in [(Frequency, "9,4GHz"), (Frequency, "3cm"), (Power, "1 000"), (Length, "km")]
        {
            assert!(quantity.parse(text).is_err(), "{text}");
        }
    }
}
