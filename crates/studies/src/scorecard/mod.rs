//! The default method in random skies, beside reflectivity alone and still air; and the fit of its constants.

mod climates;
mod echoes;
pub(crate) mod refit;
mod score;
mod sky;
mod tables;

use std::path::PathBuf;

use anyhow::{Context, Result};
use rayon::prelude::*;
use splitrain_core::Progress;
use splitrain_core::prior::ModelConstants;
use splitrain_core::simulate::Simulation;

use self::climates::Climate;
use self::echoes::Confusion;
pub(crate) use self::refit::RefitSettings;
use self::score::Scores;
use self::sky::{Purpose, Sky};
pub(crate) use self::tables::contents;
use crate::report::StudyReport;
use crate::run::{Run, Steps, read_tables, usage};

/// Skies between two reports of progress.
const SKIES_PER_STEP: usize = 22;
/// One sky in this many is drawn again with ice, hail or clear air in it.
const SKIES_PER_ECHO_SKY: usize = 5;

#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct ScorecardSettings {
    /// Skies to draw. Fewer are the first of more
    #[arg(long, value_name = "N", default_value_t = 660, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    skies: u32,
    #[command(flatten)]
    pub(crate) sources: Sources,
}

/// Where the rain and the constants come from.
#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Sources {
    /// One-minute N(D) tables, or folders of them. Files named alike up to their last `_` are one site, which is
    /// left out of the prior under its own skies [default: made-up gamma rain, and the built-in prior]
    #[arg(long, value_name = "PATH", num_args = 1..)]
    pub(crate) tables: Vec<PathBuf>,
    /// The model's constants, as `study refit` prints them [default: the built-in ones]
    #[arg(long, value_name = "FILE")]
    constants: Option<PathBuf>,
}

impl Sources {
    fn load(&self) -> Result<(Vec<Climate>, ModelConstants)> {
        let mut constants = ModelConstants::built_in();
        if let Some(path) = &self.constants {
            let text = splitrain_io::text::Text::read(path)?;
            constants = ModelConstants::from_toml(text.as_str()).map_err(|error| {
                usage(format!("{}: {error}; give what `splitrain study refit` prints", path.display()))
            })?;
        }
        Ok((Climate::all(read_tables(&self.tables)?)?, constants))
    }
}

impl Sky<'_> {
    fn simulate(&self) -> Result<Simulation> {
        let simulation = self.scene.simulate(self.drops.as_slice()).and_then(Simulation::into_memory);
        simulation.with_context(|| format!("sky {} cannot be simulated", self.number))
    }
}

pub(crate) fn run(settings: &ScorecardSettings, run: &Run, progress: Progress) -> Result<StudyReport> {
    let (climates, constants) = settings.sources.load()?;
    let draw = |number| Sky::draw(run.seed, Purpose::Reporting, number, &climates);
    let skies: Vec<Sky> = (0..settings.skies as usize).map(draw).collect();
    let mut steps = Steps::new(skies.len().div_ceil(SKIES_PER_STEP), progress);
    let mut scores = Vec::new();
    for skies in skies.chunks(SKIES_PER_STEP) {
        let score = |sky: &Sky| Scores::of(sky, &sky.simulate()?, constants);
        scores.extend(skies.par_iter().with_max_len(1).map(score).collect::<Result<Vec<_>>>()?);
        steps.advance()?;
    }
    let of_sky =
        |number| Confusion::of(Sky::draw(run.seed, Purpose::Reporting, number, &climates), constants);
    let mut confusion = Confusion::default();
    let numbers = (0..skies.len() / SKIES_PER_ECHO_SKY).into_par_iter().with_max_len(1);
    numbers.map(of_sky).collect::<Result<Vec<_>>>()?.into_iter().for_each(|part| confusion.add(part));
    Ok(tables::report(&skies, &scores, &confusion, !settings.sources.tables.is_empty()))
}
