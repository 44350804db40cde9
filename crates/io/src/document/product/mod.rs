//! The product, as CfRadial 1.4.

mod fields;
mod names;
mod provenance;
mod read;
mod write;

pub use provenance::Provenance;
pub(crate) use read::is_product;
pub use read::{open_product, product_of, read_product};
pub use write::write_product;
