//! Rain totals, from rates that are known at single times.

use crate::product::record_durations;
use crate::statistics::median;

/// Seconds. Estimates that lie further apart than a shower lasts give no total.
const LONGEST_STEP: f64 = 1800.0;

/// The rain above a site and on its ground.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct RainTotals {
    /// The seconds for which the radar looked, gaps aside.
    pub observed_time: f64,
    /// The seconds of those in which it has a rain rate that counts, or saw no echo.
    pub counted_time: f64,
    /// The radar's rain in that time, mm.
    pub radar: f64,
    /// The seconds of the counted time in which the disdrometer has a rain rate too.
    pub common_time: f64,
    /// The radar's rain in the common time, mm.
    pub common_radar: f64,
    /// The disdrometer's rain in the common time, mm.
    pub common_disdrometer: f64,
}

impl RainTotals {
    /// From each row's seconds and its two rates in mm/h, which are NaN where unknown.
    pub(super) fn of(durations: &[f64], radar: &[f64], ground: &[f64]) -> Self {
        let mut totals = Self {
            observed_time: durations.iter().sum(),
            counted_time: 0.0,
            radar: 0.0,
            common_time: 0.0,
            common_radar: 0.0,
            common_disdrometer: 0.0,
        };
        for (row, &duration) in durations.iter().enumerate().filter(|&(row, _)| radar[row].is_finite()) {
            totals.counted_time += duration;
            totals.radar += depth(radar[row], duration);
            if let Some(&rate) = ground.get(row).filter(|rate| rate.is_finite()) {
                totals.common_time += duration;
                totals.common_radar += depth(radar[row], duration);
                totals.common_disdrometer += depth(rate, duration);
            }
        }
        totals
    }
}

/// The mm that `rate` mm/h leaves in `duration` s.
fn depth(rate: f64, duration: f64) -> f64 {
    rate * duration / 3600.0
}

/// The seconds that each of the rising `times` stands for, as in a product's rain total.
pub(super) fn durations(times: &[f64]) -> Option<Vec<f64>> {
    let usual_step = median(times.windows(2).map(|pair| pair[1] - pair[0]))?;
    (usual_step > 0.0 && usual_step <= LONGEST_STEP).then(|| record_durations(times))
}

/// The rain in mm up to and with each row. A rate that is unknown adds nothing.
pub(super) fn accumulation(durations: &[f64], rates: &[f64]) -> Vec<f64> {
    let add = |total: &mut f64, (&duration, &rate): (&f64, &f64)| {
        *total += if rate.is_finite() { depth(rate, duration) } else { 0.0 };
        Some(*total)
    };
    durations.iter().zip(rates).scan(0.0, add).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gap_and_an_unknown_rate_add_no_rain() {
        let durations = durations(&[0.0, 60.0, 120.0, 7200.0, 7260.0]).expect("a usual step");
        assert_eq!(durations, [60.0; 5]);
        let totals =
            RainTotals::of(&durations, &[6.0, f64::NAN, 0.0, 12.0, 12.0], &[3.0, 3.0, 3.0, f64::NAN, 9.0]);
        assert_eq!((totals.counted_time, totals.common_time), (240.0, 180.0));
        for (found, expected) in
            [(totals.radar, 0.5), (totals.common_radar, 0.3), (totals.common_disdrometer, 0.25)]
        {
            assert!((found - expected).abs() < 1e-12, "{totals:?}");
        }
    }
}
