//! Cramer-Rao bounds.

use num_complex::Complex64;

use super::exact::Exact;
use super::score::{Matrix, Parameters, Vector, by_shape, covariance};
use crate::model::response::expected_periodogram;
use crate::model::{ForwardModel, PARAMETERS, Shape, State};
use crate::{Error, Likelihood, Result};

/// What is measured and what is known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Experiment {
    /// Independent records: the paper's L.
    pub records: f64,
    /// Noise power in the units of Z, mm^6 m^-3.
    pub noise: f64,
    /// Whether N0 is known.
    pub n0_known: bool,
    /// Which likelihood the fit would use.
    pub likelihood: Likelihood,
}

/// Cramer-Rao standard deviations, and the Fisher matrix that they come from.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// m/s.
    pub radial_wind: f64,
    /// m/s.
    pub radial_wind_width: f64,
    /// mm.
    pub median_volume_diameter: f64,
    /// m/s.
    pub fall_velocity: f64,
    /// Rows of the Fisher matrix of (wind, wind width, eta, lambda), and of ln N0 where that is unknown.
    pub fisher: Vec<Vec<f64>>,
}

/// The bounds at `state`, with every bin kept (the paper's appendices B and C).
pub fn bounds(model: &ForwardModel, state: &State, experiment: &Experiment) -> Result<Bounds> {
    let State { radial_wind, radial_wind_width: width, drops } = *state;
    let positive = [drops.n0, drops.lambda, drops.eta + 7.0, experiment.records];
    if !(positive.iter().all(|&value| value > 0.0)
        && width >= 0.0
        && experiment.noise >= 0.0
        && radial_wind.is_finite())
    {
        return Err(Error::Settings(
            "bounds need positive n0, lambda, eta + 7 and records, and a width and noise that are not negative".into(),
        ));
    }
    let (population, lags) = model.lags(state);
    let fisher = match experiment.likelihood {
        Likelihood::Spectrum => {
            let spectra: [Vec<f64>; PARAMETERS] = std::array::from_fn(|p| {
                expected_periodogram(model.window, lags.column(p).collect::<Vec<Complex64>>())
            });
            let count = experiment.records / model.window.bins_per_independent_value(model.axis.bins);
            let slope =
                |bin: usize| Vector::from_fn(|p, _| spectra[p][bin] / (spectra[0][bin] + experiment.noise));
            (0..model.axis.bins).map(|bin| slope(bin) * slope(bin).transpose() * count).sum()
        }
        Likelihood::Exact => Exact::fisher(&lags, experiment.noise, experiment.records).ok_or_else(|| {
            Error::Settings(
                "the covariance of the IQ is singular; give more noise or a wider spectrum".into(),
            )
        })?,
    };

    let covariance = covariance(fisher, &population, experiment.n0_known);
    let sd = |slope: Vector| slope.dot(&(covariance * slope)).sqrt();
    let shape = Shape::of(drops.eta, drops.lambda);
    let scale = model.beam.scale();
    let speed = by_shape(population.speed);
    let fall_variance = by_shape(population.speed_variance) * scale * scale;
    let by_velocity = Parameters { velocity: 1.0, ..Parameters::ZERO }.vector();
    let by_variance = Parameters { variance: 1.0, ..Parameters::ZERO }.vector();

    // How the fit's coordinates move with the paper's: wind, wind width, eta, lambda and ln N0.
    let along = |spread: f64, size: f64| {
        let step = Parameters { spread, size, ..Parameters::ZERO }.vector();
        let ln_power = by_shape(population.ln_reflectivity).dot(&step);
        Parameters {
            ln_power,
            velocity: -scale * speed.dot(&step),
            variance: fall_variance.dot(&step),
            spread,
            size,
        }
        .vector()
    };
    let chain = Matrix::from_columns(&[
        by_velocity,
        by_variance * (2.0 * width),
        along(-shape.spread.powi(2), shape.spread),
        along(0.0, -1.0 / drops.lambda),
        Parameters::LN_POWER.vector(),
    ]);
    let paper = chain.transpose() * fisher * chain;
    let size = PARAMETERS - usize::from(experiment.n0_known);
    Ok(Bounds {
        radial_wind: sd(by_velocity + speed * scale),
        radial_wind_width: sd(by_variance - fall_variance) / (2.0 * width),
        median_volume_diameter: sd(by_shape(shape.median_volume_diameter())),
        fall_velocity: sd(speed) * model.beam.density,
        fisher: (0..size).map(|row| (0..size).map(|column| paper[(row, column)]).collect()).collect(),
    })
}
