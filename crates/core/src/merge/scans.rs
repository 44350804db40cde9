//! One scan from the rays of many, with one calibration.

use std::sync::Arc;

use super::alike::{other_gates, other_radar};
use super::timeline::{Run, Timeline};
use crate::Scan;
use crate::scan::{Constants, Noise, RangeSegment, Samples};
use crate::statistics::median;

/// Doppler axes whose bins lie within this share of a bin of each other are the same.
const SAME_VELOCITY: f64 = 0.05;
/// Stated noise powers within this ratio, half a decibel, are taken for one. The fit tolerates that much.
const SAME_NOISE: f64 = 1.12;

/// A scan without its samples.
pub struct Head {
    /// With an empty source.
    pub scan: Scan,
    segments: Vec<RangeSegment>,
    averages_are_guessed: bool,
}

impl Head {
    /// That of `scan`, with the `given` constants over its own.
    pub fn new(mut scan: Scan, given: &Constants, averages_are_guessed: bool) -> Self {
        scan.constants = given.over(&scan.constants);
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
        Self { scan, segments, averages_are_guessed }
    }

    /// What keeps this scan from being joined to `wanted`, if anything.
    pub fn difference(&self, wanted: &Self) -> Option<String> {
        other_gates(&self.scan.geometry.range, &wanted.scan.geometry.range)
            .or_else(|| self.other_samples(wanted))
            .or_else(|| other_radar(&self.scan.constants, &wanted.scan.constants))
    }

    fn other_samples(&self, wanted: &Self) -> Option<String> {
        let (own, other) = match (&self.scan.samples, &wanted.scan.samples) {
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

/// The rays of `timeline`, which is not empty, from `heads` that do not differ.
///
/// `attach` gives the samples their source. It is told the factor that brings each run's to the one calibration.
pub fn join(
    heads: &[&Head],
    timeline: &Timeline,
    warnings: &mut Vec<String>,
    attach: impl FnOnce(&mut Samples, Vec<f32>),
) -> Scan {
    let used: Vec<&Head> = timeline.runs.iter().map(|run| heads[run.file]).collect();
    let mut scan = used[0].scan.clone();
    scan.geometry = timeline.geometry(&heads.iter().map(|head| &head.scan.geometry).collect::<Vec<_>>());
    scan.constants = used.iter().fold(Constants::default(), |known, head| known.over(&head.scan.constants));
    if timeline.repeated > 0 {
        warnings.push(format!("the files overlap: {} repeated ray(s) count once", timeline.repeated));
    }

    let common = scan.constants.radar_constant;
    let power_gain = |head: &Head| {
        head.scan
            .constants
            .radar_constant
            .zip(common)
            .map_or(1.0, |(own, common)| 10f64.powf((own - common) / 10.0))
    };
    let exponent = if matches!(scan.samples, Samples::Iq(_)) { 0.5 } else { 1.0 };
    attach(&mut scan.samples, used.iter().map(|head| power_gain(head).powf(exponent) as f32).collect());

    let stated_noise = |of: &dyn Fn(&Head) -> Option<f64>| {
        StatedNoise::of(used.iter().map(|head| Some(of(head)? * power_gain(head))).collect())
    };
    let noise = stated_noise(&|head| head.scan.constants.noise_power);
    scan.constants.noise_power = noise.usual;
    if let Samples::Spectra(spectra) = &mut scan.samples {
        spectra.ray_averages = ray_averages(&used, &timeline.runs);
        let typical = spectra.ray_averages.as_ref().and_then(|averages| median(averages.iter().copied()));
        scan.constants.averages = typical.or(trusted_averages(&used, 0));

        let mut segments = used[0].segments.clone();
        let mut varies = noise.varies;
        for (index, segment) in segments.iter_mut().enumerate() {
            let noise = stated_noise(&|head| head.segments[index].noise_power);
            segment.noise_power = noise.usual;
            varies |= noise.varies;
        }
        if varies && spectra.noise == Noise::Constant {
            spectra.noise = Noise::PerSpectrum;
            scan.constants.noise_power = None;
            segments.iter_mut().for_each(|segment| segment.noise_power = None);
            warnings.push("the files state different noise powers, so each spectrum's own is used".into());
        }
        *spectra = spectra.clone().with_segments(segments);
    } else if noise.varies {
        let warning = "the files state different noise powers, and their median is used for all; \
                       weak echoes are better retrieved file by file";
        warnings.push(warning.into());
    }
    scan.set_antenna(used[0].scan.antenna());
    scan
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
fn trusted_averages(used: &[&Head], place: usize) -> Option<f64> {
    let knows =
        |&other: &usize| !used[other].averages_are_guessed && used[other].scan.constants.averages.is_some();
    let nearest = Some(place)
        .filter(knows)
        .or_else(|| (0..used.len()).filter(knows).min_by_key(|other| other.abs_diff(place)));
    used[nearest.unwrap_or(place)].scan.constants.averages
}

/// The averages of each ray, unless one number serves for all.
fn ray_averages(used: &[&Head], runs: &[Run]) -> Option<Vec<f64>> {
    let mut averages = Vec::new();
    let mut is_given_by_ray = false;
    for (place, Run { rays, .. }) in runs.iter().enumerate() {
        if let Samples::Spectra(spectra) = &used[place].scan.samples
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
