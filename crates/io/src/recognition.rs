//! Finds a file's format from its content.

use std::path::Path;
use std::sync::Arc;

use crate::dataset::{Bytes, Dataset, matlab, netcdf, numpy};
use crate::text::{self, Text};
use crate::{Error, Result, iwrf, mrr};

/// Bytes from which a text's format is judged: a dozen MRR-2 records.
const HEAD: u64 = 1 << 18;
/// The codes with which RPG's files of spectra start.
const RPG_LEVEL_0: [i32; 3] = [789_346, 889_346, 1_889_346];

pub(crate) enum Recognised {
    Arrays(Dataset),
    Iwrf(Bytes),
    Mrr2(Text),
    Text,
    Binary,
}

/// What a gzipped file holds; `None` for another file.
fn gunzipped(path: &Path, bytes: &Bytes) -> Result<Option<Arc<Vec<u8>>>> {
    if !bytes.holds(0, text::GZIP_MAGIC) {
        return Ok(None);
    }
    match text::gunzip(path, bytes.reader(0, bytes.len()), bytes.len())? {
        (_, true) => {
            Err(Error::cut_short(path, "its gzip stream ends early, and `gzip -dc` saves what it holds"))
        }
        (content, _) if content.is_empty() => Err(Error::empty(path)),
        (content, _) => Ok(Some(Arc::new(content))),
    }
}

/// The bytes of a file, unpacked if it is gzipped.
pub(crate) fn unpacked(path: &Path) -> Result<Bytes> {
    let bytes = Bytes::open(path)?;
    Ok(gunzipped(path, &bytes)?.map_or(bytes, |content| Bytes::Memory(content)))
}

pub(crate) fn recognise(path: &Path) -> Result<Recognised> {
    let stored = Bytes::open(path)?;
    let content = gunzipped(path, &stored)?;
    let bytes = content.clone().map_or(stored, |content| Bytes::Memory(content));
    let failed = |error| Error::reading(path, &error);
    if matlab::recognise(&bytes) {
        return matlab::open(path, bytes).map(Recognised::Arrays);
    } else if netcdf::recognise(&bytes) {
        return netcdf::open(path, bytes).map(Recognised::Arrays);
    } else if numpy::recognise(&bytes) {
        return numpy::open(path, &bytes).map(Recognised::Arrays);
    } else if RPG_LEVEL_0.iter().any(|code| bytes.holds(0, &code.to_le_bytes())) {
        let remedy = "install `splitrain[rpg]`, and give it to `splitrain.open` or `splitrain.retrieve`";
        return Err(Error::new(
            path,
            "this is an RPG cloud radar's LV0 file, which only the Python package reads",
            remedy,
        ));
    } else if iwrf::recognise(&bytes) {
        return Ok(Recognised::Iwrf(bytes));
    }
    let head = bytes.copy(0, bytes.len().min(HEAD) as usize).map_err(failed)?;
    let signatures: [&[u8]; 7] = [
        text::GZIP_MAGIC,
        b"CDF\x01",
        b"\x89HDF\r\n\x1a\n",
        b"\x93NUMPY",
        b"PK\x03\x04",
        b"MATLAB ",
        b"MRR 000000000000",
    ];
    if signatures.iter().any(|signature| signature.starts_with(&head)) || head.starts_with(b"MATLAB ") {
        return Err(Error::cut_short(path, "it ends inside its header"));
    }
    let head = Text::decoded(head);
    if mrr::raw::recognise(&head) {
        drop(bytes);
        let text = match content {
            Some(content) => Text::from_bytes(path, Arc::unwrap_or_clone(content)),
            None => Text::read(path),
        };
        return text.map(Recognised::Mrr2);
    }
    Ok(if head.is_binary() { Recognised::Binary } else { Recognised::Text })
}

/// Opens a file of named arrays, in any of their formats.
pub(crate) fn open_arrays(path: &Path) -> Result<Dataset> {
    match recognise(path)? {
        Recognised::Arrays(dataset) => Ok(dataset),
        _ => Err(Error::new(
            path,
            "this is no netCDF, HDF5, MATLAB or NumPy file",
            "correct `file` in the description",
        )),
    }
}
