//! The methods that the studies compare the retrieval with, and the statistics of the comparison.

use num_complex::Complex64;
use splitrain_core::estimate::chen::{self, Moments, PerturbedWind};
use splitrain_core::estimate::regression::Regression;
use splitrain_core::model::laguerre::GaussLaguerre;
use splitrain_core::physics::{Gamma, fall_speed};
use splitrain_core::simulate::ErrorStatistics;

fn assert_near(found: f64, expected: f64, relative: f64) {
    assert!((found / expected - 1.0).abs() < relative, "{found} against {expected}");
}

#[test]
fn gauss_laguerre_equals_scipy_far_into_the_tail() {
    // From scipy.special.roots_genlaguerre, the weights divided by Gamma(alpha + 1).
    let cases = [
        (8, 7.8, 0, 3.0138247536610026, 0.021381768925665772),
        (8, 7.8, 7, 35.47664964744779, 1.9201064807812278e-07),
        (64, 7.8, 0, 0.5267739127791129, 5.43421236070421e-08),
        (64, 7.8, 32, 51.54118232822164, 1.0772327864139502e-13),
        (64, 7.8, 63, 249.71144347821743, 1.3699546727024584e-93),
        (128, 5.0, 64, 90.40492915462603, 7.893824313581861e-32),
        (128, 5.0, 127, 494.3740140830427, 1.237409241339179e-202),
    ];
    for (order, alpha, index, node, weight) in cases {
        let rule = GaussLaguerre::new(order, alpha).unwrap();
        assert_near(rule.nodes[index], node, 1e-11);
        assert_near(rule.weights[index], weight, 1e-9);
    }
    assert_near(GaussLaguerre::new(256, 4.0).unwrap().weights.iter().sum(), 1.0, 1e-10);
    assert!(GaussLaguerre::new(0, 1.0).is_err() && GaussLaguerre::new(8, -1.0).is_err());
}

#[test]
fn sixty_four_nodes_follow_the_kernel_at_short_lags_only() {
    let rain = Gamma { n0: 1.0, eta: 1.8, lambda: 3.4 };
    let rule = GaussLaguerre::new(64, rain.eta + 6.0).unwrap();
    let error = |lag: f64| {
        let phase = 0.3204 * lag * 29f64.to_radians().sin();
        let term =
            |d: f64| Complex64::from_polar(rain.concentration(d) * d.powi(6) * 2e-3, phase * fall_speed(d));
        let exact: Complex64 = (1..10_000).map(|k| term(2e-3 * f64::from(k))).sum();
        (rule.fall_kernel(rain.lambda, phase) - exact / rain.moment(6.0)).norm()
    };
    assert!(error(5.0) < 1e-8 && error(20.0) < 1e-4 && error(49.0) > 0.01);
}

#[test]
fn chen_gives_gamma_drops_back_from_an_aliased_spectrum() {
    for (eta, lambda, elevation) in [(1.8, 3.4, 29.0_f64), (-1.0, 1.5, 90.0), (10.0, 14.0, 10.0)] {
        let (rain, sine) = (Gamma { n0: 8000.0, eta, lambda }, elevation.to_radians().sin());
        let wind = Moments { mean: -12.0, width: 0.8 };
        let mean = wind.mean - sine * rain.fall_velocity() + 2.0 * 9.8;
        let doppler = Moments { mean, width: wind.width.hypot(sine * rain.fall_width()) };
        let found =
            chen::invert(chen::fall_moments(doppler, wind, elevation, 9.8).unwrap(), rain.moment(6.0))
                .unwrap();
        for (found, expected) in [(found.eta, eta), (found.lambda, lambda), (found.n0, 8000.0)] {
            assert_near(found, expected, 1e-6);
        }
    }
}

#[test]
fn chen_has_no_solution_for_impossible_moments() {
    for (mean, width) in [(9.7, 1.0), (-0.7, 1.0), (7.0, 5.0), (7.0, 3.0), (7.0, 0.0), (f64::NAN, 1.0)] {
        assert_eq!(chen::invert(Moments { mean, width }, 1.0), None);
    }
    let narrow = Moments { mean: 0.0, width: 0.5 };
    assert_eq!(chen::fall_moments(narrow, Moments { mean: 3.0, width: 0.6 }, 30.0, 9.8), None);
}

#[test]
fn periodogram_moments_wrap_round_the_nyquist_velocity() {
    let velocity: Vec<f64> = (-4..4).map(f64::from).collect();
    let moments = Moments::of_periodogram(&velocity, &[3.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.0, 2.0], 1.0);
    assert_eq!(moments, Some(Moments { mean: -4.0, width: 0.5f64.sqrt() }));
}

#[test]
fn the_perturbed_wind_has_the_papers_scatter() {
    let mut winds = PerturbedWind::new(50, 9.8, 1).unwrap();
    let (mut mean, mut variance) = (ErrorStatistics::default(), ErrorStatistics::default());
    for _ in 0..20_000 {
        let wind = winds.draw(Moments { mean: 4.0, width: 0.8 });
        mean.add(wind.mean - 4.0, 0.392);
        variance.add(wind.width.powi(2) - 0.64, f64::NAN);
    }
    assert_near(mean.rmse(), 0.392, 0.02);
    assert_near(mean.coverage(), 0.683, 0.02);
    assert_near(variance.rmse(), 0.64 * (2.0 / 49f64).sqrt(), 0.02);
    assert!(mean.bias().abs() < 0.01 && variance.bias().abs() < 0.003);
    // For normal errors the RMSE's relative standard error is 1 / sqrt(2 n).
    let (low, high) = mean.rmse_interval();
    assert_near((high - low) / mean.rmse(), 2.0 * 1.96 / 200.0, 0.05);
}

#[test]
fn a_score_counts_the_cases_without_an_estimate() {
    let (mut score, mut other) = (ErrorStatistics::default(), ErrorStatistics::default());
    score.add(f64::NAN, 1.0);
    score.add(4.0, 1.0);
    other.add(-1.0, 2.0);
    score.merge(&other, 2.0);
    assert_eq!((score.cases(), score.estimated(), score.rmse()), (4.0, 0.75, 6f64.sqrt()));
    assert_eq!((score.bias(), score.coverage()), (2.0 / 3.0, 2.0 / 3.0));
}

#[test]
fn a_regression_weighs_sites_and_not_rows() {
    let site = |offset: f64, copies: usize| {
        [15.0, 30.0, 45.0].map(|z: f64| (z, offset + z * z / 100.0)).repeat(copies)
    };
    assert_near(Regression::fit(&[site(0.0, 50), site(2.0, 1)]).unwrap().at(20.0), 5.0, 1e-9);
    assert!(Regression::fit(&[vec![(20.0, 1.0); 9]]).is_err());
}
