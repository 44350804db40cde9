//! The record of finished scans, which outlasts a restart and the removal of their products.

use std::collections::HashMap;
use std::fs::{File, Metadata, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use anyhow::Result;
use serde::{Deserialize, Serialize};
use splitrain_io::{Error, OutputKind, write_atomically};

pub(super) const NAME: &str = ".splitrain-watch";
/// The first line of the file. Each further line is one [`Entry`] in JSON.
const HEADING: &str = "splitrain watch journal, version 1";

/// What changes when a file does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Stamp {
    /// Seconds since 1970 and nanoseconds.
    modified: (u64, u32),
    bytes: u64,
}

impl Stamp {
    /// The stamp of the regular file at `path`, if there is one.
    pub(super) fn of_file(path: &Path) -> Option<Self> {
        let metadata = path.metadata().ok().filter(Metadata::is_file)?;
        let age = metadata
            .modified()
            .ok()
            .and_then(|time| time.duration_since(UNIX_EPOCH).ok())
            .unwrap_or_default();
        Some(Self { modified: (age.as_secs(), age.subsec_nanos()), bytes: metadata.len() })
    }

    pub(super) fn is_larger_than(self, earlier: Self) -> bool {
        self.bytes > earlier.bytes
    }

    /// When the file was changed, in seconds since 1970.
    pub(super) fn seconds(self) -> f64 {
        self.modified.0 as f64
    }

    /// The time from the `earlier` change to this one.
    pub(super) fn since(self, earlier: Self) -> Duration {
        let age = |stamp: Self| Duration::new(stamp.modified.0, stamp.modified.1);
        age(self).saturating_sub(age(earlier))
    }
}

#[derive(Serialize, Deserialize)]
struct Entry {
    input: String,
    stamp: Stamp,
}

pub(super) struct Journal {
    path: PathBuf,
    /// The watched folder, from which the paths of the scans start.
    watched: PathBuf,
    /// What stands before those paths. A file that has a product of its own is not yet in that of its day.
    prefix: &'static str,
    done: HashMap<String, Stamp>,
    /// Held so that no second watcher writes to the same folder.
    _lock: Option<File>,
}

/// The path from the `watched` folder, with anything that is not Unicode spelled out so that paths stay different.
fn key(prefix: &str, watched: &Path, input: &Path) -> String {
    let name = input.strip_prefix(watched).unwrap_or(input).as_os_str();
    prefix.to_owned()
        + &name.to_str().map_or_else(|| name.as_encoded_bytes().escape_ascii().to_string(), str::to_owned)
}

fn line(input: &str, stamp: Stamp) -> io::Result<String> {
    // The line end goes first, so that an entry never joins one that a full disk cut short.
    Ok(format!("\n{}", serde_json::to_string(&Entry { input: input.into(), stamp })?))
}

impl Journal {
    /// Opens the journal in `folder`, and drops from it the scans that are no longer among `present`.
    pub(super) fn open(
        folder: &Path,
        watched: &Path,
        present: &[(PathBuf, Stamp)],
        is_daily: bool,
    ) -> Result<Self> {
        let prefix = if is_daily { "/daily/" } else { "" };
        let lock = File::open(folder).ok();
        if let Some(Err(TryLockError::WouldBlock)) = lock.as_ref().map(File::try_lock) {
            return Err(Error::new(
                folder,
                "another `splitrain watch` writes to this folder",
                "stop it, or choose another",
            )
            .into());
        }
        let path = folder.join(NAME);
        let text = match std::fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => HEADING.into(),
            bytes => {
                String::from_utf8_lossy(&bytes.map_err(|error| Error::reading(&path, &error))?).into_owned()
            }
        };
        // Any other file of this name was refused before, or is replaced by force.
        if OutputKind::Journal.is_kind_of(&path) && text.lines().next() != Some(HEADING) {
            return Err(Error::new(
                &path,
                "this journal is of another version",
                "remove it; scans whose products are there are not repeated",
            )
            .into());
        }
        let entries = text.lines().filter_map(|line| serde_json::from_str::<Entry>(line).ok());
        let mut done: HashMap<_, _> = entries.map(|entry| (entry.input, entry.stamp)).collect();
        // An empty folder may be a disk that is not mounted yet.
        if !present.is_empty() {
            done = present
                .iter()
                .filter_map(|(input, _)| done.remove_entry(&key(prefix, watched, input)))
                .collect();
        }
        let mut entries: Vec<_> = done.iter().collect();
        entries.sort();
        write_atomically(&path, |out| {
            out.write_all(HEADING.as_bytes())?;
            entries.iter().try_for_each(|(input, stamp)| out.write_all(line(input, **stamp)?.as_bytes()))
        })?;
        Ok(Self { path, watched: watched.to_owned(), prefix, done, _lock: lock })
    }

    /// Whether `input` was retrieved as it is now.
    pub(super) fn holds(&self, input: &Path, stamp: Stamp) -> bool {
        self.done.get(&key(self.prefix, &self.watched, input)) == Some(&stamp)
    }

    /// The finished scans in other folders that have the file name of `input`.
    pub(super) fn namesakes(&self, input: &Path) -> impl Iterator<Item = &Path> {
        let own = key(self.prefix, &self.watched, input);
        let others = self.done.keys().filter(move |&other| *other != own).map(Path::new);
        others.filter(move |other| other.file_name() == input.file_name())
    }

    pub(super) fn record(&mut self, input: &Path, stamp: Stamp) -> splitrain_io::Result<()> {
        let key = key(self.prefix, &self.watched, input);
        self.done.insert(key.clone(), stamp);
        let append = || {
            let mut file = File::options().append(true).create(true).open(&self.path)?;
            let heading = if file.metadata()?.len() == 0 { HEADING } else { "" };
            file.write_all(format!("{heading}{}", line(&key, stamp)?).as_bytes())?;
            file.sync_data()
        };
        append().map_err(|error| Error::writing(&self.path, &error))
    }
}
