//! The forward model, its bounds and the simulator against brute-force sums: our own, and those of
//! `../shared/reference`, which were made with other tools.

use serde::Deserialize;
use splitrain_core::estimate::{Experiment, bounds};
use splitrain_core::model::{ForwardModel, Setup, State};
use splitrain_core::physics::{Gamma, Scattering, fall_speed, mie, water_permittivity};
use splitrain_core::simulate::{Drops, Trial, Trials};
use splitrain_core::{Field, Likelihood, Window};

use crate::brute_force::{FREQUENCY, MieCase, PRT, PULSES, RainCase, mie_cases, rain_cases};
use crate::shared::shared;
use crate::simulate::simulated;

fn paper_setup(elevation: f64) -> Setup {
    Setup {
        frequency: FREQUENCY,
        prt: PRT,
        pulses: PULSES,
        elevation,
        altitude: 0.0,
        window: Window::Rectangular,
        scattering: Scattering::Rayleigh,
    }
}

fn model_and_state(case: &RainCase) -> (ForwardModel, State) {
    let drops = Gamma { n0: case.n0, eta: case.eta, lambda: case.lambda_per_mm };
    let state = State { radial_wind: case.radial_wind, radial_wind_width: case.radial_wind_width, drops };
    (ForwardModel::new(&paper_setup(case.elevation_deg)).unwrap(), state)
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found / expected - 1.0).abs() < tolerance, "{found} is not {expected}");
}

fn check_spectrum(case: &RainCase) {
    let (model, state) = model_and_state(case);
    assert_close(state.drops.moment(6.0), case.reflectivity, 1e-6);
    assert_close(state.drops.fall_velocity(), case.fall_velocity, 1e-6);
    assert_close(state.drops.fall_width(), case.fall_width, 1e-5);
    let lags = model.autocorrelation(&state);
    let spectrum = model.spectrum(&state);
    assert_eq!((lags.len(), spectrum.len()), (PULSES, PULSES));
    for (index, lag) in lags.iter().enumerate() {
        let error = (lag.re - case.acf_real[index]).hypot(lag.im - case.acf_imag[index]);
        assert!(error < 1e-5 * case.reflectivity, "lag {index} errs by {error}");
        assert_close(spectrum[index], case.spectrum[index], 1e-4);
    }
}

/// At a lower elevation the Fisher matrix is too nearly singular to compare.
fn has_bounds(case: &&RainCase) -> bool {
    case.elevation_deg > 10.0
}

fn check_bounds(case: &RainCase) {
    let (model, state) = model_and_state(case);
    let expected = case.bound.as_ref().unwrap();
    let experiment = Experiment {
        records: expected.records,
        noise: expected.noise,
        n0_known: true,
        likelihood: Likelihood::Spectrum,
    };
    let found = bounds(&model, &state, &experiment).unwrap();
    assert_close(found.radial_wind, expected.radial_wind, 0.005);
    assert_close(found.radial_wind_width, expected.radial_wind_width, 0.005);
    assert_close(found.median_volume_diameter, expected.d0, 0.005);
    assert_close(found.fall_velocity, expected.fall_velocity, 0.005);

    // The Fisher matrix in the paper's parameters must give the same.
    let inverse = nalgebra::Matrix4::from_fn(|row, column| found.fisher[row][column]).try_inverse().unwrap();
    assert_close(inverse[(0, 0)].sqrt(), expected.radial_wind, 0.005);
    assert_close(inverse[(1, 1)].sqrt(), expected.radial_wind_width, 0.005);
}

fn check_mie(case: &MieCase) {
    let permittivity = water_permittivity(case.frequency_hz);
    assert_close(permittivity.re, case.permittivity[0], 1e-6);
    assert_close(permittivity.im, case.permittivity[1], 1e-6);
    for (index, &diameter) in case.diameter_mm.iter().enumerate() {
        let found = mie(diameter, case.frequency_hz);
        assert_close(found.backscatter, case.backscatter[index], 1e-4);
        assert_close(found.extinction, case.extinction[index], 1e-4);
    }
}

fn check_simulator(case: &RainCase) {
    let State { radial_wind, radial_wind_width, drops } = model_and_state(case).1;
    let trial = Trial { drops: Drops::Gamma(drops), radial_wind, radial_wind_width };
    let mut setup = Trials::default();
    setup.elevation = case.elevation_deg;
    let truth = setup.simulate(&[trial], &[]).unwrap().simulation;
    let found = |field| f64::from(truth.field(field).unwrap()[0]);
    assert!((found(Field::Reflectivity) - 10.0 * case.reflectivity.log10()).abs() < 1e-3);
    assert!((found(Field::FallVelocity) - case.fall_velocity).abs() < 1e-3);
    assert!((found(Field::SignalToNoiseRatio) - 30.0).abs() < 1e-3);
    for (found, expected) in simulated(trial, &[], setup, 8000).into_iter().zip(&case.spectrum) {
        assert_close(found, expected / case.reflectivity, 0.05);
    }
}

#[test]
fn autocorrelation_and_spectrum_agree_at_every_lag_and_bin() {
    rain_cases().iter().for_each(check_spectrum);
}

#[test]
fn bounds_agree() {
    rain_cases().iter().filter(has_bounds).for_each(check_bounds);
}

#[test]
fn mie_cross_sections_agree() {
    mie_cases().iter().for_each(check_mie);
}

#[test]
fn the_simulators_mean_spectra_and_truth_agree() {
    rain_cases().iter().for_each(check_simulator);
}

#[test]
#[ignore = "needs ../shared"]
fn the_outside_reference_agrees_too() {
    #[derive(Deserialize)]
    struct Reference {
        cases: Vec<RainCase>,
        mie: Vec<MieCase>,
    }
    let text = std::fs::read_to_string(shared("reference/model.json")).unwrap();
    let Reference { cases, mie } = serde_json::from_str(&text).unwrap();
    assert!(!cases.is_empty() && !mie.is_empty());
    cases.iter().for_each(check_spectrum);
    cases.iter().filter(has_bounds).for_each(check_bounds);
    cases.iter().for_each(check_simulator);
    mie.iter().for_each(check_mie);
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
