//! Some of a scan's rays and gates, fetched from its own samples.

use std::ops::Range;
use std::sync::Arc;

use super::antenna::Antenna;
use super::constants::Constants;
use super::geometry::Geometry;
use super::samples::{Iq, RangeSegment, RaySource, Samples, Spectra};
use crate::{Error, Result};

fn of_rays(values: &[f64], rays: &[usize]) -> Vec<f64> {
    rays.iter().map(|&ray| values[ray]).collect()
}

pub(super) fn geometry(whole: &Geometry, rays: &[usize], gates: Range<usize>) -> Geometry {
    let sweep_at = |at: usize| whole.sweep_starts.partition_point(|&start| start <= rays[at]);
    let starts_sweep =
        |&at: &usize| !whole.sweep_starts.is_empty() && (at == 0 || sweep_at(at) != sweep_at(at - 1));
    Geometry {
        time: of_rays(&whole.time, rays),
        range: whole.range[gates].to_vec(),
        azimuth: of_rays(&whole.azimuth, rays),
        elevation: of_rays(&whole.elevation, rays),
        sweep_starts: (0..rays.len()).filter(starts_sweep).collect(),
    }
}

/// Gates that all lie in one segment become plain spectra, and that segment's `constants` the scan's.
pub(super) fn samples(
    whole: &Samples,
    stored_gates: usize,
    rays: Vec<usize>,
    gates: Range<usize>,
    constants: &mut Constants,
) -> Samples {
    let stored_per_gate = whole.per_gate();
    let mut part = Part { rays, gates, per_gate: stored_per_gate, stored_gates, stored_per_gate };
    let whole = match whole {
        Samples::Spectra(spectra) => spectra,
        Samples::Iq(Iq { pulses, source }) => {
            return Samples::Iq(Iq {
                pulses: *pulses,
                source: Arc::new(Selection { whole: source.clone(), part }),
            });
        }
    };
    let clip = |segment: &RangeSegment| {
        let within = |gate: usize| gate.clamp(part.gates.start, part.gates.end) - part.gates.start;
        RangeSegment { gates: within(segment.gates.start)..within(segment.gates.end), ..segment.clone() }
    };
    let mut segments: Vec<_> =
        whole.segments().iter().map(clip).filter(|segment| !segment.gates.is_empty()).collect();
    let mut spectra = whole.clone();
    spectra.ray_averages = whole.ray_averages.as_ref().map(|averages| of_rays(averages, &part.rays));
    if segments.len() == 1 {
        let only = segments.remove(0);
        part.per_gate = only.velocity.len();
        spectra.velocity = only.velocity;
        spectra.ray_averages = spectra.ray_averages.filter(|_| only.averages.is_none());
        constants.averages = only.averages.or(constants.averages);
        constants.noise_power = only.noise_power.or(constants.noise_power);
    }
    let source = Arc::new(Selection { whole: whole.source.clone(), part });
    Samples::Spectra(Spectra { source, ..spectra }.with_segments(segments))
}

/// What is wanted of an array of shape (ray, `stored_gates`, `stored_per_gate`).
struct Part {
    rays: Vec<usize>,
    gates: Range<usize>,
    /// So many of each gate's first samples.
    per_gate: usize,
    stored_gates: usize,
    stored_per_gate: usize,
}

struct Selection<T> {
    whole: Arc<dyn RaySource<T>>,
    part: Part,
}

impl<T: Copy + Default> RaySource<T> for Selection<T> {
    fn values(&self) -> usize {
        self.part.rays.len() * self.part.gates.len() * self.part.per_gate
    }

    fn antenna(&self) -> Antenna {
        self.whole.antenna()
    }

    fn read(&self, start: usize, mut out: &mut [T]) -> Result<()> {
        let Part { rays, gates, per_gate, stored_gates, stored_per_gate } = &self.part;
        let length = (gates.len() * per_gate).max(1);
        let stored_length = stored_gates * stored_per_gate;
        let wanted = rays.get(start / length..(start + out.len()) / length);
        let wanted = wanted.ok_or_else(|| Error::Source("asked for rays past the last".into()))?;
        let mut stored = Vec::new();
        // Whole rays that follow each other go straight to the caller. Others pass through `stored` singly.
        for run in wanted.chunk_by(|&ray, &next| length == stored_length && next == ray + 1) {
            let (filled, rest) = out.split_at_mut(run.len() * length);
            out = rest;
            if length == stored_length {
                self.whole.read(run[0] * stored_length, filled)?;
                continue;
            }
            stored.resize(stored_length, T::default());
            self.whole.read(run[0] * stored_length, &mut stored)?;
            let stored_gates = stored.chunks(*stored_per_gate).skip(gates.start);
            for (gate, stored_gate) in filled.chunks_mut(*per_gate).zip(stored_gates) {
                gate.copy_from_slice(&stored_gate[..*per_gate]);
            }
        }
        Ok(())
    }
}
