//! Seeded randomness that does not depend on the order in which rays are made.

use std::f64::consts::{SQRT_2, TAU};

use num_complex::Complex64;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// What random numbers are drawn for. Each has its own streams, so that adding clutter to a scene,
/// say, leaves its rain and noise as they were.
#[derive(Debug, Clone, Copy)]
pub(super) enum Purpose {
    Echo,
    ClutterEcho,
    ClutterPower,
    Gusts,
    WindWidth,
    Intercept,
    Shape,
    Size,
    Coverage,
    Draughts,
    AirEcho,
    EastwardLayers,
    NorthwardLayers,
    Bands,
    Ice,
}

pub(super) fn stream(seed: u64, purpose: Purpose, index: usize) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream((purpose as u64) << 56 | index as u64);
    random
}

pub(super) fn normal(random: &mut ChaCha8Rng) -> f64 {
    random.sample(StandardNormal)
}

/// Rises from 0 at `progress` 0 to 1 at `progress` 1, level at both ends and constant beyond them.
pub(super) fn smooth_step(progress: f64) -> f64 {
    let progress = progress.clamp(0.0, 1.0);
    progress * progress * (3.0 - 2.0 * progress)
}

/// The gates of one ray, in metres east, north and up.
#[derive(Clone, Copy)]
pub(super) struct Path {
    pub(super) ray: usize,
    /// Seconds since the first ray.
    pub(super) elapsed: f64,
    pub(super) gates: usize,
    pub(super) first: [f64; 3],
    pub(super) step: [f64; 3],
}

/// One plane wave of a smooth field.
pub(super) struct Wave {
    /// Radians per metre east, north and up.
    wavenumber: [f64; 3],
    /// Radians per second.
    frequency: f64,
    phase: f64,
}

/// A field whose value at any gate is standard normal.
pub(super) enum RandomField {
    /// A sum of plane waves, with correlation exp(-(distance / length)^2).
    Smooth(Vec<Wave>),
    Blocks {
        seed: u64,
        purpose: Purpose,
        rays: usize,
        gates: usize,
    },
}

impl RandomField {
    /// Enough for the sum to be Gaussian out to three deviations.
    const WAVES: usize = 64;

    /// A field that is alike over `length` m; for 0, one that is independent from gate to gate.
    pub(super) fn smooth(seed: u64, purpose: Purpose, length: f64) -> Self {
        if length == 0.0 {
            return Self::Blocks { seed, purpose, rays: 1, gates: 1 };
        }
        let mut random = stream(seed, purpose, 0);
        let wave = |_| Wave {
            wavenumber: [(); 3].map(|()| normal(&mut random) * SQRT_2 / length),
            frequency: 0.0,
            phase: TAU * random.random::<f64>(),
        };
        Self::Smooth((0..Self::WAVES).map(wave).collect())
    }

    /// The same field, changing in place with correlation exp(-(time / `duration`)^2).
    pub(super) fn evolving(mut self, seed: u64, purpose: Purpose, duration: f64) -> Self {
        if let Self::Smooth(waves) = &mut self {
            let mut random = stream(seed, purpose, 1);
            for wave in waves {
                wave.frequency = normal(&mut random) * SQRT_2 / duration;
            }
        }
        self
    }

    pub(super) fn along(&self, path: &Path) -> Vec<f64> {
        match self {
            Self::Smooth(waves) => {
                let dot = |a: &[f64; 3], b: &[f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
                let mut phasors: Vec<_> = waves
                    .iter()
                    .map(|Wave { wavenumber, frequency, phase }| {
                        let first = phase + dot(wavenumber, &path.first) + frequency * path.elapsed;
                        (Complex64::cis(first), Complex64::cis(dot(wavenumber, &path.step)))
                    })
                    .collect();
                let next = |_| {
                    let mut sum = 0.0;
                    for (phasor, turn) in &mut phasors {
                        sum += phasor.re;
                        *phasor *= *turn;
                    }
                    sum * (2.0 / Self::WAVES as f64).sqrt()
                };
                (0..path.gates).map(next).collect()
            }
            &Self::Blocks { seed, purpose, rays, gates } => {
                let mut random = stream(seed, purpose, path.ray / rays);
                std::iter::repeat_with(|| normal(&mut random))
                    .flat_map(|value| std::iter::repeat_n(value, gates))
                    .take(path.gates)
                    .collect()
            }
        }
    }

    /// The same field, made uniform between 0 and 1.
    pub(super) fn shares_along(&self, path: &Path) -> Vec<f64> {
        self.along(path).into_iter().map(|value| 0.5 * libm::erfc(-value / SQRT_2)).collect()
    }
}
