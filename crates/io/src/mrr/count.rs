//! The counts of an MRR-2's text, eight characters at a time. An hour has 740,000 of them.

/// One in each of eight bytes.
const ONES: u64 = 0x0101_0101_0101_0101;

/// The count in a `field` of nine characters: at least one blank, and then only digits. `None` for any other field.
pub(super) fn in_field(field: &[u8]) -> Option<u32> {
    let [b' ', rest @ ..] = field else { return None };
    let bytes = u64::from_le_bytes(rest.try_into().ok()?);
    // A blank is 0x20, and a digit is 0x30 plus its value.
    let is_digit = (bytes >> 4) & ONES;
    let values = bytes & (is_digit * 0x0f);
    let is_count = (bytes == 0x20 * ONES + 0x10 * is_digit + values)
        & ((values + 6 * ONES) & (0x10 * ONES) == 0)
        & ((is_digit << 8) & !is_digit == 0)
        & (is_digit != 0);
    // Neighbouring digits are joined into pairs, those into fours, and those into the whole.
    let pairs = values.wrapping_mul(10).wrapping_add(values >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (100 * pairs + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    is_count.then_some(10_000 * fours as u32 + (fours >> 32) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_with_any_one_byte_changed_reads_as_the_standard_library_reads_it() {
        for count in [0, 7, 42, 905, 1_000, 68_131, 9_080_706, 99_999_999] {
            for (place, byte) in (0..9).flat_map(|place| (0..=u8::MAX).map(move |byte| (place, byte))) {
                let mut field = format!("{count:9}").into_bytes();
                field[place] = byte;
                let digits = str::from_utf8(&field).ok().and_then(|text| text.strip_prefix(' '));
                let digits = digits.map(|text| text.trim_start_matches(' '));
                let plain = digits.filter(|text| !text.starts_with('+')).and_then(|text| text.parse().ok());
                assert_eq!(in_field(&field), plain, "{field:?}");
            }
        }
    }
}
