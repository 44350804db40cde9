//! The description of a simulated scan. `default.toml` beside this file explains every key.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::kind::RainKind;
use super::span::Span;
use crate::physics::{Polarisation, Scattering, USUAL_TEMPERATURE};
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

/// What the radar records.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Output {
    /// The complex echo of every pulse.
    Iq,
    /// Averaged Doppler spectra.
    Spectra,
}

/// How the antenna moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Mode {
    /// A full circle in azimuth.
    Ppi,
    /// Part of a circle in azimuth.
    Sector,
    /// A sweep in elevation.
    Rhi,
    /// A beam that stands still.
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
    /// Smooth fields, or consecutive measured rows, that descend with the drops. The wind width is smooth.
    Falling,
    /// As `Falling`, and carried past the radar by the wind, in bands that lie across it.
    Drifting,
}

section! {
    /// A radar, its scan and the weather. The default is the paper's radar with rain in every gate.
    Scene {
        /// Of the scene format.
        version: u32 = FORMAT_VERSION,
        /// The same seed gives the same scan.
        seed: u64 = 1,
        /// The radar and where it stands.
        radar: Radar = Radar::default(),
        /// The rays and gates.
        scan: ScanPlan = ScanPlan::default(),
        /// The motion of the air.
        wind: WindField = WindField::default(),
        /// An updraught that passes.
        updraught: Updraught = Updraught::default(),
        /// The drops.
        rain: Rain = Rain::default(),
        /// Snow and the melting layer.
        snow: Snow = Snow::default(),
        /// Hail or wet flakes among the drops.
        ice: MixedIce = MixedIce::default(),
        /// The echo of cloud droplets or clear air.
        air_echo: AirEcho = AirEcho::default(),
        /// Sensitivity and calibration.
        receiver: Receiver = Receiver::default(),
        /// Echoes from the ground.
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
        /// Degrees north.
        latitude: f64 = 52.0,
        /// Degrees east.
        longitude: f64 = 4.37,
        /// m above sea level.
        altitude: f64 = 0.0,
        /// The |K|^2 that its reflectivity assumes, in place of that of the drops themselves.
        dielectric_factor: Option<f64> = None,
        /// Which matters for oblate drops.
        polarisation: Polarisation = Polarisation::Horizontal,
        /// IQ or spectra.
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
        /// How the antenna moves.
        mode: Mode = Mode::Ppi,
        /// Rays in a sweep.
        rays: usize = 148,
        /// Gates in a ray.
        gates: usize = 800,
        /// m.
        first_range: f64 = 300.0,
        /// m.
        gate_spacing: f64 = 3.0,
        /// Where an RHI starts; otherwise that of every ray.
        elevation: f64 = 30.0,
        /// Where a PPI or a sector starts; otherwise that of every ray.
        azimuth: f64 = 0.0,
        /// The angle that a sector or an RHI covers.
        span: f64 = 60.0,
        /// The fixed angles of several sweeps.
        sweeps: Vec<f64> = Vec::new(),
        /// For a fixed beam, 3 or 5 make a wind profiler: the zenith, and beams at `elevation` that lie 90 degrees apart.
        beams: usize = 1,
        /// Times that the sweeps are made.
        repeat: usize = 1,
        /// The time of the first ray, ISO 8601; UTC unless it says otherwise.
        start: String = "2023-05-09T07:46:00Z".into(),
        /// Seconds from ray to ray.
        ray_time: Option<f64> = None,
        /// By how much the antenna's mount leans, which the scan's angles do not show.
        tilt: f64 = 0.0,
        /// The azimuth towards which it leans.
        tilt_azimuth: f64 = 0.0,
    }
}

section! {
    /// The motion of the air. Speeds are in m/s.
    WindField {
        /// At the antenna's height.
        speed: f64 = 8.0,
        /// Degrees from which it blows.
        direction: f64 = 240.0,
        /// Speed gained per km of height.
        shear: f64 = 2.0,
        /// Degrees clockwise per km of height.
        veer: f64 = 10.0,
        /// Of the horizontal wind about the radar, 1/s.
        divergence: f64 = 0.0,
        /// Of the horizontal wind about the radar, 1/s.
        deformation: f64 = 0.0,
        /// The azimuth along which that stretches the air, degrees.
        dilatation_axis: f64 = 90.0,
        /// Root mean square of each horizontal component about its shear and veer, as in jets.
        layering: f64 = 0.0,
        /// The height over which that is alike, m.
        layer_depth: f64 = 500.0,
        /// The steady vertical air motion, upward.
        draught: f64 = 0.0,
        /// Root mean square of the vertical air motion about that.
        draught_rms: f64 = 0.0,
        /// Its correlation length, m.
        draught_length: f64 = 400.0,
        /// Its correlation time, s.
        draught_duration: f64 = 60.0,
        /// Root mean square along the beam.
        gusts: f64 = 0.25,
        /// Correlation length in m; 0 makes every gate independent.
        gust_length: f64 = 200.0,
        /// Spectral width.
        width: Span = Span::Range([0.3, 0.8]),
        /// The share of each gate's air that moves apart from the rest, as in shear.
        skew_share: f64 = 0.0,
        /// How far apart, in widths; positive away from the radar.
        skew_offset: f64 = 3.0,
    }
}

section! {
    /// Vertical air motion that lasts for a stated time, in every gate.
    Updraught {
        /// m/s; negative for a downdraught.
        speed: f64 = 0.0,
        /// Seconds after the first ray at which it reaches half its speed.
        start: f64 = 600.0,
        /// Seconds until it is back at half its speed.
        duration: f64 = 180.0,
    }
}

section! {
    /// The drops: measured ones where the caller gives tables, otherwise gamma.
    Rain {
        /// How the rain varies.
        pattern: Pattern = Pattern::Smooth,
        /// Correlation length of a smooth pattern, m.
        length: f64 = 600.0,
        /// Correlation time of a falling pattern, s.
        duration: f64 = 300.0,
        /// The speed at which a falling pattern descends, m/s, in place of the rain's mean fall velocity.
        descent: Option<f64> = None,
        /// Rays in a uniform block.
        block_rays: usize = 12,
        /// Gates in a uniform block.
        block_gates: usize = 40,
        /// The change of the number of drops with height, dB/km.
        gradient: f64 = 0.0,
        /// Share of the scan in which it rains.
        coverage: f64 = 1.0,
        /// The law of a drop's backscatter.
        scattering: Scattering = Scattering::Mie,
        /// Whether the drops are oblate and fall at measured speeds, in place of `scattering` and the law of Atlas.
        oblate: bool = false,
        /// Of the drops, degrees Celsius.
        temperature: f64 = USUAL_TEMPERATURE,
        /// Whether drops fall faster aloft.
        air_density: bool = true,
        /// Whether the rain and the gases of a moist standard atmosphere weaken the echo behind them.
        attenuation: bool = true,
        /// m^-3 mm^-(1+eta).
        n0: Span = Span::Value(8000.0),
        /// Nw in m^-3 mm^-1, in place of `n0`.
        normalized_intercept: Option<Span> = None,
        /// The gamma distribution's shape.
        eta: Span = Span::Range([0.0, 1.5]),
        /// mm.
        median_volume_diameter: Span = Span::Range([1.0, 1.6]),
        /// Named kinds of rain that take turns, in place of the four keys above.
        kinds: Vec<RainKind> = Vec::new(),
        /// Seconds for which each kind lasts.
        kind_duration: f64 = 1200.0,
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
    /// Snow that melts into the rain below it.
    Snow {
        /// The top of the melting layer at the first ray, m above sea level. Without it there is no snow.
        freezing_level: Option<f64> = None,
        /// By how much that rises in an hour, m.
        rise: f64 = 0.0,
        /// The depth of the melting layer, m.
        melting_depth: f64 = 400.0,
        /// By how much the bright band stands out from the rain and the snow, dB.
        bright_band: f64 = 8.0,
        /// The reflectivity of the snow at the freezing level over that of the rain, dB.
        contrast: f64 = -2.0,
        /// The change of the snow's reflectivity with height, dB/km.
        gradient: f64 = -5.0,
        /// The mean fall speed of the snow at sea level, m/s.
        fall_velocity: f64 = 1.0,
        /// The standard deviation of its fall speeds, m/s.
        fall_width: f64 = 0.2,
    }
}

section! {
    /// Hail or wet flakes among the drops: a second, Gaussian peak of fall speeds.
    MixedIce {
        /// Share of the rain that holds it, in patches like the rain's.
        coverage: f64 = 0.0,
        /// dB above the gate's rain.
        strength: f64 = 3.0,
        /// At sea level, m/s.
        fall_velocity: f64 = 12.0,
        /// The standard deviation of its fall speeds, m/s.
        fall_width: f64 = 2.0,
    }
}

section! {
    /// Cloud droplets or clear air: a peak at the air's own velocity, as wide as the wind.
    AirEcho {
        /// Share of the scan that holds it, in patches like the rain's.
        coverage: f64 = 0.0,
        /// dB above the gate's rain (in a dry gate, above the rain that the pattern would give), or dBZ.
        strength: f64 = -25.0,
        /// Whether `strength` is relative to the rain.
        relative: bool = true,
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
        /// The two-way loss in a wet radome at 1 mm/h. It grows as the cube root of the rain rate.
        radome_loss: f64 = 0.0,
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
        if let Some(kinds) = table.get_mut("rain").and_then(|rain| rain.get_mut("kinds"))
            && kinds.is_str()
        {
            *kinds = vec![kinds.clone()].into();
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
