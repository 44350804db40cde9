//! Whether there is memory for a job, asked before the job so that the answer is an error and not an abort.

use std::cell::Cell;

/// Bytes that are asked for without a question, since the asking would cost more than the work.
const TRIFLE: usize = 1 << 20;
/// Bytes that must be left besides, for the small things that follow and for reporting an error.
const MARGIN: usize = 16 << 20;

thread_local!(static IS_ASKING: Cell<bool> = const { Cell::new(false) });

/// Whether this thread is only asking for memory, and can take no for an answer.
pub fn is_asking() -> bool {
    IS_ASKING.get()
}

/// Whether `bytes` more can be had now. Otherwise the cause and the remedy, for a job that is called `what`.
pub fn require(bytes: usize, what: &str) -> Result<(), String> {
    // The pages are never touched, so they cost nothing but their addresses.
    let mut trial = Vec::<u8>::new();
    IS_ASKING.set(true);
    let is_there = bytes <= TRIFLE || trial.try_reserve_exact(bytes.saturating_add(MARGIN)).is_ok();
    std::hint::black_box(&trial);
    IS_ASKING.set(false);
    if is_there { Ok(()) } else { Err(shortage(bytes, what)) }
}

/// What to tell the user when the `bytes` for `what` cannot be had.
pub fn shortage(bytes: usize, what: &str) -> String {
    format!(
        "{what} needs about {} MB of free memory, and there is less; free some, raise the limit (ulimit -v), or split the file",
        bytes.div_ceil(1_000_000)
    )
}
