//! The files behind the paths that a user names.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// The files among `paths` and in the folders among them, each once.
pub fn files_under(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = paths.iter().map(|path| under(path)).collect::<Result<Vec<_>>>()?.concat();
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert(fs::canonicalize(file).unwrap_or_else(|_| file.clone())));
    Ok(files)
}

/// `path` itself, or every file in the folder and its subfolders in order of name, hidden ones aside.
pub(super) fn under(path: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    if fs::metadata(path).map_err(|error| Error::reading(path, &error))?.is_dir() {
        collect(path, &mut files)?;
    } else {
        files.push(path.to_owned());
    }
    if files.is_empty() {
        return Err(Error::new(path, "the folder holds no files", "check the path"));
    }
    files.sort();
    Ok(files)
}

fn collect(folder: &Path, files: &mut Vec<PathBuf>) -> Result<()> {
    let failed = |error| Error::reading(folder, &error);
    for entry in fs::read_dir(folder).map_err(failed)? {
        let entry = entry.map_err(failed)?;
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        }
        // A link to a folder is not followed, since it may lead in a circle.
        if entry.file_type().map_err(failed)?.is_dir() {
            collect(&entry.path(), files)?;
        } else if entry.path().is_file() {
            files.push(entry.path());
        }
    }
    Ok(())
}

/// What to call the site of a file or folder: its name without `.gz` and the extension.
pub(super) fn site_name(path: &Path) -> String {
    let path =
        fs::canonicalize(path).ok().filter(|_| path.file_name().is_none()).unwrap_or_else(|| path.to_owned());
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.trim_end_matches(".gz");
    name.rsplit_once('.').filter(|_| !path.is_dir()).map_or(name, |(stem, _)| stem).to_owned()
}
