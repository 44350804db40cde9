//! The scan's noise power, from a sample of its rays.

use num_complex::Complex32;
use rayon::prelude::*;

use crate::scan::Samples;
use crate::signal::{Axis, Periodogram, Records, noise};
use crate::{Result, Scan, Window};

/// Rays that are read for the estimate, or more if they hold fewer than so many gates.
const RAYS: usize = 12;
const FEWEST_GATES: usize = 2000;
/// Periodograms behind one estimate of the floor.
const RECORDS: f64 = 64.0;

/// The noise power in the input's units; `None` if no sample holds any power.
pub(crate) fn estimate(scan: &Scan, axis: Axis, window: Window, records: f64) -> Result<Option<f64>> {
    let rays = scan.geometry.rays();
    let gates = scan.geometry.gates();
    let wanted = RAYS.max(FEWEST_GATES / gates).min(rays);
    let spectra: Vec<Vec<Vec<f64>>> = (0..wanted)
        .into_par_iter()
        .map(|index| quiet_spectra(scan, axis, index * rays / wanted))
        .collect::<Result<_>>()?;
    // Gate by gate within a ray, so that each group holds like echoes.
    let spectra: Vec<Vec<f64>> =
        spectra.into_iter().flatten().filter(|s| s.iter().any(|power| *power > 0.0)).collect();
    let leaks = matches!(scan.samples, Samples::Spectra(_)) && window == Window::Rectangular;
    let floor = |group: &[Vec<f64>]| {
        let mut halves = [0, 1].map(|parity| {
            let members: Vec<_> = group.iter().skip(parity.min(group.len() - 1)).step_by(2).collect();
            (0..axis.bins)
                .map(|bin| members.iter().map(|s| s[bin]).sum::<f64>() / members.len() as f64)
                .collect::<Vec<_>>()
        });
        let power = halves[0].iter().filter(|power| power.is_finite()).sum::<f64>() / axis.bins as f64;
        if leaks && halves.iter().flatten().all(|power| power.is_finite()) {
            halves.iter_mut().for_each(|half| noise::remove_leakage(half));
        }
        (noise::floor_of_halves(&halves), power)
    };
    let group = 2 * (0.5 * RECORDS / records).ceil() as usize;
    Ok(noise::of_scan(spectra.par_chunks(group).map(floor).collect()))
}

/// One ray's spectra with as little leakage as the input allows, with the power as their mean over the bins.
fn quiet_spectra(scan: &Scan, axis: Axis, ray: usize) -> Result<Vec<Vec<f64>>> {
    let length = scan.geometry.gates() * scan.samples.per_gate();
    match &scan.samples {
        Samples::Spectra(spectra) => {
            let mut values = vec![0.0; length];
            spectra.source.read(ray * length, &mut values)?;
            Ok(values
                .chunks_exact(axis.bins)
                .map(|s| s.iter().map(|&p| f64::from(p) * axis.bins as f64).collect())
                .collect())
        }
        Samples::Iq(iq) => {
            let mut pulses = vec![Complex32::ZERO; length];
            iq.source.read(ray * length, &mut pulses)?;
            // The scale only keeps the squares within single precision.
            let largest = pulses
                .iter()
                .map(|z| z.l1_norm())
                .filter(|size| size.is_finite())
                .fold(f32::MIN_POSITIVE, f32::max);
            let unit = f64::from(largest).powi(2);
            let periodogram = Periodogram::new(axis.bins, Window::BlackmanHarris, unit);
            let mut records = Records::default();
            periodogram.taper(&pulses, iq.pulses, &mut records);
            periodogram.transform(&mut records);
            let mut spectrum = vec![0.0; axis.bins];
            let gates = records.samples.chunks_exact(iq.pulses / axis.bins * axis.bins).map(|gate| {
                periodogram.average(gate, &mut spectrum);
                spectrum.iter().map(|&power| f64::from(power) * unit).collect()
            });
            Ok(gates.collect())
        }
    }
}
