//! The radar description: a short TOML file that says where a user's own files keep what.

mod source;
mod tables;
mod template;

use std::path::Path;

use serde::Deserialize;

pub(crate) use source::Source;
pub(crate) use tables::{
    Axis, ConstantKeys, Coordinates, Fmcw, Iwrf, Mrr, NOISE_KINDS, Ramp, SampleKeys, Sideband, noise_named,
};
pub use template::describe;

use tables::FORMAT_VERSION;

use crate::dataset::binary::Binary;
use crate::text::Text;
use crate::{Error, ErrorKind, Result};

/// How to read one radar's files. Whatever it leaves out is as in the netCDF input layouts.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Description {
    version: Option<i64>,
    pub(crate) samples: SampleKeys,
    pub(crate) coordinates: Coordinates,
    pub(crate) constants: ConstantKeys,
    pub(crate) binary: Option<Binary>,
    pub(crate) fmcw: Option<Fmcw>,
    pub(crate) iwrf: Option<Iwrf>,
    pub(crate) mrr: Option<Mrr>,
    #[serde(skip)]
    text: String,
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

    /// Whether it is of headerless binary files.
    #[doc(hidden)]
    pub fn is_of_binary(&self) -> bool {
        self.binary.is_some()
    }

    /// Whether it leaves the samples to be found, or names `variable` for them.
    pub(crate) fn may_be_of(&self, variable: &str) -> bool {
        self.samples.i.is_none() && self.samples.variable.as_ref().is_none_or(|name| name == variable)
    }

    /// Finds what is wrong whatever the file.
    fn check(&self) -> std::result::Result<(), String> {
        let Self { samples, coordinates, constants, .. } = self;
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
                is_beat && coordinates.range.is_some(),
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
            (
                constants.frequency.is_some() && constants.wavelength.is_some(),
                "give `frequency` or `wavelength`, not both",
            ),
            (
                samples.noise.as_deref().is_some_and(|kind| noise_named(kind).is_none()),
                "`samples.noise` is \"constant\", \"per_spectrum\", \"removed\" or \"echoes_only\"",
            ),
            (
                samples.index.is_none() && samples.first_index.is_some(),
                "`samples.first_index` needs `samples.index`",
            ),
            (
                samples.index.is_some() && (samples.i.is_some() || samples.shape.is_some()),
                "`samples.index` goes with one `variable` of spectra, and without `shape`",
            ),
            (constants.prt.is_some() && constants.prf.is_some(), "give `prt` or `prf`, not both"),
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
            &constants.frequency,
            &constants.wavelength,
            &constants.prt,
            &constants.prf,
            &constants.averages,
            &constants.beam_width,
            &constants.noise_power,
            &constants.radar_constant,
            &constants.latitude,
            &constants.longitude,
            &constants.altitude,
            &constants.dielectric_factor,
        ];
        scalars
            .into_iter()
            .flatten()
            .try_for_each(|source| source.allow(Source::CONSTANT, &["attribute"]))?;
        fmcw.into_iter().try_for_each(|source| source.allow("a constant of [fmcw]", &["attribute"]))?;
        let coordinates: [(_, _, &[&str]); 7] = [
            ("time", &coordinates.time, &["start", "step", "file_name", "offset"]),
            ("range", &coordinates.range, &["start", "step", "offset"]),
            ("velocity", &coordinates.velocity, &["start", "step"]),
            ("azimuth", &coordinates.azimuth, &["attribute", "start", "step", "rate", "offset"]),
            ("elevation", &coordinates.elevation, &["attribute", "start", "step", "rate", "offset"]),
            ("sweep", &coordinates.sweep, &[]),
            ("segment_start", &coordinates.segment_start, &["offset"]),
        ];
        coordinates.iter().try_for_each(|(name, source, keys)| {
            source.iter().try_for_each(|source| source.allow(name, keys))
        })
    }

    /// Refuses the tables that a file of this `format` has no use for, so that none is ignored in silence.
    /// It can use [constants] and the tables in `used`.
    pub(crate) fn allow_only(&self, used: &[&str], path: &Path, format: &str) -> Result<()> {
        let tables = [
            ("[samples]", self.samples != SampleKeys::default()),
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
