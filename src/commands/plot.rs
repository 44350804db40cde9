//! `splitrain plot`: a picture of a product.

use std::path::PathBuf;

use anyhow::{Context, Result};
use splitrain_core::{Error, Product};
use splitrain_io::document::open_product;
use splitrain_io::{OutputKind, read_product};

use crate::console;
use crate::job::{self, Overwrite};
use crate::picture::{self, Request};

/// Draw a product, or several joined in time: PPI, RHI or time-height, as the scan suggests
#[derive(clap::Args)]
#[command(after_help = "Examples:
  splitrain plot rain.nc -o rain.png
  splitrain plot rain.nc -o masked.svg --mask --max-range 2400
  splitrain plot rain.nc -o rate.png --fields rain_rate,quality_flag --limits rain_rate=0.1:30
  splitrain plot rain.nc -o wind.png --wind-profile
  splitrain plot products/ -o day.png --quicklook
  splitrain plot days/ -o event.png --from 2024-03-08T22:00 --to 2024-03-09T03:00
  splitrain plot day.nc -o drops.png --drop-spectra --height 450")]
pub(crate) struct Arguments {
    /// Products of `splitrain retrieve`, or folders of them
    #[arg(required = true, value_name = "PRODUCT")]
    products: Vec<PathBuf>,
    /// The picture, ending in .png or .svg [default: a PNG beside a single product]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also take the products in subfolders
    #[arg(short, long)]
    recursive: bool,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    request: Request,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        let output = match (&self.output, &self.products[..]) {
            (Some(output), _) => output.clone(),
            (None, [only]) if !only.is_dir() => only.with_extension("png"),
            _ => return Err(Error::Settings("name the picture of several products with -o".into()).into()),
        };
        picture::format_of(&output)?;
        let found = job::find_inputs(&self.products, self.recursive)?;
        self.overwrite.check(&[(Some(&output), OutputKind::Picture)], &found.files)?;
        found.notes.iter().for_each(console::note);
        let product = self.joined(&found.files)?;
        self.request.draw(&product, &output).with_context(|| self.products[0].display().to_string())?;
        console::note(format!("wrote {}", output.display()));
        Ok(())
    }

    /// The products among `files`, as one. A file that was found in a folder and is none is left out.
    fn joined(&self, files: &[PathBuf]) -> Result<Product> {
        let (mut products, mut refusals) = (Vec::new(), Vec::new());
        let is_needed = |file: &PathBuf| {
            let times = open_product(file).and_then(|dataset| dataset.require("time")?.times());
            times.ok().is_none_or(|times| self.request.draws_any(&times).unwrap_or(true))
        };
        let needed: Vec<&PathBuf> = files.iter().filter(|file| is_needed(file)).collect();
        // Where none is, the first says what times there are.
        for file in if needed.is_empty() { files.iter().take(1).collect() } else { needed } {
            match read_product(file) {
                Ok(mut product) => {
                    if files.len() > 1 {
                        self.request.keep_only_what_is_drawn(&mut product);
                    }
                    products.push((file.display().to_string(), product));
                }
                Err(error) if self.products.contains(file) => return Err(error.into()),
                Err(error) => refusals.push(error),
            }
        }
        if let Some(first) = refusals.first() {
            if products.is_empty() {
                return Err(first.clone().into());
            }
            let others =
                if refusals.len() > 1 { format!(", and {} more", refusals.len() - 1) } else { String::new() };
            console::warn(&[format!("left out {first}{others}")]);
        }
        if products.windows(2).any(|pair| pair[0].1.settings != pair[1].1.settings) {
            console::warn(&["these products were not all retrieved with the same settings".to_owned()]);
        }
        job::join_products(products)
    }
}
