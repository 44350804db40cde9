//! What a job writes, and what it may replace.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::Product;
use splitrain_io::{OutputKind, Provenance, check_outputs};

use super::fingerprint::modified;
use super::records::check_records;
use super::report::{JobReport, Stopwatch};
use crate::console;
use crate::picture::{self, Look};

/// The flag of every command that writes.
#[derive(Debug, Clone, Copy, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Overwrite {
    /// Replace a file that is not an earlier output of the same kind, or a product with other records; an input is never replaced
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
        let pictures = self.plot.then(|| picture_paths(&output.with_extension("png")));
        let mut outputs = vec![(Some(output), OutputKind::Product)];
        outputs.extend(pictures.iter().flatten().map(|path| (Some(&**path), OutputKind::Picture)));
        Ok(check_outputs(&outputs, inputs, self.force)?)
    }

    /// Writes `product` to `output`, and its pictures beside it.
    pub(crate) fn write(
        self,
        output: &Path,
        product: Product,
        provenance: &Provenance,
        look: &Look,
        mut stopwatch: Stopwatch,
    ) -> Result<JobReport> {
        if !self.force {
            check_records(output, &product, provenance)?;
        }
        splitrain_io::write_product(output, &product, provenance, self.compress)?;
        stopwatch.lap("write");
        let mut pictures = Vec::new();
        if self.plot {
            pictures = look.save_pictures(&product, &output.with_extension("png"))?;
            stopwatch.lap("plot");
        }
        Ok(JobReport { product, pictures, seconds: stopwatch.seconds })
    }

    /// Draws the finished product at `output`, if a run was stopped between it and its picture, or if the
    /// picture is to have another `look`.
    pub(crate) fn complete(self, output: &Path, look: &Look) -> Result<()> {
        let picture = output.with_extension("png");
        if self.plot && (look.is_given() || modified(&picture) < modified(output)) {
            look.save_pictures(&splitrain_io::read_product(output)?, &picture)?;
        }
        Ok(())
    }
}

/// A product's `main` picture, and those of its wind profile and its N(D) beside it.
pub(crate) fn picture_paths(main: &Path) -> [PathBuf; 3] {
    let mut wind = main.file_stem().unwrap_or_default().to_owned();
    wind.push("_wind.");
    wind.push(main.extension().unwrap_or_default());
    [main.to_owned(), main.with_file_name(wind), picture::drops_picture_path(main)]
}
