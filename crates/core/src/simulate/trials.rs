//! Independent gates for Monte Carlo studies, packed into a scan so that they meet the real retrieval.

use std::collections::BTreeMap;

use super::check::within;
use super::contents::{AirMotion, GateContents, decibels};
use super::drops::{Catalogue, Drops};
use super::scene::{Radar, Receiver};
use super::simulation::Simulation;
use super::source::{Source, Weather};
use crate::physics::{DropSpectra, Scattering, USUAL_TEMPERATURE};
use crate::scan::Geometry;
use crate::{Error, Result};

/// The farthest gate's range in m: so near that air density and attenuation play no part.
const FARTHEST: f64 = 10.0;

/// What is in one trial's gate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Trial {
    /// The rain.
    pub drops: Drops,
    /// m/s, positive away.
    pub radial_wind: f64,
    /// m/s.
    pub radial_wind_width: f64,
}

/// How the trials are observed. The default is the paper's operating point.
///
/// Retrieve them with `pool = 1`, `cpi = radar.pulses`, a free wind and no attenuation correction.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trials {
    /// Its `pulses` is the length of one record: the paper's N. Its `averages` is not used.
    pub radar: Radar,
    /// Independent records in each gate: the paper's L.
    pub records: usize,
    /// Degrees.
    pub elevation: f64,
    /// In dB: exact for the first trial and those as strong, and within half a decibel for the others.
    pub snr: f64,
    /// The law of a drop's backscatter.
    pub scattering: Scattering,
    /// Whether the drops are oblate and fall at measured speeds, in place of that law and Atlas's.
    pub oblate: bool,
    /// The same seed gives the same samples.
    pub seed: u64,
}

impl Default for Trials {
    fn default() -> Self {
        let radar = Radar { pulses: 50, ..Radar::default() };
        Self {
            radar,
            records: 64,
            elevation: 29.0,
            snr: 30.0,
            scattering: Scattering::Rayleigh,
            oblate: false,
            seed: 1,
        }
    }
}

/// A scan of trials.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct TrialScan {
    /// The scan and its truth.
    pub simulation: Simulation,
    /// Where each trial lies in a field of shape (ray, gate). The other gates hold missing samples.
    pub cells: Vec<usize>,
}

impl Trials {
    /// Simulates `trials`, whose measured drops point into `tables`.
    ///
    /// A radar has one noise power, so each trial is put at the range where its echo has the wanted SNR.
    pub fn simulate(&self, trials: &[Trial], tables: &[DropSpectra]) -> Result<TrialScan> {
        self.radar.check()?;
        within("the number of records", self.records as f64, 1.0..=1e5)?;
        within("the pulses in all records of a trial", (self.records * self.radar.pulses) as f64, 1.0..=1e6)?;
        within("the elevation (degrees)", self.elevation, 0.0..=90.0)?;
        within("the SNR (dB)", self.snr, -60.0..=120.0)?;
        let narrowest = trials.iter().map(|trial| trial.radial_wind_width).fold(f64::MAX, f64::min);
        let step = self.radar.speed_step(narrowest);
        let scattering = self.radar.scattering(self.scattering, self.oblate, USUAL_TEMPERATURE);
        let catalogue = Catalogue::new(tables.to_vec(), scattering, self.elevation, step)?;
        let gates = trials.iter().map(|trial| self.gate(trial, &catalogue)).collect::<Result<Vec<_>>>()?;
        let first = gates
            .first()
            .ok_or_else(|| Error::Settings("there are no trials; ask for at least one".into()))?;

        let reference = first.reflectivity();
        let mut by_strength = BTreeMap::<i64, Vec<usize>>::new();
        for (index, gate) in gates.iter().enumerate() {
            by_strength.entry((gate.reflectivity() - reference).round() as i64).or_default().push(index);
        }
        let strongest = by_strength.keys().next_back().copied().unwrap_or(0) as f64;
        let rays = by_strength.values().map(Vec::len).max().unwrap_or(0);
        let dwell = self.radar.prt * (self.radar.pulses * self.records) as f64;
        let geometry = Geometry {
            time: (0..rays).map(|ray| ray as f64 * dwell).collect(),
            range: by_strength
                .keys()
                .map(|&level| FARTHEST * 10f64.powf((level as f64 - strongest) / 20.0))
                .collect(),
            azimuth: vec![0.0; rays],
            elevation: vec![self.elevation; rays],
            sweep_starts: vec![0],
        };
        let mut cells = vec![0; trials.len()];
        let mut grid =
            vec![GateContents { is_missing: true, ..GateContents::default() }; rays * geometry.gates()];
        for (column, members) in by_strength.values().enumerate() {
            for (ray, &trial) in members.iter().enumerate() {
                cells[trial] = ray * geometry.gates() + column;
                grid[cells[trial]] = gates[trial];
            }
        }
        let source = Source {
            weather: Grid { geometry, catalogue, gates: grid },
            radar: self.radar.clone(),
            records: self.records,
            radar_constant: reference + strongest - 2.0 * decibels(FARTHEST / 1e3) - self.snr,
            seed: self.seed,
        };
        Ok(TrialScan { simulation: source.into_simulation(&Receiver::default()), cells })
    }

    fn gate(&self, trial: &Trial, catalogue: &Catalogue) -> Result<GateContents> {
        catalogue.check(trial.drops)?;
        within("the radial wind (m/s)", trial.radial_wind, -200.0..=200.0)?;
        within("the wind width (m/s)", trial.radial_wind_width, 0.0..=20.0)?;
        Ok(GateContents {
            drops: Some(trial.drops),
            bulk: catalogue.bulk(trial.drops),
            density_factor: 1.0,
            sine: self.elevation.to_radians().sin(),
            air: AirMotion {
                mean: trial.radial_wind,
                width: trial.radial_wind_width,
                ..AirMotion::default()
            },
            ..GateContents::default()
        })
    }
}

struct Grid {
    geometry: Geometry,
    catalogue: Catalogue,
    gates: Vec<GateContents>,
}

impl Weather for Grid {
    fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    fn ray(&self, ray: usize) -> Vec<GateContents> {
        self.gates[ray * self.geometry.gates()..][..self.geometry.gates()].to_vec()
    }
}
