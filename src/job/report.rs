//! What a job made, and how long it took.

use std::path::PathBuf;
use std::time::Instant;

use splitrain_core::Product;

/// What a job wrote.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct JobReport {
    /// The product, whose warnings include the reader's.
    pub product: Product,
    /// The pictures beside it.
    pub pictures: Vec<PathBuf>,
    /// The seconds that each stage took.
    pub(crate) seconds: Vec<(&'static str, f64)>,
}

/// Times the stages of a job.
pub(crate) struct Stopwatch {
    lap_start: Instant,
    pub(super) seconds: Vec<(&'static str, f64)>,
}

impl Stopwatch {
    pub(crate) fn start() -> Self {
        Self { lap_start: Instant::now(), seconds: Vec::new() }
    }

    /// Ends `stage`.
    pub(crate) fn lap(&mut self, stage: &'static str) {
        self.add([(stage, self.lap_start.elapsed().as_secs_f64())]);
    }

    /// Ends stages that were timed elsewhere.
    pub(super) fn add(&mut self, stages: impl IntoIterator<Item = (&'static str, f64)>) {
        self.seconds.extend(stages);
        self.lap_start = Instant::now();
    }
}
