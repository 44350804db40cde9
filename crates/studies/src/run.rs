//! What every study is told, and how it reaches the retrieval and the N(D) tables.

use std::path::PathBuf;

use anyhow::Result;
use splitrain_core::physics::DropSpectra;
use splitrain_core::{Error, Options, Prior, Product, Progress, Scan, Wind};
use splitrain_io::disdrometer::read_spectra;

/// What every study is told.
#[derive(Debug, Clone, Copy, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Run {
    /// The same seed gives the same results
    #[arg(long, value_name = "N", default_value_t = 1, global = true)]
    pub(crate) seed: u64,
    /// Worker threads; the results do not depend on them [default: every core]
    #[arg(long, value_name = "N", global = true, value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
}

impl Run {
    pub(crate) fn retrieve(&self, scan: &Scan, mut options: Options, prior: &Prior) -> Result<Product> {
        options.threads = self.threads.map(usize::from);
        Ok(splitrain_core::retrieve(scan, &options, prior, &mut |_| true)?)
    }
}

/// Makes `options` treat each gate of a scan of trials by itself, in records of `pulses`.
pub(crate) fn isolate_gates(options: &mut Options, pulses: usize) {
    options.pool = Some(1);
    options.cpi = Some(pulses);
    options.wind = Some(Wind::Free);
    options.max_attenuation = Some(0.0);
}

/// Reads N(D) tables, and folders of them.
pub(crate) fn read_tables(paths: &[PathBuf]) -> Result<Vec<DropSpectra>> {
    let tables = paths.iter().map(|path| read_spectra(path)).collect::<Result<Vec<_>, _>>()?;
    Ok(tables.concat())
}

/// Counts the steps of a study for the caller.
pub(crate) struct Steps<'a> {
    progress: Progress<'a>,
    done: usize,
    total: usize,
}

impl<'a> Steps<'a> {
    pub(crate) fn new(total: usize, progress: Progress<'a>) -> Self {
        Self { progress, done: 0, total }
    }

    /// Counts one step, and fails if the caller asks to stop.
    pub(crate) fn advance(&mut self) -> Result<()> {
        self.done += 1;
        if (self.progress)(self.done as f64 / self.total as f64) {
            return Ok(());
        }
        Err(Error::Interrupted.into())
    }
}

/// An error of bad usage.
pub(crate) fn usage(message: impl Into<String>) -> anyhow::Error {
    Error::Settings(message.into()).into()
}
