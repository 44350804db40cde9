//! What an antenna does to the nearest gates.

use crate::physics::SPEED_OF_LIGHT;

/// The correction for the near field holds up to this many dB. It is then good to about 1 dB.
const MOST_NEAR_FIELD_LOSS: f64 = 10.0;

/// What is known of the antenna and the receiver behind it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Antenna {
    /// m. With it the reflectivity is corrected for the near field.
    pub diameter: Option<f64>,
    /// Gates nearer than this many m cannot be trusted.
    pub blind_range: Option<f64>,
    /// The |K|^2 for which the radar constant holds.
    pub dielectric_factor: Option<f64>,
}

impl Antenna {
    /// The dB by which an echo at `range` m is weaker than the far field's radar equation says (Sekelsky 2002).
    pub(crate) fn near_field_loss(&self, frequency: f64, range: f64) -> f64 {
        let Some(diameter) = self.diameter else { return 0.0 };
        let far_field = 2.0 * diameter * diameter * frequency / SPEED_OF_LIGHT;
        let distance = (range.max(0.0) / far_field).powf(2.5);
        10.0 * ((0.0117 + distance) / (5.26e-5 + distance)).log10()
    }

    /// How many of the first gates, at these `ranges` in m, cannot be trusted.
    pub(crate) fn blind_gates(&self, frequency: f64, ranges: &[f64]) -> usize {
        let is_blind = |range: &&f64| {
            self.blind_range.is_some_and(|blind| **range < blind)
                || self.near_field_loss(frequency, **range) > MOST_NEAR_FIELD_LOSS
        };
        ranges.iter().take_while(is_blind).count()
    }
}
