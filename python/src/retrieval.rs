//! The retrieval, of a dataset or of a file, and its pictures.

use std::path::{Path, PathBuf};

use pyo3::prelude::*;
use splitrain::job::{self, Job, Outputs};
use splitrain::picture::Request;
use splitrain_core::Flag;
use splitrain_io::Input;
use splitrain_io::dataset::Dataset;
use splitrain_io::document::{Document, product_of};

use crate::arrays::Arrays;
use crate::document::{Contents, contents};
use crate::options::{Keywords, parse};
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
            Self::File(path) => splitrain_io::open(path, job.description.as_ref()),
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
    let job = options.job().map_err(exception)?;
    let (product, provenance) = perform(py, job.options.threads, move |progress| {
        let product = job.retrieve(source.name(), &source.open(&job)?, progress)?;
        let provenance = match &source {
            Source::File(path) => job.provenance(path)?,
            Source::Memory(dataset) => job.origin(dataset.path()),
        };
        Ok((product, provenance))
    })?;
    Ok((contents(py, &Document::of_product(&product, &provenance)), product.warnings))
}

/// Retrieves `input` into `output`. Returns the warnings, or `None` where the work was skipped as done.
#[pyfunction]
pub(crate) fn retrieve_file(
    py: Python<'_>,
    input: PathBuf,
    output: PathBuf,
    options: Keywords,
    plot: bool,
    compress: bool,
    skip_done: bool,
) -> PyResult<Option<Vec<String>>> {
    let (job, mut outputs) = (options.job().map_err(exception)?, Outputs::default());
    (outputs.plot, outputs.compress, outputs.skip_done) = (plot, compress, skip_done);
    perform(py, job.options.threads, move |progress| {
        Ok(job.run(&input, &output, outputs, progress)?.map(|report| report.product.warnings))
    })
}

/// Checks the options of a batch, and pairs each scan among `inputs` with its product in `folder`.
#[pyfunction]
pub(crate) fn plan_batch(
    py: Python<'_>,
    inputs: Vec<PathBuf>,
    folder: PathBuf,
    options: Keywords,
) -> PyResult<Vec<(PathBuf, PathBuf)>> {
    perform(py, Some(1), move |_| {
        options.job()?;
        let inputs = job::expand_inputs(&inputs)?;
        let products = job::product_paths(&inputs, &folder)?;
        Ok(inputs.into_iter().zip(products).collect())
    })
}

/// The inputs, with every folder replaced by the scans in it.
#[pyfunction]
pub(crate) fn expand_inputs(py: Python<'_>, inputs: Vec<PathBuf>) -> PyResult<Vec<PathBuf>> {
    py.detach(|| job::expand_inputs(&inputs)).map_err(exception)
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

/// Draws a product to `path`.
#[pyfunction]
pub(crate) fn plot(py: Python<'_>, product: Source, path: PathBuf, options: Keywords) -> PyResult<()> {
    perform(py, Some(1), move |_| {
        let request: Request = parse("plot", options.table())?;
        let product = match product {
            Source::File(path) => splitrain_io::read_product(&path)?,
            Source::Memory(dataset) => product_of(&dataset)?,
        };
        request.draw(&product, &path)
    })
}
