//! One refusal for all that is wrong.

/// `Ok` for no faults, and otherwise all of them as one message.
pub(super) fn together(faults: Vec<String>) -> Result<(), String> {
    if faults.is_empty() { Ok(()) } else { Err(faults.join("; also, ")) }
}
