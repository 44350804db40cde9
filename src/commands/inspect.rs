//! `splitrain inspect`: one pooled fit in numbers and pictures.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use splitrain_core::merge::usual_step;
use splitrain_core::scan::{Geometry, beam_height};
use splitrain_core::table::iso_time;
use splitrain_core::{EchoType, Error, Field, Flag, Inspection};
use splitrain_io::OutputKind;
use splitrain_plot::{Figure, fit_figure};

use crate::job::{self, Day, Job, JobSettings, Overwrite};
use crate::{console, picture};

/// Show the pooled fit at one gate, in numbers and as the paper's fit figure
#[derive(clap::Args)]
#[command(after_help = "Examples:
  splitrain inspect scan.nc --ray 20 --gate 100
  splitrain inspect 0308.raw --time 23:10 --height 450
  splitrain inspect scan.nc --ray 20,75 --gate 100,40 -o two_fits.svg --method paper --n0 8000")]
pub(crate) struct Arguments {
    /// A radar file
    input: PathBuf,
    /// The ray, counted from 0. Several, each with its gate, stand side by side
    #[arg(
        long,
        required_unless_present = "time",
        conflicts_with = "time",
        value_name = "R",
        value_delimiter = ','
    )]
    ray: Vec<usize>,
    /// The gate, counted from 0
    #[arg(
        long,
        required_unless_present = "height",
        conflicts_with = "height",
        value_name = "G",
        value_delimiter = ','
    )]
    gate: Vec<usize>,
    /// In place of --ray, the nearest to this time: 2024-03-08T23:10, or 23:10 on the file's day (UTC)
    #[arg(long, value_name = "TIME", value_delimiter = ',')]
    time: Vec<String>,
    /// In place of --gate, the nearest to this height in m above the antenna
    #[arg(long, value_name = "M", value_delimiter = ',')]
    height: Vec<f64>,
    /// The picture, ending in .png or .svg [default: fit_rayR_gateG.png]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    settings: JobSettings,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        if self.ray.len() + self.time.len() != self.gate.len() + self.height.len() {
            return Err(Error::Settings(
                "give as many values of --gate or --height as of --ray or --time".into(),
            )
            .into());
        }
        self.output.as_deref().map(picture::format_of).transpose()?;
        let job = Job::new(&self.settings)?;
        let input = job.open(&self.input)?;
        let places = self.places(&input.scan.geometry).with_context(|| self.input.display().to_string())?;
        let default = || format!("fit_ray{}_gate{}.png", places[0].0, places[0].1).into();
        let output = self.output.unwrap_or_else(default);
        let inputs = [job.sources(), std::slice::from_ref(&self.input)].concat();
        self.overwrite.check(&[(Some(&output), OutputKind::Picture)], &inputs)?;
        let (mut fits, mut reports) = (Vec::new(), Vec::new());
        for (ray, gate) in places {
            let fit = job.inspect(&self.input, &input, ray, gate)?;
            reports.push(report(&input.scan.geometry, ray, gate, &fit));
            let name = match fit.ray.get(gate).filter(|_| !self.time.is_empty()) {
                Some(own) => format!("{}, {:.0} m", iso_time(input.scan.geometry.time[ray]), own.height),
                None => format!("ray {ray}, gate {gate}"),
            };
            fits.push((name, fit));
        }
        console::warn(&fits[0].1.warnings);
        console::print(reports.join("\n\n"))?;
        picture::save(&captioned(&fits).simulated(input.simulated), &output)?;
        console::note(format!("wrote {}", output.display()));
        Ok(())
    }

    /// Each ray with its gate.
    fn places(&self, geometry: &Geometry) -> Result<Vec<(usize, usize)>> {
        let mut rays = self.ray.clone();
        for text in &self.time {
            rays.push(ray_at(&geometry.time, text)?);
        }
        let mut gates = self.gate.clone();
        for (&ray, &height) in rays.iter().zip(&self.height) {
            let elevation = geometry.elevation[ray.min(geometry.rays() - 1)];
            let heights: Vec<f64> =
                geometry.range.iter().map(|&range| beam_height(range, elevation)).collect();
            gates.push(nearest(&heights, height).ok_or_else(|| {
                let lowest = heights[0];
                let highest = heights[heights.len() - 1];
                Error::Settings(format!("no gate is near --height {height}; they lie from {lowest:.0} to {highest:.0} m above the antenna"))
            })?);
        }
        Ok(rays.into_iter().zip(gates).collect())
    }
}

/// The index of the one of `values` that is nearest to `wanted`, unless that is more than their usual step away.
fn nearest(values: &[f64], wanted: f64) -> Option<usize> {
    let distance = |index: usize| (values[index] - wanted).abs();
    let index = (0..values.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b)))?;
    // Times are given to the second.
    (distance(index) <= usual_step(values).max(1.0)).then_some(index)
}

fn ray_at(times: &[f64], text: &str) -> Result<usize, Error> {
    let on = |day: Day| job::instant("time", &format!("{}T{}", day.date(), text.trim())).ok();
    let mut instants: Vec<f64> = Day::of_all(times.iter().copied()).into_iter().filter_map(on).collect();
    if instants.is_empty() {
        instants.push(job::instant("time", text)?);
    }
    instants.into_iter().find_map(|instant| nearest(times, instant)).ok_or_else(|| {
        let first = iso_time(times[0]);
        let last = iso_time(times[times.len() - 1]);
        Error::Settings(format!(
            "no ray is near --time {text}; they run from {first} to {last}, perhaps with gaps"
        ))
    })
}

/// Draws named fits to a simulated scan.
pub(super) fn save_fits(fits: &[(String, Inspection)], path: &Path) -> Result<()> {
    picture::save(&captioned(fits).simulated(true), path)
}

/// Named fits, with their main values underneath.
fn captioned(fits: &[(String, Inspection)]) -> Figure {
    let line = |(name, fit): &(String, Inspection)| {
        let quantities = [
            ("wind", Field::RadialWind, "m/s"),
            ("V_{T}", Field::FallVelocity, "m/s"),
            ("D_{0}", Field::MedianVolumeDiameter, "mm"),
        ];
        let stated = quantities.into_iter().filter_map(|(symbol, field, units)| {
            Some(format!("{symbol} {} {units}; ", with_error(fit, field)?.replace('-', "−")))
        });
        let verdict: Vec<_> = flags(fit).map(|flag| flag.name().replace('_', " ")).collect();
        let verdict =
            if verdict.is_empty() { "good".into() } else { format!("flagged {}", verdict.join(", ")) };
        format!("At {name}: {}{verdict}.\n", stated.collect::<String>())
    };
    let mut caption: String = fits.iter().map(line).collect();
    if fits.iter().any(|(_, fit)| fit.retained.contains(&false)) {
        caption += "Shaded bins are left out of the fit.";
    }
    fit_figure(fits).caption(caption)
}

fn flags(fit: &Inspection) -> impl Iterator<Item = &Flag> {
    Flag::ALL.iter().filter(|flag| fit.quality & flag.bit() != 0)
}

/// The value of `field`, with its standard deviation where it has one.
fn with_error(fit: &Inspection, field: Field) -> Option<String> {
    let find = |name: &str| {
        fit.values
            .iter()
            .find(|(field, value)| field.name() == name && value.is_finite())
            .map(|entry| entry.1)
    };
    let value = find(field.name())?;
    let decimals = if value.abs() >= 1000.0 || field == Field::PooledSpectra { 0 } else { 2 };
    Some(match find(&format!("{}_sd", field.name())) {
        Some(error) => format!("{value:.decimals$} ± {error:.decimals$}"),
        None => format!("{value:.decimals$}"),
    })
}

fn report(geometry: &Geometry, ray: usize, gate: usize, fit: &Inspection) -> String {
    let (range, elevation) = (geometry.range[gate], geometry.elevation[ray]);
    let kept = fit.retained.iter().filter(|&&kept| kept).count();
    let mut lines = vec![
        format!("ray {ray}, gate {gate}, {}", iso_time(geometry.time[ray])),
        format!(
            "azimuth {:.1}°, elevation {elevation:.1}°, range {range:.0} m, {:.0} m above the radar",
            geometry.azimuth[ray],
            beam_height(range, elevation)
        ),
        format!(
            "gates in the pool: {}; bins in the fit: {kept} of {}",
            fit.members.len(),
            fit.velocity.len()
        ),
    ];
    for &(field, number) in fit.values.iter().filter(|(field, _)| !field.name().ends_with("_sd")) {
        let units = if field.units() == "1" { "" } else { field.units() };
        let value = match EchoType::of_value(number).filter(|_| field == Field::EchoType) {
            Some(echo) => echo.name().into(),
            None => with_error(fit, field).map_or("none".into(), |value| format!("{value} {units}")),
        };
        lines.push(format!("  {:<36}{}", field.name(), value.trim_end()));
    }
    lines.push(format!(
        "  {:<36}{}{}",
        "quality_flag",
        fit.quality,
        if fit.quality == 0 { " (good)" } else { "" }
    ));
    lines.extend(flags(fit).map(|flag| format!("    {}: {}", flag.name(), flag.meaning())));
    lines.join("\n")
}
