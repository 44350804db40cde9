//! The job from radar and disdrometer files to the series above sites.

use std::path::PathBuf;
use std::sync::Arc;

use splitrain_core::site::{self, Report, Scans, Site};
use splitrain_core::{Progress, Result, disdrometer};
use splitrain_io::Input;
use splitrain_io::disdrometer::analyse;

use super::Job;

impl Job {
    /// The series above each of `sites` in `scans`, which `open` opens by their index. A site comes with the
    /// files and folders of its disdrometer, if it has one.
    /// The report's notes and warnings start with those of the readers.
    pub fn above_sites(
        &self,
        scans: &[PathBuf],
        open: &dyn Fn(usize) -> splitrain_io::Result<Input>,
        sites: &[(Site, Vec<PathBuf>)],
        options: &site::Options,
        reading: &disdrometer::Options,
        progress: Progress,
    ) -> Result<Report> {
        let (mut notes, mut warnings, mut equipped) = (Vec::new(), Vec::new(), Vec::<Site>::new());
        for (site, files) in sites {
            let mut site = site.clone();
            if let Some((_, earlier)) =
                sites.iter().zip(&equipped).find(|((_, known), _)| known == files && !files.is_empty())
            {
                site.disdrometer.clone_from(&earlier.disdrometer);
            } else if !files.is_empty() {
                let analysis = analyse(files, reading)?;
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
        let mut open = |index: usize| {
            let input = open(index)?;
            if std::mem::take(&mut is_new[index]) {
                warnings.extend(input.warnings.iter().map(|warning| format!("{}: {warning}", names[index])));
            }
            Ok(input.scan)
        };
        let scans = Scans { names: &names, open: &mut open };
        let mut report = site::series(scans, &equipped, options, &self.options, &self.prior, progress)?;
        report.notes.splice(..0, notes);
        report.warnings.splice(..0, warnings);
        Ok(report)
    }
}
