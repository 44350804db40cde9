//! Makes a scan's times rise strictly, whatever its clock did.

use splitrain_core::Scan;
use splitrain_core::scan::{Geometry, Samples, Spectra};
use splitrain_core::table::iso_time;

use crate::rays::{median_of_known, turn};

/// Seconds between two rays that show a clock that was reset, and not a pause: most of a year.
const CLOCK_JUMP: f64 = 300.0 * 86400.0;
/// Where more than this share of the rays have the time of the ray before, the clock is coarser than the rays.
const COARSE_SHARE: f64 = 0.25;
/// Degrees within which two rays of one time point the same way, and so are one ray stored twice.
const SAME_DIRECTION: f64 = 1e-3;
/// Degrees within which a beam stands still, as for the sweeps.
const STILL: f64 = 0.8;
/// Seconds between rays of which nothing tells the pace.
const UNKNOWN_PACE: f64 = 1e-3;
/// Seconds by which a time must pass the one before, to stay apart from it in any reader of the product.
const LEAST_STEP: f64 = 2e-6;

/// What kind of file the rays come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Recording {
    /// One run of an instrument that stamps each record, so that a stamp seen before is a repeat.
    Records,
    /// One run of an instrument that stamps each pulse.
    Pulses,
    /// A user's arrays, which may join campaigns that lie years apart.
    Arrays,
}

/// Sorts, drops and restamps as few rays as it can, and says so. The scan must have passed its check.
pub(crate) fn make_times_rise(scan: &mut Scan, recording: Recording, warnings: &mut Vec<String>) {
    let geometry = &scan.geometry;
    let mut rays: Vec<usize> = (0..geometry.rays()).collect();
    rays.sort_by(|&a, &b| geometry.time[a].total_cmp(&geometry.time[b]));
    drop_other_years(geometry, recording, &mut rays, warnings);
    drop_repeats(geometry, recording, &mut rays, warnings);
    if !rays.is_sorted() && would_break_sweeps(geometry, &rays) {
        rays.sort_unstable();
    } else if let Some(pair) = rays.windows(2).find(|pair| pair[1] < pair[0]) {
        warnings.push(format!(
            "the times step back, first to {}, so the rays were put in order of time; check the radar's clock",
            iso_time(geometry.time[pair[0]])
        ));
    }
    if rays.len() < geometry.rays() || !rays.is_sorted() {
        *scan = scan.select(&rays, 0..geometry.gates());
        if let Samples::Spectra(Spectra { ray_averages: Some(averages), .. }) = &scan.samples {
            scan.constants.averages = median_of_known(averages.iter().copied());
        }
    }
    let dwell = scan.constants.prt.map(|prt| prt * scan.samples.per_gate() as f64);
    let restamped = restamp(&mut scan.geometry.time, dwell.filter(|dwell| dwell.is_normal()));
    if restamped > 0 {
        warnings.push(format!(
            "the times of {restamped} ray(s) did not rise, as with a coarse or corrected clock, \
             and were interpolated between those of their neighbours"
        ));
    }
}

/// Keeps the `rays`, which are in order of time, of the year that has most of them.
fn drop_other_years(
    geometry: &Geometry,
    recording: Recording,
    rays: &mut Vec<usize>,
    warnings: &mut Vec<String>,
) {
    let time = &geometry.time;
    let eras = rays.chunk_by(|&ray, &next| time[next] - time[ray] < CLOCK_JUMP);
    let Some(main) = eras.max_by_key(|era| era.len()).filter(|era| era.len() < rays.len()) else { return };
    let (first, last) = (time[main[0]], time[main[main.len() - 1]]);
    let stray = time.iter().find(|&&time| time < first || time > last).map_or(first, |&time| time);
    let jump = format!("the clock jumps by years, between {} and {}", iso_time(first), iso_time(stray));
    if recording == Recording::Arrays && time.is_sorted() {
        warnings.push(format!("{jump}; check the times"));
    } else {
        warnings.push(format!("{jump}: left out the {} ray(s) of other years", rays.len() - main.len()));
        *rays = main.to_vec();
    }
}

/// Keeps the first of `rays`, which are in order of time, that share their time and their direction.
fn drop_repeats(
    geometry: &Geometry,
    recording: Recording,
    rays: &mut Vec<usize>,
    warnings: &mut Vec<String>,
) {
    let shared = geometry.time.windows(2).filter(|pair| pair[0] == pair[1]).count();
    if recording != Recording::Records && shared as f64 > COARSE_SHARE * geometry.rays() as f64 {
        return;
    }
    let count = rays.len();
    let mut first_repeat = None;
    rays.dedup_by(|&mut ray, &mut kept| {
        let is_repeat =
            geometry.time[ray] == geometry.time[kept] && angle_between(geometry, ray, kept) <= SAME_DIRECTION;
        first_repeat = first_repeat.or(is_repeat.then_some(geometry.time[ray]));
        is_repeat
    });
    if let Some(time) = first_repeat {
        warnings.push(format!(
            "left out {} ray(s) that repeat the time of another, the first at {}",
            count - rays.len(),
            iso_time(time)
        ));
    }
}

/// A bound on the degrees between two rays.
fn angle_between(geometry: &Geometry, a: usize, b: usize) -> f64 {
    let across = turn(geometry.azimuth[a], geometry.azimuth[b]) * geometry.elevation[a].to_radians().cos();
    across.hypot(geometry.elevation[a] - geometry.elevation[b])
}

/// Whether the order of `rays` tears single rays of a moving antenna from their neighbours. The times are then
/// wrong. Whole runs of rays that change places, as after a sort by azimuth, were only stored out of order.
fn would_break_sweeps(geometry: &Geometry, rays: &[usize]) -> bool {
    let is_moving = rays.iter().any(|&ray| angle_between(geometry, rays[0], ray) > STILL);
    is_moving && rays.chunk_by(|&ray, &next| ray.abs_diff(next) == 1).any(|run| run.len() == 1)
}

/// Keeps the most times that rise, and gives the others times between them. Returns how many it changed.
fn restamp(time: &mut [f64], dwell: Option<f64>) -> usize {
    if time.windows(2).all(|pair| pair[1] - pair[0] >= LEAST_STEP) {
        return 0;
    }
    let kept = longest_rise(time);
    let pace_between = |pair: &[usize]| (time[pair[1]] - time[pair[0]]) / (pair[1] - pair[0]) as f64;
    let paces: Vec<f64> = kept.windows(2).map(pace_between).collect();
    let usual = median_of_known(paces.iter().copied()).or(dwell).unwrap_or(UNKNOWN_PACE).max(LEAST_STEP);
    for ray in 0..kept[0] {
        time[ray] = time[kept[0]] - usual * (kept[0] - ray) as f64;
    }
    for (index, &first) in kept.iter().enumerate() {
        let pace = paces.get(index).map_or(usual, |pace| pace.min(usual));
        for ray in first + 1..kept.get(index + 1).map_or(time.len(), |&next| next) {
            time[ray] = time[first] + pace * (ray - first) as f64;
        }
    }
    time.len() - kept.len()
}

/// The indices of a longest subsequence that rises by [`LEAST_STEP`] for each ray it passes, by patience sorting.
fn longest_rise(time: &[f64]) -> Vec<usize> {
    let level = |ray: usize| time[ray] - time[0] - LEAST_STEP * ray as f64;
    let mut ends: Vec<usize> = Vec::new();
    let mut previous = vec![None; time.len()];
    // Of rays that share a stamp, the first has it rightly.
    for ray in (0..time.len()).filter(|&ray| ray == 0 || time[ray] != time[ray - 1]) {
        let length = ends.partition_point(|&end| level(end) <= level(ray));
        previous[ray] = length.checked_sub(1).map(|before| ends[before]);
        match ends.get_mut(length) {
            Some(end) => *end = ray,
            None => ends.push(ray),
        }
    }
    let mut kept: Vec<usize> = std::iter::successors(ends.last().copied(), |&ray| previous[ray]).collect();
    kept.reverse();
    kept
}
