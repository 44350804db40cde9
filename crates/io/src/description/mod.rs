//! The radar description: a short TOML file that says where a user's own files keep what.

mod source;
mod template;

use std::path::Path;

use serde::Deserialize;
use splitrain_core::Window;

pub(crate) use source::Source;
pub use template::describe;

use crate::text::Text;
use crate::{Error, ErrorKind, Result};

/// The version of the description format, written as `version` at its top.
const FORMAT_VERSION: i64 = 1;

/// How to read one radar's files. Whatever it leaves out is as in the netCDF input layouts.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Description {
    version: Option<i64>,
    pub(crate) samples: Samples,
    pub(crate) coordinates: Coordinates,
    pub(crate) constants: Constants,
    pub(crate) binary: Option<Binary>,
    pub(crate) fmcw: Option<Fmcw>,
    pub(crate) iwrf: Option<Iwrf>,
    pub(crate) mrr: Option<Mrr>,
    #[serde(skip)]
    text: String,
}

/// What an axis of the samples counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Axis {
    Sweep,
    #[serde(alias = "time")]
    Ray,
    #[serde(alias = "range")]
    Gate,
    Pulse,
    /// Doppler bins.
    Velocity,
    /// The samples of one FMCW ramp.
    Beat,
    /// I, then Q.
    Iq,
    /// Polarisations or receivers.
    Channel,
}

impl Axis {
    /// The axis that a dimension of this name usually is.
    pub(crate) fn of_dimension(dimension: &str) -> Option<Self> {
        let name = dimension.to_lowercase().replace('_', "");
        let name = name.trim_start_matches("num").trim_start_matches('n').trim_end_matches('s');
        Some(match name {
            "sweep" => Self::Sweep,
            "time" | "ray" | "azimuth" | "radial" => Self::Ray,
            "range" | "gate" | "height" => Self::Gate,
            "pulse" | "slowtime" => Self::Pulse,
            "velocity" | "doppler" => Self::Velocity,
            "iq" | "complex" => Self::Iq,
            "channel" | "polarization" | "polarisation" | "pol" => Self::Channel,
            _ => return None,
        })
    }

    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Samples {
    pub variable: Option<String>,
    pub i: Option<String>,
    pub q: Option<String>,
    pub axes: Option<Vec<Axis>>,
    /// The lengths of the axes of a flat run of values, with -1 for the one that fills the file.
    pub shape: Option<Vec<i64>>,
    pub channel: Option<usize>,
    /// The number of channels that take turns along the pulse axis.
    pub interleave: Option<usize>,
    pub pulses_per_ray: Option<usize>,
    pub skip_pulses: Option<usize>,
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    pub units: Option<String>,
    pub window: Option<Window>,
    pub flip_velocity: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Coordinates {
    pub time: Option<Source>,
    pub range: Option<Source>,
    pub azimuth: Option<Source>,
    pub elevation: Option<Source>,
    pub velocity: Option<Source>,
    /// A number for each ray, which changes from sweep to sweep.
    pub sweep: Option<Source>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Constants {
    pub frequency: Option<Source>,
    pub wavelength: Option<Source>,
    pub prt: Option<Source>,
    pub prf: Option<Source>,
    pub averages: Option<Source>,
    pub beam_width: Option<Source>,
    pub noise_power: Option<Source>,
    pub radar_constant: Option<Source>,
    pub latitude: Option<Source>,
    pub longitude: Option<Source>,
    pub altitude: Option<Source>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Binary {
    #[serde(rename = "type")]
    pub number: String,
    pub byte_order: ByteOrder,
    #[serde(default)]
    pub header_bytes: u32,
    /// Bytes before each step along the first axis.
    #[serde(default)]
    pub record_header_bytes: u32,
    /// Numbers in each record's header, which become variables.
    #[serde(default)]
    pub fields: std::collections::BTreeMap<String, HeaderField>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct HeaderField {
    #[serde(rename = "type")]
    pub number: String,
    pub at: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fmcw {
    pub bandwidth: Source,
    pub ramp_time: Option<Source>,
    pub sample_rate: Option<Source>,
    #[serde(default)]
    pub ramp: Ramp,
    pub sideband: Option<Sideband>,
    pub window: Option<Window>,
    pub range_offset: Option<Source>,
    pub min_range: Option<Source>,
    pub max_range: Option<Source>,
    pub gate_step: Option<usize>,
    /// The receiver's gain against range, as pairs of m and dB.
    #[serde(default)]
    pub gain: Vec<(f64, f64)>,
}

/// Which way the transmitted frequency runs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Ramp {
    #[default]
    Up,
    Down,
}

/// The sign of the frequencies at which a complex beat signal holds its echoes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Sideband {
    Positive,
    Negative,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Iwrf {
    pub channel: Option<usize>,
    pub pulses_per_ray: Option<usize>,
    /// The number of the only sweep to read.
    pub sweep: Option<i32>,
    pub saturation_dbm: Option<f64>,
}

/// What a Micro Rain Radar's file may lack.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Mrr {
    /// The maker's CC, in place of the file's.
    pub calibration_constant: Option<f64>,
    /// Hours by which an MRR-2's clock is ahead of UTC, in place of the zone in its headers.
    pub utc_offset: Option<f64>,
}

impl Description {
    /// Reads a description file.
    pub fn read(path: &Path) -> Result<Self> {
        Self::from_toml(path, Text::read(path)?.as_str())
    }

    /// Reads the text of a description; `path` is for messages only.
    pub fn from_toml(path: &Path, text: &str) -> Result<Self> {
        let wrong = |cause: String| {
            let message = format!("{cause}; `splitrain info FILE` prints a description to start from");
            Error::of_kind(ErrorKind::Settings, path, message)
        };
        let at_line = |error: toml::de::Error| {
            let before = error.span().map_or(&[][..], |span| &text.as_bytes()[..span.start.min(text.len())]);
            let line = 1 + before.iter().filter(|&&byte| byte == b'\n').count();
            wrong(format!("line {line}: {}", error.message()))
        };
        // The version comes first, since the keys of another version would be unknown.
        match text.parse::<toml::Table>().map_err(at_line)?.get("version") {
            None => return Err(wrong(format!("a description starts with `version = {FORMAT_VERSION}`"))),
            Some(version) if version.as_integer() != Some(FORMAT_VERSION) => {
                return Err(wrong(format!("version {version} is not known, only version {FORMAT_VERSION}")));
            }
            Some(_) => {}
        }
        let description: Self = toml::from_str(text).map_err(at_line)?;
        description.check().map_err(wrong)?;
        Ok(Self { text: text.to_owned(), ..description })
    }

    /// The TOML that it was read from.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Finds what is wrong whatever the file.
    fn check(&self) -> std::result::Result<(), String> {
        let Self { samples, coordinates: c, constants: k, .. } = self;
        let axes = samples.axes.as_deref().unwrap_or_default();
        let iwrf = self.iwrf.clone().unwrap_or_default();
        let mrr = self.mrr.clone().unwrap_or_default();
        let gate_step = self.fmcw.as_ref().and_then(|fmcw| fmcw.gate_step);
        let counts = [samples.interleave, samples.pulses_per_ray, iwrf.pulses_per_ray, gate_step];
        let shape = samples.shape.as_deref().unwrap_or_default();
        let gain = self.fmcw.as_ref().map_or(&[][..], |fmcw| &fmcw.gain);
        let is_beat = axes.contains(&Axis::Beat);
        let faults = [
            (samples.i.is_some() != samples.q.is_some(), "`samples.i` and `samples.q` go together"),
            (
                samples.i.is_some() && samples.variable.is_some(),
                "give `samples.variable`, or `i` and `q`, not both",
            ),
            ((1..axes.len()).any(|at| axes[..at].contains(&axes[at])), "`samples.axes` names an axis twice"),
            (counts.contains(&Some(0)), "`interleave`, `pulses_per_ray` and `gate_step` must be at least 1"),
            (
                shape.iter().any(|&length| length < 1 && length != -1)
                    || shape.iter().filter(|&&length| length == -1).count() > 1,
                "`samples.shape` holds positive lengths and at most one -1",
            ),
            (
                samples.shape.is_some() && (shape.is_empty() || shape.len() != axes.len()),
                "`samples.shape` needs as many `samples.axes`",
            ),
            (
                self.binary.is_some() && samples.shape.is_none(),
                "[binary] needs `samples.shape` and `samples.axes`",
            ),
            (
                samples.scale.is_some_and(|scale| !scale.is_normal()),
                "`samples.scale` must be finite and not 0",
            ),
            (samples.offset.is_some_and(|offset| !offset.is_finite()), "`samples.offset` must be finite"),
            (is_beat != self.fmcw.is_some(), "[fmcw] and an axis \"beat\" in `samples.axes` go together"),
            (
                is_beat && c.range.is_some(),
                "with [fmcw] the range follows from the bandwidth, so `coordinates.range` must go",
            ),
            (
                self.fmcw.as_ref().is_some_and(|fmcw| fmcw.ramp_time.is_some() != fmcw.sample_rate.is_some()),
                "`fmcw.ramp_time` and `fmcw.sample_rate` go together",
            ),
            (
                !gain.is_sorted_by(|near, far| near.0 < far.0)
                    || gain.iter().any(|(range, gain)| !(range + gain).is_finite()),
                "`fmcw.gain` holds pairs of range and dB, with the ranges increasing",
            ),
            (k.frequency.is_some() && k.wavelength.is_some(), "give `frequency` or `wavelength`, not both"),
            (k.prt.is_some() && k.prf.is_some(), "give `prt` or `prf`, not both"),
            (
                mrr.calibration_constant.is_some_and(|constant| !(1.0..1e15).contains(&constant)),
                "`mrr.calibration_constant` is the maker's CC, a number such as 1265000",
            ),
            (
                mrr.utc_offset.is_some_and(|hours| !(-14.0..=14.0).contains(&hours)),
                "`mrr.utc_offset` is in hours, from -14 to 14",
            ),
        ];
        let faults: Vec<_> =
            faults.iter().filter(|(is_fault, _)| *is_fault).map(|(_, fault)| *fault).collect();
        if !faults.is_empty() {
            return Err(faults.join("; also, "));
        }

        let fmcw = self.fmcw.iter().flat_map(|fmcw| {
            let optional =
                [&fmcw.ramp_time, &fmcw.sample_rate, &fmcw.range_offset, &fmcw.min_range, &fmcw.max_range];
            optional.into_iter().flatten().chain([&fmcw.bandwidth])
        });
        let scalars = [
            &k.frequency,
            &k.wavelength,
            &k.prt,
            &k.prf,
            &k.averages,
            &k.beam_width,
            &k.noise_power,
            &k.radar_constant,
            &k.latitude,
            &k.longitude,
            &k.altitude,
        ];
        scalars
            .into_iter()
            .flatten()
            .chain(fmcw)
            .try_for_each(|source| source.allow("a constant", &["attribute"]))?;
        let coordinates: [(_, _, &[&str]); 6] = [
            ("time", &c.time, &["start", "step", "file_name", "offset"]),
            ("range", &c.range, &["start", "step", "offset"]),
            ("velocity", &c.velocity, &["start", "step"]),
            ("azimuth", &c.azimuth, &["attribute", "start", "step", "rate", "offset"]),
            ("elevation", &c.elevation, &["attribute", "start", "step", "rate", "offset"]),
            ("sweep", &c.sweep, &[]),
        ];
        coordinates.iter().try_for_each(|(name, source, keys)| {
            source.iter().try_for_each(|source| source.allow(name, keys))
        })
    }

    /// Refuses the tables that a file of this `format` has no use for, so that none is ignored in silence.
    /// It can use [constants] and the tables in `used`.
    pub(crate) fn allow_only(&self, used: &[&str], path: &Path, format: &str) -> Result<()> {
        let tables = [
            ("[samples]", self.samples != Samples::default()),
            ("[coordinates]", self.coordinates != Coordinates::default()),
            ("[iwrf]", self.iwrf.is_some()),
            ("[mrr]", self.mrr.is_some()),
        ];
        let idle = tables.into_iter().filter(|(name, is_given)| *is_given && !used.contains(name));
        let idle = idle.map(|(name, _)| name).collect::<Vec<_>>().join(" and ");
        if idle.is_empty() {
            return Ok(());
        }
        let cause = format!("its format is {format}, which has no use for {idle}");
        Err(Error::new(path, cause, format!("remove {idle} from the description")))
    }
}
