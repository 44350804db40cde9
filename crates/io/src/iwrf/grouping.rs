//! Groups pulses into rays. A pulse that is lost or odd costs the ray that it is in, and no other.

use std::path::Path;

use splitrain_core::scan::Geometry;

use super::inventory::{Burst, Pulse};
use super::samples::Block;
use crate::rays::{mean, mean_angle, median_of_known};
use crate::{Error, Result};

/// The share of the pulses from which a deviation is the radar's way of working, and not a slip.
const SYSTEMATIC: f64 = 0.25;
/// The share by which an interval may differ from the PRT: more than single precision and a clock's ticks do.
const PRT_TOLERANCE: f64 = 2e-3;
/// Seconds by which a ray's stamps may span more than its pulses do, which a clock of whole seconds needs.
const CLOCK_SLACK: f64 = 2.0;

/// What most of a file's pulses have in common.
pub(super) struct Usual {
    /// Seconds from one pulse to the next, of either polarisation.
    pub interval: Option<f64>,
    /// The range of the first gate and the spacing, m.
    pub gates: (f64, f64),
    /// 2 where the polarisations alternate, and otherwise 1.
    pub turns: usize,
    /// Whether a magnetron's phase is taken from the burst gates, as by LROSE, or else from the headers.
    is_burst_sampled: bool,
}

impl Usual {
    /// Refuses `pulses` that have too little in common. There must be some.
    pub(super) fn of(path: &Path, pulses: &[Pulse]) -> Result<Self> {
        let is_systematic = |test: &dyn Fn(&Pulse) -> bool| {
            pulses.iter().filter(|pulse| test(pulse)).count() as f64 > SYSTEMATIC * pulses.len() as f64
        };
        let median = |value: fn(&Pulse) -> f64| median_of_known(pulses.iter().map(value)).unwrap_or(f64::NAN);
        // The interval before a run is a pause, and says nothing of the PRT.
        let within_runs = || pulses.iter().filter(|pulse| pulse.place.slot > 0);
        let varies = |phase: fn(Burst) -> Option<f32>| {
            let mut phases = pulses.iter().filter_map(|pulse| phase(pulse.burst?));
            phases.next().is_some_and(|first| phases.any(|phase| phase != first))
        };
        let is_alternating =
            is_systematic(&|pulse| pulse.is_vertical) && is_systematic(&|pulse| !pulse.is_vertical);
        let usual = Self {
            interval: median_of_known(within_runs().filter_map(|pulse| pulse.interval)),
            gates: (median(|pulse| pulse.gates.0), median(|pulse| pulse.gates.1)),
            turns: if is_alternating { 2 } else { 1 },
            is_burst_sampled: varies(|burst| burst.sampled) || !varies(|burst| burst.stated),
        };
        let one_sweep = "pick one sweep with `sweep` under [iwrf] in a radar description";
        if is_systematic(&|pulse| pulse.place.slot > 0 && usual.is_odd_interval(pulse)) {
            let other =
                within_runs().find(|pulse| usual.is_odd_interval(pulse)).and_then(|pulse| pulse.interval);
            let [usual, other] = [usual.interval, other].map(|interval| 1e6 * interval.unwrap_or(f64::NAN));
            let cause = format!(
                "its PRT is staggered or changes ({usual:.1} and {other:.1} us), which is not handled"
            );
            let remedy = format!("record at one fixed PRT; if it changes only between sweeps, {one_sweep}");
            return Err(Error::new(path, cause, remedy));
        } else if is_systematic(&|pulse| pulse.gates != usual.gates) {
            return Err(Error::new(path, "the ranges of its gates change", one_sweep));
        }
        Ok(usual)
    }

    fn is_odd_interval(&self, pulse: &Pulse) -> bool {
        pulse
            .interval
            .zip(self.interval)
            .is_some_and(|(own, usual)| (own - usual).abs() > PRT_TOLERANCE * usual)
    }

    /// A pulse's samples, with the phase to take out of them; `None` where that is not known.
    fn cohered(&self, pulse: &Pulse) -> Option<Block> {
        let Some(Burst { sampled, stated }) = pulse.burst else { return Some(pulse.block) };
        let turn = if self.is_burst_sampled { sampled.or(stated) } else { stated }?;
        Some(Block { turn, ..pulse.block })
    }
}

/// Why pulses make no ray.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Flaw {
    UnevenPolarisation,
    NoBurstPhase,
    NoAngle,
    OddTime,
    OddPrt,
    OddGates,
    LostPulses,
}

impl Flaw {
    /// What such a ray has.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::UnevenPolarisation => "unevenly spaced horizontal pulses",
            Self::NoBurstPhase => "a magnetron's pulse without its burst phase",
            Self::NoAngle => "a missing angle",
            Self::OddTime => "an odd time",
            Self::OddPrt => "an odd PRT",
            Self::OddGates => "gates at other ranges",
            Self::LostPulses => "lost pulses",
        }
    }

    /// What to do where no ray is better.
    pub(super) fn remedy(self) -> &'static str {
        match self {
            Self::UnevenPolarisation => {
                "HHVV transmission is not handled: record with one polarisation, both at once, or strictly alternating"
            }
            Self::NoBurstPhase => "record burst gates, or the burst phase in each pulse's header",
            Self::NoAngle | Self::OddTime => "check what the recorder writes in each pulse's header",
            Self::OddPrt | Self::OddGates | Self::LostPulses => {
                "lower `pulses_per_ray` under [iwrf] in a radar description"
            }
        }
    }
}

/// The sound rays of a file, and what was left out.
#[derive(Default)]
pub(super) struct Rays {
    /// All but the range.
    pub geometry: Geometry,
    /// The pulses of each ray, one ray after another.
    pub blocks: Vec<Block>,
    /// The flaw of each ray that was left out.
    pub flaws: Vec<Flaw>,
    /// Pulses at the ends of runs that do not fill a ray.
    pub left_over: usize,
}

/// Makes rays of `per_ray` pulses of one polarisation.
pub(super) fn group(pulses: &[Pulse], usual: &Usual, per_ray: usize) -> Rays {
    let mut rays = Rays::default();
    let mut last_sweep = None;
    let slots = per_ray.saturating_mul(usual.turns) as u64;
    for run in pulses.chunk_by(|pulse, next| pulse.place.run == next.place.run) {
        let mut groups =
            run.chunk_by(|pulse, next| pulse.place.slot / slots == next.place.slot / slots).peekable();
        while let Some(group) = groups.next() {
            let ray: Vec<&Pulse> =
                group.iter().filter(|pulse| usual.turns == 1 || !pulse.is_vertical).collect();
            let is_unbroken = group[group.len() - 1].place.slot % slots + 1 == group.len() as u64;
            if ray.len() < per_ray && is_unbroken && (group.len() as u64) < slots && groups.peek().is_none() {
                rays.left_over += ray.len();
            } else if let Some(flaw) = flaw(group, &ray, usual, per_ray) {
                rays.flaws.push(flaw);
            } else {
                if last_sweep.replace(ray[0].place.sweep) != Some(ray[0].place.sweep) {
                    rays.geometry.sweep_starts.push(rays.geometry.rays());
                }
                rays.geometry.time.push(mean(ray.iter().map(|pulse| pulse.time)));
                rays.geometry.azimuth.push(mean_angle(ray.iter().map(|pulse| azimuth(pulse))));
                rays.geometry.elevation.push(mean(ray.iter().map(|pulse| pulse.elevation)));
                rays.blocks.extend(ray.iter().filter_map(|pulse| usual.cohered(pulse)));
            }
        }
    }
    if rays.geometry.sweep_starts.len() == 1 {
        // Some recorders never count sweeps, so the angles are left to tell.
        rays.geometry.sweep_starts.clear();
    }
    rays
}

/// A beam at the zenith needs no azimuth.
fn azimuth(pulse: &Pulse) -> f64 {
    if pulse.azimuth.is_nan() && (pulse.elevation - 90.0).abs() < 0.5 { 0.0 } else { pulse.azimuth }
}

/// What is wrong with the `ray` that is made of the wanted pulses of `group`.
fn flaw(group: &[Pulse], ray: &[&Pulse], usual: &Usual, per_ray: usize) -> Option<Flaw> {
    let is_even = ray.windows(2).all(|pair| pair[1].place.slot - pair[0].place.slot == usual.turns as u64);
    let has_angles =
        |pulse: &&Pulse| (-90.0..=180.0).contains(&pulse.elevation) && azimuth(pulse).abs() <= 720.0;
    let longest = CLOCK_SLACK + 2.0 * usual.interval.unwrap_or(0.0) * group.len() as f64;
    let is_timely =
        |pulse: &&Pulse| (0.0..1e11).contains(&pulse.time) && (pulse.time - ray[0].time).abs() <= longest;
    Some(if ray.len() != per_ray || !is_even {
        if group.len() == per_ray.saturating_mul(usual.turns) {
            Flaw::UnevenPolarisation
        } else {
            Flaw::LostPulses
        }
    } else if group[1..].iter().any(|pulse| usual.is_odd_interval(pulse)) {
        Flaw::OddPrt
    } else if ray.iter().any(|pulse| pulse.gates != usual.gates) {
        Flaw::OddGates
    } else if !ray.iter().all(has_angles) {
        Flaw::NoAngle
    } else if !ray.iter().all(is_timely) {
        Flaw::OddTime
    } else if ray.iter().any(|pulse| usual.cohered(pulse).is_none()) {
        Flaw::NoBurstPhase
    } else {
        return None;
    })
}
