//! One step of Fisher scoring, within the bounds and within the reach of the linearised spectrum.

use super::problem::{GammaProblem, Point, SIZE};
use crate::estimate::score::{LocalLikelihood, Matrix, Parameters, Vector, covariance, wind_variance_slope};
use crate::model::Shape;

/// A damping of 1 holds the shape as would a prior with these standard deviations in spread and size.
const DAMPED_SPREAD: f64 = 0.05;
const DAMPED_SIZE: f64 = 0.4;
/// No more bounds than this can be reached at once: one each on spread, size and wind width.
const MOST_ACTIVE_BOUNDS: usize = 3;
/// A bound counts as crossed by more than rounding.
const CROSSED: f64 = 1e-9;
/// The linearised spectrum holds for steps of this much in ln power, spread and size,
const TRUSTED_LN_POWER: f64 = 1.0;
const TRUSTED_SPREAD: f64 = 0.08;
const TRUSTED_SIZE: f64 = 0.5;
/// of one width in the mean, and of these shares of the variance upward and downward.
const TRUSTED_WIDENING: f64 = 1.5;
const TRUSTED_NARROWING: f64 = 0.6;

/// A bound: the step along `normal` is at least `least`.
struct Bound {
    normal: Vector,
    least: f64,
}

/// A bound that a step crosses.
struct Crossing {
    /// By how much, and the variance of the step along the bound's normal.
    excess: f64,
    variance: f64,
    /// How the step answers a push along that normal.
    response: Vector,
}

impl Crossing {
    /// In standard deviations, squared.
    fn depth(&self) -> f64 {
        self.excess * self.excess / self.variance
    }
}

/// The scoring step that respects the bounds on shape and wind width. Levenberg's `damping` acts on the shape
/// alone, since the other three parameters are nearly linear.
pub(super) fn scoring_step(
    problem: &GammaProblem,
    point: &Point,
    likelihood: &LocalLikelihood,
    damping: f64,
) -> Vector {
    let stiffness =
        Parameters { spread: DAMPED_SPREAD.powi(-2), size: DAMPED_SIZE.powi(-2), ..Parameters::ZERO };
    let information = likelihood.fisher + Matrix::from_diagonal(&(stiffness.vector() * damping));
    let mut inverse = covariance(information, &point.population, problem.ln_n0.is_some());
    let mut step = inverse * likelihood.gradient;
    let Shape { spread, size } = point.shape;
    let along_spread = Parameters { spread: 1.0, ..Parameters::ZERO }.vector();
    let along_size = Parameters { size: 1.0, ..Parameters::ZERO }.vector();
    let bounds = [
        Bound { normal: along_spread, least: problem.spread.least - spread },
        Bound { normal: -along_spread, least: spread - problem.spread.most },
        Bound { normal: along_size, least: SIZE.least - size },
        Bound { normal: -along_size, least: size - SIZE.most },
        Bound {
            normal: wind_variance_slope(&point.population, problem.beam.scale()),
            least: -point.echo.wind_variance,
        },
    ];
    for _ in 0..MOST_ACTIVE_BOUNDS {
        // Holds the bound that is crossed by the most standard deviations, and solves for the rest.
        let crossings = bounds.iter().filter_map(|Bound { normal, least }| {
            let excess = least - normal.dot(&step);
            (excess > CROSSED).then(|| {
                let response = inverse * normal;
                Crossing { excess, variance: normal.dot(&response), response }
            })
        });
        let deepest = crossings.max_by(|a, b| a.depth().total_cmp(&b.depth()));
        let Some(Crossing { excess, variance, response }) = deepest else { break };
        step += response * (excess / variance);
        inverse -= response * response.transpose() / variance;
    }
    step
}

/// The share of `step` over which the linearised spectrum can be believed.
pub(super) fn trusted_share(problem: &GammaProblem, point: &Point, step: &Vector) -> f64 {
    // No spectrum is narrower than half a bin.
    let variance = problem.total_variance(point) + 0.25 * problem.axis.step().powi(2);
    let widens = Parameters::of(step).variance > 0.0;
    let limits = Parameters {
        ln_power: TRUSTED_LN_POWER,
        velocity: variance.sqrt(),
        variance: variance * if widens { TRUSTED_WIDENING } else { TRUSTED_NARROWING },
        spread: TRUSTED_SPREAD,
        size: TRUSTED_SIZE,
    };
    limits.vector().iter().zip(step).map(|(limit, part)| limit / part.abs()).fold(1.0, f64::min)
}

/// The size at which Rayleigh drops of `spread` give ln(Z / N0) = `ln_reflectivity`.
pub(super) fn size_for(ln_reflectivity: f64, spread: f64) -> f64 {
    spread * (ln_reflectivity - libm::lgamma(1.0 / spread)) - spread.ln()
}

/// The shape after `step`. With N0 known it must give the new power, and curves of equal Z bend sharply in the
/// shape plane: the closed form for Rayleigh drops follows them.
pub(super) fn shape_after(problem: &GammaProblem, from: &Point, step: Parameters) -> Shape {
    let spread = from.shape.spread + step.spread;
    if problem.ln_n0.is_none() {
        return Shape { spread, size: from.shape.size + step.size };
    }
    let spread = problem.spread.clamp(spread);
    let order = 1.0 / from.shape.spread;
    let rayleigh = libm::lgamma(order) - order * (order.ln() - from.shape.size);
    // ln(order) minus the digamma function of it, to second order.
    let digamma_gap = 0.5 / order + 1.0 / (12.0 * order * order);
    let rayleigh_by_spread = order * order * (1.0 + digamma_gap - from.shape.size);
    let [by_spread, by_size] = from.population.ln_reflectivity.by;
    let beyond_rayleigh = (by_spread - rayleigh_by_spread) * step.spread + (by_size - order) * step.size;
    Shape { spread, size: size_for(rayleigh + step.ln_power - beyond_rayleigh, spread) }
}
