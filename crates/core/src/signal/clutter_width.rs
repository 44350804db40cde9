//! The spectral width of ground clutter, from the gates in which it dominates.
//!
//! The wider the clutter, the more it changes during a record, and the more of it lies in the second
//! polynomial of slow time beside the first. The two powers are independent and scatter alike, so the median
//! of their ratio over many gates is the ratio of their expectations.
//!
//! Narrow weather that crosses zero Doppler looks much the same in one gate. But neighbouring gates of
//! weather drift the same way, and those of clutter drift either way by chance.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::clutter::{Filter, ModeResponse, measured_modes};
use super::{Axis, Window};
use crate::statistics::{median, quantile};

/// The modes that show the rain and noise beside the clutter, where a record has as many.
const BACKGROUND: Range<usize> = 5..9;
/// A gate counts if its first two modes together exceed that background so many times.
const DOMINANCE: f32 = 100.0;
/// So many consecutive gates are judged together as weather or clutter,
const BLOCK: usize = 24;
/// and are weather if their drifts are lopsided by this many standard deviations, as 1 in 15 of clutter's are.
const LOPSIDED: f64 = 2.0;
/// Up to half of the blocks of weather pass for clutter, so clutter must outnumber weather by this much.
const OUTNUMBERING: usize = 2;
/// The gates of clutter are cut into this many groups, each of which gives a width,
const GROUPS: usize = 8;
/// as far as a group keeps so many gates, which makes its width good to about 7 %.
const SMALLEST_GROUP: usize = 100;
/// The width is this quantile of the groups'. Trees and buildings differ, and too narrow a filter does more
/// harm than too wide a one.
const QUANTILE: f64 = 0.7;
/// Halvings of the interval of widths, which leave 0.1 % of it.
const BISECTIONS: usize = 10;

/// A gate with a strong, narrow echo near zero Doppler.
#[derive(Clone, Copy)]
pub(crate) struct NarrowEcho {
    /// The power in the second mode over that in the first.
    ratio: f64,
    /// The sign of its mean Doppler velocity.
    drift: f64,
}

/// The plan for measuring the clutter's width in records of one length and window.
pub(crate) struct WidthEstimator {
    axis: Axis,
    filter: Filter,
    /// Of the first two modes.
    responses: Vec<ModeResponse>,
}

impl WidthEstimator {
    pub fn new(axis: Axis, window: Window) -> Self {
        // The powers in the modes do not depend on the width for which the filter is made.
        Self {
            axis,
            filter: Filter::new(axis, window, 0.0),
            responses: ModeResponse::first(window, axis.bins, 2),
        }
    }

    /// The narrow echoes of one ray, from its tapered records, `per_gate` samples to a gate.
    pub fn narrow_echoes(&self, samples: &[Complex32], per_gate: usize) -> Vec<NarrowEcho> {
        let end = BACKGROUND.end.min(measured_modes(self.axis.bins));
        let background = BACKGROUND.start.min(end - 2)..end;
        let mut gates = Vec::new();
        self.filter.measure(samples, per_gate, &mut gates);
        let mut echoes = Vec::new();
        for (powers @ [first, second, ..], samples) in gates.iter().zip(samples.chunks_exact(per_gate)) {
            let level = powers[background.clone()].iter().sum::<f32>() / background.len() as f32;
            if first + second > DOMINANCE * level && (first + second).is_finite() {
                let ratio = (second - level).max(0.0) / (first - level).max(level);
                echoes.push(NarrowEcho { ratio: ratio.into(), drift: self.drift(samples) });
            }
        }
        echoes
    }

    /// A turning phase puts the second mode a quarter of a turn ahead of the first, or behind it.
    fn drift(&self, gate: &[Complex32]) -> f64 {
        let quadrature = |record: &[Complex32]| {
            let [first, second] = [0, 1].map(|order| {
                let terms = record.iter().zip(&self.responses[order].mode);
                terms
                    .map(|(sample, weight)| Complex64::new(sample.re.into(), sample.im.into()) * weight)
                    .sum::<Complex64>()
            });
            (first * second.conj()).im
        };
        gate.chunks_exact(self.axis.bins).map(quadrature).sum::<f64>().signum()
    }

    /// The width in m/s of the clutter among `echoes`, or `None` if they show too little of it. What is wider
    /// than `widest` m/s is weather.
    pub fn width(&self, echoes: &[NarrowEcho], widest: f64) -> Option<f64> {
        let typical = |echoes: &[NarrowEcho]| median(echoes.iter().map(|echo| echo.ratio));
        let most = self.expected_ratio(widest);
        let narrow =
            echoes.chunks_exact(BLOCK).filter(|block| typical(block).is_some_and(|ratio| ratio < most));
        let (weather, clutter): (Vec<_>, Vec<_>) = narrow.partition(|block| {
            block.iter().map(|echo| echo.drift).sum::<f64>().abs() > LOPSIDED * (BLOCK as f64).sqrt()
        });
        if clutter.len() <= OUTNUMBERING * weather.len() {
            return None;
        }
        let clutter = clutter.concat();
        let size = (clutter.len() / GROUPS).max(SMALLEST_GROUP).min(clutter.len());
        let found =
            quantile(&mut clutter.chunks_exact(size).filter_map(typical).collect::<Vec<_>>(), QUANTILE)?;

        let mut low = 0.0;
        let mut high = widest;
        for _ in 0..BISECTIONS {
            let middle = 0.5 * (low + high);
            if self.expected_ratio(middle) < found {
                low = middle;
            } else {
                high = middle;
            }
        }
        Some(high)
    }

    fn expected_ratio(&self, width: f64) -> f64 {
        self.responses[1].to_clutter(self.axis, width) / self.responses[0].to_clutter(self.axis, width)
    }
}
