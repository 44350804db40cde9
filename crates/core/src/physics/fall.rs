//! Terminal fall speed.

/// The speed that the largest drops approach at sea level, m/s (the paper's C1 at zenith).
pub const ATLAS_LIMIT: f64 = 9.65;
/// How much slower than that a vanishing drop falls, m/s (the paper's C2 at zenith).
pub const ATLAS_DEFICIT: f64 = 10.3;
/// The rate at which the deficit shrinks with diameter, 1/mm (the paper's C3).
pub const ATLAS_RATE: f64 = 0.6;

/// Downward speed in m/s of a drop of `diameter` mm at sea level (Atlas et al. 1973).
///
/// The law is negative below 0.109 mm and is left so, as in the paper.
pub fn fall_speed(diameter: f64) -> f64 {
    ATLAS_LIMIT - ATLAS_DEFICIT * (-ATLAS_RATE * diameter).exp()
}

/// How much faster drops fall at `altitude` m than at sea level (Foote and du Toit 1969).
pub fn density_factor(altitude: f64) -> f64 {
    1.0 + 3.68e-5 * altitude + 1.71e-9 * altitude * altitude
}
