//! The plain reference path: double precision, no vectors, no tables and no linearisation. The fast
//! likelihood and the fast posterior are tested against it.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector, Vector3};
use num_complex::Complex64;
use rand::{Rng, SeedableRng};

use super::posterior::{NARROW_WIND, Posterior, PosteriorProblem, WIDE_WIND};
use super::rain::{BLOCK, Dictionary, Kernels};
use super::score::Objective;
use super::whittle::Whittle;
use super::{MODEL_FLOOR, Pooled, Quantity, bin_precision};
use crate::model::response::expected_periodogram;
use crate::model::{ForwardModel, PARAMETERS, Responses, Setup, State};
use crate::physics::{DropScattering, Gamma, Scattering, fall_speed};
use crate::prior::grid::DIAMETERS;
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
            air_echo: None,
            response,
            start,
        })
    }

    /// The means and standard deviations of V_T and D0, with each shape's power and mean and wind
    /// variance found by Gauss-Newton steps on the logarithms of the bins.
    fn plain_posterior(
        &self,
        dictionary: &Dictionary,
        pool: &Pooled,
        (sharpness, misleading): (f64, f64),
    ) -> [(f64, f64); 2] {
        let prior = dictionary.prior(dictionary.unknown_gate(), self.dbz + 10.0 * pool.start.power.log10());
        let mut shapes = Vec::new();
        for (block, lane) in
            dictionary.blocks.iter().flat_map(|block| (0..BLOCK).map(move |lane| (block, lane)))
        {
            let density = f64::from(prior.density(block.size[lane], block.breadth[lane]));
            if density < 5e-3 {
                continue;
            }
            let mean = f64::from(block.fall()[lane]);
            let fall = |time: f64| -> Complex64 {
                let phase = |diameter: f64| time * self.model.beam.scale() * (fall_speed(diameter) - mean);
                block
                    .shares
                    .iter()
                    .zip(*DIAMETERS)
                    .map(|(shares, d)| Complex64::from_polar(shares[lane].into(), phase(d)))
                    .sum()
            };
            let times = (0..BINS).map(|lag| self.model.axis.zeta * lag as f64);
            let kernel: Vec<_> = times.map(|time| (time, fall(time))).collect();
            shapes.push((density, self.plain_likelihood(&kernel, pool, sharpness), block, lane));
        }
        let mean_likelihood =
            shapes.iter().map(|(density, likelihood, ..)| density * likelihood).sum::<f64>()
                / shapes.iter().map(|(density, ..)| density).sum::<f64>();
        let mut sums = [[0.0; 3]; 2];
        for (density, likelihood, block, lane) in shapes {
            let weight = density * ((1.0 - misleading) * likelihood + misleading * mean_likelihood);
            for ([total, first, second], quantity) in
                sums.iter_mut().zip([Quantity::Fall, Quantity::MedianDiameter])
            {
                let value = f64::from(block.quantities[quantity as usize][lane]);
                *total += weight;
                *first += weight * value;
                *second += weight * value * value;
            }
        }
        sums.map(|[total, first, second]| (first / total, (second / total - (first / total).powi(2)).sqrt()))
    }

    /// The likelihood of a shape with this fall `kernel`, times the prior of the wind width that it calls for.
    fn plain_likelihood(&self, kernel: &[(f64, Complex64)], pool: &Pooled, sharpness: f64) -> f64 {
        let floor = f64::from(MODEL_FLOOR);
        let residuals = |at: Vector3<f64>| {
            let [ln_power, mean, variance] = at.into();
            let lags = kernel
                .iter()
                .map(|(t, fall)| fall * Complex64::new(ln_power - 0.5 * t * t * variance, -t * mean).exp());
            let spectrum = expected_periodogram(self.model.window, lags.collect());
            DVector::from_fn(BINS, |bin, _| {
                let measured = f64::from(pool.power[bin]) * (1.0 + 0.5 / RECORDS);
                ((measured + floor) / (spectrum[bin].max(0.0) + NOISE + floor)).ln()
                    * f64::from(pool.precision).sqrt()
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
        let [narrow, wide] = [NARROW_WIND, WIDE_WIND].map(|width| at.z + f64::from(width).powi(2));
        let chi_squared = residuals(at).norm_squared();
        at.z.sqrt() / (narrow * wide) * (-0.5 * sharpness * chi_squared).exp()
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
    let scattering = DropScattering::new(Scattering::Mie, 9.4e9, 10.0, None);
    let dictionary = Arc::new(Dictionary::new(&Prior::built_in(), scattering, Some(1.0)));
    for rain in RAINS {
        let case = Case::new(Window::Sine, rain);
        let kernels = Kernels::new(dictionary.clone(), case.model.axis);
        let problem = PosteriorProblem {
            kernels: kernels.at_scale(case.model.beam.scale()),
            beam: case.model.beam,
            unit: case.dbz,
            prior_unit: case.dbz,
            departure: dictionary.unknown_gate(),
            wind: None,
            survey_part: None,
            is_frozen: false,
            sees_clear_air: false,
        };
        let pulse_pair = PulsePair::new(case.model.axis, Window::Sine);
        let mut posterior = Posterior::default();
        for shift in [0.0, 0.05] {
            case.pool(2, shift, |pool| {
                let fast = posterior.infer(&problem, pool, &pulse_pair, None).0.marginals;
                for (quantity, (mean, sd)) in [Quantity::Fall, Quantity::MedianDiameter]
                    .into_iter()
                    .zip(case.plain_posterior(&dictionary, pool, posterior.tempering()))
                {
                    let fast_mean = f64::from(fast[quantity].mean);
                    let fast_sd = f64::from(fast[quantity].variance).sqrt();
                    let shown = format!(
                        "{rain:?} {quantity:?}: {fast_mean:.3} ± {fast_sd:.3} against {mean:.3} ± {sd:.3}"
                    );

                    assert!((fast_mean - mean).abs() < 0.5 * fast_sd, "{shown}");
                    // The fast path allows for the gaps between the shapes, and leaves out the prior's far tails.
                    assert!((0.8..1.6).contains(&(fast_sd / sd)), "{shown}");
                }
            });
        }
    }
}
