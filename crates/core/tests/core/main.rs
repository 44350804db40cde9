//! Tests of the core against independent references.

mod benchmarks;
mod brute_force;
mod clutter;
mod echoes;
mod front;
mod geometry;
mod learning;
mod melting;
mod paper;
mod prior;
mod reference;
#[path = "../../../../tests/support/shared.rs"]
mod shared;
mod simulate;
mod trial;
mod weather;
mod wind;
