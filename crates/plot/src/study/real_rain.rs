//! Each method's error on measured drop spectra, against that of reflectivity alone.

use super::marker;
use crate::toolkit::{Axis, Colour, Figure, Legend, Marker, Panel, Series};

/// One method in one case. Each pair is the ratio of its RMSE to the regression's, for V_T and for D0.
#[derive(Debug, Clone)]
pub struct Entry {
    /// How the radar looks at the rain.
    pub case: String,
    /// The method's label.
    pub method: String,
    /// Over all sites.
    pub pooled: [f64; 2],
    /// At each site that was left out.
    pub sites: Vec<[f64; 2]>,
}

/// The ratios of V_T and D0, by case and method.
pub fn real_rain_figure(entries: &[Entry], caption: &str) -> Figure {
    let distinct = |name: fn(&Entry) -> &str| {
        let mut names = Vec::new();
        for name in entries.iter().map(name) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        names
    };
    let cases = distinct(|entry| &entry.case);
    let methods = distinct(|entry| &entry.method);
    let panel = |quantity: usize, title: &str| {
        let ticks =
            cases.iter().enumerate().map(|(place, case)| (place as f64, (*case).to_owned())).collect();
        let mut panel = Panel::new(
            Axis::linear("").limits(-0.5, cases.len() as f64 - 0.5).named_ticks(ticks),
            Axis::log("RMSE over that of reflectivity alone")
                .ticks(&[0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0]),
        )
        .title(title)
        .horizontal_line(1.0)
        .legend(Legend::Below);
        for (index, method) in methods.iter().enumerate() {
            let offset = 0.7 * ((index as f64 + 0.5) / methods.len() as f64 - 0.5);
            let place = |entry: &Entry| {
                cases.iter().position(|case| *case == entry.case).unwrap_or(0) as f64 + offset
            };
            let own = || entries.iter().filter(|entry| entry.method == *method);
            let (x, y): (Vec<f64>, Vec<f64>) = own()
                .flat_map(|entry| entry.sites.iter().map(|site| (place(entry) + 0.045, site[quantity])))
                .unzip();
            panel = panel
                .series(Series::points(&x, &y, Marker::Dot).colour(Colour::nth(index)).marker_radius(4.0));
            let (x, y): (Vec<f64>, Vec<f64>) =
                own().map(|entry| (place(entry), entry.pooled[quantity])).unzip();
            let pooled = Series::points(&x, &y, marker(index)).colour(Colour::nth(index)).marker_radius(4.5);
            panel = panel.series(pooled.label(*method));
        }
        panel
    };
    Figure::new(2)
        .frame_size(400.0, 280.0)
        .panel(panel(0, "Fall velocity V_{T}"))
        .panel(panel(1, "Median volume diameter D_{0}"))
        .caption(format!("Large marks: all sites. Dots: each site left out. {caption}"))
}
