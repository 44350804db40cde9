//! Each site in turn, with what is learnt from all the others.

use anyhow::Result;
use splitrain_core::Prior;

use crate::run::usage;
use crate::sites::{ReflectivityAlone, SiteRecords, median_n0, prior_of};

/// What the methods may know about rain.
pub(super) struct Training {
    pub(super) prior: Prior,
    /// The median, for the paper's method.
    pub(super) n0: f64,
    pub(super) reflectivity_alone: ReflectivityAlone,
}

impl Training {
    fn of(sites: &[&SiteRecords]) -> Result<Self> {
        let reflectivity_alone = ReflectivityAlone::fit(sites)?;
        Ok(Self { prior: prior_of(sites)?, n0: median_n0(sites), reflectivity_alone })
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
            Ok(Self { site, training: Training::of(&SiteRecords::others(sites, index))?, seed })
        };
        sites.iter().enumerate().filter(|(_, site)| is_tested(site)).map(leave_out).collect()
    }
}
