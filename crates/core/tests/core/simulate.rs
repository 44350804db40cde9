//! The simulator against single drops and closed forms.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};
use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use splitrain_core::physics::{DropSpectra, Gamma, Scattering, fall_speed, mie};
use splitrain_core::scan::{Samples, SweepMode};
use splitrain_core::simulate::{Drops, Output, Scene, Simulation, Trial, Trials};
use splitrain_core::{Error, Field};

const RAIN: Gamma = Gamma { n0: 8000.0, eta: 1.8, lambda: 3.4 };
const PULSES: usize = 50;
const PHASE_RATE: f64 = 4.0 * PI * 813.2e-6 * 9.4e9 / 299_792_458.0;

fn simulate(text: &str) -> Simulation {
    Scene::from_toml(text).unwrap().simulate(&[]).unwrap()
}

fn iq(simulation: &Simulation) -> Vec<Complex32> {
    let Samples::Iq(iq) = &simulation.scan.samples else { panic!("not IQ") };
    let mut values = vec![Complex32::ZERO; iq.source.values()];
    iq.source.read(0, &mut values).unwrap();
    values
}

fn widen(samples: &[Complex32]) -> Vec<Complex64> {
    samples.iter().map(|x| Complex64::new(x.re.into(), x.im.into())).collect()
}

/// The mean periodogram by the defining sum; bin k lies at 2 Va k / N.
fn mean_periodogram(samples: &[Complex64]) -> Vec<f64> {
    let turns: Vec<_> = (0..PULSES).map(|k| Complex64::cis(TAU * k as f64 / PULSES as f64)).collect();
    let bin = |k: usize| -> f64 {
        let power = |record: &[Complex64]| {
            record.iter().enumerate().map(|(n, x)| x * turns[k * n % PULSES]).sum::<Complex64>().norm_sqr()
        };
        samples.chunks(PULSES).map(power).sum::<f64>() / samples.len() as f64
    };
    (0..PULSES).map(bin).collect()
}

/// The simulator's mean periodogram over `records`, for a signal of power 1 at 60 dB.
pub fn simulated(trial: Trial, tables: &[DropSpectra], mut setup: Trials, records: usize) -> Vec<f64> {
    (setup.records, setup.snr) = (records, 60.0);
    let samples = iq(&setup.simulate(&[trial], tables).unwrap().simulation);
    mean_periodogram(&widen(&samples)).iter().map(|power| (power - 1.0) / 1e6).collect()
}

fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (bin, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found / expected - 1.0).abs() < tolerance, "bin {bin}: {found} against {expected}");
    }
}

/// Records of the summed echoes of single drops, each with its own size, air velocity and range.
/// Every size up to `largest` is equally likely, and a drop's power stands for the number like it.
fn drop_by_drop(trial: &Trial, elevation: f64, largest: f64, echo: impl Fn(f64) -> f64) -> Vec<f64> {
    let (records, drops) = (6000, 60);
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(5);
    let mut samples = vec![Complex64::ZERO; records * PULSES];
    let mut total = 0.0;
    for record in samples.chunks_mut(PULSES) {
        for _ in 0..drops {
            let diameter = largest * random.random::<f64>();
            let gust: f64 = StandardNormal.sample(&mut random);
            let fall = fall_speed(diameter) * elevation.to_radians().sin();
            let turn =
                Complex64::cis(-PHASE_RATE * (trial.radial_wind + trial.radial_wind_width * gust - fall));
            let mut phasor = Complex64::from_polar(echo(diameter).sqrt(), TAU * random.random::<f64>());
            total += phasor.norm_sqr();
            for sample in record.iter_mut() {
                *sample += phasor;
                phasor *= turn;
            }
        }
    }
    mean_periodogram(&samples).iter().map(|power| power * records as f64 / total).collect()
}

#[test]
fn a_sum_over_single_gamma_drops_gives_the_same_mean_spectrum() {
    let trial = Trial { drops: Drops::Gamma(RAIN), radial_wind: 4.37, radial_wind_width: 0.8 };
    let expected = drop_by_drop(&trial, 29.0, 9.0, |d| RAIN.concentration(d) * d.powi(6));
    assert_close(&simulated(trial, &[], Trials::default(), 10_000), &expected, 0.08);
}

fn table() -> DropSpectra {
    DropSpectra {
        name: "two modes".into(),
        centres: vec![0.5, 1.5, 2.5, 3.5],
        widths: vec![1.0; 4],
        times: Some(vec![60.0, 120.0]),
        rows: vec![vec![3000.0, 40.0, 0.0, 0.2], vec![100.0, 10.0, 0.0, 0.0]],
    }
}

#[test]
fn a_sum_over_single_measured_mie_drops_gives_the_same_aliased_spectrum() {
    let trial =
        Trial { drops: Drops::Measured { table: 0, row: 0 }, radial_wind: -4.0, radial_wind_width: 0.15 };
    let mut setup = Trials::default();
    (setup.elevation, setup.scattering) = (90.0, Scattering::Mie);
    let row = &table().rows[0];
    let backscatter: Vec<_> = (0..4000).map(|k| mie((k as f64 + 0.5) / 1e3, 9.4e9).backscatter).collect();
    let expected = drop_by_drop(&trial, 90.0, 4.0, |d| row[d as usize] * backscatter[(d * 1e3) as usize]);
    assert_close(&simulated(trial, &[table()], setup, 10_000), &expected, 0.08);
}

#[test]
fn spectra_are_the_mean_periodograms_of_the_same_records() {
    let trial = Trial { drops: Drops::Gamma(RAIN), radial_wind: -2.0, radial_wind_width: 0.4 };
    let mut setup = Trials::default();
    let mut expected = mean_periodogram(&widen(&iq(&setup.simulate(&[trial], &[]).unwrap().simulation)));
    setup.radar.output = Output::Spectra;
    let Samples::Spectra(spectra) = setup.simulate(&[trial], &[]).unwrap().simulation.scan.samples else {
        panic!("not spectra")
    };
    let mut found = vec![0.0; PULSES];
    spectra.source.read(0, &mut found).unwrap();
    expected.rotate_right(PULSES / 2);
    assert_eq!(spectra.velocity[PULSES / 2], 0.0);
    assert!((spectra.velocity[0] + PI / PHASE_RATE).abs() < 1e-9);
    assert_close(
        &found.iter().map(|&bin| f64::from(bin) * PULSES as f64).collect::<Vec<_>>(),
        &expected,
        1e-4,
    );
}

#[test]
fn clutter_has_the_width_of_the_scanning_beam_and_no_repeat() {
    let scene = "scan.gates = 60\nrain.coverage = 0\nreceiver.radar_constant = 0\n\
                 [clutter]\ncoverage = 1\nrelative = false\nstrength = 50";
    let simulation = simulate(scene);
    assert!(simulation.field(Field::Reflectivity).unwrap().iter().all(|z| z.is_nan()));
    let samples = widen(&iq(&simulation));
    let ranges = simulation.scan.geometry.range.iter().cycle();
    let at = |lag: usize| {
        let products =
            samples.chunks(100).zip(ranges.clone()).map(|(x, r)| (x[lag] * x[0].conj()).re * r * r / 1e6);
        products.sum::<f64>() / (148.0 * 60.0 * 1e5)
    };
    // 2.43 degrees in 81 ms under a beam of 2.5 degrees, at 30 degrees and 3.19 cm.
    let width = 0.0438;
    for lag in [0, 30, 60, 99] {
        let expected = (-0.5 * (PHASE_RATE * width * lag as f64).powi(2)).exp();
        assert!((at(lag) - expected).abs() < 0.04, "lag {lag}: {} against {expected}", at(lag));
    }
}

#[test]
fn the_samples_carry_the_true_moments_with_attenuation_and_calibration_error() {
    let simulation = simulate(
        "[scan]\nrays = 40\ngates = 50\ngate_spacing = 100\n[receiver]\nsnr = 40\ncalibration_error = 2\n\
         [rain]\neta = 0\nmedian_volume_diameter = [1.7, 2.0]",
    );
    let (scan, samples) = (&simulation.scan, widen(&iq(&simulation)));
    let truth = |field, cell: usize| f64::from(simulation.field(field).unwrap()[cell]);
    let (mut ratio, mut residual) = (0.0, Complex64::ZERO);
    for (cell, x) in samples.chunks(100).enumerate() {
        let power = x.iter().map(Complex64::norm_sqr).sum::<f64>() / 100.0 - 1.0;
        let offset =
            scan.constants.radar_constant.unwrap() + 20.0 * (scan.geometry.range[cell % 50] / 1e3).log10();
        ratio += power * 10f64.powf(0.1 * (offset - truth(Field::Reflectivity, cell))) / 2000.0;
        let lag: Complex64 = x.windows(2).map(|pair| pair[1] * pair[0].conj()).sum();
        residual += lag / lag.norm() * Complex64::cis(PHASE_RATE * truth(Field::Velocity, cell)) / 2000.0;
    }
    assert!((10.0 * ratio.log10() - 2.0).abs() < 0.1, "{ratio}");
    assert!(residual.norm() > 0.99 && residual.arg().abs() < 0.01, "{residual}");
    let loss = truth(Field::PathIntegratedAttenuation, 49);
    assert!((truth(Field::CorrectedReflectivity, 49) - loss - truth(Field::Reflectivity, 49)).abs() < 1e-3);
    let per_metre = |gate: usize| -> f64 {
        let drops = Gamma { n0: 8000.0, eta: 0.0, lambda: 3.67 / truth(Field::MedianVolumeDiameter, gate) };
        let sizes = (1..240).map(|k| 0.05 * k as f64);
        sizes.map(|d| drops.concentration(d) * 0.05 * mie(d, 9.4e9).extinction * 1e-6).sum()
    };
    // The first gate's rain reaches the antenna, 250 m from its near edge.
    let depth = 250.0 * per_metre(0) + 100.0 * ((0..49).map(per_metre).sum::<f64>() + 0.5 * per_metre(49));
    let dry = simulate("[scan]\nrays = 4\ngates = 50\ngate_spacing = 100\n[rain]\ncoverage = 0");
    let of_gases = f64::from(dry.field(Field::PathIntegratedAttenuation).unwrap()[49]);
    assert!((loss - of_gases + 10.0 * (-2.0 * depth).exp().log10()).abs() < 0.02, "{loss} against {depth}");
}

#[test]
fn the_wind_blows_from_its_direction_and_gusts_have_their_size() {
    let still = "[scan]\nrays = 4\ngates = 2000\ngate_spacing = 0.01\n\
                 [wind]\nspeed = 10\ndirection = 270\nshear = 0\nveer = 0\ndraught = 1\n";
    let wind = |extra: &str| simulate(&format!("{still}{extra}")).field(Field::RadialWind).unwrap().to_vec();
    let smooth = wind("gusts = 0");
    for (ray, expected) in [0.5, 9.16, 0.5, -8.16].into_iter().enumerate() {
        assert!((smooth[ray * 2000] - expected).abs() < 0.01);
    }
    for length in [0.0, 0.05] {
        let gusty = wind(&format!("gusts = 0.5\ngust_length = {length}"));
        let variance = gusty.iter().zip(&smooth).map(|(a, b)| (a - b).powi(2)).sum::<f32>() / 8000.0;
        assert!((variance.sqrt() - 0.5).abs() < 0.04, "{variance}");
    }
}

#[test]
fn a_scan_depends_on_its_seed_and_not_on_threads_or_reading_order() {
    let text = "scan.rays = 6\nscan.gates = 5\nclutter.coverage = 0.5\n";
    let whole = iq(&simulate(text));
    let single = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    assert_eq!(single.install(|| iq(&simulate(text).into_memory().unwrap())), whole);
    let Samples::Iq(lazy) = simulate(text).scan.samples else { panic!("not IQ") };
    let mut fourth = vec![Complex32::ZERO; 500];
    lazy.source.read(1500, &mut fourth).unwrap();
    assert_eq!(fourth, whole[1500..2000]);
    assert!(lazy.source.read(3000, &mut fourth).is_err());
    assert_ne!(iq(&simulate(&format!("seed = 2\n{text}"))), whole);
}

#[test]
fn every_mode_is_recognised_from_its_angles() {
    let modes = [
        ("ppi", SweepMode::Ppi),
        ("sector", SweepMode::Sector),
        ("rhi", SweepMode::Rhi),
        ("fixed", SweepMode::Pointing),
    ];
    for (name, mode) in modes {
        let scan = simulate(&format!(
            "[scan]\nmode = '{name}'\nrays = 24\ngates = 2\nsweeps = [20, 40]\nrepeat = 2"
        ))
        .scan;
        scan.check().unwrap();
        let found: Vec<_> =
            scan.geometry.sweeps().iter().map(|sweep| (sweep.mode, sweep.fixed_angle)).collect();
        assert_eq!(found, [20.0, 40.0, 20.0, 40.0].map(|angle| (mode, angle)));
    }
}

#[test]
fn measured_rain_follows_the_chosen_row_or_the_clock() {
    let water = |rain: &str| {
        let text = format!(
            "[scan]\nrays = 3\ngates = 1\nray_time = 60\nstart = 1970-01-01T00:00:30\n[rain]\n{rain}"
        );
        let simulation = Scene::from_toml(&text).unwrap().simulate(&[table()]).unwrap();
        simulation.field(Field::LiquidWaterContent).unwrap().to_vec()
    };
    let second = (1e-3 * PI / 6.0 * (100.0 / 4.0 + 10.0 * 15.0 / 4.0)) as f32;
    assert!(water("rows = 1").iter().all(|found| (found / second - 1.0).abs() < 1e-5));
    let timed = water("pattern = 'timed'");
    assert!(timed[0] > 10.0 * second && (timed[1] / second - 1.0).abs() < 1e-5 && timed[2].is_nan());
}

#[test]
fn trials_of_unlike_strength_all_get_the_wanted_snr() {
    let trial = |n0| Trial {
        drops: Drops::Gamma(Gamma { n0, ..RAIN }),
        radial_wind: n0 / 1e4,
        radial_wind_width: 0.5,
    };
    let trials = [8000.0, 30.0, 8100.0, 9e4, 700.0].map(trial);
    let scan = Trials::default().simulate(&trials, &[]).unwrap();
    let samples = iq(&scan.simulation);
    for (trial, &cell) in trials.iter().zip(&scan.cells) {
        assert_eq!(scan.simulation.field(Field::RadialWind).unwrap()[cell], trial.radial_wind as f32);
        let power = samples[cell * 3200..][..3200].iter().map(Complex32::norm_sqr).sum::<f32>() / 3200.0;
        assert!((10.0 * power.log10() - 30.0).abs() < 1.0, "{power}");
    }
}

#[test]
fn the_template_is_the_default_and_a_scene_survives_being_written() {
    assert_eq!(Scene::from_toml(Scene::TEMPLATE).unwrap(), Scene::default());
    let scene = Scene::from_toml("rain.rows = [1, 4]\nclutter.width = 0.1\nscan.sweeps = [5, 10]").unwrap();
    assert_eq!(Scene::from_toml(&scene.to_toml().unwrap()).unwrap(), scene);
}

#[test]
fn a_bad_scene_is_refused_by_its_key() {
    let cases = [
        ("version = 2\nnew = 1", "version 2"),
        ("[wind]\nsped = 3", "sped"),
        ("wind.width = [1, 0.5]", "wind.width"),
        ("wind.width = 'wide'", "[low, high]"),
        ("radar.frequency = 9.4", "radar.frequency"),
        ("radar.prt = nan", "radar.prt"),
        ("scan.rays = 900000", "number of gates"),
        ("scan.start = 'noon'", "scan.start"),
        ("rain.pattern = 'timed'", "rain.tables"),
    ];
    for (text, expected) in cases {
        let error = Scene::from_toml(text).and_then(|scene| scene.simulate(&[])).unwrap_err();
        assert!(matches!(&error, Error::Settings(message) if message.contains(expected)), "{text}: {error}");
    }
}
