//! Stage 5: flags that rest on more than one gate.

pub(super) mod mask;
pub(super) mod phase;
pub(super) mod plausibility;
