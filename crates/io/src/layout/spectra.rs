//! Spectra from a file: their window, their noise, and their values as the power in each bin.

use std::ops::Range;
use std::sync::Arc;

use splitrain_core::Window;
use splitrain_core::scan::units::{is_decibels, watts};
use splitrain_core::scan::{Constants, Noise, RaySource, Spectra};

use super::coordinates::CoordinateReader;
use super::cube::Cube;
use super::segments::StoredSegment;
use super::{units, values};
use crate::dataset::{Dataset, Part, Variable};
use crate::description::{Description, SampleKeys, Source, noise_named};
use crate::rays::rays_of;
use crate::{Error, Result};

/// The share of a ray's bins that may be negative, from rounding or a subtracted offset, in what is still a power.
const MOST_NEGATIVE: f64 = 0.1;

pub(super) fn window(dataset: &Dataset, variable: &Variable, given: &SampleKeys) -> Result<Window> {
    match (given.window, variable.attributes().text("window").or_else(|| dataset.attributes().text("window"))) {
        (Some(window), _) => Ok(window),
        (None, None | Some("")) => Ok(Window::default()),
        (None, Some(name)) => Window::from_name(name).ok_or_else(|| {
            let remedy = "name the nearest of rectangular, hann, hamming, blackman and blackman-harris, there or in a radar description";
            variable.error(format!("was made with the window \"{name}\", which is not known"), remedy)
        }),
    }
}

/// The spectra of `segments`, which have been found for the gates at `range`.
pub(super) fn read(
    reader: &CoordinateReader,
    description: &Description,
    range: &[f64],
    mut segments: Vec<StoredSegment>,
    window: Window,
    constants: &mut Constants,
    warnings: &mut Vec<String>,
) -> Result<Spectra> {
    let (dataset, given, variable) = (reader.dataset, &description.samples, &reader.cube.first);
    let noise = given
        .noise
        .as_deref()
        .or(variable.attributes().text("noise"))
        .and_then(noise_named)
        .unwrap_or_default();
    let units = given.units.as_deref().or(variable.units()).unwrap_or("1");
    if units::is_per_hertz(units) {
        return Err(
            variable.error(format!("has the units \"{units}\""), "store the power in each bin, or per m/s")
        );
    }
    let mut gates = stored_gates(&segments, units::is_density(units));
    if units::is_reflectivity(units) {
        let has_noise = constants.noise_power.is_some() || segments[0].segment.noise_power.is_some();
        let meaning = if constants.radar_constant.is_none() && !has_noise {
            // Taking the range correction out again makes the layout's formula hold with a constant of 0.
            for (gate, &range) in gates.iter_mut().zip(range) {
                gate.factor *= if range > 0.0 { (1e3 / range).powi(2) } else { f64::NAN };
            }
            constants.radar_constant = Some(0.0);
            "so it is taken as calibrated"
        } else {
            "but comes with a radar constant or a noise power, so it is taken as received power"
        };
        warnings.push(format!("`{}` is in {units}, {meaning} and corrected for range", variable.name()));
    }
    if let Some(source) = values::locate(dataset, "noise_power", &description.constants.noise_power)
        && let Some(noise_units) =
            values::find(dataset, "noise_power", &source)?.and_then(|found| found.units)
        && let (Some(from), Some(to)) = (watts(&noise_units), watts(units))
    {
        let of_segments = segments.iter_mut().map(|stored| &mut stored.segment.noise_power);
        of_segments
            .chain([&mut constants.noise_power])
            .flatten()
            .for_each(|power| *power = *power * from / to);
    }

    let source = SpectraSource {
        cube: reader.cube.clone(),
        scale: given.scale.unwrap_or(1.0) as f32,
        offset: given.offset.unwrap_or(0.0) as f32,
        is_decibels: is_decibels(units),
        gates,
    };
    let mut middle = vec![0.0; reader.cube.ray_length()];
    source
        .read(reader.cube.rays() / 2 * middle.len(), &mut middle)
        .map_err(|error| Error::from_source(dataset.path(), &error))?;
    let negative = middle.iter().filter(|&&bin| bin < 0.0).count();
    if noise != Noise::Removed && negative as f64 > MOST_NEGATIVE * middle.len() as f64 {
        let remedy = "if it is in dB, say so in its units; otherwise store it with the noise left in";
        return Err(variable.error("holds negative values, which no power is", remedy));
    }

    let are_averages_by_range = segments.iter().any(|stored| stored.segment.averages.is_some());
    let ray_averages = if are_averages_by_range { None } else { ray_averages(reader, description)? };
    let velocity = vec![f64::NAN; reader.cube.pulses];
    let spectra = Spectra { velocity, window, noise, ray_averages, source: Arc::new(source) };
    Ok(spectra.with_segments(segments.into_iter().map(|stored| stored.segment).collect()))
}

fn ray_averages(reader: &CoordinateReader, description: &Description) -> Result<Option<Vec<f64>>> {
    let source = match (&description.constants.averages, reader.dataset.variable("ray_averages")) {
        (None, Some(_)) => Some(Source::variable("ray_averages")),
        (given, _) => values::locate(reader.dataset, "averages", given),
    };
    let found = source.map(|source| values::find(reader.dataset, "averages", &source)).transpose()?.flatten();
    found.filter(|found| found.values.len() > 1).map(|found| reader.per_ray(&found, false)).transpose()
}

/// How one gate's spectrum is stored.
#[derive(Clone)]
struct StoredGate {
    bins: Range<usize>,
    rotation: usize,
    /// What its linear values are multiplied by, to sum to the received power.
    factor: f64,
}

fn stored_gates(segments: &[StoredSegment], is_density: bool) -> Vec<StoredGate> {
    let of_segment = |StoredSegment { segment, first_bin, rotation }: &StoredSegment| {
        let bins = segment.velocity.len();
        let bin_width = (segment.velocity[bins - 1] - segment.velocity[0]).abs() / (bins - 1) as f64;
        let gate = StoredGate {
            bins: *first_bin..first_bin + bins,
            rotation: *rotation,
            factor: if is_density { bin_width } else { 1.0 },
        };
        std::iter::repeat_n(gate, segment.gates.len())
    };
    segments.iter().flat_map(of_segment).collect()
}

struct SpectraSource {
    cube: Cube,
    /// Applied to the stored values, before anything else.
    scale: f32,
    offset: f32,
    is_decibels: bool,
    gates: Vec<StoredGate>,
}

impl RaySource<f32> for SpectraSource {
    fn values(&self) -> usize {
        self.cube.rays() * self.cube.ray_length()
    }

    fn read(&self, start: usize, out: &mut [f32]) -> splitrain_core::Result<()> {
        let rays = rays_of(start, out.len(), self.cube.ray_length(), self.cube.rays())?;
        self.cube.gather(rays, Part::Real, out, |slot, value| *slot = value as f32)?;
        for (stored, gate) in out.chunks_mut(self.cube.pulses).zip(self.gates.iter().cycle()) {
            if gate.bins.start > 0 {
                stored.copy_within(gate.bins.clone(), 0);
            }
            let (bins, padding) = stored.split_at_mut(gate.bins.len());
            bins.rotate_left(gate.rotation);
            padding.fill(f32::NAN);
            bins.iter_mut().for_each(|bin| *bin = *bin * self.scale + self.offset);
            if self.is_decibels {
                // Minus infinity marks a censored bin, and not a power of zero.
                bins.iter_mut()
                    .for_each(|bin| *bin = if bin.is_finite() { 10f32.powf(*bin / 10.0) } else { f32::NAN });
            }
            bins.iter_mut().for_each(|bin| *bin *= gate.factor as f32);
        }
        Ok(())
    }
}
