//! The forward model and its bounds against an independent brute-force integration.

use serde_json::Value;
use splitrain_core::estimate::{Experiment, bounds};
use splitrain_core::model::{ForwardModel, Setup, State};
use splitrain_core::physics::{Gamma, Scattering, fall_speed, mie, water_permittivity};
use splitrain_core::{Likelihood, Window};

use crate::shared::shared;

fn reference(key: &str) -> Option<Vec<Value>> {
    let text = std::fs::read_to_string(shared("reference/model.json")?).unwrap();
    Some(serde_json::from_str::<Value>(&text).unwrap()[key].as_array().unwrap().clone())
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn paper_setup(elevation: f64) -> Setup {
    let (window, scattering) = (Window::Rectangular, Scattering::Rayleigh);
    Setup { frequency: 9.4e9, prt: 813.2e-6, pulses: 50, elevation, altitude: 0.0, window, scattering }
}

fn model_and_state(case: &Value) -> (ForwardModel, State) {
    let drops =
        Gamma { n0: number(&case["n0"]), eta: number(&case["eta"]), lambda: number(&case["lambda_per_mm"]) };
    let state = State {
        radial_wind: number(&case["radial_wind"]),
        radial_wind_width: number(&case["radial_wind_width"]),
        drops,
    };
    (ForwardModel::new(&paper_setup(number(&case["elevation_deg"]))).unwrap(), state)
}

#[track_caller]
fn assert_close(found: f64, expected: &Value, tolerance: f64) {
    assert!((found / number(expected) - 1.0).abs() < tolerance, "{found} is not {expected}");
}

#[test]
fn autocorrelation_and_spectrum_agree_at_every_lag_and_bin() {
    for case in reference("cases").unwrap_or_default() {
        let (model, state) = model_and_state(&case);
        assert_close(state.drops.moment(6.0), &case["reflectivity"], 1e-6);
        assert_close(state.drops.fall_velocity(), &case["fall_velocity"], 1e-6);
        assert_close(state.drops.fall_width(), &case["fall_width"], 1e-5);
        let (lags, spectrum) = (model.autocorrelation(&state), model.spectrum(&state));
        assert_eq!((lags.len(), spectrum.len()), (50, 50));
        for (index, lag) in lags.iter().enumerate() {
            let error =
                (lag.re - number(&case["acf_real"][index])).hypot(lag.im - number(&case["acf_imag"][index]));
            assert!(error < 1e-5 * number(&case["reflectivity"]), "lag {index} errs by {error}");
            assert_close(spectrum[index], &case["spectrum"][index], 1e-4);
        }
    }
}

#[test]
fn bounds_agree() {
    for case in
        reference("cases").unwrap_or_default().iter().filter(|case| number(&case["elevation_deg"]) > 10.0)
    {
        let ((model, state), expected) = (model_and_state(case), &case["bound"]);
        let (records, noise) = (number(&expected["records"]), number(&expected["noise"]));
        let found = bounds(
            &model,
            &state,
            &Experiment { records, noise, n0_known: true, likelihood: Likelihood::Spectrum },
        )
        .unwrap();
        assert_close(found.radial_wind, &expected["radial_wind"], 0.005);
        assert_close(found.radial_wind_width, &expected["radial_wind_width"], 0.005);
        assert_close(found.median_volume_diameter, &expected["d0"], 0.005);
        assert_close(found.fall_velocity, &expected["fall_velocity"], 0.005);

        // The Fisher matrix in the paper's parameters must tell the same story.
        let inverse =
            nalgebra::Matrix4::from_fn(|row, column| found.fisher[row][column]).try_inverse().unwrap();
        assert_close(inverse[(0, 0)].sqrt(), &expected["radial_wind"], 0.005);
        assert_close(inverse[(1, 1)].sqrt(), &expected["radial_wind_width"], 0.005);
    }
}

/// The expected values are those of dense NumPy prototypes, given to two decimals.
#[test]
fn bounds_of_the_exact_likelihood_and_of_a_free_amplitude_agree() {
    let state = State {
        radial_wind: 4.37,
        radial_wind_width: 0.8,
        drops: Gamma { n0: 8000.0, eta: 1.8, lambda: 3.4 },
    };
    let model = ForwardModel::new(&paper_setup(29.0)).unwrap();
    for (likelihood, n0_known, diameter, fall) in
        [(Likelihood::Exact, true, 0.13, 0.07), (Likelihood::Spectrum, false, 1.07, 1.75)]
    {
        let found = bounds(&model, &state, &Experiment { records: 64.0, noise: 4.433, n0_known, likelihood })
            .unwrap();
        assert!((found.median_volume_diameter - diameter).abs() < 0.01, "{found:?}");
        assert!((found.fall_velocity - fall).abs() < 0.01, "{found:?}");
    }
}

#[test]
fn mie_cross_sections_agree() {
    for case in reference("mie").unwrap_or_default() {
        let frequency = number(&case["frequency_hz"]);
        assert_close(water_permittivity(frequency).re, &case["permittivity"][0], 1e-6);
        assert_close(water_permittivity(frequency).im, &case["permittivity"][1], 1e-6);
        for (index, diameter) in case["diameter_mm"].as_array().unwrap().iter().enumerate() {
            let found = mie(number(diameter), frequency);
            assert_close(found.backscatter, &case["backscatter"][index], 1e-4);
            assert_close(found.extinction, &case["extinction"][index], 1e-4);
        }
    }
}

#[test]
fn long_records_with_mie_drops_aloft_agree_with_a_naive_sum() {
    for (frequency, prt, drops) in [
        (24.23e9, 2.56e-4, Gamma { n0: 8000.0, eta: -0.5, lambda: 2.0 }),
        (9.4e9, 813.2e-6, Gamma { n0: 1e9, eta: 12.0, lambda: 18.0 }),
        (94e9, 1e-4, Gamma { n0: 8000.0, eta: 2.0, lambda: 4.0 }),
    ] {
        let setup = Setup {
            frequency,
            prt,
            pulses: 300,
            altitude: 2000.0,
            scattering: Scattering::Mie,
            ..paper_setup(90.0)
        };
        let lags = ForwardModel::new(&setup).unwrap().autocorrelation(&State {
            radial_wind: 0.0,
            radial_wind_width: 0.0,
            drops,
        });
        let zeta = 4.0 * std::f64::consts::PI * prt * frequency / 299_792_458.0;
        let terms: Vec<(f64, f64)> = (1..7000)
            .map(|step| 0.002 * f64::from(step))
            .map(|d| {
                (
                    0.002 * drops.concentration(d) * Scattering::Mie.reflectivity(d, frequency),
                    1.08044 * fall_speed(d),
                )
            })
            .collect();
        for lag in [0, 1, 7, 50, 170, 299] {
            let naive: num_complex::Complex64 = terms
                .iter()
                .map(|&(power, speed)| num_complex::Complex64::from_polar(power, zeta * lag as f64 * speed))
                .sum();
            assert!(
                (lags[lag] - naive).norm() < 1e-4 * lags[0].re,
                "{frequency} Hz, lag {lag}: {} against {naive}",
                lags[lag]
            );
        }
    }
}
