//! The prior file: versioned TOML.

use std::fmt::Write;

use serde::Deserialize;

use super::mixture::{Component, Point, SIZE, Square};
use super::{ModelConstants, Prior};
use crate::{Error, Result};

const KIND: &str = "splitrain prior";
const VERSION: i64 = 1;
const MOST_COMPONENTS: usize = 64;

#[derive(Deserialize)]
struct Stored {
    sites: Vec<String>,
    records: usize,
    component: Vec<StoredComponent>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredComponent {
    weight: f64,
    mean: [f64; SIZE],
    factor: Vec<Vec<f64>>,
}

impl Prior {
    /// Reads the text of a prior file.
    pub fn from_toml(text: &str) -> Result<Self> {
        let bad = |cause: &str| Error::Data(format!("{cause}; write the prior anew with `splitrain prior`"));
        let table: toml::Table = text
            .parse()
            .map_err(|error: toml::de::Error| bad(&format!("not a prior file: {}", error.message())))?;
        if table.get("kind").and_then(toml::Value::as_str) != Some(KIND) {
            return Err(bad(&format!("not a prior file: it lacks the line kind = \"{KIND}\"")));
        }
        if table.get("version").and_then(toml::Value::as_integer) != Some(VERSION) {
            return Err(bad(&format!(
                "this splitrain reads priors of version {VERSION} only, so upgrade it, or"
            )));
        }
        let stored: Stored =
            table.try_into().map_err(|error| bad(&format!("the prior is damaged: {}", error.message())))?;
        let components: Option<Vec<_>> = stored.component.iter().map(StoredComponent::checked).collect();
        let components = components
            .ok_or_else(|| bad("the prior is damaged: a coefficient is missing or out of range"))?;
        if components.len() > MOST_COMPONENTS
            || (components.iter().map(|c| c.weight).sum::<f64>() - 1.0).abs() > 0.01
        {
            return Err(bad(
                "the prior is damaged or cut short: the weights of its components do not sum to 1",
            ));
        }
        Ok(Self {
            sites: stored.sites,
            records: stored.records,
            components,
            constants: ModelConstants::built_in(),
        })
    }

    /// The text of a prior file.
    pub fn to_toml(&self) -> String {
        let list = |values: &mut dyn Iterator<Item = &f64>| {
            values.map(|v| format!("{v:.5}")).collect::<Vec<_>>().join(", ")
        };
        let mut text = format!(
            "# A Gaussian mixture over dBZ and the quantiles of reflectivity in diameter, fitted by `splitrain prior`.\n\
             # Each factor is the lower Cholesky factor of a component's covariance.\n\
             kind = \"{KIND}\"\nversion = {VERSION}\nsites = {}\nrecords = {}\n",
            toml::Value::from(self.sites.clone()),
            self.records
        );
        for Component { weight, mean, factor } in &self.components {
            // Writing to a string cannot fail.
            let _ = write!(
                text,
                "\n[[component]]\nweight = {weight:.5}\nmean = [{}]\nfactor = [\n",
                list(&mut mean.iter())
            );
            for (index, row) in factor.row_iter().enumerate() {
                let _ = writeln!(text, "  [{}],", list(&mut row.iter().take(index + 1)));
            }
            text.push_str("]\n");
        }
        text
    }
}

impl StoredComponent {
    fn checked(&self) -> Option<Component> {
        let is_row = |(index, row): (usize, &Vec<f64>)| {
            row.len() == index + 1 && row[index] > 1e-4 && row.iter().all(|value| value.abs() < 50.0)
        };
        let is_sound = self.factor.len() == SIZE
            && self.factor.iter().enumerate().all(is_row)
            && self.weight > 0.0
            && self.mean.iter().all(|value| value.abs() < 100.0);
        is_sound.then(|| Component {
            weight: self.weight,
            mean: Point::from(self.mean),
            factor: Square::from_fn(|row, column| self.factor[row].get(column).copied().unwrap_or(0.0)),
        })
    }
}
