//! Products made of chosen rays and gates of others.

use std::collections::BTreeSet;
use std::ops::Range;

use super::timeline::{Run, Timeline};
use crate::{AntennaLoss, DropSizeDistribution, Field, Product, WindLevel};

/// The rays of `product` whose times `is_chosen` accepts, if there are any.
pub fn part_of(product: &Product, is_chosen: impl Fn(f64) -> bool) -> Option<Product> {
    let timeline = Timeline::of_all(&[&product.geometry], |_, ray| is_chosen(product.geometry.time[ray]));
    (!timeline.runs.is_empty()).then(|| {
        let mut part = gather(&[product], &timeline);
        part.warnings.clone_from(&product.warnings);
        part
    })
}

/// The rays of `timeline` from `parts`, with the constants and settings of the first part and no warnings.
pub fn gather(parts: &[&Product], timeline: &Timeline) -> Product {
    let geometries: Vec<_> = parts.iter().map(|part| &part.geometry).collect();
    let runs = &timeline.runs;
    let gates = parts[0].geometry.gates();
    let mut joined = Product {
        geometry: timeline.geometry(&geometries),
        constants: parts[0].constants,
        nyquist_velocity: parts[0].nyquist_velocity,
        settings: parts[0].settings.clone(),
        atmosphere: parts[0].atmosphere.clone(),
        instrument: parts
            .iter()
            .map(|part| &part.instrument)
            .find(|name| !name.is_empty())
            .cloned()
            .unwrap_or_default(),
        simulated: parts.iter().any(|part| part.simulated),
        ..Product::default()
    };

    let fields: BTreeSet<Field> =
        parts.iter().flat_map(|part| &part.fields).map(|(field, _)| *field).collect();
    for field in fields {
        let values = rays_of(runs, gates, f32::NAN, |file| parts[file].field(field).unwrap_or_default());
        joined.fields.push((field, values));
    }
    joined.quality = rays_of(runs, gates, 0, |file| &parts[file].quality);
    if parts.iter().any(|part| !part.wind_quality.is_empty()) {
        // Release 0.1.0 had one set of flags for the drops and the wind.
        joined.wind_quality = rays_of(runs, gates, 0, |file| match parts[file] {
            part if part.wind_quality.is_empty() => &part.quality,
            part => &part.wind_quality,
        });
    }
    if parts.iter().any(|part| !part.melting_layer.is_empty()) {
        joined.melting_layer = rays_of(runs, 1, None, |file| &parts[file].melting_layer);
    }
    if parts.iter().any(|part| !part.antenna_loss.is_empty()) {
        let unknown = AntennaLoss { mean: f64::NAN, sd: f64::NAN };
        joined.antenna_loss = rays_of(runs, 1, unknown, |file| &parts[file].antenna_loss);
    }
    joined.drop_spectra = drop_spectra(parts, runs);
    joined.wind_profile = wind_profile(parts, runs, &joined.geometry.sweep_starts);
    joined
}

/// The values of `runs`, with `per_ray` in each ray, and `absent` in the rays of a file that has none.
fn rays_of<'a, T: Copy + 'a>(
    runs: &[Run],
    per_ray: usize,
    absent: T,
    values: impl Fn(usize) -> &'a [T],
) -> Vec<T> {
    let mut joined = Vec::with_capacity(per_ray * runs.iter().map(|run| run.rays.len()).sum::<usize>());
    for Run { file, rays } in runs {
        match values(*file).get(rays.start * per_ray..rays.end * per_ray) {
            Some(values) => joined.extend(values),
            None => joined.extend(std::iter::repeat_n(absent, rays.len() * per_ray)),
        }
    }
    joined
}

/// N(D) on the classes of the first part that has any.
fn drop_spectra(parts: &[&Product], runs: &[Run]) -> Option<DropSizeDistribution> {
    let bounds = &parts.iter().find_map(|part| part.drop_spectra.as_ref())?.diameter_bounds;
    let per_ray = parts[0].geometry.gates() * bounds.len();
    let of = |file: usize| parts[file].drop_spectra.as_ref().filter(|own| own.diameter_bounds == *bounds);
    Some(DropSizeDistribution {
        diameter_bounds: bounds.clone(),
        concentration: rays_of(runs, per_ray, f32::NAN, |file| {
            of(file).map_or(&[], |own| &own.concentration)
        }),
        concentration_sd: rays_of(runs, per_ray, f32::NAN, |file| {
            of(file).map_or(&[], |own| &own.concentration_sd)
        }),
    })
}

/// The levels whose time, or else whose sweep's first ray, is among `runs`, numbered by the sweeps that begin at `starts`.
fn wind_profile(parts: &[&Product], runs: &[Run], starts: &[usize]) -> Vec<WindLevel> {
    let mut levels = Vec::new();
    let mut offset = 0;
    for Run { file, rays } in runs {
        let sweeps = parts[*file].geometry.sweeps();
        for mut level in parts[*file].wind_profile.iter().copied() {
            let time = &parts[*file].geometry.time;
            let first = sweeps.get(level.sweep).map(|sweep| {
                let within = time[sweep.rays.clone()].partition_point(|&time| time < level.time);
                sweep.rays.start + within.min(sweep.rays.len() - 1)
            });
            if let Some(first) = first.filter(|first| rays.contains(first)) {
                level.sweep = starts.partition_point(|&start| start <= offset + first - rays.start) - 1;
                levels.push(level);
            }
        }
        offset += rays.len();
    }
    levels
}

/// Leaves `product` only these `gates`.
///
/// Gates are chosen after the retrieval, since the attenuation before a gate and the snow above it decide its values.
pub fn keep_gates(product: &mut Product, gates: Range<usize>) {
    fn keep<T: Copy>(values: &mut Vec<T>, all: usize, gates: &Range<usize>, per_gate: usize) {
        let rays = values.chunks(all * per_gate);
        *values = rays.flat_map(|ray| &ray[gates.start * per_gate..gates.end * per_gate]).copied().collect();
    }
    let all = product.geometry.gates();
    if gates.len() == all {
        return;
    }
    keep(&mut product.geometry.range, all, &gates, 1);
    keep(&mut product.quality, all, &gates, 1);
    keep(&mut product.wind_quality, all, &gates, 1);
    for (_, values) in &mut product.fields {
        keep(values, all, &gates, 1);
    }
    if let Some(spectra) = &mut product.drop_spectra {
        let classes = spectra.diameter_bounds.len().max(1);
        keep(&mut spectra.concentration, all, &gates, classes);
        keep(&mut spectra.concentration_sd, all, &gates, classes);
    }
}
