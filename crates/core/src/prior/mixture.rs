//! A Gaussian mixture over reflectivity and shape features, fitted by expectation-maximisation.

use nalgebra::{SMatrix, SVector};

use super::shape::FEATURES;

/// dBZ, then the features.
pub(super) const SIZE: usize = FEATURES + 1;
pub(super) type Point = SVector<f64, SIZE>;
pub(super) type Square = SMatrix<f64, SIZE, SIZE>;

const ROUNDS: usize = 40;
/// Each covariance is drawn towards that of all the data, as if by this many records.
const SHRINKAGE: f64 = 15.0;

/// One Gaussian.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Component {
    pub weight: f64,
    pub mean: Point,
    /// The lower Cholesky factor of the covariance. Its first column is the regression on reflectivity.
    pub factor: Square,
}

impl Component {
    /// Scales the scatter of the shapes at one reflectivity by `factor`.
    pub fn scale_scatter(&mut self, factor: f64) {
        self.factor.columns_mut(1, FEATURES).scale_mut(factor);
    }

    /// The standard normal deviates that give `point`.
    pub fn whiten(&self, point: &Point) -> Point {
        self.factor.solve_lower_triangular_unchecked(&(point - self.mean))
    }

    /// ln of the weight times the density at the mean, up to a constant that all components share.
    pub fn ln_peak(&self) -> f64 {
        self.weight.ln() - self.factor.diagonal().product().ln()
    }
}

/// Weighted sums over points.
#[derive(Clone, Default)]
struct Sums {
    weight: f64,
    first: Point,
    second: Square,
}

impl Sums {
    fn add(&mut self, point: &Point, weight: f64) {
        self.weight += weight;
        self.first += point * weight;
        self.second.ger(weight, point, point, 1.0);
    }

    fn mean(&self) -> Point {
        self.first / self.weight
    }

    fn covariance(&self) -> Square {
        self.second / self.weight - self.mean() * self.mean().transpose()
    }
}

/// Fits `count` Gaussians to weighted points that are worth `independent` independent records.
/// The start is fixed, so the same points give the same mixture.
pub(super) fn fit(points: &[(Point, f64)], count: usize, independent: f64) -> Vec<Component> {
    let mut all = Sums::default();
    points.iter().for_each(|(point, weight)| all.add(point, *weight));
    let overall = all.covariance() + Square::from_diagonal_element(1e-3);
    let conclude = |sums: &Sums| {
        let weight = sums.weight / all.weight;
        let pull = SHRINKAGE / (SHRINKAGE + weight * independent);
        let factor = (sums.covariance() * (1.0 - pull) + overall * pull).cholesky()?.unpack();
        (weight > 1e-3).then(|| Component { weight, mean: sums.mean(), factor })
    };

    // The start: equal slices by median diameter.
    let mut order: Vec<_> = points.iter().collect();
    order.sort_by(|a, b| a.0[1].total_cmp(&b.0[1]));
    let (mut sums, mut passed) = (vec![Sums::default(); count], 0.0);
    for (point, weight) in order {
        sums[((passed / all.weight * count as f64) as usize).min(count - 1)].add(point, *weight);
        passed += weight;
    }
    let mut components: Vec<_> = sums.iter().filter_map(conclude).collect();

    for _ in 0..ROUNDS {
        let peaks: Vec<f64> = components.iter().map(Component::ln_peak).collect();
        let (mut sums, mut shares) = (vec![Sums::default(); components.len()], peaks.clone());
        for (point, weight) in points {
            for ((share, component), peak) in shares.iter_mut().zip(&components).zip(&peaks) {
                *share = peak - 0.5 * component.whiten(point).norm_squared();
            }
            let highest = shares.iter().copied().fold(f64::MIN, f64::max);
            shares.iter_mut().for_each(|share| *share = (*share - highest).exp());
            let total: f64 = shares.iter().sum();
            for (sums, share) in sums.iter_mut().zip(&shares).filter(|(_, share)| **share > 1e-4) {
                sums.add(point, weight * share / total);
            }
        }
        components = sums.iter().filter_map(conclude).collect();
    }
    components
}
