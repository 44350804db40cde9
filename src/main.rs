//! The `splitrain` command.

mod allocator;

use std::panic;
use std::process::ExitCode;

#[global_allocator]
static ALLOCATOR: allocator::Exiting = allocator::Exiting;
/// Words of the command line that a message repeats: the command, and its first files.
const QUOTED_WORDS: usize = 4;

fn main() -> ExitCode {
    allocator::tune();
    let words =
        std::env::args_os().skip(1).take(QUOTED_WORDS).map(|word| word.to_string_lossy().into_owned());
    allocator::COMMAND.get_or_init(|| words.collect::<Vec<_>>().join(" "));
    // A parser's panic on a damaged file is reported as that damage, and needs no second message.
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !splitrain_io::dataset::is_panic_caught() {
            report(panic);
        }
    }));
    ExitCode::from(splitrain::run(std::env::args_os()))
}
