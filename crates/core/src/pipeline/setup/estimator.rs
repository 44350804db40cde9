//! How a pool becomes an estimate, planned once for a scan.

use std::sync::Arc;

use super::views::Views;
use super::volume::Volume;
use crate::estimate::posterior::ClimateSpread;
use crate::estimate::rain::Kernels;
use crate::model::Nodes;
use crate::pipeline::path::law::PowerLaw;
use crate::signal::Axis;

pub(crate) enum Estimator {
    Gamma { nodes: Nodes, attenuation: PowerLaw },
    Posterior(ViewedKernels),
}

/// The posterior's kernels on one Doppler axis, for each view of the drops.
pub(crate) struct ViewedKernels {
    views: Arc<Views>,
    kernels: Vec<Kernels>,
    pub climate_spread: ClimateSpread,
}

impl ViewedKernels {
    /// Those of a ray at `elevation`.
    pub fn at(&self, elevation: f64) -> &Kernels {
        &self.kernels[self.views.index(elevation)]
    }

    pub fn views(&self) -> &Views {
        &self.views
    }
}

impl Estimator {
    /// The posterior if there are `views` of a dictionary, and otherwise the gamma fit.
    pub fn new(
        volume: &Volume,
        gates: &std::ops::Range<usize>,
        axis: Axis,
        views: Option<Arc<Views>>,
    ) -> Self {
        let Some(views) = views else {
            let scattering = volume.settings.scattering;
            let ends = (0..volume.geometry.rays()).flat_map(|ray| [(ray, gates.start), (ray, gates.end - 1)]);
            let scale = ends.map(|(ray, gate)| volume.beam(ray, gate).scale().abs()).fold(0.0, f64::max);
            return Self::Gamma {
                nodes: Nodes::new(axis, scale, scattering),
                attenuation: PowerLaw::new(scattering),
            };
        };
        let kernels =
            views.dictionaries.iter().map(|dictionary| Kernels::new(dictionary.clone(), axis)).collect();
        Self::Posterior(ViewedKernels { views, kernels, climate_spread: ClimateSpread::new() })
    }

    /// Lets go of the tables that the fits have filled. Any later fit makes them again.
    pub fn forget(&mut self) {
        if let Self::Posterior(viewed) = self {
            viewed.kernels.iter_mut().for_each(Kernels::forget);
        }
    }
}
