//! Where the values of a netCDF-3 file are, and whether the file is long enough for them.

use std::path::Path;

use netcdf_reader::classic::data::compute_record_stride;
use netcdf_reader::classic::header::parse_header;
use netcdf_reader::{NcFormat, NcType, NcVariable};

use super::library::guarded;
use super::number::Element;
use super::variable::Storage;
use super::{Bytes, Number, strided};
use crate::{Error, Result};

/// More bytes than the header of a netCDF-3 file takes.
const LONGEST_HEADER: usize = 1 << 20;

pub(super) fn format(bytes: &Bytes) -> Option<NcFormat> {
    let formats =
        [(b"CDF\x01", NcFormat::Classic), (b"CDF\x02", NcFormat::Offset64), (b"CDF\x05", NcFormat::Cdf5)];
    formats.into_iter().find(|(magic, _)| bytes.holds(0, *magic)).map(|(_, format)| format)
}

/// Refuses a netCDF-3 file that ends inside its header or its values, which the library only calls invalid.
pub(super) fn check_length(path: &Path, bytes: &Bytes, format: NcFormat) -> Result<()> {
    let length = LONGEST_HEADER.min(bytes.len() as usize);
    let head = bytes.copy(0, length).map_err(|error| Error::reading(path, &error))?;
    if let Ok(header) = guarded(path, || parse_header(&head, format)) {
        let variables = &header.variables;
        return variables.iter().try_for_each(|stored| storage(path, bytes, variables, stored).map(drop));
    }
    let is_whole_file = head.len() as u64 == bytes.len();
    if is_whole_file && (HeaderWalk { rest: &head, format }).skip_header().is_none() {
        return Err(Error::cut_short(path, "it ends inside its header"));
    }
    Ok(())
}

/// Steps over a header without looking at its values. Each step gives `None` where the bytes run out.
struct HeaderWalk<'a> {
    rest: &'a [u8],
    format: NcFormat,
}

impl HeaderWalk<'_> {
    fn number(&mut self, bytes: usize) -> Option<usize> {
        Some(self.rest.split_off(..bytes)?.iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte)))
    }

    fn count(&mut self) -> Option<usize> {
        self.number(if self.format == NcFormat::Cdf5 { 8 } else { 4 })
    }

    /// A count, and so many values of `size` bytes, padded to a multiple of four.
    fn skip_values(&mut self, size: usize) -> Option<()> {
        let bytes = self.count()?.checked_mul(size)?.checked_next_multiple_of(4)?;
        self.rest.split_off(..bytes).map(drop)
    }

    /// A tag, a count, and so many items that each start with a name.
    fn skip_list(&mut self, skip_item: fn(&mut Self) -> Option<()>) -> Option<()> {
        self.number(4)?;
        (0..self.count()?).try_for_each(|_| self.skip_values(1).and_then(|()| skip_item(self)))
    }

    fn skip_attributes(&mut self) -> Option<()> {
        /// Bytes in a value, by the number of its type.
        const SIZES: [usize; 12] = [0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8];
        self.skip_list(|walk| {
            let kind = walk.number(4)?;
            walk.skip_values(SIZES.get(kind).map_or(0, |&size| size))
        })
    }

    fn skip_header(&mut self) -> Option<()> {
        let (_magic, _records) = (self.number(4)?, self.count()?);
        self.skip_list(|dimension| dimension.count().map(drop))?;
        self.skip_attributes()?;
        self.skip_list(|variable| {
            variable.skip_values(if variable.format == NcFormat::Cdf5 { 8 } else { 4 })?;
            variable.skip_attributes()?;
            let (_kind, _size) = (variable.number(4)?, variable.count()?);
            variable.number(if variable.format == NcFormat::Classic { 4 } else { 8 }).map(drop)
        })
    }
}

pub(super) fn shape_of(stored: &NcVariable) -> Vec<usize> {
    stored.shape().iter().map(|&length| length as usize).collect()
}

pub(super) fn storage(
    path: &Path,
    bytes: &Bytes,
    all: &[NcVariable],
    stored: &NcVariable,
) -> Result<Storage> {
    let shape = &shape_of(stored);
    let number = match stored.dtype {
        NcType::Byte => Number::I8,
        NcType::UByte => Number::U8,
        NcType::Short => Number::I16,
        NcType::UShort => Number::U16,
        NcType::Int => Number::I32,
        NcType::UInt => Number::U32,
        NcType::Int64 => Number::I64,
        NcType::UInt64 => Number::U64,
        NcType::Float => Number::F32,
        NcType::Double => Number::F64,
        _ => return Ok(Storage::Other("a user-defined type".into())),
    };
    let mut strides = strided::row_major(shape, number.size());
    if let (true, Some(record)) = (stored.is_record_var, strides.first_mut()) {
        *record = (*record).max(guarded(path, || compute_record_stride(all))? as usize);
    }
    let last =
        shape.iter().zip(&strides).map(|(length, stride)| length.saturating_sub(1).saturating_mul(*stride));
    let end = last.fold(stored.data_offset.saturating_add(number.size() as u64), |end, part| {
        end.saturating_add(part as u64)
    });
    if end > bytes.len() && !shape.contains(&0) {
        let evidence =
            format!("`{}` of shape {shape:?} ends at byte {end}, and there are {}", stored.name, bytes.len());
        return Err(Error::cut_short(path, evidence));
    }
    Ok(Storage::Plain {
        bytes: bytes.clone(),
        offset: stored.data_offset,
        strides,
        element: Element::real(number, true),
    })
}
