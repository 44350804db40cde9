//! Whether two records are of one radar in one set-up.

use crate::Product;
use crate::scan::Constants;

/// Gates within this many metres are the same; single precision rounds by less.
const SAME_RANGE: f64 = 0.05;

/// How the gates at `range` differ from those at `wanted`, if they do.
pub fn other_gates(range: &[f64], wanted: &[f64]) -> Option<String> {
    let describe = |range: &[f64]| {
        let first = range.first().unwrap_or(&0.0);
        let last = range.last().unwrap_or(&0.0);
        format!("{} gates from {first:.1} to {last:.1} m", range.len())
    };
    let is_same =
        range.len() == wanted.len() && range.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= SAME_RANGE);
    (!is_same).then(|| format!("{}, not {}", describe(range), describe(wanted)))
}

/// How the radar with `constants` differs from the one with `wanted`, if it does.
pub fn other_radar(constants: &Constants, wanted: &Constants) -> Option<String> {
    // Frequency and PRT set the velocities, which may differ by a thousandth. A satellite's position wanders.
    let relative = |value: Option<f64>| 1e-3 * value.unwrap_or(0.0);
    let compared = [
        ("frequency", constants.frequency, wanted.frequency, relative(wanted.frequency)),
        ("prt", constants.prt, wanted.prt, relative(wanted.prt)),
        ("latitude", constants.latitude, wanted.latitude, 0.01),
        ("longitude", constants.longitude, wanted.longitude, 0.01),
        ("altitude", constants.altitude, wanted.altitude, 100.0),
    ];
    let different = compared.into_iter().find_map(|(name, own, wanted, tolerance)| {
        let (own, wanted) = own.zip(wanted)?;
        ((own - wanted).abs() > tolerance).then(|| format!("the {name} {own}, not {wanted}"))
    });
    different.or_else(|| match (constants.radar_constant, wanted.radar_constant) {
        (None, Some(_)) => Some("no radar constant, where the others have one".into()),
        (Some(_), None) => Some("a radar constant, where the others have none".into()),
        _ => None,
    })
}

/// Says that the instrument called `name` is not the `wanted` one, if their names show that.
pub fn other_instrument(name: &str, wanted: &str) -> Option<String> {
    // An MRR-PRO's name also holds the version of its software. A name without a serial number fits any.
    let words = |name: &'_ str| -> Vec<String> {
        let serial = name.split_once("Serial Number:").and_then(|(_, rest)| rest.split(',').next());
        serial.unwrap_or(name).split_whitespace().map(str::to_owned).collect()
    };
    let differs = words(name).into_iter().zip(words(wanted)).any(|(own, other)| own != other);
    differs.then(|| format!("the instrument `{name}`, not `{wanted}`"))
}

/// What keeps `product` from being joined to `wanted`, if anything.
pub fn other_product(product: &Product, wanted: &Product) -> Option<String> {
    other_instrument(&product.instrument, &wanted.instrument)
        .or_else(|| other_gates(&product.geometry.range, &wanted.geometry.range))
        .or_else(|| other_radar(&product.constants, &wanted.constants))
}
