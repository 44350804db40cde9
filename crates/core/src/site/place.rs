//! Sites, and how they are written.

use std::str::FromStr;
use std::sync::Arc;

use crate::disdrometer::Analysis;
use crate::{Error, Result};

/// Where a site is.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Location {
    /// On the map.
    Geographic {
        /// Degrees north.
        latitude: f64,
        /// Degrees east.
        longitude: f64,
    },
    /// As the radar sees it.
    Polar {
        /// m along the beam.
        range: f64,
        /// Degrees clockwise from north.
        azimuth: f64,
    },
    /// Under a fixed beam; for a scan, where the disdrometer's files say that it stands.
    Unstated,
}

/// A place on the ground, and the disdrometer that stands there.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct GroundSite {
    /// What to call it.
    pub name: String,
    /// Where it is.
    pub location: Location,
    /// Its disdrometer's records, if it has one.
    pub disdrometer: Option<Arc<Analysis>>,
}

impl GroundSite {
    /// A site without a disdrometer.
    pub fn new(name: &str, location: Location) -> Self {
        Self { name: name.into(), location, disdrometer: None }
    }
}

impl FromStr for GroundSite {
    type Err = Error;

    /// Reads `[NAME=]LATITUDE,LONGITUDE` or `[NAME=]RANGEm,AZIMUTHdeg`; the range may be in `km`.
    fn from_str(text: &str) -> Result<Self> {
        let (name, place) = text.rsplit_once('=').unwrap_or((text, text));
        let location = location(&place.to_lowercase()).filter(|_| !name.trim().is_empty()).ok_or_else(|| {
            Error::Settings(format!(
                "`{text}` is not a site; write latitude and longitude as name=51.996,4.379, or range and azimuth as name=1200m,215deg"
            ))
        })?;
        Ok(Self::new(name.trim(), location))
    }
}

fn location(text: &str) -> Option<Location> {
    let number =
        |text: &str, limit: f64| text.trim().parse::<f64>().ok().filter(|value| value.abs() <= limit);
    let (first, second) = text.split_once(',')?;
    let second = second.trim();
    let Some(length) = first.trim().strip_suffix('m') else {
        return Some(Location::Geographic {
            latitude: number(first, 90.0)?,
            longitude: number(second, 360.0)?,
        });
    };
    let range = length
        .strip_suffix('k')
        .map_or_else(|| number(length, 1e7), |kilometres| Some(1e3 * number(kilometres, 1e4)?))?;
    let azimuth = number(second.strip_suffix("deg").unwrap_or(second), 360.0)?.rem_euclid(360.0);
    (range >= 0.0).then_some(Location::Polar { range, azimuth })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sites_are_read_with_their_units_or_refused() {
        let read = |text: &str| text.parse::<GroundSite>().ok().map(|site| (site.name, site.location));
        assert_eq!(
            read("far = 1.2km, -90deg"),
            Some(("far".into(), Location::Polar { range: 1200.0, azimuth: 270.0 }))
        );
        assert_eq!(
            read("-33.9,18.4"),
            Some(("-33.9,18.4".into(), Location::Geographic { latitude: -33.9, longitude: 18.4 }))
        );
        for text in ["1200,215", "52", "a=nan,4", "=52,4", "-5m,10deg"] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
