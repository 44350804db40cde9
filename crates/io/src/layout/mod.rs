//! From named arrays to a scan. The two netCDF input layouts are what an empty description says.

mod coordinates;
mod cube;
mod fmcw;
mod sources;
mod units;
mod values;

use std::sync::Arc;

use splitrain_core::scan::units::{is_decibels, watts};
use splitrain_core::scan::{Constants, Iq, Noise, RaySource, Samples, Spectra};
use splitrain_core::{Scan, Window};

pub(crate) use values::constants;

use crate::dataset::Dataset;
use crate::description::{Description, Source};
use crate::{Error, Result};
use coordinates::Reader;
use cube::Cube;
use fmcw::BeatSource;
use sources::{IqSource, SpectraSource};

/// The values of the attribute `noise` of `spectrum`.
pub(crate) const NOISE_KINDS: [(Noise, &str); 3] =
    [(Noise::Constant, "constant"), (Noise::PerSpectrum, "per_spectrum"), (Noise::Removed, "removed")];

pub(crate) fn read(dataset: &Dataset, description: &Description, warnings: &mut Vec<String>) -> Result<Scan> {
    let given = &description.samples;
    let cube = Cube::find(dataset, description, warnings)?;
    let mut constants = values::constants(dataset, &description.constants)?;
    let reader = Reader { dataset, cube: &cube, given: &description.coordinates };
    let mut geometry = reader.rays(constants.prt)?;
    if cube.is_spectra {
        geometry.range = reader.range()?;
        let samples =
            Samples::Spectra(spectra(&reader, description, &geometry.range, &mut constants, warnings)?);
        return Ok(Scan { geometry, constants, samples });
    }

    if given.window.is_some() || given.units.is_some() || description.coordinates.velocity.is_some() {
        return Err(cube
            .first
            .error("holds no spectra", "remove `window`, `units` and `velocity` from the description"));
    } else if let Some(units) = cube.first.units().filter(|units| is_decibels(units)) {
        return Err(cube
            .first
            .error(format!("has the units \"{units}\""), "I and Q must be linear amplitudes"));
    }
    let pulses = cube.pulses;
    let source: Arc<dyn RaySource<_>> = if let Some(fmcw) = &description.fmcw {
        let (source, range) = BeatSource::new(dataset, cube, given, fmcw)?;
        geometry.range = range;
        Arc::new(source)
    } else {
        geometry.range = reader.range()?;
        Arc::new(IqSource::new(cube, given, given.flip_velocity))
    };
    Ok(Scan { geometry, constants, samples: Samples::Iq(Iq { pulses, source }) })
}

fn spectra(
    reader: &Reader,
    description: &Description,
    range: &[f64],
    constants: &mut Constants,
    warnings: &mut Vec<String>,
) -> Result<Spectra> {
    let (dataset, given, variable) = (reader.dataset, &description.samples, &reader.cube.first);
    let mut velocity = reader.velocity()?;
    if given.flip_velocity {
        velocity.iter_mut().for_each(|velocity| *velocity = -*velocity);
    }
    let window = match (given.window, variable.attributes().text("window").or_else(|| dataset.attributes().text("window"))) {
        (Some(window), _) => window,
        (None, None | Some("")) => Window::default(),
        (None, Some(name)) => Window::from_name(name).ok_or_else(|| {
            let remedy = "name the nearest of rectangular, hann, hamming, blackman and blackman-harris, there or in a radar description";
            variable.error(format!("was made with the window \"{name}\", which is not known"), remedy)
        })?,
    };
    let kind = variable.attributes().text("noise").unwrap_or_default();
    let noise =
        NOISE_KINDS.iter().find(|(_, name)| *name == kind).map_or(Noise::default(), |(noise, _)| *noise);

    let units = given.units.as_deref().or(variable.units()).unwrap_or("1");
    if units::is_per_hertz(units) {
        return Err(
            variable.error(format!("has the units \"{units}\""), "store the power in each bin, or per m/s")
        );
    }
    let bin_width = (velocity[velocity.len() - 1] - velocity[0]).abs() / (velocity.len() - 1) as f64;
    let factor = if units::is_density(units) { bin_width } else { 1.0 };
    let mut gate_factors = vec![factor as f32; range.len()];
    if units::is_reflectivity(units) {
        if constants.radar_constant.is_none() && constants.noise_power.is_none() {
            // Taking the range correction out again makes the layout's formula hold with a constant of 0.
            gate_factors = range
                .iter()
                .map(|&range| if range > 0.0 { factor * (1e3 / range).powi(2) } else { f64::NAN } as f32)
                .collect();
            constants.radar_constant = Some(0.0);
            warnings.push(format!(
                "`{}` is in {units}, so it is taken as calibrated and corrected for range",
                variable.name()
            ));
        } else {
            warnings.push(format!(
                "`{}` is in {units}, but comes with a radar constant or a noise power, so it is taken as received power and corrected for range",
                variable.name()
            ));
        }
    }
    if let Some(source) = values::locate(dataset, "noise_power", &description.constants.noise_power)
        && let Some(noise_units) =
            values::find(dataset, "noise_power", &source)?.and_then(|found| found.units)
        && let (Some(from), Some(to)) = (watts(&noise_units), watts(units))
    {
        constants.noise_power = constants.noise_power.map(|power| power * from / to);
    }

    let source = SpectraSource {
        cube: reader.cube.clone(),
        scale: given.scale.unwrap_or(1.0) as f32,
        offset: given.offset.unwrap_or(0.0) as f32,
        is_decibels: is_decibels(units),
        gate_factors,
    };
    let mut middle = vec![0.0; reader.cube.ray_length()];
    source
        .read(reader.cube.rays() / 2 * middle.len(), &mut middle)
        .map_err(|error| Error::from_source(dataset.path(), &error))?;
    if noise != Noise::Removed && middle.iter().filter(|&&bin| bin < 0.0).count() * 10 > middle.len() {
        let remedy = "if it is in dB, say so in its units; otherwise store it with the noise left in";
        return Err(variable.error("holds negative values, which no power is", remedy));
    }

    let per_ray = match (&description.constants.averages, dataset.variable("ray_averages")) {
        (None, Some(_)) => Some(Source::variable("ray_averages")),
        (given, _) => values::locate(dataset, "averages", given),
    };
    let found = per_ray.map(|source| values::find(dataset, "averages", &source)).transpose()?.flatten();
    let ray_averages = found
        .filter(|found| found.values.len() > 1)
        .map(|found| reader.per_ray(&found, false))
        .transpose()?;
    Ok(Spectra { velocity, window, noise, ray_averages, source: Arc::new(source) })
}
