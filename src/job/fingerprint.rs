//! Recognises work that is already done.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::time::SystemTime;

use anyhow::Result;
use splitrain_io::Provenance;

use super::Job;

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

/// A digest of the input, and one of everything else that decides the product.
pub(super) fn of(input: &Path, job: &Job) -> Result<String> {
    let content = sample(input).map_err(|error| splitrain_io::Error::reading(input, &error))?;
    let mut options = job.options.clone();
    options.threads = None;
    let prior = options.prior.take().map(|_| job.prior.to_toml()).unwrap_or_default();
    let description = job.description.as_ref().map_or("", |description| description.text());
    let settings = [env!("CARGO_PKG_VERSION"), &options.to_toml()?, &prior, description].join("\0");
    Ok(format!("{:016x}-{:016x}", digest(&content), digest(settings.as_bytes())))
}

pub(super) fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}

/// Whether `output` is a whole product with this fingerprint, made since `input` last changed.
pub(super) fn is_done(input: &Path, output: &Path, provenance: &Provenance) -> bool {
    // A time in the future comes from a wrong clock, and says nothing.
    let changed = modified(input).filter(|&time| time <= SystemTime::now());
    changed <= modified(output)
        && Provenance::read(output).is_ok_and(|made| made.fingerprint == provenance.fingerprint)
}
