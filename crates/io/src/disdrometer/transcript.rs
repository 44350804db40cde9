//! The values of one text record, gathered by their roles whatever the dialect.

use splitrain_core::disdrometer::{Record, Sensor};

use super::cells::{self, quote};
use super::reading::Remarks;
use super::stamp::{Stamp, not_a_time};
use super::zone::Zone;

/// Values in a Parsivel's list of concentrations or of speeds.
pub(super) const CLASSES: usize = 32;
/// Counts from here up are marks for a missing value.
pub(super) const MISSING_COUNT: f64 = 65_437.0;
/// What loggers and spreadsheets write for a missing value.
const MISSING_MARKS: [&str; 8] = ["", "-", "na", "nan", "n/a", "#n/a", "null", "none"];

/// What a column or a numbered field holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Skip,
    /// As many columns as the others leave.
    Rest,
    /// The logger's date and time together, its date, and its time of day.
    Stamp,
    Date,
    Clock,
    SensorDate,
    SensorClock,
    RainRate,
    Code,
    Interval,
    Status,
    /// Whole arrays, in one cell or in a run of cells.
    Concentrations,
    Speeds,
    Counts(Sensor),
    /// Single values of those arrays.
    Concentration(usize),
    Count(usize),
}

impl Role {
    /// The role of a Parsivel's field.
    pub fn of_field(number: u8) -> Self {
        match number {
            1 => Self::RainRate,
            3 => Self::Code,
            9 => Self::Interval,
            18 => Self::Status,
            20 => Self::SensorClock,
            21 => Self::SensorDate,
            90 => Self::Concentrations,
            91 => Self::Speeds,
            93 => Self::Counts(Sensor::Parsivel),
            _ => Self::Skip,
        }
    }

    /// The number of values, for a whole array.
    pub fn array_length(self) -> Option<usize> {
        match self {
            Self::Concentrations | Self::Speeds => Some(CLASSES),
            Self::Counts(sensor) => Some(sensor.cells()),
            _ => None,
        }
    }

    pub fn is_time(self) -> bool {
        matches!(self, Self::Stamp | Self::Date | Self::Clock | Self::SensorDate | Self::SensorClock)
    }
}

/// A record whose time is yet to be chosen from its two clocks.
#[derive(Debug, Clone, Default)]
pub(super) struct Transcript {
    pub line: usize,
    pub logger: Option<Stamp>,
    pub sensor: Option<Stamp>,
    /// The zone that the header gives to the time's columns.
    pub zone: Option<Zone>,
    pub record: Record,
    /// The fault of each value beside the counts that was left out.
    pub unread: Vec<(Role, String)>,
}

/// What a dialect found in a file.
#[derive(Debug, Clone)]
pub(super) struct Found {
    pub format: &'static str,
    pub sensor: Sensor,
    pub transcripts: Vec<Transcript>,
    /// The line and the fault of each record that was skipped.
    pub broken: Vec<(usize, String)>,
    /// The times that stand on lines of their own, with those lines.
    pub stamp_lines: Vec<(usize, Stamp)>,
    pub remarks: Remarks,
}

impl Found {
    pub fn new(format: &'static str, sensor: Sensor) -> Self {
        Self {
            format,
            sensor,
            transcripts: Vec::new(),
            broken: Vec::new(),
            stamp_lines: Vec::new(),
            remarks: Remarks::default(),
        }
    }

    /// Whether at least half of the records have a logger's stamp.
    pub fn has_logger(&self) -> bool {
        2 * self.transcripts.iter().filter(|transcript| transcript.logger.is_some()).count()
            >= self.transcripts.len()
    }

    pub fn add(&mut self, line: usize, outcome: Result<Transcript, String>) {
        match outcome {
            Ok(transcript) => self.transcripts.push(Transcript { line, ..transcript }),
            Err(fault) => self.broken.push((line, fault)),
        }
    }
}

/// Gathers the cells of one record. Every error is the record's fault, in words.
#[derive(Debug, Default)]
pub(super) struct Gatherer<'a> {
    record: Record,
    times: Vec<(Role, &'a str)>,
    unread: Vec<(Role, String)>,
}

impl<'a> Gatherer<'a> {
    /// Takes one cell. One that holds a whole array may close with a separator or a letter.
    pub fn take(&mut self, role: Role, cell: &'a str) -> Result<(), String> {
        match role {
            Role::Skip | Role::Rest | Role::Speeds => {}
            Role::Stamp | Role::Date | Role::Clock | Role::SensorDate | Role::SensorClock => {
                self.times.push((role, cell))
            }
            Role::RainRate => {
                self.record.rain_rate = self.optional(role, cell, "a rain rate", |_| true).and_then(rain_rate)
            }
            Role::Code => {
                let code = self.optional(role, cell, "a weather code", |code| code.fract() == 0.0);
                self.record.weather_code = code.and_then(weather_code);
            }
            Role::Interval => {
                self.record.interval = self.optional(role, cell, "an interval", |_| true).and_then(interval)
            }
            Role::Status => self.record.is_faulty = cells::number(cell).is_some_and(is_fault),
            Role::Concentration(class) => {
                let is_occupied = cells::number(cell).is_some_and(is_occupied);
                *self.record.occupied_classes.get_or_insert(0) |= u32::from(is_occupied) << class;
            }
            Role::Count(index) => match count(cell) {
                Some(0) => {}
                Some(count) => self.record.counts.push((index as u16, count)),
                None => {
                    return Err(format!(
                        "value {} of the matrix is {}, which is not a count",
                        index + 1,
                        quote(cell)
                    ));
                }
            },
            Role::Concentrations | Role::Counts(_) => {
                let mut values = cells::list(cell).unwrap_or_default();
                values.pop_if(|last| !last.contains(|c: char| c.is_ascii_digit()));
                self.take_array(role, &values)?;
            }
        }
        Ok(())
    }

    /// Takes the values of a whole array.
    pub fn take_array(&mut self, role: Role, values: &[&'a str]) -> Result<(), String> {
        let single = match role {
            Role::Counts(sensor) if values.len() != sensor.cells() => {
                return Err(format!("the matrix has {} values in place of {}", values.len(), sensor.cells()));
            }
            Role::Counts(_) => Role::Count,
            Role::Concentrations if values.len() == CLASSES => Role::Concentration,
            _ => return Ok(()),
        };
        values.iter().enumerate().try_for_each(|(index, value)| self.take(single(index), value))
    }

    /// A number beside the counts. One that cannot be read is noted, and costs only itself.
    fn optional(&mut self, role: Role, cell: &str, what: &str, is_possible: fn(f64) -> bool) -> Option<f64> {
        let number = cells::number(cell).filter(|&number| is_possible(number));
        if number.is_none() && !MISSING_MARKS.iter().any(|mark| cell.eq_ignore_ascii_case(mark)) {
            self.unread.push((role, format!("{} is not {what}", quote(cell))));
        }
        number
    }

    pub fn finish(self) -> Result<Transcript, String> {
        let cell = |wanted| self.times.iter().find(|(role, _)| *role == wanted).map(|&(_, cell)| cell);
        let joined = |date, clock| match (cell(date), cell(clock)) {
            (Some(date), Some(clock)) if Stamp::parse(clock).is_none() => Some(format!("{date} {clock}")),
            (date, clock) => clock.or(date).map(str::to_owned),
        };
        let logger = cell(Role::Stamp).map(str::to_owned).or_else(|| joined(Role::Date, Role::Clock));
        let logger = logger.map(|text| Stamp::parse(&text).ok_or_else(|| not_a_time(&text))).transpose()?;
        let sensor = joined(Role::SensorDate, Role::SensorClock).and_then(|text| Stamp::parse(&text));
        Ok(Transcript { logger, sensor, record: self.record, unread: self.unread, ..Transcript::default() })
    }
}

/// Whether a logarithm of a concentration is a value, and not the sensor's -9.999.
pub(super) fn is_occupied(logarithm: f64) -> bool {
    logarithm > -9.0
}

/// Whether a Parsivel's status says that it cannot measure. Status 1 is dirty glass through which it still can.
pub(super) fn is_fault(status: f64) -> bool {
    (2.0..=3.0).contains(&status)
}

fn count(cell: &str) -> Option<u16> {
    let count = cell.parse::<u16>().map(f64::from).ok().or_else(|| cells::number(cell))?;
    ((0.0..MISSING_COUNT).contains(&count) && count.fract() == 0.0).then_some(count as u16)
}

/// A sensor's rain rate in mm/h, unless it is a row of nines: 999.999 from a Thies, 9999.999 from a Parsivel.
pub(super) fn rain_rate(value: f64) -> Option<f64> {
    ((0.0..9999.0).contains(&value) && !(999.0..1000.0).contains(&value)).then_some(value)
}

/// A code of SYNOP table 4680.
pub(super) fn weather_code(value: f64) -> Option<u8> {
    ((0.0..100.0).contains(&value) && value.fract() == 0.0).then_some(value as u8)
}

/// A sampling interval in s.
pub(super) fn interval(value: f64) -> Option<f64> {
    (1.0..=86_400.0).contains(&value).then_some(value)
}
