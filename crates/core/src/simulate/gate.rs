//! What one gate holds, and the truth that follows from it.

use super::drops::{Bulk, Drops};
use crate::Field;

/// Everything that decides the statistics of a gate's echo.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Gate {
    /// The radar recorded nothing here.
    pub(super) is_missing: bool,
    /// `None` in a dry gate.
    pub(super) drops: Option<Drops>,
    /// Of the drops; in a dry gate, of those that the pattern would have put there.
    pub(super) bulk: Bulk,
    /// How much faster than at sea level the drops fall.
    pub(super) density_factor: f64,
    /// Of the elevation.
    pub(super) sine: f64,
    /// m/s.
    pub(super) radial_wind: f64,
    /// m/s.
    pub(super) wind_width: f64,
    /// Two-way, dB.
    pub(super) attenuation: f64,
    /// As an equivalent reflectivity, mm^6 m^-3.
    pub(super) clutter: f64,
    /// m/s.
    pub(super) clutter_width: f64,
}

pub(super) fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

pub(super) fn linear(decibels: f64) -> f64 {
    10f64.powf(0.1 * decibels)
}

impl Gate {
    /// The fields that have a truth, in the order of [`Field::ALL`].
    pub(super) const FIELDS: [Field; 15] = [
        Field::Reflectivity,
        Field::CorrectedReflectivity,
        Field::SignalToNoiseRatio,
        Field::Velocity,
        Field::SpectrumWidth,
        Field::RadialWind,
        Field::RadialWindWidth,
        Field::FallVelocity,
        Field::MedianVolumeDiameter,
        Field::MassWeightedDiameter,
        Field::RainRate,
        Field::LiquidWaterContent,
        Field::NormalizedIntercept,
        Field::PathIntegratedAttenuation,
        Field::ClutterToSignalRatio,
    ];

    /// The rain's reflectivity after attenuation, dBZ.
    pub(super) fn reflectivity(&self) -> f64 {
        decibels(self.bulk.reflectivity) - self.attenuation
    }

    /// The true value of `field`, in a gate where the noise amounts to `noise` dBZ.
    pub(super) fn truth(&self, field: Field, noise: f64) -> f64 {
        let Self { bulk, density_factor, sine, .. } = self;
        match field {
            _ if self.is_missing => f64::NAN,
            Field::RadialWind => self.radial_wind,
            Field::RadialWindWidth => self.wind_width,
            Field::PathIntegratedAttenuation => self.attenuation,
            _ if self.drops.is_none() => f64::NAN,
            Field::Reflectivity => self.reflectivity(),
            Field::CorrectedReflectivity => decibels(bulk.reflectivity),
            Field::SignalToNoiseRatio => self.reflectivity() - noise,
            Field::Velocity => self.radial_wind - sine * density_factor * bulk.fall_velocity,
            Field::SpectrumWidth => self.wind_width.hypot(sine * density_factor * bulk.fall_width),
            Field::FallVelocity => density_factor * bulk.fall_velocity,
            Field::MedianVolumeDiameter => bulk.median_volume_diameter,
            Field::MassWeightedDiameter => bulk.mass_weighted_diameter,
            Field::RainRate => density_factor * bulk.rain_rate,
            Field::LiquidWaterContent => bulk.liquid_water_content,
            Field::NormalizedIntercept => bulk.normalized_intercept,
            Field::ClutterToSignalRatio if self.clutter > 0.0 => decibels(self.clutter) - self.reflectivity(),
            _ => f64::NAN,
        }
    }
}
