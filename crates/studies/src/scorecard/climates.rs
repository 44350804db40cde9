//! The usual rain of the skies, and what the retrieval and its rivals may know of it.

use anyhow::Result;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use splitrain_core::Prior;
use splitrain_core::physics::{DropSpectra, Gamma};
use splitrain_core::simulate::Bulk;

use super::sky::{BANDS, Purpose};
use crate::run::usage;
use crate::sites::{ReflectivityAlone, SiteRecords, WEAKEST, prior_of};

/// Rainy minutes in a spell: more than pass through any one sky.
const SPELL_MINUTES: usize = 64;
/// Spells of the made-up climate.
const MADE_UP_SPELLS: usize = 40;

/// One site's rain.
pub(super) struct Climate {
    pub name: String,
    /// Runs of its rainy minutes, with the dry ones between them left out.
    spells: Vec<DropSpectra>,
    /// From the other sites.
    pub prior: Prior,
    /// Likewise, for each of [`BANDS`].
    pub reflectivity_alone: Vec<ReflectivityAlone>,
}

impl Climate {
    /// Each site of `tables` that has rain for two spells, or one made-up site if there are no tables.
    pub fn all(tables: Vec<DropSpectra>) -> Result<Vec<Self>> {
        let is_measured = !tables.is_empty();
        let tables = if is_measured { tables } else { vec![made_up_minutes()] };
        let by_band: Vec<_> = BANDS
            .iter()
            .map(|band| {
                SiteRecords::group(tables.clone(), |table| Bulk::of_oblate_rows(table, band.frequency))
            })
            .collect::<Result<_>>()?;
        let mut climates = Vec::new();
        for (index, site) in by_band[0].iter().enumerate() {
            let spells: Vec<_> = site.minutes.iter().flat_map(spells).collect();
            if spells.len() < 2 || (is_measured && by_band[0].len() < 2) {
                continue;
            }
            let regress = |sites: &Vec<SiteRecords>| {
                ReflectivityAlone::fit(&if is_measured {
                    SiteRecords::others(sites, index)
                } else {
                    vec![&sites[0]]
                })
            };
            climates.push(Self {
                name: site.name.clone(),
                spells,
                prior: if is_measured {
                    prior_of(&SiteRecords::others(&by_band[0], index))?
                } else {
                    Prior::built_in()
                },
                reflectivity_alone: by_band.iter().map(regress).collect::<Result<_>>()?,
            });
        }
        if climates.is_empty() {
            return Err(usage(format!(
                "the scorecard needs two sites or more, and one with times and {} minutes above {WEAKEST} dBZ; give \
                 more --tables, or none for made-up rain",
                2 * SPELL_MINUTES
            )));
        }
        Ok(climates)
    }

    /// The spells that serve a `purpose`. No spell serves both.
    pub fn spells(&self, purpose: Purpose) -> Vec<&DropSpectra> {
        self.spells.iter().skip(purpose as usize).step_by(2).collect()
    }
}

fn spells(table: &DropSpectra) -> Vec<DropSpectra> {
    let is_rain = |row: &&Vec<f64>| 10.0 * table.moment(row, 6).log10() > WEAKEST;
    let rainy: Vec<Vec<f64>> = table.rows.iter().filter(is_rain).cloned().collect();
    let empty = DropSpectra { times: None, rows: Vec::new(), ..table.clone() };
    rainy
        .chunks_exact(SPELL_MINUTES)
        .map(|rows| DropSpectra { rows: rows.to_vec(), ..empty.clone() })
        .collect()
}

/// `spell` with each row averaged over the `minutes` round it, as a radar's large volume averages the drops.
pub(super) fn running_mean(spell: &DropSpectra, minutes: usize) -> DropSpectra {
    let mean = |row: usize| {
        let near =
            &spell.rows[row.saturating_sub(minutes / 2)..(row + minutes / 2 + 1).min(spell.rows.len())];
        let of_class = |class: usize| near.iter().map(|row| row[class]).sum::<f64>() / near.len() as f64;
        (0..spell.centres.len()).map(of_class).collect()
    };
    DropSpectra { rows: (0..spell.rows.len()).map(mean).collect(), ..spell.clone() }
}

/// Minutes of gamma rain whose Dm, Nw and eta wander about those of the middle latitudes.
fn made_up_minutes() -> DropSpectra {
    /// The mean and the standard deviation of ln Dm in mm, of ln Nw in m^-3 mm^-1, and of ln(eta + 4).
    const PARAMETERS: [(f64, f64); 3] = [(0.2, 0.25), (8.3, 0.8), (2.15, 0.3)];
    /// Each keeps this share of its departure from one minute to the next.
    const MEMORY: f64 = 0.9;
    /// The size classes' number, and their width in mm.
    const CLASSES: usize = 60;
    const WIDTH: f64 = 0.125;
    let centres: Vec<f64> = (1..=CLASSES).map(|class| WIDTH * (class as f64 + 0.5)).collect();
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut deviates = [0.0; 3];
    let minute = |_| {
        for deviate in &mut deviates {
            *deviate =
                MEMORY * *deviate + (1.0 - MEMORY * MEMORY).sqrt() * random.sample::<f64, _>(StandardNormal);
        }
        let [diameter, intercept, order] =
            [0, 1, 2].map(|at| (PARAMETERS[at].0 + PARAMETERS[at].1 * deviates[at]).exp());
        let unit = Gamma { n0: 1.0, eta: order - 4.0, lambda: order / diameter };
        let rain = Gamma { n0: 6.0 / 256.0 * intercept * diameter.powi(4) / unit.moment(3.0), ..unit };
        centres.iter().map(|&diameter| rain.concentration(diameter)).collect()
    };
    let minutes = MADE_UP_SPELLS * SPELL_MINUTES;
    DropSpectra {
        name: "made-up".into(),
        rows: (0..minutes).map(minute).collect(),
        times: Some((0..minutes).map(|minute| 60.0 * minute as f64).collect()),
        widths: vec![WIDTH; CLASSES],
        centres,
    }
}
