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
const MEASURED: usize = MOST_MODES + SPARE_MODES;
const SPARE_MODES: usize = 4;
/// A record needs so many pulses for each mode that is projected out, to keep most of its bins.
const PULSES_PER_MODE: usize = 4;
/// The clutter that a filter may leave, as a share of the rain and noise beside it.
const RESIDUE: f32 = 0.15;
/// Gates on each side that vouch for a gate's level of rain.
const NEIGHBOURS: usize = 12;
/// A gate with so many records needs no neighbours.
const ENOUGH_RECORDS: f32 = 16.0;
/// By chance, one of a gate's powers may exceed another of equal expectation by this much, but not more.
const WIDEST_CHANCE: f32 = 30.0;
/// The neighbours cannot put a gate's level of rain below this share of its own.
const LEAST_LEVEL: f32 = 0.3;
/// Clutter is told from rain by how far the first mode stands above a later one: the first into which clutter puts
/// this many times less. That is the second mode, unless the clutter is wide.
const CONTRAST: f32 = 5.0;
/// Rain at zero Doppler puts up to this much more into one mode than into the next,
const RAIN_RATIO: f32 = 1.3;
/// and clutter exceeds that by this, over the root of the number of records: 3.5 standard deviations.
const LINE_DEVIATIONS: f32 = 5.0;
/// A mode shows the rain once clutter makes up less than this share of it.
const CLEAR_SHARE: f32 = 0.5;

/// A gate's mean power in each mode, scaled so that white noise gives the same in each.
type ModePowers = [f32; MEASURED];

/// The modes that are measured in records of `length` pulses.
pub(crate) fn measured_modes(length: usize) -> usize {
    MOST_MODES.min(length / PULSES_PER_MODE) + SPARE_MODES
}

/// The multiple of its expectation that the mean power of so few `records` passes about once in 10,000.
fn outlier_ratio(records: f32) -> f32 {
    1.5 + 4.0 / records.sqrt() + 7.0 / records
}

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

/// One mode, and how much of an echo it takes up.
pub(crate) struct ModeResponse {
    pub mode: Vec<f64>,
    /// The weight of each lag of the echo's autocorrelation in the mode's power.
    overlaps: Vec<f64>,
}

impl ModeResponse {
    /// Those of the first `count` modes, for records of `length` pulses.
    pub fn first(window: Window, length: usize, count: usize) -> Vec<Self> {
        let weights = window.weights(length);
        let energy: f64 = weights.iter().map(|w| w * w).sum();
        let respond = |mode: Vec<f64>| {
            let tapered: Vec<f64> = mode.iter().zip(&weights).map(|(m, w)| m * w).collect();
            let overlap =
                |lag: usize| tapered.iter().zip(&tapered[lag..]).map(|(a, b)| a * b).sum::<f64>() / energy;
            Self { mode, overlaps: (0..length).map(overlap).collect() }
        };
        modes(window, length, count).into_iter().map(respond).collect()
    }

    /// The mode's power for clutter of `width` m/s, over that for white noise of the same power.
    pub fn to_clutter(&self, axis: Axis, width: f64) -> f64 {
        let correlation = |lag: usize| (-0.5 * (axis.zeta * width * lag as f64).powi(2)).exp();
        let correlated: f64 = (1..self.overlaps.len()).map(|lag| self.overlaps[lag] * correlation(lag)).sum();
        (1.0 + 2.0 * correlated / self.overlaps[0]).max(0.0)
    }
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
    /// The mode with which the first is compared: see [`CONTRAST`].
    later_mode: usize,
    /// The power that unit clutter puts into each mode.
    clutter_shares: [f32; MEASURED],
    /// The power that unit white noise puts into each mode.
    white_shares: [f32; MEASURED],
}

/// Buffers for one ray.
#[derive(Default)]
pub(crate) struct Scratch {
    powers: Vec<ModePowers>,
    /// Each gate's own view of the rain and noise just outside its clutter.
    levels: Vec<f32>,
}

/// Sums over a gate and its neighbours.
#[derive(Default)]
struct Surroundings {
    count: f32,
    level: f32,
    /// Of the powers in the first mode, and in the later one.
    first: f32,
    later: f32,
}

impl Scratch {
    /// The sums over `reach` gates on each side of `gate`.
    fn around(&self, gate: usize, reach: usize, later_mode: usize) -> Surroundings {
        // Capped, so that a bright gate speaks for no more than itself.
        let cap = WIDEST_CHANCE * self.levels[gate];
        let near = gate.saturating_sub(reach)..(gate + reach + 1).min(self.powers.len());
        let mut sums = Surroundings::default();
        for (&level, powers) in self.levels[near.clone()].iter().zip(&self.powers[near]) {
            if level <= cap {
                let scale = (cap / powers[0]).min(1.0);
                sums.count += 1.0;
                sums.level += level;
                sums.first += scale * powers[0];
                sums.later += scale * powers[later_mode];
            }
        }
        sums
    }
}

impl Filter {
    /// A filter for clutter of `width` m/s.
    pub fn new(axis: Axis, window: Window, width: f64) -> Self {
        let length = axis.bins;
        let mut filter = Self {
            length,
            modes: vec![0.0; length * MEASURED],
            highest_order: measured_modes(length) - SPARE_MODES,
            later_mode: 1,
            clutter_shares: [0.0; MEASURED],
            white_shares: [1.0; MEASURED],
        };
        for (index, response) in
            ModeResponse::first(window, length, measured_modes(length)).iter().enumerate()
        {
            filter.white_shares[index] = response.overlaps[0] as f32;
            filter.clutter_shares[index] = response.to_clutter(axis, width) as f32;
            for (pulse, &value) in response.mode.iter().enumerate() {
                filter.modes[pulse * MEASURED + index] = value as f32;
            }
        }
        let shares = filter.clutter_shares;
        while filter.later_mode < filter.highest_order && CONTRAST * shares[filter.later_mode] > shares[0] {
            filter.later_mode += 1;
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
        self.measure(samples, per_gate, &mut scratch.powers);
        scratch.levels.clear();
        scratch.levels.extend(scratch.powers.iter().map(|powers| self.own_level(powers)));

        let outlier = outlier_ratio(records);
        // One gate's few records say little about its rain, so its neighbours are asked too.
        let reach = if records >= ENOUGH_RECORDS { 0 } else { NEIGHBOURS };
        // What brings rain from the later mode to the second.
        let further_fall = RAIN_RATIO.powi(self.later_mode as i32 - 1);
        findings.clear();
        for (gate, powers) in scratch.powers.iter().enumerate() {
            let around = scratch.around(gate, reach, self.later_mode);
            let level = (around.level / around.count).max(LEAST_LEVEL * scratch.levels[gate]);
            // Rain is smooth across zero Doppler and fills the first few modes alike; clutter does not.
            let chance = LINE_DEVIATIONS / (around.count * records).sqrt();
            let second = further_fall * around.later;
            let line_nearby = around.first > second * (RAIN_RATIO + chance);
            let found = line_nearby || powers[0] > outlier * level.max(second / around.count);
            findings.push(if found { self.choose_order(powers, level, outlier) } else { Finding::default() });
        }
    }

    /// Adds the power in each mode of each gate to `powers`, from tapered records, `per_gate` samples to a gate.
    pub(super) fn measure(&self, samples: &[Complex32], per_gate: usize, powers: &mut Vec<ModePowers>) {
        vectorised!(simd => self.sum_powers(simd, samples, per_gate, powers));
    }

    #[inline(always)]
    fn sum_powers<S: Simd>(
        &self,
        simd: S,
        samples: &[Complex32],
        per_gate: usize,
        powers: &mut Vec<ModePowers>,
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

    /// The clutter's power if it alone fills the first two modes. One of them is often weak by chance, but seldom both.
    fn rough_power(&self, powers: &ModePowers) -> f32 {
        (powers[0] + powers[1]) / (self.clutter_shares[0] + self.clutter_shares[1])
    }

    /// The power that the clutter has on average, above rain and noise of this `level`. Each mode that it fills is
    /// one more draw of that power, and is weighed by its inverse variance.
    fn mean_power(&self, powers: &ModePowers, level: f32) -> f32 {
        let rough = self.rough_power(powers);
        let mut sum = 0.0;
        let mut weights = 0.0;
        for (power, share) in powers.iter().zip(self.clutter_shares) {
            let expected = rough * share + level;
            let filled = rough * share / expected;
            sum += filled * (power - level) / expected;
            weights += filled * filled;
        }
        rough * sum / weights
    }

    /// The level of the first modes that the gate's clutter, if that is what fills the lowest, leaves alone.
    fn own_level(&self, powers: &ModePowers) -> f32 {
        let beyond = |order: usize| (powers[order] + powers[order + 1] + powers[order + 2]) / 3.0;
        let clutter = self.rough_power(powers);
        let is_clear = |order: usize| clutter * self.clutter_shares[order] < CLEAR_SHARE * beyond(order + 1);
        beyond((1..self.highest_order).find(|&order| is_clear(order)).unwrap_or(self.highest_order))
    }

    fn choose_order(&self, powers: &ModePowers, level: f32, outlier: f32) -> Finding {
        let power = (powers[0] - level).max(0.0) / self.clutter_shares[0];
        let strength = self.mean_power(powers, level);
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
