//! The retrieval, of a dataset or of a file.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use splitrain::job::{self, Job, Merge, Outputs};
use splitrain_core::Flag;
use splitrain_io::Input;
use splitrain_io::dataset::Dataset;
use splitrain_io::document::Document;

use crate::arrays::Arrays;
use crate::document::{Contents, contents};
use crate::options::Keywords;
use crate::work::{exception, perform};

/// A radar file, or arrays in memory.
pub(crate) enum Source {
    File(PathBuf),
    Memory(Dataset),
}

impl<'py> FromPyObject<'_, 'py> for Source {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        object.extract().map(Self::File).or_else(|_| object.extract::<Arrays>()?.dataset().map(Self::Memory))
    }
}

impl Source {
    pub(crate) fn name(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Memory(dataset) => dataset.path(),
        }
    }

    pub(crate) fn open(&self, job: &Job) -> splitrain_io::Result<Input> {
        match self {
            Self::File(path) => job::open(path, job.description.as_ref()),
            Self::Memory(dataset) => splitrain_io::open_dataset(dataset, job.description.as_ref()),
        }
    }
}

/// The product of `source`, and its warnings.
#[pyfunction]
pub(crate) fn retrieve(
    py: Python<'_>,
    source: Source,
    options: Keywords,
) -> PyResult<(Contents<'_>, Vec<String>)> {
    let job = options.job_of_selection().map_err(exception)?;
    let (product, provenance) = perform(py, job.options.threads, move |progress| {
        let input = source.open(&job)?;
        let product = job.retrieve(source.name(), &input, progress)?;
        let mut provenance = job.origin_of(source.name(), &input);
        if let Source::File(path) = &source {
            provenance.fingerprint = job.provenance(path)?.fingerprint;
        }
        Ok((product, provenance))
    })?;
    Ok((contents(py, &Document::of_product(&product, &provenance)), product.warnings))
}

/// The one product of all `sources`, and its warnings.
#[pyfunction]
pub(crate) fn retrieve_merged(
    py: Python<'_>,
    sources: Vec<Source>,
    options: Keywords,
) -> PyResult<(Contents<'_>, Vec<String>)> {
    let job = options.job_of_selection().map_err(exception)?;
    let (product, provenance, notes) = perform(py, job.options.threads, move |progress| {
        let names: Vec<PathBuf> = sources.iter().map(|source| source.name().to_owned()).collect();
        let reader = job.clone();
        let mut merge = Merge::new(&job, &names, move |index| sources[index].open(&reader), progress)?;
        let (product, provenance) = merge.retrieve(progress)?;
        Ok((product, provenance, merge.notes))
    })?;
    Ok((
        contents(py, &Document::of_product(&product, &provenance)),
        [notes, product.warnings.clone()].concat(),
    ))
}

/// The flags that say what is written beside a product, and over what.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct OutputFlags {
    plot: bool,
    compress: bool,
    skip_done: bool,
    force: bool,
}

impl From<OutputFlags> for Outputs {
    fn from(flags: OutputFlags) -> Self {
        let mut outputs = Self::default();
        outputs.plot = flags.plot;
        outputs.compress = flags.compress;
        outputs.skip_done = flags.skip_done;
        outputs.force = flags.force;
        outputs
    }
}

/// Retrieves `input` into `output`. Returns the warnings, or `None` where the work was skipped as done.
#[pyfunction]
pub(crate) fn retrieve_file(
    py: Python<'_>,
    input: PathBuf,
    output: PathBuf,
    options: Keywords,
    outputs: OutputFlags,
) -> PyResult<Option<Vec<String>>> {
    let job = options.job_of_selection().map_err(exception)?;
    perform(py, job.options.threads, move |progress| {
        Ok(job.run(&input, &output, outputs.into(), progress)?.map(|report| report.product.warnings))
    })
}

/// Checks the options and outputs of a batch, and pairs each scan among `inputs` with its product in `folder`.
#[pyfunction]
pub(crate) fn plan_batch(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    recursive: bool,
    folder: PathBuf,
    options: Keywords,
    outputs: OutputFlags,
) -> PyResult<Vec<(PathBuf, PathBuf)>> {
    perform(py, Some(1), move |_| {
        let job = options.job_of_selection()?;
        let scans = job::find_inputs(&inputs, recursive)?.files;
        let products = job::product_paths_in_trees(&scans, &inputs, &folder)?;
        let read = [&scans, job.sources()].concat();
        let outputs = Outputs::from(outputs);
        for product in &products {
            outputs.check(product, &read)?;
        }
        Ok(scans.into_iter().zip(products).collect())
    })
}

/// Retrieves the records of one day in `inputs` into `output`, which is named for the day. Returns as `retrieve_file` does.
#[pyfunction]
pub(crate) fn retrieve_day(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    output: PathBuf,
    options: Keywords,
    outputs: OutputFlags,
) -> PyResult<Option<Vec<String>>> {
    let mut job = options.job_of_selection().map_err(exception)?;
    job.draw_days();
    perform(py, job.options.threads, move |progress| {
        let report = Merge::of_files(&job, &inputs, progress)?.run_day(&output, outputs.into(), progress)?;
        Ok(report.map(|report| report.product.warnings))
    })
}

/// Each day's files and its product.
type DailyPlan = Vec<(Vec<PathBuf>, PathBuf)>;

/// As `plan_batch`, for daily products. Also returns why files were left out.
#[pyfunction]
pub(crate) fn plan_days(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    recursive: bool,
    folder: PathBuf,
    options: Keywords,
    outputs: OutputFlags,
) -> PyResult<(DailyPlan, Vec<String>)> {
    perform(py, Some(1), move |progress| {
        let job = options.job_of_selection()?;
        let scans = job::find_inputs(&inputs, recursive)?.files;
        let merge = Merge::of_files(&job, &scans, progress)?;
        let days: DailyPlan =
            merge.plan_days().into_iter().map(|(name, files)| (files, folder.join(name))).collect();
        let read = [&scans, job.sources()].concat();
        let outputs = Outputs::from(outputs);
        for (_, product) in &days {
            outputs.check(product, &read)?;
        }
        Ok((days, merge.left_out))
    })
}

/// Says that the instrument called `name` is not the `wanted` one, if their names show that.
#[pyfunction]
pub(crate) fn other_instrument(name: &str, wanted: &str) -> Option<String> {
    splitrain_core::merge::other_instrument(name, wanted)
}

/// The files among `inputs` and in its folders, and notes on what was passed over.
#[pyfunction]
pub(crate) fn find_inputs(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    recursive: bool,
) -> PyResult<(Vec<PathBuf>, Vec<String>)> {
    let found = py.detach(|| job::find_inputs(&inputs, recursive)).map_err(exception)?;
    Ok((found.files, found.notes))
}

/// Removes the partial files that killed writers left in `folder`.
#[pyfunction]
pub(crate) fn remove_abandoned(py: Python<'_>, folder: PathBuf) {
    py.detach(|| splitrain_io::remove_abandoned(&folder));
}

/// An `Inspection`, as a dictionary.
#[derive(IntoPyObject)]
pub(crate) struct Fit {
    /// Each field's name, value, units and long name.
    values: Vec<(&'static str, f32, &'static str, &'static str)>,
    quality: u16,
    flags: Vec<(&'static str, u16)>,
    members: Vec<(usize, usize)>,
    velocity: Vec<f64>,
    spectra: Vec<Vec<f64>>,
    mean: Vec<f64>,
    fit: Vec<f64>,
    noise: f64,
    retained: Vec<bool>,
    eta: Vec<f64>,
    lambda: Vec<f64>,
    relative: Vec<f64>,
    warnings: Vec<String>,
}

/// The pooled fit at one gate of `source`.
#[pyfunction]
pub(crate) fn inspect(
    py: Python<'_>,
    source: Source,
    ray: usize,
    gate: usize,
    options: Keywords,
) -> PyResult<Fit> {
    let job = options.job().map_err(exception)?;
    let fit = perform(py, Some(1), move |_| job.inspect(source.name(), &source.open(&job)?, ray, gate))?;
    let values =
        fit.values.iter().map(|&(field, value)| (field.name(), value, field.units(), field.long_name()));
    Ok(Fit {
        values: values.collect(),
        quality: fit.quality,
        flags: Flag::ALL.iter().map(|flag| (flag.name(), flag.bit())).collect(),
        members: fit.members,
        velocity: fit.velocity,
        spectra: fit.spectra,
        mean: fit.mean,
        fit: fit.fit,
        noise: fit.noise,
        retained: fit.retained,
        eta: fit.slice.eta,
        lambda: fit.slice.lambda,
        relative: fit.slice.relative,
        warnings: fit.warnings,
    })
}
