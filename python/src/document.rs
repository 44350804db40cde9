//! What a netCDF file would hold, as Python objects.

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyString;
use splitrain_io::document::{Data, Document, Values};

type Attributes<'py> = Vec<(String, Bound<'py, PyAny>)>;
/// A variable's name, dimensions, shape, attributes and flat values. Samples, which are read apart, have none.
type Entry<'py> = (String, Vec<&'static str>, Vec<usize>, Attributes<'py>, Option<Bound<'py, PyAny>>);
/// The global attributes and the variables.
pub(crate) type Contents<'py> = (Attributes<'py>, Vec<Entry<'py>>);

pub(crate) fn contents<'py>(py: Python<'py>, document: &Document) -> Contents<'py> {
    let object = |values: &Values| match values {
        Values::Text(text) => PyString::new(py, text).into_any(),
        Values::I32(values) => PyArray1::from_slice(py, values).into_any(),
        Values::F32(values) => PyArray1::from_slice(py, values).into_any(),
        Values::F64(values) => PyArray1::from_slice(py, values).into_any(),
    };
    let attributes =
        |all: &[(String, Values)]| all.iter().map(|(name, value)| (name.clone(), object(value))).collect();
    let entries = document.variables.iter().map(|entry| {
        let values = if let Data::Values(values) = &entry.data { Some(object(values)) } else { None };
        (
            entry.name.clone(),
            entry.dimensions.clone(),
            document.shape(entry),
            attributes(&entry.attributes),
            values,
        )
    });
    (attributes(&document.attributes), entries.collect())
}
