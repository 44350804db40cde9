//! The signature of a melting layer in a profile that shows the fall speed: the fall speed jumps within a few hundred metres, under
//! a bright band, and the spectrum widens.

use super::UNSEEN_DEPTH;
use super::profile::{LEVEL_DEPTH, Level, Profile, typical};
use super::snow::SNOW_FALL;
use crate::MeltingLayer;

/// The jump is looked for across this many m on each side of a height, half the depth of a usual layer.
const CORE: f64 = 175.0;
/// A layer's base and top lie within this many m of its middle.
const REACH: f64 = 550.0;
/// The rain and the snow beside a layer are judged over this many m.
const BESIDE: f64 = 300.0;
/// A layer's base is seen if the echo goes on for this many m under it.
const SHOWN_RAIN: f64 = 120.0;
/// A knee is the first level within this share of the sharpest, so that gusts beyond it cannot draw it away.
const NEARLY: f64 = 0.85;
/// The least jump in fall speed, m/s: from snow to the slowest rain that snow melts into.
pub(super) const LEAST_JUMP: f64 = 1.2;
/// It must also exceed so many of its standard errors, since it is the largest of many that are tried.
const SURE: f64 = 4.0;
/// Particles above a layer fall slower than this, m/s: rimed snow in sinking air.
const FASTEST_ALOFT: f64 = SNOW_FALL.end + 0.5;
/// Rain beneath it falls at least this fast, m/s. A smaller jump is a draught within the snow.
const SLOWEST_BENEATH: f64 = 2.3;
/// The least bright band, dB above both the base and the top. At 24 GHz it is only 2 to 4 dB.
const LEAST_BAND: f64 = 1.5;
/// From 35 GHz up there may be no bright band. Then a jump of this many m/s across the core tells melting
/// from the growth of drops by coalescence, which takes a kilometre,
const ABRUPT_JUMP: f64 = 2.5;
/// if the particles above are as slow as dry snow, m/s,
const SLOW_ALOFT: f64 = 1.8;
/// and unless the echo above is weaker by this many dB, as is cloud or clear air above a shaft of rain.
const MOST_FADING: f64 = 15.0;

/// What a profile shows of one possible layer.
struct Signature {
    layer: MeltingLayer,
    /// The height at which the fall speed stops growing, m.
    foot: f64,
    /// The fall speed at the base minus that at the top, m/s.
    jump: f64,
    /// The same across the core alone.
    core_jump: f64,
    /// The peak of the reflectivity over the stronger of base and top, dB.
    prominence: f64,
    /// The reflectivity at the base over that at the top, dB.
    fading: f64,
}

impl Profile {
    /// Every layer that looks like melting, from the lowest up.
    pub(super) fn melting_layers(&self) -> Vec<MeltingLayer> {
        let middles: Vec<f64> =
            self.levels.windows(2).map(|pair| 0.5 * (pair[0].height + pair[1].height)).collect();
        let jumps: Vec<(f64, f64)> = middles.iter().map(|&middle| (middle, self.core_jump(middle))).collect();
        let is_steepest = |&&(middle, jump): &&(f64, f64)| {
            let is_lesser =
                |&(other, rival): &(f64, f64)| (other - middle).abs() > 2.0 * CORE || rival <= jump;
            jump >= 0.5 * LEAST_JUMP && jumps.iter().all(is_lesser)
        };
        let signatures = jumps
            .iter()
            .filter(is_steepest)
            .filter_map(|&(middle, jump)| self.signature(self.halfway(middle), jump));
        let signatures =
            signatures.filter(|signature| signature.jump >= LEAST_JUMP.max(SURE * self.jump_error));
        signatures.filter(|signature| self.is_melting(signature)).map(|signature| signature.layer).collect()
    }

    /// By how much the fall speed below `middle` exceeds that above it, m/s.
    fn core_jump(&self, middle: f64) -> f64 {
        self.at(middle - CORE, |level| level.fall) - self.at(middle + CORE, |level| level.fall)
    }

    /// The height nearest to `middle` at which half of the jump across its core is made. A jump that is thinner
    /// than the core may lie anywhere within it.
    fn halfway(&self, middle: f64) -> f64 {
        let half = self.at(middle + CORE, |level| level.fall) + 0.5 * self.core_jump(middle);
        let crossings = self.levels.windows(2).filter(|pair| pair[0].fall >= half && pair[1].fall < half);
        let heights = crossings.map(|pair| 0.5 * (pair[0].height + pair[1].height));
        heights.min_by(|a, b| (a - middle).abs().total_cmp(&(b - middle).abs())).unwrap_or(middle)
    }

    fn signature(&self, middle: f64, core_jump: f64) -> Option<Signature> {
        let near = self.between(middle - REACH, middle + REACH);
        let split = near.partition_point(|level| level.height < middle);
        if split == 0 || split == near.len() {
            return None;
        }
        let base = knee(near[..=split].iter().rev(), |level| level.fall).unwrap_or(&near[0]);
        let slow = knee(&near[split - 1..], |level| -level.fall).unwrap_or(&near[near.len() - 1]);
        // Flakes brighten before they speed up, so the band may reach higher than the jump.
        let peak = self
            .between(base.height, slow.height + 1.01 * self.spacing)
            .iter()
            .max_by(|a, b| a.reflectivity.total_cmp(&b.reflectivity))?;
        let highest = (middle + REACH).max(peak.height + 2.01 * self.spacing);
        let dim = knee(self.between(peak.height, highest), |level| -level.reflectivity);
        let top = dim
            .filter(|dim| dim.height > slow.height && peak.reflectivity - dim.reflectivity > LEAST_BAND)
            .unwrap_or(slow);
        // The level at which the rain's speed is first reached still holds the last wet flakes. Without rain
        // under that level, nothing shows that the speed was reached at all.
        let is_open =
            base.height - self.levels[0].height < SHOWN_RAIN && base.height < self.floor + 2.0 * SHOWN_RAIN;
        let lowest = if is_open { (top.height - UNSEEN_DEPTH).min(0.0) } else { base.height - LEVEL_DEPTH };
        Some(Signature {
            layer: MeltingLayer { base: lowest, top: top.height },
            foot: base.height,
            jump: base.fall - slow.fall,
            core_jump,
            prominence: peak.reflectivity - base.reflectivity.max(top.reflectivity),
            fading: base.reflectivity - top.reflectivity,
        })
    }

    /// Whether `signature` is that of melting.
    fn is_melting(&self, signature: &Signature) -> bool {
        let aloft = typical(self.above(signature), |level| level.fall);
        let beneath = typical(self.below(signature), |level| level.fall);
        let has_speeds = (SNOW_FALL.start..FASTEST_ALOFT).contains(&aloft) && beneath >= SLOWEST_BENEATH;
        let is_abrupt =
            signature.core_jump >= ABRUPT_JUMP && aloft < SLOW_ALOFT && signature.fading < MOST_FADING;
        has_speeds && (signature.prominence >= LEAST_BAND || is_abrupt || self.is_under_snow(signature))
    }

    fn is_under_snow(&self, signature: &Signature) -> bool {
        let above = self.above(signature);
        2 * above.iter().filter(|level| self.is_snow(level)).count() > above.len()
    }

    fn above(&self, signature: &Signature) -> &[Level] {
        self.between(signature.layer.top, signature.layer.top + BESIDE)
    }

    /// The levels under the layer, from the one at which the rain's speed is reached.
    fn below(&self, signature: &Signature) -> &[Level] {
        self.between(signature.foot - LEVEL_DEPTH - BESIDE, signature.foot + 0.5 * LEVEL_DEPTH)
    }
}

/// Where `value` levels off along the `outward` levels: the first that lies nearly as far above the straight
/// line between their ends as any does. A trend, such as shear or attenuation gives, does not move it.
fn knee<'a>(outward: impl IntoIterator<Item = &'a Level>, value: fn(&Level) -> f64) -> Option<&'a Level> {
    let levels: Vec<&Level> = outward.into_iter().collect();
    let [first, ref inner @ .., last] = levels[..] else { return None };
    let slope = (value(last) - value(first)) / (last.height - first.height);
    let excess = |level: &Level| value(level) - value(first) - slope * (level.height - first.height);
    let greatest = inner.iter().map(|level| excess(level)).fold(0.0, f64::max);
    inner.iter().copied().find(|level| excess(level) > NEARLY * greatest)
}
