//! Raindrops: their sizes, how fast they fall and how they scatter.

mod air;
mod drops;
mod fall;
mod gases;
mod oblate;
mod scattering;

#[doc(hidden)]
pub use air::Air;
pub(crate) use air::LAPSE_RATE;
pub use drops::{DropSpectra, Gamma};
pub use fall::{ATLAS_DEFICIT, ATLAS_LIMIT, ATLAS_RATE, density_factor, fall_speed};
pub use scattering::{CrossSections, Polarisation, SPEED_OF_LIGHT, Scattering, mie, water_permittivity};
pub(crate) use scattering::{DropEcho, DropScattering, USUAL_TEMPERATURE};

/// Below this frequency in Hz, clear air can echo as strongly as rain.
pub(crate) const CLEAR_AIR_FREQUENCY: f64 = 6e9;
/// ln of a ratio of powers per dB.
pub(crate) const LN_PER_DB: f64 = 0.1 * std::f64::consts::LN_10;

/// The polynomial with these `coefficients`, from the constant up.
fn polynomial(coefficients: &[f64], argument: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * argument + coefficient)
}
/// The usual fall velocity of snow, m/s.
pub(crate) const SNOW_FALL: f64 = 1.0;
