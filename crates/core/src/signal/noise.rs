//! Receiver noise, where the file does not give it.

use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::Window;
use crate::statistics::{median, quantile};

/// So many of the lowest bins always count as noise, since fewer show no scatter to test.
const FEWEST_NOISE_BINS: usize = 4;
/// Pure noise seldom needs more than so many of its highest bins left out, which is quicker than a sort.
const CHANCE_PEAKS: usize = 6;
/// An instrument that censors keeps the bins that stand so many standard deviations above the noise.
/// This reproduces the SNR that an MRR-PRO reports to about 1 dB.
const CENSORING_DEVIATIONS: f64 = 4.0;
/// The floors of a scan count as noise up to this multiple of this quantile of them; echo raised the others.
const RAISED: f64 = 3.0;
const LOW_QUANTILE: f64 = 0.15;
/// The noise is at least this share of the weakest echo, since simulated data may hold none at all.
const LEAST_NOISE: f64 = 1e-9;

/// The noise level of one averaged spectrum, by the test of Hildebrand and Sekhon (1974): the most
/// of its lowest bins that scatter no more than white noise of `averages` averages does.
/// `sorted` is scratch. NaN if every bin is masked.
pub(crate) fn of_spectrum(spectrum: &[f32], averages: f64, sorted: &mut Vec<f32>) -> f32 {
    sorted.clear();
    sorted.extend(spectrum);
    if spectrum.iter().fold(false, |is_masked, power| is_masked | !power.is_finite()) {
        sorted.retain(|power| power.is_finite());
    }
    // Powers are in the order of their bits, which compare twice as fast.
    let bits = bytemuck::cast_slice_mut::<f32, i32>(sorted);
    let most_scatter = 1.0 + 1.0 / averages;
    without_peaks(bits, most_scatter).unwrap_or_else(|| by_sorting(bits, most_scatter)) as f32
}

fn power(bits: i32) -> f64 {
    f32::from_bits(bits.cast_unsigned()).into()
}

/// The test from the top down, for a spectrum that is nearly white. `None` for any other.
fn without_peaks(bits: &mut [i32], most_scatter: f64) -> Option<f64> {
    let mut sum: f64 = bits.iter().map(|&bits| power(bits)).sum();
    let mut squares: f64 = bits.iter().map(|&bits| power(bits).powi(2)).sum();
    for count in (FEWEST_NOISE_BINS..=bits.len()).rev().take(CHANCE_PEAKS + 1) {
        let scatter = count as f64 * squares / (sum * sum);
        if scatter <= most_scatter {
            return Some(sum / count as f64);
        }
        // Twice the variance of white noise is an echo.
        if scatter - 1.0 > 2.0 * (most_scatter - 1.0) {
            return None;
        }
        let highest = bits[..count].iter().copied().fold(i32::MIN, i32::max);
        let place = bits.iter().position(|&bits| bits == highest)?;
        bits.swap(place, count - 1);
        sum -= power(highest);
        squares -= power(highest).powi(2);
    }
    None
}

/// The test from the bottom up.
fn by_sorting(bits: &mut [i32], most_scatter: f64) -> f64 {
    bits.sort_unstable();
    let mut sum = 0.0;
    let mut squares = 0.0;
    let mut noise = (f64::NAN, 1.0);
    for (below, &bits) in bits.iter().enumerate() {
        let count = below as f64 + 1.0;
        let power = power(bits);
        sum += power;
        squares += power.powi(2);
        let is_white = (below < FEWEST_NOISE_BINS) | (count * squares <= sum * sum * most_scatter);
        noise = std::hint::select_unpredictable(is_white, (sum, count), noise);
    }
    let (sum, count) = noise;
    sum / count
}

/// The noise that an instrument took from a `spectrum` of `averages` averages. It censors bins that
/// do not stand out from the noise's own scatter, so the weakest bin left shows the size of that
/// scatter.
pub(crate) fn behind_censoring(spectrum: &[f32], averages: f64) -> f32 {
    let weakest = spectrum.iter().copied().filter(|&power| power > 0.0).fold(f32::NAN, f32::min);
    weakest * (averages.sqrt() / CENSORING_DEVIATIONS) as f32
}

/// The floor of two independent mean spectra of the same echo. Each picks the quietest quarter of
/// the bins and the other is measured there, so that picking low values does not bias the level.
pub(crate) fn floor_of_halves(halves: &[Vec<f64>; 2]) -> f64 {
    let bins = halves[0].len();
    let measure = |picker: &[f64], measured: &[f64]| {
        let around =
            |bin: usize| (bins - 2..=bins + 2).map(|offset| picker[(bin + offset) % bins]).sum::<f64>();
        let mut order: Vec<usize> =
            (0..bins).filter(|&bin| (around(bin) + measured[bin]).is_finite()).collect();
        order.sort_by(|&a, &b| around(a).total_cmp(&around(b)));
        order.truncate(order.len().div_ceil(4));
        order.iter().map(|&bin| measured[bin]).sum::<f64>() / order.len() as f64
    };
    0.5 * (measure(&halves[0], &halves[1]) + measure(&halves[1], &halves[0]))
}

/// The scan's noise from the `floors` of many places, each with the mean power there.
///
/// Echo can only raise a floor, so high floors are passed over. Where leakage was taken out, a
/// strong echo also leaves its floor uncertain, so the weaker half of the places decide.
pub(crate) fn of_scan(mut floors: Vec<(f64, f64)>) -> Option<f64> {
    floors.retain(|(floor, power)| floor.is_finite() && *power > 0.0);
    floors.sort_by(|a, b| a.1.total_cmp(&b.1));
    let weakest = floors.first()?.1;
    let mut levels: Vec<f64> = floors[..floors.len().div_ceil(2)].iter().map(|(floor, _)| *floor).collect();
    let low = quantile(&mut levels, LOW_QUANTILE)?;
    let middle = quantile(&mut levels, 0.5)?;
    let level =
        if low > 0.0 { median(levels.into_iter().filter(|&level| level <= RAISED * low))? } else { middle };
    Some(level.max(LEAST_NOISE * weakest))
}

/// Takes the leakage of a rectangular window out of a mean `spectrum`, by tapering its lags instead.
/// The sidelobes of a strong echo would otherwise pass for noise.
pub(crate) fn remove_leakage(spectrum: &mut [f64]) {
    let bins = spectrum.len();
    let mut lags: Vec<Complex64> =
        spectrum.iter().map(|&power| Complex64::from(power / bins as f64)).collect();
    let mut planner = FftPlanner::new();
    planner.plan_fft_forward(bins).process(&mut lags);
    let triangle = Window::Rectangular.lag_weights(bins);
    for (index, lag) in lags.iter_mut().enumerate() {
        let angle = TAU * index as f64 / bins as f64;
        *lag *= (0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos()) / triangle[index.min(bins - index)];
    }
    planner.plan_fft_inverse(bins).process(&mut lags);
    spectrum.iter_mut().zip(lags).for_each(|(power, bin)| *power = bin.re);
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_level_is_the_mean_of_the_most_bins_that_are_white() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(2);
        for case in 0..600 {
            let averages = [1.0, 8.0, 46.0, 300.0][case % 4];
            let scatter = rand_distr::Gamma::new(averages, 1.0 / averages).unwrap();
            let echo = [0.0, 0.0, 0.5, 3.0, 1e6][case % 5];
            let bin =
                |bin: i32| (1.0 + echo * (-f64::from(bin - 20).powi(2) / 8.0).exp()) * random.sample(scatter);
            let mut spectrum: Vec<f32> = (0..64).map(bin).map(|power| power as f32).collect();
            spectrum[..case % 3].fill(f32::NAN);

            let mut plain: Vec<f64> = spectrum[case % 3..].iter().map(|&power| power.into()).collect();
            plain.sort_by(f64::total_cmp);
            let mean = |powers: &[f64]| powers.iter().sum::<f64>() / powers.len() as f64;
            let variance = |powers: &[f64]| {
                mean(&powers.iter().map(|power| (power - mean(powers)).powi(2)).collect::<Vec<_>>())
            };
            while plain.len() > FEWEST_NOISE_BINS && variance(&plain) > mean(&plain).powi(2) / averages {
                plain.pop();
            }
            let level = f64::from(of_spectrum(&spectrum, averages, &mut Vec::new()));
            assert!((level / mean(&plain) - 1.0).abs() < 1e-6, "{case}");
        }
        assert!(of_spectrum(&[f32::NAN; 8], 10.0, &mut Vec::new()).is_nan());
    }
}
