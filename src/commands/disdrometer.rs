//! `splitrain disdrometer`: drop-size products from a Parsivel or a Thies.

use std::path::PathBuf;

use anyhow::Result;
use splitrain_core::disdrometer::{Analysis, Options};
use splitrain_io::OutputKind;
use splitrain_io::disdrometer::{files_under, read, write_spectra};
use splitrain_plot::disdrometer_figure;

use crate::job::Overwrite;
use crate::{console, drops, picture};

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
    /// The table: netCDF with units and N(D) if the name ends in .nc, else CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write N(D), as a table that `prior` and `simulate` read
    #[arg(long, value_name = "FILE")]
    dsd: Option<PathBuf>,
    /// Sum to one minute, and keep in --dsd only the minutes of rain that `prior` and `study real-rain` should see
    #[arg(long, requires = "dsd", conflicts_with = "interval")]
    rain_minutes: bool,
    /// Draw N(D) over time and the size-speed matrix, as PNG or SVG [default: beside the table]
    #[arg(long, value_name = "FILE")]
    plot: Option<Option<PathBuf>>,
    #[command(flatten)]
    _recursive: drops::AlwaysRecursive,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    options: Options,
}

pub(crate) fn run(arguments: Arguments) -> Result<()> {
    let Arguments { inputs, output, dsd, rain_minutes, plot, overwrite, mut options, .. } = arguments;
    options.interval = options.interval.or(rain_minutes.then_some(60.0));
    let plot = drops::picture_path(plot, output.as_deref())?;
    let outputs = [
        (output.as_deref(), OutputKind::DisdrometerTable),
        (dsd.as_deref(), OutputKind::DropSpectra),
        (plot.as_deref(), OutputKind::Picture),
    ];
    overwrite.check(&outputs, &files_under(&inputs)?)?;

    let analysis = read(&inputs, &options)?.analyse(&options)?;
    drops::tell(analysis.notes(), analysis.warnings());
    let intercept = match analysis.fit_over(f64::MIN, f64::MAX) {
        Some(fit) => format!(
            "{fit}\nfor the paper's method, in place of the default: retrieve --method paper {}",
            fit.flags()
        ),
        None => "no N0: there are too few drops for a gamma fit".into(),
    };
    let summary = format!("{}\n{intercept}", rain_total(&analysis));
    match &output {
        Some(path) => {
            drops::save_disdrometer_table(&analysis, path)?;
            console::print(&summary)?;
        }
        None => drops::deliver(&analysis.table(), None, &summary)?,
    }
    if let Some(path) = dsd {
        let spectra = if rain_minutes { analysis.rain_spectra() } else { analysis.spectra() };
        write_spectra(&path, &spectra, &analysis.method())?;
    }
    plot.map_or(Ok(()), |path| picture::save(&disdrometer_figure(&analysis), &path))
}

/// The total, and how much of the time it covers.
fn rain_total(analysis: &Analysis) -> String {
    let spans = analysis.spans();
    let whole = spans.first().zip(spans.last()).map_or(0.0, |(first, last)| last.1 - first.0);
    let sampled: f64 = analysis.table().numbers("sampled_time").unwrap_or_default().iter().sum();
    let share = 100.0 * (sampled / whole).min(1.0);
    format!(
        "rain total: {:.2} mm; records that are not frozen cover {share:.0} % of the time",
        analysis.rain_total()
    )
}
