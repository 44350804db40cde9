//! `splitrain plot`: a picture of a product.

use std::path::PathBuf;

use anyhow::{Context, Result};
use splitrain_core::Error;

use crate::picture::{self, Request};
use crate::{console, job};

/// Draw a product: PPI, RHI or time-height, as the scan suggests
#[derive(clap::Args)]
#[command(after_help = "Examples:
  splitrain plot rain.nc -o rain.png
  splitrain plot rain.nc -o masked.svg --mask --max-range 2400
  splitrain plot rain.nc -o rate.png --fields rain_rate,quality_flag --limits rain_rate=0.1:30
  splitrain plot rain.nc -o wind.png --wind-profile")]
pub(crate) struct Arguments {
    /// A product of `splitrain retrieve`
    product: PathBuf,
    /// The picture, ending in .png or .svg [default: a PNG beside the product]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    request: Request,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        let output = self.output.unwrap_or_else(|| self.product.with_extension("png"));
        picture::format_of(&output)?;
        if job::is_same_file(&self.product, &output) {
            let message = format!("{}: this is the product itself; choose another output", output.display());
            return Err(Error::Settings(message).into());
        }
        let product = splitrain_io::read_product(&self.product)?;
        self.request.draw(&product, &output).with_context(|| self.product.display().to_string())?;
        console::note(format!("wrote {}", output.display()));
        Ok(())
    }
}
