//! The paper's method on simulated scans.

use splitrain_core::{Field, Flag, Prior};

use crate::trial::{PAPER_RAIN, Trial, assert_within, options, simulate};

const PAPER: &str = "method = 'paper'; n0 = 8000";

#[test]
fn it_gives_the_truth_back_in_every_kind_of_scan() {
    for scan in [
        "scan.mode = 'sector'; scan.rays = 24; wind.direction = 30",
        "scan.mode = 'rhi'; scan.rays = 24; scan.span = 40; wind.direction = 0; wind.speed = 4",
        "scan.mode = 'fixed'; scan.rays = 24; scan.elevation = 90",
        "scan.mode = 'fixed'; scan.rays = 24; wind.speed = 0; radar.output = 'spectra'; radar.pulses = 64; radar.window = 'hann'",
    ] {
        let wind = if scan.contains("sector") { "wind.speed = 3" } else { "" };
        let mut trial =
            Trial::new(&format!("{PAPER_RAIN}; {scan}; {wind}; scan.gates = 80; wind.gusts = 0"), PAPER);
        trial.select(|ray, gate, velocity| {
            (2..10).contains(&(ray % 12)) && (8..32).contains(&(gate % 40)) && velocity.abs() > 2.5
        });
        assert_within!(trial.retrieved(), 0.999..=1.0, scan);
        assert_within!(trial.rmse(Field::RadialWind), ..0.2, scan);
        assert_within!(trial.rmse(Field::FallVelocity), ..0.25, scan);
        assert_within!(trial.rmse(Field::MedianVolumeDiameter), ..0.3, scan);
        assert_within!(trial.rmse(Field::Reflectivity), ..0.5, scan);
    }
}

#[test]
fn the_maximum_is_found_all_round_the_nyquist_interval() {
    let scene = format!("{PAPER_RAIN}; scan.gates = 40; wind.speed = 20; wind.gusts = 0; wind.shear = 0");
    let trial = Trial::new(&scene, &format!("{PAPER}; clutter = 'none'"));
    let (found, truth) =
        (trial.product.field(Field::RadialWind).unwrap(), trial.truth.field(Field::RadialWind).unwrap());
    let period = 2.0 * trial.product.nyquist_velocity as f32;
    for (found, truth) in found.iter().zip(truth) {
        assert_within!((found - truth + 0.5 * period).rem_euclid(period) - 0.5 * period, -0.7..0.7);
    }
    assert_within!(trial.flagged(Flag::FitFailed), ..0.001);
}

#[test]
fn an_unusual_shape_is_reached_where_the_data_insist_and_the_bounds_allow() {
    let rain = "rain.eta = 11; rain.median_volume_diameter = 1.8; wind.width = 0.2";
    let truth = simulate(&format!(
        "{PAPER_RAIN}; {rain}; scan.mode = 'fixed'; scan.elevation = 90; scan.rays = 8; scan.gates = 4; radar.pulses = 16000"
    ));
    let settings = format!("{PAPER}; clutter = 'none'; latent = true");
    assert_within!(Trial::of(&truth, &settings).average(Field::Eta), 10.0..12.0);
    assert_within!(Trial::of(&truth, &format!("{settings}; eta_max = 5")).average(Field::Eta), 4.99..5.01);
}

#[test]
fn the_mask_rejects_a_tenth_by_each_measure() {
    let trial = Trial::new(&format!("{PAPER_RAIN}; scan.gates = 40"), PAPER);
    assert_within!(trial.flagged(Flag::LowReflectivity), 0.09..0.11);
    assert_within!(trial.flagged(Flag::LowLikelihood), 0.09..0.11);
}

#[test]
fn the_exact_likelihood_is_stable_from_0_to_70_db_and_for_narrow_spectra() {
    for (snr, clutter, fall) in [(0, "none", 0.3), (30, "none", 0.06), (70, "none", 0.04), (70, "notch", 0.1)]
    {
        let scan = "scan.mode = 'fixed'; scan.rays = 12; scan.gates = 8; radar.pulses = 3200; wind.width = 0.05; wind.gusts = 0; wind.speed = 0";
        let settings = format!("{PAPER}; clutter = '{clutter}'; likelihood = 'exact'; min_snr = -5");
        let trial = Trial::new(&format!("{PAPER_RAIN}; {scan}; receiver.snr = {snr}"), &settings);
        assert_within!(trial.retrieved(), 1.0..=1.0, snr);
        assert_within!(trial.flagged(Flag::FitFailed), ..0.02, snr);
        assert_within!(trial.rmse(Field::FallVelocity), ..fall, snr);
    }
}

#[test]
fn it_warns_of_a_free_amplitude_and_of_records_shorter_than_the_kernel() {
    let truth = simulate(&format!(
        "{PAPER_RAIN}; scan.mode = 'sector'; scan.rays = 6; scan.gates = 40; scan.elevation = 40"
    ));
    let (long, short) = (
        Trial::of(&truth, "method = 'paper'"),
        Trial::of(&truth, &format!("{PAPER}; cpi = 8; pool = 5; clutter = 'none'")),
    );
    assert!(long.warns_of("--n0") && !long.warns_of("lifetime"));
    assert!(short.warns_of("lifetime") && !short.warns_of("--n0"));
}

#[test]
fn an_inspection_shows_the_pool_that_the_product_used() {
    let truth = simulate("scan.gates = 40; clutter.coverage = 0.5");
    for settings in [PAPER, ""] {
        let seen =
            splitrain_core::inspect(&truth.scan, &options(settings), &Prior::built_in(), 0, 20).unwrap();
        assert_eq!((seen.members.len(), seen.spectra.len()), (31, 62));
        assert!(seen.members.contains(&(0, 20)) && seen.velocity.is_sorted());
        for bin in (0..50).filter(|&bin| seen.retained[bin]) {
            assert_within!(
                seen.spectra.iter().map(|spectrum| spectrum[bin]).sum::<f64>() / 62.0 / seen.mean[bin],
                0.999..1.001
            );
            assert_within!(seen.fit[bin] / seen.mean[bin], 0.25..4.0, bin);
        }
    }
}
