//! Many files retrieved as one record, so that where they were cut makes no difference.
//!
//! A survey opens each file for its axes and lets it go. The retrieval then reads them as one scan.

mod part;
mod samples;
mod scan;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use splitrain_core::{Error, Product, Progress};
use splitrain_io::{Provenance, limits};

use super::fingerprint;
use super::inputs::{is_other_netcdf, passed_over_note};
use super::outputs::Outputs;
use super::report::{JobReport, Stopwatch};
use super::run::Job;
use super::timeline::Timeline;
use part::Part;
use samples::Opener;

const SECONDS_IN_DAY: f64 = 86_400.0;

/// Files that have been surveyed, and can be retrieved as one record or as one a day.
pub struct Merge<'a> {
    job: &'a Job,
    opener: Opener,
    /// The files with chosen rays, in the order of their first rays.
    parts: Vec<Part>,
    /// What was passed over, for people.
    pub notes: Vec<String>,
    /// Why files are left out so far. Each message names its file.
    pub left_out: Vec<String>,
}

/// A day in UTC, counted from 1970.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Day(i64);

impl Day {
    fn of(time: f64) -> Self {
        Self((time / SECONDS_IN_DAY).floor() as i64)
    }

    /// Its date as YYYYMMDD.
    pub(crate) fn name(self) -> String {
        let midnight = jiff::Timestamp::from_second(self.0 * SECONDS_IN_DAY as i64).unwrap_or_default();
        midnight.strftime("%Y%m%d").to_string()
    }
}

/// The chosen rays of `part` on `day`, or on every day.
fn rays_on(part: &Part, day: Option<Day>) -> impl Iterator<Item = usize> {
    let time = &part.file.geometry.time;
    part.chosen.iter().copied().filter(move |&ray| day.is_none_or(|day| Day::of(time[ray]) == day))
}

impl<'a> Merge<'a> {
    /// Surveys radar `files`.
    pub fn of_files(job: &'a Job, files: &[PathBuf], progress: Progress) -> Result<Self> {
        let paths = files.to_vec();
        let description = job.description.clone();
        Self::new(job, files, move |index| splitrain_io::open(&paths[index], description.as_ref()), progress)
    }

    /// Surveys the inputs with these `names`, which `open` opens by their index, any number of times.
    pub fn new(
        job: &'a Job,
        names: &[PathBuf],
        open: impl Fn(usize) -> splitrain_io::Result<splitrain_io::Input> + Send + Sync + 'static,
        progress: Progress,
    ) -> Result<Self> {
        let mut parts = Vec::new();
        let mut failures = Vec::new();
        for (index, name) in names.iter().enumerate() {
            if !progress(index as f64 / names.len() as f64) {
                return Err(Error::Interrupted.into());
            }
            match open(index) {
                Ok(input) => {
                    let chosen = job.selection.rays(&input.scan.geometry)?;
                    parts.push(Part::new(index, name.clone(), input, &job.options.constants, chosen));
                }
                Err(error) => failures.push((name.clone(), error)),
            }
        }
        if parts.is_empty() {
            let Some((_, first)) = failures.into_iter().next() else { bail!("there are no files to merge") };
            return Err(anyhow!(first).context(format!("none of the {} file(s) can be read", names.len())));
        }
        if parts.iter().all(|part| part.chosen.is_empty()) {
            let geometries: Vec<_> = parts.iter().map(|part| &part.file.geometry).collect();
            return Err(job.selection.nothing_in(&geometries).into());
        }
        parts.retain(|part| !part.chosen.is_empty());
        parts.sort_by(|a, b| a.file.geometry.time[0].total_cmp(&b.file.geometry.time[0]));

        let (others, bad): (Vec<_>, Vec<_>) =
            failures.into_iter().partition(|(name, _)| is_other_netcdf(name, job.description.is_some()));
        let others: Vec<PathBuf> = others.into_iter().map(|(name, _)| name).collect();
        Ok(Self {
            job,
            opener: Arc::new(open),
            parts,
            notes: passed_over_note(&others).into_iter().collect(),
            left_out: bad.iter().map(|(_, error)| error.to_string()).collect(),
        })
    }

    /// The days that have chosen rays, in order.
    pub(crate) fn days(&self) -> Vec<Day> {
        let days = self
            .parts
            .iter()
            .flat_map(|part| rays_on(part, None).map(|ray| Day::of(part.file.geometry.time[ray])));
        days.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Retrieves all files as one. The product's warnings name those that were left out.
    pub fn retrieve(&mut self, progress: Progress) -> Result<(Product, Provenance)> {
        self.retrieve_day(None, progress, &mut Stopwatch::start())
    }

    /// Retrieves the rays of `day`, or all, into `output`. `None` where that was done before and is to be skipped.
    pub(crate) fn run(
        &mut self,
        day: Option<Day>,
        output: &Path,
        outputs: Outputs,
        progress: Progress,
    ) -> Result<Option<JobReport>> {
        let mut stopwatch = Stopwatch::start();
        let parts = self.parts.iter().filter(|part| rays_on(part, day).next().is_some());
        let files: Vec<PathBuf> = parts.map(|part| part.file.name.clone()).collect();
        outputs.check(output, &[&files, self.job.sources()].concat())?;
        // The same files give another product for another day.
        let scope = day.map_or("merged".into(), Day::name);
        let fingerprint = format!("{}-{scope}", self.job.fingerprint(&files)?);
        if outputs.skip_done && fingerprint::is_done(&files, output, &fingerprint) {
            outputs.complete(output)?;
            return Ok(None);
        }
        let (product, mut provenance) = self.retrieve_day(day, progress, &mut stopwatch)?;
        provenance.fingerprint = fingerprint;
        outputs.write(output, product, &provenance, stopwatch).map(Some)
    }

    fn retrieve_day(
        &mut self,
        day: Option<Day>,
        progress: Progress,
        stopwatch: &mut Stopwatch,
    ) -> Result<(Product, Provenance)> {
        // A file that did not open has no day, so only the product of all days records it.
        let first_recorded = if day.is_some() { self.left_out.len() } else { 0 };
        let mut parts: Vec<&Part> =
            self.parts.iter().filter(|part| rays_on(part, day).next().is_some()).collect();
        if let Some(wanted) = part::commonest(&parts, |part| rays_on(part, day).count()) {
            parts.retain(|part| {
                let Some(difference) = part.difference(wanted) else { return true };
                let name = part.file.name.display();
                let other = wanted.file.name.display();
                self.left_out.push(format!("{name}: its geometry differs from that of {other}: it has {difference}; retrieve it apart"));
                false
            });
        }
        let mut outcome = self.retrieve_parts(&parts, day, progress, stopwatch);
        // Damage among the samples shows only when they are read.
        if outcome.as_ref().is_err_and(|error| matches!(error.downcast_ref(), Some(Error::Source(_)))) {
            let before = parts.len();
            parts.retain(|part| match samples::read_through(&part.file, &self.opener) {
                Ok(()) => true,
                Err(error) => {
                    self.left_out.push(error.to_string());
                    false
                }
            });
            if (1..before).contains(&parts.len()) {
                outcome = self.retrieve_parts(&parts, day, progress, stopwatch);
            }
        }
        let (mut product, provenance) = outcome?;
        product
            .warnings
            .extend(self.left_out[first_recorded..].iter().map(|cause| format!("left out {cause}")));
        Ok((product, provenance))
    }

    fn retrieve_parts(
        &self,
        parts: &[&Part],
        day: Option<Day>,
        progress: Progress,
        stopwatch: &mut Stopwatch,
    ) -> Result<(Product, Provenance)> {
        let geometries: Vec<_> = parts.iter().map(|part| &part.file.geometry).collect();
        let chosen: Vec<Vec<usize>> = parts.iter().map(|part| rays_on(part, day).collect()).collect();
        let timeline = Timeline::of(&geometries, |file, ray| chosen[file].binary_search(&ray).is_ok());
        let input = scan::merged(parts, &timeline, &self.opener);
        let rays = input.scan.geometry.rays();
        let gates = input.scan.geometry.gates();
        if rays > limits::RAYS || rays * gates > limits::CELLS {
            bail!(
                "together the files have {rays} rays of {gates} gates, and a product holds at most {} rays and {} \
                 gates in all; give --daily, or choose a part with --from and --to",
                limits::RAYS,
                limits::CELLS
            );
        }
        stopwatch.lap("open");
        let first = &parts[0].file.name;
        let product = self.job.retrieve_rays(first, &input, progress, stopwatch)?;
        let mut provenance = self.job.origin_of(first, &input);
        if let [_, .., last] = parts {
            let last = self.job.origin(&last.file.name).source;
            provenance.source = format!("{} to {last} ({} files)", provenance.source, parts.len());
        }
        Ok((product, provenance))
    }
}
