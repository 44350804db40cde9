//! The rain's departure from the climate and the strength of the draughts, over one sweep.

use super::lattice::{Follows, Lattice};
use super::markov::{OwnCell, Process, exponentiate, ln_evidence};
use super::sample::{Fall, Sample};
use super::strengths;
use crate::estimate::posterior::WindPrior;
use crate::estimate::rain::Dictionary;
use crate::estimate::rain::departure::{Departure, DepartureGrid, Scales};
use crate::pipeline::setup::volume::Volume;
use crate::pipeline::wind::MeanWindAt;
use crate::scan::Sweep;

/// The rain's departure wanders by this much in a km, or in 100 s of a fixed beam: in ln Dm, and in levels of breadth.
const SIZE_WANDER: f32 = 0.04;
const BREADTH_WANDER: f32 = 0.2;
/// The mean distance between changes to rain of another kind, m: 20 minutes of a fixed beam.
const KIND_LENGTH: f64 = 12e3;
/// The independent spectra that one cell is worth. Real rain differs from every shape of the dictionary in much
/// the same way for minutes on end and all along its fall, and such a difference reads as wind.
const SPECTRA_PER_CELL: f32 = 0.035;
/// Once V_T is known, the spectrum's width and skewness show the breadth much more surely.
const BREADTHS_PER_CELL: f32 = 0.6;
/// The error of the mean wind moves a gate both directly and through the rain that its neighbours learn. The two
/// are added as variances, which this factor on the second makes up for.
const COMMON_ERROR_FACTOR: f32 = 2.0;

/// What was learnt of one sweep.
pub(super) struct Fields {
    rain_lattice: Lattice,
    /// In each of its cells, the scatter of the gates' shapes about the local rain,
    scatters: Vec<Scales>,
    /// and what all other cells say of that rain.
    departures: Vec<Departure>,
    air_lattice: Lattice,
    /// In each of its cells, the square of the draughts' scale. Empty if nothing is assumed about the wind.
    draught_variances: Vec<f32>,
}

/// The samples of a sweep, each with its (ray, gate).
pub(super) struct Samples<'a> {
    pub dictionary: &'a Dictionary,
    pub samples: Vec<Sample<'a>>,
    pub places: Vec<(usize, usize)>,
}

/// In each cell of the rain's lattice, a log-likelihood of the departure.
#[derive(Clone)]
pub(super) struct Evidence(Vec<DepartureGrid>);

impl Fields {
    /// What the shapes of the spectra say with nothing assumed about the wind, and their evidence for it.
    pub fn from_spectra(volume: &Volume, sweep: &Sweep, samples: &Samples) -> (Self, Evidence) {
        let rain_lattice = Lattice::new(volume, sweep, Follows::Rain, &samples.places);
        let scatter = |members: &Vec<usize>| {
            let reflectivities = members.iter().map(|&member| samples.samples[member].reflectivity);
            Scales::scatter(&samples.dictionary.climate, reflectivities)
        };
        let mut fields = Self {
            scatters: rain_lattice.members.iter().map(scatter).collect(),
            rain_lattice,
            departures: Vec::new(),
            air_lattice: Lattice::new(volume, sweep, Follows::Beam, &samples.places),
            draught_variances: Vec::new(),
        };
        let of_spectra = Evidence(ln_evidence(&fields.rain_lattice, SPECTRA_PER_CELL, |index| {
            samples.samples[index].departure_likelihood(fields.scatter_of(index), None)
        }));
        fields.departures = fields.infer_rain(samples, of_spectra.clone());
        (fields, of_spectra)
    }

    /// Lets the air's motion about each sample's mean wind inform the rain (theory.md, section 4).
    pub fn update_with_wind(
        &mut self,
        samples: &Samples,
        mut of_spectra: Evidence,
        mean_winds: &[Option<MeanWindAt>],
    ) {
        let mean_wind = |sample: usize| mean_winds[sample].map(|wind| wind.mean);
        self.learn_draughts(samples, mean_wind);
        let with_wind = self.learn_rain(samples, &of_spectra, mean_wind);
        let without_wind = std::mem::replace(&mut self.departures, with_wind);
        self.learn_draughts(samples, mean_wind);
        self.add_breadths(samples, &without_wind, &mut of_spectra);

        // The mean wind's error is the same for all the gates that inform a cell, so it is averaged over outside.
        let [lower, higher] = [-1.0, 1.0].map(|side| {
            let shifted = |wind: MeanWindAt| wind.mean + side * (COMMON_ERROR_FACTOR * wind.variance).sqrt();
            self.learn_rain(samples, &of_spectra, |sample| mean_winds[sample].map(shifted))
        });
        let mixed = |(lower, higher)| Departure::mixture([(0.5, lower), (0.5, higher)].into_iter());
        self.departures = lower.into_iter().zip(higher).map(mixed).collect();
    }

    /// The local rain at a gate, and the gate's scatter about it. `None` far from every sample.
    pub fn rain_at(&self, ray: usize, gate: usize) -> Option<(Departure, Scales)> {
        let cells = self.rain_lattice.around(ray, gate);
        let scatter = Scales {
            size: weighted_mean(cells.clone(), |cell| self.scatters[cell].size)?,
            breadth: self.scatters[0].breadth,
        };
        Some((Departure::mixture(cells.map(|(weight, cell)| (weight, self.departures[cell]))), scatter))
    }

    /// The square of the draughts' scale at a gate, where that was learnt.
    pub fn draught_variance_at(&self, ray: usize, gate: usize) -> Option<f32> {
        let cells = self.air_lattice.around(ray, gate).filter(|_| !self.draught_variances.is_empty());
        weighted_mean(cells, |cell| self.draught_variances[cell])
    }

    /// V_T of one sample under the local rain, with nothing assumed about its own wind.
    pub fn fall_of(&self, samples: &Samples, index: usize) -> Fall {
        samples.samples[index].fall(self.shape_of(index))
    }

    fn scatter_of(&self, sample: usize) -> Scales {
        self.scatters[self.rain_lattice.cell_of[sample]]
    }

    /// The shape that the other cells expect of a sample.
    fn shape_of(&self, sample: usize) -> Departure {
        self.departures[self.rain_lattice.cell_of[sample]].with_scatter(self.scatter_of(sample))
    }

    fn learn_draughts(&mut self, samples: &Samples, mean_wind: impl Fn(usize) -> Option<f32> + Sync) {
        let predicted = |sample: usize| (self.shape_of(sample), mean_wind(sample));
        self.draught_variances = strengths::draught_variances(&self.air_lattice, &samples.samples, predicted);
    }

    /// Adds what the spectra say of the breadth, as far as the air has fixed V_T beyond what was known `without_wind`.
    fn add_breadths(&self, samples: &Samples, without_wind: &[Departure], evidence: &mut Evidence) {
        let of_breadth = ln_evidence(&self.rain_lattice, BREADTHS_PER_CELL, |index| {
            [samples.samples[index]
                .breadth_likelihood(self.scatter_of(index), self.fall_of(samples, index).mean)]
        });
        for (cell, [of_breadth]) in of_breadth.into_iter().enumerate() {
            let fixed =
                (1.0 - self.departures[cell].size_variance / without_wind[cell].size_variance).max(0.0);
            for row in &mut evidence.0[cell] {
                row.iter_mut().zip(of_breadth).for_each(|(sum, term)| *sum += fixed * term);
            }
        }
    }

    /// The departures from the spectra, and from the air's motion about `mean_wind` (theory.md, equation 17).
    fn learn_rain(
        &self,
        samples: &Samples,
        of_spectra: &Evidence,
        mean_wind: impl Fn(usize) -> Option<f32> + Sync,
    ) -> Vec<Departure> {
        let mut evidence = ln_evidence(&self.rain_lattice, self.rain_lattice.draughts_per_cell, |index| {
            let variance = self.draught_variances[self.air_lattice.cell_of[index]];
            let wind = mean_wind(index).map(|mean| WindPrior { mean, variance });
            samples.samples[index].wind_likelihood(self.scatter_of(index), wind)
        });
        let of_spectra = of_spectra.0.as_flattened().as_flattened();
        evidence
            .as_flattened_mut()
            .as_flattened_mut()
            .iter_mut()
            .zip(of_spectra)
            .for_each(|(sum, term)| *sum += term);
        self.infer_rain(samples, Evidence(evidence))
    }

    fn infer_rain(&self, samples: &Samples, evidence: Evidence) -> Vec<Departure> {
        let process = Process {
            prior: &samples.dictionary.climatology,
            row_diffusion: (SIZE_WANDER / Scales::STEPS.size).powi(2),
            lane_diffusion: (BREADTH_WANDER / Scales::STEPS.breadth).powi(2),
            jump_length: KIND_LENGTH,
        };
        // A gate's own spectrum stands for its cell in its posterior, and must not count twice.
        process.infer(&self.rain_lattice, &exponentiate(evidence.0), OwnCell::LeftOut, |density| {
            Departure::fit(density)
        })
    }
}

/// The mean of `value` over weighted `cells`, if there are any.
fn weighted_mean(cells: impl Iterator<Item = (f32, usize)>, value: impl Fn(usize) -> f32) -> Option<f32> {
    let mut total = 0.0;
    let mut sum = 0.0;
    for (weight, cell) in cells {
        total += weight;
        sum += weight * value(cell);
    }
    (total > 0.0).then(|| sum / total)
}
