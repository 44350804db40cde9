//! The two coordinates of a shape, size and breadth, and where the dictionary's shapes lie in them.

/// Levels of breadth. They are the lanes of one vector.
pub(crate) const BREADTHS: usize = 8;
/// Steps of size.
pub(crate) const SIZES: usize = 36;
/// Shapes that are evaluated side by side: two for each level of breadth, all of nearly one size.
pub(crate) const BLOCK: usize = 2 * BREADTHS;
pub(crate) const BLOCKS_PER_SIZE: usize = 3;
pub(crate) const BLOCKS: usize = SIZES * BLOCKS_PER_SIZE;

/// The step in ln Dm, which changes V_T by at most 0.28 m/s.
pub(super) const SIZE_STEP: f32 = 0.075;
/// ln Dm in mm of the first step. The last is then at 3.7 mm.
const LEAST_SIZE: f32 = -1.32;
/// The breadth at level 0: that of gamma rain with eta = 28.
const LEAST_BREADTH: f64 = 0.09;
/// ln of the ratio of breadth from level to level. The last level is then that of drizzle with a few large drops.
const LEVEL_STEP: f64 = 0.33;

/// One number for each shape of a block.
pub(crate) type Lanes = [f32; BLOCK];

/// Where one shape lies in the dictionary.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ShapeIndex {
    pub block: usize,
    pub lane: usize,
}

/// The size at `step`, which may be fractional.
pub(crate) fn node_size(step: f32) -> f32 {
    LEAST_SIZE + SIZE_STEP * step
}

/// The block that holds `size`, or the nearest.
pub(crate) fn block_at(size: f32) -> usize {
    let steps = (size - LEAST_SIZE) / SIZE_STEP + 0.5;
    ((steps * BLOCKS_PER_SIZE as f32) as usize).min(BLOCKS - 1)
}

/// The level of a [`breadth`](crate::prior::grid::Drops::breadth).
pub(super) fn level_of(breadth: f64) -> f64 {
    (breadth / LEAST_BREADTH).ln() / LEVEL_STEP
}

/// The breadth at `level`.
pub(super) fn breadth_at(level: f64) -> f64 {
    LEAST_BREADTH * (LEVEL_STEP * level).exp()
}
