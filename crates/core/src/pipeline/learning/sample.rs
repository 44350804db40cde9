//! One surveyed gate of rain, and the likelihood that it gives to what is being learnt.

use crate::estimate::posterior::WindPrior;
use crate::estimate::rain::departure::{
    DEPARTURES, Departure, DepartureGrid, Scales, breadth_departure, size_departure,
};
use crate::estimate::rain::{BREADTHS, Centre, Dictionary, PackedGrid, SIZES, SizeGrid, node_size, unpack};
use crate::estimate::student;
use crate::simd::vectorised;

/// The scatter of V_T among the shapes at one size and breadth that fit one spectrum, m/s.
const NODE_FALL_SD: f32 = 0.08;
/// The scatter of shapes is taken as at least this share of a step of the departure's grid, which could not
/// resolve less.
const RESOLVED_SHARE: f32 = 0.55;

/// Shapes count as having the same V_T within this many m/s: about how well the local rain's is known.
const NEAR_FALL: f32 = 0.3;
/// A level of breadth that has less than this weight of such shapes cannot have that V_T.
const LEAST_NEAR: f32 = 0.1;

/// One surveyed gate.
#[derive(Clone, Copy)]
pub(super) struct Sample<'a> {
    pub dictionary: &'a Dictionary,
    pub likelihood: &'a PackedGrid,
    /// Corrected for attenuation, dBZ.
    pub reflectivity: f32,
    /// The climate's size and breadth at that reflectivity.
    pub climate: Centre,
    /// Mean Doppler, m/s.
    pub velocity: f32,
    /// The beam's scale, and twice the Nyquist velocity.
    pub scale: f32,
    pub period: f32,
}

/// The mean and the variance of V_T at sea level.
pub(super) struct Fall {
    pub mean: f32,
    pub variance: f32,
}

impl Sample<'_> {
    /// The prior over size and breadth, if the gate's shape lies about the climate's as `departure` says. It sums to 1.
    #[inline(always)]
    pub fn prior(&self, departure: Departure) -> SizeGrid {
        let prior = departure.at(self.climate);
        let mut grid = [[0.0; BREADTHS]; SIZES];
        let mut totals = [0.0; BREADTHS];
        for (step, row) in grid.iter_mut().enumerate() {
            for level in 0..BREADTHS {
                row[level] = prior.density(node_size(step as f32), level as f32);
                totals[level] += row[level];
            }
        }
        let scale = totals.iter().sum::<f32>().recip();
        grid.as_flattened_mut().iter_mut().for_each(|density| *density *= scale);
        grid
    }

    /// The likelihood of the spectrum at each size and breadth, times the density of the `wind` that each calls for.
    #[inline(always)]
    pub fn joint_likelihood(&self, wind: Option<WindPrior>) -> SizeGrid {
        let mut grid = unpack(self.likelihood);
        let Some(wind) = wind else { return grid };
        // No density round the Nyquist circle is flatter than the uniform one.
        let variance = (wind.variance + (self.scale * NODE_FALL_SD).powi(2)).min((0.4 * self.period).powi(2));
        let precision = variance.recip();
        let peak = precision.sqrt();
        for (likelihood, fall) in
            grid.as_flattened_mut().iter_mut().zip(self.dictionary.node_fall.as_flattened())
        {
            let departure = student::fold(self.velocity + self.scale * fall - wind.mean, self.period);
            *likelihood *= peak * student::of_wind(departure * departure * precision);
        }
        grid
    }

    /// V_T under the prior of `departure`, with nothing assumed about the wind.
    pub fn fall(&self, departure: Departure) -> Fall {
        let prior = self.prior(departure);
        let likelihood = unpack(self.likelihood);
        let mut total = 0.0;
        let mut first = 0.0;
        let mut second = 0.0;
        let weights = prior
            .as_flattened()
            .iter()
            .zip(likelihood.as_flattened())
            .map(|(prior, likelihood)| prior * likelihood);
        for (weight, fall) in weights.zip(self.dictionary.node_fall.as_flattened()) {
            total += weight;
            first += weight * fall;
            second += weight * fall * fall;
        }
        let mean = first / total;
        Fall { mean, variance: (second / total - mean * mean).max(0.0) + NODE_FALL_SD.powi(2) }
    }

    /// The likelihood of each departure of the local rain, about which the gate has this `scatter` (theory.md, equation 17).
    pub fn departure_likelihood(&self, scatter: Scales, wind: Option<WindPrior>) -> DepartureGrid {
        vectorised!(_simd => self.sum_over_shapes(scatter, &self.joint_likelihood(wind)))
    }

    /// For each departure, the density of the `wind` that the gate then has, given its spectrum.
    pub fn wind_likelihood(&self, scatter: Scales, wind: Option<WindPrior>) -> DepartureGrid {
        let mut joint = self.departure_likelihood(scatter, wind);
        let of_spectrum = self.departure_likelihood(scatter, None);
        joint
            .as_flattened_mut()
            .iter_mut()
            .zip(of_spectrum.as_flattened())
            .for_each(|(joint, alone)| *joint /= alone);
        joint
    }

    /// The likelihood of each departure in breadth, among shapes with a V_T near `fall`.
    pub fn breadth_likelihood(&self, scatter: Scales, fall: f32) -> [f32; BREADTHS] {
        let mut sums = [0.0; BREADTHS];
        let mut totals = [LEAST_NEAR; BREADTHS];
        for (likelihoods, falls) in unpack(self.likelihood).iter().zip(&self.dictionary.node_fall) {
            for level in 0..BREADTHS {
                let nearness = student::of_wind(((falls[level] - fall) / NEAR_FALL).powi(2));
                sums[level] += nearness * likelihoods[level];
                totals[level] += nearness;
            }
        }
        let of_breadth = self.breadth_scatter(scatter);
        std::array::from_fn(|lane| {
            (0..BREADTHS).map(|level| sums[level] / totals[level] * of_breadth[level][lane]).sum()
        })
    }

    /// For each departure in breadth (lanes), the density of the gate's own level (rows).
    #[inline(always)]
    fn breadth_scatter(&self, scatter: Scales) -> [[f32; BREADTHS]; BREADTHS] {
        let scale = scatter.breadth.max(RESOLVED_SHARE * Scales::STEPS.breadth);
        let mut densities = [[0.0; BREADTHS]; BREADTHS];
        let mut totals = [0.0; BREADTHS];
        for (level, densities) in densities.iter_mut().enumerate() {
            for lane in 0..BREADTHS {
                let deviate = (level as f32 - self.climate.breadth - breadth_departure(lane)) / scale;
                densities[lane] = student::of_shape(0.0, deviate * deviate);
                totals[lane] += densities[lane];
            }
        }
        densities.iter_mut().for_each(|row| (0..BREADTHS).for_each(|lane| row[lane] /= totals[lane]));
        densities
    }

    #[inline(always)]
    fn sum_over_shapes(&self, scatter: Scales, of_shapes: &SizeGrid) -> DepartureGrid {
        let size_scale = scatter.size.max(RESOLVED_SHARE * Scales::STEPS.size);

        // The scatter is a product of one factor for each coordinate, so breadth is summed over first.
        let of_breadth = self.breadth_scatter(scatter);
        let mut by_size = [[0.0; BREADTHS]; SIZES];
        for (sums, likelihoods) in by_size.iter_mut().zip(of_shapes) {
            for (likelihood, densities) in likelihoods.iter().zip(&of_breadth) {
                (0..BREADTHS).for_each(|lane| sums[lane] += likelihood * densities[lane]);
            }
        }

        // Sizes and departures have the same step, so that factor depends on the difference of their indices.
        let mut of_size = [0.0; SIZES + DEPARTURES - 1];
        for (offset, density) in of_size.iter_mut().enumerate() {
            let deviate =
                (node_size(offset as f32) - self.climate.size - size_departure(DEPARTURES - 1)) / size_scale;
            *density = student::of_shape(deviate * deviate, 0.0);
        }
        let mut likelihood = [[0.0; BREADTHS]; DEPARTURES];
        for (row, sums) in likelihood.iter_mut().enumerate() {
            let mut total = 0.0;
            for (density, of_size) in of_size[DEPARTURES - 1 - row..].iter().zip(&by_size) {
                total += density;
                (0..BREADTHS).for_each(|lane| sums[lane] += density * of_size[lane]);
            }
            (0..BREADTHS).for_each(|lane| sums[lane] /= total);
        }
        likelihood
    }
}
