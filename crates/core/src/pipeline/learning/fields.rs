//! The rain's departure from the climate and the strength of the draughts, over one sweep.

use super::lattice::{Follows, Lattice};
use super::markov::{OwnCell, Process, cell_evidence};
use super::sample::Sample;
use super::strengths::{self, Strengths};
use crate::estimate::posterior::WindPrior;
use crate::estimate::rain::Dictionary;
use crate::estimate::rain::departure::{Departure, Scales};
use crate::pipeline::setup::volume::Volume;
use crate::pipeline::wind::MeanWindAt;
use crate::scan::Sweep;

/// The rain's departure wanders by this much per km, or per 100 s of a fixed beam: in ln Dm, and in levels of breadth.
const SIZE_WANDER: f32 = 0.05;
const BREADTH_WANDER: f32 = 0.4;
/// The mean distance between changes to rain of another kind, m: 20 minutes of a fixed beam.
const KIND_LENGTH: f64 = 12e3;
/// The independent gates that one cell is worth for the departure.
const RAIN_CELL_WEIGHT: f32 = 1.0;
/// The error of the mean wind moves a gate both directly and through the rain that its neighbours learn. The
/// two are added as variances, which this factor on each makes up for.
pub(super) const COMMON_ERROR_FACTOR: f32 = 2.0;

/// What one sweep has taught.
pub(super) struct Fields {
    rain_lattice: Lattice,
    air_lattice: Lattice,
    /// In each cell of the one, what all other cells say of its rain.
    departures: Vec<Departure>,
    /// In each cell of the other.
    strengths: Vec<Strengths>,
}

/// The samples of a sweep, each with its (ray, gate).
pub(super) struct Samples<'a> {
    pub dictionary: &'a Dictionary,
    pub samples: Vec<Sample<'a>>,
    pub places: Vec<(usize, usize)>,
}

impl Fields {
    /// What the shapes of the spectra say, with nothing assumed about the wind.
    pub fn from_spectra(volume: &Volume, sweep: &Sweep, samples: &Samples) -> Self {
        let air_lattice = Lattice::new(volume, sweep, Follows::Beam, &samples.places);
        let mut fields = Self {
            rain_lattice: Lattice::new(volume, sweep, Follows::Rain, &samples.places),
            strengths: vec![Strengths::usual(); air_lattice.members.len()],
            air_lattice,
            departures: Vec::new(),
        };
        fields.departures = fields.learn_rain(samples, |_| None);
        fields
    }

    /// Learns the scatter too, still with nothing assumed about the wind.
    pub fn update_without_wind(&mut self, samples: &Samples) {
        self.learn_strengths(samples, |_| None);
    }

    /// Lets the air's motion about each sample's mean wind inform the rain (theory.md, section 4).
    pub fn update_with_wind(&mut self, samples: &Samples, mean_winds: &[Option<MeanWindAt>]) {
        let mean_wind = |sample: usize| mean_winds[sample].map(|wind| wind.mean);
        self.learn_strengths(samples, mean_wind);
        self.departures = self.learn_rain(samples, mean_wind);
        self.learn_strengths(samples, mean_wind);

        // The mean wind's error is the same for all the gates that inform a cell, so it is averaged over outside.
        let [lower, higher] = [-1.0, 1.0].map(|side| {
            let shifted = |wind: MeanWindAt| wind.mean + side * (COMMON_ERROR_FACTOR * wind.variance).sqrt();
            self.learn_rain(samples, |sample| mean_winds[sample].map(shifted))
        });
        let mixed = |(lower, higher)| Departure::mixture([(0.5, lower), (0.5, higher)].into_iter());
        self.departures = lower.into_iter().zip(higher).map(mixed).collect();
    }

    /// The local rain at a gate, if there are samples near it.
    pub fn departure_at(&self, ray: usize, gate: usize) -> Option<Departure> {
        let cells = self.rain_lattice.around(ray, gate);
        cells.clone().next()?;
        Some(Departure::mixture(cells.map(|(weight, cell)| (weight, self.departures[cell]))))
    }

    pub fn strengths_at(&self, ray: usize, gate: usize) -> Strengths {
        Strengths::mean(
            self.air_lattice.around(ray, gate).map(|(weight, cell)| (weight, self.strengths[cell])),
        )
    }

    fn learn_rain(
        &self,
        samples: &Samples,
        mean_wind: impl Fn(usize) -> Option<f32> + Sync,
    ) -> Vec<Departure> {
        let usual_scatter = Scales::usual_scatter(&samples.dictionary.climate);
        let evidence = cell_evidence(&self.rain_lattice, RAIN_CELL_WEIGHT, |sample| {
            let (ray, gate) = samples.places[sample];
            let strengths = self.strengths_at(ray, gate);
            let wind = mean_wind(sample).map(|mean| WindPrior { mean, variance: strengths.draught_variance });
            samples.samples[sample].departure_likelihood(usual_scatter.times(strengths.scatter), wind)
        });
        let process = Process {
            prior: &samples.dictionary.climatology,
            row_diffusion: (SIZE_WANDER / Scales::STEPS.size).powi(2),
            lane_diffusion: (BREADTH_WANDER / Scales::STEPS.breadth).powi(2),
            jump_length: KIND_LENGTH,
        };
        // A gate's own spectrum stands for its cell in its posterior, and must not count twice.
        process.infer(&self.rain_lattice, &evidence, OwnCell::LeftOut, |density| Departure::fit(density))
    }

    fn learn_strengths(&mut self, samples: &Samples, mean_wind: impl Fn(usize) -> Option<f32> + Sync) {
        let mut predicted = vec![Departure::default(); samples.samples.len()];
        for (members, &departure) in self.rain_lattice.members.iter().zip(&self.departures) {
            members.iter().for_each(|&sample| predicted[sample] = departure);
        }
        self.strengths = strengths::learn(&self.air_lattice, &samples.samples, |sample| {
            (predicted[sample], mean_wind(sample))
        });
    }
}
