//! The fall kernels G(q) of the dictionary's shapes, computed as they are needed.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::coordinates::{BLOCK, BLOCKS, Lanes, ShapeIndex};
use super::dictionary::{Block, Dictionary};
use crate::estimate::posterior::SharedTables;
use crate::signal::Axis;
use crate::simd::{Columns, Simd, SimdBase, f32x16, tile, vectorised};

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
    #[inline(always)]
    pub fn at(&self, lane: usize) -> Complex64 {
        Complex64::new(self.real[lane].into(), self.imaginary[lane].into())
    }
}

type BlockKernels = OnceLock<Vec<KernelLag>>;

/// What is kept for one beam scale.
struct ScaleTables {
    /// For each diameter of the grid, the real and the imaginary part of exp(j zeta q v(D) sin(elevation)) at each lag.
    phasors: Vec<f32>,
    by_block: Vec<BlockKernels>,
    shared: SharedTables,
}

/// The kernels on one Doppler axis, at every beam scale.
pub(crate) struct Kernels {
    pub dictionary: Arc<Dictionary>,
    axis: Axis,
    by_scale: Vec<OnceLock<ScaleTables>>,
}

impl Kernels {
    pub fn new(dictionary: Arc<Dictionary>, axis: Axis) -> Self {
        Self { dictionary, axis, by_scale: (0..=2 * SCALE_STEPS).map(|_| OnceLock::new()).collect() }
    }

    pub fn forget(&mut self) {
        self.by_scale.fill_with(OnceLock::new);
    }

    /// Those nearest to a beam `scale`.
    pub fn at_scale(&self, scale: f64) -> BeamKernels<'_> {
        let steps = (scale / SCALE_STEP).round().clamp(-(SCALE_STEPS as f64), SCALE_STEPS as f64);
        let scale = steps * SCALE_STEP;
        let ScaleTables { phasors, by_block, shared } = self.by_scale[(steps + SCALE_STEPS as f64) as usize]
            .get_or_init(|| ScaleTables {
                phasors: self.phasors(scale),
                by_block: (0..BLOCKS).map(|_| OnceLock::new()).collect(),
                shared: SharedTables::default(),
            });
        BeamKernels { dictionary: &self.dictionary, axis: self.axis, scale, phasors, by_block, shared }
    }

    fn phasors(&self, scale: f64) -> Vec<f32> {
        let of_drop = |speed: &f64| {
            let turn = Complex64::cis(self.axis.zeta * scale * speed);
            let phasors = std::iter::successors(Some(Complex64::ONE), move |phasor| Some(phasor * turn));
            phasors.take(self.axis.padded()).flat_map(|phasor| [phasor.re as f32, phasor.im as f32])
        };
        self.dictionary.speeds.iter().flat_map(of_drop).collect()
    }
}

/// The kernels at one beam scale.
#[derive(Clone, Copy)]
pub(crate) struct BeamKernels<'a> {
    pub dictionary: &'a Dictionary,
    pub axis: Axis,
    pub scale: f64,
    phasors: &'a [f32],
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
            vectorised!(wide simd => sum_over_drops(simd, shapes, self.phasors, &mut lags));
            vectorised!(wide _simd => centre_and_bound(shapes, self.axis.zeta * self.scale, &mut lags));
            lags
        })
    }
}

/// G(q), the mean of exp(j zeta q v(D) sin(elevation)) weighted by backscatter (theory.md, equation 1).
#[inline(always)]
fn sum_over_drops<S: Simd>(simd: S, shapes: &Block, phasors: &[f32], lags: &mut [KernelLag]) {
    let stride = phasors.len() / shapes.shares.len();
    let shares = Columns { values: shapes.shares.as_flattened(), stride: BLOCK, first: 0 };
    for (pair, lags) in lags.chunks_mut(2).enumerate() {
        let phasors = Columns { values: phasors, stride, first: 4 * pair };
        let sums = tile::<S, _, 4, 1>(f32x16::splat(simd, 0.0), phasors, shares);
        for (lag, [[real], [imaginary]]) in lags.iter_mut().zip(sums.as_chunks().0) {
            lag.real = real.to_array();
            lag.imaginary = imaginary.to_array();
        }
    }
}

/// Takes each shape's mean speed out of its kernel, and fills in the bounds.
#[inline(always)]
fn centre_and_bound(shapes: &Block, phase_per_speed: f64, lags: &mut [KernelLag]) {
    let turns = shapes.fall().map(|fall| Complex64::cis(-phase_per_speed * f64::from(fall)));
    // The parts lie apart, so that the lanes make vectors.
    let turn_cos = turns.map(|turn| turn.re);
    let turn_sin = turns.map(|turn| turn.im);
    let mut cos = [1.0; BLOCK];
    let mut sin = [0.0; BLOCK];
    for lag in lags.iter_mut() {
        for lane in 0..BLOCK {
            let phasor = Complex64::new(cos[lane], sin[lane]);
            let centred = lag.at(lane) * phasor;
            lag.real[lane] = centred.re as f32;
            lag.imaginary[lane] = centred.im as f32;
            let next = phasor * Complex64::new(turn_cos[lane], turn_sin[lane]);
            cos[lane] = next.re;
            sin[lane] = next.im;
        }
    }
    let count = lags.len() as f32;
    let mut bounds = [0.0_f32; BLOCK];
    for (index, lag) in lags.iter_mut().enumerate().rev() {
        for (lane, bound) in bounds.iter_mut().enumerate() {
            let magnitude = (lag.real[lane].powi(2) + lag.imaginary[lane].powi(2)).sqrt();
            *bound = bound.max(magnitude * (1.0 - index as f32 / count));
        }
        lag.bound = bounds;
    }
}
