//! The spectra of the dictionary's shapes, each given one power, mean Doppler and total width.
//!
//! The wind makes up whatever a shape's own fall speeds leave of that mean and width. Neighbouring
//! pools differ little in them, so one table serves a run of gates.

use num_complex::Complex64;

use super::expected::{LAG_TOLERANCE, LEAST_WIND_VARIANCE};
use crate::estimate::rain::{BLOCK, BLOCKS, BeamKernels, Lanes};
use crate::model::Response;
use crate::signal::moments::Moments;
use crate::simd::{self, Columns, Select, Simd, SimdBase, SimdFloat, f32x8, load, store, tile, vectorised};

/// Bins in one register tile.
pub(super) const BINS: usize = 4;
/// A shape whose fall speeds alone have this many times the spectrum's variance cannot fit it, so its
/// spectrum need not be exact.
const TOO_WIDE: f32 = 1.4;

/// One bin of the spectra of a block's shapes.
pub(super) trait Row {
    fn halves<S: Simd>(&self, simd: S) -> [f32x8<S>; 2];
}

impl Row for Lanes {
    #[inline(always)]
    fn halves<S: Simd>(&self, simd: S) -> [f32x8<S>; 2] {
        [load(simd, self, 0), load(simd, self, 8)]
    }
}

/// Spectra about one centre, computed block by block as they are asked for.
#[derive(Default)]
pub(super) struct Table {
    centre: Moments,
    /// The first bins of the tiles that are tabulated.
    pub tiles: Vec<usize>,
    /// Where each block's rows start, if it has any: first its wind variances, then a row per bin.
    starts: Vec<Option<usize>>,
    rows: Vec<Lanes>,
    /// The response with the centre's power and mean Doppler folded in, for the lags needed so far.
    turned: Vec<f32>,
    /// Scratch for the real and imaginary parts of one block's lags.
    lags: Vec<Lanes>,
}

impl Table {
    /// Starts a table about `centre` for the tiles in which some bin is `wanted`.
    pub fn reset(&mut self, kernels: BeamKernels, centre: Moments, wanted: impl Fn(usize) -> bool) {
        let bins = kernels.axis.bins;
        self.centre = centre;
        self.tiles.clear();
        self.tiles.extend((0..bins).step_by(BINS).filter(|&first| (first..first + BINS).any(&wanted)));
        self.starts.clear();
        self.starts.resize(BLOCKS, None);
        self.rows.clear();
        self.turned.clear();
        self.lags.resize(2 * bins, [0.0; BLOCK]);
    }

    /// The wind variance of each shape of `block`, and their spectra in the bins of the tiles.
    pub fn block(&mut self, kernels: BeamKernels, response: &Response, block: usize) -> (&Lanes, &[Lanes]) {
        let start = self.starts[block].unwrap_or(self.rows.len());
        if self.starts[block].replace(start).is_none() {
            vectorised!(simd => self.tabulate(simd, kernels, response, block));
        }
        (&self.rows[start], &self.rows[start + 1..][..BINS * self.tiles.len()])
    }

    #[inline(always)]
    fn tabulate<S: Simd>(&mut self, simd: S, kernels: BeamKernels, response: &Response, block: usize) {
        let count = self.broaden(simd, kernels, block);
        self.turn(simd, kernels, response, count);
        let lags = Columns { values: self.lags[..2 * count].as_flattened(), stride: BLOCK, first: 0 };
        for &first in &self.tiles {
            let turned = Columns { values: &self.turned, stride: response.stride, first };
            for [low, high] in tile::<S, _, BINS, 2>(f32x8::splat(simd, 0.0), turned, lags) {
                self.rows.push(joined(low.max(0.0), high.max(0.0)));
            }
        }
    }

    /// Multiplies the block's kernels by the wind that brings each to the centre's width, and adds the
    /// row of that wind's variances. Returns the number of lags that matter.
    #[inline(always)]
    fn broaden<S: Simd>(&mut self, simd: S, kernels: BeamKernels, block: usize) -> usize {
        let shapes = &kernels.dictionary.blocks[block];
        let total_variance = self.centre.variance as f32;
        let one = f32x8::splat(simd, 1.0);
        let mut variances = [one; 2];
        // Y(q) follows by recurrence: its factor from lag to lag shrinks by a constant decay.
        let mut envelopes = [one; 2];
        let mut factors = [one; 2];
        let mut decays = [one; 2];
        let mut is_possible = [one; 2];
        for half in 0..2 {
            let fall =
                load::<S, f32x8<S>>(simd, &shapes.speed_variance, 8 * half) * kernels.scale.powi(2) as f32;
            variances[half] = (-fall + total_variance).max(LEAST_WIND_VARIANCE as f32);
            factors[half] = simd::exp(simd, variances[half] * (-0.5 * kernels.axis.zeta.powi(2)) as f32);
            decays[half] = factors[half] * factors[half];
            is_possible[half] = fall.simd_lt(one * (TOO_WIDE * total_variance)).select(one, one * 0.0);
        }
        self.rows.push(joined(variances[0], variances[1]));

        let lags = kernels.lags(block).iter().zip(self.lags.chunks_exact_mut(2));
        for (index, (lag, out)) in lags.enumerate() {
            let mut largest = f32x8::splat(simd, 0.0);
            for half in 0..2 {
                let at = 8 * half;
                largest = largest
                    .max(envelopes[half] * is_possible[half] * load::<S, f32x8<S>>(simd, &lag.bound, at));
                store(envelopes[half] * load::<S, f32x8<S>>(simd, &lag.real, at), &mut out[0], at);
                store(envelopes[half] * load::<S, f32x8<S>>(simd, &lag.imaginary, at), &mut out[1], at);
                // The floors keep the products from going subnormal.
                envelopes[half] = (envelopes[half] * factors[half]).max(1e-12);
                factors[half] = (factors[half] * decays[half]).max(1e-12);
            }
            if index > 0 && largest.reduce_max() < LAG_TOLERANCE {
                return index;
            }
        }
        kernels.axis.bins
    }

    /// Extends `turned` to `count` lags.
    #[inline(always)]
    fn turn<S: Simd>(&mut self, simd: S, kernels: BeamKernels, response: &Response, count: usize) {
        let stride = response.stride;
        let done = self.turned.len() / (2 * stride);
        if done >= count {
            return;
        }
        self.turned.resize(2 * count * stride, 0.0);
        let turn = Complex64::cis(-kernels.axis.zeta * self.centre.velocity);
        let mut phasor = turn.powu(done as u32) * self.centre.power;
        for (out, rows) in
            self.turned.chunks_exact_mut(2 * stride).zip(response.rows.chunks_exact(2 * stride)).skip(done)
        {
            let cos = phasor.re as f32;
            let sin = phasor.im as f32;
            for at in (0..stride).step_by(8) {
                let (re, im): (f32x8<S>, f32x8<S>) = (load(simd, rows, at), load(simd, rows, stride + at));
                store(re.mul_add(cos, im * sin), out, at);
                store(im.mul_add(cos, re * -sin), out, stride + at);
            }
            phasor *= turn;
        }
    }
}

#[inline(always)]
fn joined<S: Simd>(low: f32x8<S>, high: f32x8<S>) -> Lanes {
    bytemuck::cast([low.to_array(), high.to_array()])
}
