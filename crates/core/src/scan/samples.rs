//! IQ and spectra, fetched a few rays at a time so that a long scan never sits in memory whole.

use std::fmt;
use std::sync::Arc;

use num_complex::Complex32;

use crate::{Error, Result, Window};

/// An array of shape (ray, gate, sample) from which whole rays can be fetched, from any thread.
pub trait RaySource<T>: Send + Sync {
    /// The number of values in the whole array.
    fn values(&self) -> usize;

    /// Fills `out` with the values from flat index `start` on. Both are whole numbers of rays.
    /// A missing value is NaN. A failure is an [`Error::Source`] that names the file.
    fn read(&self, start: usize, out: &mut [T]) -> Result<()>;
}

impl<T: Copy + Send + Sync> RaySource<T> for Vec<T> {
    fn values(&self) -> usize {
        self.len()
    }

    fn read(&self, start: usize, out: &mut [T]) -> Result<()> {
        let values = self.get(start..start + out.len());
        out.copy_from_slice(values.ok_or_else(|| Error::Source("asked for rays past the last".into()))?);
        Ok(())
    }
}

impl<T> fmt::Debug for dyn RaySource<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} values", self.values())
    }
}

/// The two kinds of input.
#[derive(Debug, Clone)]
pub enum Samples {
    Iq(Iq),
    Spectra(Spectra),
}

/// Complex echoes, pulse by pulse. Power is the mean of I^2 + Q^2.
#[derive(Debug, Clone)]
pub struct Iq {
    /// Pulses in each ray.
    pub pulses: usize,
    pub source: Arc<dyn RaySource<Complex32>>,
}

/// Averaged Doppler spectra: linear, and summing over the bins to the power. A NaN bin is masked.
#[derive(Debug, Clone)]
pub struct Spectra {
    /// Bin centres in m/s, positive away, evenly spaced in either direction, spanning one Nyquist interval.
    pub velocity: Vec<f64>,
    pub window: Window,
    pub noise: Noise,
    /// The number of averages of each ray, where it varies. It takes the place of the scan's constant.
    pub ray_averages: Option<Vec<f64>>,
    pub source: Arc<dyn RaySource<f32>>,
}

/// How receiver noise appears in spectra.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Noise {
    /// Included, and the same in every gate.
    #[default]
    Constant,
    /// Included, and different in every spectrum, as in a Micro Rain Radar.
    PerSpectrum,
    /// Subtracted by the instrument, which censored the bins that it took for noise.
    Removed,
}

impl Samples {
    /// Pulses or bins in one gate of one ray.
    pub fn per_gate(&self) -> usize {
        match self {
            Self::Iq(iq) => iq.pulses,
            Self::Spectra(spectra) => spectra.velocity.len(),
        }
    }

    pub(super) fn check(&self, rays: usize) -> Result<()> {
        let Self::Spectra(Spectra { velocity, ray_averages, .. }) = self else { return Ok(()) };
        if let [first, .., last] = velocity[..] {
            let step = (last - first) / (velocity.len() - 1) as f64;
            let in_place = |(k, v): (usize, &f64)| (v - first - k as f64 * step).abs() < 0.02 * step.abs();
            if !velocity.iter().enumerate().all(in_place) {
                return Err(Error::Data(
                    "the velocity axis is not evenly spaced; store the bins in order of velocity (fftshift)"
                        .into(),
                ));
            }
        }
        match ray_averages {
            Some(averages) if averages.len() != rays => Err(Error::Data(format!(
                "there are {} counts of averages for {rays} rays; give one, or one per ray",
                averages.len()
            ))),
            _ => Ok(()),
        }
    }
}
