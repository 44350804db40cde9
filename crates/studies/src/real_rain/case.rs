//! The three ways in which the radar looks at a site's rain.

use anyhow::Result;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use splitrain_core::physics::Scattering;
use splitrain_core::simulate::{Pattern, Scene, Simulation, Span, Trial};

use super::settings::{CaseName, RealRainSettings};
use crate::sites::{MINUTES, SiteRecords, WEAKEST};

/// The wind widths in every case, m/s.
pub(super) const WIDTHS: [f64; 2] = [0.2, 1.0];

/// As the namesakes in [`CaseName`] describe them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Case {
    Slant,
    Zenith,
    Ppi,
}

/// A simulated scan and the gates of it that are scored.
pub(super) struct Sample {
    pub(super) case: Case,
    pub(super) simulation: Simulation,
    pub(super) cells: Vec<usize>,
}

impl Case {
    /// Those of the three that `settings` ask for.
    pub(super) fn chosen(settings: &RealRainSettings) -> Vec<Self> {
        let all =
            [(CaseName::Slant, Self::Slant), (CaseName::Zenith, Self::Zenith), (CaseName::Ppi, Self::Ppi)];
        all.into_iter().filter(|(name, _)| settings.cases.contains(name)).map(|(_, case)| case).collect()
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Slant => "slant",
            Self::Zenith => "zenith",
            Self::Ppi => "ppi",
        }
    }

    pub(super) fn label(self, elevation: f64) -> String {
        match self {
            Self::Slant => format!("Single gates, {elevation}°"),
            Self::Zenith => "Single gates, zenith".into(),
            Self::Ppi => format!("PPI, {elevation}°"),
        }
    }

    pub(super) fn simulate(
        self,
        site: &SiteRecords,
        settings: &RealRainSettings,
        seed: u64,
    ) -> Result<Sample> {
        let instrument = &settings.instrument;
        let trials = settings.trials as usize;
        if self == Self::Ppi {
            let mut scene = Scene::default();
            scene.seed = seed;
            scene.radar = instrument.radar(2);
            scene.receiver.snr = instrument.snr;
            scene.rain.oblate = true;
            scene.rain.pattern = Pattern::Blocks;
            scene.rain.block_rays = 2;
            scene.rain.block_gates = 40;
            scene.rain.minutes = MINUTES;
            scene.rain.min_reflectivity = Some(WEAKEST);
            scene.scan.gates =
                scene.rain.block_gates * trials.div_ceil(scene.scan.rays / scene.rain.block_rays);
            // Far enough out that the SNR varies with the rain rather than with range.
            scene.scan.first_range = 600.0;
            scene.scan.elevation = settings.elevation;
            scene.scan.gate_spacing = scene.scan.gate_spacing.min(2000.0 / scene.scan.gates as f64);
            scene.wind.speed = 15.0;
            scene.wind.shear = 0.0;
            scene.wind.width = Span::Range(WIDTHS);
            scene.wind.gusts = 0.25;
            scene.wind.gust_length = settings.gust_length;
            let cells = (0..scene.scan.rays * scene.scan.gates).collect();
            return Ok(Sample { case: self, simulation: scene.simulate(&site.minutes)?, cells });
        }

        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        // Apart from the streams of the simulator and of Chen's wind.
        random.set_stream(u64::MAX - 1);
        let trial = |&drops| Trial {
            drops,
            radial_wind: match self {
                Self::Zenith => random.sample(StandardNormal),
                _ => instrument.nyquist() * random.random_range(-1.0..1.0),
            },
            radial_wind_width: random.random_range(WIDTHS[0]..WIDTHS[1]),
        };
        // Every row equally often.
        let count = trials.next_multiple_of(site.truth.len());
        let trials: Vec<Trial> = site.truth.iter().cycle().take(count).map(trial).collect();
        let elevation = if self == Self::Zenith { 90.0 } else { settings.elevation };
        let mut radar = instrument.trials(settings.records, elevation, Scattering::Mie, seed);
        radar.oblate = true;
        let scan = radar.simulate(&trials, &site.means)?;
        Ok(Sample { case: self, simulation: scan.simulation, cells: scan.cells })
    }
}
