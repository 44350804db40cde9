//! Tests of the core against independent references.

mod benchmarks;
#[path = "../../../../tests/support/shared.rs"]
mod shared;
mod simulate;
