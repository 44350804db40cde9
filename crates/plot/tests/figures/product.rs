use splitrain_core::scan::Geometry;
use splitrain_core::{DropSizeDistribution, Field, Flag, MeltingLayer, Product, WindLevel};
use splitrain_plot::{
    Figure, Flagged, Layer, View, drop_spectra_figure, product_figure, wind_profile_figure,
};

use crate::{hue, says};

const GATES: usize = 40;

/// A product with one ray per (time, azimuth, elevation), whose every field is `value(ray)`.
fn product(rays: impl Iterator<Item = (f64, f64, f64)>, value: impl Fn(usize) -> f32) -> Product {
    let (time, azimuth, elevation): (Vec<_>, Vec<_>, Vec<_>) = rays.collect();
    let values: Vec<f32> = (0..time.len() * GATES).map(|index| value(index / GATES)).collect();
    let mut product = Product::default();
    let range = (0..GATES).map(|gate| 50.0 + 100.0 * gate as f64).collect();
    product.geometry = Geometry { time, range, azimuth, elevation, sweep_starts: Vec::new() };
    product.quality = vec![0; values.len()];
    product.fields = Field::ALL.iter().map(|&field| (field, values.clone())).collect();
    product
}

fn circles(count: u32) -> impl Iterator<Item = (f64, f64, f64)> {
    (0..90 * count).map(|ray| (f64::from(ray), f64::from(ray % 90 * 4 + 2), f64::from(30 + 10 * (ray / 90))))
}

fn draw(product: &Product, change: impl FnOnce(&mut View)) -> Figure {
    let mut view = View::default();
    view.layers = vec![Layer::Field(Field::RadialWind), Layer::Field(Field::Velocity)];
    change(&mut view);
    product_figure(product, &view).unwrap()
}

#[test]
fn north_is_up_and_azimuth_runs_clockwise() {
    let by_quadrant = |ray: usize| [5.0, -5.0, f32::NAN, f32::NAN][ray * 4 / 90];
    let figure = draw(&product(circles(1), by_quadrant), |_| ());
    let hues =
        [(0.7, 0.7), (0.7, 0.3), (0.3, 0.3), (0.3, 0.7), (0.97, 0.97)].map(|(x, y)| hue(&figure, 0, x, y));
    assert_eq!(hues, ["red", "blue", "blank", "blank", "blank"]);
}

#[test]
fn a_sector_across_north_is_one_piece() {
    let rays = (0..40).map(|ray| (f64::from(ray), f64::from((321 + 2 * ray) % 360), 30.0));
    let figure = draw(&product(rays, |ray| if ray < 20 { -5.0 } else { 5.0 }), |_| ());
    assert_eq!([0.49, 0.51].map(|x| hue(&figure, 0, x, 0.7)), ["blue", "red"]);
    assert_eq!(hue(&figure, 0, 0.1, 0.2), "blank");
}

#[test]
fn an_rhi_rises_with_elevation() {
    let rays = (0..45).map(|ray| (f64::from(ray), 120.0, f64::from(1 + 2 * ray)));
    let figure = draw(&product(rays, |ray| if ray < 22 { -5.0 } else { 5.0 }), |_| ());
    assert_eq!([(0.8, 0.1), (0.1, 0.8)].map(|(x, y)| hue(&figure, 0, x, y)), ["blue", "red"]);
    assert!(says(&figure, "RHI at 120.0°"));
}

#[test]
fn a_gap_in_time_stays_a_gap() {
    let rays = (0..40).chain(80..120).map(|step| (10.0 * f64::from(step), 0.0, 90.0));
    let figure = draw(&product(rays, |_| 5.0), |_| ());
    assert_eq!([0.32, 0.35, 0.65, 0.68].map(|x| hue(&figure, 0, x, 0.5)), ["red", "blank", "blank", "red"]);
}

fn zenith(seconds: impl Iterator<Item = u32>) -> impl Iterator<Item = (f64, f64, f64)> {
    seconds.map(|second| (f64::from(second), 0.0, 90.0))
}

#[test]
fn a_day_shows_its_gap_and_a_lone_ray_in_it() {
    let seconds = (0..3000).chain([4320]).chain(6000..8640).map(|step| 10 * step);
    let figure = draw(&product(zenith(seconds), |ray| if ray < 3000 { 5.0 } else { -5.0 }), |_| ());
    let hues = [0.34, 0.36, 0.49, 0.5, 0.51, 0.68, 0.70].map(|x| hue(&figure, 0, x, 0.5));
    assert_eq!(hues, ["red", "blank", "blank", "blue", "blank", "blank", "blue"]);
}

#[test]
fn the_wind_is_greyed_by_its_own_flags() {
    let mut product = product(circles(1), |_| 5.0);
    product.quality.fill(Flag::LowElevation.bit());
    product.wind_quality = vec![0; product.quality.len()];
    product.wind_quality[..45 * GATES].fill(Flag::DoubtfulAlias.bit());
    let figure = draw(&product, |view| view.layers.push(Layer::Field(Field::FallVelocity)));
    let hues = [(0, 0.7), (0, 0.3), (1, 0.7), (2, 0.3)].map(|(panel, x)| hue(&figure, panel, x, 0.5));
    assert_eq!(hues, ["grey", "red", "red", "grey"]);
    assert!(says(&figure, "alias"));
}

#[test]
fn the_melting_layer_is_drawn_at_its_height_and_not_across_a_gap() {
    let mut product = product(zenith((0..40).chain(80..120).map(|step| 10 * step)), |_| 5.0);
    product.melting_layer = vec![Some(MeltingLayer { base: 1000.0, top: 2000.0 }); 80];
    let svg = draw(&product, |view| view.layers.truncate(1)).svg().unwrap();
    let level = |line: &str| line.split([',', ' ']).nth(2)?.parse::<f64>().ok();
    let levels: Vec<f64> =
        svg.lines().filter(|line| line.contains(r#"stroke-width="0.9""#)).filter_map(level).collect();
    let tick = |label: &str| {
        let line = svg.lines().find(|line| line.ends_with(&format!(">{label}</text>"))).unwrap();
        let baseline: f64 = line.split(" y=\"").nth(1).unwrap().split('"').next().unwrap().parse().unwrap();
        baseline - 4.0
    };
    assert_eq!(levels.len(), 4);
    for (level, label) in levels.into_iter().zip(["1", "1", "2", "2"]) {
        assert!((level - tick(label)).abs() < 0.5, "{level} for {label} km");
    }
}

#[test]
fn drop_spectra_are_drawn_at_the_height_that_is_asked_for() {
    const CLASSES: usize = 30;
    let mut product = product(zenith((0..80).map(|step| 10 * step)), |_| 5.0);
    let mut view = View::default();
    assert!(
        drop_spectra_figure(&product, &view).is_err_and(|error| error.to_string().contains("--drop-spectra"))
    );
    // Drops up to 1 mm in the lowest kilometre, and up to 2 mm above.
    let concentration = |index: usize| {
        let (gate, class) = (index / CLASSES % GATES, index % CLASSES);
        if class < if gate < 10 { 10 } else { 20 } { 1e5 } else { 0.0 }
    };
    let mut spectra = DropSizeDistribution::default();
    spectra.diameter_bounds =
        (0..CLASSES).map(|class| [0.1 * class as f64, 0.1 * (class + 1) as f64]).collect();
    spectra.concentration = (0..80 * GATES * CLASSES).map(concentration).collect();
    product.drop_spectra = Some(spectra);
    for (height, expected) in [(450.0, ["red", "blank", "blank"]), (1550.0, ["red", "red", "blank"])] {
        view.height = Some(height);
        let figure = drop_spectra_figure(&product, &view).unwrap();
        assert_eq!([0.2, 0.5, 0.8].map(|up| hue(&figure, 0, 0.5, up)), expected);
        assert!(says(&figure, &format!("{height} m above")));
    }
}

#[test]
fn snow_is_not_drawn_as_rain_unless_asked() {
    let mut product = product(circles(1), |_| 5.0);
    product.quality[..45 * GATES].fill(Flag::Snow.bit() | Flag::PoorFit.bit());
    let hues = |flagged| {
        let figure = draw(&product, |view| view.flagged = flagged);
        assert!(says(&figure, "snow 50"));
        [(0, 0.7), (1, 0.7), (0, 0.3)].map(|(panel, x)| hue(&figure, panel, x, 0.5))
    };
    assert_eq!(hues(Flagged::default()), ["grey", "red", "red"]);
    assert_eq!(hues(Flagged::Blank), ["blank", "blank", "red"]);
    assert_eq!(hues(Flagged::Coloured), ["red", "red", "red"]);
}

#[test]
fn any_sweep_can_be_drawn_and_the_best_is_by_default() {
    let mut product = product(circles(2), |ray| if ray < 90 { -5.0 } else { 5.0 });
    product.quality[0] = Flag::Clutter.bit();
    assert_eq!(hue(&draw(&product, |_| ()), 0, 0.7, 0.5), "red");
    assert_eq!(hue(&draw(&product, |view| view.sweep = Some(0)), 0, 0.7, 0.5), "blue");
    let mut view = View::default();
    view.sweep = Some(2);
    assert!(product_figure(&product, &view).is_err_and(|error| error.to_string().contains("the last is 1")));
}

#[test]
fn a_range_limit_keeps_each_gate_on_its_ray() {
    let product = product(circles(1), |ray| if ray < 45 { 5.0 } else { -5.0 });
    let figure = draw(&product, |view| view.max_range = Some(1000.0));
    assert_eq!([0.05, 0.95].map(|x| hue(&figure, 0, x, 0.5)), ["blue", "red"]);
}

#[test]
fn uncalibrated_and_empty_products_say_so() {
    let mut uncalibrated = product(circles(1), |_| 5.0);
    assert!(!says(&draw(&uncalibrated, |view| view.layers.clear()), "Uncalibrated"));
    uncalibrated.fields[0].1.fill(f32::NAN);
    assert!(says(&draw(&uncalibrated, |view| view.layers.clear()), "Uncalibrated reflectivity"));

    let mut empty = product(circles(1).take(1), |_| f32::NAN);
    empty.quality.fill(Flag::NoSignal.bit());
    let figure = draw(&empty, |view| view.layers.extend(Field::ALL.iter().copied().map(Layer::Field)));
    assert!(says(&figure, "No values") && says(&figure, "No gate has an echo"));
}

#[test]
fn a_westerly_blows_from_270_degrees() {
    let mut product = product(circles(1), |_| 5.0);
    assert!(wind_profile_figure(&product).is_none());
    let mut level = WindLevel::default();
    (level.height, level.eastward) = (500.0, 10.0);
    product.wind_profile.push(level);
    let svg = wind_profile_figure(&product).unwrap().svg().unwrap();
    let number = |element: &str, key: &str| element.split(key).nth(1)?.split('"').next()?.parse::<f64>().ok();
    let tick = svg.lines().find(|line| line.ends_with(">270</text>")).and_then(|line| number(line, " x=\""));
    assert!(tick.is_some() && svg.lines().any(|line| number(line, " cx=\"") == tick));
}
