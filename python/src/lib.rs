//! The compiled half of the Python package. It moves arrays and errors across, and computes nothing.

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    /// Runs the command line and returns its exit status.
    #[pyfunction]
    fn run(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| splitrain::run(arguments))
    }
}
