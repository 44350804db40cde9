//! Unpacks the compressed members of MATLAB, NumPy and zip files into memory, within one budget for the file.

use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use super::Bytes;
use crate::{Error, Result, limits};

/// How a member is compressed.
#[derive(Clone, Copy)]
pub(super) enum Packing {
    Zlib,
    /// Bare deflate, with the checksum of what it unpacks to.
    Deflate {
        checksum: u32,
    },
}

/// Bytes that one file may still unpack.
#[derive(Clone)]
pub(super) struct Budget(Arc<Mutex<usize>>, usize);

impl Budget {
    pub(super) fn of(file: &Bytes) -> Self {
        let limit = limits::unpacked(file.len());
        Self(Arc::new(Mutex::new(limit)), limit)
    }

    fn spend(&self, path: &Path, bytes: usize) -> Result<()> {
        let mut left = self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        *left = left.checked_sub(bytes).ok_or_else(|| limits::bomb(path, self.1))?;
        Ok(())
    }
}

/// A compressed run of a file, which is unpacked when its values are first needed.
pub(crate) struct Member {
    file: Bytes,
    offset: u64,
    stored: u64,
    packing: Packing,
    budget: Budget,
    content: OnceLock<Result<Bytes>>,
}

impl Member {
    pub(super) fn new(
        file: &Bytes,
        offset: u64,
        stored: u64,
        packing: Packing,
        budget: &Budget,
    ) -> Arc<Self> {
        Arc::new(Self {
            file: file.clone(),
            offset,
            stored,
            packing,
            budget: budget.clone(),
            content: OnceLock::new(),
        })
    }

    fn unpack(&self, path: &Path, most: usize) -> Result<Vec<u8>> {
        let packed = self.file.reader(self.offset, self.stored);
        let decoder: Box<dyn Read> = match self.packing {
            Packing::Zlib => Box::new(flate2::read::ZlibDecoder::new(packed)),
            Packing::Deflate { .. } => Box::new(flate2::read::DeflateDecoder::new(packed)),
        };
        let mut content = Vec::with_capacity(most.min(self.stored.saturating_mul(1032) as usize));
        let damaged =
            |error: io::Error| Error::damaged(path, format!("a compressed part does not unpack: {error}"));
        decoder.take(most as u64).read_to_end(&mut content).map_err(damaged)?;
        Ok(content)
    }

    /// At most the first `most` bytes, which is cheap.
    pub(super) fn head(&self, path: &Path, most: usize) -> Result<Vec<u8>> {
        self.unpack(path, most)
    }

    /// All `length` bytes.
    pub(super) fn content(&self, path: &Path, length: usize) -> Result<Bytes> {
        let unpack = || {
            self.budget.spend(path, length)?;
            limits::check_memory(path, length, "unpacking one of its parts")?;
            // Asking for more than there is makes the decoder reach its checksum.
            let content = self.unpack(path, length + 8)?;
            let is_sound = match self.packing {
                Packing::Zlib => true,
                Packing::Deflate { checksum } => {
                    let mut found = flate2::Crc::new();
                    found.update(&content);
                    found.sum() == checksum
                }
            };
            if !is_sound || content.len() < length {
                return Err(Error::damaged(path, "a compressed part fails its check"));
            }
            Ok(Bytes::Memory(Arc::new(content)))
        };
        self.content.get_or_init(unpack).clone()
    }
}
