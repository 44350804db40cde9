//! How a product's pictures look: the flags that `plot`, `retrieve` and `watch` share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::{Error, Field, Product};
use splitrain_plot::{
    Figure, Flagged, Subject, View, drop_spectra_figure, product_figure, wind_profile_figure,
};

use super::{beside, drops_picture_path, save};

/// The panels of `--pulse-pair`: each moment of a gate alone, and then that of its pool.
pub(super) const PULSE_PAIR: [Field; 6] = [
    Field::PulsePairReflectivity,
    Field::PulsePairVelocity,
    Field::PulsePairWidth,
    Field::Reflectivity,
    Field::Velocity,
    Field::SpectrumWidth,
];

#[derive(Debug, Clone, Default, PartialEq, clap::Args, serde::Deserialize)]
#[serde(default)]
#[command(next_help_heading = "The picture", about = None, long_about = None)]
pub(crate) struct Look {
    /// Draw a fixed beam for a web page: 00 to 24 h, fixed scales, rain rate and echo type [default with --daily]
    #[arg(long)]
    pub(crate) quicklook: bool,
    /// The fields to draw, such as rain_rate,fall_velocity_sd,quality_flag [default: six that suit the scan]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', alias = "field")]
    pub(super) fields: Vec<String>,
    /// Leave flagged gates blank in every panel, as in the paper's masked figure
    ///
    /// With neither --mask nor --no-mask, flagged gates keep their colours in the measured fields, and are
    /// grey in those that assume rain.
    #[arg(long, alias = "masked")]
    mask: bool,
    /// Colour flagged gates like good ones, as in the paper's unmasked figure
    #[arg(long, alias = "unmasked")]
    no_mask: bool,
    /// Fix the colour scale of a field, such as fall_velocity=2:9; may be repeated
    #[arg(long, value_name = "NAME=LOW:HIGH")]
    limits: Vec<String>,
    /// The title [default: the kind of scan and its time]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// Draw the paper's unpooled pulse-pair moments beside the pooled ones; for a product of IQ
    #[arg(long)]
    pub(super) pulse_pair: bool,
    /// The height above the antenna at which N(D) is drawn against time [default: good gates near 300]
    #[arg(long, value_name = "M")]
    height: Option<f64>,
    /// Draw heights above sea level, and not above the antenna
    #[arg(long)]
    above_sea_level: bool,
    /// Whether the products are days, of which a fixed beam's get a quicklook unasked.
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) is_daily: bool,
}

impl Look {
    /// That of daily products, without any flag.
    pub(crate) fn of_days() -> Self {
        Self { is_daily: true, ..Self::default() }
    }

    /// Whether any of the flags is given.
    pub(crate) fn is_given(&self) -> bool {
        *self != Self { is_daily: self.is_daily, ..Self::default() }
    }

    /// Checks the flags before any work.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.view().map(drop).map_err(Error::Settings)
    }

    pub(super) fn view(&self) -> Result<View, String> {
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
        view.title.clone_from(&self.title);
        view.above_sea_level = self.above_sea_level;
        view.height = self.height;
        view.quicklook = self.quicklook;
        Ok(view)
    }

    /// The figure of the fields of `product`.
    pub(super) fn figure(&self, product: &Product, mut view: View) -> Result<Figure> {
        view.quicklook |= self.is_daily && product.geometry.is_fixed_beam();
        view.subjects.extend(self.pulse_pair.then(|| pulse_pair_subjects(product)).into_iter().flatten());
        Ok(product_figure(product, &view)?)
    }

    /// The figure of the fields of all of `product`.
    pub(crate) fn main_figure(&self, product: &Product) -> Result<Figure> {
        self.figure(product, self.view().map_err(Error::Settings)?)
    }

    /// Draws `product` to `path`, and beside it its wind profile to `NAME_wind` and its N(D) to `NAME_drops`,
    /// where it has them. Returns the files written.
    pub(crate) fn save_pictures(&self, product: &Product, path: &Path) -> Result<Vec<PathBuf>> {
        let mut figures = vec![(self.main_figure(product)?, path.to_owned())];
        figures.extend(wind_profile_figure(product).map(|figure| (figure, beside(path, "_wind."))));
        if product.drop_spectra.is_some() {
            let view = self.view().map_err(Error::Settings)?;
            figures.push((drop_spectra_figure(product, &view)?, drops_picture_path(path)));
        }
        figures.into_iter().map(|(figure, path)| save(&figure, &path).map(|()| path)).collect()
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
