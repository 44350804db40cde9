//! N(D) tables and disdrometer files, sorted by site.

use std::path::{Path, PathBuf};

use splitrain_core::disdrometer::{DropSources, Options};

use super::reader::{Content, Reader, abridged};
use super::reading::Reading;
use super::{files, spectra};

/// Reads N(D) tables and disdrometer files, or folders of them.
///
/// Each table is a site. Disdrometer files are one site if they share a sensor, a position and the folder
/// that was named, or else their own.
pub fn read_sites(paths: &[PathBuf], options: &Options) -> splitrain_core::Result<DropSources> {
    let reader = Reader::new(options)?;
    let (mut sources, mut refusals) = (DropSources::default(), Vec::new());
    let mut groups: Vec<(&Path, Vec<Reading>)> = Vec::new();
    let all = files::files_under(paths)?;
    for file in &all {
        let outcome = Content::of(file).and_then(|content| match content {
            Content::Text(text) if spectra::is_table(&text) => {
                sources.tables.push(spectra::parse(file, &text, options.date_order)?);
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
        sources.recordings.push(reader.gather(&name, readings)?);
    }
    sources.refusals = abridged(refusals, "files");
    Ok(sources)
}
