//! The pooled records' sum of outer products: all that the exact likelihood needs of them.

use num_complex::{Complex32, Complex64};

use super::toeplitz::Split;
use crate::simd::{Columns, Simd, SimdBase, f64x4, store, tile, vectorised};

/// Records are gathered this many at a time, so that they stay in the cache.
const BATCH: usize = 64;

/// S = the sum of x x^H over the records.
#[derive(Default)]
pub(super) struct Scatter {
    length: usize,
    /// Real numbers in a padded record.
    stride: usize,
    batch: Vec<f64>,
    /// The lower triangle of the sum of products of the records' real and imaginary parts.
    products: Vec<f64>,
    /// Running sums along one diagonal of S, from its end.
    tails: Vec<Complex64>,
    pub records: usize,
}

impl Scatter {
    pub fn clear(&mut self, length: usize) {
        self.length = length;
        self.stride = (2 * length).next_multiple_of(8);
        self.records = 0;
        self.batch.clear();
        self.products.clear();
        self.products.resize(self.stride * self.stride, 0.0);
    }

    /// Adds the whole records of one gate's `pulses`, with their amplitude times `scale`.
    pub fn add(&mut self, pulses: &[Complex32], scale: f64) {
        for record in pulses.chunks_exact(self.length) {
            let parts: &[f32] = bytemuck::cast_slice(record);
            self.batch.extend(parts.iter().map(|&part| scale * f64::from(part)));
            self.batch.resize(self.batch.len().next_multiple_of(self.stride), 0.0);
            self.records += 1;
            if self.batch.len() == BATCH * self.stride {
                vectorised!(simd => self.flush(simd));
            }
        }
    }

    #[inline(always)]
    fn flush<S: Simd>(&mut self, simd: S) {
        let from = |first: usize| Columns { values: &self.batch, stride: self.stride, first };
        for row in (0..self.stride).step_by(4) {
            for column in (0..=row).step_by(8) {
                let sums = tile::<S, _, 4, 2>(f64x4::splat(simd, 0.0), from(row), from(column));
                for (offset, sums) in sums.into_iter().enumerate() {
                    let out = &mut self.products[(row + offset) * self.stride + column..][..8];
                    for (half, sum) in sums.into_iter().enumerate() {
                        store(sum + f64x4::from_slice(simd, &out[4 * half..][..4]), out, 4 * half);
                    }
                }
            }
        }
        self.batch.clear();
    }

    /// Sets `form` to the matrix Q for which tr(C^-1 X) = u^H Q u / u(0) for every Toeplitz C, where X is
    /// the mean of x x^H plus the Toeplitz matrix of `added`.
    ///
    /// By the Gohberg-Semencul formula, Q[p][r] = T[p][r] - T[N - r][N - p], where T sums X along a
    /// diagonal from the given element to its end.
    pub fn quadratic_form(&mut self, added: &[Complex64], form: &mut Split) {
        vectorised!(simd => self.flush(simd));
        let length = self.length;
        let share = 1.0 / self.records as f64;
        let product = |a: usize, b: usize| self.products[a.max(b) * self.stride + a.min(b)];
        form.reset(length * length);
        for (lag, added) in added.iter().enumerate() {
            let count = length - lag;
            self.tails.clear();
            self.tails.resize(count + 1, Complex64::ZERO);
            for column in (0..count).rev() {
                let n = 2 * (column + lag);
                let m = 2 * column;
                let element = Complex64::new(
                    product(n, m) + product(n + 1, m + 1),
                    product(n + 1, m) - product(n, m + 1),
                );
                self.tails[column] = self.tails[column + 1] + element * share + added;
            }
            for column in 0..count {
                let value = self.tails[column] - self.tails[count - column];
                form.set((column + lag) * length + column, value.conj());
                form.set(column * length + column + lag, value);
            }
        }
    }
}
