//! How long the fall kernel lives, and how well the paper's quadrature follows it.

use crate::toolkit::{
    Axis, Cells, Colour, ColourMap, ColourScale, Dash, Figure, Heat, Legend, Marker, Panel, Series,
};

/// The lags at which the kernel has fallen to a half and to 1/e; NaN where they were not found.
#[derive(Debug, Clone, Copy)]
pub struct Lifetimes {
    /// The lag at which the magnitude has halved.
    pub half_life: f64,
    /// The lag at which it has fallen to 1/e.
    pub lifetime: f64,
}

/// The study `decay`.
#[derive(Debug, Clone)]
pub struct DecayStudy {
    /// The gamma shapes.
    pub eta: Vec<f64>,
    /// 1/mm.
    pub lambda: Vec<f64>,
    /// Of the kernel and of its Gaussian proxy, of shape (lambda, eta).
    pub lifetimes: Vec<[Lifetimes; 2]>,
    /// The operating point's (eta, lambda).
    pub point: (f64, f64),
    /// The kernel's magnitude there, from lag 0 on.
    pub kernel: Vec<f64>,
    /// For each order of the Gauss-Laguerre rule, its error at those lags.
    pub quadrature: Vec<(usize, Vec<f64>)>,
    /// The settings, printed under the figure.
    pub caption: String,
}

impl DecayStudy {
    /// Draws the study.
    pub fn figure(&self) -> Figure {
        let all = || self.lifetimes.iter().flatten().map(|life| life.lifetime);
        let shortest = all().fold(f64::MAX, f64::min);
        let longest = all().fold(f64::MIN, f64::max);
        let lags = || ColourScale::new(ColourMap::Viridis, Axis::log("Lags").limits(shortest, longest));
        let difference = |title: &str, pick: fn(&Lifetimes) -> f64| {
            let excess = |[kernel, proxy]: &[Lifetimes; 2]| pick(kernel) - pick(proxy);
            let mut sizes: Vec<f64> = self
                .lifetimes
                .iter()
                .map(|pair| excess(pair).abs())
                .filter(|size| size.is_finite())
                .collect();
            sizes.sort_by(f64::total_cmp);
            // The few largest drops would otherwise take the whole scale.
            let largest = sizes.get(sizes.len() * 9 / 10).map_or(1.0, |size| size.max(1e-3));
            self.map(
                title,
                ColourScale::new(ColourMap::Diverging, Axis::linear("Lags").limits(-largest, largest)),
                excess,
            )
        };
        Figure::new(2)
            .frame_size(320.0, 210.0)
            .panel(self.map("Numerical lifetime q_{e}", lags(), |pair| pair[0].lifetime))
            .panel(self.map("Lifetime of the Gaussian proxy", lags(), |pair| pair[1].lifetime))
            .panel(difference("Half-life: numerical less proxy", |life| life.half_life))
            .panel(difference("Lifetime: numerical less proxy", |life| life.lifetime))
            .panels(self.quadrature_panels())
            .caption(self.caption.as_str())
    }

    fn map(&self, title: &str, scale: ColourScale, value: impl Fn(&[Lifetimes; 2]) -> f64) -> Panel {
        let values: Vec<f64> = self.lifetimes.iter().map(value).collect();
        Panel::new(Axis::linear("Shape η"), Axis::linear("Slope Λ (mm^{−1})"))
            .title(title)
            .heat(Heat::by_row(Cells::centres(&self.eta), Cells::centres(&self.lambda), &values, scale))
            .series(Series::points(&[self.point.0], &[self.point.1], Marker::Circle).colour(Colour::BLACK))
    }

    fn quadrature_panels(&self) -> [Panel; 2] {
        const FLOOR: f64 = 1e-7;
        let error = || Axis::log("Error of G(q)").limits(FLOOR, 2.0);
        let lags: Vec<f64> = (0..self.kernel.len()).map(|lag| lag as f64).collect();
        let mut by_lag = Panel::new(Axis::linear("Lag q"), error())
            .title("Gauss–Laguerre rule against lag")
            .legend(Legend::Below)
            .series(
                Series::line(&lags, &self.kernel).colour(Colour::BLACK).dash(Dash::Dashed).label("|G(q)|"),
            );
        for (order, errors) in
            self.quadrature.iter().filter(|(order, _)| (16..=128).contains(order) && order.is_power_of_two())
        {
            let shown: Vec<f64> = errors.iter().map(|error| error.max(FLOOR)).collect();
            by_lag = by_lag.series(Series::line(&lags, &shown).label(format!("n = {order}")));
        }
        let orders: Vec<f64> = self.quadrature.iter().map(|(order, _)| *order as f64).collect();
        let mut by_order =
            Panel::new(Axis::log("Order n").ticks(&[4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0]), error())
                .title("Gauss–Laguerre rule against order")
                .legend(Legend::Below)
                .vertical_line(64.0);
        let last = lags.len().saturating_sub(1);
        for lag in [lags.len() / 10, lags.len() / 5, 2 * lags.len() / 5, last] {
            let at =
                |(_, errors): &(usize, Vec<f64>)| errors.get(lag).map_or(f64::NAN, |error| error.max(FLOOR));
            let errors: Vec<f64> = self.quadrature.iter().map(at).collect();
            by_order = by_order.series(Series::line(&orders, &errors).label(format!("q = {lag}")));
        }
        [by_lag, by_order]
    }
}
