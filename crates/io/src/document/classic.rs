//! netCDF-3 with 64-bit offsets, written as a stream. The library's writer would hold every value in memory.

use std::io::{self, Write};

use super::{Data, Document, Entry, Values};

const DIMENSIONS: usize = 10;
const VARIABLES: usize = 11;
const ATTRIBUTES: usize = 12;

pub(super) fn write(document: &Document, out: &mut dyn Write) -> io::Result<()> {
    // The header holds the offsets of the values that follow it, and its length does not depend on them.
    out.write_all(&header(document, header(document, 0)?.len())?)?;
    for entry in &document.variables {
        let stored = entry.stored();
        let mut floats = |values: &[f32]| numbers(out, values, |value| stored(value).to_be_bytes());
        match &entry.data {
            Data::Values(Values::F32(values)) => floats(values)?,
            Data::Values(values) => padded(out, values)?,
            samples => samples.for_each_block(document.shape(entry).iter().skip(1).product(), floats)?,
        }
    }
    Ok(())
}

/// netCDF's code for the type, and the bytes in one value.
fn type_of(values: &Values) -> (usize, usize) {
    match values {
        Values::Text(_) => (2, 1),
        Values::I32(_) => (4, 4),
        Values::F32(_) => (5, 4),
        Values::F64(_) => (6, 8),
    }
}

fn header(document: &Document, mut offset: usize) -> io::Result<Vec<u8>> {
    let mut out = b"CDF\x02\0\0\0\0".to_vec();
    list(&mut out, DIMENSIONS, document.dimensions.len());
    for (dimension, length) in &document.dimensions {
        name(&mut out, dimension);
        word(&mut out, *length);
    }
    attributes(&mut out, &document.attributes)?;
    list(&mut out, VARIABLES, document.variables.len());
    for entry @ Entry { dimensions, data, .. } in &document.variables {
        name(&mut out, &entry.name);
        word(&mut out, dimensions.len());
        dimensions.iter().for_each(|dimension| word(&mut out, document.dimension_index(dimension)));
        attributes(&mut out, &entry.attributes)?;
        let (code, size) = if let Data::Values(values) = data {
            type_of(values)
        } else {
            type_of(&Values::F32(Vec::new().into()))
        };
        let length = (size * document.shape(entry).iter().product::<usize>()).next_multiple_of(4);
        word(&mut out, code);
        word(&mut out, length);
        out.extend((offset as u64).to_be_bytes());
        offset += length;
    }
    Ok(out)
}

fn attributes(out: &mut Vec<u8>, attributes: &[(String, Values)]) -> io::Result<()> {
    list(out, ATTRIBUTES, attributes.len());
    for (key, values) in attributes {
        name(out, key);
        word(out, type_of(values).0);
        word(out, values.count());
        padded(out, values)?;
    }
    Ok(())
}

fn word(out: &mut Vec<u8>, value: usize) {
    out.extend((value as u32).to_be_bytes());
}

fn list(out: &mut Vec<u8>, tag: usize, count: usize) {
    word(out, if count == 0 { 0 } else { tag });
    word(out, count);
}

fn name(out: &mut Vec<u8>, name: &str) {
    word(out, name.len());
    out.extend(name.as_bytes());
    out.resize(out.len().next_multiple_of(4), 0);
}

fn padded(out: &mut dyn Write, values: &Values) -> io::Result<()> {
    match values {
        Values::Text(text) => {
            out.write_all(text.as_bytes())?;
            out.write_all(&[0; 3][..text.len().next_multiple_of(4) - text.len()])
        }
        Values::I32(values) => numbers(out, values, i32::to_be_bytes),
        Values::F32(values) => numbers(out, values, f32::to_be_bytes),
        Values::F64(values) => numbers(out, values, f64::to_be_bytes),
    }
}

fn numbers<T: Copy, const SIZE: usize>(
    out: &mut dyn Write,
    values: &[T],
    encode: impl Fn(T) -> [u8; SIZE],
) -> io::Result<()> {
    let mut bytes = Vec::new();
    values.chunks(1 << 16).try_for_each(|values| {
        bytes.clear();
        bytes.extend(values.iter().map(|&value| encode(value)));
        out.write_all(bytes.as_flattened())
    })
}
