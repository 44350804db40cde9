//! What a cell observes: its mean Doppler, and the shape of its spectra (theory.md, equations 11 to 14).

use nalgebra::{Matrix2, Vector2};

use super::cells::{Cell, Place};
use crate::estimate::rain::Dictionary;

/// The error of a cell's mean Doppler that no term describes, m/s.
const DOPPLER_ERROR: f64 = 0.03;
/// The same for the mean of its spectra's evidence, over the error of one spectrum: that of a mean of three,
/// since the spectra of one cell share most of it.
const SHAPE_ERROR: f64 = 0.6;
/// The rms reflectivity about a cell's mean where it is not known, dB.
const USUAL_UNEVENNESS: f64 = 4.0;
/// The evidence is given at least this curvature, so that it always has a peak.
const LEAST_CURVATURE: f64 = 0.005;

/// One number that is linear in the rain's departure, and in the wind or the error of the spectra's evidence.
#[derive(Debug, Clone, Copy)]
pub(super) struct Observation {
    pub place: Place,
    pub value: f64,
    pub per_departure: Vector2<f64>,
    /// The variance of its own error, which no other shares.
    pub noise: f64,
}

/// The mean Doppler of `cells` that hold rain, with the fall made linear about their `departures` (equation 12).
///
/// All take the same slope of V_T. With slopes of their own, the pattern of those would seem to measure the departure
/// that the cells share, far better than it can.
pub(super) fn dopplers(
    dictionary: &Dictionary,
    cells: &[&Cell],
    departures: &[Vector2<f64>],
) -> Vec<Observation> {
    let slopes = cells
        .iter()
        .zip(departures)
        .map(|(cell, departure)| dictionary.fall(cell.place.reflectivity, *departure).1);
    let slope = slopes.sum::<Vector2<f64>>() / cells.len() as f64;
    let observe = |(cell, departure): (&&Cell, &Vector2<f64>)| {
        let share = 1.0 / cell.rain.len() as f64;
        let mut wind = 0.0;
        let mut per_departure = Vector2::zeros();
        for sample in &cell.rain {
            let (fall, _) = sample.dictionary.fall(sample.place.reflectivity, *departure);
            wind += share * (sample.velocity + sample.scale * fall);
            per_departure -= share * sample.scale * slope;
        }
        let noise = share * cell.scatter(dictionary) * per_departure.norm_squared() + DOPPLER_ERROR.powi(2);
        Observation { place: cell.place, value: wind + per_departure.dot(departure), per_departure, noise }
    };
    cells.iter().zip(departures).map(observe).collect()
}

/// The error in departure that one spectrum usually has among these observations of `shapes`: the inverse root of
/// their mean curvature.
pub(super) fn usual_error(shapes: &[Observation]) -> Matrix2<f64> {
    let curvatures = shapes.iter().map(|shape| shape.per_departure * shape.per_departure.transpose());
    let mut axes = curvatures.sum::<Matrix2<f64>>().symmetric_eigen();
    // Each cell gave two of them.
    axes.eigenvalues.apply(|sum| *sum = (0.5 * shapes.len() as f64 / *sum).sqrt());
    axes.recompose()
}

impl Cell<'_> {
    /// The variance of its gates' departures about the field (equation 11). Rain that is uneven in reflectivity is
    /// uneven in size too, up to the climate's own scatter.
    pub fn scatter(&self, dictionary: &Dictionary) -> f64 {
        let squares: f64 = self
            .rain
            .iter()
            .map(|sample| (sample.place.reflectivity - self.place.reflectivity).powi(2))
            .sum();
        // One gate does not show the unevenness, so half a gate with the usual one is counted too.
        let unevenness = (squares + 0.5 * USUAL_UNEVENNESS.powi(2)) / (self.rain.len().max(1) as f64 - 0.5);
        (dictionary.constants.scatter_per_db.powi(2) * unevenness).min(1.0)
    }

    /// The mean of its spectra's evidence, as two numbers whose errors a single spectrum puts at 1 (equation 14). It must hold rain.
    pub fn shape(&self, dictionary: &Dictionary) -> [Observation; 2] {
        let share = 1.0 / self.rain.len() as f64;
        let mut centre = Vector2::zeros();
        let mut curvature = Matrix2::zeros();
        let mut slope_at_climate = Vector2::zeros();
        for sample in &self.rain {
            let own_centre = dictionary.climate.departure(sample.place.reflectivity, sample.evidence.centre);
            let own_curvature = sample.evidence.curvature.cast::<f64>();
            centre += share * own_centre;
            curvature += share * own_curvature;
            slope_at_climate += share * (sample.evidence.slope.cast() + own_curvature * own_centre);
        }
        let slope = slope_at_climate - curvature * centre;
        let mut axes = curvature.symmetric_eigen();
        axes.eigenvalues.apply(|value| *value = value.max(LEAST_CURVATURE).sqrt());
        let root = axes.recompose();
        let values = root * centre + root.try_inverse().unwrap_or_default() * slope;
        [0, 1].map(|row| {
            let per_departure = root.column(row).into_owned();
            let of_scatter = self.scatter(dictionary) * per_departure.norm_squared();
            let noise = SHAPE_ERROR.powi(2) + share * of_scatter;
            Observation { place: self.place, value: values[row], per_departure, noise }
        })
    }
}
