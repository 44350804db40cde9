//! Noise, missing samples, calibration, attenuation, settings and threads.

use num_complex::Complex32;
use splitrain_core::{Error, Field, Flag, Options, Prior};

use crate::trial::{Trial, alter_iq, assert_within, options, retrieve, simulate};

const METHODS: [&str; 4] = ["", "method = 'paper'; n0 = 8000", "method = 'gamma'", "likelihood = 'exact'"];
const SECTOR: &str = "scan.mode = 'sector'; scan.rays = 12; scan.gates = 60";

#[test]
fn noise_is_estimated_where_the_file_gives_none() {
    for (scene, tolerance) in [
        ("receiver.snr = 30", 0.05),
        ("receiver.snr = 60", 0.05),
        ("receiver.snr = 3", 0.05),
        ("rain.coverage = 0", 0.05),
        ("radar.output = 'spectra'; radar.pulses = 64; radar.window = 'hann'", 0.1),
        ("radar.output = 'spectra'; radar.pulses = 50; receiver.snr = 20", 0.15),
        ("radar.output = 'spectra'; radar.pulses = 50; receiver.snr = 30", 0.5),
    ] {
        let trial = Trial::new(&format!("{SECTOR}; receiver.noise_known = false; {scene}"), "");
        assert_within!(trial.product.constants.noise_power.unwrap(), 1.0 - tolerance..1.0 + tolerance, scene);
    }
}

#[test]
fn pure_noise_gives_no_rain() {
    for known in [true, false] {
        let truth = simulate(&format!("scan.gates = 100; rain.coverage = 0; receiver.noise_known = {known}"));
        for settings in METHODS.into_iter().chain(["pool = 1"]) {
            let trial = Trial::of(&truth, settings);
            assert_within!(trial.good(), 0.0..=0.0, settings);
            assert_within!(trial.retrieved(), ..0.001, settings);
        }
    }
}

#[test]
fn a_noise_power_that_is_given_too_low_makes_no_good_gate() {
    let truth = simulate("scan.gates = 40; rain.coverage = 0");
    for settings in METHODS {
        let trial = Trial::of(&truth, &format!("{settings}; noise_power = 0.1"));
        assert_within!(trial.good(), 0.0..=0.0, settings);
    }
}

#[test]
fn dry_gates_beside_rain_stay_empty() {
    let mut trial = Trial::new(
        "scan.gates = 120; rain.coverage = 0.5; rain.pattern = 'blocks'; rain.block_gates = 15",
        "",
    );
    assert_within!(trial.select(|_, _, velocity| velocity.is_nan()).retrieved(), 0.0..=0.0);
    assert_within!(trial.select(|_, _, velocity| velocity.is_finite()).good(), 0.95..);
}

#[test]
fn a_bad_sample_empties_its_own_gate_and_no_other() {
    let mut truth = simulate(SECTOR);
    let is_bad = |ray: usize, gate: usize| ray == 3 || (gate + ray).is_multiple_of(7);
    alter_iq(&mut truth.scan, |ray, gate, pulses| match gate % 4 {
        _ if !is_bad(ray, gate) => {}
        0 => pulses[gate].re = f32::NAN,
        1 => pulses[gate].im = f32::INFINITY,
        2 => pulses[gate].re = 9e36,
        _ => pulses.fill(Complex32::ZERO),
    });
    for settings in METHODS {
        let mut trial = Trial::of(&truth, settings);
        assert_within!(
            trial.select(|ray, gate, _| is_bad(ray, gate)).flagged(Flag::MissingData),
            1.0..=1.0,
            settings
        );
        assert_within!(trial.retrieved(), 0.0..=0.0, settings);
        assert_within!(trial.select(|ray, gate, _| !is_bad(ray, gate)).retrieved(), 1.0..=1.0, settings);
        assert_within!(trial.rmse(Field::Reflectivity), ..0.7, settings);
    }
}

#[test]
fn the_units_of_power_do_not_matter() {
    let truth = simulate(&format!("{SECTOR}; receiver.noise_known = false"));
    let plain = Trial::of(&truth, "");
    for decibels in [-260.0, 200.0] {
        let mut scaled = truth.clone();
        alter_iq(&mut scaled.scan, |_, _, pulses| {
            pulses.iter_mut().for_each(|pulse| *pulse *= 10.0_f32.powf(decibels / 20.0))
        });
        scaled.scan.constants.radar_constant =
            truth.scan.constants.radar_constant.map(|constant| constant - f64::from(decibels));
        let trial = Trial::of(&scaled, "");
        for field in [Field::Reflectivity, Field::FallVelocity, Field::SignalToNoiseRatio] {
            assert_within!(trial.average(field) - plain.average(field), -0.005..0.005, field);
        }
    }
}

#[test]
fn a_second_peak_is_not_taken_for_rain() {
    let mut truth = simulate(SECTOR);
    alter_iq(&mut truth.scan, |_, _, pulses| {
        let mut second = pulses.to_vec();
        second.rotate_left(50);
        crate::trial::shift(&mut second, 6.0);
        pulses.iter_mut().zip(second).for_each(|(pulse, second)| *pulse += second * 0.4);
    });
    assert_within!(Trial::of(&truth, "").flagged(Flag::PoorFit), 0.95..);
}

#[test]
fn an_uncalibrated_radar_gets_wider_error_bars_and_no_reflectivity() {
    let [known, loose, unknown] =
        [("", ""), ("", "calibration_error = 5"), ("receiver.calibrated = false", "")]
            .map(|(scene, settings)| Trial::new(&format!("{SECTOR}; {scene}"), settings));
    assert!(unknown.average(Field::Reflectivity).is_nan() && unknown.warns_of("uncalibrated"));
    assert_within!(unknown.good(), 0.95..);
    for field in [Field::FallVelocitySd, Field::RainRateSd] {
        assert!(
            known.average(field) < loose.average(field) && loose.average(field) < unknown.average(field),
            "{field:?}"
        );
    }
    assert_within!(unknown.rmse(Field::FallVelocity) / unknown.average(Field::FallVelocitySd), 0.3..1.6);
}

#[test]
fn attenuation_follows_the_drops_and_is_bounded() {
    let truth = simulate(
        "scan.mode = 'sector'; scan.rays = 6; scan.gates = 200; scan.gate_spacing = 30; scan.elevation = 15; rain.median_volume_diameter = 1.9; rain.eta = 1; receiver.snr = 40",
    );
    let mut trial = Trial::of(&truth, "");
    trial.select(|_, gate, _| gate > 190);
    let found = trial.average(Field::PathIntegratedAttenuation);
    assert_within!(found, 2.0..);
    // At 15 degrees the spectra show little of the drops, so the loss is largely that of the climate's rain. This rain
    // has more drops at its reflectivity, and what is missed of its loss is missed again in every gate beyond.
    assert_within!(trial.bias(Field::PathIntegratedAttenuation) / found, -0.27..0.25);

    let mut bounded = Trial::of(&truth, "max_attenuation = 1");
    assert_within!(
        bounded.select(|_, gate, _| gate > 190).average(Field::PathIntegratedAttenuation),
        1.0..=1.0
    );
    assert_within!(bounded.flagged(Flag::Attenuation), 1.0..=1.0);
}

#[test]
fn low_beams_are_flagged_and_keep_their_moments() {
    for settings in METHODS {
        for elevation in [0.0, 3.0] {
            let trial = Trial::new(&format!("{SECTOR}; scan.elevation = {elevation}"), settings);
            assert_within!(trial.flagged(Flag::LowElevation), 1.0..=1.0, settings);
            assert_within!(trial.rmse(Field::Velocity), ..0.2, settings);
        }
    }
}

#[test]
fn other_radars_work_too() {
    for radar in [
        "radar.pulses = 24",
        "radar.pulses = 128; radar.frequency = 2.8e9; radar.prt = 1e-3",
        "radar.frequency = 35e9; radar.prt = 2e-4; scan.elevation = 60",
        "radar.output = 'spectra'; radar.pulses = 256; radar.window = 'hann'; radar.averages = 10",
    ] {
        let mut trial =
            Trial::new(&format!("{SECTOR}; {radar}; rain.eta = 4; rain.n0 = 4e5; wind.speed = 4"), "");
        assert_within!(trial.good(), 0.9.., radar);
        trial.cells.retain(|&cell| trial.product.quality[cell] == 0);
        assert_within!(trial.rmse(Field::Velocity), ..0.25, radar);
        assert_within!(trial.rmse(Field::FallVelocity), ..0.7, radar);
    }
}

#[test]
fn the_product_does_not_depend_on_the_threads_and_its_record_repeats_it() {
    let scan =
        simulate("scan.rays = 60; scan.gates = 40; clutter.coverage = 0.3; receiver.noise_known = false")
            .scan;
    let bits = |settings: &Options| {
        let product = splitrain_core::retrieve(&scan, settings, &Prior::built_in(), &mut |_| true).unwrap();
        let fields: Vec<Vec<u32>> =
            product.fields.iter().map(|(_, values)| values.iter().map(|v| v.to_bits()).collect()).collect();
        (fields, product.quality, format!("{:?}", product.wind_profile), product.settings)
    };
    for settings in METHODS {
        let first = bits(&options(&format!("{settings}; threads = 1")));
        assert!(first == bits(&options(&format!("{settings}; threads = 3"))), "{settings}");
        assert!(first == bits(&options(&first.3)), "{settings}");
    }
}

#[test]
fn wrong_settings_are_refused_with_their_remedy() {
    let (iq, spectra) =
        (simulate(SECTOR).scan, simulate(&format!("{SECTOR}; radar.output = 'spectra'")).scan);
    let mut bare = iq.clone();
    (bare.constants.prt, bare.constants.radar_constant) = (None, None);
    for (scan, settings, words) in [
        (&spectra, "likelihood = 'exact'", "needs IQ"),
        (&spectra, "clutter = 'model'", "needs IQ"),
        (&iq, "cpi = 200", "only 100 pulses"),
        (&iq, "pool = 0", "between 1"),
        (&iq, "frequency = 9.4", "frequency (Hz)"),
        (&iq, "method = 'posterior'; n0 = 8000", "takes no N0"),
        (&bare, "", "--prt"),
        (&bare, "prt = 1e-3; n0 = 8000", "--radar-constant"),
    ] {
        let message = retrieve(scan, settings).unwrap_err().to_string();
        assert!(message.contains(words), "{settings}: {message}");
    }
    assert!(
        Options::from_table("poool = 3".parse().unwrap())
            .unwrap_err()
            .to_string()
            .contains("unknown option `poool`")
    );
    assert!(matches!(
        splitrain_core::retrieve(&iq, &options(""), &Prior::built_in(), &mut |_| false),
        Err(Error::Interrupted)
    ));
}
