//! How a pool becomes an estimate, planned once for a scan.

use std::sync::Arc;

use super::settings::Settings;
use crate::estimate::posterior::ClimateSpread;
use crate::estimate::rain::{Dictionary, Kernels};
use crate::model::Nodes;
use crate::physics::{Gamma, LN_PER_DB};
use crate::scan::Geometry;
use crate::signal::Axis;

pub(crate) enum Estimator {
    Gamma { nodes: Nodes, attenuation: AttenuationProxy },
    Posterior { kernels: Kernels, climate_spread: ClimateSpread },
}

impl Estimator {
    /// The posterior if there is a `dictionary`, and otherwise the gamma fit.
    pub fn new(
        geometry: &Geometry,
        settings: &Settings,
        axis: Axis,
        dictionary: Option<Arc<Dictionary>>,
    ) -> Self {
        match dictionary {
            Some(dictionary) => Self::Posterior {
                kernels: Kernels::new(dictionary, axis),
                climate_spread: ClimateSpread::new(),
            },
            None => Self::Gamma {
                nodes: nodes(geometry, settings, axis),
                attenuation: AttenuationProxy::new(settings),
            },
        }
    }
}

/// Quadrature nodes that serve every gate.
pub(crate) fn nodes(geometry: &Geometry, settings: &Settings, axis: Axis) -> Nodes {
    let ends = (0..geometry.rays()).flat_map(|ray| [(ray, 0), (ray, geometry.gates() - 1)]);
    let scale = ends.map(|(ray, gate)| settings.beam(geometry, ray, gate).scale().abs()).fold(0.0, f64::max);
    Nodes::new(axis, scale, settings.scattering)
}

/// The paper's attenuation proxy, as the power law k = a Z^b of Marshall-Palmer rain. A gamma fit's
/// own drops are too loosely known to be summed along a ray.
pub(crate) struct AttenuationProxy {
    /// ln k in dB/km at 0 dBZ, and its growth per dB.
    ln_coefficient: f64,
    slope: f64,
}

impl AttenuationProxy {
    /// Marshall and Palmer's intercept, m^-3 mm^-1, and their slopes in 1/mm at 1 and 10 mm/h.
    const INTERCEPT: f64 = 8000.0;
    const LIGHT_RAIN: f64 = 4.1;
    const HEAVY_RAIN: f64 = 2.53;
    /// The drops are summed in this many steps of this many mm.
    const STEPS: u32 = 80;
    const STEP: f64 = 0.1;

    fn new(settings: &Settings) -> Self {
        let dbz_and_ln_attenuation = |lambda: f64| {
            let rain = Gamma { n0: Self::INTERCEPT, eta: 0.0, lambda };
            let sum = |per_drop: &dyn Fn(f64) -> f64| -> f64 {
                let diameters = (1..Self::STEPS).map(|step| Self::STEP * f64::from(step));
                diameters.map(|diameter| Self::STEP * rain.concentration(diameter) * per_drop(diameter)).sum()
            };
            let reflectivity = sum(&|diameter| settings.scattering.reflectivity(diameter));
            let extinction = sum(&|diameter| settings.scattering.extinction(diameter));
            (10.0 * reflectivity.log10(), (1e-3 / LN_PER_DB * extinction).ln())
        };
        let (light_dbz, light) = dbz_and_ln_attenuation(Self::LIGHT_RAIN);
        let (heavy_dbz, heavy) = dbz_and_ln_attenuation(Self::HEAVY_RAIN);
        let slope = (heavy - light) / (heavy_dbz - light_dbz);
        Self { ln_coefficient: light - slope * light_dbz, slope }
    }

    /// One-way attenuation in dB/km at `dbz`.
    pub fn at(&self, dbz: f64) -> f64 {
        (self.ln_coefficient + self.slope * dbz).exp()
    }
}
