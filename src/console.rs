//! Printing that does not panic when the reader has gone.

use std::fmt::Display;
use std::io::{self, Write};

/// Prints a result on standard output. A closed pipe is no error.
pub(crate) fn print(text: impl Display) -> io::Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}

/// Prints a line of progress on standard error.
pub(crate) fn note(text: impl Display) {
    // Nothing more can be said if the terminal is gone.
    let _ = writeln!(io::stderr(), "{text}");
}

/// Prints each warning on standard error.
pub(crate) fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
}
