//! What is worked out once for a scan.

use crate::estimate::posterior::Dictionary;
use crate::model::{Beam, Nodes, Responses};
use crate::physics::Gamma;
use crate::pipeline::setup::settings::Settings;
use crate::pipeline::spectra::front::Front;
use crate::scan::{Samples, Sweep, beam_height};
use crate::signal::Axis;
use crate::signal::moments::PulsePair;
use crate::{Method, Options, Prior, Result, Scan};

/// How a pool becomes an estimate.
pub(crate) enum Estimator {
    Gamma { nodes: Nodes, attenuation: AttenuationProxy },
    Posterior(Dictionary),
}

/// Everything that the gates of a scan share.
pub(crate) struct Plan<'a> {
    pub scan: &'a Scan,
    pub settings: Settings,
    pub sweeps: Vec<Sweep>,
    pub axis: Axis,
    pub front: Front<'a>,
    pub pulse_pair: PulsePair,
    pub responses: std::sync::Arc<Responses>,
    pub estimator: Estimator,
    /// For each gate, the reflectivity in dBZ of a signal of one unit of the front end's power.
    pub unit_reflectivity: Vec<f64>,
    /// Bins that hold one independent value, for the window in use.
    pub bin_correlation: f64,
    pub warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    pub fn new(scan: &'a Scan, options: &Options, prior: &Prior) -> Result<Self> {
        let mut warnings = Vec::new();
        let (settings, axis) = check(scan, options, &mut warnings)?;
        let sweeps = scan.geometry.sweeps();
        let pulse_pair = PulsePair::new(axis, settings.window);
        let (front, estimator) = rayon::join(
            || Front::new(scan, &settings, axis, &sweeps),
            || Estimator::new(scan, &settings, axis, prior),
        );
        let front = front?;
        Ok(Self {
            scan,
            sweeps,
            axis,
            pulse_pair,
            responses: front.responses.clone(),
            estimator,
            unit_reflectivity: front.unit_reflectivity.clone(),
            bin_correlation: settings.window.bins_per_independent_value(axis.bins),
            front,
            settings,
            warnings,
        })
    }

    /// The height of a gate above the antenna, m.
    pub fn height(&self, ray: usize, gate: usize) -> f64 {
        beam_height(self.scan.geometry.range[gate], self.scan.geometry.elevation[ray])
    }

    pub fn beam(&self, ray: usize, gate: usize) -> Beam {
        beam(self.scan, &self.settings, ray, gate)
    }
}

/// The settings and the Doppler axis of `scan`, or an error that names all that is wrong with them.
pub(crate) fn check(scan: &Scan, options: &Options, warnings: &mut Vec<String>) -> Result<(Settings, Axis)> {
    scan.check()?;
    let settings = Settings::new(scan, options, warnings)?;
    let axis = match &scan.samples {
        Samples::Iq(_) => {
            let prt = settings.constants.prt.unwrap_or(f64::NAN);
            Axis::of_pulses(settings.bins, settings.frequency, prt)?
        }
        Samples::Spectra(spectra) => {
            let sign = if settings.flip_velocity { -1.0 } else { 1.0 };
            let first = sign * spectra.velocity[0];
            let last = sign * spectra.velocity[settings.bins - 1];
            let step = (last - first).abs() / (settings.bins - 1) as f64;
            Axis::of_bins(settings.bins, first.min(last), step)?
        }
    };
    Ok((settings, axis))
}

fn beam(scan: &Scan, settings: &Settings, ray: usize, gate: usize) -> Beam {
    let elevation = scan.geometry.elevation[ray];
    let altitude =
        || settings.constants.altitude.unwrap_or(0.0) + beam_height(scan.geometry.range[gate], elevation);
    Beam::new(elevation, if settings.air_density { altitude() } else { 0.0 })
}

/// Quadrature nodes that serve every gate of `scan`.
pub(crate) fn nodes(scan: &Scan, settings: &Settings, axis: Axis) -> Nodes {
    let ends = (0..scan.geometry.rays()).flat_map(|ray| [(ray, 0), (ray, scan.geometry.gates() - 1)]);
    let scale = ends.map(|(ray, gate)| beam(scan, settings, ray, gate).scale().abs()).fold(0.0, f64::max);
    Nodes::new(axis, scale, settings.scattering)
}

impl Estimator {
    fn new(scan: &Scan, settings: &Settings, axis: Axis, prior: &Prior) -> Self {
        if settings.method != Method::Posterior {
            return Self::Gamma {
                nodes: nodes(scan, settings, axis),
                attenuation: AttenuationProxy::new(settings),
            };
        }
        let calibration_error = settings.is_calibrated().then_some(settings.calibration_error);
        Self::Posterior(Dictionary::new(
            prior,
            axis,
            settings.frequency,
            settings.scattering.law,
            calibration_error,
        ))
    }
}

/// The paper's attenuation proxy, as the power law k = a Z^b of Marshall-Palmer rain. A gamma fit's
/// own drops are too loosely known to be summed along a ray.
pub(crate) struct AttenuationProxy {
    /// ln k in dB/km at 0 dBZ, and its growth per dB.
    law: (f64, f64),
}

impl AttenuationProxy {
    fn new(settings: &Settings) -> Self {
        // The law is laid through rain of about 1 and 10 mm/h.
        let [light, heavy] = [4.1, 2.53].map(|lambda| {
            let rain = Gamma { n0: 8000.0, eta: 0.0, lambda };
            let sum = |per_drop: &dyn Fn(f64) -> f64| -> f64 {
                (1..80)
                    .map(|step| 0.1 * f64::from(step))
                    .map(|d| 0.1 * rain.concentration(d) * per_drop(d))
                    .sum()
            };
            let reflectivity = sum(&|d| settings.scattering.reflectivity(d));
            (10.0 * reflectivity.log10(), (4.343e-3 * sum(&|d| settings.scattering.extinction(d))).ln())
        });
        let slope = (heavy.1 - light.1) / (heavy.0 - light.0);
        Self { law: (light.1 - slope * light.0, slope) }
    }

    /// One-way attenuation in dB/km at `dbz`.
    pub fn at(&self, dbz: f64) -> f64 {
        (self.law.0 + self.law.1 * dbz).exp()
    }
}
