//! Where the time of a retrieval goes.

use std::time::Instant;

/// Seconds by stage, in the order in which the stages first ran.
pub type Stages = Vec<(&'static str, f64)>;

pub(crate) struct Clock {
    last: Instant,
    pub stages: Stages,
}

impl Clock {
    pub fn start() -> Self {
        Self { last: Instant::now(), stages: Vec::new() }
    }

    /// Counts the time since the last lap towards `stage`.
    pub fn lap(&mut self, stage: &'static str) {
        let seconds = std::mem::replace(&mut self.last, Instant::now()).elapsed().as_secs_f64();
        match self.stages.iter_mut().find(|(name, _)| *name == stage) {
            Some((_, total)) => *total += seconds,
            None => self.stages.push((stage, seconds)),
        }
    }
}
