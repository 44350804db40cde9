//! A key of a scene that may vary in space.

use serde::{Deserialize, Serialize};

/// One value, or a range within which a quantity varies in space.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or two as [low, high]")]
pub enum Span {
    /// The same everywhere.
    Value(f64),
    /// The low end and the high one.
    Range([f64; 2]),
}

impl Span {
    pub(super) fn ends(self) -> [f64; 2] {
        match self {
            Self::Value(value) => [value; 2],
            Self::Range(ends) => ends,
        }
    }

    /// The value that lies `share` of the way from the low end to the high one.
    pub(super) fn at(self, share: f64) -> f64 {
        let [low, high] = self.ends();
        low + share * (high - low)
    }

    /// Likewise, evenly in the logarithm.
    pub(super) fn at_logarithmic(self, share: f64) -> f64 {
        let [low, high] = self.ends();
        low * (high / low).powf(share)
    }
}
