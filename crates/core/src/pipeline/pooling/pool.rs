//! The members of a pool summed into what the likelihoods need.

use num_complex::Complex64;

use crate::estimate::exact::Exact;
use crate::estimate::{MODEL_FLOOR, Pooled, bin_precision};
use crate::model::Response;
use crate::pipeline::plan::Plan;
use crate::pipeline::pooling::neighbours::{Member, NearRay};
use crate::pipeline::pooling::restore::{self, Restorer};
use crate::pipeline::spectra::front::TRUSTED_GAIN;
use crate::signal::clutter::MOST_MODES;
use crate::signal::moments::bridge_gaps;
use crate::signal::notch;
use crate::simd::{Simd, SimdBase, SimdFloat, f32x16, vectorised};
use crate::{Clutter, Method};

/// An echo must exceed an error of half a decibel in the noise's level,
const NOISE_ERROR: f64 = 0.12;
/// plus this many standard deviations of the noise's scatter, which choosing like neighbours inflates.
const DETECTION: f64 = 5.0;
/// A peak needs more of them, since it is the highest of many.
const PEAK_DETECTION: f64 = 7.0;
/// The exact likelihood is loaded with this many times the pool's clutter, which leaves an error
/// in the clutter's power or width little to act on.
const CLUTTER_LOADING: f64 = 10.0;
/// It cuts out a bin by loading it with this many times the records' power.
const NOTCH_LOADING: f64 = 100.0;
/// Double precision resolves a covariance down to this share of its power.
const RESOLUTION: f64 = 1e-10;

/// What a pool amounts to.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Summary {
    /// The front end's power at the anchor's range that the pooled spectrum calls 1.
    pub unit: f64,
    /// The noise, in the pooled spectrum's units.
    pub noise: f64,
    /// Periodograms.
    pub records: f64,
    /// The members' mean clutter power, in the pooled spectrum's units.
    pub clutter: f64,
    /// The share of the members whose clutter no filter removes.
    pub overwhelmed: f64,
    /// The variance of the members' mean Doppler velocities, m^2/s^2.
    pub velocity_spread: f32,
    /// A clutter filter has taken part of some member's spectrum.
    pub is_filtered: bool,
    /// The notch's half width in bins.
    pub notch: Option<usize>,
}

/// Reusable scratch for one pool.
#[derive(Default)]
pub(crate) struct Pool {
    power: Vec<f32>,
    weight: Vec<f32>,
    bridged: Vec<f32>,
    mixture: Response,
    restorer: Restorer,
}

/// What brings the power of a member at `gate` to the range of the `anchor` gate. The same rain is
/// then equally strong in every member, and it is the noise that differs.
pub(crate) fn range_factor(plan: &Plan, gate: usize, anchor: usize) -> f64 {
    (plan.scan.geometry.range[gate] / plan.scan.geometry.range[anchor]).powi(2)
}

impl Pool {
    /// Pools the spectra of `members`. The spectrum is `None` if no signal can be told from the noise.
    pub fn gather<'a>(
        &'a mut self,
        plan: &'a Plan,
        near: &[NearRay],
        members: &[Member],
        anchor: usize,
    ) -> (Summary, Option<Pooled<'a>>) {
        let bins = plan.axis.bins;
        self.power.clear();
        self.power.resize(plan.axis.padded(), 0.0);
        let (mut summary, mut orders) = vectorised!(wide simd => self.add(simd, plan, near, members, anchor));
        let total: f32 = orders.iter().sum();
        orders.iter_mut().for_each(|share| *share /= total);
        let response = plan.front.responses.of_mixture(&orders, &mut self.mixture);

        self.weight.clear();
        self.weight.extend(
            self.power
                .iter()
                .zip(response.gain())
                .map(|(power, &gain)| if power.is_nan() { 0.0 } else { gain }),
        );
        if plan.settings.clutter == Clutter::Notch {
            let zero = plan.axis.zero_bin();
            let width = plan
                .settings
                .notch_bins
                .unwrap_or_else(|| notch::half_width(&self.power[..bins], zero, plan.bin_correlation));
            (bins + zero - width..=bins + zero + width).for_each(|bin| self.weight[bin % bins] = 0.0);
            summary.notch = Some(width);
        }
        // So far the powers are sums over the records.
        let noise = summary.noise as f32;
        let is_censored = near[members[0].slot].ray.gates[members[0].gate].is_censored;
        self.bridged.clone_from(&self.power);
        let has_bins = if is_censored {
            // The instrument blanked these bins because they held nothing.
            self.bridged.iter_mut().filter(|power| power.is_nan()).for_each(|power| *power = noise);
            true
        } else {
            let is_whole = self.weight[..bins]
                .iter()
                .fold(true, |is_whole, &weight| is_whole & (weight >= TRUSTED_GAIN));
            is_whole || bridge_gaps(&mut self.bridged[..bins], |bin, _| self.weight[bin] >= TRUSTED_GAIN)
        };
        let [mean_power, ..] = plan.pulse_pair.lags(&self.bridged);
        let signal = f64::from(mean_power - noise);
        let mut start = plan.pulse_pair.moments(&mut self.bridged, noise);
        let independent = summary.records / plan.bin_correlation;
        let least = |share: f64, deviations: f64| {
            summary.noise * (NOISE_ERROR * share + deviations * (share / (independent * bins as f64)).sqrt())
        };
        let is_strong = signal > least(1.0, DETECTION) && start.power > 0.5 * least(1.0, DETECTION);
        // A narrow peak need only stand out from the noise in its own bins. Choosing like neighbours would make one.
        let peak_share = self.bridged.iter().filter(|&&power| power != 0.0).count() as f64 / bins as f64;
        let is_peak = members.len() == 1 && start.power > least(peak_share, PEAK_DETECTION);
        let is_detected = has_bins && start.power > 0.0 && (is_strong || is_peak || is_censored);

        let unit = if start.power > 0.0 { start.power } else { summary.noise };
        summary.unit = unit / summary.records;
        summary.noise /= unit;
        summary.clutter /= unit;
        summary.overwhelmed /= members.len() as f64;
        if !(is_detected && unit.is_finite()) {
            return (summary, None);
        }
        start.power = 1.0;
        let scale = unit.recip() as f32;
        self.power.iter_mut().for_each(|power| *power = if power.is_nan() { 0.0 } else { *power * scale });
        let mut pooled = Pooled {
            power: &self.power,
            weight: &self.weight,
            noise: summary.noise as f32,
            records: independent as f32,
            precision: bin_precision(independent as f32, plan.axis.step()),
            step: plan.axis.step() as f32,
            bins,
            air_echo: None,
            response,
            start,
        };
        if summary.clutter > 0.0 && restore::is_cut(&pooled) {
            pooled.start = self.restorer.moments(plan.axis, &pooled).unwrap_or(start);
        }
        (summary, Some(pooled))
    }

    /// Sums the spectra of `members` and what is known of them, and the records of each order of the clutter filter.
    #[inline(always)]
    fn add<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        near: &[NearRay],
        members: &[Member],
        anchor: usize,
    ) -> (Summary, [f32; MOST_MODES + 1]) {
        let mut summary = Summary::default();
        let mut orders = [0.0; MOST_MODES + 1];
        let nyquist = plan.axis.nyquist() as f32;
        let first_velocity = near[members[0].slot].ray.velocity[members[0].gate];
        let mut offsets = 0.0;
        let mut squared_offsets = 0.0;
        let sums = &mut self.power[..];
        let stride = sums.len();
        for &Member { slot, gate } in members {
            let ray = near[slot].ray;
            let known = ray.gates[gate];
            let weight = ray.records * range_factor(plan, gate, anchor) as f32;
            let spectrum = &ray.spectra[gate * stride..][..stride];
            for (sums, powers) in sums.as_chunks_mut::<16>().0.iter_mut().zip(spectrum.as_chunks::<16>().0) {
                *sums = f32x16::from_slice(simd, powers)
                    .mul_add(weight, f32x16::from_slice(simd, sums))
                    .to_array();
            }
            summary.records += f64::from(ray.records);
            summary.noise += f64::from(weight * known.noise);
            summary.clutter += f64::from(weight * known.clutter.power);
            summary.overwhelmed += f64::from(u8::from(known.clutter.overwhelming));
            summary.is_filtered |= known.clutter.order > 0;
            orders[known.clutter.order] += ray.records;

            let offset = ray.velocity[gate] - first_velocity;
            let offset =
                if offset.abs() > nyquist { offset - (2.0 * nyquist).copysign(offset) } else { offset };
            offsets += offset;
            squared_offsets += offset * offset;
        }
        let count = members.len() as f32;
        summary.velocity_spread = (squared_offsets / count - (offsets / count).powi(2)).max(0.0);
        (summary, orders)
    }
}

/// The exact likelihood of a pool, and scratch to set it up.
#[derive(Default)]
pub(crate) struct ExactPool {
    likelihood: Exact,
    known: Vec<Complex64>,
    loading: Vec<Complex64>,
}

impl ExactPool {
    /// Pools the records of `members`, in the units of the pooled spectrum that `summary` describes.
    pub fn gather(
        &mut self,
        plan: &Plan,
        near: &[NearRay],
        members: &[Member],
        anchor: usize,
        summary: &Summary,
    ) -> &mut Exact {
        let axis = plan.axis;
        let per_gate = plan.scan.samples.per_gate();
        self.likelihood.clear(axis.bins);
        let mut power = 0.0;
        for &Member { slot, gate } in members {
            let pulses = &near[slot].ray.pulses[gate * per_gate..][..per_gate];
            let factor = range_factor(plan, gate, anchor) / (plan.front.unit * summary.unit);
            self.likelihood.add(pulses, factor);
            if summary.notch.is_some() {
                power += factor
                    * pulses.iter().map(|z| f64::from(z.re).powi(2) + f64::from(z.im).powi(2)).sum::<f64>();
            }
        }
        let cut = NOTCH_LOADING * power / (members.len() * per_gate) as f64;
        self.known.clear();
        self.loading.clear();
        for lag in 0..axis.bins {
            let time = axis.zeta * lag as f64;
            let clutter = if summary.clutter > 0.0 {
                summary.clutter * (-0.5 * (time * plan.front.clutter_width).powi(2)).exp()
            } else {
                0.0
            };
            let tones = |width: usize| {
                1.0 + (1..=width).map(|bin| 2.0 * (time * axis.step() * bin as f64).cos()).sum::<f64>()
            };
            self.known.push(clutter.into());
            self.loading.push((CLUTTER_LOADING * clutter + cut * summary.notch.map_or(0.0, tones)).into());
        }
        let floor = if plan.settings.method == Method::Posterior { MODEL_FLOOR.into() } else { 0.0 };
        self.known[0].re += summary.noise;
        self.loading[0].re += f64::max(floor, RESOLUTION * (1.0 + self.loading[0].re));
        self.likelihood.close(&self.known, &self.loading);
        &mut self.likelihood
    }
}
