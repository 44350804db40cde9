//! `splitrain prior`: a prior over drop-size shapes from the user's own measurements.

use std::path::PathBuf;

use anyhow::Result;
use splitrain_core::Prior;
use splitrain_core::disdrometer::Options;
use splitrain_io::disdrometer::{files_under, read_sites};
use splitrain_io::{OutputKind, write_atomically};

use crate::job::Overwrite;
use crate::{console, drops};

#[derive(clap::Args)]
#[command(
    mut_arg("interval", |argument| argument.hide(true)),
    after_help = "\
Each N(D) table is one site, and so are the files of one disdrometer in one folder. Their records are screened and \
summed to one minute, and minutes of rain with at least 50 drops and 0.1 mm/h are used.

Example:
  splitrain prior parsivel/2024/ -o local.toml
  splitrain retrieve scan.nc -o rain.nc --prior local.toml"
)]
pub(crate) struct Arguments {
    /// Disdrometer files, tables of one-minute N(D), or folders of either
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The prior, for `--prior` [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    _recursive: crate::drops::AlwaysRecursive,
    #[command(flatten)]
    options: Options,
}

pub(crate) fn run(arguments: Arguments) -> Result<()> {
    let Arguments { inputs, output, overwrite, options, .. } = arguments;
    overwrite.check(&[(output.as_deref(), OutputKind::Prior)], &files_under(&inputs)?)?;
    let mut rain = read_sites(&inputs, &options)?.rain_minutes(&options)?;
    rain.notes
        .extend(rain.sites.iter().map(|site| format!("{}: {} minutes of rain", site.name, site.rows.len())));
    drops::tell(&rain.notes, &rain.warnings);
    let text = Prior::fit(&rain.sites)?.to_toml();
    match output {
        Some(path) => Ok(write_atomically(&path, |file| file.write_all(text.as_bytes()))?),
        None => Ok(console::print(text.trim_end())?),
    }
}
