//! Where the gates of a scan lie: all that the stages need which look at many gates together.

use std::sync::Arc;

use nalgebra::{Vector2, Vector3};

use super::air::AirTable;
use super::settings::Settings;
use crate::model::Beam;
use crate::pipeline::plan::Segment;
use crate::scan::{Geometry, Sweep, beam_height, ground_distance, turn};
use crate::signal::Axis;

/// The speed in m/s at which rain is taken to drift through a fixed beam, which turns time into distance.
pub(crate) const DRIFT: f64 = 10.0;
/// A beam is steep enough to follow the rain down if the sine of its elevation is above this.
pub(crate) const STEEP: f64 = 0.95;
/// Above this, within 2 degrees of the zenith, the horizontal wind hardly shows in it.
pub(crate) const UPRIGHT: f64 = 0.9993;

/// Every ray and gate of a scan, or a selection of them.
pub(crate) struct Volume<'a> {
    pub geometry: Geometry,
    pub sweeps: Vec<Sweep>,
    /// Each gate's Doppler axis. Cloud radars have several.
    pub axes: Vec<Axis>,
    /// The one with the highest Nyquist velocity.
    pub widest_axis: Axis,
    pub settings: &'a Settings,
    pub air: Arc<AirTable>,
}

/// The unit vector along a beam.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Direction {
    pub east: f64,
    pub north: f64,
    pub up: f64,
}

/// What a unit of each part of a linear wind field adds to one gate's radial wind (theory.md, equation 10).
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LinearWind {
    /// Of the wind towards east, north and up: the beam's unit vector.
    pub direction: Vector3<f64>,
    /// Of the divergence, and of the stretching and the shearing deformation, m.
    pub per_divergence: f64,
    pub per_deformation: Vector2<f64>,
}

impl<'a> Volume<'a> {
    /// The whole of a scan with this `geometry` and these `segments`.
    pub fn new(geometry: &Geometry, segments: &'a [Segment]) -> Self {
        let settings = &segments[0].settings;
        let wider = |a: Axis, b: Axis| if b.nyquist() > a.nyquist() { b } else { a };
        Self {
            geometry: geometry.clone(),
            sweeps: geometry.sweeps(),
            axes: segments
                .iter()
                .flat_map(|segment| std::iter::repeat_n(segment.axis, segment.gates.len()))
                .collect(),
            widest_axis: segments.iter().map(|segment| segment.axis).fold(segments[0].axis, wider),
            settings,
            air: Arc::new(AirTable::new(geometry, settings, &[])),
        }
    }

    /// East, north and up from the antenna, m.
    pub fn position(&self, ray: usize, gate: usize) -> Vector3<f64> {
        let distance = ground_distance(self.geometry.range[gate], self.geometry.elevation[ray]);
        let (east, north) = self.geometry.azimuth[ray].to_radians().sin_cos();
        Vector3::new(distance * east, distance * north, self.height(ray, gate))
    }

    pub fn linear_wind(&self, ray: usize, gate: usize) -> LinearWind {
        let Direction { east, north, up } = self.direction(ray);
        let position = self.position(ray, gate);
        LinearWind {
            direction: Vector3::new(east, north, up),
            per_divergence: 0.5 * (position.x * east + position.y * north),
            per_deformation: 0.5
                * Vector2::new(
                    position.x * east - position.y * north,
                    position.y * east + position.x * north,
                ),
        }
    }

    /// The height of a gate above the antenna, m.
    pub fn height(&self, ray: usize, gate: usize) -> f64 {
        beam_height(self.geometry.range[gate], self.geometry.elevation[ray])
    }

    /// How fall speeds appear in one gate.
    pub fn beam(&self, ray: usize, gate: usize) -> Beam {
        let air = || self.air.at(self.geometry.time[ray])(self.settings.altitude() + self.height(ray, gate));
        Beam {
            sine: self.geometry.elevation[ray].to_radians().sin(),
            density: if self.settings.air_density { air().density_factor } else { 1.0 },
        }
    }

    pub fn direction(&self, ray: usize) -> Direction {
        let (up, level) = self.geometry.elevation[ray].to_radians().sin_cos();
        let (east, north) = self.geometry.azimuth[ray].to_radians().sin_cos();
        Direction { east: east * level, north: north * level, up }
    }

    pub fn sweep_of(&self, ray: usize) -> &Sweep {
        &self.sweeps[self.sweeps.partition_point(|sweep| sweep.rays.end <= ray)]
    }

    /// The part of a `whole` array of shape (ray, gate) that belongs to `sweep`.
    pub fn part<'b, T>(&self, sweep: &Sweep, whole: &'b mut [T]) -> &'b mut [T] {
        let gates = self.geometry.gates();
        &mut whole[sweep.rays.start * gates..sweep.rays.end * gates]
    }

    /// The same volume with only these `rays` and `gates`. Each sweep must keep a ray.
    pub fn select(&self, rays: &[usize], gates: &[usize]) -> Self {
        let of_rays = |values: &[f64]| rays.iter().map(|&ray| values[ray]).collect();
        let renumbered = |ray: usize| rays.partition_point(|&kept| kept < ray);
        let sweep = |sweep: &Sweep| Sweep {
            rays: renumbered(sweep.rays.start)..renumbered(sweep.rays.end),
            ..sweep.clone()
        };
        Self {
            geometry: Geometry {
                time: of_rays(&self.geometry.time),
                azimuth: of_rays(&self.geometry.azimuth),
                elevation: of_rays(&self.geometry.elevation),
                range: gates.iter().map(|&gate| self.geometry.range[gate]).collect(),
                ..Geometry::default()
            },
            sweeps: self.sweeps.iter().map(sweep).collect(),
            axes: gates.iter().map(|&gate| self.axes[gate]).collect(),
            widest_axis: self.widest_axis,
            settings: self.settings,
            air: self.air.clone(),
        }
    }
}

/// What lies between two rays.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Separation {
    /// Radians.
    pub angle: f64,
    /// The distance that the rain drifts through a fixed beam, m.
    pub drift: f64,
}

impl Separation {
    pub fn between(geometry: &Geometry, is_fixed: bool, a: usize, b: usize) -> Self {
        let across =
            turn(geometry.azimuth[a], geometry.azimuth[b]) * geometry.elevation[a].to_radians().cos();
        Self {
            angle: across.hypot(geometry.elevation[b] - geometry.elevation[a]).to_radians(),
            drift: if is_fixed { DRIFT * (geometry.time[b] - geometry.time[a]).abs() } else { 0.0 },
        }
    }

    /// In m, at `range`.
    pub fn at(self, range: f64) -> f64 {
        ((range * self.angle).powi(2) + self.drift.powi(2)).sqrt()
    }
}
