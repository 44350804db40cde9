//! The command line of splitrain.

mod commands;
mod picture;
mod progress;
mod scene;
mod studies;

use std::ffi::OsString;

use clap::Parser;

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
    match cli.command.run() {
        Ok(()) => 0,
        Err(error) => {
            eprintln!("error: {error:#}");
            let is_usage = |cause: &(dyn std::error::Error + 'static)| {
                matches!(cause.downcast_ref(), Some(splitrain_core::Error::Settings(_)))
            };
            if error.chain().any(is_usage) { 2 } else { 1 }
        }
    }
}
