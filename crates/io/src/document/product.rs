//! The product, as CfRadial 1.4.

use std::path::Path;

use splitrain_core::scan::{Constants, Geometry};
use splitrain_core::{Field, Flag, Product, WindLevel};

use super::{Document, Values, iso, time_span};
use crate::dataset::{Dataset, Variable};
use crate::{Error, Result, limits};

/// The version of the product format, and the global attribute that holds it.
const FORMAT_VERSION: i32 = 1;
const FORMAT_ATTRIBUTE: &str = "splitrain_product_format";
const FINGERPRINT_ATTRIBUTE: &str = "splitrain_fingerprint";
/// Characters in a row of a character array.
const STRING_LENGTH: usize = 32;
/// The comment on a position that is written as 0, since CfRadial's readers need one.
const UNKNOWN: &str = "Not known: the input did not give it";

/// A column of the wind profile: its name, units and long name, and where a level keeps it.
type Column = (&'static str, &'static str, &'static str, fn(&mut WindLevel) -> &mut f64);

const PROFILE: [Column; 7] = [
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
];

/// Where a product came from. What is empty is not recorded.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Provenance {
    /// The name of the input.
    pub source: String,
    /// The text of the radar description.
    pub description: String,
    /// A digest of the input and the settings, by which finished work is recognised.
    pub fingerprint: String,
}

impl Provenance {
    /// What the product at `path` records.
    pub fn read(path: &Path) -> Result<Self> {
        let dataset = open(path)?;
        let text = |name| dataset.attributes().text(name).unwrap_or_default().to_owned();
        Ok(Self {
            source: text("source"),
            description: text("radar_description"),
            fingerprint: text(FINGERPRINT_ATTRIBUTE),
        })
    }
}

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
        for (field, values) in &product.fields {
            let entry = document.add_field(field.name(), field.units(), field.long_name(), values);
            entry.text("coordinates", "elevation azimuth range");
            if let Some(name) = field.standard_name() {
                entry.text("standard_name", name);
            }
        }
        let meanings: Vec<_> = Flag::ALL.iter().map(|flag| flag.name()).collect();
        document
            .add(
                "quality_flag",
                &["time", "range"],
                Values::I32(product.quality.iter().map(|&bits| bits.into()).collect()),
            )
            .described("1", "Reasons for which the gate is not good; 0 is good")
            .text("coordinates", "elevation azimuth range")
            .text("standard_name", "quality_flag")
            .with("flag_masks", Values::I32(Flag::ALL.iter().map(|flag| flag.bit().into()).collect()))
            .text("flag_meanings", &meanings.join(" "));
        let levels = &product.wind_profile;
        if !levels.is_empty() {
            document.dimensions.push(("profile_level".into(), levels.len()));
            document
                .add(
                    "profile_sweep",
                    &["profile_level"],
                    Values::I32(levels.iter().map(|level| level.sweep as i32).collect()),
                )
                .described("1", "Index of the sweep that the level was fitted to");
            for (name, units, long_name, column) in PROFILE {
                let values: Vec<f64> = levels.iter().map(|&level| *column(&mut { level })).collect();
                document
                    .add(name, &["profile_level"], Values::F64(values.into()))
                    .described(units, long_name);
            }
        }
        document
    }

    fn add_globals(&mut self, product: &Product, provenance: &Provenance) {
        let fields: Vec<_> =
            product.fields.iter().map(|(field, _)| field.name()).chain(["quality_flag"]).collect();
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
            ("instrument_name", "radar"),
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
            ("field_names", &fields.join(", ")),
            ("time_coverage_start", &iso(start)),
            ("time_coverage_end", &iso(end)),
            ("splitrain_version", version),
            (FINGERPRINT_ATTRIBUTE, &provenance.fingerprint),
            ("radar_description", &provenance.description),
            ("warnings", &product.warnings.join("\n")),
        ] {
            if !text.is_empty() {
                self.add_attribute(name, text);
            }
        }
        self.attributes.push((FORMAT_ATTRIBUTE.into(), Values::I32(vec![FORMAT_VERSION])));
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
        let (constants, rays) = (&product.constants, product.geometry.rays());
        for (name, value, units) in [
            ("latitude", constants.latitude, "degrees_north"),
            ("longitude", constants.longitude, "degrees_east"),
            ("altitude", constants.altitude, "meters"),
        ] {
            let entry = self
                .add_scalar(name, value.unwrap_or(0.0))
                .described(units, &format!("The antenna's {name}"));
            entry.text("standard_name", name);
            if value.is_none() {
                entry.text("comment", UNKNOWN);
            }
        }
        if constants.frequency.is_some() {
            self.dimensions.push(("frequency".into(), 1));
        }
        let (instrument, radar) = (Some("instrument_parameters"), Some("radar_parameters"));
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

pub(crate) fn is_product(dataset: &Dataset) -> bool {
    dataset.variable("quality_flag").is_some() && dataset.variable(Field::RadialWind.name()).is_some()
        || dataset.attributes().get(FORMAT_ATTRIBUTE).is_some()
}

fn open(path: &Path) -> Result<Dataset> {
    let refusal =
        || Error::new(path, "this is not a product of splitrain", "make one with `splitrain retrieve`");
    if !Dataset::is_netcdf(path)? {
        return Err(refusal());
    }
    let dataset = Dataset::open(path)?;
    match dataset.attributes().number(FORMAT_ATTRIBUTE) {
        Some(version) if version > FORMAT_VERSION.into() => Err(Error::new(
            path,
            format!("version {version} of the product format is not known"),
            "use a newer splitrain",
        )),
        _ if is_product(&dataset) => Ok(dataset),
        _ => Err(refusal()),
    }
}

/// Reads a product back.
pub fn read_product(path: &Path) -> Result<Product> {
    product_of(&open(path)?)
}

/// The product that a dataset holds, whether in a file or in memory.
pub fn product_of(dataset: &Dataset) -> Result<Product> {
    let (rays, gates) = (dataset.require("time")?.count(), dataset.require("range")?.count());
    limits::check_scan(dataset.path(), rays, gates, 1)?;
    let values = |name| dataset.require(name)?.values();
    let scalar = |name| {
        let known =
            dataset.variable(name).filter(|variable| variable.attributes().text("comment") != Some(UNKNOWN));
        known.map(Variable::scalar).transpose().map(Option::flatten)
    };
    let field = |variable: &Variable| match variable.shape() {
        shape if shape == [rays, gates] => variable.values_f32(),
        shape => Err(variable.error(format!("has the shape {shape:?}"), "it must be (time, range)")),
    };
    let mut product = Product::default();
    product.geometry = Geometry {
        time: dataset.require("time")?.times()?,
        range: values("range")?,
        azimuth: values("azimuth")?,
        elevation: values("elevation")?,
        sweep_starts: values("sweep_start_ray_index")?.into_iter().map(|start| start as usize).collect(),
    };
    product.geometry.check().map_err(|error| Error::from_core(dataset.path(), &error))?;
    product.constants = Constants {
        frequency: scalar("frequency")?,
        prt: scalar("prt")?,
        averages: scalar("averages")?,
        beam_width: scalar("radar_beam_width_h")?,
        noise_power: scalar("noise_power")?,
        radar_constant: scalar("radar_constant")?,
        latitude: scalar("latitude")?,
        longitude: scalar("longitude")?,
        altitude: scalar("altitude")?,
    };
    product.nyquist_velocity = scalar("nyquist_velocity")?.unwrap_or(f64::NAN);
    for &name in Field::ALL {
        if let Some(variable) = dataset.variable(name.name()) {
            product.fields.push((name, field(variable)?));
        }
    }
    let flags = field(dataset.require("quality_flag")?)?;
    product.quality = flags
        .into_iter()
        .map(|bits| if bits.is_nan() { Flag::MissingData.bit() } else { bits as u16 })
        .collect();
    if let Some(sweeps) = dataset.variable("profile_sweep") {
        limits::check(dataset.path(), "levels of the wind profile", sweeps.count(), limits::CELLS)?;
        product.wind_profile = vec![WindLevel::default(); sweeps.count()];
        product
            .wind_profile
            .iter_mut()
            .zip(sweeps.values()?)
            .for_each(|(level, sweep)| level.sweep = sweep as usize);
        for (name, .., column) in PROFILE {
            product
                .wind_profile
                .iter_mut()
                .zip(values(name)?)
                .for_each(|(level, value)| *column(level) = value);
        }
    }
    let text = |name| dataset.attributes().text(name).unwrap_or_default();
    product.settings = text("comment").lines().flat_map(|line| [line, "\n"]).collect();
    product.warnings = text("warnings").lines().map(str::to_owned).collect();
    Ok(product)
}
