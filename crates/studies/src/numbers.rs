//! Small sums that the studies share.

use splitrain_core::Field;

/// The value of a field in one cell; NaN where the field is absent.
pub(crate) fn at(values: Option<&[f32]>, cell: usize) -> f64 {
    values.map_or(f64::NAN, |values| values[cell].into())
}

/// The field that holds the standard deviation of `field`.
pub(crate) fn sd_of(field: Field) -> Option<Field> {
    Field::from_name(&format!("{}_sd", field.name()))
}

/// The alias of `velocity` that is nearest to zero.
pub(crate) fn fold(velocity: f64, nyquist: f64) -> f64 {
    velocity - 2.0 * nyquist * (velocity / (2.0 * nyquist)).round()
}

/// `count` values from `low` to `high`.
pub(crate) fn grid(low: f64, high: f64, count: usize) -> Vec<f64> {
    (0..count).map(|k| low + (high - low) * k as f64 / (count - 1) as f64).collect()
}
