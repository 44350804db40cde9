//! What every reader gives.

use splitrain_core::Scan;

/// A radar file, opened. Its samples are read only as the retrieval asks for them.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Input {
    /// The rays, whose times rise strictly.
    pub scan: Scan,
    /// The kind of file, for people.
    pub format: String,
    /// The radar's name, where the file gives one.
    pub instrument: Option<String>,
    /// What the user should know, such as records that were skipped.
    pub warnings: Vec<String>,
    /// Whether the file stops inside a record, as one does that is still being written.
    pub ends_early: bool,
    /// Whether splitrain's simulator made it.
    pub simulated: bool,
    /// Whether the averages follow from the interval between so few records that a longer file knows better.
    pub averages_are_guessed: bool,
}

impl Input {
    pub(crate) fn new(scan: Scan, format: impl Into<String>, warnings: Vec<String>) -> Self {
        Self {
            scan,
            format: format.into(),
            instrument: None,
            warnings,
            ends_early: false,
            simulated: false,
            averages_are_guessed: false,
        }
    }
}
