//! What the units of a spectrum say about its values.

use splitrain_core::scan::units::plain;

/// Whether a spectrum is per unit of velocity, and so sums to the power only when multiplied by the bin width.
pub(super) fn is_density(units: &str) -> bool {
    let units = plain(units);
    ["/m/s", "/ms-1", "sm-1", "m-1s", "s/m", "m/s-1", "ms-1-1", "perm/s", "perms-1", "mm6m-4s"]
        .iter()
        .any(|end| units.ends_with(end))
}

pub(super) fn is_per_hertz(units: &str) -> bool {
    ["/hz", "hz-1"].iter().any(|end| plain(units).ends_with(end))
}

/// Whether a spectrum is already corrected for range.
pub(super) fn is_reflectivity(units: &str) -> bool {
    ["dbz", "mm6"].iter().any(|start| plain(units).starts_with(start))
}
