//! Order statistics, and interpolation.

/// The standard deviation of a Gaussian over its median absolute deviation.
pub(crate) const SD_PER_MAD: f64 = 1.48;

/// The value below which `share` of `values` lie, or `None` if there are none. Reorders them.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    let rank = ((values.len() as f64 * share) as usize).min(values.len().checked_sub(1)?);
    Some(*values.select_nth_unstable_by(rank, f64::total_cmp).1)
}

/// The median, or `None` for no values. Of an even number it is the upper of the middle two, and so
/// always a value that occurs.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(&mut values.into_iter().collect::<Vec<_>>(), 0.5)
}

/// The value at `wanted` of the straight lines through (`knots`, `values`), which stay level beyond their ends.
pub(crate) fn interpolate(knots: &[f64], values: &[f64], wanted: f64) -> f64 {
    let upper = knots.partition_point(|&knot| knot < wanted).clamp(1, knots.len() - 1);
    let share = ((wanted - knots[upper - 1]) / (knots[upper] - knots[upper - 1])).clamp(0.0, 1.0);
    values[upper - 1] + share * (values[upper] - values[upper - 1])
}
