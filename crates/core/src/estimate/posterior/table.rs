//! The spectra of the dictionary's shapes, each given one power, mean Doppler and total width.
//!
//! The wind makes up whatever a shape's own fall speeds leave of that mean and width. Neighbouring
//! pools differ little in them, so one table serves a run of gates.

use num_complex::Complex64;

use super::expected::{LAG_TOLERANCE, LEAST_WIND_VARIANCE};
use crate::estimate::rain::{BLOCK, BLOCKS, BeamKernels, Lanes};
use crate::model::Response;
use crate::signal::moments::Moments;
use crate::simd::{
    self, Columns, Select, Simd, SimdBase, SimdFloat, f32x8, f32x16, load, store, tile, vectorised,
};

/// Bins in one register tile.
pub(super) const BINS: usize = 4;
/// A shape whose fall speeds alone have this many times the spectrum's variance cannot fit it, so its
/// spectrum need not be exact.
const TOO_WIDE: f32 = 1.4;

/// One bin of the spectra of a block's shapes.
pub(super) trait Row {
    fn lanes<S: Simd>(&self, simd: S) -> f32x16<S>;
}

impl Row for Lanes {
    #[inline(always)]
    fn lanes<S: Simd>(&self, simd: S) -> f32x16<S> {
        load(simd, self, 0)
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
            vectorised!(wide simd => self.tabulate(simd, kernels, response, block));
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
            for [spectra] in tile::<S, _, BINS, 1>(f32x16::splat(simd, 0.0), turned, lags) {
                self.rows.push(spectra.max(0.0).to_array());
            }
        }
    }

    /// Multiplies the block's kernels by the wind that brings each to the centre's width, and adds the
    /// row of that wind's variances. Returns the number of lags that matter.
    #[inline(always)]
    fn broaden<S: Simd>(&mut self, simd: S, kernels: BeamKernels, block: usize) -> usize {
        let shapes = &kernels.dictionary.blocks[block];
        let total_variance = self.centre.variance as f32;
        let lanes = |values: &Lanes| load::<S, f32x16<S>>(simd, values, 0);
        let one = f32x16::splat(simd, 1.0);
        let fall = lanes(&shapes.speed_variance) * kernels.scale.powi(2) as f32;
        let variance = (-fall + total_variance).max(LEAST_WIND_VARIANCE as f32);
        let is_possible = fall.simd_lt(one * (TOO_WIDE * total_variance)).select(one, one * 0.0);
        self.rows.push(variance.to_array());

        // Y(q) follows by recurrence: its factor from lag to lag shrinks by a constant decay.
        let mut envelope = one;
        let mut factor = simd::wide_exp(simd, variance * (-0.5 * kernels.axis.zeta.powi(2)) as f32);
        let decay = factor * factor;
        let lags = kernels.lags(block).iter().zip(self.lags.chunks_exact_mut(2));
        for (index, (lag, out)) in lags.enumerate() {
            if index > 0 && (envelope * is_possible * lanes(&lag.bound)).reduce_max() < LAG_TOLERANCE {
                return index;
            }
            out[0] = (envelope * lanes(&lag.real)).to_array();
            out[1] = (envelope * lanes(&lag.imaginary)).to_array();
            // The floors keep the products from going subnormal.
            envelope = (envelope * factor).max(1e-12);
            factor = (factor * decay).max(1e-12);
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
