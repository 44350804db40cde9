//! Temperature, pressure and humidity: a Cloudnet model file, an ARM sounding, or a table.

mod arrays;
mod table;
mod units;

use std::path::Path;

use splitrain_core::atmosphere::Atmosphere;

use crate::dataset::Dataset;
use crate::text::Text;
use crate::{Error, Result};

/// Reads the file at `path`, whose format is found from its content.
pub fn read_atmosphere(path: &Path) -> Result<Atmosphere> {
    let (kind, position, soundings) = if Dataset::is_netcdf(path)? {
        let dataset = Dataset::open(path)?;
        let (kind, soundings) = arrays::read(&dataset)?;
        (kind, arrays::position(&dataset)?, soundings)
    } else {
        let (kind, soundings) = table::read(path, &Text::read(path)?)?;
        (kind, None, soundings)
    };
    let source = format!("the {kind} {}", path.file_name().unwrap_or_default().to_string_lossy());
    Atmosphere::new(source, position, soundings).ok_or_else(|| {
        Error::new(path, "it holds no temperature with its height", "check that it is the file you meant")
    })
}
