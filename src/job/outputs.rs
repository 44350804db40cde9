//! What a job writes, and what it may replace.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_io::{OutputKind, check_outputs};

use crate::console;

/// The flag of every command that writes.
#[derive(Debug, Clone, Copy, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Overwrite {
    /// Replace a file that is not an earlier output of the same kind; an input is never replaced
    #[arg(long, global = true, help_heading = None::<&str>)]
    pub(crate) force: bool,
}

impl Overwrite {
    /// Applies [`check_outputs`], and prints its warnings.
    pub(crate) fn check(self, outputs: &[(Option<&Path>, OutputKind)], inputs: &[PathBuf]) -> Result<()> {
        console::warn(&check_outputs(outputs, inputs, self.force)?);
        Ok(())
    }
}

/// What is written besides the plain product, and when nothing is.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Outputs {
    /// Draw the product to a PNG beside it.
    pub plot: bool,
    /// Write compressed netCDF-4.
    pub compress: bool,
    /// Leave a product that was made from the same input with the same settings.
    pub skip_done: bool,
    /// Replace files that are not earlier outputs of the same kind.
    pub force: bool,
}

impl Outputs {
    /// Applies [`check_outputs`] to the product at `output` and to its pictures. Returns the warnings.
    pub fn check(self, output: &Path, inputs: &[PathBuf]) -> Result<Vec<String>> {
        let picture = self.plot.then(|| output.with_extension("png"));
        let wind_picture = picture.as_deref().map(wind_picture_path);
        let drops_picture = picture.as_deref().map(crate::picture::drops_picture_path);
        let outputs = [
            (Some(output), OutputKind::Product),
            (picture.as_deref(), OutputKind::Picture),
            (wind_picture.as_deref(), OutputKind::Picture),
            (drops_picture.as_deref(), OutputKind::Picture),
        ];
        Ok(check_outputs(&outputs, inputs, self.force)?)
    }
}

/// Where the wind profile is drawn beside a product's `picture`.
pub(crate) fn wind_picture_path(picture: &Path) -> PathBuf {
    let mut name = picture.file_stem().unwrap_or_default().to_owned();
    name.push("_wind.");
    name.push(picture.extension().unwrap_or_default());
    picture.with_file_name(name)
}
