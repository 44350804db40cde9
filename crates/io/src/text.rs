//! Text files as people and loggers save them: compressed or not, in any common encoding, with any line ends.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::compression::Compression;
use crate::{Error, Result, limits};

/// Bytes from which the encoding is judged.
const HEAD: usize = 4096;

/// A decoded text, with `\n` for every line end and no byte-order marks.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Text {
    content: String,
    is_cut_short: bool,
}

impl Text {
    /// Reads a file. An empty one is an error; a compressed stream that ends early gives what it holds.
    pub fn read(path: &Path) -> Result<Self> {
        let failed = |error| Error::reading(path, &error);
        let file = File::open(path).map_err(failed)?;
        let length = file.metadata().map_err(failed)?.len();
        limits::check(path, "bytes of text", length as usize, limits::UNPACKED_BYTES)?;
        limits::check_memory(path, length as usize, "reading it")?;
        let mut bytes = Vec::with_capacity(length as usize);
        file.take(limits::UNPACKED_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(failed)?;
        limits::check(path, "bytes of text", bytes.len(), limits::UNPACKED_BYTES)?;
        Self::from_bytes(path, bytes)
    }

    /// Decodes the content of a file; `path` is for messages only.
    pub fn from_bytes(path: &Path, mut bytes: Vec<u8>) -> Result<Self> {
        let mut is_cut_short = false;
        let compression = Compression::of(&bytes);
        if let Some(compression) = compression {
            (bytes, is_cut_short) = compression.unpack(path, bytes.as_slice())?;
        }
        match (bytes.is_empty(), compression.filter(|_| is_cut_short)) {
            (true, Some(cut)) => {
                Err(Error::cut_short(path, format!("its {} stream ends before any text", cut.name())))
            }
            (true, None) => Err(Error::empty(path)),
            _ => {
                if utf16(&bytes).is_some() || str::from_utf8(&bytes).is_err() {
                    // A byte of another encoding takes up to three in UTF-8, and a growing string some more.
                    limits::check_memory(path, 4 * bytes.len(), "decoding its text")?;
                }
                Ok(Self { content: decode(bytes), is_cut_short })
            }
        }
    }

    /// Decodes bytes that are not compressed.
    pub(crate) fn decoded(bytes: Vec<u8>) -> Self {
        Self { content: decode(bytes), is_cut_short: false }
    }

    /// The whole text.
    pub fn as_str(&self) -> &str {
        &self.content
    }

    /// Every line, empty ones too, with its number counted from 1.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> + Clone {
        (1..).zip(self.content.lines())
    }

    /// Whether the compressed stream ended early, so that the last line may be partial and more may be missing.
    pub fn is_cut_short(&self) -> bool {
        self.is_cut_short
    }

    /// Whether the start holds so many control characters that this is not text at all.
    pub fn is_binary(&self) -> bool {
        let head = || self.content.chars().take(HEAD);
        // Telegrams are framed by STX and ETX.
        let odd = head().filter(|c| c.is_control() && !matches!(c, '\n' | '\t' | '\x02' | '\x03')).count();
        odd * 20 > head().count()
    }
}

/// Text from UTF-16, UTF-8 or Windows-1252, which includes Latin-1.
fn decode(bytes: Vec<u8>) -> String {
    let text = match utf16(&bytes) {
        // A file cut inside a character loses that character.
        Some(encoding) => encoding.decode_without_bom_handling(&bytes[..bytes.len() & !1]).0.into_owned(),
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            let mut text = String::with_capacity(error.as_bytes().len());
            for chunk in error.as_bytes().utf8_chunks() {
                text.push_str(chunk.valid());
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
            }
            text
        }),
    };
    normalised(text)
}

/// `text` with `\n` for every line end and without byte-order marks, in its own memory.
fn normalised(text: String) -> String {
    // Files that were joined end to end have marks in the middle too.
    const MARK: &[u8] = "\u{feff}".as_bytes();
    if !text.contains('\r') && !text.contains('\u{feff}') {
        return text;
    }
    let mut bytes = text.into_bytes();
    let (mut read, mut written) = (0, 0);
    while read < bytes.len() {
        let plain = memchr::memchr2(b'\r', MARK[0], &bytes[read..]).unwrap_or(bytes.len() - read);
        bytes.copy_within(read..read + plain, written);
        read += plain;
        written += plain;
        let (length, kept) = match &bytes[read..] {
            [] => break,
            [b'\r', b'\n', ..] => (2, Some(b'\n')),
            [b'\r', b'\r', b'\n', ..] => (3, Some(b'\n')),
            [b'\r', ..] => (1, Some(b'\n')),
            rest if rest.starts_with(MARK) => (MARK.len(), None),
            &[byte, ..] => (1, Some(byte)),
        };
        read += length;
        if let Some(byte) = kept {
            bytes[written] = byte;
            written += 1;
        }
    }
    bytes.truncate(written);
    // Only whole characters were changed.
    String::from_utf8(bytes).unwrap_or_default()
}

/// Without a byte-order mark, UTF-16 shows in the zero half of each ASCII character.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(HEAD)];
    let zeros = |first: usize| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let only = |half: usize| zeros(half) * 3 > head.len() && zeros(1 - half) * 20 < head.len();
    match head {
        [0xff, 0xfe, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] => Some(UTF_16BE),
        _ if only(1) => Some(UTF_16LE),
        _ if only(0) => Some(UTF_16BE),
        _ => None,
    }
}
