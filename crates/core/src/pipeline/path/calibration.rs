//! The loss at the antenna, learnt from all rays together (theory.md, equations 26 and 27).
//!
//! It is a steady error of the calibration, plus the loss in a film of water that grows as the cube root of the rain
//! rate (Gibble 1964). Its rival is rain that really changes along the beam, so each hour has a steady slope too.

use nalgebra::{SMatrix, Vector2};

use super::profile::{Candidate, LossGrid, SLOPES};

/// The radome's losses at 1 mm/h that are tried: this many, this many dB apart.
const FILMS: usize = 17;
const FILM_STEP: f64 = 0.4;
/// The share of the records whose calibration is this many times worse than stated,
const MISCALIBRATED_SHARE: f64 = 0.1;
const MISCALIBRATION: f64 = 4.0;
/// and of those whose radome gets wet, with this usual loss at 1 mm/h in dB, at this many Hz. It grows about as
/// the root of the frequency.
const WET_SHARE: f64 = 0.4;
const USUAL_FILM: f64 = 1.5;
const K_BAND: f64 = 24e9;
/// The share of the variance of ln k that an hour's rays have in common.
const HOURLY_SHARE: f64 = 0.3;
/// The share of the rays that mislead, as by hail or an unseen melting layer.
const OUTLIER_SHARE: f32 = 1e-3;
/// The degrees of freedom of the steady slope. Evaporation and growth make a steep one common.
const SLOPE_FREEDOM: f64 = 6.0;

/// A number for each error of the calibration, and each film.
type Table = SMatrix<f64, { LossGrid::COUNT }, FILMS>;
/// A number for each of the [`SLOPES`].
pub(super) type BySlope = [f64; SLOPES.len()];

/// What one ray says.
pub(super) struct Witness {
    /// How much of an independent ray it is.
    pub weight: f64,
    /// The cube root of the rain rate at the antenna, in mm/h.
    pub wetness: f64,
    /// For each loss of the grid.
    ln_likelihoods: Vec<BySlope>,
}

impl Witness {
    /// From a ray's `candidates`. The error of its ln k feigns a loss of this `variance`.
    pub fn new(candidates: &[Candidate], variance: f64, weight: f64, wetness: f64, grid: LossGrid) -> Self {
        let own_variance = (1.0 - HOURLY_SHARE) * variance + grid.step.powi(2);
        // The best candidate counts, and not their sum: there are more of them at a high loss, whatever the ray holds.
        let mut best = vec![[0.0_f32; SLOPES.len()]; LossGrid::COUNT];
        for candidate in candidates {
            for (index, best) in best.iter_mut().enumerate() {
                let square = (candidate.antenna_loss - grid.at(index)).powi(2) / own_variance;
                if square < NEGLIGIBLE_SQUARE {
                    let density = (-0.5 * square as f32).exp();
                    for (best, own) in best.iter_mut().zip(candidate.likelihoods) {
                        *best = if density * own > *best { density * own } else { *best };
                    }
                }
            }
        }
        let highest = best.as_flattened().iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        let ln_likelihoods =
            best.iter().map(|best| best.map(|best| (best / highest + OUTLIER_SHARE).ln().into())).collect();
        Self { weight, wetness, ln_likelihoods }
    }
}

/// A Gaussian ends at this squared deviate.
const NEGLIGIBLE_SQUARE: f64 = 25.0;

/// What the rays of one hour say together.
pub(super) struct Hour {
    /// The probability of each of the [`SLOPES`], but for a constant.
    pub slopes: BySlope,
    likelihood: Table,
}

impl Hour {
    /// `usual_slope` is the scale of the steady slope, 1/km, and `variance` that of the loss which the rays' ln k feigns.
    pub fn new(witnesses: &[Witness], usual_slope: f64, variance: f64, grid: LossGrid) -> Self {
        let mut joint = vec![[0.0; SLOPES.len()]; FILMS * LossGrid::COUNT];
        for Witness { weight, wetness, ln_likelihoods } in witnesses {
            for (film, by_error) in joint.chunks_mut(LossGrid::COUNT).enumerate() {
                let steps = FILM_STEP * film as f64 * wetness / grid.step;
                let share = steps.fract();
                for (error, sums) in by_error.iter_mut().enumerate() {
                    let at = |next: usize| {
                        &ln_likelihoods[(error + steps as usize + next).min(LossGrid::COUNT - 1)]
                    };
                    for ((sum, below), above) in sums.iter_mut().zip(at(0)).zip(at(1)) {
                        *sum += weight * (below + share * (above - below));
                    }
                }
            }
        }
        let highest = joint.as_flattened().iter().copied().fold(f64::MIN, f64::max);
        let hourly_variance = (HOURLY_SHARE * variance).max(f64::EPSILON);
        let kernel: Vec<f64> = (0..LossGrid::COUNT)
            .map(|steps| (grid.step * steps as f64).powi(2) / hourly_variance)
            .take_while(|&square| square < NEGLIGIBLE_SQUARE)
            .map(|square| (-0.5 * square).exp())
            .collect();
        let slopes = slope_prior(usual_slope);
        let over_slopes = |ln_likelihoods: &BySlope| {
            ln_likelihoods
                .iter()
                .zip(slopes)
                .map(|(ln_likelihood, prior)| prior * (ln_likelihood - highest).exp())
                .sum()
        };
        let sharp = Table::from_iterator(joint.iter().map(over_slopes));
        let blurred = |error: usize, film: usize| {
            let beside = |steps: usize| {
                sharp[(error.saturating_sub(steps), film)]
                    + sharp[((error + steps).min(LossGrid::COUNT - 1), film)]
            };
            sharp[(error, film)] + (1..kernel.len()).map(|steps| kernel[steps] * beside(steps)).sum::<f64>()
        };
        Self { slopes, likelihood: Table::from_fn(blurred).map(|sum| sum.max(f64::MIN_POSITIVE)) }
    }
}

/// The probability of each of the [`SLOPES`], but for a constant: Student's t of this `scale`.
fn slope_prior(scale: f64) -> BySlope {
    std::array::from_fn(|index| {
        let width = SLOPES[(index + 1).min(SLOPES.len() - 1)] - SLOPES[index.saturating_sub(1)];
        width * (1.0 + (SLOPES[index] / scale).powi(2) / SLOPE_FREEDOM).powf(-0.5 * (SLOPE_FREEDOM + 1.0))
    })
}

/// The posterior of the calibration's error and of the film.
pub(super) struct Calibration {
    /// Of those two, dB.
    mean: Vector2<f64>,
    covariance: nalgebra::Matrix2<f64>,
}

impl Calibration {
    /// For a radar at `frequency` Hz whose stated calibration has a standard deviation of `stated_error` dB.
    pub fn new(hours: &[Hour], frequency: f64, stated_error: f64, grid: LossGrid) -> Self {
        // The hours of one record share much of their weather and of their errors.
        let tempering = (hours.len().max(1) as f64).sqrt().recip();
        let ln_likelihood: Table = hours.iter().map(|hour| tempering * hour.likelihood.map(f64::ln)).sum();
        let highest = ln_likelihood.max();
        let likelihood = ln_likelihood.map(|value| (value - highest).exp());
        let joint = |error_sd: f64, film_sd: f64| {
            let gaussian = |value: f64, sd: f64| (-0.5 * (value / sd.max(f64::EPSILON)).powi(2)).exp();
            let prior = Table::from_fn(|error, film| {
                let is_in_reach = error <= 2 * LossGrid::BELOW_ZERO;
                f64::from(is_in_reach)
                    * gaussian(grid.at(error), error_sd)
                    * gaussian(FILM_STEP * film as f64, film_sd)
            });
            prior.component_mul(&likelihood) / prior.sum()
        };
        let share_amiss = MISCALIBRATED_SHARE + WET_SHARE;
        let sound = (1.0 - share_amiss) * joint(stated_error, 0.0);
        let amiss = MISCALIBRATED_SHARE * joint(MISCALIBRATION * stated_error, 0.0)
            + WET_SHARE * joint(stated_error, USUAL_FILM * (frequency / K_BAND).sqrt());
        // Only what the record adds to the odds of a fault counts, so that one which says nothing changes nothing.
        let [for_sound, for_amiss] = [sound.sum(), amiss.sum()].map(|sum| sum.max(f64::MIN_POSITIVE));
        let fault = ((for_amiss / (for_sound + for_amiss) - share_amiss) / (1.0 - share_amiss)).max(0.0);
        let posterior = sound * ((1.0 - fault) / for_sound) + amiss * (fault / for_amiss);

        let cells = || {
            let cell = move |error: usize, film: usize| {
                (Vector2::new(grid.at(error), FILM_STEP * film as f64), (error, film))
            };
            (0..FILMS).flat_map(move |film| (0..LossGrid::COUNT).map(move |error| cell(error, film)))
        };
        let mean: Vector2<f64> = cells().map(|(values, at)| posterior[at] * values).sum();
        let covariance =
            cells().map(|(values, at)| posterior[at] * (values - mean) * (values - mean).transpose()).sum();
        Self { mean, covariance }
    }

    /// The mean and the variance of the loss at the antenna, dB.
    pub fn at(&self, wetness: f64) -> (f64, f64) {
        let loading = Vector2::new(1.0, wetness);
        (loading.dot(&self.mean), loading.dot(&(self.covariance * loading)))
    }

    /// The film's part of that mean.
    pub fn film_loss(&self, wetness: f64) -> f64 {
        self.mean.y * wetness
    }
}
