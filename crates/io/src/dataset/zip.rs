//! The directory of a zip archive, from which a stored member can be read in place.

use std::path::Path;

use super::Bytes;
use super::inflate::{Budget, Member, Packing};
use crate::{Error, Result, limits};

pub(crate) const MAGIC: &[u8] = b"PK\x03\x04";
/// What a 32-bit field holds when the true value stands in a 64-bit one.
const WIDE: u64 = 0xffff_ffff;

pub(super) struct Entry {
    pub name: String,
    /// Where the member's bytes start, how many there are, and how many they unpack to.
    pub offset: u64,
    pub stored: u64,
    pub length: u64,
    pub is_deflated: bool,
    pub checksum: u32,
}

/// The little-endian number of `size` bytes at `at`.
fn number(bytes: &[u8], at: usize, size: usize) -> Option<u64> {
    Some(bytes.get(at..at + size)?.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}

/// The name of the first member, from the start of the archive.
pub(super) fn first_name(bytes: &Bytes) -> Option<Vec<u8>> {
    bytes.copy(30, number(&bytes.copy(0, 30).ok()?, 26, 2)? as usize).ok()
}

/// The name and the content of each member whose name `is_wanted`.
pub(crate) fn members(
    path: &Path,
    bytes: &Bytes,
    is_wanted: &dyn Fn(&str) -> bool,
) -> Result<Vec<(String, Bytes)>> {
    let budget = Budget::of(bytes);
    let unpack = |Entry { name, offset, stored, length, is_deflated, checksum }| {
        let content = if is_deflated {
            Member::new(bytes, offset, stored, Packing::Deflate { checksum }, &budget)
                .content(path, length as usize)?
        } else {
            bytes
                .part(offset, stored)
                .ok_or_else(|| Error::cut_short(path, "the archive ends inside a file"))?
        };
        Ok((name, content))
    };
    entries(path, bytes)?.into_iter().filter(|entry| is_wanted(&entry.name)).map(unpack).collect()
}

pub(super) fn entries(path: &Path, bytes: &Bytes) -> Result<Vec<Entry>> {
    let size = bytes.len().min(1 << 17);
    let tail = bytes.copy(bytes.len() - size, size as usize).map_err(|error| Error::reading(path, &error))?;
    let end = tail.windows(22).rposition(|record| record.starts_with(b"PK\x05\x06"));
    let end =
        end.ok_or_else(|| Error::cut_short(path, "the directory at the end of the archive is missing"))?;
    let damaged = || Error::damaged(path, "the archive's directory is inconsistent");
    let (count, directory) = directory(bytes, &tail, end).ok_or_else(damaged)?;
    limits::check(path, "members", count as usize, limits::VARIABLES)?;
    let mut rest = &directory[..];
    let mut entries = Vec::new();
    for _ in 0..count {
        let (method, flags) = number(rest, 10, 2).zip(number(rest, 8, 2)).ok_or_else(damaged)?;
        if !matches!(method, 0 | 8) || flags & 1 != 0 {
            return Err(Error::new(
                path,
                "the archive is encrypted, or compressed by another method than deflate",
                "unpack it, or pack it with plain zip or numpy.savez",
            ));
        }
        entries.push(entry(bytes, &mut rest, method == 8).ok_or_else(damaged)?);
    }
    Ok(entries)
}

/// The number of entries and their records, from the end record at `end` of the file's `tail`.
fn directory(bytes: &Bytes, tail: &[u8], end: usize) -> Option<(u64, Vec<u8>)> {
    let (count, size, offset) = match end.checked_sub(20).filter(|&at| tail[at..].starts_with(b"PK\x06\x07"))
    {
        Some(locator) => {
            let record = bytes.copy(number(tail, locator + 8, 8)?, 56).ok()?;
            (number(&record, 32, 8)?, number(&record, 40, 8)?, number(&record, 48, 8)?)
        }
        None => (number(tail, end + 10, 2)?, number(tail, end + 12, 4)?, number(tail, end + 16, 4)?),
    };
    Some((count, bytes.copy(offset, size.min(limits::SMALL_BYTES as u64) as usize).ok()?))
}

/// Takes one record from the front of the directory.
fn entry(bytes: &Bytes, rest: &mut &[u8], is_deflated: bool) -> Option<Entry> {
    let record = rest.split_off(..46).filter(|record| record.starts_with(b"PK\x01\x02"))?;
    let mut take = |at| rest.split_off(..number(record, at, 2)? as usize);
    let (name, mut extras, _comment) = (take(28)?, take(30)?, take(32)?);
    let mut sizes = [number(record, 24, 4)?, number(record, 20, 4)?, number(record, 42, 4)?];
    while let Some(tag) = extras.split_off(..4) {
        let field = extras.split_off(..number(tag, 2, 2)? as usize)?;
        if number(tag, 0, 2)? == 1 {
            for (index, size) in sizes.iter_mut().filter(|size| **size == WIDE).enumerate() {
                *size = number(field, 8 * index, 8)?;
            }
        }
    }
    let [length, stored, start] = sizes;
    let local = bytes.copy(start, 30).ok().filter(|local| local.starts_with(MAGIC))?;
    let offset = start + 30 + number(&local, 26, 2)? + number(&local, 28, 2)?;
    let name = String::from_utf8_lossy(name).into_owned();
    (offset.checked_add(stored)? <= bytes.len()).then_some(Entry {
        name,
        offset,
        stored,
        length,
        is_deflated,
        checksum: number(record, 16, 4)? as u32,
    })
}
