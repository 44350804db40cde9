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
}

pub(super) fn stream(seed: u64, purpose: Purpose, index: usize) -> ChaCha8Rng {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    random.set_stream((purpose as u64) << 56 | index as u64);
    random
}

pub(super) fn normal(random: &mut ChaCha8Rng) -> f64 {
    random.sample(StandardNormal)
}

/// The gates of one ray, in metres east, north and up within the drifting weather.
pub(super) struct Path {
    pub(super) ray: usize,
    pub(super) gates: usize,
    pub(super) first: [f64; 3],
    pub(super) step: [f64; 3],
}

/// A field whose value at any gate is standard normal.
pub(super) enum RandomField {
    /// A sum of plane waves, each a wave vector and a phase, with correlation exp(-(distance / length)^2).
    Smooth(Vec<([f64; 3], f64)>),
    Blocks {
        seed: u64,
        purpose: Purpose,
        rays: usize,
        gates: usize,
    },
}

impl RandomField {
    const WAVES: usize = 64;

    /// A field that is alike over `length` m; for 0, one that is independent from gate to gate.
    pub(super) fn smooth(seed: u64, purpose: Purpose, length: f64) -> Self {
        if length == 0.0 {
            return Self::Blocks { seed, purpose, rays: 1, gates: 1 };
        }
        let mut random = stream(seed, purpose, 0);
        let wave =
            |_| ([(); 3].map(|()| normal(&mut random) * SQRT_2 / length), TAU * random.random::<f64>());
        Self::Smooth((0..Self::WAVES).map(wave).collect())
    }

    pub(super) fn along(&self, path: &Path) -> Vec<f64> {
        match self {
            Self::Smooth(waves) => {
                let dot = |a: &[f64; 3], b: &[f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
                let mut phasors: Vec<_> = waves
                    .iter()
                    .map(|(k, phase)| {
                        (Complex64::cis(phase + dot(k, &path.first)), Complex64::cis(dot(k, &path.step)))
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
