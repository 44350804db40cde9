//! The dictionary as each ray sees it. An oblate drop looks different from each elevation.

use std::sync::Arc;

use super::settings::Settings;
use crate::Prior;
use crate::estimate::rain::Dictionary;

/// Rays share a view while the squared cosines of their elevations span less than this. A drop's backscatter is nearly
/// linear in that square, and one of 3 mm then differs by at most 0.2 dB from its view's at centimetre waves.
const SPAN: f64 = 0.25;

/// One dictionary for each span of elevations. They hold the same shapes and the same climate.
pub(crate) struct Views {
    pub dictionaries: Vec<Arc<Dictionary>>,
    /// The greatest squared cosine that each serves.
    limits: Vec<f64>,
}

impl Views {
    /// For rays at these `elevations`, in degrees.
    pub fn new(prior: &Prior, settings: &Settings, elevations: &[f64]) -> Self {
        let mut squares: Vec<f64> = elevations.iter().copied().map(squared_cosine).collect();
        squares.sort_by(f64::total_cmp);
        let span = if settings.scattering.oblate.is_some() { SPAN } else { f64::INFINITY };
        let mut limits = Vec::new();
        let mut middles = Vec::new();
        let mut rest = &squares[..];
        while let Some(&first) = rest.first() {
            let (shared, later) = rest.split_at(rest.partition_point(|square| square - first < span));
            limits.push(shared[shared.len() - 1]);
            middles.push(shared[shared.len() / 2].sqrt().acos().to_degrees());
            rest = later;
        }
        let calibration_error = settings.is_calibrated().then_some(settings.calibration_error);
        let dictionaries = Dictionary::at_elevations(prior, settings.scattering, &middles, calibration_error);
        Self { dictionaries: dictionaries.into_iter().map(Arc::new).collect(), limits }
    }

    /// The index of the view of a ray at `elevation`.
    pub fn index(&self, elevation: f64) -> usize {
        let square = squared_cosine(elevation);
        self.limits.partition_point(|&limit| limit < square).min(self.limits.len() - 1)
    }

    /// For what all views share.
    pub fn any(&self) -> &Dictionary {
        &self.dictionaries[self.dictionaries.len() / 2]
    }
}

fn squared_cosine(elevation: f64) -> f64 {
    elevation.to_radians().cos().powi(2)
}
