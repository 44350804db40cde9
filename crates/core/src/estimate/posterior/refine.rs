//! The posterior's heaviest shapes, weighed anew by the exact likelihood of the IQ.

use super::Sampler;
use super::dictionary::Level;
use super::trace::{LEAST_WIND_VARIANCE, envelopes};
use crate::estimate::exact::{Exact, LANES};

/// The number of shapes that are weighed anew. Together they keep the weight that they had.
const REFINED: usize = 8 * LANES;

impl Sampler {
    /// Shares the weight of the heaviest shapes out anew by their exact likelihood, and returns the
    /// highest such log-likelihood per record. The weights so far hold exp(-`sharpness` misfit / 2),
    /// and the exact log-likelihood takes its place times `softening`.
    pub(super) fn refine(&mut self, level: Level, exact: &mut Exact, sharpness: f32, softening: f32) -> f64 {
        let mut ranked = std::mem::take(&mut self.ranked);
        ranked.clear();
        for (index, weighed) in self.judged().iter().enumerate() {
            ranked.extend(weighed.weight.iter().enumerate().map(|(lane, &weight)| (weight, (index, lane))));
        }
        let count = REFINED.min(ranked.len());
        ranked.select_nth_unstable_by(count - 1, |a, b| b.0.total_cmp(&a.0));
        ranked.truncate(count);

        let mut values = [f64::NAN; REFINED];
        for (group, values) in ranked.chunks_exact(LANES).zip(values.chunks_exact_mut(LANES)) {
            let mut sources = [0, 1, 2, 3].map(|member| {
                let (own, shape) = self.own_centre(level, group[member].1);
                let wind_variance = (own.variance - level.fall_variance(shape)).max(LEAST_WIND_VARIANCE);
                let kernels = level.kernels(shape.0);
                envelopes(level.dictionary.axis, own, wind_variance)
                    .enumerate()
                    .map(move |(lag, wind)| wind * kernels.at(lag, shape.1))
            });
            values.copy_from_slice(&exact.values(|_| {
                let lags = sources.each_mut().map(|source| source.next().unwrap_or_default());
                [lags.map(|lag| lag.re), lags.map(|lag| lag.im)]
            }));
        }
        let (highest, least_misfit) =
            (values.iter().copied().fold(f64::NEG_INFINITY, f64::max), self.best().1);
        let mut totals = [0.0; 2];
        for (&(weight, (index, lane)), value) in ranked.iter().zip(&mut values) {
            let undone =
                (0.5 * sharpness * (self.room[index].verdicts.misfit[lane] - least_misfit)).min(30.0);
            *value = (f64::from(weight)
                * (f64::from(undone) + f64::from(softening) * (*value - highest)).exp())
            .max(0.0);
            totals = [totals[0] + f64::from(weight), totals[1] + *value];
        }
        if totals[1] > 0.0 {
            for (&(_, (index, lane)), value) in ranked.iter().zip(values) {
                self.room[index].weight[lane] = (value * totals[0] / totals[1]) as f32;
            }
        }
        self.ranked = ranked;
        highest / exact.records()
    }
}
