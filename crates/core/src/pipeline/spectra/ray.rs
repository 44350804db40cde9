//! One ray after the front end.

use num_complex::Complex32;

use crate::signal::clutter::Finding;

/// What follows the last gate of the smoothed moments, so that a vector can be read from any gate on.
pub(crate) const PADDING: [f32; 8] = [f32::NAN; 8];

/// What the front end knows of one gate.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct GatePowers {
    /// Signal and noise together, clutter removed; NaN where the samples are missing.
    pub power: f32,
    /// The share of that power that was not measured, but bridged across the gap of a clutter filter.
    pub bridged_share: f32,
    pub noise: f32,
    pub clutter: Finding,
    /// The instrument blanks the bins that hold only noise, so a blank spectrum is not a missing one.
    pub is_censored: bool,
}

/// One ray after the front end.
#[derive(Default)]
pub(crate) struct Ray {
    /// Periodograms in each gate.
    pub records: f32,
    pub gates: Vec<GatePowers>,
    /// Padded spectra, gate after gate, with the power as their mean over the bins. NaN where masked.
    pub spectra: Vec<f32>,
    /// The range-corrected signal in dB and the mean Doppler in m/s, both smoothed; NaN where missing.
    pub level: Vec<f32>,
    pub velocity: Vec<f32>,
    /// The logarithm of the Doppler variance, smoothed likewise, and softened where noise hides it.
    pub breadth: Vec<f32>,
    /// The pulses in the input's units, where the exact likelihood needs them.
    pub pulses: Vec<Complex32>,
}
