//! Bytes that any thread can read at any offset.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::{Error, Result};

/// A file or a buffer. Files are read and not mapped, so that one which shrinks gives an error and not a crash.
#[derive(Clone)]
pub(crate) enum Bytes {
    /// So many bytes of a file, from `start` on.
    File {
        file: Arc<File>,
        start: u64,
        length: u64,
    },
    Memory(Arc<dyn AsRef<[u8]> + Send + Sync>),
}

impl Bytes {
    /// Opens a regular file that is not empty.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let failed = |error| Error::reading(path, &error);
        // Asked before opening, which would wait for ever on a pipe.
        let metadata = path.metadata().map_err(failed)?;
        if metadata.is_dir() {
            return Err(failed(io::ErrorKind::IsADirectory.into()));
        } else if !metadata.is_file() {
            return Err(Error::new(path, "this is a pipe or a device", "save its content to a file first"));
        }
        let file = File::open(path).map_err(failed)?;
        match file.metadata().map_err(failed)?.len() {
            0 => Err(Error::empty(path)),
            length => Ok(Self::File { file: Arc::new(file), start: 0, length }),
        }
    }

    pub(crate) fn len(&self) -> u64 {
        match self {
            Self::File { length, .. } => *length,
            Self::Memory(memory) => (**memory).as_ref().len() as u64,
        }
    }

    /// The `length` bytes at `offset`. A file's are read into `scratch`.
    pub(crate) fn view<'a>(
        &'a self,
        offset: u64,
        length: usize,
        scratch: &'a mut Vec<u8>,
    ) -> io::Result<&'a [u8]> {
        if offset.saturating_add(length as u64) > self.len() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        match self {
            Self::Memory(memory) => Ok(&(**memory).as_ref()[offset as usize..][..length]),
            Self::File { file, start, .. } => {
                if scratch.len() < length {
                    scratch.resize(length, 0);
                }
                read_at(file, start + offset, &mut scratch[..length])?;
                Ok(&scratch[..length])
            }
        }
    }

    /// The `length` bytes at `offset` as bytes of their own, without a copy. `None` if there are fewer.
    pub(crate) fn part(&self, offset: u64, length: u64) -> Option<Self> {
        let end = offset.checked_add(length).filter(|&end| end <= self.len())?;
        Some(match self {
            Self::File { file, start, .. } => {
                Self::File { file: file.clone(), start: start + offset, length }
            }
            Self::Memory(whole) => {
                Self::Memory(Arc::new(Slice(whole.clone(), offset as usize..end as usize)))
            }
        })
    }

    /// A copy of the `length` bytes at `offset`.
    pub(crate) fn copy(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let mut scratch = Vec::new();
        let view = self.view(offset, length, &mut scratch)?;
        Ok(if matches!(self, Self::Memory(_)) { view.to_vec() } else { scratch })
    }

    /// The `length` bytes at `offset`, as a stream.
    pub(crate) fn reader(&self, offset: u64, length: u64) -> impl io::Read {
        Reader { bytes: self, offset, end: offset.saturating_add(length), scratch: Vec::new() }
    }

    /// Whether `magic` stands at `offset`.
    pub(crate) fn holds(&self, offset: u64, magic: &[u8]) -> bool {
        self.copy(offset, magic.len()).is_ok_and(|found| found == magic)
    }
}

#[cfg(unix)]
fn read_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, out, offset)
}

#[cfg(windows)]
fn read_at(file: &File, offset: u64, out: &mut [u8]) -> io::Result<()> {
    let mut done = 0;
    while done < out.len() {
        match std::os::windows::fs::FileExt::seek_read(file, &mut out[done..], offset + done as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => done += count,
        }
    }
    Ok(())
}

struct Slice(Arc<dyn AsRef<[u8]> + Send + Sync>, std::ops::Range<usize>);

impl AsRef<[u8]> for Slice {
    fn as_ref(&self) -> &[u8] {
        &(*self.0).as_ref()[self.1.clone()]
    }
}

struct Reader<'a> {
    bytes: &'a Bytes,
    offset: u64,
    end: u64,
    scratch: Vec<u8>,
}

impl io::Read for Reader<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = (self.end - self.offset).min(out.len() as u64) as usize;
        out[..count].copy_from_slice(self.bytes.view(self.offset, count, &mut self.scratch)?);
        self.offset += count as u64;
        Ok(count)
    }
}
