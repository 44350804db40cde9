//! Under `--daily`: one day retrieved into its product.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::Result;
use splitrain_core::Error;

use super::{Watcher, may_pass};
use crate::commands::watch::days::Turn;
use crate::commands::watch::journal::Stamp;
use crate::commands::watch::log::{self, Event};
use crate::job::{JobReport, Merge};

/// The wait before a day is tried again after the system refused to read or write.
const DAY_RETRY: Duration = Duration::from_secs(60);

impl Watcher {
    /// Brings the product of one day up to date.
    pub(super) fn take_turn(&mut self, turn: &Turn, present: &[(PathBuf, Stamp)]) {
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
                self.note_growth(input, *stamp, started.elapsed());
                for (path, stamp) in self.days.retrieved(*day, is_provisional) {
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
}
