//! The gate that a pool is gathered for: where it is, and what is known of it beforehand.

use crate::estimate::Pooled;
use crate::estimate::gamma::GammaProblem;
use crate::estimate::posterior::{LocalRain, PosteriorProblem};
use crate::estimate::rain::Kernels;
use crate::model::{Beam, Nodes};
use crate::physics::{CLEAR_AIR_FREQUENCY, LN_PER_DB};
use crate::pipeline::plan::Plan;
use crate::pipeline::pooling::neighbours::{NearRay, Neighbourhood};
use crate::pipeline::pooling::pool::Summary;
use crate::pipeline::quality::phase::is_like_snow;
use crate::pipeline::setup::settings::Settings;
use crate::pipeline::setup::volume::{UPRIGHT, Volume};
use crate::signal::moments::Moments;

/// What a gate's neighbours say of it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) enum LocalPrior {
    /// Nothing yet: the gate is fitted to learn from, as this number in the survey's rays and gates together.
    Surveying(usize),
    /// Nothing, or the method does not ask.
    #[default]
    Unknown,
    /// It holds melting snow, hail or clear air.
    NotRain,
    /// It holds ice, and so has no drops to fit.
    Ice,
    /// What was learnt of the rain and the air, and what was added to the measured reflectivity for that, dB.
    Rain { rain: LocalRain, correction: f32 },
}

/// One gate, and what lies round it.
#[derive(Clone, Copy)]
pub(crate) struct Anchor<'a> {
    pub plan: &'a Plan<'a>,
    pub neighbourhood: &'a Neighbourhood,
    pub near: &'a [NearRay<'a>],
    /// Its ray, as an index into `near`.
    pub own: usize,
    pub gate: usize,
    pub beam: Beam,
    /// The two-way loss up to the gate, dB: as summed outward for a gamma fit, or as the survey found it.
    pub attenuation: f64,
    pub prior: LocalPrior,
}

impl<'a> Anchor<'a> {
    /// The first gate of `ray`, which is one of `near`.
    pub fn new(plan: &'a Plan, neighbourhood: &'a Neighbourhood, near: &'a [NearRay], ray: usize) -> Self {
        let own = near.iter().position(|near| near.index == ray).unwrap_or_default();
        let beam = Beam::new(plan.scan.geometry.elevation[ray], 0.0);
        Self { plan, neighbourhood, near, own, gate: 0, beam, attenuation: 0.0, prior: LocalPrior::Unknown }
    }

    /// Another gate of its ray, counted within the whole `volume`.
    pub fn at(self, volume: &Volume, gate: usize, prior: LocalPrior) -> Self {
        let attenuation = match prior {
            LocalPrior::Rain { correction, .. } if volume.settings.is_calibrated() => correction.into(),
            _ => 0.0,
        };
        Self {
            gate: gate - self.plan.gates.start,
            beam: volume.beam(self.ray(), gate),
            attenuation,
            prior,
            ..self
        }
    }

    pub fn elevation(&self) -> f64 {
        self.plan.scan.geometry.elevation[self.ray()]
    }

    pub fn ray(&self) -> usize {
        self.near[self.own].index
    }

    /// The reflectivity in dBZ, as measured, that a power of 1 in a pool with this `summary` stands for.
    pub fn unit(&self, summary: &Summary) -> f64 {
        self.plan.front.unit_reflectivity[self.gate] + 10.0 * summary.unit.log10()
    }

    /// Whether the moments of this `pool` are all that is wanted of it: it is ice, or the survey could not learn from it.
    pub fn needs_only_moments(&self, summary: &Summary, pool: &Pooled) -> bool {
        let LocalPrior::Surveying(_) = self.prior else { return matches!(self.prior, LocalPrior::Ice) };
        let Plan { settings, axis, .. } = self.plan;
        let Moments { power, velocity, variance } = pool.start;
        let noise = self.near[self.own].ray.gates[self.gate].noise;
        let is_weak = 10.0 * (power * summary.unit / f64::from(noise)).log10() < settings.min_snr;
        // The narrow peak of clear air may hide rain.
        let shows_ice = self.beam.sine > UPRIGHT && settings.frequency >= CLEAR_AIR_FREQUENCY;
        let dbz = settings.is_calibrated().then(|| self.unit(summary) + 10.0 * power.log10());
        is_weak || (shows_ice && is_like_snow(dbz, -axis.fold(velocity + axis.origin), variance.sqrt()))
    }

    /// The gamma fit's problem for a pool with this `summary`.
    pub fn gamma_problem<'b>(&self, nodes: &'b Nodes, summary: &Summary) -> GammaProblem<'b> {
        let settings = self.plan.settings;
        GammaProblem {
            axis: self.plan.axis,
            nodes,
            beam: self.beam,
            ln_n0: settings.n0.map(|n0| n0.ln() - LN_PER_DB * (self.unit(summary) + self.attenuation)),
            spread: settings.eta.spreads(),
            widest_spread: settings.widest_eta.spreads(),
        }
    }

    /// The posterior's problem for such a pool.
    pub fn posterior_problem<'b>(&self, kernels: &'b Kernels, summary: &Summary) -> PosteriorProblem<'b> {
        let beam = self.beam;
        let measured = self.unit(summary);
        let dictionary = &kernels.dictionary;
        let unknown = PosteriorProblem {
            kernels: kernels.at_scale(beam.scale()),
            beam,
            unit: measured,
            prior_unit: if dictionary.is_calibrated { measured } else { dictionary.climate.reflectivity },
            rain: LocalRain::UNKNOWN,
            survey_part: if let LocalPrior::Surveying(number) = self.prior { Some(number) } else { None },
            is_not_rain: matches!(self.prior, LocalPrior::NotRain),
            sees_clear_air: self.plan.settings.frequency < CLEAR_AIR_FREQUENCY,
        };
        let LocalPrior::Rain { rain, correction } = self.prior else { return unknown };
        PosteriorProblem { prior_unit: measured + f64::from(correction), rain, ..unknown }
    }
}

/// The attenuation along one ray of gamma fits, summed outward.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PathLoss {
    /// Two-way, dB.
    total: f64,
    /// The last gate's one-way attenuation in dB/km, and its range in m.
    pub specific: f64,
    range: f64,
}

impl PathLoss {
    /// Goes on to the gate at `range`, and returns the loss up to it. Each gate's drops attenuate the way
    /// from its centre to the next gate's.
    pub fn advance(&mut self, range: f64, settings: &Settings) -> f64 {
        let path = range - self.range;
        self.range = range;
        self.total = (self.total + 2e-3 * self.specific * path).min(settings.attenuation_bound());
        self.total
    }
}
