//! Hail, rain mixed with ice, and clear air: echoes that lie wherever they like in the column.

use super::profile::{Level, Profile, typical};
use super::snow::{MEAN_ASCENT, SNOW_FALL, slowest_rain};
use crate::EchoType;
use crate::physics::{CLEAR_AIR_FREQUENCY, SPEED_OF_LIGHT};

/// Hail and mixtures have at least this many dBZ, however attenuated. No rain has more than this many.
const FAINTEST: f64 = 15.0;
pub(super) const SURE_HAIL: f64 = 60.0;
/// The largest drops fall at 9.2 m/s. Hail falls faster than this in the mean, m/s, which leaves room for a downdraught,
const HAIL_FALL: f64 = 11.0;
/// or beside rain makes a spectrum wider than this, whose mean and width add up to more than this.
const HAIL_WIDTH: f64 = 1.8;
const HAIL_EDGE: f64 = 9.5;
/// Round a ring draughts cancel, so this fall is enough. The width there is mostly the wind's.
const RING_HAIL_FALL: f64 = 9.5;
/// Rain mixed with ice has a spectrum wider than this, m/s. Its slowest quarter then falls
/// at most this much faster than the slowest rain that could be as strong.
pub(crate) const MIXTURE_WIDTH: f64 = 1.35;
const MIXTURE_MARGIN: f64 = 0.1;
/// A level that falls faster than the minutes around it by more than this, m/s, is a shower and no downdraught.
const USUAL_DRAUGHT: f64 = 1.0;
/// Where the fall cannot be seen, an echo is taken for clear air only below this many dBZ. Drizzle is seldom fainter.
const FAINT_DRIZZLE: f64 = 2.0;
/// Cloud droplets give at most this many dBZ.
const STRONGEST_CLOUD: f64 = -15.0;
/// Clear air gives at most this many at a wavelength of this many m, and grows as its power 11/3.
const STRONGEST_BRAGG: f64 = 8.0;
const S_BAND: f64 = 0.1;
/// Over ten minutes the air sinks slower than this, m/s. At short waves the limit is half of it, for ice cloud falls as slowly.
const STEADY_SINKING: f64 = 0.6;
/// A level that sinks faster is clear air too, if that within this many m does not: a draught is less deep.
pub(super) const DRAUGHT_DEPTH: f64 = 450.0;
/// Its draughts are slower than this, m/s.
pub(super) const FASTEST_DRAUGHT: f64 = 2.5;

/// The most dBZ that clear air or cloud gives at `frequency` Hz.
pub(super) fn strongest_clear_air(frequency: f64) -> f64 {
    (STRONGEST_BRAGG + 110.0 / 3.0 * (SPEED_OF_LIGHT / frequency / S_BAND).log10()).max(STRONGEST_CLOUD)
}

impl Level {
    /// Its fall speed without the draught of the minute, m/s.
    pub(super) fn fall_in_steady_air(&self) -> f64 {
        if self.steady_fall.is_finite() { self.steady_fall.max(self.fall - USUAL_DRAUGHT) } else { self.fall }
    }
}

impl Profile {
    /// Marks the levels whose echo is faint and does not fall.
    pub(super) fn mark_clear_air(&mut self) {
        let is_long_wave = self.frequency < CLEAR_AIR_FREQUENCY;
        let strongest = strongest_clear_air(self.frequency);
        let is_faint =
            |level: &Level| if self.is_calibrated { level.reflectivity < strongest } else { is_long_wave };
        let steady_fall = |level: &Level| match level.steady_fall - level.hidden_fall {
            _ if !is_faint(level) => f64::NAN,
            steady if steady.is_finite() => steady,
            _ => level.fall,
        };
        let sinking = if is_long_wave { STEADY_SINKING } else { 0.5 * STEADY_SINKING };
        let is_clear_air = |level: &Level| {
            let is_near_still = || {
                typical(self.between(level.height - DRAUGHT_DEPTH, level.height + DRAUGHT_DEPTH), steady_fall)
                    < sinking
            };
            if !self.shows_fall {
                return self.is_calibrated && level.reflectivity < strongest.min(FAINT_DRIZZLE);
            }
            is_faint(level)
                && level.fall.abs() < FASTEST_DRAUGHT
                && (steady_fall(level) < sinking || is_near_still())
        };
        let marks: Vec<bool> = self.levels.iter().map(is_clear_air).collect();
        self.levels.iter_mut().zip(marks).for_each(|(level, mark)| level.is_clear_air = mark);
    }

    /// What `level` holds, if its own moments say that it is hail or a mixture.
    pub(super) fn kind_of(&self, level: &Level) -> Option<EchoType> {
        if level.is_clear_air || !self.shows_fall || (self.is_calibrated && level.reflectivity < FAINTEST) {
            return None;
        } else if !self.is_upright {
            return (level.fall - level.hidden_fall > RING_HAIL_FALL).then_some(EchoType::Hail);
        }
        // A passing draught shifts every part of the spectrum.
        let fall = level.fall_in_steady_air();
        let width = level.width.max(level.steady_width);
        let has_fast_mode = width > HAIL_WIDTH && fall.max(level.fall) + width > HAIL_EDGE;
        let unseen_ascent = if level.steady_fall.is_finite() { 0.0 } else { MEAN_ASCENT };
        let slow_quarter = fall + unseen_ascent - level.slow_reach;
        let quarter_dbz =
            if self.is_calibrated { level.reflectivity - 10.0 * 4f64.log10() } else { FAINTEST };
        if level.fall > HAIL_FALL || has_fast_mode {
            Some(EchoType::Hail)
        } else if width > MIXTURE_WIDTH
            && (SNOW_FALL.start..slowest_rain(quarter_dbz) + MIXTURE_MARGIN).contains(&slow_quarter)
        {
            Some(EchoType::Melting)
        } else {
            None
        }
    }
}
