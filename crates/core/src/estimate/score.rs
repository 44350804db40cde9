//! A log-likelihood near a point, and the linear algebra that the gamma fit and its bounds share.

use nalgebra::{Matrix5, Vector5};

use crate::model::{Graded, Lags, Population};

/// Over the [`Parameters`].
pub(crate) type Vector = Vector5<f64>;
pub(crate) type Matrix = Matrix5<f64>;

/// With N0 known, the tie between power and shape is given this many times the information on the power.
const TIE: f64 = 1e6;
/// This much information, and this share of what there is, is added to every parameter.
const LEAST_INFORMATION: f64 = 1e-9;
const ROUNDING: f64 = 1e-14;

/// One number for each parameter of the gamma fit: a step, or the slope of some quantity.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Parameters {
    pub ln_power: f64,
    /// Mean Doppler, m/s.
    pub velocity: f64,
    /// Doppler variance, m^2/s^2.
    pub variance: f64,
    /// The coordinates of a [`Shape`](crate::model::Shape).
    pub spread: f64,
    pub size: f64,
}

impl Parameters {
    pub const ZERO: Self = Self { ln_power: 0.0, velocity: 0.0, variance: 0.0, spread: 0.0, size: 0.0 };
    /// The slope of ln power.
    pub const LN_POWER: Self = Self { ln_power: 1.0, ..Self::ZERO };

    pub fn of(vector: &Vector) -> Self {
        let [ln_power, velocity, variance, spread, size] = (*vector).into();
        Self { ln_power, velocity, variance, spread, size }
    }

    pub fn vector(self) -> Vector {
        Vector::new(self.ln_power, self.velocity, self.variance, self.spread, self.size)
    }
}

/// A log-likelihood, its gradient and its Fisher information.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LocalLikelihood {
    pub value: f64,
    pub gradient: Vector,
    pub fisher: Matrix,
}

impl LocalLikelihood {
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
    fn score(&mut self, lags: &Lags) -> Option<LocalLikelihood>;
}

/// The gradient of a function of the shape alone.
pub(crate) fn by_shape(function: Graded) -> Vector {
    let [spread, size] = function.by;
    Parameters { spread, size, ..Parameters::ZERO }.vector()
}

/// The gradient of the wind's variance, which is what the drops leave of the Doppler variance at this beam `scale`.
pub(crate) fn wind_variance_slope(population: &Population, scale: f64) -> Vector {
    Parameters { variance: 1.0, ..Parameters::ZERO }.vector()
        - by_shape(population.speed_variance) * scale.powi(2)
}

/// The inverse of `information`. A direction without information gets a huge variance, not an infinite one.
///
/// With N0 known the power follows from the shape, which is imposed as a great deal of information
/// on their difference.
pub(crate) fn covariance(mut information: Matrix, population: &Population, n0_known: bool) -> Matrix {
    if n0_known {
        let tie = Parameters::LN_POWER.vector() - by_shape(population.ln_reflectivity);
        let on_power = Parameters::of(&information.diagonal()).ln_power;
        information += tie * (tie * TIE * on_power).transpose();
    }
    for index in 0..5 {
        information[(index, index)] += LEAST_INFORMATION + ROUNDING * information[(index, index)];
    }
    invert(information).unwrap_or_else(|| Matrix::from_diagonal_element(1.0 / LEAST_INFORMATION))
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
