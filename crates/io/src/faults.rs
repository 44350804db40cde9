//! One refusal for all that is wrong with a file.

use splitrain_core::Options;
use splitrain_core::scan::Constants;

use crate::{Error, Result};

/// Gathers the faults of a file that do not depend on each other, so that one refusal names them all.
#[derive(Default)]
pub(crate) struct Faults(Option<Error>);

impl Faults {
    /// The value, or a blank one to go on with.
    pub(crate) fn keep<T: Default>(&mut self, result: Result<T>) -> T {
        result.unwrap_or_else(|error| {
            match &mut self.0 {
                None => self.0 = Some(error),
                Some(first) if first.path() != error.path() => first.add(&error),
                Some(first) => first.add(error.message()),
            }
            T::default()
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Where the file is refused anyway, adds what would stop its retrieval next: `constants` that are absent
    /// or impossible. Those alone are no refusal, since flags may supply them.
    pub(crate) fn add_constants(&mut self, constants: &Constants, is_spectra: bool) {
        let Some(refusal) = &mut self.0 else { return };
        let timing = if is_spectra { ("averages", constants.averages) } else { ("prt", constants.prt) };
        for (name, _) in
            [("frequency", constants.frequency), timing].iter().filter(|(_, value)| value.is_none())
        {
            refusal.add(format!("it has no `{name}`, which --{name} must give"));
        }
        let mut options = Options::default();
        options.constants = *constants;
        if let Err(impossible) = options.check() {
            refusal.add(format!("unless a flag overrides it, {impossible}"));
        }
    }

    /// The refusal, if anything was wrong. It is of the first fault's kind.
    pub(crate) fn finish(self) -> Result<()> {
        self.0.map_or(Ok(()), Err)
    }
}
