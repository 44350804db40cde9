//! The job from radar and disdrometer files to the series above sites.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use splitrain_core::merge::other_instrument;
use splitrain_core::site::{self, GroundSite, RadarData, SiteReport};
use splitrain_core::{Product, Progress, Result, disdrometer};
use splitrain_io::Input;
use splitrain_io::disdrometer::read;

use super::Job;
use super::inputs::is_product;

/// A file of the radar's, as `site` opens it.
#[non_exhaustive]
pub enum SiteInput {
    /// Spectra or IQ.
    Scan(Box<Input>),
    /// A product, which is not retrieved again.
    Product(Box<Product>),
}

impl Job {
    /// Opens a scan or a product.
    pub fn open_for_sites(&self, path: &Path) -> splitrain_io::Result<SiteInput> {
        if is_product(path) {
            return Ok(SiteInput::Product(Box::new(splitrain_io::read_product(path)?)));
        }
        Ok(SiteInput::Scan(Box::new(super::open(path, self.description.as_ref())?)))
    }

    /// The series above each of `sites` in `scans`, which `open` opens by their index. A site comes with the
    /// files and folders of its disdrometer, if it has one.
    /// The report's notes and warnings start with those of the readers.
    pub fn above_sites(
        &self,
        scans: &[PathBuf],
        open: &dyn Fn(usize) -> splitrain_io::Result<Input>,
        sites: &[(GroundSite, Vec<PathBuf>)],
        options: &site::Options,
        reading: &disdrometer::Options,
        progress: Progress,
    ) -> Result<SiteReport> {
        self.above_sites_of(
            scans,
            &|index| open(index).map(|input| SiteInput::Scan(Box::new(input))),
            sites,
            options,
            reading,
            progress,
        )
    }

    /// As [`Job::above_sites`], for scans and products alike. One that cannot be opened is left out with a
    /// warning, if others can, and so is one of another instrument than the first.
    pub fn above_sites_of(
        &self,
        scans: &[PathBuf],
        open: &dyn Fn(usize) -> splitrain_io::Result<SiteInput>,
        sites: &[(GroundSite, Vec<PathBuf>)],
        options: &site::Options,
        reading: &disdrometer::Options,
        progress: Progress,
    ) -> Result<SiteReport> {
        let (mut notes, mut warnings, mut equipped) = (Vec::new(), Vec::new(), Vec::<GroundSite>::new());
        for (site, files) in sites {
            let mut site = site.clone();
            if let Some((_, earlier)) =
                sites.iter().zip(&equipped).find(|((_, known), _)| known == files && !files.is_empty())
            {
                site.disdrometer.clone_from(&earlier.disdrometer);
            } else if !files.is_empty() {
                let analysis = read(files, reading)?.analyse(reading)?;
                notes.extend(analysis.notes().iter().map(|note| format!("{}: {note}", analysis.name())));
                warnings.extend(
                    analysis.warnings().iter().map(|warning| format!("{}: {warning}", analysis.name())),
                );
                site.disdrometer = Some(Arc::new(analysis));
            }
            equipped.push(site);
        }

        let names: Vec<String> = scans.iter().map(|scan| scan.display().to_string()).collect();
        let mut is_new = vec![true; scans.len()];
        let (mut refused, mut is_simulated) = (0, false);
        let mut first_instrument = String::new();
        let mut open = |index: usize| {
            let is_new = std::mem::take(&mut is_new[index]);
            let opened = open(index);
            let instrument = match &opened {
                Ok(SiteInput::Product(product)) => product.instrument.as_str(),
                Ok(SiteInput::Scan(input)) => input.instrument.as_deref().unwrap_or_default(),
                Err(_) => "",
            };
            if first_instrument.is_empty() {
                first_instrument = instrument.to_owned();
            } else if let Some(difference) = other_instrument(instrument, &first_instrument) {
                warnings.push(format!("left out {}: it has {difference}; give it apart", names[index]));
                return Ok(None);
            }
            match opened {
                Ok(SiteInput::Product(product)) => Ok(Some(RadarData::Product(product))),
                Ok(SiteInput::Scan(input)) => {
                    let named = input.warnings.iter().map(|warning| format!("{}: {warning}", names[index]));
                    warnings.extend(named.filter(|_| is_new));
                    is_simulated |= input.simulated;
                    Ok(Some(RadarData::Scan(Box::new(input.scan))))
                }
                Err(error) if is_new && refused + 1 < scans.len() && scans[index].exists() => {
                    refused += 1;
                    warnings.push(format!("left out {error}"));
                    Ok(None)
                }
                Err(error) => Err(error.into()),
            }
        };
        let mut report =
            site::series_of(&names, &mut open, &equipped, options, &self.options, &self.prior, progress)?;
        report.simulated |= is_simulated;
        report.notes.splice(..0, notes);
        report.warnings.splice(..0, warnings);
        Ok(report)
    }
}
