//! The spectra of the dictionary's shapes, each given one power, mean Doppler and total width.
//!
//! The wind makes up whatever a shape's own fall speeds leave of that mean and width. Neighbouring
//! pools differ little in them, so one table serves a run of gates.

use num_complex::Complex64;

use super::dictionary::{BLOCK, Lanes, Level};
use super::trace::{LAG_TOLERANCE, LEAST_WIND_VARIANCE};
use crate::model::Response;
use crate::signal::moments::Moments;
use crate::simd::{self, Columns, Simd, SimdBase, SimdFloat, f32x8, load, store, tile, vectorised};

/// Bins in one register tile.
pub(super) const BINS: usize = 4;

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
    /// Room for the real and imaginary parts of one block's lags.
    lags: Vec<Lanes>,
}

impl Table {
    /// Starts a table about `centre` for the tiles in which some bin is `wanted`.
    pub fn reset(&mut self, level: Level, centre: Moments, wanted: impl Fn(usize) -> bool) {
        let bins = level.dictionary.axis.bins;
        self.centre = centre;
        self.tiles.clear();
        self.tiles.extend((0..bins).step_by(BINS).filter(|&first| (first..first + BINS).any(&wanted)));
        self.starts.clear();
        self.starts.resize(level.dictionary.blocks.len(), None);
        self.rows.clear();
        self.turned.clear();
        self.lags.resize(2 * bins, [0.0; BLOCK]);
    }

    /// The wind variance of each shape of `block`, and their spectra in the bins of the tiles.
    pub fn block(&mut self, level: Level, response: &Response, block: usize) -> (&Lanes, &[Lanes]) {
        let start = self.starts[block].unwrap_or(self.rows.len());
        if self.starts[block].replace(start).is_none() {
            vectorised!(simd => self.tabulate(simd, level, response, block));
        }
        (&self.rows[start], &self.rows[start + 1..][..BINS * self.tiles.len()])
    }

    #[inline(always)]
    fn tabulate<S: Simd>(&mut self, simd: S, level: Level, response: &Response, block: usize) {
        let count = self.broaden(simd, level, block);
        self.turn(simd, level, response, count);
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
    fn broaden<S: Simd>(&mut self, simd: S, level: Level, block: usize) -> usize {
        let (shapes, kernels) = (&level.dictionary.blocks[block], level.kernels(block));
        let one = f32x8::splat(simd, 1.0);
        let (mut variances, mut factors, mut envelopes, mut decays) =
            ([one; 2], [one; 2], [one; 2], [one; 2]);
        for half in 0..2 {
            let fall: f32x8<S> = load(simd, &shapes.speed_variance, 8 * half);
            variances[half] = fall
                .mul_add(-level.scale.powi(2) as f32, self.centre.variance as f32)
                .max(LEAST_WIND_VARIANCE as f32);
            factors[half] =
                simd::exp(simd, variances[half] * (-0.5 * level.dictionary.axis.zeta.powi(2)) as f32);
            decays[half] = factors[half] * factors[half];
        }
        self.rows.push(joined(variances[0], variances[1]));

        // The least damped shape decides how many lags the block needs.
        let slowest = factors[0].max(factors[1]).reduce_max();
        let (mut envelope, mut factor) = (1.0, slowest);
        let lags = kernels.lags.iter().zip(&kernels.reach).zip(self.lags.chunks_exact_mut(2));
        for (lag, (([re, im], reach), out)) in lags.enumerate() {
            if envelope * reach < LAG_TOLERANCE {
                return lag;
            }
            (envelope, factor) = (envelope * factor, factor * slowest * slowest);
            for half in 0..2 {
                store(envelopes[half] * load::<S, f32x8<S>>(simd, re, 8 * half), &mut out[0], 8 * half);
                store(envelopes[half] * load::<S, f32x8<S>>(simd, im, 8 * half), &mut out[1], 8 * half);
                envelopes[half] = (envelopes[half] * factors[half]).max(1e-12);
                factors[half] = (factors[half] * decays[half]).max(1e-12);
            }
        }
        kernels.lags.len()
    }

    /// Extends `turned` to `count` lags.
    #[inline(always)]
    fn turn<S: Simd>(&mut self, simd: S, level: Level, response: &Response, count: usize) {
        let stride = response.stride;
        let done = self.turned.len() / (2 * stride);
        if done >= count {
            return;
        }
        self.turned.resize(2 * count * stride, 0.0);
        let turn = Complex64::cis(-level.dictionary.axis.zeta * self.centre.velocity);
        let mut phasor = turn.powu(done as u32) * self.centre.power;
        for (out, rows) in
            self.turned.chunks_exact_mut(2 * stride).zip(response.rows.chunks_exact(2 * stride)).skip(done)
        {
            let (cos, sin) = (phasor.re as f32, phasor.im as f32);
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
