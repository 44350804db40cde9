//! Fields of coloured cells.

use splitrain_core::median;

use super::axis::{Frame, extent};
use super::canvas::{Canvas, Point, Rect};
use super::raster::Image;
use super::{Colour, ColourScale};
use crate::Result;

/// Up to this many cells are drawn as shapes, and more as an image.
const MOST_SHAPES: usize = 1500;
/// The widest turn in degrees over which the arc of a polar cell is drawn straight.
const STRAIGHT_ARC: f64 = 2.0;
/// A step between centres of more than this many usual steps is a gap: one record is missing, with room for jitter.
const GAP: f64 = 1.8;
/// The usual step is the median of this many to each side, since the pace may change along a record.
const NEAR_STEPS: usize = 4;

/// The stretch of an axis that each column, or each row, of a heat map covers.
#[derive(Debug, Clone)]
pub struct Cells(Vec<(f64, f64)>);

impl Cells {
    /// Cells between consecutive `edges`.
    pub fn edges(edges: &[f64]) -> Self {
        Self(edges.windows(2).map(|pair| (pair[0], pair[1])).collect())
    }

    /// Cells with the given two ends each.
    pub fn spans(spans: Vec<(f64, f64)>) -> Self {
        Self(spans)
    }

    /// Cells that meet halfway between their `centres`. A step much longer than those around it stays a gap.
    pub fn centres(centres: &[f64]) -> Self {
        Self::around(centres, 1.0)
    }

    /// As [`Cells::centres`], with cells `lone_width` wide where the centres give no width.
    pub(crate) fn around(centres: &[f64], lone_width: f64) -> Self {
        // Rays may share a time stamp, and need not be stored in order.
        let mut sorted: Vec<f64> = centres.iter().copied().filter(|centre| centre.is_finite()).collect();
        sorted.sort_by(f64::total_cmp);
        sorted.dedup();
        let steps: Vec<f64> = sorted.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let reach = |k: usize| {
            let near = &steps[k.saturating_sub(NEAR_STEPS)..(k + NEAR_STEPS + 1).min(steps.len())];
            // The lower of two middle steps, so that one long step beside one short step is a gap.
            let usual = -median(near.iter().map(|step| -step)).unwrap_or(0.0);
            0.5 * if steps[k] > GAP * usual { usual } else { steps[k] }
        };
        let span = |&centre: &f64| {
            let Some(last) = steps.len().checked_sub(1) else {
                return (centre - 0.5 * lone_width, centre + 0.5 * lone_width);
            };
            let k = sorted.partition_point(|&other| other < centre);
            (centre - reach(k.saturating_sub(1).min(last)), centre + reach(k.min(last)))
        };
        Self(centres.iter().map(span).collect())
    }

    /// The two ends of each cell.
    pub(crate) fn bounds(&self) -> &[(f64, f64)] {
        &self.0
    }

    fn ends(&self) -> impl Iterator<Item = f64> {
        self.0.iter().flat_map(|&(start, end)| [start, end])
    }

    /// These cells with their ends moved by `map`.
    pub(crate) fn mapped(self, map: impl Fn(f64) -> f64) -> Self {
        Self(self.0.into_iter().map(|(start, end)| (map(start), map(end))).collect())
    }
}

/// Takes an angle in degrees and a range to a point on the axes.
type Projection = Box<dyn Fn(f64, f64) -> Point + Send + Sync>;

/// A field of values shown as colours. NaN is left blank.
pub struct Heat {
    columns: Cells,
    rows: Cells,
    values: Vec<f64>,
    greyed: Vec<bool>,
    projection: Option<Projection>,
    pub(super) scale: ColourScale,
}

impl Heat {
    /// `values` has the shape (column, row), as a radar's has (ray, gate).
    pub fn by_column(columns: Cells, rows: Cells, values: Vec<f64>, scale: ColourScale) -> Self {
        Self { columns, rows, scale: scale.fitted(&values), values, greyed: Vec::new(), projection: None }
    }

    /// `values` has the shape (row, column): the horizontal axis runs fastest.
    pub fn by_row(columns: Cells, rows: Cells, values: &[f64], scale: ColourScale) -> Self {
        let (across, up) = (columns.0.len(), rows.0.len());
        let at = |k: usize| values.get(k % up * across + k / up).copied().unwrap_or(f64::NAN);
        Self::by_column(columns, rows, (0..across * up).map(at).collect(), scale)
    }

    /// Paints grey the cells that are marked in `greyed`, which has the shape (column, row).
    pub(crate) fn greyed(self, greyed: Vec<bool>) -> Self {
        Self { greyed, ..self }
    }

    /// Takes the columns for angles and the rows for ranges.
    pub(super) fn polar(self, projection: impl Fn(f64, f64) -> Point + Send + Sync + 'static) -> Self {
        Self { projection: Some(Box::new(projection)), ..self }
    }

    fn project(&self, column: f64, row: f64) -> Point {
        self.projection.as_ref().map_or((column, row), |project| project(column, row))
    }

    /// A column cut into strips narrow enough to have straight sides.
    fn strips(&self, (start, end): (f64, f64)) -> impl Iterator<Item = (f64, f64)> + use<> {
        let turn = if self.projection.is_some() { (end - start).abs() } else { 0.0 };
        let count = (turn / STRAIGHT_ARC).ceil().clamp(1.0, 180.0);
        let at = move |k: u32| start + (end - start) * f64::from(k) / count;
        (0..count as u32).map(move |k| (at(k), at(k + 1)))
    }

    /// The middle of each column.
    pub(super) fn middles(&self) -> impl Iterator<Item = f64> {
        self.columns.0.iter().map(|(start, end)| 0.5 * (start + end))
    }

    /// Every point that the axes should make room for.
    pub(super) fn reach(&self) -> Vec<Point> {
        let (Some((near, far)), Some(&(first, _))) = (extent(self.rows.ends()), self.columns.0.first())
        else {
            return Vec::new();
        };
        let sides = self.columns.0.iter().flat_map(|&column| self.strips(column)).flat_map(|(a, b)| [a, b]);
        let rim = sides.flat_map(|side| [self.project(side, near), self.project(side, far)]);
        rim.chain(self.rows.ends().map(|row| self.project(first, row))).collect()
    }

    fn each_cell(&self, frame: &Frame, mut paint: impl FnMut([Point; 4], Colour)) {
        let rows = self.rows.0.len();
        for (k, &value) in self.values.iter().enumerate().take(self.columns.0.len() * rows) {
            let grey = self.greyed.get(k).is_some_and(|&grey| grey).then_some(Colour::LIGHT_GREY);
            let Some(colour) = grey.or_else(|| self.scale.colour(value)) else { continue };
            let (near, far) = self.rows.0[k % rows];
            for (start, end) in self.strips(self.columns.0[k / rows]) {
                let corners = [(start, near), (end, near), (end, far), (start, far)];
                let corners = corners.map(|(column, row)| self.project(column, row));
                if corners.iter().all(|(x, y)| x.is_finite() && y.is_finite()) {
                    paint(corners.map(|(x, y)| (frame.across(x), frame.up(y))), colour);
                }
            }
        }
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &Frame) -> Result<()> {
        if self.projection.is_none() && self.values.len() <= MOST_SHAPES {
            self.each_cell(frame, |[a, _, b, _], colour| {
                let (width, height) = ((b.0 - a.0).abs(), (b.1 - a.1).abs());
                canvas.tile(Rect { left: a.0.min(b.0), top: a.1.min(b.1), width, height }, colour);
            });
        } else {
            let mut image = Image::new(frame.area)?;
            self.each_cell(frame, |corners, colour| image.fill(corners, colour));
            canvas.image(frame.area, image.into_pixels());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_meet_halfway_and_leave_gaps_open() {
        let cells = Cells::centres(&[0.0, 10.0, 22.0, 100.0, 110.0]);
        assert_eq!(cells.0, [(-5.0, 5.0), (5.0, 16.0), (16.0, 27.0), (95.0, 105.0), (105.0, 115.0)]);
    }

    #[test]
    fn cells_need_no_order() {
        assert_eq!(Cells::centres(&[4.0, 0.0, 2.0]).0, [(3.0, 5.0), (-1.0, 1.0), (1.0, 3.0)]);
        assert_eq!(Cells::centres(&[7.0]).0, [(6.5, 7.5)]);
    }
}
