//! `splitrain info`: what a file holds, and what a retrieval still needs.

use std::path::PathBuf;

use anyhow::Result;
use splitrain_core::physics::SPEED_OF_LIGHT;
use splitrain_core::scan::{Constants, Geometry, Noise, RaySource, Samples, Spectra};
use splitrain_core::table::iso_time;
use splitrain_core::{Options, Scan};
use splitrain_io::dataset::Dataset;
use splitrain_io::{Contents, Description, ErrorKind, Input};

use crate::console;
use crate::job::{self, Summary};

/// Sweeps and variables that are listed one by one.
const LISTED: usize = 100;
/// Samples that are read to see that they can be: about a second's work.
const TRIED_SAMPLES: usize = 1 << 26;
/// Values up to which a variable's extremes are shown.
const SMALL_VARIABLE: usize = 100_000;

/// Show what a file holds and what is missing for a retrieval; for a layout of your own, a description to start from
#[derive(clap::Args)]
#[command(after_help = "Examples:
  splitrain info scan.mat --template > radar.toml
  splitrain info scan.mat --radar radar.toml")]
pub(crate) struct Arguments {
    /// A radar file or a product
    input: PathBuf,
    /// A radar description to read the file with
    #[arg(long, value_name = "FILE.toml")]
    radar: Option<PathBuf>,
    /// Print only the description to start from
    #[arg(long, conflicts_with = "radar")]
    template: bool,
    #[command(flatten)]
    constants: Constants,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        let description = self.radar.as_deref().map(Description::read).transpose();
        let description = description.map_err(|error| splitrain_core::Error::Settings(error.to_string()))?;
        let opened = job::open(&self.input, description.as_ref());
        let contents = match splitrain_io::contents(&self.input) {
            Err(_) if opened.is_ok() => Contents::Binary,
            contents => contents?,
        };
        let arrays = if let Contents::Arrays(dataset) = &contents { Some(dataset) } else { None };
        let needs_description = matches!(contents, Contents::Arrays(_) | Contents::Binary);
        if self.template && !needs_description {
            opened?;
            return Err(splitrain_io::Error::new(
                &self.input,
                "its format needs no description",
                "retrieve it as it is",
            )
            .into());
        } else if self.template {
            return Ok(console::print(splitrain_io::describe(arrays).trim_end())?);
        }

        let mut lines = vec![row("file", self.input.display())];
        let mut outcome = Ok(());
        match (opened, &contents) {
            (Ok(mut input), _) => {
                input.scan.constants = self.constants.over(&input.scan.constants);
                lines.extend(scan(&input));
                lines.extend(arrays.map(variables).unwrap_or_default());
            }
            (Err(_), Contents::Product(dataset)) => lines.extend(product(dataset)?),
            (Err(error), _)
                if !needs_description
                    || matches!(error.kind(), ErrorKind::Settings | ErrorKind::TooLarge) =>
            {
                return Err(error.into());
            }
            (Err(error), _) => {
                lines.push(row(
                    "format",
                    arrays.map_or("not known; perhaps headerless binary", Dataset::format),
                ));
                lines.extend(arrays.map(variables).unwrap_or_default());
                if description.is_none() {
                    lines.push(format!("\n{}", row("missing", error.message())));
                    lines.push(format!("\n{}", splitrain_io::describe(arrays).trim_end()));
                }
                // Listing a sound file that has no description yet is what was asked for, and no failure.
                if description.is_some() || arrays.is_none() {
                    outcome = Err(error);
                }
            }
        }
        console::print(lines.join("\n"))?;
        Ok(outcome?)
    }
}

fn row(label: &str, value: impl std::fmt::Display) -> String {
    format!("{label:<16}{value}")
}

/// A number with no more digits than a person reads.
fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

fn extent(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::MAX, f64::MIN), |(least, most), &value| (least.min(value), most.max(value)))
}

fn variables(dataset: &Dataset) -> Vec<String> {
    let mut lines = vec!["\nvariables".to_owned()];
    let shown = &dataset.variables()[..dataset.variables().len().min(LISTED)];
    let width = shown.iter().map(|variable| variable.name().chars().count()).max().unwrap_or(0);
    for variable in shown {
        let axis = |(at, length): (usize, &usize)| {
            variable.dimensions().get(at).map_or(length.to_string(), |name| format!("{name}={length}"))
        };
        let shape: Vec<_> = variable.shape().iter().enumerate().map(axis).collect();
        // The values of a small variable show its units where it states none.
        let values = (variable.count() <= SMALL_VARIABLE)
            .then(|| variable.values().ok())
            .flatten()
            .map(|values| extent(&values));
        let span = match values {
            Some((least, most)) if least == most => brief(least),
            Some((least, most)) if least < most => format!("{} to {}", brief(least), brief(most)),
            _ => String::new(),
        };
        let (name, kind, units) = (
            variable.name(),
            variable.type_name(),
            variable.units().filter(|units| *units != "1").unwrap_or_default(),
        );
        let line = format!("  {name:<width$}  {kind:<15}  ({})  {span} {units}", shape.join(", "));
        lines.push(line.trim_end().replace(char::is_control, "?"));
    }
    if shown.len() < dataset.variables().len() {
        lines.push(format!("  and {} more", dataset.variables().len() - shown.len()));
    }
    lines
}

fn geometry(geometry: &Geometry) -> Vec<String> {
    let ((start, end), (near, far)) = (extent(&geometry.time), extent(&geometry.range));
    let spacing = (far - near) / (geometry.gates() - 1).max(1) as f64;
    let mut lines = vec![
        row("rays", format!("{}, from {} to {}", geometry.rays(), iso_time(start), iso_time(end))),
        row(
            "gates",
            format!(
                "{}, from {} to {} m, {} m apart",
                geometry.gates(),
                brief(near),
                brief(far),
                brief(spacing)
            ),
        ),
    ];
    let sweeps = geometry.sweeps();
    lines.extend(sweeps.iter().enumerate().take(LISTED).map(|(index, sweep)| {
        let (first, last) = (sweep.rays.start, sweep.rays.end - 1);
        let (mode, angle, azimuth) = (sweep.mode.name(), sweep.fixed_angle, &geometry.azimuth);
        let text = format!(
            "{mode} at {angle:.1} degrees, rays {first} to {last}, azimuth {:.1} to {:.1}",
            azimuth[first], azimuth[last]
        );
        row(&format!("sweep {index}"), text)
    }));
    if sweeps.len() > LISTED {
        lines.push(row("", format!("and {} more sweeps", sweeps.len() - LISTED)));
    }
    lines
}

/// The bins of a Doppler axis, and its Nyquist velocity.
fn doppler_axis(velocity: &[f64]) -> (String, String) {
    let ((least, most), bins) = (extent(velocity), velocity.len());
    let nyquist = (most - least) / 2.0 * bins as f64 / (bins - 1).max(1) as f64;
    (format!("{bins} bins from {least:.2} to {most:.2} m/s"), format!("{nyquist:.2} m/s"))
}

fn doppler_axes(spectra: &Spectra) -> Vec<String> {
    let noise = if spectra.noise == Noise::Removed { "noise removed" } else { "noise included" };
    let samples =
        |axes: &str| row("samples", format!("spectra, {axes}, {} window, {noise}", spectra.window.name()));
    if spectra.segments().is_empty() {
        let (bins, nyquist) = doppler_axis(&spectra.velocity);
        return vec![samples(&bins), row("nyquist", nyquist)];
    }
    let mut lines = vec![samples(&format!("{} range segments", spectra.segments().len()))];
    for (index, segment) in spectra.segments().iter().enumerate().take(LISTED) {
        let (bins, nyquist) = doppler_axis(&segment.velocity);
        let mut text =
            format!("gates {} to {}, {bins}, Nyquist {nyquist}", segment.gates.start, segment.gates.end - 1);
        text.extend(segment.averages.map(|averages| format!(", {} averages", brief(averages))));
        text.extend(segment.noise_power.map(|noise| format!(", noise power {}", brief(noise))));
        lines.push(row(&format!("segment {index}"), text));
    }
    lines
}

/// Reads every ray of a small scan, and of a large one rays spread over it, with the last. Returns how many.
fn try_rays<T: Clone + Default>(source: &dyn RaySource<T>, rays: usize) -> splitrain_core::Result<usize> {
    let mut samples = vec![T::default(); source.values() / rays];
    let tried = (0..rays).rev().step_by(source.values().div_ceil(TRIED_SAMPLES).max(1));
    tried.clone().rev().try_for_each(|ray| source.read(ray * samples.len(), &mut samples))?;
    Ok(tried.len())
}

/// Whether `retrieve` will run with no other flag, and otherwise all that stands in its way.
fn readiness(scan: &Scan) -> String {
    let rays = scan.geometry.rays();
    let tried = match &scan.samples {
        Samples::Iq(iq) => try_rays(&*iq.source, rays),
        Samples::Spectra(spectra) => try_rays(&*spectra.source, rays),
    };
    match (splitrain_core::check(scan, &Options::default()), tried) {
        (Ok(()), Ok(tried)) if tried == rays => row("retrieval", "ready"),
        (Ok(()), Ok(tried)) => row("retrieval", format!("ready, by {tried} of its {rays} rays")),
        (checked, tried) => {
            let faults = [checked.err(), tried.err()].into_iter().flatten();
            faults.map(|fault| row("missing", fault)).collect::<Vec<_>>().join("\n")
        }
    }
}

fn scan(input: &Input) -> Vec<String> {
    let Constants {
        frequency,
        prt,
        averages,
        beam_width,
        noise_power,
        radar_constant,
        latitude,
        longitude,
        altitude,
    } = input.scan.constants;
    let mut lines = vec![row("format", &input.format)];
    lines.extend(input.instrument.iter().map(|name| row("instrument", name.replace(char::is_control, "?"))));
    lines.extend(geometry(&input.scan.geometry));
    let needed = match &input.scan.samples {
        Samples::Iq(iq) => {
            lines.push(row("samples", format!("IQ, {} pulses a gate", iq.pulses)));
            let nyquist = frequency.zip(prt).map(|(frequency, prt)| SPEED_OF_LIGHT / (4.0 * frequency * prt));
            lines.extend(nyquist.map(|velocity| row("nyquist", format!("{velocity:.2} m/s"))));
            ("prt", prt, 1e6, "us")
        }
        Samples::Spectra(spectra) => {
            lines.extend(doppler_axes(spectra));
            ("averages", averages, 1.0, "")
        }
    };
    let required = [("frequency", frequency, 1e-9, "GHz"), needed];
    let optional = [
        (("radar_constant", radar_constant, 1.0, "dB"), "the radar counts as uncalibrated"),
        (("noise_power", noise_power, 1.0, ""), "found from the data"),
        (("beam_width", beam_width, 1.0, "degrees"), "optional"),
        (("latitude", latitude, 1.0, "degrees"), "needed only to place the product on a map"),
        (("longitude", longitude, 1.0, "degrees"), "needed only to place the product on a map"),
        (("altitude", altitude, 1.0, "m"), "sea level is taken for the air's density"),
    ];
    let flag = |name: &str| format!("--{}", name.replace('_', "-"));
    for ((name, value, scale, units), otherwise) in
        required.map(|constant| (constant, "needed")).into_iter().chain(optional)
    {
        let text = value.map_or_else(
            || format!("absent: {otherwise} ({})", flag(name)),
            |value| format!("{} {units}", brief(value * scale)),
        );
        lines.push(row(name, text.trim_end()));
    }
    lines.extend(input.warnings.iter().map(|warning| row("warning", warning)));
    lines.push(readiness(&input.scan));
    lines
}

fn product(dataset: &Dataset) -> Result<Vec<String>> {
    let product = splitrain_io::document::product_of(dataset)?;
    let attribute = |name| dataset.attributes().text(name).unwrap_or("not recorded");
    let mut lines = vec![
        row("format", format!("CfRadial product of splitrain {}", attribute("splitrain_version"))),
        row("source", attribute("source")),
    ];
    lines.extend(geometry(&product.geometry));
    lines.push(row(
        "fields",
        product.fields.iter().map(|(field, _)| field.name()).collect::<Vec<_>>().join(", "),
    ));
    lines.extend(product.warnings.iter().map(|warning| row("warning", warning)));
    lines.push(format!("\n{}\n\nsettings\n{}", Summary::of(&product), product.settings.trim_end()));
    Ok(lines)
}
