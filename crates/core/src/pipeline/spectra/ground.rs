//! The width of the scan's ground clutter: what the antenna's motion gives, or more where the scan shows it.

use num_complex::Complex32;
use rayon::prelude::*;

use crate::physics::SPEED_OF_LIGHT;
use crate::scan::{Iq, Sweep, turn};
use crate::signal::clutter;
use crate::signal::clutter_width::{NarrowEcho, WidthEstimator};
use crate::signal::{Axis, Periodogram, Records};
use crate::statistics::median;
use crate::{Result, Scan, Window};

/// The width in m/s that is assumed at least, since a still antenna sees swaying plants, and at most.
const LEAST_WIDTH: f64 = 0.05;
const GREATEST_WIDTH: f64 = 1.0;
/// Wind-blown trees add at most this to the width, m/s, in quadrature.
const SWAYING: f64 = 0.3;
/// A wrong beam width or scan rate may make it this many times the assumed one,
const MISJUDGED: f64 = 3.5;
/// but from this width on, m/s, an echo at zero Doppler is more likely rain.
const RAIN_WIDTH: f64 = 0.45;
/// Rays that are read for the estimate: one to every 15 degrees of a PPI.
const RAYS: usize = 24;

/// The width in m/s that the antenna's motion gives to still targets, within the usual limits.
pub(super) fn assumed_width(
    scan: &Scan,
    sweeps: &[Sweep],
    frequency: f64,
    prt: Option<f64>,
    beam_width: Option<f64>,
) -> f64 {
    let dwell = prt.unwrap_or(f64::NAN) * scan.samples.per_gate() as f64;
    let width = |beam_width| {
        clutter::scanning_width(SPEED_OF_LIGHT / frequency, scan_rate(scan, sweeps, dwell), beam_width)
    };
    let scanning = beam_width.map(width).filter(|width| width.is_finite());
    scanning.unwrap_or(0.0).clamp(LEAST_WIDTH, GREATEST_WIDTH)
}

/// The width in m/s of the clutter in a sample of the scan's rays, and at least the `assumed` one.
/// `periodogram` tapers records of the `axis` by the `window`.
pub(super) fn measured_width(
    scan: &Scan,
    iq: &Iq,
    axis: Axis,
    window: Window,
    periodogram: &Periodogram,
    assumed: f64,
) -> Result<f64> {
    let estimator = WidthEstimator::new(axis, window);
    let rays = scan.geometry.rays();
    let length = scan.geometry.gates() * iq.pulses;
    let wanted = RAYS.min(rays);
    let measure = |index: usize| -> Result<Vec<NarrowEcho>> {
        let mut pulses = vec![Complex32::ZERO; length];
        iq.source.read(index * rays / wanted * length, &mut pulses)?;
        let mut records = Records::default();
        periodogram.taper(&pulses, iq.pulses, &mut records);
        Ok(estimator.narrow_echoes(&records.samples, iq.pulses / axis.bins * axis.bins))
    };
    let echoes = (0..wanted).into_par_iter().map(measure).collect::<Result<Vec<_>>>()?.concat();
    let widest = assumed.hypot(SWAYING).max((MISJUDGED * assumed).min(RAIN_WIDTH)).min(GREATEST_WIDTH);
    Ok(estimator.width(&echoes, widest).map_or(assumed, |width| width.max(assumed)))
}

/// The antenna's fastest typical rate in any sweep, degrees a second across the beam. A ray lasts at least `dwell` s.
fn scan_rate(scan: &Scan, sweeps: &[Sweep], dwell: f64) -> f64 {
    let geometry = &scan.geometry;
    let rate = |ray: usize| {
        let across = turn(geometry.azimuth[ray - 1], geometry.azimuth[ray]);
        let angle = across.hypot(geometry.elevation[ray] - geometry.elevation[ray - 1]);
        angle / (geometry.time[ray] - geometry.time[ray - 1]).max(dwell)
    };
    sweeps.iter().filter_map(|sweep| median(sweep.rays.clone().skip(1).map(rate))).fold(0.0, f64::max)
}
