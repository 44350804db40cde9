//! The paper's maximum-likelihood fit of gamma rain in a Gaussian wind, by Fisher scoring within bounds.

mod problem;
mod step;

pub(crate) use problem::{EtaBounds, GammaProblem};
use problem::{Point, SIZE};
use step::{scoring_step, shape_after, size_for, trusted_share};

use super::fit::Uncertain;
use super::score::{
    LocalLikelihood, Objective, Parameters, Vector, by_shape, covariance, wind_variance_slope,
};
use super::{Fit, Marginals, Quantity};
use crate::model::{Echo, Kernel, Lags, Shape};
use crate::signal::moments::Moments;

/// A fit starts from this eta and slope in 1/mm, typical of moderate rain, and a wind of at least this variance.
const START_ETA: f64 = 2.0;
const START_LAMBDA: f64 = 3.8;
const START_WIND_VARIANCE: f64 = 0.01;
/// It starts from the last pool's fit instead if their moments differ by less than this, relative to the width.
const WARM_START: f64 = 0.3;
/// It stops when a full step would gain less log-likelihood than this: a tenth of a standard deviation
/// from the maximum. It counts as converged within half a standard deviation.
const TOLERANCE: f64 = 5e-3;
const CONVERGED: f64 = 0.1;
const MOST_STEPS: usize = 60;
/// An unusual shape is allowed if it gains this much log-likelihood: three standard deviations.
const UNUSUAL_SHAPE_GAIN: f64 = 4.5;
/// A fit lies on a bound if it is this near it, in spread and in size.
const ON_SPREAD_BOUND: f64 = 1e-4;
const ON_SIZE_BOUND: f64 = 1e-3;

/// Where a search ended.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Maximum {
    pub point: Point,
    pub likelihood: LocalLikelihood,
    converged: bool,
}

impl Maximum {
    /// Whether the search converged, to drops that can exist.
    fn is_sound(&self) -> bool {
        self.converged && SIZE.margin(self.point.shape.size) > ON_SIZE_BOUND
    }
}

/// Levenberg's damping and the length of a step, which adapt to how the steps fare. The factors are those
/// that took the fewest steps on simulated scans; they do not change where a fit ends.
struct StepControl {
    damping: f64,
    length: f64,
}

impl StepControl {
    const START: Self = Self { damping: 0.05, length: 1.0 };
    /// Shorter steps make no headway.
    const SHORTEST: f64 = 1e-3;
    /// A step has overshot if it gains less than this share of what was expected.
    const OVERSHOT: f64 = 0.25;

    fn after_success(&mut self) {
        self.damping *= 0.4;
        self.length = (2.0 * self.length).min(1.0);
    }

    /// Scoring overshoots where the data are more sharply curved than their expectation.
    fn after_overshoot(&mut self) {
        self.damping *= 4.0;
        self.length *= 0.6;
    }

    fn after_failure(&mut self) {
        self.damping = 4.0 * self.damping + 0.5;
        self.length *= 0.5;
    }
}

/// A pool's pulse-pair moments, and the moments and shape that were fitted to it.
struct EarlierFit {
    start: Moments,
    fitted: Moments,
    shape: Shape,
}

/// Reusable scratch for fits.
#[derive(Default)]
pub(crate) struct Fitter {
    kernel: Kernel,
    lags: Lags,
    last: Option<EarlierFit>,
}

impl Fitter {
    /// Makes the next fit owe nothing to the last.
    pub fn forget(&mut self) {
        self.last = None;
    }

    /// The maximum of `objective` for a pool with these pulse-pair `moments`.
    ///
    /// The search starts from the moments and a typical shape. Neighbouring pools share most of their
    /// records, so where the moments are near the last pool's it starts from that pool's fit instead.
    pub fn fit<O: Objective>(
        &mut self,
        problem: &GammaProblem,
        objective: &mut O,
        moments: Moments,
    ) -> Option<Maximum> {
        self.kernel.aim(problem.nodes, problem.axis, problem.beam.scale());
        let mut shape = Shape::of(START_ETA, START_LAMBDA);
        let mut start = moments;
        let mut least_variance = START_WIND_VARIANCE;
        if let Some(last) = self.last.take().filter(|last| last.start.distance(moments) < WARM_START) {
            start.power = last.fitted.power;
            start.velocity += last.fitted.velocity - last.start.velocity;
            start.variance += last.fitted.variance - last.start.variance;
            shape = last.shape;
            least_variance = 0.0;
        }
        shape.spread = problem.spread.clamp(shape.spread);
        if let Some(ln_n0) = problem.ln_n0 {
            shape.size = size_for(start.power.ln() - ln_n0, shape.spread);
        }
        let point = self.place(problem, shape, start, least_variance);
        let maximum = self.maximise(problem, objective, point)?;
        let Point { echo, shape, .. } = maximum.point;
        let fitted = Moments {
            power: echo.power,
            velocity: echo.velocity,
            variance: problem.total_variance(&maximum.point),
        };
        self.last = maximum.is_sound().then_some(EarlierFit { start: moments, fitted, shape });
        Some(maximum)
    }

    /// The point of `shape` with these `moments`, as far as the bounds and a known N0 allow.
    fn place(
        &mut self,
        problem: &GammaProblem,
        shape: Shape,
        moments: Moments,
        least_variance: f64,
    ) -> Point {
        let shape = Shape { spread: problem.spread.clamp(shape.spread), size: SIZE.clamp(shape.size) };
        let population = self.kernel.weigh(problem.nodes, shape);
        let echo = Echo {
            power: problem.known_power(&population).unwrap_or(moments.power),
            velocity: moments.velocity,
            wind_variance: (moments.variance - problem.fall_variance(&population)).max(least_variance),
        };
        Point { echo, shape, population }
    }

    /// The log-likelihood at any `shape` under a wind of a given mean and width, without bounds: for drawing it.
    /// `power` holds unless N0 is known.
    pub fn score_shape<O: Objective>(
        &mut self,
        problem: &GammaProblem,
        objective: &mut O,
        shape: Shape,
        [wind, width]: [f64; 2],
        power: f64,
    ) -> Option<f64> {
        self.kernel.aim(problem.nodes, problem.axis, problem.beam.scale());
        let population = self.kernel.weigh(problem.nodes, shape);
        let echo = Echo {
            power: problem.known_power(&population).unwrap_or(power),
            velocity: wind - problem.beam.scale() * population.speed.value,
            wind_variance: width * width,
        };
        Some(self.score(problem, objective, &Point { echo, shape, population })?.value)
    }

    /// The likelihood at `point`, whose shape must be the one last weighed.
    fn score<O: Objective>(
        &mut self,
        problem: &GammaProblem,
        objective: &mut O,
        point: &Point,
    ) -> Option<LocalLikelihood> {
        let reach = (2.0 * O::DEPTH / point.echo.wind_variance).sqrt() / problem.axis.zeta;
        let count = (reach as usize).saturating_add(1).min(problem.axis.bins);
        self.kernel.correlate(&point.population, point.echo, count, &mut self.lags);
        objective.score(&self.lags)
    }

    /// Scores `point` anew, which leaves its spectrum with the objective.
    pub fn rescore<O: Objective>(
        &mut self,
        problem: &GammaProblem,
        objective: &mut O,
        point: &Point,
    ) -> Option<LocalLikelihood> {
        self.kernel.weigh(problem.nodes, point.shape);
        self.score(problem, objective, point)
    }

    /// The maximum nearest to `point`, which must be the one last placed or reached. The point that is
    /// returned is the one last scored.
    ///
    /// The likelihood is so flat along the paper's ridge that noise alone would carry many fits to
    /// shapes that no rain has. They are held to the usual shapes, unless that costs too much.
    pub fn maximise<O: Objective>(
        &mut self,
        problem: &GammaProblem,
        objective: &mut O,
        point: Point,
    ) -> Option<Maximum> {
        let wide = GammaProblem { spread: problem.widest_spread, ..*problem };
        let starts_unusual = problem.spread.margin(point.shape.spread) < 0.0;
        let maximum = self.maximise_within(if starts_unusual { &wide } else { problem }, objective, point)?;
        let Maximum { point, likelihood, .. } = maximum;
        let is_held = problem.spread.margin(point.shape.spread).abs() < ON_SPREAD_BOUND;
        if is_held && likelihood.gain(&scoring_step(&wide, &point, &likelihood, 0.0)) > UNUSUAL_SHAPE_GAIN {
            return self.maximise_within(&wide, objective, point);
        }
        Some(maximum)
    }

    fn maximise_within<O: Objective>(
        &mut self,
        problem: &GammaProblem,
        objective: &mut O,
        mut point: Point,
    ) -> Option<Maximum> {
        let mut likelihood = self.score(problem, objective, &point)?;
        let mut control = StepControl::START;
        let mut was_last_scored = true;
        let mut gain = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            let step = scoring_step(problem, &point, &likelihood, control.damping);
            gain = likelihood.gain(&step);
            if gain < TOLERANCE || control.length < StepControl::SHORTEST {
                break;
            }
            let step = step * (control.length * trusted_share(problem, &point, &step));
            let trial = self.advance(problem, &point, Parameters::of(&step));
            let better =
                self.score(problem, objective, &trial).filter(|better| better.value > likelihood.value);
            was_last_scored = better.is_some();
            let Some(better) = better else {
                control.after_failure();
                continue;
            };
            if better.value - likelihood.value < StepControl::OVERSHOT * control.length * gain.min(1.0) {
                control.after_overshoot();
            } else {
                control.after_success();
            }
            point = trial;
            likelihood = better;
        }
        if !was_last_scored {
            self.rescore(problem, objective, &point)?;
        }
        Some(Maximum { point, likelihood, converged: gain < CONVERGED })
    }

    fn advance(&mut self, problem: &GammaProblem, from: &Point, step: Parameters) -> Point {
        let moments = Moments {
            power: from.echo.power * step.ln_power.exp(),
            velocity: from.echo.velocity + step.velocity,
            variance: problem.total_variance(from) + step.variance,
        };
        self.place(problem, shape_after(problem, from, step), moments, 0.0)
    }

    /// The estimates at `maximum`, with standard deviations from the Fisher matrix (the paper's appendix C).
    pub fn estimates(&self, problem: &GammaProblem, maximum: &Maximum) -> Fit {
        let Point { echo, shape, population } = maximum.point;
        let covariance = covariance(maximum.likelihood.fisher, &population, problem.ln_n0.is_some());
        let variance_of = |slope: Vector| slope.dot(&(covariance * slope));
        let scale = problem.beam.scale();
        let density = problem.beam.density;
        let speed_slope = by_shape(population.speed);
        let wind_slope = Parameters { velocity: 1.0, ..Parameters::ZERO }.vector() + speed_slope * scale;
        let wind_variance_slope = wind_variance_slope(&population, scale);
        // Linear propagation to the width diverges at zero, where the error is the root of its square's.
        let width = echo.wind_variance.sqrt();
        let softened = width.max(0.5 * variance_of(wind_variance_slope).sqrt().sqrt());
        let diameter = shape.median_volume_diameter();

        let mut marginals = Marginals::default();
        let mut with_wind = [f32::NAN; Quantity::COUNT];
        for (quantity, mean, slope) in [
            (Quantity::Fall, density * population.speed.value, speed_slope * density),
            (Quantity::MedianDiameter, diameter.value, by_shape(diameter)),
            (Quantity::WindWidth, width, wind_variance_slope / (2.0 * softened)),
            (Quantity::Wind, echo.velocity + scale * population.speed.value, wind_slope),
        ] {
            marginals[quantity] = Uncertain { mean: mean as f32, variance: variance_of(slope) as f32 };
            with_wind[quantity as usize] = slope.dot(&(covariance * wind_slope)) as f32;
        }
        Fit {
            marginals,
            with_wind,
            power: echo.power,
            power_sd: variance_of(Parameters::LN_POWER.vector()).sqrt(),
            velocity: echo.velocity,
            variance: problem.total_variance(&maximum.point),
            shape: Some(shape),
            sound: maximum.is_sound(),
            outlives_record: self.kernel.coherence(problem.axis.bins - 1) > (-1.0_f64).exp(),
            ..Fit::default()
        }
    }
}
