//! What the commands on disdrometer data share: their messages and their outputs.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::Error;
use splitrain_core::disdrometer::Analysis;
use splitrain_core::table::Table;
use splitrain_io::document::write_disdrometer_table;
use splitrain_io::{OutputKind, check_outputs, write_atomically, write_table};

use crate::{console, picture};

/// Prints what was decided and what looks wrong on standard error.
pub(crate) fn tell(notes: &[String], warnings: &[String]) {
    notes.iter().for_each(console::note);
    console::warn(warnings);
}

/// Writes `table` to `output` and `summary` to standard output; without `output`, the table takes standard output.
pub(crate) fn deliver(table: &Table, output: Option<&Path>, summary: &str) -> Result<()> {
    if let Some(path) = output {
        write_atomically(path, |file| write_table(table, file))?;
        return Ok(console::print(summary)?);
    }
    console::note(summary);
    let mut text = Vec::new();
    write_table(table, &mut text)?;
    Ok(console::print(String::from_utf8_lossy(&text).trim_end_matches('\n'))?)
}

/// Where `--plot [FILE]` puts its picture: at FILE, or else beside the table.
pub(crate) fn picture_path(plot: Option<Option<PathBuf>>, output: Option<&Path>) -> Result<Option<PathBuf>> {
    let Some(named) = plot else { return Ok(None) };
    let path = named.or_else(|| Some(output?.with_extension("png")));
    let path =
        path.ok_or_else(|| Error::Settings("--plot needs a file name, or -o beside which to draw".into()))?;
    picture::format_of(&path)?;
    Ok(Some(path))
}

/// Writes the table of `analysis`: as netCDF if the name of `path` says so, and otherwise as CSV.
pub fn save_disdrometer_table(analysis: &Analysis, path: &Path) -> Result<()> {
    let is_netcdf = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("nc"));
    if is_netcdf {
        return Ok(write_disdrometer_table(path, analysis)?);
    }
    Ok(write_atomically(path, |file| write_table(&analysis.table(), file))?)
}

/// Refuses outputs that would replace one of the `inputs`, or each other. A table or a picture that an
/// earlier run left among the inputs may be replaced.
#[deprecated(
    since = "0.2.0",
    note = "use `splitrain_io::check_outputs`, which also protects files that are not inputs"
)]
pub fn protect(inputs: &[PathBuf], outputs: &[Option<&Path>]) -> Result<()> {
    use OutputKind::{DisdrometerTable, Picture, SiteStatistics, SiteTable};
    let kind_of = |path: &Path| {
        [DisdrometerTable, SiteStatistics, Picture].into_iter().find(|kind| kind.is_kind_of(path))
    };
    let outputs: Vec<_> =
        outputs.iter().map(|&path| (path, path.and_then(kind_of).unwrap_or(SiteTable))).collect();
    check_outputs(&outputs, inputs, true)?;
    Ok(())
}

/// The flag of the commands that take a disdrometer's subfolders unasked.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct AlwaysRecursive {
    /// Take folders with their subfolders, as is done here in any case
    #[arg(short, long = "recursive")]
    _recursive: bool,
}
