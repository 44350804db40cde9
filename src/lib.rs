//! The command line of splitrain.

#![deny(missing_docs)]

mod commands;
mod console;
mod drops;
pub mod job;
pub mod picture;
mod progress;
pub mod scene;

use std::ffi::OsString;

use clap::Parser;
#[allow(deprecated)]
pub use drops::protect;
pub use drops::save_disdrometer_table;

/// Radial wind, fall velocity and drop size from the Doppler spectra or IQ of a single-polarisation radar
#[derive(Parser)]
#[command(name = "splitrain", version, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

/// Runs the command line on `arguments`, the program's name first.
/// Returns the exit status: 0 for success, 1 for bad data, 2 for bad usage.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(error) => {
            // Nothing more can be said if the terminal is gone.
            let _ = error.print();
            return if error.use_stderr() { 2 } else { 0 };
        }
    };
    // A file that outgrows the system's limit then gives an error, where it would kill the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    match cli.command.run() {
        Ok(()) => 0,
        Err(error) => {
            console::note(format_args!("error: {error:#}"));
            if is_usage(&error) { 2 } else { 1 }
        }
    }
}

/// Whether `error` comes from bad usage, and not from bad data.
pub fn is_usage(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| {
        matches!(cause.downcast_ref(), Some(splitrain_core::Error::Settings(_)))
            || cause.downcast_ref().map(splitrain_io::Error::kind) == Some(splitrain_io::ErrorKind::Settings)
    })
}
