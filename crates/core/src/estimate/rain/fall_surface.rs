//! V_T as a smooth function of size and breadth.

use nalgebra::{Matrix3, Vector2, Vector3};

use super::climate::Centre;
use super::coordinates::{BLOCK, BLOCKS_PER_SIZE, BREADTHS, SIZE_STEP, SIZES, block_at, node_size};
use super::dictionary::Block;

/// Each plane is fitted to the shapes within this many steps of size and levels of breadth: some fifty.
const REACH: f32 = 1.5;

/// At each step of size and level of breadth, the plane through the V_T of the shapes round it.
pub(crate) struct FallSurface(Vec<[Vector3<f32>; BREADTHS]>);

impl FallSurface {
    pub(super) fn new(blocks: &[Block]) -> Self {
        let plane = |step: usize, level: usize| {
            let mut normal = Matrix3::zeros();
            let mut right = Vector3::zeros();
            for block in
                blocks.iter().skip(step.saturating_sub(1) * BLOCKS_PER_SIZE).take(3 * BLOCKS_PER_SIZE)
            {
                for lane in 0..BLOCK {
                    let terms =
                        terms(step, level, Centre { size: block.size[lane], breadth: block.breadth[lane] });
                    if terms.y.abs() < REACH * SIZE_STEP && terms.z.abs() < REACH {
                        normal += terms * terms.transpose();
                        right += terms * block.fall()[lane];
                    }
                }
            }
            normal.try_inverse().unwrap_or_default() * right
        };
        Self((0..SIZES).map(|step| std::array::from_fn(|level| plane(step, level))).collect())
    }

    /// V_T at sea level in m/s, and its slopes by size and by breadth.
    pub fn at(&self, shape: Centre) -> (f64, Vector2<f64>) {
        let step = block_at(shape.size) / BLOCKS_PER_SIZE;
        let level = (shape.breadth.round() as usize).min(BREADTHS - 1);
        let plane = self.0[step][level];
        (plane.dot(&terms(step, level, shape)).into(), Vector2::new(plane.y, plane.z).cast())
    }
}

fn terms(step: usize, level: usize, shape: Centre) -> Vector3<f32> {
    Vector3::new(1.0, shape.size - node_size(step as f32), shape.breadth - level as f32)
}
