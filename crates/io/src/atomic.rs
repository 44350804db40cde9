//! Writing that never leaves a partial file under a final name.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::{Error, Result};

const PREFIX: &str = ".splitrain-";
const SUFFIX: &str = ".part";

/// Creates or replaces `path` with what `write` puts out, all of it or nothing.
///
/// The bytes go to a hidden file in the same folder, which is synced and then renamed. A device or
/// a pipe is written directly. `write` can pass on an [`Error`] of its own with [`io::Error::other`].
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    replace(path, write)
        .map_err(|error| error.downcast().unwrap_or_else(|error| Error::writing(path, &error)))
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &File| {
        let mut buffered = BufWriter::with_capacity(1 << 16, file);
        write(&mut buffered)?;
        buffered.flush()
    };
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fill(&File::options().write(true).open(path)?);
    }
    // A symbolic link stays, and what it points to is replaced.
    let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(&target);
    let temporary = loop {
        // Created by hand, since the crate's own temporary files are private to their owner.
        let temporary = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .make_in(folder, |name| File::create_new(name))?;
        // The lock tells `remove_abandoned` that the writer lives, unless that came first and took the file.
        // Some file systems have neither locks nor modes.
        let _ = temporary.as_file().lock();
        if temporary.path().try_exists()? {
            break temporary;
        }
    };
    let file = temporary.as_file();
    if let Some(metadata) = existing {
        let _ = file.set_permissions(metadata.permissions());
    }
    fill(file)?;
    file.sync_all()?;
    temporary.persist(&target)?;
    // Makes the new name last through a power cut, where the system lets a folder be synced.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Removes the hidden partial files that killed writers left in `folder`. Those of living writers stay.
pub fn remove_abandoned(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_ours =
            entry.file_name().to_str().is_some_and(|name| name.starts_with(PREFIX) && name.ends_with(SUFFIX));
        if is_ours
            && entry.path().is_file()
            && let Ok(file) = File::open(entry.path())
            && file.try_lock().is_ok()
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}
