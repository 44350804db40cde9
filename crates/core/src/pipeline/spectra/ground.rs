//! The width of the scan's ground clutter: what the antenna's motion gives, or more where the scan shows it.

use num_complex::Complex32;
use rayon::prelude::*;

use crate::physics::SPEED_OF_LIGHT;
use crate::scan::{Iq, Sweep, turn};
use crate::signal::clutter::{self, Filter, ModePowers};
use crate::signal::{Axis, Periodogram, Records, clutter_width};
use crate::statistics::median;
use crate::{Result, Scan, Window};

/// The width in m/s that is assumed at least, since a still antenna sees swaying plants, and at most.
const LEAST_WIDTH: f64 = 0.05;
const GREATEST_WIDTH: f64 = 1.0;
/// An echo at zero Doppler is weather if it is wider than this, m/s, which is more than wind-blown trees give,
const WEATHER_WIDTH: f64 = 0.35;
/// and wider than this multiple of the assumed width.
const WEATHER_RATIO: f64 = 3.5;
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
    let filter = Filter::new(axis, window, assumed);
    let rays = scan.geometry.rays();
    let length = scan.geometry.gates() * iq.pulses;
    let wanted = RAYS.min(rays);
    let measure = |index: usize| -> Result<Vec<ModePowers>> {
        let mut pulses = vec![Complex32::ZERO; length];
        iq.source.read(index * rays / wanted * length, &mut pulses)?;
        let mut records = Records::default();
        periodogram.taper(&pulses, iq.pulses, &mut records);
        let mut powers = Vec::new();
        filter.measure(&records.samples, iq.pulses / axis.bins * axis.bins, &mut powers);
        Ok(powers)
    };
    let gates = (0..wanted).into_par_iter().map(measure).collect::<Result<Vec<_>>>()?.concat();
    let widest = WEATHER_WIDTH.max(WEATHER_RATIO * assumed).min(GREATEST_WIDTH);
    Ok(clutter_width::estimate(&gates, axis, window, widest).map_or(assumed, |width| width.max(assumed)))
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
