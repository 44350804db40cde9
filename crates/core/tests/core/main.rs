//! Tests of the core against independent references.

#[path = "../../../../tests/support/shared.rs"]
mod shared;
mod simulate;
