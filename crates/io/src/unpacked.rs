//! A file's bytes without their compression, and the files inside a zip or tar archive.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::compression::Compression;
use crate::dataset::{Bytes, numpy, zip};
use crate::text::Text;
use crate::{Description, Error, Result, limits};

/// The place of the word that marks a tar archive.
const TAR_MARK: (u64, &[u8]) = (257, b"ustar");

/// One file, on disk or from an archive, ready to be recognised.
#[derive(Clone)]
pub struct Unpacked {
    /// That of a member goes on from its archive's.
    pub(crate) path: PathBuf,
    pub(crate) bytes: Bytes,
    /// The same bytes, where they were unpacked into memory.
    content: Option<Arc<Vec<u8>>>,
    /// The length on disk of the file that it came from, which bounds what may be unpacked.
    stored: u64,
}

impl Unpacked {
    /// The endings of packed files.
    pub const ENDINGS: [&str; 8] = ["bz2", "gz", "tar", "tbz2", "tgz", "txz", "xz", "zip"];

    /// The file at `path`.
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_as(path, None)
    }

    /// The file at `path`, which a `description` may say to be headerless samples.
    pub fn read_as(path: &Path, description: Option<&Description>) -> Result<Self> {
        let bytes = Bytes::open(path)?;
        let file = Self { path: path.to_owned(), stored: bytes.len(), bytes, content: None };
        // Such samples may begin as a compressed stream does by chance, so there the name decides.
        let is_named_packed =
            path.extension().is_some_and(|ending| Self::ENDINGS.iter().any(|known| ending == *known));
        if description.is_some_and(Description::is_of_binary) && !is_named_packed {
            Ok(file)
        } else {
            file.decompressed()
        }
    }

    fn decompressed(self) -> Result<Self> {
        let Self { path, bytes, .. } = &self;
        let head = bytes.copy(0, Compression::HEAD.min(bytes.len() as usize));
        let head = head.map_err(|error| Error::reading(path, &error))?;
        let Some(compression) = Compression::of(&head) else { return Ok(self) };
        let name = compression.name();
        match compression.unpack(path, bytes.reader(0, bytes.len()))? {
            (_, true) => Err(Error::cut_short(
                path,
                format!("its {name} stream ends early, and `{name} -dc` saves what it holds"),
            )),
            (content, _) if content.is_empty() => Err(Error::empty(path)),
            (content, _) => {
                let content = Arc::new(content);
                Ok(Self { bytes: Bytes::Memory(content.clone()), content: Some(content), ..self })
            }
        }
    }

    /// The file, or for a member its archive followed by its name there.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether it is a tar archive, or a zip archive other than NumPy's.
    pub fn is_archive(&self) -> bool {
        self.bytes.holds(TAR_MARK.0, TAR_MARK.1)
            || (self.bytes.holds(0, zip::MAGIC) && !numpy::is_npz(&self.path, &self.bytes))
    }

    /// The files of an archive whose paths `is_wanted` accepts, in the order of those. One that is damaged is an error of its own.
    pub fn members(&self, is_wanted: &dyn Fn(&Path) -> bool) -> Result<Vec<Result<Self>>> {
        let path = &self.path;
        // A name is only shown, but must not lead out of the archive even so.
        let path_of = |name: &str| {
            name.split(['/', '\\'])
                .filter(|part| !matches!(*part, "" | "." | ".."))
                .fold(path.clone(), |path, part| path.join(part))
        };
        let mut stored = if self.bytes.holds(0, zip::MAGIC) {
            zip::members(path, &self.bytes, &|name| is_wanted(&path_of(name)))?
        } else {
            self.tar_members()?
        };
        stored.retain(|(name, bytes)| bytes.len() > 0 && is_wanted(&path_of(name)));
        stored.sort_by(|a, b| a.0.cmp(&b.0));
        let limit = limits::unpacked(self.stored);
        let mut total = 0;
        let mut members = Vec::new();
        for (name, bytes) in stored {
            let member =
                Self { path: path_of(&name), bytes, content: None, stored: self.stored }.decompressed();
            total += member
                .as_ref()
                .ok()
                .and_then(|member| member.content.as_ref())
                .map_or(0, |content| content.len());
            if total > limit {
                return Err(limits::bomb(path, limit));
            }
            members.push(member);
        }
        Ok(members)
    }

    fn tar_members(&self) -> Result<Vec<(String, Bytes)>> {
        let Self { path, bytes, .. } = self;
        let damaged = |error| Error::damaged(path, format!("tar: {error}"));
        let mut archive = tar::Archive::new(bytes.reader(0, bytes.len()));
        let mut members = Vec::new();
        for entry in archive.entries().map_err(damaged)? {
            let entry = entry.map_err(damaged)?;
            let part = bytes.part(entry.raw_file_position(), entry.size());
            let part = part.ok_or_else(|| Error::cut_short(path, "the archive ends inside a file"))?;
            if entry.header().entry_type().is_file() {
                members.push((String::from_utf8_lossy(&entry.path_bytes()).into_owned(), part));
                limits::check(path, "members", members.len(), limits::VARIABLES)?;
            }
        }
        Ok(members)
    }

    /// All of it as text.
    pub(crate) fn into_text(self) -> Result<Text> {
        let Self { path, bytes, content, .. } = self;
        if let Some(content) = content {
            drop(bytes);
            return Text::from_bytes(&path, Arc::unwrap_or_clone(content));
        }
        let length = bytes.len() as usize;
        limits::check(&path, "bytes of text", length, limits::UNPACKED_BYTES)?;
        limits::check_memory(&path, length, "reading it")?;
        Text::from_bytes(&path, bytes.copy(0, length).map_err(|error| Error::reading(&path, &error))?)
    }
}
