//! Stage 7: the loss on the way to each gate and back: in the radome, in the gases and in the rain. This is section 5 of
//! docs/theory.md.
//!
//! Each `ray` is summed inward from its far end. Its `profile`, along the fall `streaks`, says what the loss there is, and
//! all rays together give the `calibration`. `solve` joins those. It is done twice: for the survey with a power `law`, so
//! that the rain is learnt at about its true reflectivity, and then with the drops that were retrieved.

mod calibration;
mod correct;
pub(super) mod law;
mod profile;
mod ray;
mod solve;
mod streaks;

use rayon::prelude::*;

pub(super) use self::correct::correct;
use self::law::PowerLaw;
use self::ray::{Content, GateRain, RayPath};
use self::solve::RayLoss;
use super::estimate::{Estimate, Value};
use super::setup::volume::Volume;
use crate::estimate::Quantity;
use crate::physics::LN_PER_DB;
use crate::{EchoType, Flag};

/// The variance of ln k about the power law, over the kinds of rain.
const LAW_VARIANCE: f64 = 0.16;

/// What gives each gate's attenuation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Drops {
    ByPowerLaw,
    Retrieved,
}

/// The solved paths of a volume.
struct Paths<'a> {
    volume: &'a Volume<'a>,
    law: PowerLaw,
    /// Between the gates, km.
    edges: Vec<f64>,
    /// `None` for a ray without rain, and where no loss is corrected.
    rains: Vec<Option<RayPath>>,
    losses: Vec<RayLoss>,
}

/// What the air does to the echo of one gate, dB.
#[derive(Clone, Copy)]
struct AirEffect {
    /// Two-way, on the way to it.
    gas_loss: f64,
    /// By how much its drops are warmer than the dictionary's, K.
    warmth: f64,
}

/// The loss of one gate.
#[derive(Clone, Copy)]
struct GateLoss {
    /// By the radome and the rain, with what the error of the drops' ln k feigns.
    whole: Loss,
    /// By the rain alone.
    rain: Loss,
}

/// dB.
#[derive(Clone, Copy)]
struct Loss {
    median: f64,
    variance: f64,
}

impl Loss {
    fn of_quantiles([lower, median, upper]: [f64; 3]) -> Self {
        Self { median, variance: 0.5 * ((median - lower).powi(2) + (upper - median).powi(2)) }
    }
}

/// The loss in dB of each of the surveyed gates of `volume`. Flags those that reach a bound which the user has set.
pub(super) fn of_survey(volume: &Volume, estimates: &mut [Estimate]) -> Vec<f32> {
    let paths = Paths::solve(volume, estimates, Drops::ByPowerLaw);
    let bound = volume.settings.attenuation_bound();
    let of_ray = |(ray, estimates): (usize, &mut [Estimate])| -> Vec<f32> {
        let gates = paths.gate_losses(ray).into_iter().zip(paths.air_effects(ray)).zip(estimates);
        let of_gate = |((loss, air), estimate): ((GateLoss, AirEffect), &mut Estimate)| {
            let total = loss.whole.median + air.gas_loss;
            estimate.flag(Flag::Attenuation, bound > 0.0 && total >= bound);
            total.clamp(-bound, bound) as f32
        };
        gates.map(of_gate).collect()
    };
    estimates.par_chunks_mut(volume.geometry.gates()).enumerate().flat_map_iter(of_ray).collect()
}

impl<'a> Paths<'a> {
    fn solve(volume: &'a Volume, estimates: &[Estimate], drops: Drops) -> Self {
        let law = PowerLaw::new(volume.settings.scattering);
        let mut paths =
            Self { volume, law, edges: edges(&volume.geometry.range), rains: Vec::new(), losses: Vec::new() };
        let is_corrected = volume.settings.attenuation_bound() > 0.0;
        let rays = estimates.par_chunks(volume.geometry.gates()).enumerate();
        paths.rains = rays
            .map(|(ray, estimates)| is_corrected.then(|| paths.rain_along(ray, estimates, drops))?)
            .collect();
        paths.losses = solve::solve(volume, &paths.rains, paths.law.rate_per_attenuation);
        paths
    }

    fn rain_along(&self, ray: usize, estimates: &[Estimate], drops: Drops) -> Option<RayPath> {
        let content = |(estimate, air): (&Estimate, AirEffect)| {
            if estimate.echo.is_dry(estimate.flags)
                || matches!(estimate.echo, EchoType::Ice | EchoType::Melting)
            {
                return Content::Clear;
            }
            let retrieved = estimate.marginals[Quantity::LnAttenuation];
            let (ln_attenuation, variance) = match drops {
                Drops::ByPowerLaw => (
                    self.law.ln_attenuation(f64::from(estimate[Value::Reflectivity]) + air.gas_loss),
                    LAW_VARIANCE,
                ),
                Drops::Retrieved => {
                    let reflectivity = air.gas_loss - self.law.reflectivity_per_kelvin * air.warmth;
                    let shift = LN_PER_DB * reflectivity + self.law.ln_attenuation_per_kelvin * air.warmth;
                    (f64::from(retrieved.mean) + shift, retrieved.variance.into())
                }
            };
            let ln_diameter = f64::from(estimate.marginals[Quantity::MeanDiameter].mean).ln();
            let is_known = (ln_attenuation + variance).is_finite();
            if !is_known
                || estimate.echo != EchoType::Rain
                || estimate.has_any(&[Flag::NearField, Flag::FitFailed])
            {
                return Content::Hidden;
            }
            let is_sound = ln_diameter.is_finite() && !estimate.has_any(&[Flag::WeakSignal, Flag::PoorFit]);
            Content::Rain(GateRain { ln_attenuation, variance, ln_diameter, is_sound })
        };
        let contents: Vec<Content> = estimates.iter().zip(self.air_effects(ray)).map(content).collect();
        let exponent = if drops == Drops::Retrieved { 1.0 } else { self.law.exponent() };
        RayPath::new(&contents, &self.edges, exponent)
    }

    fn air_effects(&self, ray: usize) -> impl Iterator<Item = AirEffect> {
        let Volume { geometry, settings, .. } = self.volume;
        let air_at = self.volume.air.at(geometry.time[ray]);
        let has_gases = settings.attenuation_bound() > 0.0;
        let mut gas_loss = 0.0;
        let mut last = (0.0, air_at(settings.altitude()).absorption);
        geometry.range.iter().enumerate().map(move |(gate, &range)| {
            let air = air_at(settings.altitude() + self.volume.height(ray, gate));
            let (last_range, last_absorption) = std::mem::replace(&mut last, (range, air.absorption));
            // The mean of the two ends, out and back.
            gas_loss +=
                f64::from(has_gases) * (last_absorption + air.absorption) * 1e-3 * (range - last_range);
            let follows_air = settings.temperature.is_none() && air.temperature.is_finite();
            let warmth =
                if follows_air { air.temperature.max(0.0) - settings.scattering.temperature } else { 0.0 };
            AirEffect { gas_loss, warmth }
        })
    }

    fn gate_losses(&self, ray: usize) -> Vec<GateLoss> {
        let loss = self.losses[ray];
        let Some(path) = &self.rains[ray] else {
            let whole = Loss { median: loss.antenna_loss, variance: loss.antenna_variance };
            return vec![
                GateLoss { whole, rain: Loss::of_quantiles([0.0; 3]) };
                self.volume.geometry.gates()
            ];
        };
        let solutions = loss.end_losses.map(|end_loss| path.ending_in(end_loss));
        let at_antenna = solutions.map(|solution| solution.antenna_loss());
        let losses = solutions.map(|solution| solution.losses(&self.edges));
        let of_gate = |gate: usize| GateLoss {
            whole: Loss::of_quantiles(losses.each_ref().map(|losses| losses[gate])),
            rain: Loss::of_quantiles(std::array::from_fn(|quantile| {
                losses[quantile][gate] - at_antenna[quantile]
            })),
        };
        (0..self.volume.geometry.gates()).map(of_gate).collect()
    }
}

/// The edges in km of the gates at these `ranges` in m.
fn edges(ranges: &[f64]) -> Vec<f64> {
    /// The length of a gate that has no neighbour, m.
    const LONE_GATE: f64 = 30.0;
    let last = ranges.len() - 1;
    let half =
        |near: usize| if last == 0 { 0.5 * LONE_GATE } else { 0.5 * (ranges[near + 1] - ranges[near]) };
    let inner = (0..last).map(|gate| ranges[gate] + half(gate));
    let all = std::iter::once(ranges[0] - half(0))
        .chain(inner)
        .chain([ranges[last] + half(last.saturating_sub(1))]);
    all.map(|edge| 1e-3 * edge.max(0.0)).collect()
}
