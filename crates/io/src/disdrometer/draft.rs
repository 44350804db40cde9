//! The values of one text record, gathered by their roles whatever the dialect.

use splitrain_core::disdrometer::{Record, Sensor};

use super::cells::{self, quote};
use super::stamp::{Stamp, not_a_time};

/// Values in a Parsivel's list of concentrations or of speeds.
pub(super) const CLASSES: usize = 32;
/// Counts from here up are marks for a missing value.
pub(super) const MISSING_COUNT: f64 = 65_437.0;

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
pub(super) struct Draft {
    pub line: usize,
    pub logger: Option<Stamp>,
    pub sensor: Option<Stamp>,
    pub record: Record,
}

/// What a dialect found in a file.
#[derive(Debug, Clone)]
pub(super) struct Found {
    pub format: &'static str,
    pub sensor: Sensor,
    pub drafts: Vec<Draft>,
    /// The line and the fault of each record that was skipped.
    pub broken: Vec<(usize, String)>,
    pub notes: Vec<&'static str>,
}

impl Found {
    pub fn new(format: &'static str, sensor: Sensor) -> Self {
        Self { format, sensor, drafts: Vec::new(), broken: Vec::new(), notes: Vec::new() }
    }

    pub fn add(&mut self, line: usize, outcome: Result<Draft, String>) {
        match outcome {
            Ok(draft) => self.drafts.push(Draft { line, ..draft }),
            Err(fault) => self.broken.push((line, fault)),
        }
    }
}

/// Gathers the cells of one record. Every error is the record's fault, in words.
#[derive(Debug, Default)]
pub(super) struct Gatherer<'a> {
    record: Record,
    times: Vec<(Role, &'a str)>,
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
                self.record.rain_rate =
                    optional(cell, "a rain rate")?.filter(|rate| (0.0..9999.0).contains(rate))
            }
            Role::Code => {
                self.record.weather_code = optional(cell, "a weather code")?
                    .filter(|code| (0.0..100.0).contains(code))
                    .map(|code| code as u8);
            }
            Role::Interval => {
                self.record.interval =
                    optional(cell, "an interval")?.filter(|length| (1.0..=86_400.0).contains(length))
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

    pub fn finish(self) -> Result<Draft, String> {
        let cell = |wanted| self.times.iter().find(|(role, _)| *role == wanted).map(|&(_, cell)| cell);
        let joined = |date, clock| match (cell(date), cell(clock)) {
            (Some(date), Some(clock)) if Stamp::parse(clock).is_none() => Some(format!("{date} {clock}")),
            (date, clock) => clock.or(date).map(str::to_owned),
        };
        let logger = cell(Role::Stamp).map(str::to_owned).or_else(|| joined(Role::Date, Role::Clock));
        let logger = logger.map(|text| Stamp::parse(&text).ok_or_else(|| not_a_time(&text))).transpose()?;
        let sensor = joined(Role::SensorDate, Role::SensorClock).and_then(|text| Stamp::parse(&text));
        Ok(Draft { line: 0, logger, sensor, record: self.record })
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

/// A number that may be marked as missing.
fn optional(cell: &str, what: &str) -> Result<Option<f64>, String> {
    let is_missing = || {
        ["", "-", "na", "nan", "n/a", "#n/a", "null", "none"]
            .iter()
            .any(|mark| cell.eq_ignore_ascii_case(mark))
    };
    match cells::number(cell) {
        None if !is_missing() => Err(format!("{} is not {what}", quote(cell))),
        number => Ok(number),
    }
}
