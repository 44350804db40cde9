//! Writes a product's volume, instrument and attributes.

use std::path::Path;

use splitrain_core::Product;
use splitrain_core::scan::Geometry;

use super::names::{FINGERPRINT_ATTRIBUTE, FORMAT_ATTRIBUTE, FORMAT_VERSION, QUALITY, UNKNOWN, WIND_QUALITY};
use super::provenance::Provenance;
use crate::document::{Document, Values, iso, time_span};
use crate::{Error, Result};

/// Gates count as evenly spaced if none is further than this share of the spacing from its place.
const EVEN_SPACING: f64 = 0.01;
/// Characters in a row of a character array.
const STRING_LENGTH: usize = 32;
/// Writes `product` atomically, as netCDF-3 or as compressed netCDF-4.
pub fn write_product(path: &Path, product: &Product, provenance: &Provenance, compress: bool) -> Result<()> {
    product.geometry.check().map_err(|error| Error::from_core(path, &error))?;
    Document::of_product(product, provenance).write(path, compress)
}

fn rows<'a>(texts: impl IntoIterator<Item = &'a str>) -> Values<'static> {
    Values::Text(texts.into_iter().map(|text| format!("{text:\0<STRING_LENGTH$}")).collect())
}

impl<'a> Document<'a> {
    /// A CfRadial 1.4 volume. The product's geometry must have passed [`Geometry::check`].
    pub fn of_product(product: &'a Product, provenance: &Provenance) -> Self {
        let mut document = Self::of_geometry(&product.geometry);
        document.add_globals(product, provenance);
        document.add_volume(&product.geometry);
        document.add_instrument(product);
        document.describe_gates(&product.geometry.range);
        document.add_fields(product);
        document.add_melting_layer(product);
        document.add_antenna_loss(&product.antenna_loss);
        document.add_drop_spectra(product);
        document.add_rain_totals(product);
        document.add_wind_profile(&product.wind_profile);
        document
    }

    fn add_globals(&mut self, product: &Product, provenance: &Provenance) {
        let wind_quality = (!product.wind_quality.is_empty()).then_some(WIND_QUALITY);
        let fields: Vec<_> = product
            .fields
            .iter()
            .map(|(field, _)| field.name())
            .chain([QUALITY])
            .chain(wind_quality)
            .collect();
        let names = [&provenance.instrument, &product.instrument];
        let instrument =
            names.into_iter().find(|name| !name.is_empty()).map_or(Provenance::NO_NAME, String::as_str);
        let (start, end) = time_span(&product.geometry);
        let version = env!("CARGO_PKG_VERSION");
        let method = "Dash, Driessen, Krasnov and Yarovoy: Joint Retrieval of Radial Wind, Terminal Fall Velocity, \
                      and Median Diameter From Single-Polarization Fast-Scanning Weather Radar";
        // xradar keeps only the attributes that CfRadial names, so the version and the settings stand in those.
        for (name, text) in [
            ("Conventions", "CF/Radial instrument_parameters radar_parameters"),
            ("version", "1.4"),
            ("title", "Radial wind, fall velocity and drop size retrieved by splitrain"),
            ("institution", "unknown"),
            ("instrument_name", instrument),
            ("references", method),
            ("source", &provenance.source),
            (
                "history",
                &format!(
                    "Retrieved by splitrain {version}; the comment holds the settings, as a file for --config"
                ),
            ),
            ("comment", &product.settings),
            ("platform_is_mobile", "false"),
            ("n_gates_vary", "false"),
            ("simulated", if product.simulated { "true" } else { "false" }),
            ("field_names", &fields.join(", ")),
            ("time_coverage_start", &iso(start)),
            ("time_coverage_end", &iso(end)),
            ("splitrain_version", version),
            (FINGERPRINT_ATTRIBUTE, &provenance.fingerprint),
            ("radar_description", &provenance.description),
            ("atmosphere", &product.atmosphere),
            ("selection", &provenance.selection),
            ("warnings", &product.warnings.join("\n")),
        ] {
            if !text.is_empty() {
                self.add_attribute(name, text);
            }
        }
        self.attributes.push((FORMAT_ATTRIBUTE.into(), Values::I32(vec![FORMAT_VERSION])));
    }

    /// The attributes of `range` from which CfRadial's readers take the gates' spacing.
    fn describe_gates(&mut self, range: &[f64]) {
        let first = range[0];
        let spacing = (range[range.len() - 1] - first) / (range.len() - 1).max(1) as f64;
        let is_in_place =
            |(gate, at): (usize, &f64)| (at - first - gate as f64 * spacing).abs() <= EVEN_SPACING * spacing;
        let is_even = range.iter().enumerate().all(is_in_place);
        let Some(entry) = self.variables.iter_mut().find(|entry| entry.name == "range") else { return };
        entry.text("spacing_is_constant", if is_even { "true" } else { "false" });
        entry.with("meters_to_center_of_first_gate", Values::F64(vec![first].into()));
        if is_even {
            entry.with("meters_between_gates", Values::F64(vec![spacing].into()));
        }
    }

    fn add_volume(&mut self, geometry: &Geometry) {
        let sweeps = geometry.sweeps();
        self.add_sweep_indices(
            &sweeps.iter().map(|sweep| sweep.rays.start).collect::<Vec<_>>(),
            geometry.rays(),
        );
        self.dimensions.push(("string_length".into(), STRING_LENGTH));
        self.add("volume_number", &[], Values::I32(vec![0])).described("1", "Number of the volume");
        let (start, end) = time_span(geometry);
        for (name, time, long_name) in [
            ("time_coverage_start", start, "Time of the first ray"),
            ("time_coverage_end", end, "Time of the last ray"),
        ] {
            self.add(name, &["string_length"], rows([iso(time).as_str()])).text("long_name", long_name);
        }
        self.add("sweep_number", &["sweep"], Values::I32((0..sweeps.len() as i32).collect()))
            .described("1", "Index of the sweep");
        self.add(
            "sweep_mode",
            &["sweep", "string_length"],
            rows(sweeps.iter().map(|sweep| sweep.mode.name())),
        )
        .text("long_name", "How the antenna moves");
        self.add(
            "fixed_angle",
            &["sweep"],
            Values::F64(sweeps.iter().map(|sweep| sweep.fixed_angle).collect()),
        )
        .described("degrees", "Azimuth of an RHI, otherwise the elevation");
    }

    fn add_instrument(&mut self, product: &Product) {
        let constants = &product.constants;
        let rays = product.geometry.rays();
        // No place on earth may stand for an unknown one. Sea level is what the retrieval then assumed.
        for (name, value, units, unknown) in [
            ("latitude", constants.latitude, "degrees_north", f64::NAN),
            ("longitude", constants.longitude, "degrees_east", f64::NAN),
            ("altitude", constants.altitude, "meters", 0.0),
        ] {
            let entry = self.add_scalar(name, value.unwrap_or(unknown));
            entry.described(units, &format!("The antenna's {name}")).text("standard_name", name);
            if value.is_none() {
                entry.text("comment", UNKNOWN);
            }
        }
        if constants.frequency.is_some() {
            self.dimensions.push(("frequency".into(), 1));
        }
        let instrument = Some("instrument_parameters");
        let radar = Some("radar_parameters");
        for (name, value, dimension, units, long_name, group) in [
            ("frequency", constants.frequency, Some("frequency"), "s-1", "Carrier frequency", instrument),
            (
                "nyquist_velocity",
                Some(product.nyquist_velocity),
                Some("time"),
                "m s-1",
                "Unambiguous Doppler velocity",
                instrument,
            ),
            // xarray would turn a variable in "seconds" into time spans.
            ("prt", constants.prt, Some("time"), "s", "Pulse repetition time", instrument),
            (
                "radar_beam_width_h",
                constants.beam_width,
                None,
                "degrees",
                "One-way half-power beam width",
                radar,
            ),
            (
                "radar_beam_width_v",
                constants.beam_width,
                None,
                "degrees",
                "One-way half-power beam width",
                radar,
            ),
            ("averages", constants.averages, None, "1", "Periodograms in each spectrum of the input", None),
            (
                "noise_power",
                constants.noise_power,
                None,
                "1",
                "Receiver noise, in the units of the received power",
                None,
            ),
            (
                "radar_constant",
                constants.radar_constant,
                None,
                "dB",
                "dBZ at 1 km of a received power of 1",
                None,
            ),
        ] {
            let Some(value) = value else { continue };
            let values = vec![value; if dimension == Some("time") { rays } else { 1 }];
            let entry =
                self.add(name, dimension.as_slice(), Values::F64(values.into())).described(units, long_name);
            if let Some(group) = group {
                entry.text("meta_group", group);
            }
        }
    }
}
