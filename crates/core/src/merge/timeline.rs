//! The rays of several files in order of time, each instant once.

use std::ops::Range;

use crate::scan::{Geometry, Sweep, SweepMode};
use crate::statistics::median;

/// Rays less than this share of their file's usual step apart are the same record, stamped by two clocks.
const SAME_RECORD: f64 = 0.1;
/// Seconds that stand for that step in a file of one ray.
const LEAST_STEP: f64 = 0.01;
/// A step of more than this many usual steps is a gap, which another file may fill.
const GAP: f64 = 1.5;
/// An antenna that pauses for this many usual steps between two files has begun another sweep.
const PAUSE: f64 = 5.0;
/// Fixed beams within this many degrees of each other are one beam, as they are within a file.
const SAME_DIRECTION: f64 = 0.4;

/// Consecutive rays of one file.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Run {
    /// Its index among the files.
    pub file: usize,
    /// Counted within it.
    pub rays: Range<usize>,
}

/// The rays that several files give together.
pub struct Timeline {
    /// In order of time.
    pub runs: Vec<Run>,
    /// Rays that were left out because a file that began earlier covers their time.
    pub repeated: usize,
}

impl Timeline {
    /// Orders the rays of `files` for which `is_chosen(file, ray)` holds.
    pub fn of(files: &[&Geometry], is_chosen: impl Fn(usize, usize) -> bool) -> Self {
        let start = |file: usize| files[file].time.iter().copied().fold(f64::INFINITY, f64::min);
        let starts: Vec<f64> = (0..files.len()).map(start).collect();
        let mut order: Vec<usize> = (0..files.len()).collect();
        order.sort_by(|&a, &b| starts[a].total_cmp(&starts[b]).then(files[b].rays().cmp(&files[a].rays())));

        let mut covered: Vec<Range<f64>> = Vec::new();
        let mut kept = Vec::new();
        let mut repeated = 0;
        for file in order {
            let time = &files[file].time;
            covered.retain(|span| span.end >= starts[file]);
            let chosen: Vec<usize> = (0..time.len()).filter(|&ray| is_chosen(file, ray)).collect();
            for &ray in &chosen {
                if covered.iter().any(|span| span.contains(&time[ray])) {
                    repeated += 1;
                } else {
                    kept.push((time[ray], file, ray));
                }
            }
            covered.extend(spans(chosen.iter().map(|&ray| time[ray]), usual_step(time)));
        }
        Self { repeated, ..Self::in_order(kept) }
    }

    /// As [`Timeline::of`], for a choice that holds no record twice.
    pub fn of_all(files: &[&Geometry], is_chosen: impl Fn(usize, usize) -> bool) -> Self {
        let rays = files.iter().enumerate().flat_map(|(file, geometry)| {
            (0..geometry.rays()).map(move |ray| (geometry.time[ray], file, ray))
        });
        Self::in_order(rays.filter(|&(_, file, ray)| is_chosen(file, ray)).collect())
    }

    /// `kept` holds the time, the file and the index of each ray.
    fn in_order(mut kept: Vec<(f64, usize, usize)>) -> Self {
        kept.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut runs: Vec<Run> = Vec::new();
        for (_, file, ray) in kept {
            match runs.last_mut() {
                Some(run) if run.file == file && run.rays.end == ray => run.rays.end += 1,
                _ => runs.push(Run { file, rays: ray..ray + 1 }),
            }
        }
        Self { runs, repeated: 0 }
    }

    /// The axes of these rays, on the gates of the first. Sweeps are found as if one file had held them all.
    pub fn geometry(&self, files: &[&Geometry]) -> Geometry {
        let mut joined = Geometry::default();
        // The rays at which a sweep must start, and whether a file states that sweep.
        let mut breaks: Vec<(usize, bool)> = Vec::new();
        let mut previous: Option<&Geometry> = None;
        for Run { file, rays } in &self.runs {
            let part = files[*file];
            let offset = joined.rays();
            let states_sweeps = !part.sweep_starts.is_empty();
            let follows_on = previous.is_some_and(|previous| {
                let pause = part.time[rays.start] - joined.time[offset - 1];
                previous.sweep_starts.is_empty()
                    && pause <= PAUSE * usual_step(&previous.time).max(usual_step(&part.time))
            });
            if states_sweeps || !follows_on {
                breaks.push((offset, states_sweeps));
            }
            let stated = part.sweep_starts.iter().filter(|&&start| rays.start < start && start < rays.end);
            breaks.extend(stated.map(|start| (offset + start - rays.start, true)));
            if previous.is_none() {
                joined.range.clone_from(&part.range);
            }
            joined.time.extend(&part.time[rays.clone()]);
            joined.azimuth.extend(&part.azimuth[rays.clone()]);
            joined.elevation.extend(&part.elevation[rays.clone()]);
            previous = Some(part);
        }
        let ends = breaks.iter().skip(1).map(|&(start, _)| start).chain([joined.rays()]);
        for (&(start, is_stated), end) in breaks.iter().zip(ends.collect::<Vec<_>>()) {
            let found = if is_stated { vec![0] } else { sweep_starts(&joined, start..end) };
            joined.sweep_starts.extend(found.into_iter().map(|first| start + first));
        }
        join_fixed_sweeps(&mut joined);
        joined
    }
}

/// The seconds from one ray to the next, as a rule.
pub fn usual_step(time: &[f64]) -> f64 {
    let steps = time.windows(2).map(|pair| pair[1] - pair[0]);
    // Of two steps, of which one may be a gap, this takes the shorter.
    median(steps.filter(|&step| step > 0.0).map(|step| -step)).map_or(LEAST_STEP, |step| -step)
}

/// The stretches of time that rays at `times` cover without a gap.
fn spans(times: impl Iterator<Item = f64>, step: f64) -> Vec<Range<f64>> {
    // The one step of a file of two rays may itself be a gap, and says nothing of the clock.
    const MOST_MARGIN: f64 = 0.5;
    let times: Vec<f64> = times.collect();
    let margin = (SAME_RECORD * step).min(MOST_MARGIN);
    let longest = if times.len() > 2 { GAP * step } else { 0.0 };
    let stretches = times.chunk_by(|earlier, later| (0.0..=longest).contains(&(later - earlier)));
    stretches.map(|stretch| stretch[0] - margin..stretch[stretch.len() - 1] + margin).collect()
}

/// The first ray of each sweep that the angles show within `rays`, counted from its start.
fn sweep_starts(geometry: &Geometry, rays: Range<usize>) -> Vec<usize> {
    let part = Geometry {
        time: geometry.time[rays.clone()].to_vec(),
        azimuth: geometry.azimuth[rays.clone()].to_vec(),
        elevation: geometry.elevation[rays].to_vec(),
        ..Geometry::default()
    };
    part.sweeps().iter().map(|sweep| sweep.rays.start).collect()
}

/// Makes one sweep of consecutive sweeps in which the beam stands still in one direction.
pub fn join_fixed_sweeps(geometry: &mut Geometry) {
    // A profiler's cycle of beams goes on from file to file.
    let stated = std::mem::take(&mut geometry.sweep_starts);
    if !geometry.is_cycle() {
        geometry.sweep_starts = stated;
    }
    let is_same_beam = |later: &mut Sweep, earlier: &mut Sweep| {
        let turn = geometry.azimuth[later.rays.start] - geometry.azimuth[earlier.rays.start];
        let turn = (turn + 180.0).rem_euclid(360.0) - 180.0;
        match (earlier.mode, later.mode) {
            (SweepMode::Vertical, SweepMode::Vertical) => true,
            (SweepMode::Pointing, SweepMode::Pointing) => {
                turn.abs().max((later.fixed_angle - earlier.fixed_angle).abs()) <= SAME_DIRECTION
            }
            _ => false,
        }
    };
    let mut sweeps = geometry.sweeps();
    sweeps.dedup_by(is_same_beam);
    geometry.sweep_starts = sweeps.iter().map(|sweep| sweep.rays.start).collect();
}
