//! A disdrometer's table as netCDF, with units, and with its N(D).

use std::path::Path;

use splitrain_core::disdrometer::Analysis;
use splitrain_core::table::Values as Cells;

use super::{Document, Values, iso};
use crate::Result;

/// The version of this format, and the global attribute that holds it.
const FORMAT_VERSION: i32 = 1;
const FORMAT_ATTRIBUTE: &str = "splitrain_disdrometer_format";

/// Each column's long name, and its CF standard name where there is one.
const NAMES: [(&str, &str, Option<&str>); 15] = [
    ("reflectivity", "Rayleigh reflectivity factor", Some("equivalent_reflectivity_factor")),
    ("median_volume_diameter", "Median volume diameter D0", None),
    ("mass_weighted_diameter", "Mass-weighted mean diameter Dm", None),
    ("fall_velocity", "Reflectivity-weighted fall velocity, positive downward", None),
    ("rain_rate", "Rain rate from the counts", Some("rainfall_rate")),
    ("number_concentration", "Number of drops in a volume of air", None),
    ("liquid_water_content", "Rain water content", None),
    ("normalized_intercept", "Normalized intercept Nw", None),
    ("theoretical_fall_velocity", "Reflectivity-weighted fall velocity by the fall-speed law", None),
    ("sampled_time", "Time over which the drops were counted", None),
    ("drops", "Number of particles that screening kept", None),
    ("removed_particles", "Number of particles that screening removed", None),
    ("sensor_rain_rate", "The sensor's own rain rate", None),
    ("weather_code", "The sensor's present-weather code, SYNOP table 4680", None),
    ("rain_accumulation", "Rain since the start of the first row", Some("thickness_of_rainfall_amount")),
];

/// Writes the table of `analysis` atomically: a variable for each column, and N(D) over (time, diameter).
pub fn write_disdrometer_table(path: &Path, analysis: &Analysis) -> Result<()> {
    let mut document = Document::default();
    document.add_disdrometer_axes(analysis);
    for column in analysis.table().columns() {
        let Cells::Numbers(numbers) = &column.values else { continue };
        let known = NAMES.iter().find(|(name, ..)| *name == column.name);
        let long_name = known
            .map_or_else(|| format!("Gamma fit: {}", column.name.replace('_', " ")), |names| names.1.into());
        // Double precision, since N0 can be beyond the range of single.
        let entry = document.add(&column.name, &["time"], Values::F64(numbers.clone().into()));
        entry.described(column.units, &long_name).with("_FillValue", Values::F64(vec![f64::NAN].into()));
        if let Some(standard_name) = known.and_then(|names| names.2) {
            entry.text("standard_name", standard_name);
        }
    }
    document.add_disdrometer_spectra(analysis);
    let version = env!("CARGO_PKG_VERSION");
    for (name, text) in [
        ("Conventions", "CF-1.8"),
        ("title", &format!("Drop-size products of a {} disdrometer", analysis.sensor().name())),
        ("source", analysis.name()),
        ("history", &format!("Made by splitrain {version} from {}", analysis.method())),
        ("comment", &analysis.notes().join("\n")),
        ("warnings", &analysis.warnings().join("\n")),
        ("splitrain_version", version),
    ] {
        if !text.is_empty() {
            document.add_attribute(name, text);
        }
    }
    document.attributes.push((FORMAT_ATTRIBUTE.into(), Values::I32(vec![FORMAT_VERSION])));
    document.write(path, false)
}

impl Document<'_> {
    /// The time with its bounds, and the sensor's place as far as it is known.
    fn add_disdrometer_axes(&mut self, analysis: &Analysis) {
        let spans = analysis.spans();
        self.dimensions = vec![("time".into(), spans.len()), ("bounds".into(), 2)];
        let epoch = spans.first().map_or(0.0, |&(start, _)| start.floor());
        self.add("time", &["time"], Values::F64(spans.iter().map(|(_, end)| end - epoch).collect()))
            .described(&format!("seconds since {}", iso(epoch)), "End of the interval")
            .text("standard_name", "time")
            .text("bounds", "time_bounds");
        let bounds = spans.iter().flat_map(|(start, end)| [start - epoch, end - epoch]).collect();
        self.add("time_bounds", &["time", "bounds"], Values::F64(bounds));
        let place = analysis.place();
        let (latitude, longitude) = place.position.unzip();
        for (name, value, units) in [
            ("latitude", latitude, "degrees_north"),
            ("longitude", longitude, "degrees_east"),
            ("altitude", place.altitude, "m"),
        ] {
            if let Some(value) = value {
                self.add_scalar(name, value)
                    .described(units, &format!("The sensor's {name}"))
                    .text("standard_name", name);
            }
        }
    }

    fn add_disdrometer_spectra(&mut self, analysis: &Analysis) {
        let spectra = analysis.spectra();
        let classes = spectra.centres.len();
        if classes == 0 {
            return;
        }
        self.dimensions.push(("diameter".into(), classes));
        self.add("diameter", &["diameter"], Values::F64(spectra.centres.clone().into()))
            .described("mm", "Middle of the diameter class")
            .text("bounds", "diameter_bounds");
        let edges = &analysis.sensor().diameters().edges[..=classes];
        self.add(
            "diameter_bounds",
            &["diameter", "bounds"],
            Values::F64(edges.windows(2).flatten().copied().collect()),
        );
        let ends = spectra.times.as_deref().unwrap_or_default();
        let row_of = |(_, end): (f64, f64)| match ends.binary_search_by(|other| other.total_cmp(&end)) {
            Ok(row) => spectra.rows[row].clone(),
            Err(_) => vec![f64::NAN; classes],
        };
        let values = analysis.spans().into_iter().flat_map(row_of).collect();
        self.add("drop_size_distribution", &["time", "diameter"], Values::F64(values))
            .described("m-3 mm-1", "Drop size distribution N(D), the mean over each class")
            .with("_FillValue", Values::F64(vec![f64::NAN].into()));
    }
}
