//! Disdrometer netCDF: TU Delft, DISDRODB, Cloudnet, ARM and NCAS, which differ in little but their names.

use splitrain_core::disdrometer::{Batch, Classes, MatrixOrder, Options, Place, Record, Sensor};

use super::clock::{self, Clocks};
use super::reading::{Reading, Remarks};
use super::stamp::Stamp;
use super::transcript::{self, CLASSES, MISSING_COUNT, is_fault, is_occupied};
use crate::dataset::{Dataset, Number, Variable, time};
use crate::{Error, Result};

/// Each matrix's name, the kind of file, and whether its Parsivel matrices usually belie their labels.
const MATRICES: [(&str, &str, bool); 7] = [
    ("data_raw", "TU Delft or Cloudnet netCDF", true),
    ("raw_data", "TU Delft netCDF", false),
    ("raw_drop_number", "DISDRODB netCDF", false),
    ("drop_number", "DISDRODB netCDF", false),
    ("raw_spectrum", "ARM netCDF", true),
    ("precipitation_spectrum", "ARM netCDF", false),
    ("size_velocity_distribution", "NCAS netCDF", false),
];
const RAIN_RATES: &[&str] = &[
    "rain_intensity",
    "rainfall_rate_32bit",
    "all_precip_intensity",
    "precipitation_rate",
    "rainfall_rate",
    "precip_rate",
    "intensity_total",
    "precipitation_flux",
];
const CODES: &[&str] = &[
    "code_4680",
    "weather_code_synop_4680",
    "synop_WaWa",
    "synop_4680_weather_code",
    "present_weather_1m",
    "weather_code",
];
const INTERVALS: &[&str] = &["time_interval", "sample_interval", "interval", "sampling_interval"];
const STATES: &[&str] = &["state_sensor", "sensor_status"];
const CONCENTRATIONS: &[&str] = &["fieldN", "raw_drop_concentration"];
/// Times that are stored to this many seconds, or to this share of the step between records, are precise enough.
const FINE_RESOLUTION: f64 = 1.0;
const STEP_SHARE: f64 = 0.05;

pub(super) fn read(dataset: &Dataset, options: &Options) -> Result<Reading> {
    let path = dataset.path();
    let mut matrices = MATRICES
        .iter()
        .filter_map(|&(name, format, is_swapped)| Some((dataset.variable(name)?, format, is_swapped)));
    let (matrix, format, is_swapped) =
        matrices.find(|(matrix, ..)| matrix.shape().len() == 3).ok_or_else(|| {
            let names: Vec<&str> = MATRICES.iter().map(|&(name, ..)| name).collect();
            let remedy = format!(
                "the counts of a Parsivel or a Thies by time, size and speed are looked for in {}",
                names.join(", ")
            );
            Error::new(path, "the file has no count matrix", remedy)
        })?;
    if matrix.count() == 0 {
        return Err(Error::new(path, "the file holds no records", "give one that has some"));
    }
    let logged = |time: f64| Clocks {
        logger: Some(time).filter(|time| (0.0..1e10).contains(time)),
        ..Clocks::default()
    };
    let clocks: Vec<Clocks> = times(dataset)?.into_iter().map(logged).collect();
    let mut remarks = Remarks::default();
    let times = clock::decide(path, &clocks, None, options, &mut remarks)?;
    let grid = Grid::of(dataset, matrix, times.len())?;
    let counts = matrix.values_f32()?;

    let series = |names: &[&str]| -> Result<Vec<Option<f64>>> {
        let Some(variable) =
            first(dataset, names).filter(|variable| [1, times.len()].contains(&variable.count()))
        else {
            return Ok(vec![None; times.len()]);
        };
        let factor = match variable.units().unwrap_or_default().replace(['^', ' ', '.', '*'], "").as_str() {
            "ms-1" | "m/s" => 3.6e6,
            "mms-1" | "mm/s" | "kgm-2s-1" | "kg/m2/s" => 3600.0,
            "mmmin-1" | "mm/min" | "min" | "minute" | "minutes" => 60.0,
            _ => 1.0,
        };
        Ok(variable
            .values()?
            .iter()
            .cycle()
            .take(times.len())
            .map(|&value| (value >= 0.0).then_some(factor * value))
            .collect())
    };
    let (rain_rates, codes, intervals, states) =
        (series(RAIN_RATES)?, series(CODES)?, series(INTERVALS)?, series(STATES)?);
    let concentrations =
        first(dataset, CONCENTRATIONS).filter(|variable| variable.shape() == [times.len(), CLASSES]);
    let concentrations = concentrations.map(Variable::values).transpose()?;

    let (mut records, mut broken) = (Vec::new(), Vec::new());
    for (row, &time) in times.iter().enumerate() {
        let values = || {
            (0..grid.cells.len()).map(|cell| f64::from(counts[row * grid.strides.0 + cell * grid.strides.1]))
        };
        let Some(time) = time else {
            broken.push(format!("record {}: its time is missing", row + 1));
            continue;
        };
        if !values().all(|count| (0.0..MISSING_COUNT).contains(&count)) {
            broken.push(format!("record {}: its matrix has missing values", row + 1));
        } else {
            let mut record = Record::default();
            record.time = time.floor();
            record.counts = grid
                .cells
                .iter()
                .copied()
                .zip(values().map(|count| count.round() as u16))
                .filter(|cell| cell.1 > 0)
                .collect();
            record.interval = intervals[row].and_then(transcript::interval);
            record.rain_rate = rain_rates[row].and_then(transcript::rain_rate);
            record.weather_code = codes[row].and_then(transcript::weather_code);
            record.is_faulty = states[row].is_some_and(is_fault);
            record.occupied_classes = concentrations.as_ref().map(|all| {
                (0..CLASSES).map(|class| u32::from(is_occupied(all[row * CLASSES + class])) << class).sum()
            });
            records.push(record);
        }
    }
    if records.is_empty() {
        return Err(Error::new(
            path,
            format!("no record can be read; {}", broken[0]),
            "check the logger's output",
        ));
    }
    let mut batch = Batch::new(path.display().to_string(), format, grid.sensor, records);
    batch.labelled_order = grid.order;
    if !(is_swapped && grid.sensor == Sensor::Parsivel) {
        batch.usual_order = grid.order.unwrap_or(batch.usual_order);
    }
    batch.place = place(dataset);
    let serial_number =
        dataset.attributes().text("sensor_serial_number").and_then(|text| text.trim().parse().ok());
    Ok(Reading { batch, broken, remarks: Remarks { serial_number, ..remarks } })
}

/// How the values of a matrix variable fall into a sensor's cells.
struct Grid {
    sensor: Sensor,
    /// What its shape or the names of its axes say.
    order: Option<MatrixOrder>,
    /// The place in the sensor's whole matrix of each stored cell.
    cells: Vec<u16>,
    /// From one record to the next, and from one cell to the next.
    strides: (usize, usize),
}

impl Grid {
    fn of(dataset: &Dataset, matrix: &Variable, records: usize) -> Result<Self> {
        let shape = matrix.shape();
        let axis =
            |at: usize| matrix.dimensions().get(at).map(|name| name.to_lowercase()).unwrap_or_default();
        let is_time_last = shape[2] == records && (shape[0] != records || axis(2).contains("time"));
        if !is_time_last && shape[0] != records {
            return Err(matrix.error(
                format!("has the shape {shape:?}, for {records} times"),
                "store one matrix per time",
            ));
        }
        let (slow, fast) = if is_time_last { (0, 1) } else { (1, 2) };
        let stored = shape[slow] * shape[fast];
        let strides = if is_time_last { (1, records) } else { (stored, 1) };
        let is_size = |at| ["diam", "size"].iter().any(|word| axis(at).contains(word));
        let order = match (shape[slow], shape[fast]) {
            (22, 20) => Some(MatrixOrder::SpeedFastest),
            (20, 22) => Some(MatrixOrder::DiameterFastest),
            _ if is_size(slow) => Some(MatrixOrder::SpeedFastest),
            _ => is_size(fast).then_some(MatrixOrder::DiameterFastest),
        };
        if let (32, 32) | (22, 20) | (20, 22) = (shape[slow], shape[fast])
            && let Some(sensor) = Sensor::with_cells(stored)
        {
            return Ok(Self { sensor, order, cells: (0..stored as u16).collect(), strides });
        }

        // Processed files keep only some classes, which their coordinates identify.
        let classes_along = |at: usize, sensor: Sensor| {
            let classes = if is_size(at) { sensor.diameters() } else { sensor.speeds() };
            let centres = dataset.variable(matrix.dimensions().get(at)?)?.values().ok()?;
            let found: Vec<usize> =
                centres.iter().map(|&centre| class_of(classes, centre)).collect::<Option<_>>()?;
            (found.len() == shape[at] && found.is_sorted_by(|a, b| a < b))
                .then_some((found, classes.centres.len()))
        };
        let part_of = |sensor| {
            let ((outer, _), (inner, length)) = (classes_along(slow, sensor)?, classes_along(fast, sensor)?);
            let cells = outer
                .iter()
                .flat_map(|row| inner.iter().map(move |column| (row * length + column) as u16))
                .collect();
            (is_size(slow) != is_size(fast)).then_some(Self { sensor, order, cells, strides })
        };
        part_of(Sensor::Parsivel).or_else(|| part_of(Sensor::Thies)).ok_or_else(|| {
            let cause = format!(
                "has {} by {} classes, which are not those of a Parsivel or a Thies",
                shape[slow], shape[fast]
            );
            matrix.error(cause, "only those two sensors can be read")
        })
    }
}

/// The class with this centre. Files close the last one where they like.
fn class_of(classes: &Classes, centre: f64) -> Option<usize> {
    let last = classes.centres.len() - 1;
    let is_centre = |class: &usize| (classes.centres[*class] - centre).abs() < 0.02 * classes.widths[*class];
    (0..last).find(is_centre).or((centre > classes.edges[last]).then_some(last))
}

fn first<'a>(dataset: &'a Dataset, names: &[&str]) -> Option<&'a Variable> {
    names.iter().filter_map(|name| dataset.variable(name)).find(|variable| variable.is_numeric())
}

/// Seconds since 1970, NaN where missing. Times in text refine the numbers, and stand in for those
/// that have no units or too few digits to tell the records apart.
fn times(dataset: &Dataset) -> Result<Vec<f64>> {
    let mut texts = ["time_as_string", "datetime", "time"].iter().filter_map(|name| dataset.variable(name));
    let texts = texts.find(|variable| variable.is_text()).and_then(|variable| variable.strings().ok());
    let parse = |text: &String| Stamp::parse(text).and_then(Stamp::certain).unwrap_or(f64::NAN);
    let written: Vec<f64> = texts.iter().flatten().map(parse).collect();
    let main = first(dataset, &["time", "time_offset"]).map_or_else(|| dataset.require("time"), Ok);
    let numbers = main.and_then(precise_times).or_else(|error| {
        first(dataset, &["time_offset"]).and_then(|offsets| precise_times(offsets).ok()).ok_or(error)
    });
    let is_sound = matches!(&numbers, Ok(times) if times.windows(2).all(|pair| pair[0] != pair[1]));
    if !is_sound && written.iter().any(|time| time.is_finite()) {
        return Ok(written);
    }
    // The allowance is for hours in single precision, which can fall just short of a whole second.
    let refined = |(row, number): (usize, f64)| {
        written.get(row).copied().filter(|text| (text - number).abs() < 0.1).unwrap_or(number + 0.01)
    };
    Ok(numbers?.into_iter().enumerate().map(refined).collect())
}

/// The times of `variable`, unless single precision has rounded them by enough to spoil the step between records.
fn precise_times(variable: &Variable) -> Result<Vec<f64>> {
    let times = variable.times()?;
    if variable.element().is_none_or(|element| element.number != Number::F32) {
        return Ok(times);
    }
    let largest = variable.values_f32()?.into_iter().map(f32::abs).fold(0.0, f32::max);
    let unit = time::Scale::parse(variable.units().unwrap_or_default(), None).map_or(1.0, |scale| scale.unit);
    let resolution = unit * f64::from(largest.next_up() - largest);
    let steps: Vec<f64> =
        times.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|step| step.is_finite()).collect();
    let shortest = steps.iter().copied().reduce(f64::min).unwrap_or(0.0);
    // Whole minutes, for one, are exact far beyond the point at which their fractions are lost.
    let is_exact = shortest >= 2.0 * resolution
        && shortest % 5.0 == 0.0
        && steps.iter().all(|step| step % shortest == 0.0);
    if resolution <= FINE_RESOLUTION.max(STEP_SHARE * shortest) || is_exact {
        return Ok(times);
    }
    Err(variable.error(
        format!("is stored in single precision (float32), which here rounds the times to {resolution:.0} s"),
        "write it again from its source in double precision, or counted from the start of the day",
    ))
}

fn place(dataset: &Dataset) -> Place {
    let scalar = |names: &[&str], limit: f64| {
        let value = first(dataset, names).and_then(|variable| variable.scalar().ok()?);
        value.or_else(|| dataset.attributes().number(names[0])).filter(|value| value.abs() <= limit)
    };
    Place {
        position: scalar(&["latitude", "lat"], 90.0).zip(scalar(&["longitude", "lon"], 360.0)),
        altitude: scalar(&["altitude", "alt"], 9000.0).filter(|&altitude| altitude > -500.0),
    }
}
