//! The sites, and what is learnt from all but one.

use std::collections::BTreeMap;

use anyhow::Result;
use splitrain_core::disdrometer::higher_moments;
use splitrain_core::estimate::regression::Regression;
use splitrain_core::physics::{DropSpectra, Scattering};
use splitrain_core::simulate::{Bulk, Drops};
use splitrain_core::{Field, Prior, median};

use crate::run::usage;

/// The truth is means over so many minutes.
pub(super) const MINUTES: usize = 5;
/// Rows at or below this Rayleigh reflectivity in dBZ are left out.
pub(super) const WEAKEST: f64 = 15.0;

/// The tables from one place.
pub(super) struct SiteRecords {
    pub(super) name: String,
    /// All of them, as they were read.
    tables: Vec<DropSpectra>,
    /// Those that have times.
    pub(super) minutes: Vec<DropSpectra>,
    /// The five-minute means of those.
    pub(super) means: Vec<DropSpectra>,
    /// The means that are strong enough.
    pub(super) truth: Vec<Drops>,
    /// For training: the same rows, and the strong minutes of tables without times, each with its gamma N0.
    rain: Vec<(Bulk, Option<f64>)>,
}

impl SiteRecords {
    pub(super) fn group(tables: Vec<DropSpectra>, frequency: f64) -> Result<Vec<Self>> {
        let mut places = BTreeMap::<String, Vec<DropSpectra>>::new();
        for table in tables {
            let place = table.name.rsplit_once('_').map_or(table.name.as_str(), |(place, _)| place);
            places.entry(place.to_owned()).or_default().push(table);
        }
        places.into_iter().map(|(name, tables)| Self::new(name, tables, frequency)).collect()
    }

    fn new(name: String, tables: Vec<DropSpectra>, frequency: f64) -> Result<Self> {
        let mut minutes = Vec::new();
        let mut means = Vec::new();
        let mut truth = Vec::new();
        let mut rain = Vec::new();
        for table in &tables {
            let averaged = table.averaged(MINUTES);
            let bulk = Bulk::of_rows(&averaged, frequency, Scattering::Mie)?;
            let is_strong = |&row: &usize| 10.0 * averaged.moment(&averaged.rows[row], 6).log10() > WEAKEST;
            let strong: Vec<usize> = (0..averaged.rows.len()).filter(is_strong).collect();
            let fit = |row: usize| higher_moments(|order| averaged.moment(&averaged.rows[row], order));
            rain.extend(strong.iter().map(|&row| (bulk[row], fit(row).map(|gamma| gamma.n0))));
            if table.times.is_some() {
                truth.extend(strong.iter().map(|&row| Drops::Measured { table: means.len(), row }));
                minutes.push(table.clone());
                means.push(averaged);
            }
        }
        Ok(Self { name, tables, minutes, means, truth, rain })
    }
}

/// The fields that are regressed on reflectivity: how each is read, and whether in its logarithm.
type Regressed = (Field, fn(&Bulk) -> f64, bool);
const REGRESSED: [Regressed; 6] = [
    (Field::FallVelocity, |bulk| bulk.fall_velocity, false),
    (Field::MedianVolumeDiameter, |bulk| bulk.median_volume_diameter, false),
    (Field::MassWeightedDiameter, |bulk| bulk.mass_weighted_diameter, false),
    (Field::RainRate, |bulk| bulk.rain_rate, true),
    (Field::LiquidWaterContent, |bulk| bulk.liquid_water_content, true),
    (Field::NormalizedIntercept, |bulk| bulk.normalized_intercept, true),
];

/// What the methods may know about rain.
pub(super) struct Training {
    pub(super) prior: Prior,
    /// The median, for the paper's method.
    pub(super) n0: f64,
    /// For each of `REGRESSED`.
    regressions: Vec<Regression>,
}

impl Training {
    fn without(left_out: &SiteRecords, sites: &[SiteRecords]) -> Result<Self> {
        let others = || sites.iter().filter(|site| site.name != left_out.name);
        let regress = |(_, value, is_logarithmic): Regressed| {
            let pair = |(bulk, _): &(Bulk, _)| {
                (
                    10.0 * bulk.reflectivity.log10(),
                    if is_logarithmic { value(bulk).ln() } else { value(bulk) },
                )
            };
            Regression::fit(&others().map(|site| site.rain.iter().map(pair).collect()).collect::<Vec<_>>())
        };
        let regressions = REGRESSED.into_iter().map(regress).collect::<Result<_, _>>()?;
        let intercepts = others().flat_map(|site| &site.rain).filter_map(|(_, n0)| *n0);
        let tables: Vec<DropSpectra> = others().flat_map(|site| site.tables.clone()).collect();
        let n0 = median(intercepts).unwrap_or(f64::NAN);
        Ok(Self { prior: Prior::fit(&tables)?, n0, regressions })
    }

    /// What `reflectivity` dBZ alone says of `field`, where drops fall `density_factor` times as fast as at
    /// sea level. NaN for a field of which it says nothing.
    pub(super) fn regression(&self, field: Field, reflectivity: f64, density_factor: f64) -> f64 {
        let Some(index) = REGRESSED.iter().position(|regressed| regressed.0 == field) else {
            return f64::NAN;
        };
        let value = self.regressions[index].at(reflectivity);
        let value = if REGRESSED[index].2 { value.exp() } else { value };
        if matches!(field, Field::FallVelocity | Field::RainRate) { value * density_factor } else { value }
    }
}

/// A site whose rain is the truth, with what was learnt from the others.
pub(super) struct LeftOut<'a> {
    pub(super) site: &'a SiteRecords,
    pub(super) training: Training,
    /// Its own, so that its results do not depend on which other sites are left out.
    pub(super) seed: u64,
}

impl<'a> LeftOut<'a> {
    /// Each of the `sites` that has a truth and whose name holds `wanted`.
    pub(super) fn each(sites: &'a [SiteRecords], wanted: Option<&str>, seed: u64) -> Result<Vec<Self>> {
        let is_tested =
            |site: &SiteRecords| !site.truth.is_empty() && site.name.contains(wanted.unwrap_or(""));
        if sites.len() < 2 || !sites.iter().any(is_tested) {
            return Err(usage(format!(
                "the study needs two sites or more, and one to leave out that has five consecutive minutes above 15 dBZ \
                 and matches any --site; the tables give: {}",
                sites.iter().map(|site| site.name.as_str()).collect::<Vec<_>>().join(", ")
            )));
        }
        let leave_out = |(index, site): (usize, &'a SiteRecords)| {
            let seed = seed.wrapping_mul(1000).wrapping_add(index as u64);
            Ok(Self { site, training: Training::without(site, sites)?, seed })
        };
        sites.iter().enumerate().filter(|(_, site)| is_tested(site)).map(leave_out).collect()
    }
}
