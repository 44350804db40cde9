//! One gate's pool and fit, laid open.

use std::collections::BTreeMap;

use num_complex::Complex32;

use crate::estimate::Quantity;
use crate::estimate::gamma::Fitter;
use crate::estimate::whittle::{self, Whittle};
use crate::model::Shape;
use crate::pipeline::clock::Clock;
use crate::pipeline::estimate::Value;
use crate::pipeline::fitting::stream::{Crew, Tally};
use crate::pipeline::fitting::worker::{Fitted, Site, Worker};
use crate::pipeline::pooling::neighbours::{Member, NearRay, Neighbourhood};
use crate::pipeline::pooling::pool::range_factor;
use crate::pipeline::setup::plan::{self, Plan};
use crate::scan::Samples;
use crate::{Error, Field, Flag, Options, Prior, Result, Scan};

/// Points along each side of the likelihood slice.
const SLICE_POINTS: usize = 101;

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
    /// What the user should know about this run.
    pub warnings: Vec<String>,
}

/// Log-likelihood over the plane of gamma shape and slope.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct LikelihoodSlice {
    /// Evenly spaced shapes.
    pub eta: Vec<f64>,
    /// Evenly spaced slopes, 1/mm.
    pub lambda: Vec<f64>,
    /// Log-likelihood less its maximum, of shape (lambda, eta).
    pub relative: Vec<f64>,
    /// The fitted (eta, lambda).
    pub fitted: (f64, f64),
}

/// Lays open the pool and the fit that [`retrieve`](crate::retrieve) makes at one gate.
pub fn inspect(scan: &Scan, options: &Options, prior: &Prior, ray: usize, gate: usize) -> Result<Inspection> {
    let (rays, gates) = (scan.geometry.rays(), scan.geometry.gates());
    if ray >= rays || gate >= gates {
        return Err(Error::Settings(format!(
            "there is no ray {ray}, gate {gate}: the scan has {rays} rays and {gates} gates, counted from 0"
        )));
    }
    crate::pipeline::threads(options)?.install(|| {
        // The wind profile, the attenuation and the paper's mask make a gate depend on the whole scan.
        let plan = Plan::new(scan, options, prior)?;
        let (product, estimates) =
            crate::pipeline::run(&plan, options, &Tally::default(), &mut Clock::start())?;
        let at = ray * gates + gate;

        let sweep = plan.sweeps.iter().find(|sweep| sweep.rays.contains(&ray)).unwrap_or(&plan.sweeps[0]);
        let (neighbourhood, mut loaded) = (Neighbourhood::new(&plan, sweep), BTreeMap::new());
        Crew::new().load(&plan, &neighbourhood, ray..ray + 1, &mut loaded)?;
        let near = neighbourhood.near_rays(&plan, ray, |index| &loaded[&index]);
        let attenuation = f64::from(estimates[at][Value::Attenuation]).max(0.0);
        let site = Site { gate, attenuation, ..Site::new(&plan, &neighbourhood, &near, ray) };
        let mut worker = Worker::default();
        let fitted = worker.fit(&site).map_err(|empty| {
            let reasons: Vec<_> =
                Flag::ALL.iter().filter(|flag| empty.has_any(&[**flag])).map(|flag| flag.meaning()).collect();
            Error::Data(format!(
                "ray {ray}, gate {gate} has no fit: {}; choose another gate",
                reasons.join(", and ")
            ))
        })?;

        // From bin order to increasing velocity, and from the pool's units to the input's.
        let axis = plan.axis;
        let first = if matches!(scan.samples, Samples::Iq(_)) { axis.bins.div_ceil(2) } else { 0 };
        let order = || (first..first + axis.bins).map(|bin| bin % axis.bins);
        let (unit, pooled) = (plan.front.unit / axis.bins as f64, fitted.pooled);
        let scale = unit * fitted.summary.unit;
        let shown = |power: f32| if power > 0.0 { f64::from(power) } else { f64::NAN };
        let lowest = axis.origin - if first > 0 { (axis.bins - first) as f64 * axis.step() } else { 0.0 };
        let mut inspection = Inspection {
            values: product.fields.iter().map(|(field, values)| (*field, values[at])).collect(),
            quality: product.quality[at],
            velocity: (0..axis.bins).map(|bin| lowest + bin as f64 * axis.step()).collect(),
            mean: order().map(|bin| scale * shown(pooled.power[bin])).collect(),
            fit: order()
                .map(|bin| scale * f64::from(fitted.signal[bin] + pooled.noise * pooled.response.gain()[bin]))
                .collect(),
            noise: scale * fitted.summary.noise,
            retained: order().map(|bin| pooled.weight[bin] > 0.05).collect(),
            slice: slice(&site, &fitted),
            warnings: product.warnings,
            ..Inspection::default()
        };
        worker.members.sort_unstable();
        for &member in &worker.members {
            let scale = unit * range_factor(&plan, member.1, gate);
            inspection.members.push((near[member.0].index, member.1));
            for spectrum in periodograms(&plan, &near, member)? {
                inspection.spectra.push(order().map(|bin| scale * shown(spectrum[bin])).collect());
            }
        }
        Ok(inspection)
    })
}

/// Each periodogram of one member, or its averaged spectrum where the input holds nothing finer.
fn periodograms(plan: &Plan, near: &[NearRay], (slot, gate): Member) -> Result<Vec<Vec<f32>>> {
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
fn slice(site: &Site, fitted: &Fitted) -> LikelihoodSlice {
    let nodes = plan::nodes(site.plan.scan, &site.plan.settings, site.plan.axis);
    let (problem, mut fitter) = (site.problem(&nodes, &fitted.summary), Fitter::default());
    let mut objective = Whittle { pool: &fitted.pooled, scratch: &mut whittle::Scratch::default() };
    let wind =
        [Quantity::Wind, Quantity::WindWidth].map(|quantity| f64::from(fitted.fit.belief[quantity].mean));
    let mut value = |eta: f64, lambda: f64| {
        fitter
            .score_shape(&problem, &mut objective, Shape::of(eta, lambda), wind, fitted.fit.power)
            .unwrap_or(f64::NAN)
    };
    let axis = |first: f64, last: f64| -> Vec<f64> {
        (0..SLICE_POINTS)
            .map(|point| first + (last - first) * point as f64 / (SLICE_POINTS - 1) as f64)
            .collect()
    };
    // The ridge runs along (eta + 7) / lambda = rho, which the fall velocity fixes well enough to frame it.
    let sea_level = f64::from(fitted.fit.belief[Quantity::Fall].mean) / problem.beam.density;
    let rho = (-((9.65 - sea_level) / 10.3).max(0.02).ln() / 0.55).max(0.3);
    let (eta, lambda) = (axis(-2.0, 13.0), axis(3.0 / rho, 24.0 / rho));
    let values: Vec<f64> =
        lambda.iter().flat_map(|&l| eta.iter().map(move |&e| (e, l))).map(|(e, l)| value(e, l)).collect();
    let highest = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let best = values.iter().position(|&value| value == highest).unwrap_or_default();
    // The posterior has no gamma shape of its own, so the best one at its wind is marked.
    let fitted = fitted
        .fit
        .shape
        .map_or((eta[best % SLICE_POINTS], lambda[best / SLICE_POINTS]), |s| (s.eta(), s.lambda()));
    LikelihoodSlice { relative: values.iter().map(|value| value - highest).collect(), eta, lambda, fitted }
}
