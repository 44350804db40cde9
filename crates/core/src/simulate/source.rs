//! Samples that are drawn ray by ray, when they are asked for.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rayon::prelude::*;
use rustfft::FftPlanner;

use super::contents::{GateContents, linear};
use super::drops::Catalogue;
use super::echo::Echo;
use super::pattern::{Purpose, stream};
use super::scene::{Output, Radar, Receiver};
use super::simulation::Simulation;
use crate::scan::{Constants, Geometry, Iq, Noise, RaySource, Samples, Spectra};
use crate::{Error, Result, Scan};

/// What fills the gates of a scan.
pub(super) trait Weather: Send + Sync + 'static {
    fn geometry(&self) -> &Geometry;
    fn catalogue(&self) -> &Catalogue;
    fn ray(&self, ray: usize) -> Vec<GateContents>;
}

/// A radar that looks at some weather.
pub(super) struct Source<W> {
    pub(super) weather: W,
    pub(super) radar: Radar,
    /// Independent records in each gate: laid end to end as IQ, or averaged into a spectrum.
    pub(super) records: usize,
    /// The true one, dB.
    pub(super) radar_constant: f64,
    pub(super) seed: u64,
}

impl<W: Weather> Source<W> {
    pub(super) fn into_simulation(self, receiver: &Receiver) -> Simulation {
        let geometry = self.weather.geometry().clone();
        let radar = self.radar.clone();
        let records = self.records;
        let constants = Constants {
            frequency: Some(radar.frequency),
            prt: Some(radar.prt),
            averages: (radar.output == Output::Spectra).then_some(records as f64),
            beam_width: Some(radar.beam_width),
            noise_power: receiver.noise_known.then_some(1.0),
            radar_constant: receiver.calibrated.then_some(self.radar_constant + receiver.calibration_error),
            latitude: Some(radar.latitude),
            longitude: Some(radar.longitude),
            altitude: Some(radar.altitude),
        };
        let truth = GateContents::FIELDS.into_iter().zip(self.truth()).collect();
        let source = Arc::new(self);
        let samples = match radar.output {
            Output::Iq => Samples::Iq(Iq { pulses: radar.pulses * records, source }),
            Output::Spectra => {
                let bin = TAU / (radar.phase_rate() * radar.pulses as f64);
                let velocity =
                    (0..radar.pulses).map(|k| (k as f64 - (radar.pulses / 2) as f64) * bin).collect();
                let window = radar.window;
                let noise = Noise::Constant;
                Samples::Spectra(Spectra { velocity, window, noise, ray_averages: None, source })
            }
        };
        Simulation { scan: Scan { geometry, constants, samples }, truth }
    }

    /// The reflectivity in dBZ whose echo is as strong as the noise, at each range.
    fn noise_levels(&self) -> impl Iterator<Item = f64> {
        self.weather.geometry().range.iter().map(|range| self.radar_constant + 20.0 * (range / 1e3).log10())
    }

    fn truth(&self) -> Vec<Vec<f32>> {
        let geometry = self.weather.geometry();
        let mut fields = vec![vec![0.0; geometry.rays() * geometry.gates()]; GateContents::FIELDS.len()];
        let mut rows: Vec<Vec<&mut [f32]>> = (0..geometry.rays()).map(|_| Vec::new()).collect();
        for field in &mut fields {
            rows.iter_mut().zip(field.chunks_mut(geometry.gates())).for_each(|(row, part)| row.push(part));
        }
        let noise: Vec<f64> = self.noise_levels().collect();
        rows.into_par_iter().enumerate().for_each(|(ray, row)| {
            let gates = self.weather.ray(ray);
            for (field, values) in GateContents::FIELDS.into_iter().zip(row) {
                for ((value, gate), noise) in values.iter_mut().zip(&gates).zip(&noise) {
                    *value = gate.truth(field, *noise) as f32;
                }
            }
        });
        fields
    }

    fn count(&self, per_gate: usize) -> usize {
        self.weather.geometry().rays() * self.weather.geometry().gates() * per_gate
    }

    /// Fills whole rays, handing `take` each record with its number and its gate's part of `out`.
    fn fill<T: Copy + Send + Sync>(
        &self,
        (start, out): (usize, &mut [T]),
        (per_gate, missing): (usize, T),
        take: impl Fn(usize, &mut [Complex64], &mut [T]) + Sync,
    ) -> Result<()> {
        let per_ray = per_gate * self.weather.geometry().gates();
        if !start.is_multiple_of(per_ray)
            || !out.len().is_multiple_of(per_ray)
            || start + out.len() > self.count(per_gate)
        {
            return Err(Error::Source(
                "a simulated scan gives whole rays only, and none past its last".into(),
            ));
        }
        out.par_chunks_mut(per_ray).enumerate().for_each_init(
            || Echo::new(&self.radar),
            |echo, (offset, out)| {
                let ray = start / per_ray + offset;
                let mut random = stream(self.seed, Purpose::Echo, ray);
                let mut ground = stream(self.seed, Purpose::ClutterEcho, ray);
                let gates = self.weather.ray(ray);
                for ((gate, noise), out) in
                    gates.iter().zip(self.noise_levels()).zip(out.chunks_mut(per_gate))
                {
                    if gate.is_missing {
                        out.fill(missing);
                        continue;
                    }
                    echo.aim(gate, self.weather.catalogue(), linear(-noise));
                    for record in 0..self.records {
                        take(record, echo.record(&mut random, &mut ground), out);
                    }
                }
            },
        );
        Ok(())
    }
}

impl<W: Weather> RaySource<Complex32> for Source<W> {
    fn values(&self) -> usize {
        self.count(self.radar.pulses * self.records)
    }

    fn read(&self, start: usize, out: &mut [Complex32]) -> Result<()> {
        let missing = Complex32::new(f32::NAN, f32::NAN);
        self.fill((start, out), (self.radar.pulses * self.records, missing), |number, record, out| {
            for (out, sample) in out[number * record.len()..].iter_mut().zip(record) {
                *out = Complex32::new(sample.re as f32, sample.im as f32);
            }
        })
    }
}

impl<W: Weather> RaySource<f32> for Source<W> {
    fn values(&self) -> usize {
        self.count(self.radar.pulses)
    }

    fn read(&self, start: usize, out: &mut [f32]) -> Result<()> {
        let bins = self.radar.pulses;
        let weights = self.radar.window.weights(bins);
        let scale = 1.0 / (weights.iter().map(|w| w * w).sum::<f64>() * (bins * self.records) as f64);
        let plan = FftPlanner::new().plan_fft_inverse(bins);
        out.fill(0.0);
        self.fill((start, out), (bins, f32::NAN), |_, record, out| {
            record.iter_mut().zip(&weights).for_each(|(sample, weight)| *sample *= weight);
            plan.process(record);
            record.rotate_right(bins / 2);
            out.iter_mut().zip(record).for_each(|(out, bin)| *out += (scale * bin.norm_sqr()) as f32);
        })
    }
}
