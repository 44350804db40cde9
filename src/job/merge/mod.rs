//! Many files retrieved as one record, so that where they were cut makes no difference.
//!
//! The listing opens each file for its axes and lets it go. The retrieval then reads them as one scan.

mod part;
mod samples;
mod scan;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, anyhow, bail};
use splitrain_core::merge::Timeline;
use splitrain_core::{Error, Product, Progress};
use splitrain_io::{Input, Provenance, limits};

use super::day::Day;
use super::fingerprint;
use super::inputs::{is_other_netcdf, passed_over_note};
use super::outputs::Outputs;
use super::records::keep_earlier;
use super::report::{JobReport, Stopwatch};
use super::run::Job;
use part::Part;
use samples::Opener;

/// Files that have been listed, and can be retrieved as one record or as one a day.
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

/// Named `inputs` that are open, as one. Otherwise why they do not go together.
pub(super) fn merged_inputs(inputs: Vec<(PathBuf, Input)>) -> Result<Input, String> {
    let listed = |(index, (name, input)): (usize, &(PathBuf, Input))| {
        Part::new(index, name.clone(), input.clone(), &Default::default(), Vec::new())
    };
    let parts: Vec<Part> = inputs.iter().enumerate().map(listed).collect();
    if let Some(cause) = parts.iter().find_map(|part| mismatch(part, &parts[0])) {
        return Err(cause);
    }
    let parts: Vec<&Part> = parts.iter().collect();
    let geometries: Vec<_> = parts.iter().map(|part| &part.file.geometry).collect();
    let opener: Opener = Arc::new(move |index: usize| Ok(inputs[index].1.clone()));
    Ok(scan::merged(&parts, &Timeline::of(&geometries, |_, _| true), &opener))
}

fn mismatch(part: &Part, wanted: &Part) -> Option<String> {
    let difference = part.difference(wanted)?;
    let name = part.file.name.display();
    let other = wanted.file.name.display();
    let subject = if part.other_instrument(wanted).is_some() { "serial number or name" } else { "geometry" };
    Some(format!("{name}: its {subject} differs from that of {other}: it has {difference}"))
}

/// The chosen rays of `part` on `day`, or on every day.
fn rays_on(part: &Part, day: Option<Day>) -> impl Iterator<Item = usize> {
    let time = &part.file.geometry.time;
    part.chosen.iter().copied().filter(move |&ray| day.is_none_or(|day| Day::of(time[ray]) == day))
}

impl<'a> Merge<'a> {
    /// Lists radar `files`.
    pub fn of_files(job: &'a Job, files: &[PathBuf], progress: Progress) -> Result<Self> {
        let paths = files.to_vec();
        let description = job.description.clone();
        Self::new(job, files, move |index| super::open(&paths[index], description.as_ref()), progress)
    }

    /// Lists the inputs with these `names`, which `open` opens by their index, any number of times.
    pub fn new(
        job: &'a Job,
        names: &[PathBuf],
        open: impl Fn(usize) -> splitrain_io::Result<Input> + Send + Sync + 'static,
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
        let times =
            self.parts.iter().flat_map(|part| rays_on(part, None).map(|ray| part.file.geometry.time[ray]));
        Day::of_all(times).into_iter().collect()
    }

    /// The files that have chosen rays on `day`, or on any.
    fn files_on(&self, day: Option<Day>) -> Vec<PathBuf> {
        let parts = self.parts.iter().filter(|part| rays_on(part, day).next().is_some());
        parts.map(|part| part.file.name.clone()).collect()
    }

    /// The file name of each day's product, and the files that it is made of.
    pub fn plan_days(&self) -> Vec<(String, Vec<PathBuf>)> {
        self.days().into_iter().map(|day| (day.product_name(), self.files_on(Some(day)))).collect()
    }

    /// Writes the product of the day that `output` is named for, as [`Merge::plan_days`] names it.
    pub fn run_day(
        &mut self,
        output: &Path,
        outputs: Outputs,
        progress: Progress,
    ) -> Result<Option<JobReport>> {
        let day = self.days().into_iter().find(|day| output.ends_with(day.product_name()));
        let changed =
            || Error::Data(format!("{}: its files no longer hold this day; run again", output.display()));
        self.run(Some(day.ok_or_else(changed)?), output, outputs, progress)
    }

    /// Where a product of a growing day lies at `output`, adds the new records to it. `None` where only a
    /// retrieval of the whole day will do.
    pub(crate) fn extend(
        &mut self,
        day: Day,
        output: &Path,
        outputs: Outputs,
        progress: Progress,
    ) -> Result<Option<JobReport>> {
        let mut stopwatch = Stopwatch::start();
        let parts: Vec<&Part> =
            self.parts.iter().filter(|part| rays_on(part, Some(day)).next().is_some()).collect();
        if parts.is_empty() || parts.iter().any(|part| part.difference(parts[0]).is_some()) {
            return Ok(None);
        }
        let (input, mut provenance) = self.input_of(&parts, Some(day))?;
        stopwatch.lap("open");
        let spliced = self.job.splice(&parts[0].file.name, &input, output, progress, &mut stopwatch)?;
        let Some(mut product) = spliced else { return Ok(None) };
        keep_earlier(output, &mut product, &mut provenance)?;
        outputs.write(output, product, &provenance, &self.job.look, stopwatch).map(Some)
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
        let files = self.files_on(day);
        outputs.check(output, &[&files, self.job.sources()].concat())?;
        // The same files give another product for another day.
        let scope = day.map_or("merged".into(), Day::name);
        let fingerprint = format!("{}-{scope}", self.job.fingerprint(&files)?);
        if outputs.skip_done && fingerprint::is_done(&files, output, &fingerprint) {
            outputs.complete(output, &self.job.look)?;
            return Ok(None);
        }
        let (mut product, mut provenance) = self.retrieve_day(day, progress, &mut stopwatch)?;
        if day.is_some() && !outputs.force {
            keep_earlier(output, &mut product, &mut provenance)?;
        }
        provenance.fingerprint = fingerprint;
        outputs.write(output, product, &provenance, &self.job.look, stopwatch).map(Some)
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
                let Some(cause) = mismatch(part, wanted) else { return true };
                self.left_out.push(format!("{cause}; retrieve it apart"));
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
        let (input, provenance) = self.input_of(parts, day)?;
        stopwatch.lap("open");
        Ok((self.job.retrieve_rays(&parts[0].file.name, &input, progress, stopwatch)?, provenance))
    }

    /// The rays of `parts` on `day` as one input, and what their product records of them.
    fn input_of(&self, parts: &[&Part], day: Option<Day>) -> Result<(Input, Provenance)> {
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
        let mut provenance = self.job.origin_of(&parts[0].file.name, &input);
        if let [_, .., last] = parts {
            let last = self.job.origin(&last.file.name).source;
            provenance.source = format!("{} to {last} ({} files)", provenance.source, parts.len());
        }
        Ok((input, provenance))
    }
}
