//! From the beat signal of an FMCW radar to IQ: a windowed Fourier transform over each ramp.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};
use splitrain_core::Window;
use splitrain_core::physics::SPEED_OF_LIGHT;
use splitrain_core::scan::RaySource;
use splitrain_core::scan::units::Quantity;

use super::cube::Cube;
use super::iq::IqSource;
use super::values;
use crate::dataset::Dataset;
use crate::description::{Fmcw, Ramp, SampleKeys, Sideband, Source};
use crate::rays::rays_of;
use crate::{Error, Result, limits};

pub(super) struct BeatSource {
    beats: IqSource,
    fft: Arc<dyn Fft<f32>>,
    /// Scaled so that the gates' powers sum to the power of the beat signal, whatever the window.
    weights: Vec<f32>,
    /// Each gate's Fourier bin, and the factor that undoes the receiver's gain there.
    gates: Vec<(usize, f32)>,
    is_conjugated: bool,
}

impl BeatSource {
    /// The source, and the range of each of its gates.
    pub(super) fn new(
        dataset: &Dataset,
        cube: Cube,
        samples: &SampleKeys,
        fmcw: &Fmcw,
    ) -> Result<(Self, Vec<f64>)> {
        let wrong = |cause: String, remedy: &str| Err(Error::new(dataset.path(), cause, remedy));
        let read = |name, source: Option<&Source>, quantity| {
            source.map_or(Ok(None), |source| values::scalar(dataset, name, source, quantity))
        };
        let length = cube.gates;
        let mut bandwidth =
            read("bandwidth", Some(&fmcw.bandwidth), Quantity::Frequency)?.unwrap_or(f64::NAN);
        if !(1e4..=1e11).contains(&bandwidth) {
            return wrong(format!("the bandwidth is {bandwidth} Hz"), "state its units, as in \"10 MHz\"");
        }
        let ramp_time = read("ramp_time", fmcw.ramp_time.as_ref(), Quantity::Duration)?;
        if let (Some(time), Some(rate)) =
            (ramp_time, read("sample_rate", fmcw.sample_rate.as_ref(), Quantity::Frequency)?)
        {
            // Only the part of the ramp that was recorded resolves range.
            let share = length as f64 / (time * rate);
            if !(0.05..=1.01).contains(&share) {
                return wrong(
                    format!("{length} samples at {rate} Hz do not fit a ramp of {time} s"),
                    "check `ramp_time`, `sample_rate` and `axes`",
                );
            }
            bandwidth *= share;
        }
        let offset = read("range_offset", fmcw.range_offset.as_ref(), Quantity::Length)?.unwrap_or(0.0);
        let nearest = read("min_range", fmcw.min_range.as_ref(), Quantity::Length)?.unwrap_or(0.0);
        let furthest = read("max_range", fmcw.max_range.as_ref(), Quantity::Length)?;
        let spacing = SPEED_OF_LIGHT / (2.0 * bandwidth);
        // A complex signal can use the whole band, but few do, so the far half is read only on request.
        let bins = if cube.has_q() && furthest.is_some() { length } else { length.div_ceil(2) };
        let kept = (1..bins).map(|bin| (bin, bin as f64 * spacing + offset));
        let kept = kept.filter(|&(_, range)| {
            range > 0.0 && range >= nearest && furthest.is_none_or(|furthest| range <= furthest)
        });
        let (bins, range): (Vec<usize>, Vec<f64>) = kept.step_by(fmcw.gate_step.unwrap_or(1)).unzip();
        if range.is_empty() {
            return wrong(
                format!("no gate is left of {length} beat samples at {spacing:.2} m a gate"),
                "check `min_range`, `max_range` and `axes`",
            );
        } else if fmcw.sideband.is_some() && !cube.has_q() {
            return wrong("the beat signal is real, so its sidebands are alike".into(), "remove `sideband`");
        }
        limits::check_scan(dataset.path(), cube.rays(), range.len(), cube.pulses)?;

        let window = fmcw.window.unwrap_or(Window::Hann).weights(length);
        let halves = if cube.has_q() { 1.0 } else { 2.0 };
        let norm =
            (halves / (length as f64 * window.iter().map(|weight| weight * weight).sum::<f64>())).sqrt();
        let is_negative = fmcw.sideband == Some(Sideband::Negative);
        let gates = bins.iter().zip(&range).map(|(&bin, &range)| {
            (
                if is_negative { length - bin } else { bin },
                10f64.powf(-gain_at(&fmcw.gain, range) / 20.0) as f32,
            )
        });
        let source = Self {
            beats: IqSource::new(cube, samples, false),
            fft: FftPlanner::new().plan_fft_forward(length),
            weights: window.iter().map(|weight| (weight * norm) as f32).collect(),
            gates: gates.collect(),
            // On a rising ramp the tone at positive frequency has the phase +4 pi r / wavelength, the
            // opposite of IQ's. A falling ramp reverses that, and so does the other sideband.
            is_conjugated: (fmcw.ramp == Ramp::Up) ^ is_negative ^ samples.flip_velocity,
        };
        if fmcw.sideband.is_none() && source.beats.cube.has_q() && source.is_negative_half_stronger()? {
            return wrong(
                "the beat signal is stronger at negative frequencies".into(),
                "state `sideband = \"negative\"` or \"positive\" under [fmcw]",
            );
        }
        Ok((source, range))
    }

    /// Leaves in `spectra` the transform of each ramp of one ray.
    fn transform(&self, ray: usize, spectra: &mut Vec<Complex32>) -> Result<()> {
        spectra.resize(self.beats.cube.ray_length(), Complex32::ZERO);
        self.beats.fetch(ray..ray + 1, spectra)?;
        for ramp in spectra.chunks_mut(self.weights.len()) {
            ramp.iter_mut().zip(&self.weights).for_each(|(sample, weight)| *sample *= weight);
        }
        self.fft.process(spectra);
        Ok(())
    }

    fn is_negative_half_stronger(&self) -> Result<bool> {
        let (length, rays) = (self.weights.len(), self.beats.cube.rays());
        let (mut spectra, mut positive, mut negative) = (Vec::new(), 0.0, 0.0);
        for ray in (0..rays).step_by(rays.div_ceil(4)) {
            self.transform(ray, &mut spectra)?;
            for ramp in spectra.chunks(length).filter(|ramp| ramp[0].is_finite()) {
                for bin in 3..length / 2 {
                    positive += f64::from(ramp[bin].norm_sqr());
                    negative += f64::from(ramp[length - bin].norm_sqr());
                }
            }
        }
        Ok(negative > 3.0 * positive)
    }
}

/// The gain in dB, linear between the table's points and constant beyond them.
fn gain_at(table: &[(f64, f64)], range: f64) -> f64 {
    let after = table.partition_point(|&(at, _)| at < range);
    match (after.checked_sub(1).map(|before| table[before]), table.get(after)) {
        (Some((near, low)), Some((far, high))) => low + (high - low) * (range - near) / (far - near),
        (Some((_, gain)), None) | (None, Some(&(_, gain))) => gain,
        (None, None) => 0.0,
    }
}

impl RaySource<Complex32> for BeatSource {
    fn values(&self) -> usize {
        self.beats.cube.rays() * self.gates.len() * self.beats.cube.pulses
    }

    fn read(&self, start: usize, out: &mut [Complex32]) -> splitrain_core::Result<()> {
        let pulses = self.beats.cube.pulses;
        let ray_length = self.gates.len() * pulses;
        let mut spectra = Vec::new();
        for (ray, out) in
            rays_of(start, out.len(), ray_length, self.beats.cube.rays())?.zip(out.chunks_mut(ray_length))
        {
            self.transform(ray, &mut spectra)?;
            for (gate, &(bin, factor)) in out.chunks_mut(pulses).zip(&self.gates) {
                for (slot, ramp) in gate.iter_mut().zip(spectra.chunks(self.weights.len())) {
                    *slot = if self.is_conjugated { ramp[bin].conj() } else { ramp[bin] } * factor;
                }
            }
        }
        Ok(())
    }
}
