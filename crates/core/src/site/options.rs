//! The flags of `site`.

use serde::{Deserialize, Serialize};

use super::place::GroundSite;
use crate::disdrometer::within;
use crate::{Error, Method, Result};

/// How the gate above a site is chosen, and how it is compared.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::Args))]
#[serde(default, deny_unknown_fields)]
#[cfg_attr(feature = "clap", group(id = "site_options"))]
#[cfg_attr(feature = "clap", command(next_help_heading = "Above the site", about = None, long_about = None))]
#[non_exhaustive]
pub struct Options {
    /// Height above the antenna in m, for a fixed beam or an RHI [default: 300; for an RHI, at 30 degrees]
    #[cfg_attr(feature = "clap", arg(long, value_name = "M"))]
    pub height: Option<f64>,
    /// Use only the sweeps at this elevation, or this ray of an RHI, degrees [default: every sweep, kept apart]
    #[cfg_attr(feature = "clap", arg(long, value_name = "DEG"))]
    pub elevation: Option<f64>,
    /// Altitude of the ground above sea level, m [default: the disdrometer's, else the antenna's]
    #[cfg_attr(feature = "clap", arg(long, value_name = "M", allow_negative_numbers = true))]
    pub ground_altitude: Option<f64>,
    /// Compare at the time at which the drops reach the ground
    #[cfg_attr(feature = "clap", arg(long))]
    pub fall_time: bool,
    /// Take each site's N0 from its disdrometer over the time of the scans, in place of --n0
    #[cfg_attr(feature = "clap", arg(long))]
    pub n0_from_disdrometer: bool,
    /// Let flagged gates into the statistics
    #[cfg_attr(feature = "clap", arg(long))]
    pub keep_flagged: bool,
}

/// Refuses what is out of range or contradicts itself.
pub(super) fn check(sites: &[GroundSite], options: &Options, retrieval: &crate::Options) -> Result<()> {
    retrieval.check()?;
    within("height", options.height, 0.0, 20_000.0, "m")?;
    within("elevation", options.elevation, 0.0, 180.0, "degrees")?;
    within("ground-altitude", options.ground_altitude, -500.0, 9000.0, "m")?;
    let refuse = |message: String| Err(Error::Settings(message));
    if let Some((_, site)) =
        sites.iter().enumerate().find(|&(at, site)| sites[..at].iter().any(|other| other.name == site.name))
    {
        return refuse(format!("two sites are called {}; give each its own name", site.name));
    }
    match (options.n0_from_disdrometer, sites.iter().find(|site| site.disdrometer.is_none())) {
        _ if sites.is_empty() => refuse("there is no site; give at least one".into()),
        (false, _) => Ok(()),
        (_, Some(site)) => {
            refuse(format!("--n0-from-disdrometer needs a disdrometer at {}; give --disdrometer", site.name))
        }
        _ if retrieval.n0.is_some() => {
            refuse("--n0 and --n0-from-disdrometer both set N0; give one of them".into())
        }
        _ if retrieval.method == Some(Method::Posterior) => refuse(
            "the posterior method takes no N0; give --method paper or gamma with --n0-from-disdrometer"
                .into(),
        ),
        _ => Ok(()),
    }
}
