//! Vertical profiles of the Doppler moments: one for each sweep of a moving antenna, and one a minute for a
//! fixed beam.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use crate::physics::density_factor;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::setup::volume::{UPRIGHT, Volume};
use crate::scan::{Sweep, SweepMode};
use crate::statistics::{SD_PER_MAD, median};
use crate::{Clutter, Flag};

/// Gates are grouped into levels this deep, m: several to the thinnest melting layer.
pub(super) const LEVEL_DEPTH: f64 = 50.0;
/// A fixed beam gives a profile for every so many seconds of the clock, about the life of a draught,
const PERIOD: f64 = 60.0;
/// or for so many rounds of a profiler's beams.
const ROUNDS: f64 = 3.0;
/// Rays in a profile at most. More would not change its medians.
const MOST_RAYS: usize = 48;
/// A level needs an echo in so many rays, or in half of them.
const FEWEST_RAYS: usize = 3;
/// Below this elevation in degrees, a change with range is more likely horizontal than vertical.
const LOWEST_ELEVATION: f64 = 9.5;
/// Two beams mirror each other about the vertical if their horizontal parts cancel to within this. A beam
/// within 2 degrees of the zenith then mirrors itself.
const MIRRORED: f64 = 0.07;
/// Fall speeds are unfolded to within this many m/s of this value, which spans rising snow to heavy rain.
const MIDDLE_FALL: f64 = 4.0;
/// Dry snow has at most this many dBZ. A stronger echo is unfolded about this fall speed, which reaches to hail.
pub(super) const STRONGEST_SNOW: f64 = 35.0;
const MIDDLE_FALL_OF_STRONG_ECHO: f64 = 6.0;
/// The share of a profile's levels that must show the fall speed itself for the others to be left out.
const MOSTLY: f64 = 0.7;
/// Over a fixed beam, draughts are averaged out of this many profiles on each side,
const STEADY_REACH: usize = 5;
/// if so many of them have an echo at that height: more than twice the life of a passing updraught.
const FEWEST_STEADY: usize = 8;
/// A draught does not brighten an echo. So one that is faster by this many m/s and stronger by this many dB is another: a
/// shower beside clear air.
const SHOWER_FALL: f64 = 2.0;
pub(super) const SHOWER_STRENGTH: f64 = 6.0;
/// The divergence that may make precipitation seem slow on a ring, 1/s: strong for the mesoscale.
const STRONG_DIVERGENCE: f64 = 3e-4;

/// The standard error of a median over that of a mean.
const MEDIAN_ERROR: f64 = 1.25;
/// Levels whose errors add up across a melting layer, where the fall speed is summed from its gradients.
const SUMMED_LEVELS: f64 = 7.0;

/// The medians of the moments at one height.
#[derive(Debug, Clone, Copy)]
pub(super) struct Level {
    /// m above the antenna.
    pub height: f64,
    /// dBZ.
    pub reflectivity: f64,
    /// The mean Doppler velocity as a fall speed at sea level, m/s.
    pub fall: f64,
    /// The same without passing draughts, and with the most that divergence can hide. NaN where the record
    /// is too short to tell.
    pub steady_fall: f64,
    /// What divergence has added to that, m/s.
    pub hidden_fall: f64,
    /// The reflectivity and the width over the same minutes, under a fixed beam.
    pub steady_reflectivity: f64,
    pub steady_width: f64,
    /// How much slower than `fall` the slowest quarter of the power begins, m/s. NaN in a narrow spectrum.
    pub slow_reach: f64,
    /// Drizzle of its strength and speed would attenuate more than its column shows.
    pub is_transparent: bool,
    /// It is faint, and does not fall.
    pub is_clear_air: bool,
    /// The reflectivity of clear air at its height, in this profile or one beside it; NaN without any.
    pub clear_air_reflectivity: f64,
    /// The spectrum width as a spread of such fall speeds, m/s. NaN where the echo is too weak to show it.
    pub width: f64,
}

/// The moments against height.
pub(super) struct Profile {
    /// Of the middle ray, seconds since 1970.
    pub time: f64,
    /// Those that it stands for, and for a fixed beam the seconds that they span at most.
    pub rays: Range<usize>,
    period: f64,
    /// Of its rays' usual elevation.
    pub sine: f64,
    /// From the lowest up. Heights without an echo are left out.
    pub levels: Vec<Level>,
    /// Whether the horizontal wind has cancelled out of `fall`. Otherwise only its changes with height count.
    pub shows_fall: bool,
    /// The standard error that the scatter from gate to gate gives to a jump in `fall`, m/s.
    pub jump_error: f64,
    /// The height of the lowest gate, m above the antenna.
    pub floor: f64,
    pub is_calibrated: bool,
    /// Hz.
    pub frequency: f64,
    /// All its rays point to the zenith.
    pub is_upright: bool,
    /// From gate to gate, m of height.
    pub spacing: f64,
}

/// The moments of a volume.
struct Moments<'a> {
    volume: &'a Volume<'a>,
    estimates: &'a [Estimate],
}

/// The mean of one ray's gates within a level.
struct RayLevel {
    height: f64,
    reflectivity: f64,
    /// Folded.
    velocity: f64,
    width: Option<f64>,
    slow_reach: Option<f64>,
}

/// What each ray says of a level, with speeds projected onto the vertical.
#[derive(Default)]
struct Samples {
    heights: Vec<f64>,
    reflectivities: Vec<f64>,
    widths: Vec<f64>,
    slow_reaches: Vec<f64>,
    falls: Vec<f64>,
    /// The change of the fall speed per m, from the level below.
    gradients: Vec<f64>,
    /// The magnitude of its second difference over this level and the two below, m/s.
    curvatures: Vec<f64>,
}

impl Profile {
    /// The profiles of `volume`, whose gates are `estimates`, in order of time.
    pub fn of_sweeps(volume: &Volume, estimates: &[Estimate]) -> Vec<Self> {
        let time = &volume.geometry.time;
        let mut parts = Vec::new();
        for sweep in &volume.sweeps {
            let period = volume
                .geometry
                .cycle(sweep.rays.clone())
                .map_or(PERIOD, |cycle| PERIOD.max(ROUNDS * cycle.duration));
            let together =
                |a: &f64, b: &f64| !sweep.mode.is_fixed() || (a / period).floor() == (b / period).floor();
            let mut start = sweep.rays.start;
            for times in time[sweep.rays.clone()].chunk_by(together) {
                parts.push((sweep, start..start + times.len(), period));
                start += times.len();
            }
        }
        let moments = Moments { volume, estimates };
        let mut profiles: Vec<_> = parts
            .into_par_iter()
            .filter_map(|(sweep, rays, period)| moments.profile(sweep, rays, period))
            .collect();
        profiles.sort_by(|a, b| a.time.total_cmp(&b.time));
        average_draughts(&mut profiles);
        profiles.par_iter_mut().for_each(Self::mark_clear_air);
        remember_clear_air(&mut profiles);
        profiles
    }

    /// The `value` between levels, and that of the nearest level beyond them.
    pub fn at(&self, height: f64, value: impl Fn(&Level) -> f64) -> f64 {
        let above = self.levels.partition_point(|level| level.height < height);
        let lower = &self.levels[above.saturating_sub(1)];
        let upper = &self.levels[above.min(self.levels.len() - 1)];
        let span = upper.height - lower.height;
        let share = if span > 0.0 { (height - lower.height) / span } else { 0.0 };
        value(lower) + share * (value(upper) - value(lower))
    }

    /// The level nearest to `height`, if it lies within a gate or a level of it.
    pub fn level_at(&self, height: f64) -> Option<&Level> {
        self.level_within(height, self.spacing.max(LEVEL_DEPTH))
    }

    /// The level nearest to `height`, if it lies within `reach` m of it.
    pub fn level_within(&self, height: f64, reach: f64) -> Option<&Level> {
        let apart = |level: &Level| (level.height - height).abs();
        let above = self.levels.partition_point(|level| level.height < height);
        let beside = &self.levels[above.saturating_sub(1)..self.levels.len().min(above + 1)];
        let is_in_reach = |level: &&Level| (height - reach..=height + reach).contains(&level.height);
        beside.iter().filter(is_in_reach).min_by(|a, b| apart(a).total_cmp(&apart(b)))
    }

    /// The levels from `low` to `high` m.
    pub fn between(&self, low: f64, high: f64) -> &[Level] {
        let from = &self.levels[self.levels.partition_point(|level| level.height < low)..];
        &from[..from.partition_point(|level| level.height <= high)]
    }
}

/// The median of the finite values of `levels`, or NaN.
pub(super) fn typical(levels: &[Level], value: impl Fn(&Level) -> f64) -> f64 {
    median(levels.iter().map(value).filter(|value| value.is_finite())).unwrap_or(f64::NAN)
}

/// The standard error of a difference between two levels' fall speeds, m/s. The scatter of single gates is
/// taken from second differences along the beam, to which a smooth profile adds little.
fn jump_error(samples: &[Samples], is_absolute: bool) -> f64 {
    let curvature = median(samples.iter().flat_map(|level| level.curvatures.iter().copied())).unwrap_or(0.0);
    // A second difference has six times the variance of its terms.
    let scatter = SD_PER_MAD * curvature / 6f64.sqrt();
    let rays = median(samples.iter().map(|level| level.heights.len() as f64)).unwrap_or(1.0);
    let terms = if is_absolute { 1.0 } else { SUMMED_LEVELS };
    std::f64::consts::SQRT_2 * scatter * (MEDIAN_ERROR * (terms / rays).sqrt()).min(1.0)
}

/// Gives each level that has no steady fall speed yet the median of the minutes around it.
fn average_draughts(profiles: &mut [Profile]) {
    let span = 2 * STEADY_REACH + 1;
    for index in 0..profiles.len() {
        // As many at the ends of a record as in its middle.
        let first = index.saturating_sub(STEADY_REACH).min(profiles.len().saturating_sub(span));
        let own = &profiles[index];
        let is_near =
            |other: &&Profile| other.shows_fall && (other.time - own.time).abs() <= own.period * span as f64;
        let steady = |level: &Level| {
            let at_height = |other: &Profile| {
                other
                    .between(level.height - 0.5 * LEVEL_DEPTH, level.height + 0.5 * LEVEL_DEPTH)
                    .first()
                    .copied()
            };
            let mut same: Vec<Level> =
                profiles[first..].iter().take(span).filter(is_near).filter_map(at_height).collect();
            if level.steady_fall.is_finite() || same.len() < FEWEST_STEADY {
                return *level;
            }
            same.retain(|other| {
                other.fall < level.fall + SHOWER_FALL
                    || other.reflectivity < level.reflectivity + SHOWER_STRENGTH
            });
            Level {
                steady_fall: typical(&same, |same| same.fall),
                steady_reflectivity: typical(&same, |same| same.reflectivity),
                steady_width: typical(&same, |same| same.width),
                ..*level
            }
        };
        profiles[index].levels = own.levels.iter().map(steady).collect();
    }
}

/// Gives each level the strength of the clear air around it, for the gates of a minute in which a shower begins or ends.
fn remember_clear_air(profiles: &mut [Profile]) {
    for index in 0..profiles.len() {
        let own = &profiles[index];
        let beside =
            &profiles[index.saturating_sub(STEADY_REACH)..profiles.len().min(index + STEADY_REACH + 1)];
        let strength = |level: &Level| {
            let recent = beside
                .iter()
                .filter(|other| (other.time - own.time).abs() <= own.period * STEADY_REACH as f64);
            let clear =
                recent.filter_map(|other| other.level_at(level.height)).filter(|other| other.is_clear_air);
            median(clear.map(|other| other.reflectivity)).unwrap_or(f64::NAN)
        };
        profiles[index].levels = own
            .levels
            .iter()
            .map(|level| Level { clear_air_reflectivity: strength(level), ..*level })
            .collect();
    }
}

impl Moments<'_> {
    fn profile(&self, sweep: &Sweep, rays: Range<usize>, period: f64) -> Option<Profile> {
        let geometry = &self.volume.geometry;
        let is_steep = |&ray: &usize| (geometry.elevation[ray] - 90.0).abs() <= 90.0 - LOWEST_ELEVATION;
        let mut steep: Vec<usize> = rays.clone().filter(is_steep).collect();
        let points_up = |&ray: &usize| self.volume.direction(ray).up > UPRIGHT;
        // Of a profiler's beams, the upright one shows the fall best.
        let is_upright = sweep.mode.is_fixed() && steep.iter().any(points_up);
        steep.retain(|ray| !is_upright || points_up(ray));
        let chosen: Vec<usize> =
            steep.iter().copied().step_by(steep.len().div_ceil(MOST_RAYS).max(1)).collect();
        let mut samples = BTreeMap::<i64, Samples>::new();
        for &ray in &chosen {
            self.sample(ray, self.mirror(ray, &steep), &mut samples);
        }
        let fewest = FEWEST_RAYS.min(chosen.len().div_ceil(2));
        let mut samples: Vec<Samples> =
            samples.into_values().filter(|level| level.heights.len() >= fewest).collect();
        let shows_fall = |level: &Samples| level.falls.len() >= fewest;
        let is_absolute =
            samples.iter().filter(|level| shows_fall(level)).count() as f64 > MOSTLY * samples.len() as f64;
        samples.retain(|level| !is_absolute || shows_fall(level));

        let jump_error = jump_error(&samples, is_absolute);
        let mut levels = self.levels(samples, is_absolute);
        if is_absolute && matches!(sweep.mode, SweepMode::Ppi | SweepMode::Sector) {
            let hidden = 0.5 * STRONG_DIVERGENCE / sweep.fixed_angle.to_radians().tan().powi(2);
            for level in &mut levels {
                level.hidden_fall = hidden * level.height;
                level.steady_fall = level.fall + level.hidden_fall;
            }
        }
        (!levels.is_empty()).then(|| Profile {
            time: geometry.time[rays.start + rays.len() / 2],
            rays,
            period,
            frequency: self.volume.settings.frequency,
            is_upright,
            spacing: self.volume.height(chosen[0], 1.min(geometry.gates() - 1))
                - self.volume.height(chosen[0], 0),
            sine: median(chosen.iter().map(|&ray| self.volume.direction(ray).up)).unwrap_or(1.0),
            levels,
            shows_fall: is_absolute,
            jump_error,
            floor: chosen.iter().map(|&ray| self.volume.height(ray, 0)).fold(f64::MAX, f64::min),
            is_calibrated: self.volume.settings.is_calibrated(),
        })
    }

    /// The medians of `samples`. Unless the fall speed `is_absolute`, it is summed upward from its gradients.
    fn levels(&self, samples: Vec<Samples>, is_absolute: bool) -> Vec<Level> {
        let altitude = self.volume.settings.altitude();
        let middle = |values: Vec<f64>| median(values).unwrap_or(f64::NAN);
        let mut levels: Vec<Level> = Vec::new();
        for level in samples {
            let height = middle(level.heights);
            let density = density_factor(altitude + height);
            let fall = if is_absolute {
                middle(level.falls) / density
            } else {
                let gradient = median(level.gradients).unwrap_or(0.0) / density;
                levels.last().map_or(0.0, |below| below.fall + gradient * (height - below.height))
            };
            let width = middle(level.widths) / density;
            levels.push(Level {
                height,
                reflectivity: middle(level.reflectivities),
                fall,
                steady_fall: f64::NAN,
                hidden_fall: 0.0,
                steady_reflectivity: f64::NAN,
                steady_width: f64::NAN,
                slow_reach: middle(level.slow_reaches) / density,
                is_transparent: false,
                is_clear_air: false,
                clear_air_reflectivity: f64::NAN,
                width,
            });
        }
        levels
    }

    /// The ray of `rays` in which the horizontal wind has the opposite sign to that in `ray`.
    fn mirror(&self, ray: usize, rays: &[usize]) -> Option<usize> {
        let geometry = &self.volume.geometry;
        let horizontal = |ray: usize| {
            num_complex::Complex64::from_polar(
                geometry.elevation[ray].to_radians().cos(),
                geometry.azimuth[ray].to_radians(),
            )
        };
        let own = horizontal(ray);
        let residue = |other: usize| (own + horizontal(other)).norm();
        if residue(ray) <= MIRRORED {
            return Some(ray);
        }
        let best = rays.iter().map(|&other| (residue(other), other)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        (best.0 <= MIRRORED).then_some(best.1)
    }

    /// Adds what `ray` says of each level to `samples`.
    fn sample(&self, ray: usize, mirror: Option<usize>, samples: &mut BTreeMap<i64, Samples>) {
        let axis = self.volume.widest_axis;
        let sine = self.volume.geometry.elevation[ray].to_radians().sin();
        let own = self.ray_levels(ray);
        let mirrored = mirror.filter(|&other| other != ray).map(|other| self.ray_levels(other));
        // The fall speed behind the sum of the velocities of so many `beams`, if its folds are far enough apart.
        let unfold = |sum: f64, beams: f64, dbz: f64| {
            let projection = beams * sine;
            let is_strong = self.volume.settings.is_calibrated() && dbz > STRONGEST_SNOW;
            let middle = if is_strong { MIDDLE_FALL_OF_STRONG_ECHO } else { MIDDLE_FALL };
            (axis.nyquist() >= MIDDLE_FALL * projection)
                .then(|| middle - axis.fold(sum + middle * projection) / projection)
        };
        let mut below: Option<&RayLevel> = None;
        let mut last_change: Option<f64> = None;
        for (index, level) in &own {
            let samples = samples.entry(*index).or_default();
            samples.heights.push(level.height);
            samples.reflectivities.push(level.reflectivity);
            samples.widths.extend(level.width.map(|width| width / sine));
            samples.slow_reaches.extend(level.slow_reach);
            samples.falls.extend(match &mirrored {
                Some(other) => other
                    .get(index)
                    .and_then(|other| unfold(level.velocity + other.velocity, 2.0, level.reflectivity)),
                None => mirror.and_then(|_| unfold(level.velocity, 1.0, level.reflectivity)),
            });
            if let Some(below) = below {
                let change = axis.fold(below.velocity - level.velocity) / sine;
                samples.gradients.push(change / (level.height - below.height));
                samples.curvatures.extend(last_change.map(|last| (change - last).abs()));
                last_change = Some(change);
            }
            below = Some(level);
        }
    }

    /// The levels at which `ray` holds precipitation.
    fn ray_levels(&self, ray: usize) -> BTreeMap<i64, RayLevel> {
        let gates = self.volume.geometry.gates();
        let estimates = self.estimates[ray * gates..][..gates].iter().enumerate();
        let usable: Vec<(f64, &Estimate)> = estimates
            .filter(|(_, estimate)| self.is_usable(estimate))
            .map(|(gate, estimate)| (self.volume.height(ray, gate), estimate))
            .collect();
        let index = |height: f64| (height / LEVEL_DEPTH).round() as i64;
        let level = |gates: &[(f64, &Estimate)]| {
            let mean = |value: &dyn Fn(&(f64, &Estimate)) -> f64| {
                gates.iter().map(value).sum::<f64>() / gates.len() as f64
            };
            let velocity = |gate: &(f64, &Estimate)| f64::from(gate.1[Value::Velocity]);
            let first = velocity(&gates[0]);
            let of_strong = |value: Value| {
                let strong = gates.iter().filter(|(_, estimate)| !estimate.has_any(&[Flag::WeakSignal]));
                median(
                    strong.map(|(_, estimate)| f64::from(estimate[value])).filter(|value| value.is_finite()),
                )
            };
            let level = RayLevel {
                height: mean(&|gate| gate.0),
                reflectivity: mean(&|gate| gate.1[Value::Reflectivity].into()),
                velocity: first + mean(&|gate| self.volume.widest_axis.fold(velocity(gate) - first)),
                width: of_strong(Value::Width),
                slow_reach: of_strong(Value::SlowReach),
            };
            (index(gates[0].0), level)
        };
        usable.chunk_by(|a, b| index(a.0) == index(b.0)).map(level).collect()
    }

    /// Whether a gate's moments are those of precipitation. Without a clutter filter, slow snow may be
    /// flagged as clutter merely because it is not rain.
    fn is_usable(&self, estimate: &Estimate) -> bool {
        let axis = self.volume.widest_axis;
        let is_moving = !axis.is_still(f64::from(estimate[Value::Velocity]) - axis.origin);
        let is_clear = !estimate.has_any(&[Flag::Clutter])
            || (self.volume.settings.clutter == Clutter::None && is_moving);
        estimate.is_retrieved() && estimate[Value::Reflectivity].is_finite() && is_clear
    }
}
