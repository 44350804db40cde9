//! From named arrays to a scan. The two netCDF input layouts are what an empty description says.

mod arm;
mod axes;
mod coordinates;
mod cube;
mod fmcw;
mod instrument;
mod iq;
mod mira;
mod rpg;
mod segments;
mod spectra;
mod units;
mod values;

use std::sync::Arc;

use splitrain_core::Scan;
use splitrain_core::scan::units::is_decibels;
use splitrain_core::scan::{Constants, Iq, RaySource, Samples};

use crate::Result;
use crate::dataset::Dataset;
use crate::description::{ConstantKeys, Description};
use crate::faults::Faults;
use coordinates::CoordinateReader;
use cube::Cube;
use fmcw::BeatSource;
pub(crate) use instrument::Known;
use iq::IqSource;
use segments::SegmentReader;
pub(crate) use values::antenna;

/// The constants that a description states, or points to in `dataset`.
pub(crate) fn constants(dataset: &Dataset, given: &ConstantKeys) -> Result<Constants> {
    let mut faults = Faults::default();
    let constants = values::constants(dataset, given, false, &mut faults);
    faults.finish().map(|()| constants)
}

/// A refusal names all that is wrong with the coordinates and the constants.
pub(crate) fn read(dataset: &Dataset, known: &mut Known, warnings: &mut Vec<String>) -> Result<Scan> {
    let description = &known.description;
    let cube = Cube::find(dataset, description, warnings)?;
    let reader = CoordinateReader { dataset, cube: &cube, given: &description.coordinates };
    let mut scan = if cube.is_spectra {
        read_spectra(&reader, description, warnings)
    } else {
        read_iq(&reader, description)
    }?;
    known.adjust(&mut scan);
    Ok(scan)
}

fn read_spectra(
    reader: &CoordinateReader,
    description: &Description,
    warnings: &mut Vec<String>,
) -> Result<Scan> {
    let mut faults = Faults::default();
    let along_beam = SegmentReader::new(reader, description)?;
    let is_noise_by_range = along_beam.noise_power().is_ok_and(|noise| noise.is_some());
    let mut constants =
        values::constants(reader.dataset, &description.constants, is_noise_by_range, &mut faults);
    let are_constants_read = faults.is_empty();
    let mut geometry = reader.rays(constants.prt, &mut faults);
    geometry.range = faults.keep(reader.range());
    let segments = faults.keep(along_beam.segments());
    let window = faults.keep(spectra::window(reader.dataset, &reader.cube.first, &description.samples));
    if are_constants_read {
        faults.add_constants(&constants, true);
    }
    faults.finish()?;
    let has_one_axis = segments.len() == 1;
    let spectra =
        spectra::read(reader, description, &geometry.range, segments, window, &mut constants, warnings)?;
    let scan = Scan { geometry, constants, samples: Samples::Spectra(spectra) };
    // Selecting the gates of one segment gives its plain spectra.
    let rays: Vec<usize> = (0..scan.geometry.rays()).collect();
    Ok(if has_one_axis { scan.select(&rays, 0..scan.geometry.gates()) } else { scan })
}

fn read_iq(reader: &CoordinateReader, description: &Description) -> Result<Scan> {
    let (given, cube) = (&description.samples, reader.cube.clone());
    let mut faults = Faults::default();
    let constants = values::constants(reader.dataset, &description.constants, false, &mut faults);
    let are_constants_read = faults.is_empty();
    let mut geometry = reader.rays(constants.prt, &mut faults);
    if description.fmcw.is_none() {
        geometry.range = faults.keep(reader.range());
    }
    let is_for_spectra =
        [given.window.is_some(), given.units.is_some(), given.noise.is_some(), given.fft_order];
    if is_for_spectra.contains(&true) || description.coordinates.velocity.is_some() {
        let remedy = "remove `window`, `units`, `noise`, `fft_order` and `velocity` from the description";
        faults.keep::<()>(Err(cube.first.error("holds no spectra", remedy)));
    }
    if let Some(units) = cube.first.units().filter(|units| is_decibels(units)) {
        let cause = format!("has the units \"{units}\"");
        faults.keep::<()>(Err(cube.first.error(cause, "I and Q must be linear amplitudes")));
    }
    if are_constants_read {
        faults.add_constants(&constants, false);
    }
    faults.finish()?;
    let pulses = cube.pulses;
    let source: Arc<dyn RaySource<_>> = if let Some(fmcw) = &description.fmcw {
        let (source, range) = BeatSource::new(reader.dataset, cube, given, fmcw)?;
        geometry.range = range;
        Arc::new(source)
    } else {
        Arc::new(IqSource::new(cube, given, given.flip_velocity))
    };
    Ok(Scan { geometry, constants, samples: Samples::Iq(Iq { pulses, source }) })
}
