//! The mean wind of a sweep against height, fitted to its gates' winds. It gives the product's wind profile, shows a
//! reversed sign, and informs the gamma fits.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::layer::{self, CONSTANT, EASTWARD, Layer, NORTHWARD, SHEARING, STRETCHING, WindSample};
use super::provisional;
use crate::estimate::{Quantity, student};
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::learning::{USUAL_DIVERGENCE, USUAL_LIFT};
use crate::pipeline::setup::volume::{STEEP, Volume};
use crate::scan::{Sweep, SweepMode, ground_distance};
use crate::{EchoType, Flag, WindLevel};

/// The least depth of a layer, m.
const LAYER_DEPTH: f64 = 75.0;
/// A fixed beam has a profile for about each this many seconds.
const PROFILE_DURATION: f64 = 1800.0;
/// The standard deviation of each part of deformation before it is fitted, 1/s: round a ring, which shows it, and between a
/// profiler's beams, which do not.
const ANY_DEFORMATION: f64 = 2e-3;
const USUAL_DEFORMATION: f64 = 2.0 * USUAL_DIVERGENCE;
/// Gusts are independent over this many seconds of a fixed beam, and this many m across a moving one,
const PATCH_DURATION: f64 = 100.0;
const PATCH_LENGTH: f64 = 400.0;
/// but round a ring over no less and no more than this, degrees.
const NARROWEST_PATCH: f64 = 10.0;
const WIDEST_PATCH: f64 = 30.0;
/// The error of the wind that all gates of a layer share, as a share of each gate's standard deviation.
const COMMON_SHARE: f64 = 0.6;
/// The error that the spectra alone usually leave in a layer's mean V_T at the zenith, m/s. A lower beam has more.
const USUAL_FALL_ERROR: f64 = 0.25;
/// Gusts are taken to be at least this strong, m/s, and to hold at least this share of the scatter's variance.
const LEAST_GUST: f64 = 0.1;
const GUST_SHARE: f64 = 0.3;
/// The share of the gates' stated error variance that is taken out of their scatter to leave the gusts.
/// The rest is common to them.
const OWN_ERRORS: f64 = 1.0 - COMMON_SHARE * COMMON_SHARE;
/// A ring follows no one wind if it scatters by more than this share of the Nyquist velocity.
const MOST_SCATTER: f64 = 0.25;

/// The vertical motion that the winds of one layer of rain call for.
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

impl Layer {
    /// The variance of the real wind about the mean: what the gates' own errors do not explain of their scatter.
    fn gust_variance(&self) -> f64 {
        (self.scatter - OWN_ERRORS * self.error_variance)
            .max(GUST_SHARE * self.scatter)
            .max(LEAST_GUST.powi(2))
    }

    /// The variance of the constant that usual air gives, and that which the shared error of V_T gives, m^2/s^2.
    fn usual_constant(&self) -> (f64, f64) {
        let of_air = USUAL_LIFT.powi(2) + (USUAL_DIVERGENCE * self.per_divergence / self.sine).powi(2);
        (of_air, (COMMON_SHARE / self.sine).powi(2) * self.error_variance)
    }

    fn level(&self, sweep: usize) -> WindLevel {
        let constant = if self.is_rain { self.parameters[CONSTANT] } else { f64::NAN };
        // One ring cannot tell divergence from vertical motion, which by continuity grows with it. Steep beams see only that.
        let per_constant = if self.sine < STEEP { self.sine / self.per_divergence } else { f64::NAN };
        let divergence = constant * per_constant;
        let lift_variance = USUAL_LIFT.powi(2) + (divergence * self.height).powi(2);
        let constant_variance = self.sd(CONSTANT).powi(2) + self.usual_constant().1 + lift_variance;
        WindLevel {
            sweep,
            time: self.time.round(),
            height: self.height,
            eastward: self.parameters[EASTWARD],
            northward: self.parameters[NORTHWARD],
            eastward_sd: self.sd(EASTWARD),
            northward_sd: self.sd(NORTHWARD),
            mean_radial_wind: self.sine * constant,
            scatter: self.gust_variance().sqrt(),
            divergence,
            divergence_sd: constant_variance.sqrt() * per_constant.abs(),
            stretching_deformation: self.parameters[STRETCHING],
            stretching_deformation_sd: self.sd(STRETCHING),
            shearing_deformation: self.parameters[SHEARING],
            shearing_deformation_sd: self.sd(SHEARING),
        }
    }
}

/// The mean wind of one sweep.
pub(crate) struct Vad {
    /// From the lowest up, and for a fixed beam profile after profile.
    layers: Vec<Layer>,
    /// A ring's scatter may be this large, m/s. It is 0 where there are no rings.
    most_scatter: f64,
}

impl Vad {
    /// Fits each sweep of the dealiased `estimates`.
    pub fn of_sweeps(volume: &Volume, estimates: &[Estimate]) -> Vec<Self> {
        volume.sweeps.par_iter().map(|sweep| Self::fit(volume, sweep, estimates)).collect()
    }

    fn fit(volume: &Volume, sweep: &Sweep, estimates: &[Estimate]) -> Self {
        let time = &volume.geometry.time;
        let samples = samples(volume, sweep, estimates);
        let lowest = samples.iter().map(|sample| sample.height).fold(f64::MAX, f64::min);
        let duration =
            if sweep.mode.is_fixed() { time[sweep.rays.end - 1] - time[sweep.rays.start] } else { 0.0 };
        let profiles = (duration / PROFILE_DURATION).round();
        let is_cycle = sweep.mode.is_fixed() && volume.geometry.cycle(sweep.rays.clone()).is_some();
        let mut by_layer = BTreeMap::<_, Vec<WindSample>>::new();
        for sample in samples {
            let profile =
                (profiles * (time[sample.ray] - time[sweep.rays.start]) / duration).min(profiles - 1.0);
            // The beams of a cycle share their gates, although a slant one's lie a little lower.
            let layer = if is_cycle { sample.gate as f64 } else { (sample.height - lowest) / LAYER_DEPTH };
            by_layer.entry([profile, layer].map(|at| at as usize)).or_default().push(sample);
        }
        let has_rings = matches!(sweep.mode, SweepMode::Ppi | SweepMode::Sector) || is_cycle;
        let deformation = if is_cycle { USUAL_DEFORMATION } else { ANY_DEFORMATION };
        Self {
            layers: by_layer.par_iter().filter_map(|(_, samples)| Layer::fit(samples, deformation)).collect(),
            most_scatter: if has_rings { MOST_SCATTER * volume.widest_axis.nyquist() } else { 0.0 },
        }
    }

    /// Lets the gamma fits of `sweep` learn from the VAD, where there is one: a Kalman update by a second estimate
    /// of each gate's wind, which counts for as much as the gusts allow.
    pub fn update(&self, volume: &Volume, sweep: &Sweep, estimates: &mut [Estimate]) {
        let update_ray = |(estimates, ray): (&mut [Estimate], usize)| {
            for (gate, estimate) in
                estimates.iter_mut().enumerate().filter(|(_, estimate)| estimate.echo == EchoType::Rain)
            {
                let Some((vad_wind, usual)) = self.wind_at(volume, ray, gate) else { continue };
                let wind = estimate.marginals[Quantity::Wind];
                let innovation = vad_wind - wind.mean;
                // Gusts have Student's t, so that a large departure is believed to be a real draught.
                let square = innovation * innovation / (usual + wind.variance);
                let vad_variance = usual * (student::SHAPE_FREEDOM + square) / (student::SHAPE_FREEDOM + 1.0);
                let mut with_wind = [f32::NAN; Quantity::COUNT];
                for (quantity, value) in Value::WITH_WIND {
                    with_wind[quantity as usize] = estimate[value];
                }
                estimate.marginals.update_with_wind(with_wind, innovation, vad_variance);
            }
        };
        estimates.par_chunks_mut(volume.geometry.gates()).zip(sweep.rays.clone()).for_each(update_ray);
    }

    /// The mean radial wind at a gate and the variance of the gate's own about it, if its layer is a ring of rain.
    fn wind_at(&self, volume: &Volume, ray: usize, gate: usize) -> Option<(f32, f32)> {
        let height = volume.height(ray, gate);
        let upper = self
            .layers
            .partition_point(|layer| layer.height < height)
            .max(1)
            .min(self.layers.len().checked_sub(1)?);
        let below = &self.layers[upper.saturating_sub(1)];
        let above = &self.layers[upper];
        let span = above.height - below.height;
        // The shear goes on for at most one span beyond the last layer.
        let upward = if span > 0.0 { ((height - below.height) / span).clamp(-1.0, 2.0) } else { 0.0 };
        let layer = Some(if upward < 0.5 { below } else { above })
            .filter(|layer| layer.is_rain && self.is_ring(layer))?;
        let mut parameters = if below.is_rain == above.is_rain {
            below.parameters.lerp(&above.parameters, upward)
        } else {
            layer.parameters
        };
        // The constant is shared out between the air and an error of V_T.
        let (of_air, of_error) = layer.usual_constant();
        let air_share = of_air / (of_air + of_error);
        parameters[CONSTANT] *= air_share;
        let design = layer::design(&volume.linear_wind(ray, gate));
        let of_fit = design.dot(&(layer.covariance * design)) + layer.sine.powi(2) * air_share * of_error;
        Some((design.dot(&parameters) as f32, (layer.gust_variance() + of_fit) as f32))
    }

    /// The wind profile, for sweep number `sweep`.
    pub fn levels(&self, sweep: usize) -> impl Iterator<Item = WindLevel> {
        self.layers.iter().filter(|layer| self.is_ring(layer)).map(move |layer| layer.level(sweep))
    }

    /// The constant of every layer of rain.
    pub fn constants(&self) -> impl Iterator<Item = Constant> {
        self.layers.iter().filter(|layer| layer.is_rain).map(|layer| {
            let (of_air, _) = layer.usual_constant();
            let of_error = (USUAL_FALL_ERROR / layer.sine).powi(2);
            Constant {
                value: layer.parameters[CONSTANT],
                sd: layer.sd(CONSTANT),
                usual_sd: (layer.sd(CONSTANT).powi(2) + of_air + of_error).sqrt(),
                fall: layer.fall,
                sine: layer.sine,
                gates: layer.count,
            }
        })
    }

    fn is_ring(&self, layer: &Layer) -> bool {
        layer.is_ring && layer.scatter.sqrt() < self.most_scatter
    }
}

/// The usable gates of `sweep`, among the `estimates` of the whole `volume`.
fn samples(volume: &Volume, sweep: &Sweep, estimates: &[Estimate]) -> Vec<WindSample> {
    let geometry = &volume.geometry;
    let is_usable = |estimate: &Estimate| {
        provisional::is_trusted(estimate)
            && (estimate.echo != EchoType::Rain
                || (estimate.has_drops() && !estimate.has_any(&[Flag::PoorFit])))
    };
    let mut samples = Vec::new();
    for ray in sweep.rays.clone() {
        let estimates = &estimates[ray * geometry.gates()..][..geometry.gates()];
        for (gate, estimate) in estimates.iter().enumerate().filter(|(_, estimate)| is_usable(estimate)) {
            let distance = ground_distance(geometry.range[gate], geometry.elevation[ray]);
            let patch = match sweep.mode {
                mode if mode.is_fixed() => geometry.time[ray] / PATCH_DURATION,
                SweepMode::Rhi => distance / PATCH_LENGTH,
                _ => {
                    geometry.azimuth[ray]
                        / (PATCH_LENGTH / distance).to_degrees().clamp(NARROWEST_PATCH, WIDEST_PATCH)
                }
            };
            let linear_wind = volume.linear_wind(ray, gate);
            samples.push(WindSample {
                height: volume.height(ray, gate),
                linear_wind,
                wind: provisional::wind(estimate, linear_wind.direction.z).into(),
                variance: estimate.marginals[Quantity::Wind].variance.into(),
                fall: estimate.marginals[Quantity::Fall].mean.into(),
                patch: patch.floor() as i64,
                ray,
                gate,
                time: geometry.time[ray],
                is_rain: estimate.echo == EchoType::Rain,
            });
        }
    }
    samples
}
