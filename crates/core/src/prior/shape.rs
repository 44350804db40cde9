//! A drop-size distribution as a few numbers: the quantiles of its reflectivity over diameter.
//!
//! Quantiles describe any shape, gamma or not, are untroubled by empty size classes, and resolve
//! best what the radar sees best.

use crate::physics::DropSpectra;

/// The quantiles are taken at these standard normal deviates.
const DEVIATES: [f64; FEATURES] = [-3.9, -3.3, -2.7, -2.1, -1.55, -1.0, -0.5, 0.0, 0.5, 1.0, 1.6, 2.4];
const MEDIAN: usize = 7;
/// ln of the median diameter in mm, then the logarithm of each step in ln D from quantile to quantile.
pub(crate) const FEATURES: usize = 12;
/// Diameters are held between these, mm: the sizes that disdrometers count as rain.
const DIAMETERS: (f64, f64) = (0.2, 8.0);
/// Equal steps of the deviate into which a shape is cut.
pub(crate) const POINTS: usize = 80;

/// The standard normal distribution function.
pub(crate) fn normal_share(deviate: f64) -> f64 {
    0.5 * libm::erfc(-deviate / std::f64::consts::SQRT_2)
}

/// The reflectivity in dBZ and the features of one `row` of `table`; `None` if it holds no drops.
pub(crate) fn describe(table: &DropSpectra, row: &[f64]) -> Option<(f64, [f64; FEATURES])> {
    // N is constant within a class, so the reflectivity below D grows there as D^7.
    let classes = row.iter().zip(&table.centres).zip(&table.widths).filter(|((n, _), _)| **n > 0.0);
    let spans: Vec<_> =
        classes.map(|((n, d), w)| (n / 7.0, (d - 0.5 * w).max(0.0).powi(7), (d + 0.5 * w).powi(7))).collect();
    let total: f64 = spans.iter().map(|(density, low, high)| density * (high - low)).sum();
    let ln_quantile = |deviate: f64| {
        let mut missing = total * normal_share(deviate);
        for (density, low, high) in &spans {
            if missing <= density * (high - low) {
                return (low + missing / density).ln() / 7.0;
            }
            missing -= density * (high - low);
        }
        f64::NAN
    };
    let quantiles = DEVIATES.map(ln_quantile);
    let feature = |index: usize| match index {
        0 => quantiles[MEDIAN],
        _ => (quantiles[index] - quantiles[index - 1]).max(1e-3).ln(),
    };
    (total > 0.0 && quantiles.iter().all(|q| q.is_finite()))
        .then(|| (10.0 * total.log10(), std::array::from_fn(feature)))
}

/// The shape with these `features` as diameters in mm, each with its share of the Rayleigh reflectivity.
pub(crate) fn expand(features: &[f64; FEATURES]) -> [(f64, f64); POINTS] {
    let mut quantiles = [0.0; FEATURES];
    for index in 1..FEATURES {
        quantiles[index] = quantiles[index - 1] + features[index].exp();
    }
    let (first, last) = (-4.5, 3.4);
    let step = (last - first) / POINTS as f64;
    let mut points = std::array::from_fn(|point| {
        let deviate = first + step * (point as f64 + 0.5);
        let upper = DEVIATES.partition_point(|&knot| knot < deviate).clamp(1, FEATURES - 1);
        let along = (deviate - DEVIATES[upper]) / (DEVIATES[upper] - DEVIATES[upper - 1]);
        let ln_diameter = quantiles[upper] + along * (quantiles[upper] - quantiles[upper - 1]);
        let diameter = (ln_diameter - quantiles[MEDIAN] + features[0]).exp().clamp(DIAMETERS.0, DIAMETERS.1);
        (diameter, (-0.5 * deviate * deviate).exp())
    });
    let total: f64 = points.iter().map(|(_, share)| share).sum();
    points.iter_mut().for_each(|(_, share)| *share /= total);
    points
}
