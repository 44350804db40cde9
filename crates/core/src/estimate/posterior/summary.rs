//! A solved posterior, brought to the gate's reflectivity and air density.

use super::air_echo::AirEcho;
use super::average;
use super::problem::PosteriorProblem;
use super::solver::Solver;
use crate::estimate::fit::Uncertain;
use crate::estimate::{Fit, Quantity};
use crate::physics::{LN_PER_DB, SNOW_FALL};
use crate::signal::moments::Moments;

/// The error of ln rain rate, ln water content, ln Nw and ln k from the drops that are too small for any radar to see.
const UNSEEN_AMOUNTS: [(Quantity, f32); 4] = [
    (Quantity::LnRainRate, 0.05),
    (Quantity::LnWater, 0.08),
    (Quantity::LnIntercept, 0.2),
    (Quantity::LnAttenuation, 0.05),
];
/// Cloud droplets fall, and small drops lie under their peak, by about this many m/s.
const AIR_ECHO_ERROR: f32 = 0.02;

/// The estimates of `solver`, for rain of this `power` in the pool's units (theory.md, equation 22).
pub(super) fn fit(solver: &Solver, problem: &PosteriorProblem, power: f64) -> Fit {
    let dictionary = problem.dictionary();
    let scale = problem.beam.scale() as f32;
    let density = problem.beam.density as f32;
    let centre = solver.comparison.centre();
    let errors = solver.weighing.variances;

    // Each shape stands for rain whose V_T scatters about its own. What is known of the wind narrows that.
    let gap = dictionary.constants.fall_gap.powi(2) as f32;
    let (pulled, left) = solver.constraint.map_or((0.0, gap), |fall| (gap, gap - gap * gap / fall.variance));
    let average = average::average(&dictionary.blocks, &solver.blocks, scale, pulled);
    let mut marginals = average.marginals;
    let mut with_wind = average.with_wind;

    let fall = &mut marginals[Quantity::Fall];
    fall.mean *= density;
    fall.variance = (fall.variance + left) * density * density;
    with_wind[Quantity::Fall as usize] = (with_wind[Quantity::Fall as usize] + scale * left) * density;
    let wind = &mut marginals[Quantity::Wind];
    wind.mean += centre.velocity as f32;
    wind.variance += scale * scale * left + errors.velocity;
    with_wind[Quantity::Wind as usize] = wind.variance;
    let width = &mut marginals[Quantity::WindWidth];
    width.variance += errors.variance / (4.0 * width.mean * width.mean + errors.variance.sqrt());
    for quantity in [Quantity::MedianDiameter, Quantity::MeanDiameter] {
        marginals[quantity].variance += dictionary.constants.unseen_diameter.powi(2) as f32;
    }

    // The amount of rain follows the measured reflectivity, whatever the rain's departure from the climate. The path corrects it.
    let ln_reflectivity = if dictionary.is_calibrated { LN_PER_DB * problem.unit + power.ln() } else { 0.0 };
    for (quantity, unseen) in UNSEEN_AMOUNTS {
        marginals[quantity].mean += ln_reflectivity as f32;
        marginals[quantity].variance +=
            dictionary.uncalibrated_variance as f32 + errors.ln_power + unseen * unseen;
    }
    marginals[Quantity::LnRainRate].mean += density.ln();

    let last_lag = problem.kernels.lags(solver.best_fit.shape.block).last();
    Fit {
        marginals,
        with_wind,
        power,
        power_sd: errors.ln_power.sqrt().into(),
        velocity: centre.velocity + f64::from(average.velocity),
        variance: average.variance.into(),
        sound: marginals[Quantity::Wind].mean.is_finite(),
        outlives_record: last_lag
            .is_some_and(|lag| lag.at(solver.best_fit.shape.lane).norm_sqr() > (-2.0_f64).exp()),
        ..Fit::default()
    }
}

/// An echo of these `moments` without drops. Its wind is what snow would leave of its mean Doppler.
pub(super) fn outline(problem: &PosteriorProblem, moments: Moments) -> Fit {
    /// Ice falls at anything from 0.3 to 3 m/s.
    const SNOW_FALL_SD: f64 = 0.7;
    let Moments { power, velocity, variance } = moments;
    let mut fit = Fit { power, velocity, variance, sound: power > 0.0, is_outline: true, ..Fit::default() };
    let wind = &mut fit.marginals[Quantity::Wind];
    wind.mean = (velocity + problem.beam.sine * SNOW_FALL) as f32;
    wind.variance = ((problem.beam.sine * SNOW_FALL_SD).powi(2)) as f32;
    fit
}

/// Takes the wind of `fit` from the `air`'s own echo, and V_T from its distance to the rain's mean Doppler.
pub(super) fn set_measured_wind(fit: &mut Fit, solver: &Solver, problem: &PosteriorProblem, air: &AirEcho) {
    let wind = fit.velocity
        + (air.moments().velocity - fit.velocity).rem_euclid(2.0 * problem.kernels.axis.nyquist());
    let wind_variance = air.velocity_variance + AIR_ECHO_ERROR.powi(2);
    let sine = problem.beam.sine as f32;
    fit.marginals[Quantity::Wind] = Uncertain { mean: wind as f32, variance: wind_variance };
    fit.marginals[Quantity::Fall] = Uncertain {
        mean: (wind - fit.velocity) as f32 / sine,
        variance: (wind_variance + solver.comparison.variances().velocity) / (sine * sine),
    };
}
