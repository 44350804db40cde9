//! From one instrument's files to its records.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use splitrain_core::disdrometer::{Options, Recording};

use super::layout::Layout;
use super::reading::Reading;
use super::stamp::{self, Stamp};
use super::{files, lines, netcdf};
use crate::Result;
use crate::dataset::Dataset;
use crate::text::Text;

/// Warnings of one kind that are given singly, before the rest are only counted.
const MOST_LISTED: usize = 20;

/// Reads one instrument's files and folders.
///
/// Broken records are skipped with a warning, as is a file that cannot be read while others can.
pub fn read(paths: &[PathBuf], options: &Options) -> splitrain_core::Result<Recording> {
    let reader = Reader::new(options)?;
    let files = files::files_under(paths)?;
    let (mut readings, mut refusals) = (Vec::new(), Vec::new());
    for file in &files {
        match Content::of(file).and_then(|content| reader.read(file, &content)) {
            Ok(reading) => readings.push(reading),
            Err(error) if files.len() == 1 => return Err(error.into()),
            Err(error) => refusals.push(error.to_string()),
        }
    }
    if readings.is_empty() {
        let listed = abridged(refusals, "files").join("\n  ");
        return Err(splitrain_core::Error::Data(format!(
            "none of the {} files can be read:\n  {listed}",
            files.len()
        )));
    }
    refusals.extend(leave_out_other_units(&mut readings));
    let name = match paths {
        [only] => files::site_name(only),
        _ => format!("{} and {} more", files::site_name(&paths[0]), paths.len() - 1),
    };
    let mut recording = reader.gather(&name, readings)?;
    recording.warnings.splice(0..0, skipped(refusals));
    Ok(recording)
}

/// Keeps, of each kind of sensor, the unit with the most records. Returns why the other files are left out.
fn leave_out_other_units(readings: &mut Vec<Reading>) -> Vec<String> {
    let unit = |reading: &Reading| Some((reading.batch.sensor, reading.remarks.serial_number?));
    let mut records = BTreeMap::<_, usize>::new();
    for reading in readings.iter() {
        *records.entry(unit(reading)).or_default() += reading.batch.records.len();
    }
    let mut refusals = Vec::new();
    readings.retain(|reading| {
        let Some((sensor, own)) = unit(reading) else { return true };
        let alike =
            records.iter().filter_map(|(unit, count)| Some((count, unit.filter(|unit| unit.0 == sensor)?.1)));
        let other = alike.max().map(|(_, wanted)| wanted).filter(|&wanted| wanted != own);
        let name = &reading.batch.name;
        refusals
            .extend(other.map(|wanted| {
                format!("{name}: it has the serial number {own}, not {wanted}; give it apart")
            }));
        other.is_none()
    });
    refusals
}

pub(super) enum Content {
    Netcdf(Dataset),
    Text(Text),
}

impl Content {
    pub(super) fn of(path: &Path) -> Result<Self> {
        // A pipe can be read only once, and so only as text.
        if path.is_file() && Dataset::is_netcdf(path)? {
            Dataset::open(path).map(Self::Netcdf)
        } else {
            Text::read(path).map(Self::Text)
        }
    }
}

/// Options whose texts have been understood.
pub(super) struct Reader<'a> {
    options: &'a Options,
    layout: Option<Layout>,
    /// Seconds since 1970.
    window: (f64, f64),
}

impl<'a> Reader<'a> {
    pub(super) fn new(options: &'a Options) -> splitrain_core::Result<Self> {
        use splitrain_core::Error::Settings;
        options.check()?;
        let layout = options.fields.as_deref().map(Layout::of_list).transpose();
        let time = |flag: &str, text: &Option<String>, unset: f64| match text {
            Some(text) => Stamp::parse(text)
                .or_else(|| Stamp::join(text, if flag == "to" { "24:00" } else { "00:00" }))
                .and_then(Stamp::certain)
                .ok_or_else(|| Settings(format!("--{flag}: {}", stamp::not_a_time(text)))),
            None => Ok(unset),
        };
        let window = (time("from", &options.from, f64::MIN)?, time("to", &options.to, f64::MAX)?);
        if window.0 > window.1 {
            return Err(Settings("--from is later than --to; swap them".into()));
        }
        Ok(Self { options, layout: layout.map_err(|fault| Settings(format!("--fields: {fault}")))?, window })
    }

    pub(super) fn read(&self, path: &Path, content: &Content) -> Result<Reading> {
        match content {
            Content::Netcdf(dataset) => netcdf::read(dataset, self.options),
            Content::Text(text) => lines::read(path, text, self.layout.as_ref(), self.options),
        }
    }

    /// The files of one instrument together, with each remark made once.
    pub(super) fn gather(&self, name: &str, mut readings: Vec<Reading>) -> splitrain_core::Result<Recording> {
        if let Some(sensor) = self.options.sensor {
            readings.retain(|reading| reading.batch.sensor == sensor);
            if readings.is_empty() {
                let message =
                    format!("{name}: no file is from a {}; change --sensor or leave it out", sensor.name());
                return Err(splitrain_core::Error::Data(message));
            }
        }
        let notes: BTreeSet<String> =
            readings.iter().flat_map(|reading| reading.remarks.notes.clone()).collect();
        let doubts = doubts(&readings);
        let broken = readings.iter().flat_map(|reading| {
            reading.broken.iter().map(|fault| format!("{}: {fault}", reading.batch.name))
        });
        let broken: Vec<String> = broken.collect();
        let batches = readings.into_iter().map(|reading| reading.batch).collect();
        let mut recording = Recording::new(name, batches, self.window);
        recording.notes.extend(notes);
        if !broken.is_empty() {
            let total = format!(
                "skipped {} broken record{}:",
                broken.len(),
                if broken.len() == 1 { "" } else { "s" }
            );
            recording.warnings.push(format!("{total}\n  {}", abridged(broken, "records").join("\n  ")));
        }
        recording.warnings.extend(doubts);
        Ok(recording)
    }
}

/// For each kind of doubt, those of the first file that has it, and how many more do.
fn doubts(readings: &[Reading]) -> Vec<String> {
    let mut by_kind = BTreeMap::<_, Vec<(&str, &str)>>::new();
    for reading in readings {
        for (kind, text) in &reading.remarks.doubts {
            by_kind.entry(kind).or_default().push((&reading.batch.name, text));
        }
    }
    let mut warnings = Vec::new();
    for doubts in by_kind.into_values() {
        let files: Vec<_> = doubts.chunk_by(|a, b| a.0 == b.0).collect();
        let others = if files.len() > 1 { format!(" and {} more", files.len() - 1) } else { String::new() };
        warnings.extend(files[0].iter().map(|(file, text)| format!("{file}{others}: {text}")));
    }
    warnings
}

/// The warnings about files that were refused.
pub(super) fn skipped(refusals: Vec<String>) -> impl Iterator<Item = String> {
    abridged(refusals, "files").into_iter().map(|refusal| format!("skipped {refusal}"))
}

pub(super) fn abridged(mut faults: Vec<String>, what: &str) -> Vec<String> {
    if faults.len() > MOST_LISTED + 1 {
        let more = faults.split_off(MOST_LISTED).len();
        faults.push(format!("{more} more {what}"));
    }
    faults
}
