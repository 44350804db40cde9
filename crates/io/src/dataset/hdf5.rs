//! The types and the places of HDF5 datasets, which netCDF-4 and MATLAB 7.3 files consist of.

use std::path::Path;
use std::sync::Arc;

use hdf5_reader::error::Result as LibraryResult;
use hdf5_reader::group::Group;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::{ByteOrder, Datatype, Hdf5File, OpenOptions};

use super::chunked::{ChunkLayout, Chunked};
use super::library::guarded;
use super::number::{self, Element};
use super::variable::Storage;
use super::{Attribute, Bytes, Number, Variable, strided};
use crate::{Error, Result, limits};

const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";
/// Groups within groups that are searched for types unknown to netCDF. Links can make circles.
const DEEPEST_GROUP: usize = 8;

/// The signature may follow a block of the user's, as it does in MATLAB's files.
pub(super) fn recognise(bytes: &Bytes) -> bool {
    [0, 512, 1024, 2048, 4096].iter().any(|&offset| bytes.holds(offset, MAGIC))
}

/// An open file.
pub(super) struct Hdf5 {
    bytes: Bytes,
    file: Arc<Hdf5File>,
}

impl Hdf5 {
    pub(super) fn open(path: &Path, bytes: &Bytes) -> Result<Self> {
        /// The superblock and the root group's header take more than this.
        const SHORTEST_FILE: u64 = 100;
        if bytes.len() < SHORTEST_FILE {
            return Err(Error::cut_short(path, "it ends inside its header"));
        }
        let options = OpenOptions::default().with_chunk_cache_bytes(0).with_chunk_cache_slots(1);
        let file = guarded(path, || Hdf5File::from_storage_with_options(Arc::new(bytes.clone()), options))?;
        let end = file.superblock().eof_address;
        if end > bytes.len() {
            return Err(Error::cut_short(
                path,
                format!("its header promises {end} bytes, and there are {}", bytes.len()),
            ));
        }
        Ok(Self { bytes: bytes.clone(), file: Arc::new(file) })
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
        let dataset = guarded(path, || self.file.dataset(name))?;
        let size = guarded(path, || dataset.raw_element_size())?;
        let Some(element) = element(dataset.dtype(), size) else {
            return Ok(Storage::Other(type_name(dataset.dtype()).into()));
        };
        if guarded(path, || dataset.raw_datatype()).is_ok_and(|message| has_unusual_bits(&message)) {
            return Ok(Storage::Other("numbers with an unusual layout of bits".into()));
        }
        let header = guarded(path, || self.file.get_or_parse_header(dataset.address()))?;
        let (mut layout, mut filters) = (None, Vec::new());
        for message in &header.messages {
            match message {
                HdfMessage::DataLayout(message) => layout = Some(&message.layout),
                HdfMessage::FilterPipeline(message) => filters.clone_from(&message.filters),
                HdfMessage::ExternalFiles(_) => {
                    return Ok(Storage::Other("values kept in another file".into()));
                }
                _ => {}
            }
        }
        let inconsistent = || Error::damaged(path, format!("the layout of `{name}` does not fit its shape"));
        let needed = limits::count(shape).saturating_mul(size) as u64;
        let plain = |bytes, offset| Storage::Plain {
            bytes,
            offset,
            strides: strided::row_major(shape, size),
            element,
        };
        match layout.ok_or_else(inconsistent)? {
            DataLayout::Compact { data } if data.len() as u64 == needed => {
                Ok(plain(Bytes::Memory(Arc::new(data.clone())), 0))
            }
            &DataLayout::Contiguous { address, size: stored }
                if let offset = address.saturating_add(self.file.superblock().base_address)
                    && stored == needed
                    && offset.saturating_add(needed) <= self.bytes.len() =>
            {
                Ok(plain(self.bytes.clone(), offset))
            }
            layout => {
                let layout = ChunkLayout::new(self.file.clone(), &dataset, layout, filters, shape, size);
                Ok(Storage::Chunked(Chunked::new(layout.ok_or_else(inconsistent)?), element))
            }
        }
    }

    /// Adds the datasets that netCDF's reader passes over, such as those of half precision.
    pub(super) fn add_types_unknown_to_netcdf(
        &self,
        path: &Path,
        variables: &mut Vec<Variable>,
    ) -> Result<()> {
        let mut groups: Vec<(Group, String, usize)> =
            vec![(guarded(path, || self.file.root_group())?, String::new(), 0)];
        let mut visited = 0;
        while let Some((group, prefix, depth)) = groups.pop() {
            visited += 1;
            limits::check(path, "groups", visited, limits::VARIABLES)?;
            let name_of = |name: &str| format!("{prefix}{}", name.rsplit('/').next().unwrap_or(name));
            let (children, datasets) = guarded(path, || group.members())?;
            for dataset in datasets.iter().filter(|dataset| dataset.attribute("CLASS").is_err()) {
                let name = name_of(dataset.name());
                if variables.iter().all(|variable| variable.name() != name) {
                    let shape: Vec<usize> = dataset.shape().iter().map(|&length| length as usize).collect();
                    let mut variable =
                        Variable::new(&name, shape.clone(), self.storage(path, &name, &shape)?);
                    variable.attributes.0.extend(dataset.attributes().iter().filter_map(attribute));
                    variables.push(variable);
                }
            }
            // MATLAB keeps the contents of cells and objects in groups named `#refs#` and `#subsystem#`.
            for child in
                children.into_iter().filter(|child| depth < DEEPEST_GROUP && !child.name().contains('#'))
            {
                let prefix = name_of(child.name()) + "/";
                groups.push((child, prefix, depth + 1));
            }
        }
        Ok(())
    }
}

fn attribute(stored: &hdf5_reader::Attribute) -> Option<(String, Attribute)> {
    let value = match stored.datatype {
        Datatype::FloatingPoint { size: 2, byte_order } => {
            let decode = |&raw: &[u8; 2]| number::half(raw, byte_order == ByteOrder::BigEndian);
            Attribute::Numbers(stored.raw_data.as_chunks().0.iter().map(decode).collect())
        }
        _ => match stored.read_as_f64() {
            Ok(number) => Attribute::Numbers(vec![number]),
            Err(_) => Attribute::Text(stored.read_string().ok()?),
        },
    };
    Some((stored.name.clone(), value))
}

fn type_name(datatype: &Datatype) -> &'static str {
    match datatype {
        Datatype::FloatingPoint { .. } => "floats of extended precision",
        Datatype::Compound { .. } => "records that are not a real and an imaginary part",
        _ => "a user-defined type",
    }
}

/// Whether a datatype `message` is of a number that would be misread as the ordinary one of its size:
/// an integer in some of its bits, bfloat16, or a float in VAX's order. The library drops these details.
fn has_unusual_bits(message: &[u8]) -> bool {
    const INTEGER: u8 = 0;
    const FLOAT: u8 = 1;
    const SIGNED: u8 = 0x08;
    const VAX_ORDER: u8 = 0x40;
    let [class, flags, _, _, size, _, _, _, offset, _, precision, _, ref rest @ ..] = *message else {
        return false;
    };
    let is_narrow = usize::from(precision) < 8 * usize::from(size);
    match (class & 0x0f, rest) {
        (INTEGER, _) => offset != 0 || (is_narrow && flags & SIGNED != 0),
        (FLOAT, &[_, exponent_bits, _, mantissa_bits, ..]) => {
            flags & VAX_ORDER != 0
                || !matches!((size, exponent_bits, mantissa_bits), (2, 5, 10) | (4, 8, 23) | (8, 11, 52))
        }
        _ => false,
    }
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
