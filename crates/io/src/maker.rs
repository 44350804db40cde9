//! The spectra as they were read, compared with the moments that their maker stored beside them.

use std::f64::consts::TAU;

use num_complex::Complex64;
use splitrain_core::Scan;
use splitrain_core::scan::units::is_decibels;
use splitrain_core::scan::{Noise, Samples, Spectra};

use crate::dataset::{Dataset, Variable};
use crate::rays::median_of_known;

/// What the MRR-PRO, MIRA, ARM, RPG and CfRadial call the equivalent reflectivity as measured, and the mean Doppler.
const REFLECTIVITIES: [&str; 6] = ["Zea", "Zg", "reflectivity_copol", "reflectivity", "Ze", "DBZ"];
const VELOCITIES: [&str; 5] =
    ["VEL", "VELg", "mean_doppler_velocity_copol", "mean_doppler_velocity", "mean_vel"];
/// This many rays are compared, from the one with the most echo on: few enough to lie in one or two chunks of the file.
const RAYS: usize = 4;
/// A gate counts where its echo is this many times the noise, and a comparison needs this many gates.
const CLEAR_ECHO: f64 = 3.0;
const FEWEST_GATES: usize = 8;
/// Makers cut the noise in their own ways, which is worth less than this many dB and m/s.
const SAME_REFLECTIVITY: f64 = 1.5;
const SAME_VELOCITY: f64 = 0.5;

/// The plain moments of one spectrum.
struct Moments {
    /// Its index among the rays and gates.
    cell: usize,
    /// dBZ; NaN without a calibration.
    reflectivity: f64,
    /// m/s, and the span of its axis.
    velocity: f64,
    period: f64,
}

/// A warning for each way in which the spectra of `scan` disagree with the moments in `dataset`. A calibration that
/// the user `is_overriding` is not compared. What cannot be read is left for the retrieval to report.
pub(crate) fn compare(dataset: &Dataset, scan: &Scan, is_overriding: bool) -> Vec<String> {
    let Samples::Spectra(spectra) = &scan.samples else { return Vec::new() };
    let shape = [scan.geometry.rays(), scan.geometry.gates()];
    let stored = |names: &[&str]| {
        let variable = names
            .iter()
            .filter_map(|name| dataset.variable(name))
            .find(|variable| variable.shape() == shape)?;
        Some((variable, variable.values_f32().ok()?))
    };
    let reflectivity = stored(&REFLECTIVITIES).map(in_decibels);
    let velocity = stored(&VELOCITIES);
    let Some((leading, values)) = reflectivity.as_ref().or(velocity.as_ref()) else { return Vec::new() };
    let echoes =
        |ray: &usize| values[ray * shape[1]..][..shape[1]].iter().filter(|value| value.is_finite()).count();
    let first = (0..shape[0]).rev().max_by_key(echoes).unwrap_or(0).min(shape[0].saturating_sub(RAYS));
    let mut powers = vec![0.0; RAYS.min(shape[0]) * shape[1] * spectra.velocity.len()];
    if spectra.source.read(first * shape[1] * spectra.velocity.len(), &mut powers).is_err() {
        return Vec::new();
    } else if powers.iter().all(|power| power.is_nan())
        && (first..shape[0]).take(RAYS).any(|ray| echoes(&ray) > 0)
    {
        return vec![format!(
            "the spectra are missing where the maker's `{}` has echoes; set the radar to store its spectra",
            leading.name()
        )];
    }
    let gates = (first * shape[1]..).zip(powers.chunks(spectra.velocity.len()));
    let own: Vec<Moments> = gates.filter_map(|(cell, powers)| moments(scan, spectra, cell, powers)).collect();
    let of_reflectivity =
        reflectivity.filter(|_| !is_overriding).and_then(|makers| compare_reflectivity(&own, makers));
    of_reflectivity.into_iter().chain(velocity.and_then(|makers| compare_velocity(&own, makers))).collect()
}

fn in_decibels((variable, mut values): (&Variable, Vec<f32>)) -> (&Variable, Vec<f32>) {
    if variable.units().is_some_and(|units| !is_decibels(units)) {
        values.iter_mut().for_each(|value| *value = 10.0 * value.log10());
    }
    (variable, values)
}

fn moments(scan: &Scan, spectra: &Spectra, cell: usize, powers: &[f32]) -> Option<Moments> {
    let gate = cell % scan.geometry.gates();
    let segment = spectra.segments().iter().find(|segment| segment.gates.contains(&gate));
    let axis = segment.map_or(&spectra.velocity, |segment| &segment.velocity);
    let period = (axis.last()? - axis[0]).abs() * axis.len() as f64 / (axis.len() - 1) as f64;
    let bins = || {
        axis.iter()
            .zip(powers)
            .map(|(&at, &power)| (at, f64::from(power)))
            .filter(|(_, power)| power.is_finite())
    };
    let mut levels: Vec<f64> = bins().map(|(_, power)| power).collect();
    levels.sort_by(f64::total_cmp);
    // Rain seldom fills the weakest eighth of the bins.
    let noise = if spectra.noise == Noise::Removed { 0.0 } else { *levels.get(levels.len() / 8)? };
    let signal: f64 = levels.iter().map(|level| level - noise).sum();
    let first_lag: Complex64 =
        bins().map(|(at, power)| Complex64::from_polar(power - noise, TAU * at / period)).sum();
    let at_range = 20.0 * (1e-3 * scan.geometry.range[gate]).log10();
    (signal > CLEAR_ECHO * noise * levels.len() as f64).then(|| Moments {
        cell,
        reflectivity: 10.0 * signal.log10() + scan.constants.radar_constant.unwrap_or(f64::NAN) + at_range,
        velocity: first_lag.arg() * period / TAU,
        period,
    })
}

/// The median of the `differences`, if there are enough.
fn usual(differences: impl Iterator<Item = f64>) -> Option<f64> {
    let known: Vec<f64> = differences.filter(|difference| difference.is_finite()).collect();
    (known.len() >= FEWEST_GATES).then(|| median_of_known(known))?
}

fn compare_reflectivity(own: &[Moments], (variable, makers): (&Variable, Vec<f32>)) -> Option<String> {
    let excess = usual(own.iter().map(|own| own.reflectivity - f64::from(makers[own.cell])))?;
    (excess.abs() > SAME_REFLECTIVITY).then(|| {
        format!(
            "the calibration disagrees with the maker's: the spectra's reflectivity is {:.1} dB {} the file's own `{}`; \
             check the radar constant, which --radar-constant overrides",
            excess.abs(),
            if excess > 0.0 { "above" } else { "below" },
            variable.name()
        )
    })
}

fn compare_velocity(own: &[Moments], (variable, makers): (&Variable, Vec<f32>)) -> Option<String> {
    let away = if variable.is_positive_towards() { -1.0 } else { 1.0 };
    let apart = |sign: f64| {
        let difference = |own: &Moments| {
            let difference = sign * own.velocity - away * f64::from(makers[own.cell]);
            (difference - own.period * (difference / own.period).round()).abs()
        };
        usual(own.iter().map(difference))
    };
    let as_read = apart(1.0).filter(|&apart| apart > SAME_VELOCITY)?;
    let reversed = apart(-1.0)?;
    let (what, remedy) = if reversed < 0.5 * as_read {
        ("sign of velocity", "see --flip-velocity")
    } else {
        ("velocity", "check the Doppler axis")
    };
    Some(format!(
        "the {what} disagrees with the maker's: the spectra's mean Doppler is {as_read:.2} m/s from the file's own `{}`, \
         and {reversed:.2} m/s with its sign reversed; {remedy}",
        variable.name()
    ))
}
