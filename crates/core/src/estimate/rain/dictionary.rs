//! The shapes of N(D) as one radar sees them (theory.md, equation 2).

use std::f64::consts::{PI, SQRT_2};
use std::sync::OnceLock;

use nalgebra::Vector2;
use rayon::prelude::*;

use super::classes;
use super::climate::Climate;
use super::coordinates::{BLOCK, BLOCKS, BLOCKS_PER_SIZE, BREADTHS, Lanes, breadth_at, node_size};
use super::fall_surface::FallSurface;
use super::forms::{self, MeasuredForms};
use crate::Prior;
use crate::estimate::Quantity;
use crate::physics::{DropEcho, DropScattering, LN_PER_DB};
use crate::prior::ModelConstants;
use crate::prior::grid::{DIAMETER_COUNT, DIAMETERS, Drops};

/// Shapes at each step of size and level of breadth.
const SHAPES_PER_NODE: usize = 2 * BLOCKS_PER_SIZE;
/// Each level of breadth has this many strands of forms, which take turns along the sizes.
const STRANDS: usize = 2 * SHAPES_PER_NODE;
/// One shape in this many is gamma rain. It has the small drops that disdrometers miss, so it stands in for other climates.
const GAMMA_EVERY: usize = 3;
/// No gamma shape is broader than this, which is eta = -1.
const BROADEST_GAMMA: f64 = 0.7;
/// Drops larger than this many mm are too few, and too alike in speed, for a Mie minimum among them to mark the wind.
const LARGEST_MARKER: f64 = 2.5;
/// Multiples of the golden ratio fill the interval from 0 to 1 evenly.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// [`BLOCK`] shapes. Speeds are those at sea level, and what grows with concentration is given for a measured 0 dBZ.
#[derive(Debug, Default)]
pub(crate) struct Block {
    pub size: Lanes,
    pub breadth: Lanes,
    /// The drops' [`Quantity`] values.
    pub quantities: [Lanes; Quantity::OF_DROPS],
    /// The variance of the fall speed, m^2/s^2.
    pub speed_variance: Lanes,
    /// For each diameter of the grid, its share of the backscatter,
    pub shares: Vec<Lanes>,
    /// and its drops per cubic metre.
    numbers: Vec<Lanes>,
    concentrations: OnceLock<Vec<Lanes>>,
}

impl Block {
    /// V_T at sea level, m/s.
    pub fn fall(&self) -> &Lanes {
        &self.quantities[Quantity::Fall as usize]
    }

    /// N(D) in each size class, m^-3 mm^-1.
    pub fn concentrations(&self) -> &[Lanes] {
        self.concentrations.get_or_init(|| classes::concentrations(&self.numbers))
    }

    /// Puts `drops` into `lane`. A measured 0 dBZ stands for a true reflectivity of `true_dbz`.
    fn set(&mut self, lane: usize, drops: &Drops, per_drop: &PerDrop, true_dbz: f64) {
        let reflectivity = drops.sum(&per_drop.reflectivity);
        let amplitude = (LN_PER_DB * true_dbz).exp() / reflectivity;
        let fall = drops.sum(&per_drop.first_speed_moment) / reflectivity;
        let volume = amplitude * drops.moment::<3>();
        let mean_diameter = drops.mean_diameter();
        for (quantity, value) in [
            (Quantity::Fall, fall),
            (Quantity::MedianDiameter, drops.median_volume_diameter()),
            (Quantity::MeanDiameter, mean_diameter),
            (Quantity::LnRainRate, (amplitude * drops.sum(&per_drop.rain_rate)).ln()),
            (Quantity::LnWater, (1e-3 * PI / 6.0 * volume).ln()),
            (Quantity::LnIntercept, (256.0 / 6.0 * volume / mean_diameter.powi(4)).ln()),
            (Quantity::LnAttenuation, (amplitude * drops.sum(&per_drop.attenuation)).ln()),
        ] {
            self.quantities[quantity as usize][lane] = value as f32;
        }
        self.speed_variance[lane] =
            (drops.sum(&per_drop.second_speed_moment) / reflectivity - fall * fall) as f32;
        // Subnormal numbers are slow, and what they stand for is nothing.
        let single = |value: f64| if value < 1e-20 { 0.0 } else { value as f32 };
        for (node, number) in drops.0.iter().enumerate() {
            self.shares[node][lane] = single(number * per_drop.reflectivity[node] / reflectivity);
            self.numbers[node][lane] = single(number * amplitude);
        }
    }
}

/// What one drop per cubic metre of each diameter of the grid gives.
struct PerDrop {
    /// mm^6 m^-3.
    reflectivity: [f64; DIAMETER_COUNT],
    /// That times the fall speed, and times its square.
    first_speed_moment: [f64; DIAMETER_COUNT],
    second_speed_moment: [f64; DIAMETER_COUNT],
    /// mm/h.
    rain_rate: [f64; DIAMETER_COUNT],
    /// dB/km, one way.
    attenuation: [f64; DIAMETER_COUNT],
}

impl PerDrop {
    /// For drops with this `speed` and `echo` at each diameter.
    fn new(speed: &[f64; DIAMETER_COUNT], echo: [DropEcho; DIAMETER_COUNT]) -> Self {
        let reflectivity = echo.map(|echo| echo.reflectivity);
        Self {
            reflectivity,
            first_speed_moment: std::array::from_fn(|node| reflectivity[node] * speed[node]),
            second_speed_moment: std::array::from_fn(|node| reflectivity[node] * speed[node].powi(2)),
            rain_rate: std::array::from_fn(|node| 6e-4 * PI * DIAMETERS[node].powi(3) * speed[node].max(0.0)),
            attenuation: echo.map(|echo| 1e-3 / LN_PER_DB * echo.extinction),
        }
    }

    /// The diameter of the grid beyond which the backscatter first falls and then rises.
    fn first_minimum(&self) -> Option<usize> {
        let echo = &self.reflectivity;
        let mut nodes = (1..DIAMETER_COUNT - 1).take_while(|&node| DIAMETERS[node] < LARGEST_MARKER);
        nodes.find(|&node| echo[node] < echo[node - 1] && echo[node] <= echo[node + 1])
    }
}

/// Every shape, with the climate that weighs them.
pub(crate) struct Dictionary {
    /// In order of size.
    pub blocks: Vec<Block>,
    pub climate: Climate,
    pub constants: ModelConstants,
    /// The fall speed of each diameter of the grid at sea level, m/s.
    pub speeds: [f64; DIAMETER_COUNT],
    /// That of the drops at the first minimum of the backscatter, if usual rain has such drops.
    pub mie_minimum: Option<f64>,
    fall_surface: FallSurface,
    /// The standard deviation of the departure in size that the calibration's error feigns.
    pub miscalibration: f64,
    /// Without a calibration, the amount of rain follows from its shape and the climate.
    pub is_calibrated: bool,
    /// The variance of ln Z about the shape's usual one, for such a radar. It is 0 for a calibrated one.
    pub uncalibrated_variance: f64,
}

impl Dictionary {
    /// The shapes as seen from each of `elevations`, by a radar whose calibration has a standard deviation of
    /// `calibration_error` dB, or that has none.
    pub fn at_elevations(
        prior: &Prior,
        scattering: DropScattering,
        elevations: &[f64],
        calibration_error: Option<f64>,
    ) -> Vec<Self> {
        let speeds = DIAMETERS.map(|diameter| scattering.fall_speed(diameter));
        let echoes: Vec<_> = DIAMETERS
            .par_iter()
            .with_max_len(1)
            .map(|&diameter| scattering.echoes(diameter, elevations))
            .collect();
        let view = |view: usize| PerDrop::new(&speeds, std::array::from_fn(|node| echoes[node][view]));
        let views: Vec<PerDrop> = (0..elevations.len()).map(view).collect();
        let rains = forms::draw(prior, &views[views.len() / 2].reflectivity);
        let climate = Climate::new(&rains);
        let measured = MeasuredForms::new(&rains);
        let block = |index: usize| {
            let empty = vec![[0.0; BLOCK]; DIAMETER_COUNT];
            let empty = |_| Block { shares: empty.clone(), numbers: empty.clone(), ..Block::default() };
            let mut by_view: Vec<Block> = views.iter().map(empty).collect();
            for lane in 0..BLOCK {
                // The shapes of a node take equal steps across it in size, and in another order in breadth.
                let in_order = 2 * index + lane / BREADTHS;
                let size = node_size((in_order as f32 + 0.5) / SHAPES_PER_NODE as f32 - 0.5);
                let strand = in_order % STRANDS;
                let level = (lane % BREADTHS) as f64 + (strand as f64 * GOLDEN_RATIO).fract() - 0.5;
                let ln_diameter = climate.ln_diameter(size.into(), level);
                let rank = (strand as f64 * SQRT_2 + (lane % BREADTHS) as f64 * GOLDEN_RATIO).fract();
                let is_gamma = in_order % GAMMA_EVERY == 1 && breadth_at(level) < BROADEST_GAMMA;
                let form = if is_gamma { None } else { measured.at(ln_diameter, level, rank) };
                let drops = form.unwrap_or_else(|| Drops::gamma(ln_diameter.exp(), breadth_at(level)));
                let true_dbz =
                    if calibration_error.is_some() { 0.0 } else { climate.reflectivity_of(size.into()) };
                for (block, per_drop) in by_view.iter_mut().zip(&views) {
                    block.size[lane] = size;
                    block.breadth[lane] = level as f32;
                    block.set(lane, &drops, per_drop, true_dbz);
                }
            }
            by_view.into_iter()
        };
        let mut blocks: Vec<_> = (0..BLOCKS).into_par_iter().map(block).collect();
        // Drops of one size come in any number, by the kind of rain, so size says little of an unknown reflectivity.
        let reflectivity_error = calibration_error.unwrap_or(climate.reflectivity_sd);
        let of_view = |per_drop: &PerDrop| {
            let blocks: Vec<Block> = blocks.iter_mut().filter_map(Iterator::next).collect();
            Self {
                fall_surface: FallSurface::new(&blocks),
                blocks,
                speeds,
                mie_minimum: per_drop.first_minimum().map(|node| speeds[node]),
                constants: prior.constants,
                miscalibration: climate.size_per_db() * reflectivity_error / climate.scatter.x,
                climate: climate.clone(),
                is_calibrated: calibration_error.is_some(),
                uncalibrated_variance: f64::from(calibration_error.is_none())
                    * (reflectivity_error * LN_PER_DB).powi(2),
            }
        };
        views.iter().map(of_view).collect()
    }

    /// The built-in shapes as Mie spheres, for a calibrated X-band radar.
    #[cfg(test)]
    pub fn of_spheres() -> Self {
        let scattering = DropScattering::new(crate::physics::Scattering::Mie, 9.4e9, 10.0, None);
        Self::at_elevations(&Prior::built_in(), scattering, &[90.0], Some(1.0)).remove(0)
    }

    /// V_T at sea level of rain with this `departure` at `dbz`, m/s, and its slopes by the departure.
    pub fn fall(&self, dbz: f64, departure: Vector2<f64>) -> (f64, Vector2<f64>) {
        let (fall, slope) = self.fall_surface.at(self.climate.shape(dbz, departure));
        (fall, slope.component_mul(&self.climate.scatter))
    }

    /// The variance of a V_T with this `slope`, among gates whose departures have the variance `scatter`.
    pub fn fall_variance(&self, slope: Vector2<f64>, scatter: f64) -> f64 {
        scatter * slope.norm_squared() + self.constants.fall_gap.powi(2)
    }
}
