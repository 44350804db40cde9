//! Raindrops: their sizes, how fast they fall and how they scatter.

mod drops;
mod fall;
mod scattering;

pub use drops::{DropSpectra, Gamma};
pub use fall::{ATLAS_DEFICIT, ATLAS_LIMIT, ATLAS_RATE, density_factor, fall_speed};
pub use scattering::{CrossSections, SPEED_OF_LIGHT, Scattering, mie, water_permittivity};
pub(crate) use scattering::{DropScattering, USUAL_TEMPERATURE};

/// ln of a ratio of powers per dB.
pub(crate) const LN_PER_DB: f64 = 0.1 * std::f64::consts::LN_10;
