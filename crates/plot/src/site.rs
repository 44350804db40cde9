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
    Figure::new(2).frame_size(440.0, 220.0).panels(panels).caption(caption)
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

    let estimates = used(0.0);
    let curves = [
        ("higher_moment_", Colour::BLUE, Some(Dash::Dashed), Marker::Square),
        ("lower_moment_", Colour::RED, Some(Dash::Dotted), Marker::Triangle),
        ("", Colour::GREEN, None, Marker::Circle),
    ]
    .map(|(prefix, colour, dash, marker)| {
        let (times, values) = ground_curve(track, &format!("{prefix}{ground}"), start, end);
        let name = if prefix.is_empty() {
            "measured".into()
        } else {
            prefix.trim_end_matches('_').replace('_', "-")
        };
        let curve = Series::line(&times, &values).colour(colour).marker(marker).label(name);
        let curve = curve.marker_radius(if times.len() > 40 { 1.5 } else { 3.0 });
        (
            match dash {
                Some(dash) => curve.dash(dash),
                None => curve.width(1.0),
            },
            values,
        )
    });

    // The values set the scale, since the error of an ill-conditioned fit would flatten every curve.
    let shown = estimates.iter().chain(&flagged).chain(curves.iter().flat_map(|(_, values)| values));
    let (low, high) =
        shown.fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    let margin = 0.15 * (high - low) + 0.03 * high.abs();
    let axis = Axis::linear(label);
    let axis = if low <= high && margin > 0.0 { axis.limits(low - margin, high + margin) } else { axis };

    let heights = track.column("beam_height");
    let title =
        format!("{}, {:.0} m up", track.site.name, heights.iter().sum::<f64>() / heights.len() as f64);
    let radar =
        Series::line(&times, &estimates).band(&used(-1.0), &used(1.0)).colour(Colour::BLACK).label("radar");
    let mut panel =
        Panel::new(Axis::time().limits(start, end), axis).title(title).legend(Legend::Below).series(
            radar.marker(if times.len() > 100 { Marker::Dot } else { Marker::Circle }).marker_radius(2.2),
        );
    if flagged.iter().any(|value| value.is_finite()) {
        panel = panel
            .series(Series::points(&times, &flagged, Marker::Diamond).colour(Colour::GREY).label("flagged"));
    }
    curves
        .into_iter()
        .filter(|(_, values)| !values.is_empty())
        .fold(panel, |panel, (curve, _)| panel.series(curve))
}

/// The middle and the value of each of the disdrometer's records from `start` to `end`, with a break at each gap.
fn ground_curve(track: &Track, column: &str, start: f64, end: f64) -> (Vec<f64>, Vec<f64>) {
    let spans = track.site.disdrometer.as_ref().map(|disdrometer| disdrometer.spans()).unwrap_or_default();
    let values = track.ground.as_ref().and_then(|table| table.numbers(column)).unwrap_or_default();
    let mut points: Vec<(f64, f64)> = Vec::new();
    for (&(from, to), &value) in spans.iter().zip(values).filter(|((from, to), _)| *to > start && *from < end)
    {
        if points.last().is_some_and(|&(last, _)| from - last > to - from) {
            points.push((from, f64::NAN));
        }
        points.push((0.5 * (from + to), value));
    }
    points.into_iter().unzip()
}
