//! What is remembered of each file between the survey and the retrieval, and which files go together.

use std::path::PathBuf;
use std::sync::Arc;

use splitrain_core::scan::{Constants, RangeSegment, Samples};
use splitrain_io::Input;

use super::samples::SurveyedFile;
use crate::job::timeline::{other_gates, other_instrument, other_radar};

/// Doppler axes whose bins lie within this share of a bin of each other are the same.
const SAME_VELOCITY: f64 = 0.05;

/// One file without its samples.
pub(super) struct Part {
    pub(super) file: Arc<SurveyedFile>,
    /// As it was opened, with the settings' constants over its own, an empty source and no geometry.
    pub(super) input: Input,
    pub(super) segments: Vec<RangeSegment>,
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
        let scan = &mut input.scan;
        scan.constants = given.over(&scan.constants);
        let per_gate = scan.samples.per_gate();
        let mut segments = Vec::new();
        let antenna = scan.antenna();
        match &mut scan.samples {
            Samples::Iq(iq) => iq.source = Arc::new(Vec::new()),
            Samples::Spectra(spectra) => {
                segments = spectra.segments().to_vec();
                spectra.source = Arc::new(Vec::new());
            }
        }
        scan.set_antenna(antenna);
        let geometry = std::mem::take(&mut scan.geometry);
        Self { file: Arc::new(SurveyedFile { index, name, geometry, per_gate }), input, segments, chosen }
    }

    pub(super) fn constants(&self) -> &Constants {
        &self.input.scan.constants
    }

    /// What keeps this file from being merged with `wanted`, if anything.
    pub(super) fn difference(&self, wanted: &Self) -> Option<String> {
        self.other_instrument(wanted)
            .or_else(|| other_gates(&self.file.geometry.range, &wanted.file.geometry.range))
            .or_else(|| self.other_samples(wanted))
            .or_else(|| other_radar(self.constants(), wanted.constants()))
    }

    pub(super) fn other_instrument(&self, wanted: &Self) -> Option<String> {
        other_instrument(self.input.instrument.as_deref()?, wanted.input.instrument.as_deref()?)
    }

    fn other_samples(&self, wanted: &Self) -> Option<String> {
        let (own, other) = match (&self.input.scan.samples, &wanted.input.scan.samples) {
            (Samples::Spectra(own), Samples::Spectra(other)) => (own, other),
            (Samples::Iq(own), Samples::Iq(other)) => {
                return (own.pulses != other.pulses)
                    .then(|| format!("{} pulses, not {}", own.pulses, other.pulses));
            }
            (Samples::Iq(_), _) => return Some("IQ, not spectra".into()),
            (Samples::Spectra(_), _) => return Some("spectra, not IQ".into()),
        };
        let is_same_segment = |(own, other): (&RangeSegment, &RangeSegment)| {
            own.gates == other.gates
                && own.averages == other.averages
                && is_same_axis(&own.velocity, &other.velocity)
        };
        let has_same_axes = if self.segments.is_empty() && wanted.segments.is_empty() {
            is_same_axis(&own.velocity, &other.velocity)
        } else {
            self.segments.len() == wanted.segments.len()
                && self.segments.iter().zip(&wanted.segments).all(is_same_segment)
        };
        if own.velocity.len() != other.velocity.len() {
            Some(format!("{} Doppler bins, not {}", own.velocity.len(), other.velocity.len()))
        } else if !has_same_axes {
            Some("other Doppler velocities".into())
        } else if own.window != other.window {
            Some(format!("the window {}, not {}", own.window.name(), other.window.name()))
        } else {
            (own.noise != other.noise).then(|| "spectra whose noise is treated otherwise".into())
        }
    }
}

fn is_same_axis(velocity: &[f64], wanted: &[f64]) -> bool {
    let bin = if let [first, second, ..] = wanted { (second - first).abs() } else { 0.0 };
    velocity.len() == wanted.len()
        && velocity.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= SAME_VELOCITY * bin)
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
