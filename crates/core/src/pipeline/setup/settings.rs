//! Options checked, and completed from the method's preset and the input.

use std::sync::Arc;

use super::air;
use super::faults::Faults;
use crate::atmosphere::Atmosphere;
use crate::estimate::gamma::EtaBounds;
use crate::options::USUAL_ETA;
use crate::physics::{DropScattering, Polarisation, Scattering, USUAL_TEMPERATURE};
use crate::scan::{Antenna, Constants, Samples};
use crate::signal::Axis;
use crate::{Clutter, Likelihood, Method, Options, Result, Scan, Wind, Window};

/// The paper's L: the periodograms that a pool should hold.
const POOLED_RECORDS: f64 = 62.0;
/// The posterior leaves a gate of this many periodograms alone. Its bins scatter by no more than a quarter, and
/// a pool would give it the neighbours' draughts.
const AMPLE_RECORDS: f64 = 16.0;
/// Shorter records cannot hold a spectrum's shape.
const FEWEST_BINS: usize = 8;
/// The paper's N, and the shortest record that is chosen in its place.
const PAPER_RECORD: usize = 50;
const SHORTEST_RECORD: usize = 40;
/// No measured rain has a gamma shape outside these.
const WIDEST_ETA: EtaBounds = EtaBounds { least: -2.0, most: 15.0 };
/// A pool's members lie within this many m/s and dB of its anchor: about the width of rain's spectrum, and
/// the scatter of a gate of two records.
const POOL_VELOCITY: f64 = 1.0;
const POOL_REFLECTIVITY: f64 = 5.0;
/// They lie within this many m, the size of a shower, or this many gates if that is more.
const POOL_DISTANCE: f64 = 1000.0;
const POOL_GATES: f64 = 8.0;
/// Summed outward, as for gamma drops, the correction for attenuation runs away beyond this many dB. The paper stops sooner.
const GAMMA_ATTENUATION: f64 = 10.0;
const PAPER_ATTENUATION: f64 = 3.0;
/// The calibration of a well-kept radar, dB.
const CALIBRATION_ERROR: f64 = 1.0;
/// Below this elevation in degrees, and this signal-to-noise ratio in dB, the spectrum's shape shows no fall.
const LEAST_ELEVATION: f64 = 10.0;
const LEAST_SNR: f64 = 0.0;
/// A freezing level above 0 and below this many m was probably meant in km.
const LIKE_KILOMETRES: f64 = 10.0;

/// Every setting, with a value.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub method: Method,
    pub n0: Option<f64>,
    /// The bounds of the gamma shape, and those that hold where the likelihood is much higher beyond them.
    pub eta: EtaBounds,
    pub widest_eta: EtaBounds,
    /// Pulses per record, or bins per spectrum.
    pub bins: usize,
    pub pool: usize,
    pub pool_velocity: f64,
    pub pool_reflectivity: f64,
    pub pool_distance: f64,
    pub overlap: bool,
    pub clutter: Clutter,
    pub clutter_width: Option<f64>,
    pub notch_bins: Option<usize>,
    pub likelihood: Likelihood,
    pub wind: Wind,
    pub window: Window,
    pub scattering: DropScattering,
    pub air_density: bool,
    /// The user's, degrees Celsius.
    pub temperature: Option<f64>,
    pub atmosphere: Option<Arc<Atmosphere>>,
    pub antenna: Antenna,
    pub max_attenuation: Option<f64>,
    pub calibration_error: f64,
    pub freezing_level: Option<f64>,
    pub min_elevation: f64,
    pub min_snr: f64,
    pub flip_velocity: bool,
    pub latent: bool,
    pub drop_spectra: bool,
    /// The scan's constants under the user's.
    pub constants: Constants,
    pub frequency: f64,
    /// Periodograms in a typical gate.
    pub records: f64,
    /// The user's count of averages stands in for each ray's own.
    pub averages_given: bool,
}

impl Settings {
    /// Completes `options` for `scan`, and adds to `warnings` what the user might not expect.
    pub fn new(scan: &Scan, options: &Options, warnings: &mut Vec<String>) -> Result<Self> {
        options.check()?;
        let mut constants = options.constants.over(&scan.constants);
        let mut faults = Faults::default();
        if let Err(cause) = constants.check() {
            faults.data(format!("in the file, {cause}; override it with its flag"));
        }
        let method =
            options.method.unwrap_or(if options.n0.is_some() { Method::Gamma } else { Method::Posterior });
        let is_paper = method == Method::Paper;
        let is_posterior = method == Method::Posterior;
        let (bins, records, window, clutter) = match &scan.samples {
            Samples::Iq(iq) => {
                let bins = options.cpi.unwrap_or_else(|| record_length(iq.pulses));
                if bins > iq.pulses {
                    faults
                        .usage(format!("--cpi is {bins}, but a ray has only {} pulses; lower it", iq.pulses));
                }
                faults.require(constants.prt, "prt", "the pulse repetition time in s");
                if bins >= FEWEST_BINS && iq.pulses % bins > 0 {
                    warnings.push(format!(
                        "the last {} of each ray's {} pulses do not fill a record of {bins} and are not used; see --cpi",
                        iq.pulses % bins,
                        iq.pulses
                    ));
                }
                let window = if is_posterior { Window::Sine } else { Window::Rectangular };
                (bins, (iq.pulses / bins.max(1)) as f64, window, Clutter::Model)
            }
            Samples::Spectra(spectra) => {
                refuse_iq_settings(options, spectra.velocity.len(), &mut faults);
                let typical = spectra
                    .ray_averages
                    .as_ref()
                    .and_then(|all| crate::statistics::median(all.iter().copied()));
                let records = options.constants.averages.or(typical).or(constants.averages);
                (
                    spectra.velocity.len(),
                    faults.require(records, "averages", "the number of periodograms in each spectrum"),
                    spectra.window,
                    Clutter::None,
                )
            }
        };
        if bins < FEWEST_BINS {
            faults.data(format!(
                "{bins} pulses or bins cannot hold a spectrum; at least {FEWEST_BINS} are needed"
            ));
        }
        let range = &scan.geometry.range;
        let spacing = (range[range.len() - 1] - range[0]) / (range.len() - 1).max(1) as f64;
        let frequency = faults.require(constants.frequency, "frequency", "the carrier frequency in Hz");
        let law = options.scattering.unwrap_or(if is_paper { Scattering::Rayleigh } else { Scattering::Mie });
        let atmosphere = options.loaded_atmosphere.clone();
        let stated = options.temperature.unwrap_or(USUAL_TEMPERATURE);
        let antenna = options.antenna(scan.antenna());
        let mut scattering = DropScattering::new(law, frequency, stated, antenna.dielectric_factor);
        if is_posterior && options.scattering.is_none() {
            scattering = scattering.flattened(options.polarisation.unwrap_or(Polarisation::Horizontal));
        }
        if let Some(atmosphere) = &atmosphere {
            air::check(atmosphere, &scan.geometry, &constants, &mut faults, warnings);
            let altitude = *constants.altitude.get_or_insert_with(|| {
                warnings.push(format!(
                    "the radar has no altitude, so it is taken to stand at the atmosphere's lowest level, {:.0} m; see --altitude",
                    atmosphere.ground()
                ));
                atmosphere.ground()
            });
            scattering.temperature = options
                .temperature
                .unwrap_or_else(|| air::drop_temperature(atmosphere, &scan.geometry, altitude));
        } else if options.atmosphere.is_some() {
            faults
                .usage("the atmosphere's file was not loaded; retrieve through `splitrain::job::Job`".into());
        }
        let settings = Self {
            method,
            n0: options.n0,
            eta: EtaBounds {
                least: options.eta_min.unwrap_or(USUAL_ETA.0),
                most: options.eta_max.unwrap_or(USUAL_ETA.1),
            },
            widest_eta: EtaBounds {
                least: options.eta_min.unwrap_or(WIDEST_ETA.least),
                most: options.eta_max.unwrap_or(WIDEST_ETA.most),
            },
            bins,
            pool: options.pool.unwrap_or(if is_posterior && records >= AMPLE_RECORDS {
                1
            } else {
                ((POOLED_RECORDS / records).round() as usize).clamp(1, POOLED_RECORDS as usize)
            }),
            pool_velocity: options.pool_velocity.unwrap_or(POOL_VELOCITY),
            pool_reflectivity: options.pool_reflectivity.unwrap_or(POOL_REFLECTIVITY),
            pool_distance: options.pool_distance.unwrap_or((POOL_GATES * spacing).max(POOL_DISTANCE).round()),
            overlap: options.overlap.unwrap_or(is_paper),
            clutter: options.clutter.unwrap_or(if is_paper { Clutter::Notch } else { clutter }),
            clutter_width: options.clutter_width,
            notch_bins: options.notch_bins,
            likelihood: options.likelihood.unwrap_or(Likelihood::Spectrum),
            wind: options.wind.unwrap_or(if is_posterior { Wind::Profile } else { Wind::Free }),
            window: options.window.unwrap_or(window),
            scattering,
            air_density: options.air_density.unwrap_or(!is_paper),
            temperature: options.temperature,
            atmosphere,
            antenna,
            max_attenuation: options.max_attenuation.or(match method {
                Method::Posterior => None,
                Method::Gamma => Some(GAMMA_ATTENUATION),
                Method::Paper => Some(PAPER_ATTENUATION),
            }),
            calibration_error: options.calibration_error.unwrap_or(CALIBRATION_ERROR),
            freezing_level: options.freezing_level,
            min_elevation: options.min_elevation.unwrap_or(LEAST_ELEVATION),
            min_snr: options.min_snr.unwrap_or(LEAST_SNR),
            flip_velocity: options.flip_velocity.unwrap_or(false),
            latent: options.latent.unwrap_or(false),
            drop_spectra: options.drop_spectra.unwrap_or(false),
            constants,
            frequency,
            records,
            averages_given: options.constants.averages.is_some(),
        };
        settings.check_together(options, &mut faults, warnings);
        faults.into_result()?;
        Ok(settings)
    }

    /// The Doppler axis of `scan`.
    pub fn axis(&self, scan: &Scan) -> Result<Axis> {
        match &scan.samples {
            Samples::Iq(_) => {
                Axis::of_pulses(self.bins, self.frequency, self.constants.prt.unwrap_or(f64::NAN))
            }
            Samples::Spectra(spectra) => {
                let sign = if self.flip_velocity { -1.0 } else { 1.0 };
                let first = sign * spectra.velocity[0];
                let last = sign * spectra.velocity[self.bins - 1];
                Axis::of_bins(self.bins, first.min(last), (last - first).abs() / (self.bins - 1) as f64)
            }
        }
    }

    /// Of the antenna, m. One that is not known stands at sea level.
    pub fn altitude(&self) -> f64 {
        self.constants.altitude.unwrap_or(0.0)
    }

    /// The greatest correction for attenuation, dB.
    pub fn attenuation_bound(&self) -> f64 {
        if self.is_calibrated() { self.max_attenuation.unwrap_or(f64::INFINITY) } else { 0.0 }
    }

    /// Whether each gate takes the mean of the estimates of several pools.
    pub fn overlaps(&self) -> bool {
        self.overlap && self.pool > 1
    }

    pub fn is_calibrated(&self) -> bool {
        self.constants.radar_constant.is_some()
    }

    fn check_together(&self, options: &Options, faults: &mut Faults, warnings: &mut Vec<String>) {
        let is_posterior = self.method == Method::Posterior;
        if self.n0.is_some() && is_posterior {
            faults
                .usage("the posterior method takes no N0; drop --n0, or use --method paper or gamma".into());
        }
        if self.drop_spectra && !is_posterior {
            faults.usage("--drop-spectra needs the posterior method; drop --method and --n0, or use --latent for the gamma parameters".into());
        }
        if self.eta.least >= self.eta.most {
            faults.usage(format!(
                "--eta-min is {}, but must be below --eta-max, {}",
                self.eta.least, self.eta.most
            ));
        }
        if self.n0.is_some() && !self.is_calibrated() {
            faults.data("a known N0 needs a calibrated radar; give --radar-constant, or drop --n0".into());
        }
        if self.notch_bins.is_some_and(|bins| 2 * bins + 1 + FEWEST_BINS > self.bins) {
            faults.usage(format!(
                "--notch-bins leaves fewer than {FEWEST_BINS} of the {} bins; lower it",
                self.bins
            ));
        }
        if self.n0.is_none() && !is_posterior {
            warnings.push("without --n0 the amplitude is free, which leaves V_T and D0 poorly determined: mind their standard deviations".into());
        }
        if !self.is_calibrated() {
            warnings.push(
                "there is no radar_constant, so the radar counts as uncalibrated: no reflectivity, no attenuation correction and wider error bars"
                    .into(),
            );
        }
        if self.air_density && self.constants.altitude.is_none() {
            warnings.push(
                "the radar's altitude is not known, so sea level is taken; give --altitude, since drops fall faster in thin \
                 air, and 1600 m is worth 20 % of the rain"
                    .into(),
            );
        }
        if let Some(level) = self.freezing_level.filter(|&level| level > 0.0 && level < LIKE_KILOMETRES) {
            warnings.push(format!(
                "--freezing-level {level} is {level} m above sea level, so nothing above that is rain; did you mean {level}km?"
            ));
        }
        let idle = [
            ("--prior", options.prior.is_some() && !is_posterior, "--method posterior"),
            (
                "--calibration-error",
                options.calibration_error.is_some() && !is_posterior,
                "--method posterior",
            ),
            (
                "--polarisation",
                options.polarisation.is_some() && self.scattering.oblate.is_none(),
                "--method posterior without --scattering",
            ),
            ("--eta-min", options.eta_min.is_some() && is_posterior, "--method paper or gamma"),
            ("--eta-max", options.eta_max.is_some() && is_posterior, "--method paper or gamma"),
            ("--latent", self.latent && is_posterior, "--method paper or gamma"),
            (
                "--clutter-width",
                self.clutter_width.is_some() && self.clutter != Clutter::Model,
                "--clutter model",
            ),
            ("--notch-bins", self.notch_bins.is_some() && self.clutter != Clutter::Notch, "--clutter notch"),
        ];
        for (flag, _, needs) in idle.iter().filter(|(_, is_idle, _)| *is_idle) {
            warnings.push(format!("{flag} has no effect here: it needs {needs}"));
        }
    }

    /// The options that repeat this run. The threads are left out, since they change nothing.
    pub fn record(&self, given: &Options) -> Options {
        Options {
            method: Some(self.method),
            cpi: Some(self.bins),
            pool: Some(self.pool),
            pool_velocity: Some(self.pool_velocity),
            pool_reflectivity: Some(self.pool_reflectivity),
            pool_distance: Some(self.pool_distance),
            overlap: Some(self.overlap),
            clutter: Some(self.clutter),
            likelihood: Some(self.likelihood),
            wind: Some(self.wind),
            window: Some(self.window),
            scattering: self.scattering.oblate.is_none().then_some(self.scattering.law),
            polarisation: self.scattering.oblate.or(given.polarisation),
            dielectric_factor: Some(self.scattering.dielectric_factor),
            air_density: Some(self.air_density),
            max_attenuation: self.max_attenuation,
            calibration_error: (self.method == Method::Posterior).then_some(self.calibration_error),
            min_elevation: Some(self.min_elevation),
            min_snr: Some(self.min_snr),
            flip_velocity: Some(self.flip_velocity),
            latent: Some(self.latent),
            drop_spectra: Some(self.drop_spectra),
            threads: None,
            ..given.clone()
        }
    }
}

fn refuse_iq_settings(options: &Options, bins: usize, faults: &mut Faults) {
    let settings = [
        ("--likelihood exact", options.likelihood == Some(Likelihood::Exact), "use --likelihood spectrum"),
        ("--clutter model", options.clutter == Some(Clutter::Model), "use --clutter notch or none"),
        ("--cpi", options.cpi.is_some_and(|cpi| cpi != bins), "drop it"),
    ];
    for (flag, _, remedy) in settings.iter().filter(|(_, is_given, _)| *is_given) {
        faults.usage(format!("{flag} needs IQ, but the input holds spectra of {bins} bins; {remedy}"));
    }
}

/// The record length near the paper's 50 that wastes the fewest of `pulses`.
fn record_length(pulses: usize) -> usize {
    (SHORTEST_RECORD..=pulses.min(2 * SHORTEST_RECORD - 1))
        .min_by_key(|length| (pulses % length, length.abs_diff(PAPER_RECORD)))
        .unwrap_or(pulses)
}
