//! What every reader needs to make rays of its records.

use std::ops::{Range, RangeInclusive};

use splitrain_core::{Error, Result, median};

/// The values of |K|^2 that a radar may assume, from that of ice to that of water.
pub(crate) const DIELECTRIC_FACTORS: RangeInclusive<f64> = 0.1..=1.0;

/// The rays that `count` values from flat index `start` on stand for.
pub(crate) fn rays_of(start: usize, count: usize, ray_length: usize, rays: usize) -> Result<Range<usize>> {
    let wanted = start / ray_length..(start + count) / ray_length;
    if !start.is_multiple_of(ray_length) || !count.is_multiple_of(ray_length) || wanted.end > rays {
        return Err(Error::Source("asked for part of a ray, or for rays past the last".into()));
    }
    Ok(wanted)
}

/// The mean of angles in degrees that lie near each other, across north too.
pub(crate) fn mean_angle(angles: impl Iterator<Item = f64>) -> f64 {
    let mut angles = angles.peekable();
    let first = angles.peek().copied().unwrap_or(f64::NAN);
    (first + mean(angles.map(|angle| turn(first, angle)))).rem_euclid(360.0)
}

/// The turn from one azimuth to another, between -180 and 180 degrees.
pub(crate) fn turn(from: f64, to: f64) -> f64 {
    (to - from + 180.0).rem_euclid(360.0) - 180.0
}

/// Summed about the first value, which keeps the digits of times since 1970.
pub(crate) fn mean(mut values: impl Iterator<Item = f64>) -> f64 {
    let first = values.next().unwrap_or(f64::NAN);
    let (sum, count) = values.fold((0.0, 1.0), |(sum, count), value| (sum + (value - first), count + 1.0));
    first + sum / count
}

/// The median of the values that are not missing.
pub(crate) fn median_of_known(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    median(values.into_iter().filter(|value| !value.is_nan()))
}

/// A latitude, longitude or altitude, unless it is one of the markers that instruments leave there unset.
pub(crate) fn known_position(value: Option<f64>) -> Option<f64> {
    value.filter(|&value| value > -999.0 && value < 1e30)
}
