//! Measured drops by site, and what can be learnt from some of the sites.

use std::collections::BTreeMap;

use anyhow::Result;
use splitrain_core::disdrometer::higher_moments;
use splitrain_core::estimate::regression::Regression;
use splitrain_core::physics::DropSpectra;
use splitrain_core::simulate::{Bulk, Drops, ErrorStatistics};
use splitrain_core::{Field, Prior, median};

/// The truth is means over so many minutes.
pub(crate) const MINUTES: usize = 5;
/// Rows at or below this Rayleigh reflectivity in dBZ are left out.
pub(crate) const WEAKEST: f64 = 15.0;

/// The tables from one place.
pub(crate) struct SiteRecords {
    pub(crate) name: String,
    /// All of them, as they were read.
    tables: Vec<DropSpectra>,
    /// Those that have times.
    pub(crate) minutes: Vec<DropSpectra>,
    /// The five-minute means of those.
    pub(crate) means: Vec<DropSpectra>,
    /// The means that are strong enough.
    pub(crate) truth: Vec<Drops>,
    /// For training: the same rows, and the strong minutes of tables without times, each with its gamma N0.
    rain: Vec<(Bulk, Option<f64>)>,
}

impl SiteRecords {
    pub(crate) fn group(
        tables: Vec<DropSpectra>,
        bulk_of: impl Fn(&DropSpectra) -> splitrain_core::Result<Vec<Bulk>>,
    ) -> Result<Vec<Self>> {
        let mut places = BTreeMap::<String, Vec<DropSpectra>>::new();
        for table in tables {
            let place = table.name.rsplit_once('_').map_or(table.name.as_str(), |(place, _)| place);
            places.entry(place.to_owned()).or_default().push(table);
        }
        places.into_iter().map(|(name, tables)| Self::new(name, tables, &bulk_of)).collect()
    }

    /// All `sites` but the one at `index`.
    pub(crate) fn others(sites: &[Self], index: usize) -> Vec<&Self> {
        sites[..index].iter().chain(&sites[index + 1..]).collect()
    }

    fn new(
        name: String,
        tables: Vec<DropSpectra>,
        bulk_of: impl Fn(&DropSpectra) -> splitrain_core::Result<Vec<Bulk>>,
    ) -> Result<Self> {
        let mut minutes = Vec::new();
        let mut means = Vec::new();
        let mut truth = Vec::new();
        let mut rain = Vec::new();
        for table in &tables {
            let averaged = table.averaged(MINUTES);
            let bulk = bulk_of(&averaged)?;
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

/// What reflectivity alone says of rain: a parabola in dBZ for each of `REGRESSED`, with its rms residual.
pub(crate) struct ReflectivityAlone(Vec<(Regression, f64)>);

impl ReflectivityAlone {
    pub(crate) fn fit(sites: &[&SiteRecords]) -> Result<Self> {
        let regress = |(_, value, is_logarithmic): Regressed| {
            let pair = |(bulk, _): &(Bulk, _)| {
                (
                    10.0 * bulk.reflectivity.log10(),
                    if is_logarithmic { value(bulk).ln() } else { value(bulk) },
                )
            };
            let pairs: Vec<Vec<_>> = sites.iter().map(|site| site.rain.iter().map(pair).collect()).collect();
            let regression = Regression::fit(&pairs)?;
            let mut residuals = ErrorStatistics::default();
            pairs
                .concat()
                .into_iter()
                .for_each(|(dbz, value)| residuals.add(regression.at(dbz) - value, f64::NAN));
            Ok((regression, residuals.rmse()))
        };
        REGRESSED.into_iter().map(regress).collect::<Result<_>>().map(Self)
    }

    /// `field` at `reflectivity` dBZ, where drops fall `density_factor` times as fast as at sea level. NaN for a
    /// field of which the reflectivity says nothing.
    pub(crate) fn at(&self, field: Field, reflectivity: f64, density_factor: f64) -> f64 {
        let Some(index) = Self::index(field) else { return f64::NAN };
        let value = self.0[index].0.at(reflectivity);
        let value = if REGRESSED[index].2 { value.exp() } else { value };
        if matches!(field, Field::FallVelocity | Field::RainRate) { value * density_factor } else { value }
    }

    /// The rms error of that at sea level in the sites that it was fitted to; for an amount, of its logarithm.
    pub(crate) fn sd(&self, field: Field) -> f64 {
        Self::index(field).map_or(f64::NAN, |index| self.0[index].1)
    }

    fn index(field: Field) -> Option<usize> {
        REGRESSED.iter().position(|regressed| regressed.0 == field)
    }
}

/// The prior that `sites` give.
pub(crate) fn prior_of(sites: &[&SiteRecords]) -> Result<Prior> {
    Ok(Prior::fit(&sites.iter().flat_map(|site| site.tables.clone()).collect::<Vec<_>>())?)
}

/// The median N0 of their gamma fits, for the paper's method.
pub(crate) fn median_n0(sites: &[&SiteRecords]) -> f64 {
    median(sites.iter().flat_map(|site| &site.rain).filter_map(|(_, n0)| *n0)).unwrap_or(f64::NAN)
}
