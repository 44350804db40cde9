//! No parser panics or hangs, whatever it is given. The cases are seeded; `engine` says how to fuzz for longer.

mod engine;

use std::fmt::Display;
use std::fs;
use std::path::Path;

use splitrain_core::scan::Samples;
use splitrain_core::simulate::Scene;
use splitrain_core::{Options, Prior};
use splitrain_io::document::Document;
use splitrain_io::text::Text;
use splitrain_io::{Contents, Description, Provenance, disdrometer};

use crate::shared::shared;
use crate::{round_trip, samples};
use engine::check;

const BINARY: &str = r#"version = 1
[samples]
axes = ["pulse", "beat", "iq"]
shape = [-1, 16, 2]
interleave = 2
channel = 1
skip_pulses = 2
pulses_per_ray = 8
scale = 0.5
flip_velocity = true
[binary]
type = "int16"
byte_order = "big"
header_bytes = 16
record_header_bytes = 4
fields = { angle = { type = "uint16", at = 2 } }
[fmcw]
bandwidth = "10 MHz"
ramp_time = "20 us"
sample_rate = 1e6
ramp = "down"
sideband = "negative"
max_range = "0.2 km"
gate_step = 2
gain = [[0, 0], [100, 6]]
[coordinates]
time = { file_name = "%Y%m%d_%H%M%S" }
azimuth = { variable = "angle", units = "degrees", offset = 3 }
elevation = [30, 30, 40]
sweep = [0, 0, 1]
[constants]
wavelength = "3.2 cm"
prf = { value = 1.2, units = "kHz" }
noise_power = "-3 dB"
"#;

const SPECTRA: &str = r#"version = 1
[samples]
axes = ["sweep", "ray", "channel", "velocity", "gate"]
shape = [2, 3, 1, 8, 6]
units = "dB"
window = "hann"
scale = 0.01
[binary]
type = "float64"
byte_order = "little"
header_bytes = 1112
[coordinates]
time = { values = [0, 1, 2, 9, 10, 11], units = "unix" }
range = { start = 30, step = 30 }
velocity = { start = -4, step = 1 }
azimuth = { start = 0, step = 2 }
elevation = { values = [0.5, 0.8], units = "radians" }
[constants]
averages = [4, 5, 6]
"#;

fn outcome<T>(result: Result<T, impl Display>) -> String {
    result.map_or_else(|error| error.to_string(), |_| "ok".into())
}

/// Opens a scan, reads its samples, and does what `info` does.
fn scan(path: &Path, description: Option<&Description>) -> String {
    if let Ok(Contents::Arrays(dataset)) = splitrain_io::contents(path) {
        let template = splitrain_io::describe(Some(&dataset));
        assert!(template.parse::<toml::Table>().is_ok(), "{template}");
        dataset
            .variables()
            .iter()
            .filter(|variable| variable.count() < 1000)
            .for_each(|variable| drop((variable.values(), variable.strings())));
    }
    match splitrain_io::open(path, description) {
        Err(error) => error.message().into(),
        Ok(input) => {
            let values = match &input.scan.samples {
                Samples::Iq(iq) => iq.source.values(),
                Samples::Spectra(spectra) => spectra.source.values(),
            };
            let read = if values < 1 << 20 { samples::bits(&input.scan) } else { Ok(Vec::new()) };
            format!(
                "{} {} {:?}",
                outcome(read),
                input.warnings.join(" "),
                input.scan.geometry.sweeps().first().map(|sweep| sweep.mode)
            )
        }
    }
}

fn described_scan(path: &Path) -> String {
    scan(path, Some(&Description::from_toml(path, samples::DESCRIPTION).unwrap()))
}

fn written(write: impl Fn(&Path) -> splitrain_io::Result<()>) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    write(file.path()).unwrap();
    fs::read(file.path()).unwrap()
}

#[test]
fn mrr2() {
    let (one, two) = (samples::mrr2(1), samples::mrr2(2));
    let old = one
        .replace("MRR ", "T:")
        .replace("\nH  ", "\nM:h  =")
        .replace("\nTF ", "\nM:TF =")
        .replace("\nF", "\nM:f");
    let old = (0..64).fold(old, |text, bin| text.replace(&format!("M:f{bin:02}"), &format!("M:f{bin:02}=")));
    let seeds = vec![
        samples::gzip(one.as_bytes()),
        samples::utf16(&one, u16::to_le_bytes),
        old.into(),
        one.into(),
        two.into(),
    ];
    check("mrr2", seeds, |path| scan(path, None));
}

#[test]
fn matlab() {
    let seeds = [([9, 9], false), ([2, 7], false), ([2, 2], false), ([9, 9], true), ([7, 7], true)];
    check(
        "matlab",
        seeds.map(|(kinds, is_compressed)| samples::mat(kinds, is_compressed)).into(),
        described_scan,
    );
}

#[test]
fn numpy() {
    check(
        "numpy",
        vec![samples::npy("True"), samples::npy("False"), samples::npz(false), samples::npz(true)],
        described_scan,
    );
}

#[test]
fn iwrf() {
    check("iwrf", (1..=5).map(|encoding| samples::iwrf(encoding, encoding % 2 == 0)).collect(), |path| {
        scan(path, None)
    });
}

#[test]
fn netcdf() {
    let mut seeds = Vec::new();
    for compress in [false, true] {
        seeds.extend(
            [samples::iq_scan(), samples::spectra_scan()]
                .map(|scan| written(|path| Document::of_scan(&scan).write(path, compress))),
        );
    }
    seeds.push(written(|path| {
        splitrain_io::write_product(path, &round_trip::product(), &Provenance::default(), false)
    }));
    check("netcdf", seeds, |path| {
        splitrain_io::read_product(path).map_or_else(|_| scan(path, None), |_| "ok".into())
    });
}

#[test]
fn description() {
    check("description", vec![samples::DESCRIPTION.into(), BINARY.into(), SPECTRA.into()], |path| {
        match Description::read(path) {
            Err(error) => error.message().into(),
            Ok(description) => {
                let data = path.with_extension("data");
                let is_binary = description.text().contains("[binary]");
                fs::write(
                    &data,
                    if is_binary {
                        (0..16 + 50 * 68).map(|byte| (byte % 61) as u8).collect()
                    } else {
                        samples::npy("True")
                    },
                )
                .unwrap();
                scan(&data, Some(&description))
            }
        }
    });
}

#[test]
fn drop_table() {
    let table = "# source: a test\n# centre_mm,0.5,1,2\n# width_mm,0.25,0.5,1\ntime,N01,N02,N03\n\
                 2024-04-30T10:01:00Z,100,20.5,1\n2024-04-30T10:02:00Z,0,3e2,0\n";
    let seeds = [
        table.to_owned(),
        table.replace(',', ";").replace('.', ","),
        table.replace("2024-04-30T10:0", "").replace(":00Z", ""),
    ];
    check("drop_table", seeds.map(Vec::from).into(), |path| {
        outcome(disdrometer::read_spectra(path).map_err(|error| error.message().to_owned()))
    });
}

#[test]
#[ignore = "needs ../shared"]
fn disdrometer_text() {
    let names = [
        "parsivel/hyytiala.txt",
        "parsivel/bucharest_0000000123_20231025221800.txt",
        "parsivel/warsaw.txt",
        "parsivel/20251118_kenttarova_parsivel2.csv",
        "parsivel/cabauw/00NETDL_01_20210128123700.txt",
        "thies/2021091507.txt",
        "thies/THIES_LMP_2024_04_14_00_00.dat",
    ];
    let folder = shared("data/disdrometer");
    let seeds = names.map(|name| {
        let mut bytes = fs::read(folder.join(name)).unwrap();
        bytes.truncate(14_000);
        bytes
    });
    check("disdrometer_text", seeds.into(), |path| {
        let analysis = disdrometer::read(&[path.to_owned()], &Default::default())
            .and_then(|recording| recording.analyse(&Default::default()));
        analysis.map_or_else(
            |error| error.to_string().replace(&*path.to_string_lossy(), ""),
            |analysis| {
                analysis.table();
                format!("ok {:?}", analysis.warnings()).replace(&*path.to_string_lossy(), "").replace('"', "")
            },
        )
    });
}

#[test]
fn prior() {
    check("prior", vec![Prior::built_in().to_toml().into()], |path| match Text::read(path) {
        Err(error) => error.message().into(),
        Ok(text) => outcome(Prior::from_toml(text.as_str()).map(|prior| prior.to_toml())),
    });
}

#[test]
fn settings() {
    let options = "version = 1\nmethod = \"paper\"\nn0 = 8000\ncpi = 50\nflip-velocity = true\nprt = 8e-4\n";
    check("settings", vec![options.into(), Scene::default().to_toml().unwrap().into()], |path| {
        let text = Text::read(path).map(|text| text.as_str().to_owned()).unwrap_or_default();
        match text.parse::<toml::Table>() {
            Ok(table) if !table.contains_key("radar") => {
                outcome(Options::from_table(table).and_then(|options| options.check()))
            }
            _ => outcome(Scene::from_toml(&text)),
        }
    });
}
