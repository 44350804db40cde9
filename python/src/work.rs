//! Long work without the GIL, and its errors as Python's.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use splitrain_core::Progress;
use splitrain_io::ErrorKind;

pyo3::import_exception!(splitrain._errors, DataError);
pyo3::import_exception!(splitrain._errors, SettingsError);

/// How long Ctrl-C may go unnoticed.
const PATIENCE: Duration = Duration::from_millis(50);

/// Does `work` on other threads, while this one waits without the GIL and watches for signals.
///
/// On Ctrl-C it returns at once. The work then stops at its next report of progress, unobserved.
pub(crate) fn perform<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(Progress) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, mut receiver) = mpsc::channel();
    let is_wanted = Arc::new(AtomicBool::new(true));
    let is_still_wanted = Arc::clone(&is_wanted);
    // Rayon's global pool would be left without its threads in a process that `multiprocessing` forks.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    let pool = pool.map_err(io::Error::other)?;
    std::thread::Builder::new().name("splitrain".into()).spawn(move || {
        let outcome = pool.install(|| work(&mut |_| is_still_wanted.load(Ordering::Relaxed)));
        // After Ctrl-C nobody is listening.
        let _ = sender.send(outcome);
    })?;
    loop {
        let receiver = &mut receiver;
        match py.detach(move || receiver.recv_timeout(PATIENCE)) {
            Ok(outcome) => return outcome.map_err(exception),
            Err(mpsc::RecvTimeoutError::Timeout) => {
                py.check_signals().inspect_err(|_| is_wanted.store(false, Ordering::Relaxed))?;
            }
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err(
                    "splitrain itself failed; please report it with the input",
                ));
            }
        }
    }
}

/// The exception for `error`, in the command line's words.
pub(crate) fn exception(error: impl Into<anyhow::Error>) -> PyErr {
    let error = error.into();
    let message = format!("{error:#}");
    match error.chain().find_map(|cause| cause.downcast_ref().map(splitrain_io::Error::kind)) {
        _ if splitrain::is_usage(&error) => SettingsError::new_err(message),
        Some(ErrorKind::Read(kind) | ErrorKind::Write(kind)) => io::Error::new(kind, message).into(),
        _ => DataError::new_err(message),
    }
}
