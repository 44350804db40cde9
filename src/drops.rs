//! What the commands on disdrometer data share: their messages and their outputs.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::Error;
use splitrain_core::table::Table;
use splitrain_io::{write_atomically, write_table};

use crate::job::is_same_file;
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

/// Refuses outputs that would replace one of the `inputs`, or each other. A table or a picture that an
/// earlier run left in a folder of inputs is no input, and may be replaced.
pub fn protect(inputs: &[PathBuf], outputs: &[Option<&Path>]) -> Result<()> {
    let real = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let outputs: Vec<&Path> = outputs.iter().flatten().copied().collect();
    for (index, &output) in outputs.iter().enumerate() {
        let is_input = || {
            output.is_file() && !is_result(output) && inputs.iter().any(|input| is_same_file(input, output))
        };
        if outputs[..index].iter().any(|other| real(other) == real(output)) || is_input() {
            let message = format!("{} is also an input or another output; write elsewhere", output.display());
            return Err(Error::Settings(message).into());
        }
    }
    Ok(())
}

fn is_result(path: &Path) -> bool {
    const STARTS: [&[u8]; 5] =
        [b"time,reflectivity,median_", b"time,site,", b"site,quantity,", b"\x89PNG", b"<svg"];
    let mut head = Vec::new();
    let is_read = File::open(path).and_then(|file| file.take(32).read_to_end(&mut head)).is_ok();
    is_read && STARTS.iter().any(|start| head.starts_with(start))
}
