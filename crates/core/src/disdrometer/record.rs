//! Records as files hold them.

use super::matrix::MatrixOrder;
use super::sensor::Sensor;

/// What a sensor counted in one interval.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// The end of the interval, seconds since 1970 UTC.
    pub time: f64,
    /// Its length in s, where the file says.
    pub interval: Option<f64>,
    /// The index in the matrix and the count of each cell that is not empty.
    pub counts: Vec<(u16, u16)>,
    /// The sensor's own rain rate, mm/h.
    pub rain_rate: Option<f64>,
    /// The sensor's present-weather code, SYNOP table 4680.
    pub weather_code: Option<u8>,
    /// A bit for each size class in which the sensor's own N(D) is not empty.
    pub occupied_classes: Option<u32>,
    /// Whether the sensor said that it could not measure.
    pub is_faulty: bool,
}

/// Where a sensor stands, as far as its files say.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Place {
    /// Degrees north and east.
    pub position: Option<(f64, f64)>,
    /// m above sea level.
    pub altitude: Option<f64>,
}

/// The records of one file, with their matrices as stored.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Batch {
    /// The file, for messages.
    pub name: String,
    /// The kind of file, for people.
    pub format: &'static str,
    /// The kind of instrument.
    pub sensor: Sensor,
    /// The order that such files usually have, for counts too few to tell.
    pub usual_order: MatrixOrder,
    /// The order that the file's own labels claim.
    pub labelled_order: Option<MatrixOrder>,
    /// Where the file says that it stands.
    pub place: Place,
    /// In the order of the file.
    pub records: Vec<Record>,
    /// The times of broken records, which still show the step between records.
    pub skipped_times: Vec<f64>,
}

impl Batch {
    /// Records in the order of the sensor's telegram, from an unknown place.
    pub fn new(name: String, format: &'static str, sensor: Sensor, records: Vec<Record>) -> Self {
        let usual_order = MatrixOrder::of_telegram(sensor);
        Self {
            name,
            format,
            sensor,
            usual_order,
            labelled_order: None,
            place: Place::default(),
            records,
            skipped_times: Vec::new(),
        }
    }
}
