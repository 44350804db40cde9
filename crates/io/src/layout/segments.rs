//! The Doppler axis of each gate: one for all, or one for each range segment, as chirped cloud radars have.

use splitrain_core::scan::RangeSegment;
use splitrain_core::scan::units::Quantity;

use super::coordinates::CoordinateReader;
use super::values::{self, Found};
use crate::description::{Axis, Description, Source};
use crate::{Error, Result};

/// The name that RPG's converters give the first gates of the chirps.
const CHIRP_STARTS: &str = "chirp_start_indices";
/// A noise power that changes more often than this along the beam is not that of a few chirps.
const MOST_NOISE_LEVELS: usize = 16;

/// A range segment, and where its bins start among the stored ones.
pub(super) struct StoredSegment {
    pub segment: RangeSegment,
    pub first_bin: usize,
    /// The place among those of the bin that comes first on its axis: 0 unless they are in the order of an FFT.
    pub rotation: usize,
}

/// What is known of how a file's values vary along the beam.
pub(super) struct SegmentReader<'a> {
    coordinates: &'a CoordinateReader<'a>,
    description: &'a Description,
    /// The first gate of each segment, where the file lists them.
    starts: Vec<usize>,
}

impl<'a> SegmentReader<'a> {
    pub(super) fn new(coordinates: &'a CoordinateReader<'a>, description: &'a Description) -> Result<Self> {
        let dataset = coordinates.dataset;
        let usual = || dataset.variable(CHIRP_STARTS).map(|_| Source::variable(CHIRP_STARTS));
        let mut starts = Vec::new();
        if let Some(source) = description.coordinates.segment_start.clone().or_else(usual)
            && let Some(found) = values::find(dataset, "segment_start", &source)?
        {
            let stored: Vec<f64> =
                found.values.iter().map(|start| start + source.offset.unwrap_or(0.0)).collect();
            let is_gate = |start: &f64| start.fract() == 0.0 && *start < coordinates.cube.gates as f64;
            if stored.first() != Some(&0.0)
                || !stored.is_sorted_by(|a, b| a < b)
                || !stored.iter().all(is_gate)
            {
                let cause =
                    format!("{} must hold the first gate of each range segment, rising from 0", found.label);
                return Err(Error::new(dataset.path(), cause, "if it counts from 1, give it `offset = -1`"));
            }
            starts.extend(stored.iter().map(|&start| start as usize));
        }
        Ok(Self { coordinates, description, starts })
    }

    /// Which of `count` values belongs to each gate, where they are one for each gate or each segment.
    fn owners(&self, count: usize) -> Option<Vec<usize>> {
        let gates = 0..self.coordinates.cube.gates;
        match count {
            _ if count == gates.len() => Some(gates.collect()),
            1.. if count == self.starts.len() => {
                Some(gates.map(|gate| self.starts.partition_point(|&start| start <= gate) - 1).collect())
            }
            _ => None,
        }
    }

    /// The constant `name` of each gate, where the file gives it along the beam and not for each ray.
    fn by_range(&self, name: &str, given: &Option<Source>, quantity: Quantity) -> Result<Option<Vec<f64>>> {
        let CoordinateReader { dataset, cube, .. } = *self.coordinates;
        let Some(source) = values::locate(dataset, name, given) else { return Ok(None) };
        let Some(found) = values::find(dataset, name, &source)? else { return Ok(None) };
        let count = found.values.len();
        let is_by_ray = match (&found.dimensions[..], cube.dimension(Axis::Ray)) {
            (dimensions @ [_, ..], Some(rays)) => dimensions.contains(rays),
            _ => count == cube.rays(),
        };
        let Some(owners) = self.owners(count).filter(|_| count > 1 && !is_by_ray) else { return Ok(None) };
        let values = found.convert(dataset, quantity)?.values;
        Ok(Some(owners.into_iter().map(|owner| values[owner]).collect()))
    }

    pub(super) fn averages(&self) -> Result<Option<Vec<f64>>> {
        self.by_range("averages", &self.description.constants.averages, Quantity::Count)
    }

    /// As [`SegmentReader::averages`], where the noise is level within each of a few runs of gates.
    pub(super) fn noise_power(&self) -> Result<Option<Vec<f64>>> {
        let noise = self.by_range("noise_power", &self.description.constants.noise_power, Quantity::Power)?;
        Ok(noise.filter(|noise| noise.chunk_by(|a, b| a.total_cmp(b).is_eq()).count() <= MOST_NOISE_LEVELS))
    }

    /// The rows of `velocity`, and the row of each gate.
    fn axes(&self, velocity: &Found) -> Result<(Vec<Vec<f64>>, Vec<usize>)> {
        let cube = self.coordinates.cube;
        let (bins, values) = (cube.pulses, &velocity.values);
        let shape: Vec<usize> = velocity.shape.iter().copied().filter(|&length| length != 1).collect();
        let are_bins_first = match shape[..] {
            [] | [_] if values.len() == bins => return Ok((vec![values.clone()], vec![0; cube.gates])),
            [] | [_] => return Err(self.coordinates.misfit(velocity, bins, "Doppler bins")),
            [first, second] if first == bins && second == bins => {
                cube.dimension(Axis::Velocity).is_some_and(|name| velocity.dimensions.first() == Some(name))
            }
            [first, _] => first == bins,
            _ => false,
        };
        let rows = values.len() / bins;
        let is_by_ray = cube.dimension(Axis::Ray).is_some_and(|rays| velocity.dimensions.contains(rays));
        let owners = self.owners(rows).filter(|_| shape.len() == 2 && shape.contains(&bins) && !is_by_ray);
        let owners = owners.ok_or_else(|| {
            let cause = format!(
                "{} has the shape {:?}, and the samples have {} gates of {bins} Doppler bins",
                velocity.label, velocity.shape, cube.gates
            );
            let remedy = "store one axis, one for each gate, or one for each range segment with `segment_start` under [coordinates]";
            Error::new(self.coordinates.dataset.path(), cause, remedy)
        })?;
        let at = |row: usize, bin: usize| if are_bins_first { bin * rows + row } else { row * bins + bin };
        Ok(((0..rows).map(|row| (0..bins).map(|bin| values[at(row, bin)]).collect()).collect(), owners))
    }

    /// The runs of gates that share their axis, averages and noise. Missing values at an axis's ends are padding.
    pub(super) fn segments(&self) -> Result<Vec<StoredSegment>> {
        let mut velocity = self.coordinates.velocity()?;
        if self.description.samples.flip_velocity {
            velocity.values.iter_mut().for_each(|velocity| *velocity = -*velocity);
        }
        let (rows, owners) = self.axes(&velocity)?;
        let (averages, noise_power) = (self.averages()?, self.noise_power()?);
        let mut segments: Vec<StoredSegment> = Vec::new();
        for (gate, row) in owners.into_iter().map(|owner| &rows[owner]).enumerate() {
            let first_bin = row.iter().position(|value| !value.is_nan()).unwrap_or(0);
            let axis = &row[first_bin..=row.iter().rposition(|value| !value.is_nan()).unwrap_or(0)];
            if axis.len() < 2 && row.len() > 1 {
                let cause = format!("{} has no values for gate {gate}", velocity.label);
                return Err(Error::new(
                    self.coordinates.dataset.path(),
                    cause,
                    "give every gate its Doppler axis",
                ));
            }
            let (axis, rotation) = in_order(axis, self.description.samples.fft_order);
            let of_gate =
                |values: &Option<Vec<f64>>| Some(values.as_ref()?[gate]).filter(|value| !value.is_nan());
            let (averages, noise_power) = (of_gate(&averages), of_gate(&noise_power));
            match segments.last_mut() {
                Some(StoredSegment { segment, first_bin: known, rotation: turned })
                    if (*known, *turned, segment.averages, segment.noise_power)
                        == (first_bin, rotation, averages, noise_power)
                        && segment.velocity == axis =>
                {
                    segment.gates.end += 1;
                }
                _ => segments.push(StoredSegment {
                    segment: RangeSegment { gates: gate..gate + 1, velocity: axis, averages, noise_power },
                    first_bin,
                    rotation,
                }),
            }
        }
        Ok(segments)
    }
}

/// The `stored` axis in order of velocity, and the stored bin that comes first on it. An axis in the order of an FFT
/// says so itself, by one jump against its other steps. The description may say that only the bins are.
fn in_order(stored: &[f64], are_bins_in_fft_order: bool) -> (Vec<f64>, usize) {
    let rises = stored.windows(2).filter(|pair| pair[1] > pair[0]).count();
    let is_rising = 2 * rises >= stored.len();
    let mut jumps = (1..stored.len()).filter(|&bin| (stored[bin] > stored[bin - 1]) != is_rising);
    match (jumps.next(), jumps.next()) {
        (Some(first), None) if stored.len() > 2 => ([&stored[first..], &stored[..first]].concat(), first),
        _ => (stored.to_vec(), usize::from(are_bins_in_fft_order) * stored.len().div_ceil(2)),
    }
}
