//! Rain by its median volume diameter and normalized intercept, and the named kinds.

use serde::{Deserialize, Serialize};

use super::span::Span;
use crate::physics::Gamma;

/// A kind of rain: normalised gamma drops within ranges of D0 and Nw, with eta from 0 to 6.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum RainKind {
    /// D0 from 0.3 to 0.6 mm.
    Drizzle,
    /// Warm or orographic rain: many drops, with D0 from 0.6 to 1 mm.
    Warm,
    /// Melted snow, with D0 from 1 to 1.6 mm.
    Stratiform,
    /// Maritime convection: many drops, with D0 from 1.3 to 1.7 mm.
    Maritime,
    /// Continental convection, with D0 from 2 to 2.8 mm.
    Continental,
    /// The sorted drops at a shower's edge, with D0 from 1.6 to 2.4 mm.
    FewLargeDrops,
}

impl RainKind {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Drizzle,
        Self::Warm,
        Self::Stratiform,
        Self::Maritime,
        Self::Continental,
        Self::FewLargeDrops,
    ];

    pub(super) const ETA: Span = Span::Range([0.0, 6.0]);

    /// Its name in a scene.
    pub fn name(self) -> &'static str {
        match self {
            Self::Drizzle => "drizzle",
            Self::Warm => "warm",
            Self::Stratiform => "stratiform",
            Self::Maritime => "maritime",
            Self::Continental => "continental",
            Self::FewLargeDrops => "few-large-drops",
        }
    }

    /// mm.
    pub(super) fn median_volume_diameter(self) -> Span {
        Span::Range(match self {
            Self::Drizzle => [0.3, 0.6],
            Self::Warm => [0.6, 1.0],
            Self::Stratiform => [1.0, 1.6],
            Self::Maritime => [1.3, 1.7],
            Self::Continental => [2.0, 2.8],
            Self::FewLargeDrops => [1.6, 2.4],
        })
    }

    /// m^-3 mm^-1.
    pub(super) fn normalized_intercept(self) -> Span {
        let exponents = match self {
            Self::Drizzle => [4.5, 5.8],
            Self::Warm => [4.3, 5.2],
            Self::Stratiform => [3.0, 3.9],
            Self::Maritime => [4.1, 4.7],
            Self::Continental => [2.9, 3.6],
            Self::FewLargeDrops => [1.5, 2.6],
        };
        Span::Range(exponents.map(|exponent| 10f64.powf(exponent)))
    }
}

/// A gamma distribution by Nw, eta and D0.
#[derive(Clone, Copy)]
pub(super) struct NormalizedGamma {
    /// Nw = (4^4 / 6) M3 / Dm^4, m^-3 mm^-1.
    pub(super) intercept: f64,
    pub(super) eta: f64,
    /// mm.
    pub(super) median_volume_diameter: f64,
}

impl NormalizedGamma {
    /// Lambda in 1/mm (the paper's equation 3).
    pub(super) fn slope(eta: f64, median_volume_diameter: f64) -> f64 {
        (3.67 + eta) / median_volume_diameter
    }

    pub(super) fn gamma(self) -> Gamma {
        let lambda = Self::slope(self.eta, self.median_volume_diameter);
        let unit = Gamma { n0: 1.0, eta: self.eta, lambda };
        let mass_weighted_diameter = (4.0 + self.eta) / lambda;
        let third_moment = 6.0 / 256.0 * self.intercept * mass_weighted_diameter.powi(4);
        Gamma { n0: third_moment / unit.moment(3.0), ..unit }
    }

    /// The rain that lies `share` of the way to `other`, evenly in the logarithms of Nw and D0.
    pub(super) fn towards(self, other: Self, share: f64) -> Self {
        let sizes = Span::Range([self.median_volume_diameter, other.median_volume_diameter]);
        Self {
            intercept: Span::Range([self.intercept, other.intercept]).at_logarithmic(share),
            eta: Span::Range([self.eta, other.eta]).at(share),
            median_volume_diameter: sizes.at_logarithmic(share),
        }
    }
}
