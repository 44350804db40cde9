//! The columns of a panel against time: a record may have gaps, and more rays than the panel has pixels.

use super::heat::Cells;
use super::raster::DENSITY;

/// The columns of pixels in the widest frame of any figure.
const MOST_COLUMNS: f64 = 620.0 * DENSITY;
/// Seconds by which rounding may part two spans that meet.
const ROUNDING: f64 = 1e-3;

/// The rays that are drawn, in order of time, and the stretch of time that each covers.
pub(crate) struct Timeline {
    /// Indices into the times that it was made from.
    pub(crate) rays: Vec<usize>,
    spans: Vec<(f64, f64)>,
}

impl Timeline {
    /// Every one of `times`, or where several fall on one pixel, the first of those. No ray is too short to be seen.
    pub(crate) fn of(times: &[f64]) -> Self {
        let cells = Cells::centres(times);
        let spans = cells.bounds();
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        let (start, end) =
            order.first().zip(order.last()).map_or((0.0, 0.0), |(&a, &b)| (spans[a].0, spans[b].1));
        let pixel = (end - start) / MOST_COLUMNS;
        let column = |ray: usize| ((times[ray] - start) / pixel).floor();
        let merged = |rays: &[usize]| {
            let (first, last) = (rays[0], rays[rays.len() - 1]);
            let left = start + pixel * column(first);
            (first, (spans[first].0.min(left), spans[last].1.max(left + pixel)))
        };
        let (rays, spans) = order.chunk_by(|&a, &b| column(a) == column(b)).map(merged).unzip();
        Self { rays, spans }
    }

    pub(crate) fn cells(&self) -> Cells {
        Cells::spans(self.spans.clone())
    }

    /// The stretches between `ends`, or between its own, that no ray covers but those that are missing.
    pub(crate) fn gaps(
        &self,
        ends: Option<(f64, f64)>,
        is_missing: impl Fn(usize) -> bool,
    ) -> Vec<(f64, f64)> {
        let own = self.spans.first().zip(self.spans.last()).map(|(first, last)| (first.0, last.1));
        let Some((start, end)) = ends.or(own) else { return Vec::new() };
        let covered = self.rays.iter().zip(&self.spans).filter(|&(&ray, _)| !is_missing(ray));
        let mut reached = start;
        let mut gaps = Vec::new();
        for (from, to) in covered.map(|(_, &span)| span).chain([(end, end)]) {
            // What is narrower than a pixel, such as the half record before midnight, is no outage.
            if from - reached > 0.5 * (end - start) / MOST_COLUMNS {
                gaps.push((reached, from));
            }
            reached = reached.max(to);
        }
        gaps
    }

    /// The times and values of a line through `value` of each ray, with a break at each gap.
    pub(crate) fn curve(&self, times: &[f64], value: impl Fn(usize) -> f64) -> (Vec<f64>, Vec<f64>) {
        let mut points = Vec::new();
        for (index, &ray) in self.rays.iter().enumerate() {
            if index > 0 && self.spans[index].0 > self.spans[index - 1].1 + ROUNDING {
                points.push((self.spans[index].0, f64::NAN));
            }
            points.push((times[ray], value(ray)));
        }
        points.into_iter().unzip()
    }
}
