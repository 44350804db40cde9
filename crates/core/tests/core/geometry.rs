//! Sweeps found from the angles.

use splitrain_core::scan::{Geometry, SweepMode, beam_height};

fn sweeps(angles: impl Iterator<Item = (f64, f64)>) -> Vec<(usize, SweepMode)> {
    let (azimuth, elevation): (Vec<f64>, Vec<f64>) =
        angles.map(|(azimuth, elevation)| (azimuth.rem_euclid(360.0), elevation)).unzip();
    let geometry = Geometry {
        time: vec![0.0; azimuth.len()],
        range: vec![100.0],
        azimuth,
        elevation,
        sweep_starts: Vec::new(),
    };
    geometry.sweeps().iter().map(|sweep| (sweep.rays.len(), sweep.mode)).collect()
}

#[test]
fn sweeps_are_told_apart() {
    use SweepMode::{Pointing, Ppi, Rhi, Sector, Vertical};
    let rays = |count: u32| (0..count).map(f64::from);
    let jitter = |ray: f64| 0.05 * (7.0 * ray).sin();
    assert_eq!(sweeps(rays(148).map(|ray| (200.0 - ray * 2.43, 30.0 + jitter(ray)))), [(148, Ppi)]);
    assert_eq!(sweeps(rays(362).map(|ray| (ray, 30.0))), [(362, Ppi)]);
    assert_eq!(sweeps(rays(144).map(|ray| (ray * 5.0, 30.0))), [(72, Ppi); 2]);
    assert_eq!(sweeps(rays(216).map(|ray| (ray * 5.0, 20.0 + (ray / 72.0).floor()))), [(72, Ppi); 3]);
    assert_eq!(sweeps(rays(60).map(|ray| (340.0 + ray % 30.0 * 2.0, 30.0))), [(30, Sector); 2]);
    assert_eq!(
        sweeps(rays(80).map(|ray| (90.0 * (ray / 40.0).floor(), 10.0 + ray % 40.0 * 2.0))),
        [(40, Rhi); 2]
    );
    assert_eq!(sweeps(rays(50).map(|ray| (ray * 20.0, 90.0))), [(50, Vertical)]);
    assert_eq!(sweeps(rays(50).map(|ray| (jitter(ray), 45.0 + jitter(ray + 1.0)))), [(50, Pointing)]);
    assert_eq!(sweeps(rays(1).map(|_| (0.0, 30.0))), [(1, Pointing)]);
}

#[test]
fn the_beam_rises_over_a_curved_earth() {
    assert!((beam_height(1000.0, 90.0) - 1000.0).abs() < 1e-6);
    assert!((beam_height(100e3, 0.0) - 588.6).abs() < 0.1);
}
