//! What one spectrum says of the shape, as a parabola that can be summed with its neighbours' (theory.md, equation 13).

use nalgebra::{Matrix2, Vector2};

use super::weights::WeightedBlock;
use crate::estimate::rain::departure::ShapeEvidence;
use crate::estimate::rain::{BLOCK, Centre, Dictionary};
use crate::simd::{self, f32x8, load, store, vectorised};

/// The variance in departure of the Gaussian over which the parabola holds: enough to span the likelihood's flanks.
const REACH_VARIANCE: f32 = 2.0;
/// The variance of a departure that the dictionary's shapes lie too far apart to resolve.
const UNRESOLVED: f32 = 0.01;

/// The parabola that moves and narrows a Gaussian as the likelihoods of `blocks` do. That Gaussian
/// lies about the posterior's mean, so that the parabola holds where the rain is.
pub(super) fn of(dictionary: &Dictionary, blocks: &[WeightedBlock]) -> ShapeEvidence {
    let units = dictionary.climate.scatter.cast::<f32>();
    let mut sums = Vector2::zeros();
    let mut total = 0.0;
    for WeightedBlock { block, weight, .. } in blocks {
        let shapes = &dictionary.blocks[*block];
        for (lane, &weight) in weight.iter().enumerate() {
            sums += weight * Vector2::new(shapes.size[lane], shapes.breadth[lane]);
            total += weight;
        }
    }
    let origin = sums / total;

    // The Gaussian's own moments are summed too, since the dictionary has edges.
    let mut before = Moments::default();
    let mut after = Moments::default();
    vectorised!(simd => for WeightedBlock { block, likelihood, .. } in blocks {
        let shapes = &dictionary.blocks[*block];
        let size = shapes.size.map(|size| (size - origin.x) / units.x);
        let breadth = shapes.breadth.map(|breadth| (breadth - origin.y) / units.y);
        let mut density: [f32; BLOCK] = std::array::from_fn(|lane| -0.5 / REACH_VARIANCE * (size[lane].powi(2) + breadth[lane].powi(2)));
        for at in [0, 8] {
            store(simd::exp(simd, load::<_, f32x8<_>>(simd, &density, at)), &mut density, at);
        }
        for lane in 0..BLOCK {
            before.add(lane, density[lane], size[lane], breadth[lane]);
            after.add(lane, density[lane] * likelihood[lane], size[lane], breadth[lane]);
        }
    });
    let (prior_mean, prior_precision) = before.mean_and_precision();
    let (mean, precision) = after.mean_and_precision();
    let centre = origin + units.component_mul(&mean);
    ShapeEvidence {
        centre: Centre { size: centre.x, breadth: centre.y },
        slope: prior_precision * (mean - prior_mean),
        curvature: precision - prior_precision,
    }
}

/// Weighted sums of 1, size, breadth, size^2, size times breadth and breadth^2, lane by lane.
#[derive(Default)]
struct Moments([[f32; BLOCK]; 6]);

impl Moments {
    #[inline(always)]
    fn add(&mut self, lane: usize, weight: f32, size: f32, breadth: f32) {
        let terms = [1.0, size, breadth, size * size, size * breadth, breadth * breadth];
        self.0.iter_mut().zip(terms).for_each(|(sums, term)| sums[lane] += weight * term);
    }

    fn mean_and_precision(&self) -> (Vector2<f32>, Matrix2<f32>) {
        let [total, size, breadth, size_square, product, breadth_square] =
            self.0.map(|sums| sums.iter().sum::<f32>());
        let mean = Vector2::new(size, breadth) / total;
        let covariance =
            Matrix2::new(size_square, product, product, breadth_square) / total - mean * mean.transpose();
        (mean, (covariance + Matrix2::identity() * UNRESOLVED).try_inverse().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gaussian_likelihood_gives_its_own_parabola() {
        let dictionary = Dictionary::of_spheres();
        let peak = Vector2::new(0.8, 0.7);
        let curvature = Matrix2::new(0.6, 0.3, 0.3, 1.5);
        let offset = |shape: Centre| dictionary.climate.departure(25.0, shape) - peak;
        let block = |(block, shapes): (usize, &crate::estimate::rain::Block)| {
            let offsets =
                |lane: usize| offset(Centre { size: shapes.size[lane], breadth: shapes.breadth[lane] });
            let likelihood = std::array::from_fn(|lane| {
                (-0.5 * offsets(lane).dot(&(curvature * offsets(lane)))).exp() as f32
            });
            // Under a prior that leans to small drops.
            let weight = std::array::from_fn(|lane| likelihood[lane] * (-0.5 * offsets(lane).x).exp() as f32);
            WeightedBlock { block, likelihood, weight, ..WeightedBlock::default() }
        };
        let evidence = of(&dictionary, &dictionary.blocks.iter().enumerate().map(block).collect::<Vec<_>>());
        assert!((evidence.curvature.cast() - curvature).amax() < 0.12, "{}", evidence.curvature);
        assert!(
            (evidence.slope.cast() + curvature * offset(evidence.centre)).amax() < 0.06,
            "{}",
            evidence.slope
        );
    }
}
