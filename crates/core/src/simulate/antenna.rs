//! Where and when the rays of a scene point, and what the antenna's motion does to ground clutter.

use std::f64::consts::{LN_2, TAU};

use super::scene::{Mode, Output, Scene};
use crate::Result;
use crate::physics::SPEED_OF_LIGHT;
use crate::scan::Geometry;

/// The width in m/s of clutter under an antenna that stands still.
const STILL_CLUTTER: f64 = 0.01;
/// The widest clutter that a scene may have, m/s.
pub(super) const WIDEST_CLUTTER: f64 = 5.0;

impl Scene {
    /// Independent records in each gate.
    pub(super) fn records(&self) -> usize {
        if self.radar.output == Output::Spectra { self.radar.averages } else { 1 }
    }

    /// Seconds from ray to ray.
    fn ray_time(&self) -> f64 {
        self.scan.ray_time.unwrap_or(self.radar.prt * (self.radar.pulses * self.records()) as f64)
    }

    /// Degrees from ray to ray.
    fn angle_step(&self) -> f64 {
        match self.scan.mode {
            Mode::Ppi => 360.0 / self.scan.rays as f64,
            Mode::Sector | Mode::Rhi => self.scan.span / (self.scan.rays - 1).max(1) as f64,
            Mode::Fixed => 0.0,
        }
    }

    pub(super) fn geometry(&self) -> Result<Geometry> {
        let scan = &self.scan;
        let is_rhi = scan.mode == Mode::Rhi;
        let single = [if is_rhi { scan.azimuth } else { scan.elevation }];
        let angles = if scan.sweeps.is_empty() { &single[..] } else { &scan.sweeps };
        let range = (0..scan.gates).map(|gate| scan.first_range + gate as f64 * scan.gate_spacing).collect();
        let mut geometry = Geometry { range, ..Geometry::default() };
        let start = scan.start_time()?;
        for &fixed in angles.iter().cycle().take(angles.len() * scan.repeat) {
            geometry.sweep_starts.push(geometry.rays());
            for ray in 0..scan.rays {
                let turned = ray as f64 * self.angle_step();
                let (azimuth, elevation) = match ray % scan.beams {
                    _ if is_rhi => (fixed, scan.elevation + turned),
                    _ if scan.beams == 1 => (scan.azimuth + turned, fixed),
                    0 => (scan.azimuth, 90.0),
                    beam => (scan.azimuth + 90.0 * (beam - 1) as f64, fixed),
                };
                geometry.time.push(start + geometry.rays() as f64 * self.ray_time());
                geometry.azimuth.push(azimuth.rem_euclid(360.0));
                geometry.elevation.push(elevation.clamp(0.0, 180.0));
            }
        }
        Ok(geometry)
    }

    /// The broadening by a Gaussian beam that sweeps over still ground, m/s.
    pub(super) fn clutter_width(&self, elevation: f64) -> f64 {
        let across = if self.scan.mode == Mode::Rhi { 1.0 } else { elevation.to_radians().cos() };
        let beams_per_second = (self.angle_step() * across).abs() / (self.ray_time() * self.radar.beam_width);
        let swept = SPEED_OF_LIGHT / self.radar.frequency * beams_per_second * LN_2.sqrt() / TAU;
        self.clutter.width.unwrap_or(swept.clamp(STILL_CLUTTER, WIDEST_CLUTTER))
    }
}
