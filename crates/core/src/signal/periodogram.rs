//! IQ cut into coherent records, tapered, filtered and transformed.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftDirection, FftPlanner};

use super::Window;

/// The plan for periodograms of one length and window.
pub(crate) struct Periodogram {
    taper: Vec<f32>,
    transform: Arc<dyn Fft<f32>>,
}

/// Tapered records, gate after gate, and the scratch to transform them.
#[derive(Default)]
pub(crate) struct Records {
    pub samples: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Periodogram {
    /// Periodograms whose mean over the bins is the power in multiples of `unit`.
    pub fn new(length: usize, window: Window, unit: f64) -> Self {
        let weights = window.weights(length);
        let scale = (unit * weights.iter().map(|w| w * w).sum::<f64>()).sqrt();
        Self {
            taper: weights.iter().map(|w| (w / scale) as f32).collect(),
            // A receding target's phase decreases, so exp(+j zeta n v) puts it in a positive bin.
            transform: FftPlanner::new().plan_fft(length, FftDirection::Inverse),
        }
    }

    /// Cuts each gate's `pulses` into whole records and tapers them.
    pub fn taper(&self, iq: &[Complex32], pulses: usize, records: &mut Records) {
        records.samples.clear();
        for record in iq.chunks_exact(pulses).flat_map(|gate| gate.chunks_exact(self.taper.len())) {
            records.samples.extend(record.iter().zip(&self.taper).map(|(sample, weight)| sample * weight));
        }
    }

    /// Replaces each record by its Fourier transform.
    pub fn transform(&self, records: &mut Records) {
        records.scratch.resize(self.transform.get_inplace_scratch_len(), Complex32::ZERO);
        self.transform.process_with_scratch(&mut records.samples, &mut records.scratch);
    }

    /// Writes the mean periodogram of the `transformed` records of one gate to the start of `spectrum`.
    pub fn average(&self, transformed: &[Complex32], spectrum: &mut [f32]) {
        let share = self.taper.len() as f32 / transformed.len() as f32;
        spectrum.fill(0.0);
        for record in transformed.chunks_exact(self.taper.len()) {
            for (power, bin) in spectrum.iter_mut().zip(record) {
                *power += share * bin.norm_sqr();
            }
        }
    }
}
