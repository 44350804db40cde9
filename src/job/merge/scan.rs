//! One scan from the rays of many files, with one calibration.

use std::collections::BTreeMap;
use std::sync::Arc;

use splitrain_core::median;
use splitrain_core::scan::{Constants, Noise, Samples};
use splitrain_io::Input;

use super::part::Part;
use super::samples::{Concatenation, Opener, Piece};
use crate::job::timeline::{Run, Timeline};

/// Stated noise powers within this ratio, half a decibel, are taken for one. The fit tolerates that much.
const SAME_NOISE: f64 = 1.12;

/// The rays of `timeline` as one input. `parts` are of one kind, and the timeline is not empty.
pub(super) fn merged(parts: &[&Part], timeline: &Timeline, opener: &Opener) -> Input {
    let used: Vec<&Part> = timeline.runs.iter().map(|run| parts[run.file]).collect();
    let mut input = used[0].input.clone();
    let geometries: Vec<_> = parts.iter().map(|part| &part.file.geometry).collect();
    input.scan.geometry = timeline.geometry(&geometries);
    input.scan.constants = used.iter().fold(Constants::default(), |known, part| known.over(part.constants()));
    input.simulated = used.iter().any(|part| part.input.simulated);
    input.instrument = used.iter().find_map(|part| part.input.instrument.clone());
    input.warnings = reader_warnings(parts);
    if timeline.repeated > 0 {
        input.warnings.push(format!("the files overlap: {} repeated ray(s) count once", timeline.repeated));
    }

    let common = input.scan.constants.radar_constant;
    let power_gain = |part: &Part| {
        part.constants()
            .radar_constant
            .zip(common)
            .map_or(1.0, |(own, common)| 10f64.powf((own - common) / 10.0))
    };
    let is_iq = matches!(input.scan.samples, Samples::Iq(_));
    let mut pieces = Vec::new();
    let mut first_in_whole = 0;
    for (Run { rays, .. }, part) in timeline.runs.iter().zip(&used) {
        let gain = if is_iq { power_gain(part).sqrt() } else { power_gain(part) } as f32;
        let file = part.file.clone();
        pieces.push(Piece { file, first_in_file: rays.start, first_in_whole, rays: rays.len(), gain });
        first_in_whole += rays.len();
    }

    let stated_noise = |of: &dyn Fn(&Part) -> Option<f64>| {
        StatedNoise::of(used.iter().map(|part| Some(of(part)? * power_gain(part))).collect())
    };
    let noise = stated_noise(&|part| part.constants().noise_power);
    input.scan.constants.noise_power = noise.usual;
    match &mut input.scan.samples {
        Samples::Iq(iq) => {
            let source_of = |samples| if let Samples::Iq(iq) = samples { Some(iq.source) } else { None };
            iq.source = Arc::new(Concatenation::new(pieces, opener.clone(), source_of));
            if noise.varies {
                let warning = "the files state different noise powers, and their median is used for all; \
                               weak echoes are better retrieved file by file";
                input.warnings.push(warning.into());
            }
        }
        Samples::Spectra(spectra) => {
            let source_of =
                |samples| if let Samples::Spectra(own) = samples { Some(own.source) } else { None };
            spectra.source = Arc::new(Concatenation::new(pieces, opener.clone(), source_of));
            spectra.ray_averages = ray_averages(&used, &timeline.runs);
            let typical = spectra.ray_averages.as_ref().and_then(|averages| median(averages.iter().copied()));
            input.scan.constants.averages = typical.or(trusted_averages(&used, 0));

            let mut segments = used[0].segments.clone();
            let mut varies = noise.varies;
            for (index, segment) in segments.iter_mut().enumerate() {
                let noise = stated_noise(&|part| part.segments[index].noise_power);
                segment.noise_power = noise.usual;
                varies |= noise.varies;
            }
            if varies && spectra.noise == Noise::Constant {
                spectra.noise = Noise::PerSpectrum;
                input.scan.constants.noise_power = None;
                segments.iter_mut().for_each(|segment| segment.noise_power = None);
                input
                    .warnings
                    .push("the files state different noise powers, so each spectrum's own is used".into());
            }
            *spectra = spectra.clone().with_segments(segments);
        }
    }
    input.scan.set_antenna(used[0].input.scan.antenna());
    input
}

/// The noise that the files state, on one calibration.
struct StatedNoise {
    /// The median, or `None` unless every file states one.
    usual: Option<f64>,
    varies: bool,
}

impl StatedNoise {
    fn of(powers: Option<Vec<f64>>) -> Self {
        let powers = powers.unwrap_or_default();
        let least = powers.iter().copied().fold(f64::INFINITY, f64::min);
        Self { varies: powers.iter().any(|&power| power > SAME_NOISE * least), usual: median(powers) }
    }
}

/// The averages of the file at `place` in `used`, or where it could only guess them, those of the nearest that knows.
fn trusted_averages(used: &[&Part], place: usize) -> Option<f64> {
    let knows = |&other: &usize| {
        !used[other].input.averages_are_guessed && used[other].constants().averages.is_some()
    };
    let nearest = Some(place)
        .filter(knows)
        .or_else(|| (0..used.len()).filter(knows).min_by_key(|other| other.abs_diff(place)));
    used[nearest.unwrap_or(place)].constants().averages
}

/// The averages of each ray, unless one number serves for all.
fn ray_averages(used: &[&Part], runs: &[Run]) -> Option<Vec<f64>> {
    let mut averages = Vec::new();
    let mut is_given_by_ray = false;
    for (place, Run { rays, .. }) in runs.iter().enumerate() {
        if let Samples::Spectra(spectra) = &used[place].input.scan.samples
            && let Some(own) = &spectra.ray_averages
        {
            is_given_by_ray = true;
            averages.extend(&own[rays.clone()]);
        } else {
            averages.extend(std::iter::repeat_n(trusted_averages(used, place)?, rays.len()));
        }
    }
    (is_given_by_ray || averages.iter().any(|&count| count != averages[0])).then_some(averages)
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
