//! Rain drawn from a prior, always the same.

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use super::Prior;
use super::mixture::Point;
use super::shape::Quantiles;

/// One rain of the climate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Draw {
    /// The Rayleigh reflectivity, dBZ.
    pub reflectivity: f64,
    pub quantiles: Quantiles,
}

impl Prior {
    /// `count` rains, each Gaussian of the mixture giving its share of them.
    pub(crate) fn draw(&self, count: usize) -> Vec<Draw> {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let mut draws = Vec::with_capacity(count);
        let mut share_so_far = 0.0;
        for component in &self.components {
            share_so_far += component.weight;
            while (draws.len() as f64) < share_so_far * count as f64 {
                let deviates = Point::from_fn(|_, _| random.sample(StandardNormal));
                let point = component.mean + component.factor * deviates;
                let features = std::array::from_fn(|feature| point[feature + 1]);
                draws.push(Draw { reflectivity: point[0], quantiles: Quantiles::of(&features) });
            }
        }
        draws
    }
}
