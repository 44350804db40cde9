//! Which gates share an anchor's pool: those near it and most like it.

use std::ops::Range;

use crate::pipeline::plan::Plan;
use crate::pipeline::setup::volume::Separation;
use crate::pipeline::spectra::front::Ray;
use crate::scan::{SAME_BEAM, Sweep, SweepMode};
use crate::statistics::median;

/// Differences of these sizes, in m/s, dB and ln variance, count as much as lying at the rim of a compact pool.
const VELOCITY_SCALE: f32 = 0.35;
const LEVEL_SCALE: f32 = 1.8;
const BREADTH_SCALE: f32 = 0.4;
/// Candidates lie within this many radii of a compact pool.
const SEARCH: f64 = 1.8;
/// The radius of a compact pool is found by growing it from this many m, by this factor at a time.
const LEAST_RADIUS: f64 = 0.1;
const RADIUS_GROWTH: f64 = 1.1;

/// A gate of a pool.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Member {
    /// Its ray, as an index into the near rays.
    pub slot: usize,
    pub gate: usize,
}

/// The neighbourhoods of one sweep.
pub(crate) struct Neighbourhood {
    pub rays: Range<usize>,
    /// The last ray is next to the first.
    wraps: bool,
    is_fixed: bool,
    /// Rays on each side from which members can come.
    reach: usize,
    /// For each gate, the radius in m of a compact pool.
    radius: Vec<f32>,
    /// Each gate's range, m.
    range: Vec<f32>,
}

/// A ray near the anchor's.
#[derive(Clone, Copy)]
pub(crate) struct NearRay<'a> {
    pub index: usize,
    pub ray: &'a Ray,
    /// The angle to the anchor's ray in radians, and the distance in m that the rain drifts between them.
    angle: f32,
    drift: f32,
}

/// Reusable scratch: each candidate's cost in the high half of a word, and its place in the low.
#[derive(Default)]
pub(crate) struct Scratch {
    ranked: Vec<u64>,
    costs: Vec<f32>,
}

impl Neighbourhood {
    pub fn new(plan: &Plan, sweep: &Sweep) -> Self {
        let size = plan.settings.pool;
        let gates = plan.scan.geometry.gates();
        let is_fixed = sweep.mode.is_fixed();
        let wraps = sweep.mode == SweepMode::Ppi;
        let beams = plan.scan.geometry.cycle(sweep.rays.clone()).map_or(1, |cycle| cycle.beams);
        let wanted = if is_fixed { beams * (size / 2) } else { ((size as f64).sqrt() / 2.0).ceil() as usize };
        let most = if wraps { (sweep.rays.len() - 1) / 2 } else { sweep.rays.len() - 1 };
        let reach = if size == 1 { 0 } else { wanted.max(size.div_ceil(2 * gates)).min(most) };
        let range = plan.scan.geometry.range.iter().map(|&range| range as f32).collect();
        let mut this = Self { rays: sweep.rays.clone(), wraps, is_fixed, reach, radius: Vec::new(), range };

        let steps = || sweep.rays.clone().skip(1).map(|ray| this.separation(plan, ray - 1, ray));
        let step = Separation {
            angle: median(steps().map(|step| step.angle)).unwrap_or(0.0),
            drift: median(steps().map(|step| step.drift)).unwrap_or(0.0),
        };
        let range = &plan.scan.geometry.range;
        let radius = |gate: usize| {
            let near = gate.saturating_sub(1);
            let far = (gate + 1).min(gates - 1);
            let along =
                if far > near { (range[far] - range[near]) / (far - near) as f64 } else { f64::INFINITY };
            let across = step.at(range[gate]);
            let within = |radius: f64| -> f64 {
                let row = |offset: usize| (radius * radius - (offset as f64 * across).powi(2)).sqrt() / along;
                let rows = (0..=reach).map(|offset| (row(offset), if offset == 0 { 1.0 } else { 2.0 }));
                rows.filter(|(half, _)| *half >= 0.0)
                    .map(|(half, sides)| sides * (2.0 * half.floor() + 1.0))
                    .sum()
            };
            let mut radius = along.min(across).max(LEAST_RADIUS);
            while within(radius) < size as f64 && radius < plan.settings.pool_distance {
                radius *= RADIUS_GROWTH;
            }
            radius as f32
        };
        this.radius = if size > 1 { (0..gates).map(radius).collect() } else { Vec::new() };
        this
    }

    /// The rays from which the pools of `ray` can draw, itself included.
    pub fn around(&self, ray: usize) -> impl Iterator<Item = usize> + use<> {
        let Self { wraps, reach, .. } = *self;
        let first = self.rays.start;
        let count = self.rays.len();
        (0..=2 * reach).filter_map(move |step| {
            // Counted from one lap before the sweep's start.
            let place = ray - first + count + step - reach;
            (wraps || (count..2 * count).contains(&place)).then_some(first + place % count)
        })
    }

    /// Those rays, from among the `loaded` ones.
    pub fn near_rays<'a>(
        &self,
        plan: &Plan,
        ray: usize,
        loaded: impl Fn(usize) -> &'a Ray,
    ) -> Vec<NearRay<'a>> {
        let near = |index: usize| {
            let Separation { angle, drift } = self.separation(plan, ray, index);
            NearRay { index, ray: loaded(index), angle: angle as f32, drift: drift as f32 }
        };
        // A profiler's other beams see other winds.
        let is_own_beam = |near: &NearRay| !self.is_fixed || f64::from(near.angle).to_degrees() < SAME_BEAM;
        self.around(ray).map(near).filter(is_own_beam).collect()
    }

    fn separation(&self, plan: &Plan, a: usize, b: usize) -> Separation {
        Separation::between(&plan.scan.geometry, self.is_fixed, a, b)
    }

    /// Sets `members` to the pool of the `anchor`.
    pub fn choose(
        &self,
        plan: &Plan,
        near: &[NearRay],
        anchor: Member,
        scratch: &mut Scratch,
        members: &mut Vec<Member>,
    ) {
        members.clear();
        let settings = plan.settings;
        let Member { slot: own, gate } = anchor;
        if settings.pool == 1 {
            return members.push(anchor);
        }
        let range = &self.range;
        let radius = self.radius[gate];
        let limit = (SEARCH * f64::from(radius)).min(settings.pool_distance) as f32;
        let level = near[own].ray.level[gate];
        let velocity = near[own].ray.velocity[gate];
        let breadth = near[own].ray.breadth[gate];
        let period = 2.0 * plan.axis.nyquist() as f32;
        let velocity_limit = settings.pool_velocity as f32;
        let level_limit = settings.pool_reflectivity as f32;
        let here = range[gate];
        // What a clutter filter leaves of rain has few degrees of freedom. Its moments scatter so much that a pool
        // chosen on them would share the anchor's error, so nearness counts for more.
        let measured_share = 1.0 - near[own].ray.gates[gate].bridged_share;
        let per_radius = (radius * measured_share).powi(-2);

        scratch.ranked.clear();
        for (slot, other) in near.iter().enumerate() {
            let across = (here * other.angle).powi(2) + other.drift.powi(2);
            if across > limit * limit {
                continue;
            }
            let along = (limit * limit - across).sqrt();
            let lowest = gate.saturating_sub(settings.pool);
            let highest = (gate + settings.pool + 1).min(range.len());
            let first = lowest + range[lowest..gate].partition_point(|&range| range < here - along);
            let end = gate + range[gate..highest].partition_point(|&range| range <= here + along);
            let candidates = other.ray.level[first..end]
                .iter()
                .zip(&other.ray.velocity[first..end])
                .zip(&range[first..end])
                .zip(&other.ray.breadth[first..end]);
            scratch.costs.clear();
            scratch.costs.extend(candidates.map(
                |(((other_level, other_velocity), range), other_breadth)| {
                    let louder = (other_level - level).abs();
                    let faster = (other_velocity - velocity).abs();
                    let faster = if faster > 0.5 * period { period - faster } else { faster };
                    let cost = (louder * (1.0 / LEVEL_SCALE)).powi(2)
                        + (faster * (1.0 / VELOCITY_SCALE)).powi(2)
                        + ((other_breadth - breadth) * (1.0 / BREADTH_SCALE)).powi(2)
                        + ((range - here).powi(2) + across) * per_radius;
                    if (louder <= level_limit) & (faster <= velocity_limit) {
                        cost + f32::MIN_POSITIVE
                    } else {
                        -1.0
                    }
                },
            ));
            if slot == own {
                scratch.costs[gate - first] = 0.0;
            }
            // The bits of a positive float sort as the float does.
            let ranked = scratch.costs.iter().zip(first..).filter(|(cost, _)| **cost >= 0.0);
            scratch
                .ranked
                .extend(ranked.map(|(cost, gate)| {
                    u64::from(cost.to_bits()) << 32 | (slot * range.len() + gate) as u64
                }));
        }
        if scratch.ranked.len() > settings.pool {
            scratch.ranked.select_nth_unstable(settings.pool - 1);
            scratch.ranked.truncate(settings.pool);
        }
        let gates = range.len() as u32;
        members.extend(
            scratch.ranked.iter().map(|&key| Member {
                slot: (key as u32 / gates) as usize,
                gate: (key as u32 % gates) as usize,
            }),
        );
    }
}
