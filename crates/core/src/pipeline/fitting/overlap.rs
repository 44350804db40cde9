//! The paper's last step: each gate takes the mean of the estimates of all pools that hold it.

use rayon::prelude::*;

use crate::Flag;
use crate::estimate::Quantity;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::pooling::neighbours::{Member, NearRay};
use crate::signal::Axis;
use crate::simd::vectorised;

/// The marginals, then the pooled values, then the count.
const WIDTH: usize = (2 * Quantity::COUNT + Value::POOLED + 1).next_multiple_of(4);
/// The size of one gate's sums.
pub(crate) const BYTES: usize = 4 * WIDTH;
const WIND: usize = 2 * Quantity::Wind as usize;
const VELOCITY: usize = 2 * Quantity::COUNT + Value::Velocity as usize;

/// Sums of estimates for each gate of one ray.
#[derive(Clone, Default)]
pub(crate) struct Sums(Vec<[f32; WIDTH]>);

impl Sums {
    pub fn new(gates: usize) -> Self {
        Self(vec![[0.0; WIDTH]; gates])
    }

    fn add(&mut self, other: Self) {
        if self.0.is_empty() {
            *self = other;
            return;
        }
        self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()).for_each(|(sum, part)| *sum += part);
    }

    /// Replaces the estimates of the ray by the means. Standard deviations are averaged as variances:
    /// overlapping pools share most of their records, so their mean is little better than each.
    pub fn finish(&self, estimates: &mut [Estimate]) {
        for (estimate, sums) in estimates.iter_mut().zip(&self.0) {
            if !is_usable(estimate) || sums[WIDTH - 1] == 0.0 {
                continue;
            }
            let mut means = sums.iter().map(|sum| sum / sums[WIDTH - 1]);
            let marginals = estimate.marginals.0.iter_mut().flat_map(|q| [&mut q.mean, &mut q.variance]);
            marginals
                .chain(&mut estimate.values[..Value::POOLED])
                .zip(&mut means)
                .for_each(|(value, mean)| *value = mean);
        }
    }
}

/// Adds what each anchor's ray gave to each ray near it to the `sums` of the sweep that starts at `first_ray`.
pub(crate) fn gather(partial_sums: Vec<Vec<(usize, Sums)>>, first_ray: usize, sums: &mut [Sums]) {
    // Each ray's sums take their parts in the order of the anchors.
    let mut parts = vec![Vec::new(); sums.len()];
    partial_sums.into_iter().flatten().for_each(|(ray, part)| parts[ray - first_ray].push(part));
    sums.par_iter_mut()
        .zip(parts)
        .for_each(|(sums, parts)| parts.into_iter().for_each(|part| sums.add(part)));
}

fn is_usable(estimate: &Estimate) -> bool {
    estimate.has_drops() && !estimate.has_any(&[Flag::FitFailed])
}

/// Adds `estimate` to the `sums` of its pool's `members`; `sums` has an entry for each of the `near` rays.
pub(crate) fn spread(
    estimate: &Estimate,
    members: &[Member],
    near: &[NearRay],
    axis: Axis,
    sums: &mut [Sums],
) {
    if !is_usable(estimate) {
        return;
    }
    let mut row = [1.0; WIDTH];
    let marginals = estimate.marginals.0.iter().flat_map(|q| [q.mean, q.variance]);
    row.iter_mut()
        .zip(marginals.chain(estimate.values[..Value::POOLED].iter().copied()))
        .for_each(|(slot, value)| *slot = value);
    let period = 2.0 * axis.nyquist() as f32;
    let velocity = row[VELOCITY] - axis.origin as f32;
    vectorised!(_simd => for &Member { slot, gate } in members {
        let sums = &mut sums[slot].0[gate];
        sums.iter_mut().zip(row).for_each(|(sum, part)| *sum += part);
        // Velocities are averaged as the alias nearest to the member's own.
        let offset = near[slot].ray.velocity[gate] - velocity;
        if offset.abs() > 0.5 * period {
            let shift = period * (offset / period).round();
            sums[VELOCITY] += shift;
            sums[WIND] += shift;
        }
    });
}
