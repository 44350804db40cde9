//! Choosing what to draw, and writing figures to files.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::{Error, Field, Product};
use splitrain_io::write_atomically;
use splitrain_plot::{
    Figure, Flagged, Format, Subject, View, drop_spectra_figure, product_figure, wind_profile_figure,
};

/// The panels of `--pulse-pair`: each moment of a gate alone, and then that of its pool.
const PULSE_PAIR: [Field; 6] = [
    Field::PulsePairReflectivity,
    Field::PulsePairVelocity,
    Field::PulsePairWidth,
    Field::Reflectivity,
    Field::Velocity,
    Field::SpectrumWidth,
];

/// The fields that a figure may show without their being named.
const UNASKED: [Field; 8] = [
    Field::Reflectivity,
    Field::UncalibratedReflectivity,
    Field::Velocity,
    Field::RadialWind,
    Field::MedianVolumeDiameter,
    Field::FallVelocity,
    Field::LogLikelihood,
    Field::RainRate,
];

/// What to draw of a product: the flags of `plot`, and their namesakes in Python.
#[derive(Debug, Clone, Default, clap::Args, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None)]
pub struct Request {
    /// The fields to draw, such as rain_rate,fall_velocity_sd,quality_flag [default: six that suit the scan]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', alias = "field")]
    fields: Vec<String>,
    /// Leave flagged gates blank in every panel, as in the paper's masked figure
    ///
    /// With neither --mask nor --no-mask, flagged gates keep their colours in the measured fields, and are
    /// grey in those that assume rain.
    #[arg(long, alias = "masked")]
    mask: bool,
    /// Colour flagged gates like good ones, as in the paper's unmasked figure
    #[arg(long, alias = "unmasked")]
    no_mask: bool,
    /// The sweep to draw, counted from 0 [default: the one with the most good gates]
    #[arg(long, value_name = "N")]
    sweep: Option<usize>,
    /// Leave out the gates beyond this range in m
    #[arg(long, value_name = "M")]
    max_range: Option<f64>,
    /// Fix the colour scale of a field, such as fall_velocity=2:9; may be repeated
    #[arg(long, value_name = "NAME=LOW:HIGH")]
    limits: Vec<String>,
    /// The title [default: the kind of scan and its time]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Draw the wind profile in place of the fields
    #[arg(long)]
    wind_profile: bool,
    /// Draw the paper's unpooled pulse-pair moments beside the pooled ones; for a product of IQ
    #[arg(long)]
    pulse_pair: bool,
    /// Draw N(D) against time and height in place of the fields; for a product of `retrieve --drop-spectra`
    #[arg(long)]
    drop_spectra: bool,
    /// The height above the antenna at which N(D) is drawn against time [default: good gates near 300]
    #[arg(long, value_name = "M")]
    height: Option<f64>,
    /// Draw heights above sea level, and not above the antenna
    #[arg(long)]
    above_sea_level: bool,
}

impl Request {
    /// Draws `product` to the PNG or SVG file `path`.
    pub fn draw(&self, product: &Product, path: &Path) -> Result<()> {
        let view = self.view().map_err(Error::Settings)?;
        if self.draws_drop_spectra() {
            return save(&drop_spectra_figure(product, &view)?, path);
        }
        if !self.wind_profile {
            let mut view = view;
            view.subjects.extend(self.pulse_pair.then(|| pulse_pair_subjects(product)).into_iter().flatten());
            return save(&product_figure(product, &view)?, path);
        }
        let mut product = product.clone();
        product.wind_profile.retain(|level| self.sweep.is_none_or(|sweep| level.sweep == sweep));
        let absent =
            "there is no wind profile; it takes `--wind profile`, and a PPI or wide sector in smooth wind";
        let figure = wind_profile_figure(&product).ok_or_else(|| Error::Data(absent.into()))?;
        save(&view.title.into_iter().fold(figure, Figure::title), path)
    }

    /// Frees what this request cannot draw of `product`, so that many products fit in memory together.
    pub(crate) fn keep_only_what_is_drawn(&self, product: &mut Product) {
        let is_named = |field: Field| self.fields.iter().any(|name| name.trim() == field.name());
        product.fields.retain(|&(field, _)| {
            is_named(field) || UNASKED.contains(&field) || (self.pulse_pair && PULSE_PAIR.contains(&field))
        });
        product.drop_spectra.take_if(|_| !self.draws_drop_spectra());
    }

    fn draws_drop_spectra(&self) -> bool {
        self.drop_spectra || self.fields == ["drop_size_distribution"]
    }

    fn view(&self) -> Result<View, String> {
        let mut view = View::default();
        view.flagged = match (self.mask, self.no_mask) {
            (true, true) => return Err("--mask and --no-mask contradict each other; give one".into()),
            (true, false) => Flagged::Blank,
            (false, true) => Flagged::Coloured,
            (false, false) => Flagged::Grey,
        };
        if self.fields != ["drop_size_distribution"] {
            view.subjects = self.fields.iter().map(|name| subject(name)).collect::<Result<_, _>>()?;
        }
        view.limits = self.limits.iter().map(|text| limits(text)).collect::<Result<_, _>>()?;
        view.sweep = self.sweep;
        view.max_range = self.max_range;
        view.title.clone_from(&self.title);
        view.above_sea_level = self.above_sea_level;
        view.height = self.height;
        let draws_fields = self.pulse_pair || !view.subjects.is_empty() || !view.limits.is_empty();
        if self.draws_drop_spectra() && (draws_fields || self.wind_profile) {
            return Err("--drop-spectra draws N(D) alone; leave out --fields, --limits, --pulse-pair and --wind-profile".into());
        }
        if self.height.is_some() && !self.draws_drop_spectra() {
            return Err("--height chooses where N(D) is drawn; give --drop-spectra with it".into());
        }
        let chooses_gates = view.flagged != Flagged::Grey || view.max_range.is_some();
        if self.wind_profile && (chooses_gates || draws_fields || self.above_sea_level) {
            return Err(
                "--wind-profile draws no fields; of the other flags it takes --sweep and --title".into()
            );
        }
        Ok(view)
    }
}

/// [`PULSE_PAIR`], without the reflectivities where the radar is uncalibrated.
fn pulse_pair_subjects(product: &Product) -> impl Iterator<Item = Subject> {
    let is_calibrated = product.constants.radar_constant.is_some();
    let is_reflectivity = |field: &Field| matches!(field, Field::PulsePairReflectivity | Field::Reflectivity);
    PULSE_PAIR.into_iter().filter(move |field| is_calibrated || !is_reflectivity(field)).map(Subject::Field)
}

fn subject(name: &str) -> Result<Subject, String> {
    name.trim().parse().map_err(|known| format!("there is no field `{name}`; {known}"))
}

fn limits(text: &str) -> Result<(Field, f64, f64), String> {
    let wrong =
        || format!("--limits {text} is not understood; write it like fall_velocity=2:9, the lower end first");
    let (name, ends) = text.split_once('=').ok_or_else(wrong)?;
    let number = |end: &str| end.trim().parse::<f64>().ok().filter(|end| end.is_finite());
    match (subject(name)?, ends.split_once(':').and_then(|(low, high)| number(low).zip(number(high)))) {
        (Subject::Field(field), Some((low, high))) if low < high => Ok((field, low, high)),
        _ => Err(wrong()),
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

/// Draws `product` to `path`, and beside it its wind profile to `NAME_wind` and its N(D) to `NAME_drops`,
/// where it has them. Returns the files written.
pub(crate) fn save_product_pictures(product: &Product, path: &Path) -> Result<Vec<PathBuf>> {
    let view = View::default();
    let mut figures = vec![(product_figure(product, &view)?, path.to_owned())];
    figures.extend(wind_profile_figure(product).map(|figure| (figure, beside(path, "_wind."))));
    if product.drop_spectra.is_some() {
        figures.push((drop_spectra_figure(product, &view)?, drops_picture_path(path)));
    }
    figures.into_iter().map(|(figure, path)| save(&figure, &path).map(|()| path)).collect()
}
