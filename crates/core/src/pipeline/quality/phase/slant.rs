//! The melting layer in a profile whose velocity holds the horizontal wind too.
//!
//! Gusts can mimic the jump in fall speed, and a shower the bright band. So each sign is weighed by how much the same
//! measure scatters elsewhere in the profile, and the signs' likelihood ratios are multiplied.

use super::profile::{LEVEL_DEPTH, Level, Profile, STRONGEST_SNOW, typical};
use crate::MeltingLayer;
use crate::statistics::{SD_PER_MAD, median};

/// A usual layer reaches this many m below the peak of its bright band, and this many above.
const BELOW_PEAK: f64 = 275.0;
const ABOVE_PEAK: f64 = 200.0;
/// The rain and the snow beside it are judged over this many m, or one gate.
const BESIDE: f64 = 150.0;
/// The shear is taken from this many m on each side of it, several times the size of a gust.
const SHEAR_REACH: f64 = 1000.0;
/// The degrees of freedom of a sign where nothing melts. Showers and fronts make large ones common.
const FREEDOM: f64 = 5.0;
/// ln of the odds that a layer must reach, since it is the best of some forty heights.
const LEAST_EVIDENCE: f64 = 3.3;
/// ln of the odds that snow above it adds.
const SNOW_EVIDENCE: f64 = 3.0;

/// What melting does to one measure.
struct Sign {
    /// The sizes that it has in a layer, each as likely as the others.
    sizes: &'static [f64],
    /// The least that it scatters by elsewhere: by the rain's doing, and by the air's along the beam.
    of_rain: f64,
    of_air: f64,
}

/// The bright band in dB; the step in fall speed in m/s; and the gain in the variance of fall speeds in m^2/s^2.
const BAND: Sign = Sign { sizes: &[1.0, 2.5, 4.0, 6.0, 9.0], of_rain: 0.5, of_air: 0.0 };
const STEP: Sign = Sign { sizes: &[2.5, 3.8, 5.0, 6.2], of_rain: 0.3, of_air: 0.4 };
const WIDENING: Sign = Sign { sizes: &[0.5, 1.0, 1.6], of_rain: 0.3, of_air: 0.1 };

impl Sign {
    /// ln of the likelihood ratio of the `found` size, where the measure has these values `elsewhere`. It
    /// shows what the air does along the beam `magnified` times.
    fn evidence(&self, found: f64, elsewhere: impl Iterator<Item = f64>, magnified: f64) -> f64 {
        let usual = median(elsewhere.map(f64::abs).filter(|size| size.is_finite())).unwrap_or(0.0);
        let scatter = (SD_PER_MAD * usual).hypot(self.of_rain).hypot(magnified * self.of_air);
        let density =
            |size: f64| (1.0 + ((found - size) / scatter).powi(2) / FREEDOM).powf(-0.5 * (FREEDOM + 1.0));
        let ratio = self.sizes.iter().map(|&size| density(size)).sum::<f64>()
            / (self.sizes.len() as f64 * density(0.0));
        if ratio.is_finite() { ratio.ln() } else { 0.0 }
    }
}

/// ln of the odds of a layer whose bright band lies at each of some heights, in rising order.
#[derive(Default)]
pub(super) struct Evidence(Vec<(f64, f64)>);

impl Evidence {
    /// The likeliest layer by this and the other `witnesses` together, if it is likely enough. They share their gusts
    /// and showers for minutes, so their evidence grows only as the root of their number.
    pub fn layer(&self, witnesses: &[&Self]) -> Option<MeltingLayer> {
        let pooled = |peak: f64| {
            let near = |witness: &&Self| {
                let from = witness.0.partition_point(|(height, _)| *height < peak - 0.5 * LEVEL_DEPTH);
                witness
                    .0
                    .get(from)
                    .filter(|(height, _)| *height < peak + 0.5 * LEVEL_DEPTH)
                    .map(|(_, evidence)| *evidence)
            };

            (peak, witnesses.iter().filter_map(near).sum::<f64>() / (witnesses.len() as f64).sqrt())
        };
        let (peak, best) = self.0.iter().map(|(peak, _)| pooled(*peak)).max_by(|a, b| a.1.total_cmp(&b.1))?;
        (best >= LEAST_EVIDENCE).then(|| around(peak))
    }
}

fn around(peak: f64) -> MeltingLayer {
    MeltingLayer { base: peak - BELOW_PEAK, top: peak + ABOVE_PEAK }
}

impl Profile {
    pub(super) fn slant_evidence(&self) -> Evidence {
        let beside = BESIDE.max(1.01 * self.spacing);
        let across = |value: &dyn Fn(&Level) -> f64| -> Vec<f64> {
            let change = |level: &Level| {
                let MeltingLayer { base, top } = around(level.height);
                typical(self.between(base - beside, base), value)
                    - typical(self.between(top, top + beside), value)
            };
            self.levels.iter().map(change).collect()
        };
        let bands: Vec<f64> = self.levels.iter().map(|level| self.band(level)).collect();
        let [steps, widenings, depths] = [
            across(&|level| level.fall),
            across(&|level| level.width.powi(2)),
            across(&|level| level.height),
        ];
        let evidence = |index: usize| {
            let peak = self.levels[index].height;
            let layer = around(peak);
            let apart = |other: &usize| (self.levels[*other].height - peak).abs() > BELOW_PEAK + beside;
            let elsewhere = || (0..self.levels.len()).filter(apart);
            // Gusts come and go along the beam, and shear goes on. Melting leaves a step.
            let shear = self.shear_outside(layer);
            let step = |index: usize| steps[index] - shear * depths[index];
            let above = self.between(layer.top, layer.top + beside);
            let is_under_snow = 2 * above.iter().filter(|level| self.is_snow(level)).count() > above.len();
            let is_over_snow =
                self.between(layer.base - beside, layer.base).iter().all(|level| self.is_snow(level));
            BAND.evidence(bands[index], elsewhere().map(|other| bands[other]), 1.0)
                + STEP.evidence(step(index), elsewhere().map(step), self.sine.recip())
                + WIDENING.evidence(
                    widenings[index],
                    elsewhere().map(|other| widenings[other]),
                    self.sine.powi(-2),
                )
                + SNOW_EVIDENCE * f64::from(is_under_snow && !is_over_snow)
        };
        // A layer needs an echo on both sides, and a step that is not the scatter of single gates.
        let is_possible = |&index: &usize| {
            let top = self.levels[index].height + ABOVE_PEAK;
            let aloft = typical(self.between(top, top + beside), |level| level.reflectivity);
            steps[index].is_finite()
                && STEP.sizes[0] > 2.0 * self.jump_error
                && (!self.is_calibrated || aloft < STRONGEST_SNOW)
        };
        let candidates = (0..self.levels.len()).filter(is_possible);
        Evidence(candidates.map(|index| (self.levels[index].height, evidence(index))).collect())
    }

    /// The typical change of `fall` per m, below and above `layer`.
    fn shear_outside(&self, layer: MeltingLayer) -> f64 {
        let sides = [
            self.between(layer.base - SHEAR_REACH, layer.base),
            self.between(layer.top, layer.top + SHEAR_REACH),
        ];
        // Between every two levels on one side, as in the Theil-Sen estimator.
        let slopes = sides.into_iter().flat_map(|side| {
            side.iter().enumerate().flat_map(move |(index, upper)| {
                side[..index]
                    .iter()
                    .map(move |lower| (upper.fall - lower.fall) / (upper.height - lower.height))
            })
        });
        median(slopes).unwrap_or(0.0)
    }

    /// By how much the reflectivity of `level` stands out from that a band's half-width above and below, dB.
    fn band(&self, level: &Level) -> f64 {
        let [below, above] = [-BELOW_PEAK, ABOVE_PEAK]
            .map(|offset| self.at(level.height + offset, |level| level.reflectivity));
        level.reflectivity - (ABOVE_PEAK * below + BELOW_PEAK * above) / (ABOVE_PEAK + BELOW_PEAK)
    }
}
