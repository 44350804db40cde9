//! Temperature, pressure and humidity against height and time, from a model, a sonde or a weather station.

use crate::physics::{Air, LAPSE_RATE};

/// The coldest and the warmest air, degrees Celsius.
const TEMPERATURES: std::ops::RangeInclusive<f64> = -150.0..=60.0;
/// From below the Dead Sea to the top of a weather model, m.
const ALTITUDES: std::ops::RangeInclusive<f64> = -500.0..=1e5;
/// Sensors and models overshoot saturation by up to this much.
const MOST_HUMIDITY: f64 = 1.5;
/// Weather moves the pressure by less than this share from the standard one, up to this many m.
const PRESSURE_SWING: f64 = 0.08;
const LOW_AIR: f64 = 4000.0;

/// One reading. A pressure or a humidity that is not known is NaN.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    /// m above sea level.
    pub altitude: f64,
    /// What was read there.
    pub air: Air,
}

impl Reading {
    /// What cannot be true of it, with the likely cause.
    pub fn fault(&self) -> Option<String> {
        let Air { temperature, pressure, relative_humidity } = self.air;
        let standard = Air::STANDARD.lifted(self.altitude).pressure;
        let is_odd_pressure = pressure <= 0.0
            || (self.altitude < LOW_AIR && (pressure / standard - 1.0).abs() > PRESSURE_SWING);
        if !ALTITUDES.contains(&self.altitude) {
            Some(format!("a height of {} m above sea level is not possible", self.altitude))
        } else if !TEMPERATURES.contains(&temperature) {
            Some(format!("a temperature of {temperature:.1} C is not possible, so its units may be wrong"))
        } else if !(relative_humidity.is_nan() || (0.0..=MOST_HUMIDITY).contains(&relative_humidity)) {
            Some(format!("a relative humidity of {:.0} % is not possible", 100.0 * relative_humidity))
        } else if is_odd_pressure {
            Some(format!(
                "a pressure of {pressure:.0} hPa is not possible {:.0} m above sea level, where about {standard:.0} is \
                 usual, so it may be in other units or reduced to sea level",
                self.altitude
            ))
        } else {
            None
        }
    }
}

/// The air against height at one time.
#[derive(Debug, Clone, PartialEq)]
pub struct Sounding {
    /// Seconds since 1970 UTC, or `None` if it holds at any time.
    pub(crate) time: Option<f64>,
    /// From the lowest up, with nothing unknown.
    levels: Vec<Reading>,
}

impl Sounding {
    /// From `readings` in any order; `None` if there are none. What they leave unknown is filled in from the level
    /// below, or from the moist standard atmosphere.
    pub fn new(time: Option<f64>, mut readings: Vec<Reading>) -> Option<Self> {
        readings.sort_by(|a, b| a.altitude.total_cmp(&b.altitude));
        readings.dedup_by_key(|reading| reading.altitude);
        let mut below = Reading { altitude: 0.0, air: Air::STANDARD };
        for reading in &mut readings {
            let expected = below.air.lifted(reading.altitude - below.altitude);
            let known_or = |value: f64, other: f64| if value.is_finite() { value } else { other };
            reading.air.pressure = known_or(reading.air.pressure, expected.pressure);
            reading.air.relative_humidity =
                known_or(reading.air.relative_humidity, expected.relative_humidity);
            below = *reading;
        }
        (!readings.is_empty()).then_some(Self { time, levels: readings })
    }

    /// The moist standard atmosphere that has this `temperature` at this `altitude`.
    pub(crate) fn standard(time: Option<f64>, altitude: f64, temperature: f64) -> Self {
        let at_sea_level = Air { temperature: temperature + LAPSE_RATE * altitude, ..Air::STANDARD };
        Self { time, levels: vec![Reading { altitude, air: at_sea_level.lifted(altitude) }] }
    }

    /// Beyond its levels it goes on by the standard lapse rate.
    pub(crate) fn at(&self, altitude: f64) -> Air {
        let above = self.levels.partition_point(|level| level.altitude < altitude);
        let lower = self.levels[above.saturating_sub(1)];
        match self.levels.get(above).filter(|_| above > 0) {
            Some(upper) => {
                lower.air.towards(upper.air, (altitude - lower.altitude) / (upper.altitude - lower.altitude))
            }
            None => lower.air.lifted(altitude - lower.altitude),
        }
    }
}

/// Soundings through time.
#[derive(Debug, Clone, PartialEq)]
pub struct Atmosphere {
    /// Where it comes from, for people.
    pub(crate) source: String,
    /// Latitude and longitude, degrees.
    pub(crate) position: Option<(f64, f64)>,
    /// In order of time; at least one.
    soundings: Vec<Sounding>,
}

impl Atmosphere {
    /// `None` without any `soundings`.
    pub fn new(source: String, position: Option<(f64, f64)>, mut soundings: Vec<Sounding>) -> Option<Self> {
        soundings.sort_by(|a, b| a.time.unwrap_or(0.0).total_cmp(&b.time.unwrap_or(0.0)));
        soundings.dedup_by_key(|sounding| sounding.time);
        (!soundings.is_empty()).then_some(Self { source, position, soundings })
    }

    /// The air at `time` in seconds since 1970 UTC and `altitude` m above sea level. Beyond its times it stays as it was.
    pub fn at(&self, time: f64, altitude: f64) -> Air {
        let [earlier, later] = self.around(time);
        let share = match earlier.time.zip(later.time) {
            Some((start, end)) if end > start => (time - start) / (end - start),
            _ => 0.0,
        };
        earlier.at(altitude).towards(later.at(altitude), share)
    }

    /// The seconds from `time` to the nearest sounding.
    pub(crate) fn age_at(&self, time: f64) -> f64 {
        let [before, after] =
            self.around(time).map(|sounding| sounding.time.map_or(0.0, |own| (own - time).abs()));
        before.min(after)
    }

    /// The altitude of its lowest level, m.
    pub(crate) fn ground(&self) -> f64 {
        self.soundings[0].levels[0].altitude
    }

    fn around(&self, time: f64) -> [&Sounding; 2] {
        let next = self.soundings.partition_point(|sounding| sounding.time.is_some_and(|own| own < time));
        [next.saturating_sub(1), next.min(self.soundings.len() - 1)].map(|index| &self.soundings[index])
    }
}
