//! The fall kernels G(q) of the dictionary's shapes, computed as they are needed.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::coordinates::{BLOCKS, Lanes, ShapeIndex};
use super::dictionary::{Block, Dictionary};
use crate::estimate::posterior::SharedTables;
use crate::signal::Axis;
use crate::simd::vectorised;

/// The fall spectra's forms are tabulated at beam scales this far apart. Their means use the exact scale.
const SCALE_STEP: f64 = 0.02;
/// Steps on each side of a level beam: enough for the zenith in the thin air at 12 km.
const SCALE_STEPS: usize = 90;

/// One lag of the kernels of a block, each about its shape's mean speed.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct KernelLag {
    pub real: Lanes,
    pub imaginary: Lanes,
    /// The most that this lag or any later can add to a bin: |G| times the rectangular window's
    /// triangle, below which every taper falls at long lags.
    pub bound: Lanes,
}

impl KernelLag {
    pub fn at(&self, lane: usize) -> Complex64 {
        Complex64::new(self.real[lane].into(), self.imaginary[lane].into())
    }
}

type BlockKernels = OnceLock<Vec<KernelLag>>;

/// The kernels on one Doppler axis, at every beam scale.
pub(crate) struct Kernels {
    pub dictionary: Arc<Dictionary>,
    axis: Axis,
    by_scale: Vec<OnceLock<(Vec<BlockKernels>, SharedTables)>>,
}

impl Kernels {
    pub fn new(dictionary: Arc<Dictionary>, axis: Axis) -> Self {
        Self { dictionary, axis, by_scale: (0..=2 * SCALE_STEPS).map(|_| OnceLock::new()).collect() }
    }

    /// Those nearest to a beam `scale`.
    pub fn at_scale(&self, scale: f64) -> BeamKernels<'_> {
        let steps = (scale / SCALE_STEP).round().clamp(-(SCALE_STEPS as f64), SCALE_STEPS as f64);
        let (by_block, shared) = self.by_scale[(steps + SCALE_STEPS as f64) as usize]
            .get_or_init(|| ((0..BLOCKS).map(|_| OnceLock::new()).collect(), SharedTables::default()));
        BeamKernels {
            dictionary: &self.dictionary,
            axis: self.axis,
            scale: steps * SCALE_STEP,
            by_block,
            shared,
        }
    }
}

/// The kernels at one beam scale.
#[derive(Clone, Copy)]
pub(crate) struct BeamKernels<'a> {
    pub dictionary: &'a Dictionary,
    pub axis: Axis,
    pub scale: f64,
    by_block: &'a [BlockKernels],
    pub shared: &'a SharedTables,
}

impl<'a> BeamKernels<'a> {
    /// The variance of a shape's fall speeds along the beam, m^2/s^2.
    pub fn fall_variance(&self, shape: ShapeIndex) -> f64 {
        f64::from(self.dictionary.blocks[shape.block].speed_variance[shape.lane]) * self.scale * self.scale
    }

    /// Every lag of `block`.
    pub fn lags(&self, block: usize) -> &'a [KernelLag] {
        self.by_block[block].get_or_init(|| {
            let mut lags = vec![KernelLag::default(); self.axis.bins];
            let shapes = &self.dictionary.blocks[block];
            let phase_per_speed = self.axis.zeta * self.scale;
            vectorised!(_simd => sum_over_drops(shapes, &self.dictionary.speeds, phase_per_speed, &mut lags));
            centre_and_bound(shapes, phase_per_speed, &mut lags);
            lags
        })
    }
}

/// G(q), the mean of exp(j zeta q v(D) sin(elevation)) weighted by backscatter (theory.md, equation 1).
#[inline(always)]
fn sum_over_drops(shapes: &Block, speeds: &[f64], phase_per_speed: f64, lags: &mut [KernelLag]) {
    /// Diameters with less of the backscatter than this, in every shape, are left out.
    const NEGLIGIBLE: f32 = 1e-7;
    for (shares, speed) in shapes.shares.iter().zip(speeds) {
        if shares.iter().all(|&share| share < NEGLIGIBLE) {
            continue;
        }
        let turn = Complex64::cis(phase_per_speed * speed);
        let mut phasor = Complex64::ONE;
        for lag in lags.iter_mut() {
            for (lane, share) in shares.iter().enumerate() {
                lag.real[lane] += share * phasor.re as f32;
                lag.imaginary[lane] += share * phasor.im as f32;
            }
            phasor *= turn;
        }
    }
}

/// Takes each shape's mean speed out of its kernel, and fills in the bounds.
fn centre_and_bound(shapes: &Block, phase_per_speed: f64, lags: &mut [KernelLag]) {
    let count = lags.len() as f32;
    for (lane, &fall) in shapes.fall().iter().enumerate() {
        let turn = Complex64::cis(-phase_per_speed * f64::from(fall));
        let mut phasor = Complex64::ONE;
        for lag in lags.iter_mut() {
            let centred = lag.at(lane) * phasor;
            lag.real[lane] = centred.re as f32;
            lag.imaginary[lane] = centred.im as f32;
            phasor *= turn;
        }
        let mut bound = 0.0_f32;
        for (index, lag) in lags.iter_mut().enumerate().rev() {
            let magnitude = (lag.at(lane).norm_sqr() as f32).sqrt();
            bound = bound.max(magnitude * (1.0 - index as f32 / count));
            lag.bound[lane] = bound;
        }
    }
}
