//! The mean wind of a sweep against height, and for a fixed beam against time (theory.md, equations 8 and 9).

use std::collections::BTreeMap;

use nalgebra::Vector2;
use rayon::prelude::*;

use super::layer::{self, LayerFit, WindSample};
use super::provisional;
use super::shared_motion::{Expectation, SharedMotion};
use crate::estimate::{Quantity, student};
use crate::pipeline::estimate::Estimate;
use crate::pipeline::setup::volume::{Direction, Volume};
use crate::scan::{Sweep, SweepMode, ground_distance};
use crate::{Flag, WindLevel};

/// The least depth of a layer, m.
const LAYER_DEPTH: f64 = 75.0;
/// A fixed beam has one profile for each this many seconds, from the gates within this many of its middle.
const PROFILE_INTERVAL: f64 = 300.0;
const PROFILE_REACH: f64 = 1500.0;
/// Gusts are independent over this many seconds of a fixed beam, degrees of azimuth, and m along an RHI,
const PATCH_DURATION: f64 = 100.0;
const PATCH_AZIMUTH: f64 = 10.0;
const PATCH_LENGTH: f64 = 400.0;
/// and over this many m of height.
const PATCH_DEPTH: f64 = 600.0;
/// The constant is averaged over height with a Gaussian of this width, m.
const CONSTANT_DEPTH: f64 = 500.0;
/// The scale of the air's mean vertical motion, m/s: a beam tilted by half a degree in 15 m/s shows as much.
const MEAN_DRAUGHT: f64 = 0.11;
/// The scale of the horizontal wind's divergence, 1/s.
const DIVERGENCE: f64 = 7e-5;
/// The error of V_T that all gates of a layer share, as a share of each gate's standard deviation.
const COMMON_SHARE: f64 = 0.55;
/// It is this much more in a level beam, whose spectra say less and so leave more to the prior that all gates share.
const LOW_BEAM_SHARE: f64 = 0.7;
/// The error of the fall speed that is assumed of snow, m/s.
const SNOW_FALL_ERROR: f64 = 1.0;
/// Gusts are taken to be at least this strong, m/s, and to hold at least this share of the scatter's variance.
const LEAST_GUST: f64 = 0.1;
const GUST_SHARE: f64 = 0.3;
/// The share of the gates' stated error variance that is taken out of their scatter to leave the gusts.
/// Less than all, since gusts taken too weak cost more than gusts taken too strong.
const OWN_ERRORS: f64 = 0.65;
/// A ring follows no one wind if it scatters by more than this share of the Nyquist velocity.
const MOST_SCATTER: f64 = 0.25;

/// The mean radial wind at one gate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MeanWindAt {
    /// m/s.
    pub mean: f32,
    /// The variance of its error, which neighbouring gates share.
    pub variance: f32,
}

/// The vertical motion that the spectra of one layer of rain call for, were their V_T right.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Constant {
    /// m/s, upward, and its standard deviation from the gusts.
    pub value: f64,
    pub sd: f64,
    /// The standard deviation that it would have in ordinary rain and air.
    pub usual_sd: f64,
    /// The layer's mean V_T in m/s, sine of elevation, and number of gates.
    pub fall: f64,
    pub sine: f64,
    pub gates: usize,
}

struct Layer {
    fit: LayerFit,
    motion: SharedMotion,
    constant: Constant,
}

impl Layer {
    fn horizontal(&self) -> Vector2<f64> {
        self.fit.horizontal - self.fit.horizontal_per_constant * self.motion.constant
    }

    /// The variance of the error of the mean wind along `direction`.
    fn variance(&self, direction: Direction) -> f64 {
        let design = layer::design(direction);
        let per_constant = design.xy().dot(&self.fit.horizontal_per_constant);
        design.xy().dot(&(self.fit.horizontal_covariance * design.xy()))
            + design.z.powi(2) * self.motion.air_variance
            + per_constant.powi(2) * self.motion.constant_variance
            - 2.0 * design.z * per_constant * self.motion.covariance
    }

    /// The variance of the real wind about the mean: what the gates' own errors do not explain of their scatter.
    fn gust_variance(&self) -> f64 {
        let LayerFit { scatter, error_variance, .. } = self.fit;
        (scatter - OWN_ERRORS * error_variance).max(GUST_SHARE * scatter).max(LEAST_GUST.powi(2))
    }
}

/// The mean wind of one sweep.
pub(crate) struct MeanWind {
    is_fixed: bool,
    /// The layers from the lowest up, for each interval of time. A moving beam has interval 0 alone.
    profiles: BTreeMap<i64, Vec<Layer>>,
    /// A ring's scatter may be this large, m/s. It is 0 where there are no rings.
    most_scatter: f64,
}

impl MeanWind {
    /// Fits the dealiased `estimates` of `sweep`.
    pub fn fit(volume: &Volume, sweep: &Sweep, estimates: &[Estimate]) -> Self {
        let is_fixed = sweep.mode.is_fixed();
        let mut samples = samples(volume, sweep, estimates);
        samples.sort_by(|a, b| a.time.total_cmp(&b.time));
        let mut intervals: Vec<i64> =
            sweep.rays.clone().map(|ray| interval(is_fixed, volume.geometry.time[ray])).collect();
        intervals.dedup();
        let profile = |interval: i64| {
            let middle = (interval as f64 + 0.5) * PROFILE_INTERVAL;
            let before = |time: f64| samples.partition_point(|sample| sample.time < time);
            let within = if is_fixed {
                before(middle - PROFILE_REACH)..before(middle + PROFILE_REACH)
            } else {
                0..samples.len()
            };
            (interval, fit_profile(&samples[within], sweep.mode))
        };
        let has_rings = matches!(sweep.mode, SweepMode::Ppi | SweepMode::Sector);
        Self {
            is_fixed,
            profiles: intervals.into_par_iter().map(profile).collect(),
            most_scatter: if has_rings { MOST_SCATTER * volume.widest_axis.nyquist() } else { 0.0 },
        }
    }

    /// The mean wind at each gate of `ray`, where its layer is one of rain.
    pub fn along<'a>(&'a self, volume: &'a Volume, ray: usize) -> impl Fn(usize) -> Option<MeanWindAt> + 'a {
        let layers = self.layers_at(volume.geometry.time[ray]);
        let direction = volume.direction(ray);
        move |gate| {
            let (layer, mean) = interpolate(layers, volume.height(ray, gate), direction)?;
            Some(MeanWindAt { mean: mean as f32, variance: layer.variance(direction) as f32 })
        }
    }

    /// Lets the gamma fits of `sweep` learn from the VAD, where there is one: a Kalman update by a second estimate
    /// of each gate's wind, which counts for as much as the gusts allow.
    pub fn update_with_vad(&self, volume: &Volume, sweep: &Sweep, estimates: &mut [Estimate]) {
        estimates.par_chunks_mut(volume.geometry.gates()).zip(sweep.rays.clone()).for_each(
            |(estimates, ray)| {
                let layers = self.layers_at(volume.geometry.time[ray]);
                let direction = volume.direction(ray);
                for (gate, estimate) in
                    estimates.iter_mut().enumerate().filter(|(_, estimate)| is_rain(estimate))
                {
                    let found = interpolate(layers, volume.height(ray, gate), direction);
                    let Some((layer, vad_wind)) = found.filter(|(layer, _)| self.is_vad(layer)) else {
                        continue;
                    };
                    let wind = estimate.marginals[Quantity::Wind];
                    let innovation = vad_wind as f32 - wind.mean;
                    // Gusts have Student's t, so that a large departure is believed to be a real draught.
                    let usual = (layer.gust_variance() + layer.variance(direction)) as f32;
                    let square = innovation * innovation / (usual + wind.variance);
                    let vad_variance =
                        usual * (student::SHAPE_FREEDOM + square) / (student::SHAPE_FREEDOM + 1.0);
                    estimate.marginals.update_with_wind(innovation, vad_variance);
                }
            },
        );
    }

    /// The VAD profile, for sweep number `sweep`.
    pub fn levels(&self, sweep: usize) -> impl Iterator<Item = WindLevel> {
        self.profiles.values().flatten().filter(|layer| self.is_vad(layer)).map(move |layer| {
            let per_constant = layer.fit.horizontal_per_constant;
            let variances = layer.fit.horizontal_covariance.diagonal()
                + per_constant.component_mul(&per_constant) * layer.motion.constant_variance;
            WindLevel {
                sweep,
                height: layer.fit.height,
                eastward: layer.horizontal().x,
                northward: layer.horizontal().y,
                eastward_sd: variances.x.sqrt(),
                northward_sd: variances.y.sqrt(),
                mean_radial_wind: if layer.fit.is_rain {
                    layer.fit.sine * layer.motion.air
                } else {
                    f64::NAN
                },
                scatter: layer.gust_variance().sqrt(),
            }
        })
    }

    /// The constant of every layer of rain.
    pub fn constants(&self) -> impl Iterator<Item = Constant> {
        self.profiles.values().flatten().filter(|layer| layer.fit.is_rain).map(|layer| layer.constant)
    }

    fn is_vad(&self, layer: &Layer) -> bool {
        layer.fit.is_ring && layer.fit.scatter.sqrt() < self.most_scatter
    }

    fn layers_at(&self, time: f64) -> &[Layer] {
        self.profiles.get(&interval(self.is_fixed, time)).map_or(&[], Vec::as_slice)
    }
}

fn interval(is_fixed: bool, time: f64) -> i64 {
    if is_fixed { (time / PROFILE_INTERVAL).floor() as i64 } else { 0 }
}

fn is_rain(estimate: &Estimate) -> bool {
    estimate.is_retrieved() && !estimate.has_any(&[Flag::Snow, Flag::MeltingLayer])
}

/// The layer of rain nearest to `height`, and the mean wind there along `direction`.
fn interpolate(layers: &[Layer], height: f64, direction: Direction) -> Option<(&Layer, f64)> {
    let upper =
        layers.partition_point(|layer| layer.fit.height < height).max(1).min(layers.len().checked_sub(1)?);
    let below = &layers[upper.saturating_sub(1)];
    let above = &layers[upper];
    let span = above.fit.height - below.fit.height;
    // The shear goes on for at most one span beyond the last layer.
    let upward = if span > 0.0 { ((height - below.fit.height) / span).clamp(-1.0, 2.0) } else { 0.0 };
    let nearest = if upward < 0.5 { below } else { above };
    let is_alike = below.fit.is_rain == above.fit.is_rain;
    let horizontal =
        if is_alike { below.horizontal().lerp(&above.horizontal(), upward) } else { nearest.horizontal() };
    let is_near = (height - nearest.fit.height).abs() < CONSTANT_DEPTH;
    (nearest.fit.is_rain && is_near)
        .then(|| (nearest, layer::design(direction).dot(&horizontal.push(nearest.motion.air))))
}

fn samples(volume: &Volume, sweep: &Sweep, estimates: &[Estimate]) -> Vec<WindSample> {
    let geometry = &volume.geometry;
    let mut samples = Vec::new();
    for (estimates, ray) in estimates.chunks_exact(geometry.gates()).zip(sweep.rays.clone()) {
        let direction = volume.direction(ray);
        let is_usable = |estimate: &Estimate| {
            provisional::is_trusted(estimate) && !(is_rain(estimate) && estimate.has_any(&[Flag::PoorFit]))
        };
        for (gate, estimate) in estimates.iter().enumerate().filter(|(_, estimate)| is_usable(estimate)) {
            let patch = match sweep.mode {
                mode if mode.is_fixed() => geometry.time[ray] / PATCH_DURATION,
                SweepMode::Rhi => {
                    ground_distance(geometry.range[gate], geometry.elevation[ray]) / PATCH_LENGTH
                }
                _ => geometry.azimuth[ray] / PATCH_AZIMUTH,
            };
            samples.push(WindSample {
                time: geometry.time[ray],
                height: volume.height(ray, gate),
                direction,
                wind: provisional::wind(estimate, direction.up).into(),
                variance: estimate.marginals[Quantity::Wind].variance.into(),
                fall: estimate.marginals[Quantity::Fall].mean.into(),
                patch: patch.floor() as i64,
                ray,
                is_rain: is_rain(estimate),
            });
        }
    }
    samples
}

/// The layers of `samples`, from the lowest up.
fn fit_profile(samples: &[WindSample], mode: SweepMode) -> Vec<Layer> {
    let lowest = samples.iter().map(|sample| sample.height).fold(f64::MAX, f64::min);
    let mut by_height = BTreeMap::<i64, Vec<WindSample>>::new();
    for sample in samples {
        by_height.entry(((sample.height - lowest) / LAYER_DEPTH) as i64).or_default().push(*sample);
    }
    let fits: Vec<LayerFit> = by_height.values().filter_map(|samples| LayerFit::new(samples)).collect();
    fits.iter().map(|fit| share_out_constant(*fit, &fits, mode)).collect()
}

/// Completes the `fit` of one of `all` layers with the constant of those round it.
fn share_out_constant(fit: LayerFit, all: &[LayerFit], mode: SweepMode) -> Layer {
    let mut total = 0.0;
    let mut information = 0.0;
    let mut weighted_constant = 0.0;
    let mut offsets = 0.0;
    // The constant jumps at the melting layer, and snow's is not known at all.
    for other in all.iter().filter(|other| other.height == fit.height || (other.is_rain && fit.is_rain)) {
        let offset = other.height - fit.height;
        let weight = (-0.5 * (offset / CONSTANT_DEPTH).powi(2)).exp();
        total += weight;
        information += weight * other.information;
        weighted_constant += weight * other.weighted_constant;
        offsets += weight * offset.abs();
    }
    // Layers spread evenly over a depth lie on average a third of it from one of them.
    let independent_layers = 1.0 + 3.0 * offsets / total / PATCH_DEPTH;
    information *= independent_layers / total;
    weighted_constant *= independent_layers / total;

    // Divergence adds half of it, times the radius, to the radial wind all round a ring.
    let cotangent_squared = if mode.is_fixed() { 0.0 } else { fit.sine.powi(-2) - 1.0 };
    let of_divergence = 0.5 * DIVERGENCE * fit.height * cotangent_squared;
    let common_share = COMMON_SHARE + LOW_BEAM_SHARE * (1.0 - fit.sine.abs());
    let of_rain = (common_share / fit.sine).powi(2) * fit.error_variance;
    let expectation = Expectation {
        is_fixed: mode.is_fixed(),
        air_variance: MEAN_DRAUGHT.powi(2) + of_divergence.powi(2),
        error_variance: if fit.is_rain { of_rain } else { SNOW_FALL_ERROR.powi(2) },
    };
    let constant = Constant {
        value: weighted_constant / information,
        sd: information.sqrt().recip(),
        usual_sd: expectation.usual_sd(information),
        fall: fit.fall,
        sine: fit.sine,
        gates: fit.count,
    };
    Layer { fit, motion: SharedMotion::new(information, weighted_constant, expectation), constant }
}
