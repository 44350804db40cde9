//! The prior's shapes as one radar sees them.

use std::f64::consts::{LN_10, PI};
use std::sync::OnceLock;

use num_complex::Complex64;
use rayon::prelude::*;

use super::climate::Climate;
use crate::Prior;
use crate::estimate::Quantity;
use crate::physics::{Scattering, fall_speed, mie};
use crate::prior::Draw;
use crate::prior::shape::{POINTS, expand};
use crate::signal::Axis;

/// Shapes drawn from the prior.
const SHAPES: usize = 1024;
/// Shapes that are evaluated side by side.
pub(super) const BLOCK: usize = 16;
/// Shapes of like reflectivity are sorted by width in runs of this many, so that a narrow spectrum can skip whole blocks.
const RUN: usize = 4 * BLOCK;
/// The fall spectra's forms are tabulated at beam scales this far apart. Their means use the exact scale.
const SCALE_STEP: f64 = 0.02;
const SCALE_LEVELS: usize = 90;
/// ln of a power ratio per dB.
pub(super) const LN_PER_DB: f64 = 0.1 * LN_10;

/// One number for each shape of a block.
pub(super) type Lanes = [f32; BLOCK];

/// One shape: its block, and its lane there.
pub(super) type Place = (usize, usize);

/// [`BLOCK`] shapes. Speeds are those at sea level.
#[derive(Debug, Clone, Default)]
pub(super) struct Block {
    /// The drops' [`Quantity`] values. The three that grow with concentration are given for a measured 0 dBZ.
    pub quantities: [Lanes; Quantity::OF_DROPS],
    /// One-way attenuation in dB/km, likewise.
    pub attenuation: Lanes,
    /// The variance of the fall speed, m^2/s^2.
    pub speed_variance: Lanes,
    /// The prior weight is `peak` exp(-`sharpness` (measured dBZ - `reflectivity`)^2).
    pub reflectivity: Lanes,
    pub sharpness: Lanes,
    pub peak: Lanes,
    /// The least of `speed_variance`.
    pub narrowest: f32,
    /// Each shape's fall speeds about their mean, with their shares of the backscatter.
    speeds: Vec<[(f64, f64); POINTS]>,
}

/// The fall kernels G(q) of a block at one beam scale, about their mean speeds.
#[derive(Debug)]
pub(super) struct Kernels {
    /// Real parts and imaginary parts, lag by lag.
    pub lags: Vec<[Lanes; 2]>,
    /// The most that any shape's lag can add to a bin, from each lag on: |G| times the rectangular
    /// window's triangle, below which every taper falls at long lags.
    pub reach: Vec<f32>,
}

impl Kernels {
    pub fn at(&self, lag: usize, lane: usize) -> Complex64 {
        Complex64::new(self.lags[lag][0][lane].into(), self.lags[lag][1][lane].into())
    }
}

/// The shapes, and their kernels at each beam scale that has been asked for.
pub(crate) struct Dictionary {
    pub(super) axis: Axis,
    pub(super) blocks: Vec<Block>,
    kernels: Vec<OnceLock<Vec<OnceLock<Kernels>>>>,
    climates: Vec<OnceLock<Climate>>,
    /// How far the true reflectivity follows the measured one: 1 for a perfect calibration, 0 for none.
    pub(super) trust: f64,
    /// The variance of ln Z that remains once the shape is known.
    pub(super) ln_reflectivity_variance: f64,
}

impl Dictionary {
    /// Draws the shapes for a radar whose calibration has a standard deviation of `calibration_error` dB,
    /// or that has no calibration.
    pub fn new(
        prior: &Prior,
        axis: Axis,
        frequency: f64,
        scattering: Scattering,
        calibration_error: Option<f64>,
    ) -> Self {
        let table = ScatteringTable::new(frequency, scattering);
        let mut shapes: Vec<Shape> =
            (0..SHAPES).into_par_iter().map(|index| Shape::new(prior.draw(index, SHAPES), &table)).collect();
        shapes.sort_by(|a, b| a.reflectivity.total_cmp(&b.reflectivity));
        shapes
            .chunks_mut(RUN)
            .for_each(|run| run.sort_by(|a, b| a.speed_variance.total_cmp(&b.speed_variance)));

        // The shape hints at the reflectivity too, and the two sources are weighed by their variances.
        let hint = shapes.iter().map(|shape| shape.draw.variance).sum::<f64>() / SHAPES as f64;
        let trust = calibration_error.map_or(0.0, |error| hint / (hint + error * error));
        let block = |shapes: &[Shape]| {
            let mut block = Block { narrowest: f32::MAX, ..Block::default() };
            for (lane, shape) in shapes.iter().enumerate() {
                let hinted = (1.0 - trust) * LN_PER_DB * shape.reflectivity;
                for (index, value) in shape.quantities.iter().enumerate() {
                    let grows = index >= Quantity::LnRainRate as usize;
                    block.quantities[index][lane] = (value + if grows { hinted } else { 0.0 }) as f32;
                }
                let variance = calibration_error.map(|error| shape.draw.variance + error * error);
                block.attenuation[lane] = (shape.attenuation * hinted.exp()) as f32;
                block.speed_variance[lane] = shape.speed_variance as f32;
                block.reflectivity[lane] = shape.reflectivity as f32;
                block.sharpness[lane] = variance.map_or(0.0, |variance| 0.5 / variance) as f32;
                block.peak[lane] = variance
                    .map_or_else(|| prior.climate_weight(shape.draw.reflectivity), |v| v.powf(-0.5))
                    as f32;
                block.narrowest = block.narrowest.min(shape.speed_variance as f32);
                block.speeds.push(shape.speeds);
            }
            block
        };
        Self {
            axis,
            blocks: shapes.chunks(BLOCK).map(block).collect(),
            kernels: (0..=2 * SCALE_LEVELS).map(|_| OnceLock::new()).collect(),
            climates: (0..Climate::COUNT).map(|_| OnceLock::new()).collect(),
            trust,
            ln_reflectivity_variance: (1.0 - trust) * hint * LN_PER_DB * LN_PER_DB,
        }
    }

    /// The prior at a measured `dbz`.
    pub(super) fn climate(&self, dbz: f64) -> &Climate {
        let index = Climate::index(dbz);
        self.climates[index].get_or_init(|| Climate::new(self, index))
    }

    /// The kernels nearest to a beam `scale`.
    pub(super) fn at_scale(&self, scale: f64) -> Level<'_> {
        let steps = (scale / SCALE_STEP).round().clamp(-(SCALE_LEVELS as f64), SCALE_LEVELS as f64);
        let kernels = self.kernels[(steps + SCALE_LEVELS as f64) as usize]
            .get_or_init(|| self.blocks.iter().map(|_| OnceLock::new()).collect());
        Level { dictionary: self, scale: steps * SCALE_STEP, kernels }
    }
}

/// One shape as the plain reference path takes it.
#[cfg(test)]
pub(crate) struct PlainShape {
    pub weight: f64,
    pub speeds: [(f64, f64); POINTS],
    /// V_T and D0.
    pub values: [f64; 2],
}

#[cfg(test)]
impl Dictionary {
    /// Every shape, with its prior weight at a measured `dbz`.
    pub(crate) fn plain_shapes(&self, dbz: f64) -> impl Iterator<Item = PlainShape> {
        self.blocks.iter().flat_map(move |block| {
            (0..BLOCK).map(move |lane| PlainShape {
                weight: (block.peak[lane]
                    * (-block.sharpness[lane] * (dbz as f32 - block.reflectivity[lane]).powi(2)).exp())
                .into(),
                speeds: block.speeds[lane],
                values: [Quantity::Fall, Quantity::MedianDiameter]
                    .map(|quantity| block.quantities[quantity as usize][lane].into()),
            })
        })
    }
}

/// The dictionary at one beam scale.
#[derive(Clone, Copy)]
pub(super) struct Level<'a> {
    pub dictionary: &'a Dictionary,
    pub scale: f64,
    kernels: &'a [OnceLock<Kernels>],
}

impl<'a> Level<'a> {
    /// The variance of a shape's fall speeds along the beam, m^2/s^2.
    pub fn fall_variance(&self, (block, lane): Place) -> f64 {
        f64::from(self.dictionary.blocks[block].speed_variance[lane]) * self.scale * self.scale
    }

    pub fn kernels(&self, block: usize) -> &'a Kernels {
        self.kernels[block].get_or_init(|| {
            let axis = self.dictionary.axis;
            let (mut lags, mut reach) = (vec![[[0.0; BLOCK]; 2]; axis.bins], vec![0.0_f32; axis.bins]);
            for (lane, speeds) in self.dictionary.blocks[block].speeds.iter().enumerate() {
                let turns = speeds.map(|(speed, _)| Complex64::cis(axis.zeta * self.scale * speed));
                let mut terms = speeds.map(|(_, share)| Complex64::from(share));
                for (lag, reach) in lags.iter_mut().zip(&mut reach) {
                    let sum: Complex64 = terms.iter().sum();
                    (lag[0][lane], lag[1][lane]) = (sum.re as f32, sum.im as f32);
                    *reach = reach.max(sum.norm_sqr().sqrt() as f32);
                    terms.iter_mut().zip(&turns).for_each(|(term, turn)| *term *= turn);
                }
            }
            reach
                .iter_mut()
                .enumerate()
                .for_each(|(lag, reach)| *reach *= 1.0 - lag as f32 / axis.bins as f32);
            (1..axis.bins).rev().for_each(|lag| reach[lag - 1] = reach[lag - 1].max(reach[lag]));
            Kernels { lags, reach }
        })
    }
}

/// Backscatter and extinction over D^6, on a grid of diameters.
struct ScatteringTable(Vec<[f64; 2]>);

impl ScatteringTable {
    /// mm.
    const STEP: f64 = 0.02;

    fn new(frequency: f64, scattering: Scattering) -> Self {
        let at = |d: f64| {
            [scattering.reflectivity(d, frequency), mie(d, frequency).extinction]
                .map(|value| value / d.powi(6))
        };
        Self((0..=402).map(|node| at(Self::STEP * f64::from(node.max(1)))).collect())
    }

    fn at(&self, diameter: f64) -> [f64; 2] {
        let place = diameter / Self::STEP;
        let (below, above) = (self.0[place as usize], self.0[place as usize + 1]);
        [0, 1].map(|part| below[part] + place.fract() * (above[part] - below[part]))
    }
}

/// One drawn shape, with the quantities that grow with concentration given per unit of equivalent reflectivity.
struct Shape {
    draw: Draw,
    /// The equivalent reflectivity at which it typically occurs, dBZ.
    reflectivity: f64,
    quantities: [f64; Quantity::OF_DROPS],
    attenuation: f64,
    speed_variance: f64,
    speeds: [(f64, f64); POINTS],
}

impl Shape {
    fn new(draw: Draw, table: &ScatteringTable) -> Self {
        let points = expand(&draw.features);
        let mut speeds =
            points.map(|(diameter, share)| (fall_speed(diameter), share * table.at(diameter)[0]));
        let equivalent: f64 = speeds.iter().map(|(_, share)| share).sum();
        let mean = speeds.iter().map(|(speed, share)| speed * share).sum::<f64>() / equivalent;
        let sum = |term: &dyn Fn(f64) -> f64| {
            points.iter().map(|&(d, share)| share * term(d)).sum::<f64>() / equivalent
        };
        let (third, fourth) = (sum(&|d| d.powi(-3)), sum(&|d| d.powi(-2)));
        let flux =
            points.iter().zip(&speeds).map(|((d, share), (speed, _))| share * speed / d.powi(3)).sum::<f64>()
                / equivalent;
        speeds.iter_mut().for_each(|(speed, share)| (*speed, *share) = (*speed - mean, *share / equivalent));

        // Each point's volume is centred on its diameter.
        let (mut below, mut last, mut median) = (0.0, (points[0].0, 0.0), points[0].0);
        for (diameter, share) in points {
            let volume = share / diameter.powi(3) / (third * equivalent);
            let here = below + 0.5 * volume;
            if last.1 < 0.5 && here >= 0.5 {
                median = last.0 + (diameter - last.0) * (0.5 - last.1) / (here - last.1);
            }
            (below, last) = (below + volume, (diameter, here));
        }
        let mean_diameter = fourth / third;
        let (rate, water) = (6e-4 * PI * flux, 1e-3 * PI / 6.0 * third);
        let intercept = 256.0 / 6.0 * third / mean_diameter.powi(4);
        Self {
            draw,
            reflectivity: draw.reflectivity + 10.0 * equivalent.log10(),
            quantities: [mean, median, mean_diameter, rate.ln(), water.ln(), intercept.ln()],
            attenuation: 1e-3 / LN_PER_DB * sum(&|d| table.at(d)[1]),
            speed_variance: speeds.iter().map(|(speed, share)| speed * speed * share).sum(),
            speeds,
        }
    }
}
