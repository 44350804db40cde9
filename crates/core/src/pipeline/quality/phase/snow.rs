//! Echoes that are too narrow or too slow for any rain of their reflectivity.
//!
//! The slowest and narrowest rain of a given reflectivity is the one with the most drops. The limits here are
//! those of gamma drizzle with Nw = 10^5.8 m^-3 mm^-1 and eta = 6, as D0 goes from 0.3 to 0.6 mm.

use super::profile::{Level, Profile};
use crate::statistics::median;

/// The reflectivities of that drizzle, dBZ. Below them, drizzle and cloud are as slow and narrow as snow.
const DRIZZLE_REFLECTIVITY: [f64; 2] = [5.0, 29.0];
/// Its fall velocities, m/s.
const DRIZZLE_FALL: [f64; 2] = [1.5, 3.1];
/// The standard deviations of its fall speeds, m/s.
const DRIZZLE_WIDTH: [f64; 2] = [0.53, 0.84];
/// Snow is narrower than this share of that width, which leaves room for rain with eta up to 12.
const NARROW: f64 = 0.8;
/// Where the fall speed is hidden, fast rain may pass for snow. It is never narrower than this, m/s.
const NARROWEST_RAIN: f64 = 0.45;
/// Snow falls between these speeds, m/s, from flakes in rising air to rimed ones.
pub(super) const SNOW_FALL: std::ops::Range<f64> = -2.0..2.5;
/// The mean ascent that may make rain seem slow, as over a hill, m/s.
const MEAN_ASCENT: f64 = 0.9;
/// Snow is at least this deep, m, since a thin layer can look like it by chance.
const LEAST_DEPTH: f64 = 150.0;
/// Echoes under snow are snow too while they fall no more than this much faster, m/s.
const SAME_FALL: f64 = 0.5;
/// Snow that comes within this many m of the lowest gate reaches the ground. The nearest gates are often blind.
const NEAR_GROUND: f64 = 300.0;

impl Profile {
    /// Whether `level`, one of this profile's, cannot be rain.
    pub(super) fn is_snow(&self, level: &Level) -> bool {
        let [faintest, strongest] = DRIZZLE_REFLECTIVITY;
        let reflectivity = if self.is_calibrated { level.reflectivity } else { faintest };
        if reflectivity < faintest {
            return false;
        }
        let share = ((reflectivity - faintest) / (strongest - faintest)).min(1.0);
        let of_drizzle = |[low, high]: [f64; 2]| low + share * (high - low);
        if !self.shows_fall {
            return level.width < NARROWEST_RAIN;
        }
        let is_narrow = level.width < NARROW * of_drizzle(DRIZZLE_WIDTH);
        let is_slow = level.steady_fall.is_finite()
            && level.fall.max(level.steady_fall) + MEAN_ASCENT < of_drizzle(DRIZZLE_FALL);
        SNOW_FALL.contains(&level.fall) && (is_narrow || is_slow)
    }

    /// The height in m from which all is snow; minus infinity where it reaches the ground.
    pub(super) fn snow_base(&self) -> Option<f64> {
        let is_deep = |run: &[Level]| run[run.len() - 1].height - run[0].height >= LEAST_DEPTH;
        let mut runs = self.levels.chunk_by(|a, b| self.is_snow(a) == self.is_snow(b));
        // A profile of snow alone counts however shallow it is.
        let run =
            runs.find(|run| self.is_snow(&run[0]) && (is_deep(run) || run.len() == self.levels.len()))?;
        let fall = median(run.iter().map(|level| level.fall))?;
        let below = self.between(f64::MIN, run[0].height).iter().rev();
        // Turbulence near the ground widens the spectrum of snow, but leaves it as slow.
        let same = below.take_while(|level| self.shows_fall && level.fall < fall + SAME_FALL);
        let base = same.last().unwrap_or(&run[0]).height;
        let is_lowest = base <= self.levels[0].height;
        Some(if is_lowest && base < self.floor + NEAR_GROUND { f64::NEG_INFINITY } else { base })
    }
}
