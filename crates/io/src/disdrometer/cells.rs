//! From a line to its cells, and from a cell to its number.

/// The separators of columns, in the order in which they are tried: each may occur inside the cells of those before it.
pub(crate) const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];

/// Trims blanks, quotes and the control characters that frame a telegram.
pub(super) fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || c.is_control() || c == '"')
}

/// The trimmed cells of `line`. A separator inside quotes does not count, and a run of blanks counts once.
pub(crate) fn split(line: &str, separator: char) -> Vec<&str> {
    let mut is_quoted = false;
    let is_boundary = |c: char| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    };
    line.split(is_boundary).filter(|cell| separator != ' ' || !cell.is_empty()).map(trim).collect()
}

/// As [`split`], with each cell that holds a list cut into its values: a whole telegram in one cell of a logger's line.
pub(super) fn split_nested(line: &str, separator: char) -> Vec<&str> {
    let values = |cell| {
        let mut values = list(cell).unwrap_or_else(|| vec![cell]);
        if values.len() > 1 {
            values.pop_if(|last| last.is_empty());
        }
        values
    };
    split(line, separator).into_iter().flat_map(values).collect()
}

/// The value that occurs most often; of equals, the largest.
pub(super) fn commonest(values: impl Iterator<Item = usize>) -> Option<usize> {
    let mut counts = std::collections::BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_insert(0) += 1);
    counts.into_iter().max_by_key(|&(value, count)| (count, value)).map(|(value, _)| value)
}

/// The first separator that cuts `line` into at least `cells` cells.
pub(super) fn separator(line: &str, cells: usize) -> Option<char> {
    SEPARATORS.into_iter().find(|&separator| split(line, separator).len() >= cells)
}

/// The values of a cell that holds a whole array.
pub(super) fn list(cell: &str) -> Option<Vec<&str>> {
    if cell.len() < 32 {
        return None;
    }
    let separator = ['\t', ';', '|', '/', ',', ' ']
        .into_iter()
        .find(|&separator| cell.matches(separator).count() >= 16)?;
    Some(cell.split(separator).filter(|value| separator != ' ' || !value.is_empty()).map(trim).collect())
}

/// Whether a line holds nothing but separators.
pub(crate) fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || c.is_control() || c == '"' || SEPARATORS.contains(&c))
}

/// A finite number, with a decimal point or comma.
pub(crate) fn number(cell: &str) -> Option<f64> {
    let value = cell.parse().or_else(|_| cell.replace(',', ".").replace('\u{2212}', "-").parse());
    value.ok().filter(|value: &f64| value.is_finite())
}

/// The start of `cell`, in a form that is safe to show.
pub(crate) fn quote(cell: &str) -> String {
    let shown: String = cell.chars().take(40).map(|c| if c.is_control() { '?' } else { c }).collect();
    format!("`{shown}{}`", if cell.chars().nth(40).is_some() { "..." } else { "" })
}
