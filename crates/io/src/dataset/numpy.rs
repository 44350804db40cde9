//! NumPy's `.npy` files, and `.npz` archives of them. Only headers are read here, so that arrays stream.

use std::path::Path;

use super::inflate::{Budget, Member, Packing};
use super::number::Element;
use super::variable::Storage;
use super::{Attribute, Attributes, Bytes, Dataset, Number, Variable, strided, zip};
use crate::{Error, Result, limits};

const MAGIC: &[u8] = b"\x93NUMPY";
/// More than the header of any plain array takes.
const HEAD: usize = 4096;

pub(crate) fn recognise(bytes: &Bytes) -> bool {
    bytes.holds(0, MAGIC) || bytes.holds(0, zip::MAGIC)
}

/// Whether a zip archive holds NumPy's arrays. One that cannot be listed is judged by its first name.
pub(crate) fn is_npz(path: &Path, bytes: &Bytes) -> bool {
    match zip::entries(path, bytes) {
        Ok(entries) => entries.iter().any(|entry| entry.name.ends_with(".npy")),
        Err(_) => zip::first_name(bytes).is_none_or(|name| name.ends_with(b".npy")),
    }
}

/// The array of a `.npy` file is called `samples`.
pub(crate) fn open(path: &Path, bytes: &Bytes) -> Result<Dataset> {
    let stored = |name: &str, start: u64, length: u64| {
        let head = bytes
            .copy(start, length.min(HEAD as u64) as usize)
            .map_err(|error| Error::reading(path, &error))?;
        array(path, name, &head, length, |offset, strides, element| Storage::Plain {
            bytes: bytes.clone(),
            offset: start + offset,
            strides,
            element,
        })
    };
    if bytes.holds(0, MAGIC) {
        return Ok(Dataset::of_format(
            "NumPy .npy",
            path,
            Attributes::default(),
            vec![stored("samples", 0, bytes.len())?],
        ));
    }
    let budget = Budget::of(bytes);
    let mut variables = Vec::new();
    for entry in zip::entries(path, bytes)? {
        let Some(name) = entry.name.strip_suffix(".npy") else { continue };
        variables.push(if entry.is_deflated {
            let member = Member::new(
                bytes,
                entry.offset,
                entry.stored,
                Packing::Deflate { checksum: entry.checksum },
                &budget,
            );
            let head = member.head(path, HEAD)?;
            let length = entry.length as usize;
            array(path, name, &head, entry.length, |offset, strides, element| Storage::Packed {
                member,
                length,
                offset,
                strides,
                element,
            })?
        } else {
            stored(name, entry.offset, entry.stored)?
        });
    }
    if variables.is_empty() {
        return Err(Error::new(
            path,
            "this zip archive holds no NumPy arrays",
            "unpack it, and give the files in it",
        ));
    }
    Ok(Dataset::of_format("NumPy .npz", path, Attributes::default(), variables))
}

/// The text that follows `key` in the header, which is a Python dictionary.
fn after<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    Some(header.split_once(&format!("'{key}'"))?.1.trim_start().strip_prefix(':')?.trim_start())
}

/// The array whose file starts with `head` and has `length` bytes.
fn array(
    path: &Path,
    name: &str,
    head: &[u8],
    length: u64,
    store: impl FnOnce(u64, Vec<usize>, Element) -> Storage,
) -> Result<Variable> {
    let damaged = || Error::damaged(path, format!("the header of `{name}` is not NumPy's"));
    let (start, size) = match *head.strip_prefix(MAGIC).ok_or_else(damaged)? {
        [1, _, a, b, ..] => (10, usize::from(u16::from_le_bytes([a, b]))),
        [2 | 3, _, a, b, c, d, ..] => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ if length < 12 => return Err(Error::cut_short(path, "it ends inside its header")),
        _ => return Err(damaged()),
    };
    let offset = (start + size) as u64;
    if offset > length {
        return Err(Error::cut_short(path, "it ends inside its header"));
    }
    let Some(header) = head.get(start..start + size) else {
        return Ok(Variable::new(name, Vec::new(), Storage::Other("records".into())));
    };
    let header = String::from_utf8_lossy(header).replace('"', "'");
    let (lengths, _) = after(&header, "shape")
        .and_then(|rest| rest.strip_prefix('(')?.split_once(')'))
        .ok_or_else(damaged)?;
    let lengths = lengths
        .split(',')
        .map(|length| length.trim().trim_end_matches('L'))
        .filter(|length| !length.is_empty());
    let shape: Vec<usize> =
        lengths.map(str::parse).collect::<std::result::Result<_, _>>().map_err(|_| damaged())?;
    let is_fortran = match after(&header, "fortran_order") {
        Some(rest) if rest.starts_with("True") => true,
        Some(rest) if rest.starts_with("False") => false,
        _ => return Err(damaged()),
    };
    let kind = after(&header, "descr").ok_or_else(damaged)?;
    let kind =
        kind.strip_prefix('\'').and_then(|rest| rest.split_once('\'')).map_or("records", |(kind, _)| kind);
    let (code, time_unit) =
        kind.split_once('[').map_or((kind, None), |(code, unit)| (code, Some(unit.trim_end_matches(']'))));
    let Some(element) = element(code) else {
        return Ok(Variable::new(name, shape, Storage::Other(format!("NumPy type {}", kind.escape_debug()))));
    };
    let needed = offset.saturating_add(limits::count(&shape).saturating_mul(element.size()) as u64);
    if needed > length {
        return Err(Error::cut_short(
            path,
            format!("`{name}` of shape {shape:?} needs {needed} bytes, and there are {length}"),
        ));
    }
    let strides = if is_fortran {
        strided::column_major(&shape, element.size())
    } else {
        strided::row_major(&shape, element.size())
    };
    let mut variable = Variable::new(name, shape, store(offset, strides, element));
    if let Some(unit) = time_unit {
        let unit = match unit {
            "D" => "days",
            "m" => "minutes",
            "M" => "months",
            other => other,
        };
        let units = if code.contains('M') { format!("{unit} since 1970-01-01") } else { unit.into() };
        variable.attributes.0.push(("units".into(), Attribute::Text(units)));
    }
    Ok(variable)
}

/// The element of a type code such as `<c8`.
fn element(code: &str) -> Option<Element> {
    let mut letters = code.chars();
    let is_big_endian = letters.next().filter(|order| "<>|".contains(*order))? == '>';
    let (kind, size) = (letters.next()?, letters.as_str().parse::<usize>().ok()?);
    Some(match kind {
        'c' if size.is_multiple_of(2) => Element::complex(Number::from_kind('f', size / 2)?, is_big_endian),
        'b' => Element::real(Number::from_kind('u', size)?, is_big_endian),
        'M' | 'm' => Element::real(Number::from_kind('i', size)?, is_big_endian),
        _ => Element::real(Number::from_kind(kind, size)?, is_big_endian),
    })
}
