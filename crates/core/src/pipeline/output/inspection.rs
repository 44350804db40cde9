//! One gate's pool and fit, laid open.

use num_complex::Complex32;

use crate::estimate::Quantity;
use crate::estimate::gamma::Fitter;
use crate::estimate::whittle::{self, Whittle};
use crate::model::Nodes;
use crate::model::Shape;
use crate::physics::{ATLAS_DEFICIT, ATLAS_LIMIT};
use crate::pipeline::fitting::anchor::Anchor;
use crate::pipeline::fitting::worker::{Fitted, Worker};
use crate::pipeline::plan::Plan;
use crate::pipeline::pooling::neighbours::{Member, NearRay};
use crate::pipeline::pooling::pool::range_factor;
use crate::scan::Samples;
use crate::{Error, Field, Flag, Result};

/// Points along each side of the likelihood slice.
const SLICE_POINTS: usize = 101;
/// The slice spans these shapes,
const LEAST_ETA: f64 = -2.0;
const MOST_ETA: f64 = 13.0;
/// and these multiples of 1 / rho in slope, which hold the ridge with room to spare.
const LEAST_ORDER: f64 = 3.0;
const MOST_ORDER: f64 = 24.0;
/// A bin is shown as retained if it has this much weight.
const RETAINED: f32 = 0.05;

/// One pooled fit, laid open.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Inspection {
    /// The product's values at the gate.
    pub values: Vec<(Field, f32)>,
    /// The product's quality flags at the gate.
    pub quality: u16,
    /// The (ray, gate) of each member of the pool.
    pub members: Vec<(usize, usize)>,
    /// Bin centres, m/s, increasing.
    pub velocity: Vec<f64>,
    /// The pooled periodograms, linear, noise included, summing over the bins to the power. NaN where masked.
    pub spectra: Vec<Vec<f64>>,
    /// Their mean.
    pub mean: Vec<f64>,
    /// The fitted spectrum, noise included.
    pub fit: Vec<f64>,
    /// The noise in one bin.
    pub noise: f64,
    /// Whether each bin entered the likelihood.
    pub retained: Vec<bool>,
    /// The gamma likelihood around the fit, at the fitted wind.
    pub slice: LikelihoodSlice,
    /// Every gate of the same ray.
    pub ray: Vec<GateSpectrum>,
    /// What the user should know about this run.
    pub warnings: Vec<String>,
}

/// One gate's own spectrum, and what was retrieved from it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct GateSpectrum {
    /// Above the antenna, m.
    pub height: f64,
    /// From the antenna, m.
    pub range: f64,
    /// The velocity of the first bin, m/s.
    pub first_velocity: f64,
    /// The width of a bin, m/s. The bins go once round the Nyquist circle.
    pub step: f64,
    /// Each bin's reflectivity per m/s in dB, noise included. NaN where masked.
    pub density: Vec<f64>,
    /// The mean Doppler velocity, m/s.
    pub velocity: f64,
    /// The radial wind, m/s. NaN where it is flagged.
    pub wind: f64,
    /// Its standard deviation.
    pub wind_sd: f64,
    /// Whether the gate is good rain.
    pub is_good: bool,
}

/// The spectra of the gates of the plan of `anchor`, along its ray and without the product's values.
pub(crate) fn along_ray(anchor: &Anchor) -> Vec<GateSpectrum> {
    let Anchor { plan, near, own, .. } = *anchor;
    let axis = plan.axis;
    let spectra = near[own].ray.spectra.chunks_exact(axis.padded());
    let of_gate = |(spectrum, unit): (&[f32], &f64)| {
        let per_velocity = |power: &f32| unit + 10.0 * (f64::from(*power) / (2.0 * axis.nyquist())).log10();
        GateSpectrum {
            first_velocity: axis.origin,
            step: axis.step(),
            density: spectrum[..axis.bins].iter().map(per_velocity).collect(),
            ..GateSpectrum::default()
        }
    };
    spectra.zip(&plan.front.unit_reflectivity).map(of_gate).collect()
}

/// Log-likelihood over the plane of gamma shape and slope.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct LikelihoodSlice {
    /// Evenly spaced shapes.
    pub eta: Vec<f64>,
    /// Evenly spaced slopes, 1/mm.
    pub lambda: Vec<f64>,
    /// Log-likelihood minus its maximum, of shape (lambda, eta).
    pub relative: Vec<f64>,
    /// The fitted (eta, lambda).
    pub fitted: (f64, f64),
}

/// The pool and the fit of `anchor`, without the product's values.
pub(crate) fn of(anchor: Anchor, worker: &mut Worker) -> Result<Inspection> {
    let Anchor { plan, near, .. } = anchor;
    let fitted = worker.fit(&anchor).map_err(|empty| {
        let reasons: Vec<_> =
            Flag::ALL.iter().filter(|flag| empty.has_any(&[**flag])).map(|flag| flag.meaning()).collect();
        Error::Data(format!(
            "ray {}, gate {} has no fit: {}; choose another gate",
            anchor.ray(),
            plan.gates.start + anchor.gate,
            reasons.join(", and ")
        ))
    })?;

    // From bin order to increasing velocity, and from the pool's units to the input's.
    let axis = plan.axis;
    let first = if matches!(plan.scan.samples, Samples::Iq(_)) { axis.bins.div_ceil(2) } else { 0 };
    let order = || (first..first + axis.bins).map(|bin| bin % axis.bins);
    let unit = plan.front.unit / axis.bins as f64;
    let pooled = fitted.pooled;
    let scale = unit * fitted.summary.unit;
    let shown = |power: f32| if power > 0.0 { f64::from(power) } else { f64::NAN };
    let lowest = axis.origin - if first > 0 { (axis.bins - first) as f64 * axis.step() } else { 0.0 };
    let mut inspection = Inspection {
        velocity: (0..axis.bins).map(|bin| lowest + bin as f64 * axis.step()).collect(),
        mean: order().map(|bin| scale * shown(pooled.power[bin])).collect(),
        fit: order().map(|bin| scale * f64::from(fitted.signal[bin] + pooled.background(bin))).collect(),
        noise: scale * fitted.summary.noise,
        retained: order().map(|bin| pooled.weight[bin] > RETAINED).collect(),
        slice: slice(&anchor, &fitted),
        ..Inspection::default()
    };
    worker.members.sort_unstable();
    for &member in &worker.members {
        let scale = unit * range_factor(plan, member.gate, anchor.gate);
        inspection.members.push((near[member.slot].index, plan.gates.start + member.gate));
        for spectrum in periodograms(plan, near, member)? {
            inspection.spectra.push(order().map(|bin| scale * shown(spectrum[bin])).collect());
        }
    }
    Ok(inspection)
}

/// Each periodogram of one member, or its averaged spectrum where the input holds nothing finer.
fn periodograms(plan: &Plan, near: &[NearRay], Member { slot, gate }: Member) -> Result<Vec<Vec<f32>>> {
    let NearRay { index, ray, .. } = near[slot];
    let Samples::Iq(iq) = &plan.scan.samples else {
        return Ok(vec![ray.spectra[gate * plan.axis.padded()..][..plan.axis.bins].to_vec()]);
    };
    let mut pulses = vec![Complex32::ZERO; plan.scan.geometry.gates() * iq.pulses];
    plan.front.read(iq, index, &mut pulses)?;
    Ok(plan.front.periodograms(
        &pulses[gate * iq.pulses..][..iq.pulses],
        plan.axis.bins,
        ray.gates[gate].clutter.order,
    ))
}

/// The periodogram likelihood of gamma drops at the gate's fitted wind.
fn slice(anchor: &Anchor, fitted: &Fitted) -> LikelihoodSlice {
    let plan = anchor.plan;
    let nodes = Nodes::new(plan.axis, anchor.beam.scale().abs(), plan.settings.scattering);
    let problem = anchor.gamma_problem(&nodes, &fitted.summary);
    let mut fitter = Fitter::default();
    let mut objective = Whittle { pool: &fitted.pooled, scratch: &mut whittle::Scratch::default() };
    let mean = |quantity: Quantity| f64::from(fitted.fit.marginals[quantity].mean);
    let wind = [Quantity::Wind, Quantity::WindWidth].map(mean);
    let axis = |first: f64, last: f64| -> Vec<f64> {
        (0..SLICE_POINTS)
            .map(|point| first + (last - first) * point as f64 / (SLICE_POINTS - 1) as f64)
            .collect()
    };
    let rho = ridge_diameter(mean(Quantity::Fall) / problem.beam.density);
    let etas = axis(LEAST_ETA, MOST_ETA);
    let lambdas = axis(LEAST_ORDER / rho, MOST_ORDER / rho);
    let mut values = Vec::new();
    for &lambda in &lambdas {
        for &eta in &etas {
            let value =
                fitter.score_shape(&problem, &mut objective, Shape::of(eta, lambda), wind, fitted.fit.power);
            values.push(value.unwrap_or(f64::NAN));
        }
    }
    let highest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let best = values.iter().position(|&value| value == highest).unwrap_or_default();
    // The posterior has no gamma shape of its own, so the best one at its wind is marked.
    let best = (etas[best % SLICE_POINTS], lambdas[best / SLICE_POINTS]);
    LikelihoodSlice {
        relative: values.iter().map(|value| value - highest).collect(),
        eta: etas,
        lambda: lambdas,
        fitted: fitted.fit.shape.map_or(best, |shape| (shape.eta(), shape.lambda())),
    }
}

/// Roughly the rho in mm, along which the ridge runs as (eta + 7) / lambda, of rain with this V_T at sea level.
fn ridge_diameter(fall_velocity: f64) -> f64 {
    /// The fall law's rate in 1/mm, lowered a little for the spread of the drops.
    const RATE: f64 = 0.55;
    /// These keep it between 0.3 and 7 mm.
    const LEAST_DEFICIT: f64 = 0.02;
    const SMALLEST: f64 = 0.3;
    (-((ATLAS_LIMIT - fall_velocity) / ATLAS_DEFICIT).max(LEAST_DEFICIT).ln() / RATE).max(SMALLEST)
}
