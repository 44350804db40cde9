//! What a netCDF file will hold, described once for the writers and for Python's datasets.

mod classic;
mod compressed;
mod product;
mod scan;
mod table;

use std::borrow::Cow;
use std::io;
use std::path::Path;

use jiff::Timestamp;
use num_complex::Complex32;
use splitrain_core::scan::{Geometry, RaySource};

pub(crate) use product::is_product;
pub use product::{Provenance, open_product, product_of, read_product, write_product};
pub use scan::write_scan;
pub use table::write_disdrometer_table;

use crate::{Error, Result, write_atomically};

/// What stands in a file for NaN, in the variables that have it as `_FillValue`. It is netCDF's default.
const FILL: f32 = 9.96921e36;

/// Dimensions, attributes and variables, in the order in which they are written.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Document<'a> {
    /// The name and length of each dimension.
    pub dimensions: Vec<(String, usize)>,
    /// The global attributes.
    pub attributes: Vec<(String, Values<'a>)>,
    /// The variables.
    pub variables: Vec<Entry<'a>>,
}

/// One variable.
#[derive(Debug)]
#[non_exhaustive]
pub struct Entry<'a> {
    /// Its name in the file.
    pub name: String,
    /// The names of its dimensions, the slowest first.
    pub dimensions: Vec<&'static str>,
    /// Its own attributes.
    pub attributes: Vec<(String, Values<'a>)>,
    /// A missing value is NaN here, and the `_FillValue` only in a file.
    pub data: Data<'a>,
}

/// Values in memory, with the last axis running fastest.
#[derive(Debug, Clone, PartialEq)]
pub enum Values<'a> {
    /// An attribute's text, or a character array whose rows are padded with NUL.
    Text(String),
    /// Whole numbers.
    I32(Vec<i32>),
    /// Single precision.
    F32(Cow<'a, [f32]>),
    /// Double precision.
    F64(Cow<'a, [f64]>),
}

/// A variable's values. Samples are single-precision, and stay in their source until they are written.
#[derive(Debug)]
pub enum Data<'a> {
    /// Values in memory.
    Values(Values<'a>),
    /// The in-phase part of IQ.
    I(&'a (dyn RaySource<Complex32> + 'static)),
    /// Its quadrature part.
    Q(&'a (dyn RaySource<Complex32> + 'static)),
    /// Doppler spectra.
    Spectra(&'a (dyn RaySource<f32> + 'static)),
}

impl Values<'_> {
    fn count(&self) -> usize {
        match self {
            Self::Text(text) => text.len(),
            Self::I32(values) => values.len(),
            Self::F32(values) => values.len(),
            Self::F64(values) => values.len(),
        }
    }
}

impl Data<'_> {
    /// Passes the samples to `take` a few rays at a time; nothing for values in memory.
    pub fn for_each_block(
        &self,
        ray_length: usize,
        mut take: impl FnMut(&[f32]) -> io::Result<()>,
    ) -> io::Result<()> {
        let total = match self {
            Self::Values(_) => 0,
            Self::I(source) | Self::Q(source) => source.values(),
            Self::Spectra(source) => source.values(),
        };
        let block = ray_length.max(1) * ((1 << 21) / ray_length.max(1)).max(1);
        let mut complex = Vec::new();
        let mut real = Vec::new();
        for start in (0..total).step_by(block) {
            real.resize(block.min(total - start), 0.0);
            match self {
                Self::Values(_) => {}
                Self::Spectra(source) => source.read(start, &mut real).map_err(io::Error::other)?,
                Self::I(source) | Self::Q(source) => {
                    complex.resize(real.len(), Complex32::ZERO);
                    source.read(start, &mut complex).map_err(io::Error::other)?;
                    let is_i = matches!(self, Self::I(_));
                    real.iter_mut()
                        .zip(&complex)
                        .for_each(|(slot, sample)| *slot = if is_i { sample.re } else { sample.im });
                }
            }
            take(&real)?;
        }
        Ok(())
    }
}

impl<'a> Entry<'a> {
    pub(crate) fn with(&mut self, name: &str, value: Values<'a>) -> &mut Self {
        self.attributes.push((name.into(), value));
        self
    }

    pub(crate) fn text(&mut self, name: &str, text: &str) -> &mut Self {
        self.with(name, Values::Text(text.into()))
    }

    pub(crate) fn described(&mut self, units: &str, long_name: &str) -> &mut Self {
        self.text("units", units).text("long_name", long_name)
    }

    /// Lets the file's fill value stand for NaN in these single-precision values.
    pub(crate) fn filled(&mut self) -> &mut Self {
        self.with("_FillValue", Values::F32(vec![FILL].into()))
    }

    /// What the writers store for `value`.
    fn stored(&self) -> impl Fn(f32) -> f32 + use<> {
        let has_fill = self.attributes.iter().any(|(name, _)| name == "_FillValue");
        move |value| if has_fill && !value.is_finite() { FILL } else { value }
    }
}

impl<'a> Document<'a> {
    /// Adds a global attribute.
    pub fn add_attribute(&mut self, name: &str, text: &str) {
        self.attributes.retain(|(other, _)| other != name);
        self.attributes.push((name.into(), Values::Text(text.into())));
    }

    /// Adds a variable of shape (time, range).
    pub fn add_field(
        &mut self,
        name: &str,
        units: &str,
        long_name: &str,
        values: &'a [f32],
    ) -> &mut Entry<'a> {
        self.add(name, &["time", "range"], Values::F32(values.into())).described(units, long_name).filled()
    }

    /// The lengths of a variable's dimensions.
    pub fn shape(&self, entry: &Entry) -> Vec<usize> {
        entry.dimensions.iter().map(|name| self.dimensions[self.dimension_index(name)].1).collect()
    }

    /// Writes netCDF-3 with 64-bit offsets, or compressed netCDF-4, atomically. The same document gives the same bytes.
    pub fn write(&self, path: &Path, compress: bool) -> Result<()> {
        for entry in &self.variables {
            let count = match &entry.data {
                Data::Values(values) => values.count(),
                Data::I(source) | Data::Q(source) => source.values(),
                Data::Spectra(source) => source.values(),
            };
            let shape = self.shape(entry);
            if count == 0 || count != shape.iter().product::<usize>() {
                let cause = format!("`{}` has {count} values for the shape {shape:?}", entry.name);
                return Err(Error::new(path, cause, "nothing was written"));
            } else if count > u32::MAX as usize / 4 {
                return Err(Error::new(
                    path,
                    format!("`{}` would take more than 4 GiB", entry.name),
                    "write fewer rays to a file",
                ));
            }
        }
        write_atomically(path, |out| {
            if compress { compressed::write(self, out) } else { classic::write(self, out) }
        })
    }

    fn dimension_index(&self, name: &str) -> usize {
        self.dimensions
            .iter()
            .position(|(other, _)| other == name)
            .expect("dimensions are added before their variables")
    }

    fn add_data(&mut self, name: &str, dimensions: &[&'static str], data: Data<'a>) -> &mut Entry<'a> {
        self.variables.push_mut(Entry {
            name: name.into(),
            dimensions: dimensions.to_vec(),
            attributes: Vec::new(),
            data,
        })
    }

    pub(crate) fn add(
        &mut self,
        name: &str,
        dimensions: &[&'static str],
        values: Values<'a>,
    ) -> &mut Entry<'a> {
        self.add_data(name, dimensions, Data::Values(values))
    }

    pub(crate) fn add_scalar(&mut self, name: &str, value: f64) -> &mut Entry<'a> {
        self.add(name, &[], Values::F64(vec![value].into()))
    }

    /// The time, the range and the angles, which scans and products share.
    fn of_geometry(geometry: &'a Geometry) -> Self {
        let mut document = Self {
            dimensions: vec![("time".into(), geometry.rays()), ("range".into(), geometry.gates())],
            ..Self::default()
        };
        let epoch = time_span(geometry).0;
        let elapsed: Vec<f64> = geometry.time.iter().map(|time| time - epoch).collect();
        document
            .add("time", &["time"], Values::F64(elapsed.into()))
            .described(&format!("seconds since {}", iso(epoch)), "Time of each ray")
            .text("standard_name", "time")
            .text("calendar", "gregorian");
        document
            .add("range", &["range"], Values::F64(geometry.range.as_slice().into()))
            .described("meters", "Range to the centre of each gate")
            .text("standard_name", "projection_range_coordinate")
            .text("axis", "radial_range_coordinate");
        for (name, angles, long_name) in [
            ("azimuth", &geometry.azimuth, "Azimuth, clockwise from true north"),
            ("elevation", &geometry.elevation, "Elevation above the horizontal"),
        ] {
            document
                .add(name, &["time"], Values::F64(angles.as_slice().into()))
                .described("degrees", long_name)
                .text("standard_name", &format!("ray_{name}_angle"))
                .text("axis", &format!("radial_{name}_coordinate"));
        }
        document
    }

    /// Adds the dimension `sweep`, and the first and last ray of each.
    fn add_sweep_indices(&mut self, starts: &[usize], rays: usize) {
        self.dimensions.push(("sweep".into(), starts.len()));
        let ends = starts.iter().skip(1).chain([&rays]).map(|&next| next as i32 - 1).collect();
        let starts = starts.iter().map(|&start| start as i32).collect();
        self.add("sweep_start_ray_index", &["sweep"], Values::I32(starts))
            .described("1", "Index of the sweep's first ray");
        self.add("sweep_end_ray_index", &["sweep"], Values::I32(ends))
            .described("1", "Index of the sweep's last ray");
    }
}

/// The whole seconds since 1970 between which the rays lie.
fn time_span(geometry: &Geometry) -> (f64, f64) {
    let times = || geometry.time.iter().copied();
    (times().reduce(f64::min).unwrap_or(0.0).floor(), times().reduce(f64::max).unwrap_or(0.0).ceil())
}

fn iso(seconds: f64) -> String {
    Timestamp::from_second(seconds as i64).unwrap_or_default().to_string()
}
