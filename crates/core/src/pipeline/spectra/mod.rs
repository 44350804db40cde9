//! Stage 2: from samples to each gate's Doppler spectrum and noise.

pub(super) mod front;
pub(super) mod noise;
