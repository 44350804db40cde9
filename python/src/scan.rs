//! Scans from files and from the simulator.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{Element, PyArray1};
use pyo3::prelude::*;
use rayon::prelude::*;
use splitrain::job::{Job, JobSettings};
use splitrain_core::scan::{RaySource, Samples};
use splitrain_core::{Error, Field};
use splitrain_io::dataset::Dataset;
use splitrain_io::document::Document;

use crate::document::{Contents, contents};
use crate::options::Keywords;
use crate::work::perform;

/// About how many samples one thread reads at a time.
const BLOCK: usize = 1 << 18;

/// A scan whose samples are read when they are asked for.
#[pyclass(frozen, module = "splitrain._native")]
pub(crate) struct Scan {
    scan: splitrain_core::Scan,
    truth: Vec<(Field, Vec<f32>)>,
    /// The TOML of a simulated scan.
    scene: Option<String>,
    instrument: Option<String>,
    #[pyo3(get)]
    warnings: Vec<String>,
}

#[pymethods]
impl Scan {
    /// Everything but the samples, in an input layout.
    fn contents<'py>(&self, py: Python<'py>) -> Contents<'py> {
        let mut document = Document::of_scan(&self.scan);
        document.add_truth(&self.truth);
        self.scene.iter().for_each(|scene| document.add_attribute("scene", scene));
        self.instrument.iter().for_each(|name| document.add_attribute("instrument_name", name));
        contents(py, &document)
    }

    /// The samples of `count` rays from ray `first` on, flat: complex for IQ, real for spectra.
    fn read<'py>(&self, py: Python<'py>, first: usize, count: usize) -> PyResult<Bound<'py, PyAny>> {
        let ray_length = self.scan.geometry.gates() * self.scan.samples.per_gate();
        match &self.scan.samples {
            Samples::Iq(iq) => read(py, iq.source.clone(), ray_length, first, count),
            Samples::Spectra(spectra) => read(py, spectra.source.clone(), ray_length, first, count),
        }
    }
}

fn read<T: Element + Copy + Default + 'static>(
    py: Python<'_>,
    source: Arc<dyn RaySource<T>>,
    ray_length: usize,
    first: usize,
    count: usize,
) -> PyResult<Bound<'_, PyAny>> {
    let values = perform(py, None, move |progress| {
        let mut values = Vec::new();
        let total = count * ray_length;
        values.try_reserve_exact(total).map_err(|_| {
            Error::Data("the samples do not fit in memory; give `retrieve` the file's name instead".into())
        })?;
        let block = ray_length * (BLOCK / ray_length).max(1);
        while values.len() < total {
            let done = values.len();
            anyhow::ensure!(progress(done as f64 / total as f64), Error::Interrupted);
            let batch = (total - done).min(8 * block * rayon::current_num_threads());
            values.par_extend(rayon::iter::repeat_n(T::default(), batch));
            let blocks = values[done..].par_chunks_mut(block).enumerate();
            blocks
                .try_for_each(|(index, out)| source.read(first * ray_length + done + index * block, out))?;
        }
        Ok(values)
    })?;
    Ok(PyArray1::from_vec(py, values).into_any())
}

/// Opens a radar file, by the description `radar` where it needs one.
#[pyfunction]
pub(crate) fn open(py: Python<'_>, path: PathBuf, radar: Option<PathBuf>) -> PyResult<Scan> {
    perform(py, None, move |_| {
        let mut settings = JobSettings::default();
        settings.radar = radar;
        let input = Job::new(&settings)?.open(&path)?;
        // The scene is what marks the dataset as simulated, and its product after it.
        let read_scene = || Some(Dataset::open(&path).ok()?.attributes().text("scene")?.to_owned());
        let scene = input.simulated.then(|| read_scene().unwrap_or_default());
        Ok(Scan {
            scan: input.scan,
            truth: Vec::new(),
            scene,
            instrument: input.instrument,
            warnings: input.warnings,
        })
    })
}

/// Simulates the scene in `file`, or the default one, with `changes` to its keys.
#[pyfunction]
pub(crate) fn simulate(py: Python<'_>, file: Option<PathBuf>, changes: Keywords) -> PyResult<Scan> {
    perform(py, None, move |_| {
        let changes = Some(changes.table()).filter(|table| !table.is_empty()).map(|table| table.to_string());
        let scene = splitrain::scene::load(file.as_deref(), changes.as_slice())?;
        let simulation = scene.simulate(&splitrain::scene::read_tables(&scene.rain.tables)?)?;
        let scene = Some(scene.to_toml()?);
        Ok(Scan {
            scan: simulation.scan,
            truth: simulation.truth,
            scene,
            instrument: None,
            warnings: Vec::new(),
        })
    })
}
