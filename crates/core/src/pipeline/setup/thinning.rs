//! The rays and gates that are enough to learn from.

use super::volume::{Separation, Volume};
use crate::scan::SweepMode;
use crate::statistics::median;

/// Chosen gates lie at most this far apart along the beam and in height, m: a third of the length over which
/// the rain is learnt, and a layer of the wind profile.
const ALONG: f64 = 100.0;
const UPWARD: f64 = 75.0;
/// Chosen rays of a fixed beam lie at most this far apart, s.
const INTERVAL: f64 = 20.0;
/// Likewise in degrees across the beam, round a PPI and up an RHI.
const PPI_ANGLE: f64 = 4.5;
const RHI_ANGLE: f64 = 2.0;
/// Every sweep keeps this many rays, and a small scan this many gates, if it has them.
const FEWEST_RAYS: usize = 24;
const FEWEST_GATES: usize = 1200;

/// A selection of a volume's rays and gates, each in rising order.
pub(crate) struct Thinning {
    pub rays: Vec<usize>,
    pub gates: Vec<usize>,
    /// For each ray of the volume, the index of a chosen one beside it in the same sweep. Likewise for gates.
    pub nearest_ray: Vec<usize>,
    pub nearest_gate: Vec<usize>,
}

impl Thinning {
    pub fn new(volume: &Volume) -> Self {
        let geometry = &volume.geometry;
        let mut rays = Vec::new();
        let mut nearest_ray = Vec::new();
        for sweep in &volume.sweeps {
            let step = |ray: usize| match sweep.mode {
                mode if mode.is_fixed() => (geometry.time[ray] - geometry.time[ray - 1]) / INTERVAL,
                SweepMode::Rhi => {
                    Separation::between(geometry, false, ray - 1, ray).angle.to_degrees() / RHI_ANGLE
                }
                _ => Separation::between(geometry, false, ray - 1, ray).angle.to_degrees() / PPI_ANGLE,
            };
            let allowed =
                median(sweep.rays.clone().skip(1).map(step)).map_or(1.0, |step| 1.05 / step) as usize;
            // A profiler's next ray looks another way, so none can stand for it.
            let allowed = if sweep.mode.is_fixed() && geometry.cycle(sweep.rays.clone()).is_some() {
                1
            } else {
                allowed
            };
            let stride = allowed
                .min(sweep.rays.len() / FEWEST_RAYS)
                .min(sweep.rays.len() * geometry.gates() / FEWEST_GATES);
            choose(sweep.rays.clone(), stride, &mut rays, &mut nearest_ray);
        }

        let steepest =
            geometry.elevation.iter().map(|elevation| elevation.to_radians().sin().abs()).fold(0.0, f64::max);
        let spacing = median(geometry.range.windows(2).map(|pair| pair[1] - pair[0])).unwrap_or(ALONG);
        let allowed = (ALONG.min(UPWARD / steepest) / spacing) as usize;
        let mut gates = Vec::new();
        let mut nearest_gate = Vec::new();
        let stride = allowed.min(rays.len() * geometry.gates() / FEWEST_GATES);
        choose(0..geometry.gates(), stride, &mut gates, &mut nearest_gate);
        Self { rays, gates, nearest_ray, nearest_gate }
    }

    /// For each ray of the volume, the value of the chosen one beside it.
    pub fn spread<T: Copy>(&self, of_chosen_rays: &[T]) -> Vec<T> {
        self.nearest_ray.iter().map(|&chosen| of_chosen_rays[chosen]).collect()
    }

    /// The chosen ones of the volume's `values`, which are of shape (ray, gate).
    pub fn apply<T: Copy>(&self, values: &[T]) -> Vec<T> {
        let rays = self.rays.iter().map(|ray| &values[ray * self.nearest_gate.len()..]);
        rays.flat_map(|ray| self.gates.iter().map(|&gate| ray[gate])).collect()
    }
}

/// The two of the `chosen` rays or gates through which a straight line gives a value at `wanted`: their weights and indices.
pub(crate) fn between(chosen: &[usize], wanted: usize) -> [(f64, usize); 2] {
    let upper = chosen.partition_point(|&chosen| chosen < wanted).max(1).min(chosen.len() - 1);
    let lower = upper.saturating_sub(1);
    let share = if upper > lower {
        (wanted as f64 - chosen[lower] as f64) / (chosen[upper] - chosen[lower]) as f64
    } else {
        0.0
    };
    [(1.0 - share, lower), (share, upper)]
}

/// Cuts `all` into runs of `stride`, and lets the middle of each stand for it.
fn choose(all: std::ops::Range<usize>, stride: usize, chosen: &mut Vec<usize>, nearest: &mut Vec<usize>) {
    let stride = stride.max(1);
    for first in all.clone().step_by(stride) {
        let length = stride.min(all.end - first);
        nearest.extend(std::iter::repeat_n(chosen.len(), length));
        chosen.push(first + (length - 1) / 2);
    }
}
