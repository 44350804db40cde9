//! A list for `--fields` that names only the columns which the lines themselves bear out.

use std::f64::consts::PI;

use splitrain_core::disdrometer::Sensor;

use super::cells::{self, SEPARATORS};
use super::stamp::Stamp;

/// The nominal area of a Parsivel's beam, mm^2.
const BEAM_AREA: f64 = 5400.0;
/// A Parsivel leaves this many of its smallest size classes empty.
const BLIND_CLASSES: usize = 2;
/// How near to the rain rate of the counts a column must be to be taken for the sensor's own.
const RATE_RATIOS: std::ops::Range<f64> = 0.8..1.25;

type Row<'a> = Vec<&'a str>;

/// The list for `lines` of Parsivel records, if they show where the time and the matrix are.
pub(super) fn field_list(lines: &[&str]) -> Option<String> {
    let cuts =
        [false, true].into_iter().flat_map(|is_nested| SEPARATORS.map(|separator| (separator, is_nested)));
    cuts.into_iter().find_map(|(separator, is_nested)| {
        let cut = |line| {
            if is_nested { cells::split_nested(line, separator) } else { cells::split(line, separator) }
        };
        let mut rows: Vec<Row> = lines.iter().copied().map(cut).collect();
        for row in &mut rows {
            while row.pop_if(|cell| cell.is_empty()).is_some() {}
        }
        let width = cells::commonest(rows.iter().map(Vec::len))?;
        rows.retain(|row| row.len() == width);
        list_for(&rows)
    })
}

fn list_for(rows: &[Row]) -> Option<String> {
    let (time, time_width) = time_columns(&rows[0])?;
    let (matrix, matrix_width) = matrix_columns(rows)?;
    let mut named = vec![
        (time, time_width, if time_width == 1 { "time" } else { "date,time" }),
        (matrix, matrix_width, "93"),
    ];
    let times: Vec<_> =
        rows.iter().map(|row| Stamp::among(&row[time..time + time_width])?.certain()).collect();
    named.extend(
        rain_rate_column(rows, &times, matrix..matrix + matrix_width).map(|column| (column, 1, "01")),
    );
    named.sort_unstable();

    let (mut items, mut next) = (Vec::new(), 0);
    for (column, width, name) in named {
        match column.checked_sub(next)? {
            0 => {}
            1 => items.push("skip".into()),
            skipped => items.push(format!("skip*{skipped}")),
        }
        items.push(name.to_owned());
        next = column + width;
    }
    items.extend((next < rows[0].len()).then(|| "...".into()));
    Some(items.join(","))
}

/// The first column of the time, and how many it takes.
fn time_columns(row: &Row) -> Option<(usize, usize)> {
    let whole = row.iter().position(|cell| Stamp::parse(cell).is_some()).map(|column| (column, 1));
    whole.or_else(|| Some((row.windows(2).position(|pair| Stamp::join(pair[0], pair[1]).is_some())?, 2)))
}

/// The first column of the matrix, and how many it takes.
fn matrix_columns(rows: &[Row]) -> Option<(usize, usize)> {
    let length = Sensor::Parsivel.cells();
    let is_whole =
        |cell: &&str| cells::list(cell).is_some_and(|values| (length..=length + 1).contains(&values.len()));
    if let Some(column) = rows[0].iter().position(is_whole) {
        return Some((column, 1));
    }
    let is_count = |cell: &str| cell.parse::<u16>().is_ok();
    let holds_counts: Vec<bool> =
        (0..rows[0].len()).map(|column| rows.iter().all(|row| is_count(row[column]))).collect();
    let starts = holds_counts.windows(length).enumerate().filter(|(_, run)| !run.contains(&false));
    let starts: Vec<usize> = starts.map(|(start, _)| start).collect();

    // Where other whole numbers adjoin the matrix, one column too few or too many would move every count.
    let sizes = Sensor::Parsivel.diameters().centres.len();
    let is_occupied = |start: usize, class: usize| {
        rows.iter().any(|row| {
            row[start..start + length].iter().skip(class).step_by(sizes).any(|cell| cell.parse() != Ok(0))
        })
    };
    let is_padded_alike = |start: usize| rows[0][start..start + length].iter().all(|cell| cell.len() == 3);
    let fits_the_blind_classes = |start: usize| {
        (0..BLIND_CLASSES).all(|class| !is_occupied(start, class)) && is_occupied(start, BLIND_CLASSES)
    };
    let tests: [&dyn Fn(usize) -> bool; 3] = [&|_| true, &is_padded_alike, &fits_the_blind_classes];
    tests.into_iter().find_map(|test| {
        let mut passing = starts.iter().copied().filter(|&start| test(start));
        passing.next().filter(|_| passing.next().is_none()).map(|start| (start, length))
    })
}

/// The first column that holds the rain rate of the counts in most records with rain.
fn rain_rate_column(rows: &[Row], times: &[Option<f64>], matrix: std::ops::Range<usize>) -> Option<usize> {
    let steps = times.windows(2).filter_map(|pair| Some((pair[1]? - pair[0]?).round() as usize));
    let interval = cells::commonest(steps).filter(|&step| step > 0)? as f64;
    let rate_of = |row: &Row| {
        let counts = cells::list(row[matrix.start]).unwrap_or_else(|| row[matrix.clone()].to_vec());
        let diameters = Sensor::Parsivel.diameters().centres.iter().cycle();
        let cubes = counts
            .iter()
            .zip(diameters)
            .map(|(count, size)| cells::number(count).unwrap_or(0.0) * size.powi(3));
        PI / 6.0 * cubes.sum::<f64>() / BEAM_AREA * 3600.0 / interval
    };
    let wet: Vec<(&Row, f64)> =
        rows.iter().map(|row| (row, rate_of(row))).filter(|&(_, rate)| rate > 0.0).collect();
    (0..rows[0].len()).filter(|column| !matrix.contains(column)).find(|&column| {
        let agrees = |(row, rate): &&(&Row, f64)| {
            cells::number(row[column]).is_some_and(|stated| RATE_RATIOS.contains(&(stated / rate)))
        };
        wet.len() > 1 && 4 * wet.iter().filter(agrees).count() > 3 * wet.len()
    })
}
