//! A scene laid out in space: which air, precipitation and clutter each gate holds.

use rand::Rng;

use super::air::AirField;
use super::contents::{GateContents, Peak, decibels, linear};
use super::drops::{self, Catalogue};
use super::pattern::{Path, Purpose, RandomField, normal, stream};
use super::rain::{RainField, choose_records};
use super::scene::{Pattern, Scene};
use super::simulation::Simulation;
use super::source::{Source, Weather};
use crate::physics::{Air, DropSpectra, density_factor};
use crate::scan::{Geometry, beam_height};
use crate::statistics::median;
use crate::{Error, Field, Result};

/// Smooth patterns drift with the wind at the antenna and sink at this many m/s, so that a fixed beam
/// sees them change even in still air.
const SINKING: f64 = 4.0;
/// Rays from which the median echo is taken.
const SAMPLED_RAYS: usize = 40;
/// The echo that sets the sensitivity where a scene has no rain, dBZ at 1 km.
const NOMINAL_ECHO: f64 = 30.0;
/// The rain's gradient ends this many km up.
const DEEPEST_RAIN: f64 = 5.0;
/// The gases are laid in so many layers of so many m.
const GAS_LAYERS: usize = 150;
const GAS_LAYER: f64 = 100.0;

impl Scene {
    /// The scan and its truth. `tables` holds the measured N(D), those of `rain.tables` as a rule;
    /// without any, the drops are gamma.
    pub fn simulate(&self, tables: &[DropSpectra]) -> Result<Simulation> {
        self.check()?;
        let world = World::new(self, tables)?;
        let radar_constant =
            self.receiver.radar_constant.unwrap_or_else(|| world.median_echo() - self.receiver.snr);
        let source = Source {
            weather: world,
            radar: self.radar.clone(),
            records: self.records(),
            radar_constant,
            seed: self.seed,
        };
        Ok(source.into_simulation(&self.receiver))
    }
}

struct World {
    scene: Scene,
    geometry: Geometry,
    catalogue: Catalogue,
    /// One way, dB/km, in each layer above the antenna.
    gases: [f64; GAS_LAYERS],
    air: AirField,
    rain: RainField,
    air_echo_cover: RandomField,
    ice_cover: RandomField,
}

impl World {
    fn new(scene: &Scene, tables: &[DropSpectra]) -> Result<Self> {
        let Scene { seed, radar, wind, rain, .. } = scene;
        tables.iter().try_for_each(drops::check)?;
        let tables: Vec<_> = tables.iter().map(|table| table.averaged(rain.minutes)).collect();
        let records = choose_records(rain, &tables)?;
        let geometry = scene.geometry()?;
        let speed_step = radar.speed_step(wind.width.at(0.0));
        let scattering = radar.scattering(rain.scattering, rain.oblate, rain.temperature);
        let elevation = median(geometry.elevation.iter().map(|&elevation| elevation.min(180.0 - elevation)))
            .unwrap_or(90.0);
        let catalogue = Catalogue::new(tables, scattering, elevation, speed_step)?;
        let absorption = |step: usize| {
            Air::STANDARD.lifted(radar.altitude + GAS_LAYER * (step as f64 + 0.5)).absorption(radar.frequency)
        };
        let field = RainField::new(*seed, rain, wind, records, &catalogue);
        if rain.pattern == Pattern::Timed && geometry.time.iter().all(|time| field.record_at(*time).is_none())
        {
            return Err(Error::Settings(
                "rain.pattern is timed, but no rainy row has a time within the scan; set scan.start to a time of the table"
                    .into(),
            ));
        }
        Ok(Self {
            scene: scene.clone(),
            geometry,
            catalogue,
            gases: std::array::from_fn(absorption),
            air: AirField::new(scene),
            rain: field,
            ice_cover: rain.random_field(*seed, Purpose::Ice),
            air_echo_cover: rain.random_field(*seed, Purpose::AirEcho),
        })
    }

    /// The median in dB of reflectivity over the square of range in km, from a sample of the first sweep.
    fn median_echo(&self) -> f64 {
        let of_first = |rays: usize| {
            let gates = (0..rays)
                .step_by(rays.div_ceil(SAMPLED_RAYS))
                .flat_map(|ray| self.ray(ray).into_iter().zip(&self.geometry.range));
            let echoes = gates.map(|(gate, range)| gate.reflectivity() - 20.0 * (range / 1e3).log10());
            median(echoes.filter(|echo| echo.is_finite()))
        };
        // Timed rain may begin after the first sweep.
        of_first(self.scene.scan.rays).or_else(|| of_first(self.geometry.rays())).unwrap_or(NOMINAL_ECHO)
    }

    /// The unit vector along `ray`: east, north and up.
    fn beam(&self, ray: usize) -> [f64; 3] {
        let (sine, cosine) = self.geometry.elevation[ray].to_radians().sin_cos();
        let (east, north) = self.geometry.azimuth[ray].to_radians().sin_cos();
        let (lean_east, lean_north) = self.scene.scan.tilt_azimuth.to_radians().sin_cos();
        let (tilt_sine, tilt_cosine) = self.scene.scan.tilt.to_radians().sin_cos();
        // The tilt turns the beam within the upright plane of the lean.
        let forward = cosine * (east * lean_east + north * lean_north);
        let gained = forward * (tilt_cosine - 1.0) + sine * tilt_sine;
        [
            east * cosine + gained * lean_east,
            north * cosine + gained * lean_north,
            sine * tilt_cosine - forward * tilt_sine,
        ]
    }

    /// The gates of `ray` over the ground, and within the drifting weather.
    fn paths(&self, ray: usize) -> (Path, Path) {
        let scan = &self.scene.scan;
        let beam = self.beam(ray);
        let still = Path {
            ray,
            elapsed: self.geometry.time[ray] - self.geometry.time[0],
            gates: scan.gates,
            first: beam.map(|part| scan.first_range * part),
            step: beam.map(|part| part * scan.gate_spacing),
        };
        let [eastward, northward, _] = self.air.steady_wind(0.0);
        let drift = [eastward, northward, -SINKING];
        let first = [0, 1, 2].map(|axis| still.first[axis] - drift[axis] * still.elapsed);
        (still, Path { first, ..still })
    }

    /// Adds to each gate's two-way loss that in the rain and the gases before it. The first gate's rain reaches down to
    /// the antenna. Snow absorbs only as far as it has melted.
    fn attenuate(&self, gates: &mut [GateContents], heights: &[f64]) {
        let mut loss = 0.0;
        let mut last: Option<(f64, f64)> = None;
        for ((gate, &range), &height) in gates.iter_mut().zip(&self.geometry.range).zip(heights) {
            let liquid = if gate.drops.is_some() { gate.ice.map_or(1.0, |ice| ice.melted) } else { 0.0 };
            let of_gases = self.gases[((height / GAS_LAYER) as usize).min(GAS_LAYERS - 1)];
            let specific = liquid * gate.bulk.specific_attenuation + of_gases;
            let (last_range, last_specific) = last.replace((range, specific)).unwrap_or((0.0, specific));
            // Out and back, through half of each gate.
            loss += (last_specific + specific) * (range - last_range) / 1e3;
            gate.attenuation += loss;
        }
    }

    fn wet_radome(&self, gates: &mut [GateContents]) {
        let rain_rate = gates[0].truth(Field::RainRate, 0.0).max(0.0);
        for gate in gates {
            gate.radome_loss = self.scene.receiver.radome_loss * rain_rate.cbrt();
            gate.attenuation = gate.radome_loss;
        }
    }

    fn add_air_echo(&self, drifting: &Path, gates: &mut [GateContents]) {
        let echo = &self.scene.air_echo;
        for (gate, cover) in gates.iter_mut().zip(self.air_echo_cover.shares_along(drifting)) {
            if cover <= echo.coverage {
                let base = if echo.relative { gate.bulk.reflectivity } else { 1.0 };
                gate.air_echo = base * linear(echo.strength);
            }
        }
    }

    fn add_mixed_ice(&self, drifting: &Path, gates: &mut [GateContents]) {
        let ice = &self.scene.ice;
        for (gate, cover) in gates.iter_mut().zip(self.ice_cover.shares_along(drifting)) {
            if cover <= ice.coverage && gate.drops.is_some() && gate.ice.is_none() {
                gate.mixed = Peak {
                    power: linear(ice.strength),
                    fall_velocity: ice.fall_velocity,
                    fall_width: ice.fall_width,
                };
            }
        }
    }

    fn add_clutter(&self, ray: usize, gates: &mut [GateContents]) {
        let clutter = &self.scene.clutter;
        let mut ground = stream(self.scene.seed, Purpose::ClutterPower, ray);
        let width = self.scene.clutter_width(self.geometry.elevation[ray]);
        for gate in gates {
            let chance = ground.random::<f64>();
            let departure = normal(&mut ground);
            if chance < clutter.coverage {
                let rain = decibels(gate.bulk.reflectivity) - gate.attenuation;
                let base = if clutter.relative { rain } else { 0.0 };
                gate.clutter = linear(base + clutter.strength + clutter.spread * departure);
                gate.clutter_width = width;
            }
        }
    }
}

impl Weather for World {
    fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    fn ray(&self, ray: usize) -> Vec<GateContents> {
        let Scene { radar, rain, snow, air_echo, .. } = &self.scene;
        let elevation = self.geometry.elevation[ray];
        let heights: Vec<f64> =
            self.geometry.range.iter().map(|&range| beam_height(range, elevation)).collect();
        let beam @ [_, _, sine] = self.beam(ray);
        let (still, drifting) = self.paths(ray);
        let motions = self.air.along(&still, &drifting, &heights, beam);
        let rains = self.rain.along(&still, &drifting, &heights, self.geometry.time[ray]);

        let mut gates = Vec::with_capacity(heights.len());
        for ((height, air), local) in heights.iter().zip(motions).zip(rains) {
            let altitude = radar.altitude + height;
            let abundance = rain.gradient * (height / 1e3).min(DEEPEST_RAIN);
            let bulk = local
                .pattern
                .map(|drops| self.catalogue.bulk(drops).times(linear(abundance)))
                .unwrap_or_default();
            gates.push(GateContents {
                drops: local.pattern.filter(|_| local.is_raining),
                abundance,
                bulk,
                density_factor: if rain.air_density { density_factor(altitude) } else { 1.0 },
                sine,
                ice: snow.ice(altitude, still.elapsed, &bulk),
                air,
                ..GateContents::default()
            });
        }
        self.wet_radome(&mut gates);
        if rain.attenuation {
            self.attenuate(&mut gates, &heights);
        }
        if air_echo.coverage > 0.0 {
            self.add_air_echo(&drifting, &mut gates);
        }
        if self.scene.ice.coverage > 0.0 {
            self.add_mixed_ice(&drifting, &mut gates);
        }
        self.add_clutter(ray, &mut gates);
        gates
    }
}
