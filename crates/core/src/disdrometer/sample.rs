//! The screened drops of one record or of several, and the quantities that follow from them.

use std::f64::consts::PI;

use super::fit;
use super::matrix::MatrixOrder;
use super::record::Record;
use super::screen::{Phase, Screen};
use super::sensor::Sensor;
use crate::physics::{DropSpectra, Gamma, density_factor, fall_speed};

/// Fewer drops than this do not show the shape of N(D).
const SOUND_DROPS: f64 = 50.0;
/// Lighter rain than this, in mm/h, is mostly drops too small for the sensor.
const SOUND_RAIN_RATE: f64 = 0.1;
/// Where screening leaves less than this share of the volume, wind or splashes have spoiled the record.
const SOUND_VOLUME_SHARE: f64 = 0.8;

/// Sums over the counts of a span of time. Adding two samples gives the sample of both spans.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Sample {
    /// The end of the span, seconds since 1970 UTC.
    pub time: f64,
    /// Seconds of the records that were kept.
    pub kept_time: f64,
    /// Seconds of the records that were removed whole.
    pub removed_time: f64,
    /// The sum of n / (A v) in each size class, s m^-3.
    exposure: Vec<f64>,
    /// The sum of n / A in each size class, m^-2.
    fluence: Vec<f64>,
    pub drops: f64,
    pub removed: f64,
    /// The sum of n D^3 over the drops that were kept, mm^3.
    kept_volume: f64,
    /// The same over all particles.
    whole_volume: f64,
    /// The sensor's own rain rate times seconds.
    reported_rain: f64,
    /// The seconds for which the sensor gave a rain rate.
    reported_time: f64,
    /// The highest code, as in a weather report.
    pub weather_code: Option<u8>,
}

impl Sample {
    /// `beam` is the area of the beam in mm^2, where it is not the nominal one.
    pub fn of(record: &Record, sensor: Sensor, beam: Option<f64>, screen: &mut Screen) -> Self {
        let (diameters, speeds) = (&sensor.diameters().centres, &sensor.speeds().centres);
        let interval = record.interval.unwrap_or(f64::NAN);
        let is_kept = screen.admit_record(record);
        let mut sample = Self {
            time: record.time,
            kept_time: if is_kept { interval } else { 0.0 },
            removed_time: if is_kept { 0.0 } else { interval },
            exposure: vec![0.0; diameters.len()],
            fluence: vec![0.0; diameters.len()],
            reported_rain: record.rain_rate.map_or(0.0, |rate| rate * interval),
            reported_time: record.rain_rate.map_or(0.0, |_| interval),
            weather_code: record.weather_code,
            ..Self::default()
        };
        for (size, speed, count) in MatrixOrder::STANDARD.cells(sensor, &record.counts) {
            let (diameter, speed) = (diameters[size], speeds[speed]);
            sample.whole_volume += count * diameter.powi(3);
            if is_kept && screen.admit_cell(diameter, speed, count) {
                let fluence = count / (1e-6 * sensor.area(diameter, beam));
                sample.fluence[size] += fluence;
                sample.exposure[size] += fluence / speed;
                sample.kept_volume += count * diameter.powi(3);
                sample.drops += count;
            } else {
                sample.removed += count;
            }
        }
        sample
    }

    /// Adds a later sample.
    pub fn add(&mut self, other: &Self) {
        self.time = self.time.max(other.time);
        self.kept_time += other.kept_time;
        self.removed_time += other.removed_time;
        self.exposure.iter_mut().zip(&other.exposure).for_each(|(sum, more)| *sum += more);
        self.fluence.iter_mut().zip(&other.fluence).for_each(|(sum, more)| *sum += more);
        self.drops += other.drops;
        self.removed += other.removed;
        self.kept_volume += other.kept_volume;
        self.whole_volume += other.whole_volume;
        self.reported_rain += other.reported_rain;
        self.reported_time += other.reported_time;
        self.weather_code = self.weather_code.max(other.weather_code);
    }

    /// Removes every drop.
    pub fn dry(&mut self) {
        self.exposure.fill(0.0);
        self.fluence.fill(0.0);
        self.removed += std::mem::take(&mut self.drops);
        self.kept_volume = 0.0;
    }

    /// N(D) in m^-3 mm^-1 from the measured speeds; `None` where screening removed half the time or more.
    pub fn concentration(&self, classes: &DropSpectra) -> Option<Vec<f64>> {
        let per_class =
            self.exposure.iter().zip(&classes.widths).map(|(sum, width)| sum / (self.kept_time * width));
        (self.kept_time > self.removed_time).then(|| per_class.collect())
    }

    /// The sensor's own mean rain rate, mm/h.
    pub fn reported_rain_rate(&self) -> Option<f64> {
        (self.reported_time > 0.0).then(|| self.reported_rain / self.reported_time)
    }

    /// The rain of the drops that were kept, mm.
    pub fn rain_depth(&self, classes: &DropSpectra) -> f64 {
        if self.kept_time > 0.0 { self.rain_rate(classes) * self.kept_time / 3600.0 } else { 0.0 }
    }

    /// Whether this is rain that is sampled well enough to show the shape of N(D).
    pub fn is_sound_rain(&self, classes: &DropSpectra) -> bool {
        self.removed_time == 0.0
            && (self.weather_code.is_none() || Phase::of(self.weather_code) == Phase::Liquid)
            && self.drops >= SOUND_DROPS
            && self.rain_rate(classes) >= SOUND_RAIN_RATE
            && self.kept_volume >= SOUND_VOLUME_SHARE * self.whole_volume
    }

    /// The value of each [`Quantity`], in the order of [`Quantity::ALL`], at a sensor `altitude` m above sea level.
    pub fn quantities(&self, classes: &DropSpectra, altitude: f64) -> [Option<f64>; Quantity::ALL.len()] {
        let Some(row) = self.concentration(classes) else { return Default::default() };
        let moment = |order| classes.moment(&row, order);
        let (higher, lower) = gamma_fits(classes, &row).into();
        let density_correction = density_factor(altitude);
        let at_rain_speed: Vec<f64> =
            row.iter().zip(&classes.centres).map(|(n, &d)| n * fall_speed(d)).collect();
        Quantity::ALL.map(|(quantity, ..)| {
            let value = match quantity {
                Quantity::Reflectivity => 10.0 * moment(6).log10(),
                Quantity::MedianDiameter => classes.median_volume_diameter(&row)?,
                Quantity::MeanDiameter => moment(4) / moment(3),
                Quantity::FallVelocity => self.flux_moment(classes, 6) / moment(6),
                Quantity::RainRate => self.rain_rate(classes),
                Quantity::Concentration => moment(0),
                Quantity::WaterContent => 1e-3 * PI / 6.0 * moment(3),
                Quantity::Intercept => 256.0 / 6.0 * moment(3).powi(5) / moment(4).powi(4),
                Quantity::TheoreticalFallVelocity => {
                    density_correction * classes.moment(&at_rain_speed, 6) / moment(6)
                }
                Quantity::HigherDiameter => higher?.median_volume_diameter(),
                Quantity::HigherFallVelocity => density_correction * higher?.fall_velocity(),
                Quantity::HigherN0 => Some(higher?.n0).filter(|&n0| n0 > 0.0)?,
                Quantity::HigherEta => higher?.eta,
                Quantity::HigherLambda => higher?.lambda,
                Quantity::LowerDiameter => lower?.median_volume_diameter(),
                Quantity::LowerFallVelocity => density_correction * lower?.fall_velocity(),
                Quantity::LowerN0 => Some(lower?.n0).filter(|&n0| n0 > 0.0)?,
                Quantity::LowerEta => lower?.eta,
                Quantity::LowerLambda => lower?.lambda,
            };
            value.is_finite().then_some(value)
        })
    }

    /// mm/h, which needs no speeds.
    fn rain_rate(&self, classes: &DropSpectra) -> f64 {
        3.6e-3 * PI / 6.0 * self.flux_moment(classes, 3)
    }

    /// The sum of N v D^order dD, with the measured speeds.
    fn flux_moment(&self, classes: &DropSpectra, order: i32) -> f64 {
        self.fluence.iter().zip(&classes.centres).map(|(sum, d)| sum * d.powi(order)).sum::<f64>()
            / self.kept_time
    }
}

/// The higher- and the lower-moment fit. Three parameters need drops in three classes.
pub(super) fn gamma_fits(classes: &DropSpectra, row: &[f64]) -> [Option<Gamma>; 2] {
    let moment = |order| classes.moment(row, order);
    if row.iter().filter(|&&n| n > 0.0).count() < 3 {
        return [None; 2];
    }
    [fit::higher_moments(moment), fit::lower_moments(moment)]
}

macro_rules! quantities {
    ($($variant:ident $name:literal $units:literal;)*) => {
        /// A column of the disdrometer table that follows from N(D).
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub(crate) enum Quantity {
            $($variant,)*
        }

        impl Quantity {
            /// Each quantity with its name and units, in the order of the variants.
            pub(crate) const ALL: [(Self, &str, &str); [$($name),*].len()] = [$((Self::$variant, $name, $units),)*];
        }
    };
}

quantities! {
    Reflectivity "reflectivity" "dBZ";
    MedianDiameter "median_volume_diameter" "mm";
    MeanDiameter "mass_weighted_diameter" "mm";
    FallVelocity "fall_velocity" "m s-1";
    RainRate "rain_rate" "mm h-1";
    Concentration "number_concentration" "m-3";
    WaterContent "liquid_water_content" "g m-3";
    Intercept "normalized_intercept" "m-3 mm-1";
    TheoreticalFallVelocity "theoretical_fall_velocity" "m s-1";
    HigherDiameter "higher_moment_median_volume_diameter" "mm";
    HigherFallVelocity "higher_moment_fall_velocity" "m s-1";
    HigherN0 "higher_moment_n0" "m-3 mm-(1+eta)";
    HigherEta "higher_moment_eta" "1";
    HigherLambda "higher_moment_lambda" "mm-1";
    LowerDiameter "lower_moment_median_volume_diameter" "mm";
    LowerFallVelocity "lower_moment_fall_velocity" "m s-1";
    LowerN0 "lower_moment_n0" "m-3 mm-(1+eta)";
    LowerEta "lower_moment_eta" "1";
    LowerLambda "lower_moment_lambda" "mm-1";
}
