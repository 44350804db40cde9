//! The figures of splitrain. Each is built as a [`Figure`], which renders to SVG text or PNG bytes.

pub mod toolkit;

pub use toolkit::{Figure, Format};

/// Why a figure could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The drawing could not be turned into pixels.
    #[error("the picture could not be rendered: {0}")]
    Render(String),
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
