//! A logger's marker in the last cell of the matrix, which is that of the largest and fastest particles.

use std::f64::consts::PI;

use super::record::{Batch, Record};
use super::sensor::Sensor;
use super::words::counted;
use crate::table::iso_time;

/// Fewer counts than this can be hailstones or giant drops, unless the sensor's own rain rate belies them.
const LEAST_MARKER: u16 = 5;
/// A cell that alone gives this many times the sensor's own rain rate was not counted by the sensor.
const MOST_RAIN_RATIO: f64 = 10.0;

/// Empties the last cell of the records in which it holds a marker. Returns a warning if there were any.
pub(super) fn remove(batches: &mut [Batch]) -> Option<String> {
    let mut first = None;
    let mut records = 0;
    for batch in batches {
        for record in &mut batch.records {
            if let Some(at) = marker_in(record, batch.sensor) {
                let (_, value) = record.counts.remove(at);
                first
                    .get_or_insert_with(|| format!("{value} at {} in {}", iso_time(record.time), batch.name));
                records += 1;
            }
        }
    }
    Some(format!(
        "in {} the last cell of the matrix holds a logger's marker and not particles, first {}; it was not counted",
        counted(records, "record"),
        first?
    ))
}

/// The marker's place among the record's counts. The last cell is the same in both orders of the matrix.
fn marker_in(record: &Record, sensor: Sensor) -> Option<usize> {
    let at = record.counts.iter().position(|&(cell, _)| usize::from(cell) + 1 == sensor.cells())?;
    let count = record.counts[at].1;
    let diameter = *sensor.diameters().centres.last()?;
    let depth = f64::from(count) * PI / 6.0 * diameter.powi(3) / sensor.area(diameter, None);
    let is_belied = (record.rain_rate.zip(record.interval))
        .is_some_and(|(reported, interval)| depth * 3600.0 / interval > MOST_RAIN_RATIO * reported);
    // Real particles that large come with more in the cells just before.
    let near_end = sensor.cells() - 4 * sensor.diameters().centres.len()..sensor.cells() - 1;
    let neighbours = record.counts.iter().filter(|&&(cell, _)| near_end.contains(&usize::from(cell)));
    let stands_alone = neighbours.map(|&(_, count)| u32::from(count)).sum::<u32>() < u32::from(count);
    (is_belied || (count >= LEAST_MARKER && stands_alone)).then_some(at)
}
