//! Snow and the melting layer, and rain that seems to rise.
//!
//! Snow falls at about 1 m/s, all of it alike, so its spectrum is slower and narrower than any
//! rain's. One gate can look so by chance; a layer of them cannot, and no rain lies above it.

use rayon::prelude::*;

use crate::estimate::Quantity;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::setup::plan::Plan;
use crate::pipeline::wind::{Rings, is_steep};
use crate::scan::Sweep;
use crate::statistics::median;
use crate::{Flag, Method};

/// Snow falls slower than this, m/s at sea level,
const SNOW_SPEED: f64 = 2.3;
/// and slower by this than rain of its reflectivity would, m/s,
const SHORTFALL: f64 = 2.0;
/// unless its spectrum at the zenith is narrower than this, m/s.
const SNOW_WIDTH: f64 = 0.6;
/// The fall speeds of rain spread more than this, m/s.
const LEAST_RAIN_WIDTH: f64 = 0.45;
/// A layer of snow is at least this deep, m, and two levels.
const SNOW_DEPTH: f64 = 100.0;
/// The depth of the melting layer where the fall speeds do not show it, and its greatest depth, m.
const MELTING_DEPTH: (f64, f64) = (500.0, 900.0);
/// Melting is over where the particles have reached this share of the rain's speed.
const MELTED: f64 = 0.88;
/// A fixed beam's column is judged over this many seconds on each side, or two rays.
const STEADY: f64 = 60.0;
/// Heights are grouped into levels this deep, m, unless the gates are deeper.
const LEVEL_DEPTH: f64 = 50.0;

/// What the gates at one height say together.
#[derive(Clone, Copy)]
struct Level {
    /// m above the antenna.
    height: f64,
    is_snow: bool,
    /// The particles' speed towards the ground as the mean Doppler shows it, where it does, m/s.
    fall: Option<f64>,
}

/// Flags the sweep's snow and melting layer, and warns if its rain seems to rise.
pub(crate) fn flag(
    plan: &Plan,
    sweep: &Sweep,
    rings: &Rings,
    estimates: &mut [Estimate],
    warnings: &mut Vec<String>,
) {
    let (geometry, settings) = (&plan.scan.geometry, &plan.settings);
    let gates = geometry.gates();
    let spans = spans(plan, sweep);
    let columns: Vec<Vec<Level>> =
        spans.par_iter().map(|(_, judged)| column(plan, sweep, judged.clone(), rings, estimates)).collect();

    let falls: Vec<f64> = columns.iter().flatten().filter_map(|level| level.fall).collect();
    if let Some(fall) = median(falls).filter(|&fall| fall < -0.5) {
        let warning = "the scan's mean Doppler says that the rain is rising";
        if !warnings.iter().any(|earlier| earlier.starts_with(warning)) {
            warnings.push(format!(
                "{warning}, at {:.1} m/s: the sign of velocity is probably reversed; see --flip-velocity",
                -fall
            ));
        }
    }

    let given = settings.freezing_level.map(|level| level - settings.constants.altitude.unwrap_or(0.0));
    // The paper's method has its own mask.
    let found = |column: &Vec<Level>| melting_layer(column).filter(|_| settings.method != Method::Paper);
    let layers: Vec<_> = columns.iter().map(found).collect();
    estimates.par_chunks_mut(gates).zip(sweep.rays.clone()).for_each(|(estimates, ray)| {
        let found = layers[spans.partition_point(|(rays, _)| rays.end <= ray)];
        let layers = [found, given.map(|top| (top - MELTING_DEPTH.0, top))];
        let Some((bottom, top)) = layers.into_iter().flatten().reduce(|a, b| (a.0.min(b.0), a.1.min(b.1)))
        else {
            return;
        };
        for (gate, estimate) in
            estimates.iter_mut().enumerate().filter(|(_, estimate)| estimate.is_retrieved())
        {
            let height = plan.height(ray, gate);
            estimate.flag(Flag::MeltingLayer, (bottom..top).contains(&height));
            estimate.flag(Flag::Snow, height >= top);
        }
    });
}

type Rays = std::ops::Range<usize>;

/// The sweep cut into runs of rays that share a verdict, each with the rays on which that rests.
fn spans(plan: &Plan, sweep: &Sweep) -> Vec<(Rays, Rays)> {
    if !sweep.mode.is_fixed() {
        return vec![(sweep.rays.clone(), sweep.rays.clone())];
    }
    let (time, Rays { start, end }) = (&plan.scan.geometry.time, sweep.rays.clone());
    let interval = median((start + 1..end).map(|ray| time[ray] - time[ray - 1])).unwrap_or(STEADY);
    let reach = (STEADY / interval).max(2.0).min(sweep.rays.len() as f64) as usize;
    let length = reach.div_ceil(3);
    let span = |first: usize| {
        (
            first..(first + length).min(end),
            first.saturating_sub(reach).max(start)..(first + length + reach).min(end),
        )
    };
    (start..end).step_by(length).map(span).collect()
}

/// The levels at which `rays` hold an echo, from the lowest up.
fn column(plan: &Plan, sweep: &Sweep, rays: Rays, rings: &Rings, estimates: &[Estimate]) -> Vec<Level> {
    #[derive(Default)]
    struct Votes {
        gates: f64,
        heights: f64,
        snow: f64,
        falls: Vec<f64>,
    }
    let geometry = &plan.scan.geometry;
    let mut ring_falls = vec![None; geometry.gates()];
    let sine = sweep.fixed_angle.to_radians().sin();
    // At a low elevation the least divergence would swamp the fall.
    for ring in rings.rings.iter().filter(|_| sine > 0.17) {
        ring_falls[ring.gates.clone()].fill(Some((ring.apparent_fall(plan, sine), ring.fall)));
    }
    let mut levels = std::collections::BTreeMap::<i64, Votes>::new();
    // A few dozen rays are as good a vote as all.
    for ray in rays.clone().step_by(rays.len().div_ceil(24)) {
        let estimates = &estimates[(ray - sweep.rays.start) * geometry.gates()..][..geometry.gates()];
        let (is_steep, sine) = (is_steep(geometry.elevation[ray]), plan.beam(ray, 0).sine);
        for (gate, estimate) in
            estimates.iter().enumerate().filter(|(_, e)| e.is_retrieved() && !e.has_any(&[Flag::Clutter]))
        {
            let (height, width) = (plan.height(ray, gate), f64::from(estimate[Value::ApparentWidth]));
            let slowest = SNOW_SPEED * crate::physics::density_factor(height.max(0.0));
            let (fall, is_snow) = match ring_falls[gate] {
                _ if is_steep => {
                    let fall = -f64::from(estimate[Value::Velocity]) / sine;
                    let as_rain = f64::from(estimate.belief[Quantity::Fall].mean);
                    (
                        Some(fall),
                        Some(fall.abs() < slowest && (width < SNOW_WIDTH || as_rain - fall > SHORTFALL)),
                    )
                }
                Some((fall, as_rain)) => {
                    (Some(fall), Some(fall.abs() < slowest && as_rain - fall > SHORTFALL))
                }
                None if sine > 0.17 && !estimate.has_any(&[Flag::WeakSignal]) => {
                    (None, Some(width < LEAST_RAIN_WIDTH * sine))
                }
                None => (None, None),
            };
            if let Some(is_snow) = is_snow {
                let votes = levels.entry((height / LEVEL_DEPTH).round() as i64).or_default();
                (votes.gates, votes.heights, votes.snow) =
                    (votes.gates + 1.0, votes.heights + height, votes.snow + f64::from(u8::from(is_snow)));
                votes.falls.extend(fall);
            }
        }
    }
    let level = |votes: Votes| Level {
        height: votes.heights / votes.gates,
        is_snow: votes.snow > 0.5 * votes.gates,
        fall: median(votes.falls),
    };
    levels.into_values().map(level).collect()
}

/// The bottom and top of the melting layer in a `column` that holds snow, m above the antenna.
fn melting_layer(column: &[Level]) -> Option<(f64, f64)> {
    let is_deep = |run: &[Level]| {
        run[0].is_snow && run.len() > 1 && run[run.len() - 1].height - run[0].height >= SNOW_DEPTH - 1.0
    };
    let mut runs = column.chunk_by(|a, b| a.is_snow == b.is_snow);
    // A column of snow alone counts however shallow it is.
    let snow = runs.find(|run| is_deep(run) || (run[0].is_snow && run.len() == column.len()))?[0];
    let below = &column[..column.partition_point(|level| level.height < snow.height)];
    let Some(next) = below.last() else { return Some((f64::NEG_INFINITY, f64::NEG_INFINITY)) };
    let top = (0.5 * (snow.height + next.height)).max(snow.height - MELTING_DEPTH.0);

    let within = || below.iter().rev().take_while(|level| level.height >= top - MELTING_DEPTH.1);
    let rain = within().filter_map(|level| level.fall).fold(f64::NAN, f64::max);
    // The level at which the rain's speed is first reached still holds the last wet flakes.
    let melted = within()
        .find(|level| rain > SNOW_SPEED + 0.7 && level.fall.is_some_and(|fall| fall >= MELTED * rain));
    Some((melted.map_or(top - MELTING_DEPTH.0, |level| level.height - 0.5 * LEVEL_DEPTH), top))
}
