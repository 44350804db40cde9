//! One sky retrieved, and scored against its truth.

use std::f64::consts::{FRAC_2_SQRT_PI, SQRT_2};

use anyhow::Result;
use splitrain_core::physics::density_factor;
use splitrain_core::prior::ModelConstants;
use splitrain_core::scan::beam_height;
use splitrain_core::simulate::{ErrorStatistics, Simulation};
use splitrain_core::{Field, Options};

use super::sky::Sky;
use crate::numbers::{at, fold, sd_of};

/// The quantities that are scored, with their names in the tables. The rain rate is scored in its logarithm.
pub(super) const QUANTITIES: [(Field, &str); 4] = [
    (Field::FallVelocity, "fall_velocity"),
    (Field::MedianVolumeDiameter, "median_volume_diameter"),
    (Field::RadialWind, "radial_wind"),
    (Field::RainRate, "ln_rain_rate"),
];
/// What V_T, D0, the wind and ln R count for in the loss. The wind errs much as V_T does, and ln R by the calibration.
const WEIGHTS: [f64; QUANTITIES.len()] = [0.45, 0.35, 0.1, 0.1];
/// Their usual CRPS, in whose units it enters.
const USUAL_CRPS: [f64; QUANTITIES.len()] = [0.18, 0.08, 0.13, 0.2];
/// A gate counts if its true signal-to-noise ratio is above this, dB.
pub(super) const CLEAR_ECHO: f64 = 5.0;

/// The errors of one method in one quantity, in the gates that the default method calls good.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Score {
    pub errors: ErrorStatistics,
    crps_sum: f64,
    log_sum: f64,
}

impl Score {
    /// Counts a gate; `error` is NaN in one that is not good.
    fn add(&mut self, error: f64, sd: f64) {
        self.errors.add(error, sd);
        if (error + sd).is_finite() {
            self.crps_sum += crps(error, sd);
            self.log_sum += log_score(error, sd);
        }
    }

    fn merge(&mut self, other: &Self, weight: f64) {
        self.errors.merge(&other.errors, weight);
        self.crps_sum += weight * other.crps_sum;
        self.log_sum += weight * other.log_sum;
    }

    /// The mean continuous ranked probability score, in the quantity's unit.
    pub fn crps(&self) -> f64 {
        self.crps_sum / (self.errors.cases() * self.errors.estimated())
    }

    /// The mean logarithmic score.
    pub fn log_score(&self) -> f64 {
        self.log_sum / (self.errors.cases() * self.errors.estimated())
    }
}

/// The CRPS of a Gaussian forecast (Gneiting and Raftery 2007, section 4.2). Without an error bar it is the absolute error.
fn crps(error: f64, sd: f64) -> f64 {
    if sd == 0.0 {
        return error.abs();
    }
    let deviate = error / sd;
    let twice_density = FRAC_2_SQRT_PI / SQRT_2 * (-0.5 * deviate * deviate).exp();
    sd * (deviate * libm::erf(deviate / SQRT_2) + twice_density - 0.5 * FRAC_2_SQRT_PI)
}

/// Minus ln of the forecast's density at the truth, but for a constant. The forecast is taken as Student's t of the
/// stated variance, so that one wild sky cannot outweigh all the others.
fn log_score(error: f64, sd: f64) -> f64 {
    const FREEDOM: f64 = 12.0;
    sd.ln() + 0.5 * (FREEDOM + 1.0) * ((error / sd).powi(2) / (FREEDOM - 2.0)).ln_1p()
}

/// The scores of one sky or of a group, for each of the [`QUANTITIES`].
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Scores {
    pub skies: f64,
    pub gates: f64,
    pub default: [Score; QUANTITIES.len()],
    pub reflectivity_alone: [Score; QUANTITIES.len()],
    /// Of V_T, in zenith skies alone: of assuming still air, and of the default method in those same skies.
    pub still_air: Score,
    pub beside_still_air: Score,
}

impl Scores {
    /// Retrieves the `simulation` of `sky` on one thread, under these `constants`.
    pub fn of(sky: &Sky, simulation: &Simulation, constants: ModelConstants) -> Result<Self> {
        let mut options = Options::default();
        options.threads = Some(1);
        let prior = sky.climate.prior.with_constants(constants);
        let product = splitrain_core::retrieve(&simulation.scan, &options, &prior, &mut |_| true)?;
        let regression = &sky.climate.reflectivity_alone[sky.band];
        let geometry = &product.geometry;
        let mut scores = Self { skies: 1.0, ..Self::default() };
        for (cell, &flags) in product.quality.iter().enumerate() {
            let truth = |field| at(simulation.field(field), cell);
            if truth(Field::SignalToNoiseRatio) < CLEAR_ECHO {
                continue;
            }
            scores.gates += 1.0;
            let found = |field| if flags == 0 { at(product.field(field), cell) } else { f64::NAN };
            let elevation = geometry.elevation[cell / geometry.gates()];
            let sine = elevation.to_radians().sin();
            let density = density_factor(beam_height(geometry.range[cell % geometry.gates()], elevation));
            let regressed = |field| {
                regression.at(
                    field,
                    found(Field::Reflectivity) + found(Field::PathIntegratedAttenuation),
                    density,
                )
            };
            for (index, (field, _)) in QUANTITIES.into_iter().enumerate() {
                let error = |value: f64| match field {
                    Field::RainRate => (value / truth(field)).ln(),
                    // The alias has a flag of its own, and is no matter of the rain.
                    Field::RadialWind => fold(value - truth(field), product.nyquist_velocity),
                    _ => value - truth(field),
                };
                let sd = sd_of(field).map_or(f64::NAN, found);
                let (sd, rival, rival_sd) = match field {
                    Field::RainRate => {
                        ((sd / found(field)).powi(2).ln_1p().sqrt(), regressed(field), regression.sd(field))
                    }
                    Field::RadialWind => {
                        let wind = found(Field::Velocity) + sine * regressed(Field::FallVelocity);
                        (sd, wind, sine * regression.sd(Field::FallVelocity))
                    }
                    _ => (sd, regressed(field), regression.sd(field)),
                };
                scores.default[index].add(error(found(field)), sd);
                scores.reflectivity_alone[index].add(error(rival), rival_sd);
            }
            if sky.is_zenith {
                let error =
                    fold(-found(Field::Velocity) - truth(Field::FallVelocity), product.nyquist_velocity);
                scores.still_air.add(error, 0.0);
            }
        }
        if sky.is_zenith {
            scores.beside_still_air = scores.default[0];
        }
        Ok(scores)
    }

    /// The scores of `skies` together. Each weighs the same, however many gates it has.
    pub fn pooled<'a>(skies: impl Iterator<Item = &'a Self>) -> Self {
        let mut pooled = Self::default();
        for sky in skies.filter(|sky| sky.gates > 0.0) {
            let weight = sky.gates.recip();
            pooled.skies += 1.0;
            pooled.gates += sky.gates;
            for index in 0..QUANTITIES.len() {
                pooled.default[index].merge(&sky.default[index], weight);
                pooled.reflectivity_alone[index].merge(&sky.reflectivity_alone[index], weight);
            }
            pooled.still_air.merge(&sky.still_air, weight);
            pooled.beside_still_air.merge(&sky.beside_still_air, weight);
        }
        pooled
    }

    /// What the constants are fitted by; errors 1 % larger add about 0.01. It is the mean of two proper scores: the
    /// CRPS minds the errors more, and the logarithmic score the error bars and the calm skies.
    pub fn loss(&self) -> f64 {
        let of_quantity = |index: usize| {
            let score = self.default[index];
            WEIGHTS[index] * 0.5 * (score.crps() / USUAL_CRPS[index] + score.log_score())
        };
        (0..QUANTITIES.len()).map(of_quantity).sum()
    }

    /// The share of the clear echoes that is good.
    pub fn good(&self) -> f64 {
        self.default[0].errors.estimated()
    }

    /// The default's CRPS over that of reflectivity alone, in one of the [`QUANTITIES`].
    pub fn ratio(&self, quantity: usize) -> f64 {
        self.default[quantity].crps() / self.reflectivity_alone[quantity].crps()
    }

    /// The default's RMSE in V_T over that of still air. NaN without a zenith sky.
    pub fn over_still_air(&self) -> f64 {
        self.beside_still_air.errors.rmse() / self.still_air.errors.rmse()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_crps_is_the_integral_that_defines_it() {
        for (error, sd) in [(0.0, 1.0), (0.7, 0.3), (-2.0, 1.5)] {
            let step = 1e-4;
            let squared_gap =
                |x: f64| (0.5 * libm::erfc((error - x) / sd / SQRT_2) - f64::from(x >= 0.0)).powi(2);
            let integral: f64 =
                (-150_000..150_000).map(|at| step * squared_gap((f64::from(at) + 0.5) * step)).sum();
            assert!((crps(error, sd) - integral).abs() < 1e-6, "{error} {sd}");
        }
    }
}
