//! Thies LPM telegrams, wherever in a line a logger has put them.

use splitrain_core::disdrometer::Sensor;

use super::cells::{self, SEPARATORS};
use super::rows::{PROBE, lines, read_lines};
use super::stamp::{Stamp, not_a_time};
use super::transcript::{Found, Gatherer, Role, Transcript};
use crate::text::Text;

// Places in a telegram, counted from the device's address.
const SERIAL_NUMBER: usize = 1;
const DATE: usize = 3;
const CLOCK: usize = 4;
const METAR: [usize; 2] = [7, 11];
const CODE: usize = 10;
const RAIN_RATE: usize = 12;
const LASER_OFF: usize = 20;
const COUNTS: std::ops::Range<usize> = 79..519;
/// The checksum follows the counts, or four values from other sensors.
const CHECKSUMS: [usize; 2] = [519, 523];
/// What a sound telegram's bytes and checksum add up to. Firmware 2.03 leaves the last `;` out of its sum.
const SOUND_SUMS: [u8; 2] = [0, b';'];

/// A line cut into what the logger wrote first, up to and with the address, and the values from the address on.
struct Telegram<'a> {
    prefix: Vec<&'a str>,
    values: Vec<&'a str>,
}

pub(super) fn read(text: &Text) -> Option<Found> {
    let probe = || lines(text).take(PROBE).map(|(_, line)| line);
    let separator = SEPARATORS
        .into_iter()
        .find(|&separator| probe().any(|line| Telegram::find(line, separator).is_some()))?;

    // A value lost or gained moves the whole matrix, and shows in the length even where the checksum cannot.
    let whole: Vec<(usize, Vec<u8>)> = lines(text)
        .filter_map(|(_, line)| Telegram::find(line, separator))
        .filter(|telegram| telegram.values.len() >= COUNTS.end)
        .map(|telegram| (telegram.values.len(), telegram.sums()))
        .collect();
    let usual = cells::commonest(whole.iter().map(|&(length, _)| length)).unwrap_or(0);
    // A spreadsheet that drops leading zeros breaks every checksum and no count.
    let holders = |sum: &u8| whole.iter().filter(|(_, sums)| sums.contains(sum)).count();
    let sound_sum = SOUND_SUMS.into_iter().find(|sum| holders(sum) > 0 && 2 * holders(sum) >= whole.len());

    let mut found = Found::new("Thies telegrams", Sensor::Thies);
    let serial_number =
        |line| Telegram::find(line, separator)?.values.get(SERIAL_NUMBER)?.trim().parse().ok();
    found.remarks.serial_number = probe().find_map(serial_number);
    read_lines(text, &mut found, |line| {
        let Some(telegram) = Telegram::find(line, separator) else {
            return Some(Err("the line holds no telegram".into()));
        };
        Some(match telegram.values.len() {
            length if length < COUNTS.end => Err(format!(
                "the telegram is cut short after {length} of 520 values, and has no count matrix"
            )),
            _ if telegram.sums().contains(&sound_sum.unwrap_or(SOUND_SUMS[0])) => telegram.read(),
            length if length != usual => {
                Err(format!("the telegram has {length} values, where the others have {usual}"))
            }
            _ if sound_sum.is_some() => Err("the telegram's checksum is wrong".into()),
            _ => telegram.read(),
        })
    });
    if sound_sum.is_none() {
        let note = "the checksums do not hold, as in a file that was saved anew; they were not used";
        found.remarks.notes.push(note.into());
    }
    Some(found)
}

impl<'a> Telegram<'a> {
    /// Finds a telegram by its time of day, and the two weather reports that follow it.
    fn find(line: &'a str, separator: char) -> Option<Self> {
        // The sensor's own separator also counts inside a logger's quotes.
        let mut prefix = if separator == ';' {
            line.split(';').map(cells::trim).collect()
        } else {
            cells::split(line, separator)
        };
        let start = prefix.windows(RAIN_RATE + 1).take(40).position(|values| {
            let is_number = |at: usize| cells::number(values[at]).is_some();
            values[CLOCK].contains(':')
                && !values[DATE].contains(':')
                && METAR.iter().all(|&at| !is_number(at) && is_number(at - 2) && is_number(at - 1))
        })?;
        let mut values = prefix[start..].to_vec();
        while values.pop_if(|value| cells::is_blank(value)).is_some() {}
        prefix.truncate(start + 1);
        // The address may share a cell with what the logger wrote.
        let shared = prefix[start];
        let digits = shared.bytes().rev().take(2).take_while(u8::is_ascii_digit).count();
        (prefix[start], *values.first_mut()?) = shared.split_at(shared.len() - digits);
        Some(Self { prefix, values })
    }

    /// The sum of every byte from STX to ETX, with the checksum's value in place of its two digits,
    /// for each place at which a checksum stands. None where the counts have lost their leading zeros.
    fn sums(&self) -> Vec<u8> {
        let total = |bytes: &[u8]| bytes.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte));
        let is_padded = self.values[COUNTS].iter().all(|count| count.len() == 3);
        let sum_to = |&at: &usize| {
            let stated = u8::from_str_radix(self.values.get(at)?.get(..2)?, 16).ok()?;
            let value = |(place, value): (usize, &&str)| {
                let padding = if METAR.contains(&place) { 5_usize.saturating_sub(value.len()) } else { 0 };
                total(value.as_bytes()).wrapping_add(b' ' * padding as u8).wrapping_add(b';')
            };
            let sum = self.values[..at]
                .iter()
                .enumerate()
                .map(value)
                .fold(total(b"\x02;\r\n\x03"), u8::wrapping_add);
            Some(sum.wrapping_add(stated))
        };
        CHECKSUMS.iter().filter(|_| is_padded).filter_map(sum_to).collect()
    }

    fn read(&self) -> Result<Transcript, String> {
        let mut gatherer = Gatherer::default();
        gatherer.take(Role::Code, self.values[CODE])?;
        gatherer.take(Role::RainRate, self.values[RAIN_RATE])?;
        gatherer.take_array(Role::Counts(Sensor::Thies), &self.values[COUNTS])?;
        let mut transcript = gatherer.finish()?;
        transcript.record.interval = Some(60.0);
        transcript.record.is_faulty = self.values[LASER_OFF] == "1";
        transcript.sensor = Stamp::join(self.values[DATE], self.values[CLOCK]);

        let pieces = |cells: &[&'a str]| -> Vec<&'a str> {
            let pieces =
                cells.iter().flat_map(|cell| cell.split(|c: char| c.is_control() || matches!(c, ',' | '"')));
            pieces.map(cells::trim).filter(|piece| !piece.is_empty()).collect()
        };
        let before = pieces(&self.prefix);
        transcript.logger =
            Stamp::among(&before).or_else(|| Stamp::among(&pieces(&self.values[COUNTS.end..])));
        // Falling back on the sensor's clock, which can be years off, would hide a stamp that is not understood.
        let is_like_a_time = |piece: &&&str| {
            piece.contains([':', '/', '.']) && piece.bytes().filter(u8::is_ascii_digit).count() > 3
        };
        match before.iter().find(is_like_a_time) {
            Some(piece) if transcript.logger.is_none() => Err(not_a_time(piece)),
            _ => Ok(transcript),
        }
    }
}
