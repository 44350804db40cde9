//! Choosing what to draw, and writing figures to files.

mod look;

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::merge::part_of;
use splitrain_core::table::iso_time;
use splitrain_core::{Error, Field, Product};
use splitrain_io::write_atomically;
use splitrain_plot::{Figure, Flagged, Format, View, drop_spectra_figure, wind_profile_figure};

use crate::job::times;
pub(crate) use look::Look;
use look::PULSE_PAIR;

/// The fields that a figure may show without their being named.
const UNASKED: [Field; 9] = [
    Field::Reflectivity,
    Field::UncalibratedReflectivity,
    Field::Velocity,
    Field::RadialWind,
    Field::MedianVolumeDiameter,
    Field::FallVelocity,
    Field::LogLikelihood,
    Field::RainRate,
    Field::EchoType,
];

/// What to draw of a product: the flags of `plot`, and their namesakes in Python.
#[derive(Debug, Clone, Default, clap::Args, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None)]
pub struct Request {
    /// Leave out the rays before this time, such as 2024-03-08T23:10 (UTC unless it has a zone)
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Leave out the rays after this time
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// The sweep to draw, counted from 0 [default: the one with the most good gates]
    #[arg(long, value_name = "N")]
    sweep: Option<usize>,
    /// Leave out the gates beyond this range in m
    #[arg(long, value_name = "M")]
    max_range: Option<f64>,
    /// Draw the wind profile in place of the fields
    #[arg(long)]
    wind_profile: bool,
    /// Draw N(D) against time and height in place of the fields; for a product of `retrieve --drop-spectra`
    #[arg(long)]
    drop_spectra: bool,
    #[command(flatten)]
    #[serde(flatten)]
    look: Look,
}

impl Request {
    /// Draws `product` to the PNG or SVG file `path`.
    pub fn draw(&self, product: &Product, path: &Path) -> Result<()> {
        let view = self.view()?;
        let (from, to) = view.times.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        let time = &product.geometry.time;
        let part = view.times.map(|_| {
            let span = time
                .first()
                .zip(time.last())
                .map(|(&first, &last)| format!("{} to {}", iso_time(first), iso_time(last)));
            let absent =
                format!("no ray is within --from and --to; the rays run from {}", span.unwrap_or_default());
            part_of(product, |time| (from..=to).contains(&time)).ok_or(Error::Data(absent))
        });
        let part = part.transpose()?;
        let product = part.as_ref().unwrap_or(product);
        if self.draws_drop_spectra() {
            return save(&drop_spectra_figure(product, &view)?, path);
        }
        if !self.wind_profile {
            return save(&self.look.figure(product, view)?, path);
        }
        let mut product = product.clone();
        product.wind_profile.retain(|level| self.sweep.is_none_or(|sweep| level.sweep == sweep));
        let absent =
            "there is no wind profile; it takes `--wind profile`, and a PPI or wide sector in smooth wind";
        let figure = wind_profile_figure(&product).ok_or_else(|| Error::Data(absent.into()))?;
        save(&view.title.into_iter().fold(figure, Figure::title), path)
    }

    /// Whether any ray at these `times` is drawn.
    pub(crate) fn draws_any(&self, times: &[f64]) -> Result<bool> {
        Ok(self.view()?.times.is_none_or(|(from, to)| times.iter().any(|time| (from..=to).contains(time))))
    }

    /// Frees what this request cannot draw of `product`, so that many products fit in memory together.
    pub(crate) fn keep_only_what_is_drawn(&self, product: &mut Product) {
        let is_named = |field: Field| self.look.fields.iter().any(|name| name.trim() == field.name());
        product.fields.retain(|&(field, _)| {
            is_named(field)
                || UNASKED.contains(&field)
                || (self.look.pulse_pair && PULSE_PAIR.contains(&field))
        });
        product.drop_spectra.take_if(|_| !self.draws_drop_spectra());
    }

    fn draws_drop_spectra(&self) -> bool {
        self.drop_spectra || self.look.fields == ["drop_size_distribution"]
    }

    fn view(&self) -> Result<View, Error> {
        let mut view = self.look.view().map_err(Error::Settings)?;
        view.sweep = self.sweep;
        view.max_range = self.max_range;
        if self.from.is_some() || self.to.is_some() {
            view.times = Some(times(self.from.as_deref(), self.to.as_deref())?);
        }
        let draws_fields =
            self.look.pulse_pair || view.quicklook || !view.subjects.is_empty() || !view.limits.is_empty();
        let chooses_gates = view.flagged != Flagged::Grey || view.max_range.is_some();
        let refusal = if self.draws_drop_spectra() && (draws_fields || self.wind_profile) {
            "--drop-spectra draws N(D) alone; leave out --fields, --limits, --quicklook, --pulse-pair and --wind-profile"
        } else if view.height.is_some() && !self.draws_drop_spectra() {
            "--height chooses where N(D) is drawn; give --drop-spectra with it"
        } else if self.wind_profile && (chooses_gates || draws_fields || view.above_sea_level) {
            "--wind-profile draws no fields; of the other flags it takes --sweep, --from, --to and --title"
        } else {
            return Ok(view);
        };
        Err(Error::Settings(refusal.into()))
    }
}

/// The format that the name of `path` asks for. Any other name is bad usage.
pub(crate) fn format_of(path: &Path) -> Result<Format> {
    let unknown = || format!("{}: the name of a picture must end in .png or .svg", path.display());
    Ok(Format::of(path).ok_or_else(|| Error::Settings(unknown()))?)
}

/// Writes `figure` to `path`, all of it or nothing.
pub fn save(figure: &Figure, path: &Path) -> Result<()> {
    let bytes = figure.render(format_of(path)?)?;
    Ok(write_atomically(path, |file| file.write_all(&bytes))?)
}

/// Where N(D) is drawn beside a product's `picture`.
pub(crate) fn drops_picture_path(picture: &Path) -> PathBuf {
    beside(picture, "_drops.")
}

fn beside(picture: &Path, suffix: &str) -> PathBuf {
    let mut name = picture.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    name.push(picture.extension().unwrap_or_default());
    picture.with_file_name(name)
}
