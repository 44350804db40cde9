//! Stage 1: the settings completed, and where the gates lie.

pub(super) mod air;
pub(super) mod estimator;
mod faults;
pub(super) mod settings;
pub(super) mod thinning;
pub(super) mod views;
pub(super) mod volume;
