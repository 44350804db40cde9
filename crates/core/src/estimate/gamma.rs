//! The maximum-likelihood fit of gamma rain in a Gaussian wind: Fisher scoring within bounds.

use super::belief::Uncertain;
use super::score::{Matrix, Objective, Score, Vector, by_shape, covariance};
use super::{Belief, Fit, Quantity};
use crate::model::{Beam, Echo, Kernel, Lags, Nodes, Population, Shape};
use crate::signal::Axis;
use crate::signal::moments::Moments;

/// The mean diameter, weighted by D^6, lies between 0.3 and 7 mm.
const SIZE: (f64, f64) = (-1.204, 1.946);
/// The fit stops when a full step would gain less log-likelihood than this: a tenth of a
/// standard deviation from the maximum.
const TOLERANCE: f64 = 5e-3;
/// The data insist on an unusual shape if it gains this much log-likelihood: three standard deviations.
const INSISTENCE: f64 = 4.5;
const MOST_STEPS: usize = 60;

/// What a fit needs to know besides the data.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub axis: Axis,
    pub nodes: &'a Nodes,
    pub beam: Beam,
    /// ln N0 in the pool's units of power, where it is known.
    pub ln_n0: Option<f64>,
    /// The least and the greatest [`Shape::spread`] of usual rain,
    pub spread: (f64, f64),
    /// and those that a fit may reach if the data insist.
    pub widest_spread: (f64, f64),
}

/// A point of the parameter space, with what follows from its shape.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Point {
    pub echo: Echo,
    pub shape: Shape,
    population: Population,
}

/// Where a climb ended.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Summit {
    pub point: Point,
    pub score: Score,
    converged: bool,
}

impl Summit {
    /// Whether the climb converged, to drops that can exist.
    fn is_sound(&self) -> bool {
        self.converged && self.point.shape.size > SIZE.0 + 1e-3 && self.point.shape.size < SIZE.1 - 1e-3
    }
}

/// Reusable room for fits.
#[derive(Default)]
pub(crate) struct Fitter {
    kernel: Kernel,
    lags: Lags,
    /// The starting moments of the last pool, and the moments and shape that were fitted to it.
    last: Option<(Moments, Moments, Shape)>,
}

impl Fitter {
    /// Makes the next fit owe nothing to the last.
    pub fn forget(&mut self) {
        self.last = None;
    }

    /// The maximum of `objective` for a pool with these pulse-pair `moments`.
    ///
    /// The climb starts from the moments and a typical shape. Neighbouring pools share most of their
    /// records, so where the moments are near the last pool's it starts from that pool's fit instead.
    pub fn fit<O: Objective>(
        &mut self,
        problem: &Problem,
        objective: &mut O,
        moments: Moments,
    ) -> Option<Summit> {
        self.kernel.aim(problem.nodes, problem.axis, problem.beam.scale());
        let (mut shape, mut start, mut least_variance) = (Shape::of(2.0, 3.8), moments, 0.01);
        if let Some((before, fitted, last)) = self.last.take().filter(|last| last.0.distance(moments) < 0.3) {
            start.power = fitted.power;
            start.velocity += fitted.velocity - before.velocity;
            start.variance += fitted.variance - before.variance;
            (shape, least_variance) = (last, 0.0);
        }
        shape.spread = shape.spread.clamp(problem.spread.0, problem.spread.1);
        if let Some(ln_n0) = problem.ln_n0 {
            shape.size = size_for(start.power.ln() - ln_n0, shape.spread);
        }
        let point = self.place(problem, shape, start, least_variance);
        let summit = self.climb(problem, objective, point)?;
        let Point { echo, shape, .. } = summit.point;
        let fitted = Moments {
            power: echo.power,
            velocity: echo.velocity,
            variance: total_variance(problem, &summit.point),
        };
        self.last = summit.is_sound().then_some((moments, fitted, shape));
        Some(summit)
    }

    /// The point of `shape` with these `moments`, as far as the bounds and a known N0 allow.
    fn place(&mut self, problem: &Problem, shape: Shape, moments: Moments, least_variance: f64) -> Point {
        let shape = Shape {
            spread: shape.spread.clamp(problem.spread.0, problem.spread.1),
            size: shape.size.clamp(SIZE.0, SIZE.1),
        };
        let population = self.kernel.weigh(problem.nodes, shape);
        let fall_variance = problem.beam.scale().powi(2) * population.speed_variance.value;
        let echo = Echo {
            power: problem
                .ln_n0
                .map_or(moments.power, |ln_n0| (ln_n0 + population.ln_reflectivity.value).exp()),
            velocity: moments.velocity,
            wind_variance: (moments.variance - fall_variance).max(least_variance),
        };
        Point { echo, shape, population }
    }

    /// The score at any `shape` under a wind of a given mean and width, without bounds: for drawing the
    /// likelihood. `power` holds unless N0 is known.
    pub fn score_shape<O: Objective>(
        &mut self,
        problem: &Problem,
        objective: &mut O,
        shape: Shape,
        [wind, width]: [f64; 2],
        power: f64,
    ) -> Option<f64> {
        self.kernel.aim(problem.nodes, problem.axis, problem.beam.scale());
        let population = self.kernel.weigh(problem.nodes, shape);
        let power = problem.ln_n0.map_or(power, |ln_n0| (ln_n0 + population.ln_reflectivity.value).exp());
        let echo = Echo {
            power,
            velocity: wind - problem.beam.scale() * population.speed.value,
            wind_variance: width * width,
        };
        Some(self.score(problem, objective, &Point { echo, shape, population })?.value)
    }

    /// The score at `point`, whose shape must be the one last weighed.
    fn score<O: Objective>(&mut self, problem: &Problem, objective: &mut O, point: &Point) -> Option<Score> {
        let reach = (2.0 * O::DEPTH / point.echo.wind_variance).sqrt() / problem.axis.zeta;
        let count = (reach as usize).saturating_add(1).min(problem.axis.bins);
        self.kernel.correlate(&point.population, point.echo, count, &mut self.lags);
        objective.score(&self.lags)
    }

    /// Scores `point` anew, which leaves its spectrum with the objective.
    pub fn revisit<O: Objective>(
        &mut self,
        problem: &Problem,
        objective: &mut O,
        point: &Point,
    ) -> Option<Score> {
        self.kernel.weigh(problem.nodes, point.shape);
        self.score(problem, objective, point)
    }

    /// Climbs from `point`, which must be the one last placed or reached, to the nearest maximum.
    /// The point that is returned is the one last scored.
    ///
    /// The likelihood is so flat along the paper's ridge that noise alone would carry many fits to
    /// shapes that no rain has. They are held to the usual shapes, unless that costs too much.
    pub fn climb<O: Objective>(
        &mut self,
        problem: &Problem,
        objective: &mut O,
        point: Point,
    ) -> Option<Summit> {
        let wide = Problem { spread: problem.widest_spread, ..*problem };
        let margin = (point.shape.spread - problem.spread.0).min(problem.spread.1 - point.shape.spread);
        let summit = self.climb_within(if margin < 0.0 { &wide } else { problem }, objective, point)?;
        let Summit { point, score, .. } = summit;
        let is_held =
            (point.shape.spread - problem.spread.0).min(problem.spread.1 - point.shape.spread).abs() < 1e-4;
        if is_held && score.gain(&ascent(&wide, &point, &score, 0.0)) > INSISTENCE {
            return self.climb_within(&wide, objective, point);
        }
        Some(summit)
    }

    fn climb_within<O: Objective>(
        &mut self,
        problem: &Problem,
        objective: &mut O,
        mut point: Point,
    ) -> Option<Summit> {
        let mut score = self.score(problem, objective, &point)?;
        // Levenberg's damping, on the shape alone: the other three parameters are nearly linear.
        let (mut damping, mut reach, mut is_current) = (0.05, 1.0, true);
        let mut gain = f64::INFINITY;
        for _ in 0..MOST_STEPS {
            let step = ascent(problem, &point, &score, damping);
            gain = score.gain(&step);
            if gain < TOLERANCE || reach < 1e-3 {
                break;
            }
            let step = step * (reach * trusted_share(problem, &point, &step));
            let trial = self.advance(problem, &point, &step);
            match self.score(problem, objective, &trial).filter(|better| better.value > score.value) {
                Some(better) => {
                    // Scoring overshoots where the data are more sharply curved than their expectation.
                    let overshot = better.value - score.value < 0.25 * reach * gain.min(1.0);
                    (damping, reach) = if overshot {
                        (4.0 * damping, 0.6 * reach)
                    } else {
                        (0.4 * damping, (2.0 * reach).min(1.0))
                    };
                    (point, score, is_current) = (trial, better, true);
                }
                None => (damping, reach, is_current) = (4.0 * damping + 0.5, 0.5 * reach, false),
            }
        }
        if !is_current {
            self.revisit(problem, objective, &point)?;
        }
        Some(Summit { point, score, converged: gain < 0.1 })
    }

    fn advance(&mut self, problem: &Problem, from: &Point, step: &Vector) -> Point {
        let mut shape = Shape { spread: from.shape.spread + step[3], size: from.shape.size + step[4] };
        if problem.ln_n0.is_some() {
            // Curves of equal Z bend sharply in the shape plane; the closed form for Rayleigh drops follows them.
            let order = 1.0 / from.shape.spread;
            let rayleigh = libm::lgamma(order) - order * (order.ln() - from.shape.size);
            shape.spread = shape.spread.clamp(problem.spread.0, problem.spread.1);
            let linear = from.population.ln_reflectivity.by;
            let digamma_gap = 0.5 / order + 1.0 / (12.0 * order * order);
            let by_spread = order * order * (1.0 + digamma_gap - from.shape.size);
            let beyond_rayleigh = (linear[0] - by_spread) * step[3] + (linear[1] - order) * step[4];
            shape.size = size_for(rayleigh + step[0] - beyond_rayleigh, shape.spread);
        }
        let moments = Moments {
            power: from.echo.power * step[0].exp(),
            velocity: from.echo.velocity + step[1],
            variance: total_variance(problem, from) + step[2],
        };
        self.place(problem, shape, moments, 0.0)
    }

    /// The estimates at `summit`, with standard deviations from the Fisher matrix (the paper's appendix C).
    pub fn conclude(&self, problem: &Problem, summit: &Summit) -> Fit {
        let Point { echo, shape, population } = summit.point;
        let covariance = covariance(summit.score.fisher, &population, problem.ln_n0.is_some());
        let (scale, speed) = (problem.beam.scale(), by_shape(population.speed));
        let wind = Vector::ith(1, 1.0) + speed * scale;
        let with_wind = covariance * wind;
        let uncertain = |mean: f64, slope: Vector| Uncertain {
            mean: mean as f32,
            variance: slope.dot(&(covariance * slope)) as f32,
            with_wind: slope.dot(&with_wind) as f32,
        };
        let wind_variance = wind_variance_slope(problem, &population);
        // Linear propagation to the width diverges at zero, where the error is the root of its square's.
        let width = echo.wind_variance.sqrt();
        let softened = width.max(0.5 * wind_variance.dot(&(covariance * wind_variance)).sqrt().sqrt());
        let diameter = shape.median_volume_diameter();

        let mut belief = Belief::default();
        belief[Quantity::Fall] =
            uncertain(problem.beam.density * population.speed.value, speed * problem.beam.density);
        belief[Quantity::MedianDiameter] = uncertain(diameter.value, by_shape(diameter));
        belief[Quantity::WindWidth] = uncertain(width, wind_variance / (2.0 * softened));
        belief[Quantity::Wind] = uncertain(echo.velocity + scale * population.speed.value, wind);
        Fit {
            belief,
            power: echo.power,
            power_sd: covariance[(0, 0)].sqrt(),
            velocity: echo.velocity,
            variance: total_variance(problem, &summit.point),
            shape: Some(shape),
            prior_variance: [f32::NAN; 2],
            attenuation: 0.0,
            exact_log_likelihood: None,
            sound: summit.is_sound(),
            outlives_record: self.kernel.coherence(problem.axis.bins - 1) > (-1.0_f64).exp(),
        }
    }
}

/// The size at which Rayleigh drops of `spread` give ln(Z / N0) = `ln_reflectivity`.
fn size_for(ln_reflectivity: f64, spread: f64) -> f64 {
    spread * (ln_reflectivity - libm::lgamma(1.0 / spread)) - spread.ln()
}

fn total_variance(problem: &Problem, point: &Point) -> f64 {
    point.echo.wind_variance + problem.beam.scale().powi(2) * point.population.speed_variance.value
}

fn wind_variance_slope(problem: &Problem, population: &Population) -> Vector {
    Vector::ith(2, 1.0) - by_shape(population.speed_variance) * problem.beam.scale().powi(2)
}

/// The damped scoring step that respects the bounds on shape and wind width.
fn ascent(problem: &Problem, point: &Point, score: &Score, damping: f64) -> Vector {
    let stiffness = Vector::new(0.0, 0.0, 0.0, 0.05_f64.powi(-2), 0.4_f64.powi(-2)) * damping;
    let information = score.fisher + Matrix::from_diagonal(&stiffness);
    let mut inverse = covariance(information, &point.population, problem.ln_n0.is_some());
    let mut step = inverse * score.gradient;
    // Each bound reads: the step along this normal is at least this much.
    let Shape { spread, size } = point.shape;
    let bounds = [
        (Vector::ith(3, 1.0), problem.spread.0 - spread),
        (Vector::ith(3, -1.0), spread - problem.spread.1),
        (Vector::ith(4, 1.0), SIZE.0 - size),
        (Vector::ith(4, -1.0), size - SIZE.1),
        (wind_variance_slope(problem, &point.population), -point.echo.wind_variance),
    ];
    for _ in 0..3 {
        // Holds the bound that is crossed by the most standard deviations, and solves for the rest.
        let crossed = bounds.iter().filter(|(normal, least)| least - normal.dot(&step) > 1e-9).map(
            |(normal, least)| {
                let response = inverse * normal;
                (least - normal.dot(&step), normal.dot(&response), response)
            },
        );
        let depth = |(excess, variance, _): &(f64, f64, Vector)| excess * excess / variance;
        let Some((excess, variance, response)) = crossed.max_by(|a, b| depth(a).total_cmp(&depth(b))) else {
            break;
        };
        step += response * (excess / variance);
        inverse -= response * response.transpose() / variance;
    }
    step
}

/// The share of `step` over which the linearised spectrum can be believed.
fn trusted_share(problem: &Problem, point: &Point, step: &Vector) -> f64 {
    let variance = total_variance(problem, point) + 0.25 * problem.axis.step().powi(2);
    let growth = if step[2] > 0.0 { 1.5 } else { 0.6 };
    let limits = [1.0, variance.sqrt(), growth * variance, 0.08, 0.5];
    limits.iter().zip(step).map(|(limit, part)| limit / part.abs()).fold(1.0, f64::min)
}
