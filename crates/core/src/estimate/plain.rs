//! The plain reference path: double precision, no vectors, no tables and no linearisation. The fast
//! likelihood and the fast posterior are tested against it. It is written from the equations of docs/theory.md, and
//! takes from the fast path only the shapes, the climate and the fitted constants.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Matrix2, Vector2, Vector3};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};

use super::posterior::{LocalRain, Posterior, PosteriorProblem};
use super::rain::departure::Departure;
use super::rain::{BLOCK, Dictionary, Kernels};
use super::score::Objective;
use super::whittle::Whittle;
use super::{MODEL_FLOOR, Pooled, Quantity, bin_precision};
use crate::Window;
use crate::model::response::expected_periodogram;
use crate::model::{ForwardModel, PARAMETERS, Responses, Setup, State};
use crate::physics::{Gamma, Scattering, fall_speed};
use crate::prior::grid::DIAMETERS;
use crate::signal::moments::PulsePair;

const BINS: usize = 50;
const RECORDS: f64 = 62.0;
const NOISE: f64 = 1e-3;

/// A gate of gamma rain.
struct Case {
    model: ForwardModel,
    state: State,
    dbz: f64,
    responses: Responses,
}

/// One shape, fitted to a pool.
struct PlainShape {
    prior: f64,
    chi_squared: f64,
    wind_variance: f64,
    /// V_T and D0.
    values: [f64; 2],
}

impl Case {
    fn new(window: Window, [elevation, eta, diameter, width, dbz]: [f64; 5]) -> Self {
        let scattering = Scattering::Mie;
        let setup = Setup {
            frequency: 9.4e9,
            prt: 813.2e-6,
            pulses: BINS,
            elevation,
            altitude: 0.0,
            window,
            scattering,
        };
        let model = ForwardModel::new(&setup).unwrap();
        let drops = Gamma { n0: 1.0, eta, lambda: (3.67 + eta) / diameter };
        let mut state = State { radial_wind: 9.0, radial_wind_width: width, drops };
        state.drops.n0 = model.autocorrelation(&state)[0].re.recip();
        Self { responses: Responses::new(model.axis, window), model, state, dbz }
    }

    /// Shows `test` a pooled spectrum of this rain, blown `shift` m/s faster.
    fn pool<R>(&self, seed: u64, shift: f64, test: impl FnOnce(&Pooled) -> R) -> R {
        let axis = self.model.axis;
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let scatter = rand_distr::Gamma::new(RECORDS, 1.0 / RECORDS).unwrap();
        let mean = self.model.spectrum(&State { radial_wind: self.state.radial_wind + shift, ..self.state });
        let mut power: Vec<f32> =
            mean.iter().map(|mean| ((mean + NOISE) * random.sample(scatter)) as f32).collect();
        power.resize(axis.padded(), 0.0);
        let response = self.responses.of_order(0);
        let start = PulsePair::new(axis, self.model.window).moments(&mut power.clone(), NOISE as f32);
        test(&Pooled {
            power: &power,
            weight: response.gain(),
            noise: NOISE as f32,
            records: RECORDS as f32,
            precision: bin_precision(RECORDS as f32, axis.step()),
            step: axis.step() as f32,
            bins: BINS,
            air_echo: None,
            response,
            start,
        })
    }

    /// The means and standard deviations of V_T and D0, under the prior of this `departure` and with a free wind.
    fn plain_posterior(
        &self,
        dictionary: &Dictionary,
        pool: &Pooled,
        departure: Departure,
    ) -> [(f64, f64); 2] {
        let constants = &dictionary.constants;
        let dbz = self.dbz + 10.0 * pool.start.power.log10();
        let scale = self.model.beam.scale();
        let mut shapes = Vec::new();
        for (block, lane) in
            dictionary.blocks.iter().flat_map(|block| (0..BLOCK).map(move |lane| (block, lane)))
        {
            // Equation 21, for a covariance that is diagonal.
            let shape = super::rain::Centre { size: block.size[lane], breadth: block.breadth[lane] };
            let offsets = dictionary.climate.departure(dbz, shape) - departure.mean;
            let student = |axis: usize| {
                (1.0 + offsets[axis].powi(2) / (3.0 * departure.covariance[(axis, axis)])).powi(-3)
            };
            let prior = student(0) * student(1);
            if prior < 5e-3 {
                continue;
            }
            let mean = f64::from(block.fall()[lane]);
            let fall = |time: f64| -> Complex64 {
                let phase = |diameter: f64| time * scale * (fall_speed(diameter) - mean);
                let drops = block.shares.iter().zip(*DIAMETERS);
                drops
                    .map(|(shares, diameter)| Complex64::from_polar(shares[lane].into(), phase(diameter)))
                    .sum()
            };
            let times = (0..BINS).map(|lag| self.model.axis.zeta * lag as f64);
            let (chi_squared, wind_variance) =
                self.plain_fit(&times.map(|time| (time, fall(time))).collect::<Vec<_>>(), pool);
            let values = [Quantity::Fall, Quantity::MedianDiameter]
                .map(|quantity| block.quantities[quantity as usize][lane].into());
            shapes.push(PlainShape { prior, chi_squared, wind_variance, values });
        }

        // Equation 6.
        let best = shapes.iter().min_by(|a, b| a.chi_squared.total_cmp(&b.chi_squared)).unwrap();
        let likelihood = |shape: &PlainShape, tempering: f64| {
            let variance = shape.wind_variance;
            let of_width = variance.sqrt() / ((variance + 0.15 * 0.15) * (variance + 0.9 * 0.9));
            of_width * (-0.5 * tempering * (shape.chi_squared - best.chi_squared)).exp()
        };
        let sum = |term: &dyn Fn(&PlainShape) -> f64| shapes.iter().map(term).sum::<f64>();
        let weights = |tempering: f64, power: i32| {
            sum(&|shape| (shape.prior * likelihood(shape, tempering)).powi(power))
        };
        let mut tempering = constants.tempering;
        while weights(tempering, 1).powi(2) < 8.0 * weights(tempering, 2) {
            tempering *= 0.6;
        }
        let air = (pool.start.variance / scale.powi(2) - 1.0)
            .min(3.0 * best.wind_variance / scale.powi(2))
            .max(0.0);
        let sheared = constants.sheared_share / (1.0 + (constants.hiding_variance / air).powi(3));
        let flat = weights(tempering, 1) / sum(&|shape| shape.prior);
        let weight = |shape: &PlainShape| {
            shape.prior * ((1.0 - sheared) * likelihood(shape, tempering) + sheared * flat)
        };

        // Equation 22.
        let gaps = [constants.fall_gap, constants.unseen_diameter];
        [0, 1].map(|quantity| {
            let moment =
                |power: i32| sum(&|shape| weight(shape) * shape.values[quantity].powi(power)) / sum(&weight);
            (moment(1), (moment(2) - moment(1).powi(2) + gaps[quantity].powi(2)).sqrt())
        })
    }

    /// Chi-squared (equation 5) of a shape with this fall `kernel`, and the wind's variance. The power, the mean and
    /// that variance are found by Gauss-Newton steps.
    fn plain_fit(&self, kernel: &[(f64, Complex64)], pool: &Pooled) -> (f64, f64) {
        let floor = f64::from(MODEL_FLOOR);
        let residuals = |at: Vector3<f64>| {
            let [ln_power, mean, variance] = at.into();
            let lags = kernel
                .iter()
                .map(|(t, fall)| fall * Complex64::new(ln_power - 0.5 * t * t * variance, -t * mean).exp());
            let spectrum = expected_periodogram(self.model.window, lags.collect());
            DVector::from_fn(BINS, |bin, _| {
                let measured = f64::from(pool.power[bin]) * (1.0 + 0.5 / RECORDS);
                let expected = spectrum[bin].max(0.0) + NOISE;
                let variance = 1.0 / RECORDS + 0.125 * 0.125 * (0.4 / self.model.axis.step()).max(1.0);
                2.0 * (measured - expected) / (measured + expected + 2.0 * floor) / variance.sqrt()
            })
        };
        let mut at = Vector3::new(0.0, pool.start.velocity, 0.3);
        for _ in 0..5 {
            let here = residuals(at);
            let slopes = DMatrix::from_columns(
                &[0, 1, 2].map(|axis| (&here - residuals(at + Vector3::ith(axis, 1e-6))) / 1e-6),
            );
            at += slopes.tr_mul(&slopes).cholesky().unwrap().solve(&slopes.tr_mul(&here));
            at.z = at.z.max(1e-3);
        }
        (residuals(at).norm_squared(), at.z)
    }
}

/// Elevation, eta, D0, wind width and dBZ.
const RAINS: [[f64; 5]; 4] = [
    [30.0, 4.0, 1.2, 0.5, 28.0],
    [30.0, 2.0, 1.8, 0.9, 40.0],
    [90.0, 5.0, 1.0, 0.7, 22.0],
    [60.0, 3.0, 1.4, 0.4, 33.0],
];

#[test]
fn the_fast_likelihood_and_its_slopes_agree_with_the_plain_ones() {
    for (rain, window) in
        RAINS.into_iter().zip([Window::Rectangular, Window::Sine, Window::Hann, Window::Rectangular])
    {
        let case = Case::new(window, rain);
        let (mean, (_, lags)) = (case.model.spectrum(&case.state), case.model.lags(&case.state));
        let slopes: Vec<_> =
            (0..PARAMETERS).map(|row| expected_periodogram(window, lags.column(row).collect())).collect();
        case.pool(1, 0.1, |pool| {
            let fast = Whittle { pool, scratch: &mut Default::default() }.score(&lags).unwrap();
            let expected = |bin: usize| mean[bin] + NOISE;
            let ratio = |bin: usize| f64::from(pool.power[bin]) / expected(bin);
            let sum = |term: &dyn Fn(usize) -> f64| RECORDS * (0..BINS).map(term).sum::<f64>();
            let value = sum(&|bin| ratio(bin).ln() - ratio(bin) + 1.0);
            assert!((fast.value / value - 1.0).abs() < 0.03, "{rain:?}: {} against {value}", fast.value);
            for (row, slope) in slopes.iter().enumerate() {
                let gradient = sum(&|bin| slope[bin] / expected(bin) * (ratio(bin) - 1.0));
                let fisher = sum(&|bin| (slope[bin] / expected(bin)).powi(2));
                assert!(
                    (fast.gradient[row] - gradient).abs() < 0.05 * fisher.sqrt(),
                    "{rain:?}, gradient {row}"
                );
                assert!((fast.fisher[(row, row)] / fisher - 1.0).abs() < 0.02, "{rain:?}, information {row}");
            }
        });
    }
}

#[test]
fn the_fast_posterior_agrees_with_the_plain_one_also_on_a_reused_table() {
    let dictionary = Arc::new(Dictionary::of_spheres());
    let departure = Departure { mean: Vector2::new(0.3, -0.2), covariance: Matrix2::identity() * 1.5 };
    for rain in RAINS {
        let case = Case::new(Window::Sine, rain);
        let kernels = Kernels::new(dictionary.clone(), case.model.axis);
        let problem = PosteriorProblem {
            kernels: kernels.at_scale(case.model.beam.scale()),
            beam: case.model.beam,
            unit: case.dbz,
            prior_unit: case.dbz,
            rain: LocalRain { departure, ..LocalRain::UNKNOWN },
            survey_part: None,
            is_not_rain: false,
            sees_clear_air: false,
        };
        let pulse_pair = PulsePair::new(case.model.axis, Window::Sine);
        let mut posterior = Posterior::default();
        for shift in [0.0, 0.05] {
            case.pool(2, shift, |pool| {
                let fast = posterior.infer(&problem, pool, &pulse_pair, None).0.marginals;
                for (quantity, (mean, sd)) in [Quantity::Fall, Quantity::MedianDiameter]
                    .into_iter()
                    .zip(case.plain_posterior(&dictionary, pool, departure))
                {
                    let fast_mean = f64::from(fast[quantity].mean);
                    let fast_sd = f64::from(fast[quantity].variance).sqrt();
                    let shown = format!(
                        "{rain:?} {quantity:?}: {fast_mean:.3} ± {fast_sd:.3} against {mean:.3} ± {sd:.3}"
                    );

                    assert!((fast_mean - mean).abs() < 0.5 * fast_sd, "{shown}");
                    assert!((0.8..1.25).contains(&(fast_sd / sd)), "{shown}");
                }
            });
        }
    }
}
