//! The ridge of the likelihood over gamma shape and slope: the paper's section IV.

use nalgebra::{DMatrix, Matrix2};

use super::Bounds;
use crate::model::{ForwardModel, State};
use crate::physics::Gamma;

/// A mean periodogram and what is known about it.
#[derive(Debug, Clone, Copy)]
pub struct Observation<'a> {
    /// How the gate is observed.
    pub model: &'a ForwardModel,
    /// In the units and the order of [`ForwardModel::spectrum`], noise included.
    pub periodogram: &'a [f64],
    /// The records that it is the mean of.
    pub records: f64,
    /// In the units of Z.
    pub noise: f64,
}

/// A point on the top of the ridge.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Crest {
    /// The drops there.
    pub drops: Gamma,
    /// Their log-likelihood, but for a constant.
    pub log_likelihood: f64,
}

impl Observation<'_> {
    /// The paper's log-likelihood, but for a constant.
    pub fn log_likelihood(&self, state: &State) -> f64 {
        let term = |(signal, seen): (f64, &f64)| (signal + self.noise).ln() + seen / (signal + self.noise);
        -self.records * self.model.spectrum(state).into_iter().zip(self.periodogram).map(term).sum::<f64>()
    }

    /// The best slope for shape `eta`, within the span of the grid `lambdas`, at the wind and N0 of `state`.
    pub fn crest(&self, state: &State, eta: f64, lambdas: &[f64]) -> Crest {
        climb(lambdas, |lambda| {
            let drops = Gamma { eta, lambda, ..state.drops };
            Crest { drops, log_likelihood: self.log_likelihood(&State { drops, ..*state }) }
        })
    }

    /// The highest point of the ridge within the spans of the two grids.
    pub fn summit(&self, state: &State, etas: &[f64], lambdas: &[f64]) -> Crest {
        climb(etas, |eta| self.crest(state, eta, lambdas))
    }
}

/// The maximum along one axis. The ridge is narrower than any grid that shows all of it, so the grid
/// only brackets the maximum, which is then narrowed down.
fn climb(grid: &[f64], at: impl Fn(f64) -> Crest) -> Crest {
    let height = |x: f64| at(x).log_likelihood;
    let coarse = grid.iter().enumerate().step_by(4).map(|(index, &x)| (index, height(x)));
    let Some((best, _)) = coarse.filter(|(_, height)| height.is_finite()).max_by(|a, b| a.1.total_cmp(&b.1))
    else {
        return at(f64::NAN);
    };
    let mut low = grid[best.saturating_sub(4)];
    let mut high = grid[(best + 4).min(grid.len() - 1)];
    for _ in 0..14 {
        let middle = 0.5 * (low + high);
        let step = 0.02 * (high - low);
        if height(middle - step) < height(middle + step) {
            low = middle - step;
        } else {
            high = middle + step;
        }
    }
    at(0.5 * (low + high))
}

/// What a Fisher matrix says about the ridge.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Curvature {
    /// Of the whole matrix, increasing.
    pub eigenvalues: Vec<f64>,
    /// Of its (eta, lambda) block, increasing.
    pub drop_eigenvalues: [f64; 2],
    /// d lambda / d eta along that block's weak eigenvector, 1/mm.
    pub ridge_slope: f64,
}

/// The curvature of the likelihood whose Fisher matrix `bounds` holds.
pub fn curvature(bounds: &Bounds) -> Curvature {
    let size = bounds.fisher.len();
    let fisher = DMatrix::from_fn(size, size, |row, column| bounds.fisher[row][column]);
    let mut eigenvalues: Vec<f64> = fisher.symmetric_eigenvalues().iter().copied().collect();
    eigenvalues.sort_by(f64::total_cmp);
    let block = Matrix2::from_fn(|row, column| fisher[(row + 2, column + 2)]);
    let gap = (0.5 * (block.m11 - block.m22)).hypot(block.m12);
    let weak = 0.5 * block.trace() - gap;
    Curvature {
        eigenvalues,
        drop_eigenvalues: [weak, weak + 2.0 * gap],
        ridge_slope: block.m12 / (weak - block.m22),
    }
}
