//! Units that are converted. All others are refused.

use crate::dataset::time;

/// A kind of quantity, each with one unit inside splitrain.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantity {
    Length,
    Angle,
    Frequency,
    Duration,
    Speed,
    /// Linear, in the receiver's own units.
    Power,
    Decibels,
    Count,
}

/// Lower case, without the blanks and signs that differ between spellings.
fn plain(units: &str) -> String {
    units
        .to_lowercase()
        .replace(['−'], "-")
        .replace([' ', '_', '^', '*', '.', '[', ']', '(', ')', '{', '}'], "")
}

impl Quantity {
    /// The units that are read, for messages.
    pub(crate) fn known(self) -> &'static str {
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

    /// Converts `values` from `units`; `None` where those are not units of this quantity.
    pub(crate) fn convert(self, units: &str, values: &mut [f64]) -> Option<()> {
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
            (Self::Duration, unit) => time::seconds_in(unit)?,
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

pub(super) fn is_decibels(units: &str) -> bool {
    let units = plain(units);
    ["db", "decibel", "10log"].iter().any(|start| units.starts_with(start))
}

/// Whether a spectrum is per unit of velocity, and so sums to the power only when multiplied by the bin width.
pub(super) fn is_density(units: &str) -> bool {
    let units = plain(units);
    ["/m/s", "/ms-1", "sm-1", "m-1s", "s/m", "m/s-1", "ms-1-1", "perm/s", "perms-1", "mm6m-4s"]
        .iter()
        .any(|end| units.ends_with(end))
}

pub(super) fn is_per_hertz(units: &str) -> bool {
    ["/hz", "hz-1"].iter().any(|end| plain(units).ends_with(end))
}

/// Whether a spectrum is already corrected for range.
pub(super) fn is_reflectivity(units: &str) -> bool {
    ["dbz", "mm6"].iter().any(|start| plain(units).starts_with(start))
}

/// Watts in a unit of power that names them, linear or in dB.
pub(super) fn watts(units: &str) -> Option<f64> {
    match plain(units).as_str() {
        "w" | "dbw" => Some(1.0),
        "mw" | "dbm" => Some(1e-3),
        _ => None,
    }
}
