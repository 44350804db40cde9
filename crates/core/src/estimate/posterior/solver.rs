//! The dictionary's shapes fitted to one spectrum and weighed.

use std::ops::Range;

use super::air_echo::AirEcho;
use super::compare::Comparison;
use super::expected::ExpectedSpectrum;
use super::problem::{FallConstraint, PosteriorProblem};
use super::refine::{self, Candidate};
use super::weights::{self, Weighing, WeightedBlock};
use crate::estimate::exact::Exact;
use crate::estimate::rain::departure::ShapePrior;
use crate::estimate::rain::{BLOCKS, BLOCKS_PER_SIZE, BeamKernels, Dictionary, ShapeIndex, block_at};
use crate::estimate::{Agreement, Pooled};
use crate::signal::moments::Moments;

/// Shapes are fitted out to this many scales of the prior on each side, where its density is down to 5 %,
pub(super) const SEARCHED_SCALES: f32 = 3.0;
/// and further on a side where more than this share of the weight then lies in the outermost step of size.
const EDGE_SHARE: f32 = 0.15;
/// All are fitted if the best has a chi-squared of more than this per bin.
const DOUBTFUL_MISFIT: f32 = 1.5;
/// Past this chi-squared per bin the errors are larger than assumed, and are scaled to match.
const EXPECTED_MISFIT: f32 = 1.0;
/// The mean Doppler of real rain differs from that of the shape that fits it best by this share of its width.
const MEAN_GAP: f32 = 0.07;
/// The variance of rain's fall speeds, m^2/s^2.
const USUAL_FALL_VARIANCE: f64 = 1.0;
/// A fit to sheared air can find as little as one over this of its variance.
const MOST_UNDERESTIMATE: f64 = 3.0;
/// The likelihood is softened, by this factor at a time, until the weight is spread over this many shapes.
const SOFTENING: f32 = 0.6;
const FEWEST_SHAPES: f32 = 8.0;
const LEAST_TEMPERING: f32 = 0.1;
/// The table of spectra serves the next pool if their moments differ by less than this, relative to
/// the width. The linear fit of power, mean and width takes up the difference.
const REUSE: f64 = 0.12;
/// The centre is moved at most this often, until it moves by less than this, relative to the width.
const MOST_RECENTRINGS: usize = 5;
const CENTRED: f64 = 0.3;
/// One block in this many, and at least two, find the centre.
const BLOCKS_PER_PILOT: usize = 6 * BLOCKS_PER_SIZE;
/// A filter has cut into the rain if the model's power differs from the moments' by this much in its logarithm.
const CUT: f64 = 0.15;

/// The shape of least misfit in the last fit.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct BestFit {
    misfit: f32,
    moments: Moments,
    pub shape: ShapeIndex,
}

/// The posterior of one spectrum, and scratch that is kept for the next.
#[derive(Default)]
pub(super) struct Solver {
    pub comparison: Comparison,
    /// The moments and beam scale of the pool that the comparison was centred for, and the gain of its filters.
    centred_for: Option<(Moments, f64)>,
    gain: Vec<f32>,
    /// The blocks that were fitted.
    searched: Range<usize>,
    pub blocks: Vec<WeightedBlock>,
    pub weighing: Weighing,
    /// The sum of the weights.
    pub total_weight: f32,
    /// The share of it that was left by what is known of the wind.
    pub wind_agreement: f32,
    pub constraint: Option<FallConstraint>,
    /// The spectrum of the shape that fits best.
    pub best: ExpectedSpectrum,
    pub best_fit: BestFit,
    candidates: Vec<Candidate>,
}

impl Solver {
    /// Makes the next posterior owe nothing to the last.
    pub fn forget(&mut self) {
        self.centred_for = None;
    }

    /// Fits and weighs the shapes, and says how the best agrees with the `pool`, in whose background the
    /// air's `echo` must lie if there is one.
    pub fn solve(&mut self, problem: &PosteriorProblem, pool: &Pooled, echo: Option<&AirEcho>) -> Agreement {
        let mut searched = searched_blocks(problem, &problem.shape_prior(pool.start.power));
        self.centre(problem.kernels, pool, searched.clone());
        match problem.rough_part() {
            Some(part) => {
                self.fit(problem.kernels, pool, (part % BLOCKS_PER_SIZE..BLOCKS).step_by(BLOCKS_PER_SIZE))
            }
            None => self.fit(problem.kernels, pool, searched.clone()),
        }
        self.weigh(problem, pool, echo);
        while let Some(wider) = self.wider_search(&searched) {
            searched = wider;
            self.fit(problem.kernels, pool, searched.clone());
            self.weigh(problem, pool, echo);
        }
        self.trace_best(problem.kernels, pool);
        self.searched = searched;
        let agreement = pool.compare(&self.best.signal);
        if agreement.misfit < f64::from(DOUBTFUL_MISFIT) || !problem.is_final_rain() {
            return agreement;
        }
        // The linear fit may have been stretched too far for the best shape.
        self.solve_about(problem, pool, echo, self.best.moments)
    }

    /// Makes the last fit again from the spectrum's own moments, in a wind that is wider by `widening` m^2/s^2.
    pub fn solve_afresh(&mut self, problem: &PosteriorProblem, pool: &Pooled, widening: f64) -> Agreement {
        let widened = Moments { variance: pool.start.variance + widening, ..pool.start };
        self.solve_about(problem, pool, None, widened);
        self.solve_about(problem, pool, None, self.best.moments)
    }

    /// Makes the last fit again about `centre`, with the slopes of its best shape.
    fn solve_about(
        &mut self,
        problem: &PosteriorProblem,
        pool: &Pooled,
        echo: Option<&AirEcho>,
        centre: Moments,
    ) -> Agreement {
        self.comparison.recentre_exactly(problem.kernels, pool, centre, Some(self.best_fit.shape));
        self.fit(problem.kernels, pool, self.searched.clone());
        self.weigh(problem, pool, echo);
        self.trace_best(problem.kernels, pool);
        pool.compare(&self.best.signal)
    }

    /// Only finds a shape near the spectrum's, and leaves its spectrum in `best`.
    pub fn sketch(&mut self, problem: &PosteriorProblem, pool: &Pooled) {
        self.forget();
        self.centre(problem.kernels, pool, 0..BLOCKS);
        self.fit(problem.kernels, pool, (0..BLOCKS).step_by(2 * BLOCKS_PER_SIZE));
        self.trace_best(problem.kernels, pool);
        self.forget();
    }

    /// Weighs the heaviest shapes anew by the `exact` likelihood, and returns its highest value per record.
    pub fn refine(&mut self, kernels: BeamKernels, pool: &Pooled, exact: &mut Exact) -> f64 {
        let centre = self.comparison.centre();
        let softening = self.weighing.tempering * pool.precision / pool.records;
        let moments_of = |block: &WeightedBlock, lane: usize| fitted_moments(kernels, centre, block, lane);
        refine::refine(
            kernels,
            &mut self.blocks,
            self.weighing,
            softening,
            moments_of,
            exact,
            &mut self.candidates,
        )
    }

    /// The rain's power in the pool's units, as the prior takes it.
    pub fn power(&self, pool: &Pooled) -> f64 {
        // Where a filter has cut into the rain, the model knows its power better than the moments do.
        let modelled = self.comparison.centre().power;
        if (modelled / pool.start.power).ln().abs() > CUT { modelled } else { pool.start.power }
    }

    /// Centres the comparison on `pool` with a few of the `searched` blocks, unless it is near enough already.
    fn centre(&mut self, kernels: BeamKernels, pool: &Pooled, searched: Range<usize>) {
        let is_near =
            |(moments, scale): (Moments, f64)| scale == kernels.scale && moments.distance(pool.start) < REUSE;
        if self.centred_for.is_some_and(is_near) && self.gain == pool.response.gain() {
            return;
        }
        self.centred_for = Some((pool.start, kernels.scale));
        self.gain.clear();
        self.gain.extend(pool.response.gain());
        let count = (searched.len() / BLOCKS_PER_PILOT).max(2);
        let pilots = (0..count).map(|pilot| searched.start + (pilot + 1) * searched.len() / (count + 1));
        self.comparison.recentre(kernels, pool, pool.start, None);
        for _ in 0..MOST_RECENTRINGS {
            self.fit(kernels, pool, pilots.clone());
            let old = self.comparison.centre();
            let BestFit { moments: new, shape, .. } = self.best_fit;
            self.comparison.recentre(kernels, pool, new, Some(shape));
            if old.distance(new) < CENTRED {
                break;
            }
        }
    }

    fn fit(&mut self, kernels: BeamKernels, pool: &Pooled, blocks: impl ExactSizeIterator<Item = usize>) {
        self.comparison.prepare(pool);
        self.blocks.resize(blocks.len(), WeightedBlock::default());
        self.blocks.iter_mut().zip(blocks).for_each(|(weighted, block)| weighted.block = block);
        self.comparison.fit(kernels, pool, &mut self.blocks);
        self.best_fit = self.find_best_fit(kernels);
    }

    fn weigh(&mut self, problem: &PosteriorProblem, pool: &Pooled, echo: Option<&AirEcho>) {
        let Dictionary { blocks: shapes, constants, .. } = problem.dictionary();
        let prior = problem.shape_prior(self.power(pool));
        let least_misfit = self.best_fit.misfit;
        let air_variance = self.air_variance(problem);
        let mut variances = self.comparison.variances();
        variances.velocity += MEAN_GAP.powi(2) * self.comparison.centre().variance as f32;
        // A peak of the air shows what form the air has.
        let usual_share = if echo.is_some() { 0.0 } else { constants.sheared_share.min(1.0) as f32 };
        self.weighing = Weighing {
            sheared_share: usual_share * (1.0 - trust_in_air(air_variance, constants.hiding_variance)),
            least_misfit,
            tempering: (EXPECTED_MISFIT * self.comparison.rain_bins / least_misfit).min(1.0)
                * constants.tempering as f32,
            variances,
            air_variance: echo.map(|echo| (echo.moments().variance as f32, echo.variance_variance)),
        };
        let mut totals = weights::weigh(shapes, &mut self.blocks, self.weighing, &prior);
        while totals.shapes < FEWEST_SHAPES && self.weighing.tempering > LEAST_TEMPERING {
            self.weighing.tempering *= SOFTENING;
            totals = weights::weigh(shapes, &mut self.blocks, self.weighing, &prior);
        }

        weights::mix_with_prior(&mut self.blocks, &totals, self.weighing.sheared_share);

        // The air's own echo is so much sharper than any prior of the wind that it takes its place.
        let velocity = self.best_fit.moments.velocity;
        let constraint = match echo {
            Some(echo) => Some(echo.fall_constraint(problem, velocity, variances.velocity)),
            None => problem.fall_constraint(self.power(pool), velocity, variances.velocity.into()),
        };
        let gap = constants.fall_gap.powi(2) as f32;
        self.constraint = constraint.map(|fall| FallConstraint { variance: fall.variance + gap, ..fall });
        self.total_weight = self
            .constraint
            .map_or(totals.weight, |fall| fall.apply(shapes, &mut self.blocks, echo.is_some()));
        self.wind_agreement = self.total_weight / totals.weight;
    }

    /// Roughly the variance of the air's velocities, over the square of the beam's scale: what usual rain
    /// would leave of the spectrum's, unless the best fit shows that the air is much narrower.
    fn air_variance(&self, problem: &PosteriorProblem) -> f64 {
        let BestFit { moments, shape, .. } = self.best_fit;
        let squared_scale = problem.beam.scale().powi(2).max(f64::EPSILON);
        let fitted = (moments.variance - problem.kernels.fall_variance(shape)) / squared_scale;
        (moments.variance / squared_scale - USUAL_FALL_VARIANCE).min(MOST_UNDERESTIMATE * fitted).max(0.0)
    }

    /// More blocks than the `searched` ones, if shapes outside those may matter.
    fn wider_search(&self, searched: &Range<usize>) -> Option<Range<usize>> {
        let step = |edge: &[WeightedBlock]| {
            let weight: f32 = edge.iter().flat_map(|block| &block.weight).sum();
            if weight > EDGE_SHARE * self.total_weight { searched.len() / 2 } else { 0 }
        };
        let wider = if self.weighing.least_misfit > DOUBTFUL_MISFIT * self.comparison.rain_bins {
            0..BLOCKS
        } else {
            let downward = step(&self.blocks[..BLOCKS_PER_SIZE]);
            let upward = step(&self.blocks[self.blocks.len() - BLOCKS_PER_SIZE..]);
            searched.start.saturating_sub(downward)..(searched.end + upward).min(BLOCKS)
        };
        (wider != *searched).then_some(wider)
    }

    fn find_best_fit(&self, kernels: BeamKernels) -> BestFit {
        let mut best = &self.blocks[0];
        for block in &self.blocks {
            if block.fits.least_misfit < best.fits.least_misfit {
                best = block;
            }
        }
        let lane = best.fits.misfit.iter().position(|&misfit| misfit == best.fits.least_misfit).unwrap_or(0);
        BestFit {
            misfit: best.fits.least_misfit,
            moments: fitted_moments(kernels, self.comparison.centre(), best, lane),
            shape: ShapeIndex { block: best.block, lane },
        }
    }

    fn trace_best(&mut self, kernels: BeamKernels, pool: &Pooled) {
        self.best.set(kernels, pool.response, self.best_fit.moments, Some(self.best_fit.shape));
    }
}

/// How much of the rain's own skewness shows through air of this variance, whose skewness grows as the cube of
/// its width. Half does at `half_variance` (theory.md, equation 6).
fn trust_in_air(air_variance: f64, half_variance: f64) -> f32 {
    (1.0 / (1.0 + (air_variance / half_variance).powi(3))) as f32
}

/// The blocks that the `prior` makes worth fitting: at least one step of size on each side of its centre.
fn searched_blocks(problem: &PosteriorProblem, prior: &ShapePrior) -> Range<usize> {
    if problem.rough_part().is_some() {
        return 0..BLOCKS;
    }
    let reach = SEARCHED_SCALES * prior.size_scale;
    let centre = block_at(prior.centre.size);
    let first = block_at(prior.centre.size - reach).min(centre.saturating_sub(BLOCKS_PER_SIZE));
    let last = block_at(prior.centre.size + reach).max((centre + BLOCKS_PER_SIZE).min(BLOCKS - 1));
    first..last + 1
}

/// The power, mean and variance that fit one shape best, within the reach of the linear fit about `centre`.
fn fitted_moments(kernels: BeamKernels, centre: Moments, block: &WeightedBlock, lane: usize) -> Moments {
    const MOST_LN_POWER: f32 = 1.5;
    const MOST_VARIANCE_RATIO: f64 = 2.5;
    let fall_variance = kernels.fall_variance(ShapeIndex { block: block.block, lane });
    let variance = fall_variance + f64::from(block.fits.wind_variance[lane]);
    let width = centre.variance.sqrt();
    Moments {
        power: centre.power * f64::from(block.fits.ln_power[lane].clamp(-MOST_LN_POWER, MOST_LN_POWER).exp()),
        velocity: centre.velocity + f64::from(block.fits.velocity[lane]).max(-width).min(width),
        variance: variance
            .max(centre.variance / MOST_VARIANCE_RATIO)
            .min(MOST_VARIANCE_RATIO * centre.variance),
    }
}
