//! The same values, seen in another shape or made ready for another use.

use super::variable::Storage;
use super::{Variable, strided};
use crate::{Result, limits};

impl Variable {
    /// The variable with its compressed member unpacked, if it has one.
    pub(super) fn unpacked(&self) -> Result<Self> {
        let Storage::Packed { member, length, offset, strides, element } = self.storage.clone() else {
            return Ok(self.clone());
        };
        let bytes = member.content(&self.path, length)?;
        Ok(Self { storage: Storage::Plain { bytes, offset, strides, element }, ..self.clone() })
    }

    /// The variable, ready to be read a few indices of the axis `along` at a time. Only one index is
    /// read of each `single` axis.
    pub(crate) fn for_streaming(
        &self,
        along: Option<usize>,
        single: &[Option<usize>],
        is_read_twice: bool,
    ) -> Result<Self> {
        let mut variable = self.unpacked()?;
        if let Storage::Chunked(chunked, _) = &mut variable.storage {
            *chunked = chunked.cached(&self.path, along, single, is_read_twice)?;
        }
        Ok(variable)
    }

    /// A flat run of values as an array whose last axis runs fastest. One length may be -1.
    pub(crate) fn reshaped(&self, lengths: &[i64]) -> Result<Self> {
        let known =
            limits::count(&lengths.iter().map(|length| length.unsigned_abs() as usize).collect::<Vec<_>>());
        let shape: Vec<usize> =
            lengths.iter().map(|&length| usize::try_from(length).unwrap_or(self.count() / known)).collect();
        if shape == self.shape {
            return Ok(self.clone());
        }
        let misfit = || {
            self.error(
                format!("of shape {:?} is no flat run that fills the shape {lengths:?}", self.shape),
                "correct or remove `shape`",
            )
        };
        let long = self.shape.iter().position(|&length| length == self.count());
        let long = long.filter(|_| limits::count(&shape) == self.count()).ok_or_else(misfit)?;
        let (bytes, offset, stride, element) = match self.unpacked()?.storage {
            Storage::Plain { bytes, offset, strides, element } => (bytes, offset, strides[long], element),
            Storage::Chunked(chunked, element) => (chunked.load(&self.path)?, 0, element.size(), element),
            _ => return Err(misfit()),
        };
        let storage = Storage::Plain { bytes, offset, strides: strided::row_major(&shape, stride), element };
        Ok(Self { shape, dimensions: Vec::new(), storage, ..self.clone() })
    }

    /// Lists the axes the other way round, as MATLAB does for what it stores in HDF5.
    pub(super) fn reverse_axes(&mut self) {
        self.shape.reverse();
        self.dimensions.reverse();
        match &mut self.storage {
            Storage::Plain { strides, .. } | Storage::Packed { strides, .. } => strides.reverse(),
            Storage::Chunked(chunked, _) => chunked.is_reversed ^= true,
            Storage::Text(_) | Storage::Other(_) => {}
        }
    }

    /// Stops masking the default fill value of integers, and returns what it then decodes to.
    pub(crate) fn release_default_fill(&mut self) -> Option<f64> {
        let element = self.element().filter(|element| !element.number.is_float())?;
        let decoder = self.decoder(element).ok()?;
        let fill = self.default_fill.take()?;
        let fill = if decoder.number.is_unsigned() {
            fill.rem_euclid(2f64.powi(8 * decoder.number.size() as i32))
        } else {
            fill
        };
        Some(fill * decoder.scale + decoder.offset)
    }
}
