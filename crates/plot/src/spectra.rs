//! What every picture of N(D) shares, so that a radar's and a disdrometer's can be compared by eye.

use crate::toolkit::{Axis, ColourMap, ColourScale};

/// The ends of a scale of N(D) in m^-3 mm^-1: from one drop a minute on a disdrometer to dense drizzle.
pub(crate) const CONCENTRATIONS: (f64, f64) = (0.1, 1e5);

pub(crate) fn concentration_axis() -> Axis {
    Axis::log("N(D) (m^{−3} mm^{−1})").limits(CONCENTRATIONS.0, CONCENTRATIONS.1)
}

pub(crate) fn concentration_scale() -> ColourScale {
    ColourScale::new(ColourMap::Viridis, concentration_axis())
}

/// `concentration`, or a blank where it is below the scale.
pub(crate) fn visible(concentration: f64) -> f64 {
    if concentration >= CONCENTRATIONS.0 { concentration } else { f64::NAN }
}

/// From 0 to the whole mm above the largest class in which one of `rows` is visible.
pub(crate) fn diameter_axis<'a>(upper_bounds: &[f64], rows: impl Iterator<Item = &'a [f64]>) -> Axis {
    let largest = rows.filter_map(|row| row.iter().rposition(|&value| visible(value).is_finite())).max();
    Axis::linear("Diameter (mm)")
        .limits(0.0, largest.map_or(0.0, |class| upper_bounds[class]).max(3.0).ceil())
}

/// The mean of each class over the `rows` that have values; NaN if none has.
pub(crate) fn mean_spectrum<T: Copy + Into<f64>>(
    classes: usize,
    rows: impl Iterator<Item = impl AsRef<[T]>>,
) -> Vec<f64> {
    let mut sums = vec![0.0; classes];
    let mut count = 0.0;
    for row in rows.filter(|row| row.as_ref().iter().any(|&value| value.into().is_finite())) {
        sums.iter_mut().zip(row.as_ref()).for_each(|(sum, &value)| *sum += value.into());
        count += 1.0;
    }
    sums.into_iter().map(|sum| sum / count).collect()
}
