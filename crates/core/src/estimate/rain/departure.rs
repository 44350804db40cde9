//! A shape's departure from the climate, and what a spectrum says of it (theory.md, equation 4).
//!
//! A departure is a vector of size and breadth, each in units of the climate's own scatter.

use nalgebra::{Matrix2, Vector2};

use super::climate::{Centre, Climate};
use crate::estimate::student;
use crate::simd::{Simd, f32x16};

/// What is known of a departure.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Departure {
    pub mean: Vector2<f64>,
    pub covariance: Matrix2<f64>,
}

impl Departure {
    /// Where nothing is known of the day. It is wide enough for rain of every kind, which lies up to five deviations out.
    pub const UNKNOWN: Self =
        Self { mean: Vector2::new(0.0, 0.0), covariance: Matrix2::new(12.0, 0.0, 0.0, 12.0) };

    /// The prior of the shape of a gate of `dbz`: Student's t with this mean and covariance.
    pub fn at(self, climate: &Climate, dbz: f64) -> ShapePrior {
        let units = Matrix2::from_diagonal(&climate.scatter);
        let scales = (units * self.covariance * units).cast::<f32>() * student::SHAPE_SCALE_PER_VARIANCE;
        let size_per_breadth = scales.m12 / scales.m22;
        ShapePrior {
            centre: climate.shape(dbz, self.mean),
            size_scale: scales.m11.sqrt(),
            size_per_breadth,
            inverse_size_scale: (scales.m11 - size_per_breadth * scales.m12).sqrt().recip(),
            inverse_breadth_scale: scales.m22.sqrt().recip(),
        }
    }
}

/// The prior of one gate's shape.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ShapePrior {
    pub centre: Centre,
    /// The scale of size, whatever the breadth.
    pub size_scale: f32,
    size_per_breadth: f32,
    /// Of size at a given breadth.
    inverse_size_scale: f32,
    inverse_breadth_scale: f32,
}

impl ShapePrior {
    /// The density at some shapes, 1 at the centre.
    #[inline(always)]
    pub fn density<S: Simd>(&self, size: f32x16<S>, breadth: f32x16<S>) -> f32x16<S> {
        let breadth = breadth - self.centre.breadth;
        let size = (size - self.centre.size - breadth * self.size_per_breadth) * self.inverse_size_scale;
        let breadth = breadth * self.inverse_breadth_scale;
        student::of_shape(size * size, breadth * breadth)
    }
}

/// The logarithm of a spectrum's likelihood as a parabola in the shape (theory.md, equation 13). Its slope and
/// curvature are those by the departure.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ShapeEvidence {
    /// The shape about which it holds.
    pub centre: Centre,
    pub slope: Vector2<f32>,
    pub curvature: Matrix2<f32>,
}
