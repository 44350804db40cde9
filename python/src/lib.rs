//! The compiled half of the Python package. It moves arrays and errors across, and computes nothing.

mod arrays;
mod document;
mod drops;
mod model;
mod options;
mod product;
mod retrieval;
mod scan;
mod study;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::drops::{above_sites, disdrometer, site_inputs};
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::product::{complete, plot, product_field, product_header, save};
    #[pymodule_export]
    use crate::retrieval::{
        find_inputs, inspect, other_instrument, plan_batch, plan_days, remove_abandoned, retrieve,
        retrieve_day, retrieve_file, retrieve_merged,
    };
    #[pymodule_export]
    use crate::scan::{Scan, open, simulate};
    #[pymodule_export]
    use crate::study::study;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command line and returns its exit status.
    #[pyfunction]
    fn run(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| splitrain::run(arguments))
    }
}
