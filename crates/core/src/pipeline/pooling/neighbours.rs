//! Which gates share an anchor's pool: those near it and most like it.

use std::ops::Range;

use crate::pipeline::plan::Plan;
use crate::pipeline::setup::volume::Separation;
use crate::pipeline::spectra::front::{PADDING, Ray};
use crate::scan::{SAME_BEAM, Sweep, SweepMode};
use crate::simd::{Select, Simd, SimdBase, f32x8, load, vectorised};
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
/// Candidates that are weighed side by side.
const LANES: usize = PADDING.len();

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
    /// Each gate's range in m, and the [`PADDING`].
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

/// Reusable scratch: the cost of each candidate, and the first of each [`LANES`] of them.
#[derive(Default)]
pub(crate) struct Scratch {
    costs: Vec<[f32; LANES]>,
    firsts: Vec<Member>,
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
        let range = plan.scan.geometry.range.iter().map(|&range| range as f32).chain(PADDING).collect();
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
        let size = plan.settings.pool;
        if size == 1 {
            return members.push(anchor);
        }
        vectorised!(simd => {
            self.weigh_candidates(simd, plan, near, anchor, scratch);
            take_cheapest(scratch, size, members);
        });
    }

    /// The cost of each gate near the `anchor`: 0 for itself, and infinite for one that is too far or too unlike.
    #[inline(always)]
    fn weigh_candidates<S: Simd>(
        &self,
        simd: S,
        plan: &Plan,
        near: &[NearRay],
        anchor: Member,
        scratch: &mut Scratch,
    ) {
        let settings = plan.settings;
        let Member { slot: own, gate } = anchor;
        let range = &self.range;
        let radius = self.radius[gate];
        let limit = (SEARCH * f64::from(radius)).min(settings.pool_distance) as f32;
        let level = near[own].ray.level[gate];
        let velocity = near[own].ray.velocity[gate];
        let breadth = near[own].ray.breadth[gate];
        let period = 2.0 * plan.axis.nyquist() as f32;
        let here = range[gate];
        // What a clutter filter leaves of rain has few degrees of freedom. Its moments scatter so much that a pool
        // chosen on them would share the anchor's error, so nearness counts for more.
        let measured_share = 1.0 - near[own].ray.gates[gate].bridged_share;
        let per_radius = (radius * measured_share).powi(-2);
        let lowest = gate.saturating_sub(settings.pool);
        let highest = (gate + settings.pool).min(self.radius.len() - 1);
        let first = lowest + range[lowest..gate].partition_point(|&range| range < here - limit);
        let end = gate + range[gate..=highest].partition_point(|&range| range <= here + limit);

        scratch.costs.clear();
        scratch.firsts.clear();
        for (slot, other) in near.iter().enumerate() {
            let across = (here * other.angle).powi(2) + other.drift.powi(2);
            if across > limit * limit {
                continue;
            }
            let along = (limit * limit - across).sqrt();
            for start in (first..end).step_by(LANES) {
                let lanes = |values: &[f32]| load::<S, f32x8<S>>(simd, values, start);
                let louder = (lanes(&other.ray.level) - level).abs();
                let faster = (lanes(&other.ray.velocity) - velocity).abs();
                let faster = faster.simd_gt(0.5 * period).select(-faster + period, faster);
                let further = lanes(range) - here;
                let mut cost = (further * further + across) * per_radius + f32::MIN_POSITIVE;
                let broader = lanes(&other.ray.breadth) - breadth;
                for (difference, scale) in
                    [(louder, LEVEL_SCALE), (faster, VELOCITY_SCALE), (broader, BREADTH_SCALE)]
                {
                    cost += difference * difference * scale.powi(-2);
                }
                let is_near = lanes(range).simd_ge(here - along)
                    & lanes(range).simd_le((here + along).min(range[highest]));
                let is_alike = louder.simd_le(settings.pool_reflectivity as f32)
                    & faster.simd_le(settings.pool_velocity as f32);
                let mut costs =
                    (is_near & is_alike).select(cost, f32x8::splat(simd, f32::INFINITY)).to_array();
                if slot == own && (start..start + LANES).contains(&gate) {
                    costs[gate - start] = 0.0;
                }
                scratch.costs.push(costs);
                scratch.firsts.push(Member { slot, gate: start });
            }
        }
    }
}

/// Adds at most `size` candidates to `members`: those of the lowest finite cost, and the first of equal ones.
#[inline(always)]
fn take_cheapest(candidates: &Scratch, size: usize, members: &mut Vec<Member>) {
    // The bits of a positive float sort as the float does, so the highest cost that is taken is found by halving.
    let bits: &[u32] = bytemuck::cast_slice(&candidates.costs);
    let count_below = |bound: u32| bits.iter().map(|&cost| u32::from(cost < bound)).sum::<u32>() as usize;
    let mut low = 0;
    let mut high = f32::INFINITY.to_bits();
    let mut count = count_below(high);
    while count > size && high - low > 1 {
        let middle = low.midpoint(high);
        let below = count_below(middle);
        (low, high, count) = if below < size { (middle, high, count) } else { (low, middle, below) };
    }
    let mut surplus = count.saturating_sub(size);
    for (first, costs) in candidates.firsts.iter().zip(bits.as_chunks::<LANES>().0).rev() {
        let mut taken = (0..LANES).map(|lane| u32::from(costs[lane] < high) << lane).sum::<u32>();
        while let Some(lane) = taken.checked_ilog2() {
            taken ^= 1 << lane;
            if surplus > 0 && costs[lane as usize] == low {
                surplus -= 1;
            } else {
                members.push(Member { gate: first.gate + lane as usize, ..*first });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn halving_takes_the_candidates_that_a_sort_does() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for size in 1..60 {
            let mut cost = || [0.0, 0.5, f32::INFINITY, random.random()][random.random_range(0..4)];
            let costs: Vec<[f32; LANES]> = (0..6).map(|_| std::array::from_fn(|_| cost())).collect();
            let cost_of = |member: &Member| costs[member.slot][member.gate];
            let all = (0..6).flat_map(|slot| (0..LANES).map(move |gate| Member { slot, gate }));
            let mut sorted: Vec<_> = all.filter(|member| cost_of(member).is_finite()).collect();
            sorted.sort_by(|a, b| cost_of(a).total_cmp(&cost_of(b)));
            sorted.truncate(size);
            sorted.sort();

            let firsts = (0..6).map(|slot| Member { slot, gate: 0 }).collect();
            let mut members = Vec::new();
            take_cheapest(&Scratch { costs, firsts }, size, &mut members);
            members.sort();
            assert_eq!(members, sorted);
        }
    }
}
