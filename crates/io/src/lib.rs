//! The file formats of splitrain.

mod atomic;
pub mod dataset;
mod error;
pub mod limits;
pub mod text;

pub use atomic::{remove_abandoned, write_atomically};
pub use error::{Error, ErrorKind, Result};
