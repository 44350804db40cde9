//! Which particles and records count as rain.

use super::{Options, Precipitation, Record, Sensor, Series, counted};
use crate::physics::fall_speed;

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

/// The smallest and largest class centre to keep, mm.
pub(super) fn size_limits(options: &Options) -> (f64, f64) {
    let (smallest, largest) = if options.no_screening { (0.0, f64::INFINITY) } else { (0.25, 8.0) };
    (options.min_diameter.unwrap_or(smallest), options.max_diameter.unwrap_or(largest))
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
    /// Particles and records.
    by_phase: (f64, usize),
    /// Particles and rows.
    pub(super) by_number: (f64, usize),
}

impl Screen {
    pub(super) fn new(sensor: Sensor, options: &Options) -> Self {
        let is_on = !options.no_screening;
        Self {
            sensor,
            sizes: size_limits(options),
            tolerance: options.speed_tolerance.or(is_on.then_some(0.5)),
            is_liquid_only: options.precipitation.map_or(is_on, |kind| kind == Precipitation::Liquid),
            min_drops: options.min_drops.unwrap_or(0) as f64,
            particles: 0.0,
            by_size: 0.0,
            by_speed: 0.0,
            by_phase: (0.0, 0),
            by_number: (0.0, 0),
        }
    }

    /// Whether a whole record stays.
    pub(super) fn admit_record(&mut self, record: &Record) -> bool {
        let particles: f64 = record.counts.iter().map(|&(_, count)| f64::from(count)).sum();
        self.particles += particles;
        let is_removed = self.is_liquid_only && self.is_frozen(record);
        if is_removed {
            self.by_phase = (self.by_phase.0 + particles, self.by_phase.1 + 1);
        }
        !is_removed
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

    fn is_frozen(&self, record: &Record) -> bool {
        let (diameters, speeds) = (&self.sensor.diameters().centres, &self.sensor.speeds().centres);
        // Below 1 mm, snow and rain fall too much alike to tell.
        let (mut large, mut slow) = (0.0, 0.0);
        for (size, speed, count) in
            Series::ORDER.cells(self.sensor, record).filter(|cell| diameters[cell.0] > 1.0)
        {
            large += count;
            slow += count * f64::from(speeds[speed] < 0.6 * fall_speed(diameters[size]));
        }
        match record.weather_code {
            None => large >= 10.0 && slow > 0.5 * large,
            // A Thies can take a downpour for heavy ice pellets.
            Some(76) if self.sensor == Sensor::Thies => large < 10.0 || slow > 0.2 * large,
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
            self.is_liquid_only
                .then(|| ("in frozen or mixed precipitation".into(), self.by_phase.0, self.by_phase.1)),
            (smallest > 0.0 || largest.is_finite()).then(by_size),
            self.tolerance.map(by_speed),
            (self.min_drops > 0.0).then(|| {
                (format!("among fewer than {} drops", self.min_drops), self.by_number.0, self.by_number.1)
            }),
        ]
        .into_iter()
        .flatten()
        .collect()
    }
}
