//! Stage 4: rain and wind fitted to each pooled spectrum.

pub(super) mod overlap;
pub(super) mod stream;
pub(super) mod worker;
