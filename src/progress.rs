//! The progress bar of long work.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// A bar on standard error, drawn only on a terminal and cleared when dropped.
pub(crate) struct Bar(ProgressBar);

impl Bar {
    const STEPS: u64 = 1000;

    pub(crate) fn new(label: &str) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {eta:>4}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(Self::STEPS).with_style(style).with_message(label.to_owned());
        Self(bar.with_finish(ProgressFinish::AndClear))
    }

    /// Shows that `share` of the work, from 0 to 1, is done.
    pub(crate) fn set(&self, share: f64) {
        self.0.set_position((share * Self::STEPS as f64) as u64);
    }
}
