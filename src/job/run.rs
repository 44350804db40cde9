//! One radar file, retrieved and written.

use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::{Context, Result, anyhow, bail};
use splitrain_core::merge::keep_gates;
use splitrain_core::{Error, Inspection, Options, Prior, Product, Progress};
use splitrain_io::text::Text;
use splitrain_io::{Description, Input, Provenance};

use super::fingerprint;
use super::outputs::Outputs;
use super::report::{JobReport, Stopwatch};
use super::selection::Selection;
use super::settings::{JobSettings, read_configuration, usage};
use crate::picture::Look;

/// Settings with their files loaded, ready for any number of scans.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Job {
    /// The flags, over the configuration.
    pub options: Options,
    /// The prior that the options name, or the built-in one.
    pub prior: Prior,
    /// The radar description, if one is named.
    pub description: Option<Description>,
    /// The part of each input that is retrieved; at first, all of it.
    pub selection: Selection,
    /// How its pictures are drawn.
    pub(crate) look: Look,
    sources: Vec<PathBuf>,
    /// A digest of the atmosphere's file as it was at the start, and when the loaded one was last changed.
    atmosphere_digest: String,
    atmosphere_modified: Option<SystemTime>,
}

/// `error` with the file's name in front, unless it has one or needs none.
fn naming(path: &Path, error: Error) -> anyhow::Error {
    match error {
        Error::Source(_) | Error::Interrupted => error.into(),
        _ => anyhow!(error).context(path.display().to_string()),
    }
}

impl Job {
    /// Loads the configuration, the prior, the atmosphere and the radar description.
    pub fn new(settings: &JobSettings) -> Result<Self> {
        let mut options = settings.options.clone();
        let mut radar = settings.radar.clone();
        if let Some(path) = &settings.config {
            let (configured, its_radar) = read_configuration(path)?;
            options = options.over(&configured)?;
            radar = radar.or(its_radar);
        }
        options.check()?;
        let prior = match &options.prior {
            Some(path) => {
                Prior::from_toml(Text::read(path)?.as_str()).with_context(|| path.display().to_string())?
            }
            None => Prior::built_in(),
        };
        let description = radar.as_deref().map(Description::read).transpose().map_err(usage)?;
        let sources = [&settings.config, &radar, &options.prior, &options.atmosphere];
        let mut job = Self {
            sources: sources.into_iter().flatten().cloned().collect(),
            atmosphere_digest: fingerprint::of(options.atmosphere.as_slice(), "")?,
            atmosphere_modified: None,
            options,
            prior,
            description,
            selection: Selection::default(),
            look: Look::default(),
        };
        job.load_atmosphere()?;
        Ok(job)
    }

    /// Reads the atmosphere's file, unless it is as it was. A weather station goes on writing while `watch` runs.
    pub(crate) fn load_atmosphere(&mut self) -> Result<()> {
        let Some(path) = &self.options.atmosphere else { return Ok(()) };
        let modified = fingerprint::modified(path);
        if modified.is_none() || modified != self.atmosphere_modified {
            self.options.loaded_atmosphere = Some(Arc::new(splitrain_io::read_atmosphere(path)?));
            self.atmosphere_modified = modified;
        }
        Ok(())
    }

    /// Draws a fixed beam's products as whole days.
    #[doc(hidden)]
    pub fn draw_days(&mut self) {
        self.look = Look::of_days();
    }

    /// The files that the settings came from, which no output may replace.
    pub fn sources(&self) -> &[PathBuf] {
        &self.sources
    }

    /// Opens a radar file.
    pub fn open(&self, path: &Path) -> Result<Input> {
        Ok(super::open(path, self.description.as_ref())?)
    }

    /// Retrieves what was opened from `path`. The product's warnings start with the reader's.
    pub fn retrieve(&self, path: &Path, input: &Input, progress: Progress) -> Result<Product> {
        self.retrieve_selection(path, input, progress, &mut Stopwatch::start())
    }

    pub(crate) fn retrieve_selection(
        &self,
        path: &Path,
        input: &Input,
        progress: Progress,
        stopwatch: &mut Stopwatch,
    ) -> Result<Product> {
        let geometry = &input.scan.geometry;
        let rays = self.selection.rays(geometry)?;
        if rays.len() == geometry.rays() {
            return self.retrieve_rays(path, input, progress, stopwatch);
        } else if rays.is_empty() {
            return Err(anyhow!(self.selection.nothing_in(&[geometry])).context(path.display().to_string()));
        }
        let mut part = input.clone();
        part.scan = input.scan.select(&rays, 0..geometry.gates());
        self.retrieve_rays(path, &part, progress, stopwatch)
    }

    /// Retrieves every ray of `input`, keeps the chosen gates, and averages them if that is asked for.
    pub(super) fn retrieve_rays(
        &self,
        path: &Path,
        input: &Input,
        progress: Progress,
        stopwatch: &mut Stopwatch,
    ) -> Result<Product> {
        let gates = self.selection.gates(&input.scan.geometry.range).map_err(|error| naming(path, error))?;
        let retrieve = AssertUnwindSafe(|| {
            splitrain_core::retrieve_timed(&input.scan, &self.options, &self.prior, progress)
        });
        // A fault that one scan brings out must not end a run of thousands.
        let (mut product, stages) = match panic::catch_unwind(retrieve) {
            Ok(Ok(done)) => done,
            Ok(Err(error)) => return Err(naming(path, error)),
            Err(_) => bail!(
                "{}: splitrain itself failed on this scan; please report it with the file",
                path.display()
            ),
        };
        product.warnings.splice(..0, input.warnings.iter().cloned());
        product.simulated = input.simulated;
        keep_gates(&mut product, gates);
        product.instrument = self.origin_of(path, input).instrument;
        if let Some(seconds) = self.selection.average()? {
            product = product.averaged(seconds).map_err(|error| naming(path, error))?;
        }
        stopwatch.add(stages);
        Ok(product)
    }

    /// Lays open the fit at one gate of what was opened from `path`. Its warnings start with the reader's.
    pub fn inspect(&self, path: &Path, input: &Input, ray: usize, gate: usize) -> Result<Inspection> {
        let mut inspection = splitrain_core::inspect(&input.scan, &self.options, &self.prior, ray, gate)
            .map_err(|error| naming(path, error))?;
        inspection.warnings.splice(..0, input.warnings.iter().cloned());
        Ok(inspection)
    }

    /// Retrieves `input` into `output`. `None` where that was done before and `outputs` say to skip it.
    pub fn run(
        &self,
        input: &Path,
        output: &Path,
        outputs: Outputs,
        progress: Progress,
    ) -> Result<Option<JobReport>> {
        let mut stopwatch = Stopwatch::start();
        let inputs = [input.to_owned()];
        outputs.check(output, &[&inputs, self.sources()].concat())?;
        let fingerprint = self.fingerprint(&inputs)?;
        if outputs.skip_done && fingerprint::is_done(&inputs, output, &fingerprint) {
            outputs.complete(output, &self.look)?;
            return Ok(None);
        }
        let opened = self.open(input)?;
        stopwatch.lap("open");
        let product = self.retrieve_selection(input, &opened, progress, &mut stopwatch)?;
        let mut provenance = self.origin_of(input, &opened);
        provenance.fingerprint = fingerprint;
        drop(opened);
        outputs.write(output, product, &provenance, &self.look, stopwatch).map(Some)
    }

    /// What a product of `input` records about its origin.
    pub fn provenance(&self, input: &Path) -> Result<Provenance> {
        let mut provenance = self.origin(input);
        provenance.fingerprint = self.fingerprint(&[input.to_owned()])?;
        Ok(provenance)
    }

    /// As [`Job::provenance`], but without the fingerprint, for an input that need not be a file.
    pub fn origin(&self, input: &Path) -> Provenance {
        let mut provenance = Provenance::default();
        provenance.source = input.file_name().unwrap_or_default().to_string_lossy().into_owned();
        provenance.description =
            self.description.as_ref().map(Description::text).unwrap_or_default().to_owned();
        provenance.instrument = self.options.instrument_name.clone().unwrap_or_default();
        provenance.selection = self.selection.flags();
        provenance
    }

    /// As [`Job::origin`], with the radar's name from what was opened, unless the options give one.
    pub fn origin_of(&self, path: &Path, input: &Input) -> Provenance {
        let mut provenance = self.origin(path);
        if provenance.instrument.is_empty() {
            provenance.instrument = input.instrument.clone().unwrap_or_default();
        }
        provenance
    }

    /// A digest of the `inputs`, and one of everything else that decides their product.
    pub(crate) fn fingerprint(&self, inputs: &[PathBuf]) -> Result<String> {
        let mut options = self.options.clone();
        options.threads = None;
        let prior = options.prior.take().map(|_| self.prior.to_toml()).unwrap_or_default();
        let description = self.description.as_ref().map_or("", Description::text);
        let version = env!("CARGO_PKG_VERSION");
        let atmosphere = options.atmosphere.take().map_or("", |_| &self.atmosphere_digest);
        let settings =
            [version, &options.to_toml()?, &(prior + atmosphere), description, &self.selection.flags()];
        Ok(fingerprint::of(inputs, &settings.join("\0"))?)
    }
}
