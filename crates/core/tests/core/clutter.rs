//! Rain under ground clutter.

use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use splitrain_core::{Field, Flag};

use crate::trial::{PAPER_RAIN, Trial, alter_iq, assert_within, simulate};

const SCENE: &str =
    "scan.gates = 80; rain.eta = [3.5, 4.5]; rain.n0 = 4e5; rain.pattern = 'blocks'; wind.speed = 5";

const DRY: &str = "scan.gates = 80; rain.coverage = 0; receiver.radar_constant = 0; clutter.coverage = 0.9; clutter.relative = false";

fn near_zero(scene: &str, settings: &str) -> Trial {
    let mut trial = Trial::new(scene, settings);
    trial.select(|_, _, velocity| velocity.abs() < 1.0);
    trial
}

#[test]
fn rain_at_zero_doppler_is_recovered_from_under_clutter() {
    let clear = near_zero(SCENE, "");
    assert_within!(clear.bias(Field::Reflectivity), -0.2..0.2);
    for (clutter, settings) in [
        ("clutter.coverage = 1", ""),
        ("clutter.coverage = 1; clutter.strength = 0", ""),
        ("clutter.coverage = 0.6; clutter.spread = 12", ""),
        ("clutter.coverage = 1; clutter.width = 0.08", ""),
        ("clutter.coverage = 0.8; clutter.spread = 8", "likelihood = 'exact'"),
    ] {
        let trial = near_zero(&format!("{SCENE}; {clutter}"), settings);
        assert_within!(trial.bias(Field::Reflectivity), -0.5..0.5, clutter);
        assert_within!(trial.rmse(Field::Velocity), ..0.2, clutter);
        assert_within!(trial.rmse(Field::FallVelocity) / clear.rmse(Field::FallVelocity), ..1.4, clutter);
        assert_within!(trial.good(), 0.9.., clutter);
    }
}

#[test]
fn clutter_that_is_wider_than_assumed_is_measured_and_removed() {
    for (width, strength) in [(0.1, 20), (0.1, 40), (0.15, 10), (0.15, 20), (0.15, 40)] {
        let scene = format!("{SCENE}; clutter = {{ coverage = 1, width = {width}, strength = {strength} }}");
        let mut trial = near_zero(&scene, "");
        assert_within!(trial.good(), 0.8.., (width, strength));
        trial.cells.retain(|&cell| trial.product.quality[cell] == 0);
        assert_within!(trial.bias(Field::Reflectivity), -0.5..0.5, (width, strength));
        assert_within!(trial.rmse(Field::Velocity), ..0.2, (width, strength));
    }
    let scene = format!("{SCENE}; clutter = {{ coverage = 1, width = 0.15, strength = 40 }}");
    assert_within!(near_zero(&scene, "clutter_width = 0.05").good(), ..0.3);
}

/// The share of the good gates whose reflectivity errs by more than 3 dB.
fn astray(trial: &Trial) -> f64 {
    let found = trial.product.field(Field::Reflectivity).unwrap();
    let truth = trial.truth.field(Field::Reflectivity).unwrap();
    let good: Vec<_> = trial.cells.iter().filter(|&&cell| trial.product.quality[cell] == 0).collect();
    let astray = good.iter().filter(|&&&cell| (found[cell] - truth[cell]).abs() > 3.0);
    astray.count() as f64 / good.len() as f64
}

#[test]
fn good_gates_under_wide_clutter_have_the_right_reflectivity() {
    // The first hides all but the rain's flanks. The second fills the first two modes almost alike, as rain does.
    for clutter in ["width = 0.15, strength = 40", "width = 0.2, strength = 20"] {
        let trial = near_zero(&format!("{SCENE}; clutter = {{ coverage = 1, {clutter} }}"), "");
        assert_within!(astray(&trial), ..0.02, clutter);
        assert_within!(trial.good(), 0.8.., clutter);
    }
}

#[test]
fn narrow_rain_at_zero_doppler_is_not_measured_as_wide_clutter() {
    let narrow = "scan = { gates = 60, rays = 72, elevation = 12 }; wind = { speed = 2, width = 0.15 }";
    let truth = simulate(narrow);
    // The antenna's motion gives 0.1 m/s.
    assert_within!(Trial::of(&truth, "").good() - Trial::of(&truth, "clutter_width = 0.102").good(), -0.01..);
}

#[test]
fn the_gamma_fit_sees_through_clutter_too() {
    for likelihood in ["spectrum", "exact"] {
        let scene = format!(
            "{PAPER_RAIN}; scan.gates = 40; wind.speed = 5; clutter.coverage = 1; clutter.spread = 5"
        );
        let trial = near_zero(
            &scene,
            &format!("method = 'paper'; n0 = 8000; clutter = 'model'; likelihood = '{likelihood}'"),
        );
        assert_within!(trial.bias(Field::Reflectivity), -0.5..0.5, likelihood);
        assert_within!(trial.rmse(Field::FallVelocity), ..0.3, likelihood);
    }
}

#[test]
fn the_clutter_to_signal_ratio_is_measured() {
    let trial = Trial::new(&format!("{SCENE}; clutter.coverage = 1; clutter.spread = 6"), "");
    // Clutter changes so slowly that a ray holds little more than one draw of its power.
    assert_within!(trial.bias(Field::ClutterToSignalRatio), -2.5..0.5);
    assert_within!(trial.rmse(Field::ClutterToSignalRatio), ..5.5);
}

#[test]
fn gates_without_clutter_lose_nothing() {
    let truth = simulate(SCENE);
    let (model, none) = (Trial::of(&truth, ""), Trial::of(&truth, "clutter = 'none'"));
    for field in [Field::Reflectivity, Field::Velocity, Field::FallVelocity] {
        assert_within!(model.rmse(field) / none.rmse(field), ..1.02, field);
    }
}

#[test]
fn past_the_breakdown_gates_are_flagged_and_not_wrong() {
    for clutter in [
        "clutter.strength = 60",
        "clutter.strength = 80",
        "clutter.strength = 120",
        "clutter.strength = 40; clutter.width = 0.2",
    ] {
        let mut trial = near_zero(&format!("{SCENE}; clutter.coverage = 1; {clutter}"), "");
        trial.cells.retain(|&cell| trial.product.quality[cell] == 0);
        if trial.cells.len() > 20 {
            assert_within!(trial.bias(Field::Reflectivity), -1.0..1.0, clutter);
            assert_within!(trial.rmse(Field::Velocity), ..0.3, clutter);
        }
    }
}

#[test]
fn untreated_clutter_in_spectra_is_flagged() {
    let spectra = "radar.output = 'spectra'; radar.pulses = 64; radar.window = 'hann'";
    assert_within!(near_zero(&format!("{SCENE}; {spectra}"), "").flagged(Flag::Clutter), ..0.005);
    let trial = near_zero(&format!("{SCENE}; {spectra}; clutter.coverage = 1; clutter.strength = 0"), "");
    assert_within!(trial.flagged(Flag::Clutter), 0.9..);
    assert_within!(trial.good(), ..0.01);
}

#[test]
fn clutter_without_rain_gives_no_good_gate() {
    for clutter in [
        "clutter.strength = 0",
        "clutter.strength = 40; clutter.spread = 20",
        "clutter.strength = 50; clutter.width = 0.12",
        "clutter.strength = 115",
    ] {
        let scene = format!("{DRY}; {clutter}");
        for (settings, most) in [("", 0.0), ("clutter = 'notch'", 0.0), ("clutter = 'none'", 0.001)] {
            assert_within!(Trial::new(&scene, settings).good(), ..=most, (clutter, settings));
        }
    }
}

#[test]
fn the_phase_noise_of_clutter_is_not_taken_for_rain() {
    let mut truth = simulate(&format!("{DRY}; clutter.strength = 50; clutter.spread = 5"));
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    alter_iq(&mut truth.scan, |_, _, pulses| {
        pulses.iter_mut().for_each(|pulse| *pulse *= Complex32::cis(random.random_range(-0.03..0.03)))
    });
    let trial = Trial::of(&truth, "");
    assert_within!(trial.retrieved(), 0.5..);
    assert_within!(trial.good(), ..0.001);
}
