//! The Doppler spectra of ARM's zenith cloud radars, as a description of where they keep what.
//!
//! Only gates with an echo have a spectrum, which an index by time and gate points to. The names are those that
//! public readers of KAZR files use.

use splitrain_core::scan::units::Quantity;

use super::instrument::{Known, fill, name_window};
use super::values;
use crate::Result;
use crate::dataset::Dataset;
use crate::description::{Description, Source};

/// The spectra and their index, in the older files and in the newer ones that follow CfRadial.
const NAMES: [(&str, &str); 2] =
    [("spectra", "locator_mask"), ("radar_power_spectrum_of_copolar_h", "spectrum_index")];
/// dB from ARM's constant, which is for a range in m, to one for a range in km.
const METRES_TO_KILOMETRES: f64 = 60.0;

/// `given`, completed for an ARM file; `None` for another file, or where `given` says where the samples are.
pub(super) fn describe(
    dataset: &Dataset,
    given: &Description,
    warnings: &mut Vec<String>,
) -> Result<Option<Known>> {
    let holds =
        |(spectra, index): &(&str, &str)| dataset.variable(spectra).and(dataset.variable(index)).is_some();
    let is_open = given.samples.variable.is_none() && given.samples.i.is_none();
    let Some((name, index)) = NAMES.into_iter().find(holds).filter(|_| is_open) else { return Ok(None) };
    let spectra = dataset.require(name)?;
    let first_of = |names: &[&str]| {
        names.iter().find_map(|name| {
            let as_attribute = || dataset.attributes().get(name).map(|_| Source::attribute(name));
            dataset.variable(name).map(|_| Source::variable(name)).or_else(as_attribute)
        })
    };
    let scalar = |names: &[&str], quantity| match first_of(names) {
        Some(source) => values::scalar(dataset, names[0], &source, quantity),
        None => Ok(None),
    };
    let mut known = Known::from(given);
    let Description { samples, coordinates, constants, .. } = &mut known.description;

    samples.variable = Some(name.into());
    samples.index.get_or_insert(index.into());
    // Strong echoes raise the floor of their own spectrum, and gates of noise alone are not stored.
    samples.noise.get_or_insert("echoes_only".into());
    if spectra.units().is_none() {
        samples.units.get_or_insert("dB".into());
    }
    name_window(samples, spectra, warnings);

    let is_dated = |name: &str| {
        dataset.variable(name).and_then(|time| time.units()).is_some_and(|units| units.contains(" since "))
    };
    let mut time = ["time", "time_offset"].into_iter().find(|name| is_dated(name)).map(Source::variable);
    if let (None, Some(base)) = (&time, dataset.variable("base_time")) {
        time = Some(Source::variable("time_offset").counted_from(base.scalar()?));
    }
    fill(&mut coordinates.time, time);
    fill(&mut coordinates.elevation, first_of(&["elevation"]).or(Some(Source::values(vec![90.0]))));
    fill(&mut coordinates.velocity, first_of(&["velocity_bins", "velocity"]));
    if coordinates.velocity.is_none()
        && let Some(nyquist) = scalar(&["nyquist_velocity"], Quantity::Speed)?
    {
        let bins = spectra.shape().last().map_or(0, |&bins| bins.min(crate::limits::SAMPLES_PER_GATE));
        let centre = |bin: usize| nyquist * ((2 * bin + 1) as f64 / bins as f64 - 1.0);
        coordinates.velocity = Some(Source::values((0..bins).map(centre).collect()));
    }

    fill(&mut constants.frequency, first_of(&["frequency", "radar_operating_frequency"]));
    fill(&mut constants.averages, first_of(&["num_spectral_averages"]));
    fill(&mut constants.latitude, first_of(&["latitude", "lat"]));
    fill(&mut constants.longitude, first_of(&["longitude", "lon"]));
    fill(&mut constants.altitude, first_of(&["altitude", "alt"]));
    if constants.radar_constant.is_none() {
        let stored = scalar(&["cal_constant", "r_calib_radar_constant_h"], Quantity::Decibels)?;
        constants.radar_constant =
            stored.map(|constant| Source::values(vec![constant + METRES_TO_KILOMETRES]));
    }
    Ok(Some(known))
}
