//! The rain that fell through each gate of a fixed beam.

use super::{EchoType, Field, Product};
use crate::statistics::median;

/// A step between records of more than this many usual steps is a gap. Clocks jitter by less, and one lost
/// record makes two.
const GAP: f64 = 1.5;
/// The usual step is the median of this many on either side, so that it follows a change of the interval.
const NEARBY_STEPS: usize = 3;
const SECONDS_IN_HOUR: f64 = 3600.0;

/// The rain rate of one gate, summed over time. Nothing is filled in for gaps or flagged records.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct RainTotal {
    /// The rain in the good records, mm. NaN where no record is good or dry.
    pub amount: f64,
    /// The sum of their standard deviations, mm: that of `amount` if their errors are fully correlated.
    pub amount_sd: f64,
    /// What the flagged records of rain would add at their doubtful rates, mm.
    pub flagged_amount: f64,
    /// The share of the time from the first record to the last that good or dry records cover.
    pub coverage: f64,
    /// The share of that time with good rain.
    pub rainy_share: f64,
}

impl Product {
    /// The rain total of each gate. `None` unless there is a rain rate, and several rays of one fixed beam, or of a
    /// profiler's cycle of beams.
    pub fn rain_totals(&self) -> Option<Vec<RainTotal>> {
        let rate = self.field(Field::RainRate)?;
        let rate_sd = self.field(Field::RainRateSd);
        let time = &self.geometry.time;
        if !self.geometry.is_fixed_beam()
            || time.len() < 2
            || !time.is_sorted_by(|earlier, later| earlier < later)
        {
            return None;
        }
        let durations = record_durations(time);
        let span = time[time.len() - 1] - time[0] + durations[0];
        let echo_types = self.echo_types();
        let gates = self.geometry.gates();
        let mut totals = vec![RainTotal::default(); gates];
        for (cell, (&rate, &flags)) in rate.iter().zip(&self.quality).enumerate() {
            let total = &mut totals[cell % gates];
            let seconds = durations[cell / gates];
            let amount = f64::from(rate) * seconds / SECONDS_IN_HOUR;
            if flags == 0 && amount.is_finite() {
                total.amount += amount;
                total.amount_sd += rate_sd.map_or(f64::NAN, |sd| sd[cell].into()) * seconds / SECONDS_IN_HOUR;
                total.coverage += seconds / span;
                total.rainy_share += seconds / span;
            } else if echo_types(cell).is_dry(flags) {
                total.coverage += seconds / span;
            } else if echo_types(cell) == EchoType::Rain && amount.is_finite() {
                total.flagged_amount += amount;
            }
        }
        for total in totals.iter_mut().filter(|total| total.coverage == 0.0) {
            total.amount = f64::NAN;
            total.amount_sd = f64::NAN;
        }
        Some(totals)
    }
}

/// The seconds that each record stands for: those since the record before it, or after a gap the usual step.
pub(crate) fn record_durations(time: &[f64]) -> Vec<f64> {
    let steps: Vec<f64> = time.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let duration = |record: usize| {
        let step = record.saturating_sub(1);
        let nearby = &steps[step.saturating_sub(NEARBY_STEPS)..steps.len().min(step + NEARBY_STEPS + 1)];
        // The sign makes it the lower median, since of two steps the longer may be a gap.
        let usual = median(nearby.iter().map(|step| -step)).map_or(steps[step], |step| -step);
        if steps[step] > GAP * usual { usual } else { steps[step] }
    };
    (0..time.len()).map(duration).collect()
}
