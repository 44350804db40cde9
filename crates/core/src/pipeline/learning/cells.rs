//! The surveyed gates gathered into cells, whatever the scan.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use nalgebra::Vector4;

use crate::estimate::rain::Dictionary;
use crate::estimate::rain::departure::ShapeEvidence;
use crate::pipeline::setup::volume::{DRIFT, LinearWind, STEEP, Volume};

/// A cell's extent across the beam, m. For a fixed beam that is 40 s.
pub(super) const CELL_WIDTH: f64 = 400.0;
/// Its extent along the beam, m, out to this many cells. Beyond that it grows with the range.
pub(super) const CELL_LENGTH: f64 = 300.0;
const EVEN_CELLS: f64 = 10.0;
/// The least and the greatest angle that it spans, radians: a ring has 14 to 48 cells.
const NARROWEST: f64 = 0.13;
const WIDEST: f64 = 0.44;
/// The rain is followed down a steep fixed beam at this speed, m/s: that of drops of 1.6 mm.
const STREAK_SPEED: f64 = 5.7;
/// Along its fall the rain changes this much less per metre than across it.
const CHANGE_ALONG_FALL: f64 = 0.3;

/// Where a gate or a cell lies.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Place {
    /// East, north and up from the antenna, and the time as a distance of drift, m.
    pub in_air: Vector4<f64>,
    /// The same, but down a steep fixed beam the time is that at which the drops land, and height counts for less.
    pub in_rain: Vector4<f64>,
    pub linear_wind: LinearWind,
    /// Corrected for attenuation, dBZ.
    pub reflectivity: f64,
}

impl Place {
    pub fn new(volume: &Volume, ray: usize, gate: usize, reflectivity: f64) -> Self {
        let time = &volume.geometry.time;
        let linear_wind = volume.linear_wind(ray, gate);
        let in_air = volume.position(ray, gate).push(DRIFT * (time[ray] - time[0]));
        let mut in_rain = in_air;
        if volume.sweep_of(ray).mode.is_fixed() && linear_wind.direction.z > STEEP {
            in_rain.z *= CHANGE_ALONG_FALL;
            in_rain.w += DRIFT * in_air.z / STREAK_SPEED;
        }
        Self { in_air, in_rain, linear_wind, reflectivity }
    }

    fn mean(places: impl ExactSizeIterator<Item = Self>) -> Self {
        let share = 1.0 / places.len() as f64;
        let mut mean = Self::default();
        for place in places {
            mean.in_air += share * place.in_air;
            mean.in_rain += share * place.in_rain;
            mean.linear_wind.direction += share * place.linear_wind.direction;
            mean.linear_wind.per_divergence += share * place.linear_wind.per_divergence;
            mean.linear_wind.per_deformation += share * place.linear_wind.per_deformation;
            mean.reflectivity += share * place.reflectivity;
        }
        mean
    }
}

/// One surveyed gate with an echo that may be rain.
pub(super) struct Sample<'a> {
    /// As its ray sees it.
    pub dictionary: &'a Dictionary,
    /// Its index in the survey, and its ray and gate in the volume.
    pub index: usize,
    pub ray: usize,
    pub gate: usize,
    pub place: Place,
    /// Whether it is sound rain, to be learnt from.
    pub is_rain: bool,
    /// The dealiased mean Doppler, m/s, and the beam's scale.
    pub velocity: f64,
    pub scale: f64,
    /// The width of the air, m/s.
    pub air_width: f64,
    pub evidence: ShapeEvidence,
}

/// Samples that lie close together.
pub(super) struct Cell<'a> {
    pub samples: Vec<&'a Sample<'a>>,
    /// Those of them that are rain.
    pub rain: Vec<&'a Sample<'a>>,
    /// The mean of the rain's places, or without rain of all.
    pub place: Place,
}

/// The cells that hold `samples`, in order of time. They are `coarseness` times the usual size in every direction.
pub(super) fn gather<'a>(volume: &Volume, samples: &'a [Sample], coarseness: f64) -> Vec<Cell<'a>> {
    let mut by_key = BTreeMap::<_, Vec<_>>::new();
    for sample in samples {
        by_key.entry(key(volume, sample, coarseness)).or_default().push(sample);
    }
    let cell = |samples: Vec<&'a Sample>| {
        let rain: Vec<_> = samples.iter().copied().filter(|sample| sample.is_rain).collect();
        let place =
            Place::mean(if rain.is_empty() { &samples } else { &rain }.iter().map(|sample| sample.place));
        Cell { samples, rain, place }
    };
    let mut cells: Vec<_> = by_key.into_values().map(cell).collect();
    cells.sort_by(|a, b| a.place.in_air.w.total_cmp(&b.place.in_air.w));
    cells
}

/// The cell's number in time, range, elevation and azimuth. Sweeps that follow each other quickly share their cells.
fn key(volume: &Volume, sample: &Sample, coarseness: f64) -> [i64; 4] {
    let geometry = &volume.geometry;
    let sweep = volume.sweep_of(sample.ray);
    let time =
        geometry.time[if sweep.mode.is_fixed() { sample.ray } else { sweep.rays.start }] - geometry.time[0];
    let lengths = geometry.range[sample.gate] / CELL_LENGTH;
    let row = if lengths < EVEN_CELLS { lengths } else { EVEN_CELLS * (1.0 + (lengths / EVEN_CELLS).ln()) };
    let row = (row / coarseness).floor();
    let angle = coarseness * (CELL_WIDTH / (CELL_LENGTH * coarseness * (row + 0.5))).clamp(NARROWEST, WIDEST);
    // The zenith lies in the middle of a cell, which goes all the way round.
    let tilts = ((90.0 - geometry.elevation[sample.ray]).to_radians() / angle).round();
    let sectors = (TAU * (tilts * angle).sin().abs() / angle).round();
    let sector = sectors * geometry.azimuth[sample.ray].rem_euclid(360.0) / 360.0;
    [DRIFT * time / (coarseness * CELL_WIDTH), row, tilts, sector].map(|number| number.floor() as i64)
}
