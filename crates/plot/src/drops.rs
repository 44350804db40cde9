//! A disdrometer's record: N(D) over time, and the counts by size and speed.

use splitrain_core::disdrometer::Analysis;
use splitrain_core::physics::fall_speed;

use crate::toolkit::{
    Axis, Cells, Colour, ColourMap, ColourScale, Dash, Figure, Heat, Legend, Marker, Panel, Series,
};

/// N(D) after screening, the rain rate beside the sensor's own, and the matrix before screening.
pub fn disdrometer_figure(analysis: &Analysis) -> Figure {
    let table = analysis.table();
    let column = |name| table.numbers(name).unwrap_or_default();
    let spans = analysis.spans();
    // A day with one shower would be mostly blank.
    let wet: Vec<_> =
        spans.iter().zip(column("drops")).filter(|(_, drops)| **drops > 0.0).map(|(span, _)| span).collect();
    let (first, last) = (wet.first().copied().or(spans.first()), wet.last().copied().or(spans.last()));
    let (start, end) = first.zip(last).map_or((0.0, 60.0), |(first, last)| (first.0, last.1));
    let time = || Axis::time().limits(start, end);
    let middles: Vec<f64> = spans.iter().map(|(start, end)| 0.5 * (start + end)).collect();

    let own = Series::points(&middles, column("sensor_rain_rate"), Marker::Dot)
        .colour(Colour::RED)
        .label("the sensor's own");
    let (times, rates) = broken_at_gaps(&spans, column("rain_rate"));
    let mut rate = Panel::new(time(), Axis::linear("Rain rate (mm h^{−1})").from(0.0))
        .title(format!("Rain rate; {:.1} mm in all", analysis.rain_total()))
        .series(
            Series::line(&times, &rates).colour(Colour::BLACK).width(1.0).label("from the screened counts"),
        );
    if column("sensor_rain_rate").iter().any(|rate| rate.is_finite()) {
        rate = rate.series(own);
    }
    Figure::new(1)
        .frame_size(620.0, 200.0)
        .title(format!("{}, {}", analysis.name(), analysis.sensor().name()))
        .panel(spectra_panel(analysis, time()))
        .panel(rate)
        .panel(matrix_panel(analysis))
}

/// Each value held over its span, with a break wherever records are missing.
fn broken_at_gaps(spans: &[(f64, f64)], values: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let mut points: Vec<(f64, f64)> = Vec::new();
    for (&(start, end), &value) in spans.iter().zip(values) {
        if points.last().is_some_and(|&(last, _)| start - last > 0.5 * (end - start)) {
            points.push((start, f64::NAN));
        }
        points.extend([(start, value), (end, value)]);
    }
    points.into_iter().unzip()
}

fn spectra_panel(analysis: &Analysis, time: Axis) -> Panel {
    let spectra = analysis.spectra();
    let spans = analysis.spans();
    let span_of = |end: &f64| spans.get(spans.partition_point(|span| span.1 < *end)).copied();
    let columns = Cells::spans(spectra.times.iter().flatten().filter_map(span_of).collect());
    let edges = &analysis.sensor().diameters().edges[..=spectra.centres.len()];
    let highest = spectra.rows.iter().filter_map(|row| row.iter().rposition(|&n| n > 0.0)).max();
    let values = spectra.rows.iter().flatten().map(|&n| blank_if_empty(n)).collect();
    let scale = ColourScale::new(ColourMap::Viridis, Axis::log("N(D) (m^{−3} mm^{−1})"));
    let top = highest.map_or(0.0, |class| edges[class + 1]).max(2.0);
    let panel =
        Panel::new(time, Axis::linear("Diameter (mm)").limits(0.0, top)).title("Drop-size distribution");
    match highest {
        Some(_) => panel.heat(Heat::by_column(columns, Cells::edges(edges), values, scale)),
        None => panel.note("no drops"),
    }
}

fn matrix_panel(analysis: &Analysis) -> Panel {
    let (sizes, speeds) = (&analysis.sensor().diameters().edges, &analysis.sensor().speeds().edges);
    let occupied = || (0..analysis.matrix().len()).filter(|&cell| analysis.matrix()[cell] > 0.0);
    let widest = occupied().map(|cell| sizes[cell / (speeds.len() - 1) + 1]).fold(4.0, f64::max);
    let fastest = occupied().map(|cell| speeds[cell % (speeds.len() - 1) + 1]).fold(12.0, f64::max);
    let mut panel = Panel::new(
        Axis::linear("Diameter (mm)").limits(0.0, widest),
        Axis::linear("Speed (m s^{−1})").limits(0.0, fastest),
    )
    .title("Particles before screening")
    .legend(Legend::Below);
    if occupied().next().is_some() {
        let counts = analysis.matrix().iter().map(|&count| blank_if_empty(count)).collect();
        let scale = ColourScale::new(ColourMap::Viridis, Axis::log("Particles"));
        panel = panel.heat(Heat::by_column(Cells::edges(sizes), Cells::edges(speeds), counts, scale));
    }
    let diameters: Vec<f64> = (0..=200).map(|step| 0.11 + widest * f64::from(step) / 200.0).collect();
    let curve = |factor: f64| {
        let speeds: Vec<f64> = diameters.iter().map(|&diameter| factor * fall_speed(diameter)).collect();
        Series::line(&diameters, &speeds).colour(Colour::RED)
    };
    panel = panel.series(curve(1.0).label("fall speed of rain"));
    match analysis.speed_tolerance() {
        Some(share) => panel
            .series(curve(1.0 + share).dash(Dash::Dashed).label("limits of screening"))
            .series(curve(1.0 - share).dash(Dash::Dashed)),
        None => panel,
    }
}

fn blank_if_empty(value: f64) -> f64 {
    if value > 0.0 { value } else { f64::NAN }
}
