//! The mathematics of splitrain: from a [`Scan`] of IQ or Doppler spectra to a [`Product`].
//!
//! # Conventions
//! Radial velocities are in m/s, positive away from the radar, and a receding target's phase
//! decreases. Fall velocities are vertical and positive downward, so the mean Doppler velocity is
//! `radial_wind - fall_velocity * sin(elevation)`. Diameters are in mm, angles in degrees.

pub mod disdrometer;
mod error;
pub mod estimate;
pub mod model;
mod options;
pub mod physics;
mod pipeline;
pub mod prior;
mod product;
pub mod scan;
mod signal;
mod simd;
pub mod simulate;
pub mod site;
mod statistics;
pub mod table;

pub use error::{Error, Result};
pub use options::{Clutter, Likelihood, Method, Options, Wind};
#[cfg(feature = "micro-benchmarks")]
#[doc(hidden)]
pub use pipeline::micro::run_micro_benchmarks;
pub use pipeline::{Inspection, LikelihoodSlice, Progress, check, inspect, retrieve, retrieve_timed};
pub use prior::Prior;
pub use product::{DropSizeDistribution, Field, Flag, MeltingLayer, Product, RainTotal, WindLevel};
pub use scan::Scan;
pub use signal::Window;
#[doc(hidden)]
pub use statistics::median;
