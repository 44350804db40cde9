//! The values of HDF5 datasets, which netCDF-4 and MATLAB 7.3 files consist of.

use std::path::Path;
use std::sync::Arc;

use hdf5_reader::error::Result as LibraryResult;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::{
    ByteOrder, Datatype, H5Type, Hdf5File, OpenOptions, SliceInfo, SliceInfoElem, StorageBuffer,
};

use super::netcdf::guarded;
use super::number::Element;
use super::strided::{self, Walk};
use super::variable::{Pick, Storage};
use super::{Bytes, Number};
use crate::{Error, Result, limits};

const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";
/// Bytes asked of the library at once, where the chunks are smaller than that.
const PIECE: usize = 1 << 20;

/// Bytes of unpacked chunks that one variable may keep.
const LARGEST_CACHE: usize = 768 << 20;

impl hdf5_reader::Storage for Bytes {
    fn len(&self) -> u64 {
        Bytes::len(self)
    }

    fn read_range(&self, offset: u64, length: usize) -> LibraryResult<StorageBuffer> {
        Ok(StorageBuffer::from_vec(self.copy(offset, length)?))
    }
}

/// The signature may follow a block of the user's, as it does in MATLAB's files.
pub(super) fn recognise(bytes: &Bytes) -> bool {
    [0, 512, 1024, 2048, 4096].iter().any(|&offset| bytes.holds(offset, MAGIC))
}

/// An open file.
pub(super) struct Hdf5 {
    bytes: Bytes,
    file: Hdf5File,
}

fn open_with_cache(path: &Path, bytes: &Bytes, cache: usize, slots: usize) -> Result<Hdf5File> {
    let options = OpenOptions::default()
        .with_chunk_cache_bytes(cache)
        .with_chunk_cache_slots(slots)
        .with_max_read_bytes(limits::UNPACKED_BYTES);
    guarded(path, || Hdf5File::from_storage_with_options(Arc::new(bytes.clone()), options))
}

impl Hdf5 {
    pub(super) fn open(path: &Path, bytes: &Bytes) -> Result<Self> {
        let file = open_with_cache(path, bytes, 0, 1)?;
        let end = file.superblock().eof_address;
        if end > bytes.len() {
            return Err(Error::cut_short(
                path,
                format!("its header promises {end} bytes, and there are {}", bytes.len()),
            ));
        }
        Ok(Self { bytes: bytes.clone(), file })
    }

    /// Whether netCDF's conventions hold, so that dimensions have names and there are default fill values.
    pub(super) fn is_netcdf(&self) -> bool {
        let look = || -> LibraryResult<bool> {
            let root = self.file.root_group()?;
            Ok(root.attribute("_NCProperties").is_ok()
                || root.datasets()?.iter().any(|dataset| dataset.attribute("DIMENSION_LIST").is_ok()))
        };
        guarded(Path::new(""), look).unwrap_or(false)
    }

    /// Where the values of the dataset `name` are. netCDF may give it a larger `shape` than was written.
    pub(super) fn storage(&self, path: &Path, name: &str, shape: &[usize]) -> Result<Storage> {
        let dataset = find(path, &self.file, name, shape)?;
        let size = guarded(path, || dataset.raw_element_size())?;
        let Some(element) = element(dataset.dtype(), size) else {
            return Ok(Storage::Other("a user-defined type".into()));
        };
        let header = guarded(path, || self.file.get_or_parse_header(dataset.address()))?;
        let needed = limits::count(shape).saturating_mul(size) as u64;
        for message in &header.messages {
            if let HdfMessage::DataLayout(message) = message
                && let DataLayout::Contiguous { address, size: stored } = message.layout
                && let offset = address.saturating_add(self.file.superblock().base_address)
                && stored == needed
                && offset.saturating_add(needed) <= self.bytes.len()
            {
                return Ok(Storage::Plain {
                    bytes: self.bytes.clone(),
                    offset,
                    strides: strided::row_major(shape, size),
                    element,
                });
            }
        }
        Ok(Storage::Chunked(
            Chunked {
                dataset: Arc::new(dataset),
                size,
                bytes: self.bytes.clone(),
                name: name.into(),
                is_reversed: false,
            },
            element,
        ))
    }
}

fn find(path: &Path, file: &Hdf5File, name: &str, shape: &[usize]) -> Result<hdf5_reader::Dataset> {
    let shape: Vec<u64> = shape.iter().map(|&length| length as u64).collect();
    guarded(path, || {
        let dataset = file.dataset(name)?;
        if dataset.shape() == shape { Ok(dataset) } else { dataset.with_padded_shape(&shape) }
    })
}

/// Complex numbers are pairs of fields, named `r` and `i` by h5py and `real` and `imag` by MATLAB.
fn element(datatype: &Datatype, size: usize) -> Option<Element> {
    let real = |datatype: &Datatype| {
        let (kind, size, order) = match *datatype {
            Datatype::FixedPoint { size, signed, byte_order } => {
                (if signed { 'i' } else { 'u' }, size, byte_order)
            }
            Datatype::FloatingPoint { size, byte_order } => ('f', size, byte_order),
            _ => return None,
        };
        Some(Element::real(Number::from_kind(kind, size.into())?, order == ByteOrder::BigEndian))
    };
    match datatype {
        Datatype::Enum { base, .. } => real(base).filter(|element| element.number.size() == size),
        Datatype::Compound { fields, .. } => {
            let field = |names: &[&str]| {
                fields.iter().find(|field| names.contains(&field.name.to_lowercase().as_str()))
            };
            let (re, im) = match field(&["q"]) {
                Some(q) => (field(&["i"])?, q),
                None => (field(&["r", "re", "real"])?, field(&["i", "im", "imag", "imaginary"])?),
            };
            let part = real(&re.datatype).filter(|part| Some(*part) == real(&im.datatype))?;
            let (real, imaginary, half) =
                (u64::from(re.byte_offset), u64::from(im.byte_offset), part.number.size());
            (size == 2 * half && real.max(imaginary) == half as u64).then_some(Element {
                real,
                imaginary: Some(imaginary),
                ..part
            })
        }
        other => real(other),
    }
}

/// A dataset whose bytes only the library can find.
#[derive(Clone)]
pub(crate) struct Chunked {
    dataset: Arc<hdf5_reader::Dataset>,
    /// Bytes in one element.
    size: usize,
    bytes: Bytes,
    name: String,
    /// Whether the variable lists the axes in the reverse of their stored order.
    pub(super) is_reversed: bool,
}

/// Is given a piece's bytes, its axes and its first place in the output.
type Visit<'a> = &'a mut dyn FnMut(&[u8], &[Walk], usize);

impl Chunked {
    /// The same dataset with a cache that holds the chunks which neighbouring rays share, so that each is
    /// unpacked once. Rays run `along` one axis, and only one index is read of each `single` axis.
    pub(super) fn cached(
        &self,
        path: &Path,
        along: Option<usize>,
        single: &[Option<usize>],
        is_read_twice: bool,
    ) -> Result<Self> {
        let shape: Vec<usize> = self.dataset.shape().iter().map(|&length| length as usize).collect();
        // Chunks that were never written take no room, so a tiny file can claim any size.
        let total = limits::count(&shape).saturating_mul(self.size);
        let limit = (self.bytes.len() as usize)
            .saturating_mul(limits::COMPRESSION_RATIO)
            .max(4 * limits::SMALL_BYTES);
        if total > limit {
            return Err(limits::bomb(path, limit));
        }
        let chunk: Vec<usize> =
            self.dataset.chunks().unwrap_or_default().iter().map(|&length| length.max(1) as usize).collect();
        let is_crossed = |axis: &usize| {
            let listed = Some(if self.is_reversed { shape.len() - 1 - axis } else { *axis });
            listed != along && !single.contains(&listed)
        };
        let across: Vec<usize> = (0..shape.len().min(chunk.len()))
            .filter(is_crossed)
            .map(|axis| shape[axis].div_ceil(chunk[axis]))
            .collect();
        let one = limits::count(&chunk).saturating_mul(self.size);
        let layer = limits::count(&across).saturating_mul(one);
        // Two layers serve threads on either side of a boundary; where that is dear, one and a little.
        let wanted = layer.saturating_add(layer.min(one.saturating_mul(2).max(32 << 20)));
        let cache = wanted.clamp(if is_read_twice { 48 << 20 } else { 8 << 20 }, LARGEST_CACHE);
        let file = open_with_cache(path, &self.bytes, cache, (cache / one).clamp(1, 1 << 17))?;
        Ok(Self { dataset: Arc::new(find(path, &file, &self.name, &shape)?), ..self.clone() })
    }

    /// All the stored bytes, in memory.
    pub(super) fn load(&self, path: &Path) -> Result<Bytes> {
        let limit = limits::unpacked(self.bytes.len());
        if guarded(path, || self.dataset.raw_byte_len())? > limit {
            return Err(limits::bomb(path, limit));
        }
        Ok(Bytes::Memory(Arc::new(guarded(path, || self.dataset.read_raw_bytes())?)))
    }

    /// Fetches the picked elements, a few layers of chunks at a time.
    pub(super) fn fetch(&self, path: &Path, picks: &[Pick], visit: Visit) -> Result<()> {
        let mut picks = picks.to_vec();
        if self.is_reversed {
            picks.reverse();
        }
        let Some(&outer) = picks.first() else { return self.piece(path, &picks, 0, visit) };
        let chunk =
            self.dataset.chunks().and_then(|chunks| chunks.first().copied()).unwrap_or(1).max(1) as usize;
        let layer = self.size * picks[1..].iter().map(|pick| pick.count).product::<usize>();
        let thickness = (PIECE / layer).max(1).next_multiple_of(chunk);
        let mut done = 0;
        while done < outer.count {
            let start = outer.start + done * outer.step;
            let count = (thickness - start % thickness).div_ceil(outer.step).min(outer.count - done);
            picks[0] = Pick { start, count, ..outer };
            self.piece(path, &picks, done * outer.out_stride, visit)?;
            done += count;
        }
        Ok(())
    }

    fn piece(&self, path: &Path, picks: &[Pick], at: usize, visit: Visit) -> Result<()> {
        // The library is far quicker at a whole span than at every other value of it.
        let spans: Vec<usize> = picks.iter().map(|pick| (pick.count - 1) * pick.step + 1).collect();
        let selections = picks.iter().zip(&spans).map(|(pick, span)| SliceInfoElem::Slice {
            start: pick.start as u64,
            end: (pick.start + span) as u64,
            step: 1,
        });
        let selection = SliceInfo { selections: selections.collect() };
        let mut walks: Vec<Walk> = std::iter::zip(picks, strided::row_major(&spans, self.size))
            .map(|(pick, stride)| Walk {
                count: pick.count,
                stride: stride * pick.step,
                out_stride: pick.out_stride,
            })
            .collect();
        strided::simplify(&mut walks);
        let mut visit = |bytes: &[u8]| visit(bytes, &walks, at);
        match self.size {
            1 => self.raw::<1>(path, &selection, &mut visit),
            2 => self.raw::<2>(path, &selection, &mut visit),
            4 => self.raw::<4>(path, &selection, &mut visit),
            8 => self.raw::<8>(path, &selection, &mut visit),
            _ => self.raw::<16>(path, &selection, &mut visit),
        }
    }

    fn raw<const SIZE: usize>(
        &self,
        path: &Path,
        selection: &SliceInfo,
        visit: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        let array = guarded(path, || match selection.selections.len() {
            0 => self.dataset.read_array::<Raw<SIZE>>(),
            _ => self.dataset.read_slice(selection),
        })?;
        let elements: Vec<[u8; SIZE]> =
            array.into_raw_vec_and_offset().0.into_iter().map(|raw| raw.0).collect();
        visit(elements.as_flattened());
        Ok(())
    }
}

/// An element as it is stored, which the library hands over without looking into it.
#[derive(Clone)]
#[repr(transparent)]
struct Raw<const SIZE: usize>([u8; SIZE]);

impl<const SIZE: usize> H5Type for Raw<SIZE> {
    fn hdf5_type() -> Datatype {
        Datatype::Opaque { size: SIZE as u32, tag: String::new() }
    }

    fn from_bytes(bytes: &[u8], _: &Datatype) -> LibraryResult<Self> {
        let short = || std::io::Error::from(std::io::ErrorKind::UnexpectedEof);
        Ok(Self(*bytes.first_chunk().ok_or_else(short)?))
    }

    fn element_size(_: &Datatype) -> usize {
        SIZE
    }

    fn native_copy_compatible(_: &Datatype) -> bool {
        true
    }
}
