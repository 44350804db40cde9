//! Drop-size distributions, modelled and measured.

use super::fall::{ATLAS_DEFICIT, ATLAS_LIMIT, ATLAS_RATE};

/// The gamma distribution N(D) = n0 D^eta exp(-lambda D), in m^-3 mm^-1.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Gamma {
    /// Intercept, m^-3 mm^-(1+eta).
    pub n0: f64,
    /// Shape.
    pub eta: f64,
    /// Slope, 1/mm.
    pub lambda: f64,
}

impl Gamma {
    /// N(D) at `diameter` mm.
    pub fn concentration(&self, diameter: f64) -> f64 {
        self.n0 * (self.eta * diameter.ln() - self.lambda * diameter).exp()
    }

    /// The integral of N(D) D^order. Order 6 is the Rayleigh reflectivity in mm^6 m^-3.
    pub fn moment(&self, order: f64) -> f64 {
        let shape = self.eta + order + 1.0;
        self.n0 * (libm::lgamma(shape) - shape * self.lambda.ln()).exp()
    }

    /// D0 in mm, which the paper calls D_m (its equation 3).
    pub fn median_volume_diameter(&self) -> f64 {
        (3.67 + self.eta) / self.lambda
    }

    /// V_T in m/s for Rayleigh drops at sea level (the paper's equation 4).
    pub fn fall_velocity(&self) -> f64 {
        ATLAS_LIMIT - ATLAS_DEFICIT * self.exponential_moment(1.0)
    }

    /// Standard deviation in m/s of those drops' fall speeds, weighted by reflectivity.
    pub fn fall_width(&self) -> f64 {
        let variance = self.exponential_moment(2.0) - self.exponential_moment(1.0).powi(2);
        ATLAS_DEFICIT * variance.max(0.0).sqrt()
    }

    /// The paper's m_k: the mean of exp(-k C3 D), weighted by reflectivity.
    fn exponential_moment(&self, k: f64) -> f64 {
        (1.0 + k * ATLAS_RATE / self.lambda).powf(-(self.eta + 7.0))
    }
}

/// Measured N(D) from one site: a row per record, constant within each size class.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct DropSpectra {
    /// What to call the site.
    pub name: String,
    /// Class centres, mm, increasing.
    pub centres: Vec<f64>,
    /// Class widths, mm.
    pub widths: Vec<f64>,
    /// The end of each record in seconds since 1970 UTC, where the rows have times.
    pub times: Option<Vec<f64>>,
    /// N(D) in m^-3 mm^-1, a value per class.
    pub rows: Vec<Vec<f64>>,
}

impl DropSpectra {
    /// The sum of N D^order dD over the classes of `row`.
    pub fn moment(&self, row: &[f64], order: i32) -> f64 {
        row.iter().zip(&self.centres).zip(&self.widths).map(|((n, d), w)| n * d.powi(order) * w).sum()
    }

    /// The diameter in mm that halves the water volume of `row`, interpolated between class edges.
    pub fn median_volume_diameter(&self, row: &[f64]) -> Option<f64> {
        let mut missing = 0.5 * self.moment(row, 3);
        for ((n, centre), width) in row.iter().zip(&self.centres).zip(&self.widths) {
            let volume = n * centre.powi(3) * width;
            if volume > 0.0 && volume >= missing {
                return Some(centre + width * (missing / volume - 0.5));
            }
            missing -= volume;
        }
        None
    }

    /// Means over consecutive, complete spans of `minutes`, for a table of one-minute records.
    /// A table without times has no order to average along and is returned as it is.
    pub fn averaged(&self, minutes: usize) -> Self {
        let Some(times) = self.times.as_ref().filter(|_| minutes > 1) else { return self.clone() };
        let mut ends = Vec::new();
        let mut rows = Vec::new();
        let mut first = 0;
        while first + minutes <= self.rows.len() {
            let span = first..first + minutes;
            if times[span.clone()].windows(2).any(|pair| (pair[1] - pair[0] - 60.0).abs() > 10.0) {
                first += 1;
                continue;
            }
            let mean = |class: usize| self.rows[span.clone()].iter().map(|row| row[class]).sum::<f64>();
            rows.push((0..self.centres.len()).map(|class| mean(class) / minutes as f64).collect());
            ends.push(times[span.end - 1]);
            first = span.end;
        }
        Self { times: Some(ends), rows, ..self.clone() }
    }
}
