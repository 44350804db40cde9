//! Echoes that are too narrow, too slow or too transparent for any rain of their reflectivity.

use super::layer::LEAST_JUMP;
use super::profile::{Level, Profile, typical};
use crate::physics::{DropScattering, Gamma, LN_PER_DB};
use crate::pipeline::path::law;
use crate::statistics::interpolate;

/// The slowest and narrowest rain of a given reflectivity is the one with the most drops: gamma drizzle with
/// Nw = 10^5.8 m^-3 mm^-1 and eta = 6, as D0 goes from 0.15 to 0.6 mm, and then warm rain with 10^5.2 and 1 mm.
/// These are its reflectivities in dBZ, its fall velocities, and the standard deviations of its fall speeds in m/s.
const DRIZZLE_REFLECTIVITY: [f64; 4] = [-15.0, 5.0, 29.0, 39.0];
const DRIZZLE_FALL: [f64; 4] = [0.6, 1.5, 3.1, 4.6];
const DRIZZLE_WIDTH: [f64; 4] = [0.26, 0.53, 0.84, 0.84];
/// The echo of an uncalibrated radar is taken to have this many dBZ.
const UNKNOWN_REFLECTIVITY: f64 = 5.0;
/// Snow is narrower than this share of that width, which leaves room for rain with eta up to 12.
const NARROW: f64 = 0.8;
/// Where the fall speed is hidden, fast rain may pass for snow. It is never narrower than this, m/s.
const NARROWEST_RAIN: f64 = 0.45;
/// Snow falls between these speeds, m/s, from flakes in rising air to rimed ones.
pub(super) const SNOW_FALL: std::ops::Range<f64> = -2.0..2.5;
/// The mean ascent that may make rain seem slow, as over a hill, m/s.
pub(super) const MEAN_ASCENT: f64 = 0.6;
/// In a record of a few minutes an updraught may do more.
const PASSING_ASCENT: f64 = 1.6;
/// Wet snow and graupel fall slower than this, m/s.
pub(super) const FASTEST_ICE: f64 = 3.7;
/// A column is not drizzle if drizzle would lose this many dB in it, and it shows less than this share of that loss.
const NOTABLE_LOSS: f64 = 2.0;
const SHOWN_SHARE: f64 = 0.3;
/// Snow is at least this deep, m, since a thin layer can look like it by chance.
const LEAST_DEPTH: f64 = 150.0;
/// An echo this many m under the snow is of another cloud.
const WIDEST_GAP: f64 = 400.0;
/// Snow that comes within this many m of the lowest gate reaches the ground. The nearest gates are often blind.
const NEAR_GROUND: f64 = 300.0;

/// The fall velocity in m/s of the slowest rain of `dbz`.
pub(super) fn slowest_rain(dbz: f64) -> f64 {
    interpolate(&DRIZZLE_REFLECTIVITY, &DRIZZLE_FALL, dbz)
}

/// No rain of `dbz` has a narrower spectrum than this, m/s.
fn narrowest_rain(dbz: f64) -> f64 {
    NARROW * interpolate(&DRIZZLE_REFLECTIVITY, &DRIZZLE_WIDTH, dbz)
}

/// Whether an echo of `dbz`, if that is known, falls as snow does and has a `width` that no rain has.
pub(crate) fn is_like_snow(dbz: Option<f64>, fall: f64, width: f64) -> bool {
    let dbz = dbz.unwrap_or(UNKNOWN_REFLECTIVITY);
    dbz >= DRIZZLE_REFLECTIVITY[0] && SNOW_FALL.contains(&fall) && width < narrowest_rain(dbz)
}

/// What slow rain takes from the beam.
pub(super) struct DrizzleLoss {
    /// Its fall velocities in m/s, and at each ln of its one-way dB/km at 0 dBZ.
    falls: [f64; 4],
    ln_attenuations: [f64; 4],
}

impl DrizzleLoss {
    pub fn new(scattering: DropScattering) -> Self {
        let drizzles = [0.25, 0.4, 0.6, 0.9].map(|median_diameter| Gamma {
            n0: 1.0,
            eta: 3.0,
            lambda: 6.67 / median_diameter,
        });
        let per_reflectivity = |drizzle: Gamma| {
            let (dbz, ln_attenuation) = law::dbz_and_ln_attenuation(scattering, drizzle);
            ln_attenuation - LN_PER_DB * dbz
        };
        Self {
            falls: drizzles.map(|drizzle| drizzle.fall_velocity()),
            ln_attenuations: drizzles.map(per_reflectivity),
        }
    }

    /// Two-way, in dB/m, if `level` were drizzle in rising air.
    fn of(&self, level: &Level) -> f64 {
        let at_unit = interpolate(&self.falls, &self.ln_attenuations, level.steady_fall + 0.5 * MEAN_ASCENT);
        2e-3 * (at_unit + LN_PER_DB * level.steady_reflectivity).exp()
    }
}

impl Profile {
    /// Marks each slow column that does not fade with height as the water in such drizzle would make it.
    pub(super) fn mark_transparent(&mut self, loss: &DrizzleLoss) {
        let is_slow =
            |level: &Level| level.steady_fall < FASTEST_ICE && level.steady_reflectivity.is_finite();
        for run in self.levels.chunk_by_mut(|a, b| is_slow(a) == is_slow(b)).filter(|run| is_slow(&run[0])) {
            let expected: f64 =
                run.windows(2).map(|pair| loss.of(&pair[0]) * (pair[1].height - pair[0].height)).sum();
            let fading = run[0].steady_reflectivity - run[run.len() - 1].steady_reflectivity;
            let is_transparent = expected > NOTABLE_LOSS && fading < SHOWN_SHARE * expected;
            run.iter_mut().for_each(|level| {
                level.is_transparent = is_transparent && level.fall_in_steady_air() < FASTEST_ICE
            });
        }
    }

    /// Whether `level`, one of this profile's, is ice that cannot be rain.
    pub(super) fn is_snow(&self, level: &Level) -> bool {
        let reflectivity = if self.is_calibrated { level.reflectivity } else { UNKNOWN_REFLECTIVITY };
        if reflectivity < DRIZZLE_REFLECTIVITY[0] || level.is_clear_air {
            return false;
        }
        if !self.shows_fall {
            return level.width < narrowest_rain(reflectivity).min(NARROWEST_RAIN);
        }
        let in_still_air = match level.steady_fall {
            steady if steady.is_finite() => level.fall.max(steady) + MEAN_ASCENT,
            _ => level.fall + PASSING_ASCENT,
        };
        let is_slow = in_still_air < slowest_rain(reflectivity);
        is_like_snow(Some(reflectivity), level.fall, level.width)
            || (is_slow && level.fall > SNOW_FALL.start)
            || level.is_transparent
    }

    /// Whether its lowest echo is seen to fall no faster than ice may.
    pub(super) fn falls_like_ice(&self) -> bool {
        let lowest = self.between(f64::MIN, self.levels[0].height + NEAR_GROUND);
        self.shows_fall && typical(lowest, Level::fall_in_steady_air) < FASTEST_ICE
    }

    /// The height in m from which all is snow; minus infinity where it reaches the ground.
    pub(super) fn snow_base(&self) -> Option<f64> {
        let is_deep = |run: &[Level]| run[run.len() - 1].height - run[0].height >= LEAST_DEPTH;
        let mut runs = self.levels.chunk_by(|a, b| self.is_snow(a) == self.is_snow(b));
        // A profile of snow alone counts however shallow it is.
        let run =
            runs.find(|run| self.is_snow(&run[0]) && (is_deep(run) || run.len() == self.levels.len()))?;
        let mut above = run[0].height;
        // Turbulence near the ground widens the spectrum of snow, but what has not sped up has not melted.
        let unmelted = SNOW_FALL.end.max(typical(run, |level| level.fall) + LEAST_JUMP);
        let is_unmelted = |level: &&Level| {
            let gap = std::mem::replace(&mut above, level.height) - level.height;
            self.shows_fall && level.fall < unmelted && gap < WIDEST_GAP.max(1.5 * self.spacing)
        };
        let same = self.between(f64::MIN, run[0].height).iter().rev().take_while(is_unmelted);
        let base = same.last().unwrap_or(&run[0]).height;
        let is_lowest = base <= self.levels[0].height;
        Some(if is_lowest && base < self.floor + NEAR_GROUND { f64::NEG_INFINITY } else { base })
    }
}
