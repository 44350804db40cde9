//! The radar and the rain at which the paper's studies are made.

use anyhow::Result;
use splitrain_core::estimate::{Bounds, Experiment, bounds};
use splitrain_core::model::{ForwardModel, Setup, State};
use splitrain_core::physics::{Gamma, SPEED_OF_LIGHT, Scattering};
use splitrain_core::scan::Samples;
use splitrain_core::simulate::{Drops, Output, Radar, Trial, TrialScan, Trials};
use splitrain_core::{Field, Likelihood, Window};

use crate::numbers::at;
use crate::run::usage;
use crate::text::significant;

/// The radar of a study.
#[derive(Debug, Clone, Copy, clap::Args)]
#[command(next_help_heading = "Radar (the paper's by default)", about = None, long_about = None)]
pub(crate) struct Instrument {
    /// Carrier frequency, Hz
    #[arg(long, value_name = "HZ", default_value = "9.4e9")]
    pub(crate) frequency: f64,
    /// Pulse repetition time, s
    #[arg(long, value_name = "S", default_value = "813.2e-6")]
    pub(crate) prt: f64,
    /// Pulses per coherent record: the paper's N
    #[arg(long, value_name = "N", default_value_t = 50, value_parser = clap::value_parser!(u16).range(8..=2048))]
    cpi: u16,
    /// Signal-to-noise ratio, dB
    #[arg(long, value_name = "DB", default_value_t = 30.0, allow_negative_numbers = true)]
    pub(crate) snr: f64,
}

impl Instrument {
    pub(crate) fn pulses(&self) -> usize {
        self.cpi.into()
    }

    /// m/s.
    pub(crate) fn nyquist(&self) -> f64 {
        SPEED_OF_LIGHT / (4.0 * self.frequency * self.prt)
    }

    /// This radar, recording so many `records` of IQ end to end in each ray.
    pub(crate) fn radar(&self, records: usize) -> Radar {
        let mut radar = Radar::default();
        radar.frequency = self.frequency;
        radar.prt = self.prt;
        radar.pulses = records * self.pulses();
        radar
    }

    pub(crate) fn trials(&self, records: usize, elevation: f64, scattering: Scattering, seed: u64) -> Trials {
        let mut trials = Trials::default();
        trials.radar = self.radar(1);
        trials.snr = self.snr;
        trials.records = records;
        trials.elevation = elevation;
        trials.scattering = scattering;
        trials.seed = seed;
        trials
    }

    pub(crate) fn describe(&self) -> String {
        let frequency = significant(self.frequency / 1e9, 4);
        let nyquist = significant(self.nyquist(), 3);
        format!("{frequency} GHz, V_{{a}} = {nyquist} m s^{{−1}}, N = {}, {} dB", self.cpi, self.snr)
    }
}

/// One operating point.
#[derive(Debug, Clone, Copy, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Point {
    #[command(flatten)]
    pub(crate) instrument: Instrument,
    /// Incoherent records in a trial: the paper's L
    #[arg(long, value_name = "L", default_value_t = 64)]
    pub(crate) records: usize,
    /// Degrees
    #[arg(long, value_name = "DEG", default_value_t = 29.0)]
    pub(crate) elevation: f64,
    /// Horizontal wind away from the radar, m/s
    #[arg(long, value_name = "M/S", default_value_t = 5.0, allow_negative_numbers = true, help_heading = RAIN)]
    wind_speed: f64,
    /// Spectral width of the wind, m/s
    #[arg(long, value_name = "M/S", default_value_t = 0.8, help_heading = RAIN)]
    pub(crate) wind_width: f64,
    /// Gamma intercept, m^-3 mm^-(1+eta)
    #[arg(long, value_name = "X", default_value_t = 8000.0, help_heading = RAIN)]
    pub(crate) n0: f64,
    /// Gamma shape
    #[arg(long, value_name = "X", default_value_t = 1.8, allow_negative_numbers = true, help_heading = RAIN)]
    eta: f64,
    /// Gamma slope, 1/mm
    #[arg(long, value_name = "X", default_value_t = 3.4, help_heading = RAIN)]
    lambda: f64,
}

const RAIN: &str = "Rain and wind (the paper's by default)";

impl Point {
    /// Refuses what the studies cannot do; the simulator has the other limits.
    pub(crate) fn check(&self) -> Result<()> {
        if !(self.elevation >= 1.0 && self.elevation <= 90.0) {
            return Err(usage(format!(
                "an elevation of {} degrees cannot be studied; give 1 to 90",
                self.elevation
            )));
        }
        let size = self.drops().median_volume_diameter();
        if !((-2.0..=19.0).contains(&self.eta) && (0.2..=4.0).contains(&size)) {
            return Err(usage(format!(
                "--eta {} and --lambda {} give D0 = {size:.3} mm; give eta from -2 to 19 and a D0 from 0.2 to 4 mm",
                self.eta, self.lambda
            )));
        }
        self.simulate(1, Output::Iq, 0).map(drop)
    }

    pub(crate) fn drops(&self) -> Gamma {
        Gamma { n0: self.n0, eta: self.eta, lambda: self.lambda }
    }

    pub(crate) fn state(&self) -> State {
        let radial_wind = self.wind_speed * self.elevation.to_radians().cos();
        State { radial_wind, radial_wind_width: self.wind_width, drops: self.drops() }
    }

    /// The paper's model for records of `pulses`.
    pub(crate) fn model(&self, pulses: usize) -> Result<ForwardModel> {
        let Instrument { frequency, prt, .. } = self.instrument;
        let window = Window::Rectangular;
        let scattering = Scattering::Rayleigh;
        Ok(ForwardModel::new(&Setup {
            frequency,
            prt,
            pulses,
            elevation: self.elevation,
            altitude: 0.0,
            window,
            scattering,
        })?)
    }

    /// In the units of Z.
    pub(crate) fn noise(&self) -> f64 {
        self.drops().moment(6.0) * 10f64.powf(-0.1 * self.instrument.snr)
    }

    pub(crate) fn bounds(&self, likelihood: Likelihood, n0_known: bool) -> Result<Bounds> {
        let experiment =
            Experiment { records: self.records as f64, noise: self.noise(), n0_known, likelihood };
        Ok(bounds(&self.model(self.instrument.pulses())?, &self.state(), &experiment)?)
    }

    /// So many trials, one to a ray. Either `output` holds the same records.
    pub(crate) fn simulate(&self, count: usize, output: Output, seed: u64) -> Result<TrialScan> {
        let mut trials = self.instrument.trials(self.records, self.elevation, Scattering::Rayleigh, seed);
        trials.radar.output = output;
        let State { radial_wind, radial_wind_width, drops } = self.state();
        Ok(trials.simulate(
            &vec![Trial { drops: Drops::Gamma(drops), radial_wind, radial_wind_width }; count],
            &[],
        )?)
    }

    /// The bins' velocities, and each trial's mean periodogram in the units of Z, noise included.
    pub(crate) fn periodograms(&self, count: usize, seed: u64) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let simulation = self.simulate(count, Output::Spectra, seed)?.simulation;
        let level = |field| at(simulation.field(field), 0);
        let noise = 10f64.powf(0.1 * (level(Field::Reflectivity) - level(Field::SignalToNoiseRatio)));
        let Samples::Spectra(spectra) = simulation.scan.samples else {
            unreachable!("spectra were asked for")
        };
        let mut values = vec![0.0; spectra.source.values()];
        spectra.source.read(0, &mut values)?;
        let bins = spectra.velocity.len();
        let scaled =
            |spectrum: &[f32]| spectrum.iter().map(|&bin| f64::from(bin) * noise * bins as f64).collect();
        Ok((spectra.velocity, values.chunks(bins).map(scaled).collect()))
    }

    /// The settings for a caption, but for the one whose text starts with `varied`.
    pub(crate) fn describe(&self, varied: Option<&str>) -> String {
        let parts = [
            self.instrument.describe(),
            format!("L = {}", self.records),
            format!("θ = {}°", self.elevation),
            format!("σ_{{v}} = {} m s^{{−1}}", self.wind_width),
            format!("η = {}, Λ = {} mm^{{−1}}", self.eta, self.lambda),
        ];
        let kept = parts.into_iter().filter(|part| varied.is_none_or(|varied| !part.starts_with(varied)));
        kept.collect::<Vec<_>>().join(", ")
    }
}
