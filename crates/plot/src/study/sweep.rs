//! Errors of D0 and V_T against one setting.

use super::marker;
use crate::toolkit::{Axis, Colour, Dash, Figure, Legend, Panel, Series};
use splitrain_core::simulate::ErrorStatistics;

/// The results at one value of the setting. Each pair is of D0 in mm and V_T in m/s.
#[derive(Debug, Clone)]
pub struct SweepPoint {
    /// Of the varied setting.
    pub value: f64,
    /// For each of [`SweepStudy::METHODS`].
    pub scores: [[ErrorStatistics; 2]; 4],
    /// The Fisher standard deviations of the first two methods; NaN where there is none.
    pub bounds: [[f64; 2]; 2],
}

/// One of the studies `wind-width`, `records` and `elevation`.
#[derive(Debug, Clone)]
pub struct SweepStudy {
    /// The axis of the setting.
    pub axis: Axis,
    /// The settings, printed under the figure.
    pub caption: String,
    /// In order of the setting.
    pub points: Vec<SweepPoint>,
}

impl SweepStudy {
    /// Each method's name in tables, and its label.
    pub const METHODS: [(&str, &str); 4] = [
        ("split", "SPLIT"),
        ("split-exact", "SPLIT, exact likelihood"),
        ("chen", "Chen, pulse-pair moments"),
        ("chen-periodogram", "Chen, periodogram moments"),
    ];

    /// Draws the study.
    pub fn figure(&self) -> Figure {
        let values = self.column(|point| point.value);
        let curve = |method: usize, heights: Vec<f64>| {
            Series::line(&values, &heights).colour(Colour::nth(method)).marker(marker(method))
        };
        let errors = |quantity: usize, title: &str, label: &str| {
            let mut panel =
                Panel::new(self.axis.clone(), Axis::log(label)).title(title).legend(Legend::Hidden);
            for method in 0..Self::METHODS.len() {
                let low = self.column(|point| point.scores[method][quantity].rmse_interval().0);
                let high = self.column(|point| point.scores[method][quantity].rmse_interval().1);
                let rmse = self.column(|point| point.scores[method][quantity].rmse());
                panel = panel.series(curve(method, rmse).error_bars(&low, &high));
            }
            for method in 0..2 {
                let bound = Series::line(&values, &self.column(|point| point.bounds[method][quantity]));
                panel = panel.series(bound.colour(Colour::nth(method)).dash(Dash::Dashed));
            }
            panel
        };
        let mut failures =
            Panel::new(self.axis.clone(), Axis::linear("Share of trials (%)").limits(-3.0, 103.0))
                .title("Trials without a solution")
                .legend(Legend::Below);
        for (method, (_, label)) in Self::METHODS.into_iter().enumerate() {
            let share = self.column(|point| 100.0 * (1.0 - point.scores[method][0].estimated()));
            failures = failures.series(curve(method, share).label(label));
        }
        Figure::new(3)
            .frame_size(300.0, 260.0)
            .panel(errors(0, "Median volume diameter", "RMSE of D_{0} (mm)"))
            .panel(errors(1, "Fall velocity", "RMSE of V_{T} (m s^{−1})"))
            .panel(failures)
            .caption(format!("Dashed: Fisher standard deviations. Bars: 95 % intervals. {}", self.caption))
    }

    fn column(&self, value: impl Fn(&SweepPoint) -> f64) -> Vec<f64> {
        self.points.iter().map(value).collect()
    }
}
