//! One gate of a finished retrieval, fitted again to lay it open.

use super::fitting::stream::Stream;
use super::output::inspection::{self, Inspection};
use super::pooling::neighbours::Neighbourhood;
use super::stages::Finished;
use crate::{Error, Field, Method, Result};

pub(super) fn refit(finished: Finished, stream: &mut Stream, ray: usize, gate: usize) -> Result<Inspection> {
    let Finished { plans, volume, .. } = finished;
    let at = ray * volume.geometry.gates() + gate;
    let plan = &plans[plans.partition_point(|plan| plan.gates.end <= gate)];
    let sweep = volume.sweep_of(ray);
    let prior = finished.prior_at(ray, gate);
    let outward_loss = finished
        .product
        .field(Field::PathIntegratedAttenuation)
        .map_or(0.0, |losses| f64::from(losses[at]).max(0.0));
    let mut inspected = None;
    stream.run(
        (plan, &Neighbourhood::new(plan, sweep)),
        "inspection",
        std::iter::once((ray, ())),
        |first, (), worker| {
            let mut anchor = first.at(volume, gate, prior);
            if volume.settings.method != Method::Posterior {
                anchor.attenuation = outward_loss;
            }
            inspection::of(anchor, worker)
        },
        |mut results| inspected = results.pop(),
    )?;
    let mut spectra = Vec::new();
    for plan in plans {
        stream.run(
            (plan, &Neighbourhood::new(plan, sweep)),
            "inspection",
            std::iter::once((ray, ())),
            |first, (), _| inspection::along_ray(&first),
            |results| spectra.extend(results.into_iter().flatten()),
        )?;
    }
    let product = finished.product;
    for (gate, spectrum) in spectra.iter_mut().enumerate() {
        let at = ray * volume.geometry.gates() + gate;
        let value = |field| product.field(field).map_or(f64::NAN, |values| values[at].into());
        spectrum.height = volume.height(ray, gate);
        spectrum.range = volume.geometry.range[gate];
        spectrum.velocity = value(Field::Velocity);
        spectrum.wind = if product.wind_quality[at] == 0 { value(Field::RadialWind) } else { f64::NAN };
        spectrum.wind_sd = value(Field::RadialWindSd);
        spectrum.is_good = product.quality[at] == 0;
    }
    Ok(Inspection {
        values: product.fields.iter().map(|(field, values)| (*field, values[at])).collect(),
        quality: product.quality[at],
        ray: spectra,
        warnings: product.warnings,
        ..inspected.ok_or(Error::Interrupted)??
    })
}
