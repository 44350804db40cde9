//! The limits of a scene, checked before anything is allocated.

use std::ops::RangeInclusive;

use super::antenna::WIDEST_CLUTTER;
use super::scene::{Mode, Radar, Rain, ScanPlan, Scene, Snow, WindField};
use super::span::Span;
use crate::{Error, Result};

/// The truth of a scan sits in memory whole, at 60 bytes a gate.
const MOST_GATES: f64 = 3e7;
/// A ray's samples sit in memory whole.
const MOST_SAMPLES_IN_RAY: f64 = 3e7;

pub(super) fn within(key: &str, value: f64, allowed: RangeInclusive<f64>) -> Result<()> {
    if allowed.contains(&value) {
        return Ok(());
    }
    Err(Error::Settings(format!(
        "{key} is {value}; it must lie between {} and {}",
        allowed.start(),
        allowed.end()
    )))
}

fn span_within(key: &str, span: Span, allowed: RangeInclusive<f64>) -> Result<()> {
    let [low, high] = span.ends();
    within(key, low, allowed.clone())?;
    within(key, high, allowed)?;
    if low > high {
        return Err(Error::Settings(format!("{key} is [{low}, {high}]; give the low end first")));
    }
    Ok(())
}

impl Radar {
    pub(super) fn check(&self) -> Result<()> {
        within("radar.frequency (Hz)", self.frequency, 1e8..=3e11)?;
        within("radar.prt (s)", self.prt, 1e-6..=0.1)?;
        within("radar.pulses", self.pulses as f64, 4.0..=16384.0)?;
        within("radar.beam_width (degrees)", self.beam_width, 0.05..=45.0)?;
        within("radar.latitude", self.latitude, -90.0..=90.0)?;
        within("radar.longitude", self.longitude, -180.0..=360.0)?;
        within("radar.altitude (m)", self.altitude, -500.0..=9000.0)?;
        within("radar.dielectric_factor", self.dielectric_factor.unwrap_or(1.0), 0.1..=1.0)?;
        within("radar.averages", self.averages as f64, 1.0..=1e4)
    }
}

impl ScanPlan {
    fn check(&self, pulses: usize) -> Result<()> {
        within("scan.rays", self.rays as f64, 1.0..=1e6)?;
        within("scan.gates", self.gates as f64, 1.0..=1e5)?;
        within("scan.beams", self.beams as f64, 1.0..=if self.mode == Mode::Fixed { 5.0 } else { 1.0 })?;
        within("scan.repeat", self.repeat as f64, 1.0..=1e6)?;
        let sweeps = self.sweeps.len().max(1) as f64 * self.repeat as f64;
        let gates = self.gates as f64;
        within("the number of gates in all sweeps", sweeps * self.rays as f64 * gates, 1.0..=MOST_GATES)?;
        within("scan.gates times radar.pulses", gates * pulses as f64, 1.0..=MOST_SAMPLES_IN_RAY)?;
        within("scan.first_range (m)", self.first_range, 1.0..=1e6)?;
        within("scan.gate_spacing (m)", self.gate_spacing, 0.01..=1e4)?;
        within("the last gate's range (m)", self.first_range + (gates - 1.0) * self.gate_spacing, 1.0..=1e6)?;
        within("scan.elevation (degrees)", self.elevation, 0.0..=90.0)?;
        within("scan.azimuth (degrees)", self.azimuth, -360.0..=360.0)?;
        within("scan.span (degrees)", self.span, -360.0..=360.0)?;
        within("scan.tilt (degrees)", self.tilt, -10.0..=10.0)?;
        within("scan.tilt_azimuth (degrees)", self.tilt_azimuth, -360.0..=360.0)?;
        if self.mode == Mode::Rhi {
            within("scan.elevation plus scan.span", self.elevation + self.span, 0.0..=180.0)?;
        }
        for &angle in &self.sweeps {
            let allowed = if self.mode == Mode::Rhi { -360.0..=360.0 } else { 0.0..=90.0 };
            within("an angle in scan.sweeps", angle, allowed)?;
        }
        self.start_time().map(drop)
    }

    /// Seconds since 1970 UTC.
    pub(super) fn start_time(&self) -> Result<f64> {
        let zoned = self.start.parse::<jiff::Timestamp>();
        let time = zoned.or_else(|_| jiff::tz::Offset::UTC.to_timestamp(self.start.parse()?));
        time.map(|time| time.as_duration().as_secs_f64()).map_err(|_| {
            Error::Settings(format!("scan.start is `{}`; write it like 2023-05-09T07:46:00Z", self.start))
        })
    }
}

impl WindField {
    fn check(&self) -> Result<()> {
        within("wind.speed (m/s)", self.speed, 0.0..=150.0)?;
        within("wind.direction (degrees)", self.direction, -360.0..=360.0)?;
        within("wind.shear (m/s per km)", self.shear, -200.0..=200.0)?;
        within("wind.veer (degrees per km)", self.veer, -720.0..=720.0)?;
        within("wind.divergence (1/s)", self.divergence, -0.05..=0.05)?;
        within("wind.deformation (1/s)", self.deformation, -0.05..=0.05)?;
        within("wind.dilatation_axis (degrees)", self.dilatation_axis, -360.0..=360.0)?;
        within("wind.layering (m/s)", self.layering, 0.0..=50.0)?;
        within("wind.layer_depth (m)", self.layer_depth, 1.0..=1e5)?;
        within("wind.draught (m/s)", self.draught, -50.0..=50.0)?;
        within("wind.draught_rms (m/s)", self.draught_rms, 0.0..=50.0)?;
        within("wind.draught_length (m)", self.draught_length, 0.0..=1e7)?;
        within("wind.draught_duration (s)", self.draught_duration, 0.001..=1e7)?;
        within("wind.gusts (m/s)", self.gusts, 0.0..=50.0)?;
        within("wind.gust_length (m)", self.gust_length, 0.0..=1e7)?;
        span_within("wind.width (m/s)", self.width, 0.0..=20.0)?;
        within("wind.skew_share", self.skew_share, 0.0..=1.0)?;
        within("wind.skew_offset (widths)", self.skew_offset, -20.0..=20.0)
    }
}

impl Rain {
    fn check(&self) -> Result<()> {
        within("rain.length (m)", self.length, 0.0..=1e7)?;
        within("rain.duration (s)", self.duration, 0.001..=1e7)?;
        if let Some(descent) = self.descent {
            within("rain.descent (m/s)", descent, 0.1..=50.0)?;
        }
        within("rain.block_rays", self.block_rays as f64, 1.0..=MOST_GATES)?;
        within("rain.block_gates", self.block_gates as f64, 1.0..=MOST_GATES)?;
        within("rain.coverage", self.coverage, 0.0..=1.0)?;
        within("rain.gradient (dB/km)", self.gradient, -20.0..=20.0)?;
        within("rain.temperature (degrees Celsius)", self.temperature, -20.0..=45.0)?;
        span_within("rain.n0", self.n0, 1e-3..=1e20)?;
        if let Some(intercept) = self.normalized_intercept {
            span_within("rain.normalized_intercept (m^-3 mm^-1, not its logarithm)", intercept, 10.0..=1e8)?;
        }
        span_within("rain.eta", self.eta, -2.0..=30.0)?;
        span_within("rain.median_volume_diameter (mm)", self.median_volume_diameter, 0.2..=4.0)?;
        within("rain.kind_duration (s)", self.kind_duration, 0.001..=1e7)?;
        within("rain.minutes", self.minutes as f64, 1.0..=1440.0)?;
        within("rain.min_reflectivity (dBZ)", self.min_reflectivity.unwrap_or(0.0), -50.0..=80.0)?;
        if let Some(rows) = self.rows {
            span_within("rain.rows", rows, 0.0..=1e9)?;
            if rows.ends().iter().any(|row| row.fract() != 0.0) {
                return Err(Error::Settings("rain.rows counts rows; give whole numbers".into()));
            }
        }
        self.check_drops_are_given_once()
    }

    /// Refuses a key that another would override unseen.
    fn check_drops_are_given_once(&self) -> Result<()> {
        let default = Self::default();
        let has_kinds = !self.kinds.is_empty();
        let has_n0 = self.n0 != default.n0;
        let has_intercept = self.normalized_intercept.is_some();
        let has_size = self.median_volume_diameter != default.median_volume_diameter;
        let clashes = [
            ("normalized_intercept", "n0", has_intercept && has_n0),
            ("kinds", "n0", has_kinds && has_n0),
            ("kinds", "normalized_intercept", has_kinds && has_intercept),
            ("kinds", "eta", has_kinds && self.eta != default.eta),
            ("kinds", "median_volume_diameter", has_kinds && has_size),
        ];
        match clashes.into_iter().find(|(_, _, clashes)| *clashes) {
            Some((key, other, _)) => Err(Error::Settings(format!(
                "rain.{key} takes the place of rain.{other}; give only one of them"
            ))),
            None => Ok(()),
        }
    }
}

impl Snow {
    fn check(&self) -> Result<()> {
        within("snow.freezing_level (m)", self.freezing_level.unwrap_or(0.0), -5000.0..=2e4)?;
        within("snow.rise (m per hour)", self.rise, -1e4..=1e4)?;
        within("snow.melting_depth (m)", self.melting_depth, 1.0..=3000.0)?;
        within("snow.bright_band (dB)", self.bright_band, -10.0..=30.0)?;
        within("snow.contrast (dB)", self.contrast, -40.0..=20.0)?;
        within("snow.gradient (dB/km)", self.gradient, -30.0..=0.0)?;
        within("snow.fall_velocity (m/s)", self.fall_velocity, 0.0..=10.0)?;
        within("snow.fall_width (m/s)", self.fall_width, 0.0..=3.0)
    }
}

impl Scene {
    /// Checks that every value is in range.
    pub fn check(&self) -> Result<()> {
        let Self { radar, scan, wind, updraught, rain, snow, air_echo, receiver, clutter, .. } = self;
        radar.check()?;
        scan.check(radar.pulses)?;
        if let Some(time) = scan.ray_time {
            within("scan.ray_time (s)", time, 1e-6..=86400.0)?;
        }
        wind.check()?;
        rain.check()?;
        snow.check()?;

        within("updraught.speed (m/s)", updraught.speed, -50.0..=50.0)?;
        within("updraught.start (s)", updraught.start, -1e7..=1e7)?;
        within("updraught.duration (s)", updraught.duration, 0.001..=1e7)?;

        within("ice.coverage", self.ice.coverage, 0.0..=1.0)?;
        within("ice.strength (dB)", self.ice.strength, -60.0..=60.0)?;
        within("ice.fall_velocity (m/s)", self.ice.fall_velocity, 0.0..=50.0)?;
        within("ice.fall_width (m/s)", self.ice.fall_width, 0.0..=10.0)?;

        within("air_echo.coverage", air_echo.coverage, 0.0..=1.0)?;
        within("air_echo.strength (dB)", air_echo.strength, -80.0..=60.0)?;

        within("receiver.snr (dB)", receiver.snr, -60.0..=120.0)?;
        within("receiver.radar_constant (dB)", receiver.radar_constant.unwrap_or(0.0), -150.0..=150.0)?;
        within("receiver.radome_loss (dB)", receiver.radome_loss, 0.0..=50.0)?;
        within("receiver.calibration_error (dB)", receiver.calibration_error, -50.0..=50.0)?;

        within("clutter.coverage", clutter.coverage, 0.0..=1.0)?;
        within("clutter.strength (dB)", clutter.strength, -60.0..=120.0)?;
        within("clutter.spread (dB)", clutter.spread, 0.0..=30.0)?;
        within("clutter.width (m/s)", clutter.width.unwrap_or(0.0), 0.0..=WIDEST_CLUTTER)
    }
}
