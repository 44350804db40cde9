//! Aliases, the air's own echo, air that is not Gaussian, and N(D).

use splitrain_core::physics::{density_factor, fall_speed};
use splitrain_core::{Field, Flag};

use crate::trial::{PAPER_RAIN, Trial, ZENITH, assert_within, simulate};

/// The share of the gates whose wind passes, and the share of those whose wind is a wrong alias.
fn passed_and_aliased(trial: &Trial) -> (f64, f64) {
    let winds = trial
        .product
        .field(Field::RadialWind)
        .unwrap()
        .iter()
        .zip(trial.truth.field(Field::RadialWind).unwrap());
    let passed: Vec<_> = winds.zip(&trial.product.wind_quality).filter(|(_, flags)| **flags == 0).collect();
    let aliased = passed.iter().filter(|((wind, truth), _)| (*wind - *truth).abs() > 8.0).count();
    (
        passed.len() as f64 / trial.product.wind_quality.len() as f64,
        aliased as f64 / passed.len().max(1) as f64,
    )
}

#[test]
fn the_alias_is_chosen_by_the_wind_in_every_scan_and_method() {
    for scan in [
        "scan.mode = 'sector'; scan.azimuth = 210; scan.rays = 24",
        "scan.mode = 'sector'; scan.azimuth = 200; scan.span = 90; scan.rays = 36; wind.speed = 25",
        "scan.mode = 'rhi'; scan.azimuth = 60; scan.elevation = 5; scan.span = 170; scan.rays = 60; wind.speed = 15",
        "scan.mode = 'fixed'; scan.azimuth = 240; scan.rays = 20; wind.speed = 2; wind.shear = 4",
        "scan.rays = 72; wind.speed = 35",
    ] {
        // A fixed beam has only its lowest gates to go by, so it must reach from a weak wind to an aliased one.
        let spacing =
            if scan.contains("fixed") { "scan.gate_spacing = 100" } else { "scan.gate_spacing = 20" };
        let truth =
            simulate(&format!("{PAPER_RAIN}; scan.gates = 60; scan.first_range = 100; {spacing}; {scan}"));
        for (method, least) in [("", 0.9), ("method = 'paper'; n0 = 8000", 0.5)] {
            let (passed, aliased) = passed_and_aliased(&Trial::of(&truth, method));
            assert_within!(passed, least.., (scan, method));
            assert_within!(aliased, ..0.005, (scan, method));
        }
    }
}

#[test]
fn a_sector_of_many_short_gates_is_dealiased_from_all_its_rays() {
    let sector = Trial::new("scan = { mode = 'sector', azimuth = 210, rays = 24, gates = 400 }", "");
    let (passed, aliased) = passed_and_aliased(&sector);
    assert_within!(passed, 0.9..);
    assert_within!(aliased, ..0.005);
}

#[test]
fn a_doubtful_alias_spoils_the_wind_alone_and_a_low_beam_the_drops_alone() {
    let near_nyquist = "scan.mode = 'fixed'; scan.azimuth = 240; scan.rays = 20; scan.gates = 40; wind.speed = 10.5; wind.shear = 0";
    let doubtful = Trial::new(near_nyquist, "");
    assert!(doubtful.product.wind_quality.iter().all(|flags| flags & Flag::DoubtfulAlias.bit() != 0));
    assert_within!(doubtful.good(), 0.9..);

    let low = Trial::new("scan.elevation = 2; scan.rays = 72; scan.gates = 30", "");
    assert_within!(low.good(), 0.0..=0.0);
    assert_within!(passed_and_aliased(&low).0, 0.9..);
}

#[test]
fn a_peak_of_cloud_or_clear_air_gives_the_wind_and_stays_out_of_the_moments() {
    for (frequency, strength) in [(35e9, -25.0), (3e9, -10.0)] {
        let prt = 299_792_458.0 / frequency / 40.0;
        let radar = format!(
            "radar.output = 'spectra'; radar.frequency = {frequency:e}; radar.prt = {prt:e}; radar.pulses = 256; \
             radar.averages = 20; radar.window = 'hann'; receiver.snr = 35; scan.mode = 'fixed'; scan.elevation = 90; \
             scan.rays = 8; scan.gates = 5; scan.gate_spacing = 50; scan.ray_time = 10; wind.width = [0.15, 0.4]; \
             wind.draught_rms = 0.7; wind.gusts = 0; rain.kinds = ['stratiform']"
        );
        let used = |trial: &Trial| {
            trial.product.field(Field::AirEchoRatio).unwrap().iter().filter(|ratio| ratio.is_finite()).count()
        };
        let marked = Trial::new(
            &format!("{radar}; air_echo.coverage = 1; air_echo.strength = {strength}"),
            "pool = 1",
        );
        assert_within!(marked.good(), 0.9.., frequency);
        assert_within!(used(&marked), 38.., frequency);
        assert_within!(marked.rmse(Field::RadialWind), ..0.12, frequency);
        assert_within!(marked.bias(Field::Velocity), -0.05..0.05, frequency);
        assert_within!(marked.bias(Field::Reflectivity), -0.15..0.15, frequency);
        assert_eq!(used(&Trial::new(&radar, "pool = 1")), 0, "{frequency}");
    }
}

#[test]
fn sheared_air_stays_within_the_error_bars() {
    for offset in [3, -3] {
        let air = format!("wind.skew_share = 0.25; wind.skew_offset = {offset}; wind.draught_rms = 0.7");
        let trial = Trial::new(
            &format!("{ZENITH}; {air}; rain.pattern = 'falling'; rain.kinds = ['stratiform']"),
            "",
        );
        assert_within!(trial.good(), 0.9.., offset);
        assert_within!(trial.beyond_three(Field::FallVelocity, Field::FallVelocitySd), ..0.04, offset);
    }
}

#[test]
fn the_dielectric_factor_scales_the_rain_and_the_temperature_is_used() {
    let truth = simulate(&ZENITH.replace("rays = 120", "rays = 30"));
    let rate = |options: &str| Trial::of(&truth, options).average(Field::RainRate);
    // A radar that assumes a lower |K|^2 reports more reflectivity for the same drops.
    assert_within!(rate("dielectric_factor = 0.465") / rate("dielectric_factor = 0.93"), 0.45..0.65);
    let loss = |options: &str| Trial::of(&truth, options).average(Field::PathIntegratedAttenuation);
    assert!((loss("temperature = 0") / loss("temperature = 30") - 1.0).abs() > 0.03);
}

#[test]
fn the_drop_spectra_are_the_rains_and_hold_its_rate_and_median_diameter() {
    let (eta, diameter, n0) = (3.0, 1.4, 6e4);
    let rain = format!(
        "rain.eta = {eta}; rain.median_volume_diameter = {diameter}; rain.n0 = {n0}; wind.draught_rms = 0.3"
    );
    let product = Trial::new(&format!("{ZENITH}; {rain}"), "drop_spectra = true").product;
    let spectra = product.drop_spectra.as_ref().unwrap();
    let classes = spectra.diameter_bounds.len();
    let mut squares = Vec::new();
    for (cell, spectrum) in spectra.concentration.chunks(classes).enumerate() {
        let (mut rate, mut water, mut below) = (0.0, 0.0, 0.0);
        let median = f64::from(product.field(Field::MedianVolumeDiameter).unwrap()[cell]);
        for (&[lower, upper], &number) in spectra.diameter_bounds.iter().zip(spectrum) {
            let d: f64 = 0.5 * (lower + upper);
            let volume = f64::from(number) * d.powi(3) * (upper - lower);
            rate += 6e-4 * std::f64::consts::PI * volume * fall_speed(d);
            water += volume;
            below += volume * ((median - lower) / (upper - lower)).clamp(0.0, 1.0);
            if (0.7..2.5).contains(&d) {
                let truth = n0 * d.powf(eta) * (-(3.67 + eta) / diameter * d).exp();
                squares.push((10.0 * (f64::from(number) / truth).log10()).powi(2));
            }
        }
        rate *= density_factor(product.geometry.range[cell % product.geometry.gates()]);
        assert_within!(rate / f64::from(product.field(Field::RainRate).unwrap()[cell]), 0.97..1.03, cell);
        assert_within!(below / water, 0.44..0.58, cell);
    }
    assert_within!((squares.iter().sum::<f64>() / squares.len() as f64).sqrt(), ..1.5);
}
