//! `splitrain disdrometer`: drop-size products from a Parsivel or a Thies.

use std::path::PathBuf;

use anyhow::Result;
use splitrain_core::disdrometer::Options;
use splitrain_io::disdrometer::{analyse, files_under, write_spectra};
use splitrain_plot::disdrometer_figure;

use crate::{drops, picture};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  splitrain disdrometer 20240430_PAR008.nc -o day.csv --plot
  splitrain disdrometer telegrams/ -o rain.csv --interval 300 --dsd spectra.csv
  splitrain disdrometer day.nc -o shower.csv --from 2024-04-30T05:08 --to 2024-04-30T05:15
  splitrain disdrometer logger.log -o day.csv --fields time,01,02,03,07,08,09,...,90,91,93")]
pub(crate) struct Arguments {
    /// Files or folders of one OTT Parsivel or Thies LPM: netCDF or text, gzipped or not
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The table, as CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write N(D), as a table that `prior` and `simulate` read
    #[arg(long, value_name = "FILE")]
    dsd: Option<PathBuf>,
    /// Draw N(D) over time and the size-speed matrix, as PNG or SVG [default: beside the table]
    #[arg(long, value_name = "FILE")]
    plot: Option<Option<PathBuf>>,
    #[command(flatten)]
    options: Options,
}

pub(crate) fn run(arguments: Arguments) -> Result<()> {
    let Arguments { inputs, output, dsd, plot, options } = arguments;
    let plot = drops::picture_path(plot, output.as_deref())?;
    drops::protect(&files_under(&inputs)?, &[output.as_deref(), dsd.as_deref(), plot.as_deref()])?;

    let analysis = analyse(&inputs, &options)?;
    drops::tell(analysis.notes(), analysis.warnings());
    let summary = match analysis.fit_over(f64::MIN, f64::MAX) {
        Some(fit) => format!("{fit}\nfor retrieve: {}", fit.flags()),
        None => "no N0: there are too few drops for a gamma fit".into(),
    };
    drops::deliver(&analysis.table(), output.as_deref(), &summary)?;
    if let Some(path) = dsd {
        write_spectra(&path, &analysis.spectra(), &analysis.method())?;
    }
    plot.map_or(Ok(()), |path| picture::save(&disdrometer_figure(&analysis), &path))
}
