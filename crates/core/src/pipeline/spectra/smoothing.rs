//! The moments on which a gate's neighbours are chosen, smoothed along the ray.
//!
//! One gate's moments are noisy, and a pool chosen on them would share the anchor's own error. Gates that
//! differ by more than that noise lie across an edge and are left out.

use num_complex::Complex32;

use super::ray::{PADDING, Ray};
use crate::signal::Axis;

/// Gates on each side over which the moments are smoothed,
const REACH: usize = 2;
/// unless a gate has so many periodograms of its own.
const ENOUGH_RECORDS: f32 = 16.0;
/// Powers are alike within this ratio, plus so many standard deviations of a gate's power, up to the last.
const ALIKE_RATIO: f32 = 1.5;
const ALIKE_DEVIATIONS: f32 = 3.0;
const WIDEST_RATIO: f32 = 4.0;
/// Velocities are alike within this many m/s, or this many radians of the first lag if that is less.
const ALIKE_VELOCITY: f64 = 1.5;
const WIDEST_TURN: f64 = 1.5;
/// Below this multiple of the noise, a gate's own velocity is too uncertain to reject a neighbour.
const FAINT: f32 = 1.5;
/// The signal counts as at least this share of the noise, which keeps its logarithm finite.
const LEAST_SIGNAL: f32 = 0.05;
/// Noise adds this share of its ratio to the signal to the breadth, so that weak gates differ less in it,
const NOISE_BREADTH: f32 = 0.3;
/// and the narrowest echo has this breadth.
const LEAST_BREADTH: f32 = 1e-3;

/// Fills in the smoothed moments of `ray` from each gate's `first_lags`. A signal of one unit of power has
/// the gate's `unit_reflectivity` in dBZ.
pub(super) fn smooth(ray: &mut Ray, first_lags: &[Complex32], axis: Axis, unit_reflectivity: &[f64]) {
    let alike = (ALIKE_RATIO + ALIKE_DEVIATIONS / ray.records.sqrt()).min(WIDEST_RATIO);
    let reach = if ray.records < ENOUGH_RECORDS { REACH } else { 0 };
    let turn_limit = (ALIKE_VELOCITY * axis.zeta).min(WIDEST_TURN).tan() as f32;
    for (index, own) in ray.gates.iter().enumerate() {
        // Divided by the power, so that the products stay within single precision.
        let direction = (first_lags[index] / own.power).conj();
        let is_faint = own.power < FAINT * own.noise;
        let mut count = 0.0;
        let mut signal = 0.0;
        let mut first_lag = Complex32::ZERO;
        let window = index.saturating_sub(reach)..(index + reach + 1).min(ray.gates.len());
        for near in window {
            let gate = ray.gates[near];
            let turn = direction * first_lags[near];
            let is_aligned = turn.im.abs() <= turn_limit * turn.re;
            let is_as_strong = gate.power <= alike * own.power && own.power <= alike * gate.power;
            if is_as_strong && (is_aligned || is_faint || near == index) {
                count += 1.0;
                signal = signal + gate.power - gate.noise;
                first_lag += first_lags[near];
            }
        }
        let signal = (signal / count).max(LEAST_SIGNAL * own.noise);
        let incoherence = (1.0 - (first_lag / (count * signal)).norm_sqr().sqrt()).max(0.0);
        let if_present = |value: f32| if own.power.is_nan() { f32::NAN } else { value };
        ray.breadth.push((incoherence + NOISE_BREADTH * own.noise / signal + LEAST_BREADTH).ln());
        ray.level.push(if_present(10.0 * signal.log10() + unit_reflectivity[index] as f32));
        ray.velocity.push(if_present(first_lag.arg() / axis.zeta as f32));
    }
    for moments in [&mut ray.breadth, &mut ray.level, &mut ray.velocity] {
        moments.extend(PADDING);
    }
}
