//! Student's t, whose heavy tails let one gate differ from all its neighbours when its spectrum says so.
//!
//! The degrees of freedom are odd, which makes each density a ratio of polynomials.

use crate::simd::{Simd, SimdBase, f32x16};

/// Degrees of freedom of a gate's size and breadth about the local rain's.
pub(crate) const SHAPE_FREEDOM: f32 = 5.0;
/// The square of the scale of that t, over its variance.
pub(crate) const SHAPE_SCALE_PER_VARIANCE: f32 = (SHAPE_FREEDOM - 2.0) / SHAPE_FREEDOM;
/// Degrees of freedom of a gate's wind about the mean wind.
pub(crate) const WIND_FREEDOM: f32 = 7.0;

/// The density of shapes at these squared deviates of size and breadth, 1 at the centre.
#[inline(always)]
pub(crate) fn of_shape<S: Simd>(size_square: f32x16<S>, breadth_square: f32x16<S>) -> f32x16<S> {
    let product = (size_square + SHAPE_FREEDOM) * (breadth_square + SHAPE_FREEDOM);
    let base = f32x16::splat(product.simd, SHAPE_FREEDOM.powi(2)) / product;
    base * base * base
}

/// The density of winds at these squared deviates, 1 at the centre.
#[inline(always)]
pub(crate) fn of_wind<S: Simd>(square: f32x16<S>) -> f32x16<S> {
    let base = credence_of_wind(square);
    (base * base) * (base * base)
}

/// The share of a Gaussian's pull that is left at those deviates.
#[inline(always)]
pub(crate) fn credence_of_wind<S: Simd>(square: f32x16<S>) -> f32x16<S> {
    f32x16::splat(square.simd, WIND_FREEDOM) / (square + WIND_FREEDOM)
}
