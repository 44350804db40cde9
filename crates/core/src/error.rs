//! What can stop a computation.

/// Why a computation could not be done. Each message names the cause and a remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The settings are out of range or contradict each other.
    #[error("{0}")]
    Settings(String),
    /// The data cannot serve for what was asked.
    #[error("{0}")]
    Data(String),
    /// The samples could not be fetched. The message already names their file.
    #[error("{0}")]
    Source(String),
    /// The caller asked to stop.
    #[error("interrupted")]
    Interrupted,
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
