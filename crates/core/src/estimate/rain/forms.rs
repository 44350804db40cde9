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
/// A strand of forms passes through a measured one every so often in ln Dm: several times the doubt about a rain's size.
const KNOT_SPACING: f64 = 0.7;
/// The knots' place goes round this many times as the rank goes from 0 to 1.
const STAGGERS: f64 = 7.0;
/// Large drops break up into a second mode of small ones, which most disdrometers undercount (Thurai and Bringi 2018).
/// Every other form gets one, if the drops that give its echo are larger than this many mm in the mean.
const BREAKING_DROPS: f64 = 2.0;
/// That mode's usual Dm over the rain's, and its usual share of the rain's water, each with the range of its logarithm.
const MODE_SIZE: (f64, f64) = (0.45, 0.7);
const MODE_WATER: (f64, f64) = (0.4, 2.0);
/// Its breadth: that of gamma rain with eta = 10.
const MODE_BREADTH: f64 = 0.2;
/// Multiples of these two fill the unit square evenly.
const PLASTIC_RATIOS: [f64; 2] = [0.754_877_7, 0.569_840_3];

/// One form of N(D).
#[derive(Debug, Clone, Copy)]
struct Form {
    quantiles: Quantiles,
    /// ln Dm in mm, and the level of its breadth.
    ln_diameter: f64,
    level: f64,
}

impl Form {
    /// That of `rain`, which is the one with this `number` among all.
    fn of(number: usize, rain: &ClimateRain) -> Self {
        let ClimateRain { quantiles, ln_diameter, level, .. } = *rain;
        let echo_diameter = (ln_diameter + breadth_at(level)).exp();
        if number.is_multiple_of(2) || echo_diameter < BREAKING_DROPS {
            return Self { quantiles, ln_diameter, level };
        }
        let vary = |(usual, range): (f64, f64), ratio: f64| {
            usual * (range * ((number as f64 * ratio).fract() - 0.5)).exp()
        };
        let mode = Drops::gamma(ln_diameter.exp() * vary(MODE_SIZE, PLASTIC_RATIOS[0]), MODE_BREADTH);
        let mut drops = quantiles.drops();
        let amount = vary(MODE_WATER, PLASTIC_RATIOS[1]) * drops.moment::<3>() / mode.moment::<3>();
        drops.0.iter_mut().zip(mode.0).for_each(|(number, in_mode)| *number += amount * in_mode);
        Self {
            quantiles: Quantiles::of_drops(&drops),
            ln_diameter: drops.mean_diameter().ln(),
            level: level_of(drops.breadth()),
        }
    }
}

/// `quantiles` of this `breadth`, stretched to that of `level`. Breadth goes as the variance of ln D.
fn stretched(quantiles: Quantiles, breadth: f64, level: f64) -> Quantiles {
    quantiles.rescaled((breadth_at(level) / breadth).sqrt(), 0.0)
}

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
pub(super) struct MeasuredForms([Vec<Form>; BREADTHS]);

impl MeasuredForms {
    pub fn new(rains: &[ClimateRain]) -> Self {
        let forms: Vec<Form> =
            rains.par_iter().enumerate().map(|(number, rain)| Form::of(number, rain)).collect();
        Self(std::array::from_fn(|level| {
            let distance = |form: &Form| (form.level - level as f64).abs();
            let mut near = forms.clone();
            if near.len() > CANDIDATES {
                near.select_nth_unstable_by(CANDIDATES, |a, b| distance(a).total_cmp(&distance(b)));
                near.truncate(CANDIDATES);
            }
            near.sort_by(|a, b| a.ln_diameter.total_cmp(&b.ln_diameter));
            near
        }))
    }

    /// The form of one strand, brought to `ln_diameter` and `level`. `rank`, from 0 to 1, is the strand's place in skew.
    ///
    /// A strand changes slowly with size, from one measured form to the next. If the forms changed at random, the size
    /// that happened to have the best would seem the likeliest, in every gate alike.
    pub fn at(&self, ln_diameter: f64, level: f64, rank: f64) -> Option<Drops> {
        // Each strand has its knots at other sizes.
        let stagger = (rank * STAGGERS).fract();
        let knots = ln_diameter / KNOT_SPACING + stagger;
        let [smaller, larger] = [0.0, 1.0].map(|next| {
            let form = self.pick(KNOT_SPACING * (knots.floor() + next - stagger), level, rank)?;
            Some(stretched(form.quantiles, breadth_at(form.level), level))
        });
        let blend = smaller?.blend(larger?, knots - knots.floor());
        let form = stretched(blend, blend.drops().breadth(), level);
        let shift = ln_diameter - form.drops().mean_diameter().ln();
        Some(form.rescaled(1.0, shift).drops()).filter(|drops| drops.moment::<6>() > 0.0)
    }

    /// The measured form with this `rank` in skew, among those near `ln_diameter` and `level`.
    fn pick(&self, ln_diameter: f64, level: f64, rank: f64) -> Option<&Form> {
        let candidates = &self.0[(level.round() as usize).min(BREADTHS - 1)];
        let choice = CHOICE.min(candidates.len());
        let nearest = candidates.partition_point(|form| form.ln_diameter < ln_diameter);
        let first = nearest.saturating_sub(choice / 2).min(candidates.len() - choice);
        let mut near: Vec<_> =
            candidates[first..][..choice].iter().map(|form| (form.quantiles.skew(), form)).collect();
        let index = (rank * choice as f64) as usize;
        (index < choice).then(|| near.select_nth_unstable_by(index, |a, b| a.0.total_cmp(&b.0)).1.1)
    }
}
