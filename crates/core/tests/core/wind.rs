//! The wind profile, draughts, snow and the sign of velocity.

use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use splitrain_core::{Field, Flag, WindLevel};

use crate::trial::{Trial, alter_iq, assert_within, shift, simulate};

const RAIN: &str = "rain.eta = [3.5, 4.5]; rain.n0 = 4e5; rain.pattern = 'blocks'";

#[test]
fn the_profile_gives_the_wind_and_unfolds_it() {
    for (speed, rays) in [(15.0, 148), (45.0, 148), (30.0, 36)] {
        let wind = format!(
            "wind.speed = {speed}; wind.direction = 270; wind.shear = 5; wind.veer = 0; wind.gust_length = 50"
        );
        let trial = Trial::new(
            &format!("{RAIN}; {wind}; scan.rays = {rays}; scan.gates = 80; scan.gate_spacing = 8"),
            "",
        );
        assert_within!(trial.product.wind_profile.len(), 4..=5);
        for level in &trial.product.wind_profile {
            assert_within!(level.eastward - speed - 0.005 * level.height, -0.4..0.4, speed);
            assert_within!(level.northward, -0.4..0.4, speed);
            assert_within!(level.scatter, 0.1..0.4, speed);
        }
        assert_within!(trial.rmse(Field::RadialWind), ..0.3, speed);
        assert_within!(trial.good(), 0.9.., speed);
    }
}

#[test]
fn the_profile_sharpens_the_fall_velocity_and_backs_off_in_rough_air() {
    let gain = |scene: &str| {
        let truth = simulate(&format!("{RAIN}; scan.gates = 80; wind.speed = 5; {scene}"));
        let (profile, free) = (Trial::of(&truth, ""), Trial::of(&truth, "wind = 'free'"));
        assert!(free.product.wind_profile.is_empty());
        [
            profile.rmse(Field::FallVelocity) / free.rmse(Field::FallVelocity),
            profile.average(Field::FallVelocityInformation) - free.average(Field::FallVelocityInformation),
        ]
    };
    let [error, information] = gain("wind.gusts = 0.05");
    assert_within!(error, ..0.85);
    assert_within!(information, 0.1..);
    let [error, in_rough_air] = gain("wind.gusts = 1.5; wind.gust_length = 50");
    assert_within!(error, ..1.05);
    // Gusts this short average out round the ring, whose mean Doppler therefore still says a little of the fall.
    assert_within!(in_rough_air, ..0.1_f64.min(0.5 * information));
    // Unlike a ring, a narrow sector cannot tell the mean wind from the fall. It is not quite the free wind, since
    // the wind is smooth across it and the rain need not be.
    let narrow_sector = "scan.mode = 'sector'; scan.rays = 24; scan.span = 60";
    assert_within!(gain(narrow_sector)[0], ..1.05);
    assert!(
        Trial::new(&format!("{RAIN}; scan.gates = 80; {narrow_sector}"), "").product.wind_profile.is_empty()
    );
}

#[test]
fn a_real_draught_shows() {
    let scene = format!("{RAIN}; scan.gates = 80");
    let still = simulate(&scene);
    // A draught over a whole ring moves the mean Doppler just as other rain does. Only the spectra's shape tells them
    // apart, and at 30 degrees it does so to 0.5 m/s, which is more than steady lift usually is. So the default
    // shares it out, and it shows in full only if the wind is left free.
    let before = Trial::of(&still, "wind = 'free'").average(Field::RadialWind);
    for draught in [-1.5, 1.0] {
        let after = Trial::new(&format!("{scene}; wind.draught = {draught}"), "wind = 'free'")
            .average(Field::RadialWind);
        assert_within!((after - before) / (0.5 * draught), 0.7..1.1, draught);
    }
    let (mut cell, is_inside) = (still.clone(), |ray: usize| (36..48).contains(&ray));
    alter_iq(&mut cell.scan, |ray, _, pulses| shift(pulses, if is_inside(ray) { 1.0 } else { 0.0 }));
    let inside = |truth| Trial::of(truth, "").select(|ray, _, _| is_inside(ray)).average(Field::RadialWind);
    assert_within!(inside(&cell) - inside(&still), 0.7..1.05);
    // Beside it the wind is still known far better than from the spectra alone.
    let beside = |options| Trial::of(&cell, options).select(|ray, _, _| ray > 60).rmse(Field::RadialWind);
    assert_within!(beside("") / beside("wind = 'free'"), ..0.8);
}

#[test]
fn reversed_velocities_are_noticed_and_can_be_flipped() {
    for scan in
        ["scan.gates = 40", "scan.gates = 40; scan.mode = 'fixed'; scan.rays = 20; scan.elevation = 90"]
    {
        let truth = simulate(scan);
        let mut reversed = truth.clone();
        alter_iq(&mut reversed.scan, |_, _, pulses| {
            pulses.iter_mut().for_each(|pulse| *pulse = pulse.conj())
        });
        for method in ["", "method = 'paper'; n0 = 8000"] {
            let wrong = Trial::of(&reversed, method);
            assert!(wrong.warns_of("--flip-velocity"), "{scan} {method}");
            assert_within!(wrong.good(), 0.0..=0.0, (scan, method));
        }
        let (plain, flipped) = (Trial::of(&truth, ""), Trial::of(&reversed, "flip_velocity = true"));
        assert!(plain.product.warnings.is_empty() && flipped.product.warnings.is_empty(), "{scan}");
        assert_eq!(plain.average(Field::FallVelocity), flipped.average(Field::FallVelocity));
    }
}

#[test]
fn snow_and_the_layer_beneath_it_are_flagged() {
    for (scan, sine, width) in [
        ("", 0.5, 0.6),
        ("scan.mode = 'sector'", 0.5, 0.12),
        ("scan.mode = 'fixed'; scan.elevation = 90", 1.0, 0.8),
    ] {
        let mut truth = simulate(&format!(
            "{scan}; scan.rays = 72; scan.gates = 60; scan.gate_spacing = {}; wind.speed = 4",
            30.0 / sine
        ));
        let (wind, mut random) =
            (truth.field(Field::RadialWind).unwrap().to_vec(), rand_chacha::ChaCha8Rng::seed_from_u64(3));
        // Flakes fall at 1 m/s from gate 40 up.
        alter_iq(&mut truth.scan, |ray, gate, pulses| {
            if gate >= 40 {
                pulses.iter_mut().for_each(|pulse| *pulse = Complex32::cis(random.random_range(0.0..6.3)));
                for _ in 0..30 {
                    let mut flake =
                        vec![Complex32::from_polar(1.5, random.random_range(0.0..6.3)); pulses.len()];
                    shift(
                        &mut flake,
                        wind[ray * 60 + gate] - sine
                            + width * random.sample::<f32, _>(rand_distr::StandardNormal),
                    );
                    pulses.iter_mut().zip(flake).for_each(|(pulse, flake)| *pulse += flake);
                }
            }
        });
        let mut trial = Trial::of(&truth, "");
        assert_within!(trial.select(|_, gate, _| gate >= 43).flagged(Flag::Snow), 0.97.., scan);
        assert_within!(trial.select(|_, gate, _| gate >= 39).good(), 0.0..=0.0, scan);
        assert_within!(trial.select(|_, gate, _| gate < 20).good(), 0.9.., scan);
    }
}

#[test]
fn a_given_freezing_level_flags_what_lies_near_and_above_it() {
    let scene = "scan.mode = 'fixed'; scan.elevation = 90; scan.rays = 12; scan.gates = 30; scan.gate_spacing = 50; radar.altitude = 200";
    let mut trial = Trial::new(scene, "freezing_level = 1475");
    assert_within!(trial.select(|_, gate, _| gate >= 20).flagged(Flag::Snow), 1.0..=1.0);
    assert_within!(
        trial.select(|_, gate, _| (10..20).contains(&gate)).flagged(Flag::MeltingLayer),
        1.0..=1.0
    );
    assert_within!(trial.select(|_, gate, _| gate < 10).good(), 0.9..);
}

/// Spectra of a PPI out to 4 km, in rain that the wind carries past.
const WIDE_PPI: &str = "radar.output = 'spectra'; radar.averages = 62; radar.pulses = 50; radar.window = 'sine'; \
                        scan.rays = 72; scan.gates = 25; scan.gate_spacing = 150; scan.ray_time = 0.16; \
                        rain.kinds = ['stratiform']; rain.length = 1500";

#[test]
fn divergence_and_deformation_are_measured_and_not_taken_for_rain() {
    let plain = Trial::new(WIDE_PPI, "");
    // Stretching along 60 degrees is half of stretching along the east, and the rest is shearing.
    let front = Trial::new(
        &format!("{WIDE_PPI}; wind.deformation = 8e-4; wind.dilatation_axis = 60; wind.divergence = 4e-4"),
        "",
    );
    assert_within!(front.rmse(Field::FallVelocity) - plain.rmse(Field::FallVelocity), ..0.15);
    let levels: Vec<_> = front.product.wind_profile.iter().filter(|level| level.height > 800.0).collect();
    assert_within!(levels.len(), 10..);
    let check = |truth: f64, most_sd: f64, value: fn(&WindLevel) -> (f64, f64)| {
        let mean = |term: &dyn Fn((f64, f64)) -> f64| {
            levels.iter().map(|level| term(value(level))).sum::<f64>() / levels.len() as f64
        };
        assert_within!((mean(&|(value, _)| value) - truth) / most_sd, -0.6..0.6, truth);
        assert_within!(mean(&|(value, sd)| ((value - truth) / sd).powi(2)).sqrt(), ..1.6, truth);
        assert_within!(mean(&|(_, sd)| sd), ..most_sd, truth);
    };
    check(4e-4, 5e-4, |level| (level.divergence, level.divergence_sd));
    check(4e-4, 1.2e-4, |level| (level.stretching_deformation, level.stretching_deformation_sd));
    check(6.93e-4, 1.2e-4, |level| (level.shearing_deformation, level.shearing_deformation_sd));
}

#[test]
fn a_sweep_learns_from_the_sweeps_beside_it() {
    // A sector alone cannot tell the wind from the fall. One that looks straight up can.
    let truth = simulate(&format!(
        "{}; scan.mode = 'sector'; scan.sweeps = [30, 85]; rain.oblate = true",
        WIDE_PPI
            .replace("rays = 72", "rays = 20")
            .replace("gates = 25", "gates = 12")
            .replace("stratiform", "maritime")
    ));
    let mut together = Trial::of(&truth, "");
    together.select(|ray, _, _| ray < 20);
    let mut first = truth.clone();
    first.scan = truth.scan.select(&Vec::from_iter(0..20), 0..12);
    let alone = Trial::of(&first, "");
    assert_within!(together.average(Field::FallVelocitySd) / alone.average(Field::FallVelocitySd), ..0.85);
    assert_within!(together.rmse(Field::FallVelocity) / alone.rmse(Field::FallVelocity), ..0.9);
}

#[test]
fn the_winds_error_bar_allows_for_shear_within_a_pool() {
    // Cloud marks the air to a few cm/s, but each pool holds gates with other draughts.
    let scene = "radar.output = 'spectra'; radar.frequency = 35e9; radar.prt = 2.14e-4; radar.pulses = 256; \
                 radar.averages = 16; radar.window = 'hann'; receiver.snr = 35; scan.mode = 'fixed'; scan.elevation = 90; \
                 scan.rays = 1; scan.gates = 100; scan.gate_spacing = 30; wind.width = 0.25; wind.gusts = 0; \
                 wind.draught_rms = 0.4; wind.draught_length = 60; rain.attenuation = false; air_echo.coverage = 1";
    let mut trial = Trial::new(scene, "");
    trial.cells.retain(|&cell| trial.product.field(Field::AirEchoRatio).unwrap()[cell].is_finite());
    assert_within!(trial.cells.len(), 50..);
    assert_within!(trial.rmse(Field::RadialWind) / trial.average(Field::RadialWindSd), 0.5..1.5);
    assert_within!(trial.beyond_three(Field::RadialWind, Field::RadialWindSd), ..0.04);
}
