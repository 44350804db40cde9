//! Snow and the melting layer, as a change to the rain that they melt into.
//!
//! This is a likeness of measured profiles, not a model of melting: each drop size keeps its share of the
//! echo, while the reflectivity, the mean fall speed and the spread of fall speeds follow set curves.

use std::f64::consts::PI;

use super::drops::Bulk;
use super::pattern::smooth_step;
use super::scene::Snow;

/// The share of the melting layer's depth through which wet flakes keep the speed of snow. They collapse
/// late, so that the speed rises mostly below the peak of the bright band.
const STILL_FLAKES: f64 = 0.15;
/// The snow's echo falls no further than this below the rain's, dB, which keeps its power above zero.
const FAINTEST: f64 = -200.0;

/// How a gate's snow or melting snow differs from the rain that it will be.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ice {
    /// Its reflectivity over the rain's, dB.
    pub(super) gain: f64,
    /// Its mean fall speed at sea level, m/s.
    pub(super) fall_velocity: f64,
    /// The spread of its fall speeds over the rain's.
    pub(super) narrowing: f64,
    /// From 0 in dry snow to 1 in rain.
    pub(super) melted: f64,
    /// It lies above the freezing level.
    pub(super) is_dry: bool,
}

impl Snow {
    /// The ice at `altitude` m, `elapsed` seconds after the first ray, above this `rain`; `None` in the rain.
    pub(super) fn ice(&self, altitude: f64, elapsed: f64, rain: &Bulk) -> Option<Ice> {
        let above = altitude - (self.freezing_level? + self.rise * elapsed / 3600.0);
        let depth = (-above / self.melting_depth).max(0.0);
        if depth >= 1.0 {
            return None;
        }
        let melted = smooth_step((depth - STILL_FLAKES) / (1.0 - STILL_FLAKES));
        let dry = self.contrast * (1.0 - depth) + self.gradient * above.max(0.0) / 1e3;
        let dry_narrowing = self.fall_width / rain.fall_width.max(f64::EPSILON);
        Some(Ice {
            gain: dry.max(FAINTEST) + self.bright_band * (PI * depth).sin().powi(2),
            fall_velocity: self.fall_velocity + melted * (rain.fall_velocity - self.fall_velocity),
            narrowing: dry_narrowing + melted * (1.0 - dry_narrowing),
            melted,
            is_dry: above >= 0.0,
        })
    }
}
