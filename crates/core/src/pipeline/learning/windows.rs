//! The cells that are solved together: a compact core, all that lie close to it, and a sample of those further off.
//!
//! So the work grows only in proportion to the record, and yet every window sees the whole circle and other sweeps.

use nalgebra::Vector4;

use super::cells::{CELL_WIDTH, Cell};
use crate::pipeline::setup::volume::DRIFT;

/// The most cells in a core.
const CORE_CELLS: usize = 110;
/// This share of a window's cells are the very nearest.
const NEAR_SHARE: f64 = 0.7;
/// No cell further from the core than this enters, s.
const REACH: f64 = 1800.0;
/// A window's results fade out over this distance from its core, m, so that no seam shows.
const FADE: f64 = 1.5 * CELL_WIDTH;

/// The box in space and time that holds a core.
pub(super) struct Core {
    lowest: Vector4<f64>,
    highest: Vector4<f64>,
}

impl Core {
    /// Cores that cover all `cells`, made by halving them along their longest side.
    pub fn all(cells: &[Cell]) -> Vec<Self> {
        let mut cores = Vec::new();
        let mut open = vec![cells.iter().map(|cell| cell.place.in_air).collect::<Vec<_>>()];
        while let Some(mut places) = open.pop() {
            let Some(&first) = places.first() else { continue };
            let lowest = places.iter().fold(first, |lowest, place| lowest.inf(place));
            let highest = places.iter().fold(first, |highest, place| highest.sup(place));
            let extent = highest - lowest;
            let parts = places.len().div_ceil(CORE_CELLS).max((extent.w / (DRIFT * REACH)).ceil() as usize);
            if parts <= 1 {
                cores.push(Self { lowest, highest });
                continue;
            }
            let side = extent.imax();
            places.sort_by(|a, b| a[side].total_cmp(&b[side]));
            let count = (places.len() * (parts / 2) / parts).max(1);
            open.push(places.split_off(count));
            open.push(places);
        }
        cores
    }

    fn distance(&self, cell: &Cell) -> f64 {
        let place = cell.place.in_air;
        (self.lowest - place).sup(&(place - self.highest)).sup(&Vector4::zeros()).norm()
    }

    /// Those of `cells` that are within its reach in time.
    fn within_reach<'a, 'b>(&self, cells: &'a [Cell<'b>]) -> &'a [Cell<'b>] {
        let before = |time: f64| cells.partition_point(|cell| cell.place.in_air.w < time);
        &cells[before(self.lowest.w - DRIFT * REACH)..before(self.highest.w + DRIFT * REACH)]
    }

    /// The cells that take its results, each with its weight.
    pub fn targets<'a, 'b>(&self, cells: &'a [Cell<'b>]) -> Vec<(f64, &'a Cell<'b>)> {
        let weighted = self.within_reach(cells).iter().map(|cell| (1.0 - self.distance(cell) / FADE, cell));
        weighted.filter(|(weight, _)| *weight > 0.0).collect()
    }

    /// At most `count` of the `cells` that hold rain, to learn from.
    pub fn window<'a, 'b>(&self, cells: &'a [Cell<'b>], count: usize) -> Vec<&'a Cell<'b>> {
        let rainy = self.within_reach(cells).iter().filter(|cell| !cell.rain.is_empty());
        let mut ranked: Vec<_> = rainy.map(|cell| (self.distance(cell), cell)).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let near = (NEAR_SHARE * count as f64) as usize;
        let spare = ranked.len().saturating_sub(count) as f64;
        // Beyond the nearest, ever more are passed over.
        let rank = |number: usize| {
            let progress = number.saturating_sub(near) as f64 / (count - near) as f64;
            number + (spare * progress * progress) as usize
        };
        (0..count.min(ranked.len())).map(|number| ranked[rank(number)].1).collect()
    }
}
