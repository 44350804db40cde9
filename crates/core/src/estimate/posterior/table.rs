//! The spectra of the dictionary's shapes, each given one power, mean Doppler and total width.
//!
//! The wind makes up whatever a shape's own fall speeds leave of that mean and width. Neighbouring
//! pools differ little in them, so one table serves a run of gates.

use num_complex::Complex64;

use super::expected::{LAG_TOLERANCE, LEAST_WIND_VARIANCE};
use crate::estimate::rain::{BLOCK, BLOCKS, BeamKernels, Lanes};
use crate::model::Response;
use crate::signal::moments::Moments;
use crate::simd::{self, Columns, Select, Simd, SimdBase, SimdFloat, f32x16, load, tile, vectorised};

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
    pub lags: BlockLags,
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
        let wind_variances = self.lags.set(simd, kernels, block, self.centre);
        self.rows.push(wind_variances);
        for &first in &self.tiles {
            for (even, odd) in self.lags.spectra(simd, response, first) {
                self.rows.push((even + odd).max(0.0).to_array());
            }
        }
    }
}

/// The autocorrelations r(q) of one block's shapes: the real and the imaginary part of each lag that matters.
#[derive(Default)]
pub(super) struct BlockLags(Vec<Lanes>);

impl BlockLags {
    /// Multiplies the kernels of `block` by the wind that brings each shape to `centre` (theory.md, equation 1), and
    /// returns the variances of those winds.
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, simd: S, kernels: BeamKernels, block: usize, centre: Moments) -> Lanes {
        let shapes = &kernels.dictionary.blocks[block];
        let total_variance = centre.variance as f32;
        let lanes = |values: &Lanes| load::<S, f32x16<S>>(simd, values, 0);
        let one = f32x16::splat(simd, 1.0);
        let fall = lanes(&shapes.speed_variance) * kernels.scale.powi(2) as f32;
        let variance = (-fall + total_variance).max(LEAST_WIND_VARIANCE as f32);
        let is_possible = fall.simd_lt(one * (TOO_WIDE * total_variance)).select(one, one * 0.0);

        // Y(q) follows by recurrence: its factor from lag to lag shrinks by a constant decay, and its phase turns evenly.
        let mut envelope = one;
        let mut factor = simd::wide_exp(simd, variance * (-0.5 * kernels.axis.zeta.powi(2)) as f32);
        let decay = factor * factor;
        let mut phasor = Complex64::from(centre.power);
        let turn = Complex64::cis(-kernels.axis.zeta * centre.velocity);
        self.0.clear();
        for (index, lag) in kernels.lags(block).iter().enumerate() {
            if index > 0 && (envelope * is_possible * lanes(&lag.bound)).reduce_max() < LAG_TOLERANCE {
                break;
            }
            let real = envelope * lanes(&lag.real);
            let imaginary = envelope * lanes(&lag.imaginary);
            let cos = phasor.re as f32;
            let sin = phasor.im as f32;
            self.0.push(real.mul_add(cos, imaginary * -sin).to_array());
            self.0.push(imaginary.mul_add(cos, real * sin).to_array());
            // The floors keep the products from going subnormal.
            envelope = (envelope * factor).max(1e-12);
            factor = (factor * decay).max(1e-12);
            phasor *= turn;
        }
        variance.to_array()
    }

    /// Their spectra in the tile that starts at bin `first`, as the parts from the real and from the imaginary lags.
    /// Without a filter the one is even about bin 0, and the other odd.
    #[inline(always)]
    pub fn spectra<S: Simd>(
        &self,
        simd: S,
        response: &Response,
        first: usize,
    ) -> impl Iterator<Item = (f32x16<S>, f32x16<S>)> {
        let zero = f32x16::splat(simd, 0.0);
        let lags = Columns { values: self.0.as_flattened(), stride: 2 * BLOCK, first: 0 };
        let rows = Columns { values: &response.rows, stride: 2 * response.stride, first };
        let of_real = tile::<S, _, BINS, 1>(zero, rows, lags);
        let lags = Columns { first: BLOCK, ..lags };
        let rows = Columns { first: response.stride + first, ..rows };
        let of_imaginary = tile::<S, _, BINS, 1>(zero, rows, lags);
        (0..BINS).map(move |bin| (of_real[bin][0], of_imaginary[bin][0]))
    }
}
