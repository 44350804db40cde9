//! The complex Gaussian likelihood of the pooled records, -L (ln det C + tr(C^-1 S)), with its
//! gradient and Fisher information, all in O(N^2).

mod scatter;
mod toeplitz;

use num_complex::{Complex32, Complex64};

use super::score::{LocalLikelihood, Matrix, Objective};
use crate::model::{Lags, PARAMETERS};
use scatter::Scatter;
use toeplitz::{Inverse, Layout, Split, levinson, multiply};
pub(crate) use toeplitz::{LANES, Lanes};

/// The exact likelihood of one pool, and the scratch to evaluate it.
#[derive(Default)]
pub(crate) struct Exact {
    length: usize,
    records: f64,
    scatter: Scatter,
    /// What the covariance holds besides the rain: noise, clutter and loading.
    background: Vec<Complex64>,
    form: Split,
    lanes: Vec<Lanes>,
    columns: Vec<Lanes>,
    inverse: Inverse,
    /// u, n u(n), Q u, a derivative of C, and two products.
    vectors: [Split; 6],
    /// For each parameter, minus the derivative of u, and Q u with dC in the place of S.
    slopes: [[Split; 2]; PARAMETERS],
}

impl Exact {
    /// Starts a pool of records of `length` pulses.
    pub fn clear(&mut self, length: usize) {
        self.length = length;
        self.scatter.clear(length);
    }

    /// Adds the records of one gate, with their power times `factor`.
    pub fn add(&mut self, pulses: &[Complex32], factor: f64) {
        self.scatter.add(pulses, factor.sqrt());
    }

    /// Closes the pool. `known` is the autocorrelation of what the records hold besides rain.
    ///
    /// `loading` is added to both the records' covariance and the model's. That biases nothing, and
    /// makes the likelihood blind to whatever is weak beside it: it is how bins are cut out, how
    /// clutter of uncertain power is set aside, and how the model is spared a scrutiny that it cannot bear.
    pub fn close(&mut self, known: &[Complex64], loading: &[Complex64]) {
        self.records = self.scatter.records as f64;
        self.scatter.quadratic_form(loading, &mut self.form);
        self.background.clear();
        self.background.extend(known.iter().zip(loading).map(|(a, b)| a + b));
    }

    /// The number of records in the pool.
    pub fn records(&self) -> f64 {
        self.records
    }

    /// The Fisher information of `records` records with these `lags` and white `noise`.
    pub fn fisher(lags: &Lags, noise: f64, records: f64) -> Option<Matrix> {
        let length = lags.0.len() / 2;
        let mut exact =
            Self { length, records, background: vec![Complex64::ZERO; length], ..Self::default() };
        exact.background[0].re = noise;
        exact.form.reset(length * length);
        Some(exact.score(lags)?.fisher)
    }

    /// The log-likelihoods of [`LANES`] autocorrelations of rain, given by `lag`; NaN where undefined.
    pub fn values(&mut self, mut lag: impl FnMut(usize) -> Lanes) -> [f64; LANES] {
        self.lanes.clear();
        self.lanes.extend(self.background.iter().enumerate().map(|(index, background)| {
            let [re, im] = lag(index);
            [re.map(|re| re + background.re), im.map(|im| im + background.im)]
        }));
        let ln_determinants = levinson(&self.lanes, &mut self.columns);
        std::array::from_fn(|lane| -self.records * (ln_determinants[lane] + self.trace(lane)))
    }

    /// tr(C^-1 S) / L for one lane of the last recursion. Leaves u and Q u in `vectors`.
    fn trace(&mut self, lane: usize) -> f64 {
        let [column, _, formed, ..] = &mut self.vectors;
        column.fill(self.length, |n| Complex64::new(self.columns[n][0][lane], self.columns[n][1][lane]));
        multiply(&self.form, Layout::Full, column, self.length, formed);
        column.dot(formed, self.length) / column.get(0).re
    }
}

impl Objective for Exact {
    /// The likelihood sees far below the peak, so every lag is kept that double precision can hold.
    const DEPTH: f64 = 34.0;

    fn score(&mut self, lags: &Lags) -> Option<LocalLikelihood> {
        let length = self.length;
        let lag = |lag: usize, parameter: usize| match lags.0.get(2 * lag..2 * lag + 2) {
            Some(parts) => Complex64::new(parts[0][parameter], parts[1][parameter]),
            None => Complex64::ZERO,
        };
        let value = self.values(|index| [[lag(index, 0).re; LANES], [lag(index, 0).im; LANES]])[0];
        if !value.is_finite() {
            return None;
        }
        let [column, ramped, formed, change, plain, weighted] = &mut self.vectors;
        self.inverse.set(column, length);
        ramped.fill(length, |n| column.get(n) * n as f64);
        for (parameter, [slope, own_form]) in self.slopes.iter_mut().enumerate() {
            change.fill(2 * length - 1, |diagonal| match diagonal.checked_sub(length - 1) {
                Some(below) => lag(below, parameter),
                None => lag(length - 1 - diagonal, parameter).conj(),
            });
            multiply(change, Layout::Diagonals, column, length, plain);
            multiply(change, Layout::Diagonals, ramped, length, weighted);
            self.inverse.apply(plain, slope);
            // For a Toeplitz X the form is Q[p][r] = (N - p - r) X(p - r).
            own_form.fill(length, |n| plain.get(n) * (length - n) as f64 - weighted.get(n));
        }

        // With f = Q u for any X: tr(C^-1 X) = u^H f / u(0), which falls along a parameter by
        // tr(C^-1 dC C^-1 X) = (2 Re(s^H f) - tr(C^-1 X) s(0)) / u(0), where s = C^-1 dC u.
        let first = column.get(0).re;
        let trace = |formed: &Split| column.dot(formed, length) / first;
        let fall = |slope: &Split, formed: &Split| {
            (2.0 * slope.dot(formed, length) - trace(formed) * slope.get(0).re) / first
        };
        let mut score = LocalLikelihood { value, ..LocalLikelihood::default() };
        for (row, [slope, own_form]) in self.slopes.iter().enumerate() {
            score.gradient[row] = self.records * (fall(slope, formed) - trace(own_form));
            for (other, [_, other_form]) in self.slopes.iter().enumerate().take(row + 1) {
                score.fisher[(row, other)] = self.records * fall(slope, other_form);
                score.fisher[(other, row)] = score.fisher[(row, other)];
            }
        }
        Some(score)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::Window;
    use crate::model::{ForwardModel, Setup, State};
    use crate::physics::{Gamma, Scattering};

    #[test]
    fn the_toeplitz_score_agrees_with_dense_algebra_up_to_70_db() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for (pulses, width, snr) in [(50, 0.8, 30.0), (37, 0.1, 70.0), (16, 0.3, 0.0)] {
            let window = Window::Rectangular;
            let scattering = Scattering::Rayleigh;
            let setup = Setup {
                frequency: 9.4e9,
                prt: 813.2e-6,
                pulses,
                elevation: 29.0,
                altitude: 0.0,
                window,
                scattering,
            };
            let drops = Gamma { n0: 1.8, eta: 1.8, lambda: 3.4 };
            let (_, lags) = ForwardModel::new(&setup).unwrap().lags(&State {
                radial_wind: 5.0,
                radial_wind_width: width,
                drops,
            });
            let noise = drops.moment(6.0) * 10.0_f64.powf(-0.1 * snr);
            let dense = |parameter: usize| {
                let r: Vec<_> = lags.column(parameter).collect();
                DMatrix::from_fn(pulses, pulses, |n, m| if n >= m { r[n - m] } else { r[m - n].conj() })
            };
            let factor =
                (dense(0) + DMatrix::identity(pulses, pulses) * Complex64::from(noise)).cholesky().unwrap();

            let mut exact = Exact::default();
            let mut scatter = DMatrix::zeros(pulses, pulses);
            exact.clear(pulses);
            for _ in 0..70 {
                let white = DVector::from_fn(pulses, |_, _| Complex64::cis(random.random_range(0.0..6.3)));
                let record = (factor.l() * white).map(|z| Complex32::new(z.re as f32, z.im as f32));
                exact.add(record.as_slice(), 1.0);
                let rounded = record.map(|z| Complex64::new(z.re.into(), z.im.into()));
                scatter += &rounded * rounded.adjoint();
            }
            let mut known = vec![Complex64::ZERO; pulses];
            known[0].re = noise;
            exact.close(&known, &vec![Complex64::ZERO; pulses]);
            let score = exact.score(&lags).unwrap();

            let ln_determinant: f64 = factor.l().diagonal().iter().map(|z| 2.0 * z.re.ln()).sum();
            let whitened = factor.solve(&scatter);
            assert!((score.value + 70.0 * ln_determinant + whitened.trace().re).abs() < 1e-3, "{snr} dB");
            let slopes: Vec<_> = (0..PARAMETERS).map(|parameter| factor.solve(&dense(parameter))).collect();
            for (row, slope) in slopes.iter().enumerate() {
                let sd = |index: usize| score.fisher[(index, index)].sqrt();
                let gradient = (slope * &whitened).trace().re - 70.0 * slope.trace().re;
                assert!((score.gradient[row] - gradient).abs() < 1e-3 * sd(row), "{snr} dB, gradient {row}");
                for (column, other) in slopes.iter().enumerate() {
                    let fisher = 70.0 * (slope * other).trace().re;
                    assert!(
                        (score.fisher[(row, column)] - fisher).abs() < 1e-4 * sd(row) * sd(column),
                        "{snr} dB"
                    );
                }
            }
        }
    }
}
