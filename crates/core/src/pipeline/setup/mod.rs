//! Stage 1: the settings completed, and what the gates of a scan share.

mod faults;
pub(super) mod plan;
pub(super) mod settings;
