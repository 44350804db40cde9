//! The notch against the clutter model.

use splitrain_core::simulate::{ErrorStatistics, Simulation};
use splitrain_core::{Field, Product};

use super::marker;
use crate::toolkit::{
    Axis, Colour, ColourMap, ColourScale, Dash, Figure, Legend, Panel, Series, sweep_panel,
};

/// The errors in one band of mean Doppler. Each triple is of reflectivity in dB, velocity and V_T in m/s.
#[derive(Debug, Clone, Copy, Default)]
pub struct ClutterErrors {
    /// Of every gate that has values, flagged or not.
    pub all: [ErrorStatistics; 3],
    /// Of the good gates; the others count as having no estimate.
    pub good: [ErrorStatistics; 3],
}

/// One treatment of one scan.
#[derive(Debug, Clone)]
pub struct ClutterRun {
    /// Its name, as `--clutter` takes it.
    pub treatment: String,
    /// dB above the rain; `None` without clutter.
    pub strength: Option<f64>,
    /// Within 1 m/s of zero Doppler.
    pub near_zero: ClutterErrors,
    /// For each of the study's bands.
    pub bands: Vec<ClutterErrors>,
}

/// The study `clutter`.
#[derive(Debug, Clone)]
pub struct ClutterStudy {
    /// The centres of the bands of mean Doppler, m/s.
    pub doppler: Vec<f64>,
    /// The strength in dB that is shown against mean Doppler.
    pub shown: f64,
    /// Each treatment at each strength.
    pub runs: Vec<ClutterRun>,
    /// The settings, printed under the figure.
    pub caption: String,
}

type Statistic = fn(&[ErrorStatistics; 3]) -> f64;

impl ClutterStudy {
    /// Draws the study.
    pub fn figure(&self) -> Figure {
        let statistics: [(Axis, Statistic); 4] = [
            (Axis::linear("Reflectivity bias (dB)"), |scores| scores[0].bias()),
            (Axis::log("RMSE of velocity (m s^{−1})"), |scores| scores[1].rmse()),
            (Axis::log("RMSE of V_{T} (m s^{−1})"), |scores| scores[2].rmse()),
            (Axis::linear("Share of gates (%)").limits(-3.0, 103.0), |scores| 100.0 * scores[2].estimated()),
        ];
        let mut treatments: Vec<&str> = self.runs.iter().map(|run| run.treatment.as_str()).collect();
        treatments.sort_unstable();
        treatments.dedup();
        let row = |x: &str, title: String, points: &dyn Fn(&ClutterRun) -> Vec<(f64, ClutterErrors)>| {
            let panel = |(column, (axis, statistic)): (usize, (Axis, Statistic))| {
                let legend = if column == 0 { Legend::Below } else { Legend::Hidden };
                let mut panel = Panel::new(Axis::linear(x), axis).title(title.as_str()).legend(legend);
                for (index, treatment) in treatments.iter().enumerate() {
                    let runs = self.runs.iter().filter(|run| run.treatment == *treatment);
                    let (x, errors): (Vec<f64>, Vec<ClutterErrors>) = runs.flat_map(points).unzip();
                    let curve = |pick: fn(&ClutterErrors) -> &[ErrorStatistics; 3]| {
                        let heights: Vec<f64> = errors.iter().map(|errors| statistic(pick(errors))).collect();
                        Series::line(&x, &heights).colour(Colour::nth(index))
                    };
                    panel = panel
                        .series(
                            curve(|errors| &errors.good)
                                .marker(marker(index))
                                .label(format!("{treatment}, good")),
                        )
                        .series(
                            curve(|errors| &errors.all).dash(Dash::Dotted).label(format!("{treatment}, all")),
                        );
                }
                panel
            };
            statistics.clone().into_iter().enumerate().map(panel).collect::<Vec<_>>()
        };
        let by_doppler = |run: &ClutterRun| {
            let bands = self.doppler.iter().copied().zip(run.bands.iter().copied());
            bands.filter(|_| run.strength == Some(self.shown)).collect()
        };
        let by_strength =
            |run: &ClutterRun| run.strength.map(|strength| (strength, run.near_zero)).into_iter().collect();
        Figure::new(4)
            .frame_size(230.0, 200.0)
            .panels(row("Mean Doppler (m s^{−1})", format!("Clutter at {} dB", self.shown), &by_doppler))
            .panels(row("Clutter over rain (dB)", "Near zero Doppler".into(), &by_strength))
            .caption(self.caption.as_str())
    }
}

/// The truth of a PPI beside its named products, with their flagged gates in grey.
pub fn clutter_scan_figure(simulation: &Simulation, products: &[(String, Product)], caption: &str) -> Figure {
    let geometry = &simulation.scan.geometry;
    let mut figure = Figure::new(1 + products.len()).frame_size(230.0, 230.0).caption(caption);
    let Some(sweep) = geometry.sweeps().into_iter().next() else { return figure };
    let fields = [
        (Field::Reflectivity, "Reflectivity (dBZ)", ColourMap::Viridis),
        (Field::RadialWind, "Radial wind (m s^{−1})", ColourMap::Diverging),
        (Field::FallVelocity, "V_{T} (m s^{−1})", ColourMap::Plasma),
    ];
    for (field, label, map) in fields {
        let truth = simulation.field(field).unwrap_or_default();
        let low = f64::from(truth.iter().copied().fold(f32::MAX, f32::min)).floor();
        let high = f64::from(truth.iter().copied().fold(f32::MIN, f32::max)).ceil();
        let (low, high) =
            if field == Field::RadialWind { (low.min(-high), high.max(-low)) } else { (low, high) };
        let panel = |title: &str, values: &[f32], quality: &[u16]| {
            let scale = ColourScale::new(map, Axis::linear(label).limits(low, high));
            let gate = |cell: usize| {
                let value = values.get(cell).map_or(f64::NAN, |&value| value.into());
                quality.get(cell).is_none_or(|&flags| flags == 0).then_some(value)
            };
            sweep_panel(geometry, &sweep, scale, gate).title(title)
        };
        figure = figure.panel(panel("Truth", truth, &[]));
        for (name, product) in products {
            figure = figure.panel(panel(name, product.field(field).unwrap_or_default(), &product.quality));
        }
    }
    figure
}
