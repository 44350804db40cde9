//! A solved posterior, brought to the gate's reflectivity and air density.

use super::air_echo::AirEcho;
use super::average::{self, Pull};
use super::problem::PosteriorProblem;
use super::solver::Solver;
use super::weights::FALL_GAP;
use crate::estimate::fit::Uncertain;
use crate::estimate::rain::{BLOCKS_PER_SIZE, BREADTHS, SIZES, SizeGrid};
use crate::estimate::{Fit, Quantity};
use crate::physics::LN_PER_DB;

/// The error of D0 and Dm in mm from the drops that are too small for any radar to see.
pub(super) const UNSEEN_DIAMETER: f32 = 0.07;
/// Their share in the error of ln rain rate, ln water content and ln Nw.
const UNSEEN_AMOUNTS: [(Quantity, f32); 3] =
    [(Quantity::LnRainRate, 0.05), (Quantity::LnWater, 0.08), (Quantity::LnIntercept, 0.2)];
/// Cloud droplets fall, and small drops lie under their peak, by about this many m/s.
const AIR_ECHO_ERROR: f32 = 0.02;

/// The estimates of `solver`, for rain of this `power` in the pool's units (theory.md, equation 15).
pub(super) fn fit(solver: &Solver, problem: &PosteriorProblem, power: f64) -> Fit {
    let dictionary = problem.dictionary();
    let scale = problem.beam.scale() as f32;
    let density = problem.beam.density as f32;
    let centre = solver.comparison.centre();
    let errors = solver.weighing.variances;

    // Each shape stands for rain whose V_T and wind scatter about its own. What is known of the wind narrows that.
    let fall_gap = FALL_GAP.powi(2);
    let pull = Pull { fall: scale * fall_gap, wind: scale * scale * fall_gap + errors.velocity };
    let precision = solver.wind.map_or(0.0, |wind| wind.variance().recip());
    let applied = if solver.wind.is_some() { pull } else { Pull::default() };
    let average = average::average(&dictionary.blocks, &solver.blocks, scale, applied);
    let mut marginals = average.marginals;

    let fall = &mut marginals[Quantity::Fall];
    fall.mean *= density;
    fall.variance = (fall.variance + fall_gap - pull.fall * pull.fall * precision) * density * density;
    fall.with_wind = (fall.with_wind + pull.fall * (1.0 - pull.wind * precision)) * density;
    let wind = &mut marginals[Quantity::Wind];
    wind.mean += centre.velocity as f32;
    wind.variance += pull.wind * (1.0 - pull.wind * precision);
    wind.with_wind = wind.variance;
    let width = &mut marginals[Quantity::WindWidth];
    width.variance += errors.variance / (4.0 * width.mean * width.mean + errors.variance.sqrt());
    for quantity in [Quantity::MedianDiameter, Quantity::MeanDiameter] {
        marginals[quantity].variance += UNSEEN_DIAMETER.powi(2);
    }

    // The amount of rain follows the measured reflectivity, whatever the rain's departure from the climate.
    let ln_reflectivity = if dictionary.is_calibrated { LN_PER_DB * problem.unit + power.ln() } else { 0.0 };
    for (quantity, unseen) in UNSEEN_AMOUNTS {
        marginals[quantity].mean += ln_reflectivity as f32;
        marginals[quantity].variance +=
            dictionary.ln_reflectivity_variance as f32 + errors.ln_power + unseen * unseen;
    }
    marginals[Quantity::LnRainRate].mean += density.ln();

    let last_lag = problem.kernels.lags(solver.best_shape.block).last();
    Fit {
        marginals,
        power,
        power_sd: errors.ln_power.sqrt().into(),
        velocity: centre.velocity + f64::from(average.velocity),
        variance: average.variance.into(),
        attenuation: (f64::from(average.ln_attenuation) + ln_reflectivity).exp(),
        sound: marginals[Quantity::Wind].mean.is_finite(),
        outlives_record: last_lag
            .is_some_and(|lag| lag.at(solver.best_shape.lane).norm_sqr() > (-2.0_f64).exp()),
        ..Fit::default()
    }
}

/// Takes the wind of `fit` from the `air`'s own echo, and V_T from its distance to the rain's mean Doppler.
pub(super) fn set_measured_wind(fit: &mut Fit, solver: &Solver, problem: &PosteriorProblem, air: &AirEcho) {
    let wind = fit.velocity
        + (air.moments().velocity - fit.velocity).rem_euclid(2.0 * problem.kernels.axis.nyquist());
    let wind_variance = air.velocity_variance + AIR_ECHO_ERROR.powi(2);
    let sine = problem.beam.sine as f32;
    fit.marginals[Quantity::Wind] =
        Uncertain { mean: wind as f32, variance: wind_variance, with_wind: wind_variance };
    fit.marginals[Quantity::Fall] = Uncertain {
        mean: (wind - fit.velocity) as f32 / sine,
        variance: (wind_variance + solver.comparison.variances().velocity) / (sine * sine),
        with_wind: wind_variance / sine,
    };
}

/// The likelihood at each size and breadth, relative to its highest. Every size must have been fitted.
pub(super) fn likelihood_grid(solver: &Solver) -> SizeGrid {
    let mut grid = [[0.0; BREADTHS]; SIZES];
    for block in &solver.blocks {
        for (lane, likelihood) in block.likelihood.iter().enumerate() {
            grid[block.block / BLOCKS_PER_SIZE][lane % BREADTHS] += likelihood;
        }
    }
    let highest = grid.as_flattened().iter().copied().fold(f32::MIN_POSITIVE, f32::max);
    grid.map(|row| row.map(|likelihood| likelihood / highest))
}
