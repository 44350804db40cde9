//! A wind profiler's cycle of three to six steep beams (Doppler beam swinging).

use std::ops::Range;

use super::geometry::Geometry;
use crate::statistics::median;

/// Two rays are of one beam within this many degrees.
pub(crate) const SAME_BEAM: f64 = 1.5;
const BEAMS: std::ops::RangeInclusive<usize> = 3..=6;
/// Its beams lean by at most this many degrees, and it stays on one for at most this many seconds.
const MOST_LEAN: f64 = 35.0;
const LONGEST_DWELL: f64 = 300.0;

/// How a profiler goes round its beams.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cycle {
    pub beams: usize,
    /// Of one round, s.
    pub duration: f64,
}

impl Geometry {
    /// Whether all its rays are one profiler's cycle.
    #[doc(hidden)]
    pub fn is_cycle(&self) -> bool {
        self.cycle(0..self.rays()).is_some()
    }

    /// The cycle of these `rays`, if they go round a few beams more than once.
    pub(crate) fn cycle(&self, rays: Range<usize>) -> Option<Cycle> {
        let lean = |ray: usize| {
            num_complex::Complex64::from_polar(90.0 - self.elevation[ray], self.azimuth[ray].to_radians())
        };
        let is_same = |a: usize, b: usize| (lean(a) - lean(b)).norm() < SAME_BEAM;
        let mut beams: Vec<usize> = Vec::new();
        let mut changes: Vec<usize> = Vec::new();
        for ray in rays {
            if changes.last().is_some_and(|&last| is_same(last, ray)) {
                continue;
            }
            changes.push(ray);
            if !beams.iter().any(|&beam| is_same(beam, ray)) {
                beams.push(ray);
            }
            if beams.len() > *BEAMS.end() || lean(ray).norm() > MOST_LEAN {
                return None;
            }
        }
        let dwell = median(changes.windows(2).map(|pair| self.time[pair[1]] - self.time[pair[0]]))?;
        (BEAMS.contains(&beams.len()) && changes.len() > beams.len() && dwell <= LONGEST_DWELL)
            .then_some(Cycle { beams: beams.len(), duration: dwell * beams.len() as f64 })
    }
}
