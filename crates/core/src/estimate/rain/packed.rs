//! Likelihoods over size and breadth for many gates, stored in half the room.

use super::coordinates::{BREADTHS, SIZES, SizeGrid};

/// No shape is ruled out by more than this factor: no spectrum is understood better than that.
const LEAST_LIKELIHOOD: f32 = 1e-7;

/// The upper 16 bits of each value, which keep it to 1 %.
pub(crate) type PackedGrid = SizeGrid<u16>;

/// Grids in one allocation, whose pages take memory only once they are written.
pub(crate) struct PackedGrids(Vec<u16>);

impl PackedGrids {
    pub fn new(count: usize) -> Self {
        Self(vec![0; count * SIZES * BREADTHS])
    }

    pub fn grids(&self) -> &[PackedGrid] {
        self.0.as_chunks().0.as_chunks().0
    }

    pub fn grids_mut(&mut self) -> &mut [PackedGrid] {
        self.0.as_chunks_mut().0.as_chunks_mut().0
    }
}

/// `grid` must have a peak of 1.
pub(crate) fn pack(grid: &SizeGrid) -> PackedGrid {
    grid.map(|row| row.map(|value| (value.max(LEAST_LIKELIHOOD).to_bits() >> 16) as u16))
}

#[inline(always)]
pub(crate) fn unpack(packed: &PackedGrid) -> SizeGrid {
    let mut grid = [[0.0; BREADTHS]; SIZES];
    for (value, &bits) in grid.as_flattened_mut().iter_mut().zip(packed.as_flattened()) {
        *value = f32::from_bits(u32::from(bits) << 16);
    }
    grid
}
