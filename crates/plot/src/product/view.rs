//! What to draw of a product.

use std::str::FromStr;

use splitrain_core::Field;

/// What one panel shows. [`Subject`] has more choices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layer {
    /// The values of a field.
    Field(Field),
    /// The main reason for which each gate is flagged.
    Quality,
}

impl FromStr for Layer {
    type Err = String;

    /// The layer of the product's variable `name`.
    fn from_str(name: &str) -> std::result::Result<Self, String> {
        match Field::from_name(name) {
            Some(field) => Ok(Self::Field(field)),
            None if name == "quality_flag" => Ok(Self::Quality),
            None => Err(format!("the fields are {}", names(Field::ALL.iter().copied()))),
        }
    }
}

/// What one panel shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Subject {
    /// The values of a field.
    Field(Field),
    /// The main reason for which each gate is flagged.
    Quality,
    /// The main reason for which each gate's wind is flagged.
    WindQuality,
}

impl From<Layer> for Subject {
    fn from(layer: Layer) -> Self {
        match layer {
            Layer::Field(field) => Self::Field(field),
            Layer::Quality => Self::Quality,
        }
    }
}

impl FromStr for Subject {
    type Err = String;

    /// The subject of the product's variable `name`.
    fn from_str(name: &str) -> std::result::Result<Self, String> {
        match name {
            "wind_quality_flag" => Ok(Self::WindQuality),
            _ => name.parse::<Layer>().map(Self::from).map_err(|known| known + ", wind_quality_flag"),
        }
    }
}

pub(super) fn names(fields: impl Iterator<Item = Field>) -> String {
    fields.map(Field::name).chain(["quality_flag"]).collect::<Vec<_>>().join(", ")
}

/// How gates with a quality flag are drawn.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flagged {
    /// Grey in the fields that assume rain, and in colour in those that are measured.
    #[default]
    Grey,
    /// Blank in every field, as in the paper's masked figure.
    Blank,
    /// Like any other gate.
    Coloured,
}

/// What to draw of a product.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct View {
    /// One panel each; if these and `subjects` are empty, the six that suit the sweep.
    pub layers: Vec<Layer>,
    /// One panel each, after those of `layers`.
    pub subjects: Vec<Subject>,
    /// Counted from 0; otherwise the sweep with the most good gates.
    pub sweep: Option<usize>,
    /// How flagged gates are drawn.
    pub flagged: Flagged,
    /// Gates beyond this range in m are left out.
    pub max_range: Option<f64>,
    /// The two ends of a field's colour scale, where they are not to follow the values.
    pub limits: Vec<(Field, f64, f64)>,
    /// In place of the scan's description and time.
    pub title: Option<String>,
    /// Whether heights are above sea level, and not above the antenna.
    pub above_sea_level: bool,
    /// The height in m above the antenna at which N(D) is drawn against time.
    pub height: Option<f64>,
    /// The ends of a fixed beam's time axis in seconds since 1970. One that is not finite follows the rays.
    pub times: Option<(f64, f64)>,
    /// Whether a fixed beam is drawn over whole days, on fixed scales and under its instrument's name.
    pub quicklook: bool,
}
