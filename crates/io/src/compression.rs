//! Streams packed by gzip, bzip2 or xz, unpacked within the limits.

use std::cell::Cell;
use std::io::{self, BufReader, Read};
use std::path::Path;

use splitrain_core::scan::memory;

use crate::{Error, Result, limits};

pub(crate) const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];
/// An unpacked stream grows by one part in this many, which wastes little memory.
const GROWTH: usize = 4;
/// The most that xz's own tables may take, KiB: twice what its strongest preset needs.
const XZ_MEMORY: u32 = 1 << 17;

/// How a stream is packed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Compression {
    Gzip,
    Bzip2,
    Xz,
}

impl Compression {
    /// Bytes from which it is known.
    pub(crate) const HEAD: usize = 10;

    /// That of a file which starts with `head`.
    pub(crate) fn of(head: &[u8]) -> Option<Self> {
        match head {
            _ if head.starts_with(GZIP_MAGIC) => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', block @ ..] if block.starts_with(b"1AY&SY") => Some(Self::Bzip2),
            _ if head.starts_with(b"\xfd7zXZ\0") => Some(Self::Xz),
            _ => None,
        }
    }

    /// The name of its usual program.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        }
    }

    /// The content of the stream `packed`, and whether the stream ended early.
    pub(crate) fn unpack(self, path: &Path, packed: impl Read) -> Result<(Vec<u8>, bool)> {
        let consumed = Cell::new(0);
        let packed = BufReader::new(Counted { reader: packed, count: &consumed });
        let mut decoder: Box<dyn Read> = match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(packed, true, XZ_MEMORY)),
        };
        let mut bytes = Some(Vec::new());
        let mut piece = vec![0; 1 << 16];
        let mut length = 0;
        let is_cut_short = loop {
            let count = match decoder.read(&mut piece) {
                Ok(0) => break false,
                Ok(count) => count,
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => break true,
                Err(error) => return Err(Error::damaged(path, format!("{}: {error}", self.name()))),
            };
            length += count;
            // Judged by what has been read so far, so that a bomb is refused early however large it is.
            let limit = limits::unpacked(consumed.get());
            if length > limit {
                return Err(limits::bomb(path, limit));
            }
            // Once memory runs out the rest is only counted, to say how much is needed.
            bytes = bytes.and_then(|bytes| appended(bytes, &piece[..count]));
        };
        // Half as much again holds the numbers that are read from a text.
        let mut bytes = bytes
            .ok_or_else(|| limits::out_of_memory(path, length + length / 2, "unpacking and reading it"))?;
        bytes.shrink_to_fit();
        Ok((bytes, is_cut_short))
    }
}

/// A reader that says how many bytes it has given.
struct Counted<'a, R> {
    reader: R,
    count: &'a Cell<u64>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(out)?;
        self.count.set(self.count.get() + count as u64);
        Ok(count)
    }
}

/// `None` where there is no memory for `piece`.
fn appended(mut bytes: Vec<u8>, piece: &[u8]) -> Option<Vec<u8>> {
    if bytes.capacity() - bytes.len() < piece.len() {
        let more = piece.len().max(bytes.len() / GROWTH);
        memory::require(more, "").ok()?;
        bytes.try_reserve_exact(more).ok()?;
    }
    bytes.extend_from_slice(piece);
    Some(bytes)
}
