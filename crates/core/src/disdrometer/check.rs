//! The counts against what the sensor itself reported.

use std::f64::consts::PI;

use super::matrix::MatrixOrder;
use super::options::Options;
use super::record::Record;
use super::screen::Phase;
use super::sensor::Sensor;
use super::words::counted;
use crate::statistics::median;
use crate::table::iso_time;

/// Lighter rain than this, in mm/h, is reported too coarsely to check anything by.
const LIGHTEST: f64 = 0.05;
/// The factor by which one record may differ from the sensor's rain rate: that of drizzle, whose drops are near a class's width.
const RECORD_FACTOR: f64 = 1.3;
/// The factor by which a day's median may differ. Sound days of Parsivels and of a Thies are within 4 %.
const DAY_FACTOR: f64 = 1.15;
/// Fewer records than this are judged like single ones.
const FEW_RECORDS: usize = 5;
/// A record whose counts give this many times the sensor's rain rate, and this many mm/h more, is likely corrupt.
const OUTLIER_FACTOR: f64 = 4.0;
const OUTLIER_EXCESS: f64 = 5.0;

/// The rain rate from the counts over the sensor's own, for a record of rain that has both.
pub(super) fn rain_ratio(
    sensor: Sensor,
    order: MatrixOrder,
    record: &Record,
    beam: Option<f64>,
) -> Option<f64> {
    let reported = record
        .rain_rate
        .filter(|&rate| rate >= LIGHTEST && Phase::of(record.weather_code) != Phase::Frozen)?;
    let depth: f64 = order
        .cells(sensor, &record.counts)
        .map(|(size, _, count)| (sensor.diameters().centres[size], count))
        // The sensor does not take larger particles for rain either.
        .filter(|&(diameter, _)| diameter < 8.0)
        .map(|(diameter, count)| count * PI / 6.0 * diameter.powi(3) / sensor.area(diameter, beam))
        .sum();
    Some(depth * 3600.0 / record.interval? / reported)
}

/// Adds to `notes` and `warnings` how the counts of `all` records compare with the sensor's rain rate, day by day.
pub(super) fn against_sensor(
    sensor: Sensor,
    all: &[Record],
    options: &Options,
    notes: &mut Vec<String>,
    warnings: &mut Vec<String>,
) {
    let ratio = |record: &Record| rain_ratio(sensor, MatrixOrder::STANDARD, record, options.beam_area());
    let day = |record: &Record| (record.time / 86_400.0).floor();
    let is_outlier = |record: &Record| {
        let (Some(ratio), Some(reported)) = (ratio(record), record.rain_rate) else { return false };
        ratio > OUTLIER_FACTOR && (ratio - 1.0) * reported > OUTLIER_EXCESS
    };
    let (mut agreeing, mut complaints) = (Vec::new(), Vec::new());
    let mut outliers: Vec<&Record> = Vec::new();
    for records in all.chunk_by(|a, b| day(a) == day(b)) {
        let ratios: Vec<f64> = records.iter().filter_map(ratio).collect();
        let Some(typical) = median(ratios.clone()) else { continue };
        let is_off = |ratio: f64, factor: f64| !(1.0 / factor..=factor).contains(&ratio);
        let far: Vec<f64> = ratios.iter().copied().filter(|&ratio| is_off(ratio, RECORD_FACTOR)).collect();
        let (typical, affected) =
            if is_off(typical, if ratios.len() < FEW_RECORDS { RECORD_FACTOR } else { DAY_FACTOR }) {
                (typical, ratios.len())
            } else if far.len() >= FEW_RECORDS && 4 * far.len() > ratios.len() {
                (median(far.clone()).unwrap_or(typical), far.len())
            } else {
                agreeing.extend(ratios);
                outliers.extend(records.iter().filter(|record| is_outlier(record)));
                continue;
            };
        let interval = median(records.iter().filter_map(|record| record.interval)).unwrap_or(60.0);
        let remedy = if (5.0..=600.0).contains(&(interval * typical)) {
            format!(
                "as if the sensor had counted for {:.0} s and not {interval} s; if it did, give --sample-interval",
                interval * typical
            )
        } else {
            "so check --sample-interval, --matrix-order and the columns".into()
        };
        complaints.push(format!(
            "on {} the counts disagree with the sensor's own rain rate: they give {typical:.2} of it (median of {}), {remedy}",
            iso_time(records[0].time).split('T').next().unwrap_or_default(),
            counted(affected, "record"),
        ));
    }
    let checked = agreeing.len();
    if let Some(typical) = median(agreeing) {
        let records = counted(checked, "record");
        notes.push(format!(
            "the counts give {typical:.2} of the sensor's own rain rate (median of {records})"
        ));
    } else if all.iter().all(|record| record.rain_rate.is_none()) {
        notes.push("no rain rate of the sensor's own was read, so the counts are unchecked".into());
    }
    if complaints.len() > 10 {
        let more = complaints.split_off(9).len();
        complaints.push(format!("the counts disagree with the sensor's own rain rate on {more} more days"));
    }
    warnings.extend(complaints);
    if let Some(first) = outliers.first() {
        warnings.push(format!(
            "the counts give over {OUTLIER_FACTOR} times the sensor's own rain rate in {}, first at {}; they were kept, \
             but may be corrupt",
            counted(outliers.len(), "record"),
            iso_time(first.time)
        ));
    }

    let mut faulty = all.iter().filter(|record| record.is_faulty);
    if let Some(first) = faulty.next() {
        warnings.push(format!(
            "the sensor reports a blocked or failed laser in {}, first at {}; rain may have gone uncounted",
            counted(1 + faulty.count(), "record"),
            iso_time(first.time)
        ));
    }
}
