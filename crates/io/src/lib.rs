//! The file formats of splitrain.

mod atomic;
pub mod dataset;
pub mod disdrometer;
mod error;
pub mod limits;
mod table;
pub mod text;

pub use atomic::{remove_abandoned, write_atomically};
pub use error::{Error, ErrorKind, Result};
pub use table::write_table;
