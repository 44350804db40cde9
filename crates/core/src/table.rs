//! Named columns of equal length: a CSV file, or a dataset in Python.

/// The values of one column.
#[derive(Debug, Clone, PartialEq)]
pub enum Values {
    /// Seconds since 1970 UTC.
    Times(Vec<f64>),
    /// NaN where undefined.
    Numbers(Vec<f64>),
    /// Names, such as those of sites.
    Text(Vec<String>),
}

/// One quantity of a [`Table`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// The heading.
    pub name: String,
    /// CF units; empty for times and text.
    pub units: &'static str,
    /// One for each row.
    pub values: Values,
}

/// Columns of equal length.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Table {
    columns: Vec<Column>,
}

impl Table {
    /// The columns, in order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| match &column.values {
            Values::Times(values) | Values::Numbers(values) => values.len(),
            Values::Text(values) => values.len(),
        })
    }

    /// The column `name`, if it holds numbers or times.
    pub fn numbers(&self, name: &str) -> Option<&[f64]> {
        match self.column(name)? {
            Values::Times(values) | Values::Numbers(values) => Some(values),
            Values::Text(_) => None,
        }
    }

    /// The rows of `tables`, one after another. A column is undefined in the rows of a table that lacks it.
    pub(crate) fn stack(tables: &[&Self]) -> Self {
        let mut stacked = Self::default();
        for column in tables.iter().flat_map(|table| &table.columns) {
            if stacked.column(&column.name).is_some() {
                continue;
            }
            let numbers = || {
                let part = |table: &&Self| {
                    table.numbers(&column.name).map_or_else(|| vec![f64::NAN; table.rows()], <[f64]>::to_vec)
                };
                tables.iter().flat_map(part).collect()
            };
            let texts = |table: &&Self| match table.column(&column.name) {
                Some(Values::Text(texts)) => texts.clone(),
                _ => vec![String::new(); table.rows()],
            };
            let values = match column.values {
                Values::Times(_) => Values::Times(numbers()),
                Values::Numbers(_) => Values::Numbers(numbers()),
                Values::Text(_) => Values::Text(tables.iter().flat_map(texts).collect()),
            };
            stacked.push(&column.name, column.units, values);
        }
        stacked
    }

    fn column(&self, name: &str) -> Option<&Values> {
        self.columns.iter().find(|column| column.name == name).map(|column| &column.values)
    }

    /// Adds a column, which must be as long as the others.
    pub fn push(&mut self, name: &str, units: &'static str, values: Values) {
        self.columns.push(Column { name: name.into(), units, values });
    }

    pub(crate) fn push_numbers(
        &mut self,
        name: &str,
        units: &'static str,
        values: impl Iterator<Item = Option<f64>>,
    ) {
        let defined = |value: Option<f64>| value.filter(|value| value.is_finite()).unwrap_or(f64::NAN);
        self.push(name, units, Values::Numbers(values.map(defined).collect()));
    }
}

/// Seconds since 1970 as ISO 8601 in UTC, to the millisecond where they are not whole.
pub fn iso_time(seconds: f64) -> String {
    jiff::Timestamp::from_millisecond((seconds * 1e3).round() as i64)
        .map_or_else(|_| format!("{seconds} s after 1970"), |time| time.to_string())
}
