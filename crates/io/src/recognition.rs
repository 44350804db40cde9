//! Finds a file's format from its content.

use std::path::Path;

use crate::dataset::{Bytes, Dataset, matlab, netcdf, numpy};
use crate::text::Text;
use crate::{Error, Result, Unpacked, compression, iwrf, mrr};

/// Bytes from which a text's format is judged: a dozen MRR-2 records.
const HEAD: u64 = 1 << 18;
/// The codes with which RPG's files of spectra start.
const RPG_LEVEL_0: [i32; 3] = [789_346, 889_346, 1_889_346];

pub(crate) enum Recognised {
    Arrays(Dataset),
    Iwrf(Bytes),
    Mrr2(Text),
    Archive,
    Text,
    Binary,
}

pub(crate) fn recognise(file: Unpacked) -> Result<Recognised> {
    let path = &file.path;
    let bytes = file.bytes.clone();
    let failed = |error| Error::reading(path, &error);
    if file.is_archive() {
        return Ok(Recognised::Archive);
    } else if matlab::recognise(&bytes) {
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
        compression::GZIP_MAGIC,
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
        return file.into_text().map(Recognised::Mrr2);
    }
    Ok(if head.is_binary() { Recognised::Binary } else { Recognised::Text })
}

/// Opens a file of named arrays, in any of their formats.
pub(crate) fn open_arrays(path: &Path) -> Result<Dataset> {
    match recognise(Unpacked::read(path)?)? {
        Recognised::Arrays(dataset) => Ok(dataset),
        _ => Err(Error::new(
            path,
            "this is no netCDF, HDF5, MATLAB or NumPy file",
            "correct `file` in the description",
        )),
    }
}
