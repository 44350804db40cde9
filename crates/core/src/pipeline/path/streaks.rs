//! Fall streaks over a steep fixed beam: the rain aloft is that which will soon reach the lowest gates.

use rayon::prelude::*;

use super::ray::RayPath;

/// The seconds that a streak takes to come down 1 km. Shear and drift tilt it, so each of these is tried.
const SLOWNESSES: [f64; 10] = [0.0, 60.0, 110.0, 150.0, 180.0, 230.0, 330.0, 480.0, -80.0, -170.0];
/// One slowness holds for this many seconds.
const SPELL: f64 = 900.0;
/// The rain at the bottom is the mean over this many seconds to each side, of rays whose first rain lies within this many km.
const NEAR_TIME: f64 = 20.0;
const SAME_RANGE: f64 = 0.2;

/// One ray's ln k in each of its stretches.
pub(super) struct Profile<'a> {
    pub time: f64,
    pub path: &'a RayPath,
    pub ln_attenuation: Vec<f64>,
}

/// For each of the `profiles`, which are in order of time, its stretches' ln k as the lowest rain has it.
pub(super) fn expected(profiles: &[Profile]) -> Vec<Vec<f64>> {
    let spells = profiles.par_chunk_by(|a, b| (a.time / SPELL).floor() == (b.time / SPELL).floor());
    let of_spell = |spell: &[Profile]| {
        let under = |slowness: f64| {
            let expected: Vec<_> = spell.iter().map(|own| follow(profiles, own, slowness)).collect();
            (spell.iter().zip(&expected).map(|(own, expected)| scatter(own, expected)).sum::<f64>(), expected)
        };
        let best = SLOWNESSES.into_iter().map(under).min_by(|a, b| a.0.total_cmp(&b.0));
        best.into_iter().flat_map(|(_, expected)| expected)
    };
    spells.flat_map_iter(of_spell).collect()
}

/// Where a streak does not end in rain, it keeps the value of the stretch below.
fn follow(profiles: &[Profile], own: &Profile, slowness: f64) -> Vec<f64> {
    let Some(bottom) = own.path.stretches.first().map(|stretch| stretch.range) else { return Vec::new() };
    let mut last = own.ln_attenuation[0];
    let at_bottom = |range: f64| {
        let time = own.time + slowness * (range - bottom);
        let from = &profiles[profiles.partition_point(|other| other.time < time - NEAR_TIME)..];
        let mut count = 0.0;
        let mut sum = 0.0;
        for other in from.iter().take_while(|other| other.time <= time + NEAR_TIME) {
            if other.path.stretches.first().is_some_and(|first| (first.range - bottom).abs() < SAME_RANGE) {
                count += 1.0;
                sum += other.ln_attenuation[0];
            }
        }
        if count > 0.0 {
            last = sum / count;
        }
        last
    };
    own.path.stretches.iter().map(|stretch| stretch.range).map(at_bottom).collect()
}

/// The root of the squares that `expected` leaves of a profile, apart from its mean.
fn scatter(own: &Profile, expected: &[f64]) -> f64 {
    let residuals = || own.ln_attenuation.iter().zip(expected).map(|(found, expected)| found - expected);
    let mean = residuals().sum::<f64>() / expected.len().max(1) as f64;
    residuals().map(|residual| (residual - mean).powi(2)).sum::<f64>().sqrt()
}
