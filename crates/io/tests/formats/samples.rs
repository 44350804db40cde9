//! Small files of each format, built from their specifications.

use std::io::Write;
use std::sync::Arc;

use flate2::Compression;
use flate2::write::{DeflateEncoder, GzEncoder, ZlibEncoder};
use num_complex::Complex32;
use splitrain_core::scan::{Constants, Geometry, Iq, Noise, Samples, Spectra};
use splitrain_core::{Scan, Window};

pub const SHAPE: [usize; 3] = [3, 5, 8];
const COUNT: usize = SHAPE[0] * SHAPE[1] * SHAPE[2];

fn ramp() -> impl Iterator<Item = f32> {
    (0..COUNT).map(|index| index as f32 + 0.5)
}

pub fn iq_scan() -> Scan {
    let source = Arc::new(ramp().map(|value| Complex32::new(value, -1.0 / value)).collect::<Vec<_>>());
    Scan {
        geometry: Geometry {
            time: vec![1.7e9 + 0.125, 1.7e9 + 0.3, 1.7e9 + 1.0],
            range: vec![100.0, 130.0, 160.0, 190.0, 220.0],
            azimuth: vec![358.0, 0.5, 3.0],
            elevation: vec![30.0, 30.0, 45.0],
            sweep_starts: vec![0, 2],
        },
        constants: Constants {
            frequency: Some(9.4e9),
            prt: Some(8e-4),
            radar_constant: Some(-3.0),
            altitude: Some(12.0),
            ..Constants::default()
        },
        samples: Samples::Iq(Iq { pulses: SHAPE[2], source }),
    }
}

pub fn spectra_scan() -> Scan {
    let samples = Samples::Spectra(Spectra {
        velocity: (0..SHAPE[2]).map(|bin| bin as f64 - 4.0).collect(),
        window: Window::Hann,
        noise: Noise::PerSpectrum,
        ray_averages: Some(vec![10.0, 12.0, 11.0]),
        source: Arc::new(ramp().collect::<Vec<_>>()),
    });
    Scan { samples, ..iq_scan() }
}

/// The bits of every sample, with one pattern for every NaN.
pub fn bits(scan: &Scan) -> splitrain_core::Result<Vec<u32>> {
    let values = match &scan.samples {
        Samples::Iq(iq) => {
            let mut values = vec![Complex32::ZERO; iq.source.values()];
            iq.source.read(0, &mut values)?;
            values.into_iter().flat_map(|sample| [sample.re, sample.im]).collect()
        }
        Samples::Spectra(spectra) => {
            let mut values = vec![0.0; spectra.source.values()];
            spectra.source.read(0, &mut values)?;
            values
        }
    };
    Ok(values.into_iter().map(|value| if value.is_nan() { u32::MAX } else { value.to_bits() }).collect())
}

pub fn assert_same(found: &Scan, expected: &Scan, label: &str) {
    assert_eq!((&found.geometry, found.constants), (&expected.geometry, expected.constants), "{label}");
    assert!(bits(found).unwrap() == bits(expected).unwrap(), "{label}: the samples differ");
    if let (Samples::Spectra(a), Samples::Spectra(b)) = (&found.samples, &expected.samples) {
        assert_eq!(
            (&a.velocity, a.window, a.noise, &a.ray_averages),
            (&b.velocity, b.window, b.noise, &b.ray_averages),
            "{label}"
        );
    }
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str, encode: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(encode).collect()
}

pub fn mrr2(records: usize) -> String {
    let line = |tag: &str, field: &dyn Fn(usize) -> String| {
        format!("{tag:<3}{}\r\n", (0..32).map(|gate| format!("{:>9}", field(gate))).collect::<String>())
    };
    let record = |index: usize| {
        let mut text = format!(
            "MRR 2403082300{index}0 UTC DVS 6.10 DSN 01 BW 32500 CC 1265000 MDQ 100 5{index} 57 TYP RAW\r\n"
        );
        text += &line("H", &|gate| (100 * gate).to_string());
        text += &line("TF", &|gate| format!("{:.6}", 0.01 + 0.03 * gate as f64));
        text + &(0..64)
            .map(|bin| line(&format!("F{bin:02}"), &|gate| (100 + index + gate * bin).to_string()))
            .collect::<String>()
    };
    (0..records).map(record).collect()
}

/// A description that fits the arrays which the other functions make.
pub const DESCRIPTION: &str = r#"version = 1
[samples]
variable = "samples"
axes = ["ray", "gate", "pulse"]
[coordinates]
time = { start = 2023-05-09T07:46:00Z, step = 0.1 }
range = { start = 0.1, step = 0.03, units = "km" }
azimuth = { start = 0, rate = 30 }
elevation = "30 degrees"
[constants]
frequency = "9.4 GHz"
prt = 8e-4
"#;

pub fn npy(order: &str) -> Vec<u8> {
    let header = format!("{{'descr': '<c8', 'fortran_order': {order}, 'shape': (3, 5, 8), }}\n");
    let values = ramp().flat_map(|value| [value, -value]).flat_map(f32::to_le_bytes);
    [&b"\x93NUMPY\x01\x00"[..], &(header.len() as u16).to_le_bytes(), header.as_bytes()]
        .concat()
        .into_iter()
        .chain(values)
        .collect()
}

pub fn npz(is_deflated: bool) -> Vec<u8> {
    let (name, content) = (b"samples.npy", npy("False"));
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(&content).unwrap();
    let stored = if is_deflated { encoder.finish().unwrap() } else { content.clone() };
    let mut checksum = flate2::Crc::new();
    checksum.update(&content);
    let words =
        |words: &[usize]| words.iter().flat_map(|&word| (word as u32).to_le_bytes()).collect::<Vec<_>>();
    let sizes = words(&[0, checksum.sum() as usize, stored.len(), content.len(), name.len()]);
    let common = [&[20, 0, 0, 0, if is_deflated { 8 } else { 0 }, 0][..], &sizes].concat();
    let member = [&b"PK\x03\x04"[..], &common, name, &stored].concat();
    let directory = [&b"PK\x01\x02\x14\0"[..], &common, &[0; 14], name].concat();
    [&member[..], &directory, b"PK\x05\x06", &words(&[0, 0x1_0001, directory.len(), member.len()]), &[0, 0]]
        .concat()
}

fn mat_element(kind: u32, content: &[u8]) -> Vec<u8> {
    let mut element = [&kind.to_le_bytes(), &(content.len() as u32).to_le_bytes(), content].concat();
    element.resize(element.len().next_multiple_of(8), 0);
    element
}

fn mat_array(flags: u32, shape: &[usize], name: &str, rest: &[Vec<u8>]) -> Vec<u8> {
    let shape: Vec<u8> = shape.iter().flat_map(|&length| (length as u32).to_le_bytes()).collect();
    let head = [
        mat_element(6, &u64::from(flags).to_le_bytes()),
        mat_element(5, &shape),
        mat_element(1, name.as_bytes()),
    ];
    mat_element(14, &[head.concat(), rest.concat()].concat())
}

/// A complex array whose parts are stored in the given types (2 for bytes, 7 for single, 9 for double), and a struct.
pub fn mat(kinds: [u32; 2], is_compressed: bool) -> Vec<u8> {
    let part = |kind| {
        let encode = |value: f32| match kind {
            2 => vec![value as u8],
            7 => value.floor().to_le_bytes().to_vec(),
            _ => f64::from(value.floor()).to_le_bytes().to_vec(),
        };
        mat_element(kind, &ramp().flat_map(encode).collect::<Vec<_>>())
    };
    let field = mat_array(6, &[1, 1], "", &[mat_element(9, &9.4e9f64.to_le_bytes())]);
    let names = [vec![5, 0, 4, 0, 4, 0, 0, 0], mat_element(1, b"fc\0\0prt\0"), field.clone(), field];
    let mut file = format!("{:<124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes();
    for array in
        [mat_array(0x806, &SHAPE, "samples", &kinds.map(part)), mat_array(2, &[1, 1], "radar", &names)]
    {
        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(&array).unwrap();
        let packed = encoder.finish().unwrap();
        file.extend(if is_compressed {
            [&15u32.to_le_bytes()[..], &(packed.len() as u32).to_le_bytes(), &packed].concat()
        } else {
            array
        });
    }
    file
}

pub fn iwrf(encoding: i32, is_big_endian: bool) -> Vec<u8> {
    let packet = |id: i32, length: usize, integers: &[(usize, i32)], floats: &[(usize, f32)]| {
        let mut bytes = vec![0; length];
        let floats = floats.iter().map(|&(at, value)| (at, value.to_bits() as i32));
        for (at, word) in [(0, 0x7777_0000 + id), (4, length as i32)]
            .into_iter()
            .chain(integers.iter().copied())
            .chain(floats)
        {
            bytes[at..at + 4].copy_from_slice(&if is_big_endian {
                word.to_be_bytes()
            } else {
                word.to_le_bytes()
            });
        }
        bytes
    };
    let mut file = packet(2, 256, &[], &[(56, 52.0), (72, 1.0), (80, 3.2)]);
    file.extend(packet(
        5,
        256,
        &[(56, 1), (60, 1), (64, 1), (100, 2)],
        &[(72, 800.0), (92, 100.0), (96, 30.0)],
    ));
    file.extend(packet(8, 512, &[], &[(116, -70.0), (148, -40.0)]));
    for pulse in 0..5 {
        let integers = [(108, 3), (112, 1), (116, encoding), (120, 1), (212, 1), (264, 12345 * pulse)];
        file.extend(packet(
            12,
            288,
            &integers,
            &[(88, 30.0), (92, pulse as f32), (96, 8e-4), (204, 0.01), (216, 100.0), (220, 30.0)],
        ));
    }
    file
}
