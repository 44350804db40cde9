//! The LZF compression that h5py offers.

/// What `packed` unpacks to; `None` where it is not LZF, or would pass `limit` bytes.
pub(super) fn unpack(mut packed: &[u8], limit: usize) -> Option<Vec<u8>> {
    /// The top three bits of a control byte: 0 for literal bytes, else the length of a repeat, continued if this.
    const LONG_REPEAT: usize = 7;
    let mut out = Vec::new();
    while let Some(&control) = packed.split_off_first() {
        let low = usize::from(control & 0x1f);
        let mut length = usize::from(control >> 5);
        if length == 0 {
            out.extend_from_slice(packed.split_off(..=low)?);
        } else {
            if length == LONG_REPEAT {
                length += usize::from(*packed.split_off_first()?);
            }
            let distance = (low << 8) + usize::from(*packed.split_off_first()?) + 1;
            let start = out.len().checked_sub(distance)?;
            // A repeat may overlap what it writes.
            (start..start + length + 2).for_each(|at| out.push(out[at]));
        }
        if out.len() > limit {
            return None;
        }
    }
    Some(out)
}
