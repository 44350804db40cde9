//! Reading and analysis in one call, as version 0.1.0 offered them.
#![allow(deprecated)]

use std::path::PathBuf;

use splitrain_core::Result;
use splitrain_core::disdrometer::{Analysis, Options};
use splitrain_core::physics::DropSpectra;

use super::reader::read;
use super::sites::read_sites;

/// Reads one instrument's files and folders, and screens and sums the records as `options` say.
#[deprecated(since = "0.2.0", note = "use `read`, then `Recording::analyse`")]
pub fn analyse(paths: &[PathBuf], options: &Options) -> Result<Analysis> {
    read(paths, options)?.analyse(options)
}

/// What a prior is fitted to.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
#[deprecated(since = "0.2.0", note = "use `splitrain_core::disdrometer::RainMinutes`")]
pub struct RainSites {
    /// The minutes of rain at each site.
    pub sites: Vec<DropSpectra>,
    /// What was read, decided and screened out.
    pub notes: Vec<String>,
    /// What was skipped or looks wrong.
    pub warnings: Vec<String>,
}

/// The minutes of rain in N(D) tables and disdrometer files, or folders of them.
#[deprecated(since = "0.2.0", note = "use `read_sites`, then `DropSources::rain_minutes`")]
pub fn read_rain(paths: &[PathBuf], options: &Options) -> Result<RainSites> {
    let rain = read_sites(paths, options)?.rain_minutes(options)?;
    Ok(RainSites { sites: rain.sites, notes: rain.notes, warnings: rain.warnings })
}
