//! A drop-size distribution as a few numbers: the quantiles of its reflectivity over diameter.
//!
//! Quantiles describe any shape, gamma or not, are untroubled by empty size classes, and resolve
//! best what the radar sees best.

use std::sync::LazyLock;

use super::grid::{DIAMETERS, Drops, LN_EDGES};
use crate::physics::DropSpectra;
use crate::statistics::interpolate;

/// The quantiles are taken at these standard normal deviates.
const DEVIATES: [f64; FEATURES] = [-3.9, -3.3, -2.7, -2.1, -1.55, -1.0, -0.5, 0.0, 0.5, 1.0, 1.6, 2.4];
const MEDIAN: usize = 7;
/// The quantiles at 6 and 95 %, between which a spectrum stands well out of the noise.
const SMALL_DROPS: usize = 4;
const LARGE_DROPS: usize = 10;
/// ln of the median diameter in mm, then the logarithm of each step in ln D from quantile to quantile.
pub(crate) const FEATURES: usize = 12;
/// A shape holds no drops beyond this deviate: three millionths of its reflectivity.
const LAST_DEVIATE: f64 = 4.5;

/// Steps in a unit of the deviate at which the distribution is tabulated. Cubics between them err by under 1e-7 of a tail.
const STEPS_PER_DEVIATE: f64 = 64.0;

/// The standard normal distribution function.
fn normal_share(deviate: f64) -> f64 {
    0.5 * libm::erfc(-deviate / std::f64::consts::SQRT_2)
}

/// The same from a table, and 0 or 1 beyond the [`LAST_DEVIATE`]. A dictionary needs half a million of them.
fn tabulated_share(deviate: f64) -> f64 {
    /// At each step the share, and its slope per step.
    static TABLE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
        let steps = 0..=(2.0 * LAST_DEVIATE * STEPS_PER_DEVIATE) as u32 + 1;
        let density = |deviate: f64| (-0.5 * deviate * deviate).exp() / std::f64::consts::TAU.sqrt();
        let deviates = steps.map(|step| f64::from(step) / STEPS_PER_DEVIATE - LAST_DEVIATE);
        deviates.map(|deviate| (normal_share(deviate), density(deviate) / STEPS_PER_DEVIATE)).collect()
    });
    if deviate.abs() > LAST_DEVIATE {
        return f64::from(deviate > 0.0);
    }
    let place = (deviate + LAST_DEVIATE) * STEPS_PER_DEVIATE;
    let step = place as usize;
    let (below, slope_below) = TABLE[step];
    let (above, slope_above) = TABLE[step + 1];
    // Hermite's cubic.
    let t = place - step as f64;
    let rise = above - below;
    below + t * rise + t * (1.0 - t) * ((1.0 - t) * (slope_below - rise) - t * (slope_above - rise))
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

/// ln D in mm at each of the [`DEVIATES`].
#[derive(Debug, Clone, Copy)]
pub(crate) struct Quantiles([f64; FEATURES]);

impl Quantiles {
    pub fn of(features: &[f64; FEATURES]) -> Self {
        let mut quantiles = [0.0; FEATURES];
        for index in 1..FEATURES {
            quantiles[index] = quantiles[index - 1] + features[index].exp();
        }
        Self(quantiles.map(|quantile| quantile - quantiles[MEDIAN] + features[0]))
    }

    /// Those of `drops`.
    pub fn of_drops(drops: &Drops) -> Self {
        let total = drops.moment::<6>();
        let mut shares_below = vec![0.0];
        for (node, number) in drops.0.iter().enumerate() {
            shares_below.push(shares_below[node] + number * DIAMETERS[node].powi(6) / total);
        }
        Self(DEVIATES.map(|deviate| interpolate(&shares_below, &*LN_EDGES, normal_share(deviate))))
    }

    /// The form that lies this `share` of the way to the `other`.
    pub fn blend(self, other: Self, share: f64) -> Self {
        Self(std::array::from_fn(|index| self.0[index] + share * (other.0[index] - self.0[index])))
    }

    /// How far the form reaches towards small drops, over how far it reaches towards large ones.
    pub fn skew(&self) -> f64 {
        (self.0[MEDIAN] - self.0[SMALL_DROPS]) / (self.0[LARGE_DROPS] - self.0[MEDIAN])
    }

    /// The same form, `stretch` times as wide in ln D and then moved along it by `shift`.
    pub fn rescaled(self, stretch: f64, shift: f64) -> Self {
        let median = self.0[MEDIAN];
        Self(self.0.map(|quantile| median + stretch * (quantile - median) + shift))
    }

    /// The drops on the grid, with a Rayleigh reflectivity of 1 but for those too large for it.
    pub fn drops(&self) -> Drops {
        let mut upper = 1;
        let shares_below = LN_EDGES.map(|ln_diameter| {
            while upper < FEATURES - 1 && self.0[upper] < ln_diameter {
                upper += 1;
            }
            let slope = (DEVIATES[upper] - DEVIATES[upper - 1]) / (self.0[upper] - self.0[upper - 1]);
            tabulated_share(DEVIATES[upper] + slope * (ln_diameter - self.0[upper]))
        });
        Drops(std::array::from_fn(|node| {
            (shares_below[node + 1] - shares_below[node]) / DIAMETERS[node].powi(6)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_holds_both_tails_of_the_error_function() {
        for deviate in (-4500..=4500).map(|step| 1e-3 * f64::from(step)) {
            let error = tabulated_share(deviate) - normal_share(deviate);
            assert!(error.abs() < 1e-7 * normal_share(-deviate.abs()), "{deviate}");
        }
        assert_eq!([-4.6, 4.6].map(tabulated_share), [0.0, 1.0]);
    }
}
