//! The air through which the beam goes, tabulated against time and height.

use geographiclib_rs::{Geodesic, InverseGeodesic};

use super::faults::Faults;
use super::settings::Settings;
use crate::atmosphere::{Atmosphere, Sounding};
use crate::physics::{Air, LAPSE_RATE, density_factor};
use crate::scan::{Constants, Geometry, beam_height};
use crate::statistics::median;
use crate::table::iso_time;
use crate::{MeltingLayer, Method};

/// The table's steps in m and in s: fine enough for an inversion, and for a front.
const HEIGHT_STEP: f64 = 100.0;
const TIME_STEP: f64 = 600.0;
/// No rain falls outside these altitudes, m. Beyond them the air is held as it is there.
const LOWEST: f64 = -500.0;
const HIGHEST: f64 = 12_000.0;
/// An atmosphere from further off than the first of these is warned of, and beyond the second it is refused: in s, and in m.
const AGES: [f64; 2] = [3.0 * 3600.0, 24.0 * 3600.0];
const DISTANCES: [f64; 2] = [50e3, 500e3];

/// What the air does in one gate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct GateAir {
    /// Degrees Celsius; NaN where nothing is known of it.
    pub temperature: f64,
    /// Its fall speeds over those at sea level.
    pub density_factor: f64,
    /// One way, dB/km.
    pub absorption: f64,
}

/// The air at one time, from [`LOWEST`] up in steps of [`HEIGHT_STEP`].
struct Column {
    time: f64,
    levels: Vec<GateAir>,
    /// The altitude above which it is nowhere warmer than 0 C, m.
    freezing_level: f64,
}

/// The air of a whole scan.
pub(crate) struct AirTable {
    /// Where it comes from, for people.
    pub source: String,
    columns: Vec<Column>,
}

impl AirTable {
    /// From the user's atmosphere, or else a standard one that agrees with the settings, or with the `melting_layers`
    /// that the rays see, if any.
    pub fn new(geometry: &Geometry, settings: &Settings, melting_layers: &[Option<MeltingLayer>]) -> Self {
        let standard = standard_atmosphere(geometry, settings, melting_layers);
        let known = settings.atmosphere.as_deref().or(standard.as_ref());
        // The spheres keep the law of density that goes with their fall speeds, unless the air was measured.
        let follows_air =
            settings.atmosphere.is_some() || (known.is_some() && settings.scattering.oblate.is_some());
        let far_range = geometry.range[geometry.gates() - 1];
        let top =
            geometry.elevation.iter().map(|&elevation| beam_height(far_range, elevation)).fold(0.0, f64::max);
        let steps = |top: f64| 0..=((top.min(HIGHEST) - LOWEST) / HEIGHT_STEP).ceil().max(1.0) as usize;
        let column = |time: f64| {
            let air_at = |altitude: f64| {
                known.map_or(Air::STANDARD.lifted(altitude), |known| known.at(time, altitude))
            };
            let level = |step: usize| {
                let altitude = LOWEST + HEIGHT_STEP * step as f64;
                let air = air_at(altitude);
                GateAir {
                    temperature: if known.is_some() { air.temperature } else { f64::NAN },
                    density_factor: if follows_air { air.density_factor() } else { density_factor(altitude) },
                    absorption: air.absorption(settings.frequency),
                }
            };
            let altitudes = steps(HIGHEST).map(|step| LOWEST + HEIGHT_STEP * step as f64);
            // Air below the antenna is only extrapolated, and melts nothing that the radar sees.
            let warm = altitudes
                .filter(|&altitude| altitude >= settings.altitude())
                .rfind(|&altitude| air_at(altitude).temperature > 0.0);
            let start = warm.unwrap_or(settings.altitude());
            let to_zero = air_at(start).temperature / LAPSE_RATE;
            Column {
                time,
                levels: steps(settings.altitude() + top).map(level).collect(),
                freezing_level: start + to_zero.min(HEIGHT_STEP),
            }
        };
        let times = if known.is_some() { spaced_times(geometry) } else { vec![0.0] };
        let source = match known {
            _ if settings.method != Method::Posterior && !follows_air => "standard".into(),
            Some(known) => known.source.clone(),
            None => "moist standard, 15 C at sea level".into(),
        };
        Self { source, columns: times.into_iter().map(column).collect() }
    }

    /// The air at `time`, against the altitude in m.
    pub fn at(&self, time: f64) -> impl Fn(f64) -> GateAir {
        let columns = self.around(time);
        move |altitude| {
            let last = columns[0].1.levels.len() - 1;
            let steps = ((altitude - LOWEST) / HEIGHT_STEP).clamp(0.0, last as f64);
            let below = (steps as usize).min(last - 1);
            let share = steps - below as f64;
            let mix = |value: fn(&GateAir) -> f64| {
                let of_column = |&(weight, column): &(f64, &Column)| {
                    weight
                        * ((1.0 - share) * value(&column.levels[below])
                            + share * value(&column.levels[below + 1]))
                };
                columns.iter().map(of_column).sum()
            };
            GateAir {
                temperature: mix(|air| air.temperature),
                density_factor: mix(|air| air.density_factor),
                absorption: mix(|air| air.absorption),
            }
        }
    }

    /// The altitude in m above which it is nowhere warmer than 0 C at `time`.
    pub fn freezing_level(&self, time: f64) -> f64 {
        self.around(time).iter().map(|(weight, column)| weight * column.freezing_level).sum()
    }

    /// The columns before and after `time`, with their weights.
    fn around(&self, time: f64) -> [(f64, &Column); 2] {
        let next = self.columns.partition_point(|column| column.time < time);
        let earlier = &self.columns[next.saturating_sub(1)];
        let later = &self.columns[next.min(self.columns.len() - 1)];
        let share =
            if later.time > earlier.time { (time - earlier.time) / (later.time - earlier.time) } else { 0.0 };
        [(1.0 - share, earlier), (share, later)]
    }
}

/// The times of the first and the last ray, and of rays between that lie a step apart.
fn spaced_times(geometry: &Geometry) -> Vec<f64> {
    let mut times = geometry.time.clone();
    times.sort_by(f64::total_cmp);
    let last = times[times.len() - 1];
    times.dedup_by(|time, kept| *time - *kept < TIME_STEP && *time < last);
    times
}

/// The standard atmosphere through what is known of the temperature; `None` if nothing is.
fn standard_atmosphere(
    geometry: &Geometry,
    settings: &Settings,
    melting_layers: &[Option<MeltingLayer>],
) -> Option<Atmosphere> {
    let (source, soundings) = if let Some(temperature) = settings.temperature {
        (
            format!("{temperature} C at the antenna"),
            vec![Sounding::standard(None, settings.altitude(), temperature)],
        )
    } else if let Some(level) = settings.freezing_level {
        (format!("0 C at {level} m"), vec![Sounding::standard(None, level, 0.0)])
    } else {
        let through_top = |(&time, layer): (&f64, &Option<MeltingLayer>)| {
            Some(Sounding::standard(Some(time), settings.altitude() + layer.as_ref()?.top, 0.0))
        };
        (
            "0 C at the melting layer's top".into(),
            geometry.time.iter().zip(melting_layers).filter_map(through_top).collect(),
        )
    };
    Atmosphere::new(format!("moist standard, {source}"), None, soundings)
}

/// The usual temperature of the drops that a radar at `altitude` sees, degrees Celsius.
pub(super) fn drop_temperature(atmosphere: &Atmosphere, geometry: &Geometry, altitude: f64) -> f64 {
    /// Half the depth of usual rain, m.
    const MID_RAIN: f64 = 750.0;
    let temperatures =
        spaced_times(geometry).into_iter().map(|time| atmosphere.at(time, altitude + MID_RAIN).temperature);
    median(temperatures).unwrap_or(0.0).max(0.0)
}

/// Refuses an `atmosphere` of another time or place, and warns of one that is rather far off.
pub(super) fn check(
    atmosphere: &Atmosphere,
    geometry: &Geometry,
    constants: &Constants,
    faults: &mut Faults,
    warnings: &mut Vec<String>,
) {
    let ages = geometry.time.iter().map(|&time| (atmosphere.age_at(time), time));
    let (age, time) = ages.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let distance: f64 = match atmosphere.position.zip(constants.latitude.zip(constants.longitude)) {
        Some(((north, east), (latitude, longitude))) => {
            Geodesic::wgs84().inverse(north, east, latitude, longitude)
        }
        None => 0.0,
    };
    for (offset, [notable, most], cause) in [
        (
            age,
            AGES,
            format!(
                "has nothing within {:.0} h of the radar's record at {}",
                (age / 3600.0).floor(),
                iso_time(time.round())
            ),
        ),
        (distance, DISTANCES, format!("lies {:.0} km from the radar", distance / 1e3)),
    ] {
        let message =
            format!("the atmosphere, {}, {cause}; give --atmosphere a nearer one", atmosphere.source);
        if offset > most {
            faults.data(message);
        } else if offset > notable {
            warnings.push(message);
        }
    }
}
