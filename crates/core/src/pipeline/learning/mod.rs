//! Stage 6, for the default method: the day's rain and air, learnt from the survey. This is section 4 of
//! docs/theory.md.
//!
//! 1. The shapes of the spectra alone give a first field of the rain's departure from the climate.
//! 2. The winds that follow from it give the mean wind (`wind`).
//! 3. The air's motion about that mean, of a strength that is learnt too, gives the final field.

mod fields;
mod lattice;
mod markov;
mod sample;
mod strengths;

use fields::{COMMON_ERROR_FACTOR, Fields, Samples};
use sample::Sample;

use super::estimate::{Estimate, Value};
use super::fitting::anchor::{LocalPrior, LocalRain};
use super::fitting::passes::Survey;
use super::setup::thinning::Thinning;
use super::setup::volume::Volume;
use super::wind::{self, MeanWind};
use crate::estimate::Quantity;
use crate::estimate::posterior::WindPrior;
use crate::estimate::rain::departure::Scales;
use crate::estimate::rain::{Dictionary, PackedGrid};
use crate::scan::Sweep;
use crate::statistics::median;
use crate::{Flag, Wind};

/// Gates with these flags teach nothing about the rain.
const NOT_RAIN: [Flag; 8] = [
    Flag::FitFailed,
    Flag::PoorFit,
    Flag::Clutter,
    Flag::Snow,
    Flag::MeltingLayer,
    Flag::FewSpectra,
    Flag::Attenuation,
    Flag::WeakSignal,
];

/// All that the survey has taught.
pub(crate) struct Learnt<'a> {
    volume: &'a Volume<'a>,
    thinning: &'a Thinning,
    dictionary: &'a Dictionary,
    surveyed: Vec<Estimate>,
    /// What stands in for the calibration of a radar that has none, dB.
    level_offset: f32,
    /// For each sweep; `None` for one without rain.
    fields: Vec<Option<Fields>>,
    /// For each sweep.
    pub mean_winds: Vec<MeanWind>,
}

impl<'a> Learnt<'a> {
    /// Learns from the `survey` of the gates of `thinning`, in which snow has been flagged.
    pub fn new(
        volume: &'a Volume,
        thinning: &'a Thinning,
        dictionary: &'a Dictionary,
        survey: Survey,
    ) -> Self {
        let levels = survey
            .estimates
            .iter()
            .filter(|estimate| is_rain(estimate))
            .map(|estimate| estimate[Value::Reflectivity].into());
        let offset = median(levels)
            .filter(|_| !dictionary.is_calibrated)
            .map(|level| dictionary.climate.reflectivity - level);
        let mut learnt = Self {
            volume,
            thinning,
            dictionary,
            surveyed: survey.estimates,
            level_offset: offset.unwrap_or(0.0) as f32,
            fields: Vec::new(),
            mean_winds: Vec::new(),
        };
        let thinned = volume.select(&thinning.rays, &thinning.gates);
        for index in 0..volume.sweeps.len() {
            learnt.learn_sweep(index, &thinned, &survey.likelihoods);
        }
        learnt
    }

    /// The prior of each gate of `ray`.
    pub fn priors_of(&self, ray: usize) -> impl Fn(usize) -> LocalPrior {
        let sweep = self.volume.sweeps.partition_point(|sweep| sweep.rays.end <= ray);
        let surveyed = &self.surveyed[self.thinning.nearest_ray[ray] * self.thinning.gates.len()..]
            [..self.thinning.gates.len()];
        let mean_wind = self.mean_winds[sweep].along(self.volume, ray);
        let usual_scatter = Scales::usual_scatter(&self.dictionary.climate);
        let uses_wind = self.volume.settings.wind == Wind::Profile;
        move |gate| {
            let nearest = self.thinning.nearest_gate[gate];
            if surveyed[nearest].has_any(&[Flag::Snow, Flag::MeltingLayer]) {
                return LocalPrior::Frozen;
            }
            let Some(fields) = &self.fields[sweep] else { return LocalPrior::Unknown };
            let Some(local) = fields.departure_at(ray, gate) else { return LocalPrior::Unknown };
            let strengths = fields.strengths_at(ray, gate);
            // A surveyed gate without an echo has no attenuation, but the last one before it has.
            let attenuation = surveyed[..=nearest]
                .iter()
                .rev()
                .map(|gate| gate[Value::Attenuation])
                .find(|loss| loss.is_finite());
            LocalPrior::Rain(LocalRain {
                local,
                gate: local.with_scatter(usual_scatter.times(strengths.scatter)),
                correction: self.level_offset + attenuation.unwrap_or(0.0),
                wind: uses_wind.then(|| mean_wind(gate)).flatten().map(|mean| WindPrior {
                    mean: mean.mean,
                    variance: strengths.draught_variance + COMMON_ERROR_FACTOR * mean.variance,
                }),
            })
        }
    }

    fn learn_sweep(&mut self, index: usize, thinned: &Volume, likelihoods: &[Option<Box<PackedGrid>>]) {
        let thinned_sweep = &thinned.sweeps[index];
        let (indices, samples) = self.samples(thinned_sweep, likelihoods);
        let mut fields = (!indices.is_empty())
            .then(|| Fields::from_spectra(self.volume, &self.volume.sweeps[index], &samples));
        if let Some(fields) = &fields {
            for ((&at, sample), &(ray, gate)) in indices.iter().zip(&samples.samples).zip(&samples.places) {
                let local = fields.departure_at(ray, gate).unwrap_or(self.dictionary.unknown_rain);
                let fall = sample.fall(local.with_scatter(Scales::usual_scatter(&self.dictionary.climate)));
                let marginals = &mut self.surveyed[at].marginals;
                marginals[Quantity::Fall].mean = fall.mean * self.volume.beam(ray, gate).density as f32;
                marginals[Quantity::Wind].mean = sample.velocity + sample.scale * fall.mean;
                marginals[Quantity::Wind].variance = sample.scale.powi(2) * fall.variance;
            }
        }

        let surveyed = thinned.part(thinned_sweep, &mut self.surveyed);
        wind::dealias(thinned, thinned_sweep, surveyed);
        let mean_wind = MeanWind::fit(thinned, thinned_sweep, surveyed);
        match &mut fields {
            Some(fields) if self.volume.settings.wind == Wind::Profile => {
                let at = |&(ray, gate): &(usize, usize)| mean_wind.along(self.volume, ray)(gate);
                fields.update_with_wind(&samples, &samples.places.iter().map(at).collect::<Vec<_>>());
            }
            Some(fields) => fields.update_without_wind(&samples),
            None => {}
        }
        self.fields.push(fields);
        self.mean_winds.push(mean_wind);
    }

    /// The rain of one sweep of the survey, with each sample's index in it.
    fn samples<'b>(
        &self,
        sweep: &Sweep,
        likelihoods: &'b [Option<Box<PackedGrid>>],
    ) -> (Vec<usize>, Samples<'b>)
    where
        'a: 'b,
    {
        let gates = self.thinning.gates.len();
        let mut indices = Vec::new();
        let mut samples = Samples { dictionary: self.dictionary, samples: Vec::new(), places: Vec::new() };
        for index in sweep.rays.start * gates..sweep.rays.end * gates {
            let estimate = &self.surveyed[index];
            let Some(likelihood) = likelihoods[index].as_deref().filter(|_| is_rain(estimate)) else {
                continue;
            };
            let ray = self.thinning.rays[index / gates];
            let gate = self.thinning.gates[index % gates];
            let dbz =
                f64::from(estimate[Value::Reflectivity] + estimate[Value::Attenuation] + self.level_offset);
            indices.push(index);
            samples.places.push((ray, gate));
            samples.samples.push(Sample {
                dictionary: self.dictionary,
                likelihood,
                size: self.dictionary.climate.size(dbz),
                breadth: self.dictionary.climate.breadth(dbz),
                velocity: estimate[Value::Velocity],
                scale: self.volume.beam(ray, gate).scale() as f32,
                period: 2.0 * self.volume.axes[gate].nyquist() as f32,
            });
        }
        (indices, samples)
    }
}

fn is_rain(estimate: &Estimate) -> bool {
    estimate.is_retrieved() && !estimate.has_any(&NOT_RAIN)
}
