//! One input from the rays of many files.

use std::collections::BTreeMap;
use std::sync::Arc;

use splitrain_core::merge::{self, Run, Timeline};
use splitrain_core::scan::Samples;
use splitrain_io::Input;

use super::part::Part;
use super::samples::{Concatenation, Opener, Piece};

/// The rays of `timeline` as one input. `parts` are of one kind, and the timeline is not empty.
pub(super) fn merged(parts: &[&Part], timeline: &Timeline, opener: &Opener) -> Input {
    let used: Vec<&Part> = timeline.runs.iter().map(|run| parts[run.file]).collect();
    let mut input = used[0].input.clone();
    input.simulated = used.iter().any(|part| part.input.simulated);
    input.instrument = used.iter().find_map(|part| part.input.instrument.clone());
    input.warnings = reader_warnings(parts);
    let heads: Vec<_> = parts.iter().map(|part| &part.head).collect();
    input.scan = merge::join(&heads, timeline, &mut input.warnings, |samples, gains| {
        let mut pieces = Vec::new();
        let mut first_in_whole = 0;
        for (Run { file, rays }, gain) in timeline.runs.iter().zip(gains) {
            let file = parts[*file].file.clone();
            pieces.push(Piece { file, first_in_file: rays.start, first_in_whole, rays: rays.len(), gain });
            first_in_whole += rays.len();
        }
        match samples {
            Samples::Iq(iq) => {
                let source_of = |samples| if let Samples::Iq(iq) = samples { Some(iq.source) } else { None };
                iq.source = Arc::new(Concatenation::new(pieces, opener.clone(), source_of));
            }
            Samples::Spectra(spectra) => {
                let source_of =
                    |samples| if let Samples::Spectra(own) = samples { Some(own.source) } else { None };
                spectra.source = Arc::new(Concatenation::new(pieces, opener.clone(), source_of));
            }
        }
    });
    input
}

/// Each of the readers' warnings once, with the first file that gave it.
fn reader_warnings(parts: &[&Part]) -> Vec<String> {
    let mut files_by_warning: BTreeMap<&str, Vec<&Part>> = BTreeMap::new();
    for &part in parts {
        for warning in &part.input.warnings {
            files_by_warning.entry(warning).or_default().push(part);
        }
    }
    let line = |(warning, files): (&str, Vec<&Part>)| match (files[0].file.name.display(), files.len() - 1) {
        (name, 0) => format!("{name}: {warning}"),
        (name, others) => format!("{name} and {others} more: {warning}"),
    };
    files_by_warning.into_iter().map(line).collect()
}
