//! Brings the product of a growing file up to date without retrieving all of it again.

use std::path::Path;

use anyhow::Result;
use splitrain_core::{Product, Progress};
use splitrain_io::Input;

use super::join::gather;
use super::report::Stopwatch;
use super::run::Job;
use super::timeline::{Run, Timeline, is_fixed_beam, other_gates};

/// Seconds before the new records that are retrieved again, since the rain is learnt from that far.
const REVISED: f64 = 900.0;
/// Seconds before those that the retrieval also sees, for the draughts' strength, the tilt and the calibration.
const CONTEXT: f64 = 3600.0;
/// Times that agree to this many seconds are the same; a product stores them more finely.
const SAME_TIME: f64 = 1e-3;
const PROVISIONAL: &str =
    "provisional: the file is growing, and only its last records were retrieved anew; all are once it stops";

/// The first ray to retrieve and the first to replace when the first `known` of `time` have a product.
/// `None` where that would not save half the work.
fn recent_rays(time: &[f64], known: usize) -> Option<(usize, usize)> {
    let last_known = time.get(known.checked_sub(1)?)?;
    let replaced = time.partition_point(|&time| time < last_known - REVISED);
    let context = time.partition_point(|&time| time < last_known - REVISED - CONTEXT);
    (2 * context >= time.len()).then_some((context, replaced))
}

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
        if !is_fixed_beam(geometry) || recent_rays(&geometry.time, geometry.rays()).is_none() {
            return Ok(None);
        }
        let Ok(earlier) = splitrain_io::read_product(output) else { return Ok(None) };
        let known = &earlier.geometry;
        let continues = other_gates(&known.range, &geometry.range).is_none()
            && known.time.iter().zip(&geometry.time).all(|(a, b)| (a - b).abs() < SAME_TIME);
        let Some((context, replaced)) = recent_rays(&geometry.time, known.rays()).filter(|_| continues)
        else {
            return Ok(None);
        };
        stopwatch.lap("read the product");
        let mut recent = input.clone();
        recent.scan = input.scan.select(&Vec::from_iter(context..geometry.rays()), 0..geometry.gates());
        let mut recent = self.retrieve_rays(path, &recent, progress, stopwatch)?;
        let runs = vec![
            Run { file: 1, rays: 0..replaced },
            Run { file: 0, rays: replaced - context..geometry.rays() - context },
        ];
        let mut product = gather(&[&recent, &earlier], &Timeline { runs, repeated: 0 });
        product.warnings = std::mem::take(&mut recent.warnings);
        product.warnings.push(PROVISIONAL.into());
        Ok(Some(product))
    }
}
