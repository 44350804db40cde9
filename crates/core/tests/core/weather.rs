//! The simulator's kinds of rain, moving air, snow and air echo, against closed forms and its own spectra.

use splitrain_core::Field;
use splitrain_core::physics::{DropSpectra, density_factor};
use splitrain_core::scan::Samples;
use splitrain_core::simulate::{Scene, Simulation};

use crate::trial::assert_within;

const ZENITH: &str = "scan.mode = 'fixed'; scan.elevation = 90; scan.ray_time = 10; scan.first_range = 100; \
                      scan.gate_spacing = 50; wind.gusts = 0";
const SPECTRA: &str = "radar.output = 'spectra'; radar.pulses = 128; radar.averages = 1500; \
                       radar.window = 'blackman-harris'; receiver.snr = 60; wind.width = 0.3; scan.rays = 1";

/// A scene with `;` for line ends, whose samples are not drawn.
fn lay_out(scene: &str, tables: &[DropSpectra]) -> Simulation {
    Scene::from_toml(&scene.replace(';', "\n")).unwrap().simulate(tables).unwrap()
}

fn truth(simulation: &Simulation, field: Field) -> Vec<f64> {
    simulation.field(field).unwrap().iter().map(|&value| value.into()).collect()
}

/// The first ray's spectra without their noise, as each bin's velocity and power.
fn spectra(simulation: &Simulation) -> Vec<Vec<(f64, f64)>> {
    let Samples::Spectra(spectra) = &simulation.scan.samples else { panic!("not spectra") };
    let bins = spectra.velocity.len();
    let mut values = vec![0.0; bins * simulation.scan.geometry.gates()];
    spectra.source.read(0, &mut values).unwrap();
    let signal = |power: &f32| f64::from(*power) - 1.0 / bins as f64;
    values
        .chunks(bins)
        .map(|gate| spectra.velocity.iter().copied().zip(gate.iter().map(signal)).collect())
        .collect()
}

struct Moments {
    power: f64,
    mean: f64,
    width: f64,
    skewness: f64,
}

fn moments(bins: &[(f64, f64)]) -> Moments {
    let power: f64 = bins.iter().map(|(_, power)| power).sum();
    let about =
        |centre: f64, order| bins.iter().map(|(v, p)| p * (v - centre).powi(order)).sum::<f64>() / power;
    let mean = about(0.0, 1);
    let width = about(mean, 2).sqrt();
    Moments { power, mean, width, skewness: about(mean, 3) / width.powi(3) }
}

#[test]
fn each_kind_fills_its_ranges_in_its_turn() {
    let kinds = [
        ("drizzle", [0.3, 0.6], [4.5, 5.8]),
        ("warm", [0.6, 1.0], [4.3, 5.2]),
        ("stratiform", [1.0, 1.6], [3.0, 3.9]),
        ("maritime", [1.3, 1.7], [4.1, 4.7]),
        ("continental", [2.0, 2.8], [2.9, 3.6]),
        ("few-large-drops", [1.6, 2.4], [1.5, 2.6]),
    ];
    let names = kinds.map(|(name, ..)| name);
    let scene = format!("{ZENITH}; scan.rays = 720; scan.gates = 5; rain.length = 0; rain.kinds = {names:?}");
    let simulation = lay_out(&scene, &[]);
    let sizes = truth(&simulation, Field::MedianVolumeDiameter);
    let exponents = truth(&simulation, Field::NormalizedIntercept).iter().map(|nw| nw.log10()).collect();
    for (turn, (name, size, exponent)) in kinds.into_iter().enumerate() {
        for (values, [low, high]) in [(&sizes, size), (&exponents, exponent)] {
            let own = &values[(120 * turn + 4) * 5..(120 * turn + 116) * 5];
            assert_within!(own.iter().copied().fold(f64::MAX, f64::min) - low, -0.002..0.03, name);
            assert_within!(high - own.iter().copied().fold(f64::MIN, f64::max), -0.002..0.03, name);
        }
    }
}

#[test]
fn falling_rain_reaches_lower_gates_later() {
    let table = DropSpectra {
        name: "growing".into(),
        centres: vec![1.0, 2.0],
        widths: vec![1.0; 2],
        times: None,
        rows: (1..20).map(|minute| vec![100.0, f64::from(minute)]).collect(),
    };
    let scene =
        format!("{ZENITH}; scan.rays = 60; scan.gates = 7; rain.pattern = 'falling'; rain.descent = 5");
    for tables in [vec![], vec![table]] {
        let water = truth(&lay_out(&scene, &tables), Field::LiquidWaterContent);
        // Six gates are 300 m, or six rays at 5 m/s.
        for ray in 0..54 {
            assert_within!(water[ray * 7 + 6] / water[(ray + 6) * 7], 0.9999..1.0001);
        }
        assert_within!((water[0] / water[59 * 7]).ln().abs(), 0.05..);
    }
}

#[test]
fn draughts_have_their_strength_duration_and_depth() {
    let scene =
        format!("{ZENITH}; scan.rays = 3000; scan.gates = 9; rain.coverage = 0; wind.draught_rms = 0.5");
    let wind = truth(&lay_out(&scene, &[]), Field::RadialWind);
    let covariance = |rays: usize, gates: usize| {
        (0..2990).map(|ray| wind[ray * 9] * wind[(ray + rays) * 9 + gates]).sum::<f64>() / 2990.0
    };
    assert_within!(covariance(0, 0).sqrt(), 0.45..0.55);
    // 1/e at 60 s and at 400 m, as nearly as a sum of 64 waves gives it.
    assert_within!(covariance(6, 0) / covariance(0, 0), 0.2..0.55);
    assert_within!(covariance(0, 8) / covariance(0, 0), 0.2..0.55);
}

#[test]
fn an_updraught_lasts_as_long_as_stated_and_divergence_is_the_same_all_round() {
    let scene = format!("{ZENITH}; scan.rays = 100; scan.gates = 1; updraught.speed = 1.5");
    let wind = truth(&lay_out(&scene, &[]), Field::RadialWind);
    for (ray, expected) in [(58, 0.0), (60, 0.75), (62, 1.5), (76, 1.5), (78, 0.75), (80, 0.0)] {
        assert_within!(wind[ray] - expected, -1e-5..1e-5, ray);
    }
    let scene = "scan.rays = 5; scan.gates = 1; scan.first_range = 2000; scan.elevation = 60; \
                 wind = { speed = 0, shear = 0, gusts = 0, divergence = 1e-3 }";
    // 1 km out the air leaves at 0.5 m/s, half of which lies along the beam.
    for wind in truth(&lay_out(scene, &[]), Field::RadialWind) {
        assert_within!(wind, 0.2499..0.2501);
    }
}

#[test]
fn snow_melts_through_a_bright_band_and_the_spectra_carry_its_truth() {
    let scene = format!(
        "{ZENITH}; {SPECTRA}; scan.gates = 12; radar.altitude = 1000; snow.freezing_level = 1550; \
         rain = {{ eta = 3, median_volume_diameter = 1.2, attenuation = false }}"
    );
    let simulation = lay_out(&scene, &[]);
    let [dbz, snr, velocity, width, size] = [
        Field::Reflectivity,
        Field::SignalToNoiseRatio,
        Field::Velocity,
        Field::SpectrumWidth,
        Field::MedianVolumeDiameter,
    ]
    .map(|field| truth(&simulation, field));
    for (gate, spectrum) in spectra(&simulation).iter().enumerate() {
        let found = moments(spectrum);
        assert_within!(10.0 * found.power.log10() - snr[gate], -0.2..0.2, gate);
        assert_within!(found.mean - velocity[gate], -0.04..0.04, gate);
        assert_within!(found.width.powi(2) - width[gate].powi(2), -0.03..0.06, gate);
    }
    // Gate 0 is rain, gate 5 the middle of the layer and gate 11 snow, 100 m above its top.
    assert_within!(dbz[5] - dbz[0], 6.99..7.01);
    assert_within!(dbz[11] - dbz[0], -2.51..-2.49);
    assert_within!(-velocity[11] / density_factor(1650.0), 0.999..1.001);
    assert!(size[0].is_finite() && size[5].is_nan() && size[11].is_nan());
}

#[test]
fn the_air_echo_lies_at_the_airs_velocity_and_has_its_shape() {
    let air = format!("{ZENITH}; {SPECTRA}; scan.gates = 1; wind.draught = 2; air_echo.coverage = 1");
    let simulation = lay_out(&format!("{air}; rain.eta = 10; rain.median_volume_diameter = 2"), &[]);
    let (cloud, rain): (Vec<_>, Vec<_>) = spectra(&simulation)[0].iter().partition(|(v, _)| *v > 0.5);
    assert_within!(10.0 * (moments(&cloud).power / moments(&rain).power).log10(), -25.3..-24.7);
    assert_within!(moments(&cloud).mean, 1.97..2.03);
    assert_within!(moments(&rain).mean - truth(&simulation, Field::Velocity)[0], -0.03..0.03);

    let simulation =
        lay_out(&format!("{air}; air_echo.strength = 0; rain.coverage = 0; wind.skew_share = 0.25"), &[]);
    let found = moments(&spectra(&simulation)[0]);
    // A quarter three widths aside: the variance is 1 + 27/16 and the third moment 81/32, in widths.
    assert_within!(truth(&simulation, Field::RadialWindWidth)[0] / 0.3, 1.639..1.640);
    assert_within!(found.mean, 1.97..2.03);
    assert_within!(found.width, 0.48..0.53);
    assert_within!(found.skewness, 0.45..0.62);
}

#[test]
fn cold_drops_absorb_more_and_a_stated_dielectric_factor_scales_the_reflectivity() {
    let last =
        |keys: &str, field| truth(&lay_out(&format!("scan.rays = 1; scan.gates = 2; {keys}"), &[]), field)[1];
    let loss = |temperature: f64| {
        let [wet, dry] = [1, 0].map(|coverage| {
            let keys = format!(
                "radar.frequency = 2.8e9; rain.temperature = {temperature}; rain.coverage = {coverage}"
            );
            last(&keys, Field::PathIntegratedAttenuation)
        });
        wet - dry
    };
    // At S band the absorption goes with the relaxation time of water: 17.7 ps at 0 C and 9.4 ps at 20 C.
    assert_within!(loss(0.0) / loss(20.0), 1.6..1.95);
    // Water at 10 C and 94 GHz has a |K|^2 of 0.77.
    let w_band = |keys| last(&format!("radar.frequency = 94e9; {keys}"), Field::CorrectedReflectivity);
    assert_within!(w_band("") - w_band("radar.dielectric_factor = 0.93"), 0.75..0.87);
}

#[test]
fn a_key_that_another_would_override_is_refused() {
    for (text, key) in [
        ("rain.kinds = 'drizzle'\nrain.eta = 2", "rain.eta"),
        ("rain.normalized_intercept = 8000\nrain.n0 = 100", "rain.n0"),
        ("rain.normalized_intercept = [3, 3.9]", "logarithm"),
        ("rain.kinds = ['hail']", "few-large-drops"),
    ] {
        let message = Scene::from_toml(text).unwrap_err().to_string();
        assert!(message.contains(key), "{message}");
    }
}

#[test]
fn deformation_stretches_along_its_axis_and_a_tilt_lets_the_wind_in() {
    let scene = "scan.rays = 8; scan.gates = 1; scan.first_range = 2000; scan.elevation = 60; \
                 wind = { speed = 0, shear = 0, gusts = 0, deformation = 1e-3, dilatation_axis = 45 }";
    for (wind, expected) in
        truth(&lay_out(scene, &[]), Field::RadialWind).iter().zip([0.0, 0.25, 0.0, -0.25].iter().cycle())
    {
        assert_within!(wind - expected, -1e-4..1e-4);
    }
    // Leaning east in a west wind.
    let scene = format!(
        "{ZENITH}; scan.rays = 1; scan.gates = 1; scan.tilt = 1; scan.tilt_azimuth = 90; wind.speed = 20; wind.direction = 270; wind.shear = 0; wind.veer = 0"
    );
    assert_within!(truth(&lay_out(&scene, &[]), Field::RadialWind)[0], 0.3490..0.3491);
}

#[test]
fn layers_of_wind_are_level_and_have_their_strength() {
    let scene = "scan = { rays = 4, gates = 4000, gate_spacing = 20, elevation = 60 }; rain.coverage = 0; \
                 wind = { speed = 0, shear = 0, gusts = 0, layering = 2, layer_depth = 100 }";
    let wind = truth(&lay_out(scene, &[]), Field::RadialWind);
    let (north_and_east, south_and_west) = wind.split_at(8000);
    assert!(north_and_east.iter().zip(south_and_west).all(|(a, b)| (a + b).abs() < 1e-4));
    assert_within!((wind.iter().map(|wind| wind * wind).sum::<f64>() / 16_000.0).sqrt(), 0.9..1.1);
}

#[test]
fn drifting_rain_reaches_the_downwind_side_later() {
    let rows = (1..60).map(|minute| vec![100.0, f64::from(minute)]).collect();
    let table = DropSpectra {
        name: "growing".into(),
        centres: vec![1.0, 2.0],
        widths: vec![1.0; 2],
        times: None,
        rows,
    };
    let scene = "scan = { rays = 4, gates = 1, first_range = 3000, elevation = 0, ray_time = 1e-3 }; \
                 wind = { speed = 10, direction = 270 }; rain = { pattern = 'drifting', duration = 0.001 }";
    let water = truth(&lay_out(scene, &[table]), Field::LiquidWaterContent);
    // 6 km are ten minutes, in each of which the large drops grow by one.
    let per_minute = 1e-3 * std::f64::consts::PI / 6.0 * (2.5_f64.powi(4) - 1.5_f64.powi(4)) / 4.0;
    assert_within!((water[3] - water[1]) / per_minute, 9.99..10.01);
    assert_within!(water[0] / water[2], 0.9999..1.0001);
}
