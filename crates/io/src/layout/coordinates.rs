//! The time and the angles of each ray, and the range of each gate.

use std::f64::consts::{FRAC_PI_2, TAU};

use jiff::fmt::strtime::BrokenDownTime;
use jiff::tz::Offset;
use splitrain_core::scan::Geometry;
use splitrain_core::scan::units::Quantity;

use super::cube::Cube;
use super::values::{self, Found};
use crate::dataset::time::{self, Scale};
use crate::dataset::{Dataset, Variable};
use crate::description::{Axis, Coordinates, Source};
use crate::faults::Faults;
use crate::rays::{mean, mean_angle};
use crate::{Error, Result};

/// MATLAB's day number of 1 January 1970.
const DATENUM_OF_1970: f64 = 719_529.0;

pub(super) struct CoordinateReader<'a> {
    pub dataset: &'a Dataset,
    pub cube: &'a Cube,
    pub given: &'a Coordinates,
}

impl CoordinateReader<'_> {
    /// Everything but the range. What is wrong goes to `faults`.
    pub(super) fn rays(&self, prt: Option<f64>, faults: &mut Faults) -> Geometry {
        let mut time = faults.keep(self.time(prt));
        time.resize(self.cube.rays(), 0.0);
        let elevation = faults.keep(self.angle("elevation", &self.given.elevation, &time));
        let is_zenith = |elevation: &f64| (elevation - 90.0).abs() < 0.5;
        let needs_azimuth = self.given.azimuth.is_some()
            || self.dataset.variable("azimuth").is_some()
            || !elevation.iter().all(is_zenith);
        let mut azimuth = if needs_azimuth {
            faults.keep(self.angle("azimuth", &self.given.azimuth, &time))
        } else {
            vec![0.0; time.len()]
        };
        for (azimuth, elevation) in azimuth.iter_mut().zip(&elevation) {
            if azimuth.is_nan() && is_zenith(elevation) {
                *azimuth = 0.0;
            }
        }
        Geometry {
            sweep_starts: faults.keep(self.sweep_starts()),
            time,
            range: Vec::new(),
            azimuth,
            elevation,
        }
    }

    pub(super) fn range(&self) -> Result<Vec<f64>> {
        let found = self.along("range", &self.given.range, self.cube.gates, Quantity::Length)?;
        if found.values.len() != self.cube.gates {
            return Err(self.misfit(&found, self.cube.gates, "gates"));
        }
        if let (None, [first, second, ..]) = (&found.units, &found.values[..])
            && (second - first).abs() <= 1.0
            && *first < 50.0
        {
            return Err(self.without_units(&found, "km", "m"));
        }
        Ok(found.values)
    }

    /// The Doppler velocities, positive away, in whatever shape they are stored.
    pub(super) fn velocity(&self) -> Result<Found> {
        let mut found = self.along("velocity", &self.given.velocity, self.cube.pulses, Quantity::Speed)?;
        let stored = values::variable(self.dataset, &self.source("velocity", &self.given.velocity)?)?;
        if stored.as_ref().is_some_and(Variable::is_positive_towards) {
            found.values.iter_mut().for_each(|velocity| *velocity = -*velocity);
        }
        Ok(found)
    }

    fn source(&self, name: &str, given: &Option<Source>) -> Result<Source> {
        if given.is_none() && self.dataset.variable(name).is_none() {
            let remedy = format!("add it, or give `{name}` under [coordinates] in a radar description");
            return Err(Error::new(self.dataset.path(), format!("the variable `{name}` is missing"), remedy));
        }
        Ok(given.clone().unwrap_or_else(|| Source::variable(name)))
    }

    fn without_units(&self, found: &Found, likely: &str, usual: &str) -> Error {
        let remedy =
            format!("state its units, \"{likely}\" or \"{usual}\", in the file or in a radar description");
        Error::new(
            self.dataset.path(),
            format!("{} has no units, and its values look like {likely}", found.label),
            remedy,
        )
    }

    /// A start and a step, taken `at` these numbers of steps.
    fn ramp(name: &str, source: &Source, at: impl Iterator<Item = f64>) -> Found {
        let (start, step) = (source.start.unwrap_or(0.0), source.step.or(source.rate).unwrap_or(0.0));
        let values: Vec<f64> = at.map(|at| start + step * at).collect();
        Found {
            label: format!("the description's {name}"),
            shape: vec![values.len()],
            values,
            units: source.units.clone(),
            ..Found::default()
        }
    }

    /// The refusal of a coordinate that does not have a value for each of `count` gates or bins.
    pub(super) fn misfit(&self, found: &Found, count: usize, what: &str) -> Error {
        let cause =
            format!("{} has {} values, and the samples have {count} {what}", found.label, found.values.len());
        Error::new(self.dataset.path(), cause, "check the order of the samples' axes")
    }

    /// A coordinate of the gates or the bins, of which a start and a step give `count`.
    fn along(&self, name: &str, given: &Option<Source>, count: usize, quantity: Quantity) -> Result<Found> {
        let source = self.source(name, given)?;
        let found = values::find(self.dataset, name, &source)?;
        let mut found = found.unwrap_or_else(|| Self::ramp(name, &source, (0..count).map(|at| at as f64)));
        found.values.iter_mut().for_each(|value| *value += source.offset.unwrap_or(0.0));
        found.convert(self.dataset, quantity)
    }

    fn angle(&self, name: &str, given: &Option<Source>, time: &[f64]) -> Result<Vec<f64>> {
        let source = self.source(name, given)?;
        let found = values::find(self.dataset, name, &source)?;
        let is_ramp = found.is_none();
        let mut found = found.unwrap_or_else(|| {
            let at = |ray: usize| {
                if source.rate.is_some() {
                    time[ray] - time[0]
                } else {
                    (ray % self.cube.rays_per_sweep) as f64
                }
            };
            Self::ramp(name, &source, (0..time.len()).map(at))
        });
        found.values.iter_mut().for_each(|value| *value += source.offset.unwrap_or(0.0));
        let found = found.convert(self.dataset, Quantity::Angle)?;
        if is_ramp {
            return Ok(found
                .values
                .iter()
                .map(|&angle| if name == "azimuth" { angle.rem_euclid(360.0) } else { angle })
                .collect());
        }
        if found.units.is_none() && source.is_stored() {
            let (least, most) =
                found.values.iter().fold((f64::MAX, f64::MIN), |(a, b), &angle| (a.min(angle), b.max(angle)));
            let pace = (most - least) / self.cube.rays_per_sweep as f64;
            let looks_like_radians = match name {
                "azimuth" => least >= -TAU && most <= TAU + 0.01 && most - least > 0.1 && pace < 0.2,
                // The layouts promise degrees, and there a low beam is only flagged.
                _ => given.is_some() && most > 0.0 && most <= FRAC_PI_2 + 0.01,
            };
            if looks_like_radians {
                return Err(self.without_units(&found, "radians", "degrees"));
            }
        }
        self.per_ray(&found, name == "azimuth")
    }

    fn time(&self, prt: Option<f64>) -> Result<Vec<f64>> {
        let source = self.source("time", &self.given.time)?;
        let wrong = |cause: String, remedy: &str| Error::new(self.dataset.path(), cause, remedy);
        let start = match &source.file_name {
            Some(pattern) => Some(self.time_in_name(pattern)?),
            None => source.start,
        };
        if let Some(stored) = values::variable(self.dataset, &source)?.filter(|stored| !stored.is_numeric()) {
            let name = stored.name().replace('/', ".");
            let remedy = if self.dataset.format().starts_with("MATLAB") {
                format!(
                    "for a datetime, save `posixtime({name})` and give `units = \"unix\"`, or `datenum({name})` with \"datenum\"; \
                     for a duration, `seconds({name})`"
                )
            } else {
                "store it as seconds since 1970 and give `units = \"unix\"`, or give a `start` in the description".into()
            };
            return Err(stored.error(format!("holds {}, and not numbers", stored.type_name()), remedy));
        }
        let found = values::find(self.dataset, "time", &source)?;
        let label = found.as_ref().map_or("the description's time", |found| &found.label);
        let units = found.as_ref().map_or(&source.units, |found| &found.units).as_deref();
        let remedy = "give it units such as \"seconds since 2023-05-09T07:46:00Z\", or in a radar description \"unix\", \"datenum\" or a `start`";
        let scale = match (start, units) {
            (Some(epoch), _) => {
                let unit = time::seconds_in(units.unwrap_or("s"));
                let cause =
                    || format!("{label} counts from a start, so its units must be a plain unit of time");
                Scale {
                    epoch,
                    unit: unit.ok_or_else(|| wrong(cause(), "give `units = \"s\"`, or remove the start"))?,
                }
            }
            (None, Some("unix")) => Scale { epoch: 0.0, unit: 1.0 },
            (None, Some("datenum")) => Scale { epoch: -DATENUM_OF_1970 * 86400.0, unit: 86400.0 },
            (None, Some(units)) => {
                let calendar = found.as_ref().and_then(|found| found.calendar.as_deref());
                Scale::parse(units, calendar).map_err(|cause| wrong(format!("{label} {cause}"), remedy))?
            }
            (None, None) => return Err(wrong(format!("{label} has no units"), remedy)),
        };
        let seconds = |value: f64| scale.seconds(value + source.offset.unwrap_or(0.0));
        let dwell = prt.filter(|_| !self.cube.is_spectra).map(|prt| prt * self.cube.pulses as f64);
        let pace = || {
            let step = source
                .step
                .map(|step| step * scale.unit)
                .or(dwell)
                .or((self.cube.rays() == 1).then_some(0.0));
            step.ok_or_else(|| {
                wrong(
                    format!("{label} does not tell the rays' times apart"),
                    "give a `step`, or `prt` under [constants]",
                )
            })
        };
        let Some(found) = &found else {
            let pace = pace()?;
            return Ok((0..self.cube.rays()).map(|ray| seconds(0.0) + pace * ray as f64).collect());
        };
        let mut times: Vec<f64> = self.per_ray(found, false)?.into_iter().map(seconds).collect();
        if found.values.len() < self.cube.rays_per_sweep.max(self.cube.sweeps + 1) {
            // One time for the file or for each sweep is that of its first ray.
            let (pace, run) = (pace()?, self.cube.rays() / found.values.len());
            times.iter_mut().enumerate().for_each(|(ray, time)| *time += pace * (ray % run) as f64);
        }
        Ok(times)
    }

    fn time_in_name(&self, pattern: &str) -> Result<f64> {
        let name = self.dataset.path().file_name().unwrap_or_default().to_string_lossy();
        let parse = |(at, _)| {
            let (parsed, _) = BrokenDownTime::parse_prefix(pattern, &name[at..]).ok()?;
            let instant =
                parsed.to_timestamp().or_else(|_| Offset::UTC.to_timestamp(parsed.to_datetime()?)).ok()?;
            Some(instant.as_duration().as_secs_f64())
        };
        name.char_indices().find_map(parse).ok_or_else(|| {
            Error::new(
                self.dataset.path(),
                format!("its name holds no time of the form \"{pattern}\""),
                "correct `file_name` in the description",
            )
        })
    }

    fn sweep_starts(&self) -> Result<Vec<usize>> {
        let rays = self.cube.rays();
        if let Some(source) = &self.given.sweep
            && let Some(found) = values::find(self.dataset, "sweep", source)?
        {
            let numbers = self.per_ray(&found, false)?;
            return Ok((0..rays)
                .filter(|&ray| ray == 0 || numbers[ray].round().total_cmp(&numbers[ray - 1].round()).is_ne())
                .collect());
        }
        if self.cube.sweeps > 1 {
            return Ok((0..rays).step_by(self.cube.rays_per_sweep).collect());
        }
        // Indices that no longer fit, as after rays were cut out, leave the sweeps to be found from the angles.
        let indices = |name| {
            let variable = self.dataset.variable(name).filter(|variable| variable.count() <= rays)?;
            Some(variable.values().ok()?.into_iter().map(|index| index as usize).collect::<Vec<_>>())
        };
        let ends_fit = indices("sweep_end_ray_index").is_none_or(|ends| ends.last() == Some(&(rays - 1)));
        let fits = |starts: &Vec<usize>| {
            starts.first() == Some(&0) && starts.is_sorted_by(|a, b| a < b) && starts.last() < Some(&rays)
        };
        Ok(indices("sweep_start_ray_index").filter(|starts| ends_fit && fits(starts)).unwrap_or_default())
    }

    /// One value for each ray, from one for the file, each sweep, each ray or each pulse.
    pub(super) fn per_ray(&self, found: &Found, is_azimuth: bool) -> Result<Vec<f64>> {
        let cube = self.cube;
        let [sweep, ray, pulse] = self.strides(found)?;
        let of_ray = |index: usize| {
            let within = index % cube.rays_per_sweep;
            let base = index / cube.rays_per_sweep * sweep + within * ray;
            let pulses = (0..cube.pulses)
                .map(|at| found.values[base + (cube.first_pulse_of(within) + at * cube.pulse_step) * pulse]);
            match (pulse, is_azimuth) {
                (0, _) => found.values[base],
                (_, true) => mean_angle(pulses),
                (_, false) => mean(pulses),
            }
        };
        Ok((0..cube.rays()).map(of_ray).collect())
    }

    /// How far apart the values of successive sweeps, rays and stored pulses lie; 0 where they are shared.
    fn strides(&self, found: &Found) -> Result<[usize; 3]> {
        const ROLES: [Axis; 3] = [Axis::Sweep, Axis::Ray, Axis::Pulse];
        let cube = self.cube;
        let shape: Vec<usize> = found.shape.iter().copied().filter(|&length| length != 1).collect();
        let wrong = |cause: String, remedy| {
            Err(Error::new(self.dataset.path(), format!("{} {cause}", found.label), remedy))
        };
        if shape == [cube.sweeps] && cube.sweeps == cube.rays_per_sweep {
            return wrong(
                "could be per sweep or per ray".into(),
                "store it with a value for each ray of each sweep",
            );
        } else if shape == [cube.rays()] {
            return Ok([cube.rays_per_sweep, 1, 0]);
        }
        // Each choice of the samples' own axes is tried in their order, and then reversed.
        let stored = std::iter::zip(&cube.axes, cube.first.shape()).filter(|&(_, &length)| length > 1);
        let stored: Vec<(usize, usize)> = stored
            .filter_map(|(axis, &length)| Some((ROLES.iter().position(|role| Some(*role) == *axis)?, length)))
            .collect();
        // Pulses alone say nothing of a ray, unless the rays are cut from them.
        let choices = (0..8).filter(|choice| cube.is_stream || choice & 0b110 != 0b100);
        let mut candidates = choices.flat_map(|choice| {
            let chosen: Vec<_> =
                stored.iter().copied().filter(|(role, _)| choice & (1 << role) != 0).collect();
            [chosen.clone(), chosen.into_iter().rev().collect()]
        });
        if let Some(chosen) = candidates.find(|chosen| chosen.iter().map(|(_, length)| length).eq(&shape)) {
            let (mut strides, mut stride) = ([0; 3], 1);
            for (role, length) in chosen.into_iter().rev() {
                strides[role] = stride;
                stride *= length;
            }
            return Ok(strides);
        } else if shape == [cube.rays_per_sweep] {
            return Ok([0, 1, 0]);
        } else if shape == [cube.sweeps, cube.rays_per_sweep] {
            return Ok([cube.rays_per_sweep, 1, 0]);
        }
        let cause = format!("has the shape {:?}, and the samples have {} rays", found.shape, cube.rays());
        wrong(
            cause,
            "check the order of the samples' axes, and give one value per file, sweep, ray or stored pulse",
        )
    }
}
