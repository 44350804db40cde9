//! Where the rays point, and how they fall into sweeps.

use std::ops::Range;

use super::faults;
use crate::{Error, Result, statistics};

/// Four thirds of the earth's radius in m, which allows for standard refraction.
const EFFECTIVE_RADIUS: f64 = 4.0 / 3.0 * 6_371_000.0;
/// An antenna that stays within this many degrees is not moving along that axis.
const STILL: f64 = 0.4;
/// Steps at the start of a sweep from which its motion is judged: enough to outvote a wild angle or two.
const PROBED_STEPS: usize = 8;
/// Degrees past a full circle, at the end of a file, that are its overlap and not another sweep.
const LONGEST_OVERLAP: f64 = 20.0;
/// Rays that a circle may lack and still count as full.
const MISSING_RAYS: f64 = 2.5;

/// Height in m above the antenna of a gate at `range` m and `elevation` degrees.
pub fn beam_height(range: f64, elevation: f64) -> f64 {
    let (sin, cos) = elevation.to_radians().sin_cos();
    (range * cos).hypot(EFFECTIVE_RADIUS + range * sin) - EFFECTIVE_RADIUS
}

/// Distance in m along the ground to below that gate; negative past the zenith.
pub fn ground_distance(range: f64, elevation: f64) -> f64 {
    let (sin, cos) = elevation.to_radians().sin_cos();
    EFFECTIVE_RADIUS * (range * cos).atan2(EFFECTIVE_RADIUS + range * sin)
}

/// The turn from azimuth `from` to azimuth `to`, between -180 and 180 degrees.
pub(crate) fn turn(from: f64, to: f64) -> f64 {
    (to - from + 180.0).rem_euclid(360.0) - 180.0
}

/// The axes of a scan.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Geometry {
    /// Seconds since 1970 UTC, one per ray.
    pub time: Vec<f64>,
    /// Distance to each gate's centre, m, increasing.
    pub range: Vec<f64>,
    /// Degrees clockwise from north, one per ray.
    pub azimuth: Vec<f64>,
    /// Degrees above the horizon, one per ray.
    pub elevation: Vec<f64>,
    /// The first ray of each sweep, where the file says. If empty, sweeps are found from the angles.
    pub sweep_starts: Vec<usize>,
}

/// How the antenna moves during a sweep.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SweepMode {
    /// A full circle in azimuth.
    Ppi,
    /// Part of a circle in azimuth.
    Sector,
    /// A sweep in elevation.
    Rhi,
    /// A beam at the zenith.
    Vertical,
    /// A fixed, slanted beam, or a wind profiler's cycle of steep beams.
    Pointing,
}

impl SweepMode {
    /// Whether the beam stands still, so that its rays follow each other in time alone.
    pub(crate) fn is_fixed(self) -> bool {
        matches!(self, Self::Vertical | Self::Pointing)
    }

    /// The CfRadial `sweep_mode`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Ppi => "azimuth_surveillance",
            Self::Sector => "sector",
            Self::Rhi => "rhi",
            Self::Vertical => "vertical_pointing",
            Self::Pointing => "pointing",
        }
    }
}

/// A run of rays with one kind of antenna motion.
#[derive(Debug, Clone, PartialEq)]
pub struct Sweep {
    /// Its rays, counted within the scan.
    pub rays: Range<usize>,
    /// How the antenna moves.
    pub mode: SweepMode,
    /// The azimuth of an RHI, otherwise the elevation, in degrees.
    pub fixed_angle: f64,
}

impl Geometry {
    /// The number of rays.
    pub fn rays(&self) -> usize {
        self.time.len()
    }

    /// The number of gates in each ray.
    pub fn gates(&self) -> usize {
        self.range.len()
    }

    /// Whether all rays belong to one beam that stands still, or to a profiler's cycle of beams.
    #[doc(hidden)]
    pub fn is_fixed_beam(&self) -> bool {
        matches!(&self.sweeps()[..], [sweep] if sweep.mode.is_fixed())
    }

    /// The sweeps, which cover every ray once and in order. The geometry must have passed [`Geometry::check`].
    pub fn sweeps(&self) -> Vec<Sweep> {
        if self.sweep_starts.len() <= 1 && self.is_cycle() {
            let fixed_angle = self.elevation.iter().copied().fold(0.0, f64::max).min(90.0);
            return vec![Sweep { rays: 0..self.rays(), mode: SweepMode::Pointing, fixed_angle }];
        }
        let mut starts = self.sweep_starts.clone();
        if starts.is_empty() {
            let mut first = 0;
            while first < self.rays() {
                starts.push(first);
                first = self.end_of_sweep(first);
            }
        }
        starts.push(self.rays());
        starts.windows(2).map(|pair| self.describe(pair[0]..pair[1])).collect()
    }

    /// Checks that the axes are complete, finite and in range.
    pub fn check(&self) -> Result<()> {
        faults::together(self.faults()).map_err(Error::Data)
    }

    /// All that is wrong with the axes, each with its remedy.
    pub(super) fn faults(&self) -> Vec<String> {
        let (rays, gates) = (self.rays(), self.gates());
        if rays == 0 || gates == 0 {
            return vec![format!("there are {rays} rays and {gates} gates: nothing to retrieve")];
        }
        let mut faults = Vec::new();
        for (name, angles) in [("azimuth", &self.azimuth), ("elevation", &self.elevation)] {
            if angles.len() != rays {
                faults.push(format!("{name} has {} values for {rays} rays; give one per ray", angles.len()));
            }
        }
        let axes = [
            ("time", &self.time, -1e10..=1e11),
            ("range", &self.range, -1e5..=1e7),
            ("azimuth", &self.azimuth, -1e7..=1e7),
            ("elevation", &self.elevation, -90.0..=180.0),
        ];
        for (name, values, allowed) in axes {
            if let Some(at) = values.iter().position(|value| !allowed.contains(value)) {
                faults
                    .push(format!("{name} is {} at index {at}; check its units and fill values", values[at]));
            }
        }
        if self.range.windows(2).any(|pair| pair[0] >= pair[1]) {
            faults.push("range does not increase from gate to gate; store the gates from near to far".into());
        }
        let starts = &self.sweep_starts;
        if starts.first().is_some_and(|&first| first != 0)
            || starts.last().is_some_and(|&last| last >= rays)
            || !starts.is_sorted_by(|a, b| a < b)
        {
            faults.push("the sweeps' first rays must start at 0, increase and lie within the scan".into());
        }
        faults
    }

    /// One past the last ray of the sweep that starts at ray `first`.
    fn end_of_sweep(&self, first: usize) -> usize {
        let probe = (first + PROBED_STEPS).min(self.rays() - 1);
        let step_across = |ray: usize| turn(self.azimuth[ray - 1], self.azimuth[ray]);
        let step_up = |ray: usize| self.elevation[ray] - self.elevation[ray - 1];
        let across = median((first + 1..=probe).map(step_across));
        let up = median((first + 1..=probe).map(step_up));
        let is_rhi = up.abs() > across.abs() && up.abs() * PROBED_STEPS as f64 > STILL;
        let pace = if is_rhi { up } else { across };
        let is_moving =
            pace.abs() * PROBED_STEPS as f64 > STILL && (is_rhi || !is_zenith(self.elevation[first]));
        let level = median(self.elevation[first..=(first + 2).min(probe)].iter().copied());
        let (mut travelled, mut furthest) = (0.0, 0.0_f64);
        for ray in first + 1..self.rays() {
            let left_plane = if is_rhi {
                turn(self.azimuth[first], self.azimuth[ray]).abs() > 2.0 * STILL
            } else {
                (self.elevation[ray] - level).abs() > STILL
                    && !(is_zenith(level) && is_zenith(self.elevation[ray]))
            };
            travelled += pace.signum() * if is_rhi { step_up(ray) } else { step_across(ray) };
            furthest = furthest.max(travelled);
            let turned_back = furthest - travelled > (0.5 * pace.abs()).max(STILL);
            // A few rays of overlap at the end of a file belong to the circle that they close.
            let came_round = travelled > 360.0 - 0.5 * pace.abs()
                && (self.rays() - ray) as f64 * pace.abs() > LONGEST_OVERLAP;
            if left_plane || (is_moving && (turned_back || came_round)) {
                return ray;
            }
        }
        self.rays()
    }

    fn describe(&self, rays: Range<usize>) -> Sweep {
        let (azimuth, elevation) = (&self.azimuth[rays.clone()], &self.elevation[rays.clone()]);
        let unwrapped: Vec<f64> = std::iter::once(0.0)
            .chain(azimuth.windows(2).scan(0.0, |sum, pair| {
                *sum += turn(pair[0], pair[1]);
                Some(*sum)
            }))
            .collect();
        let (across, up) = (span(&unwrapped), span(elevation));
        let level = median(elevation.iter().copied());
        let mode = if up > 2.0 * STILL && up > across && !elevation.iter().copied().all(is_zenith) {
            SweepMode::Rhi
        } else if is_zenith(level) {
            SweepMode::Vertical
        } else if across <= 2.0 * STILL {
            SweepMode::Pointing
        } else if across * (1.0 + MISSING_RAYS / (rays.len() - 1) as f64) >= 360.0
            && rays.len() >= PROBED_STEPS
        {
            SweepMode::Ppi
        } else {
            SweepMode::Sector
        };
        let bearing = || (azimuth[0] + median(unwrapped.iter().copied())).rem_euclid(360.0);
        Sweep { rays, mode, fixed_angle: if mode == SweepMode::Rhi { bearing() } else { level } }
    }
}

fn is_zenith(elevation: f64) -> bool {
    (elevation - 90.0).abs() <= 1.0
}

fn span(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min)
}

/// The median; 0 for no values.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    statistics::median(values).unwrap_or(0.0)
}
