//! Numbers and tables as text for a terminal.

/// `value` to so many significant digits.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// `value` to so many decimals, or a dash where it is undefined.
pub(crate) fn fixed(value: f64, decimals: usize) -> String {
    if value.is_finite() { format!("{value:.decimals$}") } else { "-".into() }
}

/// `rows` as aligned lines for a terminal, the first `labels` columns to the left.
pub(crate) fn aligned(rows: &[Vec<String>], labels: usize) -> String {
    let width =
        |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max();
    let line = |row: &Vec<String>| {
        let pad = |(column, cell): (usize, &String)| {
            let width = width(column).unwrap_or(0);
            if column < labels { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        };
        row.iter().enumerate().map(pad).collect::<Vec<_>>().join("  ") + "\n"
    };
    rows.iter().map(line).collect()
}
