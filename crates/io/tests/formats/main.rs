//! The readers and writers, through the crate's public interface.

mod mrr;
mod mutation;
mod ray_order;
mod round_trip;
mod samples;
#[path = "../../../../tests/support/shared.rs"]
mod shared;
