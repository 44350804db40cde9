//! A scene laid out in space: which wind, drops and clutter each gate holds.

use std::f64::consts::{LN_2, TAU};

use rand::Rng;

use super::Simulation;
use super::drops::{self, Catalogue, Drops};
use super::gate::{Gate, decibels, linear};
use super::pattern::{Path, Purpose, RandomField, normal, stream};
use super::scene::{Mode, Output, Pattern, Scene, Span};
use super::source::{Source, Weather};
use crate::physics::{DropSpectra, Gamma, SPEED_OF_LIGHT, density_factor};
use crate::scan::{Geometry, beam_height};
use crate::{Error, Result};

/// The patterns drift with the wind at the antenna and sink at this many m/s, so that a fixed beam
/// sees them change even in still air.
const SINKING: f64 = 4.0;
/// The width in m/s of clutter under an antenna that stands still.
const STILL_CLUTTER: f64 = 0.01;

impl Scene {
    /// The scan and its truth. `tables` holds the measured N(D), those of `rain.tables` as a rule;
    /// without any, the drops are gamma.
    pub fn simulate(&self, tables: &[DropSpectra]) -> Result<Simulation> {
        self.check()?;
        let world = World::new(self, tables)?;
        let radar_constant =
            self.receiver.radar_constant.unwrap_or_else(|| world.median_echo() - self.receiver.snr);
        let (radar, records, seed) = (self.radar.clone(), self.records(), self.seed);
        Ok(Source { weather: world, radar, records, radar_constant, seed }.into_simulation(&self.receiver))
    }

    fn records(&self) -> usize {
        if self.radar.output == Output::Spectra { self.radar.averages } else { 1 }
    }

    fn ray_time(&self) -> f64 {
        self.scan.ray_time.unwrap_or(self.radar.prt * (self.radar.pulses * self.records()) as f64)
    }

    /// Degrees from ray to ray.
    fn angle_step(&self) -> f64 {
        match self.scan.mode {
            Mode::Ppi => 360.0 / self.scan.rays as f64,
            Mode::Sector | Mode::Rhi => self.scan.span / (self.scan.rays - 1).max(1) as f64,
            Mode::Fixed => 0.0,
        }
    }

    fn geometry(&self) -> Result<Geometry> {
        let scan = &self.scan;
        let is_rhi = scan.mode == Mode::Rhi;
        let single = [if is_rhi { scan.azimuth } else { scan.elevation }];
        let angles = if scan.sweeps.is_empty() { &single[..] } else { &scan.sweeps };
        let range = (0..scan.gates).map(|gate| scan.first_range + gate as f64 * scan.gate_spacing).collect();
        let mut geometry = Geometry { range, ..Geometry::default() };
        let start = scan.start_time()?;
        for &fixed in angles.iter().cycle().take(angles.len() * scan.repeat) {
            geometry.sweep_starts.push(geometry.rays());
            for ray in 0..scan.rays {
                let turned = ray as f64 * self.angle_step();
                let (azimuth, elevation) =
                    if is_rhi { (fixed, scan.elevation + turned) } else { (scan.azimuth + turned, fixed) };
                geometry.time.push(start + geometry.rays() as f64 * self.ray_time());
                geometry.azimuth.push(azimuth.rem_euclid(360.0));
                geometry.elevation.push(elevation.clamp(0.0, 180.0));
            }
        }
        Ok(geometry)
    }

    /// The broadening by a Gaussian beam that sweeps over still ground, m/s.
    fn clutter_width(&self, elevation: f64) -> f64 {
        let across = if self.scan.mode == Mode::Rhi { 1.0 } else { elevation.to_radians().cos() };
        let beams_per_second = (self.angle_step() * across).abs() / (self.ray_time() * self.radar.beam_width);
        let swept = SPEED_OF_LIGHT / self.radar.frequency * beams_per_second * LN_2.sqrt() / TAU;
        self.clutter.width.unwrap_or(swept.clamp(STILL_CLUTTER, 5.0))
    }
}

/// A row of measured N(D) that the scene uses.
struct Record {
    table: usize,
    row: usize,
    /// When it ended, seconds since 1970.
    end: Option<f64>,
}

struct World {
    scene: Scene,
    geometry: Geometry,
    catalogue: Catalogue,
    /// Empty for gamma drops.
    records: Vec<Record>,
    gusts: RandomField,
    /// Wind width, N0, eta, drop size and coverage.
    fields: [RandomField; 5],
}

impl World {
    fn new(scene: &Scene, tables: &[DropSpectra]) -> Result<Self> {
        let Scene { seed, radar, wind, rain, .. } = scene;
        tables.iter().try_for_each(drops::check)?;
        let tables: Vec<_> = tables.iter().map(|table| table.averaged(rain.minutes)).collect();
        let records = choose_records(scene, &tables)?;
        let field = |purpose| match rain.pattern {
            Pattern::Blocks => {
                RandomField::Blocks { seed: *seed, purpose, rays: rain.block_rays, gates: rain.block_gates }
            }
            Pattern::Smooth | Pattern::Timed => RandomField::smooth(*seed, purpose, rain.length),
        };
        let world = Self {
            scene: scene.clone(),
            geometry: scene.geometry()?,
            catalogue: Catalogue::new(
                tables,
                radar.frequency,
                rain.scattering,
                radar.speed_step(wind.width.at(0.0)),
            )?,
            records,
            gusts: RandomField::smooth(*seed, Purpose::Gusts, wind.gust_length),
            fields: [
                Purpose::WindWidth,
                Purpose::Intercept,
                Purpose::Shape,
                Purpose::Size,
                Purpose::Coverage,
            ]
            .map(field),
        };
        if rain.pattern == Pattern::Timed
            && world.geometry.time.iter().all(|time| world.record_at(*time).is_none())
        {
            return Err(Error::Settings(
                "rain.pattern is timed, but no rainy row has a time within the scan; set scan.start to a time of the table"
                    .into(),
            ));
        }
        Ok(world)
    }

    /// The median in dB of reflectivity over the square of range in km, from a sample of the first sweep.
    fn median_echo(&self) -> f64 {
        let rays = self.scene.scan.rays;
        let sample = |rays: usize| -> Vec<f64> {
            let gates = (0..rays)
                .step_by(rays.div_ceil(40))
                .flat_map(|ray| self.ray(ray).into_iter().zip(&self.geometry.range));
            gates
                .map(|(gate, range)| gate.reflectivity() - 20.0 * (range / 1e3).log10())
                .filter(|echo| echo.is_finite())
                .collect()
        };
        let mut echoes = sample(rays);
        if echoes.is_empty() {
            // Timed rain may begin after the first sweep.
            echoes = sample(self.geometry.rays());
        }
        echoes.sort_by(f64::total_cmp);
        echoes.get(echoes.len() / 2).copied().unwrap_or(30.0)
    }

    fn record_at(&self, time: f64) -> Option<Drops> {
        let length = 60.0 * self.scene.rain.minutes as f64;
        let holds = |record: &&Record| record.end.is_some_and(|end| (end - length..end).contains(&time));
        self.records.iter().find(holds).map(|&Record { table, row, .. }| Drops::Measured { table, row })
    }

    /// The drops for these shares of the ranges of N0, eta and size.
    fn drops(&self, intercept: f64, shape: f64, size: f64) -> Drops {
        let rain = &self.scene.rain;
        let Some(last) = self.records.len().checked_sub(1) else {
            let [low, high] = rain.n0.ends();
            let eta = rain.eta.at(shape);
            let lambda = (3.67 + eta) / rain.median_volume_diameter.at(size);
            return Drops::Gamma(Gamma { n0: low * (high / low).powf(intercept), eta, lambda });
        };
        let is_smooth = rain.pattern == Pattern::Smooth;
        let place = size * if is_smooth { last } else { last + 1 } as f64;
        let index = (place as usize).min(last);
        let Record { table, row, .. } = self.records[index];
        match self.records.get(index + 1) {
            Some(next) if is_smooth && (next.table, next.row) == (table, row + 1) => {
                Drops::Blend { table, row, share: place.fract() }
            }
            _ => Drops::Measured { table, row },
        }
    }

    /// The wind towards east, north and up at `height` m above the antenna.
    fn wind(&self, height: f64) -> [f64; 3] {
        let wind = &self.scene.wind;
        let speed = wind.speed + wind.shear * height / 1e3;
        let (east, north) = (wind.direction + wind.veer * height / 1e3).to_radians().sin_cos();
        [-speed * east, -speed * north, wind.draught]
    }
}

impl Weather for World {
    fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    fn ray(&self, ray: usize) -> Vec<Gate> {
        let Scene { seed, radar, scan, wind, rain, clutter, .. } = &self.scene;
        let (time, elevation) = (self.geometry.time[ray], self.geometry.elevation[ray]);
        let (sine, cosine) = elevation.to_radians().sin_cos();
        let (east, north) = self.geometry.azimuth[ray].to_radians().sin_cos();
        let beam = [east * cosine, north * cosine, sine];
        let [eastward, northward, _] = self.wind(0.0);
        let drift = [eastward, northward, -SINKING].map(|speed| speed * (time - self.geometry.time[0]));
        let path = Path {
            ray,
            gates: scan.gates,
            first: [0, 1, 2].map(|axis| scan.first_range * beam[axis] - drift[axis]),
            step: beam.map(|part| part * scan.gate_spacing),
        };
        let gusts = self.gusts.along(&path);
        let [width, intercept, shape, size, cover] =
            self.fields.each_ref().map(|field| field.shares_along(&path));
        let timed = (rain.pattern == Pattern::Timed).then(|| self.record_at(time));
        let mut ground = stream(*seed, Purpose::ClutterPower, ray);
        let clutter_width = self.scene.clutter_width(elevation);
        let mut loss = 0.0;

        let gate = |(index, &range): (usize, &f64)| {
            let height = beam_height(range, elevation);
            let pattern =
                timed.unwrap_or_else(|| Some(self.drops(intercept[index], shape[index], size[index])));
            let bulk = pattern.map(|drops| self.catalogue.bulk(drops)).unwrap_or_default();
            let drops = pattern.filter(|_| rain.coverage > 0.0 && cover[index] <= rain.coverage);
            // Out and back through half of this gate.
            let own = if rain.attenuation && drops.is_some() {
                bulk.specific_attenuation * scan.gate_spacing / 1e3
            } else {
                0.0
            };
            let attenuation = loss + own;
            loss += 2.0 * own;
            let (chance, departure) = (ground.random::<f64>(), normal(&mut ground));
            let base = if clutter.relative { decibels(bulk.reflectivity) - attenuation } else { 0.0 };
            Gate {
                is_missing: false,
                drops,
                bulk,
                density_factor: if rain.air_density { density_factor(radar.altitude + height) } else { 1.0 },
                sine,
                radial_wind: self.wind(height).iter().zip(beam).map(|(a, b)| a * b).sum::<f64>()
                    + wind.gusts * gusts[index],
                wind_width: wind.width.at(width[index]),
                attenuation,
                clutter: if chance < clutter.coverage {
                    linear(base + clutter.strength + clutter.spread * departure)
                } else {
                    0.0
                },
                clutter_width,
            }
        };
        self.geometry.range.iter().enumerate().map(gate).collect()
    }
}

/// The rainy rows of `tables` that the scene asks for.
fn choose_records(scene: &Scene, tables: &[DropSpectra]) -> Result<Vec<Record>> {
    let rain = &scene.rain;
    if tables.is_empty() {
        if !rain.tables.is_empty() || rain.rows.is_some() || rain.pattern == Pattern::Timed {
            return Err(Error::Settings(
                "the scene asks for measured drops, but has no N(D) table; name one in rain.tables".into(),
            ));
        }
        return Ok(Vec::new());
    }
    let least = rain.min_reflectivity.map_or(0.0, linear);
    let mut records = Vec::new();
    for (table, spectra) in tables.iter().enumerate() {
        let rows = (0..spectra.rows.len()).filter(|&row| spectra.moment(&spectra.rows[row], 6) > least);
        records.extend(rows.map(|row| Record {
            table,
            row,
            end: spectra.times.as_ref().map(|times| times[row]),
        }));
    }
    let Some(last) = records.len().checked_sub(1) else {
        return Err(Error::Data(
            "the N(D) tables hold no row to use; lower rain.minutes or rain.min_reflectivity".into(),
        ));
    };
    let [low, high] = rain.rows.unwrap_or(Span::Range([0.0, last as f64])).ends().map(|row| row as usize);
    if high > last {
        return Err(Error::Settings(format!("rain.rows asks for row {high}, but the last is {last}")));
    }
    Ok(records.drain(low..=high).collect())
}
