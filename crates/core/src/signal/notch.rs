//! The paper's adaptive notch round zero Doppler.

/// A skirt falls by this factor from bin to bin, beyond the scatter of a pool's spectrum.
const SKIRT_FALL: f32 = 1.3;
/// A window that spreads a line over more bins than this is a taper,
const TAPERED: f64 = 1.2;
/// under which a fall by this factor is a skirt whichever way it curves.
const STEEP_FALL: f32 = 3.0;
/// The notch reaches to at most one part in so many of the bins on each side.
const WIDEST_PART: usize = 10;

/// How many bins to cut on each side of `zero`, chosen from the pooled `spectrum`. Its window spreads
/// a line over `line_width` bins.
///
/// Under the paper's rectangular window, clutter leaks into a skirt that falls on both sides, ever
/// more slowly; the logarithm of a rain peak curves the other way. Under a taper the skirt is short
/// and steep. The notch covers the window's main lobe, and grows for as long as it finds a skirt, up
/// to a tenth of the bins.
pub(crate) fn half_width(spectrum: &[f32], zero: usize, line_width: f64) -> usize {
    let bins = spectrum.len();
    let weaker =
        |offset: usize| spectrum[(zero + offset) % bins].min(spectrum[(zero + bins - offset) % bins]);
    let is_skirt = |width: usize| {
        let inner = weaker(width);
        let edge = weaker(width + 1);
        let outer = weaker(width + 2);
        (edge > SKIRT_FALL * outer && inner * outer > edge * edge)
            || (line_width > TAPERED && edge > STEEP_FALL * outer)
    };
    let main_lobe = (2.0 * line_width - 1.0).round() as usize;
    (main_lobe..bins / WIDEST_PART).find(|&width| !is_skirt(width)).unwrap_or(bins / WIDEST_PART)
}

#[cfg(test)]
mod tests {
    use super::half_width;

    #[test]
    fn the_notch_follows_a_skirt_and_spares_a_rain_peak() {
        let spectrum =
            |shape: fn(f32) -> f32| -> Vec<f32> { (0..50).map(|k| shape(k.min(50 - k) as f32)).collect() };
        assert_eq!(half_width(&spectrum(|_| 1.0), 0, 1.0), 1);
        assert_eq!(half_width(&spectrum(|k| 1.0 + 1e3 * (-k * k / 8.0).exp()), 0, 1.0), 1);
        assert_eq!(half_width(&spectrum(|k| 1.0 + 20.0 / (k * k + 0.01)), 0, 1.0), 3);
        assert_eq!(half_width(&spectrum(|k| 1.0 + 1e4 / (k * k + 0.01)), 0, 1.0), 5);
    }
}
