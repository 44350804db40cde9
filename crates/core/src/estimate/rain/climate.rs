//! The size and breadth that the prior's rain has at each reflectivity (theory.md, equation 3).

use nalgebra::{SMatrix, SVector, Vector2};

use super::coordinates::{BREADTHS, level_of};
use super::forms::ClimateRain;

/// The curve of size against reflectivity goes on straight beyond this many standard deviations of reflectivity.
const CURVED_SPAN: f64 = 1.8;
/// Disdrometers miss drops below 0.3 mm, and so find rain the narrower, the more of its water lies in those. Their
/// breadth is believed above this many dBZ. At this many and below, it is that of gamma rain with eta = 1.9.
const WHOLE_RAIN: f64 = 20.0;
const DRIZZLE: f64 = 10.0;
const DRIZZLE_BREADTH: f64 = 0.412;
/// A prior from one site's few days still scatters at least this much in ln Dm,
const LEAST_SIZE_SD: f64 = 0.1;
/// and in levels of breadth.
const LEAST_BREADTH_SD: f64 = 0.8;
/// The level at which a shape's size is its ln Dm.
const MIDDLE_LEVEL: f64 = 0.5 * (BREADTHS - 1) as f64;

/// A shape's size, and its level of breadth.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Centre {
    pub size: f32,
    pub breadth: f32,
}

/// Regressions of the climate's shapes on the equivalent reflectivity at the radar's frequency.
#[derive(Debug, Clone)]
pub(crate) struct Climate {
    /// The mean and standard deviation of its reflectivity, dBZ.
    pub reflectivity: f64,
    pub reflectivity_sd: f64,
    /// The size and the breadth at that mean, and their growth per standard deviation.
    size: Parabola,
    breadth: Parabola,
    /// By how much ln Dm grows per level of breadth, at one reflectivity.
    diameter_per_level: f64,
    /// The scatter about the regressions, in ln Dm and in levels.
    pub scatter: Vector2<f64>,
}

#[derive(Debug, Clone, Copy)]
struct Parabola {
    value: f64,
    slope: f64,
    curvature: f64,
}

impl Parabola {
    fn at(self, deviate: f64) -> f64 {
        let held = deviate.clamp(-CURVED_SPAN, CURVED_SPAN);
        self.value + self.slope * deviate + self.curvature * held * (2.0 * deviate - held)
    }
}

impl Climate {
    pub(super) fn new(rains: &[ClimateRain]) -> Self {
        let count = rains.len() as f64;
        let reflectivity = rains.iter().map(|rain| rain.reflectivity).sum::<f64>() / count;
        let squares: f64 = rains.iter().map(|rain| (rain.reflectivity - reflectivity).powi(2)).sum();
        let reflectivity_sd = (squares / count).sqrt();
        let deviate = |rain: &ClimateRain| (rain.reflectivity - reflectivity) / reflectivity_sd;
        let bend = |rain: &ClimateRain| Parabola { value: 0.0, slope: 0.0, curvature: 1.0 }.at(deviate(rain));

        let ([value, slope, curvature, diameter_per_level], size_sd) = regress(rains, |rain| {
            ([1.0, deviate(rain), bend(rain), rain.level - MIDDLE_LEVEL], rain.ln_diameter)
        });
        let size = Parabola { value, slope, curvature };
        let ([value, slope, curvature], breadth_sd) =
            regress(rains, |rain| ([1.0, deviate(rain), bend(rain)], rain.level));
        Self {
            reflectivity,
            reflectivity_sd,
            size,
            breadth: Parabola { value, slope, curvature },
            diameter_per_level,
            scatter: Vector2::new(size_sd.max(LEAST_SIZE_SD), breadth_sd.max(LEAST_BREADTH_SD)),
        }
    }

    /// The shape that has this `departure` from the typical one at `dbz`.
    pub fn shape(&self, dbz: f64, departure: Vector2<f64>) -> Centre {
        let deviate = (dbz - self.reflectivity) / self.reflectivity_sd;
        // Breadth is bounded, so it is not extrapolated.
        let measured = self.breadth.at(deviate.clamp(-CURVED_SPAN, CURVED_SPAN));
        let missed = ((WHOLE_RAIN - dbz) / (WHOLE_RAIN - DRIZZLE)).clamp(0.0, 1.0);
        let breadth = measured + missed * (level_of(DRIZZLE_BREADTH) - measured);
        let typical = Vector2::new(self.size.at(deviate), breadth);
        let shape = typical + self.scatter.component_mul(&departure);
        Centre { size: shape.x as f32, breadth: shape.y as f32 }
    }

    /// The departure of `shape` from the typical one at `dbz`.
    pub fn departure(&self, dbz: f64, shape: Centre) -> Vector2<f64> {
        let typical = self.shape(dbz, Vector2::zeros());
        Vector2::new(shape.size - typical.size, shape.breadth - typical.breadth)
            .cast()
            .component_div(&self.scatter)
    }

    /// The growth of size per dB.
    pub fn size_per_db(&self) -> f64 {
        self.size.slope / self.reflectivity_sd
    }

    /// ln Dm of the shape with this `size` and `level`. Size is ln Dm less what breadth explains of it, so
    /// that the two coordinates are independent at one reflectivity.
    pub(super) fn ln_diameter(&self, size: f64, level: f64) -> f64 {
        size + self.diameter_per_level * (level - MIDDLE_LEVEL)
    }

    /// The usual reflectivity of rain of this `size`, dBZ, for a radar that cannot measure it.
    pub(super) fn reflectivity_of(&self, size: f64) -> f64 {
        let size_variance = self.size.slope.powi(2) + self.scatter.x.powi(2);
        self.reflectivity + self.reflectivity_sd * self.size.slope * (size - self.size.value) / size_variance
    }

    /// What a unit of each coordinate of a departure adds to ln Dm.
    pub fn ln_diameter_per_departure(&self) -> Vector2<f64> {
        Vector2::new(self.scatter.x, self.diameter_per_level * self.scatter.y)
    }
}

/// The least-squares coefficients of the terms of each rain for its target, and the rms residual.
fn regress<const TERMS: usize>(
    rains: &[ClimateRain],
    terms_and_target: impl Fn(&ClimateRain) -> ([f64; TERMS], f64),
) -> ([f64; TERMS], f64) {
    let mut normal = SMatrix::<f64, TERMS, TERMS>::zeros();
    let mut right = SVector::<f64, TERMS>::zeros();
    let mut squares = 0.0;
    for (terms, target) in rains.iter().map(terms_and_target) {
        let terms = SVector::from(terms);
        normal += terms * terms.transpose();
        right += terms * target;
        squares += target * target;
    }
    let coefficients = normal.cholesky().map_or_else(SVector::zeros, |factor| factor.solve(&right));
    let residual = (squares - coefficients.dot(&right)) / rains.len() as f64;
    (coefficients.into(), residual.max(0.0).sqrt())
}
