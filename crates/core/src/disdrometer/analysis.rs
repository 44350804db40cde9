//! A series screened and summed: its table, its N(D) and its N0.

use std::fmt;

use super::fit;
use super::options::Options;
use super::record::Place;
use super::sample::{Quantity, Sample, gamma_fits};
use super::screen::Screen;
use super::sensor::Sensor;
use super::series::Series;
use super::words::counted;
use crate::options::USUAL_ETA;
use crate::physics::{DropSpectra, Gamma};
use crate::statistics::median;
use crate::table::{Table, Values, iso_time};
use crate::{Error, Result};

/// The screened drops of one instrument: a row for each record, or for each interval that they were summed to.
#[derive(Debug, Clone, PartialEq)]
pub struct Analysis {
    sensor: Sensor,
    place: Place,
    /// The name and the size classes, without rows.
    classes: DropSpectra,
    samples: Vec<Sample>,
    /// The start of each row's interval, seconds since 1970 UTC.
    starts: Vec<f64>,
    matrix: Vec<f64>,
    screen: Screen,
    notes: Vec<String>,
    warnings: Vec<String>,
}

/// The higher-moment gamma fit to the mean N(D) of the rain within a window of time.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct WindowFit {
    /// The distribution that was fitted.
    pub gamma: Gamma,
    /// The rows that were averaged.
    pub rows: usize,
    /// The ends of the first and the last of them, seconds since 1970 UTC.
    pub span: (f64, f64),
}

impl WindowFit {
    /// The shapes that a retrieval can be given with room on both sides. A fit beyond them is held at the nearest.
    const SHAPES: (f64, f64) = (-1.0, 18.0);

    /// The `eta_min` and `eta_max` that go with this N0, where the usual bounds leave its own eta no room.
    /// N0 changes by orders of magnitude with eta, and is of no use to a fit that cannot reach that shape.
    pub fn eta_limits(&self) -> (Option<f64>, Option<f64>) {
        let (least, most) = ((self.gamma.eta - 2.0).floor(), (self.gamma.eta + 2.0).ceil());
        ((least < USUAL_ETA.0).then_some(least), (most > USUAL_ETA.1).then_some(most))
    }

    /// The flags that give this N0 to a retrieval.
    pub fn flags(&self) -> String {
        let flag = |name: &str, limit: Option<f64>| {
            limit.map(|limit| format!(" --eta-{name}={limit}")).unwrap_or_default()
        };
        let (least, most) = self.eta_limits();
        format!("--n0 {:.4e}{}{}", self.gamma.n0, flag("min", least), flag("max", most))
    }
}

impl fmt::Display for WindowFit {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Gamma { n0, eta, lambda } = self.gamma;
        let held = if eta == Self::SHAPES.0 || eta == Self::SHAPES.1 { "held at" } else { "=" };
        write!(
            formatter,
            "N0 = {n0:.4e} m^-3 mm^-(1+eta), with eta {held} {eta:.2} and Lambda = {lambda:.2} /mm, over {} of rain from {} to {}",
            counted(self.rows, "row"),
            iso_time(self.span.0),
            iso_time(self.span.1)
        )
    }
}

impl Analysis {
    /// Screens `series` and sums it to `options.interval`.
    pub fn of(series: &Series, options: &Options) -> Result<Self> {
        options.check()?;
        let sensor = series.sensor;
        let usual = median(series.records.iter().filter_map(|record| record.interval)).unwrap_or(0.0);
        if let Some(interval) = options.interval.filter(|&interval| interval < usual) {
            return Err(Error::Settings(format!(
                "{}: records of {usual} s cannot be summed to {interval} s; the interval must be at least as long as they are",
                series.name
            )));
        }
        let mut screen = Screen::new(sensor, options);
        let (mut samples, mut starts) = (Vec::<Sample>::new(), Vec::new());
        let mut matrix = vec![0.0; sensor.cells()];
        for record in &series.records {
            record.counts.iter().for_each(|&(cell, count)| matrix[usize::from(cell)] += f64::from(count));
            let mut sample = Sample::of(record, sensor, options.beam_area(), &mut screen);
            let mut length = sample.kept_time + sample.removed_time;
            if let Some(interval) = options.interval {
                // Going by the record's middle keeps a stamp that is a second late in its own interval.
                sample.time = ((record.time - 0.5 * length.min(usual)) / interval).ceil() * interval;
                length = interval;
            }
            match samples.last_mut() {
                Some(last) if last.time >= sample.time => last.add(&sample),
                _ => {
                    starts.push(sample.time - length);
                    samples.push(sample);
                }
            }
        }
        for sample in
            samples.iter_mut().filter(|sample| sample.drops > 0.0 && sample.drops < screen.min_drops)
        {
            screen.by_number.add_record(sample.drops);
            sample.dry();
        }
        let mut notes = series.notes.clone();
        notes.push(screen.report());
        let sizes = sensor.diameters();
        let classes = DropSpectra {
            name: series.name.clone(),
            centres: sizes.centres.clone(),
            widths: sizes.widths.clone(),
            ..DropSpectra::default()
        };
        let warnings = series.warnings.iter().cloned().chain(screen.doubt()).collect();
        Ok(Self { sensor, place: series.place, classes, samples, starts, matrix, screen, notes, warnings })
    }

    /// The products, a row for each record or interval, dry ones too.
    pub fn table(&self) -> Table {
        self.table_at(self.place.altitude.unwrap_or(0.0))
    }

    /// The table with theoretical speeds for `altitude` m above sea level.
    pub(crate) fn table_at(&self, altitude: f64) -> Table {
        let samples = || self.samples.iter();
        let rows: Vec<_> = samples().map(|sample| sample.quantities(&self.classes, altitude)).collect();
        let mut table = Table::default();
        table.push("time", "", Values::Times(samples().map(|sample| sample.time).collect()));
        for (quantity, name, units) in Quantity::ALL {
            table.push_numbers(name, units, rows.iter().map(|row| row[quantity as usize]));
        }
        table.push_numbers("sampled_time", "s", samples().map(|sample| Some(sample.kept_time)));
        table.push_numbers("drops", "1", samples().map(|sample| Some(sample.drops)));
        table.push_numbers("removed_particles", "1", samples().map(|sample| Some(sample.removed)));
        table.push_numbers("sensor_rain_rate", "mm h-1", samples().map(Sample::reported_rain_rate));
        table.push_numbers("weather_code", "1", samples().map(|sample| sample.weather_code.map(f64::from)));
        table.push_numbers("rain_accumulation", "mm", self.rain_accumulation().map(Some));
        table
    }

    /// The rain of every row together, mm. Missing and frozen records add nothing.
    pub fn rain_total(&self) -> f64 {
        self.rain_accumulation().last().unwrap_or(0.0)
    }

    /// The rain up to the end of each row, mm.
    fn rain_accumulation(&self) -> impl Iterator<Item = f64> {
        self.samples.iter().scan(0.0, |total, sample| {
            *total += sample.rain_depth(&self.classes);
            Some(*total)
        })
    }

    /// N(D) of every row, dry ones too, except those that screening left empty.
    pub fn spectra(&self) -> DropSpectra {
        self.spectra_where(|_| true)
    }

    /// N(D) of the rows that a prior can use: coded as drizzle or rain, with at least 50 drops and 0.1 mm/h,
    /// and with 80 % of their volume left after screening.
    pub fn rain_spectra(&self) -> DropSpectra {
        self.spectra_where(|sample| sample.is_sound_rain(&self.classes))
    }

    /// The gamma fit over the rows with ten drops or more that overlap the time from `start` to `end`,
    /// in seconds since 1970 UTC. Dry spells are left out, since they would only dilute N0.
    pub fn fit_over(&self, start: f64, end: f64) -> Option<WindowFit> {
        let rainy: Vec<&Sample> = (self.samples.iter().zip(&self.starts))
            .filter(|&(sample, &from)| sample.time > start && from < end && sample.drops >= 10.0)
            .filter(|(sample, _)| sample.kept_time > sample.removed_time)
            .map(|(sample, _)| sample)
            .collect();
        let (&first, later) = rainy.split_first()?;
        let mut sum = first.clone();
        later.iter().for_each(|sample| sum.add(sample));
        let row = sum.concentration(&self.classes)?;
        let eta = gamma_fits(&self.classes, &row)[0]?.eta.clamp(WindowFit::SHAPES.0, WindowFit::SHAPES.1);
        let gamma = fit::through(eta, |order| self.classes.moment(&row, order))?;
        gamma.n0.is_normal().then_some(WindowFit { gamma, rows: rainy.len(), span: (first.time, sum.time) })
    }

    /// The start and end of each row of the table, seconds since 1970 UTC.
    pub fn spans(&self) -> Vec<(f64, f64)> {
        self.starts.iter().zip(&self.samples).map(|(&start, sample)| (start, sample.time)).collect()
    }

    /// All the particles before screening, of shape (diameter, speed).
    pub fn matrix(&self) -> &[f64] {
        &self.matrix
    }

    /// The share of a raindrop's speed by which kept particles may differ from it, where speed is screened.
    pub fn speed_tolerance(&self) -> Option<f64> {
        self.screen.tolerance
    }

    /// How N(D) was made, in words.
    pub fn method(&self) -> String {
        format!("{} counts over their measured class speeds; {}", self.sensor.name(), self.screen.rules())
    }

    /// What to call the instrument.
    pub fn name(&self) -> &str {
        &self.classes.name
    }

    /// The kind of instrument.
    pub fn sensor(&self) -> Sensor {
        self.sensor
    }

    /// Where it stands.
    pub fn place(&self) -> Place {
        self.place
    }

    /// What was read, decided and screened out.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What was skipped or looks wrong.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn spectra_where(&self, is_wanted: impl Fn(&Sample) -> bool) -> DropSpectra {
        let mut spectra = self.classes.clone();
        let kept = spectra.centres.partition_point(|&centre| centre <= self.screen.sizes.1);
        spectra.centres.truncate(kept);
        spectra.widths.truncate(kept);
        let wanted = self.samples.iter().filter(|sample| is_wanted(sample));
        let (times, rows) =
            wanted.filter_map(|sample| Some((sample.time, sample.concentration(&spectra)?))).unzip();
        DropSpectra { times: Some(times), rows, ..spectra }
    }
}
