//! The front end: from a ray's samples to each gate's spectrum and the moments that pools are chosen on.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;

use super::ground;
use super::ray::GatePowers;
pub(crate) use super::ray::{PADDING, Ray};
use super::smoothing::smooth;
use crate::model::Responses;
use crate::pipeline::setup::settings::Settings;
use crate::scan::{Iq, Noise, Samples, Spectra, Sweep};
use crate::signal::clutter::{self, Filter, Finding};
use crate::signal::moments::{PulsePair, bridge_gaps};
use crate::signal::{Axis, Periodogram, Records, noise};
use crate::{Clutter, Likelihood, Result, Scan};

/// Bins of which a filter passes less than this are bridged before moments are taken.
pub(crate) const TRUSTED_GAIN: f32 = 0.75;
/// A spectrum with fewer bins than this that are not masked is missing.
const FEWEST_BINS: usize = 6;
/// The noise is at least this share of a weak gate's power, or of one unit, so that it can divide.
const LEAST_NOISE: f32 = 1e-6;

/// The front end of one scan.
pub(crate) struct Front<'a> {
    /// The power, in the input's units, that counts as 1: the noise, where that is constant.
    pub unit: f64,
    /// For each gate, the reflectivity in dBZ of a signal of that power.
    pub unit_reflectivity: Vec<f64>,
    /// The noise power that was given or estimated, where it is constant.
    pub noise_power: Option<f64>,
    /// m/s.
    pub clutter_width: f64,
    /// What the window and each order of the clutter filter do to a spectrum.
    pub responses: Arc<Responses>,
    scan: &'a Scan,
    settings: Settings,
    axis: Axis,
    filter: Filter,
    periodogram: Periodogram,
    pulse_pair: PulsePair,
}

/// Buffers that are kept from ray to ray.
#[derive(Default)]
pub(crate) struct Scratch {
    pulses: Vec<Complex32>,
    values: Vec<f32>,
    records: Records,
    clutter: clutter::Scratch,
    findings: Vec<Finding>,
    spectrum: Vec<f32>,
    first_lags: Vec<Complex32>,
}

impl<'a> Front<'a> {
    pub fn new(scan: &'a Scan, settings: &Settings, axis: Axis, sweeps: &[Sweep]) -> Result<Self> {
        let constants = &settings.constants;
        let window = settings.window;
        let is_constant =
            !matches!(&scan.samples, Samples::Spectra(spectra) if spectra.noise != Noise::Constant);
        let noise_power = match constants.noise_power.filter(|&power| power > 0.0) {
            None if is_constant => super::noise::estimate(scan, axis, window, settings.records)?,
            given => given,
        };
        let unit = noise_power.unwrap_or(1.0);
        let constant = 10.0 * unit.log10() + constants.radar_constant.unwrap_or(0.0);
        let periodogram = Periodogram::new(axis.bins, window, unit);
        let assumed =
            ground::assumed_width(scan, sweeps, settings.frequency, constants.prt, constants.beam_width);
        let clutter_width = match (settings.clutter_width, &scan.samples) {
            (Some(given), _) => given,
            (None, Samples::Iq(iq)) if settings.clutter == Clutter::Model => {
                ground::measured_width(scan, iq, axis, window, &periodogram, assumed)?
            }
            (None, _) => assumed,
        };
        Ok(Self {
            unit,
            unit_reflectivity: scan
                .geometry
                .range
                .iter()
                .map(|range| {
                    constant
                        + 20.0 * (range / 1e3).log10()
                        + settings.antenna.near_field_loss(settings.frequency, *range)
                })
                .collect(),
            noise_power,
            clutter_width,
            responses: Arc::new(Responses::new(axis, window)),
            scan,
            settings: settings.clone(),
            axis,
            filter: Filter::new(axis, window, clutter_width),
            periodogram,
            pulse_pair: PulsePair::new(axis, window),
        })
    }

    /// Reads and digests consecutive `rays`.
    pub fn load(&self, rays: Range<usize>, scratch: &mut Scratch) -> Result<Vec<Ray>> {
        let length = self.scan.geometry.gates() * self.scan.samples.per_gate();
        match &self.scan.samples {
            Samples::Iq(iq) => {
                let mut pulses = std::mem::take(&mut scratch.pulses);
                pulses.resize(rays.len() * length, Complex32::ZERO);
                self.read(iq, rays.start, &mut pulses)?;
                let digested =
                    pulses.chunks_exact(length).map(|ray| self.digest_iq(ray, iq.pulses, scratch)).collect();
                scratch.pulses = pulses;
                Ok(digested)
            }
            Samples::Spectra(spectra) => {
                let mut values = std::mem::take(&mut scratch.values);
                values.resize(rays.len() * length, 0.0);
                spectra.source.read(rays.start * length, &mut values)?;
                let digested = values
                    .chunks_exact(length)
                    .zip(rays)
                    .map(|(values, ray)| self.digest_spectra(spectra, ray, values, scratch))
                    .collect();
                scratch.values = values;
                Ok(digested)
            }
        }
    }

    /// Fills `pulses` with whole rays from ray `first` on, in our sign convention.
    pub fn read(&self, iq: &Iq, first: usize, pulses: &mut [Complex32]) -> Result<()> {
        iq.source.read(first * self.scan.geometry.gates() * iq.pulses, pulses)?;
        if self.settings.flip_velocity {
            pulses.iter_mut().for_each(|pulse| *pulse = pulse.conj());
        }
        Ok(())
    }

    /// The periodogram of each record of one gate's `pulses`, after a filter of `order`.
    pub fn periodograms(&self, pulses: &[Complex32], bins: usize, order: usize) -> Vec<Vec<f32>> {
        let mut records = Records::default();
        self.periodogram.taper(pulses, pulses.len(), &mut records);
        self.filter.remove(&mut records.samples, order);
        self.periodogram.transform(&mut records);
        records
            .samples
            .chunks_exact(bins)
            .map(|record| record.iter().map(Complex32::norm_sqr).collect())
            .collect()
    }

    fn digest_iq(&self, pulses: &[Complex32], per_gate: usize, scratch: &mut Scratch) -> Ray {
        let bins = self.axis.bins;
        let gates = self.scan.geometry.gates();
        let used = per_gate / bins * bins;
        let Scratch { records, findings, .. } = scratch;
        self.periodogram.taper(pulses, per_gate, records);
        if self.settings.clutter == Clutter::Model {
            self.filter.find(&records.samples, used, &mut scratch.clutter, findings);
        } else {
            // For a rectangular window the first mode is the slow-time mean.
            findings.clear();
            findings.resize(
                gates,
                Finding { order: usize::from(self.settings.clutter == Clutter::Notch), ..Finding::default() },
            );
        }
        for (gate, finding) in
            records.samples.chunks_exact_mut(used).zip(&*findings).filter(|(_, found)| found.order > 0)
        {
            self.filter.remove(gate, finding.order);
        }
        self.periodogram.transform(records);

        let mut ray = Ray {
            records: (per_gate / bins) as f32,
            spectra: vec![0.0; gates * self.axis.padded()],
            ..Ray::default()
        };
        for (spectrum, transformed) in
            ray.spectra.chunks_exact_mut(self.axis.padded()).zip(records.samples.chunks_exact(used))
        {
            self.periodogram.average(transformed, spectrum);
        }
        ray.gates.extend(findings.iter().map(|&clutter| GatePowers {
            noise: 1.0,
            clutter,
            ..GatePowers::default()
        }));
        if self.settings.likelihood == Likelihood::Exact {
            ray.pulses = pulses.to_vec();
        }
        self.describe(&mut ray, scratch);
        ray
    }

    fn digest_spectra(&self, input: &Spectra, index: usize, values: &[f32], scratch: &mut Scratch) -> Ray {
        let bins = self.axis.bins;
        let gates = self.scan.geometry.gates();
        let own = input.ray_averages.as_ref().map(|all| all[index]).filter(|_| !self.settings.averages_given);
        let records = own.unwrap_or(self.settings.records);
        let is_reversed = (input.velocity[1] < input.velocity[0]) != self.settings.flip_velocity;
        let scale = bins as f64 / self.unit;
        let mut ray =
            Ray { records: records as f32, spectra: vec![0.0; gates * self.axis.padded()], ..Ray::default() };
        let spectra = ray.spectra.chunks_exact_mut(self.axis.padded()).zip(values.chunks_exact(bins));
        for ((spectrum, values), &range) in spectra.zip(&self.scan.geometry.range) {
            let spectrum = &mut spectrum[..bins];
            for (power, &value) in spectrum.iter_mut().zip(values) {
                let scaled = (f64::from(value) * scale) as f32;
                *power =
                    if scaled >= 0.0 && scaled.is_finite() && records >= 1.0 { scaled } else { f32::NAN };
            }
            if is_reversed {
                spectrum.reverse();
            }
            let noise = match (input.noise, self.noise_power) {
                (Noise::PerSpectrum | Noise::EchoesOnly, None) => {
                    noise::of_spectrum(spectrum, records, &mut scratch.spectrum)
                }
                (Noise::Removed, None) => noise::behind_censoring(spectrum, records),
                _ => 1.0,
            };
            if input.noise == Noise::Removed {
                spectrum.iter_mut().for_each(|power| *power += noise);
            }
            let is_blank = || values.iter().all(|value| value.is_nan());
            // The antenna's own gate is blank whatever the weather.
            let is_spoilt = || values.contains(&f32::INFINITY);
            let is_censored = range > 0.0
                && ((input.noise == Noise::Removed && !is_spoilt())
                    || (input.noise == Noise::EchoesOnly && is_blank()));
            ray.gates.push(GatePowers { noise, is_censored, ..GatePowers::default() });
        }
        self.describe(&mut ray, scratch);
        ray
    }

    /// Fills in each gate's power, and the smoothed moments on which neighbours are chosen.
    fn describe(&self, ray: &mut Ray, scratch: &mut Scratch) {
        scratch.first_lags.clear();
        let spectra = ray.spectra.chunks_exact(self.axis.padded());
        for ((gate, spectrum), &range) in ray.gates.iter_mut().zip(spectra).zip(&self.scan.geometry.range) {
            let [power, real, imaginary] = self.lags(spectrum, gate.clutter.order, &mut scratch.spectrum);
            let is_sound = power.is_finite() && power > 0.0 && gate.noise.is_finite() && range > 0.0;
            gate.power = if is_sound { power } else { f32::NAN };
            if is_sound && gate.clutter.power > 0.0 {
                let [measured, ..] = self.pulse_pair.lags(spectrum);
                gate.bridged_share = (1.0 - measured / power).max(0.0);
            }
            gate.noise = gate.noise.max(LEAST_NOISE * power.min(gate.noise + 1.0));
            scratch.first_lags.push(Complex32::new(real, imaginary));
        }
        smooth(ray, &scratch.first_lags, self.axis, &self.unit_reflectivity);
    }

    /// The power and the first lag of `spectrum`, once its masked bins, and those that a clutter filter of
    /// `order` weakened, are `bridged`.
    fn lags(&self, spectrum: &[f32], order: usize, bridged: &mut Vec<f32>) -> [f32; 3] {
        let lags @ [power, ..] = self.pulse_pair.lags(spectrum);
        if order == 0 && !power.is_nan() {
            return lags;
        }
        let bins = self.axis.bins;
        let gain = self.responses.of_order(order).gain();
        bridged.clear();
        bridged.extend(spectrum);
        let is_bridged = spectrum[..bins].iter().filter(|power| power.is_finite()).count() >= FEWEST_BINS
            && bridge_gaps(&mut bridged[..bins], |bin, power| power.is_finite() && gain[bin] >= TRUSTED_GAIN);
        if is_bridged { self.pulse_pair.lags(bridged) } else { lags }
    }
}
