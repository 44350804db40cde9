//! The front end: from a ray's samples to each gate's spectrum and the moments that pools are chosen on.

use std::ops::Range;

use num_complex::Complex32;

use crate::physics::SPEED_OF_LIGHT;
use crate::pipeline::setup::plan::Plan;
use crate::pipeline::setup::settings::Settings;
use crate::scan::{Iq, Noise, Samples, Spectra, Sweep, turn};
use crate::signal::clutter::{self, Filter, Finding};
use crate::signal::moments::bridge_gaps;
use crate::signal::{Axis, Periodogram, Records, noise};
use crate::statistics::median;
use crate::{Clutter, Likelihood, Result, Scan};

/// The clutter width in m/s that is assumed at least: a still antenna sees swaying plants.
const LEAST_CLUTTER_WIDTH: f64 = 0.05;
/// Bins of which a filter passes less than this are bridged before moments are taken.
pub(crate) const TRUSTED_GAIN: f32 = 0.75;
/// Gates on each side over which the moments that choose neighbours are smoothed.
const SMOOTHING: usize = 2;

/// The plan of the front end.
pub(crate) struct Front {
    /// The power, in the input's units, that counts as 1: the noise, where that is constant.
    pub unit: f64,
    /// The noise power that was given or estimated, where it is constant.
    pub noise_power: Option<f64>,
    /// m/s.
    pub clutter_width: f64,
    pub filter: Filter,
    periodogram: Periodogram,
}

/// What the front end knows of one gate.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Gate {
    /// Signal and noise together, clutter removed; NaN where the samples are missing.
    pub power: f32,
    pub noise: f32,
    pub clutter: Finding,
    /// The instrument blanks the bins that hold only noise, so a blank spectrum is not a missing one.
    pub is_censored: bool,
}

/// One ray after the front end.
#[derive(Default)]
pub(crate) struct Ray {
    /// Periodograms in each gate.
    pub records: f32,
    pub gates: Vec<Gate>,
    /// Padded spectra, gate after gate, with the power as their mean over the bins. NaN where masked.
    pub spectra: Vec<f32>,
    /// The range-corrected signal in dB and the mean Doppler in m/s, both smoothed; NaN where missing.
    pub level: Vec<f32>,
    pub velocity: Vec<f32>,
    /// The logarithm of the Doppler variance, smoothed likewise, and softened where noise hides it.
    pub breadth: Vec<f32>,
    /// The pulses in the input's units, where the exact likelihood needs them.
    pub pulses: Vec<Complex32>,
}

/// Reusable room.
#[derive(Default)]
pub(crate) struct Scratch {
    pulses: Vec<Complex32>,
    values: Vec<f32>,
    records: Records,
    clutter: clutter::Scratch,
    findings: Vec<Finding>,
    spectrum: Vec<f32>,
    /// Each gate's power and first lag.
    lags: Vec<[f32; 3]>,
}

impl Front {
    pub fn new(scan: &Scan, settings: &Settings, axis: Axis, sweeps: &[Sweep]) -> Result<Self> {
        let is_constant =
            !matches!(&scan.samples, Samples::Spectra(spectra) if spectra.noise != Noise::Constant);
        let given = settings.constants.noise_power.filter(|&power| power > 0.0);
        let noise_power = match given {
            None if is_constant => {
                crate::pipeline::spectra::noise::estimate(scan, axis, settings.window, settings.records)?
            }
            given => given,
        };
        let unit = noise_power.unwrap_or(1.0);
        let clutter_width = settings.clutter_width.unwrap_or_else(|| {
            let wavelength = SPEED_OF_LIGHT / settings.frequency;
            let dwell = settings.constants.prt.unwrap_or(f64::NAN) * scan.samples.per_gate() as f64;
            let width =
                |beam_width| clutter::scanning_width(wavelength, scan_rate(scan, sweeps, dwell), beam_width);
            let scanning = settings.constants.beam_width.map(width).filter(|width| width.is_finite());
            scanning.unwrap_or(0.0).clamp(LEAST_CLUTTER_WIDTH, 1.0)
        });
        Ok(Self {
            unit,
            noise_power,
            clutter_width,
            filter: Filter::new(axis, settings.window, clutter_width),
            periodogram: Periodogram::new(axis.bins, settings.window, unit),
        })
    }

    /// Reads and digests consecutive `rays`.
    pub fn load(&self, plan: &Plan, rays: Range<usize>, scratch: &mut Scratch) -> Result<Vec<Ray>> {
        let length = plan.scan.geometry.gates() * plan.scan.samples.per_gate();
        match &plan.scan.samples {
            Samples::Iq(iq) => {
                let mut pulses = std::mem::take(&mut scratch.pulses);
                pulses.resize(rays.len() * length, Complex32::ZERO);
                self.read(plan, iq, rays.start, &mut pulses)?;
                let digested = pulses
                    .chunks_exact(length)
                    .map(|ray| self.digest_iq(plan, ray, iq.pulses, scratch))
                    .collect();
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
                    .map(|(values, ray)| self.digest_spectra(plan, spectra, ray, values, scratch))
                    .collect();
                scratch.values = values;
                Ok(digested)
            }
        }
    }

    /// Fills `pulses` with whole rays from ray `first` on, in our sign convention.
    pub fn read(&self, plan: &Plan, iq: &Iq, first: usize, pulses: &mut [Complex32]) -> Result<()> {
        iq.source.read(first * plan.scan.geometry.gates() * iq.pulses, pulses)?;
        if plan.settings.flip_velocity {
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

    fn digest_iq(&self, plan: &Plan, pulses: &[Complex32], per_gate: usize, scratch: &mut Scratch) -> Ray {
        let (bins, gates) = (plan.axis.bins, plan.scan.geometry.gates());
        let used = per_gate / bins * bins;
        let Scratch { records, findings, .. } = scratch;
        self.periodogram.taper(pulses, per_gate, records);
        if plan.settings.clutter == Clutter::Model {
            self.filter.find(&records.samples, used, &mut scratch.clutter, findings);
        } else {
            // For a rectangular window the first mode is the slow-time mean.
            findings.clear();
            findings.resize(
                gates,
                Finding { order: usize::from(plan.settings.clutter == Clutter::Notch), ..Finding::default() },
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
            spectra: vec![0.0; gates * plan.axis.padded()],
            ..Ray::default()
        };
        for (spectrum, transformed) in
            ray.spectra.chunks_exact_mut(plan.axis.padded()).zip(records.samples.chunks_exact(used))
        {
            self.periodogram.average(transformed, spectrum);
        }
        ray.gates.extend(findings.iter().map(|&clutter| Gate { noise: 1.0, clutter, ..Gate::default() }));
        if plan.settings.likelihood == Likelihood::Exact {
            ray.pulses = pulses.to_vec();
        }
        describe(plan, &mut ray, scratch);
        ray
    }

    fn digest_spectra(
        &self,
        plan: &Plan,
        input: &Spectra,
        index: usize,
        values: &[f32],
        scratch: &mut Scratch,
    ) -> Ray {
        let (bins, gates) = (plan.axis.bins, plan.scan.geometry.gates());
        let own = input.ray_averages.as_ref().map(|all| all[index]).filter(|_| !plan.settings.averages_given);
        let records = own.unwrap_or(plan.settings.records);
        let is_reversed = (input.velocity[1] < input.velocity[0]) != plan.settings.flip_velocity;
        let scale = bins as f64 / self.unit;
        let mut ray =
            Ray { records: records as f32, spectra: vec![0.0; gates * plan.axis.padded()], ..Ray::default() };
        for (spectrum, values) in
            ray.spectra.chunks_exact_mut(plan.axis.padded()).zip(values.chunks_exact(bins))
        {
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
                (Noise::PerSpectrum, None) => noise::of_spectrum(spectrum, records, &mut scratch.spectrum),
                (Noise::Removed, None) => noise::behind_censoring(spectrum, records),
                _ => 1.0,
            };
            if input.noise == Noise::Removed {
                spectrum.iter_mut().for_each(|power| *power += noise);
            }
            ray.gates.push(Gate { noise, is_censored: input.noise == Noise::Removed, ..Gate::default() });
        }
        describe(plan, &mut ray, scratch);
        ray
    }
}

/// Fills in each gate's power, and the smoothed moments on which neighbours are chosen.
fn describe(plan: &Plan, ray: &mut Ray, scratch: &mut Scratch) {
    let bins = plan.axis.bins;
    scratch.lags.clear();
    for ((gate, spectrum), &range) in
        ray.gates.iter_mut().zip(ray.spectra.chunks_exact(plan.axis.padded())).zip(&plan.scan.geometry.range)
    {
        let mut lags = plan.pulse_pair.lags(spectrum);
        if gate.clutter.order > 0 || lags[0].is_nan() {
            let gain = plan.responses.of_order(gate.clutter.order).gain();
            scratch.spectrum.clear();
            scratch.spectrum.extend(spectrum);
            if spectrum[..bins].iter().filter(|power| power.is_finite()).count() >= 6
                && bridge_gaps(&mut scratch.spectrum[..bins], |bin, power| {
                    power.is_finite() && gain[bin] >= TRUSTED_GAIN
                })
            {
                lags = plan.pulse_pair.lags(&scratch.spectrum);
            }
        }
        let is_sound = lags[0].is_finite() && lags[0] > 0.0 && gate.noise.is_finite() && range > 0.0;
        gate.power = if is_sound { lags[0] } else { f32::NAN };
        gate.noise = gate.noise.max(1e-6 * lags[0].min(gate.noise + 1.0));
        scratch.lags.push([gate.power, lags[1], lags[2]]);
    }

    // One gate's moments are noisy, and a pool chosen on them would share the anchor's own error.
    // Neighbours that differ by more than that noise lie across an edge and are left out.
    let alike = (1.5 + 3.0 / ray.records.sqrt()).min(4.0);
    let reach = if ray.records < 16.0 { SMOOTHING } else { 0 };
    let turn_limit = (1.5 * plan.axis.zeta).min(1.5).tan() as f32;
    for (index, &[power, re, im]) in scratch.lags.iter().enumerate() {
        let (mut count, mut sums) = (0.0, [0.0; 3]);
        for near in index.saturating_sub(reach)..(index + reach + 1).min(ray.gates.len()) {
            let [near_power, near_re, near_im] = scratch.lags[near];
            // Divided by the power, so that the products stay within single precision.
            let (re, im) = (re / power, im / power);
            let is_aligned =
                (re * near_im - im * near_re).abs() <= turn_limit * (re * near_re + im * near_im);
            let is_faint = power < 1.5 * ray.gates[index].noise;
            if near_power <= alike * power
                && power <= alike * near_power
                && (is_aligned || is_faint || near == index)
            {
                count += 1.0;
                sums = [sums[0] + near_power - ray.gates[near].noise, sums[1] + near_re, sums[2] + near_im];
            }
        }
        let signal = (sums[0] / count).max(0.05 * ray.gates[index].noise);
        let is_missing = power.is_nan();
        let (coherent, noise) = ((sums[1] / count).hypot(sums[2] / count), ray.gates[index].noise);
        ray.breadth.push(((1.0 - coherent / signal).max(0.0) + 0.3 * noise / signal + 1e-3).ln());
        ray.level.push(if is_missing {
            f32::NAN
        } else {
            10.0 * signal.log10() + plan.unit_reflectivity[index] as f32
        });
        ray.velocity.push(if is_missing { f32::NAN } else { sums[2].atan2(sums[1]) / plan.axis.zeta as f32 });
    }
}

/// The antenna's fastest typical rate in any sweep, degrees a second across the beam. A ray lasts at least `dwell` s.
fn scan_rate(scan: &Scan, sweeps: &[Sweep], dwell: f64) -> f64 {
    let geometry = &scan.geometry;
    let rate = |ray: usize| {
        let across = turn(geometry.azimuth[ray - 1], geometry.azimuth[ray]);
        let angle = across.hypot(geometry.elevation[ray] - geometry.elevation[ray - 1]);
        angle / (geometry.time[ray] - geometry.time[ray - 1]).max(dwell)
    };
    sweeps.iter().filter_map(|sweep| median(sweep.rays.clone().skip(1).map(rate))).fold(0.0, f64::max)
}
