//! Full Parsivel telegrams: a line `NN:value` for each field.

use splitrain_core::disdrometer::Sensor;

use super::cells;
use super::rows::{PROBE, lines};
use super::stamp::Stamp;
use super::transcript::{Found, Gatherer, Role, Transcript};
use crate::text::Text;

const SERIAL_NUMBER: u8 = 13;
const MATRIX: u8 = 93;

/// The fields of one telegram, and the time that a logger put in its first line.
#[derive(Default)]
struct Telegram<'a> {
    line: usize,
    logger: Option<Stamp>,
    fields: Vec<(u8, &'a str)>,
}

impl Telegram<'_> {
    fn has(&self, number: u8) -> bool {
        self.fields.iter().any(|&(known, _)| known == number)
    }

    fn read(&self) -> Result<Transcript, String> {
        if !self.has(MATRIX) {
            return Err("the telegram has no count matrix (field 93)".into());
        }
        let mut gatherer = Gatherer::default();
        self.fields.iter().try_for_each(|&(number, value)| gatherer.take(Role::of_field(number), value))?;
        Ok(Transcript { logger: self.logger, ..gatherer.finish()? })
    }
}

pub(super) fn read(text: &Text) -> Option<Found> {
    let plain = |(number, value): &(u8, &str)| !value.contains(':') || *number == MATRIX;
    let probed: Vec<_> = lines(text).take(PROBE).filter_map(|(_, line)| field(line).filter(plain)).collect();
    if probed.len() < 3 && probed.iter().all(|&(number, _)| number != MATRIX) {
        return None;
    }
    let mut found = Found::new("Parsivel telegrams", Sensor::Parsivel);
    found.remarks.serial_number =
        probed.iter().find(|field| field.0 == SERIAL_NUMBER).and_then(|field| field.1.parse().ok());
    let mut telegram = Telegram::default();
    for (number, line) in lines(text) {
        let field = field(line);
        let stamp = if field.is_none() { logger_stamp(line) } else { None };
        let starts_anew = match field {
            // A field that the last telegram lacked does not join it, if it comes before the matrix in the order.
            Some((tag, _)) => {
                telegram.has(tag) || (tag < 20 && telegram.has(MATRIX) && telegram.fields[0].0 != MATRIX)
            }
            None => stamp.is_some() || line.contains("TYP "),
        };
        if starts_anew && !telegram.fields.is_empty() {
            found.add(telegram.line, telegram.read());
            telegram = Telegram::default();
        }
        let opens_telegram = line.contains("TYP ") || (line.contains('[') && !line.contains(']'));
        match stamp {
            Some(stamp) if !opens_telegram => found.stamp_lines.push((number, stamp)),
            _ => telegram.logger = stamp.or(telegram.logger),
        }
        if telegram.line == 0 && (field.is_some() || (starts_anew && opens_telegram)) {
            telegram.line = number;
        }
        telegram.fields.extend(field);
    }
    if telegram.line > 0 {
        found.add(telegram.line, telegram.read());
    }
    Some(found)
}

fn field(line: &str) -> Option<(u8, &str)> {
    let (number, value) = cells::trim(line).split_once(':')?;
    let number = number.parse().ok().filter(|_| number.len() == 2)?;
    Some((
        number,
        cells::trim(value.trim_end_matches(|c: char| c == ']' || c.is_control() || c.is_whitespace())),
    ))
}

/// A time on a line of its own, or before `TYP OP4A`.
fn logger_stamp(line: &str) -> Option<Stamp> {
    let line = line.split("TYP").next()?;
    Stamp::alone_in(line).or_else(|| Stamp::among(&line.split([';', '\t']).collect::<Vec<_>>()))
}
