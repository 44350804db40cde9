//! Products: drawing and saving them, and reading their files without the netCDF library.

use std::path::PathBuf;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyString;
use splitrain::job::{check_records, join_fixed_sweeps};
use splitrain::picture::Request;
use splitrain_core::Product;
use splitrain_core::scan::Geometry;
use splitrain_io::dataset::{Attribute, Attributes, Dataset, Variable};
use splitrain_io::document::{Document, open_product, product_of};
use splitrain_io::{OutputKind, Provenance, check_outputs, write_product};

use crate::document::{Contents, contents};
use crate::options::{Keywords, parse};
use crate::retrieval::Source;
use crate::work::{exception, perform};

fn load(source: Source) -> splitrain_io::Result<(Product, Provenance)> {
    let dataset = match source {
        Source::File(path) => open_product(&path)?,
        Source::Memory(dataset) => dataset,
    };
    Ok((product_of(&dataset)?, Provenance::of(&dataset)))
}

/// Draws a product to `path`. Returns the warnings.
#[pyfunction]
pub(crate) fn plot(
    py: Python<'_>,
    product: Source,
    path: PathBuf,
    force: bool,
    options: Keywords,
) -> PyResult<Vec<String>> {
    perform(py, Some(1), move |_| {
        let request: Request = parse("plot", options.table())?;
        let warnings =
            check_outputs(&[(Some(&path), OutputKind::Picture)], &[product.name().to_owned()], force)?;
        request.draw(&load(product)?.0, &path)?;
        Ok(warnings)
    })
}

/// Writes a product as CfRadial. Returns the warnings, and the names of the variables written.
#[pyfunction]
pub(crate) fn save(
    py: Python<'_>,
    product: Source,
    path: PathBuf,
    compress: bool,
    force: bool,
) -> PyResult<(Vec<String>, Vec<String>)> {
    perform(py, Some(1), move |_| {
        let warnings = check_outputs(&[(Some(&path), OutputKind::Product)], &[], force)?;
        let (product, mut provenance) = load(product)?;
        // The values may have been changed since the retrieval, so `--skip-done` must not trust them.
        provenance.fingerprint.clear();
        if !force {
            check_records(&path, &product, &provenance)?;
        }
        write_product(&path, &product, &provenance, compress)?;
        let written =
            Document::of_product(&product, &provenance).variables.into_iter().map(|entry| entry.name);
        Ok((warnings, written.collect()))
    })
}

/// The whole CfRadial volume of rays that were chosen from one product or several, with a fixed beam as one sweep.
#[pyfunction]
pub(crate) fn complete(py: Python<'_>, rays: Source) -> PyResult<Contents<'_>> {
    let (mut product, provenance) = py.detach(|| load(rays)).map_err(exception)?;
    join_fixed_sweeps(&mut product.geometry);
    let Geometry { time, sweep_starts, .. } = &product.geometry;
    product.wind_profile.retain(|level| (time[0]..=time[time.len() - 1]).contains(&level.time));
    for level in &mut product.wind_profile {
        level.sweep = sweep_starts.partition_point(|&start| time[start] <= level.time).saturating_sub(1);
    }
    Ok(contents(py, &Document::of_product(&product, &provenance)))
}

type NamedValues<'py> = Vec<(String, Bound<'py, PyAny>)>;

/// A numeric variable of a product's file, as a dictionary.
#[derive(IntoPyObject)]
pub(crate) struct Stored<'py> {
    name: String,
    dimensions: Vec<String>,
    shape: Vec<usize>,
    dtype: String,
    attributes: NamedValues<'py>,
    /// Flat; `None` for a field, which is read when it is used.
    values: Option<Bound<'py, PyArray1<f64>>>,
}

fn named_values<'py>(py: Python<'py>, attributes: &Attributes) -> NamedValues<'py> {
    let object = |value: &Attribute| match value {
        Attribute::Text(text) => Some(PyString::new(py, text).into_any()),
        Attribute::Numbers(numbers) => Some(PyArray1::from_slice(py, numbers).into_any()),
        _ => None,
    };
    attributes.0.iter().filter_map(|(name, value)| Some((name.clone(), object(value)?))).collect()
}

fn numeric(dataset: &Dataset) -> impl Iterator<Item = &Variable> {
    dataset.variables().iter().filter(|variable| variable.is_numeric())
}

/// The global attributes and the numeric variables of the product at `path`.
#[pyfunction]
pub(crate) fn product_header(py: Python<'_>, path: PathBuf) -> PyResult<(NamedValues<'_>, Vec<Stored<'_>>)> {
    let read = || -> splitrain_io::Result<_> {
        let dataset = open_product(&path)?;
        let is_field =
            |variable: &Variable| matches!(variable.dimensions(), [first, _, ..] if first == "time");
        let values =
            numeric(&dataset).map(|variable| (!is_field(variable)).then(|| variable.values()).transpose());
        let values: Vec<_> = values.collect::<splitrain_io::Result<_>>()?;
        Ok((dataset, values))
    };
    let (dataset, values) = py.detach(read).map_err(exception)?;
    let variables = numeric(&dataset).zip(values).map(|(variable, values)| Stored {
        name: variable.name().into(),
        dimensions: variable.dimensions().to_vec(),
        shape: variable.shape().to_vec(),
        dtype: variable.type_name(),
        attributes: named_values(py, variable.attributes()),
        values: values.map(|values| PyArray1::from_vec(py, values)),
    });
    Ok((named_values(py, dataset.attributes()), variables.collect()))
}

/// The flat values of a field of the product at `path`, or `None` if it has no such field.
#[pyfunction]
pub(crate) fn product_field(
    py: Python<'_>,
    path: PathBuf,
    name: String,
) -> PyResult<Option<Bound<'_, PyArray1<f32>>>> {
    let values = py.detach(|| open_product(&path)?.variable(&name).map(Variable::values_f32).transpose());
    Ok(values.map_err(exception)?.map(|values| PyArray1::from_vec(py, values)))
}
