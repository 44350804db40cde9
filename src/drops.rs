//! What the commands on disdrometer data share: their messages and their outputs.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::Error;
use splitrain_core::table::Table;
use splitrain_io::{write_atomically, write_table};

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

/// Refuses outputs that would replace one of the `inputs`, or each other.
pub fn protect(inputs: &[PathBuf], outputs: &[Option<&Path>]) -> Result<()> {
    let real = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let mut taken: Vec<PathBuf> = inputs.iter().filter_map(|input| real(input)).collect();
    for output in outputs.iter().flatten() {
        if real(output).is_some_and(|output| taken.contains(&output)) {
            let message = format!("{} is also an input or another output; write elsewhere", output.display());
            return Err(Error::Settings(message).into());
        }
        taken.extend(real(output));
    }
    Ok(())
}
