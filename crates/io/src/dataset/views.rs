//! The same values, seen in another shape or made ready for another use.

use std::sync::Arc;

use super::variable::{IndexedRows, Storage};
use super::{Variable, strided};
use crate::{Result, limits};

impl Variable {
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

    /// These rows of spectra as an array over the two axes of `index`, which holds each gate's row.
    pub(crate) fn indexed_by(&self, index: &Self, first_index: usize) -> Result<Self> {
        let (&[_, bins], &[rays, gates]) = (self.shape(), index.shape()) else {
            let cause =
                format!("has the shape {:?}, and its index `{}` {:?}", self.shape, index.name, index.shape);
            return Err(self.error(cause, "store them as (spectrum, bin) and (time, range)"));
        };
        let mut dimensions = index.dimensions.clone();
        dimensions.extend(self.dimensions.last().cloned());
        if dimensions.len() < 3 {
            dimensions = ["time", "range", "velocity"].map(str::to_owned).into();
        }
        let rows = self.for_streaming(Some(0), &[], false)?;
        let index = index.for_streaming(Some(0), &[], false)?;
        let storage = Storage::Indexed(Arc::new(IndexedRows { rows, index, first_index }));
        Ok(Self { shape: vec![rays, gates, bins], dimensions, storage, ..self.clone() })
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
            Storage::Indexed(_) | Storage::Text(_) | Storage::Other(_) => {}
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
