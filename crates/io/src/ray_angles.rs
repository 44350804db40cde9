//! Mends a ray's odd or missing angle, so that it does not change the kind of scan.

use std::sync::Arc;

use splitrain_core::Scan;
use splitrain_core::scan::{Geometry, Samples};
use splitrain_core::table::iso_time;

use crate::adjusted::Adjusted;
use crate::rays::{median_of_known, turn};

/// A ray is judged by this many sound ones beside it, on both sides where it has them.
const NEIGHBOURS: usize = 4;
/// Its angle is odd if it lies further from theirs than this many degrees, plus this many times their own spread.
const STILL: f64 = 0.4;
const SPREADS: f64 = 3.0;
/// Within this many degrees of them it is taken to point their way. Further off it may really have looked elsewhere.
const HARMLESS: f64 = 2.0;
/// Odd angles in more than this share of the rays, and in more than one, are a pattern and no accident.
const MOST_ODD: f64 = 0.1;
/// Instruments mark an unset angle by -999 or the like.
const UNSET: f64 = -900.0;

/// One ray's angle, as its neighbours have it.
struct Repair {
    ray: usize,
    angle: f64,
    /// Whether its samples may be from another direction.
    is_astray: bool,
}

/// Gives each odd ray the angle of its neighbours, and says so.
pub(crate) fn mend(scan: &mut Scan, warnings: &mut Vec<String>) {
    let Geometry { time, azimuth, elevation, sweep_starts, .. } = &scan.geometry;
    let rays = time.len();
    if azimuth.len() != rays || elevation.len() != rays || rays <= NEIGHBOURS {
        return;
    }
    let is_cycle = scan.geometry.is_cycle();
    let is_own_sweep =
        |ray: usize| sweep_starts.contains(&ray) && (ray + 1 == rays || sweep_starts.contains(&(ray + 1)));
    let may_be_odd = |ray: usize| !is_cycle && !is_own_sweep(ray);
    let is_upright = |ray: usize| (elevation[ray] - 90.0).abs() < HARMLESS;
    let of_elevation = repairs(elevation, |angle| (-90.0..=180.0).contains(&angle), may_be_odd);
    let of_azimuth =
        repairs(azimuth, |angle| angle > UNSET && angle < 1e7, |ray| may_be_odd(ray) && !is_upright(ray));

    let mut astray = vec![false; rays];
    let Geometry { time, azimuth, elevation, .. } = &mut scan.geometry;
    for (name, angles, repairs) in [("elevation", elevation, of_elevation), ("azimuth", azimuth, of_azimuth)]
    {
        let Some(first) = repairs.first() else { continue };
        let blanked = repairs.iter().filter(|repair| repair.is_astray).count();
        warnings.push(format!(
            "{} ray(s) have an odd or missing {name}, the first of {} at {}, and are given that of their neighbours{}",
            repairs.len(),
            angles[first.ray],
            iso_time(time[first.ray]),
            if blanked > 0 { format!("; {blanked} may have pointed elsewhere, and count as missing") } else { String::new() }
        ));
        for Repair { ray, angle, is_astray } in repairs {
            angles[ray] = if name == "azimuth" { angle.rem_euclid(360.0) } else { angle };
            astray[ray] |= is_astray;
        }
    }
    if astray.contains(&true) {
        let gains = astray.iter().map(|&is_astray| if is_astray { f32::NAN } else { 1.0 }).collect();
        match &mut scan.samples {
            Samples::Iq(iq) => iq.source = Arc::new(Adjusted::scaled(&iq.source, gains)),
            Samples::Spectra(spectra) => spectra.source = Arc::new(Adjusted::scaled(&spectra.source, gains)),
        }
    }
}

fn repairs(angles: &[f64], is_possible: fn(f64) -> bool, may_be_odd: impl Fn(usize) -> bool) -> Vec<Repair> {
    let sound: Vec<usize> = (0..angles.len()).filter(|&ray| is_possible(angles[ray])).collect();
    if sound.len() <= NEIGHBOURS.max(angles.len() / 2) {
        return Vec::new();
    }
    let repair = |ray: usize| {
        let place = sound.partition_point(|&other| other < ray);
        let first = place.saturating_sub(NEIGHBOURS / 2).min(sound.len() - NEIGHBOURS - 1);
        let beside = || sound[first..].iter().copied().filter(|&other| other != ray).take(NEIGHBOURS);
        let reference = angles[beside().next()?];
        let offsets = || beside().map(|other| turn(reference, angles[other]));
        let spread = offsets().fold(f64::MIN, f64::max) - offsets().fold(f64::MAX, f64::min);
        let is_known = is_possible(angles[ray]);
        let error = (turn(reference, angles[ray]) - offsets().sum::<f64>() / NEIGHBOURS as f64).abs();
        if is_known && (error <= STILL + SPREADS * spread || !may_be_odd(ray)) {
            return None;
        }
        // A moving antenna goes on at its pace.
        let paces = beside().zip(beside().skip(1)).map(|(a, b)| turn(angles[a], angles[b]) / (b - a) as f64);
        let pace = if spread > STILL { median_of_known(paces)? } else { 0.0 };
        let nearest = beside().min_by_key(|other| other.abs_diff(ray))?;
        let angle = angles[nearest] + pace * (ray as f64 - nearest as f64);
        let is_steady = beside()
            .all(|other| turn(angle + pace * (other as f64 - ray as f64), angles[other]).abs() < HARMLESS);
        Some(Repair { ray, angle, is_astray: !is_steady || (is_known && error > HARMLESS) })
    };
    let mut repairs: Vec<Repair> = (0..angles.len()).filter_map(repair).collect();
    let odd = repairs.len() - (angles.len() - sound.len());
    if odd > 1 && odd as f64 > MOST_ODD * angles.len() as f64 {
        repairs.retain(|repair| !is_possible(angles[repair.ray]));
    }
    repairs
}
