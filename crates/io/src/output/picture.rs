//! Recognises splitrain's pictures. Those of release 0.1.0 name no maker, so all are known by their build.

use std::io::Read;
use std::path::Path;

use flate2::read::ZlibDecoder;

/// The signature, and the length and name of the first chunk.
const PNG_START: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR";
/// Eight bits a channel, RGBA, not interlaced.
const PIXEL_FORMAT: [u8; 5] = [8, 6, 0, 0, 0];
/// Bytes before the pixels, and after them, in a PNG whose only chunks are IHDR, one IDAT and IEND.
const BEFORE_PIXELS: usize = 41;
const AFTER_PIXELS: usize = 16;
/// The widths in pixels that a figure can have. Each side has two pixels to a point.
const WIDTHS: std::ops::Range<usize> = 400..40_000;
/// Rows of the white margin above every figure.
const MARGIN_ROWS: usize = 4;
/// The codes of PNG's row filters that our encoder picks for the first white row, and for those below it.
const PAETH_FILTER: u8 = 4;
const UP_FILTER: u8 = 2;

pub(super) fn is_svg(text: &str) -> bool {
    let mut lines = text.lines();
    let opening = lines.next().unwrap_or_default();
    opening.starts_with("<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=")
        && opening.contains("stroke-linejoin=\"round\" font-family=\"DejaVu Sans, Verdana, sans-serif\"")
        && lines.any(|line| line.starts_with("<rect width=") && line.ends_with("fill=\"#ffffff\"/>"))
}

/// Plotting tools, cameras and editors add chunks of their own, cut the pixels into several, or filter otherwise.
pub(super) fn is_png(path: &Path, head: &[u8]) -> bool {
    let Some((header, pixels)) = head.split_at_checked(BEFORE_PIXELS) else { return false };
    let word = |at: usize| u32::from_be_bytes(std::array::from_fn(|byte| header[at + byte])) as usize;
    let width = word(16);
    let height = word(20);
    let pixel_bytes = word(33);
    let length = (BEFORE_PIXELS + AFTER_PIXELS) as u64 + pixel_bytes as u64;
    header.starts_with(PNG_START)
        && header[24..29] == PIXEL_FORMAT
        && header.ends_with(b"IDAT")
        && path.metadata().is_ok_and(|metadata| metadata.len() == length)
        && WIDTHS.contains(&width)
        && width.is_multiple_of(2)
        && height.is_multiple_of(2)
        && has_white_margin(pixels, width)
}

fn has_white_margin(pixels: &[u8], width: usize) -> bool {
    let row_bytes = 1 + 4 * width;
    // Once filtered, nothing but the first white pixel and each row's code differs from zero.
    let mut expected = vec![0; MARGIN_ROWS * row_bytes];
    expected.iter_mut().step_by(row_bytes).for_each(|filter| *filter = UP_FILTER);
    expected[0] = PAETH_FILTER;
    expected[1..5].fill(u8::MAX);
    let mut found = vec![0; expected.len()];
    ZlibDecoder::new(pixels).read_exact(&mut found).is_ok() && found == expected
}
