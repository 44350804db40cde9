//! Stage 8, for the default method: the day's rain and air, learnt from the survey. This is section 3 of
//! docs/theory.md.
//!
//! The surveyed gates are gathered into `cells`, which give `observations` of the mean Doppler and of the spectra's
//! shape. Those are sums of Gaussian `terms` for the rain and for the wind. The `field` of both is solved in
//! overlapping `windows`, and gives the `local` prior of each gate.

mod cells;
mod field;
mod local;
mod observations;
mod terms;
mod windows;

use nalgebra::{Matrix2, Vector2};
use rayon::prelude::*;

use self::cells::{Place, Sample};
use self::field::Field;
pub(super) use self::terms::{USUAL_DIVERGENCE, USUAL_LIFT};
use self::windows::Core;
use super::estimate::{Estimate, Value};
use super::fitting::anchor::LocalPrior;
use super::fitting::passes::Survey;
use super::setup::thinning::{Thinning, between};
use super::setup::views::Views;
use super::setup::volume::Volume;
use crate::estimate::Quantity;
use crate::estimate::posterior::LocalRain;
use crate::estimate::rain::Dictionary;
use crate::estimate::rain::departure::Departure;
use crate::statistics::median;
use crate::{EchoType, Wind};

/// A window holds the mean Doppler of this many cells, and the shapes of this many. The work grows as the cube.
const DOPPLER_CELLS: usize = 220;
const SHAPE_CELLS: usize = 56;
/// The cells of the shapes are this many times as large, since their errors are alike over longer distances.
const SHAPE_COARSENESS: f64 = 2.0;
/// Windows that are solved at a time, which bounds the memory.
const WINDOWS_AT_ONCE: usize = 32;

/// What is kept of a surveyed gate.
#[derive(Clone, Copy)]
struct SurveyedGate {
    is_not_rain: bool,
    /// It is ice, or has no echo and lies beyond ice.
    is_ice: bool,
    /// What is added to its measured reflectivity before the climate is taken at it, dB: the attenuation, or
    /// what stands in for the calibration of a radar that has none.
    correction: f32,
    /// Which of the samples it is, if any.
    sample: u32,
}

const NO_SAMPLE: u32 = u32::MAX;

/// The weighted mean of what the windows say of one sample. Single precision halves the memory of a long record.
#[derive(Clone, Copy, Default)]
struct MeanRain {
    departure: Vector2<f32>,
    covariance: Matrix2<f32>,
    scatter: f32,
    gust_variance: f32,
    wind: Option<f32>,
    /// The sum of the windows' weights.
    weight: f32,
}

impl MeanRain {
    fn add(&mut self, weight: f32, rain: LocalRain) {
        self.weight += weight;
        let share = weight / self.weight;
        self.departure += share * (rain.departure.mean.cast() - self.departure);
        self.covariance += share * (rain.departure.covariance.cast() - self.covariance);
        self.scatter = rain.scatter as f32;
        self.gust_variance += share * (rain.gust_variance as f32 - self.gust_variance);
        self.wind =
            rain.wind.map(|wind| self.wind.map_or(wind as f32, |own| own + share * (wind as f32 - own)));
    }

    fn local(&self) -> LocalRain {
        LocalRain {
            departure: Departure { mean: self.departure.cast(), covariance: self.covariance.cast() },
            scatter: self.scatter.into(),
            wind: self.wind.map(f64::from),
            gust_variance: self.gust_variance.into(),
        }
    }
}

/// All that was learnt from the survey.
pub(crate) struct Learnt<'a> {
    volume: &'a Volume<'a>,
    thinning: &'a Thinning,
    surveyed: Vec<SurveyedGate>,
    /// For each sample.
    rains: Vec<MeanRain>,
}

impl<'a> Learnt<'a> {
    /// Learns from the `survey` of the gates of `thinning`, which has been dealiased and has its types.
    /// `losses` has the attenuation of each, dB.
    pub fn new(
        volume: &'a Volume,
        thinning: &'a Thinning,
        views: &Views,
        survey: Survey,
        losses: &[f32],
    ) -> Self {
        let dictionary = views.any();
        let surveyed = surveyed_gates(&survey.estimates, losses, thinning.gates.len(), dictionary);
        let mut learnt = Self { volume, thinning, surveyed, rains: Vec::new() };
        let samples = learnt.samples(&survey, views);
        drop(survey);
        (0..).zip(&samples).for_each(|(number, sample)| learnt.surveyed[sample.index].sample = number);
        learnt.rains.resize(samples.len(), MeanRain::default());
        let cells = cells::gather(volume, &samples, 1.0);
        let shape_cells = cells::gather(volume, &samples, SHAPE_COARSENESS);
        let dopplers = if volume.settings.wind == Wind::Profile { DOPPLER_CELLS } else { 0 };
        let solve = |core: &Core| {
            let field = Field::solve(
                dictionary,
                &core.window(&cells, dopplers),
                &core.window(&shape_cells, SHAPE_CELLS),
            )?;
            let (weights, targets): (Vec<_>, Vec<_>) = core.targets(&cells).into_iter().unzip();
            Some(field.at(&targets).into_iter().zip(weights).zip(targets))
        };
        for cores in Core::all(&cells).chunks(WINDOWS_AT_ONCE) {
            let results: Vec<_> = cores.par_iter().with_max_len(1).filter_map(solve).collect();
            for ((locals, weight), cell) in results.into_iter().flatten() {
                for (sample, local) in cell.samples.iter().zip(locals) {
                    learnt.rains[learnt.surveyed[sample.index].sample as usize].add(weight as f32, local);
                }
            }
        }
        learnt
    }

    /// The prior of each gate of `ray`.
    pub fn priors_of(&self, ray: usize) -> impl Fn(usize) -> LocalPrior {
        let Self { volume, thinning, surveyed, rains } = self;
        let rain_of =
            move |gate: &SurveyedGate| rains.get(gate.sample as usize).filter(|rain| rain.weight > 0.0);
        let at = move |ray: usize, gate: usize| &surveyed[ray * thinning.gates.len() + gate];
        let sweep = &volume.sweep_of(ray).rays;
        let [first, end] =
            [sweep.start, sweep.end].map(|ray| thinning.rays.partition_point(|&chosen| chosen < ray));
        let rays = between(&thinning.rays[first..end], ray).map(|(weight, index)| (weight, first + index));
        move |gate| {
            let nearest = at(thinning.nearest_ray[ray], thinning.nearest_gate[gate]);
            let gates = between(&thinning.gates, gate);
            let corners =
                rays.map(|(across, ray)| gates.map(|(along, gate)| (across * along, at(ray, gate))));
            let corners = corners.as_flattened().iter().filter(|(weight, _)| *weight != 0.0);
            if corners.clone().all(|(_, corner)| corner.is_ice) {
                return LocalPrior::Ice;
            } else if nearest.is_not_rain {
                return LocalPrior::NotRain;
            }
            let correction = corners.clone().map(|(weight, corner)| *weight as f32 * corner.correction).sum();
            let Some(source) =
                rain_of(nearest).or_else(|| corners.clone().find_map(|(_, corner)| rain_of(corner)))
            else {
                return LocalPrior::Unknown;
            };
            let mut rain = source.local();
            // The wind changes too quickly from ray to ray to be taken from one side alone.
            rain.wind = corners
                .clone()
                .map(|(weight, corner)| Some(weight * f64::from(rain_of(corner)?.wind?)))
                .sum();
            let departures =
                corners.map(|(weight, corner)| Some(*weight * rain_of(corner)?.departure.cast()));
            rain.departure.mean = departures.sum::<Option<_>>().unwrap_or(rain.departure.mean);
            LocalPrior::Rain { rain, correction }
        }
    }

    /// The surveyed gates that hold an echo that may be rain.
    fn samples<'b>(&self, survey: &Survey, views: &'b Views) -> Vec<Sample<'b>> {
        let Self { volume, thinning, surveyed, .. } = self;
        let sample = |(index, estimate): (usize, &Estimate)| {
            let reflectivity = f64::from(estimate[Value::Reflectivity] + surveyed[index].correction);
            let ray = thinning.rays[index / thinning.gates.len()];
            let gate = thinning.gates[index % thinning.gates.len()];
            let evidence = survey.evidence[index];
            (reflectivity.is_finite() && !surveyed[index].is_not_rain).then(|| Sample {
                dictionary: &views.dictionaries[views.index(volume.geometry.elevation[ray])],
                index,
                ray,
                gate,
                place: Place::new(volume, ray, gate, reflectivity),
                is_rain: estimate.is_sound_rain()
                    && (evidence.slope.sum() + evidence.curvature.sum()).is_finite(),
                velocity: estimate[Value::Velocity].into(),
                scale: volume.beam(ray, gate).scale(),
                air_width: estimate.marginals[Quantity::WindWidth].mean.into(),
                evidence,
            })
        };
        survey.estimates.iter().enumerate().filter_map(sample).collect()
    }
}

/// What is kept of `estimates`, which have these `losses`, and so many `gates` in a ray.
fn surveyed_gates(
    estimates: &[Estimate],
    losses: &[f32],
    gates: usize,
    dictionary: &Dictionary,
) -> Vec<SurveyedGate> {
    // Without a calibration, the median of the rain is taken to be as strong as the climate's mean.
    let levels = estimates
        .iter()
        .filter(|estimate| estimate.is_sound_rain())
        .map(|estimate| estimate[Value::Reflectivity].into());
    let level = if dictionary.is_calibrated { None } else { median(levels) };
    let offset = level.map_or(0.0, |level| dictionary.climate.reflectivity - level) as f32;
    let mut is_ice = false;
    let keep = |(index, (estimate, loss)): (usize, (&Estimate, &f32))| {
        let is_empty = matches!(estimate.echo, EchoType::None | EchoType::Other);
        is_ice = estimate.echo == EchoType::Ice || (is_ice && is_empty && index % gates > 0);
        let is_not_rain = estimate.echo.is_other_weather();
        SurveyedGate { is_not_rain, is_ice, correction: offset + loss, sample: NO_SAMPLE }
    };
    estimates.iter().zip(losses).enumerate().map(keep).collect()
}
