//! A description to start from, guessed from the names and shapes in a file.

use std::path::Path;

use super::Description;
use super::tables::{Axis, FORMAT_VERSION};
use crate::dataset::{Dataset, Variable};

/// Each coordinate or constant, the names under which files keep it, its usual units, and a value to show.
type Guess = (&'static str, &'static [&'static str], &'static str, &'static str);

const COORDINATES: [Guess; 4] = [
    (
        "time",
        &["t", "times", "timestamp", "timestamps", "raytime"],
        "seconds since 1970-01-01T00:00:00Z",
        "{ start = 2023-05-09T07:46:00Z }",
    ),
    (
        "range",
        &["r", "rng", "ranges", "distance", "height"],
        "m",
        "{ start = 150, step = 30, units = \"m\" }",
    ),
    (
        "azimuth",
        &["az", "azi", "azim", "azimuths", "phi"],
        "degrees",
        "{ start = 0, step = 1, units = \"degrees\" }",
    ),
    ("elevation", &["el", "ele", "elev", "elevations", "theta"], "degrees", "\"30 degrees\""),
];
const VELOCITY: Guess =
    ("velocity", &["v", "vel", "doppler"], "m/s", "{ start = -9.8, step = 0.392, units = \"m/s\" }");
const CONSTANTS: [Guess; 8] = [
    ("frequency", &["f", "fc", "f0", "freq", "carrier"], "Hz", "\"9.4 GHz\""),
    ("prt", &["pri"], "s", "\"813.2 us\""),
    ("beam_width", &[], "degrees", "\"2.5 degrees\""),
    ("radar_constant", &[], "dB", "\"60 dB\""),
    ("noise_power", &["noise"], "1", "1.0"),
    ("latitude", &["lat"], "degrees", "52.0"),
    ("longitude", &["lon"], "degrees", "4.4"),
    ("altitude", &["alt"], "m", "\"90 m\""),
];

/// A description for the files that look like `dataset`, or for headerless binary where there is none.
/// What cannot be found in the file is left as a comment, so that no made-up value is used unseen.
pub fn describe(dataset: Option<&Dataset>) -> String {
    let needs_none = dataset.is_some_and(|dataset| crate::open_dataset(dataset, None).is_ok());
    let guess = guess(dataset);
    if !needs_none && Description::from_toml(Path::new(""), &guess).is_ok() {
        return guess;
    }
    let advice = if needs_none {
        "This file is read as it is, so every entry is a comment. Take in only those that you must change."
    } else {
        "The layout could not be guessed, so every entry is a comment. Take in those that you need, and complete them."
    };
    let comment = |line: &str| {
        let stays = line.is_empty() || line.starts_with('#') || line.starts_with("version =");
        format!("{}{line}\n", if stays { "" } else { "# " })
    };
    format!("# {advice}\n") + &guess.lines().skip(1).map(comment).collect::<String>()
}

/// Every entry that the names and shapes suggest, whether they make sense together or not.
fn guess(dataset: Option<&Dataset>) -> String {
    let variables = dataset.map_or(&[][..], Dataset::variables);
    let mut lines = vec![
        "# A radar description to start from. Its entries are guesses: check each, and fill in the rest."
            .to_owned(),
        "# Then: splitrain retrieve FILE --radar THIS.toml -o PRODUCT.nc".to_owned(),
        format!("version = {FORMAT_VERSION}\n\n[samples]"),
    ];
    let numeric = || variables.iter().filter(|variable| variable.is_numeric());
    let mut is_spectra = false;
    // Of two that are equally large, the first is taken, and is I.
    if let Some(largest) = numeric().rev().max_by_key(|variable| variable.count()) {
        let twin = numeric().find(|other| other.shape() == largest.shape() && other.name() != largest.name());
        let has_pairs = largest.is_complex() || (largest.shape().len() > 3 && largest.shape().contains(&2));
        let has_bins =
            largest.dimensions().iter().any(|name| Axis::of_dimension(name) == Some(Axis::Velocity));
        match twin.filter(|_| !has_pairs && !has_bins) {
            Some(twin) => {
                let is_q = |variable: &Variable| {
                    words(variable)
                        .iter()
                        .any(|word| matches!(word.as_str(), "q" | "im" | "imag" | "quadrature"))
                };
                let (i, q) = if is_q(largest) { (twin, largest) } else { (largest, twin) };
                lines.extend([format!("i = {}", quoted(i.name())), format!("q = {}", quoted(q.name()))]);
            }
            None => {
                is_spectra = !has_pairs;
                lines.push(format!("variable = {}", quoted(largest.name())));
            }
        }
        let axes = guess_axes(largest, variables, is_spectra);
        let names: Vec<_> = axes.iter().map(|axis| quoted(&axis.name())).collect();
        lines.push(format!("axes = [{}]  # of lengths {:?}", names.join(", "), largest.shape()));
        if !axes.contains(&Axis::Ray) {
            lines.push("# pulses_per_ray = 100".into());
        }
        if axes.contains(&Axis::Channel) {
            lines.push("# channel = 0".into());
        }
        lines.push(
            "# The axes can be: sweep, ray, gate, pulse, velocity (spectra), beat (FMCW), iq, channel."
                .into(),
        );
    } else {
        lines.push("axes = [\"ray\", \"gate\", \"pulse\", \"iq\"]  # the slowest first".into());
        lines.push("# shape = [-1, 800, 100, 2]  # -1: as many as the file holds".into());
        lines.push("\n[binary]\ntype = \"int16\"\nbyte_order = \"little\"\nheader_bytes = 0".into());
    }
    lines.push("\n[coordinates]".into());
    lines
        .extend(COORDINATES.iter().chain(is_spectra.then_some(&VELOCITY)).map(|guess| entry(guess, dataset)));
    lines.push("\n[constants]".into());
    let averages: Guess = ("averages", &["navg", "nspectra"], "1", "2");
    lines.extend(
        CONSTANTS
            .iter()
            .map(|guess| entry(if is_spectra && guess.0 == "prt" { &averages } else { guess }, dataset)),
    );
    lines.join("\n") + "\n"
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// The words of a variable's own name, without its group.
fn words(variable: &Variable) -> Vec<String> {
    let leaf = variable.name().rsplit(['/', '.']).next().unwrap_or_default();
    leaf.to_lowercase().split(['_', ' ', '-']).map(str::to_owned).collect()
}

/// The variable with one of the usual names, which may be followed by its units as in `range_km`.
fn find<'a>((name, others, ..): &Guess, variables: &'a [Variable]) -> Option<&'a Variable> {
    let is_known = |word: &str| word == name.replace('_', "") || others.contains(&word);
    let candidates = || variables.iter().filter(|variable| variable.is_numeric() && !variable.is_complex());
    let whole = candidates().find(|variable| is_known(&words(variable).concat()));
    whole.or_else(|| {
        candidates()
            .find(|variable| words(variable).split_last().is_some_and(|(_, rest)| is_known(&rest.concat())))
    })
}

fn entry(guess: &Guess, dataset: Option<&Dataset>) -> String {
    let (name, others, units, example) = guess;
    if let Some(variable) = dataset.and_then(|dataset| find(guess, dataset.variables())) {
        let quoted_name = quoted(variable.name());
        return match variable.units() {
            Some(stated) => format!("{name} = {{ variable = {quoted_name} }}  # in {stated:?}"),
            // Stated units are believed, so a guess at them must not stand in the description.
            None => format!(
                "{name} = {{ variable = {quoted_name} }}  # the file gives no units: add units = \"{units}\" or the true ones"
            ),
        };
    }
    let mut attributes = dataset.iter().flat_map(|dataset| &dataset.attributes().0).map(|(key, _)| key);
    match attributes
        .find(|key| key.eq_ignore_ascii_case(name) || others.contains(&key.to_lowercase().as_str()))
    {
        Some(key) if !matches!(*name, "time" | "range" | "velocity") => {
            format!("{name} = {{ attribute = {} }}", quoted(key))
        }
        _ => format!("# {name} = {example}"),
    }
}

/// Axes from the dimensions' names, then from the lengths of the coordinates, then in the usual order.
fn guess_axes(samples: &Variable, variables: &[Variable], is_spectra: bool) -> Vec<Axis> {
    let shape = samples.shape();
    let mut axes: Vec<Option<Axis>> = vec![None; shape.len()];
    let mut place = |axis: Axis, fits: &dyn Fn(usize) -> bool| {
        let free = (0..shape.len()).find(|&at| axes[at].is_none() && fits(at));
        if let (Some(at), false) = (free, axes.contains(&Some(axis))) {
            axes[at] = Some(axis);
        }
    };
    for (at, name) in samples.dimensions().iter().enumerate() {
        if let Some(axis) = Axis::of_dimension(name) {
            place(axis, &|other| other == at);
        }
    }
    let [time, range, azimuth, _] = &COORDINATES;
    for (axis, guess) in [(Axis::Ray, azimuth), (Axis::Ray, time), (Axis::Gate, range)] {
        if let Some(coordinate) = find(guess, variables).filter(|_| axis == Axis::Gate || shape.len() > 2) {
            place(axis, &|at| shape[at] == coordinate.count());
        }
    }
    if !samples.is_complex() && !is_spectra {
        place(Axis::Iq, &|at| shape[at] == 2 && shape.len() > 3);
    }
    if shape.len() > 2 {
        place(Axis::Ray, &|at| shape[at] > 4);
    }
    let along = if is_spectra { Axis::Velocity } else { Axis::Pulse };
    for axis in [Axis::Gate, along] {
        place(axis, &|at| shape[at] > 4);
    }
    for axis in [Axis::Gate, along, Axis::Ray, Axis::Channel, Axis::Sweep] {
        place(axis, &|_| true);
    }
    axes.into_iter().flatten().collect()
}
