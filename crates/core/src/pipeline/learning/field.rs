//! The rain and the wind of one window, solved together (theory.md, equations 15 to 17).

use std::ops::Range;

use nalgebra::{DVector, Matrix2, Vector2};

use super::cells::{Cell, Place};
use super::observations::{self, Observation};
use super::terms::{self, Correlations, Term};
use crate::estimate::gaussian::{Component, Solution};
use crate::estimate::rain::Dictionary;
use crate::simd::vectorised;
use crate::statistics::{SD_PER_MAD, median};

/// Rounds in which the variances climb towards their likeliest, and the fall is made linear anew. Four stop well
/// short of it, and each costs an inversion.
const ROUNDS: usize = 5;
/// A draught stands out of the gusts beyond this many of their robust standard deviations.
const OUTSTANDING: f64 = 2.0;
/// No air is calmer than this, m/s.
const CALM: f64 = 0.1;
/// Air that is sheared throughout feigns other rain throughout, as the cube of its width. At this width, m/s, that
/// equals the usual error of a kind.
const SHEARED_WIDTH: f64 = 0.55;
/// The size of a steady lift or sinking where there is one, as over a hill, m/s.
const STRONG_LIFT: f64 = 0.8;

/// The posterior of one window.
pub(super) struct Field<'a> {
    pub dictionary: &'a Dictionary,
    pub correlations: Correlations,
    /// Those of the mean Doppler, of which there are `dopplers`, and then those of the shape.
    pub observations: Vec<Observation>,
    pub dopplers: usize,
    /// For each [`Term`].
    pub components: Vec<Component>,
    pub variances: DVector<f64>,
    pub solution: Solution,
    /// The posterior mean of a strong, steady lift, m/s.
    pub strong_lift: f64,
}

impl<'a> Field<'a> {
    /// Learns from the mean Doppler of some cells, and from the spectra's shapes in others.
    pub fn solve(dictionary: &'a Dictionary, doppler_cells: &[&Cell], shape_cells: &[&Cell]) -> Option<Self> {
        let constants = &dictionary.constants;
        let dopplers = doppler_cells.len();
        let shapes: Vec<_> = shape_cells.iter().flat_map(|cell| cell.shape(dictionary)).collect();
        let shape_error = observations::usual_error(&shapes);
        let air_widths = shape_cells.iter().flat_map(|cell| &cell.rain).map(|sample| sample.air_width);
        let of_shear = (median(air_widths).unwrap_or(0.0) / SHEARED_WIDTH).powi(3).hypot(1.0);
        let correlations = Correlations {
            level: shapes.iter().map(|shape| shape.place.reflectivity).sum::<f64>()
                / shapes.len().max(1) as f64,
            reflectivity_sd: dictionary.climate.reflectivity_sd,
            shower_length: constants.shower_length,
            reflectivity_span: constants.reflectivity_span,
        };
        let (prior, mut ln_variances) = terms::variance_prior(dictionary);
        let mut departures = vec![Vector2::zeros(); dopplers];
        let mut draughts = vec![0.0; dopplers];
        let mut components = Vec::new();
        for round in 1.. {
            let observations =
                [&observations::dopplers(dictionary, doppler_cells, &departures)[..], &shapes].concat();
            if round == 1 {
                components = correlate(correlations, &observations, dopplers);
            }
            for (term, component) in Term::all().zip(&mut components) {
                let loading = |row: usize| match term {
                    Term::Draughts => draughts[row] * Vector2::x(),
                    Term::KindError => of_shear * loading(term, observations[row].per_departure, shape_error),
                    _ => loading(term, observations[row].per_departure, shape_error),
                };
                component.loadings = component.rows.clone().map(loading).collect();
            }
            let column =
                |value: &dyn Fn(usize) -> f64| DVector::from_fn(observations.len(), |row, _| value(row));
            let values = column(&|row| observations[row].value);
            let noise = column(&|row| observations[row].noise);
            let mut solution = Solution::new(&components, &ln_variances, &prior, &values, &noise)?;
            let variances = ln_variances.map(f64::exp);
            if round == ROUNDS {
                let upward = column(&|row| {
                    f64::from(row < dopplers) * observations[row].place.linear_wind.direction.z
                });
                let strong_lift =
                    solution.allow_for_rare(&upward, constants.lift_share.min(1.0), STRONG_LIFT.powi(2));
                return Some(Self {
                    dictionary,
                    correlations,
                    observations,
                    dopplers,
                    components,
                    variances,
                    solution,
                    strong_lift,
                });
            }

            let sum = |terms: &[Term], row: usize| -> Vector2<f64> {
                terms.iter().map(|&term| solution.fields[term as usize][row]).sum()
            };
            let gust = |row: usize| sum(&Term::GUSTS, row).x + draughts[row] * sum(&[Term::Draughts], row).x;
            let gusts: Vec<f64> = (0..dopplers).map(gust).collect();
            let usual = SD_PER_MAD * median(gusts.iter().map(|gust| gust.abs())).unwrap_or(0.0);
            let usual = usual.hypot(CALM);
            for (row, gust) in gusts.into_iter().enumerate() {
                departures[row] = sum(&Term::RAIN, row);
                draughts[row] = (gust * gust - (OUTSTANDING * usual).powi(2)).max(0.0).sqrt();
            }
            ln_variances += solution.step();
        }
        None
    }
}

/// The observations that `term` enters, of `count` of which the first `dopplers` are of the mean Doppler.
fn rows(term: Term, dopplers: usize, count: usize) -> Range<usize> {
    match term {
        _ if Term::RAIN.contains(&term) => 0..count,
        _ if Term::ERRORS.contains(&term) => dopplers..count,
        _ => 0..dopplers,
    }
}

/// What a unit of each of the two fields of `term` adds to an observation.
fn loading(term: Term, per_departure: Vector2<f64>, shape_error: Matrix2<f64>) -> Vector2<f64> {
    match term {
        _ if Term::RAIN.contains(&term) => per_departure.component_mul(&term.reach()),
        // A shared error makes the rain look like other rain, so it enters as a departure does.
        _ if Term::ERRORS.contains(&term) => shape_error * per_departure,
        _ => Vector2::x(),
    }
}

/// Every term with its correlations, and as yet without loadings.
fn correlate(correlations: Correlations, observations: &[Observation], dopplers: usize) -> Vec<Component> {
    let empty = |term: Term| {
        // A beam at the zenith sees nothing of the horizontal wind.
        let is_seen = |place: &Place| correlations.between(place, place)[term as usize] > f64::EPSILON;
        let is_seen = observations.iter().any(|observation| is_seen(&observation.place));
        let is_unseen = !is_seen && Term::LINEAR_WIND.contains(&term);
        let rows = if is_unseen { 0..0 } else { rows(term, dopplers, observations.len()) };
        Component {
            correlation: Vec::with_capacity(rows.len() * (rows.len() + 1) / 2),
            loadings: Vec::new(),
            rows,
        }
    };
    let mut components: Vec<_> = Term::all().map(empty).collect();
    let mut of_column = Vec::new();
    for (column, b) in observations.iter().enumerate() {
        of_column.clear();
        vectorised!(_simd => for a in &observations[column..] {
            of_column.push(correlations.between(&a.place, &b.place));
        });
        for (term, component) in components.iter_mut().enumerate() {
            if component.rows.contains(&column) {
                let pairs = &of_column[..component.rows.end - column];
                component.correlation.extend(pairs.iter().map(|of_pair| of_pair[term]));
            }
        }
    }
    components
}
