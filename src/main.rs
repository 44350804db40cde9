//! The `splitrain` command.

use std::panic;
use std::process::ExitCode;

fn main() -> ExitCode {
    // A parser's panic on a damaged file is reported as that damage, and needs no second message.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !splitrain_io::dataset::is_panic_caught() {
            report(panic);
        }
    }));
    ExitCode::from(splitrain::run(std::env::args_os()))
}
