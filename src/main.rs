//! The `splitrain` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(splitrain::run(std::env::args_os()))
}
