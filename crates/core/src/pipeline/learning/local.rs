//! What a solved field says at the surveyed gates (theory.md, equations 18 and 19).

use nalgebra::{DMatrix, Matrix2, Vector2};
use rayon::prelude::*;

use super::cells::{Cell, Place};
use super::field::Field;
use super::terms::Term;
use crate::estimate::posterior::LocalRain;
use crate::estimate::rain::departure::Departure;
use crate::simd::vectorised;

/// The gusts within a cell have at least this share of the variance of the smallest that are resolved.
const UNRESOLVED_GUSTS: f64 = 0.5;
/// The roughness within a cell is pooled with the window's, which counts for this many gates: one cell's worth.
const POOLED_GATES: f64 = 6.0;

/// For one observation, what a unit of each term's correlation with it adds to that term's fields.
type Weights = [Vector2<f64>; Term::COUNT];

impl Field<'_> {
    /// The rain and the air at each sample of each of `cells`.
    pub(super) fn at(&self, cells: &[&Cell]) -> Vec<Vec<LocalRain>> {
        let weights = self.weights();
        let of_cell = |(cell, covariance): (&&Cell, Matrix2<f64>)| -> Vec<LocalRain> {
            let scatter = cell.scatter(self.dictionary);
            let local = |place: &Place| {
                let (mean, wind) = vectorised!(_simd => self.mean(&weights, place));
                let wind = (self.dopplers > 0).then_some(wind);
                LocalRain { departure: Departure { mean, covariance }, scatter, wind, gust_variance: 0.0 }
            };
            cell.samples.iter().map(|sample| local(&sample.place)).collect()
        };
        let mut locals: Vec<_> = cells.par_iter().zip(self.covariances(cells)).map(of_cell).collect();
        self.set_gust_variances(cells, &mut locals);
        locals
    }

    fn weights(&self) -> Vec<Weights> {
        let mut weights = vec![[Vector2::zeros(); Term::COUNT]; self.observations.len()];
        for (term, component) in self.components.iter().enumerate() {
            for (row, loading) in component.rows.clone().zip(&component.loadings) {
                weights[row][term] = self.variances[term] * self.solution.weights()[row] * loading;
            }
        }
        weights
    }

    /// The posterior means of the departure and of the radial wind at `place`.
    #[inline(always)]
    fn mean(&self, weights: &[Weights], place: &Place) -> (Vector2<f64>, f64) {
        let mut departure = Vector2::zeros();
        let mut wind = self.strong_lift * place.linear_wind.direction.z;
        let mut draught = 0.0;
        // The draughts have the loading of the nearest cell.
        let mut nearness = 0.0;
        let mut draught_loading = 0.0;
        for (row, (observation, weights)) in self.observations.iter().zip(weights).enumerate() {
            let correlations = self.correlations.between(place, &observation.place);
            let part = |term: Term| correlations[term as usize] * weights[term as usize];
            for term in Term::RAIN {
                departure += part(term);
            }
            if row < self.dopplers {
                let sum = |terms: &[Term]| terms.iter().map(|&term| part(term).x).sum::<f64>();
                wind += sum(&Term::LINEAR_WIND) + sum(&Term::GUSTS);
                draught += part(Term::Draughts).x;
                if correlations[Term::Draughts as usize] > nearness {
                    nearness = correlations[Term::Draughts as usize];
                    draught_loading = self.components[Term::Draughts as usize].loadings[row].x;
                }
            }
        }
        (departure, wind + draught_loading * draught)
    }

    /// The posterior covariance of the departure in each of `cells`.
    fn covariances(&self, cells: &[&Cell]) -> Vec<Matrix2<f64>> {
        // Each cell has one column for its size, and the next for its breadth.
        let mut covariances = DMatrix::zeros(self.observations.len(), 2 * cells.len());
        let mut means = DMatrix::zeros(Term::COUNT, 2 * cells.len());
        for (index, cell) in cells.iter().enumerate() {
            let mut parts = [Vector2::zeros(); Term::RAIN.len()];
            for (row, observation) in self.observations.iter().enumerate() {
                let correlations = self.correlations.between(&cell.place, &observation.place);
                let mut sum = Vector2::zeros();
                for (term, part) in parts.iter_mut().enumerate() {
                    let covariance =
                        self.variances[term] * correlations[term] * self.components[term].loadings[row];
                    sum += covariance;
                    *part += covariance * self.solution.weights()[row];
                }
                covariances.fixed_view_mut::<1, 2>(row, 2 * index).tr_copy_from(&sum);
            }
            for (term, part) in parts.iter().enumerate() {
                means.fixed_view_mut::<1, 2>(term, 2 * index).tr_copy_from(part);
            }
        }
        let explained = self.solution.explained(covariances, &means);
        let covariance = |(index, cell): (usize, &&Cell)| {
            let own = self.correlations.between(&cell.place, &cell.place);
            let variances =
                Term::RAIN.map(|term| self.variances[term as usize] * own[term as usize] * term.reach());
            let prior = Matrix2::from_diagonal(&variances.iter().sum());
            prior - Matrix2::from_fn(|a, b| explained(2 * index + a, 2 * index + b))
        };
        cells.iter().enumerate().map(covariance).collect()
    }

    /// The gusts within a cell are what the rain's scatter leaves of its gates' mean Doppler about the field.
    fn set_gust_variances(&self, cells: &[&Cell], locals: &mut [Vec<LocalRain>]) {
        let excess = |(cell, locals): (&&Cell, &Vec<LocalRain>)| -> f64 {
            let rain = cell.samples.iter().zip(locals).filter(|(sample, _)| sample.is_rain);
            let excess = rain.filter_map(|(sample, local)| {
                let (fall, slope) = sample.dictionary.fall(sample.place.reflectivity, local.departure.mean);
                let residual = sample.velocity + sample.scale * fall - local.wind?;
                Some(
                    residual.powi(2)
                        - sample.scale.powi(2) * self.dictionary.fall_variance(slope, local.scatter),
                )
            });
            excess.sum()
        };
        let excesses: Vec<f64> = cells.iter().zip(locals.iter()).map(excess).collect();
        let usual = excesses.iter().sum::<f64>()
            / cells.iter().map(|cell| cell.rain.len()).sum::<usize>().max(1) as f64;
        let least = UNRESOLVED_GUSTS * self.variances[Term::SmallGusts as usize];
        for ((cell, locals), excess) in cells.iter().zip(locals).zip(excesses) {
            let variance = (excess + POOLED_GATES * usual) / (cell.rain.len() as f64 + POOLED_GATES);
            locals.iter_mut().for_each(|local| local.gust_variance = variance.max(least));
        }
    }
}
