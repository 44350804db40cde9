//! The Micro Rain Radars, against their maker's own numbers.

use std::fs;

use splitrain_core::Scan;
use splitrain_core::scan::Samples;
use splitrain_io::dataset::Dataset;
use splitrain_io::{Description, Input, open, write_scan};

use crate::samples::{self, assert_same, gzip, utf16};
use crate::shared::shared;

fn open_bytes(bytes: &[u8]) -> splitrain_io::Result<Input> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(file.path(), bytes).unwrap();
    open(file.path(), None)
}

/// The spectra in mm^6 m^-3 by the formula of the input layouts, and their velocities.
fn reflectivities(scan: &Scan) -> (Vec<Vec<f64>>, Vec<f64>) {
    let Samples::Spectra(spectra) = &scan.samples else { panic!("not spectra") };
    assert_eq!(scan.constants.radar_constant, Some(0.0));
    let bits = samples::bits(scan).unwrap();
    let gates = bits.chunks(spectra.velocity.len()).zip(scan.geometry.range.iter().cycle());
    let scaled = gates.map(|(bins, range)| {
        bins.iter().map(|&bin| f64::from(f32::from_bits(bin)) * (range / 1e3).powi(2)).collect()
    });
    (scaled.collect(), spectra.velocity.clone())
}

fn total(spectrum: &[f64]) -> f64 {
    spectrum.iter().filter(|bin| bin.is_finite()).sum()
}

#[test]
#[ignore = "needs ../shared"]
fn mrr2_has_the_documented_calibration() {
    let path = shared("data/mrr2/0308.raw.gz");
    let Input { scan, warnings, .. } = open(&path, None).unwrap();
    assert_eq!((scan.geometry.rays(), scan.geometry.time[200], warnings.len()), (362, 1_709_940_794.0, 0));
    let (spectra, velocity) = reflectivities(&scan);
    let spectrum = &spectra[200 * 32 + 3];
    assert!((10.0 * total(spectrum).log10() - 24.207).abs() < 0.02);
    let per_eta = 1e18 * (299_792_458.0 / 24.23e9f64).powi(4) / (std::f64::consts::PI.powi(5) * 0.92);
    assert!((spectrum[63 - 32] / per_eta / 2.38056e-7 - 1.0).abs() < 1e-5);
    assert!((velocity[63 - 32] + 32.0 * 0.1888).abs() < 1e-3);
    assert!(spectrum.iter().all(|bin| bin.is_finite()));
    assert!(spectra[200 * 32].iter().all(|bin| bin.is_nan()) && spectra[200 * 32 + 1][63].is_nan());
}

#[test]
#[ignore = "needs ../shared"]
fn mrr_pro_gives_the_makers_reflectivity_and_velocity() {
    let path = shared("data/mrrpro/20230323_101000.nc");
    let (spectra, velocity) = reflectivities(&open(&path, None).unwrap().scan);
    let makers = |name| Dataset::open(&path).unwrap().require(name).unwrap().values().unwrap();
    let (dbz, fall) = (makers("Zea"), makers("VEL"));
    let rain: Vec<usize> =
        (0..dbz.len()).filter(|cell| (3..15).contains(&(cell % 128)) && dbz[*cell] > 20.0).collect();
    assert!(rain.len() > 300);
    for cell in rain {
        let moment: Vec<f64> =
            spectra[cell].iter().zip(&velocity).map(|(bin, velocity)| bin * velocity).collect();
        assert!((10.0 * total(&spectra[cell]).log10() - dbz[cell]).abs() < 0.05, "{cell}");
        // The maker's zero lies one bin from the true one.
        let fall = fall[cell] + (velocity[1] - velocity[0]).abs();
        assert!((total(&moment) / total(&spectra[cell]) / -fall - 1.0).abs() < 0.06, "{cell}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn mrr_scans_survive_the_spectra_layout() {
    for name in ["data/mrr2/0308.raw.gz", "data/mrrpro/20230323_091000.nc"] {
        let path = shared(name);
        let (scan, file) = (open(&path, None).unwrap().scan, tempfile::NamedTempFile::new().unwrap());
        write_scan(file.path(), &scan, &[], &[]).unwrap();
        assert_same(&open(file.path(), None).unwrap().scan, &scan, name);
    }
}

/// The same text as other programs save it.
fn resaved(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let (lines, marked) = (text.replace("\r\n", "\n"), format!("\u{feff}{text}"));
    vec![
        ("byte-order mark", marked.clone().into()),
        ("UTF-16 LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 LE without a mark", utf16(text, u16::to_le_bytes)),
        ("UTF-16 BE without a mark", utf16(text, u16::to_be_bytes)),
        ("CR", lines.replace('\n', "\r").into()),
        ("CR LF", lines.replace('\n', "\r\n").into()),
        ("empty lines", format!("\n \n{}", lines.replace('\n', " \n\n")).into()),
        ("no last line end", lines.trim_end().into()),
        ("gzipped UTF-16", gzip(&utf16(&marked, u16::to_le_bytes))),
    ]
}

#[test]
fn resaved_text_reads_the_same() {
    let clean = open_bytes(samples::mrr2(3).as_bytes()).unwrap();
    for (label, bytes) in resaved(&samples::mrr2(3)) {
        let input = open_bytes(&bytes).expect(label);
        assert_same(&input.scan, &clean.scan, label);
        assert!(input.warnings.is_empty(), "{label}");
    }
    let folder = tempfile::tempdir().unwrap();
    let (array, toml) = (folder.path().join("scan.npy"), folder.path().join("radar.toml"));
    fs::write(&array, samples::npy("False")).unwrap();
    let read = |bytes: &[u8]| {
        fs::write(&toml, bytes).unwrap();
        open(&array, Some(&Description::read(&toml).unwrap())).unwrap().scan
    };
    for (label, bytes) in resaved(samples::DESCRIPTION) {
        assert_same(&read(&bytes), &read(samples::DESCRIPTION.as_bytes()), label);
    }
}

#[test]
fn a_cut_last_record_is_skipped_and_counted() {
    let (two, three) = (samples::mrr2(2), samples::mrr2(3));
    let clean = open_bytes(two.as_bytes()).unwrap();
    let last_line = three.len() - 300..three.len() - 2;
    for length in (two.len() + 1..three.len() - 2).step_by(211).chain(last_line) {
        let input = open_bytes(&three.as_bytes()[..length]).unwrap();
        assert_same(&input.scan, &clean.scan, &format!("cut at {length}"));
        assert!(input.ends_early && input.warnings[0].starts_with("skipped 1 broken record"), "{length}");
    }
}

#[test]
fn a_broken_record_costs_only_itself() {
    let text = samples::mrr2(3);
    let input = open_bytes(text.replacen("F07      101", "F07      1?1", 1).as_bytes()).unwrap();
    assert_eq!(input.scan.geometry.time, [1_709_938_800.0, 1_709_938_820.0]);
    assert!(input.warnings[0].contains("line 78") && !input.ends_early, "{:?}", input.warnings);
    let shifted = open_bytes(text.replace(" UTC ", " UTC-05 ").as_bytes()).unwrap();
    assert_eq!(shifted.scan.geometry.time[0], 1_709_938_800.0 + 5.0 * 3600.0);
}

fn open_described(text: &str, table: &str) -> splitrain_io::Result<Input> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(file.path(), text).unwrap();
    let description = Description::from_toml(file.path(), &format!("version = 1\n[mrr]\n{table}")).unwrap();
    open(file.path(), Some(&description))
}

#[test]
fn a_zone_is_read_or_its_setting_named() {
    let text = samples::mrr2(2);
    let start = |input: Input| input.scan.geometry.time[0] - 1_709_938_800.0;
    assert_eq!(start(open_bytes(text.replace("UTC", "CET").as_bytes()).unwrap()), -3600.0);
    let ambiguous = text.replace("UTC", "CST");
    let error = open_bytes(ambiguous.as_bytes()).unwrap_err();
    assert!(error.message().contains("CST") && error.message().contains("utc_offset"), "{error}");
    assert_eq!(start(open_described(&ambiguous, "utc_offset = -6").unwrap()), 6.0 * 3600.0);
    let unnamed = open_bytes(text.replace("UTC ", "").as_bytes()).unwrap();
    assert!(unnamed.warnings[0].contains("no time zone") && start(unnamed) == 0.0);
}

#[test]
fn without_its_constant_an_mrr2_is_uncalibrated() {
    let (text, clean) = (samples::mrr2(2).replace("CC 1265000 ", ""), samples::mrr2(2));
    let input = open_bytes(text.as_bytes()).unwrap();
    assert!(
        input.scan.constants.radar_constant.is_none() && input.warnings[0].contains("calibration_constant")
    );
    let mended = open_described(&text, "calibration_constant = 1265000").unwrap();
    assert_same(&mended.scan, &open_bytes(clean.as_bytes()).unwrap().scan, "with its constant");
}

#[test]
fn records_come_in_order_of_time_and_once() {
    let whole = samples::mrr2(4);
    let records: Vec<String> = whole.split("MRR ").skip(1).map(|record| format!("MRR {record}")).collect();
    let clean = open_bytes(whole.as_bytes()).unwrap();
    let other_year = records[1].replace("MRR 24", "MRR 05");
    for (order, warning) in
        [([0, 1, 2, 1, 3], "repeat"), ([2, 3, 0, 0, 1], "step back"), ([4, 0, 1, 2, 3], "years")]
    {
        let text = order.map(|index| records.get(index).unwrap_or(&other_year).as_str()).concat();
        let input = open_bytes(text.as_bytes()).unwrap();
        assert_same(&input.scan, &clean.scan, warning);
        assert!(input.warnings.concat().contains(warning), "{:?}", input.warnings);
    }
}
