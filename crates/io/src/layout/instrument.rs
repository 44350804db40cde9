//! What the descriptions of known instruments' files share.

use std::sync::Arc;

use splitrain_core::scan::Samples;
use splitrain_core::{Scan, Window};

use super::{arm, mira, rpg};
use crate::Result;
use crate::adjusted::Adjusted;
use crate::dataset::{Dataset, Variable};
use crate::description::{Description, SampleKeys, Source};

/// How to read one file.
pub(crate) struct Known {
    pub description: Description,
    pub instrument: Option<String>,
    /// For each ray and gate, what its spectrum is multiplied by, and how its bins go round. Either may be empty.
    pub(super) gains: Vec<f32>,
    pub(super) shifts: Vec<(usize, usize)>,
}

impl From<&Description> for Known {
    fn from(given: &Description) -> Self {
        Self { description: given.clone(), instrument: None, gains: Vec::new(), shifts: Vec::new() }
    }
}

impl Known {
    /// `given`, completed if `dataset` is the file of a known instrument.
    pub(crate) fn of(dataset: &Dataset, given: &Description, warnings: &mut Vec<String>) -> Result<Self> {
        for describe in [arm::describe, mira::describe, rpg::describe] {
            if let Some(known) = describe(dataset, given, warnings)? {
                return Ok(known);
            }
        }
        Ok(given.into())
    }

    /// Applies the gains and shifts to the `scan` that the description gave.
    pub(super) fn adjust(&mut self, scan: &mut Scan) {
        let cells = scan.geometry.rays() * scan.geometry.gates();
        let Samples::Spectra(spectra) = &mut scan.samples else { return };
        if self.gains.len() == cells {
            spectra.source = Arc::new(Adjusted::scaled(&spectra.source, std::mem::take(&mut self.gains)));
        }
        if self.shifts.len() == cells && self.shifts.iter().all(|&(count, _)| count <= spectra.velocity.len())
        {
            spectra.source = Arc::new(Adjusted::shifted(&spectra.source, std::mem::take(&mut self.shifts)));
        }
    }
}

/// Puts what was `found` into a `slot` that the user left open.
pub(super) fn fill(slot: &mut Option<Source>, found: Option<Source>) {
    *slot = slot.take().or(found);
}

/// Takes the usual window for `spectra` whose own is not named.
pub(super) fn name_window(samples: &mut SampleKeys, spectra: &Variable, warnings: &mut Vec<String>) {
    if samples.window.is_none() && spectra.attributes().get("window").is_none() {
        samples.window = Some(Window::Hann);
        warnings.push(
            "the file does not name the window of its spectra, so Hann is taken; --window sets another"
                .into(),
        );
    }
}
