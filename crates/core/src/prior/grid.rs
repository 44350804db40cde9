//! Any drop size distribution on one grid of diameters, and its size and breadth.

use std::sync::LazyLock;

use nalgebra::DVectorView;

/// Diameters in the grid. They are 4 % apart, so that their fall speeds are at most 0.16 m/s apart.
pub(crate) const DIAMETER_COUNT: usize = 128;
/// Smaller drops hold next to no water even in drizzle, mm.
const SMALLEST: f64 = 0.04;
/// Larger drops break up, mm.
const LARGEST: f64 = 8.0;

/// ln of the edges between the grid's diameters, mm.
pub(crate) static LN_EDGES: LazyLock<[f64; DIAMETER_COUNT + 1]> = LazyLock::new(|| {
    let step = (LARGEST / SMALLEST).ln() / DIAMETER_COUNT as f64;
    std::array::from_fn(|edge| SMALLEST.ln() + step * edge as f64)
});

/// The grid's diameters, mm.
pub(crate) static DIAMETERS: LazyLock<[f64; DIAMETER_COUNT]> =
    LazyLock::new(|| std::array::from_fn(|node| (0.5 * (LN_EDGES[node] + LN_EDGES[node + 1])).exp()));

/// Their powers from 0 to 7.
static POWERS: LazyLock<[[f64; DIAMETER_COUNT]; 8]> =
    LazyLock::new(|| std::array::from_fn(|order| DIAMETERS.map(|diameter| diameter.powi(order as i32))));

/// The number of drops at each diameter of the grid, up to a common factor.
#[derive(Debug, Clone)]
pub(crate) struct Drops(pub [f64; DIAMETER_COUNT]);

impl Drops {
    /// Gamma rain with this mass-weighted `mean_diameter` in mm and this [`Drops::breadth`].
    pub fn gamma(mean_diameter: f64, breadth: f64) -> Self {
        // The breadth of gamma rain is ln((eta + 7) / (eta + 4)).
        let eta = 3.0 / breadth.exp_m1() - 4.0;
        let ln_mean_diameter = mean_diameter.ln();
        Self(std::array::from_fn(|node| {
            let ln_ratio = 0.5 * (LN_EDGES[node] + LN_EDGES[node + 1]) - ln_mean_diameter;
            let ratio = DIAMETERS[node] / mean_diameter;
            ((eta + 1.0) * ln_ratio - (eta + 4.0) * (ratio - 1.0)).exp()
        }))
    }

    /// The sum over the drops of what one drop of each diameter gives.
    pub fn sum(&self, per_drop: &[f64; DIAMETER_COUNT]) -> f64 {
        DVectorView::from(&self.0[..]).dot(&DVectorView::from(&per_drop[..]))
    }

    /// The sum of D^`ORDER` over the drops.
    pub fn moment<const ORDER: usize>(&self) -> f64 {
        self.sum(&POWERS[ORDER])
    }

    /// Dm, mm.
    pub fn mean_diameter(&self) -> f64 {
        self.moment::<4>() / self.moment::<3>()
    }

    /// ln of the mean diameter weighted by D^6 over that weighted by D^3 (theory.md, equation 2).
    pub fn breadth(&self) -> f64 {
        (self.moment::<7>() / self.moment::<6>() / self.mean_diameter()).ln()
    }

    /// D0, mm.
    pub fn median_volume_diameter(&self) -> f64 {
        let mut missing = 0.5 * self.moment::<3>();
        for (node, number) in self.0.iter().enumerate() {
            let volume = number * DIAMETERS[node].powi(3);
            if volume >= missing {
                let width = LN_EDGES[node + 1] - LN_EDGES[node];
                return (LN_EDGES[node] + width * missing / volume).exp();
            }
            missing -= volume;
        }
        LARGEST
    }
}
