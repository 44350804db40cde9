//! The plain reference path: double precision, no vectors, no tables and no linearisation. The fast
//! likelihood and the fast posterior are tested against it.

use nalgebra::{DMatrix, DVector, Vector3};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};

use super::posterior::{self, Dictionary, Sampler};
use super::score::Objective;
use super::whittle::Whittle;
use super::{MODEL_FLOOR, Pooled, Quantity};
use crate::model::response::expected_periodogram;
use crate::model::{ForwardModel, PARAMETERS, Responses, Setup, State};
use crate::physics::{Gamma, Scattering};
use crate::signal::moments::PulsePair;
use crate::{Prior, Window};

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
        let (axis, mut random) = (self.model.axis, rand_chacha::ChaCha8Rng::seed_from_u64(seed));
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
            response,
            start,
        })
    }

    /// The means and standard deviations of V_T and D0, with each shape's power, mean and wind variance
    /// found by Gauss-Newton steps on the logarithms of the bins.
    fn plain_posterior(&self, dictionary: &Dictionary, pool: &Pooled) -> [(f64, f64); 2] {
        let (zeta, scale, floor) = (self.model.axis.zeta, self.model.beam.scale(), f64::from(MODEL_FLOOR));
        let precision = f64::from(pool.precision(1.0));
        let mut sums = [[0.0; 3]; 2];
        for shape in dictionary.plain_shapes(self.dbz + 10.0 * pool.start.power.log10()) {
            let fall = |time: f64| -> Complex64 {
                shape
                    .speeds
                    .iter()
                    .map(|(speed, share)| Complex64::from_polar(*share, time * scale * speed))
                    .sum()
            };
            let kernel: Vec<_> = (0..BINS).map(|lag| (zeta * lag as f64, fall(zeta * lag as f64))).collect();
            let residuals = |at: Vector3<f64>| {
                let lags = kernel.iter().map(|(time, fall)| {
                    fall * Complex64::new(at[0] - 0.5 * time * time * at[2], -time * at[1]).exp()
                });
                let spectrum = expected_periodogram(self.model.window, lags.collect());
                DVector::from_fn(BINS, |bin, _| {
                    let measured = f64::from(pool.power[bin]) * (1.0 + 0.5 / RECORDS);
                    ((measured + floor) / (spectrum[bin].max(0.0) + NOISE + floor)).ln()
                })
            };
            let mut at = Vector3::new(0.0, pool.start.velocity, 0.3);
            for _ in 0..6 {
                let here = residuals(at);
                let slopes = DMatrix::from_columns(
                    &[0, 1, 2].map(|axis| (&here - residuals(at + Vector3::ith(axis, 1e-6))) / 1e-6),
                );
                at += slopes.tr_mul(&slopes).cholesky().unwrap().solve(&slopes.tr_mul(&here));
                at[2] = at[2].max(1e-3);
            }
            let [narrow, wide] =
                <[f32; 2]>::from(posterior::WIND_WIDTHS).map(|width| at[2] + f64::from(width).powi(2));
            let wind = at[2].sqrt() / (narrow * wide);
            let weight = shape.weight * wind * (-0.5 * precision * residuals(at).norm_squared()).exp();
            for (sums, value) in sums.iter_mut().zip(shape.values) {
                *sums = [sums[0] + weight, sums[1] + weight * value, sums[2] + weight * value * value];
            }
        }
        sums.map(|[total, first, second]| (first / total, (second / total - (first / total).powi(2)).sqrt()))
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
    for rain in RAINS {
        let case = Case::new(Window::Sine, rain);
        let dictionary =
            Dictionary::new(&Prior::built_in(), case.model.axis, 9.4e9, Scattering::Mie, Some(1.0));
        let (gate, mut sampler) = (
            posterior::Gate { dictionary: &dictionary, beam: case.model.beam, unit: case.dbz },
            Sampler::default(),
        );
        for shift in [0.0, 0.05] {
            case.pool(2, shift, |pool| {
                let fast = sampler.infer(&gate, pool, None).0.belief;
                for (quantity, (mean, sd)) in [Quantity::Fall, Quantity::MedianDiameter]
                    .into_iter()
                    .zip(case.plain_posterior(&dictionary, pool))
                {
                    let (fast_mean, fast_sd) =
                        (f64::from(fast[quantity].mean), f64::from(fast[quantity].variance).sqrt());
                    let shown = format!(
                        "{rain:?} {quantity:?}: {fast_mean:.3} ± {fast_sd:.3} against {mean:.3} ± {sd:.3}"
                    );

                    assert!((fast_mean - mean).abs() < 0.5 * fast_sd, "{shown}");
                    // The fast path adds an allowance for rain unlike the prior's.
                    assert!((0.9..1.6).contains(&(fast_sd / sd)), "{shown}");
                }
            });
        }
    }
}
