//! A likelihood over size and breadth, stored in half the room.

use super::coordinates::{BREADTHS, SIZES, SizeGrid};

/// No shape is ruled out by more than this factor: no spectrum is understood better than that.
const LEAST_LIKELIHOOD: f32 = 1e-7;

/// The upper 16 bits of each value, which keep it to 1 %.
#[derive(Debug, Clone)]
pub(crate) struct PackedGrid(SizeGrid<u16>);

impl PackedGrid {
    /// `grid` must have a peak of 1.
    pub fn new(grid: &SizeGrid) -> Self {
        Self(grid.map(|row| row.map(|value| (value.max(LEAST_LIKELIHOOD).to_bits() >> 16) as u16)))
    }

    #[inline(always)]
    pub fn unpack(&self) -> SizeGrid {
        let mut grid = [[0.0; BREADTHS]; SIZES];
        for (value, &bits) in grid.as_flattened_mut().iter_mut().zip(self.0.as_flattened()) {
            *value = f32::from_bits(u32::from(bits) << 16);
        }
        grid
    }
}
