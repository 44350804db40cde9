//! Tells splitrain's own outputs, by their content, from files that merely look like them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use splitrain_core::Field;

use super::{OutputKind, picture};
use crate::dataset::{Dataset, Variable};

/// Bytes read from the start of a file. They hold any header of ours, with its settings and warnings.
const HEAD_BYTES: u64 = 1 << 18;

// A table is known by its first column, and by the columns that every release has written.
const DISDROMETER_TABLE: &str = "time reflectivity median_volume_diameter mass_weighted_diameter \
    fall_velocity rain_rate number_concentration liquid_water_content normalized_intercept \
    theoretical_fall_velocity higher_moment_n0 lower_moment_n0 sampled_time drops removed_particles \
    sensor_rain_rate weather_code";
const SITE_TABLE: &str = "time site azimuth elevation range beam_height quality_flag \
    fall_velocity_at_ground fall_velocity_at_ground_sd ground_time";
const SITE_STATISTICS: &str =
    "site quantity reference pairs radar_mean disdrometer_mean bias rmse correlation";
const STUDY_TABLES: &[&str] = &[
    "method quantity setting value trials solved_share bias rmse rmse_low rmse_high fisher_sd",
    "eta lambda median_volume_diameter half_life proxy_half_life lifetime proxy_lifetime",
    "order lag kernel_magnitude error",
    "treatment band gates_scored strength mean_doppler gates share reflectivity_bias velocity_rmse",
    "case method site field estimated_share good_share bias rmse rmse_good regression_rmse ratio",
    "case condition site method quantity gates good_share bias rmse within_one_sd beyond_three_sd",
    "case quantity value",
    "grouping group quantity skies gates good_share crps rmse",
    "sky scan band rain site",
    "weather beam true_type skies",
    "constant step value",
    "case eta lambda relative_log_likelihood",
];

/// Whether the regular file at `path` is an output of `kind`. One that cannot be read is not.
pub(super) fn is_output(path: &Path, kind: OutputKind) -> bool {
    let mut head = Vec::new();
    if File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)).is_err() {
        return false;
    }
    let text = String::from_utf8_lossy(&head);
    let is_netcdf = |marks: &[&str], is_ours: fn(&Dataset) -> bool| match Dataset::open(path) {
        Ok(dataset) => marks.iter().all(|mark| dataset.attributes().get(mark).is_some()) && is_ours(&dataset),
        // A copy of ours that was cut short still has its header.
        Err(_) => Dataset::is_netcdf(path).unwrap_or(false) && marks.iter().all(|mark| text.contains(mark)),
    };
    match kind {
        OutputKind::Product => is_netcdf(&["splitrain_product_format"], has_only_product_fields),
        // A measured scan that was saved from Python has the first mark too, but no scene.
        OutputKind::SimulatedScan => is_netcdf(&["splitrain_scan_format", "scene"], |_| true),
        OutputKind::DisdrometerTable => {
            has_columns(&text, DISDROMETER_TABLE) || is_netcdf(&["splitrain_disdrometer_format"], |_| true)
        }
        OutputKind::Prior => text.lines().any(|line| line.trim() == "kind = \"splitrain prior\""),
        OutputKind::DropSpectra => text.starts_with("# splitrain N(D) table, version "),
        OutputKind::SiteTable => has_columns(&text, SITE_TABLE),
        OutputKind::SiteStatistics => has_columns(&text, SITE_STATISTICS),
        OutputKind::StudyTable => STUDY_TABLES.iter().any(|columns| has_columns(&text, columns)),
        OutputKind::Picture => picture::is_svg(&text) || picture::is_png(path, &head),
        OutputKind::Page => text.contains("<meta name=\"generator\" content=\"splitrain "),
        OutputKind::Journal => text.starts_with("splitrain watch journal, version "),
    }
}

/// A product to which its user has added samples or fields holds work that no retrieval would bring back.
fn has_only_product_fields(dataset: &Dataset) -> bool {
    const OTHERS: [&str; 4] =
        ["quality_flag", "wind_quality_flag", "drop_size_distribution", "drop_size_distribution_sd"];
    let is_field = |variable: &&Variable| matches!(variable.dimensions(), [time, range, ..] if time == "time" && range == "range");
    let mut names = dataset.variables().iter().filter(is_field).map(Variable::name);
    names.all(|name| Field::from_name(name).is_some() || OTHERS.contains(&name))
}

/// Whether the header line starts with the first of `columns` and holds the rest.
/// A spreadsheet that saved the table again leaves a byte-order mark, quotes or carriage returns.
fn has_columns(text: &str, columns: &str) -> bool {
    let header = text.split('\n').next().unwrap_or_default();
    let found: Vec<&str> = header.split(',').collect();
    !header.contains(['\r', '"'])
        && columns.split_whitespace().next() == found.first().copied()
        && columns.split_whitespace().all(|column| found.contains(&column))
}
