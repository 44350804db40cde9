//! Shapes drawn from a prior, evenly and always the same.

use super::Prior;
use super::mixture::{Point, SIZE};
use super::shape::{FEATURES, normal_share};

/// Draws are spread over reflectivity as a Gaussian of this mean and standard deviation, dBZ. It is
/// wider than any climate, so that drizzle and downpours have shapes enough.
const COVERAGE: (f64, f64) = (30.0, 12.0);
/// The square roots of primes are independent irrationals, whose multiples fill a cube evenly.
const PRIMES: [f64; SIZE] = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0, 23.0, 29.0, 31.0, 37.0, 41.0];

/// One shape, and the reflectivities at which it occurs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Draw {
    pub features: [f64; FEATURES],
    /// The mean Rayleigh reflectivity of the draws of this shape, dBZ.
    pub reflectivity: f64,
    /// Its variance, dB^2.
    pub variance: f64,
}

impl Prior {
    /// Draw number `index` of `count`.
    ///
    /// Each draw comes from the prior at some reflectivity. It serves any other reflectivity with an
    /// importance weight, which by Bayes' rule is the density of that reflectivity given the shape.
    pub(crate) fn draw(&self, index: usize, count: usize) -> Draw {
        let uniform = |axis: usize| ((index + 1) as f64 * PRIMES[axis].sqrt()).fract();
        let dbz = COVERAGE.0 + COVERAGE.1 * deviate((index as f64 + 0.5) / count as f64);
        let density =
            |dbz: f64| self.components.iter().map(|c| c.reflectivity_density(dbz)).sum::<f64>().max(1e-300);
        let mut left = uniform(1) * density(dbz);
        let picked = self.components.iter().find(|component| {
            left -= component.reflectivity_density(dbz);
            left <= 0.0
        });
        let component = picked.unwrap_or(&self.components[0]);
        let deviates = Point::from_fn(|axis, _| match axis {
            0 => (dbz - component.mean[0]) / component.factor[(0, 0)],
            1 => deviate(uniform(0)),
            _ => deviate(uniform(axis)),
        });
        let point = component.mean + component.factor * deviates;

        // Moving the reflectivity moves each component's deviates along a straight line.
        let lines: Vec<_> = (self.components.iter())
            .map(|c| (c.ln_peak(), c.whiten(&point), c.whiten(&(c.mean + Point::ith(0, 1.0)))))
            .collect();
        let mut sums = [0.0; 3];
        for offset in (-12..=12).map(|step| 2.0 * f64::from(step)) {
            let joint: f64 = lines
                .iter()
                .map(|(peak, at, slope)| (peak - 0.5 * (at + slope * offset).norm_squared()).exp())
                .sum();
            let covered = (-0.5 * ((dbz + offset - COVERAGE.0) / COVERAGE.1).powi(2)).exp();
            let weight = joint / density(dbz + offset) * covered;
            sums = [sums[0] + weight, sums[1] + weight * offset, sums[2] + weight * offset * offset];
        }
        let (shift, square) =
            if sums[0].is_normal() { (sums[1] / sums[0], sums[2] / sums[0]) } else { (0.0, 0.0) };
        Draw {
            features: std::array::from_fn(|axis| point[axis + 1]),
            reflectivity: dbz + shift,
            variance: (square - shift * shift).max(1.0),
        }
    }

    /// How much more often the prior's climate has `dbz` than the draws do, up to a constant.
    pub(crate) fn climate_weight(&self, dbz: f64) -> f64 {
        let climate: f64 = self.components.iter().map(|component| component.reflectivity_density(dbz)).sum();
        climate / (-0.5 * ((dbz - COVERAGE.0) / COVERAGE.1).powi(2)).exp().max(0.01)
    }
}

/// The standard normal deviate below which `share` lies.
fn deviate(share: f64) -> f64 {
    let share = share.clamp(1e-4, 1.0 - 1e-4);
    // The distribution function bends away from its centre, so Newton's method from there cannot overshoot.
    (0..12).fold(0.0, |x: f64, _| {
        x + (share - normal_share(x)) * std::f64::consts::TAU.sqrt() * (0.5 * x * x).exp()
    })
}
