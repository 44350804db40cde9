//! The one VAD fit: radial winds against what each parameter of the wind adds to them, with little weight on outliers.

use nalgebra::{SMatrix, SVector};

use crate::statistics::{SD_PER_MAD, median};

/// The standard deviation of a wind that the beams do not show, m/s.
pub(super) const ANY_WIND: f64 = 15.0;
/// A few gates do not show how they scatter, so one more patch with this scatter in m/s is counted.
const USUAL_SCATTER: f64 = 0.7;
/// A wind this many robust standard deviations from the fit has half the weight. Fitting this often settles them.
const OUTLIER: f64 = 2.5;
const ROUNDS: usize = 6;
/// The least robust standard deviation, m/s.
const LEAST_SCATTER: f64 = 0.05;

/// Radial winds, and what is known beforehand of the `N` parameters that explain them.
pub(super) struct Regression<'a, const N: usize> {
    /// What a unit of each parameter adds to each wind.
    pub designs: &'a [SVector<f64, N>],
    pub winds: &'a [f64],
    /// The number of independent gusts among them.
    pub patches: f64,
    /// The parameters' standard deviations about zero.
    pub prior_sds: SVector<f64, N>,
}

pub(super) struct Fit<const N: usize> {
    pub parameters: SVector<f64, N>,
    pub covariance: SMatrix<f64, N, N>,
    /// Of the winds about the fit, m/s, and its square with the usual scatter counted in.
    pub robust_sd: f64,
    pub scatter: f64,
}

impl<const N: usize> Regression<'_, N> {
    /// Fits from `start`. `fold` takes a residual to its nearest alias, where that is not known yet.
    pub fn fit(&self, start: SVector<f64, N>, fold: impl Fn(f64) -> f64) -> Option<Fit<N>> {
        let prior = self.prior_sds.map(|sd| sd.powi(-2));
        let mut parameters = start;
        let mut fit = None;
        for _ in 0..ROUNDS {
            let residual = |(design, wind): (&SVector<f64, N>, &f64)| fold(wind - design.dot(&parameters));
            let residuals: Vec<f64> = self.designs.iter().zip(self.winds).map(residual).collect();
            let robust_sd = SD_PER_MAD * median(residuals.iter().map(|residual| residual.abs()))?;
            let robust_sd = robust_sd.max(LEAST_SCATTER);
            let scatter = ((self.patches - 1.0) * robust_sd.powi(2) + USUAL_SCATTER.powi(2)) / self.patches;
            let weight = |residual: &f64| 1.0 / (1.0 + (residual / (OUTLIER * robust_sd)).powi(2));
            let precision = self.patches / (residuals.iter().map(weight).sum::<f64>() * scatter);
            let mut information = SMatrix::from_diagonal(&prior);
            let mut slope = -prior.component_mul(&parameters);
            for (design, residual) in self.designs.iter().zip(&residuals) {
                let weighted = design * (weight(residual) * precision);
                information += weighted * design.transpose();
                slope += weighted * *residual;
            }
            let covariance = information.cholesky()?.inverse();
            parameters += covariance * slope;
            fit = Some(Fit { parameters, covariance, robust_sd, scatter });
        }
        fit
    }
}
