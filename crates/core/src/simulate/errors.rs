//! Errors against a truth.

/// 95 % of a Gaussian lies within so many standard deviations.
const NORMAL_95: f64 = 1.96;

/// Running sums over the errors of one quantity. A statistic of no estimates is NaN.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ErrorStatistics {
    cases: f64,
    /// Those that have an estimate.
    estimates: f64,
    /// The sums of their errors, of the errors' squares and of their fourth powers.
    sum: f64,
    squares: f64,
    fourths: f64,
    /// Estimates that came with a standard deviation.
    stated: f64,
    /// Those that erred by no more than it.
    covered: f64,
    /// Those that erred by more than three times it.
    outliers: f64,
}

impl ErrorStatistics {
    /// Counts one case. `error` is NaN where there is no estimate, and `sd` where it states no precision.
    pub fn add(&mut self, error: f64, sd: f64) {
        self.cases += 1.0;
        if !error.is_finite() {
            return;
        }
        self.estimates += 1.0;
        self.sum += error;
        self.squares += error.powi(2);
        self.fourths += error.powi(4);
        if !sd.is_nan() {
            self.stated += 1.0;
            self.covered += f64::from(error.abs() <= sd);
            self.outliers += f64::from(error.abs() > 3.0 * sd);
        }
    }

    /// Counts each case of `other` `weight` times.
    pub fn merge(&mut self, other: &Self, weight: f64) {
        self.cases += weight * other.cases;
        self.estimates += weight * other.estimates;
        self.sum += weight * other.sum;
        self.squares += weight * other.squares;
        self.fourths += weight * other.fourths;
        self.stated += weight * other.stated;
        self.covered += weight * other.covered;
        self.outliers += weight * other.outliers;
    }

    /// The number of cases, with an estimate or without.
    pub fn cases(&self) -> f64 {
        self.cases
    }

    /// The share of the cases that have an estimate. The other statistics are of those alone.
    pub fn estimated(&self) -> f64 {
        self.estimates / self.cases
    }

    /// The mean error.
    pub fn bias(&self) -> f64 {
        self.sum / self.estimates
    }

    /// The root-mean-square error.
    pub fn rmse(&self) -> f64 {
        (self.squares / self.estimates).sqrt()
    }

    /// The 95 % interval of the RMSE for independent cases, from the scatter of the squared errors.
    pub fn rmse_interval(&self) -> (f64, f64) {
        let Self { estimates: count, squares, fourths, .. } = *self;
        // The standard error of ln RMSE, which keeps the lower end positive when the tails are heavy.
        let spread = 0.5 * ((fourths * count / (squares * squares) - 1.0).max(0.0) / (count - 1.0)).sqrt();
        (self.rmse() * (-NORMAL_95 * spread).exp(), self.rmse() * (NORMAL_95 * spread).exp())
    }

    /// The share of errors within one stated standard deviation.
    pub fn coverage(&self) -> f64 {
        self.covered / self.stated
    }

    /// The share of errors beyond three stated standard deviations.
    pub fn beyond_three(&self) -> f64 {
        self.outliers / self.stated
    }
}
