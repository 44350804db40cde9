//! What one gate holds, and the truth that follows from it.

use super::drops::{Bulk, Drops};
use super::snow::Ice;
use crate::{EchoType, Field};

/// Ice among the drops is hail if it falls faster than this, m/s.
const HAIL_FALL: f64 = 6.0;

/// How the air in one gate moves along the beam: one Gaussian, or two of equal width.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct AirMotion {
    /// Of all the air, m/s.
    pub(super) mean: f64,
    /// Of each Gaussian, m/s.
    pub(super) width: f64,
    /// The share of the air in the second Gaussian.
    pub(super) skew_share: f64,
    /// The second Gaussian's velocity minus the first one's, m/s.
    pub(super) separation: f64,
}

impl AirMotion {
    /// The velocity and the share of each Gaussian that holds any air.
    pub(super) fn parts(&self) -> impl Iterator<Item = (f64, f64)> {
        let first = self.mean - self.skew_share * self.separation;
        let parts = [(first, 1.0 - self.skew_share), (first + self.separation, self.skew_share)];
        parts.into_iter().filter(|(_, share)| *share > 0.0)
    }

    /// The standard deviation of all the air's velocities, m/s.
    fn standard_deviation(&self) -> f64 {
        self.width.hypot(self.separation * (self.skew_share * (1.0 - self.skew_share)).sqrt())
    }
}

/// A Gaussian peak of fall speeds beside the rain's.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Peak {
    /// Over the rain's.
    pub(super) power: f64,
    /// At sea level, m/s.
    pub(super) fall_velocity: f64,
    pub(super) fall_width: f64,
}

/// Everything that decides the statistics of a gate's echo.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct GateContents {
    /// The radar recorded nothing here.
    pub(super) is_missing: bool,
    /// `None` in a dry gate.
    pub(super) drops: Option<Drops>,
    /// By how much they are more numerous than `drops` says, dB.
    pub(super) abundance: f64,
    /// Of the drops; in a dry gate, of those that the pattern would have put there.
    pub(super) bulk: Bulk,
    /// How much faster than at sea level the drops fall.
    pub(super) density_factor: f64,
    /// Of the elevation.
    pub(super) sine: f64,
    /// Where the drops have not yet melted.
    pub(super) ice: Option<Ice>,
    /// Hail or wet flakes among the drops.
    pub(super) mixed: Peak,
    pub(super) air: AirMotion,
    /// The equivalent reflectivity of cloud droplets or clear air, before attenuation, mm^6 m^-3.
    pub(super) air_echo: f64,
    /// Two-way, dB: in all, and the radome's part of that.
    pub(super) attenuation: f64,
    pub(super) radome_loss: f64,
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

impl GateContents {
    /// The fields that have a truth, in the order of [`Field::ALL`].
    pub(super) const FIELDS: [Field; 16] = [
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
        Field::EchoType,
    ];

    /// The precipitation's reflectivity after attenuation, dBZ.
    pub(super) fn reflectivity(&self) -> f64 {
        self.corrected_reflectivity() - self.attenuation
    }

    fn corrected_reflectivity(&self) -> f64 {
        decibels(self.bulk.reflectivity * (1.0 + self.mixed.power)) + self.ice_gain()
    }

    /// By how much the echo exceeds that of the same particles as rain, dB.
    pub(super) fn ice_gain(&self) -> f64 {
        self.ice.map_or(0.0, |ice| ice.gain)
    }

    /// The fall speed at sea level of the particle that as a drop falls at `drop_speed` m/s.
    pub(super) fn fall_speed(&self, drop_speed: f64) -> f64 {
        self.ice.map_or(drop_speed, |ice| {
            ice.fall_velocity + ice.narrowing * (drop_speed - self.bulk.fall_velocity)
        })
    }

    fn echo_type(&self) -> EchoType {
        match self.ice {
            _ if self.drops.is_none() && self.air_echo > 0.0 => EchoType::ClearAir,
            _ if self.drops.is_none() => EchoType::None,
            Some(ice) if ice.is_dry => EchoType::Ice,
            Some(_) => EchoType::Melting,
            None if self.mixed.power == 0.0 => EchoType::Rain,
            None if self.mixed.fall_velocity > HAIL_FALL => EchoType::Hail,
            None => EchoType::Melting,
        }
    }

    /// The true value of `field`, in a gate where the noise amounts to `noise` dBZ.
    pub(super) fn truth(&self, field: Field, noise: f64) -> f64 {
        let Self { bulk, density_factor, sine, .. } = self;
        let share = self.mixed.power / (1.0 + self.mixed.power);
        let gap = self.mixed.fall_velocity - self.fall_speed(bulk.fall_velocity);
        let fall_velocity = self.fall_speed(bulk.fall_velocity) + share * gap;
        let own_width = bulk.fall_width * self.ice.map_or(1.0, |ice| ice.narrowing);
        let fall_width = ((1.0 - share) * (own_width.powi(2) + share * gap * gap)
            + share * self.mixed.fall_width.powi(2))
        .sqrt();
        match field {
            _ if self.is_missing => f64::NAN,
            Field::EchoType => f64::from(self.echo_type() as u8),
            Field::RadialWind => self.air.mean,
            Field::RadialWindWidth => self.air.standard_deviation(),
            Field::PathIntegratedAttenuation => self.attenuation - self.radome_loss,
            _ if self.drops.is_none() => f64::NAN,
            Field::Reflectivity => self.reflectivity(),
            Field::CorrectedReflectivity => self.corrected_reflectivity(),
            Field::SignalToNoiseRatio => self.reflectivity() - noise,
            Field::Velocity => self.air.mean - sine * density_factor * fall_velocity,
            Field::SpectrumWidth => self.air.standard_deviation().hypot(sine * density_factor * fall_width),
            Field::FallVelocity => density_factor * fall_velocity,
            Field::ClutterToSignalRatio if self.clutter > 0.0 => decibels(self.clutter) - self.reflectivity(),
            _ if self.ice.is_some() => f64::NAN,
            Field::MedianVolumeDiameter => bulk.median_volume_diameter,
            Field::MassWeightedDiameter => bulk.mass_weighted_diameter,
            Field::RainRate => density_factor * bulk.rain_rate,
            Field::LiquidWaterContent => bulk.liquid_water_content,
            Field::NormalizedIntercept => bulk.normalized_intercept,
            _ => f64::NAN,
        }
    }
}
