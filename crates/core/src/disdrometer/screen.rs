//! Which particles and records count as rain.

use super::matrix::MatrixOrder;
use super::options::{Options, Precipitation};
use super::record::Record;
use super::sensor::Sensor;
use super::words::counted;
use crate::physics::fall_speed;
use crate::table::iso_time;

/// The share of a raindrop's speed by which a particle may differ from it, as in Cloudnet and DISDRODB.
const USUAL_TOLERANCE: f64 = 0.5;
/// Below this diameter in mm, snow and rain fall too much alike to tell.
const TELLING_SIZE: f64 = 1.0;
/// Fewer particles of a telling size than this do not show the kind of precipitation.
const TELLING_NUMBER: f64 = 10.0;
/// A particle that falls at less than this share of a raindrop's speed is taken for frozen.
const SLOW: f64 = 0.6;
/// There is a warning when records that were removed as frozen hold this share of the rain.
const MUCH_OF_THE_RAIN: f64 = 0.2;
/// Less rain than this, as a sum of n D^3 in mm^3, is worth no warning. It is about 0.05 mm.
const LEAST_RAIN_VOLUME: f64 = 450.0;

/// What a present-weather code says about the precipitation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Liquid,
    /// Snow, ice, hail, or any of them mixed with rain.
    Frozen,
    /// No precipitation, or none that the sensor could name.
    Unnamed,
}

impl Phase {
    /// From a code of SYNOP table 4680.
    pub(super) fn of(code: Option<u8>) -> Self {
        match code {
            Some(43 | 44 | 47 | 48 | 50..=66 | 80..=84) => Self::Liquid,
            Some(11 | 27..=29 | 45 | 46 | 67..=79 | 85..=89 | 93 | 96) => Self::Frozen,
            _ => Self::Unnamed,
        }
    }
}

/// Whether `speed` is within the share `tolerance` of that of a raindrop of `diameter` mm.
pub(super) fn is_near_rain_speed(diameter: f64, speed: f64, tolerance: f64) -> bool {
    (speed - fall_speed(diameter)).abs() <= tolerance * fall_speed(diameter)
}

/// What one rule removed.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Removed {
    particles: f64,
    /// Whole records or rows.
    records: usize,
}

impl Removed {
    pub(super) fn add_record(&mut self, particles: f64) {
        self.particles += particles;
        self.records += 1;
    }
}

/// The sum of n D^3 in mm^3 over the particles that have the size and the speed of raindrops.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct RainVolume {
    kept: f64,
    /// In records that were removed as frozen although most of their particles fall like rain.
    doubtful: f64,
    doubtful_records: usize,
    first_doubtful_time: Option<f64>,
}

/// The rules of screening, and a tally of what they removed.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Screen {
    sensor: Sensor,
    pub(super) sizes: (f64, f64),
    pub(super) tolerance: Option<f64>,
    is_liquid_only: bool,
    pub(super) min_drops: f64,
    particles: f64,
    by_size: f64,
    by_speed: f64,
    by_phase: Removed,
    pub(super) by_number: Removed,
    rain: RainVolume,
}

impl Screen {
    pub(super) fn new(sensor: Sensor, options: &Options) -> Self {
        let is_on = !options.no_screening;
        Self {
            sensor,
            sizes: options.size_limits(),
            tolerance: options.speed_tolerance.or(is_on.then_some(USUAL_TOLERANCE)),
            is_liquid_only: options.precipitation.map_or(is_on, |kind| kind == Precipitation::Liquid),
            min_drops: options.min_drops.unwrap_or(0) as f64,
            particles: 0.0,
            by_size: 0.0,
            by_speed: 0.0,
            by_phase: Removed::default(),
            by_number: Removed::default(),
            rain: RainVolume::default(),
        }
    }

    /// Whether a whole record stays.
    pub(super) fn admit_record(&mut self, record: &Record) -> bool {
        let particles: f64 = record.counts.iter().map(|&(_, count)| f64::from(count)).sum();
        self.particles += particles;
        let is_removed = self.is_liquid_only && self.is_frozen(record);
        if !is_removed {
            self.rain.kept += self.rain_volume(record);
            return true;
        }
        self.by_phase.add_record(particles);
        let (large, slow) = self.large_and_slow(record);
        if large >= TELLING_NUMBER && slow <= 0.5 * large {
            self.rain.doubtful += self.rain_volume(record);
            self.rain.doubtful_records += 1;
            self.rain.first_doubtful_time.get_or_insert(record.time);
        }
        false
    }

    /// A warning, if much of the rain lay in records that the sensor's code alone made frozen.
    pub(super) fn doubt(&self) -> Option<String> {
        let share = self.rain.doubtful / (self.rain.doubtful + self.rain.kept);
        let first = self
            .rain
            .first_doubtful_time
            .filter(|_| share >= MUCH_OF_THE_RAIN && self.rain.doubtful >= LEAST_RAIN_VOLUME)?;
        Some(format!(
            "screening removed {} that the sensor codes as frozen or mixed, first at {}, but most of their particles \
             fall like rain and they hold {:.0} % of it; a downpour can be coded as hail, and if it was rain, \
             give --precipitation all",
            counted(self.rain.doubtful_records, "record"),
            iso_time(first),
            100.0 * share
        ))
    }

    /// Whether the `count` particles of one cell stay.
    pub(super) fn admit_cell(&mut self, diameter: f64, speed: f64, count: f64) -> bool {
        if !(self.sizes.0..=self.sizes.1).contains(&diameter) {
            self.by_size += count;
        } else if self.tolerance.is_some_and(|tolerance| !is_near_rain_speed(diameter, speed, tolerance)) {
            self.by_speed += count;
        } else {
            return true;
        }
        false
    }

    /// The diameter, speed and count of each occupied cell.
    fn particles_of(&self, record: &Record) -> impl Iterator<Item = (f64, f64, f64)> {
        let (diameters, speeds) = (&self.sensor.diameters().centres, &self.sensor.speeds().centres);
        let cells = MatrixOrder::STANDARD.cells(self.sensor, &record.counts);
        cells.map(|(size, speed, count)| (diameters[size], speeds[speed], count))
    }

    fn rain_volume(&self, record: &Record) -> f64 {
        let is_drop = |&(diameter, speed, _): &(f64, f64, f64)| {
            diameter <= self.sizes.1 && is_near_rain_speed(diameter, speed, USUAL_TOLERANCE)
        };
        self.particles_of(record).filter(is_drop).map(|(diameter, _, count)| count * diameter.powi(3)).sum()
    }

    /// How many particles are of a telling size, and how many of those are slow.
    fn large_and_slow(&self, record: &Record) -> (f64, f64) {
        let (mut large, mut slow) = (0.0, 0.0);
        for (diameter, speed, count) in
            self.particles_of(record).filter(|&(diameter, ..)| diameter > TELLING_SIZE)
        {
            large += count;
            slow += count * f64::from(speed < SLOW * fall_speed(diameter));
        }
        (large, slow)
    }

    fn is_frozen(&self, record: &Record) -> bool {
        let (large, slow) = self.large_and_slow(record);
        match record.weather_code {
            None => large >= TELLING_NUMBER && slow > 0.5 * large,
            // A Thies can take a downpour for heavy ice pellets.
            Some(76) if self.sensor == Sensor::Thies => large < TELLING_NUMBER || slow > 0.2 * large,
            code => Phase::of(code) == Phase::Frozen,
        }
    }

    /// The rules, in words.
    pub(super) fn rules(&self) -> String {
        let rules: Vec<String> = self.tally().into_iter().map(|(rule, ..)| rule).collect();
        if rules.is_empty() {
            "no screening".into()
        } else {
            format!("without particles {}", rules.join(" or "))
        }
    }

    /// What was removed, in words.
    pub(super) fn report(&self) -> String {
        let tally = self.tally();
        if tally.is_empty() {
            return format!("no screening: all {} particles are kept", self.particles);
        }
        let removed: f64 = tally.iter().map(|(_, count, _)| count).sum();
        let part = |(rule, count, rows): &(String, f64, usize)| match rows {
            0 => format!("\n  {count} {rule}"),
            _ => format!("\n  {count} {rule} ({})", counted(*rows, "whole record")),
        };
        let parts: String = tally.iter().map(part).collect();
        let share = 100.0 * removed / self.particles.max(1.0);
        format!("screening removed {removed} of {} particles ({share:.1} %):{parts}", self.particles)
    }

    /// Each rule in force, with the particles and the whole records that it removed.
    fn tally(&self) -> Vec<(String, f64, usize)> {
        let (smallest, largest) = self.sizes;
        let by_size = || (format!("outside the sizes {smallest} to {largest} mm"), self.by_size, 0);
        let by_speed = |share: f64| {
            (format!("more than {:.0} % off the fall speed of rain", 100.0 * share), self.by_speed, 0)
        };
        [
            self.is_liquid_only.then(|| {
                ("in frozen or mixed precipitation".into(), self.by_phase.particles, self.by_phase.records)
            }),
            (smallest > 0.0 || largest.is_finite()).then(by_size),
            self.tolerance.map(by_speed),
            (self.min_drops > 0.0).then(|| {
                (
                    format!("among fewer than {} drops", self.min_drops),
                    self.by_number.particles,
                    self.by_number.records,
                )
            }),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}
