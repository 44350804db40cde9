//! Reads a product of any release back.

use std::path::Path;

use splitrain_core::scan::{Constants, Geometry};
use splitrain_core::{AntennaLoss, DropSizeDistribution, Field, Flag, MeltingLayer, Product, WindLevel};

use super::names::{
    ANTENNA_LOSS, ANTENNA_LOSS_SD, DIAMETER_BOUNDS, DROP_SPECTRA, DROP_SPECTRA_SD, FORMAT_ATTRIBUTE,
    FORMAT_VERSION, MELTING_BASE, MELTING_TOP, PROFILE, PROFILE_TIME, QUALITY, UNKNOWN, WIND_QUALITY,
};
use super::provenance::Provenance;
use crate::dataset::{Dataset, Variable};
use crate::{Error, Result, limits};

impl Provenance {
    /// What the product at `path` records.
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::of(&open_product(path)?))
    }
}

pub(crate) fn is_product(dataset: &Dataset) -> bool {
    dataset.variable(QUALITY).is_some() && dataset.variable(Field::RadialWind.name()).is_some()
        || dataset.attributes().get(FORMAT_ATTRIBUTE).is_some()
}

/// Opens the file of a product without reading its fields.
pub fn open_product(path: &Path) -> Result<Dataset> {
    let refusal =
        || Error::new(path, "this is not a product of splitrain", "make one with `splitrain retrieve`");
    if !Dataset::is_netcdf(path)? {
        return Err(refusal());
    }
    let dataset = Dataset::open(path)?;
    match dataset.attributes().number(FORMAT_ATTRIBUTE) {
        Some(version) if version > FORMAT_VERSION.into() => Err(Error::new(
            path,
            format!("version {version} of the product format is not known"),
            "use a newer splitrain",
        )),
        _ if is_product(&dataset) => Ok(dataset),
        _ => Err(refusal()),
    }
}

/// Reads a product back.
pub fn read_product(path: &Path) -> Result<Product> {
    product_of(&open_product(path)?)
}

/// The product that a dataset holds, whether in a file or in memory.
pub fn product_of(dataset: &Dataset) -> Result<Product> {
    let rays = dataset.require("time")?.count();
    let gates = dataset.require("range")?.count();
    limits::check_scan(dataset.path(), rays, gates, 1)?;
    let numbers =
        dataset.variables().iter().fold(0, |sum: usize, variable| sum.saturating_add(variable.count()));
    limits::check_memory(dataset.path(), numbers.saturating_mul(size_of::<f32>()), "reading it")?;
    let values = |name| dataset.require(name)?.values();
    let scalar = |name| {
        let Some(variable) = dataset.variable(name) else { return Ok(None) };
        let is_unknown = variable.attributes().text("comment") == Some(UNKNOWN);
        // A position that the user has filled in since counts, whatever the comment says.
        Ok::<_, Error>(variable.scalar()?.filter(|&value| !is_unknown || value != 0.0))
    };
    let mut product = Product::default();
    product.geometry = Geometry {
        time: dataset.require("time")?.times()?,
        range: values("range")?,
        azimuth: values("azimuth")?,
        elevation: values("elevation")?,
        sweep_starts: values("sweep_start_ray_index")?.into_iter().map(|start| start as usize).collect(),
    };
    product.geometry.check().map_err(|error| Error::from_core(dataset.path(), &error))?;
    product.constants = Constants {
        frequency: scalar("frequency")?,
        prt: scalar("prt")?,
        averages: scalar("averages")?,
        beam_width: scalar("radar_beam_width_h")?,
        noise_power: scalar("noise_power")?,
        radar_constant: scalar("radar_constant")?,
        latitude: scalar("latitude")?,
        longitude: scalar("longitude")?,
        altitude: scalar("altitude")?,
    };
    product.nyquist_velocity = scalar("nyquist_velocity")?.unwrap_or(f64::NAN);
    for &name in Field::ALL {
        if let Some(variable) = dataset.variable(name.name()) {
            product.fields.push((name, shaped(variable, &[rays, gates])?));
        }
    }
    product.quality = flags(dataset.require(QUALITY)?, &[rays, gates])?;
    if let Some(variable) = dataset.variable(WIND_QUALITY) {
        product.wind_quality = flags(variable, &[rays, gates])?;
    }
    product.melting_layer = melting_layer(dataset, rays)?;
    if let Some((means, sds)) = dataset.variable(ANTENNA_LOSS).zip(dataset.variable(ANTENNA_LOSS_SD)) {
        let losses = shaped(means, &[rays])?.into_iter().zip(shaped(sds, &[rays])?);
        product.antenna_loss =
            losses.map(|(mean, sd)| AntennaLoss { mean: mean.into(), sd: sd.into() }).collect();
    }
    product.drop_spectra = drop_spectra(dataset, rays, gates)?;
    if let Some(sweeps) = dataset.variable("profile_sweep") {
        limits::check(dataset.path(), "levels of the wind profile", sweeps.count(), limits::CELLS)?;
        product.wind_profile = vec![WindLevel::default(); sweeps.count()];
        product
            .wind_profile
            .iter_mut()
            .zip(sweeps.values()?)
            .for_each(|(level, sweep)| level.sweep = sweep as usize);
        let times = dataset.variable(PROFILE_TIME).map(Variable::times).transpose()?.unwrap_or_default();
        for (index, level) in product.wind_profile.iter_mut().enumerate() {
            level.time = times.get(index).copied().unwrap_or(f64::NAN);
        }
        for (index, (name, .., column)) in PROFILE.into_iter().enumerate() {
            let is_absent = index >= super::names::REQUIRED_COLUMNS && dataset.variable(name).is_none();
            let values = if is_absent { vec![f64::NAN; sweeps.count()] } else { values(name)? };
            product.wind_profile.iter_mut().zip(values).for_each(|(level, value)| *column(level) = value);
        }
    }
    let text = |name| dataset.attributes().text(name).unwrap_or_default();
    product.simulated = text("simulated") == "true";
    product.instrument = Provenance::of(dataset).instrument;
    product.atmosphere = text("atmosphere").into();
    product.settings = text("comment").lines().flat_map(|line| [line, "\n"]).collect();
    product.warnings = text("warnings").lines().map(str::to_owned).collect();
    Ok(product)
}

/// The values of `variable`, which must have this `shape`.
fn shaped(variable: &Variable, shape: &[usize]) -> Result<Vec<f32>> {
    match variable.shape() {
        found if found == shape => variable.values_f32(),
        found => {
            Err(variable.error(format!("has the shape {found:?}"), format!("its axes call for {shape:?}")))
        }
    }
}

fn flags(variable: &Variable, shape: &[usize]) -> Result<Vec<u16>> {
    let bits = |value: f32| if value.is_nan() { Flag::MissingData.bit() } else { value as u16 };
    Ok(shaped(variable, shape)?.into_iter().map(bits).collect())
}

fn melting_layer(dataset: &Dataset, rays: usize) -> Result<Vec<Option<MeltingLayer>>> {
    let Some((bases, tops)) = dataset.variable(MELTING_BASE).zip(dataset.variable(MELTING_TOP)) else {
        return Ok(Vec::new());
    };
    let layer = |(base, top): (f32, f32)| {
        (base.is_finite() || top.is_finite()).then_some(MeltingLayer { base: base.into(), top: top.into() })
    };
    Ok(shaped(bases, &[rays])?.into_iter().zip(shaped(tops, &[rays])?).map(layer).collect())
}

fn drop_spectra(dataset: &Dataset, rays: usize, gates: usize) -> Result<Option<DropSizeDistribution>> {
    let Some(concentration) = dataset.variable(DROP_SPECTRA) else { return Ok(None) };
    let mut spectra = DropSizeDistribution::default();
    spectra.diameter_bounds = dataset.require(DIAMETER_BOUNDS)?.values()?.as_chunks().0.to_vec();
    let shape = [rays, gates, spectra.diameter_bounds.len()];
    spectra.concentration = shaped(concentration, &shape)?;
    spectra.concentration_sd = match dataset.variable(DROP_SPECTRA_SD) {
        Some(deviation) => shaped(deviation, &shape)?,
        None => vec![f32::NAN; spectra.concentration.len()],
    };
    Ok(Some(spectra))
}
