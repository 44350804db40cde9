//! What can go wrong with a file.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

/// Why a file could not be read or written. It prints as `file: cause; remedy`.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{}: {message}", path.display())]
pub struct Error {
    path: PathBuf,
    kind: ErrorKind,
    message: String,
}

/// The kinds of [`Error`] that a caller may want to tell apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused to read.
    Read(io::ErrorKind),
    /// The operating system refused to write.
    Write(io::ErrorKind),
    /// The file is empty or ends early, as one does that is still being written.
    CutShort,
    /// It claims or unpacks to more than one of the [`limits`](crate::limits), or than there is memory for.
    TooLarge,
    /// The content cannot serve.
    Data,
    /// A file of settings is wrong in itself, which is bad usage and not bad data.
    Settings,
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Content that cannot serve: what is wrong with it, and what the user can do.
    pub fn new(path: &Path, cause: impl Display, remedy: impl Display) -> Self {
        Self::of_kind(ErrorKind::Data, path, format!("{cause}; {remedy}"))
    }

    /// A refusal to read by the operating system.
    pub fn reading(path: &Path, error: &io::Error) -> Self {
        let message = match error.kind() {
            io::ErrorKind::UnexpectedEof => return Self::cut_short(path, "it ends inside its data"),
            io::ErrorKind::NotFound => "no such file; check the path".into(),
            io::ErrorKind::IsADirectory => "this is a folder; name the files in it".into(),
            _ => format!("cannot be read ({error}); check the file and its permissions"),
        };
        Self::of_kind(ErrorKind::Read(error.kind()), path, message)
    }

    /// A refusal to write by the operating system.
    pub fn writing(path: &Path, error: &io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, IsADirectory, NotFound, QuotaExceeded, StorageFull};
        let remedy = match error.kind() {
            NotFound => "create its folder first",
            IsADirectory => "name a file, not a folder",
            StorageFull | QuotaExceeded | FileTooLarge => "free some space, or write elsewhere",
            _ => "check the folder and its permissions",
        };
        Self::of_kind(ErrorKind::Write(error.kind()), path, format!("cannot be written ({error}); {remedy}"))
    }

    /// An error of the core about this file's content, whose message already holds a remedy.
    pub fn from_core(path: &Path, error: &splitrain_core::Error) -> Self {
        let is_usage = matches!(error, splitrain_core::Error::Settings(_));
        Self::of_kind(if is_usage { ErrorKind::Settings } else { ErrorKind::Data }, path, error.to_string())
    }

    /// An error that a source of samples gave, which names the file already.
    pub(crate) fn from_source(path: &Path, error: &splitrain_core::Error) -> Self {
        let message = error.to_string();
        Self::of_kind(
            ErrorKind::Data,
            path,
            message.strip_prefix(&format!("{}: ", path.display())).unwrap_or(&message).into(),
        )
    }

    pub(crate) fn cut_short(path: &Path, evidence: impl Display) -> Self {
        let message =
            format!("the file is cut short ({evidence}); copy it again, or wait until it is written");
        Self::of_kind(ErrorKind::CutShort, path, message)
    }

    pub(crate) fn empty(path: &Path) -> Self {
        let message = "the file is empty; copy it again, or wait until it is written";
        Self::of_kind(ErrorKind::CutShort, path, message.into())
    }

    pub(crate) fn damaged(path: &Path, evidence: impl Display) -> Self {
        Self::new(path, format!("the file is damaged ({evidence})"), "copy it again from its source")
    }

    pub(crate) fn of_kind(kind: ErrorKind, path: &Path, message: String) -> Self {
        Self { path: path.to_owned(), kind, message }
    }

    /// Names one more thing that is wrong.
    pub(crate) fn add(&mut self, fault: impl Display) {
        self.message += &format!("; also, {fault}");
    }

    /// The file that it is about.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What sort of failure it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The cause and the remedy, without the file's name.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl From<Error> for splitrain_core::Error {
    fn from(error: Error) -> Self {
        match error.kind {
            ErrorKind::Settings => Self::Settings(error.to_string()),
            _ => Self::Source(error.to_string()),
        }
    }
}
