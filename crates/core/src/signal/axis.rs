//! The Doppler axis.

use std::f64::consts::{PI, TAU};

use crate::physics::SPEED_OF_LIGHT;
use crate::{Error, Result};

/// Evenly spaced bins round the Nyquist circle. Inside the fits, velocities count from bin 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Axis {
    /// The paper's N: bins, and lags.
    pub bins: usize,
    /// Phase per pulse and unit of velocity, 4 pi T / lambda, s/m.
    pub zeta: f64,
    /// The velocity of bin 0, m/s.
    pub origin: f64,
}

impl Axis {
    /// The expected spectrum is an N x 2N matrix, which sets the limit.
    pub const MOST_BINS: usize = 4096;

    /// The axis of records of `pulses` pulses, `prt` s apart, at `frequency` Hz.
    pub fn of_pulses(pulses: usize, frequency: f64, prt: f64) -> Result<Self> {
        Self { bins: pulses, zeta: 2.0 * TAU * prt * frequency / SPEED_OF_LIGHT, origin: 0.0 }.checked()
    }

    /// The axis of `bins` bins `step` m/s apart, from `origin` upward.
    pub fn of_bins(bins: usize, origin: f64, step: f64) -> Result<Self> {
        Self { bins, zeta: TAU / (bins as f64 * step), origin }.checked()
    }

    fn checked(self) -> Result<Self> {
        if !(1..=Self::MOST_BINS).contains(&self.bins) {
            return Err(Error::Data(format!(
                "records of {} pulses or bins are outside the limits of 1 to {}; use shorter records",
                self.bins,
                Self::MOST_BINS
            )));
        }
        if !(0.5..=1000.0).contains(&self.nyquist()) {
            return Err(Error::Data(format!(
                "the Nyquist velocity comes out as {:.3e} m/s; give the frequency in Hz, the PRT in s and velocities in m/s",
                self.nyquist()
            )));
        }
        Ok(self)
    }

    /// Va, m/s.
    pub fn nyquist(&self) -> f64 {
        PI / self.zeta
    }

    /// The width of a bin, m/s.
    pub fn step(&self) -> f64 {
        2.0 * self.nyquist() / self.bins as f64
    }

    /// The length of a spectrum in memory: a whole number of vector tiles.
    pub fn padded(&self) -> usize {
        self.bins.next_multiple_of(16)
    }

    /// The alias of `velocity` that lies between -Va and Va.
    pub fn fold(&self, velocity: f64) -> f64 {
        let period = 2.0 * self.nyquist();
        velocity - period * (velocity / period).round()
    }

    /// The bin that holds zero Doppler.
    pub fn zero_bin(&self) -> usize {
        (-self.origin / self.step()).round().rem_euclid(self.bins as f64) as usize
    }
}

impl Axis {
    /// Whether an echo at `velocity` m/s from bin 0 stands still, as far as this axis can tell.
    pub fn is_still(self, velocity: f64) -> bool {
        /// Within this many m/s, or bins.
        const STILL_SPEED: f64 = 0.15;
        const STILL_BINS: f64 = 0.4;
        self.fold(velocity + self.origin).abs() < STILL_SPEED.max(STILL_BINS * self.step())
    }
}
