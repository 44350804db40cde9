//! Keyword arguments as the options of the command line.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use serde::de::DeserializeOwned;
use splitrain::job::{Job, JobSettings};
use splitrain_core::{Error, Options, Result};
use toml::{Table, Value};

/// A value that TOML can hold.
#[derive(FromPyObject)]
pub(crate) enum Plain {
    Flag(bool),
    Integer(i64),
    Number(f64),
    Text(String),
    Section(Keywords),
    List(Vec<Plain>),
}

impl From<Plain> for Value {
    fn from(plain: Plain) -> Self {
        match plain {
            Plain::Flag(flag) => flag.into(),
            Plain::Integer(integer) => integer.into(),
            Plain::Number(number) => number.into(),
            Plain::Text(text) => text.into(),
            Plain::Section(keywords) => keywords.table().into(),
            Plain::List(items) => items.into(),
        }
    }
}

#[derive(FromPyObject)]
pub(crate) struct Keywords(BTreeMap<String, Plain>);

impl Keywords {
    pub(crate) fn table(self) -> Table {
        self.0.into_iter().map(|(key, value)| (key, value.into())).collect()
    }

    /// The options of a retrieval, with the files that they name loaded.
    pub(crate) fn job(self) -> anyhow::Result<Job> {
        job(self.table())
    }

    /// As [`Keywords::job`], with the options that choose times, ranges and sweeps.
    pub(crate) fn job_of_selection(self) -> anyhow::Result<Job> {
        let mut table = self.table();
        let keys = ["from", "to", "min_range", "max_range", "sweep", "average"];
        let mut chosen: Table = keys.into_iter().filter_map(|key| table.remove_entry(key)).collect();
        if let Some(sweep) = chosen.get_mut("sweep").filter(|sweep| !sweep.is_array()) {
            *sweep = Value::Array(vec![sweep.clone()]);
        }
        if let Some(average) = chosen.get_mut("average").filter(|average| !average.is_str()) {
            *average = average.to_string().into();
        }
        let mut job = job(table)?;
        job.selection = parse("the choice of times, ranges and sweeps", chosen)?;
        job.selection.check()?;
        Ok(job)
    }
}

pub(crate) fn job(mut table: Table) -> anyhow::Result<Job> {
    let mut path = |key: &str| table.remove(key).map(|value| parse::<PathBuf>(key, value)).transpose();
    let mut settings = JobSettings::default();
    settings.radar = path("radar")?;
    settings.config = path("config")?;
    settings.options = Options::from_table(table)?;
    let job = Job::new(&settings)?;
    job.options.check()?;
    Ok(job)
}

/// `value` as a `T`. A mismatch is bad usage of `what`.
pub(crate) fn parse<T: DeserializeOwned>(what: &str, value: impl Into<Value>) -> Result<T> {
    let wrong =
        |error: toml::de::Error| format!("{what}: {}", error.to_string().trim_end().replace('\n', " "));
    value.into().try_into().map_err(|error| Error::Settings(wrong(error)))
}
