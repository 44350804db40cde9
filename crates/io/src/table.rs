//! Tables as plain CSV with one header line.

use std::io::{self, Write};

use splitrain_core::table::{Table, Values, iso_time};

/// Writes `table`: times in ISO 8601, numbers to six digits, and an empty cell for an undefined value.
pub fn write_table(table: &Table, out: &mut dyn Write) -> io::Result<()> {
    // The crate's own conversion would hide the kind of the error, and with it a closed pipe.
    let plain = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(table.columns().iter().map(|column| &column.name)).map_err(plain)?;
    for row in 0..table.rows() {
        let cells = table.columns().iter().map(|column| match &column.values {
            Values::Times(times) => iso_time(times[row]),
            Values::Numbers(numbers) => number(numbers[row]),
            // A spreadsheet would run these as formulas.
            Values::Text(texts) if texts[row].starts_with(['=', '+', '-', '@', '\t', '\r']) => {
                format!("'{}", texts[row])
            }
            Values::Text(texts) => texts[row].clone(),
        });
        writer.write_record(cells).map_err(plain)?;
    }
    writer.flush()
}

/// Six significant digits, or all those of a count.
pub(crate) fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match value.abs() {
        size if !size.is_finite() => String::new(),
        0.0 => "0".into(),
        size if size < 1e12 && size.fract() == 0.0 => value.to_string(),
        1e-4..1e7 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}
