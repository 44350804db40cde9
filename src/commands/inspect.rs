//! `splitrain inspect`: one pooled fit in numbers and pictures.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::scan::{Geometry, beam_height};
use splitrain_core::table::iso_time;
use splitrain_core::{Error, Field, Flag, Inspection};
use splitrain_io::OutputKind;
use splitrain_plot::{Figure, fit_figure};

use crate::job::{Job, JobSettings, Overwrite};
use crate::{console, picture};

/// Show the pooled fit at one gate, in numbers and as the paper's fit figure
#[derive(clap::Args)]
#[command(after_help = "Examples:
  splitrain inspect scan.nc --ray 20 --gate 100
  splitrain inspect scan.nc --ray 20,75 --gate 100,40 -o two_fits.svg --method paper --n0 8000")]
pub(crate) struct Arguments {
    /// A radar file
    input: PathBuf,
    /// The ray, counted from 0. Several, each with its gate, stand side by side
    #[arg(long, required = true, value_name = "R", value_delimiter = ',')]
    ray: Vec<usize>,
    /// The gate, counted from 0
    #[arg(long, required = true, value_name = "G", value_delimiter = ',')]
    gate: Vec<usize>,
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
        if self.ray.len() != self.gate.len() {
            return Err(Error::Settings("give as many values of --gate as of --ray".into()).into());
        }
        let default = || format!("fit_ray{}_gate{}.png", self.ray[0], self.gate[0]).into();
        let output = self.output.unwrap_or_else(default);
        picture::format_of(&output)?;
        let job = Job::new(&self.settings)?;
        let inputs = [job.sources(), std::slice::from_ref(&self.input)].concat();
        self.overwrite.check(&[(Some(&output), OutputKind::Picture)], &inputs)?;
        let input = job.open(&self.input)?;
        let (mut fits, mut reports) = (Vec::new(), Vec::new());
        for (&ray, &gate) in self.ray.iter().zip(&self.gate) {
            let fit = job.inspect(&self.input, &input, ray, gate)?;
            reports.push(report(&input.scan.geometry, ray, gate, &fit));
            fits.push((format!("ray {ray}, gate {gate}"), fit));
        }
        console::warn(&fits[0].1.warnings);
        console::print(reports.join("\n\n"))?;
        picture::save(&captioned(&fits).simulated(input.simulated), &output)?;
        console::note(format!("wrote {}", output.display()));
        Ok(())
    }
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
    for &(field, _) in fit.values.iter().filter(|(field, _)| !field.name().ends_with("_sd")) {
        let units = if field.units() == "1" { "" } else { field.units() };
        let value = with_error(fit, field).map_or("none".into(), |value| format!("{value} {units}"));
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
