//! netCDF and HDF5 files. With `hdf5`, the only module that knows the libraries that read them.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::{Arc, Once};

use netcdf_reader::classic::data::compute_record_stride;
use netcdf_reader::{
    NcAttrValue, NcAttribute, NcFile, NcGroup, NcMetadataMode, NcOpenOptions, NcType, NcVariable,
};

use super::hdf5::{self, Hdf5};
use super::number::Element;
use super::variable::Storage;
use super::{Attribute, Attributes, Bytes, Dataset, Number, Variable, strided};
use crate::{Error, Result, limits};

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

/// Calls the libraries, and turns their errors and their panics into errors about the file.
pub(super) fn guarded<T, E: Display>(
    path: &Path,
    call: impl FnOnce() -> std::result::Result<T, E>,
) -> Result<T> {
    static QUIET_HOOK: Once = Once::new();
    QUIET_HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                report(panic);
            }
        }));
    });
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    IS_GUARDED.set(was_guarded);
    let message = match outcome {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(error)) => error.to_string(),
        Err(_) => "its structure is inconsistent".into(),
    };
    // The libraries give these causes as text only.
    let says = |words: &[&str]| words.iter().any(|word| message.to_lowercase().contains(word));
    Err(if says(&["unexpected end", "file has only", "bytes but only"]) {
        Error::cut_short(path, message)
    } else if says(&["unsupported filter"]) {
        Error::new(path, format!("its compression is not read ({message})"), "repack it with `nccopy -d 1`")
    } else if says(&["limit"]) {
        Error::new(
            path,
            format!("it is over a limit on size ({message})"),
            "if it is sound, store it in smaller chunks",
        )
    } else {
        Error::damaged(path, message)
    })
}

pub(crate) fn recognise(bytes: &Bytes) -> bool {
    is_classic(bytes) || hdf5::recognise(bytes)
}

fn is_classic(bytes: &Bytes) -> bool {
    [b"CDF\x01", b"CDF\x02", b"CDF\x05"].iter().any(|magic| bytes.holds(0, *magic))
}

pub(crate) fn open(path: &Path, bytes: Bytes) -> Result<Dataset> {
    if !recognise(&bytes) {
        return Err(Error::new(
            path,
            "this is not a netCDF or HDF5 file",
            "check that it is the file you meant",
        ));
    }
    let hdf5 = if is_classic(&bytes) { None } else { Some(Hdf5::open(path, &bytes)?) };
    let parse = |metadata_mode| {
        guarded(path, || {
            let options = NcOpenOptions {
                metadata_mode,
                max_read_bytes: limits::UNPACKED_BYTES,
                ..NcOpenOptions::default()
            };
            let file = NcFile::from_storage_with_options(Arc::new(bytes.clone()), options)?;
            let root = file.root_group()?.clone();
            Ok::<_, netcdf_reader::Error>((Arc::new(file), root))
        })
    };
    // The lenient mode guesses dimensions from their lengths, so its names for them are dropped.
    let (mut has_names, (file, root)) = match parse(NcMetadataMode::Strict) {
        Ok(parsed) => (true, parsed),
        Err(_) => (false, parse(NcMetadataMode::Lossy)?),
    };
    let is_netcdf = hdf5.as_ref().is_none_or(Hdf5::is_netcdf);
    has_names &= is_netcdf;

    let (mut found, mut globals) = (Vec::new(), Attributes::default());
    collect(&root, "", &mut found, &mut globals);
    let mut variables = Vec::new();
    for (name, stored) in found {
        let shape: Vec<usize> = stored.shape().iter().map(|&length| length as usize).collect();
        let storage = match (&stored.dtype, &hdf5) {
            (NcType::Char | NcType::String, _) => {
                let (file, path, name) = (file.clone(), path.to_owned(), name.clone());
                Storage::Text(Arc::new(move || guarded(&path, || file.read_variable_as_strings(&name))))
            }
            (_, Some(hdf5)) => hdf5.storage(path, &name, &shape)?,
            (_, None) => classic_storage(path, &bytes, &root, stored, &shape)?,
        };
        let mut variable = Variable::new(&name, shape, storage);
        variable.attributes = attributes(&stored.attributes);
        if has_names {
            variable.dimensions = stored.dimensions.iter().map(|dimension| dimension.name.clone()).collect();
        }
        if is_netcdf && variable.attributes.get("_FillValue").is_none() {
            variable.default_fill = variable.element().and_then(|element| element.number.default_fill());
        }
        variables.push(variable);
    }
    let format = if hdf5.is_none() {
        "netCDF-3"
    } else if is_netcdf {
        "netCDF-4"
    } else {
        "HDF5"
    };
    Ok(Dataset::of_format(format, path, globals, variables))
}

fn collect<'a>(
    group: &'a NcGroup,
    prefix: &str,
    found: &mut Vec<(String, &'a NcVariable)>,
    globals: &mut Attributes,
) {
    globals.0.extend(
        attributes(&group.attributes).0.into_iter().map(|(name, value)| (format!("{prefix}{name}"), value)),
    );
    found.extend(group.variables.iter().map(|variable| (format!("{prefix}{}", variable.name), variable)));
    // MATLAB keeps the contents of cells and objects in groups named `#refs#` and `#subsystem#`.
    for child in group.groups.iter().filter(|child| !child.name.starts_with('#')) {
        collect(child, &format!("{prefix}{}/", child.name), found, globals);
    }
}

fn attributes(stored: &[NcAttribute]) -> Attributes {
    let convert = |value: &NcAttrValue| match value {
        NcAttrValue::Chars(text) => Some(Attribute::Text(text.clone())),
        NcAttrValue::Strings(texts) => Some(Attribute::Text(texts.join("\n"))),
        other => other.as_f64_vec().map(Attribute::Numbers),
    };
    Attributes(
        stored
            .iter()
            .filter_map(|attribute| Some((attribute.name.clone(), convert(&attribute.value)?)))
            .collect(),
    )
}

fn classic_storage(
    path: &Path,
    bytes: &Bytes,
    root: &NcGroup,
    stored: &NcVariable,
    shape: &[usize],
) -> Result<Storage> {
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
        *record = (*record).max(guarded(path, || compute_record_stride(&root.variables))? as usize);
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
