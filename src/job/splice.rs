//! Brings the product of a growing record up to date without retrieving all of it again.

use std::path::Path;

use anyhow::Result;
use splitrain_core::merge::{Timeline, gather, other_gates};
use splitrain_core::{Product, Progress};
use splitrain_io::Input;

use super::records::Records;
use super::report::Stopwatch;
use super::run::Job;

/// Seconds before the new records that are retrieved again, since the rain is learnt from that far.
const REVISED: f64 = 900.0;
/// Seconds before those that the retrieval also sees, for the draughts' strength, the tilt and the calibration.
const CONTEXT: f64 = 3600.0;
pub(super) const PROVISIONAL: &str =
    "provisional: the file is growing, and only its last records were retrieved anew; all are once it stops";

impl Job {
    /// The product at `output`, with the records that `input` has gained since. `None` where only a retrieval
    /// of the whole will do, or costs little more.
    pub(crate) fn splice(
        &self,
        path: &Path,
        input: &Input,
        output: &Path,
        progress: Progress,
        stopwatch: &mut Stopwatch,
    ) -> Result<Option<Product>> {
        let geometry = &input.scan.geometry;
        let time = &geometry.time;
        let average = self.selection.average()?;
        // The first ray to retrieve if the product ends at `last`, unless that would not save half the work.
        let first_needed = |last: f64| {
            let first =
                time.partition_point(|&time| time < last - REVISED - CONTEXT - average.unwrap_or(0.0));
            (2 * first >= time.len() && first < time.len()).then_some(first)
        };
        let is_whole = self.selection.rays(geometry)?.len() == time.len();
        if !is_whole || !geometry.is_fixed_beam() || first_needed(time[time.len() - 1]).is_none() {
            return Ok(None);
        }
        let Ok(earlier) = splitrain_io::read_product(output) else { return Ok(None) };
        let known = &earlier.geometry;
        let last_known = known.time[known.rays() - 1];
        let is_revised = |time: f64| time >= last_known - REVISED;
        let held = Records::new(&known.time, average);
        let continues = other_gates(&known.range, &geometry.range[self.selection.gates(&geometry.range)?])
            .is_none()
            && time.iter().all(|&time| is_revised(time) || held.holds(time, &held));
        let Some(first) = first_needed(last_known).filter(|_| continues) else { return Ok(None) };
        stopwatch.lap("read the product");
        let mut recent = input.clone();
        recent.scan = input.scan.select(&Vec::from_iter(first..time.len()), 0..geometry.gates());
        let mut recent = self.retrieve_rays(path, &recent, progress, stopwatch)?;
        let parts = [&recent.geometry, known];
        let timeline = Timeline::of_all(&parts, |file, ray| is_revised(parts[file].time[ray]) == (file == 0));
        let mut product = gather(&[&recent, &earlier], &timeline);
        product.warnings = std::mem::take(&mut recent.warnings);
        product.warnings.push(PROVISIONAL.into());
        Ok(Some(product))
    }
}
