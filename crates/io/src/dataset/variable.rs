//! One array of a dataset.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use super::chunked::Chunked;
use super::inflate::Member;
use super::number::{Decoder, Element, MOST_FILLS};
use super::strided::{self, Pick, Walk};
use super::{Attribute, Attributes, Bytes, Number, time};
use crate::{Error, Result, limits};

/// Where a variable's values are.
#[derive(Clone)]
pub(crate) enum Storage {
    /// Uncompressed, with a stride in bytes for each axis.
    Plain {
        bytes: Bytes,
        offset: u64,
        strides: Vec<usize>,
        element: Element,
    },
    /// The same, once `member` has been unpacked to `length` bytes.
    Packed {
        member: Arc<Member>,
        length: usize,
        offset: u64,
        strides: Vec<usize>,
        element: Element,
    },
    /// In HDF5's chunks.
    Chunked(Chunked, Element),
    /// Of shape (ray, gate, sample), with the samples of each gate in one of the `rows`.
    Indexed(Arc<IndexedRows>),
    Text(Arc<dyn Fn() -> Result<Vec<String>> + Send + Sync>),
    /// Of a type that is not read, which is named.
    Other(String),
}

/// Spectra that are stored once, and only where there is an echo.
pub(crate) struct IndexedRows {
    /// Of shape (row, sample).
    pub(super) rows: Variable,
    /// The row of each ray and gate. A missing one, or one below `first_index`, has no samples.
    pub(super) index: Variable,
    pub(super) first_index: usize,
}

impl IndexedRows {
    fn gather<T>(&self, picks: &[Pick], part: Part, out: &mut [T], put: &impl Fn(&mut T, f64)) -> Result<()> {
        let [outer, inner, samples] = *picks else { return Ok(()) };
        let mut numbers = vec![0.0; outer.count * inner.count];
        let of_index = [Pick { out_stride: inner.count, ..outer }, Pick { out_stride: 1, ..inner }];
        self.index.gather_stored(&of_index, Part::Real, &mut numbers, &|slot, value| *slot = value)?;
        for (line, numbers) in numbers.chunks(inner.count).enumerate() {
            let mut at = line * outer.out_stride;
            let first_index = self.first_index as f64;
            for run in numbers.chunk_by(|&number, &next| number >= first_index && next == number + 1.0) {
                let row = run[0] - first_index;
                if row.is_nan() || row < 0.0 {
                    let slots = out[at..].iter_mut().step_by(samples.out_stride).take(samples.count);
                    slots.for_each(|slot| put(slot, f64::NAN));
                } else if row.fract() == 0.0 && row + run.len() as f64 <= self.rows.shape[0] as f64 {
                    let of_rows = [Pick::run(row as usize, run.len(), inner.out_stride), samples];
                    self.rows.gather_stored(&of_rows, part, &mut out[at..], put)?;
                } else {
                    let Variable { name, shape, .. } = &self.rows;
                    let cause = format!("holds {}, and `{name}` has {} rows", run[run.len() - 1], shape[0]);
                    return Err(self
                        .index
                        .error(cause, "if it counts from 1, give `first_index = 1` under [samples]"));
                }
                at += run.len() * inner.out_stride;
            }
        }
        Ok(())
    }
}

/// The two halves of a complex number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Real,
    Imaginary,
}

/// A named array of numbers or strings. Cloning it copies no values.
#[derive(Clone)]
pub struct Variable {
    pub(super) path: PathBuf,
    pub(super) name: String,
    pub(super) dimensions: Vec<String>,
    pub(super) shape: Vec<usize>,
    pub(super) attributes: Attributes,
    pub(super) storage: Storage,
    /// What the format stores where nothing was written, if the attributes name no fill value.
    pub(super) default_fill: Option<f64>,
}

impl fmt::Debug for Variable {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {:?}", self.name, self.shape)
    }
}

impl Variable {
    /// A variable over numbers in memory, in the machine's byte order and with the last axis running
    /// fastest. They are not copied. `dimensions` has each axis's name and length.
    pub fn in_memory(
        name: &str,
        dimensions: &[(&str, usize)],
        attributes: Attributes,
        number: Number,
        bytes: Arc<dyn AsRef<[u8]> + Send + Sync>,
    ) -> Self {
        let (dimensions, shape): (_, Vec<_>) =
            dimensions.iter().map(|&(name, length)| (name.to_owned(), length)).unzip();
        let storage = Storage::Plain {
            bytes: Bytes::Memory(bytes),
            offset: 0,
            strides: strided::row_major(&shape, number.size()),
            element: Element::real(number, cfg!(target_endian = "big")),
        };
        Self { dimensions, attributes, ..Self::new(name, shape, storage) }
    }

    /// The same numbers with each axis's step in bytes given, for an array that is a view of another.
    /// No step may be zero.
    pub fn with_strides(mut self, steps: &[usize]) -> Self {
        if let Storage::Plain { strides, .. } = &mut self.storage {
            steps.clone_into(strides);
        }
        self
    }

    pub(crate) fn new(name: &str, shape: Vec<usize>, storage: Storage) -> Self {
        let (path, name) = (PathBuf::new(), name.to_owned());
        Self {
            path,
            name,
            dimensions: Vec::new(),
            shape,
            attributes: Attributes::default(),
            storage,
            default_fill: None,
        }
    }

    /// Its name; `group/name` in a group.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The names of the axes; empty where the format has none.
    pub fn dimensions(&self) -> &[String] {
        &self.dimensions
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The number of values.
    pub fn count(&self) -> usize {
        limits::count(&self.shape)
    }

    /// Its own attributes.
    pub fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    /// The attribute `units`, unless it is absent or blank.
    pub fn units(&self) -> Option<&str> {
        self.attributes.text("units").filter(|units| !units.is_empty())
    }

    /// Whether its attributes say that it is a velocity that counts towards the radar.
    pub(crate) fn is_positive_towards(&self) -> bool {
        let says = |key| self.attributes.text(key).unwrap_or("").to_lowercase();
        ["down", "toward"].iter().any(|word| says("positive").starts_with(word))
            || says("standard_name").contains("toward")
    }

    /// Whether it holds numbers that can be read.
    pub fn is_numeric(&self) -> bool {
        self.element().is_some()
    }

    /// Whether it holds strings or characters.
    pub fn is_text(&self) -> bool {
        matches!(self.storage, Storage::Text(_))
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.element().is_some_and(|element| element.imaginary.is_some())
    }

    /// The type of the values, for people.
    pub fn type_name(&self) -> String {
        match (&self.storage, self.element()) {
            (_, Some(element)) if self.is_complex() => format!("complex {}", element.number.name()),
            (_, Some(element)) => element.number.name(),
            (Storage::Other(name), _) => name.clone(),
            _ => "text".into(),
        }
    }

    /// Every value, with the last axis running fastest.
    pub fn values(&self) -> Result<Vec<f64>> {
        self.all(0.0, |slot, value| *slot = value)
    }

    /// Every value in single precision, which takes half the memory.
    pub fn values_f32(&self) -> Result<Vec<f32>> {
        self.all(0.0, |slot, value| *slot = value as f32)
    }

    /// The value of a variable that has one, or the same one throughout. `None` where it is missing.
    pub fn scalar(&self) -> Result<Option<f64>> {
        limits::check(
            &self.path,
            &format!("values of the scalar `{}`", self.name),
            self.count(),
            limits::CELLS,
        )?;
        let mut values = self.values()?.into_iter().filter(|value| !value.is_nan());
        let Some(first) = values.next() else { return Ok(None) };
        match values.find(|value| (value - first).abs() > 1e-4 * first.abs()) {
            Some(other) => {
                Err(self.error(format!("varies ({first} and {other})"), "it must be a single number"))
            }
            None => Ok(Some(first)),
        }
    }

    /// The strings of a string variable, or the rows of a character array.
    pub fn strings(&self) -> Result<Vec<String>> {
        limits::check(&self.path, &format!("strings in `{}`", self.name), self.count(), limits::CELLS)?;
        match &self.storage {
            Storage::Text(read) => read(),
            _ => Err(self.error(format!("holds {}", self.type_name()), "it must hold text")),
        }
    }

    /// Seconds since 1970 UTC, from numbers with CF units such as `minutes since 2024-04-30 00:00:00`.
    pub fn times(&self) -> Result<Vec<f64>> {
        let remedy = "give it units such as \"seconds since 2023-05-09T07:46:00Z\"";
        let units = self.units().ok_or_else(|| self.error("has no units", remedy))?;
        let scale = time::Scale::parse(units, self.attributes.text("calendar"))
            .map_err(|cause| self.error(cause, remedy))?;
        Ok(self.values()?.into_iter().map(|value| scale.seconds(value)).collect())
    }

    /// An error that reads "`name` `cause`; `remedy`".
    pub(crate) fn error(&self, cause: impl fmt::Display, remedy: impl fmt::Display) -> Error {
        Error::new(&self.path, format!("`{}` {cause}", self.name), remedy)
    }

    pub(crate) fn element(&self) -> Option<Element> {
        match self.storage {
            Storage::Plain { element, .. }
            | Storage::Packed { element, .. }
            | Storage::Chunked(_, element) => Some(element),
            Storage::Indexed(ref indexed) => indexed.rows.element(),
            Storage::Text(_) | Storage::Other(_) => None,
        }
    }

    fn all<T: Clone>(&self, blank: T, put: impl Fn(&mut T, f64)) -> Result<Vec<T>> {
        limits::check(&self.path, &format!("values of `{}`", self.name), self.count(), limits::VALUES)?;
        if self.is_complex() {
            return Err(self.error("is complex", "it must hold real numbers"));
        }
        let picks: Vec<_> = std::iter::zip(&self.shape, strided::row_major(&self.shape, 1))
            .map(|(&count, out_stride)| Pick { start: 0, count, step: 1, out_stride })
            .collect();
        limits::check_memory(&self.path, self.count() * size_of::<T>(), &format!("reading `{}`", self.name))?;
        let mut values = vec![blank; self.count()];
        self.gather(&picks, Part::Real, &mut values, put)?;
        Ok(values)
    }

    /// Decodes one pick per axis straight into `out`.
    pub(crate) fn gather<T>(
        &self,
        picks: &[Pick],
        part: Part,
        out: &mut [T],
        put: impl Fn(&mut T, f64),
    ) -> Result<()> {
        match &self.storage {
            _ if picks.iter().any(|pick| pick.count == 0) && self.is_numeric() => Ok(()),
            Storage::Indexed(indexed) => indexed.gather(picks, part, out, &put),
            _ => self.gather_stored(picks, part, out, &put),
        }
    }

    fn gather_stored<T>(
        &self,
        picks: &[Pick],
        part: Part,
        out: &mut [T],
        put: &impl Fn(&mut T, f64),
    ) -> Result<()> {
        let Some(element) = self.element() else {
            return Err(self.error(format!("holds {}", self.type_name()), "it must hold numbers"));
        };
        let decoder = self.decoder(element)?;
        let within = element.imaginary.filter(|_| part == Part::Imaginary).unwrap_or(element.real);
        match &self.storage {
            Storage::Plain { bytes, offset, strides, .. } => {
                let start: usize = picks.iter().zip(strides).map(|(pick, stride)| pick.start * stride).sum();
                let walks = picks.iter().zip(strides).map(|(pick, stride)| Walk {
                    count: pick.count,
                    stride: pick.step * stride,
                    out_stride: pick.out_stride,
                });
                strided::gather(bytes, offset + within + start as u64, walks.collect(), &decoder, out, put)
                    .map_err(|error| Error::reading(&self.path, &error))
            }
            Storage::Chunked(chunked, _) => chunked.fetch(&self.path, picks, &mut |piece, walks, at| {
                strided::decode(&piece[within as usize..], walks, &decoder, &mut out[at..], put);
            }),
            Storage::Packed { .. } => self.unpacked()?.gather_stored(picks, part, out, put),
            Storage::Indexed(_) | Storage::Text(_) | Storage::Other(_) => Ok(()),
        }
    }

    /// The variable with its compressed member unpacked, if it has one.
    pub(super) fn unpacked(&self) -> Result<Self> {
        let Storage::Packed { member, length, offset, strides, element } = self.storage.clone() else {
            return Ok(self.clone());
        };
        let bytes = member.content(&self.path, length)?;
        Ok(Self { storage: Storage::Plain { bytes, offset, strides, element }, ..self.clone() })
    }

    pub(super) fn decoder(&self, element: Element) -> Result<Decoder> {
        let mut number = element.number;
        let mut fills = Vec::new();
        for name in ["_FillValue", "missing_value"] {
            match self.attributes.get(name) {
                Some(Attribute::Numbers(numbers)) => fills.extend(numbers),
                _ => fills.extend(self.attributes.number(name)),
            }
        }
        fills.extend(self.default_fill);
        fills.retain(|fill| !fill.is_nan());
        if self.attributes.text("_Unsigned").is_some_and(|text| text.eq_ignore_ascii_case("true"))
            && !number.is_float()
        {
            number = Number::from_kind('u', number.size()).unwrap_or(number);
            let wrap = 2f64.powi(8 * number.size() as i32);
            fills.iter_mut().for_each(|fill| *fill = fill.rem_euclid(wrap));
        } else if number == Number::F32 {
            // The attribute may be in double precision although the values are not.
            fills.iter_mut().for_each(|fill| *fill = f64::from(*fill as f32));
        }
        fills.sort_by(f64::total_cmp);
        fills.dedup();
        // xarray and its like rewrite `_FillValue` and leave the default in the values, where it is never data.
        let unset = number.default_fill().filter(|fill| number.is_float() && !fills.contains(fill));
        if fills.len() < MOST_FILLS {
            fills.extend(unset);
        } else if fills.len() > MOST_FILLS {
            return Err(
                self.error("has more than three kinds of missing value", "store them all as `_FillValue`")
            );
        }
        let factor = |name: &str, absent: f64| match (self.attributes.get(name), self.attributes.number(name))
        {
            (None, _) => Ok(absent),
            (_, Some(value)) if value.is_finite() => Ok(value),
            _ => Err(self.error(format!("has a `{name}` that is not a number"), "correct the attribute")),
        };
        Ok(Decoder {
            number,
            is_big_endian: element.is_big_endian,
            fills: std::array::from_fn(|index| fills.get(index).copied().unwrap_or(f64::NAN)),
            scale: factor("scale_factor", 1.0)?,
            // Negative zero, so that adding it changes no bit of any value.
            offset: factor("add_offset", -0.0)?,
        })
    }
}
