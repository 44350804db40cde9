//! What the readers hand over: one instrument's files, or those of several sites.

use super::analysis::Analysis;
use super::options::Options;
use super::record::Batch;
use super::series::Series;
use crate::physics::DropSpectra;
use crate::{Error, Result};

/// The seconds of the records to which a prior is fitted.
const MINUTE: f64 = 60.0;

/// The files of one instrument, as they were read.
#[derive(Debug, Clone, PartialEq)]
pub struct Recording {
    name: String,
    batches: Vec<Batch>,
    window: (f64, f64),
    /// What the reader decided.
    pub notes: Vec<String>,
    /// What the reader skipped or doubts.
    pub warnings: Vec<String>,
}

impl Recording {
    /// Of `batches`, only the records that end within `window` (seconds since 1970) will be kept.
    pub fn new(name: &str, batches: Vec<Batch>, window: (f64, f64)) -> Self {
        Self { name: name.into(), batches, window, notes: Vec::new(), warnings: Vec::new() }
    }

    /// Joins, checks, screens and sums the records as `options` say.
    pub fn analyse(self, options: &Options) -> Result<Analysis> {
        let mut series = Series::assemble(&self.name, self.batches, options, self.window)?;
        series.notes.extend(self.notes);
        series.warnings.splice(..0, self.warnings);
        Analysis::of(&series, options)
    }
}

/// The N(D) tables and the disdrometers of several sites.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct DropSources {
    /// One for each site that came as a table.
    pub tables: Vec<DropSpectra>,
    /// One for each site that came as counts.
    pub recordings: Vec<Recording>,
    /// Each file that could not be read, and why.
    pub refusals: Vec<String>,
}

/// One-minute N(D) of rain, site by site: what a prior is fitted to.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct RainMinutes {
    /// The minutes of rain at each site.
    pub sites: Vec<DropSpectra>,
    /// What was read, decided and screened out.
    pub notes: Vec<String>,
    /// What was skipped or looks wrong.
    pub warnings: Vec<String>,
}

impl DropSources {
    /// A table loses only its empty rows. Records are screened and summed to one minute, and those of
    /// [`Analysis::rain_spectra`] are kept.
    pub fn rain_minutes(self, options: &Options) -> Result<RainMinutes> {
        if options.interval.is_some_and(|interval| interval != MINUTE) {
            return Err(Error::Settings(
                "a prior is fitted to records of one minute; leave out --interval".into(),
            ));
        }
        let options = Options { interval: Some(MINUTE), ..options.clone() };
        let mut rain = RainMinutes::default();
        rain.sites.extend(self.tables.into_iter().map(without_empty_rows));
        for recording in self.recordings {
            let analysis = recording.analyse(&options)?;
            let named = |text: &String| format!("{}: {text}", analysis.name());
            rain.notes.extend(analysis.notes().iter().map(named));
            rain.warnings.extend(analysis.warnings().iter().map(named));
            rain.sites.push(analysis.rain_spectra());
        }
        let mut refusals = self.refusals;
        for site in rain.sites.extract_if(.., |site| site.rows.is_empty()) {
            refusals.push(format!("{}: it has no minute of rain with 50 drops and 0.1 mm/h", site.name));
        }
        if rain.sites.is_empty() {
            let listed: String = refusals.iter().map(|refusal| format!("\n  {refusal}")).collect();
            return Err(Error::Data(format!(
                "there is no rain to fit a prior to; give records of rainy days{listed}"
            )));
        }
        rain.warnings.splice(..0, refusals.iter().map(|refusal| format!("skipped {refusal}")));
        Ok(rain)
    }
}

fn without_empty_rows(mut table: DropSpectra) -> DropSpectra {
    let has_drops = |row: &Vec<f64>| row.iter().any(|&concentration| concentration > 0.0);
    if let Some(times) = &mut table.times {
        let mut rows = table.rows.iter();
        times.retain(|_| rows.next().is_some_and(has_drops));
    }
    table.rows.retain(has_drops);
    table
}
