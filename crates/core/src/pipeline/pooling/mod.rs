//! Stage 3: like neighbours summed into one spectrum for each gate.

pub(super) mod neighbours;
pub(super) mod pool;
mod restore;
