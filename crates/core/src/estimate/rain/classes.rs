//! The size classes in which N(D) is written.

use std::sync::LazyLock;

use super::coordinates::{BLOCK, Lanes};
use crate::prior::grid::LN_EDGES;

/// Runs of equal classes: their number, and their width in tenths of a mm. They start at 0.1 mm, below
/// which drops do not fall, and widen where the fall speed no longer tells sizes apart.
const RUNS: [(usize, usize); 3] = [(19, 1), (10, 2), (8, 5)];
pub(crate) const CLASSES: usize = 37;

static BOUNDS: LazyLock<Vec<[f64; 2]>> = LazyLock::new(|| {
    let mut upper = 1;
    let widths = RUNS.into_iter().flat_map(|(count, width)| std::iter::repeat_n(width, count));
    let bounds = widths.map(|width| {
        upper += width;
        [upper - width, upper].map(|tenths| tenths as f64 / 10.0)
    });
    bounds.collect()
});

/// The lower and upper diameter of each class, mm.
pub(crate) fn class_bounds() -> &'static [[f64; 2]] {
    &BOUNDS
}

/// The mean N(D) in each class, per mm, of a block's `numbers` of drops at each diameter of the grid.
pub(super) fn concentrations(numbers: &[Lanes]) -> Vec<Lanes> {
    let of_class = |&[lower, upper]: &[f64; 2]| {
        let mut sums = [0.0; BLOCK];
        for (edges, numbers) in LN_EDGES.windows(2).zip(numbers) {
            let overlap = edges[1].min(upper.ln()) - edges[0].max(lower.ln());
            let share = (overlap.max(0.0) / (edges[1] - edges[0]) / (upper - lower)) as f32;
            sums.iter_mut().zip(numbers).for_each(|(sum, number)| *sum += share * number);
        }
        sums
    };
    BOUNDS.iter().map(of_class).collect()
}
