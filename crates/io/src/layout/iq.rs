//! Rays of IQ, decoded from a file straight into the retrieval's buffer.

use std::ops::Range;

use num_complex::Complex32;
use splitrain_core::scan::RaySource;

use super::cube::Cube;
use crate::Result;
use crate::dataset::Part;
use crate::description::SampleKeys;
use crate::rays::rays_of;

pub(super) struct IqSource {
    pub cube: Cube,
    /// The stored I and Q of a sample that was never written.
    unwritten: Option<Complex32>,
    /// What the description adds to each sample and multiplies it by.
    adjustment: Option<(Complex32, f32)>,
    is_conjugated: bool,
}

impl IqSource {
    pub(super) fn new(mut cube: Cube, given: &SampleKeys, is_conjugated: bool) -> Self {
        let unwritten = if cube.has_q() { cube.release_default_fill() } else { None };
        let offset = given.offset.unwrap_or(0.0) as f32;
        let offset = Complex32::new(offset, if cube.has_q() { offset } else { 0.0 });
        Self {
            unwritten: unwritten.map(|(i, q)| Complex32::new(i as f32, q as f32)),
            adjustment: given.scale.or(given.offset).map(|_| (offset, given.scale.unwrap_or(1.0) as f32)),
            is_conjugated,
            cube,
        }
    }

    pub(super) fn fetch(&self, rays: Range<usize>, out: &mut [Complex32]) -> Result<()> {
        self.cube
            .gather(rays.clone(), Part::Real, out, |slot, value| *slot = Complex32::new(value as f32, 0.0))?;
        if self.cube.has_q() {
            self.cube.gather(rays, Part::Imaginary, out, |slot, value| slot.im = value as f32)?;
        }
        if let Some(unwritten) = self.unwritten {
            out.iter_mut()
                .filter(|sample| **sample == unwritten)
                .for_each(|sample| *sample = Complex32::new(f32::NAN, f32::NAN));
        }
        if let Some((offset, scale)) = self.adjustment {
            out.iter_mut().for_each(|sample| *sample = *sample * scale + offset);
        }
        if self.is_conjugated {
            out.iter_mut().for_each(|sample| *sample = sample.conj());
        }
        Ok(())
    }
}

impl RaySource<Complex32> for IqSource {
    fn values(&self) -> usize {
        self.cube.rays() * self.cube.ray_length()
    }

    fn read(&self, start: usize, out: &mut [Complex32]) -> splitrain_core::Result<()> {
        Ok(self.fetch(rays_of(start, out.len(), self.cube.ray_length(), self.cube.rays())?, out)?)
    }
}
