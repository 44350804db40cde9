//! Radar files that may be packed: the files of a zip or tar archive are read as one record.

use std::path::Path;

use splitrain_io::{Description, Error, Input, Result, Unpacked};

use super::inputs::{is_other_member, is_wanted_member};
use super::merge::merged_inputs;

/// Opens a radar file, or all those in an archive.
#[doc(hidden)]
pub fn open(path: &Path, description: Option<&Description>) -> Result<Input> {
    let file = Unpacked::read_as(path, description)?;
    if !file.is_archive() {
        return file.open(description);
    }
    let mut inputs = Vec::new();
    let mut failures = Vec::new();
    for member in file.members(&is_wanted_member)? {
        let open = |member: Unpacked| match member.clone().open(description) {
            Err(_) if is_other_member(&member) => Ok(None),
            opened => opened.map(|input| Some((member.path().to_owned(), input))),
        };
        match member.and_then(open) {
            Ok(input) => inputs.extend(input),
            Err(error) => failures.push(error),
        }
    }
    let mut input = match inputs.len() {
        0 => {
            let empty =
                Error::new(path, "this archive holds no radar file", "check that it is the one you meant");
            return Err(failures.into_iter().next().unwrap_or(empty));
        }
        1 => inputs.remove(0).1,
        _ => merged_inputs(inputs)
            .map_err(|cause| Error::new(path, cause, "unpack it, and retrieve them apart"))?,
    };
    input.warnings.extend(failures.iter().map(|error| format!("left out {error}")));
    Ok(input)
}
