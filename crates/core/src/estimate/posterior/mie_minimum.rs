//! The first Mie minimum, which at W band marks drops of a known fall speed (Kollias et al. 2002; theory.md, section 2).

use nalgebra::{Matrix5, Vector5};

use super::compare::LEAST_INFORMATION;
use super::problem::PosteriorProblem;
use super::solver::Solver;
use crate::estimate::{MODEL_FLOOR, Pooled};

/// The minimum is fitted over this many m/s of fall on each side: out to the maxima beside it.
const HALF_WIDTH: f64 = 1.3;
/// The wiggles of real N(D), and the laws of the drops' shape and speed, move it by about this many m/s.
const MARKER_ERROR: f32 = 0.06;
/// Where the drops end near the minimum, their end passes for it. So it errs by this many m/s more for each e-fold
/// by which the echo of the larger drops is weaker than this share of that of the smaller ones.
const EDGE_ERROR: f32 = 0.2;
const FULL_LOBE: f32 = 0.1;
/// Those two echoes are compared beyond this share of the half width.
const LOBE_START: f32 = 0.7;
/// The slopes hold for a shift of this many m/s.
const MOST_SHIFT: f32 = 0.6;

/// The radial wind and its variance from the place of the minimum; `None` if the band or the spectrum has none.
///
/// The dictionary's shapes differ from real rain by smooth factors, which outweigh the narrow minimum in their fit.
/// So here ln(measured / best shape's spectrum) is a free parabola, plus a shift and a broadening of that spectrum.
pub(super) fn wind(solver: &Solver, problem: &PosteriorProblem, pool: &Pooled) -> Option<(f64, f32)> {
    let kernels = problem.kernels;
    let axis = kernels.axis;
    let marked_speed = kernels.dictionary.mie_minimum?;
    let best = &solver.best;
    let mean_fall = kernels.dictionary.blocks[solver.best_fit.shape.block].fall()[solver.best_fit.shape.lane];
    let expected_at = best.moments.velocity + (f64::from(mean_fall) - marked_speed) * kernels.scale;
    let half_width = HALF_WIDTH * kernels.scale;

    let mut information = Matrix5::from_diagonal_element(LEAST_INFORMATION);
    let mut gradient = Vector5::zeros();
    let mut chi_squared = 0.0;
    let mut bins = 0.0;
    let mut lobes = [0.0; 2];
    for bin in 0..axis.bins {
        let offset = (axis.fold(bin as f64 * axis.step() - expected_at) / half_width) as f32;
        if offset.abs() < 1.0 {
            let rain = best.signal[bin].max(0.0);
            let expected = rain + pool.background(bin) + MODEL_FLOOR;
            let residual = ((pool.power[bin] + MODEL_FLOOR) / expected).ln();
            let slopes = Vector5::new(
                best.by_mean[bin],
                best.by_variance[bin],
                rain,
                rain * offset,
                rain * offset * offset,
            ) / expected;
            let precision = pool.records * pool.weight[bin];
            information += slopes * (slopes * precision).transpose();
            gradient += slopes * (precision * residual);
            chi_squared += precision * residual * residual;
            bins += pool.weight[bin];
            lobes[usize::from(offset < 0.0)] += f32::from(offset.abs() > LOBE_START) * pool.power[bin];
        }
    }
    let covariance = information.try_inverse()?;
    let step = covariance * gradient;
    let misfit = (chi_squared - step.dot(&gradient)) / (bins - step.len() as f32);
    let [smaller_drops, larger_drops] = lobes;
    let of_edge = EDGE_ERROR * (FULL_LOBE * smaller_drops / larger_drops).ln().max(0.0);
    let variance = covariance.m11 * misfit.max(1.0) + MARKER_ERROR.powi(2) + of_edge.powi(2);
    let wind = expected_at + f64::from(step.x) + marked_speed * problem.beam.scale();
    (bins > 2.0 * step.len() as f32 && step.x.abs() < MOST_SHIFT && variance.is_finite())
        .then_some((wind, variance))
}
