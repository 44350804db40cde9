//! Ground clutter: how much of it each gate holds, and the filter that removes it.
//!
//! Clutter changes little during a record, so it lies almost wholly in the first few polynomials of
//! slow time. A gate's filter projects out as many of them as its own clutter needs, and none where
//! there is no clutter. What that takes from the rain is known exactly (`model::Response`).

use num_complex::Complex32;

use super::{Axis, Window};
use crate::simd::{Columns, Simd, SimdBase, f32x8, tile, vectorised};

/// The highest filter order.
pub(crate) const MOST_MODES: usize = 12;
/// Modes that are measured: those past a filter's order show the level of the rain.
const MEASURED: usize = 16;
/// The clutter that a filter may leave, as a share of the rain and noise beside it.
const RESIDUE: f32 = 0.15;
/// Gates on each side that vouch for a gate's level of rain.
const NEIGHBOURS: usize = 12;

/// The width in m/s that an antenna turning at `rate` degrees a second gives to still targets
/// (Doviak and Zrnic 1993, the antenna-rotation term), for a `wavelength` in m.
pub(crate) fn scanning_width(wavelength: f64, rate: f64, beam_width: f64) -> f64 {
    wavelength * rate * std::f64::consts::LN_2.sqrt() / (std::f64::consts::TAU * beam_width)
}

/// Orthonormal polynomials times the window, `count` of them, lowest degree first.
pub(crate) fn modes(window: Window, length: usize, count: usize) -> Vec<Vec<f64>> {
    let mut modes: Vec<Vec<f64>> = Vec::new();
    let mut next = window.weights(length);
    for _ in 0..count {
        for earlier in modes.iter().chain(&modes) {
            let overlap: f64 = earlier.iter().zip(&next).map(|(a, b)| a * b).sum();
            next.iter_mut().zip(earlier).for_each(|(value, part)| *value -= overlap * part);
        }
        let norm = next.iter().map(|value| value * value).sum::<f64>().sqrt();
        let mode: Vec<f64> = next.iter().map(|value| value / norm).collect();
        next = mode.iter().enumerate().map(|(n, value)| value * (n as f64 / length as f64 - 0.5)).collect();
        modes.push(mode);
    }
    modes
}

/// What was found in one gate.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Finding {
    /// Modes to project out; 0 where there is no clutter.
    pub order: usize,
    /// The clutter's power.
    pub power: f32,
    /// Even the highest order leaves clutter behind.
    pub overwhelming: bool,
}

/// The plan for finding and removing clutter of one width from tapered records.
pub(crate) struct Filter {
    length: usize,
    /// Of shape (pulse, mode), zero past the modes that a record of this length has room for.
    modes: Vec<f32>,
    highest_order: usize,
    /// The power that unit clutter puts into each mode.
    clutter_shares: [f32; MEASURED],
    /// The power that unit white noise puts into each mode.
    white_shares: [f32; MEASURED],
}

/// Reusable room for one ray.
#[derive(Default)]
pub(crate) struct Scratch {
    /// Of shape (gate, mode): mean power, scaled so that white noise gives the same in each.
    powers: Vec<[f32; MEASURED]>,
    /// Each gate's own view of the rain and noise just outside its clutter.
    levels: Vec<f32>,
}

impl Filter {
    /// A filter for clutter of `width` m/s.
    pub fn new(axis: Axis, window: Window, width: f64) -> Self {
        let length = axis.bins;
        let highest_order = MOST_MODES.min(length / 4);
        let weights = window.weights(length);
        let energy: f64 = weights.iter().map(|w| w * w).sum();
        let mut filter = Self {
            length,
            modes: vec![0.0; length * MEASURED],
            highest_order,
            clutter_shares: [0.0; MEASURED],
            white_shares: [1.0; MEASURED],
        };
        for (index, mode) in modes(window, length, highest_order + 4).iter().enumerate() {
            let tapered: Vec<f64> = mode.iter().zip(&weights).map(|(m, w)| m * w).collect();
            let overlap =
                |lag: usize| tapered.iter().zip(&tapered[lag..]).map(|(a, b)| a * b).sum::<f64>() / energy;
            let correlated: f64 = (1..length)
                .map(|lag| overlap(lag) * (-0.5 * (axis.zeta * width * lag as f64).powi(2)).exp())
                .sum();
            filter.white_shares[index] = overlap(0) as f32;
            filter.clutter_shares[index] = (1.0 + 2.0 * correlated / overlap(0)).max(0.0) as f32;
            mode.iter().enumerate().for_each(|(n, &value)| filter.modes[n * MEASURED + index] = value as f32);
        }
        filter
    }

    /// Finds the clutter in each gate of a ray from its tapered records, `per_gate` samples to a gate.
    pub fn find(
        &self,
        samples: &[Complex32],
        per_gate: usize,
        scratch: &mut Scratch,
        findings: &mut Vec<Finding>,
    ) {
        let records = (per_gate / self.length) as f32;
        scratch.powers.clear();
        vectorised!(simd => self.measure(simd, samples, per_gate, &mut scratch.powers));
        scratch.levels.clear();
        scratch.levels.extend(scratch.powers.iter().map(|powers| self.own_level(powers)));

        // The mean of so few records passes this multiple of its expectation about once in 10,000.
        let outlier = 1.5 + 4.0 / records.sqrt() + 7.0 / records;
        findings.clear();
        for (gate, powers) in scratch.powers.iter().enumerate() {
            // One gate's few records say little about its rain, so its neighbours are asked too.
            let reach = if records >= 16.0 { 0 } else { NEIGHBOURS };
            let (mut count, mut level, mut first, mut second) = (0.0, 0.0, 0.0, 0.0);
            for near in gate.saturating_sub(reach)..(gate + reach + 1).min(scratch.powers.len()) {
                // Capped, so that a bright gate speaks for no more than itself.
                let cap = 30.0 * scratch.levels[gate];
                if scratch.levels[near] <= cap {
                    let scale = (cap / scratch.powers[near][0]).min(1.0);
                    count += 1.0;
                    level += scratch.levels[near];
                    first += scale * scratch.powers[near][0];
                    second += scale * scratch.powers[near][1];
                }
            }
            let level = (level / count).max(0.3 * scratch.levels[gate]);
            // Rain is smooth across zero Doppler and fills the first two modes alike; clutter does not.
            let line_nearby = first > second * (1.3 + 5.0 / (count * records).sqrt());
            let found = line_nearby || powers[0] > outlier * level.max(second / count);
            findings.push(if found { self.choose_order(powers, level, outlier) } else { Finding::default() });
        }
    }

    #[inline(always)]
    fn measure<S: Simd>(
        &self,
        simd: S,
        samples: &[Complex32],
        per_gate: usize,
        powers: &mut Vec<[f32; MEASURED]>,
    ) {
        let zero = f32x8::splat(simd, 0.0);
        let share = self.length as f32 / per_gate as f32;
        for gate in samples.chunks_exact(per_gate) {
            let mut sums = [0.0; MEASURED];
            for record in gate.chunks_exact(self.length) {
                let [real, imaginary] = self.amplitudes(zero, record);
                for mode in 0..MEASURED {
                    let power = real[mode] * real[mode] + imaginary[mode] * imaginary[mode];
                    sums[mode] += share * power / self.white_shares[mode];
                }
            }
            powers.push(sums);
        }
    }

    /// The real and imaginary parts of a record's amplitude in each mode.
    #[inline(always)]
    fn amplitudes<S: Simd>(&self, zero: f32x8<S>, record: &[Complex32]) -> [[f32; MEASURED]; 2] {
        let record = Columns { values: bytemuck::cast_slice(record), stride: 2, first: 0 };
        let sums =
            tile::<S, _, 2, 2>(zero, record, Columns { values: &self.modes, stride: MEASURED, first: 0 });
        let mut parts = [[0.0; MEASURED]; 2];
        for (part, [low, high]) in parts.iter_mut().zip(sums) {
            low.store_slice(&mut part[..8]);
            high.store_slice(&mut part[8..]);
        }
        parts
    }

    /// The level of the first modes that the gate's clutter, if that is what fills mode 0, leaves alone.
    fn own_level(&self, powers: &[f32; MEASURED]) -> f32 {
        let beyond = |order: usize| (powers[order] + powers[order + 1] + powers[order + 2]) / 3.0;
        let clutter = powers[0] / self.clutter_shares[0];
        let is_clear = |order: usize| clutter * self.clutter_shares[order] < 0.5 * beyond(order + 1);
        beyond((1..self.highest_order).find(|&order| is_clear(order)).unwrap_or(self.highest_order))
    }

    fn choose_order(&self, powers: &[f32; MEASURED], level: f32, outlier: f32) -> Finding {
        let power = (powers[0] - level).max(0.0) / self.clutter_shares[0];
        // By chance mode 0 may be weak while mode 1 shows the clutter's true strength.
        let strength =
            power.max((0.5 * (powers[1] - 3.0 * level) / self.clutter_shares[1]).min(30.0 * power));
        let is_clear = |order: usize| {
            strength * self.clutter_shares[order] < RESIDUE * level && powers[order] < outlier * level
        };
        let order = (1..=self.highest_order).find(|&order| is_clear(order));
        Finding { order: order.unwrap_or(self.highest_order), power, overwhelming: order.is_none() }
    }

    /// Projects the first `order` modes out of each tapered record of one gate.
    pub fn remove(&self, gate: &mut [Complex32], order: usize) {
        for record in gate.chunks_exact_mut(self.length) {
            let [real, imaginary] = vectorised!(simd => self.amplitudes(f32x8::splat(simd, 0.0), record));
            for (sample, modes) in record.iter_mut().zip(self.modes.chunks_exact(MEASURED)) {
                for mode in 0..order {
                    *sample -= Complex32::new(real[mode], imaginary[mode]) * modes[mode];
                }
            }
        }
    }
}
