//! One thread's pooling and fitting of gate after gate.

use super::anchor::Anchor;
use crate::Likelihood;
use crate::estimate::exact::Exact;
use crate::estimate::gamma::Fitter;
use crate::estimate::posterior::Posterior;
use crate::estimate::whittle::{self, Whittle};
use crate::estimate::{Agreement, Fit, Pooled};
use crate::pipeline::estimate::Estimate;
use crate::pipeline::fitting::anchor::LocalPrior;
use crate::pipeline::pooling::neighbours::{self, Member};
use crate::pipeline::pooling::pool::{ExactPool, Pool, Summary};
use crate::pipeline::setup::estimator::Estimator;

/// A gate's own signal must be this share of its pool's, so that noise at the edge of an echo does not
/// borrow its neighbours' rain. As much of the noise is forgiven.
const OWN_SIGNAL: f64 = 0.1;
/// An empty gate is flagged for clutter if that is this many times the noise.
const NOTABLE_CLUTTER: f32 = 10.0;

/// One thread's scratch.
#[derive(Default)]
pub(crate) struct Worker {
    neighbours: neighbours::Scratch,
    /// The last pool.
    pub members: Vec<Member>,
    pool: Pool,
    exact: ExactPool,
    pub fitters: Fitters,
}

/// Scratch for each estimator.
#[derive(Default)]
pub(crate) struct Fitters {
    gamma: Fitter,
    whittle: whittle::Scratch,
    pub posterior: Posterior,
}

/// A fit with all that went into it.
pub(crate) struct Fitted<'a> {
    pub summary: Summary,
    pub pooled: Pooled<'a>,
    /// The fitted spectrum without noise, in the pool's units.
    pub signal: &'a [f32],
    pub fit: Fit,
    pub agreement: Agreement,
}

impl Worker {
    /// Makes the next fit owe nothing to the last.
    pub fn forget(&mut self) {
        self.fitters.gamma.forget();
        self.fitters.posterior.forget();
    }

    /// Pools and fits one gate; the error is the gate's empty estimate.
    pub fn fit<'a>(&'a mut self, anchor: &Anchor<'a>) -> Result<Fitted<'a>, &'static Estimate> {
        let Anchor { plan, near, own, gate, .. } = *anchor;
        let known = near[own].ray.gates[gate];
        if known.power.is_nan() {
            return Err(if known.is_censored { &Estimate::NOISE } else { &Estimate::MISSING });
        }
        anchor.neighbourhood.choose(
            plan,
            near,
            Member { slot: own, gate },
            &mut self.neighbours,
            &mut self.members,
        );
        let (summary, pooled) = self.pool.gather(plan, near, &self.members, gate);
        let own_signal_to_noise = f64::from(known.power / known.noise) - 1.0;
        let has_own_signal =
            self.members.len() == 1 || own_signal_to_noise > OWN_SIGNAL / summary.noise - OWN_SIGNAL;
        let Some(pooled) = pooled.filter(|_| has_own_signal) else {
            let has_clutter = known.clutter.power > NOTABLE_CLUTTER * known.noise;
            return Err(if has_clutter { &Estimate::CLUTTER_ONLY } else { &Estimate::NOISE });
        };
        let is_exact = plan.settings.likelihood == Likelihood::Exact
            && !matches!(anchor.prior, LocalPrior::Surveying(_));
        let exact = is_exact.then(|| self.exact.gather(plan, near, &self.members, gate, &summary));
        let (fit, agreement, signal) =
            self.fitters.fit(anchor, &summary, &pooled, exact).ok_or(&Estimate::FAILED)?;
        Ok(Fitted { summary, pooled, signal, fit, agreement })
    }
}

impl Fitters {
    fn fit(
        &mut self,
        anchor: &Anchor,
        summary: &Summary,
        pool: &Pooled,
        exact: Option<&mut Exact>,
    ) -> Option<(Fit, Agreement, &[f32])> {
        match &anchor.plan.estimator {
            Estimator::Posterior(kernels) => {
                let problem = anchor.posterior_problem(kernels.at(anchor.elevation()), summary);
                let (fit, agreement) = if anchor.needs_only_moments(summary, pool) {
                    self.posterior.outline(&problem, pool)
                } else {
                    self.posterior.infer(&problem, pool, &anchor.plan.pulse_pair, exact)
                };
                fit.sound.then(|| (fit, agreement, self.posterior.signal()))
            }
            Estimator::Gamma { nodes, attenuation } => {
                let problem = anchor.gamma_problem(nodes, summary);
                let mut spectrum = Whittle { pool, scratch: &mut self.whittle };
                let mut maximum = self.gamma.fit(&problem, &mut spectrum, pool.start)?;
                let mut exact_log_likelihood = None;
                if let Some(exact) = exact {
                    maximum = self.gamma.maximise(&problem, exact, maximum.point)?;
                    exact_log_likelihood = Some(maximum.likelihood.value / exact.records());
                    self.gamma.rescore(&problem, &mut spectrum, &maximum.point)?;
                }
                let fit = self.gamma.estimates(&problem, &maximum);
                let agreement = pool.compare(&self.whittle.signal);
                let power = agreement.power(fit.power);
                let attenuation = attenuation
                    .ln_attenuation(anchor.unit(summary) + anchor.attenuation + 10.0 * power.log10())
                    .exp();
                Some((
                    Fit { power, attenuation, exact_log_likelihood, ..fit },
                    agreement,
                    &self.whittle.signal,
                ))
            }
        }
    }
}
