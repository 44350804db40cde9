//! How likely the profile of rain is that each loss at a ray's end implies (theory.md, equation 25).
//!
//! Too little loss leaves rain that thins out along the beam, and too much leaves rain that runs away.

use nalgebra::DMatrix;

use super::ray::{ByStretch, RayPath, Solution};
use crate::simd::{Simd, SimdBase, SimdFloat, f32x16, vectorised};

/// The steady slopes of ln k along the beam that are tried, 1/km. The outer ones are those of warm rain under its cloud's top.
pub(super) const SLOPES: [f64; 17] =
    [-3.0, -2.2, -1.6, -1.15, -0.8, -0.55, -0.35, -0.17, 0.0, 0.17, 0.35, 0.55, 0.8, 1.15, 1.6, 2.2, 3.0];
/// The usual change of ln k over 1 km, which grows as the root of the distance: down a fall streak, and across the rain.
const WANDER: [f64; 2] = [0.25, 0.5];
/// The usual slope of one ray's ln k about the steady one, 1/km, likewise.
const OWN_SLOPE: [f64; 2] = [0.1, 0.4];
/// The usual change of that slope, 1/km^2. It often lasts, as under a melting layer, and must not pass for attenuation.
const BEND: f64 = 0.6;
/// The share of the variance of ln k that each stretch has alone.
const OWN_SHARE: f64 = 0.1;
/// Drops that grow, and keep their number, raise ln k by this many times ln Dm.
pub(super) const PER_LN_DIAMETER: f64 = 3.5;
/// Degrees of freedom beyond the profile's own. Some rain is far rougher than the usual.
const FREEDOM: usize = 3;
/// The losses that are tried end where the last stretch alone takes this many dB, or at this many in all.
const MOST_IN_STRETCH: f64 = 15.0;
const MOST_LOSS: f64 = 150.0;

/// Evenly spaced losses at the antenna, dB.
#[derive(Debug, Clone, Copy)]
pub(super) struct LossGrid {
    pub step: f64,
}

impl LossGrid {
    /// The steps below 0 dB, and all of them. A radome only adds to the loss.
    pub const BELOW_ZERO: usize = 30;
    pub const COUNT: usize = 81;

    /// For a radar whose calibration has this standard deviation: at least 15 dB to each side, and three of those.
    pub fn new(calibration_error: f64) -> Self {
        Self { step: (3.0 * calibration_error).max(15.0) / Self::BELOW_ZERO as f64 }
    }

    pub fn at(self, index: usize) -> f64 {
        self.step * (index as f64 - Self::BELOW_ZERO as f64)
    }
}

/// One loss at the ray's end, and what follows from it.
pub(super) struct Candidate {
    pub end_loss: f64,
    pub antenna_loss: f64,
    /// By how much its step raises the mean of ln k. Every such mean is as likely as any other.
    pub width: f64,
    /// Of the profile under each of the [`SLOPES`], but for a constant.
    pub likelihoods: [f32; SLOPES.len()],
}

/// A value for what changes down a fall streak and across the rain, for a beam whose elevation has this `sine`.
pub(super) fn along_beam([down, across]: [f64; 2], sine: f64) -> f64 {
    (down * sine).hypot(across * (1.0 - sine * sine).max(0.0).sqrt())
}

/// How far a ray can be believed about the antenna, from 0 to 1. A shower fades along the beam just as attenuated rain
/// does, and it is heaviest where it wets the radome. So only rain that is as even as a fall streak counts in full.
pub(super) fn evenness(sine: f64, roughness: f64) -> f64 {
    (WANDER[0] / (roughness * along_beam(WANDER, sine))).powi(2).min(1.0)
}

/// The slope of ln k from end to end of a `solution` in 1/km, less what was `expected`, and its usual standard deviation.
pub(super) fn own_slope(
    path: &RayPath,
    solution: Solution,
    sine: f64,
    expected: &[f64],
) -> Option<(f64, f64)> {
    let [first, .., last] = &path.stretches[..] else { return None };
    let length = last.range - first.range;
    let change = (solution.attenuation(last) / solution.attenuation(first)).ln()
        - (expected[expected.len() - 1] - expected[0]);
    Some((change / length, along_beam(OWN_SLOPE, sine).hypot(along_beam(WANDER, sine) / length.sqrt())))
}

/// Every loss that is worth trying. `expected` is each stretch's ln k as its fall streak has it, but for a constant.
/// The rain changes `roughness` times as much as usual.
pub(super) fn candidates(
    path: &RayPath,
    sine: f64,
    expected: &[f64],
    roughness: f64,
    grid: LossGrid,
) -> Vec<Candidate> {
    let whitening = whitening(path, sine, roughness);
    // For each stretch, what a unit of its ln k adds to the whitened changes.
    let per_stretch: Vec<ByStretch> = (0..path.stretches.len())
        .map(|stretch| {
            let entry = |row: usize, column: usize| whitening.get((row, column)).copied().unwrap_or(0.0);
            std::array::from_fn(|row| (entry(row, stretch.wrapping_sub(1)) - entry(row, stretch)) as f32)
        })
        .collect();
    let ranges = path.by_stretch(|_, stretch| stretch.range);
    let expected = path.by_stretch(|index, _| expected[index]);
    let judged = path.stretches.len().max(1);
    let freedom = FREEDOM + whitening.nrows();
    let most = path.end_loss_for_last_stretch(MOST_IN_STRETCH).min(MOST_LOSS);
    let least = grid.at(0).min(most - 2.0 * MOST_IN_STRETCH);
    let steps = ((most - least) / grid.step) as usize + 1;
    let mut candidates = Vec::with_capacity(steps);
    vectorised!(simd => {
        let per_slope = whitened(simd, &per_stretch, &ranges);
        let of_slope = (per_slope * per_slope).reduce_sum();
        let mut last_level = path.ending_in(least - grid.step).ln_attenuations(simd).to_array();
        for step in 0..steps {
            let end_loss = least + grid.step * step as f64;
            let solution = path.ending_in(end_loss);
            let level = solution.ln_attenuations(simd);
            let rises = level - f32x16::from_slice(simd, &std::mem::replace(&mut last_level, level.to_array()));
            let profile = level - f32x16::from_slice(simd, &expected);
            let changes = whitened(simd, &per_stretch, &profile.to_array());
            let own = (changes * changes).reduce_sum();
            let shared = (changes * per_slope).reduce_sum();
            let mut roots = [0.0; SLOPES.len()];
            for (root, slope) in roots.iter_mut().zip(SLOPES) {
                let slope = slope as f32;
                let chi_squared = own - 2.0 * slope * shared + slope * slope * of_slope;
                *root = (1.0 + chi_squared / freedom as f32).sqrt().recip();
            }
            candidates.push(Candidate {
                end_loss,
                antenna_loss: solution.antenna_loss(),
                width: f64::from(rises.as_slice()[..judged].iter().sum::<f32>().max(0.0)) / judged as f64,
                likelihoods: powers(roots, freedom),
            });
        }
    });
    candidates
}

/// The changes of `values` from stretch to stretch, as independent deviates.
#[inline(always)]
fn whitened<S: Simd>(simd: S, per_stretch: &[ByStretch], values: &ByStretch) -> f32x16<S> {
    let mut sum = f32x16::splat(simd, 0.0);
    for (column, value) in per_stretch.iter().zip(values) {
        sum = f32x16::from_slice(simd, column).mul_add(value - values[0], sum);
    }
    sum
}

/// Each of the `bases` to a whole `power`, by squaring, which takes a fraction of the time of `powf`.
#[inline(always)]
fn powers<const N: usize>(bases: [f32; N], power: usize) -> [f32; N] {
    let mut products = [1.0_f32; N];
    for bit in (0..=power.ilog2()).rev() {
        let is_set = power >> bit & 1 == 1;
        for (product, base) in products.iter_mut().zip(bases) {
            *product = product.powi(2) * if is_set { base } else { 1.0 };
        }
    }
    products
}

/// The inverse root of the covariance of the changes of ln k from stretch to stretch.
fn whitening(path: &RayPath, sine: f64, roughness: f64) -> DMatrix<f64> {
    let stretches = &path.stretches;
    let count = stretches.len().saturating_sub(1);
    let distance = |step: usize| stretches[step + 1].range - stretches[step].range;
    let middle = |step: usize| {
        0.5 * (stretches[step + 1].range + stretches[step].range
            - stretches[0].range
            - stretches[count].range)
    };
    let own_variance = OWN_SHARE * path.variance;
    let covariance = |row: usize, column: usize| {
        let growth = PER_LN_DIAMETER * (stretches[row + 1].ln_diameter - stretches[row].ln_diameter);
        let of_slope = along_beam(OWN_SLOPE, sine).powi(2) + BEND.powi(2) * middle(row) * middle(column);
        let of_wander = f64::from(row == column) * along_beam(WANDER, sine).powi(2);
        roughness.powi(2) * (of_slope * distance(column) + of_wander) * distance(row)
            + match row.abs_diff(column) {
                0 => OWN_SHARE * growth * growth + 2.0 * own_variance,
                1 => -own_variance,
                _ => 0.0,
            }
    };
    let root = DMatrix::from_fn(count, count, covariance).cholesky().map(|factor| factor.unpack());
    root.and_then(|root| root.solve_lower_triangular(&DMatrix::identity(count, count)))
        .unwrap_or_else(|| DMatrix::zeros(count, count))
}
