//! Forms of N(D) for any size and breadth: measured ones from the prior, rescaled.

use rayon::prelude::*;

use super::coordinates::{BREADTHS, breadth_at, level_of};
use crate::Prior;
use crate::prior::grid::{DIAMETER_COUNT, Drops};
use crate::prior::shape::Quantiles;

/// Rains drawn from the prior. They fix the climate's mean size to 0.3 %.
const DRAWS: usize = 3072;
/// Each level of breadth takes its forms from this many draws, the nearest to it.
const CANDIDATES: usize = 600;
/// A form is one of this many candidates, the nearest in size.
const CHOICE: usize = 240;

/// One rain of the climate, as a radar sees it.
#[derive(Debug, Clone, Copy)]
pub(super) struct ClimateRain {
    quantiles: Quantiles,
    /// The equivalent reflectivity, dBZ.
    pub reflectivity: f64,
    /// ln Dm in mm.
    pub ln_diameter: f64,
    /// The level of its breadth.
    pub level: f64,
}

/// Draws the climate's rains, for a radar to which one drop of each diameter has this `reflectivity` in mm^6.
pub(super) fn draw(prior: &Prior, reflectivity: &[f64; DIAMETER_COUNT]) -> Vec<ClimateRain> {
    let rains = prior.draw(DRAWS).into_par_iter().map(|draw| {
        let drops = draw.quantiles.drops();
        ClimateRain {
            quantiles: draw.quantiles,
            reflectivity: draw.reflectivity + 10.0 * drops.sum(reflectivity).log10(),
            ln_diameter: drops.mean_diameter().ln(),
            level: level_of(drops.breadth()),
        }
    });
    rains.filter(|rain| (rain.reflectivity + rain.ln_diameter + rain.level).is_finite()).collect()
}

/// For each level of breadth, the measured forms near it in order of size.
pub(super) struct MeasuredForms([Vec<ClimateRain>; BREADTHS]);

impl MeasuredForms {
    pub fn new(rains: &[ClimateRain]) -> Self {
        Self(std::array::from_fn(|level| {
            let distance = |rain: &ClimateRain| (rain.level - level as f64).abs();
            let mut near = rains.to_vec();
            if near.len() > CANDIDATES {
                near.select_nth_unstable_by(CANDIDATES, |a, b| distance(a).total_cmp(&distance(b)));
                near.truncate(CANDIDATES);
            }
            near.sort_by(|a, b| a.ln_diameter.total_cmp(&b.ln_diameter));
            near
        }))
    }

    /// A measured form brought to `ln_diameter` and `level`. `pick`, from 0 to 1, chooses among those near there.
    pub fn at(&self, ln_diameter: f64, level: f64, pick: f64) -> Option<Drops> {
        let candidates = &self.0[(level.round() as usize).min(BREADTHS - 1)];
        let choice = CHOICE.min(candidates.len());
        let nearest = candidates.partition_point(|rain| rain.ln_diameter < ln_diameter);
        let first = nearest.saturating_sub(choice / 2).min(candidates.len() - choice);
        let source = candidates.get(first + (pick * choice as f64) as usize)?;
        // Breadth goes as the variance of ln D.
        let stretch = (breadth_at(level) / breadth_at(source.level)).sqrt();
        let stretched = source.quantiles.rescaled(stretch, 0.0);
        let shift = ln_diameter - stretched.drops().mean_diameter().ln();
        Some(stretched.rescaled(1.0, shift).drops()).filter(|drops| drops.moment::<6>() > 0.0)
    }
}
