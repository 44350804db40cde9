//! A sweep cut into cells, within each of which the rain and the air are taken to be alike.

use crate::pipeline::setup::volume::{DRIFT, Separation, Volume};
use crate::scan::{Sweep, SweepMode};
use crate::statistics::median;

/// A cell's extent across the beam, m. For a fixed beam that is 40 s.
pub(super) const CELL_WIDTH: f64 = 400.0;
/// Its extent along a steep beam, m. Along a low one, which stays longer in one layer, it is up to this many times that.
const CELL_LENGTH: f64 = 300.0;
const MOST_STRETCH: f64 = 3.0;
/// The least and the greatest angle that a cell spans, radians: 4.5 and 25 degrees.
const NARROWEST: f64 = 0.08;
const WIDEST: f64 = 0.44;
/// The rain is followed down a steep fixed beam at this speed, m/s: that of drops of 1.6 mm.
const STREAK_SPEED: f64 = 5.7;
/// Along its fall the rain changes this much less per metre than across it.
const CHANGE_ALONG_FALL: f64 = 0.3;
/// A beam is steep enough to follow the rain down if the sine of its elevation is above this.
const STEEP: f64 = 0.95;
/// Draughts are alike over about a minute and 400 m of height, which is four cells of a fixed beam. The gusts
/// that a scanning beam sees are smaller.
const DRAUGHTS_PER_CELL: f32 = 0.25;
const GUSTS_PER_CELL: f32 = 2.5;

/// What the columns of a lattice follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Follows {
    /// The rain as it falls, where the beam shows that.
    Rain,
    /// The beam.
    Beam,
}

/// Cells in columns along the beam and rows across it. Only columns that hold a sample exist.
pub(super) struct Lattice {
    first_ray: usize,
    /// Each ray's position in columns, each gate's in rows, and the columns by which a gate lies ahead of its ray.
    ray_positions: Vec<f64>,
    gate_positions: Vec<f64>,
    gate_leads: Vec<f64>,
    /// The position of each column.
    columns: Vec<i64>,
    /// The number of positions in a full circle, for a PPI.
    pub circle: Option<i64>,
    /// For each row, the distance between neighbouring positions, m.
    pub widths: Vec<f64>,
    /// The distance between rows, m, as far as it changes the rain.
    pub row_distance: f64,
    /// The independent draughts or gusts in one cell.
    pub draughts_per_cell: f32,
    /// For each cell, column after column, the samples in it.
    pub members: Vec<Vec<usize>>,
    /// For each sample, its cell.
    pub cell_of: Vec<usize>,
}

impl Lattice {
    /// The cells of `sweep` that are needed for samples at these (ray, gate) `places`, of which there must be one.
    pub fn new(volume: &Volume, sweep: &Sweep, follows: Follows, places: &[(usize, usize)]) -> Self {
        let geometry = &volume.geometry;
        let sine = median(sweep.rays.clone().map(|ray| volume.direction(ray).up.abs())).unwrap_or(1.0);
        let spacing = median(geometry.range.windows(2).map(|pair| pair[1] - pair[0])).unwrap_or(0.0);
        let length = (CELL_LENGTH * (0.5 / sine).clamp(1.0, MOST_STRETCH)).max(spacing);
        let nearest = places.iter().map(|&(_, gate)| geometry.range[gate]).fold(f64::MAX, f64::min);
        // Rows are centred on whole positions, and the first starts half a gate before the nearest sample.
        let start = nearest - 0.5 * spacing + 0.5 * length;
        let gate_positions: Vec<f64> = geometry.range.iter().map(|range| (range - start) / length).collect();
        let rows =
            places.iter().map(|&(_, gate)| gate_positions[gate].round() as usize + 1).max().unwrap_or(1);

        let follows_rain = follows == Follows::Rain && sweep.mode.is_fixed() && sine > STEEP;
        let duration = CELL_WIDTH / DRIFT;
        let lead = |range: &f64| if follows_rain { range * sine / STREAK_SPEED / duration } else { 0.0 };
        let mut lattice = Self {
            first_ray: sweep.rays.start,
            ray_positions: sweep.rays.clone().map(|ray| geometry.time[ray] / duration).collect(),
            gate_positions,
            gate_leads: geometry.range.iter().map(lead).collect(),
            columns: Vec::new(),
            circle: None,
            widths: vec![CELL_WIDTH; rows],
            row_distance: if follows_rain { CHANGE_ALONG_FALL * length } else { length },
            draughts_per_cell: if sweep.mode.is_fixed() { DRAUGHTS_PER_CELL } else { GUSTS_PER_CELL },
            members: Vec::new(),
            cell_of: Vec::new(),
        };
        if !sweep.mode.is_fixed() {
            let typical_range = median(places.iter().map(|&(_, gate)| geometry.range[gate])).unwrap_or(1.0);
            let angle =
                lattice.cut_by_angle(volume, sweep, (CELL_WIDTH / typical_range).clamp(NARROWEST, WIDEST));
            lattice.widths = (0..rows).map(|row| angle * (start + length * row as f64)).collect();
        }

        let nearest_cell = |&(ray, gate): &(usize, usize)| {
            let (across, along) = lattice.position(ray, gate);
            (lattice.wrapped(across.round() as i64), along.round() as usize)
        };
        let cells: Vec<(i64, usize)> = places.iter().map(nearest_cell).collect();
        lattice.columns = cells.iter().map(|&(position, _)| position).collect();
        lattice.columns.sort_unstable();
        lattice.columns.dedup();
        lattice.members = vec![Vec::new(); lattice.columns.len() * rows];
        for (sample, (position, row)) in cells.into_iter().enumerate() {
            let cell = lattice.columns.partition_point(|&column| column < position) * rows + row;
            lattice.members[cell].push(sample);
            lattice.cell_of.push(cell);
        }
        lattice
    }

    /// Places the rays of a moving beam in columns about `wanted` radians wide, and returns their width.
    fn cut_by_angle(&mut self, volume: &Volume, sweep: &Sweep, wanted: f64) -> f64 {
        let between = |a: usize, b: usize| Separation::between(&volume.geometry, false, a, b).angle;
        let mut travelled = 0.0;
        self.ray_positions = vec![0.0];
        for ray in sweep.rays.clone().skip(1) {
            travelled += between(ray - 1, ray);
            self.ray_positions.push(travelled);
        }
        let mut angle = wanted;
        if sweep.mode == SweepMode::Ppi {
            let whole = std::f64::consts::TAU * sweep.fixed_angle.to_radians().cos().abs();
            let count = (whole / wanted).round().max(3.0);
            angle = whole / count;
            self.circle = Some(count as i64);
        }
        self.ray_positions.iter_mut().for_each(|position| *position /= angle);
        angle
    }

    pub fn rows(&self) -> usize {
        self.widths.len()
    }

    pub fn columns(&self) -> usize {
        self.columns.len()
    }

    /// The positions from `column` on to the next, which for the last of a circle is the first.
    pub fn steps_after(&self, column: usize) -> f64 {
        let next = self.columns.get(column + 1).copied();
        (next.unwrap_or(self.columns[0] + self.circle.unwrap_or(0)) - self.columns[column]) as f64
    }

    /// How much of an independent cell one in the `row` of cell number `cell` is: less than 1 close to a scanning radar.
    pub fn independence(&self, cell: usize) -> f32 {
        (self.widths[cell % self.rows()] / CELL_WIDTH).min(1.0) as f32
    }

    /// The up to four cells round a gate, with the weights of bilinear interpolation. Empty far from every sample.
    pub fn around(&self, ray: usize, gate: usize) -> impl Iterator<Item = (f32, usize)> + Clone {
        /// No cell's weight is quite 0, so that a gate on the line through an absent cell still gets a value.
        const LEAST_WEIGHT: f64 = 1e-6;
        let (across, along) = self.position(ray, gate);
        let along = along.clamp(0.0, (self.rows() - 1) as f64);
        let lower_row = along as usize;
        let upper_row = (lower_row + 1).min(self.rows() - 1);
        let upward = along - lower_row as f64;
        let before = across.floor();
        let mut cells = [None; 4];
        for (side, weight) in [1.0 - (across - before), across - before].into_iter().enumerate() {
            if let Ok(column) = self.columns.binary_search(&self.wrapped(before as i64 + side as i64)) {
                let weight = weight + LEAST_WEIGHT;
                cells[2 * side] = Some(((weight * (1.0 - upward)) as f32, column * self.rows() + lower_row));
                cells[2 * side + 1] = Some(((weight * upward) as f32, column * self.rows() + upper_row));
            }
        }
        cells.into_iter().flatten()
    }

    fn position(&self, ray: usize, gate: usize) -> (f64, f64) {
        (self.ray_positions[ray - self.first_ray] + self.gate_leads[gate], self.gate_positions[gate])
    }

    fn wrapped(&self, position: i64) -> i64 {
        self.circle.map_or(position, |circle| position.rem_euclid(circle))
    }
}
