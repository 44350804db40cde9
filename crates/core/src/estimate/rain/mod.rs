//! The rain that the default method knows: its shapes, and how likely each is before the spectrum is seen.
//! This is section 1 of docs/theory.md.

mod classes;
mod climate;
mod coordinates;
pub(crate) mod departure;
mod dictionary;
mod fall_surface;
mod forms;
mod kernels;

pub(crate) use classes::{CLASSES, class_bounds};
pub(crate) use climate::Centre;
pub(crate) use coordinates::{BLOCK, BLOCKS, BLOCKS_PER_SIZE, Lanes, ShapeIndex, block_at};
pub(crate) use dictionary::{Block, Dictionary};
pub(crate) use kernels::{BeamKernels, Kernels};
