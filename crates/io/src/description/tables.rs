//! The tables of a radar description, key by key.

use serde::Deserialize;
use splitrain_core::Window;
use splitrain_core::scan::Noise;

use super::source::Source;

/// The version of the description format, written as `version` at its top.
pub(super) const FORMAT_VERSION: i64 = 1;

/// The values of the attribute `noise` of `spectrum`.
pub(crate) const NOISE_KINDS: [(Noise, &str); 4] = [
    (Noise::Constant, "constant"),
    (Noise::PerSpectrum, "per_spectrum"),
    (Noise::Removed, "removed"),
    (Noise::EchoesOnly, "echoes_only"),
];

/// The kind of noise that has this name.
pub(crate) fn noise_named(name: &str) -> Option<Noise> {
    NOISE_KINDS.iter().find(|(_, known)| *known == name).map(|(noise, _)| *noise)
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
pub(crate) struct SampleKeys {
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
    /// One of [`NOISE_KINDS`], in place of the spectra's attribute.
    pub noise: Option<String>,
    /// The variable that holds, for each ray and gate, the row of its samples.
    pub index: Option<String>,
    /// The number of the first row.
    pub first_index: Option<usize>,
    pub flip_velocity: bool,
    /// The bins are stored from zero Doppler on, as an FFT leaves them, although `velocity` is in order.
    pub fft_order: bool,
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
    /// The first gate of each range segment, where `velocity` has a row for each segment.
    pub segment_start: Option<Source>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ConstantKeys {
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
    pub antenna_diameter: Option<Source>,
    pub blind_range: Option<Source>,
    pub dielectric_factor: Option<Source>,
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
