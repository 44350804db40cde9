//! The dataset that xradar makes of an MRR-2 RAW file.
//!
//! It is laid out again as the instrument's records, so that one reader calibrates both.

use splitrain_core::scan::Constants;

use super::raw;
use crate::dataset::Dataset;
use crate::description::Mrr;
use crate::opened::Input;
use crate::text::Text;
use crate::{Error, Result};

const COUNTS: &str = "raw_spectra_counts";
const GATES: usize = 32;
const BINS: usize = 64;
/// The first whole number that is too long for a field of nine characters.
const TOO_LONG: f64 = 1e9;

pub(crate) fn recognise(dataset: &Dataset) -> bool {
    dataset.variable(COUNTS).is_some() && dataset.variable("spectrum").is_none()
}

pub(crate) fn read(dataset: &Dataset, settings: &Mrr, given: &Constants) -> Result<Input> {
    let path = dataset.path();
    let times = dataset.require("time")?.times()?;
    let range = dataset.require("range")?.values()?;
    let counts = dataset.require(COUNTS)?;
    if range.len() != GATES || !matches!(counts.shape(), [_, BINS]) {
        let cause = format!("an MRR-2 has {GATES} gates of {BINS} bins, and this dataset has been cut");
        return Err(Error::new(
            path,
            cause,
            "give it whole, and choose gates with `min_range` and `max_range`",
        ));
    }
    let counts = counts.values()?;
    let by_gate = |name| match dataset.require(name)? {
        variable if variable.shape() == [times.len(), GATES] => variable.values(),
        variable => {
            Err(variable.error(format!("has the shape {:?}", variable.shape()), "it must be (time, range)"))
        }
    };
    let rows = by_gate("spectrum_index")?;
    let transfer = by_gate("transfer_function")?;
    let by_record = |name| match dataset.variable(name) {
        None => Ok(vec![f64::NAN; times.len()]),
        Some(variable) if variable.count() == times.len() => variable.values(),
        Some(variable) => Ok(vec![variable.scalar()?.unwrap_or(f64::NAN); times.len()]),
    };
    let calibration = by_record("calibration_constant")?;
    let valid = by_record("number_valid_spectra")?;

    let mut text = String::new();
    for (record, &time) in times.iter().enumerate() {
        let stamp =
            jiff::Timestamp::from_second(time.round() as i64).unwrap_or_default().strftime("%y%m%d%H%M%S");
        let word =
            |key: &str, value: f64| if value.is_finite() { format!(" {key} {value}") } else { String::new() };
        let words = word("CC", calibration[record]) + &word("MDQ 100", valid[record]);
        text += &format!("MRR {stamp} UTC{words} TYP RAW\n");
        let gates = record * GATES..(record + 1) * GATES;
        add_line(&mut text, "H", range.iter().copied());
        add_line(&mut text, "TF", transfer[gates.clone()].iter().copied());
        for bin in 0..BINS {
            // xradar gives an empty spectrum the row -1.
            let count = |&row: &f64| {
                counts.get((row as usize).saturating_mul(BINS)..).filter(|_| row >= 0.0)?.get(bin).copied()
            };
            add_line(
                &mut text,
                &format!("F{bin:02}"),
                rows[gates.clone()].iter().map(|row| count(row).unwrap_or(f64::NAN)),
            );
        }
    }
    raw::read(path, &Text::decoded(text.into_bytes()), settings, given)
}

fn add_line(text: &mut String, tag: &str, values: impl Iterator<Item = f64>) {
    *text += &format!("{tag:<3}");
    for value in values {
        *text += &match value {
            0.0..10.0 => format!("{value:9.6}"),
            0.0..TOO_LONG if value.fract() == 0.0 => format!("{value:9}"),
            0.0..1e99 => format!("{value:9.3e}"),
            _ => " ".repeat(9),
        };
    }
    text.push('\n');
}
