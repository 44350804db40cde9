//! An atmosphere in netCDF: a Cloudnet model file, or an ARM sounding.

use splitrain_core::atmosphere::{Reading, Sounding};

use super::units::{Measure, reading};
use crate::dataset::Dataset;
use crate::{Error, Result, limits};

/// The variables of each, in the order of [`Measure::ALL`].
const CLOUDNET: [&str; 4] = ["height", "temperature", "pressure", "rh"];
const ARM: [&str; 4] = ["alt", "tdry", "pres", "rh"];

/// The kind of file, and its soundings.
pub(super) fn read(dataset: &Dataset) -> Result<(&'static str, Vec<Sounding>)> {
    let holds = |names: [&str; 4]| names[..2].iter().all(|name| dataset.variable(name).is_some());
    if holds(ARM) {
        let time = dataset.require("time")?.times()?.into_iter().find(|time| time.is_finite());
        let readings = readings(dataset, values(dataset, ARM)?.into_iter())?;
        return Ok(("sounding", Sounding::new(time, readings).into_iter().collect()));
    } else if !holds(CLOUDNET) {
        return Err(Error::new(
            dataset.path(),
            "it has neither the `height` and `temperature` of a Cloudnet model file nor the `alt` and `tdry` of an ARM sounding",
            "give one of those, or a CSV table with the columns height and temperature",
        ));
    }
    let times = dataset.require("time")?.times()?;
    let ground = dataset.require("sfc_height_amsl")?;
    let temperature = dataset.require("temperature")?;
    let levels = match *temperature.shape() {
        [rows, levels] if rows == times.len() && rows == ground.count() && levels > 0 => levels,
        _ => return Err(temperature.error("does not lie along time and level", "give a Cloudnet model file")),
    };
    let mut soundings = Vec::new();
    for ((time, ground), column) in
        times.into_iter().zip(ground.values()?).zip(values(dataset, CLOUDNET)?.chunks(levels))
    {
        let above_sea = column.iter().map(|&[height, temperature, pressure, humidity]| {
            [ground + height, temperature, pressure, humidity]
        });
        soundings
            .extend(Sounding::new(Some(time), readings(dataset, above_sea)?).filter(|_| time.is_finite()));
    }
    Ok(("model file", soundings))
}

/// Where it starts, if it says.
pub(super) fn position(dataset: &Dataset) -> Result<Option<(f64, f64)>> {
    let first = |names: [&str; 2]| -> Result<Option<f64>> {
        let Some(variable) = names.into_iter().find_map(|name| dataset.variable(name)) else {
            return Ok(None);
        };
        limits::check(dataset.path(), "positions", variable.count(), limits::CELLS)?;
        Ok(variable.values()?.into_iter().find(|value| value.is_finite()))
    };
    Ok(first(["latitude", "lat"])?.zip(first(["longitude", "lon"])?))
}

/// The converted values of the variables with these `names`, side by side. Those of an absent one are NaN.
fn values(dataset: &Dataset, names: [&str; 4]) -> Result<Vec<[f64; 4]>> {
    let count = dataset.require(names[0])?.count();
    limits::check(dataset.path(), "levels of the atmosphere", count, limits::CELLS)?;
    let mut rows = vec![[f64::NAN; 4]; count];
    for (measure, name) in Measure::ALL.into_iter().zip(names) {
        let Some(variable) = dataset.variable(name) else { continue };
        let units = variable.units().unwrap_or_default();
        let conversion = measure.conversion(units).ok_or_else(|| {
            variable
                .error(format!("has the units \"{units}\""), format!("store it in {}", measure.known_units()))
        })?;
        if variable.count() != count {
            return Err(variable
                .error(format!("has another shape than `{}`", names[0]), "store them on the same levels"));
        }
        rows.iter_mut()
            .zip(variable.values()?)
            .for_each(|(row, value)| row[measure as usize] = conversion.apply(value));
    }
    Ok(rows)
}

fn readings(dataset: &Dataset, values: impl Iterator<Item = [f64; 4]>) -> Result<Vec<Reading>> {
    let readings: Vec<Reading> = values.filter_map(reading).collect();
    match readings.iter().find_map(Reading::fault) {
        Some(cause) => Err(Error::new(dataset.path(), cause, "correct the file's values or their units")),
        None => Ok(readings),
    }
}
