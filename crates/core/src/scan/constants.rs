//! The scalars that describe a radar.

use serde::{Deserialize, Serialize};

/// A radar's constants, each absent where the file does not give it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, clap::Args)]
#[command(next_help_heading = "Radar constants (supply or override the file's)", about = None, long_about = None)]
pub struct Constants {
    /// Carrier frequency, Hz
    #[arg(long, value_name = "HZ")]
    pub frequency: Option<f64>,
    /// Pulse repetition time, s
    #[arg(long, value_name = "S")]
    pub prt: Option<f64>,
    /// Periodograms averaged in each spectrum of a spectra file
    #[arg(long, value_name = "L")]
    pub averages: Option<f64>,
    /// One-way half-power beam width, degrees
    #[arg(long, value_name = "DEG")]
    pub beam_width: Option<f64>,
    /// Receiver noise in the units of the received power; estimated where absent
    #[arg(long, value_name = "POWER")]
    pub noise_power: Option<f64>,
    /// C in dBZ = 10 log10(power - noise) + C + 20 log10(range / 1 km); without it the radar is uncalibrated
    #[arg(long, value_name = "DB", allow_negative_numbers = true)]
    pub radar_constant: Option<f64>,
    /// Latitude of the antenna, degrees north
    #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
    pub latitude: Option<f64>,
    /// Longitude of the antenna, degrees east
    #[arg(long, value_name = "DEG", allow_negative_numbers = true)]
    pub longitude: Option<f64>,
    /// Altitude of the antenna above sea level, m; 0 where absent
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    pub altitude: Option<f64>,
}

impl Constants {
    /// Says which constant, if any, no radar can have.
    pub(crate) fn check(&self) -> Result<(), String> {
        crate::options::check_ranges(&[
            ("frequency (Hz)", self.frequency, 1e7..=3e11),
            ("prt (s)", self.prt, 1e-7..=1.0),
            ("averages", self.averages, 1.0..=1e9),
            ("beam_width (degrees)", self.beam_width, 0.01..=90.0),
            ("noise_power (linear)", self.noise_power, 0.0..=1e36),
            ("radar_constant (dB)", self.radar_constant, -400.0..=400.0),
            ("latitude", self.latitude, -90.0..=90.0),
            ("longitude", self.longitude, -360.0..=360.0),
            ("altitude (m)", self.altitude, -500.0..=2e4),
        ])
    }

    /// These constants, with those of `base` where they have none.
    pub fn over(&self, base: &Self) -> Self {
        Self {
            frequency: self.frequency.or(base.frequency),
            prt: self.prt.or(base.prt),
            averages: self.averages.or(base.averages),
            beam_width: self.beam_width.or(base.beam_width),
            noise_power: self.noise_power.or(base.noise_power),
            radar_constant: self.radar_constant.or(base.radar_constant),
            latitude: self.latitude.or(base.latitude),
            longitude: self.longitude.or(base.longitude),
            altitude: self.altitude.or(base.altitude),
        }
    }
}
