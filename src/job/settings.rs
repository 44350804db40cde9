//! The flags and the configuration file of a job.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use splitrain_core::{Error, Options};
use splitrain_io::text::Text;

/// The flags that say how to read and retrieve a scan.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct JobSettings {
    /// A radar description, for files in a layout of your own; `splitrain info` prints one to start from
    #[arg(long, value_name = "FILE.toml")]
    pub radar: Option<PathBuf>,
    /// Settings under the flags' names; flags override the file
    #[arg(long, value_name = "FILE.toml")]
    pub config: Option<PathBuf>,
    /// The settings of the retrieval itself.
    #[command(flatten)]
    pub options: Options,
}

/// A file of settings that cannot be used is bad usage.
pub(super) fn usage(error: impl Display) -> Error {
    Error::Settings(error.to_string())
}

/// The options of a configuration file, and the radar description that it names. Its paths start from its own folder.
pub(super) fn read_configuration(path: &Path) -> Result<(Options, Option<PathBuf>), Error> {
    let wrong = |cause: &dyn Display| usage(format!("{}: {}", path.display(), cause.to_string().trim_end()));
    let mut table: toml::Table = match Text::read(path) {
        Err(_) if path.metadata().is_ok_and(|metadata| metadata.len() == 0) => toml::Table::new(),
        text => text.map_err(usage)?.as_str().parse().map_err(|error| wrong(&error))?,
    };
    let folder = path.parent().unwrap_or(path);
    let radar = match table.remove("radar") {
        None => None,
        Some(toml::Value::String(name)) => Some(folder.join(name)),
        Some(_) => return Err(wrong(&"`radar` must be the name of a radar description, in quotes")),
    };
    let mut options = Options::from_table(table).map_err(|error| wrong(&error))?;
    options.prior = options.prior.map(|prior| folder.join(prior));
    options.atmosphere = options.atmosphere.map(|atmosphere| folder.join(atmosphere));
    Ok((options, radar))
}
