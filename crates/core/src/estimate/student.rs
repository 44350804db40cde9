//! Student's t, whose heavy tails let one gate differ from all its neighbours when its spectrum says so.
//!
//! The degrees of freedom are odd, which makes each density a ratio of polynomials.

/// Degrees of freedom of a gate's size and breadth about the local rain's.
pub(crate) const SHAPE_FREEDOM: f32 = 5.0;
/// The square of the scale of that t, over its variance.
pub(crate) const SHAPE_SCALE_PER_VARIANCE: f32 = (SHAPE_FREEDOM - 2.0) / SHAPE_FREEDOM;
/// Degrees of freedom of a gate's wind about the mean wind.
pub(crate) const WIND_FREEDOM: f32 = 7.0;

/// The density of a shape at these squared deviates of size and breadth, 1 at the centre.
#[inline(always)]
pub(crate) fn of_shape(size_square: f32, breadth_square: f32) -> f32 {
    let base = SHAPE_FREEDOM.powi(2) / ((SHAPE_FREEDOM + size_square) * (SHAPE_FREEDOM + breadth_square));
    base * base * base
}

/// The density of a wind at this squared deviate, 1 at the centre.
#[inline(always)]
pub(crate) fn of_wind(square: f32) -> f32 {
    let base = WIND_FREEDOM / (WIND_FREEDOM + square);
    (base * base) * (base * base)
}
