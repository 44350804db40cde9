//! Finds a file's format from its content, and opens it as a scan.

use std::path::Path;
use std::sync::Arc;

use splitrain_core::Scan;
use splitrain_core::scan::{Constants, Samples};

use crate::dataset::{Attributes, Bytes, Dataset, binary, matlab, netcdf, numpy};
use crate::text::{self, Text};
use crate::{Description, Error, Result, document, iwrf, layout, limits, mrr};

/// A radar file, opened. Its samples are read only as the retrieval asks for them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Input {
    pub scan: Scan,
    /// The kind of file, for people.
    pub format: String,
    /// What the user should know, such as records that were skipped.
    pub warnings: Vec<String>,
    /// Whether the file stops inside a record, as one does that is still being written.
    pub ends_early: bool,
}

/// What a file holds, before any meaning is given to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Contents {
    /// Named arrays: netCDF, HDF5, MATLAB or NumPy.
    Arrays(Dataset),
    /// A product of splitrain.
    Product(Dataset),
    /// An instrument's own format, which needs no description.
    Instrument,
    /// Text of no known kind.
    Text,
    /// Bytes of no known kind.
    Binary,
}

enum Recognised {
    Arrays(Dataset),
    Iwrf(Bytes),
    Mrr2(Text),
    Text,
    Binary,
}

/// The bytes of a file, unpacked if it is gzipped.
fn unpacked(path: &Path) -> Result<Bytes> {
    let bytes = Bytes::open(path)?;
    if !bytes.holds(0, text::GZIP_MAGIC) {
        return Ok(bytes);
    }
    match text::gunzip(path, bytes.reader(0, bytes.len()), bytes.len())? {
        (_, true) => {
            Err(Error::cut_short(path, "its gzip stream ends early, and `gzip -dc` saves what it holds"))
        }
        (content, _) if content.is_empty() => Err(Error::empty(path)),
        (content, _) => Ok(Bytes::Memory(Arc::new(content))),
    }
}

fn recognise(path: &Path) -> Result<Recognised> {
    let bytes = unpacked(path)?;
    let failed = |error| Error::reading(path, &error);
    if matlab::recognise(&bytes) {
        return matlab::open(path, bytes).map(Recognised::Arrays);
    } else if netcdf::recognise(&bytes) {
        return netcdf::open(path, bytes).map(Recognised::Arrays);
    } else if numpy::recognise(&bytes) {
        return numpy::open(path, &bytes).map(Recognised::Arrays);
    } else if iwrf::recognise(&bytes) {
        return Ok(Recognised::Iwrf(bytes));
    }
    let head = bytes.copy(0, bytes.len().min(1 << 18) as usize).map_err(failed)?;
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
        limits::check(path, "bytes of text", bytes.len() as usize, limits::UNPACKED_BYTES)?;
        let content = bytes.copy(0, bytes.len() as usize).map_err(failed)?;
        drop(bytes);
        return Ok(Recognised::Mrr2(Text::decoded(content)));
    }
    Ok(if head.is_binary() { Recognised::Binary } else { Recognised::Text })
}

/// What the file at `path` holds.
pub fn contents(path: &Path) -> Result<Contents> {
    Ok(match recognise(path)? {
        Recognised::Arrays(dataset) if document::is_product(&dataset) => Contents::Product(dataset),
        Recognised::Arrays(dataset) if !mrr::pro::recognise(&dataset) => Contents::Arrays(dataset),
        Recognised::Arrays(_) | Recognised::Iwrf(_) | Recognised::Mrr2(_) => Contents::Instrument,
        Recognised::Text => Contents::Text,
        Recognised::Binary => Contents::Binary,
    })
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

/// Opens a radar file. A `description` is needed for all but the netCDF input layouts, the MRRs and IWRF.
pub fn open(path: &Path, description: Option<&Description>) -> Result<Input> {
    let default = Description::default();
    let given = description.unwrap_or(&default);
    if let Some(binary) = &given.binary {
        let bytes = Bytes::open(path)?;
        if netcdf::recognise(&bytes) || matlab::recognise(&bytes) || bytes.holds(0, b"\x93NUMPY") {
            return Err(Error::new(
                path,
                "this file has a header that says what it holds",
                "remove [binary] from the description",
            ));
        }
        // Samples may begin with gzip's two bytes by chance, so here the name decides.
        let bytes =
            if path.extension().is_some_and(|extension| extension == "gz") { unpacked(path)? } else { bytes };
        return open_dataset(
            &binary::open(path, bytes, binary, given.samples.shape.as_deref().unwrap_or_default())?,
            description,
        );
    }
    let mut warnings = Vec::new();
    let unknown = |kind| {
        let cause = format!(
            "its format is not known: it is {kind}, and not netCDF, HDF5, MATLAB, NumPy, IWRF or MRR-2 RAW"
        );
        move |remedy| Err(Error::new(path, cause, remedy))
    };
    let (format, (scan, ends_early)) = match recognise(path)? {
        Recognised::Arrays(dataset) => return open_dataset(&dataset, description),
        Recognised::Mrr2(text) => {
            let constants = stated_constants(path, given, "MRR-2")?;
            ("MRR-2 RAW", mrr::raw::read(path, &text, &constants, &mut warnings)?)
        }
        Recognised::Iwrf(bytes) => {
            let constants = stated_constants(path, given, "IWRF")?;
            let scan =
                iwrf::read(path, bytes, &given.iwrf.clone().unwrap_or_default(), &constants, &mut warnings)?;
            ("IWRF time series", (scan, false))
        }
        Recognised::Text => return unknown("text")("check that it is the file you meant"),
        Recognised::Binary => {
            return unknown("binary")(
                "for headerless samples give `--radar FILE` with a table [binary], as `splitrain info` prints",
            );
        }
    };
    checked(path, Input { scan, format: format.into(), warnings, ends_early })
}

/// Opens named arrays as a scan, by the same rules whether they lie in a file or in memory.
pub fn open_dataset(dataset: &Dataset, description: Option<&Description>) -> Result<Input> {
    let default = Description::default();
    let (path, given) = (dataset.path(), description.unwrap_or(&default));
    let mut warnings = Vec::new();
    let (scan, format) = if document::is_product(dataset)
        && dataset.variable("I").or(dataset.variable("spectrum")).is_none()
    {
        return Err(Error::new(
            path,
            "this is a product, with neither IQ nor spectra",
            "give the radar's file, or draw this one with `splitrain plot`",
        ));
    } else if given.iwrf.is_some() {
        return Err(Error::new(path, "this is not an IWRF file", "remove [iwrf] from the description"));
    } else if mrr::pro::recognise(dataset) {
        (mrr::pro::read(dataset, &stated_constants(path, given, "MRR-PRO")?)?, "MRR-PRO".to_owned())
    } else {
        let scan = layout::read(dataset, given, &mut warnings)?;
        let kind = match scan.samples {
            _ if given.fmcw.is_some() => "FMCW beat signals",
            Samples::Iq(_) => "IQ",
            Samples::Spectra(_) => "spectra",
        };
        (scan, format!("{}, {kind}", dataset.format()))
    };
    checked(path, Input { scan, format, warnings, ends_early: false })
}

/// The constants that a description states for a format that needs nothing else from it.
fn stated_constants(path: &Path, description: &Description, format: &str) -> Result<Constants> {
    description.require_constants_only(path, format)?;
    layout::constants(&Dataset::new(path, Attributes::default(), Vec::new()), &description.constants)
}

fn checked(path: &Path, input: Input) -> Result<Input> {
    input.scan.check().map_err(|error| Error::from_core(path, &error))?;
    Ok(input)
}
