//! The autocorrelation of gamma rain in a Gaussian wind, r(q) = Z Y(q) G(q), and its derivatives.
//!
//! The derivatives are taken in the coordinates in which the spectrum is best conditioned: the
//! logarithm of its power, its mean, its variance, and two shape coordinates with those three held.

use std::ops::Range;

use num_complex::Complex64;

use super::Nodes;
use crate::signal::Axis;
use crate::simd::{self, Columns, Simd, SimdBase, f32x8, f64x4, load, store, tile, vectorised};

/// ln power, mean Doppler, Doppler variance, [`Shape::spread`], [`Shape::size`].
pub(crate) const PARAMETERS: usize = 5;
/// Real numbers in one register tile of the sum over nodes.
const TILE: usize = 12;
/// Nodes this many e-folds below the heaviest are left out.
const NEGLIGIBLE: f32 = 23.0;

/// A gamma shape in coordinates along and across the paper's likelihood ridge.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Shape {
    /// 1 / (eta + 7): the relative variance of the diameter, weighted by D^6.
    pub spread: f64,
    /// ln((eta + 7) / lambda): the logarithm of the paper's rho, the mean diameter so weighted.
    pub size: f64,
}

impl Shape {
    pub fn of(eta: f64, lambda: f64) -> Self {
        Self { spread: 1.0 / (eta + 7.0), size: ((eta + 7.0) / lambda).ln() }
    }

    pub fn eta(self) -> f64 {
        1.0 / self.spread - 7.0
    }

    pub fn lambda(self) -> f64 {
        (-self.size).exp() / self.spread
    }

    /// D0 = (3.67 + eta) / lambda, mm.
    pub fn median_volume_diameter(self) -> Graded {
        let mean = self.size.exp();
        let value = mean * (1.0 - 3.33 * self.spread);
        Graded { value, by: [-3.33 * mean, value] }
    }
}

/// A function of the shape, with its derivatives by spread and size.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Graded {
    pub value: f64,
    pub by: [f64; 2],
}

/// Moments of the drops of one shape, weighted by backscatter.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Population {
    /// ln(Z / N0).
    pub ln_reflectivity: Graded,
    /// V_T at sea level, m/s.
    pub speed: Graded,
    /// The variance of the fall speed at sea level, m^2/s^2.
    pub speed_variance: Graded,
}

/// What the drops' shape leaves open.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Echo {
    pub power: f64,
    /// Mean Doppler, m/s from bin 0.
    pub velocity: f64,
    /// The square of the wind's width, m^2/s^2.
    pub wind_variance: f64,
}

/// Rows of real and imaginary parts, lag by lag; a column per parameter holds dr/d(parameter).
/// The derivative by ln power, in column 0, is r itself.
#[derive(Debug, Clone, Default)]
pub(crate) struct Lags(pub Vec<[f64; PARAMETERS]>);

impl Lags {
    pub fn column(&self, parameter: usize) -> impl Iterator<Item = Complex64> {
        self.0.chunks_exact(2).map(move |parts| Complex64::new(parts[0][parameter], parts[1][parameter]))
    }
}

/// The matrix of exp(j zeta q v) over nodes and lags for one beam, and scratch to apply it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Kernel {
    /// The beam scale that `phasors` holds.
    scale: Option<f64>,
    zeta: f64,
    stride: usize,
    phasors: Vec<f64>,
    /// The nodes that matter to the shape last weighed.
    active: Range<usize>,
    /// Their normalised weights, and the derivatives of those by spread and size.
    weights: Vec<[f64; 3]>,
    /// Every node's weight, before it is normalised.
    exponentials: Vec<f32>,
    /// G(q) and its two derivatives.
    sums: [Vec<f64>; 3],
}

impl Kernel {
    /// Prepares for a beam in which sea-level fall speeds appear times `scale`.
    pub fn aim(&mut self, nodes: &Nodes, axis: Axis, scale: f64) {
        if self.scale == Some(scale) {
            return;
        }
        self.scale = Some(scale);
        self.zeta = axis.zeta;
        self.stride = (2 * axis.bins).next_multiple_of(TILE);
        self.phasors.resize(nodes.speed.len() * self.stride, 0.0);
        self.sums.iter_mut().for_each(|sums| sums.resize(self.stride, 0.0));
        for (row, speed) in self.phasors.chunks_exact_mut(self.stride).zip(&nodes.speed) {
            let turn = Complex64::cis(axis.zeta * scale * speed);
            let mut phasor = Complex64::ONE;
            for lag in row.chunks_exact_mut(2) {
                lag[0] = phasor.re;
                lag[1] = phasor.im;
                phasor *= turn;
            }
        }
    }

    /// Weighs the nodes by the gamma distribution of `shape`.
    pub fn weigh(&mut self, nodes: &Nodes, shape: Shape) -> Population {
        let lambda = shape.lambda();
        let order = 1.0 / shape.spread;
        let heaviest = vectorised!(simd => self.exponentiate(simd, nodes, shape.eta(), lambda));
        let matters = |weight: &f32| *weight > (-NEGLIGIBLE).exp();
        let weights = &self.exponentials[..nodes.speed.len()];
        self.active = weights.iter().position(matters).unwrap_or(0)
            ..weights.iter().rposition(matters).map_or(weights.len(), |n| n + 1);

        // First the weights with the derivatives of their logarithms, then all three normalised.
        self.weights.clear();
        let (mut total, mut slopes) = (0.0, [0.0; 2]);
        for node in self.active.clone() {
            let weight = f64::from(self.exponentials[node]);
            let by_size = lambda * nodes.diameter[node];
            let by_spread = order * (by_size - order * nodes.ln_diameter[node]);
            total += weight;
            slopes = [slopes[0] + weight * by_spread, slopes[1] + weight * by_size];
            self.weights.push([weight, by_spread, by_size]);
        }
        let share = 1.0 / total;
        let slopes = slopes.map(|slope| slope * share);
        let (mut first, mut second) = ([0.0; 3], [0.0; 3]);
        for (weights, speed) in self.weights.iter_mut().zip(&nodes.speed[self.active.clone()]) {
            let weight = weights[0] * share;
            *weights = [weight, weight * (weights[1] - slopes[0]), weight * (weights[2] - slopes[1])];
            for part in 0..3 {
                first[part] += weights[part] * speed;
                second[part] += weights[part] * speed * speed;
            }
        }
        Population {
            ln_reflectivity: Graded { value: f64::from(heaviest) + total.ln(), by: slopes },
            speed: Graded { value: first[0], by: [first[1], first[2]] },
            speed_variance: Graded {
                value: second[0] - first[0] * first[0],
                by: [1, 2].map(|part| second[part] - 2.0 * first[0] * first[part]),
            },
        }
    }

    /// Sets `exponentials` to the weights over the heaviest, and returns the logarithm of that one.
    #[inline(always)]
    fn exponentiate<S: Simd>(&mut self, simd: S, nodes: &Nodes, eta: f64, lambda: f64) -> f32 {
        self.exponentials.resize(nodes.speed.len().next_multiple_of(8), f32::MIN);
        let terms = nodes.ln_weight.iter().zip(&nodes.ln_diameter).zip(&nodes.diameter);
        for (out, ((ln_weight, ln_diameter), diameter)) in self.exponentials.iter_mut().zip(terms) {
            *out = (ln_weight + eta * ln_diameter - lambda * diameter) as f32;
        }
        self.exponentials[nodes.speed.len()..].fill(f32::MIN);
        let mut heaviest = f32x8::splat(simd, f32::MIN);
        for exponents in self.exponentials.chunks_exact(8) {
            heaviest = heaviest.max(load::<S, f32x8<S>>(simd, exponents, 0));
        }
        let heaviest = heaviest.reduce_max();
        for exponents in self.exponentials.chunks_exact_mut(8) {
            store(simd::exp(simd, load::<S, f32x8<S>>(simd, exponents, 0) - heaviest), exponents, 0);
        }
        heaviest
    }

    /// |G(q)| at `lag` for the shape last weighed.
    pub fn coherence(&self, lag: usize) -> f64 {
        let rows = self.phasors.chunks_exact(self.stride).skip(self.active.start);
        let terms =
            rows.zip(&self.weights).map(|(row, w)| Complex64::new(row[2 * lag], row[2 * lag + 1]) * w[0]);
        terms.sum::<Complex64>().norm_sqr().sqrt()
    }

    /// The first `count` lags of `echo` from the `population` last weighed.
    pub fn correlate(&mut self, population: &Population, echo: Echo, count: usize, lags: &mut Lags) {
        vectorised!(simd => self.sum_nodes(simd, count));
        let scale = self.scale.unwrap_or_default();
        let mean = population.speed;
        let variance = population.speed_variance;

        // Y(q) by recurrence: each lag's factor is the last one's times a constant.
        let wind = echo.velocity + scale * mean.value;
        let decay = (-0.5 * self.zeta * self.zeta * echo.wind_variance).exp();
        let mut factor = Complex64::from_polar(decay, -self.zeta * wind);
        let mut envelope = Complex64::from(echo.power);
        lags.0.clear();
        for lag in 0..count {
            let time = self.zeta * lag as f64;
            let sum = |part: usize| {
                envelope * Complex64::new(self.sums[part][2 * lag], self.sums[part][2 * lag + 1])
            };
            let value = sum(0);
            let by_mean = Complex64::new(time * value.im, -time * value.re);
            let by_variance = value * (-0.5 * time * time);
            // The wind makes up for what a change of shape does to the mean and the variance.
            let by_shape = |axis: usize| {
                sum(axis + 1) + by_mean * (scale * mean.by[axis])
                    - by_variance * (scale * scale * variance.by[axis])
            };
            let by_spread = by_shape(0);
            let by_size = by_shape(1);
            lags.0.push([value.re, by_mean.re, by_variance.re, by_spread.re, by_size.re]);
            lags.0.push([value.im, by_mean.im, by_variance.im, by_spread.im, by_size.im]);
            envelope *= factor;
            factor *= decay * decay;
        }
    }

    #[inline(always)]
    fn sum_nodes<S: Simd>(&mut self, simd: S, count: usize) {
        let weights = Columns { values: self.weights.as_flattened(), stride: 3, first: 0 };
        let values = &self.phasors[self.active.start * self.stride..];
        for first in (0..2 * count).step_by(TILE) {
            let sums = tile::<S, _, 3, 3>(
                f64x4::splat(simd, 0.0),
                weights,
                Columns { values, stride: self.stride, first },
            );
            for (out, sums) in self.sums.iter_mut().zip(sums) {
                for (vector, sum) in sums.into_iter().enumerate() {
                    store(sum, out, first + 4 * vector);
                }
            }
        }
    }
}
