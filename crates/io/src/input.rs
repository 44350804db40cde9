//! Opens a radar file of any format as a scan.

use std::path::Path;

use splitrain_core::Scan;
use splitrain_core::scan::{Constants, Samples};

use crate::dataset::{Attributes, Bytes, Dataset, binary, matlab, netcdf};
use crate::faults::Faults;
use crate::opened::Input;
use crate::ray_order::{self, Recording};
use crate::recognition::{Recognised, recognise};
use crate::{Description, Error, Result, Unpacked, document, iwrf, layout, maker, mrr, ray_angles};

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
    /// Other files: a zip or tar archive.
    Archive,
    /// Text of no known kind.
    Text,
    /// Bytes of no known kind.
    Binary,
}

/// What the file at `path` holds.
pub fn contents(path: &Path) -> Result<Contents> {
    Unpacked::read(path)?.contents()
}

/// Opens a radar file. A `description` is needed for all but the netCDF input layouts and the known instruments.
pub fn open(path: &Path, description: Option<&Description>) -> Result<Input> {
    Unpacked::read_as(path, description)?.open(description)
}

fn open_binary(path: &Path, bytes: Bytes, given: &Description) -> Result<Input> {
    if netcdf::recognise(&bytes) || matlab::recognise(&bytes) || bytes.holds(0, b"\x93NUMPY") {
        return Err(Error::new(
            path,
            "this file has a header that says what it holds",
            "remove [binary] from the description",
        ));
    }
    let layout = given.binary.as_ref().expect("the description is of a binary file");
    open_dataset(
        &binary::open(path, bytes, layout, given.samples.shape.as_deref().unwrap_or_default())?,
        Some(given),
    )
}

impl Unpacked {
    /// What it holds.
    pub fn contents(self) -> Result<Contents> {
        Ok(match recognise(self)? {
            Recognised::Arrays(dataset) if document::is_product(&dataset) => Contents::Product(dataset),
            Recognised::Arrays(dataset) if !mrr::pro::recognise(&dataset) => Contents::Arrays(dataset),
            Recognised::Arrays(_) | Recognised::Iwrf(_) | Recognised::Mrr2(_) => Contents::Instrument,
            Recognised::Archive => Contents::Archive,
            Recognised::Text => Contents::Text,
            Recognised::Binary => Contents::Binary,
        })
    }

    /// Opens it as one radar file.
    pub fn open(self, description: Option<&Description>) -> Result<Input> {
        let default = Description::default();
        let given = description.unwrap_or(&default);
        let path = &self.path.clone();
        if given.is_of_binary() {
            return open_binary(path, self.bytes, given);
        }
        let unknown = |kind| {
            let cause = format!(
                "its format is not known: it is {kind}, and not netCDF, HDF5, MATLAB, NumPy, IWRF or MRR-2 RAW"
            );
            move |remedy| Err(Error::new(path, cause, remedy))
        };
        let (mut input, recording) = match recognise(self)? {
            Recognised::Arrays(dataset) => return open_dataset(&dataset, description),
            Recognised::Mrr2(text) => {
                let constants = stated_constants(path, given, "[mrr]", "MRR-2")?;
                (
                    mrr::raw::read(path, &text, &given.mrr.clone().unwrap_or_default(), &constants)?,
                    Recording::Records,
                )
            }
            Recognised::Iwrf(bytes) => {
                let constants = stated_constants(path, given, "[iwrf]", "IWRF")?;
                (
                    iwrf::read(path, bytes, &given.iwrf.clone().unwrap_or_default(), &constants)?,
                    Recording::Pulses,
                )
            }
            Recognised::Archive => {
                return Err(Error::new(path, "this is an archive of other files", "unpack it"));
            }
            Recognised::Text => return unknown("text")("check that it is the file you meant"),
            Recognised::Binary => {
                return unknown("binary")(
                    "for headerless samples give `--radar FILE` with a table [binary], as `splitrain info` prints",
                );
            }
        };
        describe_antenna(&mut input, &Dataset::new(path, Attributes::default(), Vec::new()), given)?;
        checked(path, input, recording, |_| Vec::new())
    }
}

/// Opens named arrays as a scan, by the same rules whether they lie in a file or in memory.
pub fn open_dataset(dataset: &Dataset, description: Option<&Description>) -> Result<Input> {
    let default = Description::default();
    let (path, given) = (dataset.path(), description.unwrap_or(&default));
    if document::is_product(dataset) && dataset.variable("I").or(dataset.variable("spectrum")).is_none() {
        return Err(Error::new(
            path,
            "this is a product, with neither IQ nor spectra",
            "give the radar's file, or draw this one with `splitrain plot`",
        ));
    }
    let mut warnings = Vec::new();
    let mut known = layout::Known::of(dataset, given, &mut warnings)?;
    let (mut input, recording) = if mrr::xradar::recognise(dataset) {
        let constants = stated_constants(path, given, "[mrr]", "MRR-2")?;
        (mrr::xradar::read(dataset, &given.mrr.clone().unwrap_or_default(), &constants)?, Recording::Records)
    } else if mrr::pro::recognise(dataset) {
        let constants = stated_constants(path, given, "[mrr]", "MRR-PRO")?;
        (mrr::pro::read(dataset, &given.mrr.clone().unwrap_or_default(), &constants)?, Recording::Records)
    } else {
        given.allow_only(&["[samples]", "[coordinates]"], path, dataset.format())?;
        let scan = layout::read(dataset, &mut known, &mut warnings)?;
        let kind = match scan.samples {
            _ if given.fmcw.is_some() => "FMCW beat signals",
            Samples::Iq(_) => "IQ",
            Samples::Spectra(_) => "spectra",
        };
        (Input::new(scan, format!("{}, {kind}", dataset.format()), warnings), Recording::Arrays)
    };
    let named = |key| dataset.attributes().text(key).filter(|name| !name.is_empty());
    let name = ["instrument_name", "radar_name", "datastream"].into_iter().find_map(named);
    input.instrument = name.map(str::to_owned).or(input.instrument).or(known.instrument);
    input.simulated =
        ["splitrain_scan_format", "scene"].iter().all(|key| dataset.attributes().get(key).is_some());
    describe_antenna(&mut input, dataset, &known.description)?;
    let is_recalibrated = given.constants.radar_constant.is_some()
        || given.mrr.as_ref().is_some_and(|mrr| mrr.calibration_constant.is_some());
    checked(path, input, recording, |scan| maker::compare(dataset, scan, is_recalibrated))
}

fn describe_antenna(input: &mut Input, dataset: &Dataset, description: &Description) -> Result<()> {
    input.scan.set_antenna(layout::antenna(dataset, &description.constants, input.scan.antenna())?);
    Ok(())
}

/// The constants that a description states for a format that needs only its own `table` besides.
fn stated_constants(path: &Path, description: &Description, table: &str, format: &str) -> Result<Constants> {
    description.allow_only(&[table], path, format)?;
    layout::constants(&Dataset::new(path, Attributes::default(), Vec::new()), &description.constants)
}

/// `input` with its angles and times mended, if it is sound. `compare` sees its rays while they are in the stored order.
fn checked(
    path: &Path,
    mut input: Input,
    recording: Recording,
    compare: impl FnOnce(&Scan) -> Vec<String>,
) -> Result<Input> {
    ray_angles::mend(&mut input.scan, &mut input.warnings);
    let mut faults = Faults::default();
    faults.keep(input.scan.check().map_err(|error| Error::from_core(path, &error)));
    faults.add_constants(&input.scan.constants, matches!(input.scan.samples, Samples::Spectra(_)));
    faults.finish()?;
    input.warnings.extend(compare(&input.scan));
    ray_order::make_times_rise(&mut input.scan, recording, &mut input.warnings);
    Ok(input)
}
