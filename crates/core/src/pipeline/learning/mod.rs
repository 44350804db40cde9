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

use fields::{Fields, Samples};
use rayon::prelude::*;
use sample::Sample;

use super::estimate::{Estimate, Value};
use super::fitting::anchor::{LocalPrior, LocalRain};
use super::fitting::passes::Survey;
use super::setup::thinning::Thinning;
use super::setup::volume::Volume;
use super::wind::{self, MeanWind};
use crate::estimate::Quantity;
use crate::estimate::posterior::WindPrior;
use crate::estimate::rain::{Dictionary, PackedGrid};
use crate::scan::Sweep;
use crate::statistics::median;
use crate::{Flag, Wind};

/// Gates with these flags say nothing about the rain.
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

/// What is kept of a surveyed gate.
#[derive(Clone, Copy)]
struct SurveyedGate {
    is_frozen: bool,
    /// What is added to its measured reflectivity before the climate is taken at it, dB: the attenuation, or
    /// what stands in for the calibration of a radar that has none.
    correction: f32,
}

/// All that was learnt from the survey.
pub(crate) struct Learnt<'a> {
    volume: &'a Volume<'a>,
    thinning: &'a Thinning,
    dictionary: &'a Dictionary,
    surveyed: Vec<SurveyedGate>,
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
        let Survey { mut estimates, likelihoods } = survey;
        let surveyed = surveyed_gates(&estimates, thinning.gates.len(), dictionary);
        let mut learnt =
            Self { volume, thinning, dictionary, surveyed, fields: Vec::new(), mean_winds: Vec::new() };
        let thinned = volume.select(&thinning.rays, &thinning.gates);
        for index in 0..volume.sweeps.len() {
            learnt.learn_sweep(index, &thinned, &mut estimates, likelihoods.grids());
        }
        learnt
    }

    /// The prior of each gate of `ray`.
    pub fn priors_of(&self, ray: usize) -> impl Fn(usize) -> LocalPrior {
        let sweep = self.volume.sweeps.partition_point(|sweep| sweep.rays.end <= ray);
        let surveyed = &self.surveyed[self.thinning.nearest_ray[ray] * self.thinning.gates.len()..];
        let mean_wind = self.mean_winds[sweep].along(self.volume, ray);
        move |gate| {
            let nearest = surveyed[self.thinning.nearest_gate[gate]];
            if nearest.is_frozen {
                return LocalPrior::Frozen;
            }
            let Some(fields) = &self.fields[sweep] else { return LocalPrior::Unknown };
            let Some((local, scatter)) = fields.rain_at(ray, gate) else { return LocalPrior::Unknown };
            let wind = fields.draught_variance_at(ray, gate).and_then(|draught_variance| {
                let mean_wind = mean_wind(gate)?;
                Some(WindPrior { mean: mean_wind.mean, variance: draught_variance + mean_wind.variance })
            });
            LocalPrior::Rain(LocalRain {
                local,
                gate: local.with_scatter(scatter),
                correction: nearest.correction,
                wind,
            })
        }
    }

    fn learn_sweep(
        &mut self,
        index: usize,
        thinned: &Volume,
        estimates: &mut [Estimate],
        likelihoods: &[PackedGrid],
    ) {
        let sweep = &self.volume.sweeps[index];
        let thinned_sweep = &thinned.sweeps[index];
        let (indices, samples) = self.samples(thinned_sweep, estimates, likelihoods);
        let first_fields = (!indices.is_empty()).then(|| Fields::from_spectra(self.volume, sweep, &samples));
        if let Some((fields, _)) = &first_fields {
            let falls: Vec<_> =
                (0..indices.len()).into_par_iter().map(|index| fields.fall_of(&samples, index)).collect();
            for (index, fall) in falls.into_iter().enumerate() {
                let sample = &samples.samples[index];
                let (ray, gate) = samples.places[index];
                let marginals = &mut estimates[indices[index]].marginals;
                marginals[Quantity::Fall].mean = fall.mean * self.volume.beam(ray, gate).density as f32;
                marginals[Quantity::Wind].mean = sample.velocity + sample.scale * fall.mean;
                marginals[Quantity::Wind].variance = sample.scale.powi(2) * fall.variance;
            }
        }

        let estimates = thinned.part(thinned_sweep, estimates);
        wind::dealias(thinned, thinned_sweep, estimates);
        let mean_wind = MeanWind::fit(thinned, thinned_sweep, estimates);
        let fields = first_fields.map(|(mut fields, of_spectra)| {
            if self.volume.settings.wind == Wind::Profile {
                let at = |&(ray, gate): &(usize, usize)| mean_wind.along(self.volume, ray)(gate);
                fields.update_with_wind(
                    &samples,
                    of_spectra,
                    &samples.places.par_iter().map(at).collect::<Vec<_>>(),
                );
            }
            fields
        });
        self.fields.push(fields);
        self.mean_winds.push(mean_wind);
    }

    /// The rain of one sweep of the survey, with each sample's index in it.
    fn samples<'b>(
        &self,
        sweep: &Sweep,
        estimates: &[Estimate],
        likelihoods: &'b [PackedGrid],
    ) -> (Vec<usize>, Samples<'b>)
    where
        'a: 'b,
    {
        let gates = self.thinning.gates.len();
        let indices: Vec<usize> = (sweep.rays.start * gates..sweep.rays.end * gates)
            .filter(|&index| is_rain(&estimates[index]))
            .collect();
        let places: Vec<_> = indices
            .iter()
            .map(|index| (self.thinning.rays[index / gates], self.thinning.gates[index % gates]))
            .collect();
        let sample = |(&index, &(ray, gate)): (&usize, &(usize, usize))| {
            let reflectivity = estimates[index][Value::Reflectivity] + self.surveyed[index].correction;
            Sample {
                dictionary: self.dictionary,
                likelihood: &likelihoods[index],
                reflectivity,
                climate: self.dictionary.climate.at(reflectivity.into()),
                velocity: estimates[index][Value::Velocity],
                scale: self.volume.beam(ray, gate).scale() as f32,
                period: 2.0 * self.volume.axes[gate].nyquist() as f32,
            }
        };
        let samples = indices.iter().zip(&places).map(sample).collect();
        (indices, Samples { dictionary: self.dictionary, samples, places })
    }
}

/// What is kept of `estimates`, whose rays have this many `gates`.
fn surveyed_gates(estimates: &[Estimate], gates: usize, dictionary: &Dictionary) -> Vec<SurveyedGate> {
    // Without a calibration, the median of the rain is taken to be as strong as the climate's mean.
    let levels = estimates
        .iter()
        .filter(|estimate| is_rain(estimate))
        .map(|estimate| estimate[Value::Reflectivity].into());
    let level = if dictionary.is_calibrated { None } else { median(levels) };
    let offset = level.map_or(0.0, |level| dictionary.climate.reflectivity - level) as f32;
    let mut surveyed = Vec::with_capacity(estimates.len());
    for ray in estimates.chunks_exact(gates) {
        // A gate without an echo keeps the attenuation of the last one before it.
        let mut attenuation = 0.0_f32;
        for estimate in ray {
            attenuation = attenuation.max(estimate[Value::Attenuation]);
            let is_frozen = estimate.has_any(&[Flag::Snow, Flag::MeltingLayer]);
            surveyed.push(SurveyedGate { is_frozen, correction: offset + attenuation });
        }
    }
    surveyed
}

fn is_rain(estimate: &Estimate) -> bool {
    estimate.is_retrieved() && !estimate.has_any(&NOT_RAIN)
}
