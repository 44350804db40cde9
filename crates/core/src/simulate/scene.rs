//! The description of a simulated scan. `default.toml` beside this file explains every key.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::physics::Scattering;
use crate::{Error, Result, Window};

/// The version of the scene format.
const FORMAT_VERSION: u32 = 1;

/// Declares a section of the scene, with each key's default beside it.
macro_rules! section {
    ($(#[$about:meta])* $name:ident { $($(#[$doc:meta])* $key:ident: $kind:ty = $default:expr,)* }) => {
        $(#[$about])*
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name { $($(#[$doc])* pub $key: $kind,)* }

        impl Default for $name {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }
    };
}

/// One value, or a range within which a quantity varies in space.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or two as [low, high]")]
pub enum Span {
    Value(f64),
    Range([f64; 2]),
}

impl Span {
    pub(super) fn ends(self) -> [f64; 2] {
        match self {
            Self::Value(value) => [value; 2],
            Self::Range(ends) => ends,
        }
    }

    /// The value that lies `share` of the way from the low end to the high one.
    pub(super) fn at(self, share: f64) -> f64 {
        let [low, high] = self.ends();
        low + share * (high - low)
    }
}

/// What the radar records.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Output {
    Iq,
    Spectra,
}

/// How the antenna moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    Ppi,
    Sector,
    Rhi,
    Fixed,
}

/// How the rain and the wind width vary.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Pattern {
    /// Smooth random fields.
    Smooth,
    /// Uniform blocks of rays and gates, independent of each other.
    Blocks,
    /// Everywhere, the measured record that holds the ray's time. The wind width is smooth.
    Timed,
}

section! {
    /// A radar, its scan and the weather. The default is the paper's radar with rain in every gate.
    Scene {
        version: u32 = FORMAT_VERSION,
        seed: u64 = 1,
        radar: Radar = Radar::default(),
        scan: ScanPlan = ScanPlan::default(),
        wind: WindField = WindField::default(),
        rain: Rain = Rain::default(),
        receiver: Receiver = Receiver::default(),
        clutter: GroundClutter = GroundClutter::default(),
    }
}

section! {
    /// The radar and where it stands.
    Radar {
        /// Hz.
        frequency: f64 = 9.4e9,
        /// s.
        prt: f64 = 813.2e-6,
        /// Pulses in a ray, or bins in a spectrum.
        pulses: usize = 100,
        /// Degrees.
        beam_width: f64 = 2.5,
        latitude: f64 = 52.0,
        longitude: f64 = 4.37,
        /// m above sea level.
        altitude: f64 = 0.0,
        output: Output = Output::Iq,
        /// Periodograms in each spectrum.
        averages: usize = 30,
        /// The taper of those periodograms.
        window: Window = Window::Rectangular,
    }
}

section! {
    /// The rays and gates. Angles are in degrees.
    ScanPlan {
        mode: Mode = Mode::Ppi,
        /// Rays in a sweep.
        rays: usize = 148,
        gates: usize = 800,
        /// m.
        first_range: f64 = 300.0,
        /// m.
        gate_spacing: f64 = 3.0,
        elevation: f64 = 30.0,
        azimuth: f64 = 0.0,
        /// The angle that a sector or an RHI covers.
        span: f64 = 60.0,
        /// The fixed angles of several sweeps.
        sweeps: Vec<f64> = Vec::new(),
        /// Times that the sweeps are made.
        repeat: usize = 1,
        /// The time of the first ray, ISO 8601; UTC unless it says otherwise.
        start: String = "2023-05-09T07:46:00Z".into(),
        /// Seconds from ray to ray.
        ray_time: Option<f64> = None,
    }
}

section! {
    /// The motion of the air. Speeds are in m/s.
    WindField {
        speed: f64 = 8.0,
        /// Degrees from which it blows.
        direction: f64 = 240.0,
        /// Speed gained per km of height.
        shear: f64 = 2.0,
        /// Degrees clockwise per km of height.
        veer: f64 = 10.0,
        /// Upward.
        draught: f64 = 0.0,
        /// Root mean square along the beam.
        gusts: f64 = 0.25,
        /// Correlation length in m; 0 makes every gate independent.
        gust_length: f64 = 200.0,
        /// Spectral width.
        width: Span = Span::Range([0.3, 0.8]),
    }
}

section! {
    /// The drops: measured ones where the caller gives tables, otherwise gamma.
    Rain {
        pattern: Pattern = Pattern::Smooth,
        /// Correlation length of a smooth pattern, m.
        length: f64 = 600.0,
        block_rays: usize = 12,
        block_gates: usize = 40,
        /// Share of the scan in which it rains.
        coverage: f64 = 1.0,
        scattering: Scattering = Scattering::Mie,
        air_density: bool = true,
        attenuation: bool = true,
        /// m^-3 mm^-(1+eta).
        n0: Span = Span::Value(8000.0),
        eta: Span = Span::Range([0.0, 1.5]),
        /// mm.
        median_volume_diameter: Span = Span::Range([1.0, 1.6]),
        /// The N(D) tables that the caller is to load.
        tables: Vec<PathBuf> = Vec::new(),
        /// One-minute records averaged into each row.
        minutes: usize = 1,
        /// Rows below this many dBZ are left out.
        min_reflectivity: Option<f64> = None,
        /// The remaining rows to use, counted from 0 through all tables.
        rows: Option<Span> = None,
    }
}

section! {
    /// Sensitivity and calibration, in dB. The noise power is 1.
    Receiver {
        /// The median signal-to-noise ratio of the rain in the first sweep.
        snr: f64 = 30.0,
        /// The true radar constant, in place of `snr`.
        radar_constant: Option<f64> = None,
        /// By how much the stated radar constant is too high.
        calibration_error: f64 = 0.0,
        /// Whether the scan states a radar constant.
        calibrated: bool = true,
        /// Whether the scan states its noise power.
        noise_known: bool = true,
    }
}

section! {
    /// Echoes from the ground, with a Gaussian spectrum at zero Doppler.
    GroundClutter {
        /// Share of the gates that hold clutter.
        coverage: f64 = 0.0,
        /// dB above the gate's rain (in a dry gate, above the rain that the pattern would give), or dBZ.
        strength: f64 = 20.0,
        /// Whether `strength` is relative to the rain.
        relative: bool = true,
        /// Standard deviation from gate to gate, dB.
        spread: f64 = 0.0,
        /// Spectral width in m/s, in place of the one that the antenna's motion gives.
        width: Option<f64> = None,
    }
}

impl Scene {
    /// The default scene as a file, with every key explained.
    pub const TEMPLATE: &str = include_str!("default.toml");

    /// Reads and checks the text of a scene file.
    pub fn from_toml(text: &str) -> Result<Self> {
        Self::from_table(text.parse().map_err(|error| Error::Settings(format!("{error}").trim().into()))?)
    }

    /// Checks a table that is laid out like a scene file.
    pub fn from_table(mut table: toml::Table) -> Result<Self> {
        // Before the keys, which another version may name differently.
        if let Some(version) = table.get("version").filter(|v| v.as_integer() != Some(FORMAT_VERSION.into()))
        {
            return Err(Error::Settings(format!(
                "scene version {version} is not known; this splitrain reads version {FORMAT_VERSION}"
            )));
        }
        if let Some(start) = table.get_mut("scan").and_then(|scan| scan.get_mut("start"))
            && let Some(unquoted) = start.as_datetime()
        {
            *start = unquoted.to_string().into();
        }
        let scene: Self =
            table.try_into().map_err(|error| Error::Settings(error.to_string().trim().replace('\n', " ")))?;
        scene.check()?;
        Ok(scene)
    }

    /// The text of a file that gives this scene again.
    pub fn to_toml(&self) -> Result<String> {
        toml::to_string(self)
            .map_err(|error| Error::Settings(format!("the scene cannot be recorded: {error}")))
    }
}
