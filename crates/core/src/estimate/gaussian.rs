//! A sum of Gaussian fields whose variances are learnt from the observations of it (theory.md, equations 15, 17 and 18).

use std::ops::Range;

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut, DVector, Vector2};
use rayon::prelude::*;

use crate::simd::{Simd, SimdBase, SimdFloat, f64x8, load, store, vectorised};

/// No step changes a variance by more than this, in its logarithm, which keeps the climb from overshooting.
const LONGEST_STEP: f64 = 1.5;
/// Up to this size a matrix is inverted directly; above it, by products of halves, which are much faster.
const SMALL_MATRIX: usize = 12;

/// One term of the sum: two independent fields with the same correlation and variance.
pub(crate) struct Component {
    /// The observations that it enters.
    pub rows: Range<usize>,
    /// Its correlation between them: the lower triangle, column after column.
    pub correlation: Vec<f64>,
    /// What a unit of each field adds to each of them.
    pub loadings: Vec<Vector2<f64>>,
}

impl Component {
    /// The loadings of each field.
    fn by_field(&self) -> [Vec<f64>; 2] {
        [0, 1].map(|field| self.loadings.iter().map(|loading| loading[field]).collect())
    }

    /// Each column of the correlation from its diagonal down, and where that lies in a square matrix of `size`.
    fn columns(&self, size: usize) -> impl Iterator<Item = (&[f64], Range<usize>)> {
        let mut rest = &self.correlation[..];
        self.rows.clone().map(move |column| {
            let correlations = rest.split_off(..self.rows.end - column).expect("the triangle is whole");
            (correlations, column * size + column..column * size + self.rows.end)
        })
    }

    /// Adds its covariance, if it has this `variance`, to the lower triangle of `covariance`.
    #[inline(always)]
    fn add_to(&self, covariance: &mut DMatrix<f64>, variance: f64) {
        let [first, second] = self.by_field();
        for (column, (correlations, place)) in self.columns(covariance.nrows()).enumerate() {
            let own = variance * self.loadings[column];
            let loadings = first[column..].iter().zip(&second[column..]);
            for ((sum, correlation), (first, second)) in
                covariance.as_mut_slice()[place].iter_mut().zip(correlations).zip(loadings)
            {
                *sum += correlation * (own.x * first + own.y * second);
            }
        }
    }

    /// For a variance of 1: the posterior means of its fields, and the trace of `precision` times its covariance.
    #[inline(always)]
    fn fields_and_trace<S: Simd>(
        &self,
        simd: S,
        precision: &DMatrix<f64>,
        weights: &DVector<f64>,
    ) -> (Vec<Vector2<f64>>, f64) {
        let weights = &weights.as_slice()[self.rows.clone()];
        let mut fields = vec![Vector2::zeros(); weights.len()];
        let mut trace = 0.0;
        for (field, loadings) in self.by_field().into_iter().enumerate() {
            // The wind has only one field.
            if loadings.iter().all(|&loading| loading == 0.0) {
                continue;
            }
            let loaded: Vec<f64> =
                loadings.iter().zip(weights).map(|(loading, weight)| loading * weight).collect();
            let mut means = vec![0.0; loadings.len()];
            for (column, (correlations, place)) in self.columns(precision.nrows()).enumerate() {
                let precisions = &precision.as_slice()[place];
                // Each pair below the diagonal stands for its mirror image too.
                let of_earlier = means[column];
                let (of_later, half) = pass_column(
                    simd,
                    [correlations, precisions, &loadings[column..], &loaded[column..]],
                    &mut means[column..],
                );
                fields[column][field] = of_earlier + of_later;
                trace += loadings[column] * (2.0 * half - correlations[0] * precisions[0] * loadings[column]);
            }
        }
        (fields, trace)
    }
}

/// One pass down a column from its diagonal, with c the correlations, p the precisions, l the loadings and u the
/// loaded weights. Adds c u[0] to the `means`, and returns the sums of c u and of c p l.
#[inline(always)]
fn pass_column<S: Simd>(simd: S, [c, p, l, u]: [&[f64]; 4], means: &mut [f64]) -> (f64, f64) {
    const LANES: usize = 8;
    let length = c.len();
    let [p, l, u] = [&p[..length], &l[..length], &u[..length]];
    let means = &mut means[..length];
    let mut of_weights = f64x8::splat(simd, 0.0);
    let mut of_precisions = of_weights;
    for at in (0..length / LANES).map(|index| LANES * index) {
        let lanes = |values: &[f64]| load::<S, f64x8<S>>(simd, values, at);
        of_weights = lanes(c).mul_add(lanes(u), of_weights);
        of_precisions = (lanes(c) * lanes(p)).mul_add(lanes(l), of_precisions);
        store(lanes(c).mul_add(u[0], lanes(means)), means, at);
    }
    let mut of_weights = of_weights.reduce_sum();
    let mut of_precisions = of_precisions.reduce_sum();
    for at in length / LANES * LANES..length {
        of_weights += c[at] * u[at];
        of_precisions += c[at] * p[at] * l[at];
        means[at] += c[at] * u[0];
    }
    (of_weights, of_precisions)
}

/// The Gaussian prior of the logarithms of the components' variances.
pub(crate) struct VariancePrior {
    pub mean: DVector<f64>,
    pub precision: DMatrix<f64>,
}

/// The posterior under one set of variances.
pub(crate) struct Solution {
    /// The inverse of the observations' covariance, and that times the observations.
    precision: DMatrix<f64>,
    weights: DVector<f64>,
    /// For each component, the posterior mean of its fields at each of its observations.
    pub fields: Vec<Vec<Vector2<f64>>>,
    /// For each component (columns), the precision times its part of the fitted observations.
    weighted_parts: DMatrix<f64>,
    /// The slope of the log posterior by the logarithms of the variances, and their covariance.
    slope: DVector<f64>,
    ln_variance_covariance: DMatrix<f64>,
}

impl Solution {
    /// For `observations` with independent `noise` of these variances. `None` if rounding has spoilt their covariance.
    pub fn new(
        components: &[Component],
        ln_variances: &DVector<f64>,
        prior: &VariancePrior,
        observations: &DVector<f64>,
        noise: &DVector<f64>,
    ) -> Option<Self> {
        let size = observations.len();
        let variances = ln_variances.map(f64::exp);
        let mut covariance = DMatrix::from_diagonal(noise);
        for (component, variance) in components.iter().zip(&variances) {
            vectorised!(wide _simd => component.add_to(&mut covariance, *variance));
        }
        covariance.fill_upper_triangle_with_lower_triangle();
        invert(covariance.as_view_mut())?;
        let precision = covariance;
        let weights = &precision * observations;

        let mut fields = Vec::new();
        let mut parts = DMatrix::zeros(size, components.len());
        let mut slope = &prior.precision * (&prior.mean - ln_variances);
        let solve = |component: &Component| vectorised!(wide simd => component.fields_and_trace(simd, &precision, &weights));
        let solved: Vec<_> = components.par_iter().map(solve).collect();
        for (index, (component, (mut field, trace))) in components.iter().zip(solved).enumerate() {
            let Component { rows, loadings, .. } = component;
            field.iter_mut().for_each(|mean| *mean *= variances[index]);
            for (row, (loading, value)) in rows.clone().zip(loadings.iter().zip(&field)) {
                parts[(row, index)] = loading.dot(value);
            }
            fields.push(field);
            slope[index] += 0.5 * (weights.dot(&parts.column(index)) - variances[index] * trace);
        }
        // The mean of the observed and the expected information (Gilmour et al. 1995).
        let weighted_parts = &precision * &parts;
        let information = 0.5 * parts.tr_mul(&weighted_parts) + &prior.precision;
        let ln_variance_covariance = information.cholesky()?.inverse();
        Some(Self { precision, weights, fields, weighted_parts, slope, ln_variance_covariance })
    }

    /// Newton's step towards the likeliest logarithms of the variances.
    pub fn step(&self) -> DVector<f64> {
        (&self.ln_variance_covariance * &self.slope).map(|step| step.clamp(-LONGEST_STEP, LONGEST_STEP))
    }

    /// Allows for one more unknown, which adds `design` times itself to the observations. It is 0, or with this
    /// `probability` Gaussian with this `variance`. Returns its posterior mean (theory.md, equation 17).
    pub fn allow_for_rare(&mut self, design: &DVector<f64>, probability: f64, variance: f64) -> f64 {
        let weighted = &self.precision * design;
        let pull = design.dot(&self.weights);
        let variance_if_present = 1.0 / (design.dot(&weighted) + 1.0 / variance);
        let mean_if_present = variance_if_present * pull;
        let ln_bayes_factor = 0.5 * (pull * mean_if_present + (variance_if_present / variance).ln());
        let presence = probability / (probability + (1.0 - probability) * (-ln_bayes_factor).exp());
        let mean = presence * mean_if_present;
        let posterior_variance = presence * (variance_if_present + mean_if_present.powi(2)) - mean * mean;
        self.weights -= mean * &weighted;
        self.precision.ger(-posterior_variance, &weighted, &weighted, 1.0);
        mean
    }

    /// What a quantity's posterior mean gains for each unit of its covariance with an observation.
    pub fn weights(&self) -> &DVector<f64> {
        &self.weights
    }

    /// What the observations take from the prior covariance of quantities, less what the doubt about the variances
    /// gives back. Each column of `covariances` is one quantity's covariance with the observations, and the same
    /// column of `means` holds each component's part in its posterior mean. The result is a function of two columns.
    pub fn explained(
        &self,
        covariances: DMatrix<f64>,
        means: &DMatrix<f64>,
    ) -> impl Fn(usize, usize) -> f64 + use<> {
        let weighted = &self.precision * &covariances;
        let by_ln_variance = means - self.weighted_parts.transpose() * &covariances;
        let doubt = &self.ln_variance_covariance * &by_ln_variance;
        move |a, b| {
            covariances.column(a).dot(&weighted.column(b)) - by_ln_variance.column(a).dot(&doubt.column(b))
        }
    }
}

/// Inverts a positive definite `matrix` in place, by the Schur complement of its first half.
fn invert(mut matrix: DMatrixViewMut<f64>) -> Option<()> {
    let size = matrix.nrows();
    if size <= SMALL_MATRIX {
        matrix.copy_from(&matrix.clone_owned().cholesky()?.inverse());
        return Some(());
    }
    let half = size / 2;
    let (mut left, mut right) = matrix.columns_range_pair_mut(..half, half..);
    let (mut first, mut below) = left.rows_range_pair_mut(..half, half..);
    let (mut above, mut second) = right.rows_range_pair_mut(..half, half..);
    invert(first.as_view_mut())?;
    let regression = &below * &first;
    subtract_symmetric(&mut second, regression.as_view(), above.as_view());
    invert(second.as_view_mut())?;
    below.gemm(-1.0, &second, &regression, 0.0);
    above.tr_copy_from(&below);
    subtract_symmetric(&mut first, above.as_view(), regression.as_view());
    Some(())
}

/// Takes the product of `left` and `right`, which is symmetric, from `matrix`. Its upper right quarter is a mirror image.
fn subtract_symmetric(matrix: &mut DMatrixViewMut<f64>, left: DMatrixView<f64>, right: DMatrixView<f64>) {
    let half = matrix.nrows() / 2;
    let (mut first, mut second) = matrix.columns_range_pair_mut(..half, half..);
    first.gemm(-1.0, &left, &right.columns_range(..half), 1.0);
    second.rows_range_mut(half..).gemm(-1.0, &left.rows_range(half..), &right.columns_range(half..), 1.0);
    second.rows_range_mut(..half).tr_copy_from(&first.rows_range(half..));
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    /// Three components over overlapping runs of 40 observations, and those observations.
    fn example() -> (Vec<Component>, DVector<f64>) {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        let component = |(rows, length): (Range<usize>, f64)| Component {
            correlation: (0..rows.len())
                .flat_map(|column| 0..rows.len() - column)
                .map(|apart| (-(apart as f64) / length).exp())
                .collect(),
            loadings: rows.clone().map(|_| Vector2::new(random.random(), random.random())).collect(),
            rows,
        };
        let components = [(0..40, 9.0), (0..25, 2.0), (15..40, 30.0)].map(component).into();
        (components, DVector::from_fn(40, |row, _| (0.4 * row as f64).sin() + random.random::<f64>()))
    }

    fn prior(count: usize, precision: f64) -> VariancePrior {
        VariancePrior { mean: DVector::zeros(count), precision: DMatrix::identity(count, count) * precision }
    }

    #[test]
    fn the_climb_ends_at_the_variances_that_a_search_of_a_grid_finds() {
        let (components, observations) = example();
        let noise = DVector::repeat(40, 0.05);
        let ln_posterior = |ln_variances: &DVector<f64>| {
            let mut covariance = DMatrix::from_diagonal(&noise);
            for (Component { rows, correlation, loadings }, ln_variance) in
                components.iter().zip(ln_variances)
            {
                for (a, b) in rows.clone().flat_map(|a| rows.clone().map(move |b| (a, b))) {
                    let [own_a, own_b] = [a - rows.start, b - rows.start];
                    covariance[(a, b)] += ln_variance.exp()
                        * correlation[a.abs_diff(b)]
                        * loadings[own_a].dot(&loadings[own_b]);
                }
            }
            let factor = covariance.cholesky().unwrap();
            -0.5 * (factor.ln_determinant()
                + observations.dot(&factor.solve(&observations))
                + ln_variances.norm_squared())
        };
        let point = |index: usize| {
            DVector::from_fn(3, |axis, _| 0.25 * (index / 17_usize.pow(axis as u32) % 17) as f64 - 2.5)
        };
        let scored = (0..17 * 17 * 17).map(point).map(|point| (ln_posterior(&point), point));
        let (highest, best) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();

        let mut ln_variances = DVector::repeat(3, 2.0);
        for _ in 0..8 {
            ln_variances += Solution::new(&components, &ln_variances, &prior(3, 1.0), &observations, &noise)
                .unwrap()
                .step();
        }
        assert!((&ln_variances - &best).amax() < 0.2, "{ln_variances} against {best}");
        assert!(ln_posterior(&ln_variances) > highest - 1e-3);
    }

    #[test]
    fn a_field_beside_a_rare_offset_has_the_posterior_of_plain_enumeration() {
        // Two observations of one number of variance 1. The offset enters the first alone.
        let component = Component { rows: 0..2, correlation: vec![1.0; 3], loadings: vec![Vector2::x(); 2] };
        let observations = DVector::from_vec(vec![2.0, 0.3]);
        let noise = DVector::from_vec(vec![0.1, 0.4]);
        let mut solution =
            Solution::new(&[component], &DVector::zeros(1), &prior(1, 1e12), &observations, &noise).unwrap();
        assert!(
            (solution.fields[0][0].x - (2.0 / 0.1 + 0.3 / 0.4) / (1.0 + 1.0 / 0.1 + 1.0 / 0.4)).abs() < 1e-12
        );
        let offset = solution.allow_for_rare(&DVector::from_vec(vec![1.0, 0.0]), 0.1, 0.64);
        let mean = solution.weights().sum();
        let variance =
            1.0 - solution.explained(DMatrix::repeat(2, 1, 1.0), &DMatrix::repeat(1, 1, mean))(0, 0);

        let gauss = |x: f64, variance: f64| {
            (-0.5 * x * x / variance).exp() / (std::f64::consts::TAU * variance).sqrt()
        };
        let grid = || (-300..=300).map(|step| 0.02 * f64::from(step));
        let offsets: Vec<_> =
            grid().map(|offset| (0.1 * 0.02 * gauss(offset, 0.64), offset)).chain([(0.9, 0.0)]).collect();
        let mut sums = nalgebra::Vector4::zeros();
        for (value, &(share, offset)) in
            grid().flat_map(|value| offsets.iter().map(move |offset| (value, offset)))
        {
            let weight =
                share * gauss(value, 1.0) * gauss(2.0 - value - offset, 0.1) * gauss(0.3 - value, 0.4);
            sums += weight * nalgebra::Vector4::new(1.0, offset, value, value * value);
        }
        let [_, plain_offset, plain_mean, plain_square] = (sums / sums.x).into();
        assert!((offset - plain_offset).abs() < 1e-6 && (mean - plain_mean).abs() < 1e-6);
        assert!((variance - plain_square + plain_mean * plain_mean).abs() < 1e-6);
    }

    #[test]
    fn the_inverse_by_halves_is_the_inverse() {
        for size in [0, 1, 12, 13, 75] {
            let matrix = DMatrix::from_fn(size, size, |a, b| {
                200.0 + (-0.1 * a.abs_diff(b) as f64).exp() + 0.01 * f64::from(a == b)
            });
            let mut inverse = matrix.clone();
            invert(inverse.as_view_mut()).unwrap();
            let error = inverse * &matrix - DMatrix::identity(size, size);
            assert!(error.norm() < 1e-6, "{size}");
        }
        assert!(invert(DMatrix::repeat(30, 30, -1.0).as_view_mut()).is_none());
    }
}
