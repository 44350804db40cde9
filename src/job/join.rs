//! Products joined in time.

use std::collections::BTreeSet;

use anyhow::Result;
use splitrain_core::{AntennaLoss, DropSizeDistribution, Error, Field, Product, WindLevel};

use super::timeline::{Run, Timeline, other_gates, other_instrument, other_radar};

/// Joins products, each with its name for messages, in order of time.
///
/// Rays that overlap count once, and a fixed beam becomes one sweep. Products of other gates or of another radar
/// are refused. A field is empty in the rays of a product that lacks it.
pub fn join_products(mut products: Vec<(String, Product)>) -> Result<Product> {
    let Some(((first_name, first), rest)) = products.split_first() else {
        return Err(Error::Data("there are no products to join".into()).into());
    };
    for (name, product) in rest {
        if let Some(difference) = other_product(product, first) {
            return Err(
                Error::Data(format!("{name}: it has {difference} as {first_name}; give them apart")).into()
            );
        }
    }
    if rest.is_empty() {
        return Ok(products.swap_remove(0).1);
    }
    let parts: Vec<&Product> = products.iter().map(|(_, product)| product).collect();
    let geometries: Vec<_> = parts.iter().map(|part| &part.geometry).collect();
    let mut joined = gather(&parts, &Timeline::of(&geometries, |_, _| true));
    for warning in parts.iter().flat_map(|part| &part.warnings) {
        if !joined.warnings.contains(warning) {
            joined.warnings.push(warning.clone());
        }
    }
    if parts.iter().any(|part| part.settings != joined.settings) {
        joined.warnings.push("these products were not all made with the same settings".into());
    }
    Ok(joined)
}

/// What keeps `product` from being joined to `wanted`, if anything.
pub(crate) fn other_product(product: &Product, wanted: &Product) -> Option<String> {
    other_instrument(&product.instrument, &wanted.instrument)
        .or_else(|| other_gates(&product.geometry.range, &wanted.geometry.range))
        .or_else(|| other_radar(&product.constants, &wanted.constants))
}

/// The rays of `product` whose times `is_chosen` accepts, if there are any.
pub(crate) fn part_of(product: &Product, is_chosen: impl Fn(f64) -> bool) -> Option<Product> {
    let timeline = Timeline::of_all(&[&product.geometry], |_, ray| is_chosen(product.geometry.time[ray]));
    (!timeline.runs.is_empty()).then(|| {
        let mut part = gather(&[product], &timeline);
        part.warnings.clone_from(&product.warnings);
        part
    })
}

/// The rays of `timeline` from `parts`, with the constants and settings of the first part and no warnings.
pub(crate) fn gather(parts: &[&Product], timeline: &Timeline) -> Product {
    let geometries: Vec<_> = parts.iter().map(|part| &part.geometry).collect();
    let runs = &timeline.runs;
    let gates = parts[0].geometry.gates();
    let mut joined = Product::default();
    joined.geometry = timeline.geometry(&geometries);
    joined.constants = parts[0].constants;
    joined.nyquist_velocity = parts[0].nyquist_velocity;
    joined.settings.clone_from(&parts[0].settings);
    joined.atmosphere.clone_from(&parts[0].atmosphere);
    joined.instrument =
        parts.iter().map(|part| &part.instrument).find(|name| !name.is_empty()).cloned().unwrap_or_default();
    joined.simulated = parts.iter().any(|part| part.simulated);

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
    let mut joined = DropSizeDistribution::default();
    joined.diameter_bounds.clone_from(bounds);
    joined.concentration =
        rays_of(runs, per_ray, f32::NAN, |file| of(file).map_or(&[], |own| &own.concentration));
    joined.concentration_sd =
        rays_of(runs, per_ray, f32::NAN, |file| of(file).map_or(&[], |own| &own.concentration_sd));
    Some(joined)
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
