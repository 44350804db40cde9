//! Stage 9: estimates laid out as a product, or one gate laid open.

pub(super) mod assemble;
pub(super) mod inspection;
