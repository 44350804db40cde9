//! When each file is tried, and what follows from the outcome.

mod day;
mod file;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use splitrain_core::{Error, Product};
use splitrain_io::ErrorKind;

use super::conduct::Conduct;
use super::days::Days;
use super::folder::Folders;
use super::growth::Growth;
use super::journal::{Journal, Stamp};
use super::log::{self, Event};
use crate::console;
use crate::job::{self, Job, NothingChosen};

const POLL: Duration = Duration::from_millis(250);
/// A large folder rests this many times as long as listing it took, so that listing takes little of the time.
const LISTING_REST: u32 = 10;
/// The shortest and the longest wait before a scan is tried again after the system refused to read or write.
const FIRST_RETRY: Duration = Duration::from_secs(10);
const LAST_RETRY: Duration = Duration::from_secs(600);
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
            for (path, stamp) in present.iter().cloned() {
                if self.journal.holds(&path, stamp) {
                    continue;
                }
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

    /// Notes that a file which may grow was retrieved as it was at `stamp`, at this `cost`.
    fn note_growth(&mut self, input: &Path, stamp: Stamp, cost: Duration) -> &Growth {
        let known = self.growth.entry(input.to_owned()).and_modify(|growth| growth.retrieved(stamp, cost));
        known.or_insert(Growth::new(stamp))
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
