//! Fetches what a description points to, in splitrain's units.

use splitrain_core::physics::SPEED_OF_LIGHT;
use splitrain_core::scan::units::{self, Quantity};
use splitrain_core::scan::{Antenna, Constants};

use crate::dataset::{Attributes, Dataset, Variable};
use crate::description::{self, Source};
use crate::faults::Faults;
use crate::rays::{DIELECTRIC_FACTORS, known_position, median_of_known};
use crate::{Error, Result, limits, recognition};

/// Numbers as they were found.
#[derive(Default)]
pub(super) struct Found {
    /// What to call them in a message.
    pub label: String,
    pub values: Vec<f64>,
    pub shape: Vec<usize>,
    /// The names of the axes; empty where they have none.
    pub dimensions: Vec<String>,
    pub units: Option<String>,
    pub calendar: Option<String>,
}

/// The variable that `source` names, in this file or in one beside it.
pub(super) fn variable(dataset: &Dataset, source: &Source) -> Result<Option<Variable>> {
    let Some(pattern) = &source.file else {
        return source.variable.as_ref().map(|name| dataset.require(name).cloned()).transpose();
    };
    let stem = dataset.path().file_stem().unwrap_or_default().to_string_lossy();
    let beside =
        recognition::open_arrays(&dataset.path().with_file_name("").join(pattern.replace("{stem}", &stem)))?;
    match (&source.variable, beside.variables()) {
        (Some(name), _) => beside.require(name).cloned().map(Some),
        (None, [only]) => Ok(Some(only.clone())),
        (None, _) => Err(Error::new(beside.path(), "it holds several variables", "name one with `variable`")),
    }
}

/// The numbers of a variable, an attribute or a list; `None` for a start and a step.
pub(super) fn find(dataset: &Dataset, name: &str, source: &Source) -> Result<Option<Found>> {
    let listed = |label, values: Vec<f64>| Found {
        label,
        shape: vec![values.len()],
        values,
        units: source.units.clone(),
        ..Found::default()
    };
    if let Some(variable) = variable(dataset, source)? {
        limits::check(
            dataset.path(),
            &format!("values of `{}`", variable.name()),
            variable.count(),
            limits::CELLS,
        )?;
        Ok(Some(Found {
            shape: variable.shape().to_vec(),
            dimensions: variable.dimensions().to_vec(),
            units: source.units.clone().or(variable.units().map(str::to_owned)),
            calendar: variable.attributes().text("calendar").map(str::to_owned),
            ..listed(format!("`{}`", variable.name()), variable.values()?)
        }))
    } else if let Some(key) = &source.attribute {
        let (holder, leaf) = key.rsplit_once('/').unwrap_or(("", key));
        let own = || amount(dataset.variable(holder)?.attributes(), leaf);
        let (value, units) =
            amount(dataset.attributes(), key.trim_start_matches('/')).or_else(own).ok_or_else(|| {
                let cause = format!("there is no attribute `{key}` that holds a number");
                Error::new(dataset.path(), cause, "correct the description")
            })?;
        let units = source.units.clone().or(units.map(str::to_owned));
        Ok(Some(Found { units, ..listed(format!("the attribute `{key}`"), vec![value]) }))
    } else {
        let dimensions = source.dimension.iter().cloned().collect();
        Ok(source
            .values
            .clone()
            .map(|values| Found { dimensions, ..listed(format!("the description's {name}"), values) }))
    }
}

/// The number in an attribute, and the units that follow it where it is text such as "34.83 GHz".
fn amount<'a>(attributes: &'a Attributes, name: &str) -> Option<(f64, Option<&'a str>)> {
    attributes.number(name).map(|number| (number, None)).or_else(|| units::split(attributes.text(name)?).ok())
}

impl Found {
    /// Converts to splitrain's unit, which is also what values without units are taken to be in.
    pub(super) fn convert(mut self, dataset: &Dataset, quantity: Quantity) -> Result<Self> {
        if let Some(units) = &self.units {
            quantity.convert(units, &mut self.values).ok_or_else(|| {
                let remedy = format!(
                    "store it in {}, or give its true units in a radar description",
                    quantity.known()
                );
                Error::new(
                    dataset.path(),
                    format!("{} has the units \"{units}\", which are not known", self.label),
                    remedy,
                )
            })?;
        }
        Ok(self)
    }
}

/// One number, which a file may repeat for every ray. `None` where it is missing.
pub(super) fn scalar(
    dataset: &Dataset,
    name: &str,
    source: &Source,
    quantity: Quantity,
) -> Result<Option<f64>> {
    let Some(found) = find(dataset, name, source)? else { return Ok(None) };
    let found = found.convert(dataset, quantity)?;
    let Some(middle) = median_of_known(found.values.iter().copied()) else { return Ok(None) };
    let (tolerance, remedy) = match name {
        // A satellite receiver wanders, and the averages are also read ray by ray.
        "latitude" | "longitude" => (0.01, "moving platforms are not handled"),
        "altitude" => (100.0, "moving platforms are not handled"),
        "averages" => (f64::INFINITY, ""),
        "prt" | "prf" => {
            (1e-3 * middle.abs(), "staggered or changing PRT is not handled: record at one fixed PRT")
        }
        _ => (1e-3 * middle.abs(), "store one number, or give one under [constants] in a radar description"),
    };
    match found.values.iter().find(|&value| (value - middle).abs() > tolerance) {
        Some(other) => {
            Err(Error::new(dataset.path(), format!("{} varies ({middle} and {other})", found.label), remedy))
        }
        None => Ok(Some(middle)),
    }
}

/// Where a constant is: where the description says, or else in a variable or a global attribute of its name.
pub(super) fn locate(dataset: &Dataset, name: &str, given: &Option<Source>) -> Option<Source> {
    let as_variable = || dataset.variable(name).map(|_| Source::variable(name));
    let as_attribute = || dataset.attributes().number(name).map(|_| Source::attribute(name));
    given.clone().or_else(as_variable).or_else(as_attribute).filter(|source| !source.is_off)
}

/// The radar's constants, from the description and from the dataset. What is wrong with one goes to `faults`.
/// A noise power that `is_noise_by_range` belongs to the range segments, and is left out.
pub(crate) fn constants(
    dataset: &Dataset,
    given: &description::ConstantKeys,
    is_noise_by_range: bool,
    faults: &mut Faults,
) -> Constants {
    let mut read = |name, given: &Option<Source>, quantity| {
        let source = locate(dataset, name, given)?;
        faults.keep(scalar(dataset, name, &source, quantity))
    };
    Constants {
        frequency: match given.wavelength {
            Some(_) => {
                read("wavelength", &given.wavelength, Quantity::Length).map(|length| SPEED_OF_LIGHT / length)
            }
            None => read("frequency", &given.frequency, Quantity::Frequency),
        },
        prt: match given.prf {
            Some(_) => read("prf", &given.prf, Quantity::Frequency).map(f64::recip),
            None => read("prt", &given.prt, Quantity::Duration),
        },
        averages: read("averages", &given.averages, Quantity::Count),
        beam_width: read("beam_width", &given.beam_width, Quantity::Angle),
        noise_power: if is_noise_by_range {
            None
        } else {
            read("noise_power", &given.noise_power, Quantity::Power)
        },
        radar_constant: read("radar_constant", &given.radar_constant, Quantity::Decibels),
        latitude: known_position(read("latitude", &given.latitude, Quantity::Angle)),
        longitude: known_position(read("longitude", &given.longitude, Quantity::Angle)),
        altitude: known_position(read("altitude", &given.altitude, Quantity::Length)),
    }
}

/// What the description and the dataset say of the antenna, over what is `known` of it.
pub(crate) fn antenna(
    dataset: &Dataset,
    given: &description::ConstantKeys,
    mut known: Antenna,
) -> Result<Antenna> {
    /// The largest antennas, of wind profilers, are this many m across. No blind range is longer than this many m.
    const LONGEST: [f64; 2] = [100.0, 1e6];
    let read = |name: &str, given: &Option<Source>, longest: f64| {
        // ARM writes the diameter as text, with its units.
        let as_text = || {
            amount(dataset.attributes(), name)
                .filter(|_| dataset.variable(name).is_none())
                .map(|_| Source::attribute(name))
        };
        let Some(source) = locate(dataset, name, &given.clone().or_else(as_text)) else { return Ok(None) };
        match scalar(dataset, name, &source, Quantity::Length)? {
            Some(length) if !(0.0..=longest).contains(&length) => Err(Error::new(
                dataset.path(),
                format!("its {name} of {length} m is not possible"),
                "give the true one under [constants] in a radar description",
            )),
            length => Ok(length),
        }
    };
    known.diameter = read("antenna_diameter", &given.antenna_diameter, LONGEST[0])?.or(known.diameter);
    known.blind_range = read("blind_range", &given.blind_range, LONGEST[1])?.or(known.blind_range);
    if let Some(source) = locate(dataset, "dielectric_factor", &given.dielectric_factor) {
        known.dielectric_factor = match scalar(dataset, "dielectric_factor", &source, Quantity::Count)? {
            Some(factor) if !DIELECTRIC_FACTORS.contains(&factor) => {
                let cause = format!("its dielectric_factor of {factor} is no |K|^2");
                return Err(Error::new(
                    dataset.path(),
                    cause,
                    "give the true one under [constants] in a radar description",
                ));
            }
            factor => factor,
        };
    }
    Ok(known)
}
