//! The disdrometer table and the series above sites.

use std::path::PathBuf;

use pyo3::prelude::*;
use splitrain::picture;
use splitrain_core::disdrometer as sensor;
use splitrain_core::site::{self, Location, Site};
use splitrain_core::table::{Table, Values};
use splitrain_io::disdrometer::{analyse, files_under, write_spectra};
use splitrain_plot::{disdrometer_figure, site_figure};

use crate::options::{Keywords, job, parse};
use crate::retrieval::Source;
use crate::work::perform;

#[derive(IntoPyObject)]
pub(crate) enum Cells {
    Numbers(Vec<f64>),
    Text(Vec<String>),
}

/// Each column's name, units and cells. Times have no units in the table, and CF's here.
pub(crate) type Columns = Vec<(String, &'static str, Cells)>;

pub(crate) fn columns(table: &Table) -> Columns {
    let columns = table.columns().iter().cloned().map(|column| match column.values {
        Values::Times(seconds) => (column.name, "seconds since 1970-01-01", Cells::Numbers(seconds)),
        Values::Numbers(numbers) => (column.name, column.units, Cells::Numbers(numbers)),
        Values::Text(text) => (column.name, column.units, Cells::Text(text)),
    });
    columns.collect()
}

/// A disdrometer's analysis, as a dictionary.
#[derive(IntoPyObject)]
pub(crate) struct Drops {
    table: Columns,
    centres: Vec<f64>,
    widths: Vec<f64>,
    /// The times of the rows of N(D), which leave out the records that screening emptied.
    times: Vec<f64>,
    concentrations: Vec<Vec<f64>>,
    /// The options that give the N0 of this rain to a retrieval.
    intercept: Vec<(&'static str, Option<f64>)>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

/// Reads the files of one disdrometer, and writes its N(D) table and its picture where they are named.
#[pyfunction]
pub(crate) fn disdrometer(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    dsd: Option<PathBuf>,
    plot: Option<PathBuf>,
    options: Keywords,
) -> PyResult<Drops> {
    perform(py, None, move |_| {
        splitrain::protect(&files_under(&inputs)?, &[dsd.as_deref(), plot.as_deref()])?;
        let analysis = analyse(&inputs, &sensor::Options::from_table(options.table())?)?;
        if let Some(path) = plot {
            picture::save(&disdrometer_figure(&analysis), &path)?;
        }
        let (spectra, fit) = (analysis.spectra(), analysis.fit_over(f64::MIN, f64::MAX));
        if let Some(path) = dsd {
            write_spectra(&path, &spectra, &analysis.method())?;
        }
        let (eta_min, eta_max) = fit.map(|fit| fit.eta_limits()).unwrap_or_default();
        Ok(Drops {
            table: columns(&analysis.table()),
            centres: spectra.centres,
            widths: spectra.widths,
            times: spectra.times.unwrap_or_default(),
            concentrations: spectra.rows,
            intercept: vec![("n0", fit.map(|fit| fit.gamma.n0)), ("eta_min", eta_min), ("eta_max", eta_max)],
            notes: analysis.notes().iter().cloned().chain(fit.map(|fit| fit.to_string())).collect(),
            warnings: analysis.warnings().to_vec(),
        })
    })
}

/// A report on sites, as a dictionary.
#[derive(IntoPyObject)]
pub(crate) struct Series {
    tracks: Vec<(String, Columns)>,
    statistics: Columns,
    summary: String,
    notes: Vec<String>,
    warnings: Vec<String>,
}

/// Moves out of `table` the keys that are flags of `T`.
fn take<T: clap::Args>(table: &mut toml::Table) -> toml::Table {
    let flags = T::augment_args(clap::Command::new(""));
    flags.get_arguments().filter_map(|flag| table.remove_entry(flag.get_id().as_str())).collect()
}

/// The series above `sites`, each a name, a place as `--site` takes it, and its disdrometer's files.
#[pyfunction]
pub(crate) fn above_sites(
    py: Python<'_>,
    scans: Vec<Source>,
    sites: Vec<(String, Option<String>, Vec<PathBuf>)>,
    plot: Option<PathBuf>,
    options: Keywords,
) -> PyResult<Series> {
    perform(py, None, move |progress| {
        let mut table = options.table();
        let placing: site::Options = parse("site options", take::<site::Options>(&mut table))?;
        let reading = sensor::Options::from_table(take::<sensor::Options>(&mut table))?;
        if reading != sensor::Options::default() && sites.iter().all(|(.., files)| files.is_empty()) {
            let message = "an option for disdrometer files is given, but no `disdrometer`; give one";
            return Err(splitrain_core::Error::Settings(message.into()).into());
        }
        let job = job(table)?;
        let mut equipped = Vec::new();
        for (name, place, files) in sites {
            let site = place.map(|place| format!("{name}={place}").parse::<Site>()).transpose()?;
            equipped.push((Site::new(&name, site.map_or(Location::Unstated, |site| site.location)), files));
        }
        let names: Vec<_> = scans.iter().map(|scan| scan.name().to_owned()).collect();
        let open = |index: usize| scans[index].open(&job);
        let report = job.above_sites(&names, &open, &equipped, &placing, &reading, progress)?;
        if let Some(path) = plot {
            picture::save(&site_figure(&report), &path)?;
        }
        Ok(Series {
            tracks: report
                .tracks()
                .iter()
                .map(|track| (track.site.name.clone(), columns(&track.table)))
                .collect(),
            statistics: columns(&report.statistics()),
            summary: report.summary(),
            notes: report.notes,
            warnings: report.warnings,
        })
    })
}
