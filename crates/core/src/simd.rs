//! Vector instructions chosen at run time, and the few primitives that every kernel shares.

use std::sync::LazyLock;

use fearless_simd::Level;
pub(crate) use fearless_simd::prelude::*;
pub(crate) use fearless_simd::{f32x4, f32x8, f32x16, f64x4, f64x8, u32x8};

/// The best instruction set of this processor, or the build's baseline if `SPLITRAIN_BASELINE` is set.
pub(crate) static LEVEL: LazyLock<Level> = LazyLock::new(|| {
    if std::env::var_os("SPLITRAIN_BASELINE").is_some() { Level::baseline() } else { Level::new() }
});

/// Runs `$call` with `$simd` bound to the instruction set. What it calls must be `#[inline(always)]`.
///
/// On x86-64 only AVX2 with FMA and the SSE2 baseline are compiled, since each level adds code. A kernel that is
/// marked `wide` takes sixteen floats at a time, and is compiled for AVX-512 too.
macro_rules! vectorised {
    (wide $simd:ident => $call:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $crate::simd::LEVEL.as_avx512() {
            Some($simd) => fearless_simd::Simd::vectorize($simd, #[inline(always)] || $call),
            None => $crate::simd::vectorised!($simd => $call),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = $crate::simd::vectorised!($simd => $call);
        result
    }};
    ($simd:ident => $call:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $crate::simd::LEVEL.as_avx2() {
            Some($simd) => fearless_simd::Simd::vectorize($simd, #[inline(always)] || $call),
            None => {
                let $simd = $crate::simd::LEVEL.as_sse2().expect("every x86-64 processor has SSE2");
                $call
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(*$crate::simd::LEVEL, $simd => $call);
        result
    }};
}
pub(crate) use vectorised;

/// The vector that starts at `values[at]`.
#[inline(always)]
pub(crate) fn load<S: Simd, V: SimdFloat<S>>(simd: S, values: &[V::Element], at: usize) -> V {
    V::from_slice(simd, &values[at..at + V::LEN])
}

/// Writes `vector` from `values[at]` on.
#[inline(always)]
pub(crate) fn store<S: Simd, V: SimdFloat<S>>(vector: V, values: &mut [V::Element], at: usize) {
    vector.store_slice(&mut values[at..at + V::LEN]);
}

/// Starts to bring `values` into the cache, without waiting for them.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T]) {
    const CACHE_LINE: usize = 64;
    for _line in values.iter().step_by((CACHE_LINE / size_of::<T>()).max(1)) {
        // SAFETY: a prefetch is only a hint, and every x86-64 processor has it.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::x86_64::_mm_prefetch(std::ptr::from_ref(_line).cast(), std::arch::x86_64::_MM_HINT_T0);
        }
    }
}

/// A matrix stored row after row, seen from one of its columns on.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a, T> {
    pub values: &'a [T],
    pub stride: usize,
    pub first: usize,
}

/// One register tile of the product of `left` transposed with `right`: `ROWS` columns of the one
/// against `WIDTH` vectors of the other, summed over the rows that both have.
#[inline(always)]
pub(crate) fn tile<S: Simd, V: SimdFloat<S>, const ROWS: usize, const WIDTH: usize>(
    zero: V,
    left: Columns<V::Element>,
    right: Columns<V::Element>,
) -> [[V; WIDTH]; ROWS] {
    let simd = zero.token();
    let mut sums = [[zero; WIDTH]; ROWS];
    for (factors, row) in left.values.chunks_exact(left.stride).zip(right.values.chunks_exact(right.stride)) {
        let factors = &factors[left.first..][..ROWS];
        let row = &row[right.first..][..WIDTH * V::LEN];
        for (sums, &factor) in sums.iter_mut().zip(factors) {
            let factor = V::splat(simd, factor);
            for (column, sum) in sums.iter_mut().enumerate() {
                *sum = factor.mul_add(load::<S, V>(simd, row, column * V::LEN), *sum);
            }
        }
    }
    sums
}

/// e^x to a relative 3e-7 or the rounding of x, held at e^-30 below that so that no product of two goes subnormal.
#[inline(always)]
pub(crate) fn exp<S: Simd>(simd: S, x: f32x8<S>) -> f32x8<S> {
    // Adding 1.5 * 2^23 rounds to a whole number and leaves it in the lowest bits.
    const ROUNDER: f32 = 12_582_912.0;
    let twos = x.max(-30.0).min(80.0) * std::f32::consts::LOG2_E;
    let rounded = twos + ROUNDER;
    let rest = (twos - (rounded - ROUNDER)) * std::f32::consts::LN_2;
    let mut series = f32x8::splat(simd, 1.0 / 720.0);
    for coefficient in [1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0] {
        series = series.mul_add(rest, coefficient);
    }
    let exponent: u32x8<S> = rounded.to_bits() << 23;
    f32x8::from_bits(series.to_bits() + exponent)
}

/// [`exp`] of sixteen numbers.
#[inline(always)]
pub(crate) fn wide_exp<S: Simd>(simd: S, x: f32x16<S>) -> f32x16<S> {
    let (low, high) = x.split();
    exp(simd, low).combine(exp(simd, high))
}

/// [`ln`] of sixteen numbers.
#[inline(always)]
pub(crate) fn wide_ln<S: Simd>(simd: S, x: f32x16<S>) -> f32x16<S> {
    let (low, high) = x.split();
    ln(simd, low).combine(ln(simd, high))
}

/// The natural logarithm of a positive, normal `x`, to about 2e-7.
#[inline(always)]
pub(crate) fn ln<S: Simd>(simd: S, x: f32x8<S>) -> f32x8<S> {
    // Split off the power of two that leaves a mantissa between sqrt(1/2) and sqrt(2).
    const LOWEST: u32 = 0x3f35_04f3;
    let shifted: u32x8<S> = x.to_bits() + (0x3f80_0000 - LOWEST);
    let twos = f32x8::from_bits((shifted >> 23) | 0x4b00_0000) - (8_388_608.0 + 127.0);
    let mantissa = f32x8::from_bits((shifted & 0x007f_ffff) + LOWEST);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let mut series = f32x8::splat(simd, 2.0 / 7.0);
    for coefficient in [2.0 / 5.0, 2.0 / 3.0, 2.0] {
        series = series.mul_add(ratio * ratio, coefficient);
    }
    twos.mul_add(std::f32::consts::LN_2, series * ratio)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_and_ln_agree_with_the_standard_library() {
        for step in -2900..3000 {
            let x = step as f32 * 0.01003;
            let power = vectorised!(simd => exp(simd, f32x8::splat(simd, x))[3]);
            assert!((power / x.exp() - 1.0).abs() < 3e-7 + 1.2e-7 * x.abs(), "exp({x})");
            let logarithm = vectorised!(simd => ln(simd, f32x8::splat(simd, x.exp()))[5]);
            assert!((logarithm - x).abs() < 3e-7 * (1.0 + x.abs()), "ln(exp({x}))");
        }
    }
}
