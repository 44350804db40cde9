//! A log-likelihood near a point, and the linear algebra that the gamma fit and its bounds share.

use nalgebra::{Matrix5, Vector5};

use crate::model::{Graded, Lags, Population};

/// Over ln power, mean Doppler, Doppler variance, spread and size.
pub(crate) type Vector = Vector5<f64>;
pub(crate) type Matrix = Matrix5<f64>;

/// A log-likelihood, its gradient and its Fisher information.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Score {
    pub value: f64,
    pub gradient: Vector,
    pub fisher: Matrix,
}

impl Score {
    /// What `step` adds to the value, were the likelihood quadratic.
    pub fn gain(&self, step: &Vector) -> f64 {
        self.gradient.dot(step) - 0.5 * step.dot(&(self.fisher * step))
    }
}

/// A likelihood of the autocorrelation.
pub(crate) trait Objective {
    /// Lags whose wind envelope lies this many e-folds down may be left out.
    const DEPTH: f64;

    /// The score at `lags`, which are taken as zero past their end; `None` where it is undefined.
    fn score(&mut self, lags: &Lags) -> Option<Score>;
}

/// The gradient of a function of the shape alone.
pub(crate) fn by_shape(function: Graded) -> Vector {
    Vector::new(0.0, 0.0, 0.0, function.by[0], function.by[1])
}

/// The inverse of `information`. A direction without information gets a huge variance, not an infinite one.
///
/// With N0 known the power follows from the shape, which is imposed as a millionfold information
/// on their difference.
pub(crate) fn covariance(mut information: Matrix, population: &Population, n0_known: bool) -> Matrix {
    if n0_known {
        let tie = Vector::ith(0, 1.0) - by_shape(population.ln_reflectivity);
        information += tie * (tie * 1e6 * information[(0, 0)]).transpose();
    }
    for index in 0..5 {
        information[(index, index)] += 1e-9 + 1e-14 * information[(index, index)];
    }
    invert(information).unwrap_or_else(|| Matrix::from_diagonal_element(1e9))
}

/// Gauss-Jordan elimination, which needs no pivoting for a positive definite matrix; `None` for any
/// other. It is written out because a fit inverts several, and this unrolls where a general routine does not.
fn invert(matrix: Matrix) -> Option<Matrix> {
    let mut rows: [[f64; 5]; 5] = matrix.into();
    for pivot in 0..5 {
        if rows[pivot][pivot].is_nan() || rows[pivot][pivot] <= 0.0 {
            return None;
        }
        let scale = 1.0 / std::mem::replace(&mut rows[pivot][pivot], 1.0);
        let scaled = rows[pivot].map(|value| value * scale);
        for row in &mut rows {
            let factor = std::mem::take(&mut row[pivot]);
            row.iter_mut().zip(scaled).for_each(|(value, part)| *value -= factor * part);
        }
        rows[pivot] = scaled;
    }
    Some(rows.into())
}
