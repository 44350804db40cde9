//! What is remembered of each file until the retrieval, and which files go together.

use std::path::PathBuf;
use std::sync::Arc;

use splitrain_core::merge::{Head, other_instrument};
use splitrain_core::scan::Constants;
use splitrain_io::Input;

use super::samples::ListedFile;

/// One file without its samples.
pub(super) struct Part {
    pub(super) file: Arc<ListedFile>,
    pub(super) head: Head,
    /// As it was opened, but with the scan of its head.
    pub(super) input: Input,
    /// The rays that the selection takes, in order.
    pub(super) chosen: Vec<usize>,
}

impl Part {
    pub(super) fn new(
        index: usize,
        name: PathBuf,
        mut input: Input,
        given: &Constants,
        chosen: Vec<usize>,
    ) -> Self {
        let per_gate = input.scan.samples.per_gate();
        let head = Head::new(input.scan, given, input.averages_are_guessed);
        input.scan = head.scan.clone();
        let geometry = std::mem::take(&mut input.scan.geometry);
        Self { file: Arc::new(ListedFile { index, name, geometry, per_gate }), head, input, chosen }
    }

    /// What keeps this file from being merged with `wanted`, if anything.
    pub(super) fn difference(&self, wanted: &Self) -> Option<String> {
        self.other_instrument(wanted).or_else(|| self.head.difference(&wanted.head))
    }

    pub(super) fn other_instrument(&self, wanted: &Self) -> Option<String> {
        other_instrument(self.input.instrument.as_deref()?, wanted.input.instrument.as_deref()?)
    }
}

/// Of the kinds of file among `parts`, a part of the kind that has the most `rays`; in a tie, the first kind.
pub(super) fn commonest<'a>(parts: &[&'a Part], rays: impl Fn(&Part) -> usize) -> Option<&'a Part> {
    let mut kinds: Vec<(&Part, usize)> = Vec::new();
    for &part in parts {
        match kinds.iter_mut().find(|(first, _)| part.difference(first).is_none()) {
            Some((_, count)) => *count += rays(part),
            None => kinds.push((part, rays(part))),
        }
    }
    kinds.into_iter().rev().max_by_key(|&(_, count)| count).map(|(part, _)| part)
}
