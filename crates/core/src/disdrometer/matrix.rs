//! The two ways round in which a count matrix is stored.

use serde::{Deserialize, Serialize};

use super::sensor::Sensor;

/// The order of the values in a stored matrix.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
pub enum MatrixOrder {
    /// (velocity, diameter), as in a Parsivel telegram
    DiameterFastest,
    /// (diameter, velocity), as in a Thies telegram
    SpeedFastest,
}

impl MatrixOrder {
    /// The order to which every matrix is turned once its own is known.
    pub(super) const STANDARD: Self = Self::SpeedFastest;
    pub(super) const BOTH: [Self; 2] = [Self::DiameterFastest, Self::SpeedFastest];

    /// The order in which `sensor` sends its matrix.
    pub fn of_telegram(sensor: Sensor) -> Self {
        match sensor {
            Sensor::Parsivel => Self::DiameterFastest,
            Sensor::Thies => Self::SpeedFastest,
        }
    }

    pub(super) fn describe(self) -> &'static str {
        match self {
            Self::DiameterFastest => "(velocity, diameter), diameter running fastest",
            Self::SpeedFastest => "(diameter, velocity), speed running fastest",
        }
    }

    /// The size class, speed class and count of each occupied cell.
    pub(super) fn cells(
        self,
        sensor: Sensor,
        counts: &[(u16, u16)],
    ) -> impl Iterator<Item = (usize, usize, f64)> {
        let (sizes, speeds) = (sensor.diameters().centres.len(), sensor.speeds().centres.len());
        counts.iter().map(move |&(index, count)| {
            let index = usize::from(index);
            match self {
                Self::DiameterFastest => (index % sizes, index / sizes, f64::from(count)),
                Self::SpeedFastest => (index / speeds, index % speeds, f64::from(count)),
            }
        })
    }
}
