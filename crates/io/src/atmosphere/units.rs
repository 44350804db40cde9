//! The four quantities of an atmosphere, and the units in which files give them.

use splitrain_core::atmosphere::Reading;
use splitrain_core::physics::Air;
use splitrain_core::scan::units::{Quantity, plain};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Measure {
    Height,
    Temperature,
    Pressure,
    Humidity,
}

/// A stored value times `factor`, plus `offset`, is in the unit of a [`Reading`].
#[derive(Debug, Clone, Copy)]
pub(super) struct Conversion {
    factor: f64,
    offset: f64,
}

impl Conversion {
    pub fn apply(self, value: f64) -> f64 {
        self.factor * value + self.offset
    }
}

impl Measure {
    pub const ALL: [Self; 4] = [Self::Height, Self::Temperature, Self::Pressure, Self::Humidity];

    /// The units that are read, for messages.
    pub fn known_units(self) -> &'static str {
        match self {
            Self::Height => "m, km or ft above sea level",
            Self::Temperature => "C, K or F",
            Self::Pressure => "hPa, Pa or kPa",
            Self::Humidity => "%, or 1 for a fraction",
        }
    }

    /// `None` for `units` that are not known. Without any they are m, C, hPa and %.
    pub fn conversion(self, units: &str) -> Option<Conversion> {
        let units = plain(units)
            .replace(['°', 'º'], "")
            .replace("degrees", "")
            .replace("degree", "")
            .replace("deg", "");
        let (factor, offset) = match (self, units.as_str()) {
            (Self::Height, "" | "gpm" | "asl" | "mabovesealevel" | "mabovemeansealevel") => (1.0, 0.0),
            (Self::Height, _) => {
                let mut factor = [1.0];
                Quantity::Length.convert(&units, &mut factor)?;
                (factor[0], 0.0)
            }
            (Self::Temperature, "" | "c" | "celsius" | "℃") => (1.0, 0.0),
            (Self::Temperature, "k" | "kelvin") => (1.0, -273.15),
            (Self::Temperature, "f" | "fahrenheit") => (1.0 / 1.8, -32.0 / 1.8),
            (Self::Pressure, "" | "hpa" | "mb" | "mbar") => (1.0, 0.0),
            (Self::Pressure, "pa") => (0.01, 0.0),
            (Self::Pressure, "kpa") => (10.0, 0.0),
            (Self::Humidity, "" | "%" | "%rh" | "percent" | "pct") => (0.01, 0.0),
            (Self::Humidity, "1" | "-" | "0-1" | "fraction") => (1.0, 0.0),
            _ => return None,
        };
        Some(Conversion { factor, offset })
    }
}

/// From converted values in the order of [`Measure::ALL`]; `None` without a height or a temperature.
pub(super) fn reading([altitude, temperature, pressure, relative_humidity]: [f64; 4]) -> Option<Reading> {
    (altitude + temperature)
        .is_finite()
        .then_some(Reading { altitude, air: Air { temperature, pressure, relative_humidity } })
}
