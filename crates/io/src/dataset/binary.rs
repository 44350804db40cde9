//! Files that are nothing but samples, perhaps with a header to the file and to each record.

use std::path::Path;

use serde::Deserialize;

use super::number::Element;
use super::variable::Storage;
use super::{Attributes, Bytes, Dataset, Number, Variable, strided};
use crate::{Error, ErrorKind, Result, limits};

/// The table [binary] of a radar description.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Binary {
    #[serde(rename = "type")]
    pub number: String,
    pub byte_order: ByteOrder,
    #[serde(default)]
    pub header_bytes: u32,
    /// Bytes before each step along the first axis.
    #[serde(default)]
    pub record_header_bytes: u32,
    /// Numbers in each record's header, which become variables.
    #[serde(default)]
    pub fields: std::collections::BTreeMap<String, HeaderField>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct HeaderField {
    #[serde(rename = "type")]
    pub number: String,
    pub at: u32,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ByteOrder {
    Little,
    Big,
}

fn element(path: &Path, name: &str, order: ByteOrder) -> Result<Element> {
    let (kind, bits) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
    let size = bits.parse::<usize>().ok().filter(|bits| bits.is_multiple_of(8)).map_or(0, |bits| bits / 8);
    let is_big_endian = order == ByteOrder::Big;
    let element = match kind {
        "int" | "uint" | "float" => Number::from_kind(kind.as_bytes()[0].into(), size)
            .map(|number| Element::real(number, is_big_endian)),
        "complex" if size.is_multiple_of(2) => {
            Number::from_kind('f', size / 2).map(|number| Element::complex(number, is_big_endian))
        }
        _ => None,
    };
    element.ok_or_else(|| {
        let known = "int8 to int64, uint8 to uint64, float16 to float64, complex64 or complex128";
        Error::of_kind(
            ErrorKind::Settings,
            path,
            format!("the description's type \"{name}\" is not known; use {known}"),
        )
    })
}

/// A dataset with the variable `samples`, and one for each field of the records' headers.
pub(crate) fn open(path: &Path, bytes: Bytes, binary: &Binary, shape: &[i64]) -> Result<Dataset> {
    let samples = element(path, &binary.number, binary.byte_order)?;
    let (header, record_header) = (u64::from(binary.header_bytes), binary.record_header_bytes as usize);
    if shape.iter().skip(1).any(|&length| length < 0) {
        let message = "only the first length of the description's `shape` can be -1; list the axes from the slowest to the fastest";
        return Err(Error::of_kind(ErrorKind::Settings, path, message.into()));
    }
    let mut lengths: Vec<usize> = shape.iter().map(|&length| length as usize).collect();
    let record = limits::count(&lengths[1..]).saturating_mul(samples.size()).saturating_add(record_header);
    let stored = bytes.len().saturating_sub(header) as usize;
    if shape[0] < 0 {
        lengths[0] = stored.div_ceil(record).max(1);
    }
    let needed = record.saturating_mul(lengths[0]);
    if needed != stored {
        let cause = format!(
            "it holds {stored} bytes of records, and {} records of {record} bytes take {needed}",
            lengths[0]
        );
        let (kind, remedy) = if stored < needed {
            (ErrorKind::CutShort, "it is cut short, or ")
        } else {
            (ErrorKind::Data, "")
        };
        return Err(Error::of_kind(
            kind,
            path,
            format!("{cause}; {remedy}`shape`, `type` or the headers in the description need correcting"),
        ));
    }
    let mut strides = strided::row_major(&lengths, samples.size());
    strides[0] = record;
    let storage = Storage::Plain {
        bytes: bytes.clone(),
        offset: header + record_header as u64,
        strides,
        element: samples,
    };
    let mut variables = vec![Variable::new("samples", lengths.clone(), storage)];
    for (name, field) in &binary.fields {
        let element = element(path, &field.number, binary.byte_order)?;
        if field.at as usize + element.size() > record_header {
            let message = format!(
                "the description's field `{name}` ends past the record's header; correct `at` or `record_header_bytes`"
            );
            return Err(Error::of_kind(ErrorKind::Settings, path, message));
        }
        let storage = Storage::Plain {
            bytes: bytes.clone(),
            offset: header + u64::from(field.at),
            strides: vec![record],
            element,
        };
        variables.push(Variable::new(name, vec![lengths[0]], storage));
    }
    Ok(Dataset::of_format("headerless binary", path, Attributes::default(), variables))
}
