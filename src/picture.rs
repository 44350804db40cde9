//! Writing figures to files.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::{Error, Product};
use splitrain_io::write_atomically;
use splitrain_plot::{Figure, Format, View, product_figure, wind_profile_figure};

/// The format that the name of `path` asks for. Any other name is bad usage.
pub(crate) fn format_of(path: &Path) -> Result<Format> {
    let unknown = || format!("{}: the name of a picture must end in .png or .svg", path.display());
    Ok(Format::of(path).ok_or_else(|| Error::Settings(unknown()))?)
}

/// Writes `figure` to `path`, all of it or nothing.
pub(crate) fn save(figure: &Figure, path: &Path) -> Result<()> {
    let bytes = figure.render(format_of(path)?)?;
    Ok(write_atomically(path, |file| file.write_all(&bytes))?)
}

/// Draws `product` to `path`, and its wind profile, where it has one, to `NAME_wind` beside it.
/// Returns the files written.
pub(crate) fn save_product_pictures(product: &Product, path: &Path) -> Result<Vec<PathBuf>> {
    save(&product_figure(product, &View::default())?, path)?;
    let mut written = vec![path.to_owned()];
    if let Some(figure) = wind_profile_figure(product) {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push("_wind.");
        name.push(path.extension().unwrap_or_default());
        written.push(path.with_file_name(name));
        save(&figure, &written[1])?;
    }
    Ok(written)
}
