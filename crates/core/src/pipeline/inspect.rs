//! One gate of a finished retrieval, fitted again to lay it open.

use super::estimate::Value;
use super::fitting::stream::Stream;
use super::output::inspection::{self, Inspection};
use super::pooling::neighbours::Neighbourhood;
use super::stages::Finished;
use crate::{Error, Method, Result};

pub(super) fn refit(finished: Finished, stream: &mut Stream, ray: usize, gate: usize) -> Result<Inspection> {
    let Finished { plans, volume, estimates, .. } = finished;
    let at = ray * volume.geometry.gates() + gate;
    let plan = &plans[plans.partition_point(|plan| plan.gates.end <= gate)];
    let sweep = volume.sweep_of(ray);
    let prior = finished.prior_at(ray, gate);
    let outward_loss = f64::from(estimates[at][Value::Attenuation]).max(0.0);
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
    let product = finished.product;
    Ok(Inspection {
        values: product.fields.iter().map(|(field, values)| (*field, values[at])).collect(),
        quality: product.quality[at],
        warnings: product.warnings,
        ..inspected.ok_or(Error::Interrupted)??
    })
}
