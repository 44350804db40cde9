//! Stage 4: rain and wind fitted to each pooled spectrum, outward along each ray.

pub(super) mod anchor;
pub(super) mod drop_spectra;
mod flags;
mod overlap;
pub(super) mod passes;
pub(super) mod stream;
mod values;
pub(super) mod worker;
