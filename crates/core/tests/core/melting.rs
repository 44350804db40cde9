//! Snow and the melting layer, and the rain that must not pass for them.

use splitrain_core::{Field, Flag};

use crate::trial::{Trial, assert_within};

const SPECTRA: &str = "radar = { output = 'spectra', pulses = 64, averages = 20, window = 'hann' }";
/// A quarter of an hour at the zenith, up to 2.5 km.
const ZENITH: &str = "scan = { mode = 'fixed', elevation = 90, rays = 45, ray_time = 20, gates = 40, gate_spacing = 60, \
                      first_range = 160 }; wind = { gusts = 0, draught_rms = 0.5, width = [0.15, 0.4] }";

fn share_not_rain(trial: &Trial) -> f64 {
    trial.flagged(Flag::Snow) + trial.flagged(Flag::MeltingLayer)
}

#[test]
fn the_layer_is_found_by_every_kind_of_scan() {
    let slant = "gates = 80, gate_spacing = 60";
    for scan in [
        ZENITH.to_owned(),
        format!("scan = {{ rays = 36, {slant} }}"),
        format!("scan = {{ mode = 'sector', rays = 12, {slant} }}"),
        format!("scan = {{ mode = 'rhi', elevation = 15, span = 60, rays = 16, {slant} }}"),
        format!("scan = {{ mode = 'fixed', rays = 20, ray_time = 20, {slant} }}"),
    ] {
        let trial = Trial::new(
            &format!("{SPECTRA}; {scan}; rain.kinds = 'stratiform'; snow.freezing_level = 1600"),
            "",
        );
        let geometry = &trial.product.geometry;
        let layer = trial.product.melting_layer[geometry.rays() - 1].expect(&scan);
        assert_within!(layer.base, 1050.0..1270.0, scan);
        assert_within!(layer.top, 1480.0..1720.0, scan);
        for (cell, &flags) in trial.product.quality.iter().enumerate() {
            let sine = geometry.elevation[cell / geometry.gates()].to_radians().sin();
            let height = sine * geometry.range[cell % geometry.gates()];
            let is_flagged = flags & (Flag::Snow.bit() | Flag::MeltingLayer.bit()) != 0;
            assert!(
                if is_flagged { height > 1000.0 } else { height < 1280.0 || flags != 0 },
                "{height} m, {scan}"
            );
        }
    }
}

#[test]
fn a_sinking_layer_is_followed_above_a_mountain_radar() {
    let snow = "snow = { freezing_level = 4000, rise = -800, bright_band = 3 }";
    let scene =
        format!("{}; {ZENITH}; rain.pattern = 'falling'; {snow}", SPECTRA.replace('{', "{ altitude = 2200,"));
    let layers = Trial::new(&scene, "").product.melting_layer;
    for (ray, layer) in layers.iter().enumerate() {
        let middle = 1600.0 - 800.0 * 20.0 * ray as f64 / 3600.0;
        assert_within!(
            layer.map_or(f64::NAN, |layer| 0.5 * (layer.base + layer.top)) - middle,
            -100.0..100.0,
            ray
        );
    }
}

#[test]
fn snow_down_to_the_ground_is_flagged_and_has_no_layer() {
    let trial =
        Trial::new(&format!("{SPECTRA}; {ZENITH}; snow = {{ freezing_level = -100, gradient = -2 }}"), "");
    assert_within!(trial.flagged(Flag::Snow), 0.99..);
    assert!(trial.product.melting_layer.iter().all(Option::is_none));
}

#[test]
fn gates_that_have_nothing_in_common_show_no_layer() {
    for (elevation, gusts) in [(30, 5.0), (30, 1.0), (90, 1.5)] {
        let scan = format!(
            "scan = {{ mode = 'fixed', elevation = {elevation}, rays = 40, ray_time = 10, gates = 12, gate_spacing = 100 }}"
        );
        let weather =
            format!("wind = {{ gusts = {gusts}, gust_length = 0 }}; rain = {{ length = 0, kinds = 'warm' }}");
        let trial = Trial::new(&format!("{SPECTRA}; {scan}; {weather}"), "");
        assert_within!(share_not_rain(&trial), 0.0..=0.0, (elevation, gusts));
    }
}

#[test]
fn rain_is_never_snow_however_slow_or_changeable() {
    for (scan, kinds) in [
        (format!("{ZENITH}; updraught = {{ speed = 1.5, start = 300 }}"), "'drizzle'"),
        (format!("{ZENITH}; updraught = {{ speed = 1.5, start = 0 }}"), "'warm'"),
        (ZENITH.to_owned(), "['continental', 'drizzle', 'few-large-drops', 'warm']"),
        (
            "scan = { rays = 36, gates = 60, gate_spacing = 60 }; wind.divergence = 2e-4".to_owned(),
            "'drizzle'",
        ),
        (
            "scan = { mode = 'fixed', rays = 6, gates = 80, gate_spacing = 60 }; wind.shear = 12".to_owned(),
            "'stratiform'",
        ),
    ] {
        let rain = format!("rain = {{ pattern = 'falling', kind_duration = 240, kinds = {kinds} }}");
        let trial = Trial::new(&format!("{SPECTRA}; {scan}; {rain}; receiver.snr = 45"), "");
        assert_within!(share_not_rain(&trial), 0.0..=0.0, (scan, kinds));
        assert!(trial.product.melting_layer.iter().all(Option::is_none));
    }
}

#[test]
fn ice_keeps_its_moments_and_has_no_drops() {
    let mut trial = Trial::new(&format!("{SPECTRA}; {ZENITH}; snow = {{ freezing_level = 1500 }}"), "");
    trial.select(|_, gate, _| gate > 28);
    assert_within!(trial.flagged(Flag::Snow), 0.99..);
    assert_within!(trial.retrieved(), 0.0..=0.0);
    assert_within!(trial.rmse(Field::Velocity), ..0.1);
    assert_within!(trial.rmse(Field::Reflectivity), ..1.0);
    assert_within!(trial.beyond_three(Field::RadialWind, Field::RadialWindSd), ..0.01);
}

#[test]
fn a_downpour_in_a_downdraught_is_not_rising_snow() {
    let rain = "rain = { kinds = 'continental', attenuation = false }";
    let radar = SPECTRA.replace(" }", ", prt = 1.1e-3 }");
    let trial = Trial::new(
        &format!("{radar}; {}; {rain}", ZENITH.replace("gusts = 0", "draught = -2.5, gusts = 0")),
        "",
    );
    assert_within!(share_not_rain(&trial), ..0.01);
}
