//! Which study to run, with its settings.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, FromArgMatches};
use splitrain_core::Progress;
use splitrain_io::OutputKind;

use crate::clutter::ClutterSettings;
use crate::point::Point;
use crate::real_rain::RealRainSettings;
use crate::report::{Contents, StudyReport};
use crate::run::{Run, usage};
use crate::scorecard::{RefitSettings, ScorecardSettings};
use crate::sweep::{SweepSettings, Varied};
use crate::{clutter, decay, identifiability, real_rain, scorecard, sweep};

/// A study and its settings, as the arguments of `splitrain study` give them.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
#[command(
    subcommand_value_name = "NAME",
    subcommand_help_heading = "Studies",
    disable_help_subcommand = true
)]
pub struct StudyRequest {
    #[command(subcommand)]
    study: Study,
    #[command(flatten)]
    run: Run,
}

#[derive(Debug, Clone, clap::Subcommand)]
enum Study {
    /// The likelihood over gamma shape and slope, under the true wind and two wrong ones
    Identifiability(PointArguments),
    /// Errors of SPLIT and Chen's method against the wind's spectral width
    WindWidth(SweepArguments),
    /// Errors of SPLIT and Chen's method against the number of incoherent records
    Records(SweepArguments),
    /// Errors of SPLIT and Chen's method against elevation
    Elevation(SweepArguments),
    /// The lifetime of the fall kernel, and the error of the Gauss-Laguerre rule
    Decay(PointArguments),
    /// The paper's five studies above
    All(SweepSettings),
    /// The methods on measured drop spectra, leaving one site out at a time, and on six kinds of rain
    RealRain(RealRainSettings),
    /// The notch against the clutter model, by mean Doppler and clutter strength
    Clutter(ClutterSettings),
    /// The default method in hundreds of random skies, by group, beside reflectivity alone and still air
    Scorecard(ScorecardSettings),
    /// Fits the default method's constants to skies that the scorecard never reports, and prints them
    Refit(RefitSettings),
}

/// The arguments of a study that is no Monte Carlo experiment.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
struct PointArguments {
    /// Not used by this study; taken so that one set of flags serves all five
    #[arg(long, value_name = "N")]
    trials: Option<u32>,
    #[command(flatten)]
    point: Point,
}

#[derive(Debug, Clone, clap::Args)]
struct SweepArguments {
    /// The values of the varied setting, in place of the usual ones
    #[arg(long, value_name = "X,...", value_delimiter = ',')]
    values: Vec<f64>,
    #[command(flatten)]
    settings: SweepSettings,
}

/// One study that gives one report.
enum Part<'a> {
    Identifiability(&'a Point),
    Sweep(Varied, &'a [f64], &'a SweepSettings),
    Decay(&'a Point),
    RealRain(&'a RealRainSettings),
    Clutter(&'a ClutterSettings),
    Scorecard(&'a ScorecardSettings),
    Refit(&'a RefitSettings),
}

impl StudyRequest {
    /// The request that these words make after `splitrain study`.
    pub fn from_arguments(arguments: impl IntoIterator<Item: Into<OsString> + Clone>) -> Result<Self> {
        let command = Self::augment_args(clap::Command::new("study").no_binary_name(true));
        let matches = command.disable_help_flag(true).try_get_matches_from(arguments);
        let request = matches.and_then(|matches| Self::from_arg_matches(&matches));
        request.map_err(|error| usage(error.to_string().trim_start_matches("error: ").trim_end()))
    }

    /// The worker threads that were asked for. The caller runs the study in a pool of so many.
    pub fn threads(&self) -> Option<usize> {
        self.run.threads.map(usize::from)
    }

    /// The files and folders that the study reads.
    pub fn inputs(&self) -> &[PathBuf] {
        match &self.study {
            Study::RealRain(settings) => &settings.tables,
            Study::Clutter(settings) => &settings.tables,
            Study::Scorecard(settings) => &settings.sources.tables,
            Study::Refit(settings) => &settings.sources.tables,
            _ => &[],
        }
    }

    /// The files that saving its reports in `folder` will write.
    pub fn outputs(&self, folder: &Path) -> Vec<(PathBuf, OutputKind)> {
        let contents = |part: Part| match part {
            Part::Identifiability(_) => identifiability::contents(),
            Part::Sweep(varied, ..) => Contents { tables: vec![varied.name()], figures: vec![varied.name()] },
            Part::Decay(_) => decay::contents(),
            Part::RealRain(settings) => real_rain::contents(settings),
            Part::Clutter(_) => clutter::contents(),
            Part::Scorecard(_) => scorecard::contents(),
            Part::Refit(_) => scorecard::refit::contents(),
        };
        self.parts().into_iter().flat_map(|part| contents(part).files(folder)).collect()
    }

    /// Runs the study, and hands each report to `finish` as soon as it is made: five for `all`, otherwise one.
    /// `progress` is told the share of the current report that is done.
    pub fn run(&self, progress: Progress, finish: &mut dyn FnMut(StudyReport) -> Result<()>) -> Result<()> {
        let run = &self.run;
        for part in self.parts() {
            finish(match part {
                Part::Identifiability(point) => identifiability::run(point, run),
                Part::Sweep(varied, values, settings) => sweep::run(varied, values, settings, run, progress),
                Part::Decay(point) => decay::run(point),
                Part::RealRain(settings) => real_rain::run(settings, run, progress),
                Part::Clutter(settings) => clutter::run(settings, run, progress),
                Part::Scorecard(settings) => scorecard::run(settings, run, progress),
                Part::Refit(settings) => scorecard::refit::run(settings, run, progress),
            }?)?;
        }
        Ok(())
    }

    fn parts(&self) -> Vec<Part<'_>> {
        fn sweep(varied: Varied, arguments: &SweepArguments) -> Vec<Part<'_>> {
            vec![Part::Sweep(varied, &arguments.values, &arguments.settings)]
        }
        match &self.study {
            Study::Identifiability(arguments) => vec![Part::Identifiability(&arguments.point)],
            Study::WindWidth(arguments) => sweep(Varied::WindWidth, arguments),
            Study::Records(arguments) => sweep(Varied::Records, arguments),
            Study::Elevation(arguments) => sweep(Varied::Elevation, arguments),
            Study::Decay(arguments) => vec![Part::Decay(&arguments.point)],
            Study::All(settings) => vec![
                Part::Identifiability(&settings.point),
                Part::Sweep(Varied::WindWidth, &[], settings),
                Part::Sweep(Varied::Records, &[], settings),
                Part::Sweep(Varied::Elevation, &[], settings),
                Part::Decay(&settings.point),
            ],
            Study::RealRain(settings) => vec![Part::RealRain(settings)],
            Study::Clutter(settings) => vec![Part::Clutter(settings)],
            Study::Scorecard(settings) => vec![Part::Scorecard(settings)],
            Study::Refit(settings) => vec![Part::Refit(settings)],
        }
    }
}
