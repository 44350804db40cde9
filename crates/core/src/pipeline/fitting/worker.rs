//! The gates of one ray, from near to far: pool, fit, judge, and accumulate the attenuation.

use std::f64::consts::{LN_10, PI};

use crate::estimate::exact::Exact;
use crate::estimate::gamma::{Fitter, Problem};
use crate::estimate::posterior::{self, Sampler};
use crate::estimate::whittle::{self, Whittle};
use crate::estimate::{Agreement, Fit, Pooled, Quantity};
use crate::model::{Nodes, Shape};
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::pooling::neighbours::{self, Member, NearRay, Neighbourhood};
use crate::pipeline::pooling::pool::{ExactPool, Pool, Summary};
use crate::pipeline::setup::plan::{Estimator, Plan};
use crate::{Clutter, Flag, Likelihood, Method};

/// Spectra whose misfit is above this are not those of a single rain.
const MOST_MISFIT: f64 = 3.5;
/// Pools of fewer periodograms, or of less than half of what was asked if that is fewer, are flagged.
const FEWEST_RECORDS: f64 = 10.0;
/// The rain is lost if the clutter's filter, or the notch, leaves less than this share of its power,
const LEAST_RETAINED: (f64, f64) = (0.08, 0.4);
/// or leaves its power more uncertain than this, as a standard deviation of the logarithm.
const MOST_POWER_SD: f64 = 0.3;
/// Clutter this many times the rain's power leaves rounding errors of single precision that rival the rain.
const MOST_CLUTTER: f64 = 1e10;
/// An echo that is wider than this share of the Nyquist velocity, and than this many m/s, is noise: such as
/// a noise level given too low, interference, or the phase noise of strong clutter.
const WHITE_ECHO: (f64, f64) = (0.36, 2.2);
/// An echo that is slower and narrower than this, m/s, is the ground's, whatever a fit makes of it.
const STILL_ECHO: (f64, f64) = (0.15, 0.3);
/// Untreated clutter shows as a bin at zero Doppler that lies this many standard deviations above the fit.
const MOST_EXCESS: f32 = 3.5;

/// One thread's room.
#[derive(Default)]
pub(crate) struct Worker {
    neighbours: neighbours::Scratch,
    /// The last pool, with rays as indices into the near rays.
    pub members: Vec<Member>,
    pool: Pool,
    exact: ExactPool,
    fitters: Fitters,
}

#[derive(Default)]
struct Fitters {
    gamma: Fitter,
    whittle: whittle::Scratch,
    sampler: Sampler,
}

/// Where a gate is, and what lies round it.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub plan: &'a Plan<'a>,
    pub neighbourhood: &'a Neighbourhood,
    pub near: &'a [NearRay<'a>],
    /// The anchor's ray, as an index into `near`.
    pub own: usize,
    pub gate: usize,
    /// The two-way loss up to the gate, dB.
    pub attenuation: f64,
}

/// A fit with all that went into it.
pub(crate) struct Fitted<'a> {
    pub summary: Summary,
    pub pooled: Pooled<'a>,
    /// The fitted spectrum without noise, in the pool's units.
    pub signal: &'a [f32],
    pub fit: Fit,
    agreement: Agreement,
}

impl<'a> Site<'a> {
    /// The first gate of `ray`, which is one of `near`.
    pub fn new(plan: &'a Plan, neighbourhood: &'a Neighbourhood, near: &'a [NearRay], ray: usize) -> Self {
        let own = near.iter().position(|near| near.index == ray).unwrap_or_default();
        Self { plan, neighbourhood, near, own, gate: 0, attenuation: 0.0 }
    }

    /// The reflectivity in dBZ, as measured, that a power of 1 in a pool with this `summary` stands for.
    fn unit(&self, summary: &Summary) -> f64 {
        self.plan.unit_reflectivity[self.gate] + 10.0 * summary.unit.log10()
    }

    /// The gamma fit's problem for a pool with this `summary`.
    pub fn problem<'b>(&self, nodes: &'b Nodes, summary: &Summary) -> Problem<'b> {
        let spreads = |(low, high): (f64, f64)| (1.0 / (high + 7.0), 1.0 / (low + 7.0));
        let ln_n0 =
            self.plan.settings.n0.map(|n0| n0.ln() - 0.1 * LN_10 * (self.unit(summary) + self.attenuation));
        Problem {
            axis: self.plan.axis,
            nodes,
            beam: self.plan.beam(self.near[self.own].index, self.gate),
            ln_n0,
            spread: spreads(self.plan.settings.eta),
            widest_spread: spreads(self.plan.settings.widest_eta),
        }
    }
}

impl Worker {
    /// Estimates every gate of the ray at `site`, and shows each with its pool to `observe`.
    pub fn run(
        &mut self,
        mut site: Site,
        estimates: &mut [Estimate],
        mut observe: impl FnMut(&Estimate, &[Member]),
    ) {
        let (settings, range) = (&site.plan.settings, &site.plan.scan.geometry.range);
        let bound = if settings.is_calibrated() { settings.max_attenuation } else { 0.0 };
        let mut specific = 0.0;
        for (gate, estimate) in estimates.iter_mut().enumerate() {
            // Only pools that share records may lean on each other's fits, and only within a ray,
            // so that it cannot matter which thread had which ray.
            if gate == 0 || settings.pool == 1 {
                self.fitters.gamma.forget();
                self.fitters.sampler.forget();
            }
            // Each gate's drops attenuate the way from its centre to the next gate's.
            let path = range[gate] - range[gate.saturating_sub(1)];
            (site.gate, site.attenuation) = (gate, (site.attenuation + 2e-3 * specific * path).min(bound));
            (*estimate, specific) = match self.fit(&site) {
                Ok(fitted) => conclude(&site, &fitted),
                Err(estimate) => (*estimate, 0.0),
            };
            if estimate.is_retrieved() {
                estimate.flag(
                    Flag::Attenuation,
                    bound > 0.0 && site.attenuation >= bound && settings.uses_reflectivity(),
                );
                observe(estimate, &self.members);
            }
        }
    }

    /// Pools and fits one gate; the error is the gate's empty estimate.
    pub fn fit<'a>(&'a mut self, site: &Site<'a>) -> Result<Fitted<'a>, &'static Estimate> {
        let Site { plan, near, own, gate, .. } = *site;
        let known = near[own].ray.gates[gate];
        if known.power.is_nan() {
            return Err(if known.is_censored { &Estimate::NOISE } else { &Estimate::MISSING });
        }
        site.neighbourhood.choose(plan, near, (own, gate), &mut self.neighbours, &mut self.members);
        let (summary, pooled) = self.pool.gather(plan, near, &self.members, gate);
        // A gate of noise at the edge of an echo must not borrow its neighbours' rain.
        let has_own_signal = f64::from(known.power / known.noise) - 1.0 > 0.1 / summary.noise - 0.1;
        let Some(pooled) = pooled.filter(|_| has_own_signal) else {
            return Err(if known.clutter.power > 10.0 * known.noise {
                &Estimate::CLUTTER_ONLY
            } else {
                &Estimate::NOISE
            });
        };
        let exact = (plan.settings.likelihood == Likelihood::Exact)
            .then(|| self.exact.gather(plan, near, &self.members, gate, &summary));
        let (fit, agreement, signal) =
            self.fitters.fit(site, &summary, &pooled, exact).ok_or(&Estimate::FAILED)?;
        Ok(Fitted { summary, pooled, signal, fit, agreement })
    }
}

impl Fitters {
    fn fit(
        &mut self,
        site: &Site,
        summary: &Summary,
        pool: &Pooled,
        exact: Option<&mut Exact>,
    ) -> Option<(Fit, Agreement, &[f32])> {
        let plan = site.plan;
        match &plan.estimator {
            Estimator::Posterior(dictionary) => {
                let (beam, unit) =
                    (plan.beam(site.near[site.own].index, site.gate), site.unit(summary) + site.attenuation);
                let (fit, agreement) =
                    self.sampler.infer(&posterior::Gate { dictionary, beam, unit }, pool, exact);
                fit.sound.then(|| (fit, agreement, self.sampler.signal()))
            }
            Estimator::Gamma { nodes, attenuation } => {
                let problem = site.problem(nodes, summary);
                let mut spectrum = Whittle { pool, scratch: &mut self.whittle };
                let mut summit = self.gamma.fit(&problem, &mut spectrum, pool.start)?;
                let mut exact_log_likelihood = None;
                if let Some(exact) = exact {
                    summit = self.gamma.climb(&problem, exact, summit.point)?;
                    exact_log_likelihood = Some(summit.score.value / exact.records());
                    self.gamma.revisit(&problem, &mut spectrum, &summit.point)?;
                }
                let (fit, agreement) =
                    (self.gamma.conclude(&problem, &summit), pool.compare(&self.whittle.signal));
                let power = agreement.power(fit.power);
                let attenuation =
                    attenuation.at(site.unit(summary) + site.attenuation + 10.0 * power.log10());
                Some((
                    Fit { power, attenuation, exact_log_likelihood, ..fit },
                    agreement,
                    &self.whittle.signal,
                ))
            }
        }
    }
}

/// The gate's estimate, and its one-way attenuation in dB/km.
fn conclude(site: &Site, fitted: &Fitted) -> (Estimate, f64) {
    let Fitted { summary, pooled, fit, agreement, .. } = fitted;
    let (plan, ray) = (site.plan, site.near[site.own]);
    let (settings, axis) = (&plan.settings, plan.axis);
    let is_poor = agreement.misfit > MOST_MISFIT;
    // The moments of a spectrum that the model does not fit are taken without it.
    let (power, velocity, variance) = if is_poor {
        (pooled.start.power, pooled.start.velocity, pooled.start.variance)
    } else {
        (fit.power, fit.velocity, fit.variance)
    };
    let signal_to_noise = power * summary.unit / f64::from(ray.ray.gates[site.gate].noise);
    let (bins, per_record) = match fit.exact_log_likelihood {
        Some(value) => (axis.bins as f64, value),
        None => (agreement.bins, agreement.log_likelihood),
    };

    let mut estimate =
        Estimate { belief: fit.belief, flags: 0, outlives_record: fit.outlives_record, ..Estimate::MISSING };
    let clutter = f64::from(ray.ray.gates[site.gate].clutter.power) / (power * summary.unit);
    for (value, number) in [
        (Value::Reflectivity, site.unit(summary) + 10.0 * power.log10()),
        (Value::SignalToNoise, 10.0 * signal_to_noise.log10()),
        (Value::Velocity, fit.velocity + axis.fold(velocity - fit.velocity)),
        (Value::Width, variance.sqrt()),
        (Value::FallPrior, fit.prior_variance[0].into()),
        (Value::DiameterPrior, fit.prior_variance[1].into()),
        // The paper's equation 12, with powers in the input's units.
        (
            Value::LogLikelihood,
            summary.records * (per_record - bins * (PI * summary.unit * plan.front.unit).ln()),
        ),
        (Value::Misfit, agreement.misfit),
        (Value::Records, summary.records),
        (Value::Eta, fit.shape.map_or(f64::NAN, Shape::eta)),
        (Value::Lambda, fit.shape.map_or(f64::NAN, Shape::lambda)),
        (Value::Attenuation, site.attenuation),
        (Value::ClutterToSignal, if clutter > 0.0 { 10.0 * clutter.log10() } else { f64::NAN }),
        (Value::ApparentWidth, pooled.start.variance.sqrt()),
    ] {
        estimate[value] = number as f32;
    }
    estimate.shift(axis.origin as f32);
    if settings.method == Method::Posterior {
        // Gusts from member to member widen the pool's spectrum, but not the gate's.
        let width = &mut estimate.belief[Quantity::WindWidth];
        let own = (width.mean.powi(2) - summary.velocity_spread).max(0.25 * width.mean.powi(2)).sqrt();
        (width.mean, width.variance) = (own, width.variance + (width.mean - own).powi(2));
    }

    let is_lost = is_lost_to_clutter(plan, fitted, variance);
    let elevation = plan.scan.geometry.elevation[ray.index];
    estimate.flag(Flag::Clutter, is_lost);
    let is_white = variance.sqrt() > (WHITE_ECHO.0 * axis.nyquist()).max(WHITE_ECHO.1);
    estimate.flag(Flag::PoorFit, is_poor || is_white);
    estimate.flag(Flag::FitFailed, !fit.sound || !estimate.belief[Quantity::Fall].variance.is_finite());
    estimate.flag(Flag::WeakSignal, f64::from(estimate[Value::SignalToNoise]) < settings.min_snr);
    estimate.flag(Flag::LowElevation, elevation.abs().min(180.0 - elevation) < settings.min_elevation - 0.01);
    estimate.flag(
        Flag::FewSpectra,
        summary.records < FEWEST_RECORDS.min(0.5 * settings.pool as f64 * settings.records),
    );
    // Clutter that passes for rain must not attenuate the rest of the ray.
    (estimate, if is_lost || !fit.attenuation.is_finite() { 0.0 } else { fit.attenuation })
}

/// Whether ground clutter, or what was done about it, spoils a fit that has this Doppler `variance`.
fn is_lost_to_clutter(plan: &Plan, fitted: &Fitted, variance: f64) -> bool {
    let (Fitted { summary, pooled, signal, fit, agreement }, axis) = (fitted, plan.axis);
    let speed = axis.fold(pooled.start.velocity + axis.origin).abs();
    if speed < STILL_ECHO.0.max(0.3 * axis.step()) && variance.sqrt() < STILL_ECHO.1 {
        return true;
    }
    let retained = agreement.measured / (axis.bins as f64 * fit.power);
    match plan.settings.clutter {
        Clutter::Model => {
            let is_too_strong = summary.overwhelmed > 0.1 || summary.clutter > MOST_CLUTTER;
            summary.clutter > 0.0
                && (retained < LEAST_RETAINED.0 || fit.power_sd > MOST_POWER_SD || is_too_strong)
        }
        Clutter::Notch => retained < LEAST_RETAINED.1,
        Clutter::None => pooled.excess(signal, axis.zero_bin()) > MOST_EXCESS,
    }
}
