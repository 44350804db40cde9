//! Samples with a gain, or a shift of their bins, that changes from ray to ray or from gate to gate.

use std::ops::MulAssign;
use std::sync::Arc;

use splitrain_core::Result;
use splitrain_core::scan::{Antenna, RangeSegment, RaySource};

/// The samples of `source`, cut into equal runs, of which each has its own gain and shift.
pub(crate) struct Adjusted<T> {
    source: Arc<dyn RaySource<T>>,
    /// One for each ray, or for each gate of each ray.
    gains: Vec<f32>,
    /// For each run, how many of its first values go round, and by how many places. Empty where none do.
    shifts: Vec<(usize, usize)>,
}

impl<T> Adjusted<T> {
    pub(crate) fn scaled(source: &Arc<dyn RaySource<T>>, gains: Vec<f32>) -> Self {
        Self { source: source.clone(), gains, shifts: Vec::new() }
    }

    pub(crate) fn shifted(source: &Arc<dyn RaySource<T>>, shifts: Vec<(usize, usize)>) -> Self {
        Self { source: source.clone(), gains: vec![1.0; shifts.len()], shifts }
    }
}

impl<T: MulAssign<f32>> RaySource<T> for Adjusted<T> {
    fn values(&self) -> usize {
        self.source.values()
    }

    fn read(&self, start: usize, out: &mut [T]) -> Result<()> {
        self.source.read(start, out)?;
        let length = self.values() / self.gains.len();
        for (run, values) in (start / length..).zip(out.chunks_mut(length)) {
            values.iter_mut().for_each(|value| *value *= self.gains[run]);
            if let Some(&(count, places)) = self.shifts.get(run) {
                values[..count].rotate_right(places);
            }
        }
        Ok(())
    }

    fn segments(&self) -> &[RangeSegment] {
        self.source.segments()
    }

    fn antenna(&self) -> Antenna {
        self.source.antenna()
    }
}
