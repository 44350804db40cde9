//! The spectral width of ground clutter, from the gates in which it dominates.
//!
//! The wider the clutter, the more it changes during a record, and the more of it lies in the second
//! polynomial of slow time beside the first. The two powers are independent and scatter alike, so the median
//! of their ratio over many gates is the ratio of their expectations.

use super::Axis;
use super::clutter::{ModePowers, ModeResponse};
use crate::Window;
use crate::statistics::{median, quantile};

/// The modes that show the rain and noise beside the clutter, where a record has as many.
const BACKGROUND: std::ops::Range<usize> = 5..9;
/// A gate counts if its first two modes together exceed that background so many times, which no rain at zero
/// Doppler does: it is too wide.
const DOMINANCE: f32 = 100.0;
/// The gates are cut into this many groups, each of which gives a width,
const GROUPS: usize = 8;
/// as far as a group keeps so many gates, which makes its width good to about 7 %.
const SMALLEST_GROUP: usize = 100;
/// Fewer gates than this in all give no width.
const FEWEST: usize = 12;
/// The width is this quantile of the groups'. Trees and buildings differ, and too narrow a filter does more
/// harm than too wide a one.
const QUANTILE: f64 = 0.7;
/// Halvings of the interval of widths, which leave 0.1 % of it.
const BISECTIONS: usize = 10;

/// The width in m/s of the clutter in `gates`, or `None` if few show any. What is wider than `widest` m/s
/// is taken for weather at zero Doppler.
pub(crate) fn estimate(gates: &[ModePowers], axis: Axis, window: Window, widest: f64) -> Option<f64> {
    let end = BACKGROUND.end.min(super::clutter::measured_modes(axis.bins));
    let background = BACKGROUND.start.min(end - 2)..end;
    let ratio = |powers: &ModePowers| {
        let level = powers[background.clone()].iter().sum::<f32>() / background.len() as f32;
        (powers[0] + powers[1] > DOMINANCE * level)
            .then(|| f64::from((powers[1] - level).max(0.0) / (powers[0] - level).max(level)))
    };
    let ratios: Vec<f64> = gates.iter().filter_map(ratio).collect();
    if ratios.len() < FEWEST {
        return None;
    }
    let responses = ModeResponse::first(window, axis.bins, 2);
    let expected = |width: f64| responses[1].to_clutter(axis, width) / responses[0].to_clutter(axis, width);
    let groups = ratios
        .chunks_exact((ratios.len() / GROUPS).max(SMALLEST_GROUP).min(ratios.len()))
        .filter_map(|group| median(group.iter().copied()));
    let most = expected(widest);
    let found = quantile(&mut groups.filter(|&ratio| ratio < most).collect::<Vec<_>>(), QUANTILE)?;

    let mut low = 0.0;
    let mut high = widest;
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (low + high);
        if expected(middle) < found {
            low = middle;
        } else {
            high = middle;
        }
    }
    Some(high)
}
