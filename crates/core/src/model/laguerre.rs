//! The generalised Gauss-Laguerre rule, with which the paper integrates the fall kernel.
//!
//! The retrieval does not use it, since it fails at long lags; `splitrain study decay` shows by how much.

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::physics::fall_speed;
use crate::{Error, Result};

/// Nodes and weights for means under the gamma density y^alpha exp(-y) / Gamma(alpha + 1).
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GaussLaguerre {
    /// Increasing.
    pub nodes: Vec<f64>,
    /// They sum to 1.
    pub weights: Vec<f64>,
}

impl GaussLaguerre {
    /// Beyond this order the polynomials overflow at the last nodes.
    pub const MAX_ORDER: usize = 256;

    /// The rule with `order` nodes, exact for polynomials of degree below twice that.
    pub fn new(order: usize, alpha: f64) -> Result<Self> {
        if !((1..=Self::MAX_ORDER).contains(&order) && alpha > -1.0 && alpha <= 200.0) {
            return Err(Error::Settings(format!(
                "a Gauss-Laguerre rule needs 1 to {} nodes and an exponent above -1 and up to 200, not {order} and {alpha}",
                Self::MAX_ORDER
            )));
        }
        // The three-term recurrence of the orthonormal polynomials, whose matrix has the nodes as eigenvalues.
        let diagonal = |k: usize| 2.0 * k as f64 + alpha + 1.0;
        let beside = |k: usize| (k as f64 * (k as f64 + alpha)).sqrt();
        let jacobi = DMatrix::from_fn(order, order, |row, column| match row.abs_diff(column) {
            0 => diagonal(row),
            1 => beside(row.max(column)),
            _ => 0.0,
        });
        let mut nodes: Vec<f64> = jacobi.symmetric_eigenvalues().iter().copied().collect();
        nodes.sort_by(f64::total_cmp);
        // Christoffel's sum keeps the tiny weights of the tail, which eigenvectors would lose to rounding.
        let weight = |node: &f64| {
            let mut previous = 0.0;
            let mut current = 1.0_f64;
            let mut sum = 0.0;
            for k in 0..order {
                sum += current * current;
                (previous, current) =
                    (current, ((node - diagonal(k)) * current - beside(k) * previous) / beside(k + 1));
            }
            1.0 / sum
        };
        Ok(Self { weights: nodes.iter().map(weight).collect(), nodes })
    }

    /// The paper's G(q) for drops of slope `lambda` per mm, by a rule with alpha = eta + 6.
    /// `phase` is zeta q sin(elevation), in radians per m/s.
    pub fn fall_kernel(&self, lambda: f64, phase: f64) -> Complex64 {
        let term =
            |(node, weight): (&f64, &f64)| Complex64::from_polar(*weight, phase * fall_speed(node / lambda));
        self.nodes.iter().zip(&self.weights).map(term).sum()
    }
}
