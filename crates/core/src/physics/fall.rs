//! Terminal fall speed.

use super::air::{GRAVITY, LABORATORY_DENSITY};
use super::polynomial;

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

/// Downward speed in m/s of a drop of `diameter` mm at sea level and 20 C: Beard's (1976) fit to the measured speeds.
pub(super) fn measured_fall_speed(diameter: f64) -> f64 {
    /// The air's viscosity in Pa s, and the water's surface tension in N/m and density in kg/m^3.
    const VISCOSITY: f64 = 1.818e-5;
    const SURFACE_TENSION: f64 = 0.0728;
    const WATER_DENSITY: f64 = 998.2;
    /// Up to the first of these diameters in mm the flow is Stokes's, up to the second the drop is round, and beyond
    /// the third it gains no speed.
    const REGIMES: [f64; 3] = [0.019, 1.07, 7.0];
    const ROUND: [f64; 7] =
        [-3.18657, 0.992696, -1.53193e-3, -9.87059e-4, -5.78878e-4, 8.55176e-5, -3.27815e-6];
    const FLATTENED: [f64; 6] = [-5.00015, 5.23778, -2.04914, 0.475294, -5.42819e-2, 2.38449e-3];
    let metres = 1e-3 * diameter.min(REGIMES[2]);
    let weight = (WATER_DENSITY - LABORATORY_DENSITY) * GRAVITY;
    if diameter < REGIMES[0] {
        return weight * metres * metres / (18.0 * VISCOSITY);
    }
    let reynolds = if diameter < REGIMES[1] {
        let davies = 4.0 / 3.0 * LABORATORY_DENSITY * weight * metres.powi(3) / VISCOSITY.powi(2);
        polynomial(&ROUND, davies.ln()).exp()
    } else {
        let bond = 4.0 / 3.0 * weight * metres * metres / SURFACE_TENSION;
        let property = SURFACE_TENSION.powi(3) * LABORATORY_DENSITY.powi(2) / (VISCOSITY.powi(4) * weight);
        let root = property.powf(1.0 / 6.0);
        root * polynomial(&FLATTENED, (bond * root).ln()).exp()
    };
    VISCOSITY * reynolds / (LABORATORY_DENSITY * metres)
}

#[cfg(test)]
mod tests {
    #[test]
    fn drops_fall_as_gunn_and_kinzer_measured() {
        for (diameter, speed) in
            [(0.1, 0.27), (0.2, 0.72), (0.5, 2.06), (1.0, 4.03), (1.6, 5.65), (3.0, 8.06), (5.0, 9.09)]
        {
            assert!((super::measured_fall_speed(diameter) - speed).abs() < 0.05, "{diameter} mm");
        }
    }
}
