//! A radar's field on the axes that suit its sweep.

use splitrain_core::scan::{Geometry, Sweep, SweepMode, beam_height, ground_distance};

use super::ticks::round_step;
use super::timeline::Timeline;
use super::{Axis, Cells, Colour, ColourScale, Heat, Panel, Series};

/// The width in m given to a gate that has no neighbour.
const LONE_GATE: f64 = 30.0;

/// The level from which heights are drawn.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Heights {
    AboveRadar,
    /// With the antenna's altitude in m.
    AboveSea(f64),
}

impl Heights {
    pub(crate) fn axis(self) -> Axis {
        Axis::linear(if self == Self::AboveRadar {
            "Height above radar (km)"
        } else {
            "Height above sea level (km)"
        })
    }

    /// The place on that axis of `height` m above the antenna.
    pub(crate) fn km(self, height: f64) -> f64 {
        match self {
            Self::AboveRadar => height / 1e3,
            Self::AboveSea(altitude) => (altitude + height) / 1e3,
        }
    }

    /// Whether the gates of a fixed beam at `elevation` differ in height. Along a level beam they hardly do.
    pub(crate) fn suit(elevation: f64) -> bool {
        elevation.to_radians().sin() >= 0.05
    }
}

/// One sweep of a field: a map with north up for a PPI or sector, a vertical section for an RHI, and
/// height against time for a fixed beam.
///
/// `gate` is asked for each flat index `ray * gates + gate` of the sweep. It gives the value there,
/// NaN for a blank, or `None` to paint the gate grey.
pub fn sweep_panel(
    geometry: &Geometry,
    sweep: &Sweep,
    scale: ColourScale,
    gate: impl Fn(usize) -> Option<f64>,
) -> Panel {
    sweep_panel_from(Heights::AboveRadar, geometry, sweep, scale, gate)
}

/// As [`sweep_panel`], with a choice of the heights.
pub(crate) fn sweep_panel_from(
    heights: Heights,
    geometry: &Geometry,
    sweep: &Sweep,
    scale: ColourScale,
    gate: impl Fn(usize) -> Option<f64>,
) -> Panel {
    let (rays, gates) = (sweep.rays.clone(), geometry.gates());
    let is_fixed = matches!(sweep.mode, SweepMode::Vertical | SweepMode::Pointing);
    let timeline = Timeline::of(if is_fixed { &geometry.time[rays.clone()] } else { &[] });
    let drawn: Vec<usize> = if is_fixed {
        timeline.rays.iter().map(|ray| rays.start + ray).collect()
    } else {
        rays.clone().collect()
    };
    let (values, greyed): (Vec<f64>, Vec<bool>) = drawn
        .iter()
        .flat_map(|ray| ray * gates..(ray + 1) * gates)
        .map(|index| gate(index).map_or((f64::NAN, true), |value| (value, false)))
        .unzip();
    let heat = |columns, rows| Heat::by_column(columns, rows, values, scale).greyed(greyed);
    let ranges = Cells::around(&geometry.range, LONE_GATE).mapped(|range| range.max(0.0));
    let angle = sweep.fixed_angle;
    let height = heights.axis();
    match sweep.mode {
        SweepMode::Ppi | SweepMode::Sector => {
            let distances = ranges.mapped(|range| ground_distance(range, angle) / 1e3);
            let furthest =
                geometry.range.last().map_or(0.0, |&range| ground_distance(range, angle).abs() / 1e3);
            let map = heat(Cells::centres(&unwrapped(&geometry.azimuth[rays])), distances).polar(east_north);
            let axes = Panel::new(Axis::linear("East of radar (km)"), Axis::linear("North of radar (km)"));
            range_rings(furthest).fold(axes.heat(map).equal_scales(), Panel::guide_curve)
        }
        SweepMode::Rhi => {
            let section =
                heat(Cells::centres(&geometry.elevation[rays]), ranges).polar(move |elevation, range| {
                    (ground_distance(range, elevation) / 1e3, heights.km(beam_height(range, elevation)))
                });
            Panel::new(Axis::linear(format!("Distance towards {angle:.0}° (km)")), height).heat(section)
        }
        SweepMode::Vertical | SweepMode::Pointing => {
            let (axis, rows) = if Heights::suit(angle) {
                (height, ranges.mapped(|range| heights.km(beam_height(range, angle))))
            } else {
                (Axis::linear("Range (km)"), ranges.mapped(|range| range / 1e3))
            };
            Panel::new(Axis::time(), axis).heat(heat(timeline.cells(), rows))
        }
    }
}

fn east_north(azimuth: f64, distance: f64) -> (f64, f64) {
    let (sin, cos) = azimuth.to_radians().sin_cos();
    (distance * sin, distance * cos)
}

/// Azimuths without the jump at north.
fn unwrapped(azimuths: &[f64]) -> Vec<f64> {
    let follow = |last: &mut f64, &azimuth: &f64| {
        *last = azimuth + 360.0 * ((*last - azimuth) / 360.0).round();
        Some(*last)
    };
    azimuths.iter().scan(0.0, follow).collect()
}

/// Circles round the origin at round distances, out to `furthest`.
pub(crate) fn range_rings(furthest: f64) -> impl Iterator<Item = Series> {
    let step = round_step(furthest / 5.0);
    (1..=5).map(move |k| f64::from(k) * step).filter(move |&radius| radius <= 1.01 * furthest).map(|radius| {
        let (x, y): (Vec<_>, Vec<_>) = (0..=120).map(|k| east_north(3.0 * f64::from(k), radius)).unzip();
        Series::line(&x, &y).colour(Colour::GREY).width(0.35)
    })
}
