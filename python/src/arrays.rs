//! NumPy's arrays as a dataset, without copying them.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyArrayDescrMethods, PyUntypedArray, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use splitrain_io::dataset::{Attribute, Attributes, Dataset, Number, Variable};

#[derive(FromPyObject)]
enum Given {
    Text(String),
    Numbers(Vec<f64>),
}

fn attributes(given: Vec<(String, Given)>) -> Attributes {
    let convert = |value| match value {
        Given::Text(text) => Attribute::Text(text),
        Given::Numbers(numbers) => Attribute::Numbers(numbers),
    };
    Attributes(given.into_iter().map(|(name, value)| (name, convert(value))).collect())
}

/// A variable's name, dimensions, values and attributes.
#[derive(FromPyObject)]
struct Array<'py>(String, Vec<String>, Bound<'py, PyUntypedArray>, Vec<(String, Given)>);

/// A dataset's name for messages, its attributes and its variables.
#[derive(FromPyObject)]
pub(crate) struct Arrays<'py>(PathBuf, Vec<(String, Given)>, Vec<Array<'py>>);

impl Arrays<'_> {
    pub(crate) fn dataset(self) -> PyResult<Dataset> {
        let variables = self.2.into_iter().map(Array::variable).collect::<PyResult<_>>()?;
        Ok(Dataset::new(&self.0, attributes(self.1), variables))
    }
}

impl Array<'_> {
    fn variable(self) -> PyResult<Variable> {
        let Self(name, dimensions, array, given) = self;
        let dtype = array.dtype();
        let shape = array.shape();
        let number = Number::from_kind(dtype.kind().into(), dtype.itemsize())
            .filter(|_| dtype.is_native_byteorder() != Some(false) && dimensions.len() == shape.len());
        // The stride along an axis that is never stepped along may be anything.
        let step = |(&length, &stride): (&usize, &isize)| match length {
            _ if length == 1 || array.is_empty() => Some(dtype.itemsize()),
            _ => usize::try_from(stride).ok().filter(|&stride| stride >= dtype.itemsize()),
        };
        let steps: Option<Vec<_>> = shape.iter().zip(array.strides()).map(step).collect();
        let Some((number, steps)) = number.zip(steps) else {
            return Err(PyValueError::new_err(format!("the array `{name}` cannot be read in place")));
        };
        let reach = || shape.iter().zip(&steps).map(|(length, step)| (length - 1) * step).sum::<usize>();
        let memory = Memory {
            // SAFETY: the pointer is that of a live array, and the GIL is held.
            start: unsafe { (*numpy::npyffi::_PyArray_GET_ITEM_DATA(array.as_array_ptr())).data }.cast(),
            length: if array.is_empty() { 0 } else { reach() + dtype.itemsize() },
            _owner: array.clone().unbind(),
        };
        let axes: Vec<_> = dimensions.iter().map(String::as_str).zip(shape.iter().copied()).collect();
        Ok(Variable::in_memory(&name, &axes, attributes(given), number, Arc::new(memory))
            .with_strides(&steps))
    }
}

/// The bytes from an array's first element to the end of its last.
struct Memory {
    start: *const u8,
    length: usize,
    /// NumPy neither frees nor resizes an array that is referred to.
    _owner: Py<PyUntypedArray>,
}

// SAFETY: the bytes are only read. As with any NumPy routine that releases the GIL, it is for the
// caller not to write to the array from another thread meanwhile.
unsafe impl Send for Memory {}
// SAFETY: as above.
unsafe impl Sync for Memory {}

impl AsRef<[u8]> for Memory {
    fn as_ref(&self) -> &[u8] {
        match self.length {
            0 => &[],
            // SAFETY: with positive strides these bytes lie in the one allocation that `_owner` keeps alive.
            length => unsafe { std::slice::from_raw_parts(self.start, length) },
        }
    }
}
