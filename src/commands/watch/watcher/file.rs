//! One file retrieved into its own product, or noted for its days.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, bail};
use splitrain_core::Product;
use splitrain_io::Input;

use super::{Pending, StillGrowing, Watcher};
use crate::commands::watch::conduct::Conduct;
use crate::commands::watch::folder::Folders;
use crate::commands::watch::journal::Stamp;
use crate::commands::watch::log::{self, Event};
use crate::console;
use crate::job::{self, Day, Records, Stopwatch};

impl Watcher {
    /// The product comes first and the journal last, so that a kill between them neither loses nor repeats the scan.
    pub(super) fn retrieve(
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
            let Conduct { settle, patience, .. } = self.conduct;
            let growth = self.note_growth(input, stamp, started.elapsed());
            if is_provisional {
                state.is_followed = true;
                let wait = if is_unfinished && is_settled {
                    patience
                } else {
                    growth.quiet_time(patience).max(settle)
                };
                state.due = Some(state.since + wait);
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
}
