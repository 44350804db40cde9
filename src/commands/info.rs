//! `splitrain info`: what a file holds, and what a retrieval still needs.

use std::path::PathBuf;

use anyhow::Result;
use splitrain_core::physics::SPEED_OF_LIGHT;
use splitrain_core::scan::{Constants, Geometry, Noise, Samples};
use splitrain_core::table::iso_time;
use splitrain_io::dataset::Dataset;
use splitrain_io::{Contents, Description, ErrorKind, Input};

use crate::console;
use crate::job::Summary;

/// Sweeps and variables that are listed one by one.
const LISTED: usize = 100;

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
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        let description = self.radar.as_deref().map(Description::read).transpose();
        let description = description.map_err(|error| splitrain_core::Error::Settings(error.to_string()))?;
        let opened = splitrain_io::open(&self.input, description.as_ref());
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
            (Ok(input), _) => {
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
        let values = (variable.count() <= 100_000)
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
    lines.extend(geometry(&input.scan.geometry));
    let (needed, nyquist) = match &input.scan.samples {
        Samples::Iq(iq) => {
            lines.push(row("samples", format!("IQ, {} pulses a gate", iq.pulses)));
            (
                ("prt", prt, 1e6, "us"),
                frequency.zip(prt).map(|(frequency, prt)| SPEED_OF_LIGHT / (4.0 * frequency * prt)),
            )
        }
        Samples::Spectra(spectra) => {
            let ((least, most), bins) = (extent(&spectra.velocity), spectra.velocity.len());
            let noise = if spectra.noise == Noise::Removed { "noise removed" } else { "noise included" };
            let text = format!(
                "spectra, {bins} bins from {least:.2} to {most:.2} m/s, {} window, {noise}",
                spectra.window.name()
            );
            lines.push(row("samples", text));
            (
                ("averages", averages, 1.0, ""),
                Some((most - least) / 2.0 * bins as f64 / (bins - 1).max(1) as f64),
            )
        }
    };
    lines.extend(nyquist.map(|velocity| row("nyquist", format!("{velocity:.2} m/s"))));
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
    let missing: Vec<_> = required
        .iter()
        .filter(|(_, value, ..)| value.is_none())
        .map(|(name, ..)| format!("{name} (give {})", flag(name)))
        .collect();
    lines.push(if missing.is_empty() {
        row("retrieval", "ready")
    } else {
        row("missing", missing.join(", "))
    });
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
