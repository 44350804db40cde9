//! Recognises work that is already done.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use splitrain_io::{Error, Provenance, Result};

/// The input is sampled at this many places, so that an archive need not be read to be skipped.
const PLACES: u64 = 16;
const BYTES_AT_EACH: u64 = 4096;

/// The 64-bit FNV-1a hash, which unlike the standard library's stays the same from release to release.
fn digest(bytes: &[u8]) -> u64 {
    bytes
        .iter()
        .fold(0xcbf2_9ce4_8422_2325, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

fn sample(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = path.metadata()?;
    let mut bytes = metadata.len().to_le_bytes().to_vec();
    if metadata.is_file() {
        let mut file = File::open(path)?;
        for place in 0..PLACES {
            file.seek(SeekFrom::Start(metadata.len().saturating_sub(BYTES_AT_EACH) * place / (PLACES - 1)))?;
            file.by_ref().take(BYTES_AT_EACH).read_to_end(&mut bytes)?;
        }
    }
    Ok(bytes)
}

/// A digest of the `inputs`, and one of the `settings`.
pub(super) fn of(inputs: &[PathBuf], settings: &str) -> Result<String> {
    let mut digests = Vec::new();
    for input in inputs {
        let content = sample(input).map_err(|error| Error::reading(input, &error))?;
        digests.extend(digest(&content).to_le_bytes());
    }
    Ok(format!("{:016x}-{:016x}", digest(&digests), digest(settings.as_bytes())))
}

pub(super) fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}

/// Whether `output` is a whole product with this `fingerprint`, made since the `inputs` last changed.
pub(crate) fn is_done(inputs: &[PathBuf], output: &Path, fingerprint: &str) -> bool {
    // A time in the future comes from a wrong clock, and says nothing.
    let changes = inputs.iter().filter_map(|input| modified(input)).filter(|&time| time <= SystemTime::now());
    changes.max() <= modified(output)
        && Provenance::read(output).is_ok_and(|made| made.fingerprint == fingerprint)
}
