//! Where a coordinate or a constant comes from.

use serde::Deserialize;
use splitrain_core::scan::units;
use toml::Value;

use crate::dataset::time;

/// A number, a number with units (`"9.4 GHz"`), a list, a variable's name, `false`, or a table of the keys below.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(try_from = "Value")]
pub(crate) struct Source {
    pub variable: Option<String>,
    /// A file beside the input that holds the variable; `{stem}` is the input's name without its extension.
    pub file: Option<String>,
    pub attribute: Option<String>,
    pub values: Option<Vec<f64>>,
    pub units: Option<String>,
    /// The first value. A date is held as seconds since 1970.
    pub start: Option<f64>,
    pub step: Option<f64>,
    /// Change per second.
    pub rate: Option<f64>,
    pub offset: Option<f64>,
    /// A `strptime` pattern for the time in the input's name.
    pub file_name: Option<String>,
    /// The dimension along which listed values run, where it is known.
    pub dimension: Option<String>,
    /// A constant that the file names is not to be taken.
    pub is_off: bool,
    /// The keys that were given.
    keys: Vec<String>,
    is_start_a_date: bool,
}

impl Source {
    /// The role of a constant, which alone may be turned off.
    pub(super) const CONSTANT: &str = "a constant";

    pub(crate) fn variable(name: &str) -> Self {
        Self { variable: Some(name.into()), ..Self::default() }
    }

    pub(crate) fn attribute(name: &str) -> Self {
        Self { attribute: Some(name.into()), ..Self::default() }
    }

    pub(crate) fn values(values: Vec<f64>) -> Self {
        Self { values: Some(values), ..Self::default() }
    }

    pub(crate) fn off() -> Self {
        Self { is_off: true, ..Self::default() }
    }

    pub(crate) fn with_units(self, units: &str) -> Self {
        Self { units: Some(units.into()), ..self }
    }

    pub(crate) fn along(self, dimension: &str) -> Self {
        Self { dimension: Some(dimension.into()), ..self }
    }

    /// Times that count from `start`, in seconds since 1970.
    pub(crate) fn counted_from(self, start: Option<f64>) -> Self {
        Self { start, ..self }
    }

    /// Whether the values stand in a file, and not in the description.
    pub(crate) fn is_stored(&self) -> bool {
        self.variable.is_some() || self.file.is_some() || self.attribute.is_some()
    }

    /// Checks that the keys make sense together for `role`, which takes `extra` beyond the common ones.
    pub(super) fn allow(&self, role: &str, extra: &[&str]) -> Result<(), String> {
        let common = ["variable", "file", "value", "values", "units"];
        if let Some(key) =
            self.keys.iter().find(|key| !common.contains(&key.as_str()) && !extra.contains(&key.as_str()))
        {
            return Err(format!(
                "{role} takes no `{key}`, only {}",
                [&common[..], extra].concat().join(", ")
            ));
        }
        if self.is_off {
            return if role == Self::CONSTANT { Ok(()) } else { Err(format!("{role} cannot be turned off")) };
        }
        let is_time = role == "time";
        let origins = [
            self.variable.is_some() || self.file.is_some(),
            self.attribute.is_some(),
            self.values.is_some(),
            self.step.is_some(),
            self.rate.is_some(),
        ];
        let is_ramp = self.step.is_some() || self.rate.is_some();
        let has_start = self.start.is_some() || self.file_name.is_some();
        let fault = match origins.iter().filter(|&&is_given| is_given).count() {
            2.. => "has more than one of variable, attribute, value, step and rate",
            0 if !(is_time && has_start) => "needs a variable, a value, or a start and a step",
            _ if is_ramp && !has_start => "needs a `start`",
            _ if has_start && !is_ramp && !is_time => "has a `start` but no `step`",
            _ if self.start.is_some() && self.file_name.is_some() => "has both `start` and `file_name`",
            _ if self.start.is_some() && is_time && !self.is_start_a_date => "needs a date as its `start`",
            _ if self.is_start_a_date && !is_time => "needs a number as its `start`",
            _ => return Ok(()),
        };
        Err(format!("{role} {fault}"))
    }

    fn set(&mut self, key: &str, value: &Value) -> Result<(), String> {
        let text =
            || value.as_str().map(str::to_owned).ok_or_else(|| format!("`{key}` must be text in quotes"));
        match (key, value) {
            ("variable", _) => self.variable = Some(text()?),
            ("file", _) => self.file = Some(text()?),
            ("attribute", _) => self.attribute = Some(text()?),
            ("units", _) => self.units = Some(text()?),
            ("file_name", _) => self.file_name = Some(text()?),
            ("value" | "values", Value::Array(list)) => {
                self.values = Some(list.iter().map(number).collect::<Result<_, _>>()?)
            }
            ("value" | "values", _) => self.values = Some(vec![number(value)?]),
            ("start", Value::String(_) | Value::Datetime(_)) => {
                let date = value.as_datetime().map_or_else(text, |date| Ok(date.to_string()))?;
                self.start = Some(
                    time::instant(&date)
                        .ok_or_else(|| format!("\"{date}\" is not a time such as 2023-05-09T07:46:00Z"))?,
                );
                self.is_start_a_date = true;
            }
            ("start", _) => self.start = Some(number(value)?),
            ("step", _) => self.step = Some(number(value)?),
            ("rate", _) => self.rate = Some(number(value)?),
            ("offset", _) => self.offset = Some(number(value)?),
            // `allow` refuses it, and lists the keys that there are.
            _ => {}
        }
        self.keys.push(key.into());
        Ok(())
    }
}

fn number(value: &Value) -> Result<f64, String> {
    let number = value.as_float().or(value.as_integer().map(|integer| integer as f64));
    number.filter(|number| number.is_finite()).ok_or_else(|| format!("{value} is not a finite number"))
}

impl TryFrom<Value> for Source {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let mut source = Self::default();
        match &value {
            Value::Table(table) => table.iter().try_for_each(|(key, value)| source.set(key, value))?,
            Value::Boolean(false) => source.is_off = true,
            Value::Datetime(_) => source.set("start", &value)?,
            Value::String(text) if time::instant(text).is_some() => source.set("start", &value)?,
            Value::String(text) if text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) => {
                let (amount, units) = units::split(text)?;
                source.set("value", &Value::Float(amount))?;
                source.units = units.map(str::to_owned);
            }
            Value::String(_) => source.set("variable", &value)?,
            _ => source.set("value", &value)?,
        }
        Ok(source)
    }
}
