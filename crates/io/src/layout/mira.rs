//! The `.znc` files of METEK's MIRA cloud radars, as a description of where they keep what.

use splitrain_core::scan::units::{self, Quantity};

use super::instrument::{Known, fill, name_window};
use super::values;
use crate::Result;
use crate::dataset::Dataset;
use crate::description::{Description, Source};

const SPECTRA: &str = "SPCco";
/// The maker's radar constant holds at this many km.
const REFERENCE_RANGE: f64 = 5.0;
/// An angle above the first of these has the second added, to say that it is that of the middle of the dwell.
const MARKED_ANGLE: [f64; 2] = [370.0, 720.0];

/// `given`, completed for a MIRA's file; `None` for another file, or where `given` names other samples.
pub(super) fn describe(
    dataset: &Dataset,
    given: &Description,
    warnings: &mut Vec<String>,
) -> Result<Option<Known>> {
    let Some(spectra) = dataset.variable(SPECTRA).filter(|_| given.may_be_of(SPECTRA)) else {
        return Ok(None);
    };
    let &[rays, gates, _] = spectra.shape() else { return Ok(None) };
    crate::limits::check_scan(dataset.path(), rays, gates, 1)?;
    let sized = |name: &str, count: usize| dataset.require_sized(name, count)?.values();
    let or_zeros = |name: &str| dataset.variable(name).map_or(Ok(vec![0.0; rays]), |_| sized(name, rays));
    let mut known = Known::from(given);
    let Description { samples, coordinates, constants, .. } = &mut known.description;

    samples.variable = Some(SPECTRA.into());
    samples.noise.get_or_insert("per_spectrum".into());
    name_window(samples, spectra, warnings);

    let seconds = sized("time", rays)?.into_iter().zip(or_zeros("microsec")?);
    let time = seconds.map(|(whole, micro)| whole + 1e-6 * micro).collect();
    fill(&mut coordinates.time, Some(Source::values(time).with_units("unix")));
    let [marked, mark] = MARKED_ANGLE;
    let plain = |angle: f64| if angle > marked { angle - mark } else { angle };
    let elevation = sized("elv", rays)?.into_iter().map(plain).collect();
    fill(&mut coordinates.elevation, Some(Source::values(elevation).with_units("degrees")));
    let bearings = or_zeros("azi")?.into_iter().zip(or_zeros("northangle")?);
    let azimuth = bearings.map(|(angle, north)| (plain(angle) + north).rem_euclid(360.0)).collect();
    fill(&mut coordinates.azimuth, Some(Source::values(azimuth).with_units("degrees")));
    // Its axis counts towards the radar, although its moments count away.
    let away = dataset.require("doppler")?.values()?.into_iter().map(|towards| -towards).collect();
    fill(&mut coordinates.velocity, Some(Source::values(away)));

    if constants.frequency.is_none() {
        fill(&mut constants.wavelength, values::locate(dataset, "lambda", &None));
    }
    fill(&mut constants.averages, values::locate(dataset, "nave", &None));
    fill(&mut constants.latitude, position(dataset, "Latitude"));
    fill(&mut constants.longitude, position(dataset, "Longitude"));
    fill(&mut constants.altitude, position(dataset, "Altitude"));
    if constants.radar_constant.is_none() {
        constants.radar_constant = Some(Source::values(vec![0.0]));
        let per_signal_to_noise = sized("RadarConst", rays)?;
        let noise = sized("npw1", rays)?;
        let gain = |(cell, of_receiver): (usize, f64)| {
            let ray = cell / gates;
            (per_signal_to_noise[ray] * of_receiver / (noise[ray] * REFERENCE_RANGE.powi(2))) as f32
        };
        known.gains = sized("SNRCorFaCo", rays * gates)?.into_iter().enumerate().map(gain).collect();
    }
    known.instrument = dataset.attributes().text("system").map(|system| format!("METEK MIRA {system}"));
    Ok(Some(known))
}

/// The number in the attribute `name`, which is text such as `920m` or `7.87263E`.
fn position(dataset: &Dataset, name: &str) -> Option<Source> {
    let (amount, suffix) = units::split(dataset.attributes().text(name)?).ok()?;
    let mut value = [amount];
    match suffix.map(|suffix| suffix.trim_start_matches(['°', ' '])) {
        None | Some("" | "N" | "E") => {}
        Some("S" | "W") => value[0] = -amount.abs(),
        Some(units) => Quantity::Length.convert(units, &mut value)?,
    }
    Some(Source::values(value.into()))
}
