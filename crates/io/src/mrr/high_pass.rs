//! What a Micro Rain Radar does to the bins near zero Doppler.
//!
//! A high-pass filter against still targets weakens noise and echo alike there. Its gain is divided out, as the
//! maker's own software does: left in, the dip would pass for the noise level. Only in a few gates does the
//! transmitter's leakage get through the filter, and those bins are masked.

use std::ops::RangeInclusive;

use crate::rays::median_of_known;

/// Bins on the upward side of zero Doppler that are nearly clear of the filter, and seldom hold echo.
const SHOULDER: RangeInclusive<isize> = -8..=-5;
/// A gate holds no slow echo if the bins this far on both sides of zero lie within [`QUIET`] of its shoulder.
const FLANK: isize = 3;
/// That share: twice the scatter of an MRR-2's bins.
const QUIET: f64 = 0.3;
/// Quiet gates that measure the gain at zero Doppler to about 0.05.
const FEWEST_QUIET_GATES: usize = 12;
/// A measured gain that is further than this from the usual one shows another filter, and not chance.
const TOLERANCE: f64 = 0.2;

/// The least gain that is divided out, which bounds what a misjudged record can gain.
const LEAST_GAIN: f64 = 0.1;

/// One instrument's filter, as measured in the noise of real files.
pub(super) struct HighPass {
    /// The stored bin on which the dip is centred, counted round the circle.
    centre: isize,
    /// The gain at the centre, and at each bin further from it.
    gain: &'static [f64],
    /// Each gate with leakage, and the bins on either side of the centre that it spoils.
    leakage: &'static [(usize, isize)],
}

pub(super) const MRR_2: HighPass = HighPass {
    centre: 0,
    gain: &[0.70, 0.80, 0.945, 0.99],
    leakage: &[(1, 3), (2, 1), (29, 1), (30, 2), (31, 2)],
};

pub(super) const MRR_PRO: HighPass = HighPass {
    centre: -1,
    gain: &[0.325, 0.475, 0.72, 0.862, 0.922, 0.95, 0.966, 0.976, 0.983, 0.988, 0.992, 0.995],
    leakage: &[(1, 2), (2, 2)],
};

impl HighPass {
    fn bin(&self, offset: isize, bins: usize) -> usize {
        (self.centre + offset).rem_euclid(bins as isize) as usize
    }

    fn usual_gain(&self, offset: isize) -> f64 {
        self.gain.get(offset.unsigned_abs()).map_or(1.0, |&gain| gain)
    }

    /// Divides the filter out of one record's spectra, which hold noise and are in the stored order.
    pub(super) fn undo(&self, record: &mut [f32], bins: usize) {
        let depth = self.relative_depth(record, bins);
        let reach = (self.gain.len() - 1).min((bins - 1) / 2) as isize;
        for offset in -reach..=reach {
            let gain = 1.0 - depth * (1.0 - self.usual_gain(offset));
            record[self.bin(offset, bins)..].iter_mut().step_by(bins).for_each(|power| *power /= gain as f32);
        }
    }

    /// Masks the leakage in one record's spectra, which are in the stored order.
    pub(super) fn mask_leakage(&self, record: &mut [f32], bins: usize) {
        for &(gate, reach) in self.leakage {
            if let Some(spectrum) = record.chunks_mut(bins).nth(gate) {
                (-reach..=reach).for_each(|offset| spectrum[self.bin(offset, bins)] = f32::NAN);
            }
        }
    }

    /// How deep the dip is against the usual one: 1, unless the record's quiet gates clearly say otherwise, as they
    /// may with other firmware. Each record is judged alone, so that it does not matter where the files were cut.
    fn relative_depth(&self, record: &[f32], bins: usize) -> f64 {
        let measure = |spectrum: &[f32]| {
            let power = |offset| f64::from(spectrum[self.bin(offset, bins)]);
            let shoulder = SHOULDER.map(power).sum::<f64>() / SHOULDER.count() as f64;
            let is_quiet =
                [-FLANK, FLANK].iter().all(|&offset| (power(offset) / shoulder - 1.0).abs() < QUIET);
            Some(power(0) / shoulder).filter(|gain| is_quiet && gain.is_finite())
        };
        let mut gains: Vec<f64> = record.chunks(bins).filter_map(measure).collect();
        if gains.len() < FEWEST_QUIET_GATES {
            return 1.0;
        }
        gains.sort_by(f64::total_cmp);
        // Faint snow that hardly falls fills the dip in some gates, so a shallow one must show in most.
        let lower_quartile = gains[gains.len() / 4];
        let (usual, measured) = (self.gain[0], median_of_known(gains).unwrap_or(f64::NAN));
        let is_shallower = measured > usual + TOLERANCE && lower_quartile > usual + TOLERANCE / 2.0;
        if is_shallower || measured < usual - TOLERANCE {
            (1.0 - measured.clamp(LEAST_GAIN, 1.0)) / (1.0 - usual)
        } else {
            1.0
        }
    }
}
