//! netCDF-4 with deflated fields, which the library builds in memory.

use std::io::{self, Write};

use netcdf_writer::{NcAttrValue, NcFileBuilder, NcWriteFormat, NcWriteOptions};

use super::{Data, Document, Values};

/// Values in a chunk, about.
const CHUNK: usize = 1 << 18;

pub(super) fn write(document: &Document, out: &mut dyn Write) -> io::Result<()> {
    let written =
        build(document).and_then(|file| file.write(out, NcWriteOptions { format: NcWriteFormat::Nc4 }));
    match written {
        Ok(_) => Ok(()),
        Err(netcdf_writer::Error::Io(error)) => Err(error),
        Err(error) => Err(io::Error::other(error)),
    }
}

fn attribute(values: &Values) -> NcAttrValue {
    match values {
        Values::Text(text) => NcAttrValue::Chars(text.clone()),
        Values::I32(values) => NcAttrValue::Ints(values.clone()),
        Values::F32(values) => NcAttrValue::Floats(values.to_vec()),
        Values::F64(values) => NcAttrValue::Doubles(values.to_vec()),
    }
}

fn build(document: &Document) -> netcdf_writer::Result<NcFileBuilder> {
    let mut file = NcFileBuilder::new();
    let dimensions =
        document.dimensions.iter().map(|(name, length)| file.add_dimension(name, *length as u64));
    let dimensions = dimensions.collect::<Result<Vec<_>, _>>()?;
    for (name, values) in &document.attributes {
        file.add_attribute(name, attribute(values))?;
    }
    for entry in &document.variables {
        let axes: Vec<_> =
            entry.dimensions.iter().map(|name| dimensions[document.dimension_index(name)]).collect();
        let shape = document.shape(entry);
        let ray_length: usize = shape.iter().skip(1).product();
        let variable = match &entry.data {
            Data::Values(Values::Text(_)) => file.add_char_variable(&entry.name, &axes)?,
            Data::Values(Values::I32(_)) => file.add_variable::<i32>(&entry.name, &axes)?,
            Data::Values(Values::F64(_)) => file.add_variable::<f64>(&entry.name, &axes)?,
            _ => file.add_variable::<f32>(&entry.name, &axes)?,
        };
        for (name, values) in &entry.attributes {
            file.add_variable_attribute(variable, name, attribute(values))?;
        }
        if entry.dimensions.starts_with(&["time", "range"]) {
            let mut chunk: Vec<u64> = shape.iter().map(|&length| length as u64).collect();
            chunk[0] = (CHUNK / ray_length).clamp(1, shape[0]) as u64;
            file.set_variable_chunking(variable, chunk)?;
            file.set_variable_deflate(variable, Some(1), true)?;
        }
        match &entry.data {
            Data::Values(Values::Text(text)) => file.write_char_variable(variable, text.as_bytes())?,
            Data::Values(Values::I32(values)) => file.write_variable(variable, values)?,
            Data::Values(Values::F64(values)) => file.write_variable(variable, values)?,
            Data::Values(Values::F32(values)) => {
                file.write_variable(
                    variable,
                    &values.iter().copied().map(entry.stored()).collect::<Vec<_>>(),
                )?;
            }
            samples => {
                let mut values = Vec::new();
                samples.for_each_block(ray_length, |block| {
                    values.extend(block.iter().copied().map(entry.stored()));
                    Ok(())
                })?;
                file.write_variable(variable, &values)?;
            }
        }
    }
    Ok(file)
}
