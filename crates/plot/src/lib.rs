//! The figures of splitrain. Each is built as a [`Figure`], which renders to SVG text or PNG bytes.

#![deny(missing_docs)]

mod campaign;
mod drops;
mod fit;
mod map;
mod product;
mod site;
mod spectra;
mod spectrogram;
pub mod study;
pub mod toolkit;
mod wind;

#[doc(hidden)]
pub use campaign::{CampaignDay, campaign_figure};
pub use drops::disdrometer_figure;
pub use fit::fit_figure;
pub use map::site_map;
pub use product::{Flagged, Layer, Subject, View, drop_spectra_figure, product_figure, truth_figure};
pub use site::site_figure;
pub use toolkit::{Figure, Format};
pub use wind::wind_profile_figure;

/// Why a figure could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The drawing could not be turned into pixels.
    #[error("the picture could not be rendered: {0}")]
    Render(String),
    /// The product does not hold what was asked for.
    #[error("{0}")]
    Absent(String),
}

/// A result with this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;
