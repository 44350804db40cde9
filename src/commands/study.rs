//! `splitrain study`: the simulation studies.

use std::path::PathBuf;

use anyhow::Result;

use crate::console;
use crate::studies::point::Point;
use crate::studies::sweep::Varied;
use crate::studies::{Report, Run, clutter, decay, identifiability, real_rain, sweep};

#[derive(clap::Args)]
#[command(
    subcommand_value_name = "NAME",
    subcommand_help_heading = "Studies",
    disable_help_subcommand = true
)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    study: Study,
    /// The folder for the CSV, PNG and SVG files
    #[arg(short, long, value_name = "DIR", default_value = "studies", global = true)]
    output: PathBuf,
    #[command(flatten)]
    run: Run,
}

#[derive(clap::Subcommand)]
enum Study {
    /// The likelihood over gamma shape and slope, under the true wind and two wrong ones
    Identifiability(Untried),
    /// Errors of SPLIT and Chen's method against the wind's spectral width
    WindWidth(Sweep),
    /// Errors of SPLIT and Chen's method against the number of incoherent records
    Records(Sweep),
    /// Errors of SPLIT and Chen's method against elevation
    Elevation(Sweep),
    /// The lifetime of the fall kernel, and the error of the Gauss-Laguerre rule
    Decay(Untried),
    /// The paper's five studies above
    All(sweep::Settings),
    /// Every method on measured drop spectra, leaving one site out at a time
    RealRain(real_rain::Settings),
    /// The notch against the clutter model, by mean Doppler and clutter strength
    Clutter(clutter::Settings),
}

/// The arguments of a study that is no Monte Carlo experiment.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
struct Untried {
    /// Not used by this study; taken so that one set of flags serves all five
    #[arg(long, value_name = "N")]
    trials: Option<u32>,
    #[command(flatten)]
    point: Point,
}

#[derive(clap::Args)]
struct Sweep {
    /// The values of the varied setting, in place of the usual ones
    #[arg(long, value_name = "X,...", value_delimiter = ',')]
    values: Vec<f64>,
    #[command(flatten)]
    settings: sweep::Settings,
}

pub(crate) fn run(Arguments { study, output, run }: Arguments) -> Result<()> {
    let finish = |report: Result<Report>| -> Result<()> {
        let report = report?;
        // Printed first, so that a folder that cannot be written does not cost the results.
        console::print(&report.summary)?;
        std::fs::create_dir_all(&output).map_err(|error| splitrain_io::Error::writing(&output, &error))?;
        let names = report.save(&output)?;
        console::note(format!("wrote {} in {}", names.join(", "), output.display()));
        Ok(())
    };
    let vary = |varied, Sweep { values, settings }| finish(sweep::run(varied, &values, &settings, &run));
    let workers = rayon::ThreadPoolBuilder::new().num_threads(run.threads.map_or(0, usize::from)).build()?;
    workers.install(|| match study {
        Study::Identifiability(Untried { point, .. }) => finish(identifiability::run(&point, &run)),
        Study::WindWidth(arguments) => vary(Varied::WindWidth, arguments),
        Study::Records(arguments) => vary(Varied::Records, arguments),
        Study::Elevation(arguments) => vary(Varied::Elevation, arguments),
        Study::Decay(Untried { point, .. }) => finish(decay::run(&point)),
        Study::All(settings) => {
            finish(identifiability::run(&settings.point, &run))?;
            for varied in [Varied::WindWidth, Varied::Records, Varied::Elevation] {
                vary(varied, Sweep { values: Vec::new(), settings })?;
            }
            finish(decay::run(&settings.point))
        }
        Study::RealRain(settings) => finish(real_rain::run(&settings, &run)),
        Study::Clutter(settings) => finish(clutter::run(&settings, &run)),
    })
}
