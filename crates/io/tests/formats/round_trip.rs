//! What is written reads back the same.

use std::fs;
use std::io;

use splitrain_core::{Field, Product, WindLevel};
use splitrain_io::document::Document;
use splitrain_io::{Description, ErrorKind, Provenance, open, read_product, write_atomically, write_product};

use crate::samples::{self, assert_same};

pub fn product() -> Product {
    let scan = samples::iq_scan();
    let mut product = Product::default();
    (product.geometry, product.constants, product.nyquist_velocity) = (scan.geometry, scan.constants, 9.8);
    let values =
        |first: f32| (0..15).map(|gate| if gate == 4 { f32::NAN } else { first + gate as f32 }).collect();
    product.fields = vec![(Field::Reflectivity, values(-9999.0)), (Field::RadialWind, values(0.25))];
    product.quality = (0..15).map(|gate| gate * 300).collect();
    let mut level = WindLevel::default();
    (level.sweep, level.height, level.eastward, level.northward_sd, level.scatter) = (1, 50.0, 3.0, 0.2, 0.4);
    product.wind_profile = vec![WindLevel::default(), level];
    product.settings = "version = 1\nprior = \"Zürich.toml\"\n".into();
    product.warnings = vec!["one".into(), "two".into()];
    product
}

#[test]
fn scans_read_back_the_same() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (scan, compress) in
        [samples::iq_scan(), samples::spectra_scan()].iter().flat_map(|scan| [(scan, false), (scan, true)])
    {
        Document::of_scan(scan).write(file.path(), compress).unwrap();
        assert_same(&open(file.path(), None).unwrap().scan, scan, &format!("compress {compress}"));
    }
}

#[test]
fn products_read_back_the_same_and_have_the_same_bytes_each_time() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for compress in [false, true] {
        let write = || {
            write_product(file.path(), &product(), &Provenance::default(), compress)
                .map(|()| fs::read(file.path()).unwrap())
        };
        assert!(write().unwrap() == write().unwrap());
        assert_eq!(format!("{:?}", read_product(file.path()).unwrap()), format!("{:?}", product()));
    }
}

#[test]
fn a_failed_write_leaves_the_older_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rain.nc");
    write_atomically(&path, |out| out.write_all(b"older")).unwrap();
    let error = write_atomically(&path, |out| {
        out.write_all(&[0; 1 << 20])?;
        splitrain_io::remove_abandoned(folder.path());
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2, "a living writer's file was removed");
        Err(io::ErrorKind::StorageFull.into())
    });
    assert!(error.unwrap_err().to_string().contains("free some space"));
    fs::write(folder.path().join(".splitrain-killed.part"), "partial").unwrap();
    splitrain_io::remove_abandoned(folder.path());
    assert_eq!(
        (fs::read(&path).unwrap(), fs::read_dir(folder.path()).unwrap().count()),
        (b"older".to_vec(), 1)
    );
}

#[test]
fn matlab_arrays_read_the_same_in_whatever_types_their_parts_are_stored() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let description = Description::from_toml(file.path(), samples::DESCRIPTION).unwrap();
    for (kinds, is_compressed) in
        [[9, 9], [2, 2], [2, 9], [9, 2], [7, 7]].into_iter().flat_map(|kinds| [(kinds, false), (kinds, true)])
    {
        fs::write(file.path(), samples::mat(kinds, is_compressed)).unwrap();
        let bits = samples::bits(&open(file.path(), Some(&description)).unwrap().scan).unwrap();
        // The first axis runs fastest in the file.
        let expected = (0..120)
            .map(|at| (at / 40 + 3 * (at / 8 % 5) + 15 * (at % 8)) as f32)
            .flat_map(|value| [value.to_bits(); 2]);
        assert!(bits.into_iter().eq(expected), "{kinds:?} {is_compressed}");
    }
}

#[test]
fn a_file_that_is_cut_anywhere_says_so() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let netcdf = |compress| {
        Document::of_scan(&samples::iq_scan())
            .write(file.path(), compress)
            .map(|()| fs::read(file.path()).unwrap())
    };
    let description = Description::from_toml(file.path(), samples::DESCRIPTION).unwrap();
    let files = [
        netcdf(false).unwrap(),
        netcdf(true).unwrap(),
        samples::npy("True"),
        samples::npz(true),
        samples::gzip(samples::mrr2(2).as_bytes()),
    ];
    for (index, whole) in files.iter().enumerate() {
        for length in (0..40).chain((40..whole.len()).step_by(37)) {
            fs::write(file.path(), &whole[..length]).unwrap();
            let error = open(file.path(), Some(&description)).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::CutShort, "file {index} at {length} bytes: {error}");
        }
    }
}
