//! Records of one radar joined in time: which go together, the order of their rays, and one calibration for all.

mod alike;
mod products;
mod scans;
mod timeline;

pub use alike::{other_gates, other_instrument, other_product};
pub use products::{gather, keep_gates, part_of};
pub use scans::{Head, join};
pub use timeline::{Run, Timeline, join_fixed_sweeps, usual_step};
