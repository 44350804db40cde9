//! Moist air at one place, and the standard atmosphere above it.

/// K.
pub(super) const ZERO_CELSIUS: f64 = 273.15;
/// The gas constant of dry air, J/kg/K.
const GAS_CONSTANT: f64 = 287.05;
/// m/s^2.
pub(super) const GRAVITY: f64 = 9.81;
/// The density in kg/m^3 of air of 20 C at sea level, in which fall speeds were measured.
pub(super) const LABORATORY_DENSITY: f64 = 1.204;
/// The standard atmosphere cools by this many K/m, down to this many degrees Celsius.
pub(crate) const LAPSE_RATE: f64 = 6.5e-3;
const TROPOPAUSE: f64 = -56.5;

/// The state of the air.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Air {
    /// Degrees Celsius.
    pub temperature: f64,
    /// hPa.
    pub pressure: f64,
    /// Over water, from 0 to 1.
    pub relative_humidity: f64,
}

impl Air {
    /// The standard atmosphere at sea level, as moist as air is in rain.
    pub(crate) const STANDARD: Self = Self { temperature: 15.0, pressure: 1013.25, relative_humidity: 0.9 };

    /// The air `rise` m higher up, by the standard lapse rate and in hydrostatic balance.
    pub(crate) fn lifted(self, rise: f64) -> Self {
        let temperature = (self.temperature - LAPSE_RATE * rise).max(TROPOPAUSE.min(self.temperature));
        let mean_kelvin = ZERO_CELSIUS + 0.5 * (self.temperature + temperature);
        let pressure = self.pressure * (-GRAVITY * rise / (GAS_CONSTANT * mean_kelvin)).exp();
        Self { temperature, pressure, ..self }
    }

    /// The air `share` of the way to `other`.
    pub(crate) fn towards(self, other: Self, share: f64) -> Self {
        Self {
            temperature: self.temperature + share * (other.temperature - self.temperature),
            pressure: self.pressure * (other.pressure / self.pressure).powf(share),
            relative_humidity: self.relative_humidity
                + share * (other.relative_humidity - self.relative_humidity),
        }
    }

    /// hPa, by Buck (1981).
    pub(super) fn vapour_pressure(&self) -> f64 {
        let saturated = 6.1121 * (17.502 * self.temperature / (240.97 + self.temperature)).exp();
        (self.relative_humidity * saturated).min(self.pressure)
    }

    /// How much faster drops fall in it than in the laboratory (Foote and du Toit 1969).
    pub(crate) fn density_factor(&self) -> f64 {
        // Vapour is lighter than the air that it displaces by this share.
        let lightness = 0.378;
        let pascals = 100.0 * (self.pressure - lightness * self.vapour_pressure());
        let density = pascals / (GAS_CONSTANT * (self.temperature + ZERO_CELSIUS));
        (LABORATORY_DENSITY / density).powf(0.4)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_standard_atmosphere_has_its_tabulated_pressure_and_gives_the_usual_density_factor() {
        let aloft = Air::STANDARD.lifted(5000.0);
        assert!((aloft.pressure - 540.2).abs() < 1.0, "{aloft:?}");
        assert!((aloft.density_factor() / crate::physics::density_factor(5000.0) - 1.0).abs() < 0.01);
    }
}
