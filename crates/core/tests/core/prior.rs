//! Fitting, storing and using a prior.

use splitrain_core::physics::{DropSpectra, Gamma};
use splitrain_core::{Field, Prior};

use crate::trial::{assert_within, options, simulate};

/// A site of gamma rain whose D0 at 30 dBZ is `diameter`.
fn site(diameter: f64, rows: usize) -> DropSpectra {
    let centres: Vec<f64> = (2..70).map(|class| 0.1 * f64::from(class)).collect();
    let row = |index: usize| {
        let wobble = |rate: f64| (rate * index as f64).sin();
        let (dbz, eta) = (30.0 + 12.0 * wobble(0.37), 4.0 + 2.0 * wobble(1.3));
        let median = diameter * (0.02 * (dbz - 30.0) + 0.1 * wobble(2.9)).exp();
        let unit = Gamma { n0: 1.0, eta, lambda: (3.67 + eta) / median };
        centres.iter().map(|&d| unit.concentration(d) * 10.0_f64.powf(0.1 * dbz) / unit.moment(6.0)).collect()
    };
    DropSpectra {
        name: "a \"site\"\n".into(),
        widths: vec![0.1; centres.len()],
        times: None,
        rows: (0..rows).map(row).collect(),
        centres,
    }
}

#[test]
fn where_the_spectrum_says_nothing_the_answer_is_the_priors_and_says_so() {
    let scan = simulate("scan.mode = 'sector'; scan.rays = 4; scan.gates = 40; scan.elevation = 0; rain.eta = 2; rain.median_volume_diameter = 1.43").scan;
    for diameter in [1.0, 1.8] {
        let prior = Prior::fit(&[site(diameter, 400)]).unwrap();
        let product = splitrain_core::retrieve(&scan, &options(""), &prior, &mut |_| true).unwrap();
        let at = |field: Field| f64::from(product.field(field).unwrap()[60]);
        let expected = diameter * (0.02 * (at(Field::Reflectivity) - 30.0)).exp();
        assert_within!(at(Field::MedianVolumeDiameter) / expected, 0.95..1.05, diameter);
        assert_within!(at(Field::FallVelocityInformation), ..0.02, diameter);
    }
}

#[test]
fn a_prior_survives_its_file_and_a_damaged_file_is_refused() {
    let prior = Prior::fit(&[site(1.3, 2000)]).unwrap();
    let text = prior.to_toml();
    assert_eq!(Prior::from_toml(&text).unwrap(), prior);
    for (damaged, words) in [
        (text.replace("version = 1", "version = 2"), "version 1"),
        (text[..text.rfind("[[component]]").unwrap()].to_owned(), "damaged"),
        (text.replacen("factor = [\n  [", "factor = [\n  [-", 1), "out of range"),
        ("pool = 3".to_owned(), "not a prior"),
    ] {
        let message = Prior::from_toml(&damaged).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(Prior::fit(&[site(1.3, 20)]).unwrap_err().to_string().contains("only 20 records"));
}
