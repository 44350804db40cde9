//! netCDF and HDF5 files: their variables, dimensions and attributes.

use std::path::Path;
use std::sync::Arc;

use netcdf_reader::{
    NcAttrValue, NcAttribute, NcFile, NcGroup, NcMetadataMode, NcOpenOptions, NcType, NcVariable,
};

use super::classic::{self, shape_of};
use super::hdf5::{self, Hdf5};
use super::library::guarded;
use super::variable::Storage;
use super::{Attribute, Attributes, Bytes, Dataset, Variable};
use crate::{Error, Result, limits};

impl Dataset {
    /// Opens a netCDF-3, netCDF-4 or HDF5 file. A variable in a group is called `group/name`.
    pub fn open(path: &Path) -> Result<Self> {
        open(path, Bytes::open(path)?)
    }

    /// Whether `path` starts as a netCDF or HDF5 file does. A missing or empty file is an error.
    pub fn is_netcdf(path: &Path) -> Result<bool> {
        Ok(recognise(&Bytes::open(path)?))
    }
}

pub(crate) fn recognise(bytes: &Bytes) -> bool {
    classic::format(bytes).is_some() || hdf5::recognise(bytes)
}

pub(crate) fn open(path: &Path, bytes: Bytes) -> Result<Dataset> {
    if !recognise(&bytes) {
        return Err(Error::new(
            path,
            "this is not a netCDF or HDF5 file",
            "check that it is the file you meant",
        ));
    }
    let classic = classic::format(&bytes);
    let hdf5 = if classic.is_some() { None } else { Some(Hdf5::open(path, &bytes)?) };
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
    let (is_strict, (file, root)) = match parse(NcMetadataMode::Strict) {
        Ok(parsed) => (true, parsed),
        Err(_) => {
            classic.map(|format| classic::check_length(path, &bytes, format)).transpose()?;
            (false, parse(NcMetadataMode::Lossy)?)
        }
    };
    let is_netcdf = hdf5.as_ref().is_none_or(Hdf5::is_netcdf);
    let has_names = is_strict && is_netcdf;

    let (mut found, mut globals) = (Vec::new(), Attributes::default());
    collect(&root, "", &mut found, &mut globals);
    let mut variables = Vec::new();
    for (name, stored) in found {
        let shape = shape_of(stored);
        let storage = match (&stored.dtype, &hdf5) {
            (NcType::Char | NcType::String, _) => {
                let (file, path, name) = (file.clone(), path.to_owned(), name.clone());
                Storage::Text(Arc::new(move || guarded(&path, || file.read_variable_as_strings(&name))))
            }
            (_, Some(hdf5)) => hdf5.storage(path, &name, &shape)?,
            (_, None) => classic::storage(path, &bytes, &root.variables, stored)?,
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
    if let (Some(hdf5), false) = (&hdf5, has_names) {
        hdf5.add_types_unknown_to_netcdf(path, &mut variables)?;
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
