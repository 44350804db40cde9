//! What is wrong with a scan or its settings, gathered so that one refusal names it all.

use crate::{Error, Result};

/// The causes found so far, each with its remedy.
#[derive(Default)]
pub(crate) struct Faults {
    causes: Vec<String>,
    is_usage: bool,
}

impl Faults {
    /// Adds a fault of the data.
    pub fn data(&mut self, cause: String) {
        self.causes.push(cause);
    }

    /// Adds a fault of the user's settings.
    pub fn usage(&mut self, cause: String) {
        self.causes.push(cause);
        self.is_usage = true;
    }

    /// `value`, or NaN and a fault that says how to supply the constant called `name`.
    pub fn require(&mut self, value: Option<f64>, name: &str, meaning: &str) -> f64 {
        if value.is_none() {
            self.data(format!("`{name}` is missing; give {meaning} with --{name}"));
        }
        value.unwrap_or(f64::NAN)
    }

    pub fn into_result(self) -> Result<()> {
        let message = match self.causes.as_slice() {
            [] => return Ok(()),
            [only] => only.clone(),
            all => format!("{} things are wrong:\n  {}", all.len(), all.join("\n  ")),
        };
        Err(if self.is_usage { Error::Settings(message) } else { Error::Data(message) })
    }
}
