//! The series above one site in one sweep, as a table, beside the disdrometer's.

use std::collections::BTreeSet;

use super::calibration::{self, Calibration, Pair};
use super::compare::{Agreement, PAIRS, row_at};
use super::estimate::GateEstimate;
use super::options::Options;
use super::place::GroundSite;
use super::rain::{self, RainTotals};
use crate::Field;
use crate::disdrometer::{Analysis, Quantity};
use crate::physics::{DropSpectra, density_factor};
use crate::statistics::median;
use crate::table::{Table, Values};

/// The speed in m/s at which rain is taken to fall where none is retrieved: that of drops of 1.3 mm.
pub(super) const TYPICAL_FALL: f64 = 5.0;
/// A fall velocity below this, in m/s, would delay its row without limit.
const SLOWEST_FALL: f64 = 0.5;

/// The series above one site, from the sweeps at one elevation.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Track {
    /// The site below.
    pub site: GroundSite,
    /// The site's name, and the sweep's elevation where the site has several tracks.
    pub label: String,
    /// The elevation of the sweeps in degrees; `None` for RHIs.
    pub sweep_elevation: Option<f64>,
    /// How far the site is east and north of the radar, m.
    pub offset: (f64, f64),
    /// A row for each estimate, in order of time.
    pub table: Table,
    /// Whether each row counts in the statistics.
    pub is_used: Vec<bool>,
    /// The disdrometer's own table, with its theoretical speeds at the ground's air density.
    pub ground: Option<Table>,
    /// How each quantity agrees with the disdrometer's.
    pub scores: Vec<Agreement>,
    /// The rain totals, where the radar has rain rates that follow each other closely enough.
    pub rain: Option<RainTotals>,
    /// N(D), where it was retrieved.
    pub spectra: Option<SiteSpectra>,
    /// The radar's calibration, where there is a disdrometer and enough rain.
    pub calibration: Option<Calibration>,
}

/// N(D) for each row of a [`Track`], at its `ground_time`. A row is NaN where there is none.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SiteSpectra {
    /// The radar's, flagged gates too.
    pub radar: DropSpectra,
    /// The disdrometer's, in the record that holds that time.
    pub disdrometer: Option<DropSpectra>,
}

impl Track {
    /// From `estimates` in order of time, of which there is at least one. `classes` are the bounds of their N(D).
    /// Also returns the number of rows for which the disdrometer has no record.
    pub(super) fn of(
        site: &GroundSite,
        estimates: &[GateEstimate],
        classes: &[[f64; 2]],
        options: &Options,
    ) -> (Self, usize) {
        let first = estimates[0].target;
        let (azimuth, distance) = first.site_bearing;
        let (east, north) = azimuth.to_radians().sin_cos();
        let mut track = Self {
            site: site.clone(),
            label: site.name.clone(),
            sweep_elevation: first.sweep_elevation,
            offset: (distance * east, distance * north),
            table: radar_table(site, estimates, options),
            is_used: estimates.iter().map(|estimate| estimate.quality == 0 || options.keep_flagged).collect(),
            ground: None,
            scores: Vec::new(),
            rain: None,
            spectra: None,
            calibration: None,
        };
        let mut records = Vec::new();
        if let Some(disdrometer) = &site.disdrometer {
            let spans = disdrometer.spans();
            records = track.column("ground_time").iter().map(|&time| row_at(&spans, time)).collect();
            track.compare(disdrometer, &records, first.ground_altitude(site, options));
        }
        track.add_places(estimates);
        track.add_rain(estimates);
        track.add_spectra(estimates, classes, &records);
        track.calibrate(estimates, &records);
        (track, records.iter().filter(|record| record.is_none()).count())
    }

    /// The numbers or times of a column; none where the method does not give it.
    pub fn column(&self, name: &str) -> &[f64] {
        self.table.numbers(name).unwrap_or_default()
    }

    /// Puts the disdrometer's values beside the radar's and scores them. `rows` has its record for each of ours.
    fn compare(&mut self, disdrometer: &Analysis, rows: &[Option<usize>], ground_altitude: f64) {
        let ground = disdrometer.table_at(ground_altitude);
        for (pair, &(quantity, _, reference, _)) in PAIRS.iter().enumerate() {
            let (_, name, units) = Quantity::ALL[reference as usize];
            let theirs: Vec<f64> = rows
                .iter()
                .map(|row| row.and_then(|row| Some(ground.numbers(name)?[row])).unwrap_or(f64::NAN))
                .collect();
            // The disdrometer sees no attenuation.
            let corrected = self.table.numbers(&format!("corrected_{quantity}"));
            let both = corrected.unwrap_or(self.column(quantity)).iter().zip(&theirs).zip(&self.is_used);
            let values: Vec<_> = both
                .filter(|((x, y), is_used)| **is_used && (*x + *y).is_finite())
                .map(|((&x, &y), _)| (x, y))
                .collect();
            self.scores.extend(Agreement::of(pair, &values));
            self.table.push(&format!("disdrometer_{name}"), units, Values::Numbers(theirs));
        }
        self.ground = Some(ground);
    }

    /// Adds the reflectivity that this radar would see in the disdrometer's drops, and what that says of its calibration.
    fn calibrate(&mut self, estimates: &[GateEstimate], records: &[Option<usize>]) {
        let Some(disdrometer) = &self.site.disdrometer else { return };
        let reflectivities = calibration::equivalent_reflectivities(disdrometer, &estimates[0]);
        let of_rows = records.iter().map(|record| record.map(|record| reflectivities[record]));
        self.table.push_numbers("disdrometer_equivalent_reflectivity", "dBZ", of_rows);
        if let Some(ground) = &mut self.ground {
            ground.push("equivalent_reflectivity", "dBZ", Values::Numbers(reflectivities.clone()));
        }
        let rates = self.column("disdrometer_rain_rate");
        let pair = |(row, record): (usize, &Option<usize>)| {
            let record = record.filter(|_| self.is_used[row])?;
            Some(Pair {
                estimate: &estimates[row],
                record,
                reflectivity: reflectivities[record],
                rain_rate: rates[row],
            })
        };
        self.calibration = Calibration::of(&records.iter().enumerate().filter_map(pair).collect::<Vec<_>>());
    }

    fn add_places(&mut self, estimates: &[GateEstimate]) {
        let targets = || estimates.iter().map(|estimate| estimate.target);
        let altitudes = targets().map(|target| Some(target.antenna_altitude? + target.height));
        self.table.push_numbers("beam_altitude", "m", altitudes);
        self.table.push_numbers("sweep", "1", targets().map(|target| Some(target.sweep as f64)));
        self.table.push_numbers("sweep_elevation", "degrees", targets().map(|_| self.sweep_elevation));
        let wind_flags = estimates.iter().map(|estimate| estimate.wind_quality.map(f64::from));
        self.table.push_numbers("wind_quality_flag", "1", wind_flags);
    }

    fn add_rain(&mut self, estimates: &[GateEstimate]) {
        let has_rates = self.column("rain_rate").iter().any(|rate| rate.is_finite());
        let Some(durations) = rain::durations(self.column("time")).filter(|_| has_rates) else { return };
        let rate_of = |(estimate, &is_used): (&GateEstimate, &bool)| match estimate.value(Field::RainRate) {
            _ if estimate.is_dry() => 0.0,
            Some(rate) if is_used => rate,
            _ => f64::NAN,
        };
        let rates: Vec<f64> = estimates.iter().zip(&self.is_used).map(rate_of).collect();
        let ground_rates = self.column("disdrometer_rain_rate").to_vec();
        self.rain = Some(RainTotals::of(&durations, &rates, &ground_rates));
        self.table.push("rain_accumulation", "mm", Values::Numbers(rain::accumulation(&durations, &rates)));
        if !ground_rates.is_empty() {
            let ground = rain::accumulation(&durations, &ground_rates);
            self.table.push("disdrometer_rain_accumulation", "mm", Values::Numbers(ground));
        }
    }

    fn add_spectra(&mut self, estimates: &[GateEstimate], classes: &[[f64; 2]], records: &[Option<usize>]) {
        if estimates.iter().all(|estimate| estimate.concentration.is_empty()) {
            return;
        }
        let times = Some(self.column("ground_time").to_vec());
        let row_of = |estimate: &GateEstimate| match estimate.concentration.len() {
            0 => vec![f64::NAN; classes.len()],
            _ => estimate.concentration.iter().copied().map(f64::from).collect(),
        };
        let radar = DropSpectra {
            name: self.site.name.clone(),
            centres: classes.iter().map(|[lower, upper]| 0.5 * (lower + upper)).collect(),
            widths: classes.iter().map(|[lower, upper]| upper - lower).collect(),
            times: times.clone(),
            rows: estimates.iter().map(row_of).collect(),
        };
        let disdrometer = self.site.disdrometer.as_ref().map(|disdrometer| {
            let (measured, spans) = (disdrometer.spectra(), disdrometer.spans());
            let ends = measured.times.as_deref().unwrap_or_default();
            let row_of = |record: &Option<usize>| {
                let row = record
                    .and_then(|record| ends.binary_search_by(|end| end.total_cmp(&spans[record].1)).ok());
                row.map_or_else(|| vec![f64::NAN; measured.centres.len()], |row| measured.rows[row].clone())
            };
            let rows = records.iter().map(row_of).collect();
            DropSpectra { times, rows, ..measured }
        });
        self.spectra = Some(SiteSpectra { radar, disdrometer });
    }
}

fn radar_table(site: &GroundSite, estimates: &[GateEstimate], options: &Options) -> Table {
    let ground_factor =
        |estimate: &GateEstimate| density_factor(estimate.target.ground_altitude(site, options));
    let at_ground = |estimate: &GateEstimate, field| {
        Some(estimate.value(field)? * ground_factor(estimate) / density_factor(estimate.air_altitude))
    };
    // A flagged speed could move its row to any time.
    let sound_speed = |estimate: &GateEstimate| {
        at_ground(estimate, Field::FallVelocity)
            .filter(|&speed| speed > SLOWEST_FALL && estimate.quality == 0)
    };
    let usual_speed = median(estimates.iter().filter_map(sound_speed)).unwrap_or(TYPICAL_FALL);
    let ground_time = |estimate: &GateEstimate| {
        let target = estimate.target;
        let height = if options.fall_time { target.drop_height(site, options) } else { 0.0 };
        let midway =
            density_factor(target.ground_altitude(site, options) + 0.5 * height) / ground_factor(estimate);
        target.time + height / (midway * sound_speed(estimate).unwrap_or(usual_speed))
    };

    let mut table = Table::default();
    table.push("time", "", Values::Times(estimates.iter().map(|estimate| estimate.target.time).collect()));
    table.push("site", "", Values::Text(vec![site.name.clone(); estimates.len()]));
    let mut push = |name, units, value: &dyn Fn(&GateEstimate) -> Option<f64>| {
        table.push_numbers(name, units, estimates.iter().map(value))
    };
    push("azimuth", "degrees", &|estimate| Some(estimate.target.azimuth));
    push("elevation", "degrees", &|estimate| Some(estimate.target.elevation));
    push("range", "m", &|estimate| Some(estimate.target.range));
    push("beam_height", "m", &|estimate| Some(estimate.target.height));
    push("quality_flag", "1", &|estimate| Some(f64::from(estimate.quality)));
    push("fall_velocity_at_ground", "m s-1", &|estimate| at_ground(estimate, Field::FallVelocity));
    push("fall_velocity_at_ground_sd", "m s-1", &|estimate| at_ground(estimate, Field::FallVelocitySd));
    let fields: BTreeSet<Field> =
        estimates.iter().flat_map(|estimate| estimate.values.iter().map(|&(field, _)| field)).collect();
    for field in fields {
        push(field.name(), field.units(), &|estimate| estimate.value(field));
    }
    if estimates.iter().any(|estimate| estimate.n0.is_some()) {
        push("n0", "m-3 mm-(1+eta)", &|estimate| estimate.n0);
    }
    table.push("ground_time", "", Values::Times(estimates.iter().map(ground_time).collect()));
    table
}
