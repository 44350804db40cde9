//! Which way round a count matrix is stored. Files label it wrongly, so the counts decide.

use super::check;
use super::matrix::MatrixOrder;
use super::record::Batch;
use super::screen::{Phase, is_near_rain_speed};
use super::sensor::Sensor;

/// A test decides only where one order scores this many times the other: a matrix that is nearly symmetric passes in both.
const MARGIN: f64 = 2.5;

/// How well an order passes a test, and the score that a winner needs.
type Test = fn(&Batch, MatrixOrder) -> (f64, f64);

/// The tests, surest first. The last two pass over snow, which transposed looks much like rain.
const TESTS: [(Test, &str); 4] = [
    (same_classes, "the occupied size classes are those of the sensor's own N(D)"),
    (blind_classes_empty, "the other order puts drops in the two classes that a Parsivel cannot see"),
    (same_rain_rate, "the counts give the sensor's own rain rate"),
    (on_the_curve, "the drops lie along the fall-speed curve of rain"),
];

/// The order that the counts of `batch` show, and the evidence. `None` where they do not tell.
pub(super) fn decide(batch: &Batch) -> Option<(MatrixOrder, &'static str)> {
    TESTS.iter().find_map(|&(test, evidence)| {
        let scores = MatrixOrder::BOTH.map(|order| test(batch, order));
        let wins = |side: usize| {
            let (score, needed) = scores[side];
            score > 0.0 && score >= needed && score > MARGIN * scores[1 - side].0
        };
        (0..2).find(|&side| wins(side)).map(|side| (MatrixOrder::BOTH[side], evidence))
    })
}

fn same_classes(batch: &Batch, order: MatrixOrder) -> (f64, f64) {
    let (mut same, mut tested) = (0.0, 0.0);
    for record in batch.records.iter().filter(|record| !record.counts.is_empty()) {
        if let Some(occupied) = record.occupied_classes {
            let found =
                order.cells(batch.sensor, &record.counts).fold(0, |mask, (size, ..)| mask | 1 << size);
            same += f64::from(found == occupied);
            tested += 1.0;
        }
    }
    (same, 0.5 * tested)
}

/// An order scores for each record that the other order makes impossible.
fn blind_classes_empty(batch: &Batch, order: MatrixOrder) -> (f64, f64) {
    let other = MatrixOrder::BOTH[usize::from(order == MatrixOrder::BOTH[0])];
    let is_blind = |(size, ..): (usize, usize, f64)| batch.sensor == Sensor::Parsivel && size < 2;
    let wet = || batch.records.iter().filter(|record| !record.counts.is_empty());
    let impossible = wet().filter(|record| other.cells(batch.sensor, &record.counts).any(is_blind)).count();
    // One stray count must not turn a whole file.
    (impossible as f64, (0.1 * wet().count() as f64).max(3.0))
}

fn same_rain_rate(batch: &Batch, order: MatrixOrder) -> (f64, f64) {
    let ratios: Vec<f64> = batch
        .records
        .iter()
        .filter_map(|record| check::rain_ratio(batch.sensor, order, record, None))
        .collect();
    let close = ratios.iter().filter(|ratio| (0.8..1.25).contains(*ratio)).count() as f64;
    let tested = ratios.len() as f64;
    (close, 0.6 * tested)
}

fn on_the_curve(batch: &Batch, order: MatrixOrder) -> (f64, f64) {
    let (diameters, speeds) = (&batch.sensor.diameters().centres, &batch.sensor.speeds().centres);
    let (mut near, mut all) = (0.0, 0.0_f64);
    for record in batch.records.iter().filter(|record| Phase::of(record.weather_code) != Phase::Frozen) {
        for (size, speed, count) in order.cells(batch.sensor, &record.counts) {
            near += count * f64::from(is_near_rain_speed(diameters[size], speeds[speed], 0.5));
            all += count;
        }
    }
    (near, (0.5 * all).max(10.0))
}
