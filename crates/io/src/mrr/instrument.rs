//! What the MRR-2 and the MRR-PRO share: their constants, their calibration and their Doppler axis.

use std::f64::consts::PI;

use splitrain_core::physics::SPEED_OF_LIGHT;
use splitrain_core::scan::{Antenna, Constants};
use splitrain_core::{Scan, Window};

/// Hz. The files do not give it, and the oldest MRR-2s use 24.15 GHz.
const FREQUENCY: f64 = 24.23e9;
/// The maker's one-way half-power beam width, degrees.
const BEAM_WIDTH: f64 = 1.5;
/// The maker does not name the window. In noise, neighbouring bins correlate by 0.69, 0.25 and 0.0
/// at lags 1 to 3, and this window gives 0.67, 0.19 and 0.02.
pub(super) const WINDOW: Window = Window::BlackmanHarris;
/// Spectra scatter as if they held this share of the averages that the instrument counts.
pub(super) const EFFECTIVE_SHARE: f64 = 0.8;
/// The dielectric factor |K|^2 in the maker's reflectivity.
const DIELECTRIC_FACTOR: f64 = 0.92;
/// The order of the maker's calibration constants, which scales the counts of an instrument that states none.
pub(super) const NOMINAL_CALIBRATION: f64 = 1e6;
/// What the user is told of such an instrument.
pub(super) const UNCALIBRATED: &str = "the file has no calibration constant (CC), so the radar counts as uncalibrated; \
    give `calibration_constant` under [mrr] in a radar description";

/// What is known of every MRR, under what a description gives.
pub(super) fn constants(given: &Constants, is_calibrated: bool) -> Constants {
    given.over(&Constants {
        frequency: Some(FREQUENCY),
        beam_width: Some(BEAM_WIDTH),
        radar_constant: is_calibrated.then_some(0.0),
        ..Constants::default()
    })
}

/// `scan`, with the blind range that takes in its gate 1. That gate lies in the flank of the receiver's filter, and
/// reads 3 to 4 dB low.
pub(super) fn with_blind_range(mut scan: Scan) -> Scan {
    let mut antenna = Antenna::default();
    antenna.blind_range = scan.geometry.range.get(1).map(|spacing| 1.5 * spacing);
    scan.set_antenna(antenna);
    scan
}

pub(super) fn wavelength(constants: &Constants) -> f64 {
    SPEED_OF_LIGHT / constants.frequency.unwrap_or(FREQUENCY)
}

/// The factor from volume reflectivity in 1/m to a power whose radar constant is 0 dB. NaN at the antenna.
pub(super) fn power_per_reflectivity(wavelength: f64, range: f64) -> f64 {
    if range > 0.0 {
        1e18 * wavelength.powi(4) / (PI.powi(5) * DIELECTRIC_FACTOR) * (1e3 / range).powi(2)
    } else {
        f64::NAN
    }
}

/// Whether `gain` can be a value of the transfer function, whose peak is about 1.
pub(super) fn is_transfer(gain: f64) -> bool {
    gain > 0.0 && gain < 2.0
}

/// The maker's factor from a raw count to volume reflectivity in 1/m. NaN for gate 0, which holds no echo.
pub(super) fn reflectivity_per_count(calibration: f64, gate: usize, spacing: f64, transfer: f64) -> f64 {
    if gate > 0 && is_transfer(transfer) {
        calibration * (gate * gate) as f64 * spacing / (transfer * 1e20)
    } else {
        f64::NAN
    }
}

/// The instruments count fall speeds up from zero; a scan has velocities that are positive away, in rising order.
pub(super) fn velocity(bins: usize, bin_width: f64) -> Vec<f64> {
    (0..bins).map(|bin| (bin as f64 - (bins - 1) as f64) * bin_width).collect()
}
