//! Where a product came from.

use super::names::FINGERPRINT_ATTRIBUTE;
use crate::dataset::Dataset;

/// Where a product came from. What is empty is not recorded.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Provenance {
    /// The name of the input.
    pub source: String,
    /// The text of the radar description.
    pub description: String,
    /// A digest of the input and the settings, by which finished work is recognised.
    pub fingerprint: String,
    /// The radar's name.
    pub instrument: String,
    /// The flags that chose times, ranges and sweeps from the input.
    pub selection: String,
}

impl Provenance {
    /// What the attributes of a product record.
    pub fn of(dataset: &Dataset) -> Self {
        let text = |name| dataset.attributes().text(name).unwrap_or_default().to_owned();
        Self {
            source: text("source"),
            description: text("radar_description"),
            fingerprint: text(FINGERPRINT_ATTRIBUTE),
            instrument: Some(text("instrument_name"))
                .filter(|name| name != Self::NO_NAME)
                .unwrap_or_default(),
            selection: text("selection"),
        }
    }

    /// The `instrument_name` of a radar whose name is not known. CfRadial requires one.
    pub(super) const NO_NAME: &str = "radar";
}
