//! The instruments: their classes and sampling areas.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

/// A kind of disdrometer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Sensor {
    /// OTT Parsivel or Parsivel2: 32 sizes by 32 speeds
    Parsivel,
    /// Thies LPM: 22 sizes by 20 speeds
    Thies,
}

/// Adjoining classes of diameter in mm, or of speed in m/s.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Classes {
    /// The middle of each class.
    pub centres: Vec<f64>,
    /// The width of each class.
    pub widths: Vec<f64>,
    /// One more than there are classes.
    pub edges: Vec<f64>,
}

impl Classes {
    /// From the lowest edge and runs of (number of classes, width).
    fn new(lowest: f64, runs: &[(usize, f64)]) -> Self {
        let widths: Vec<f64> =
            runs.iter().flat_map(|&(count, width)| std::iter::repeat_n(width, count)).collect();
        let mut edges = vec![lowest];
        for (class, width) in widths.iter().enumerate() {
            edges.push(edges[class] + width);
        }
        Self { centres: edges.windows(2).map(|pair| 0.5 * (pair[0] + pair[1])).collect(), widths, edges }
    }
}

static PARSIVEL: LazyLock<[Classes; 2]> = LazyLock::new(|| {
    [
        Classes::new(0.0, &[(10, 0.125), (5, 0.25), (5, 0.5), (5, 1.0), (5, 2.0), (2, 3.0)]),
        Classes::new(0.0, &[(10, 0.1), (5, 0.2), (5, 0.4), (5, 0.8), (5, 1.6), (2, 3.2)]),
    ]
});

/// The last size class is open, and is closed here at 8.5 mm. The last speed class runs to 20 m/s, but no
/// raindrop in it comes near its middle, so it is closed at 12 m/s as in DISDRODB.
static THIES: LazyLock<[Classes; 2]> = LazyLock::new(|| {
    [
        Classes::new(0.125, &[(3, 0.125), (6, 0.25), (13, 0.5)]),
        Classes::new(0.0, &[(5, 0.2), (6, 0.4), (7, 0.8), (1, 1.0), (1, 2.0)]),
    ]
});

impl Sensor {
    /// The sensor whose matrix has this many cells.
    pub fn with_cells(cells: usize) -> Option<Self> {
        [Self::Parsivel, Self::Thies].into_iter().find(|sensor| sensor.cells() == cells)
    }

    /// The instrument's name, for people.
    pub fn name(self) -> &'static str {
        match self {
            Self::Parsivel => "Parsivel",
            Self::Thies => "Thies",
        }
    }

    /// The size classes, mm.
    pub fn diameters(self) -> &'static Classes {
        &self.classes()[0]
    }

    /// The speed classes, m/s.
    pub fn speeds(self) -> &'static Classes {
        &self.classes()[1]
    }

    /// The number of values in one matrix.
    pub fn cells(self) -> usize {
        self.diameters().centres.len() * self.speeds().centres.len()
    }

    /// The area in mm^2 through which a drop of `diameter` mm is counted; `beam` replaces the beam's nominal area.
    pub(crate) fn area(self, diameter: f64, beam: Option<f64>) -> f64 {
        match self {
            // Drops that touch the edge of the 30 mm wide beam are rejected: 180 (30 - D/2).
            Self::Parsivel => beam.unwrap_or(5400.0) * (1.0 - diameter / 60.0),
            Self::Thies => beam.unwrap_or(4560.0),
        }
    }

    fn classes(self) -> &'static [Classes; 2] {
        match self {
            Self::Parsivel => &PARSIVEL,
            Self::Thies => &THIES,
        }
    }
}
