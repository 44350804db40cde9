//! The figures of `splitrain study`. Each type holds what one study found, and draws it.

mod clutter;
mod decay;
mod identifiability;
mod real_rain;
mod scorecard;
mod sweep;

pub use clutter::{ClutterErrors, ClutterRun, ClutterStudy, clutter_scan_figure};
pub use decay::{DecayStudy, Lifetimes};
pub use identifiability::{IdentifiabilityStudy, Surface};
pub use real_rain::{Entry, real_rain_figure};
pub use scorecard::{ScoredGroup, scorecard_figure};
pub use sweep::{SweepPoint, SweepStudy};

use crate::toolkit::Marker;

/// The marker of the curve numbered `index`.
fn marker(index: usize) -> Marker {
    [Marker::Circle, Marker::Square, Marker::Triangle, Marker::Diamond][index % 4]
}
