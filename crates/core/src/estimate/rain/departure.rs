//! The local rain's departure from the climate, and each gate's scatter about it (theory.md, equations 4 to 6).

use super::climate::{Centre, Climate};
use super::coordinates::{BREADTHS, SIZE_STEP};
use crate::estimate::student;

/// Steps of the departure in size. They reach from drizzle at 30 dBZ to drops of 3 mm at 0 dBZ.
pub(crate) const DEPARTURES: usize = 44;
const LEAST_SIZE_DEPARTURE: f32 = -17.0 * SIZE_STEP;
/// The departures in breadth, in levels: from eta = 16 to -1 in moderate rain.
const LEAST_BREADTH_DEPARTURE: f32 = -2.8;
const BREADTH_STEP: f32 = 0.8;

/// The scale of the departure in size, as a share of the climate's scatter.
const DEPARTURE_SHARE: f64 = 0.7;
/// Likewise in breadth.
const BREADTH_DEPARTURE_SHARE: f64 = 1.0;
/// The scale of a gate's scatter about the local rain in size, as a share of the climate's scatter: in even rain,
/// and what each dB of rms difference between neighbouring gates adds in quadrature.
const SCATTER_SHARE: f32 = 0.25;
const SCATTER_PER_DB: f32 = 0.07;
/// That difference where it is not known, dB.
const USUAL_UNEVENNESS: f32 = 4.0;
/// The scale of a gate's scatter in breadth, as a share of the climate's.
const BREADTH_SCATTER_SHARE: f32 = 0.75;
/// Degrees of freedom of the departure. Few, since whole kinds of rain lie far from any one climate.
const DEPARTURE_FREEDOM: f32 = 3.0;

/// A density over the departure in size (rows) and in breadth (lanes).
pub(crate) type DepartureGrid = [[f32; BREADTHS]; DEPARTURES];

/// The departure in size at `row` of a [`DepartureGrid`].
pub(crate) fn size_departure(row: usize) -> f32 {
    LEAST_SIZE_DEPARTURE + SIZE_STEP * row as f32
}

/// The departure in breadth at `lane` of a [`DepartureGrid`].
pub(crate) fn breadth_departure(lane: usize) -> f32 {
    LEAST_BREADTH_DEPARTURE + BREADTH_STEP * lane as f32
}

/// A length in each coordinate: ln Dm, and levels of breadth.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scales {
    pub size: f32,
    pub breadth: f32,
}

impl Scales {
    /// The steps of a [`DepartureGrid`].
    pub const STEPS: Self = Self { size: SIZE_STEP, breadth: BREADTH_STEP };

    /// The scatter about the local rain of gates with these `reflectivities` in dBZ. Rain that is uneven in
    /// reflectivity is uneven in size too; the scatter of breadth is much the same in all rain.
    pub fn scatter(climate: &Climate, reflectivities: impl Iterator<Item = f32> + Clone) -> Self {
        let count = reflectivities.clone().count().max(1) as f32;
        let mean = reflectivities.clone().sum::<f32>() / count;
        let squares: f32 = reflectivities.map(|dbz| (dbz - mean).powi(2)).sum();
        // One gate does not show the unevenness, so half a gate with the usual one is counted too.
        let unevenness = ((squares + 0.5 * USUAL_UNEVENNESS.powi(2)) / (count - 0.5)).sqrt();
        Self {
            size: SCATTER_SHARE.hypot(SCATTER_PER_DB * unevenness) * climate.size_sd as f32,
            breadth: BREADTH_SCATTER_SHARE * climate.breadth_sd as f32,
        }
    }
}

/// The density of the departure where nothing is known of the day (equation 5), for a reflectivity
/// that is uncertain by `calibration_error` dB.
pub(crate) fn climatology(climate: &Climate, calibration_error: f64) -> DepartureGrid {
    let size_scale =
        (DEPARTURE_SHARE * climate.size_sd).hypot(climate.size_per_db() * calibration_error) as f32;
    let breadth_scale = (BREADTH_DEPARTURE_SHARE * climate.breadth_sd) as f32;
    let freedom = DEPARTURE_FREEDOM;
    let density = |deviate: f32| (1.0 + deviate * deviate / freedom).powf(-0.5 * (freedom + 1.0));
    let mut grid: DepartureGrid = std::array::from_fn(|row| {
        let of_size = density(size_departure(row) / size_scale);
        std::array::from_fn(|lane| of_size * density(breadth_departure(lane) / breadth_scale))
    });
    let total: f32 = grid.as_flattened().iter().sum();
    grid.as_flattened_mut().iter_mut().for_each(|share| *share /= total);
    grid
}

/// Student's t over size and breadth, each counted from the climate's at the gate's reflectivity.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Departure {
    pub size: f32,
    pub breadth: f32,
    /// The squares and the product of the scales.
    pub size_variance: f32,
    pub breadth_variance: f32,
    pub covariance: f32,
}

impl Departure {
    /// Steps of the fit. The first gives the plain moments, and each further one discounts the tails.
    const FIT_STEPS: usize = 3;

    /// The t distribution that best describes `density`.
    pub fn fit(density: &[[f32; BREADTHS]]) -> Self {
        let mut fitted =
            Self { size_variance: f32::INFINITY, breadth_variance: f32::INFINITY, ..Self::default() };
        for _ in 0..Self::FIT_STEPS {
            fitted = fitted.refitted(density);
        }
        fitted
    }

    /// One step of expectation-maximisation.
    fn refitted(self, density: &[[f32; BREADTHS]]) -> Self {
        let prior = self.at(Centre::default());
        let breadths: [f32; BREADTHS] = std::array::from_fn(breadth_departure);
        let mut totals = [0.0; BREADTHS];
        let mut size_sums = [0.0; BREADTHS];
        let mut size_squares = [0.0; BREADTHS];
        for (row, shares) in density.iter().enumerate() {
            let size = size_departure(row);
            for lane in 0..BREADTHS {
                let (size_deviate, breadth_deviate) = prior.deviates(size, breadths[lane]);
                let distance = size_deviate * size_deviate + breadth_deviate * breadth_deviate;
                let weight = shares[lane] / (student::SHAPE_FREEDOM + distance);
                totals[lane] += weight;
                size_sums[lane] += weight * size;
                size_squares[lane] += weight * size * size;
            }
        }
        let total: f32 = totals.iter().sum();
        let mean = |sums: &[f32; BREADTHS], breadth_power: i32| {
            sums.iter().zip(breadths).map(|(sum, breadth)| sum * breadth.powi(breadth_power)).sum::<f32>()
                / total
        };
        let size = mean(&size_sums, 0);
        let breadth = mean(&totals, 1);
        // Each point of the grid stands for a whole step.
        Self {
            size,
            breadth,
            size_variance: mean(&size_squares, 0) - size * size + SIZE_STEP.powi(2) / 12.0,
            breadth_variance: mean(&totals, 2) - breadth * breadth + BREADTH_STEP.powi(2) / 12.0,
            covariance: mean(&size_sums, 1) - size * breadth,
        }
    }

    /// The distribution of a mixture of `parts` with these weights, which must not all be 0.
    pub fn mixture(parts: impl Iterator<Item = (f32, Self)> + Clone) -> Self {
        let total: f32 = parts.clone().map(|(weight, _)| weight).sum();
        let mut mixed = Self::default();
        for (weight, part) in parts.clone() {
            mixed.size += weight / total * part.size;
            mixed.breadth += weight / total * part.breadth;
        }
        for (weight, part) in parts {
            let size = part.size - mixed.size;
            let breadth = part.breadth - mixed.breadth;
            mixed.size_variance += weight / total * (part.size_variance + size * size);
            mixed.breadth_variance += weight / total * (part.breadth_variance + breadth * breadth);
            mixed.covariance += weight / total * (part.covariance + size * breadth);
        }
        mixed
    }

    /// The distribution of one gate's shape, which has this `scatter` about the local rain.
    pub fn with_scatter(self, scatter: Scales) -> Self {
        Self {
            size_variance: self.size_variance + scatter.size.powi(2),
            breadth_variance: self.breadth_variance + scatter.breadth.powi(2),
            ..self
        }
    }

    /// The prior of a gate at whose reflectivity the climate has this `centre`.
    pub fn at(self, centre: Centre) -> ShapePrior {
        let size_per_breadth = self.covariance / self.breadth_variance;
        ShapePrior {
            size: centre.size + self.size,
            breadth: centre.breadth + self.breadth,
            size_per_breadth,
            inverse_size_scale: (self.size_variance - size_per_breadth * self.covariance).sqrt().recip(),
            inverse_breadth_scale: self.breadth_variance.sqrt().recip(),
            size_scale: self.size_variance.sqrt(),
        }
    }
}

/// The prior of one gate's shape (equation 6).
#[derive(Debug, Clone, Copy)]
pub(crate) struct ShapePrior {
    /// The centre.
    pub size: f32,
    breadth: f32,
    /// The scale of size, whatever the breadth.
    pub size_scale: f32,
    size_per_breadth: f32,
    /// Of size at a given breadth.
    inverse_size_scale: f32,
    inverse_breadth_scale: f32,
}

impl ShapePrior {
    #[inline(always)]
    fn deviates(&self, size: f32, breadth: f32) -> (f32, f32) {
        let breadth = breadth - self.breadth;
        let size = size - self.size - self.size_per_breadth * breadth;
        (size * self.inverse_size_scale, breadth * self.inverse_breadth_scale)
    }

    /// The density at a shape, 1 at the centre.
    #[inline(always)]
    pub fn density(&self, size: f32, breadth: f32) -> f32 {
        let (size, breadth) = self.deviates(size, breadth);
        student::of_shape(size * size, breadth * breadth)
    }
}
