//! Whatever a clock did, the times of a scan rise strictly.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use splitrain_core::Scan;
use splitrain_core::scan::{Geometry, Samples, Spectra};
use splitrain_io::{Input, open, write_scan};

use crate::samples;

const START: f64 = 1.7e9;

/// Writes and opens rays of one gate, each filled with its own index. Returns them with the indices found.
fn reopened(seconds: &[f64], azimuth: &[f64]) -> (Input, Vec<usize>) {
    let model = samples::spectra_scan();
    let Samples::Spectra(spectra) = model.samples else { panic!("not spectra") };
    let bins = spectra.velocity.len();
    let indices: Vec<f32> = (0..seconds.len() * bins).map(|at| (at / bins) as f32).collect();
    let scan = Scan {
        geometry: Geometry {
            time: seconds.iter().map(|second| START + second).collect(),
            range: vec![100.0],
            azimuth: azimuth.to_vec(),
            elevation: vec![30.0; seconds.len()],
            sweep_starts: Vec::new(),
        },
        constants: model.constants,
        samples: Samples::Spectra(Spectra { ray_averages: None, source: Arc::new(indices), ..spectra }),
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    write_scan(file.path(), &scan, &[], &[]).unwrap();
    let input = open(file.path(), None).unwrap();
    let found = samples::bits(&input.scan).unwrap().into_iter().step_by(bins);
    (input, found.map(|bits| f32::from_bits(bits) as usize).collect())
}

fn seconds(input: &Input) -> Vec<f64> {
    input.scan.geometry.time.iter().map(|time| time - START).collect()
}

const TURNING: [f64; 6] = [0.0, 2.0, 4.0, 6.0, 8.0, 10.0];

#[test]
fn a_coarse_clock_loses_no_ray() {
    for azimuth in [TURNING, [0.0; 6]] {
        let (input, rays) = reopened(&[0.0, 0.0, 1.0, 1.0, 2.0, 2.0], &azimuth);
        assert_eq!((seconds(&input), rays), (vec![0.0, 0.5, 1.0, 1.5, 2.0, 2.5], vec![0, 1, 2, 3, 4, 5]));
    }
}

#[test]
fn a_wrong_stamp_does_not_tear_a_sweep() {
    let (input, rays) = reopened(&[0.0, 1.0, 2.0, -7.0, 4.0, 5.0], &TURNING);
    assert_eq!((seconds(&input), rays), (vec![0.0, 1.0, 2.0, 3.0, 4.0, 5.0], vec![0, 1, 2, 3, 4, 5]));
    assert!(input.warnings[0].contains("1 ray(s)"), "{:?}", input.warnings);
}

#[test]
fn a_sweep_that_was_sorted_by_azimuth_gets_its_order_back() {
    let (input, rays) = reopened(&[4.0, 5.0, 0.0, 1.0, 2.0, 3.0], &[0.0, 60.0, 120.0, 180.0, 240.0, 300.0]);
    assert_eq!((rays, input.scan.geometry.azimuth[0]), (vec![2, 3, 4, 5, 0, 1], 120.0));
}

#[test]
fn campaigns_of_two_years_are_both_kept() {
    let (input, rays) = reopened(&[0.0, 10.0, 20.0, 4e7], &[0.0; 4]);
    assert!(rays == [0, 1, 2, 3] && input.warnings[0].contains("years"));
}

#[test]
fn any_times_come_to_rise_and_each_ray_keeps_its_angle() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for case in 0..200 {
        let count = random.random_range(1..20);
        let times: Vec<f64> = (0..count).map(|_| f64::from(random.random_range(0..12))).collect();
        let azimuth: Vec<f64> = (0..count).map(|ray| f64::from(ray * (case % 2))).collect();
        let (input, rays) = reopened(&times, &azimuth);
        assert!(seconds(&input).is_sorted_by(|a, b| a < b), "{times:?}");
        assert_eq!(input.scan.geometry.azimuth, rays.iter().map(|&ray| azimuth[ray]).collect::<Vec<_>>());
        assert_eq!(input.warnings.is_empty(), times.is_sorted_by(|a, b| a < b), "{times:?}");
    }
}
