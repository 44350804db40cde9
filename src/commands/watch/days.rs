//! Under `--daily`: which files make up each day, and when a day is retrieved.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::journal::Stamp;
use crate::job::{Day, Job};

/// A day that has gained records since it was last retrieved as a whole.
struct Open {
    /// The files that brought them, as they were then.
    files: BTreeMap<PathBuf, Stamp>,
    /// When the last of them came.
    changed: Instant,
    /// Whether a provisional product holds them all.
    is_extended: bool,
    /// When it is tried next, after it failed.
    retry: Option<Instant>,
}

impl Open {
    /// Whether one of its files has changed since, and is waiting to be read again.
    fn has_changed(&self) -> bool {
        self.files.iter().any(|(path, &stamp)| Stamp::of_file(path).is_some_and(|now| now != stamp))
    }
}

/// A day whose turn has come.
pub(super) struct Turn {
    pub(super) day: Day,
    /// The file that last added to it.
    pub(super) newest: (PathBuf, Stamp),
    /// Whether it may be enough to retrieve its last records.
    pub(super) may_extend: bool,
}

#[derive(Default)]
pub(super) struct Days {
    of_file: HashMap<PathBuf, BTreeSet<Day>>,
    open: BTreeMap<Day, Open>,
    /// The days that this watcher has written.
    written: BTreeSet<Day>,
    /// The files of days that failed. They are not done, whatever becomes of their other days.
    failed: BTreeMap<PathBuf, Stamp>,
}

impl Days {
    /// Notes that the file `input` now has records on these `days`.
    pub(super) fn add(&mut self, input: &Path, stamp: Stamp, days: BTreeSet<Day>) {
        for &day in &days {
            let mut files = self.open.remove(&day).map(|open| open.files).unwrap_or_default();
            files.insert(input.to_owned(), stamp);
            self.open.insert(day, Open { files, changed: Instant::now(), is_extended: false, retry: None });
        }
        self.of_file.insert(input.to_owned(), days);
    }

    pub(super) fn is_idle(&self) -> bool {
        self.open.is_empty()
    }

    /// The days to retrieve now. One with a provisional product is finished after `patience` without a change.
    pub(super) fn turns(&self, patience: Duration) -> Vec<Turn> {
        let is_due = |(_, open): &(&Day, &Open)| {
            open.retry.is_none_or(|retry| retry <= Instant::now())
                && (!open.is_extended || (open.changed.elapsed() >= patience && !open.has_changed()))
        };
        let turn = |(&day, open): (&Day, &Open)| {
            let (path, &stamp) = open.files.iter().max_by_key(|&(_, stamp)| stamp)?;
            let may_extend = !open.is_extended && self.written.contains(&day);
            Some(Turn { day, newest: (path.clone(), stamp), may_extend })
        };
        self.open.iter().filter(is_due).filter_map(turn).collect()
    }

    /// The files among `present` that have records on `day`. `is_done` tells those of an earlier watcher.
    pub(super) fn files_of(
        &mut self,
        day: Day,
        present: &[(PathBuf, Stamp)],
        is_done: impl Fn(&Path, Stamp) -> bool,
        job: &Job,
    ) -> Vec<PathBuf> {
        for (path, stamp) in present {
            // A file that was finished before the day began holds none of it.
            if !self.of_file.contains_key(path) && is_done(path, *stamp) && stamp.seconds() >= day.start() {
                let times = job.open(path).map(|input| input.scan.geometry.time).unwrap_or_default();
                self.of_file.insert(path.clone(), Day::of_all(times));
            }
        }
        let paths = present.iter().map(|(path, _)| path);
        paths
            .filter(|path| self.of_file.get(*path).is_some_and(|days| days.contains(&day)))
            .cloned()
            .collect()
    }

    /// Notes a retrieval of `day`. Returns the files that are now done.
    pub(super) fn retrieved(&mut self, day: Day, is_provisional: bool) -> Vec<(PathBuf, Stamp)> {
        self.written.insert(day);
        if is_provisional {
            self.open.entry(day).and_modify(|open| open.is_extended = true);
            return Vec::new();
        }
        let files = self.open.remove(&day).into_iter().flat_map(|open| open.files);
        files
            .filter(|(path, stamp)| {
                self.failed.get(path) != Some(stamp)
                    && self.open.values().all(|open| !open.files.contains_key(path))
            })
            .collect()
    }

    /// Notes that `day` failed. It is tried again after `wait`, or without one when it next gains records.
    pub(super) fn failed(&mut self, day: Day, wait: Option<Duration>) {
        match wait {
            Some(wait) => {
                self.open.entry(day).and_modify(|open| open.retry = Some(Instant::now() + wait));
            }
            None => self.failed.extend(self.open.remove(&day).into_iter().flat_map(|open| open.files)),
        }
    }
}
