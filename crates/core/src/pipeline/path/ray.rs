//! The loss along one ray, summed inward from its far end (theory.md, equation 24).
//!
//! Summed outward, an error grows with the loss. Summed inward it fades, and the whole ray has one unknown: the loss
//! at its end.

use std::ops::Range;

use crate::physics::LN_PER_DB;
use crate::simd::{self, Select, Simd, SimdBase, f32x16};

/// The profile of the rain is judged in stretches of at least this many m, and in at most this many.
const STRETCH: f64 = 100.0;
const MOST_STRETCHES: usize = 12;

/// A number for each stretch, and zeros to fill a vector.
pub(super) type ByStretch = [f32; 16];

/// What one gate holds.
#[derive(Debug, Clone, Copy)]
pub(super) enum Content {
    /// Nothing that attenuates: no echo, or ice.
    Clear,
    /// The radar cannot say, so its neighbours stand in for it.
    Hidden,
    Rain(GateRain),
}

/// The rain of one gate, if its reflectivity were as measured.
#[derive(Debug, Clone, Copy)]
pub(super) struct GateRain {
    /// ln of the one-way attenuation in dB/km, and its variance.
    pub ln_attenuation: f64,
    pub variance: f64,
    /// ln Dm in mm.
    pub ln_diameter: f64,
    /// Whether it is sure enough for the profile to be judged by it.
    pub is_sound: bool,
}

/// Neighbouring gates of sound rain.
#[derive(Debug, Clone)]
pub(super) struct Stretch {
    /// Counted from the ray's first rain.
    gates: Range<usize>,
    /// Of its middle, and from end to end, km.
    pub range: f64,
    length: f64,
    /// The mean of its gates' ln Dm.
    pub ln_diameter: f64,
}

/// The rain along one ray.
#[derive(Debug, Clone)]
pub(super) struct RayPath {
    /// The gates from its first rain to its last.
    pub gates: Range<usize>,
    /// b of k = a Z^b.
    exponent: f64,
    /// From the near edge of each of those gates to the ray's end, I of equation 24. The last is 0.
    integrals: Vec<f64>,
    /// The km before the first of them in which it is taken to rain as it does there.
    unseen: f64,
    /// The first gates, whose rain that is.
    nearest: Stretch,
    pub stretches: Vec<Stretch>,
    /// For each stretch, or without any for the `nearest`: I across it, I beyond it, and its attenuation for an
    /// optical depth of 1.
    lanes: [ByStretch; 3],
    /// The mean variance of the gates' ln k.
    pub variance: f64,
}

impl RayPath {
    /// From the `contents` of gates with these `edges`, in km. `None` for a ray without rain.
    pub fn new(contents: &[Content], edges: &[f64], exponent: f64) -> Option<Self> {
        let rain_in =
            |gate: usize| if let Content::Rain(rain) = contents[gate] { Some((gate, rain)) } else { None };
        let rains: Vec<(usize, GateRain)> = (0..contents.len()).filter_map(rain_in).collect();
        let first = rains.first()?.0;
        let gates = first..rains.last()?.0 + 1;
        let mut integrals = vec![0.0; gates.len() + 1];
        for gate in gates.clone().rev() {
            let ln_attenuation = match contents[gate] {
                Content::Clear => f64::NEG_INFINITY,
                Content::Rain(rain) => rain.ln_attenuation,
                Content::Hidden => {
                    let next = rains.partition_point(|(other, _)| *other < gate);
                    0.5 * (rains[next - 1].1.ln_attenuation + rains[next].1.ln_attenuation)
                }
            };
            let two_way = 2.0 * ln_attenuation.exp() * (edges[gate + 1] - edges[gate]);
            integrals[gate - first] = integrals[gate - first + 1] + exponent * LN_PER_DB * two_way;
        }

        let stretch = |rains: &[(usize, GateRain)]| {
            let gates = rains[0].0..rains[rains.len() - 1].0 + 1;
            Stretch {
                range: 0.5 * (edges[gates.start] + edges[gates.end]),
                length: edges[gates.end] - edges[gates.start],
                ln_diameter: rains.iter().map(|(_, rain)| rain.ln_diameter).sum::<f64>() / rains.len() as f64,
                gates: gates.start - first..gates.end - first,
            }
        };
        let sound: Vec<_> = rains.iter().copied().filter(|(_, rain)| rain.is_sound).collect();
        let spacing = (edges[gates.end] - edges[first]) / gates.len() as f64;
        let fewest = ((1e-3 * STRETCH / spacing).round() as usize).max(1);
        let last_clear = contents[..first].iter().rposition(|content| matches!(content, Content::Clear));
        let judged = if sound.is_empty() { &rains } else { &sound };
        let nearest = stretch(&rains[..fewest.min(rains.len())]);
        let stretches: Vec<_> =
            sound.chunks(fewest.max(sound.len().div_ceil(MOST_STRETCHES))).map(stretch).collect();
        let lanes = |value: &dyn Fn(&Stretch) -> f64| {
            std::array::from_fn(|lane| value(stretches.get(lane).unwrap_or(&nearest)) as f32)
        };
        Some(Self {
            exponent,
            lanes: [
                lanes(&|stretch| integrals[stretch.gates.start] - integrals[stretch.gates.end]),
                lanes(&|stretch| integrals[stretch.gates.end]),
                lanes(&|stretch| 0.5 / (stretch.length * exponent * LN_PER_DB)),
            ],
            integrals,
            unseen: edges[first] - last_clear.map_or(0.0, |gate| edges[gate + 1]),
            nearest,
            stretches,
            variance: judged.iter().map(|(_, rain)| rain.variance).sum::<f64>() / judged.len() as f64,
            gates,
        })
    }

    /// The `value` of each stretch, which is told its index.
    pub fn by_stretch(&self, value: impl Fn(usize, &Stretch) -> f64) -> ByStretch {
        std::array::from_fn(|index| {
            self.stretches.get(index).map_or(0.0, |stretch| value(index, stretch) as f32)
        })
    }

    /// The solution in which the loss at the far end is `end_loss` dB.
    pub fn ending_in(&self, end_loss: f64) -> Solution<'_> {
        Solution { path: self, transmission: (-self.exponent * LN_PER_DB * end_loss).exp() }
    }

    /// The loss at the far end at which the last rain alone would take this many dB.
    pub fn end_loss_for_last_stretch(&self, loss: f64) -> f64 {
        let last = self.stretches.last().unwrap_or(&self.nearest);
        loss - self.integrals[last.gates.start].ln() / (self.exponent * LN_PER_DB)
    }

    /// The variance of the loss in dB that the error of its ln k feigns.
    pub fn feigned_variance(&self) -> f64 {
        self.variance / (self.exponent * LN_PER_DB).powi(2)
    }

    /// The km of the nearest rain from the antenna, or 0 if it may reach the antenna unseen.
    pub fn dry_range(&self) -> f64 {
        self.nearest.range - 0.5 * self.nearest.length - self.unseen
    }
}

/// One of the profiles of loss that explain a ray. Losses are two-way, in dB, and hold that at the antenna.
#[derive(Clone, Copy)]
pub(super) struct Solution<'a> {
    path: &'a RayPath,
    /// At the far end, to the power b.
    transmission: f64,
}

impl Solution<'_> {
    /// At the near edge of a gate, counted from the first rain.
    fn loss_before(self, gate: usize) -> f64 {
        -(self.transmission + self.path.integrals[gate]).ln() / (self.path.exponent * LN_PER_DB)
    }

    /// The mean one-way attenuation of a `stretch`, dB/km.
    pub fn attenuation(self, stretch: &Stretch) -> f64 {
        let [near, far] = [stretch.gates.start, stretch.gates.end].map(|gate| self.path.integrals[gate]);
        let two_way = ((near - far) / (self.transmission + far)).ln_1p() / (self.path.exponent * LN_PER_DB);
        0.5 * two_way / stretch.length
    }

    /// The logarithm of that for all stretches at once. The lanes beyond them have the nearest rain's.
    #[inline(always)]
    pub fn ln_attenuations<S: Simd>(self, simd: S) -> f32x16<S> {
        let [across, beyond, per_depth] = &self.path.lanes;
        let ratio =
            f32x16::from_slice(simd, across) / (f32x16::from_slice(simd, beyond) + self.transmission as f32);
        // ln(1 + x), with the rounding of that sum taken out (Goldberg 1991).
        let rounded = (ratio + 1.0) - 1.0;
        let depth = rounded.simd_gt(0.0).select(simd::wide_ln(simd, ratio + 1.0) * (ratio / rounded), ratio);
        simd::wide_ln(simd, depth * f32x16::from_slice(simd, per_depth))
    }

    /// The attenuation next to the antenna.
    pub fn nearest_attenuation(self) -> f64 {
        self.attenuation(&self.path.nearest)
    }

    pub fn antenna_loss(self) -> f64 {
        self.loss_before(0) - 2.0 * self.nearest_attenuation() * self.path.unseen
    }

    /// The loss in the middle of each of the gates with these `edges`.
    pub fn losses(self, edges: &[f64]) -> Vec<f64> {
        let RayPath { gates, .. } = self.path;
        let mut before = self.loss_before(0);
        let antenna_loss = self.antenna_loss();
        let per_km = 2.0 * self.nearest_attenuation();
        let loss = |gate: usize| {
            if gate < gates.start {
                return antenna_loss
                    + per_km * (0.5 * (edges[gate] + edges[gate + 1]) - self.path.dry_range()).max(0.0);
            }
            let after = if gate < gates.end { self.loss_before(gate + 1 - gates.start) } else { before };
            0.5 * (std::mem::replace(&mut before, after) + after)
        };
        (0..edges.len() - 1).map(loss).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inward_sum_undoes_a_plain_outward_one() {
        let edges: Vec<f64> = (0..=60).map(|edge| 0.2 + 0.025 * f64::from(edge)).collect();
        let attenuation = |gate: usize| if gate < 4 { 6.0 } else { 6.0 + 4.0 * (gate as f64 / 7.0).sin() };
        for exponent in [0.8, 1.0, 1.3] {
            let mut loss = 3.0 + 2.0 * 6.0 * edges[0];
            let mut expected = Vec::new();
            let mut contents = Vec::new();
            for gate in 0..60 {
                let own = attenuation(gate) * 0.025;
                expected.push(loss + own);
                let ln_attenuation = attenuation(gate).ln() - exponent * LN_PER_DB * (loss + own);
                let rain = GateRain { ln_attenuation, variance: 0.04, ln_diameter: 0.0, is_sound: true };
                contents.push(if gate == 30 { Content::Hidden } else { Content::Rain(rain) });
                loss += 2.0 * own;
            }
            let path = RayPath::new(&contents, &edges, exponent).unwrap();
            let solution = path.ending_in(loss);
            assert!((solution.antenna_loss() - 3.0).abs() < 0.02, "{}", solution.antenna_loss());
            assert!(
                solution
                    .losses(&edges)
                    .iter()
                    .zip(expected)
                    .all(|(found, expected)| (found - expected).abs() < 0.02)
            );
            for solution in [solution, path.ending_in(-60.0)] {
                let lanes = simd::vectorised!(simd => solution.ln_attenuations(simd).to_array());
                let plain = path.by_stretch(|_, stretch| solution.attenuation(stretch).ln());
                assert!((0..path.stretches.len()).all(|lane| (lanes[lane] - plain[lane]).abs() < 1e-5));
            }
            // An error at the far end has faded by the antenna.
            assert!((path.ending_in(loss + 3.0).antenna_loss() - 3.0).abs() < 0.3);
        }
    }
}
