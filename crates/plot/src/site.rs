//! The radar's series above each site beside the disdrometer's: the paper's last figure.

use splitrain_core::site::{Report, Track};

use crate::toolkit::{Axis, Colour, Dash, Figure, Legend, Marker, Panel, Series};

/// The label of each panel's axis, the radar's column and the disdrometer's.
const QUANTITIES: [(&str, &str, &str); 2] = [
    ("D_{0} (mm)", "median_volume_diameter", "median_volume_diameter"),
    ("V_{T} at the ground (m s^{−1})", "fall_velocity_at_ground", "fall_velocity"),
];

/// D0 and V_T against time, a row of panels for each site.
pub fn site_figure(report: &Report) -> Figure {
    let panels = report.tracks().iter().flat_map(|track| QUANTITIES.map(|quantity| panel(track, quantity)));
    let mut caption = "The band is one standard deviation.".to_owned();
    if report.allows_for_fall() {
        caption += " The radar's estimates stand at the time at which their drops reach the ground.";
    }
    Figure::new(2).frame_size(400.0, 220.0).panels(panels).caption(caption)
}

fn panel(track: &Track, (label, radar, ground): (&str, &str, &str)) -> Panel {
    let times = track.column("ground_time");
    let mut order: Vec<usize> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    let along = |value: &dyn Fn(usize) -> f64| order.iter().map(|&row| value(row)).collect::<Vec<_>>();
    let (values, errors) = (track.column(radar), track.column(&format!("{radar}_sd")));
    let at = |column: &[f64], row: usize| column.get(row).copied().unwrap_or(f64::NAN);
    let used = |sds: f64| {
        along(&|row| {
            if track.is_used[row] { at(values, row) + sds * at(errors, row).max(0.0) } else { f64::NAN }
        })
    };
    let flagged = along(&|row| if track.is_used[row] { f64::NAN } else { at(values, row) });
    let times = along(&|row| times[row]);
    let (start, end) =
        times.first().zip(times.last()).map_or((0.0, 0.0), |(first, last)| (first - 30.0, last + 30.0));

    let heights = track.column("beam_height");
    let title =
        format!("{}, {:.0} m up", track.site.name, heights.iter().sum::<f64>() / heights.len() as f64);
    let estimates =
        Series::line(&times, &used(0.0)).band(&used(-1.0), &used(1.0)).colour(Colour::BLACK).label("radar");
    let mut panel = Panel::new(Axis::time().limits(start, end), Axis::linear(label))
        .title(title)
        .legend(Legend::Below)
        .series(estimates.marker(Marker::Dot).marker_radius(if times.len() > 100 { 0.8 } else { 1.8 }));
    if flagged.iter().any(|value| value.is_finite()) {
        panel = panel
            .series(Series::points(&times, &flagged, Marker::Diamond).colour(Colour::GREY).label("flagged"));
    }
    let Some((table, disdrometer)) = track.ground.as_ref().zip(track.site.disdrometer.as_ref()) else {
        return panel;
    };

    let spans = disdrometer.spans();
    let curve = |name: &str| {
        let mut points: Vec<(f64, f64)> = Vec::new();
        let rows = spans.iter().zip(table.numbers(name).unwrap_or_default());
        for (&(from, to), &value) in rows.filter(|((from, to), _)| *to > start && *from < end) {
            if points.last().is_some_and(|&(last, _)| from - last > to - from) {
                points.push((from, f64::NAN));
            }
            points.push((0.5 * (from + to), value));
        }
        let (times, values): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
        Series::line(&times, &values).marker_radius(if times.len() > 40 { 1.5 } else { 3.0 })
    };
    panel
        .series(
            curve(&format!("higher_moment_{ground}"))
                .colour(Colour::BLUE)
                .dash(Dash::Dashed)
                .marker(Marker::Square)
                .label("higher-moment"),
        )
        .series(
            curve(&format!("lower_moment_{ground}"))
                .colour(Colour::RED)
                .dash(Dash::Dotted)
                .marker(Marker::Triangle)
                .label("lower-moment"),
        )
        .series(curve(ground).colour(Colour::GREEN).width(1.0).marker(Marker::Circle).label("measured"))
}
