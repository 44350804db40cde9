//! The mathematics of splitrain: from a [`Scan`] of IQ or Doppler spectra to a [`Product`].
//!
//! # Conventions
//! Radial velocities are in m/s, positive away from the radar, and a receding target's phase
//! decreases. Fall velocities are vertical and positive downward, so the mean Doppler velocity is
//! `radial_wind - fall_velocity * sin(elevation)`. Diameters are in mm, angles in degrees.
//!
//! # Example
//! A scan comes from a file, through the crate `splitrain-io`, or from the simulator as here.
//!
//! ```
//! use splitrain_core::simulate::Scene;
//! use splitrain_core::{Field, Options, Prior, retrieve};
//!
//! let scene = Scene::from_toml("scan = { rays = 36, gates = 20 }")?;
//! let scan = scene.simulate(&[])?.scan;
//! let product = retrieve(&scan, &Options::default(), &Prior::built_in(), &mut |_share_done| true)?;
//!
//! // A doubtful gate keeps its values, so select the good ones.
//! let fall_velocity = product.field(Field::FallVelocity).expect("every method gives it");
//! let good: Vec<f32> =
//!     fall_velocity.iter().zip(&product.quality).filter(|(_, flags)| **flags == 0).map(|(value, _)| *value).collect();
//! let mean = good.iter().sum::<f32>() / good.len() as f32;
//! assert!((5.0..9.0).contains(&mean));
//! # Ok::<(), splitrain_core::Error>(())
//! ```

#![deny(missing_docs)]

#[doc(hidden)]
pub mod atmosphere;
pub mod disdrometer;
mod error;
pub mod estimate;
#[doc(hidden)]
pub mod merge;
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
pub use pipeline::{
    GateSpectrum, Inspection, LikelihoodSlice, Progress, check, inspect, retrieve, retrieve_timed,
};
pub use prior::Prior;
pub use product::{
    AntennaLoss, DropSizeDistribution, EchoType, Field, Flag, MeltingLayer, Product, RainTotal, WindLevel,
};
pub use scan::Scan;
pub use signal::Window;
#[doc(hidden)]
pub use statistics::median;
