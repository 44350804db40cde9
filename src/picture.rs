//! Choosing what to draw, and writing figures to files.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::{Error, Field, Product};
use splitrain_io::write_atomically;
use splitrain_plot::{Figure, Flagged, Format, Layer, View, product_figure, wind_profile_figure};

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
}

impl Request {
    /// Draws `product` to the PNG or SVG file `path`.
    pub fn draw(&self, product: &Product, path: &Path) -> Result<()> {
        let view = self.view().map_err(Error::Settings)?;
        if !self.wind_profile {
            return save(&product_figure(product, &view)?, path);
        }
        let mut product = product.clone();
        product.wind_profile.retain(|level| self.sweep.is_none_or(|sweep| level.sweep == sweep));
        let absent =
            "there is no wind profile; it takes `--wind profile`, and a PPI or wide sector in smooth wind";
        let figure = wind_profile_figure(&product).ok_or_else(|| Error::Data(absent.into()))?;
        save(&view.title.into_iter().fold(figure, Figure::title), path)
    }

    fn view(&self) -> Result<View, String> {
        let mut view = View::default();
        view.flagged = match (self.mask, self.no_mask) {
            (true, true) => return Err("--mask and --no-mask contradict each other; give one".into()),
            (true, false) => Flagged::Blank,
            (false, true) => Flagged::Coloured,
            (false, false) => Flagged::Grey,
        };
        view.layers = self.fields.iter().map(|name| layer(name)).collect::<Result<_, _>>()?;
        view.limits = self.limits.iter().map(|text| limits(text)).collect::<Result<_, _>>()?;
        (view.sweep, view.max_range, view.title) = (self.sweep, self.max_range, self.title.clone());
        let chooses_gates = view.flagged != Flagged::Grey || view.max_range.is_some();
        if self.wind_profile && (chooses_gates || !view.layers.is_empty() || !view.limits.is_empty()) {
            return Err(
                "--wind-profile draws no fields; of the other flags it takes --sweep and --title".into()
            );
        }
        Ok(view)
    }
}

fn layer(name: &str) -> Result<Layer, String> {
    name.trim().parse().map_err(|known| format!("there is no field `{name}`; {known}"))
}

fn limits(text: &str) -> Result<(Field, f64, f64), String> {
    let wrong =
        || format!("--limits {text} is not understood; write it like fall_velocity=2:9, the lower end first");
    let (name, ends) = text.split_once('=').ok_or_else(wrong)?;
    let number = |end: &str| end.trim().parse::<f64>().ok().filter(|end| end.is_finite());
    match (layer(name)?, ends.split_once(':').and_then(|(low, high)| number(low).zip(number(high)))) {
        (Layer::Field(field), Some((low, high))) if low < high => Ok((field, low, high)),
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

/// Draws `product` to `path`, and its wind profile, where it has one, to `NAME_wind` beside it.
/// Returns the files written.
pub(crate) fn save_product_pictures(product: &Product, path: &Path) -> Result<Vec<PathBuf>> {
    save(&product_figure(product, &View::default())?, path)?;
    let mut written = vec![path.to_owned()];
    if let Some(figure) = wind_profile_figure(product) {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push("_wind.");
        name.push(path.extension().unwrap_or_default());
        written.push(path.with_file_name(name));
        save(&figure, &written[1])?;
    }
    Ok(written)
}
