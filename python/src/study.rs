//! The simulation studies.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;
use splitrain_io::check_outputs;
use splitrain_studies::StudyRequest;

use crate::drops::{Columns, columns};
use crate::work::{exception, perform};

/// What a study found, as a dictionary.
#[derive(Default, IntoPyObject)]
pub(crate) struct Findings {
    tables: Vec<(&'static str, Columns)>,
    summary: String,
    warnings: Vec<String>,
}

/// Runs the study that `arguments` name as on the command line, and writes its files where `folder` is given.
#[pyfunction]
pub(crate) fn study(
    py: Python<'_>,
    arguments: Vec<OsString>,
    folder: Option<PathBuf>,
    force: bool,
) -> PyResult<Findings> {
    let request = StudyRequest::from_arguments(arguments).map_err(exception)?;
    perform(py, request.threads(), move |progress| {
        let files = folder.as_deref().map(|folder| request.outputs(folder)).unwrap_or_default();
        let files: Vec<_> = files.iter().map(|(path, kind)| (Some(path.as_path()), *kind)).collect();
        let warnings = check_outputs(&files, request.inputs(), force)?;
        let mut findings = Findings { warnings, ..Findings::default() };
        request.run(progress, &mut |report| {
            if let Some(folder) = &folder {
                report.save(folder)?;
            }
            findings.tables.extend(report.tables.iter().map(|(name, table)| (*name, columns(table))));
            findings.summary += &report.summary;
            findings.warnings.extend(report.warnings);
            Ok(())
        })?;
        Ok(findings)
    })
}
