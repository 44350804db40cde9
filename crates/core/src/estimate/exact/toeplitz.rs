//! Hermitian Toeplitz matrices in O(N^2): Levinson's recursion and the Gohberg-Semencul inverse.
//!
//! Throughout, C[n][m] = r(n - m), and u is the first column of its inverse.

use num_complex::Complex64;

use crate::simd::{Simd, SimdBase, SimdFloat, f64x4, load, store, vectorised};

/// Matrices that one run of [`levinson`] solves side by side.
pub(crate) const LANES: usize = 4;
/// Vectors are padded to a multiple of this.
const TILE: usize = 8;

/// One complex number of each of [`LANES`] problems: the real parts, then the imaginary.
pub(crate) type Lanes = [[f64; LANES]; 2];

/// Complex numbers with their parts apart, padded with zeros.
#[derive(Debug, Clone, Default)]
pub(super) struct Split {
    re: Vec<f64>,
    im: Vec<f64>,
}

impl Split {
    /// Sets `length` values, and zeros enough that a whole tile can be read from any of them on.
    pub fn fill(&mut self, length: usize, value: impl Fn(usize) -> Complex64) {
        self.reset(length);
        for (index, (re, im)) in self.re.iter_mut().zip(&mut self.im).take(length).enumerate() {
            Complex64 { re: *re, im: *im } = value(index);
        }
    }

    pub fn reset(&mut self, length: usize) {
        for part in [&mut self.re, &mut self.im] {
            part.clear();
            part.resize(length + TILE, 0.0);
        }
    }

    pub fn get(&self, index: usize) -> Complex64 {
        Complex64::new(self.re[index], self.im[index])
    }

    pub fn set(&mut self, index: usize, value: Complex64) {
        self.re[index] = value.re;
        self.im[index] = value.im;
    }

    /// The real part of this vector's conjugate times `other`, over the first `length` values.
    pub fn dot(&self, other: &Self, length: usize) -> f64 {
        (0..length).map(|n| self.re[n] * other.re[n] + self.im[n] * other.im[n]).sum()
    }
}

/// How an N x N matrix lies in a [`Split`].
#[derive(Clone, Copy)]
pub(super) enum Layout {
    /// Column after column.
    Full,
    /// Its 2N - 1 diagonals, the one of n - m = 1 - N first.
    Diagonals,
}

/// Sets `out` to the N x N `matrix` times `vector`.
pub(super) fn multiply(matrix: &Split, layout: Layout, vector: &Split, length: usize, out: &mut Split) {
    out.reset(length);
    vectorised!(simd => multiply_tiles(simd, matrix, layout, vector, length, out));
}

#[inline(always)]
fn multiply_tiles<S: Simd>(
    simd: S,
    matrix: &Split,
    layout: Layout,
    vector: &Split,
    length: usize,
    out: &mut Split,
) {
    let (origin, step) = match layout {
        Layout::Full => (0, length),
        Layout::Diagonals => (length - 1, usize::MAX),
    };
    for row in (0..length).step_by(TILE) {
        // The four real products have a sum each, so that no sum waits for another.
        let mut sums = [[f64x4::splat(simd, 0.0); 4]; 2];
        let mut at = origin + row;
        for (&re, &im) in vector.re[..length].iter().zip(&vector.im) {
            let reals = &matrix.re[at..at + TILE];
            let imaginaries = &matrix.im[at..at + TILE];
            for (half, sums) in sums.iter_mut().enumerate() {
                let (a, b): (f64x4<S>, f64x4<S>) =
                    (load(simd, reals, 4 * half), load(simd, imaginaries, 4 * half));
                *sums = [
                    a.mul_add(re, sums[0]),
                    b.mul_add(im, sums[1]),
                    a.mul_add(im, sums[2]),
                    b.mul_add(re, sums[3]),
                ];
            }
            at = at.wrapping_add(step);
        }
        for (half, sums) in sums.into_iter().enumerate() {
            store(sums[0] - sums[1], &mut out.re, row + 4 * half);
            store(sums[2] + sums[3], &mut out.im, row + 4 * half);
        }
    }
}

/// Sets `columns` to u for each lane of `lags`, and returns ln det C: NaN where C is not positive definite.
pub(super) fn levinson(lags: &[Lanes], columns: &mut Vec<Lanes>) -> [f64; LANES] {
    columns.clear();
    columns.resize(lags.len(), [[0.0; LANES]; 2]);
    vectorised!(simd => recurse(simd, lags, columns))
}

#[inline(always)]
fn parts<S: Simd>(simd: S, value: &Lanes) -> (f64x4<S>, f64x4<S>) {
    (f64x4::from_slice(simd, &value[0]), f64x4::from_slice(simd, &value[1]))
}

#[inline(always)]
fn recurse<S: Simd>(simd: S, lags: &[Lanes], predictor: &mut [Lanes]) -> [f64; LANES] {
    let zero = f64x4::splat(simd, 0.0);
    predictor[0][0] = [1.0; LANES];
    let mut error = parts(simd, &lags[0]).0;
    let (mut product, mut lowest, mut ln_determinant) = (error, error, [0.0; LANES]);
    for order in 1..lags.len() {
        let mut sums = [zero; 4];
        for (tap, lag) in predictor[..order].iter().zip(lags[1..=order].iter().rev()) {
            let ((a, b), (c, d)) = (parts(simd, tap), parts(simd, lag));
            sums =
                [a.mul_add(c, sums[0]), b.mul_add(d, sums[1]), a.mul_add(d, sums[2]), b.mul_add(c, sums[3])];
        }
        let scale = -error.recip();
        let re = (sums[0] - sums[1]) * scale;
        let im = (sums[2] + sums[3]) * scale;
        // Each tap gains the reflection coefficient times the conjugate of its mirror image.
        for low in 0..=order / 2 {
            let ((a, b), (c, d)) = (parts(simd, &predictor[low]), parts(simd, &predictor[order - low]));
            predictor[low] =
                [re.mul_add(c, im.mul_add(d, a)).to_array(), im.mul_add(c, (-re).mul_add(d, b)).to_array()];
            predictor[order - low] =
                [re.mul_add(a, im.mul_add(b, c)).to_array(), im.mul_add(a, (-re).mul_add(b, d)).to_array()];
        }
        error *= -(re * re + im * im) + 1.0;
        lowest = lowest.min(error);
        // Multiplying a few prediction errors before each logarithm cannot overflow.
        if order % 8 == 0 {
            (0..LANES).for_each(|lane| ln_determinant[lane] += product[lane].ln());
            product = zero + 1.0;
        }
        product *= error;
    }
    let scale = error.recip();
    for tap in predictor {
        let (re, im) = parts(simd, tap);
        *tap = [(re * scale).to_array(), (im * scale).to_array()];
    }
    std::array::from_fn(
        |lane| if lowest[lane] > 0.0 { ln_determinant[lane] + product[lane].ln() } else { f64::NAN },
    )
}

/// C^-1 = (A A^H - B B^H) / u(0), where the lower triangular Toeplitz A has u as its first column
/// and B has u reversed, conjugated and moved down by one.
#[derive(Default)]
pub(super) struct Inverse {
    length: usize,
    first: f64,
    /// A^H, A, B^H and B.
    factors: [Split; 4],
    halfway: Split,
    terms: [Split; 2],
}

impl Inverse {
    pub fn set(&mut self, column: &Split, length: usize) {
        self.length = length;
        self.first = column.get(0).re;
        let [a_adjoint, a, b_adjoint, b] = &mut self.factors;
        [&mut *a_adjoint, a, b_adjoint, b].into_iter().for_each(|factor| factor.reset(2 * length - 1));
        for lag in 0..length {
            let mirrored = if lag == 0 { Complex64::ZERO } else { column.get(length - lag) };
            a.set(length - 1 + lag, column.get(lag));
            a_adjoint.set(length - 1 - lag, column.get(lag).conj());
            b.set(length - 1 + lag, mirrored.conj());
            b_adjoint.set(length - 1 - lag, mirrored);
        }
    }

    /// Sets `out` to C^-1 `vector`.
    pub fn apply(&mut self, vector: &Split, out: &mut Split) {
        for (pair, term) in self.factors.chunks_exact(2).zip(&mut self.terms) {
            multiply(&pair[0], Layout::Diagonals, vector, self.length, &mut self.halfway);
            multiply(&pair[1], Layout::Diagonals, &self.halfway, self.length, term);
        }
        out.fill(self.length, |n| (self.terms[0].get(n) - self.terms[1].get(n)) / self.first);
    }
}
