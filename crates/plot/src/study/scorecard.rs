//! The scorecard: each group of skies against its rivals, with every sky as a dot.

use crate::toolkit::{Axis, Colour, Figure, Legend, Marker, Panel, Series};

/// The height of one group's row.
const ROW_HEIGHT: f64 = 17.0;
/// Skies are drawn at the nearer of these ratios if they lie beyond them.
const LEAST_RATIO: f64 = 0.1;
const MOST_RATIO: f64 = 3.0;

/// One group of skies. Each pair is for V_T and for D0.
#[derive(Debug, Clone)]
pub struct ScoredGroup {
    /// Its label.
    pub name: String,
    /// The CRPS over that of reflectivity alone.
    pub ratios: [f64; 2],
    /// The same in each sky.
    pub skies: Vec<[f64; 2]>,
    /// The RMSE of V_T over that of assuming still air, in its zenith skies; NaN if it has none.
    pub over_still_air: f64,
    /// The share of the errors within one stated standard deviation.
    pub coverage: [f64; 2],
}

/// The ratios of V_T and D0, and the coverage of their error bars, with a row for each of the `groups`.
pub fn scorecard_figure(groups: &[ScoredGroup], caption: &str) -> Figure {
    let places: Vec<f64> = (0..groups.len()).map(|row| -(row as f64)).collect();
    let rows = |is_named: bool| {
        let name = |group: &ScoredGroup| if is_named { group.name.clone() } else { String::new() };
        let ticks = places.iter().copied().zip(groups.iter().map(name)).collect();
        Axis::linear("").limits(0.3 - groups.len() as f64, 0.7).named_ticks(ticks)
    };
    let marks = |value: &dyn Fn(&ScoredGroup) -> f64, marker, colour, label: &str| {
        let values: Vec<f64> = groups.iter().map(value).collect();
        Series::points(&values, &places, marker).colour(Colour::nth(colour)).marker_radius(4.0).label(label)
    };
    let shown = |ratio: f64| ratio.clamp(1.05 * LEAST_RATIO, 0.95 * MOST_RATIO);
    let ratios = |quantity: usize, title: &str| {
        let skies = groups
            .iter()
            .zip(&places)
            .flat_map(|(group, &place)| group.skies.iter().map(move |sky| (sky, place)));
        let (x, y): (Vec<f64>, Vec<f64>) = skies.map(|(sky, place)| (shown(sky[quantity]), place)).unzip();
        let axis = Axis::log("Error over the rival's").limits(LEAST_RATIO, MOST_RATIO);
        Panel::new(axis.ticks(&[0.1, 0.2, 0.5, 1.0, 2.0]), rows(quantity == 0))
            .title(title)
            .vertical_line(1.0)
            .legend(Legend::Below)
            .series(
                Series::points(&x, &y, Marker::Dot).colour(Colour::GREY).marker_radius(2.5).label("one sky"),
            )
            .series(marks(
                &|group| shown(group.ratios[quantity]),
                Marker::Circle,
                quantity,
                "CRPS over reflectivity alone",
            ))
    };
    let still_air =
        marks(&|group| shown(group.over_still_air), Marker::Triangle, 2, "zenith RMSE over still air");
    let coverage =
        Panel::new(Axis::linear("Errors within one standard deviation (%)").limits(20.0, 100.0), rows(false))
            .title("Error bars")
            .vertical_line(68.3)
            .legend(Legend::Below)
            .series(marks(&|group| 100.0 * group.coverage[0], Marker::Circle, 0, "V_{T}"))
            .series(marks(&|group| 100.0 * group.coverage[1], Marker::Square, 1, "D_{0}"));
    Figure::new(3)
        .frame_size(280.0, ROW_HEIGHT * (groups.len() + 1) as f64)
        .panel(ratios(0, "Fall velocity V_{T}").series(still_air))
        .panel(ratios(1, "Median volume diameter D_{0}"))
        .panel(coverage)
        .caption(caption)
}
