//! The disdrometer table and the series above sites.

use std::path::PathBuf;

use pyo3::prelude::*;
use splitrain::job::{SiteInput, find_inputs, site_summary};
use splitrain::{picture, save_disdrometer_table};
use splitrain_core::disdrometer as sensor;
use splitrain_core::physics::DropSpectra;
use splitrain_core::site::{self, GroundSite, Location};
use splitrain_core::table::{Table, Values};
use splitrain_io::disdrometer::{files_under, read, write_spectra};
use splitrain_io::document::product_of;
use splitrain_io::{OutputKind, check_outputs};
use splitrain_plot::{disdrometer_figure, site_figure, site_map};

use crate::options::{Keywords, job, parse};
use crate::retrieval::Source;
use crate::work::{exception, perform};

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

/// N(D), as a dictionary.
#[derive(IntoPyObject)]
struct Spectra {
    centres: Vec<f64>,
    widths: Vec<f64>,
    times: Vec<f64>,
    concentrations: Vec<Vec<f64>>,
}

impl From<DropSpectra> for Spectra {
    fn from(DropSpectra { centres, widths, times, rows, .. }: DropSpectra) -> Self {
        Self { centres, widths, times: times.unwrap_or_default(), concentrations: rows }
    }
}

/// A disdrometer's analysis, as a dictionary.
#[derive(IntoPyObject)]
pub(crate) struct Drops {
    table: Columns,
    /// Its rows leave out the records that screening emptied.
    spectra: Spectra,
    /// The options that give the N0 of this rain to a retrieval.
    intercept: Vec<(&'static str, Option<f64>)>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

/// Reads the files of one disdrometer, and writes its table, its N(D) table and its picture where they are named.
#[pyfunction]
pub(crate) fn disdrometer(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    output: Option<PathBuf>,
    dsd: Option<PathBuf>,
    plot: Option<PathBuf>,
    force: bool,
    options: Keywords,
) -> PyResult<Drops> {
    perform(py, None, move |_| {
        let outputs = [
            (output.as_deref(), OutputKind::DisdrometerTable),
            (dsd.as_deref(), OutputKind::DropSpectra),
            (plot.as_deref(), OutputKind::Picture),
        ];
        let warnings = check_outputs(&outputs, &files_under(&inputs)?, force)?;
        let options = sensor::Options::from_table(options.table())?;
        let analysis = read(&inputs, &options)?.analyse(&options)?;
        if let Some(path) = output {
            save_disdrometer_table(&analysis, &path)?;
        }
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
            spectra: spectra.into(),
            intercept: vec![("n0", fit.map(|fit| fit.gamma.n0)), ("eta_min", eta_min), ("eta_max", eta_max)],
            notes: analysis.notes().iter().cloned().chain(fit.map(|fit| fit.to_string())).collect(),
            warnings: [&warnings, analysis.warnings()].concat(),
        })
    })
}

/// A report on sites, as a dictionary.
#[derive(IntoPyObject)]
pub(crate) struct Series {
    /// Each track's site, its table, and the radar's N(D) in each row.
    tracks: Vec<(String, Columns, Option<Spectra>)>,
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

/// The scans and products among `inputs` and in their folders, and notes on what was passed over.
#[pyfunction]
pub(crate) fn site_inputs(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    recursive: bool,
) -> PyResult<(Vec<PathBuf>, Vec<String>)> {
    let found = py.detach(|| find_inputs(&inputs, recursive)).map_err(exception)?;
    Ok((found.files, found.notes))
}

/// The series above `sites`, each a name, a place as `--site` takes it, and its disdrometer's files.
#[pyfunction]
pub(crate) fn above_sites(
    py: Python<'_>,
    scans: Vec<Source>,
    sites: Vec<(String, Option<String>, Vec<PathBuf>)>,
    plot: Option<PathBuf>,
    map: Option<PathBuf>,
    force: bool,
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
        let names: Vec<_> = scans.iter().map(|scan| scan.name().to_owned()).collect();
        let ground: Vec<PathBuf> = sites.iter().flat_map(|(.., files)| files.clone()).collect();
        let pictures = [plot.as_deref(), map.as_deref()].map(|path| (path, OutputKind::Picture));
        let warnings =
            check_outputs(&pictures, &[&names, &files_under(&ground)?, job.sources()].concat(), force)?;
        let mut equipped = Vec::new();
        for (name, place, files) in sites {
            let site = place.map(|place| format!("{name}={place}").parse::<GroundSite>()).transpose()?;
            equipped
                .push((GroundSite::new(&name, site.map_or(Location::Unstated, |site| site.location)), files));
        }
        let open = |index: usize| match &scans[index] {
            Source::File(path) => job.open_for_sites(path),
            Source::Memory(dataset)
                if dataset.variable("quality_flag").is_some()
                    && dataset.variable("radial_wind").is_some() =>
            {
                Ok(SiteInput::Product(Box::new(product_of(dataset)?)))
            }
            scan => Ok(SiteInput::Scan(Box::new(scan.open(&job)?))),
        };
        let report = job.above_sites_of(&names, &open, &equipped, &placing, &reading, progress)?;
        if let Some(path) = map {
            picture::save(&site_map(&report), &path)?;
        }
        if let Some(path) = plot {
            picture::save(&site_figure(&report), &path)?;
        }
        Ok(Series {
            tracks: report
                .tracks()
                .iter()
                .map(|track| {
                    let spectra = track.spectra.as_ref().map(|spectra| spectra.radar.clone().into());
                    (track.site.name.clone(), columns(&track.table), spectra)
                })
                .collect(),
            statistics: columns(&report.statistics()),
            summary: site_summary(&report),
            notes: report.notes,
            warnings: [warnings, report.warnings].concat(),
        })
    })
}
