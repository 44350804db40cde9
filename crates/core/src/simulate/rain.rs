//! Which drops each gate of a scene holds.

use super::contents::linear;
use super::drops::{Catalogue, Drops};
use super::kind::{NormalizedGamma, RainKind};
use super::pattern::{Path, Purpose, RandomField, smooth_step};
use super::scene::{Pattern, Rain, WindField};
use super::span::Span;
use crate::physics::{DropSpectra, Gamma};
use crate::{Error, Result};

/// Seconds that one kind of rain takes to turn into the next: the passage of a shower's edge.
const KIND_TRANSITION: f64 = 60.0;
/// Rows at most over which the mean fall velocity of measured rain is taken.
const SAMPLED_ROWS: usize = 200;
/// The slowest descent of a falling pattern, m/s, which keeps the time of fall finite.
const SLOWEST_DESCENT: f64 = 0.5;
/// Drifting rain moves at least this fast, m/s: in a calm, showers still come and go.
const SLOWEST_DRIFT: f64 = 3.0;
/// Its bands wind over this many times `rain.length`, by this share of `rain.duration`.
const BAND_LENGTH: f64 = 3.0;
const BAND_WINDING: f64 = 0.5;

/// A row of measured N(D) that the scene uses.
pub(super) struct Record {
    table: usize,
    row: usize,
    /// When it ended, seconds since 1970.
    end: Option<f64>,
}

/// How far a gate's rain lies from the low end of each range to the high one, from 0 to 1.
#[derive(Clone, Copy)]
struct Shares {
    intercept: f64,
    shape: f64,
    size: f64,
}

/// The rain of one gate.
pub(super) struct LocalRain {
    /// What the pattern gives, whether it rains there or not; `None` outside the times of timed rain.
    pub(super) pattern: Option<Drops>,
    pub(super) is_raining: bool,
}

/// The rain of a scene, at any place and time.
pub(super) struct RainField {
    rain: Rain,
    /// Empty for gamma drops.
    records: Vec<Record>,
    /// The speed at which a falling pattern descends, m/s.
    descent: f64,
    /// Seconds that drifting rain takes for a metre towards the east, and towards the north.
    slowness: [f64; 2],
    bands: RandomField,
    intercept: RandomField,
    shape: RandomField,
    size: RandomField,
    coverage: RandomField,
}

impl RainField {
    pub(super) fn new(
        seed: u64,
        rain: &Rain,
        wind: &WindField,
        records: Vec<Record>,
        catalogue: &Catalogue,
    ) -> Self {
        let (east, north) = wind.direction.to_radians().sin_cos();
        Self {
            slowness: [east, north].map(|upwind| -upwind / wind.speed.max(SLOWEST_DRIFT)),
            bands: RandomField::smooth(seed, Purpose::Bands, BAND_LENGTH * rain.length),
            rain: rain.clone(),
            descent: rain.descent.unwrap_or_else(|| mean_fall_velocity(rain, &records, catalogue)),
            records,
            intercept: rain.random_field(seed, Purpose::Intercept),
            shape: rain.random_field(seed, Purpose::Shape),
            size: rain.random_field(seed, Purpose::Size),
            coverage: rain.random_field(seed, Purpose::Coverage),
        }
    }

    /// The rain in each gate of a ray at `time`, in seconds since 1970. The ray is `still` over the
    /// ground and `drifting` within the weather, and its gates lie at `heights` m above the antenna.
    pub(super) fn along(&self, still: &Path, drifting: &Path, heights: &[f64], time: f64) -> Vec<LocalRain> {
        let is_falling = self.rain.pattern == Pattern::Falling;
        let path = if is_falling { &self.falling(still) } else { drifting };
        let [intercept, shape, size, cover] =
            [&self.intercept, &self.shape, &self.size, &self.coverage].map(|field| field.shares_along(path));
        let timed = (self.rain.pattern == Pattern::Timed).then(|| self.record_at(time));
        let local = |(gate, arrival): (usize, f64)| {
            let shares = Shares { intercept: intercept[gate], shape: shape[gate], size: size[gate] };
            LocalRain {
                pattern: timed.unwrap_or_else(|| Some(self.drops(shares, arrival))),
                is_raining: self.rain.coverage > 0.0 && cover[gate] <= self.rain.coverage,
            }
        };
        self.arrivals(still, drifting, heights).into_iter().enumerate().map(local).collect()
    }

    /// When the drops of each gate reach the antenna, in seconds after the first ray.
    fn arrivals(&self, still: &Path, drifting: &Path, heights: &[f64]) -> Vec<f64> {
        let landings = heights.iter().map(|height| still.elapsed + height / self.descent);
        match self.rain.pattern {
            Pattern::Falling => landings.collect(),
            Pattern::Drifting => {
                let passed = |gate: usize, axis: usize| {
                    (still.first[axis] + gate as f64 * still.step[axis]) * self.slowness[axis]
                };
                // The middle of the measured rows lies over the radar at the first ray.
                let middle = 0.5 * self.records.len() as f64 * self.record_length();
                let arrival = |(gate, (landing, band)): (usize, (f64, f64))| {
                    middle + landing - passed(gate, 0) - passed(gate, 1)
                        + BAND_WINDING * self.rain.duration * band
                };
                landings.zip(self.bands.along(drifting)).enumerate().map(arrival).collect()
            }
            Pattern::Smooth | Pattern::Blocks | Pattern::Timed => vec![still.elapsed; heights.len()],
        }
    }

    /// The measured row whose minutes hold `time`, in seconds since 1970.
    pub(super) fn record_at(&self, time: f64) -> Option<Drops> {
        let length = self.record_length();
        let holds = |record: &&Record| record.end.is_some_and(|end| (end - length..end).contains(&time));
        self.records.iter().find(holds).map(|&Record { table, row, .. }| Drops::Measured { table, row })
    }

    /// Seconds.
    fn record_length(&self) -> f64 {
        60.0 * self.rain.minutes as f64
    }

    /// The `still` path within a pattern that descends, stretched so that `rain.length` passes in `rain.duration`.
    fn falling(&self, still: &Path) -> Path {
        let stretch = self.rain.length / (self.descent * self.rain.duration);
        let [east, north, up] = still.first;
        let [step_east, step_north, step_up] = still.step;
        Path {
            first: [east, north, stretch * (up + self.descent * still.elapsed)],
            step: [step_east, step_north, stretch * step_up],
            ..*still
        }
    }

    /// The drops that reach the antenna's height `arrival` seconds after the first ray.
    fn drops(&self, shares: Shares, arrival: f64) -> Drops {
        let Some(last) = self.records.len().checked_sub(1) else {
            return Drops::Gamma(gamma(&self.rain, shares, arrival));
        };
        let place = match self.rain.pattern {
            Pattern::Smooth => shares.size * last as f64,
            Pattern::Falling | Pattern::Drifting => {
                (arrival / self.record_length()).rem_euclid((last + 1) as f64)
            }
            Pattern::Blocks | Pattern::Timed => shares.size * (last + 1) as f64,
        };
        let index = (place as usize).min(last);
        let Record { table, row, .. } = self.records[index];
        let blends = matches!(self.rain.pattern, Pattern::Smooth | Pattern::Falling | Pattern::Drifting);
        match self.records.get(index + 1) {
            Some(next) if blends && (next.table, next.row) == (table, row + 1) => {
                Drops::Blend { table, row, share: place.fract() }
            }
            _ => Drops::Measured { table, row },
        }
    }
}

impl Rain {
    /// A field that varies as `pattern` says.
    pub(super) fn random_field(&self, seed: u64, purpose: Purpose) -> RandomField {
        match self.pattern {
            Pattern::Blocks => {
                RandomField::Blocks { seed, purpose, rays: self.block_rays, gates: self.block_gates }
            }
            Pattern::Smooth | Pattern::Timed | Pattern::Falling | Pattern::Drifting => {
                RandomField::smooth(seed, purpose, self.length)
            }
        }
    }
}

/// The gamma drops at `shares` of the ranges that hold `arrival` seconds after the first ray.
fn gamma(rain: &Rain, shares: Shares, arrival: f64) -> Gamma {
    if !rain.kinds.is_empty() {
        let of_turn = |turn: f64| of_kind(rain.kinds[turn.max(0.0) as usize % rain.kinds.len()], shares);
        let change = (arrival / rain.kind_duration).round();
        let transition = KIND_TRANSITION.min(rain.kind_duration);
        let progress = smooth_step(0.5 + (arrival - change * rain.kind_duration) / transition);
        return of_turn(change - 1.0).towards(of_turn(change), progress).gamma();
    }
    let eta = rain.eta.at(shares.shape);
    let median_volume_diameter = rain.median_volume_diameter.at(shares.size);
    match rain.normalized_intercept {
        Some(span) => {
            NormalizedGamma { intercept: span.at_logarithmic(shares.intercept), eta, median_volume_diameter }
                .gamma()
        }
        None => Gamma {
            n0: rain.n0.at_logarithmic(shares.intercept),
            eta,
            lambda: NormalizedGamma::slope(eta, median_volume_diameter),
        },
    }
}

fn of_kind(kind: RainKind, shares: Shares) -> NormalizedGamma {
    NormalizedGamma {
        intercept: kind.normalized_intercept().at_logarithmic(shares.intercept),
        eta: RainKind::ETA.at(shares.shape),
        median_volume_diameter: kind.median_volume_diameter().at(shares.size),
    }
}

/// The mean V_T at sea level of the scene's measured rows, or of the middle of each of its ranges, m/s.
fn mean_fall_velocity(rain: &Rain, records: &[Record], catalogue: &Catalogue) -> f64 {
    let typical: Vec<Drops> = if records.is_empty() {
        let middle = Shares { intercept: 0.5, shape: 0.5, size: 0.5 };
        let of_turn = |turn: usize| gamma(rain, middle, (turn as f64 + 0.5) * rain.kind_duration);
        (0..rain.kinds.len().max(1)).map(of_turn).map(Drops::Gamma).collect()
    } else {
        let sample = records.iter().step_by(records.len().div_ceil(SAMPLED_ROWS));
        sample.map(|&Record { table, row, .. }| Drops::Measured { table, row }).collect()
    };
    let sum: f64 = typical.iter().map(|&drops| catalogue.bulk(drops).fall_velocity).sum();
    (sum / typical.len() as f64).max(SLOWEST_DESCENT)
}

/// The rainy rows of `tables` that the scene asks for.
pub(super) fn choose_records(rain: &Rain, tables: &[DropSpectra]) -> Result<Vec<Record>> {
    if tables.is_empty() {
        if !rain.tables.is_empty() || rain.rows.is_some() || rain.pattern == Pattern::Timed {
            return Err(Error::Settings(
                "the scene asks for measured drops, but has no N(D) table; name one in rain.tables".into(),
            ));
        }
        return Ok(Vec::new());
    }
    if !rain.kinds.is_empty() || rain.normalized_intercept.is_some() {
        return Err(Error::Settings(
            "the scene has measured drops, so rain.kinds and rain.normalized_intercept cannot apply; remove them or rain.tables"
                .into(),
        ));
    }
    let least = rain.min_reflectivity.map_or(0.0, linear);
    let mut records = Vec::new();
    for (table, spectra) in tables.iter().enumerate() {
        let rows = (0..spectra.rows.len()).filter(|&row| spectra.moment(&spectra.rows[row], 6) > least);
        records.extend(rows.map(|row| Record {
            table,
            row,
            end: spectra.times.as_ref().map(|times| times[row]),
        }));
    }
    let Some(last) = records.len().checked_sub(1) else {
        return Err(Error::Data(
            "the N(D) tables hold no row to use; lower rain.minutes or rain.min_reflectivity".into(),
        ));
    };
    let [low, high] = rain.rows.unwrap_or(Span::Range([0.0, last as f64])).ends().map(|row| row as usize);
    if high > last {
        return Err(Error::Settings(format!("rain.rows asks for row {high}, but the last is {last}")));
    }
    Ok(records.drain(low..=high).collect())
}
