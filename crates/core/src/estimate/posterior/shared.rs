//! Tables of spectra that all gates share.
//!
//! Without a clutter filter, a spectrum that moves by whole bins keeps its form. So where the bins are fine, one table
//! for each class of width serves every power and mean Doppler.

use std::sync::OnceLock;

use super::table::{BINS, BlockLags, Row};
use crate::estimate::rain::{BLOCKS, BeamKernels, Lanes};
use crate::model::Response;
use crate::signal::moments::Moments;
use crate::simd::{
    self, Simd, SimdBase, SimdCombine, SimdFloat, SimdSplit, f32x8, f32x16, u32x8, vectorised,
};

/// The narrowest class is this many bins wide. ln of the ratio of the variances of neighbouring classes, and their number.
const LEAST_WIDTH: f64 = 2.0;
const CLASS_STEP: f64 = 0.15;
const CLASSES: usize = 24;
/// So many classes, those under four bins, have a second table half a bin on. Then no spectrum lies more than an
/// eighth of its width from a table, which the linear fit takes up.
const NARROW_CLASSES: usize = 9;
/// On a longer axis the tables would outgrow the processor's cache.
const MOST_BINS: usize = 128;

/// A row with each number rounded to its upper 16 bits, which errs by at most 0.4 %: far less than any shape does.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct PackedRow([u32; 8]);

impl PackedRow {
    #[inline(always)]
    fn of<S: Simd>(row: f32x16<S>) -> Self {
        const HALF: u32 = 1 << 15;
        let (first, second) = row.split();
        let first: u32x8<S> = first.to_bits() + HALF;
        let second: u32x8<S> = second.to_bits() + HALF;
        Self(((first >> 16) | (second & 0xffff_0000)).to_array())
    }
}

impl Row for PackedRow {
    #[inline(always)]
    fn lanes<S: Simd>(&self, simd: S) -> f32x16<S> {
        let pairs = u32x8::from_slice(simd, &self.0);
        f32x8::from_bits(pairs << 16).combine(f32x8::from_bits(pairs & 0xffff_0000))
    }
}

/// For each class and block of one beam scale: the shapes' wind variances, and a row for each bin.
pub(crate) struct SharedTables(Vec<OnceLock<(Lanes, Vec<PackedRow>)>>);

impl Default for SharedTables {
    fn default() -> Self {
        Self((0..(CLASSES + NARROW_CLASSES) * BLOCKS).map(|_| OnceLock::new()).collect())
    }
}

/// Which shared table serves a spectrum, and by how many bins it is moved for that.
#[derive(Clone, Copy)]
pub(super) struct Share {
    class: usize,
    is_between_bins: bool,
    shift: usize,
}

impl Share {
    /// The table nearest to `centre` with at least this variance, and its moments. `None` where none serves.
    pub fn near(
        kernels: BeamKernels,
        response: &Response,
        centre: Moments,
        least_variance: f64,
    ) -> Option<(Self, Moments)> {
        let axis = kernels.axis;
        let place = |variance: f64| (variance / variance_of(kernels, 0)).ln() / CLASS_STEP;
        let class = place(centre.variance).round().max(place(least_variance).ceil());
        let is_served =
            response.is_unfiltered && axis.bins <= MOST_BINS && (0.0..CLASSES as f64).contains(&class);
        is_served.then(|| {
            let class = class as usize;
            let parts = if class < NARROW_CLASSES { 2.0 } else { 1.0 };
            let bins = (parts * centre.velocity / axis.step()).round() / parts;
            let share = Self {
                class,
                is_between_bins: bins.fract() != 0.0,
                shift: bins.floor().rem_euclid(axis.bins as f64) as usize,
            };
            (
                share,
                Moments {
                    velocity: bins * axis.step(),
                    variance: variance_of(kernels, share.class),
                    ..centre
                },
            )
        })
    }

    /// The row of the table that belongs to `bin`, which may lie in the padding of an axis of so many `bins`.
    #[inline(always)]
    pub fn row_of(self, bin: usize, bins: usize) -> usize {
        let bin = bin.min(bins - 1);
        if bin < self.shift { bin + bins - self.shift } else { bin - self.shift }
    }

    fn place_of(self, block: usize) -> usize {
        (self.class + usize::from(self.is_between_bins) * CLASSES) * BLOCKS + block
    }

    /// Starts to fetch the spectra of `block`, since all the tables together outgrow the processor's cache.
    pub fn prefetch(self, kernels: BeamKernels, block: usize) {
        if let Some((_, rows)) = kernels.shared.0[self.place_of(block)].get() {
            simd::prefetch(rows);
        }
    }

    /// The wind variance of each shape of `block`, and their spectra for a power of 1 before they are moved.
    /// `lags` is scratch.
    pub fn block<'a>(
        self,
        kernels: BeamKernels<'a>,
        response: &Response,
        block: usize,
        lags: &mut BlockLags,
    ) -> (&'a Lanes, &'a [PackedRow]) {
        let (wind_variances, rows) = kernels.shared.0[self.place_of(block)]
            .get_or_init(|| vectorised!(wide simd => self.tabulate(simd, kernels, response, block, lags)));
        (wind_variances, rows)
    }

    #[inline(always)]
    fn tabulate<S: Simd>(
        self,
        simd: S,
        kernels: BeamKernels,
        response: &Response,
        block: usize,
        lags: &mut BlockLags,
    ) -> (Lanes, Vec<PackedRow>) {
        let velocity = 0.5 * f64::from(self.is_between_bins) * kernels.axis.step();
        let centre = Moments { power: 1.0, velocity, variance: variance_of(kernels, self.class) };
        let wind_variances = lags.set(simd, kernels, block, centre);
        let bins = kernels.axis.bins;
        let mut rows = vec![PackedRow([0; 8]); bins];
        for first in (0..=bins / 2).step_by(BINS) {
            for (bin, (even, odd)) in (first..=bins / 2).zip(lags.spectra(simd, response, first)) {
                rows[if bin == 0 { 0 } else { bins - bin }] = PackedRow::of((even - odd).max(0.0));
                rows[bin] = PackedRow::of((even + odd).max(0.0));
            }
        }
        (wind_variances, rows)
    }
}

fn variance_of(kernels: BeamKernels, class: usize) -> f64 {
    (LEAST_WIDTH * kernels.axis.step()).powi(2) * (CLASS_STEP * class as f64).exp()
}
