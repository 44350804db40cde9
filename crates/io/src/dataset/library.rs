//! Calls to the libraries that parse netCDF and HDF5, and what their failures mean for the user.

use std::cell::Cell;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use hdf5_reader::StorageBuffer;
use hdf5_reader::error::Error as Hdf5Error;
use netcdf_reader::Error as NetcdfError;

use super::Bytes;
use crate::{Error, ErrorKind, Result};

/// HDF5's numbers for its native complex type and for a virtual dataset.
const COMPLEX_CLASS: u8 = 11;
const VIRTUAL_LAYOUT: u8 = 3;

thread_local!(static IS_GUARDED: Cell<bool> = const { Cell::new(false) });

/// Whether a panic on this thread would now become an error about a damaged file. A program's panic hook can
/// then keep quiet.
pub fn is_panic_caught() -> bool {
    IS_GUARDED.get()
}

impl hdf5_reader::Storage for Bytes {
    fn len(&self) -> u64 {
        Bytes::len(self)
    }

    fn read_range(&self, offset: u64, length: usize) -> hdf5_reader::error::Result<StorageBuffer> {
        Ok(StorageBuffer::from_vec(self.copy(offset, length)?))
    }
}

/// Calls the libraries, and turns their errors and their panics into errors about the file.
pub(super) fn guarded<T, E: Into<NetcdfError>>(
    path: &Path,
    call: impl FnOnce() -> std::result::Result<T, E>,
) -> Result<T> {
    let was_guarded = IS_GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    IS_GUARDED.set(was_guarded);
    match outcome.map(|result| result.map_err(Into::into)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(NetcdfError::Hdf5(error))) => Err(of_hdf5(path, &error, &error)),
        Ok(Err(NetcdfError::Io(error))) => Err(Error::reading(path, &error)),
        Ok(Err(error @ NetcdfError::UnexpectedEof { .. })) => Err(Error::cut_short(path, error)),
        Ok(Err(error @ NetcdfError::UnsupportedFeature(_))) => Err(not_read(path, error)),
        Ok(Err(error)) => Err(Error::damaged(path, error)),
        Err(_) => Err(Error::damaged(path, "its structure is inconsistent")),
    }
}

fn not_read(path: &Path, error: impl std::fmt::Display) -> Error {
    Error::new(
        path,
        format!("it uses a feature that is not read ({error})"),
        "copy the samples into a plain file",
    )
}

/// `whole` is `cause` with the names of the objects that it is about.
fn of_hdf5(path: &Path, cause: &Hdf5Error, whole: &Hdf5Error) -> Error {
    let object = match whole {
        Hdf5Error::Context { path, .. } => format!("`{}`", path.trim_start_matches('/')),
        _ => "a variable".into(),
    };
    match cause {
        Hdf5Error::Context { source, .. } => of_hdf5(path, source, whole),
        // The file is as long as its superblock says, so an address past its end is a wrong one.
        Hdf5Error::Io(error) if error.kind() != io::ErrorKind::UnexpectedEof => Error::reading(path, error),
        Hdf5Error::UnsupportedDatatypeClass(COMPLEX_CLASS) => Error::new(
            path,
            format!("{object} has the native complex type of HDF5 2.0, which is not read"),
            "store it as a compound of the fields `r` and `i`, as h5py does by default, or as two real variables",
        ),
        Hdf5Error::UnsupportedLayoutClass(VIRTUAL_LAYOUT) => Error::new(
            path,
            format!("{object} is a virtual dataset, which is not read"),
            "copy its values into an ordinary dataset",
        ),
        Hdf5Error::UnsupportedEncoding(_) | Hdf5Error::UnsupportedFilter(_) => not_read(path, whole),
        Hdf5Error::ResourceLimit(_) => Error::of_kind(
            ErrorKind::TooLarge,
            path,
            format!("it is over a limit on size ({whole}); if it is sound, store it in smaller chunks"),
        ),
        _ => Error::damaged(path, whole),
    }
}
