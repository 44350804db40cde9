//! When each file is tried, and what follows from the outcome.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use splitrain_core::{Error, Product};
use splitrain_io::{ErrorKind, Input};

use super::conduct::Conduct;
use super::days::{Days, Turn};
use super::folder::Folders;
use super::growth::Growth;
use super::journal::{Journal, Stamp};
use super::log::{self, Event};
use crate::console;
use crate::job::{self, Day, Job, JobReport, Merge, NothingChosen, Records, Stopwatch};

const POLL: Duration = Duration::from_millis(250);
/// A large folder rests this many times as long as listing it took, so that listing takes little of the time.
const LISTING_REST: u32 = 10;
/// The shortest and the longest wait before a scan is tried again after the system refused to read or write.
const FIRST_RETRY: Duration = Duration::from_secs(10);
const LAST_RETRY: Duration = Duration::from_secs(600);
/// The same wait for a whole day, whose retrieval costs more.
const DAY_RETRY: Duration = Duration::from_secs(60);
/// A file that grows without a pause is looked at after this many times `--settle`.
const RESTLESS: u32 = 5;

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
    is_followed: bool,
    /// When it was last tried, or first seen, if it has been seen to grow.
    growing_since: Option<Instant>,
}

/// The reason to leave a file for later although it could be read.
#[derive(Debug)]
struct StillGrowing;

impl std::fmt::Display for StillGrowing {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("it is still being written")
    }
}

/// Whether the system refused to read or write, which it may not do for ever.
fn may_pass(error: &anyhow::Error) -> bool {
    let kind = error.downcast_ref::<splitrain_io::Error>().map(splitrain_io::Error::kind);
    matches!(kind, Some(ErrorKind::Read(_) | ErrorKind::Write(_)))
        || matches!(error.downcast_ref(), Some(Error::Source(_)))
}

pub(super) struct Watcher {
    folders: Folders,
    conduct: Conduct,
    job: Job,
    journal: Journal,
    stop: Arc<AtomicBool>,
    growth: HashMap<PathBuf, Growth>,
    days: Days,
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
        let (growth, days, passed_over) = Default::default();
        Self { folders, conduct, job, journal, stop, growth, days, passed_over, shown: None, failures: 0 }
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
            let present = listed.unwrap_or_default().0;
            for (path, stamp) in present
                .iter()
                .filter(|(path, stamp)| !self.journal.holds(path, *stamp))
                .cloned()
                .collect::<Vec<_>>()
            {
                let state = match pending.remove(&path) {
                    Some(state) if state.stamp == stamp => state,
                    earlier => self.notice(&path, stamp, now, earlier),
                };
                queue.push((path, state));
            }
            for (path, state) in &mut queue {
                if state.due.is_some_and(|due| due <= now) && !self.is_stopped() {
                    self.attempt(path, state);
                }
            }
            pending = queue.into_iter().collect();
            let is_idle = pending.values().all(|state| state.due.is_none() || state.is_logged);
            for turn in self.days.turns(self.conduct.patience) {
                if !self.is_stopped() && (is_idle || !self.conduct.once) {
                    self.take_turn(&turn, &present);
                }
            }
            if self.conduct.once && is_idle && self.days.is_idle() {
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
    fn notice(&mut self, path: &Path, stamp: Stamp, now: Instant, earlier: Option<Pending>) -> Pending {
        let growth = self.growth.get_mut(path);
        let earlier = earlier.filter(|earlier| stamp.is_larger_than(earlier.stamp));
        let has_grown = earlier.is_some() || growth.as_ref().is_some_and(|growth| growth.has_grown(stamp));
        let since = earlier.and_then(|earlier| earlier.growing_since).unwrap_or(now);
        let growing_since = (has_grown && !self.conduct.once).then_some(since);
        let rested = growth.map_or(now, |growth| growth.changed(stamp));
        let settled = now + self.conduct.settle;
        let due = growing_since.map_or(settled, |since| settled.min(since + RESTLESS * self.conduct.settle));
        Pending {
            stamp,
            since: now,
            due: Some(rested.max(due)),
            is_logged: false,
            is_followed: false,
            growing_since,
        }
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
        let settled = state.since + self.conduct.settle;
        let is_settled = Instant::now() >= settled;
        let outcome = self.retrieve(input, state, is_patient, is_settled);
        state.growing_since = state.growing_since.map(|_| Instant::now());
        let Err(error) = outcome else { return };
        let kind = error.downcast_ref::<splitrain_io::Error>().map(splitrain_io::Error::kind);
        if matches!(error.downcast_ref(), Some(Error::Interrupted))
            || Stamp::of_file(input) != Some(state.stamp)
        {
            // The next start or the next look takes it up again.
        } else if !is_settled {
            state.due = Some(settled);
        } else if error.is::<NothingChosen>() {
            state.due = None;
        } else if is_patient && (kind == Some(ErrorKind::CutShort) || error.is::<StillGrowing>()) {
            console::note(format!("waiting for {}, which is cut short so far", input.display()));
            state.due = Some(last_chance);
        } else if job::is_other_netcdf(input, self.job.description.is_some()) {
            self.pass_over(input, state);
        } else {
            // The wait grows with the trouble's age, so that one which lasts costs little.
            let wait = (state.since.elapsed() / 2).clamp(FIRST_RETRY, LAST_RETRY);
            state.due = may_pass(&error).then(|| Instant::now() + wait);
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
    fn retrieve(
        &mut self,
        input: &Path,
        state: &mut Pending,
        is_patient: bool,
        is_settled: bool,
    ) -> Result<()> {
        let started = Instant::now();
        let mut stopwatch = Stopwatch::start();
        let stamp = state.stamp;
        let inputs = [input.to_owned()];
        let outputs = self.conduct.outputs();
        let mut output = self.folders.product_path(input, &self.journal);
        if let Err(error) = self.job.load_atmosphere() {
            console::note(format_args!("warning: {error:#}; the atmosphere stays as it was last read"));
        }
        let fingerprint = self.job.fingerprint(&inputs)?;
        if !self.conduct.daily && job::is_done(&inputs, &output, &fingerprint) {
            outputs.check(&output, &[&inputs, self.job.sources()].concat())?;
            outputs.complete(&output, &self.job.look)?;
            self.skip(input, &output, stamp)?;
            self.finish(input, state);
            return Ok(());
        }

        let opened = self.job.open(input)?;
        stopwatch.lap("open");
        let geometry = &opened.scan.geometry;
        let is_fixed_beam = geometry.is_fixed_beam();
        // A profiler adds records faster than its day is retrieved, and those that were read stay true.
        let is_valid = || {
            Stamp::of_file(input)
                .is_some_and(|now| now == stamp || is_fixed_beam && now.is_larger_than(stamp))
        };
        let is_unfinished = (is_patient && opened.ends_early) || !is_settled;
        let may_follow = is_fixed_beam && state.growing_since.is_some() && !state.is_followed;
        if (is_unfinished && !may_follow) || !is_valid() {
            bail!(StillGrowing);
        }
        let times: Vec<f64> =
            self.job.selection.rays(geometry)?.into_iter().map(|ray| geometry.time[ray]).collect();
        if times.is_empty() {
            return Err(self.job.selection.nothing_in(&[geometry]).into());
        } else if self.conduct.daily {
            self.days.add(input, stamp, Day::of_all(times));
            state.due = None;
            return Ok(());
        }

        let mut provenance = self.job.origin_of(input, &opened);
        let records = Records::new(&times, self.job.selection.average()?);
        if !outputs.force && records.loss_at(&output, &provenance.instrument).is_some() {
            output = Folders::rotated_path(&output, times[0]);
        }
        outputs.check(&output, &[&inputs, self.job.sources()].concat())?;
        let may_splice = may_follow && self.growth.contains_key(input);
        let (product, is_spliced) =
            self.make_product(input, &opened, may_splice.then_some(&output), &mut stopwatch)?;
        if !is_valid() {
            bail!(StillGrowing);
        }
        drop(opened);
        let is_provisional = is_spliced || is_unfinished;
        // Without a fingerprint, a provisional product never counts as done.
        provenance.fingerprint = if is_provisional { String::new() } else { fingerprint };
        let report = outputs.write(&output, product, &provenance, &self.job.look, stopwatch)?;
        // Finishing yesterday's file must not take today's picture away.
        if !state.is_followed || self.shown <= Some(stamp) {
            self.show(&report.product, stamp);
        }
        log::write(
            input,
            &Event::Retrieved { output: &output, report: &report, is_provisional },
            self.conduct.json,
        );

        if is_fixed_beam && !self.conduct.once {
            let growth = self.growth.entry(input.to_owned());
            let growth = growth
                .and_modify(|growth| growth.retrieved(stamp, started.elapsed()))
                .or_insert(Growth::new(stamp));
            if is_provisional {
                let Conduct { settle, patience, .. } = self.conduct;
                state.is_followed = true;
                state.due = Some(
                    state.since
                        + if is_unfinished && is_settled {
                            patience
                        } else {
                            growth.quiet_time(patience).max(settle)
                        },
                );
                return Ok(());
            }
        }
        self.finish(input, state);
        Ok(())
    }

    /// Retrieves the file, or only its recent records if the product at `earlier` holds the others, and says which.
    fn make_product(
        &self,
        input: &Path,
        opened: &Input,
        earlier: Option<&PathBuf>,
        stopwatch: &mut Stopwatch,
    ) -> Result<(Product, bool)> {
        let progress = &mut |_| !self.is_stopped();
        if let Some(earlier) = earlier
            && let Some(product) = self.job.splice(input, opened, earlier, progress, stopwatch)?
        {
            return Ok((product, true));
        }
        Ok((self.job.retrieve_selection(input, opened, progress, stopwatch)?, false))
    }

    /// Brings the product of one day up to date.
    fn take_turn(&mut self, turn: &Turn, present: &[(PathBuf, Stamp)]) {
        let started = Instant::now();
        let Turn { day, newest: (input, stamp), .. } = turn;
        let output = self.folders.output.join(day.product_name());
        let files =
            self.days.files_of(*day, present, |path, stamp| self.journal.holds(path, stamp), &self.job);
        let outcome = self.retrieve_day(turn, &files, &output).and_then(|(report, is_provisional)| {
            match &report {
                Some(report) => {
                    if self.shown <= Some(*stamp) {
                        self.show(&report.product, *stamp);
                    }
                    log::write(
                        input,
                        &Event::Retrieved { output: &output, report, is_provisional },
                        self.conduct.json,
                    );
                }
                None => self.skip(input, &output, *stamp)?,
            }
            Ok(is_provisional)
        });
        match outcome {
            Ok(is_provisional) => {
                for (path, stamp) in self.days.retrieved(*day, started.elapsed(), is_provisional) {
                    self.record(&path, stamp);
                }
            }
            Err(error) if matches!(error.downcast_ref(), Some(Error::Interrupted)) => {}
            Err(error) => {
                log::write(input, &Event::Failed(&error), self.conduct.json);
                self.failures += 1;
                self.days.failed(*day, (may_pass(&error) && !self.conduct.once).then_some(DAY_RETRY));
            }
        }
    }

    /// What was written of the day in `files`, and whether it is provisional.
    fn retrieve_day(
        &mut self,
        turn: &Turn,
        files: &[PathBuf],
        output: &Path,
    ) -> Result<(Option<JobReport>, bool)> {
        let outputs = self.conduct.outputs();
        let progress = &mut |_| !self.stop.load(Ordering::Relaxed);
        let mut merge = Merge::of_files(&self.job, files, progress)?;
        if turn.may_extend
            && let Some(report) = merge.extend(turn.day, output, outputs, progress)?
        {
            return Ok((Some(report), true));
        }
        let report = merge.run(Some(turn.day), output, outputs, progress)?;
        self.failures += merge.left_out.len();
        Ok((report, false))
    }

    fn skip(&mut self, input: &Path, output: &Path, stamp: Stamp) -> Result<()> {
        if !self.folders.shows(output) {
            self.show(&splitrain_io::read_product(output)?, stamp);
        }
        log::write(input, &Event::Skipped(output), self.conduct.json);
        Ok(())
    }

    fn show(&mut self, product: &Product, stamp: Stamp) {
        self.shown = Some(stamp);
        if let Err(error) = self.folders.show(product, &self.job.look, self.conduct.overwrite.force) {
            console::warn(&[format!("{error:#}")]);
        }
    }

    fn finish(&mut self, input: &Path, state: &mut Pending) {
        state.due = None;
        self.record(input, state.stamp);
    }

    fn record(&mut self, input: &Path, stamp: Stamp) {
        if let Err(error) = self.journal.record(input, stamp) {
            console::warn(&[error.to_string()]);
        }
    }
}
