//! Stage 2: from samples to each gate's Doppler spectrum and noise.

pub(super) mod front;
mod ground;
pub(super) mod noise;
mod ray;
mod smoothing;
