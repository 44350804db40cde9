//! The largest sizes that are read. Each is checked before memory is set aside for it.

use std::path::Path;

use splitrain_core::scan::memory;

use crate::{Error, ErrorKind, Result};

/// Rays in one file.
pub const RAYS: usize = 1_000_000;
/// Gates in one ray.
pub const GATES: usize = 65_536;
/// Pulses or Doppler bins in one gate of one ray.
pub const SAMPLES_PER_GATE: usize = 65_536;
/// Samples in one ray: gates times pulses or bins.
pub const SAMPLES_PER_RAY: usize = 1 << 23;
/// Rays times gates in one file.
pub const CELLS: usize = 20_000_000;
/// Values of a variable that is read whole.
pub const VALUES: usize = 1 << 27;
/// Variables in a MATLAB file or a NumPy archive.
pub const VARIABLES: usize = 10_000;
/// Bytes of a text file, and of everything that one file unpacks into memory.
pub const UNPACKED_BYTES: usize = 1 << 30;
/// How many times its stored size a compressed stream may unpack to, once it is past [`SMALL_BYTES`].
pub const COMPRESSION_RATIO: usize = 500;
/// Bytes that may be unpacked however well they were compressed.
pub const SMALL_BYTES: usize = 1 << 26;

/// The most that `stored` compressed bytes may unpack to.
pub(crate) fn unpacked(stored: u64) -> usize {
    stored.saturating_mul(COMPRESSION_RATIO as u64).clamp(SMALL_BYTES as u64, UNPACKED_BYTES as u64) as usize
}

/// The refusal of a stream that unpacks to more than `limit` bytes.
pub(crate) fn bomb(path: &Path, limit: usize) -> Error {
    let cause = format!("it unpacks to more than the limit of {} MiB for what it stores", limit >> 20);
    Error::of_kind(
        ErrorKind::TooLarge,
        path,
        format!("{cause}; if it is sound, store it uncompressed or split it"),
    )
}

/// Refuses `count` of `what` where that is more than `limit`.
pub(crate) fn check(path: &Path, what: &str, count: usize, limit: usize) -> Result<()> {
    if count <= limit {
        return Ok(());
    }
    let cause = format!("it claims {count} {what}, and the limit is {limit}");
    Err(Error::of_kind(ErrorKind::TooLarge, path, format!("{cause}; if that is true, split the file")))
}

/// The number of values in an array of this shape, or `usize::MAX` where that overflows.
pub(crate) fn count(shape: &[usize]) -> usize {
    shape.iter().fold(1, |product, &length| product.saturating_mul(length))
}

/// Refuses a scan that is too large in any of its dimensions.
pub(crate) fn check_scan(path: &Path, rays: usize, gates: usize, per_gate: usize) -> Result<()> {
    check(path, "rays", rays, RAYS)?;
    check(path, "gates", gates, GATES)?;
    check(path, "pulses or bins in a gate", per_gate, SAMPLES_PER_GATE)?;
    check(path, "samples in a ray", gates * per_gate, SAMPLES_PER_RAY)?;
    check(path, "gates in all its rays together", rays * gates, CELLS)
}

/// Refuses a job, called `what`, for which `bytes` of memory cannot be had.
pub(crate) fn check_memory(path: &Path, bytes: usize, what: &str) -> Result<()> {
    memory::require(bytes, what).map_err(|message| Error::of_kind(ErrorKind::TooLarge, path, message))
}

/// The refusal of a job for which `bytes` of memory could not be had.
pub(crate) fn out_of_memory(path: &Path, bytes: usize, what: &str) -> Error {
    Error::of_kind(ErrorKind::TooLarge, path, memory::shortage(bytes, what))
}
