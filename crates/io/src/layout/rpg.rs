//! The netCDF files that rpgpy makes of an RPG cloud radar's spectra, as a description of where they keep what.

use splitrain_core::Window;

use super::instrument::{Known, fill};
use super::values;
use crate::Result;
use crate::dataset::{Dataset, Variable};
use crate::description::{Axis, Description, Source};

/// The spectra of all that is received, and of one polarisation. Where both are sent, the first is scaled
/// differently by each version of the radar's software.
const TOTAL: &str = "doppler_spectrum";
const HORIZONTAL: &str = "doppler_spectrum_h";
const BOTH_SENT: f64 = 2.0;
/// The nearest of our windows to each of RPG's: square, Parzen, Blackman, Welch and two Slepians.
const WINDOWS: [Window; 6] = [
    Window::Rectangular,
    Window::BlackmanHarris,
    Window::Blackman,
    Window::Sine,
    Window::Hann,
    Window::Blackman,
];

/// `given`, completed for such a file; `None` for another file, or where `given` names other samples.
pub(super) fn describe(dataset: &Dataset, given: &Description, _: &mut Vec<String>) -> Result<Option<Known>> {
    let is_rpg =
        [TOTAL, "range_layers", "velocity_vectors"].iter().all(|name| dataset.variable(name).is_some());
    if !is_rpg || !(given.may_be_of(TOTAL) || given.may_be_of(HORIZONTAL)) {
        return Ok(None);
    }
    let setting = |name: &str| Ok(dataset.variable(name).map(Variable::scalar).transpose()?.flatten());
    let named = |name: &str| values::locate(dataset, name, &None);
    let mut known = Known::from(given);
    let Description { samples, coordinates, constants, .. } = &mut known.description;

    let usual = if setting("dual_polarisation")? == Some(BOTH_SENT) { HORIZONTAL } else { TOTAL };
    let spectra = dataset.require(samples.variable.get_or_insert(usual.into()))?;
    let &[rays, gates, _] = spectra.shape() else { return Ok(None) };
    crate::limits::check_scan(dataset.path(), rays, gates, 1)?;
    samples.axes.get_or_insert(vec![Axis::Ray, Axis::Gate, Axis::Velocity]);
    let is_compressed = setting("compression")?.is_some_and(|level| level > 0.0);
    samples.noise.get_or_insert(if is_compressed { "removed" } else { "per_spectrum" }.into());
    let window = setting("fft_window")?.and_then(|code| WINDOWS.get(code as usize));
    samples.window.get_or_insert(window.copied().unwrap_or(Window::Hann));

    let mut time = dataset.require_sized("time", rays)?.values()?;
    let milliseconds = dataset.variable("time_ms").map(Variable::values).transpose()?.unwrap_or_default();
    time.iter_mut().zip(milliseconds).for_each(|(whole, milli)| *whole += 1e-3 * milli);
    // A file that has been through xarray may count from another date.
    let own_units = dataset.require("time")?.units().filter(|units| units.contains(" since "));
    fill(
        &mut coordinates.time,
        Some(Source::values(time).with_units(own_units.unwrap_or("seconds since 2001-01-01"))),
    );
    fill(&mut coordinates.range, named("range_layers"));
    fill(&mut coordinates.velocity, named("velocity_vectors"));

    let bins = dataset.require("n_samples_in_chirp")?.values()?;
    let chirps = dataset.require_sized("n_chirps_in_sequence", bins.len())?.values()?;
    let averages = chirps.iter().zip(&bins).map(|(chirps, bins)| chirps / bins).collect();
    fill(&mut constants.averages, Some(Source::values(averages).along("chirp")));
    if constants.wavelength.is_none() {
        fill(&mut constants.frequency, named("radar_frequency"));
    }
    fill(&mut constants.beam_width, named("half_power_beam_width"));
    // Without a satellite fix both are 0.
    if [setting("gps_latitude")?, setting("gps_longitude")?] != [Some(0.0); 2] {
        fill(&mut constants.latitude, named("gps_latitude"));
        fill(&mut constants.longitude, named("gps_longitude"));
    }
    // The spectra are reflectivities, so the radar has applied the file's own constant, and corrected its near field.
    fill(&mut constants.radar_constant, Some(Source::values(vec![0.0])));
    fill(&mut constants.antenna_diameter, Some(Source::off()));
    let range = dataset.require_sized("range_layers", gates)?.values()?;
    known.gains = range.iter().map(|range| (1e3 / range).powi(2) as f32).cycle().take(rays * gates).collect();

    if setting("anti_alias")?.is_some_and(|flag| flag > 0.0) {
        known.shifts = refolding(dataset, rays, gates, &bins, spectra.shape()[2])?;
    }
    known.instrument = setting("radar_frequency")?.map(|gigahertz| format!("RPG FMCW {gigahertz:.0} GHz"));
    Ok(Some(known))
}

/// A dealiased spectrum starts at its own velocity. Folding it back into its chirp's Nyquist interval loses nothing.
fn refolding(
    dataset: &Dataset,
    rays: usize,
    gates: usize,
    bins: &[f64],
    stored_bins: usize,
) -> Result<Vec<(usize, usize)>> {
    let starts = dataset.require_sized("chirp_start_indices", bins.len())?.values()?;
    let nyquists = dataset.require_sized("nyquist_velocity", bins.len())?.values()?;
    let marks = dataset.require_sized("anti_alias_correction", rays * gates)?.values()?;
    let lowest = dataset.require_sized("minimum_velocity", rays * gates)?.values()?;
    let shift = |cell: usize| {
        let chirp = starts.partition_point(|&start| start <= (cell % gates) as f64).checked_sub(1)?;
        let count = Some(bins[chirp] as usize)
            .filter(|count| (1..=stored_bins).contains(count) && marks[cell] > 0.0)?;
        // rpgpy stores 0 as missing.
        let lowest = if lowest[cell].is_nan() { 0.0 } else { lowest[cell] };
        let places = (0.5 * (lowest / nyquists[chirp] + 1.0) * bins[chirp]).round() as i64;
        Some((count, places.rem_euclid(count as i64) as usize))
    };
    Ok((0..rays * gates).map(|cell| shift(cell).unwrap_or_default()).collect())
}
