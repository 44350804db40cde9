//! The loss of every ray, from what all rays say of the antenna and from its own profile (theory.md, equation 28).

use std::ops::Range;

use rayon::prelude::*;

use super::calibration::{BySlope, Calibration, Hour, Witness};
use super::profile::{self, Candidate, LossGrid, PER_LN_DIAMETER};
use super::ray::RayPath;
use super::streaks::{self, Profile};
use crate::pipeline::setup::volume::{STEEP, Separation, Volume};
use crate::statistics::median;

/// The steady slope lasts this many seconds.
const HOUR: f64 = 3600.0;
/// Its usual size, 1/km: with height, and across the rain.
const STEADY_SLOPE: [f64; 2] = [0.03, 0.35];
/// Evaporation and cloud change light rain the more. This slope at 1 mm/h is added, and falls as the root of the rate.
const LIGHT_RAIN_SLOPE: f64 = 0.12;
/// The rain is taken to be this rough until it has been seen, and never smoother than this.
const FIRST_ROUGHNESS: f64 = 1.1;
const LEAST_ROUGHNESS: f64 = 0.8;
/// Rays that lie this many m apart in the rain are independent. One in this many m is heard.
const INDEPENDENT: f64 = 1000.0;
const HEARD: f64 = 500.0;
/// An hour counts for at most so many independent rays, since sweeps come round to the same rain again.
const MOST_WITNESSES: f64 = 24.0;
/// A film of water follows the rain rate only to within this share.
const FILM_SCATTER: f64 = 0.25;
/// The rain wets the radome if it comes within this many km.
const WETTING_RANGE: f64 = 0.1;
/// The degrees of freedom of one ray's loss at the antenna about that of the record.
const FREEDOM: i32 = 8;
/// Past some strength, more rain before the first gate takes more than it adds to the echo. So every ray has a second
/// solution, a downpour behind its own loss. These are the odds of that.
const HIDDEN_DOWNPOUR: f64 = 0.1;
/// The rain cannot calibrate the radar better than this, dB, since its drops are known no better.
const BEST_CALIBRATION: f64 = 0.5;
/// A ray contradicts the record beyond this many standard deviations.
const CONTRADICTION: f64 = 5.0;
/// One standard deviation below the median, the median, and one above. Every gate's loss rises with that at the end,
/// so they are its quantiles too.
const QUANTILES: [f64; 3] = [0.159, 0.5, 0.841];

/// What is known of one ray's loss, in dB.
#[derive(Debug, Clone, Copy)]
pub(super) struct RayLoss {
    /// The loss at its far end, at each of the [`QUANTILES`]. NaN without rain.
    pub end_losses: [f64; 3],
    /// The calibration's error and the radome's loss, and the variance of their sum.
    pub antenna_loss: f64,
    pub antenna_variance: f64,
    /// No loss at the antenna that the record allows can explain its rain.
    pub is_contradictory: bool,
}

/// A ray with rain, and what the last round found.
struct RainyRay<'a> {
    index: usize,
    path: &'a RayPath,
    sine: f64,
    /// Of its nearest rain, mm/h.
    rain_rate: f64,
    /// Its stretches' ln k as their fall streaks have it.
    expected: Vec<f64>,
    /// How much more than usual the rain of its hour changes along the beam.
    roughness: f64,
}

impl RainyRay<'_> {
    fn candidates(&self, grid: LossGrid) -> Vec<Candidate> {
        profile::candidates(self.path, self.sine, &self.expected, self.roughness, grid)
    }

    /// The cube root of the rain rate at the antenna.
    fn wetness(&self) -> f64 {
        f64::from(self.path.dry_range() < WETTING_RANGE) * self.rain_rate.cbrt()
    }

    /// Its loss, given the record's `calibration` and the prior of the hour's steady `slopes`.
    fn loss(&self, calibration: &Calibration, slopes: &BySlope, grid: LossGrid) -> RayLoss {
        let (expected, of_record) = calibration.at(self.wetness());
        let of_film = (FILM_SCATTER * calibration.film_loss(self.wetness())).powi(2);
        let of_drops = self.path.feigned_variance();
        let variance = (of_record + of_film + of_drops).max(grid.step.powi(2));
        let mut total = 0.0;
        let mut last_antenna_loss = f64::MIN;
        let mut cumulative = Vec::new();
        for Candidate { end_loss, antenna_loss, width, likelihoods } in self.candidates(grid) {
            let square = (antenna_loss - expected).powi(2) / variance;
            let prior = (1.0 + square / f64::from(FREEDOM - 2)).sqrt().powi(-(FREEDOM + 1));
            let is_hidden = antenna_loss < std::mem::replace(&mut last_antenna_loss, antenna_loss);
            let prior = if is_hidden { HIDDEN_DOWNPOUR * prior } else { prior };
            let likelihood: f64 =
                slopes.iter().zip(likelihoods).map(|(slope, own)| slope * f64::from(own)).sum();
            total += width * prior * (likelihood + f64::from(f32::MIN_POSITIVE));
            cumulative.push((end_loss, total));
        }
        let quantile = |share: f64| {
            let index =
                cumulative.partition_point(|(_, below)| *below < share * total).min(cumulative.len() - 1);
            let (end_loss, after) = cumulative[index];
            let before = index.checked_sub(1).map_or(0.0, |index| cumulative[index].1);
            end_loss + grid.step * ((share * total - before) / (after - before) - 0.5)
        };
        let end_losses = QUANTILES.map(quantile);
        let surprise = self.path.ending_in(end_losses[1]).antenna_loss() - expected;
        RayLoss {
            end_losses,
            antenna_loss: expected + surprise * of_film / variance,
            antenna_variance: of_record + of_film,
            is_contradictory: surprise.powi(2) > CONTRADICTION.powi(2) * variance,
        }
    }
}

/// The loss of each ray of `volume`, whose rain is in `paths`. Rain of 1 dB/km has `rate_per_attenuation` mm/h.
pub(super) fn solve(volume: &Volume, paths: &[Option<RayPath>], rate_per_attenuation: f64) -> Vec<RayLoss> {
    let stated_error = volume.settings.calibration_error;
    let grid = LossGrid::new(stated_error);
    let mut rays: Vec<RainyRay> = Vec::new();
    for (index, path) in paths.iter().enumerate() {
        let Some(path) = path else { continue };
        let sine = volume.direction(index).up;
        let rain_rate = rate_per_attenuation * path.ending_in(0.0).nearest_attenuation();
        rays.push(RainyRay {
            index,
            path,
            sine,
            rain_rate,
            expected: vec![0.0; path.stretches.len()],
            roughness: FIRST_ROUGHNESS,
        });
    }

    // The first round finds the rain well enough to follow its streaks, and to say how rough it is and how wet the radome.
    let (_, losses) = round(volume, &rays, grid);
    let end_losses: Vec<f64> = losses.iter().map(|loss| loss.end_losses[1]).collect();
    for (ray, &end_loss) in rays.iter_mut().zip(&end_losses) {
        ray.rain_rate = rate_per_attenuation * ray.path.ending_in(end_loss).nearest_attenuation();
    }
    follow_streaks(volume, &mut rays, &end_losses);
    for span in hours(volume, &rays) {
        learn_roughness(&mut rays[span.clone()], &end_losses[span]);
    }
    let (calibration, losses) = round(volume, &rays, grid);

    let (antenna_loss, antenna_variance) = calibration.at(0.0);
    let dry = RayLoss { end_losses: [f64::NAN; 3], antenna_loss, antenna_variance, is_contradictory: false };
    let mut all = vec![dry; paths.len()];
    rays.iter().zip(losses).for_each(|(ray, loss)| all[ray.index] = loss);
    let least_variance = stated_error.min(BEST_CALIBRATION).powi(2);
    all.iter_mut().for_each(|loss| loss.antenna_variance = loss.antenna_variance.max(least_variance));
    all
}

fn round(volume: &Volume, rays: &[RainyRay], grid: LossGrid) -> (Calibration, Vec<RayLoss>) {
    let spans = hours(volume, rays);
    let hours: Vec<Hour> = spans.par_iter().map(|span| hear(volume, &rays[span.clone()], grid)).collect();
    let calibration =
        Calibration::new(&hours, volume.settings.frequency, volume.settings.calibration_error, grid);
    let mut losses = Vec::with_capacity(rays.len());
    for (span, hour) in spans.into_iter().zip(&hours) {
        losses.par_extend(rays[span].par_iter().map(|ray| ray.loss(&calibration, &hour.slopes, grid)));
    }
    (calibration, losses)
}

/// Runs of `rays` that last up to an hour.
fn hours(volume: &Volume, rays: &[RainyRay]) -> Vec<Range<usize>> {
    let time = |ray: &RainyRay| volume.geometry.time[ray.index];
    let mut spans = Vec::new();
    let mut start = 0;
    while let Some(first) = rays.get(start) {
        let length = rays[start..].iter().take_while(|ray| (time(ray) - time(first)).abs() < HOUR).count();
        spans.push(start..start + length);
        start += length;
    }
    spans
}

/// What the `rays` of one hour say together.
fn hear(volume: &Volume, rays: &[RainyRay], grid: LossGrid) -> Hour {
    // The rain that each ray stands for: as far as the ray before it, or what it alone sees.
    let breadth = |ray: &RainyRay| {
        let sweep = volume.sweep_of(ray.index);
        let middle = volume.geometry.range[(ray.path.gates.start + ray.path.gates.end - 1) / 2];
        let before = ray.index.saturating_sub(1).max(sweep.rays.start);
        Separation::between(&volume.geometry, sweep.mode.is_fixed(), before, ray.index)
            .at(middle)
            .min(INDEPENDENT)
    };
    let total = rays.iter().map(breadth).sum::<f64>();
    let count = ((total / HEARD).ceil() as usize)
        .clamp(1, rays.len().min((MOST_WITNESSES * INDEPENDENT / HEARD) as usize));
    let weight = (1.0 + total / INDEPENDENT).min(MOST_WITNESSES).min(count as f64) / count as f64;
    let heard: Vec<&RainyRay> =
        (0..count).map(|number| &rays[(2 * number + 1) * rays.len() / (2 * count)]).collect();
    let witness = |ray: &&RainyRay| {
        let weight = weight * profile::evenness(ray.sine, ray.roughness);
        Witness::new(&ray.candidates(grid), ray.path.feigned_variance(), weight, ray.wetness(), grid)
    };
    let witnesses: Vec<Witness> = heard.par_iter().map(witness).collect();

    // Attenuation leaves the drops' size alone, so a slope of that size shows that the rain itself changes.
    let size_slope = |ray: &RainyRay| {
        let [first, .., last] = &ray.path.stretches[..] else { return None };
        Some((last.ln_diameter - first.ln_diameter) / (last.range - first.range))
    };
    let growth = PER_LN_DIAMETER * median(rays.iter().filter_map(size_slope)).unwrap_or(0.0);
    let typical =
        |value: &dyn Fn(&RainyRay) -> f64| median(heard.iter().map(|ray| value(ray))).unwrap_or(0.0);
    let of_light_rain = LIGHT_RAIN_SLOPE / typical(&|ray| ray.rain_rate).sqrt();
    let usual_slope =
        typical(&|ray| profile::along_beam(STEADY_SLOPE, ray.sine)).hypot(of_light_rain).hypot(growth);
    Hour::new(&witnesses, usual_slope, typical(&|ray| ray.path.feigned_variance()), grid)
}

/// Sets the roughness of one hour's `rays` from the scatter of the slopes that these `end_losses` leave.
fn learn_roughness(rays: &mut [RainyRay], end_losses: &[f64]) {
    let slope = |(ray, &end_loss): (&RainyRay, &f64)| {
        profile::own_slope(ray.path, ray.path.ending_in(end_loss), ray.sine, &ray.expected)
    };
    let slopes: Vec<(f64, f64)> = rays.iter().zip(end_losses).filter_map(slope).collect();
    let Some(steady) = median(slopes.iter().map(|(slope, _)| *slope)) else { return };
    let mean_square = slopes.iter().map(|(slope, usual)| ((slope - steady) / usual).powi(2)).sum::<f64>()
        / slopes.len() as f64;
    rays.iter_mut().for_each(|ray| ray.roughness = mean_square.sqrt().max(LEAST_ROUGHNESS));
}

/// Sets what the `rays` of steep fixed beams expect, from the rain that these `end_losses` imply.
fn follow_streaks(volume: &Volume, rays: &mut [RainyRay], end_losses: &[f64]) {
    for sweep in volume.sweeps.iter().filter(|sweep| sweep.mode.is_fixed()) {
        let [start, end] =
            [sweep.rays.start, sweep.rays.end].map(|bound| rays.partition_point(|ray| ray.index < bound));
        let rays = &mut rays[start..end];
        if rays.first().is_none_or(|ray| ray.sine < STEEP) {
            continue;
        }
        let mut profiles = Vec::new();
        for (ray, &end_loss) in rays.iter().zip(&end_losses[start..end]) {
            let solution = ray.path.ending_in(end_loss);
            let ln_attenuation =
                ray.path.stretches.iter().map(|stretch| solution.attenuation(stretch).ln()).collect();
            profiles.push(Profile { time: volume.geometry.time[ray.index], path: ray.path, ln_attenuation });
        }
        let expected = streaks::expected(&profiles);
        rays.iter_mut().zip(expected).for_each(|(ray, expected)| ray.expected = expected);
    }
}
