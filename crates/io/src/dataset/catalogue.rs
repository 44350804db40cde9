//! The list of what one file holds.

use std::path::{Path, PathBuf};

use super::{Attributes, Variable};
use crate::{Error, Result};

/// The variables and global attributes of one file.
#[derive(Debug, Clone)]
pub struct Dataset {
    path: PathBuf,
    pub(super) format: &'static str,
    attributes: Attributes,
    pub(super) variables: Vec<Variable>,
}

impl Dataset {
    /// A dataset of variables that are already in memory. `name` stands for the file in messages.
    pub fn new(name: &Path, attributes: Attributes, variables: Vec<Variable>) -> Self {
        Self::of_format("arrays in memory", name, attributes, variables)
    }

    pub(super) fn of_format(
        format: &'static str,
        path: &Path,
        attributes: Attributes,
        mut variables: Vec<Variable>,
    ) -> Self {
        for variable in &mut variables {
            path.clone_into(&mut variable.path);
        }
        Self { path: path.to_owned(), format, attributes, variables }
    }

    /// The file, or what stands for it in messages.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The kind of file, for people.
    pub fn format(&self) -> &'static str {
        self.format
    }

    /// The global attributes. Those of a group are called `group/name`.
    pub fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    /// Every variable.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The variable `name`.
    pub fn variable(&self, name: &str) -> Option<&Variable> {
        let name = name.trim_start_matches('/');
        let named = |name: &str| self.variables.iter().find(|variable| variable.name() == name);
        // MATLAB's users write a field of a struct after a dot.
        named(name).or_else(|| named(&name.replace('.', "/")))
    }

    /// The variable `name`, which must have `count` values.
    pub(crate) fn require_sized(&self, name: &str, count: usize) -> Result<&Variable> {
        match self.require(name)? {
            variable if variable.count() == count => Ok(variable),
            variable => Err(variable.error(
                format!("has {} values where {count} are needed", variable.count()),
                "copy the file again",
            )),
        }
    }

    /// The variable `name`, or an error that lists those that there are.
    pub fn require(&self, name: &str) -> Result<&Variable> {
        self.variable(name).ok_or_else(|| {
            let names: Vec<_> = self.variables.iter().take(30).map(Variable::name).collect();
            let more = if names.len() < self.variables.len() { " and more" } else { "" };
            let held = if names.is_empty() { "no variables".into() } else { names.join(", ") };
            Error::new(
                &self.path,
                format!("the variable `{name}` is missing"),
                format!("the file holds {held}{more}"),
            )
        })
    }
}
