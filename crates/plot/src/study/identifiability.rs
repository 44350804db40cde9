//! The likelihood over gamma shape and slope.

use crate::toolkit::{
    Axis, Cells, Colour, ColourMap, ColourScale, Dash, Figure, Heat, Legend, Marker, Panel, Series,
};

/// The likelihood under one assumed wind.
#[derive(Debug, Clone)]
pub struct Surface {
    /// The assumed wind.
    pub title: String,
    /// The log-likelihood's shortfall from its maximum, of shape (lambda, eta).
    pub shortfall: Vec<f64>,
    /// The (eta, lambda) of that maximum.
    pub optimum: (f64, f64),
    /// For each eta, the least shortfall over lambda.
    pub crest: Vec<f64>,
}

/// The study `identifiability`.
#[derive(Debug, Clone)]
pub struct IdentifiabilityStudy {
    /// The gamma shapes.
    pub eta: Vec<f64>,
    /// 1/mm.
    pub lambda: Vec<f64>,
    /// One for each assumed wind, the true one first.
    pub surfaces: Vec<Surface>,
    /// (eta, lambda).
    pub truth: (f64, f64),
    /// The ridge's d lambda / d eta, from the Fisher matrix.
    pub ridge_slope: f64,
    /// Of the whole Fisher matrix, increasing.
    pub eigenvalues: Vec<f64>,
    /// For each eta, the change in per cent from the truth of lambda, D0 and V_T along the true wind's crest.
    pub changes: Vec<[f64; 3]>,
    /// The settings, printed under the figure.
    pub caption: String,
}

impl IdentifiabilityStudy {
    /// Draws the study.
    pub fn figure(&self) -> Figure {
        let shape = || Axis::linear("Shape η");
        let mut crests =
            Panel::new(shape(), Axis::linear("Log-likelihood less its maximum").limits(-30.0, 2.0))
                .title("Along the ridge")
                .legend(Legend::Below)
                .vertical_line(self.truth.0);
        for surface in &self.surfaces {
            let heights: Vec<f64> = surface.crest.iter().map(|shortfall| -shortfall).collect();
            crests = crests.series(Series::line(&self.eta, &heights).label(surface.title.as_str()));
        }
        let mut changes = Panel::new(shape(), Axis::linear("Change from the truth (%)"))
            .title("What changes along it")
            .horizontal_line(0.0);
        for (index, label) in ["Λ", "D_{0}", "V_{T}"].into_iter().enumerate() {
            let change: Vec<f64> = self.changes.iter().map(|change| change[index]).collect();
            changes = changes.series(Series::line(&self.eta, &change).label(label));
        }
        let ranks: Vec<f64> = (1..=self.eigenvalues.len()).map(|rank| rank as f64).collect();
        let rank_axis = Axis::linear("Rank").limits(0.5, ranks.len() as f64 + 0.5).ticks(&ranks);
        let eigenvalues = Panel::new(rank_axis, Axis::log("Eigenvalue"))
            .title("Fisher matrix of (μ_{v}, σ_{v}, η, Λ)")
            .series(Series::points(&ranks, &self.eigenvalues, Marker::Circle));
        Figure::new(3)
            .frame_size(270.0, 230.0)
            .panels(self.surfaces.iter().map(|surface| self.surface(surface)))
            .panels([crests, changes, eigenvalues])
            .caption(format!(
                "Circle: truth. Square: optimum. Dashed: the ridge direction of the Fisher matrix. {}",
                self.caption
            ))
    }

    fn surface(&self, surface: &Surface) -> Panel {
        let scale =
            ColourScale::new(ColourMap::Viridis, Axis::log("Shortfall of log-likelihood").limits(1.0, 1e5));
        let shown: Vec<f64> = surface.shortfall.iter().map(|shortfall| shortfall.clamp(1.0, 1e5)).collect();
        let ends = |axis: &[f64]| [axis.first(), axis.last()].map(|end| end.copied().unwrap_or(f64::NAN));
        let eta = ends(&self.eta);
        let lambda = ends(&self.lambda);
        let ridge = eta.map(|eta| self.truth.1 + self.ridge_slope * (eta - self.truth.0));
        let mark = |(eta, lambda), marker, colour| {
            Series::points(&[eta], &[lambda], marker).colour(colour).marker_radius(4.5)
        };
        Panel::new(
            Axis::linear("Shape η").limits(eta[0], eta[1]),
            Axis::linear("Slope Λ (mm^{−1})").limits(lambda[0], lambda[1]),
        )
        .title(surface.title.as_str())
        .heat(Heat::by_row(Cells::centres(&self.eta), Cells::centres(&self.lambda), &shown, scale))
        .series(Series::line(&eta, &ridge).colour(Colour::WHITE).dash(Dash::Dashed).width(0.8))
        .series(mark(surface.optimum, Marker::Square, Colour::RED))
        .series(mark(self.truth, Marker::Circle, Colour::WHITE))
        .legend(Legend::Hidden)
    }
}
