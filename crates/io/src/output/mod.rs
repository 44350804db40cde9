//! The one rule for every writer: only an empty file or an earlier output of the same kind is replaced.

mod picture;
mod recognise;

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use crate::{Error, ErrorKind, Result};

/// Endings that promise a format. Any other ending, such as a date, promises nothing.
const FORMAT_ENDINGS: [&str; 24] = [
    "cdf", "csv", "gz", "h5", "hdf", "hdf5", "jpeg", "jpg", "json", "mat", "nc", "nc4", "npy", "npz",
    "parquet", "pdf", "png", "raw", "svg", "toml", "tsv", "txt", "xlsx", "zip",
];

/// What splitrain writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputKind {
    /// A CfRadial product.
    Product,
    /// A scan from the simulator.
    SimulatedScan,
    /// A prior over drop-size shapes.
    Prior,
    /// A disdrometer's table, in CSV or netCDF.
    DisdrometerTable,
    /// A table of N(D).
    DropSpectra,
    /// The radar's series above sites.
    SiteTable,
    /// The statistics of its comparison with disdrometers.
    SiteStatistics,
    /// A table of a study.
    StudyTable,
    /// A PNG or SVG picture.
    Picture,
    /// The record of the scans that `watch` has finished.
    Journal,
    /// A page of a report.
    Page,
}

impl OutputKind {
    fn name(self) -> &'static str {
        match self {
            Self::Product => "product",
            Self::SimulatedScan => "simulated scan",
            Self::Prior => "prior",
            Self::DisdrometerTable => "disdrometer table",
            Self::DropSpectra => "N(D) table",
            Self::SiteTable => "site table",
            Self::SiteStatistics => "table of site statistics",
            Self::StudyTable => "study table",
            Self::Picture => "picture",
            Self::Journal => "journal",
            Self::Page => "page of a report",
        }
    }

    /// The format's name, and the endings that are true of it, the usual one first.
    fn format(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Product | Self::SimulatedScan => ("netCDF", &["nc", "nc4", "cdf"]),
            Self::Prior => ("TOML", &["toml", "txt"]),
            // The ending `.nc` chooses netCDF for this table.
            Self::DisdrometerTable => ("CSV", &["csv", "txt", "nc"]),
            Self::DropSpectra | Self::SiteTable | Self::SiteStatistics | Self::StudyTable => {
                ("CSV", &["csv", "txt"])
            }
            Self::Picture => ("PNG or SVG", &["png", "svg"]),
            Self::Journal => ("text", &["txt"]),
            Self::Page => ("HTML", &["html"]),
        }
    }

    /// Whether the file at `path` is an output of this kind, from this release or an earlier one.
    pub fn is_kind_of(self, path: &Path) -> bool {
        path.is_file() && recognise::is_output(path, self)
    }
}

/// Checks, before any work, that `outputs` may be written. Those that are `None` are passed over.
///
/// A file that is there is replaced only if it is empty or an earlier output of the same kind, or with `force`.
/// One of `inputs` is never replaced, and no two outputs may share a name. A refusal is bad usage.
/// Returns a warning for each output whose ending belies its format.
pub fn check_outputs(
    outputs: &[(Option<&Path>, OutputKind)],
    inputs: &[PathBuf],
    force: bool,
) -> Result<Vec<String>> {
    let mut claimed = HashSet::new();
    let mut warnings = Vec::new();
    for (path, kind) in outputs.iter().filter_map(|&(path, kind)| Some((path?, kind))) {
        if path.is_dir() {
            return Err(Error::writing(path, &io::ErrorKind::IsADirectory.into()));
        }
        // A device or a pipe holds nothing that could be lost.
        if path.exists() && !path.is_file() {
            continue;
        }
        if !claimed.insert(resolved(path)) {
            return Err(refusal(path, "this is also an input or another output; give each its own name"));
        }
        check_replacement(path, kind, inputs, force)?;
        warnings.extend(misleading_ending(path, kind));
    }
    Ok(warnings)
}

fn check_replacement(path: &Path, kind: OutputKind, inputs: &[PathBuf], force: bool) -> Result<()> {
    let holds_data = path.metadata().is_ok_and(|metadata| metadata.len() > 0);
    // An earlier output may lie in a folder of inputs without being one.
    if !holds_data || kind.is_kind_of(path) {
        return Ok(());
    }
    let target = resolved(path);
    if inputs.iter().any(|input| resolved(input) == target) {
        Err(refusal(path, "this is an input, which splitrain never overwrites; choose another output"))
    } else if force {
        Ok(())
    } else {
        let cause = format!("this file exists and is not an earlier {} of splitrain", kind.name());
        Err(refusal(path, &format!("{cause}; choose another output, or give --force to replace it")))
    }
}

fn misleading_ending(path: &Path, kind: OutputKind) -> Option<String> {
    let ending = path.extension()?.to_str()?.to_ascii_lowercase();
    let (format, endings) = kind.format();
    let misleads = FORMAT_ENDINGS.contains(&ending.as_str()) && !endings.contains(&ending.as_str());
    misleads.then(|| {
        let path = path.display();
        let name = kind.name();
        let usual = endings[0];
        format!(
            "{path}: the {name} is written as {format}, although its name ends in .{ending}; use .{usual}"
        )
    })
}

/// The one name of a file, whether it exists yet or not.
fn resolved(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let in_real_folder = || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
    absolute.canonicalize().ok().or_else(in_real_folder).unwrap_or(absolute)
}

fn refusal(path: &Path, message: &str) -> Error {
    Error::of_kind(ErrorKind::Settings, path, message.into())
}
