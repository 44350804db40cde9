//! The account of a run that writes many products.

use std::fmt::Display;
use std::path::Path;

use anyhow::{Result, bail};

use crate::console;
use crate::job::{JobReport, Summary};

/// What has become of each file or day so far.
#[derive(Default)]
pub(super) struct Batch {
    count: usize,
    /// What is counted, in the plural.
    unit: &'static str,
    summary: Summary,
    retrieved: usize,
    skipped: usize,
    passed_over: Vec<anyhow::Error>,
    failures: Vec<anyhow::Error>,
    last_warnings: Vec<String>,
}

impl Batch {
    pub(super) fn new(count: usize, unit: &'static str) -> Self {
        Self { count, unit, ..Self::default() }
    }

    /// The label of the next one.
    pub(super) fn label(&self, name: impl Display) -> String {
        let done = self.retrieved + self.skipped + self.passed_over.len() + self.failures.len();
        format!("[{}/{}] {name}", done + 1, self.count)
    }

    /// Notes an input that gives no product, and is not at fault.
    pub(super) fn pass_over(&mut self, label: &str, reason: &str, error: anyhow::Error) {
        console::note(format!("{label}: passed over, {reason}"));
        self.passed_over.push(error);
    }

    pub(super) fn record(&mut self, label: &str, output: &Path, outcome: Result<Option<JobReport>>) {
        match outcome {
            Ok(Some(JobReport { product, .. })) => {
                let own = Summary::of(&product);
                console::note(format!("{label} -> {}: {}", output.display(), own.headline()));
                own.rain.iter().for_each(|rain| console::note(format!("  {rain}")));
                self.summary.add(&product);
                self.retrieved += 1;
                // Each product records its own warnings, so those that repeat are shown once.
                let fresh = product.warnings.iter().filter(|warning| !self.last_warnings.contains(warning));
                console::warn(&fresh.cloned().collect::<Vec<_>>());
                self.last_warnings = product.warnings;
            }
            Ok(None) => {
                console::note(format!("{label}: skipped, already done"));
                self.skipped += 1;
            }
            Err(error) => {
                console::note(format!("{label}: failed"));
                self.failures.push(error);
            }
        }
    }

    /// Prints the totals. Any failure is an error, and so is a run in which everything was passed over.
    pub(super) fn finish(self) -> Result<()> {
        let Self { count, unit, mut summary, retrieved, skipped, mut passed_over, mut failures, .. } = self;
        if retrieved > 0 {
            summary.rain = None;
            console::note(summary);
        }
        let others = if passed_over.is_empty() {
            String::new()
        } else {
            format!(", {} passed over", passed_over.len())
        };
        let failed = failures.len();
        console::note(format!(
            "{count} {unit}: {retrieved} retrieved, {skipped} skipped, {failed} failed{others}"
        ));
        if passed_over.len() == count {
            return Err(passed_over.swap_remove(0));
        } else if failed == count && failures.iter().all(crate::is_usage) {
            return Err(failures.swap_remove(0));
        } else if failed > 0 {
            let list: Vec<_> = failures.iter().map(|error| format!("\n  {error:#}")).collect();
            bail!("{failed} of {count} {unit} failed:{}", list.concat());
        }
        Ok(())
    }
}
