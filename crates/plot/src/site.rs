//! The radar's series above each site beside the disdrometer's: the paper's last figure.

use splitrain_core::median;
use splitrain_core::physics::DropSpectra;
use splitrain_core::site::{SiteReport, SiteSpectra, Track};

use crate::spectra::{concentration_axis, concentration_scale, diameter_axis, mean_spectrum, visible};
use crate::toolkit::{Axis, Cells, Colour, Dash, Figure, Heat, Legend, Marker, Panel, Series, Timeline};

/// Seconds to each side of the radar's series: half of a disdrometer's usual record.
const MARGIN: f64 = 30.0;
/// More markers than this on one curve run into each other.
const MOST_MARKERS: usize = 100;

/// What one panel follows through time.
#[derive(Clone, Copy)]
struct Compared {
    name: &'static str,
    /// The label of its axis.
    label: &'static str,
    /// The radar's column in the track, and the disdrometer's in its own table.
    radar: &'static str,
    ground: &'static str,
}

const DIAMETER: Compared = Compared {
    name: "Drop size",
    label: "D_{0} (mm)",
    radar: "median_volume_diameter",
    ground: "median_volume_diameter",
};
const FALL: Compared = Compared {
    name: "Fall velocity",
    label: "V_{T} at the ground (m s^{−1})",
    radar: "fall_velocity_at_ground",
    ground: "fall_velocity",
};
const REFLECTIVITY: Compared = Compared {
    name: "Reflectivity",
    label: "Z (dBZ)",
    radar: "corrected_reflectivity",
    ground: "equivalent_reflectivity",
};
const RAIN_RATE: Compared =
    Compared { name: "Rain rate", label: "R (mm h^{−1})", radar: "rain_rate", ground: "rain_rate" };

/// D0, V_T and the rain's total against time, a row of panels for each track. A disdrometer adds a row each for
/// reflectivity and rain rate, and N(D) adds another.
pub fn site_figure(report: &SiteReport) -> Figure {
    let has_rain = report.tracks().iter().any(|track| track.rain.is_some() || track.spectra.is_some());
    let columns = if has_rain { 3 } else { 2 };
    let mut panels = Vec::new();
    for track in report.tracks() {
        let amounts = [REFLECTIVITY, RAIN_RATE]
            .into_iter()
            .filter(|amount| track.ground.is_some() && !track.column(amount.radar).is_empty());
        panels.extend([DIAMETER, FALL].map(|compared| panel(track, compared)));
        panels.extend(has_rain.then(|| accumulation_panel(track)));
        for amount in amounts {
            panels.extend([panel(track, amount), scatter_panel(track, amount)]);
            panels.extend(has_rain.then(|| difference_panel(track, amount)));
        }
        panels.extend(track.spectra.iter().flat_map(|spectra| spectra_panels(track, spectra)));
    }
    let mut caption =
        "The band is one standard deviation. The radar's reflectivity is corrected for attenuation."
            .to_owned();
    if report.allows_for_fall() {
        caption += " The radar's estimates stand at the time at which their drops reach the ground.";
    }
    let width = if has_rain { 360.0 } else { 440.0 };
    Figure::new(columns).frame_size(width, 220.0).simulated(report.simulated).panels(panels).caption(caption)
}

/// The radar's good values of `compared`, the disdrometer's beside them, and their times at the ground.
fn pairs(track: &Track, compared: Compared) -> [Vec<f64>; 3] {
    let columns = [compared.radar, &format!("disdrometer_{}", compared.ground), "ground_time"]
        .map(|name| track.column(name));
    let is_pair = |&row: &usize| {
        track.is_used[row] && columns[0][row] > 0.0 && columns[1].get(row).is_some_and(|&value| value > 0.0)
    };
    let rows: Vec<usize> = (0..track.is_used.len()).filter(is_pair).collect();
    columns.map(|column| rows.iter().map(|&row| column[row]).collect())
}

fn scatter_panel(track: &Track, compared: Compared) -> Panel {
    let [radar, ground, _] = pairs(track, compared);
    let is_rate = compared.radar == RAIN_RATE.radar;
    let (low, high) = radar
        .iter()
        .chain(&ground)
        .fold((f64::MAX, f64::MIN), |(low, high), &value| (low.min(value), high.max(value)));
    let ends = if is_rate { [low / 1.3, high * 1.3] } else { [low - 2.0, high + 2.0] };
    let axis = |instrument: &str| {
        let label = format!("{instrument}: {}", compared.label);
        let axis = if is_rate { Axis::log(label) } else { Axis::linear(label) };
        if radar.is_empty() { axis } else { axis.limits(ends[0], ends[1]) }
    };
    let panel = Panel::new(axis("Disdrometer"), axis("Radar"))
        .title(format!("{}: radar against disdrometer", compared.name));
    if radar.is_empty() {
        return panel.note("No rain in common");
    }
    panel
        .legend(Legend::Below)
        .series(Series::line(&ends, &ends).colour(Colour::GREY).dash(Dash::Dashed).label("equal"))
        .series(
            Series::points(&ground, &radar, Marker::Circle)
                .marker_radius(1.8)
                .colour(Colour::BLACK)
                .label("good estimates"),
        )
}

/// The radar over the disdrometer in dB through time, in which a wet radome or a drifting calibration shows.
fn difference_panel(track: &Track, compared: Compared) -> Panel {
    let [radar, ground, times] = pairs(track, compared);
    let is_rate = compared.radar == RAIN_RATE.radar;
    let difference = |(radar, ground): (&f64, &f64)| {
        if is_rate { 10.0 * (radar / ground).log10() } else { radar - ground }
    };
    let differences: Vec<f64> = radar.iter().zip(&ground).map(difference).collect();
    Panel::new(time_axis(track), Axis::linear("Difference (dB)"))
        .title(format!("{}: radar over disdrometer", compared.name))
        .horizontal_line(0.0)
        .series(Series::points(&times, &differences, Marker::Circle).marker_radius(1.8).colour(Colour::BLACK))
}

/// The ends of the time axis.
fn window(track: &Track) -> (f64, f64) {
    let times = || track.column("ground_time").iter().copied();
    (times().fold(f64::MAX, f64::min) - MARGIN, times().fold(f64::MIN, f64::max) + MARGIN)
}

fn time_axis(track: &Track) -> Axis {
    let (start, end) = window(track);
    Axis::time().limits(start, end)
}

fn title(track: &Track, name: &str) -> String {
    let height = median(track.column("beam_height").iter().copied()).unwrap_or(f64::NAN);
    format!("{name}: {}, {height:.0} m up", track.label)
}

/// The time at which each row's drops reach the ground, and `value` of that row, with a break at each gap in the record.
fn curve(track: &Track, value: impl Fn(usize) -> f64) -> (Vec<f64>, Vec<f64>) {
    // The radar's own times show the gaps: those at the ground are uneven, since drops fall at different speeds.
    let (times, ground_times) = (track.column("time"), track.column("ground_time"));
    let timeline = Timeline::of(times);
    let (_, arrivals) = timeline.curve(times, |row| ground_times[row]);
    let mut points: Vec<(f64, f64)> = arrivals.into_iter().zip(timeline.curve(times, value).1).collect();
    for run in points.split_mut(|(time, _)| time.is_nan()) {
        run.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
    points.into_iter().unzip()
}

fn accumulation_panel(track: &Track) -> Panel {
    let panel = Panel::new(time_axis(track), Axis::linear("Rain (mm)").from(0.0)).legend(Legend::Below);
    let Some(rain) = track.rain else { return panel.title("Accumulated rain").note("No total") };
    let share = 100.0 * rain.counted_time / rain.observed_time;
    let mut panel = panel.title(format!("Accumulated rain; the radar has {share:.0} % of the time"));
    for (column, name, colour) in [
        ("rain_accumulation", "radar", Colour::BLACK),
        ("disdrometer_rain_accumulation", "disdrometer", Colour::GREEN),
    ] {
        let (totals, times) = (track.column(column), track.column("time"));
        let Some(total) = totals.last() else { continue };
        let (times, totals) = Timeline::of(times).curve(times, |row| totals[row]);
        panel = panel
            .series(Series::line(&times, &totals).colour(colour).label(format!("{name}, {total:.2} mm")));
    }
    panel
}

/// The radar's N(D) against time, the disdrometer's, and their means over the rows that both have.
fn spectra_panels(track: &Track, spectra: &SiteSpectra) -> [Panel; 3] {
    let bounds = |spectra: &DropSpectra| -> Vec<(f64, f64)> {
        let classes = spectra.centres.iter().zip(&spectra.widths);
        classes.map(|(centre, width)| (centre - 0.5 * width, centre + 0.5 * width)).collect()
    };
    let has_values =
        |spectra: &DropSpectra, row: usize| spectra.rows[row].iter().any(|value| value.is_finite());
    let used =
        || (0..track.is_used.len()).filter(|&row| track.is_used[row] && has_values(&spectra.radar, row));
    let upper_bounds: Vec<f64> = bounds(&spectra.radar).iter().map(|&(_, upper)| upper).collect();
    let diameters = diameter_axis(&upper_bounds, used().map(|row| spectra.radar.rows[row].as_slice()));

    let timeline = Timeline::of(track.column("time"));
    let delays =
        track.column("ground_time").iter().zip(track.column("time")).map(|(ground, aloft)| ground - aloft);
    let delay = median(delays).unwrap_or(0.0);
    let against_time = |spectra: &DropSpectra, is_shown: &dyn Fn(usize) -> bool| {
        let row_values = |&row: &usize| {
            let is_shown = is_shown(row);
            spectra.rows[row].iter().map(move |&value| if is_shown { visible(value) } else { f64::NAN })
        };
        let values = timeline.rays.iter().flat_map(row_values).collect();
        let columns = timeline.cells().mapped(|time| time + delay);
        let heat = Heat::by_column(columns, Cells::spans(bounds(spectra)), values, concentration_scale());
        Panel::new(time_axis(track), diameters.clone()).heat(heat)
    };
    let ground = spectra.disdrometer.as_ref();
    let common: Vec<usize> =
        used().filter(|&row| ground.is_none_or(|ground| has_values(ground, row))).collect();
    let mean = |spectra: &DropSpectra| {
        let mean =
            mean_spectrum(spectra.centres.len(), common.iter().map(|&row| spectra.rows[row].as_slice()));
        Series::line(&spectra.centres, &mean)
    };
    let mut means = Panel::new(diameters.clone(), concentration_axis())
        .title(format!("Mean N(D) of {} estimates", common.len()))
        .series(mean(&spectra.radar).colour(Colour::BLACK).label("radar"));
    if let Some(ground) = ground {
        means = means.series(
            mean(ground).colour(Colour::GREEN).marker(Marker::Circle).marker_radius(2.5).label("disdrometer"),
        );
    }
    let measured = match ground {
        Some(ground) => against_time(ground, &|_| true),
        None => Panel::new(time_axis(track), diameters.clone()).note("No disdrometer"),
    };
    [
        against_time(&spectra.radar, &|row| track.is_used[row]).title("N(D) of the radar"),
        measured.title("N(D) of the disdrometer"),
        means,
    ]
}

fn panel(track: &Track, Compared { name, label, radar, ground }: Compared) -> Panel {
    let (values, errors) = (track.column(radar), track.column(&format!("{radar}_sd")));
    let at = |column: &[f64], row: usize| column.get(row).copied().unwrap_or(f64::NAN);
    let used = |sds: f64| {
        let value = |row: usize| at(values, row) + sds * at(errors, row).max(0.0);
        curve(track, |row| if track.is_used[row] { value(row) } else { f64::NAN }).1
    };
    let (times, flagged) = curve(track, |row| if track.is_used[row] { f64::NAN } else { at(values, row) });
    let (start, end) = window(track);

    let estimates = used(0.0);
    let curves = [
        ("higher_moment_", Colour::BLUE, Some(Dash::Dashed), Marker::Square),
        ("lower_moment_", Colour::RED, Some(Dash::Dotted), Marker::Triangle),
        ("", Colour::GREEN, None, Marker::Circle),
    ]
    .map(|(prefix, colour, dash, marker)| {
        let (times, values) = ground_curve(track, &format!("{prefix}{ground}"), start, end);
        let name = if prefix.is_empty() {
            "disdrometer".into()
        } else {
            format!("disdrometer, {} fit", prefix.trim_end_matches('_').replace('_', "-"))
        };
        let curve = Series::line(&times, &values).colour(colour).label(name);
        let curve = if times.len() > MOST_MARKERS { curve } else { curve.marker(marker) };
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

    let radar =
        Series::line(&times, &estimates).band(&used(-1.0), &used(1.0)).colour(Colour::BLACK).label("radar");
    let mut panel =
        Panel::new(time_axis(track), axis).title(title(track, name)).legend(Legend::Below).series(
            radar
                .marker(if times.len() > MOST_MARKERS { Marker::Dot } else { Marker::Circle })
                .marker_radius(2.2),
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
