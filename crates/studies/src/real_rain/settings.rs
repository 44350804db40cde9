//! The flags of `study real-rain`.

use std::path::PathBuf;

use crate::point::Instrument;

/// The cases that `--cases` names.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum CaseName {
    /// Single gates on a slanted beam, in any wind
    Slant,
    /// Single gates at the zenith, in draughts of 1 m/s rms
    Zenith,
    /// A PPI in a wind of 15 m/s with gusts of 0.25 m/s rms
    Ppi,
    /// Consecutive measured minutes falling past a zenith radar, in draughts of three strengths
    Profiler,
    /// Six kinds of gamma rain at the zenith and on a PPI, and a record whose kind changes
    Kinds,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(super) enum Contender {
    /// `retrieve` with a prior from the other sites
    Default,
    /// The same with `--likelihood exact`
    Exact,
    /// `--method paper`, with the median N0 of the other sites
    Paper,
    /// Chen's moments, with the paper's perturbed wind
    Chen,
    /// A parabola in the true dBZ, fitted to the other sites
    Regression,
    /// The true mean Doppler taken as the fall velocity; at the zenith only
    StillAir,
}

#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct RealRainSettings {
    /// One-minute N(D) tables, or folders of them. Files named alike up to their last `_` are one site;
    /// a table without times trains but is never the truth. Every case but `kinds` needs them
    #[arg(long, value_name = "PATH", num_args = 1..)]
    pub(crate) tables: Vec<PathBuf>,
    /// Cases to run
    #[arg(
        long,
        value_name = "NAME,...",
        value_delimiter = ',',
        default_value = "slant,zenith,ppi,profiler,kinds"
    )]
    pub(super) cases: Vec<CaseName>,
    /// Methods for the cases slant, zenith and ppi; the baselines are always added
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', default_value = "default,exact,paper,chen")]
    pub(super) methods: Vec<Contender>,
    /// Leave out only the sites whose names hold this text [default: each in turn]
    #[arg(long, value_name = "TEXT")]
    pub(super) site: Option<String>,
    /// Trials for each site and case, at least; on the PPI a trial is a uniform block of 2 rays by 40 gates
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = clap::value_parser!(u32).range(2..=20_000))]
    pub(super) trials: u32,
    /// Elevation of the slant gates and of the PPI, degrees
    #[arg(long, value_name = "DEG", default_value_t = 30.0)]
    pub(super) elevation: f64,
    /// Incoherent records in a single gate: the paper's L
    #[arg(long, value_name = "L", default_value_t = 62)]
    pub(super) records: usize,
    /// Minutes in a record of the cases profiler and kinds
    #[arg(long, value_name = "N", default_value_t = 60, value_parser = clap::value_parser!(u16).range(1..=1440))]
    pub(super) minutes: u16,
    /// Correlation length of the PPI's gusts, m; 0 makes every gate independent
    #[arg(long, value_name = "M", default_value_t = 200.0)]
    pub(super) gust_length: f64,
    #[command(flatten)]
    pub(super) instrument: Instrument,
}
