//! One instrument's records in order of time.

use std::collections::BTreeMap;

use super::options::Options;
use super::record::{Batch, Place, Record};
use super::sensor::Sensor;
use super::words::counted;
use super::{check, marker, order};
use crate::statistics::median;
use crate::table::iso_time;
use crate::{Error, Result};

/// One instrument's records in order of time, each with its interval, and with speed running fastest.
#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    pub(super) name: String,
    pub(super) sensor: Sensor,
    pub(super) place: Place,
    pub(super) records: Vec<Record>,
    /// What was read and decided.
    pub notes: Vec<String>,
    /// What was skipped or looks wrong.
    pub warnings: Vec<String>,
}

impl Series {
    /// Joins the files of one instrument, keeping the records that end within `window` (seconds since 1970).
    pub fn assemble(
        name: &str,
        mut batches: Vec<Batch>,
        options: &Options,
        window: (f64, f64),
    ) -> Result<Self> {
        options.check()?;
        batches.retain(|batch| !batch.records.is_empty());
        let sensor = one_instrument(name, &batches)?;
        let mut place = batches
            .iter()
            .map(|batch| batch.place)
            .find(|place| *place != Place::default())
            .unwrap_or_default();
        place.altitude = options.sensor_altitude.or(place.altitude);
        let mut series = Self {
            name: name.into(),
            sensor,
            place,
            records: Vec::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
        };
        series.fill_intervals(&mut batches, options)?;
        series.warnings.extend(marker::remove(&mut batches));
        series.put_in_order(&mut batches, options);
        series.merge(batches, options.clock_offset.unwrap_or(0.0))?;

        let whole = series.span();
        series.records.retain(|record| (window.0..=window.1).contains(&record.time));
        if series.records.is_empty() {
            return Err(Error::Data(format!(
                "{name}: no record lies between --from and --to; the records run {whole}"
            )));
        }
        series.notes.insert(
            0,
            format!(
                "{} {}",
                counted(series.records.len(), &format!("{} record", sensor.name())),
                series.span()
            ),
        );
        check::against_sensor(sensor, &series.records, options, &mut series.notes, &mut series.warnings);
        Ok(series)
    }

    fn span(&self) -> String {
        let time = |record: Option<&Record>| record.map(|record| iso_time(record.time)).unwrap_or_default();
        format!("from {} to {}", time(self.records.first()), time(self.records.last()))
    }

    fn fill_intervals(&mut self, batches: &mut [Batch], options: &Options) -> Result<()> {
        let overall = usual_step(batches);
        let mut inferred = BTreeMap::new();
        for batch in batches {
            let stated = median(batch.records.iter().filter_map(|record| record.interval));
            let own = usual_step(std::slice::from_ref(batch)).filter(|_| batch.records.len() > 5);
            for record in &mut batch.records {
                record.interval = options.sample_interval.or(record.interval).or(stated);
                if record.interval.is_none() {
                    let step = own.or(overall).ok_or_else(|| {
                        Error::Data(format!(
                            "{}: the sampling interval is not stated, and the times do not show it; give --sample-interval",
                            batch.name
                        ))
                    })?;
                    record.interval = Some(step);
                    *inferred.entry(step as u64).or_insert(0) += 1;
                }
            }
        }
        self.notes.extend(inferred.into_iter().map(|(step, records)| {
            format!(
                "no interval is stated for {}: took the step between records, {step} s",
                counted(records, "record")
            )
        }));
        Ok(())
    }

    /// Decides each file's order, and turns its matrices to the standard order.
    fn put_in_order(&mut self, batches: &mut [Batch], options: &Options) {
        let found: Vec<_> = batches.iter().map(order::decide).collect();
        let mut by_format = BTreeMap::new();
        for (batch, &(order, _)) in
            batches.iter().zip(&found).filter_map(|(batch, found)| Some((batch, found.as_ref()?)))
        {
            let agreed = by_format.entry(batch.format).or_insert(Some(order));
            *agreed = agreed.filter(|&agreed| agreed == order);
        }
        let mut decisions = BTreeMap::new();
        for (batch, found) in batches.iter_mut().zip(found) {
            let (order, reason) = match (options.matrix_order, found, by_format.get(batch.format)) {
                (Some(order), ..) => (order, "--matrix-order says so"),
                (_, Some(found), _) => found,
                (_, _, Some(&Some(order))) => (order, "the other files of its kind have it"),
                _ => (batch.usual_order, "that is usual for such files; the counts do not tell"),
            };
            if let Some((_, evidence)) = found.filter(|found| found.0 != order) {
                self.warnings.push(format!(
                    "{}: the counts contradict --matrix-order; in the other order {evidence}",
                    batch.name
                ));
            }
            let is_mislabelled = batch.labelled_order.is_some_and(|labelled| labelled != order);
            *decisions.entry((order, is_mislabelled, batch.format, reason)).or_insert(0) += 1;
            let speeds = self.sensor.speeds().centres.len();
            for record in &mut batch.records {
                let cells = order.cells(self.sensor, &record.counts);
                record.counts = cells
                    .map(|(size, speed, count)| ((size * speeds + speed) as u16, count as u16))
                    .collect();
                record.counts.sort_unstable();
            }
        }
        self.notes.extend(decisions.into_iter().map(|((order, is_mislabelled, format, reason), files)| {
            let swapped = if is_mislabelled { ", swapped against the file's own labels" } else { "" };
            format!(
                "matrix order in {} ({format}): {}{swapped}, because {reason}",
                counted(files, "file"),
                order.describe()
            )
        }));
    }

    /// Sorts the records by time, and keeps one for each time.
    fn merge(&mut self, batches: Vec<Batch>, clock_offset: f64) -> Result<()> {
        let (mut names, mut all) = (Vec::new(), Vec::new());
        for (file, batch) in batches.into_iter().enumerate() {
            all.extend(
                batch
                    .records
                    .into_iter()
                    .map(|record| (file, Record { time: record.time + clock_offset, ..record })),
            );
            names.push(batch.name);
        }
        all.sort_by(|a, b| a.1.time.total_cmp(&b.1.time));
        let (mut clashes, mut overlaps) = (Vec::new(), Vec::new());
        let mut repeats = 0;
        let mut last_file = 0;
        for (file, record) in all {
            if let Some(last) = self.records.last() {
                if record.time == last.time {
                    if record.counts == last.counts {
                        repeats += 1;
                    } else {
                        clashes.push((last_file, file, record.time));
                    }
                    continue;
                }
                if record.time - last.time <= 0.5 * record.interval.unwrap_or(0.0) {
                    overlaps.push((last_file, file, record.time));
                }
            }
            self.records.push(record);
            last_file = file;
        }
        let mut between_files = BTreeMap::new();
        for &(a, b, time) in clashes.iter().chain(&overlaps).filter(|(a, b, _)| a != b) {
            let seen = between_files.entry((a, b)).or_insert(0);
            *seen += 1;
            if *seen == 3 {
                return Err(Error::Data(format!(
                    "{} and {} hold different records for the same times, such as {}; give one instrument's files at a time",
                    names[a],
                    names[b],
                    iso_time(time)
                )));
            }
        }
        if repeats > 0 {
            self.notes.push(format!("left out {} that came twice", counted(repeats, "record")));
        }
        for (cases, what) in [
            (clashes, "skipped for having the time of another but other counts"),
            (overlaps, "less than half an interval after the one before"),
        ] {
            if let Some(&(_, file, time)) = cases.first() {
                let (records, time) = (counted(cases.len(), "record"), iso_time(time));
                self.warnings.push(format!(
                    "{records} {what}, first at {time} in {}; check the clock and the interval",
                    names[file]
                ));
            }
        }
        Ok(())
    }
}

/// The sensor of all the batches, which must also agree on where it stands.
fn one_instrument(name: &str, batches: &[Batch]) -> Result<Sensor> {
    let first = batches
        .first()
        .ok_or_else(|| Error::Data(format!("{name}: there are no records; give other files")))?;
    if let Some(other) = batches.iter().find(|batch| batch.sensor != first.sensor) {
        return Err(Error::Data(format!(
            "{} is from a {} and {} from a {}; choose one with --sensor",
            first.name,
            first.sensor.name(),
            other.name,
            other.sensor.name()
        )));
    }
    let mut placed = batches.iter().filter_map(|batch| Some((&batch.name, batch.place.position?)));
    if let Some((here, a)) = placed.next()
        && let Some((there, _)) = placed.find(|(_, b)| (a.0 - b.0).hypot(a.1 - b.1) > 0.01)
    {
        return Err(Error::Data(format!(
            "{here} and {there} are from different places; give one instrument's files at a time"
        )));
    }
    let cells = first.sensor.cells();
    match batches.iter().find(|batch| {
        batch.records.iter().flat_map(|record| &record.counts).any(|cell| usize::from(cell.0) >= cells)
    }) {
        Some(batch) => {
            Err(Error::Data(format!("{}: a count lies outside the matrix of {cells} cells", batch.name)))
        }
        None => Ok(first.sensor),
    }
}

/// The step between records in s, freed of gaps and of a logger's jitter of a second.
fn usual_step(batches: &[Batch]) -> Option<f64> {
    let read = batches.iter().flat_map(|batch| &batch.records).map(|record| record.time);
    let mut times: Vec<f64> =
        read.chain(batches.iter().flat_map(|batch| batch.skipped_times.iter().copied())).collect();
    times.sort_by(f64::total_cmp);
    let mut steps: Vec<f64> =
        times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step >= 1.0).collect();
    steps.sort_by(f64::total_cmp);
    // Where dry records are not logged, most steps can be gaps; the shortest that is common is the interval.
    let shortest = *steps.get(steps.len().checked_sub(1)? / 5)?;
    steps.retain(|&step| step < 1.5 * shortest + 0.5);
    // Of two steps the longer may hold a late stamp.
    steps.truncate(steps.len() - usize::from(steps.len().is_multiple_of(2)));
    let step = median(steps)?;
    let round = (step / 10.0).round() * 10.0;
    // No sensor counts for more than an hour.
    Some(if round > 0.0 && (step - round).abs() <= 1.0 { round } else { step.round() })
        .filter(|&step| step <= 3600.0)
}
