//! One-minute N(D) of rain, site by site, from whatever files a user has.

use std::path::{Path, PathBuf};

use splitrain_core::disdrometer::{Analysis, Options};
use splitrain_core::physics::DropSpectra;

use super::{Content, Reader, Reading, abridged, files, skipped, spectra};

/// What a prior is fitted to.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct RainSites {
    pub sites: Vec<DropSpectra>,
    /// What was read, decided and screened out.
    pub notes: Vec<String>,
    /// What was skipped or looks wrong.
    pub warnings: Vec<String>,
}

/// Reads N(D) tables and disdrometer files, or folders of them.
///
/// Each table is a site, and loses only its empty rows. Disdrometer files are one site if they share
/// a sensor, a position and the folder that was named, or else their own. Their records are screened
/// and summed to one minute, and those of [`Analysis::rain_spectra`] are kept.
pub fn read_rain(paths: &[PathBuf], options: &Options) -> splitrain_core::Result<RainSites> {
    if options.interval.is_some_and(|interval| interval != 60.0) {
        return Err(splitrain_core::Error::Settings(
            "a prior is fitted to records of one minute; leave out --interval".into(),
        ));
    }
    let mut options = options.clone();
    options.interval = Some(60.0);
    let reader = Reader::new(&options)?;
    let (mut rain, mut refusals) = (RainSites::default(), Vec::new());
    let mut groups: Vec<(&Path, Vec<Reading>)> = Vec::new();
    let all = files::files_under(paths)?;
    for file in &all {
        let outcome = Content::of(file).and_then(|content| match content {
            Content::Text(text) if spectra::is_table(&text) => {
                rain.sites.push(without_empty_rows(spectra::parse(file, &text, options.date_order)?));
                Ok(None)
            }
            _ => reader.read(file, &content).map(Some),
        });
        match outcome {
            Ok(Some(reading)) if options.sensor.is_none_or(|sensor| sensor == reading.batch.sensor) => {
                let named = paths.iter().find(|path| file.starts_with(path) && *path != file);
                let folder = named.map(PathBuf::as_path).or(file.parent()).unwrap_or(file);
                let instrument = |reading: &Reading| (reading.batch.sensor, reading.batch.place.position);
                match groups
                    .iter_mut()
                    .find(|(known, group)| *known == folder && instrument(&group[0]) == instrument(&reading))
                {
                    Some((_, group)) => group.push(reading),
                    None => groups.push((folder, vec![reading])),
                }
            }
            Ok(_) => {}
            Err(error) if all.len() == 1 => return Err(error.into()),
            Err(error) => refusals.push(error.to_string()),
        }
    }
    for (folder, readings) in groups {
        let name = match &readings[..] {
            [only] => files::site_name(Path::new(&only.batch.name)),
            _ => format!("{} ({})", files::site_name(&folder.join(".")), readings[0].batch.sensor.name()),
        };
        let analysis = Analysis::of(&reader.assemble(&name, readings)?, &options)?;
        rain.notes.extend(analysis.notes().iter().map(|note| format!("{name}: {note}")));
        rain.warnings.extend(analysis.warnings().iter().map(|warning| format!("{name}: {warning}")));
        rain.sites.push(analysis.rain_spectra());
    }
    for site in rain.sites.extract_if(.., |site| site.rows.is_empty()) {
        refusals.push(format!("{}: it has no minute of rain with 50 drops and 0.1 mm/h", site.name));
    }
    if rain.sites.is_empty() {
        let listed: String =
            abridged(refusals, "files").iter().map(|refusal| format!("\n  {refusal}")).collect();
        return Err(splitrain_core::Error::Data(format!(
            "there is no rain to fit a prior to; give records of rainy days{listed}"
        )));
    }
    rain.warnings.splice(0..0, skipped(refusals));
    Ok(rain)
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
