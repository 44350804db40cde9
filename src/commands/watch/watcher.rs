//! When each file is tried, and what follows from the outcome.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use splitrain_core::{Error, Product};
use splitrain_io::{ErrorKind, Provenance};

use super::folder::Folders;
use super::growth::Growth;
use super::journal::{Journal, Stamp};
use super::log::{self, Event};
use crate::console;
use crate::job::{self, Job, Outputs, Overwrite, Stopwatch};

const POLL: Duration = Duration::from_millis(250);
/// A large folder rests this many times as long as listing it took, so that listing takes little of the time.
const LISTING_REST: u32 = 10;
/// The shortest and the longest wait before a scan is tried again after the system refused to read or write.
const FIRST_RETRY: Duration = Duration::from_secs(10);
const LAST_RETRY: Duration = Duration::from_secs(600);

/// The flags that say when to retrieve, and what to write.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Conduct {
    /// Seconds for which a file must stay unchanged before it is read
    #[arg(long, value_name = "S", default_value = "2", value_parser = seconds)]
    settle: Duration,
    /// Seconds for which a file that is cut short or growing may stay unchanged before it is taken as it is
    #[arg(long, value_name = "S", default_value = "60", value_parser = seconds)]
    patience: Duration,
    /// Log one JSON object a line
    #[arg(long)]
    json: bool,
    /// Also keep a picture of every scan
    #[arg(long)]
    plot: bool,
    /// Write compressed netCDF-4 in place of netCDF-3
    #[arg(long)]
    compress: bool,
    /// Stop when the files that are there have been dealt with; the status is 1 if any failed
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    pub(super) overwrite: Overwrite,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give seconds from 0 to 1000000")
}

/// A file that is not done yet.
struct Pending {
    stamp: Stamp,
    /// When it was first seen as it is now.
    since: Instant,
    /// When to try it next; never, after it failed, until it changes.
    due: Option<Instant>,
    /// Whether a failure of it as it is now has been logged.
    is_logged: bool,
    /// Whether it has a provisional product as it is now.
    is_spliced: bool,
}

/// A product that is yet to be written.
struct Retrieval {
    product: Product,
    provenance: Provenance,
    /// Whether only the recent records were retrieved anew.
    is_provisional: bool,
}

/// The reason to leave a file for later although it could be read.
#[derive(Debug)]
struct StillGrowing;

impl std::fmt::Display for StillGrowing {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("it is still being written")
    }
}

pub(super) struct Watcher {
    folders: Folders,
    conduct: Conduct,
    job: Job,
    journal: Journal,
    stop: Arc<AtomicBool>,
    growth: HashMap<PathBuf, Growth>,
    /// The files that are not radar data, each of which is noted once.
    passed_over: HashSet<PathBuf>,
    /// The stamp of the file that the latest picture shows.
    shown: Option<Stamp>,
    failures: usize,
}

impl Watcher {
    pub(super) fn new(
        folders: Folders,
        conduct: Conduct,
        job: Job,
        journal: Journal,
        stop: Arc<AtomicBool>,
    ) -> Self {
        let (growth, passed_over) = Default::default();
        Self { folders, conduct, job, journal, stop, growth, passed_over, shown: None, failures: 0 }
    }

    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub(super) fn watch(&mut self) -> Result<()> {
        let mut pending: HashMap<PathBuf, Pending> = HashMap::new();
        let mut is_folder_lost = false;
        while !self.is_stopped() {
            let now = Instant::now();
            let listed = self.folders.list();
            let rest = POLL.max(LISTING_REST * now.elapsed());
            if let (Err(error), false) = (&listed, is_folder_lost) {
                console::warn(&[format!("{error}; still watching")]);
            }
            is_folder_lost = listed.is_err();
            let mut queue = Vec::new();
            for (path, stamp) in listed.unwrap_or_default().0 {
                if !self.journal.holds(&path, stamp) {
                    let known = pending.remove(&path).filter(|state| state.stamp == stamp);
                    let state = known.unwrap_or_else(|| self.notice(&path, stamp, now));
                    queue.push((path, state));
                }
            }
            for (path, state) in &mut queue {
                if state.due.is_some_and(|due| due <= now) && !self.is_stopped() {
                    self.attempt(path, state);
                }
            }
            pending = queue.into_iter().collect();
            if self.conduct.once && pending.values().all(|state| state.due.is_none() || state.is_logged) {
                if self.failures > 0 {
                    bail!("{} file(s) failed; the log names them", self.failures);
                }
                return Ok(());
            }
            let wake = Instant::now() + rest;
            while Instant::now() < wake && !self.is_stopped() {
                std::thread::sleep(POLL / 5);
            }
        }
        console::note("stopped");
        Ok(())
    }

    /// The state of a file that is new, or has changed.
    fn notice(&mut self, path: &Path, stamp: Stamp, now: Instant) -> Pending {
        let rested = self.growth.get_mut(path).map_or(now, |growth| growth.changed(stamp));
        let due = Some(rested.max(now + self.conduct.settle));
        Pending { stamp, since: now, due, is_logged: false, is_spliced: false }
    }

    fn attempt(&mut self, input: &Path, state: &mut Pending) {
        if Stamp::of_file(input) != Some(state.stamp) {
            return;
        }
        if job::is_other_data(input) {
            return self.pass_over(input, state);
        }
        let last_chance = state.since + self.conduct.patience;
        let is_patient = Instant::now() < last_chance;
        let Err(error) = self.retrieve(input, state, is_patient) else { return };
        let kind = error.downcast_ref::<splitrain_io::Error>().map(splitrain_io::Error::kind);
        if matches!(error.downcast_ref(), Some(Error::Interrupted))
            || Stamp::of_file(input) != Some(state.stamp)
        {
            // The next start or the next look takes it up again.
        } else if is_patient && (kind == Some(ErrorKind::CutShort) || error.is::<StillGrowing>()) {
            console::note(format!("waiting for {}, which is cut short so far", input.display()));
            state.due = Some(last_chance);
        } else if job::is_other_netcdf(input, self.job.description.is_some()) {
            self.pass_over(input, state);
        } else {
            let may_pass = matches!(kind, Some(ErrorKind::Read(_) | ErrorKind::Write(_)))
                || matches!(error.downcast_ref(), Some(Error::Source(_)));
            // The wait grows with the trouble's age, so that one which lasts costs little.
            let wait = (state.since.elapsed() / 2).clamp(FIRST_RETRY, LAST_RETRY);
            state.due = may_pass.then(|| Instant::now() + wait);
            if !std::mem::replace(&mut state.is_logged, true) {
                log::write(input, &Event::Failed(&error), self.conduct.json);
                self.failures += 1;
            }
        }
    }

    fn pass_over(&mut self, input: &Path, state: &mut Pending) {
        state.due = None;
        if self.passed_over.insert(input.to_owned()) {
            job::passed_over_note(&[input.to_owned()]).iter().for_each(console::note);
        }
    }

    /// The product comes first and the journal last, so that a kill between them neither loses nor repeats the scan.
    fn retrieve(&mut self, input: &Path, state: &mut Pending, is_patient: bool) -> Result<()> {
        let started = Instant::now();
        let mut stopwatch = Stopwatch::start();
        let stamp = state.stamp;
        let inputs = [input.to_owned()];
        let output = self.folders.product_path(input, &self.journal);
        let Conduct { plot, compress, overwrite, .. } = self.conduct;
        let outputs = Outputs { plot, compress, skip_done: true, force: overwrite.force };
        outputs.check(&output, &[&inputs, self.job.sources()].concat())?;
        if let Err(error) = self.job.load_atmosphere() {
            console::note(format_args!("warning: {error:#}; the atmosphere stays as it was last read"));
        }
        let fingerprint = self.job.fingerprint(&inputs)?;
        if job::is_done(&inputs, &output, &fingerprint) {
            outputs.complete(&output)?;
            if !self.folders.shows(&output) {
                self.show(&splitrain_io::read_product(&output)?, stamp);
            }
            log::write(input, &Event::Skipped(&output), self.conduct.json);
            self.finish(input, state);
            return Ok(());
        }

        let Retrieval { product, mut provenance, is_provisional } =
            self.make_product(input, &output, state, is_patient, &mut stopwatch)?;
        // Without a fingerprint, a provisional product never counts as done.
        provenance.fingerprint = if is_provisional { String::new() } else { fingerprint };
        let report = outputs.write(&output, product, &provenance, stopwatch)?;
        // Finishing yesterday's file must not take today's picture away.
        if !state.is_spliced || self.shown <= Some(stamp) {
            self.show(&report.product, stamp);
        }
        log::write(
            input,
            &Event::Retrieved { output: &output, report: &report, is_provisional },
            self.conduct.json,
        );

        if let Some(growth) = self.growth.get_mut(input) {
            growth.retrieved(stamp, started.elapsed());
            if is_provisional {
                state.is_spliced = true;
                state.due = Some(state.since + growth.quiet_time(self.conduct.patience));
                return Ok(());
            }
        } else if job::is_fixed_beam(&report.product.geometry) && !self.conduct.once {
            self.growth.insert(input.to_owned(), Growth::new(stamp));
        }
        self.finish(input, state);
        Ok(())
    }

    /// Retrieves the file, or only its recent records if it is growing and `output` holds the earlier ones.
    fn make_product(
        &self,
        input: &Path,
        output: &Path,
        state: &Pending,
        is_patient: bool,
        stopwatch: &mut Stopwatch,
    ) -> Result<Retrieval> {
        let stamp = state.stamp;
        let opened = self.job.open(input)?;
        stopwatch.lap("open");
        let is_fixed_beam = job::is_fixed_beam(&opened.scan.geometry);
        // A profiler adds records faster than its day is retrieved, and those that were read stay true.
        let is_valid = || {
            Stamp::of_file(input)
                .is_some_and(|now| now == stamp || is_fixed_beam && now.is_larger_than(stamp))
        };
        if (is_patient && opened.ends_early) || !is_valid() {
            bail!(StillGrowing);
        }
        let progress = &mut |_| !self.is_stopped();
        let may_splice =
            !state.is_spliced && self.growth.get(input).is_some_and(|growth| growth.has_grown(stamp));
        let spliced =
            if may_splice { self.job.splice(input, &opened, output, progress, stopwatch)? } else { None };
        let is_provisional = spliced.is_some();
        let product = match spliced {
            Some(product) => product,
            None => self.job.retrieve_selection(input, &opened, progress, stopwatch)?,
        };
        if !is_valid() {
            bail!(StillGrowing);
        }
        Ok(Retrieval { product, provenance: self.job.origin_of(input, &opened), is_provisional })
    }

    fn show(&mut self, product: &Product, stamp: Stamp) {
        self.shown = Some(stamp);
        if let Err(error) = self.folders.show(product, self.conduct.overwrite.force) {
            console::warn(&[format!("{error:#}")]);
        }
    }

    fn finish(&mut self, input: &Path, state: &mut Pending) {
        state.due = None;
        if let Err(error) = self.journal.record(input, state.stamp) {
            console::warn(&[error.to_string()]);
        }
    }
}
