//! The file formats of splitrain.

#![deny(missing_docs)]

mod adjusted;
mod atmosphere;
mod atomic;
mod compression;
pub mod dataset;
mod description;
pub mod disdrometer;
pub mod document;
mod error;
mod faults;
mod input;
mod iwrf;
mod layout;
pub mod limits;
mod maker;
mod mrr;
mod opened;
mod output;
mod ray_angles;
mod ray_order;
mod rays;
mod recognition;
mod table;
pub mod text;
mod unpacked;

#[doc(hidden)]
pub use atmosphere::read_atmosphere;
pub use atomic::{remove_abandoned, write_atomically};
pub use description::{Description, describe};
pub use document::{Provenance, read_product, write_product, write_scan};
pub use error::{Error, ErrorKind, Result};
pub use input::{Contents, contents, open, open_dataset};
pub use opened::Input;
pub use output::{OutputKind, check_outputs};
pub use table::write_table;
#[doc(hidden)]
pub use unpacked::Unpacked;
