//! Tests of the core against independent references.

mod benchmarks;
mod reference;
#[path = "../../../../tests/support/shared.rs"]
mod shared;
mod simulate;
