//! IQ and spectra, fetched a few rays at a time so that a long scan never sits in memory whole.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;

use super::Antenna;
use crate::{Error, Result, Window};

/// An array of shape (ray, gate, sample) from which whole rays can be fetched, from any thread.
pub trait RaySource<T>: Send + Sync {
    /// The number of values in the whole array.
    fn values(&self) -> usize;

    /// Fills `out` with the values from flat index `start` on. Both are whole numbers of rays.
    /// A missing value is NaN. A failure is an [`Error::Source`] that names the file.
    fn read(&self, start: usize, out: &mut [T]) -> Result<()>;

    /// The runs of gates that have Doppler axes of their own. See [`Spectra::with_segments`].
    fn segments(&self) -> &[RangeSegment] {
        &[]
    }

    /// What is known of the antenna. See [`Scan::set_antenna`](super::Scan::set_antenna).
    fn antenna(&self) -> Antenna {
        Antenna::default()
    }
}

/// A run of gates with one Doppler axis, such as one chirp of a cloud radar.
#[derive(Debug, Clone, PartialEq)]
pub struct RangeSegment {
    /// Its gates, counted within the scan.
    pub gates: Range<usize>,
    /// As [`Spectra::velocity`]. A gate's bins come first in its samples, and any room left is NaN.
    pub velocity: Vec<f64>,
    /// Periodograms in each spectrum, in place of the scan's.
    pub averages: Option<f64>,
    /// Receiver noise, in place of the scan's.
    pub noise_power: Option<f64>,
}

/// Samples that know their segments and their antenna.
struct Described<T> {
    source: Arc<dyn RaySource<T>>,
    segments: Vec<RangeSegment>,
    antenna: Antenna,
}

pub(super) fn described<T: 'static>(
    source: &Arc<dyn RaySource<T>>,
    segments: Vec<RangeSegment>,
    antenna: Antenna,
) -> Arc<dyn RaySource<T>> {
    Arc::new(Described { source: source.clone(), segments, antenna })
}

impl<T> RaySource<T> for Described<T> {
    fn values(&self) -> usize {
        self.source.values()
    }

    fn read(&self, start: usize, out: &mut [T]) -> Result<()> {
        self.source.read(start, out)
    }

    fn segments(&self) -> &[RangeSegment] {
        &self.segments
    }

    fn antenna(&self) -> Antenna {
        self.antenna
    }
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
    /// Time series.
    Iq(Iq),
    /// Doppler spectra.
    Spectra(Spectra),
}

/// Complex echoes, pulse by pulse. Power is the mean of I^2 + Q^2.
#[derive(Debug, Clone)]
pub struct Iq {
    /// Pulses in each ray.
    pub pulses: usize,
    /// The echoes, of shape (ray, gate, pulse).
    pub source: Arc<dyn RaySource<Complex32>>,
}

/// Averaged Doppler spectra: linear, and summing over the bins to the power. A NaN bin is masked.
#[derive(Debug, Clone)]
pub struct Spectra {
    /// Bin centres in m/s, positive away, evenly spaced in either direction, spanning one Nyquist interval.
    /// Where [`Spectra::segments`] have the axes, it is NaN and only its length counts.
    pub velocity: Vec<f64>,
    /// The taper with which they were made.
    pub window: Window,
    /// How they hold the receiver's noise.
    pub noise: Noise,
    /// The number of averages of each ray, where it varies. It takes the place of the scan's constant.
    pub ray_averages: Option<Vec<f64>>,
    /// The powers, of shape (ray, gate, bin).
    pub source: Arc<dyn RaySource<f32>>,
}

impl Spectra {
    /// The runs of gates with Doppler axes of their own, from near to far. Empty where one axis serves all.
    pub fn segments(&self) -> &[RangeSegment] {
        self.source.segments()
    }

    /// The same spectra with a Doppler axis for each of `segments`, which cover the gates in order.
    /// An empty list changes nothing.
    pub fn with_segments(self, segments: Vec<RangeSegment>) -> Self {
        if segments.is_empty() {
            return self;
        }
        Self {
            velocity: vec![f64::NAN; self.velocity.len()],
            source: described(&self.source, segments, self.source.antenna()),
            ..self
        }
    }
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
    /// As `PerSpectrum`, but the instrument stores no spectrum that it takes for noise alone, as ARM's radars do.
    EchoesOnly,
}

impl Samples {
    /// Pulses or bins in one gate of one ray.
    pub fn per_gate(&self) -> usize {
        match self {
            Self::Iq(iq) => iq.pulses,
            Self::Spectra(spectra) => spectra.velocity.len(),
        }
    }

    /// All that is wrong with them in a scan of so many `rays` and `gates`, each with its remedy.
    pub(super) fn faults(&self, rays: usize, gates: usize) -> Vec<String> {
        let mut faults = Vec::new();
        let expected = rays * gates * self.per_gate();
        let found = match self {
            Self::Iq(iq) => iq.source.values(),
            Self::Spectra(spectra) => spectra.source.values(),
        };
        if found != expected {
            faults.push(format!(
                "there are {found} samples where the axes call for {expected}; check the order and lengths of the axes"
            ));
        }
        let Self::Spectra(spectra) = self else { return faults };
        let segments = spectra.segments();
        let is_even = match segments {
            [] => is_evenly_spaced(&spectra.velocity),
            _ => segments.iter().all(|segment| is_evenly_spaced(&segment.velocity)),
        };
        if !is_even {
            faults.push(
                "the velocity axis is not evenly spaced; store the bins in order of velocity (fftshift)"
                    .into(),
            );
        }
        let covered = segments.iter().try_fold(0, |next, RangeSegment { gates, velocity, .. }| {
            (gates.start == next && gates.end > next && velocity.len() <= self.per_gate())
                .then_some(gates.end)
        });
        if !segments.is_empty() && covered != Some(gates) {
            faults.push("the range segments must cover the gates in order, and fit the stored bins".into());
        }
        if let Some(averages) = spectra.ray_averages.as_ref().filter(|averages| averages.len() != rays) {
            faults.push(format!(
                "there are {} counts of averages for {rays} rays; give one, or one per ray",
                averages.len()
            ));
        }
        faults
    }
}

fn is_evenly_spaced(velocity: &[f64]) -> bool {
    /// The share of a bin by which a centre may be off, as it is after rounding to a few decimals.
    const TOLERANCE: f64 = 0.02;
    let [first, .., last] = velocity[..] else { return true };
    let step = (last - first) / (velocity.len() - 1) as f64;
    let is_in_place =
        |(bin, centre): (usize, &f64)| (centre - first - bin as f64 * step).abs() < TOLERANCE * step.abs();
    velocity.iter().enumerate().all(is_in_place)
}
