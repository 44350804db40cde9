//! The names that the writer and the reader of products share.

use splitrain_core::WindLevel;

/// The version of the product format, and the global attribute that holds it.
pub(super) const FORMAT_VERSION: i32 = 1;
pub(super) const FORMAT_ATTRIBUTE: &str = "splitrain_product_format";
pub(super) const FINGERPRINT_ATTRIBUTE: &str = "splitrain_fingerprint";

pub(super) const QUALITY: &str = "quality_flag";
pub(super) const WIND_QUALITY: &str = "wind_quality_flag";
pub(super) const MELTING_BASE: &str = "melting_layer_base";
pub(super) const MELTING_TOP: &str = "melting_layer_top";
pub(super) const ANTENNA_LOSS: &str = "antenna_loss";
pub(super) const ANTENNA_LOSS_SD: &str = "antenna_loss_sd";
pub(super) const DROP_SPECTRA: &str = "drop_size_distribution";
pub(super) const DROP_SPECTRA_SD: &str = "drop_size_distribution_sd";
pub(super) const PROFILE_TIME: &str = "profile_time";
pub(super) const DIAMETER_BOUNDS: &str = "diameter_bounds";

/// The comment on a position that the input lacks. Release 0.1.0 wrote 0 under it, as is still done for the altitude.
pub(super) const UNKNOWN: &str = "Not known: the input did not give it";

/// A column of the wind profile: its name, units and long name, and where a level keeps it.
pub(super) type Column = (&'static str, &'static str, &'static str, fn(&mut WindLevel) -> &mut f64);

/// Every product with a wind profile has this many of the first columns.
pub(super) const REQUIRED_COLUMNS: usize = 7;

pub(super) const PROFILE: [Column; 13] = [
    ("profile_height", "m", "Height of the wind profile's level above the antenna", |level| {
        &mut level.height
    }),
    ("eastward_wind", "m s-1", "Wind towards the east", |level| &mut level.eastward),
    ("northward_wind", "m s-1", "Wind towards the north", |level| &mut level.northward),
    ("eastward_wind_sd", "m s-1", "Standard deviation of the wind towards the east", |level| {
        &mut level.eastward_sd
    }),
    ("northward_wind_sd", "m s-1", "Standard deviation of the wind towards the north", |level| {
        &mut level.northward_sd
    }),
    ("mean_radial_wind", "m s-1", "Part of the radial wind that is the same in every direction", |level| {
        &mut level.mean_radial_wind
    }),
    (
        "radial_wind_scatter",
        "m s-1",
        "Root-mean-square departure of the radial wind from the profile",
        |level| &mut level.scatter,
    ),
    ("divergence", "s-1", "Divergence of the horizontal wind, without mean vertical air motion", |level| {
        &mut level.divergence
    }),
    ("divergence_sd", "s-1", "Standard deviation of the divergence", |level| &mut level.divergence_sd),
    ("stretching_deformation", "s-1", "Stretching deformation du/dx - dv/dy", |level| {
        &mut level.stretching_deformation
    }),
    ("stretching_deformation_sd", "s-1", "Standard deviation of the stretching deformation", |level| {
        &mut level.stretching_deformation_sd
    }),
    ("shearing_deformation", "s-1", "Shearing deformation du/dy + dv/dx", |level| {
        &mut level.shearing_deformation
    }),
    ("shearing_deformation_sd", "s-1", "Standard deviation of the shearing deformation", |level| {
        &mut level.shearing_deformation_sd
    }),
];
