//! The types that are found for echoes of every true type.

use std::collections::BTreeMap;

use anyhow::Result;
use splitrain_core::prior::ModelConstants;
use splitrain_core::simulate::{Mode, RainKind};
use splitrain_core::{EchoType, Field, Options};

use super::score::CLEAR_ECHO;
use super::sky::{Dice, Sky};
use crate::numbers::at;
use crate::report::Rows;
use crate::text::{aligned, fixed};

/// What is put into a sky.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Weather {
    MeltingLayer,
    Snow,
    WetSnow,
    Sleet,
    Hail,
    ClearAir,
}

const WEATHERS: [(Weather, &str); 6] = [
    (Weather::MeltingLayer, "melting layer"),
    (Weather::Snow, "snow to the ground"),
    (Weather::WetSnow, "wet snow"),
    (Weather::Sleet, "sleet"),
    (Weather::Hail, "hail"),
    (Weather::ClearAir, "clear air"),
];

/// Shares of clear echoes, summed over skies.
#[derive(Debug, Clone, Default)]
struct Tally {
    skies: f64,
    found: [f64; EchoType::ALL.len()],
    good: f64,
}

/// For each weather, whether the beam points to the zenith, and each true type.
#[derive(Default)]
pub(super) struct Confusion(BTreeMap<(usize, bool, EchoType), Tally>);

/// Puts the weather with this `index` into `sky`.
fn change(sky: &mut Sky, index: usize) {
    let scene = &mut sky.scene;
    let dice = &mut Dice::new(scene.seed);
    let weather = WEATHERS[index].0;
    scene.receiver.snr = dice.between(25.0, 45.0);
    scene.snow.gradient = dice.between(-5.0, 0.0);
    scene.snow.fall_velocity = dice.between(0.7, 1.5);
    scene.snow.fall_width = dice.between(0.15, 0.3);
    // Ice falls from stratiform rain, and hail in a storm.
    sky.drops = None;
    scene.rain.kinds =
        vec![if weather == Weather::Hail { RainKind::Continental } else { RainKind::Stratiform }];
    if scene.rain.pattern == splitrain_core::simulate::Pattern::Blocks {
        scene.rain.pattern = splitrain_core::simulate::Pattern::Smooth;
    }
    let steepest = if scene.scan.mode == Mode::Rhi { 45.0 } else { scene.scan.elevation };
    match weather {
        Weather::MeltingLayer => {
            // The gates reach a kilometre beyond the layer.
            let level = dice.between(1000.0, 2000.0);
            scene.scan.gates = 40;
            scene.scan.gate_spacing = (level + 1000.0) / steepest.to_radians().sin() / 40.0;
            scene.snow.freezing_level = Some(level);
            scene.snow.bright_band = dice.between(3.0, 9.0);
        }
        Weather::Snow => scene.snow.freezing_level = Some(-100.0),
        Weather::WetSnow => {
            scene.snow.freezing_level = Some(-100.0);
            scene.snow.contrast = 2.0;
            scene.snow.gradient = 0.0;
            scene.snow.fall_velocity = dice.between(1.6, 2.6);
            scene.snow.fall_width = 0.7;
        }
        Weather::Sleet | Weather::Hail => {
            let is_hail = weather == Weather::Hail;
            scene.ice.coverage = 1.0;
            scene.ice.strength = dice.between(0.0, 6.0);
            scene.ice.fall_velocity = if is_hail { dice.between(10.0, 14.0) } else { dice.between(1.5, 2.5) };
            scene.ice.fall_width = if is_hail { 2.0 } else { 0.6 };
            // A radar that looks for hail has room for its speeds.
            scene.radar.prt /= if is_hail { 1.8 } else { 1.0 };
        }
        Weather::ClearAir => {
            scene.rain.coverage = 0.0;
            scene.air_echo.coverage = 1.0;
            scene.air_echo.relative = false;
            scene.air_echo.strength = if scene.radar.frequency < 4e9 {
                dice.between(-15.0, 0.0)
            } else {
                dice.between(-35.0, -20.0)
            };
            scene.receiver.radar_constant = Some(scene.air_echo.strength - scene.receiver.snr);
        }
    }
}

impl Confusion {
    /// Of `sky`, with the weather whose turn it is. No temperature is given.
    pub fn of(mut sky: Sky, constants: ModelConstants) -> Result<Self> {
        let weather = sky.number % WEATHERS.len();
        change(&mut sky, weather);
        let simulation = sky.simulate()?;
        let mut options = Options::default();
        options.threads = Some(1);
        let product = splitrain_core::retrieve(
            &simulation.scan,
            &options,
            &sky.climate.prior.with_constants(constants),
            &mut |_| true,
        )?;
        let found = product.echo_types();
        let mut confusion = Self::default();
        for (cell, &flags) in product.quality.iter().enumerate() {
            let Some(truth) = EchoType::of_value(at(simulation.field(Field::EchoType), cell) as f32) else {
                continue;
            };
            if at(product.field(Field::SignalToNoiseRatio), cell) > CLEAR_ECHO {
                let tally = confusion.0.entry((weather, !sky.is_zenith, truth)).or_default();
                tally.found[found(cell) as usize] += 1.0;
                tally.good += f64::from(flags == 0);
            }
        }
        for tally in confusion.0.values_mut() {
            let gates: f64 = tally.found.iter().sum();
            *tally =
                Tally { skies: 1.0, found: tally.found.map(|count| count / gates), good: tally.good / gates };
        }
        Ok(confusion)
    }

    pub fn add(&mut self, other: Self) {
        for (key, tally) in other.0 {
            let sum = self.0.entry(key).or_default();
            sum.skies += tally.skies;
            sum.good += tally.good;
            sum.found.iter_mut().zip(tally.found).for_each(|(sum, share)| *sum += share);
        }
    }

    /// Each row's labels, and its skies, its share of each type that can be found, and its share of good rain.
    fn lines(&self) -> impl Iterator<Item = ([&'static str; 3], Vec<f64>)> {
        self.0.iter().map(|(&(weather, is_slant, truth), tally)| {
            let shares = tally.found[1..].iter().chain([&tally.good]).map(|sum| sum / tally.skies);
            (
                [WEATHERS[weather].1, if is_slant { "slant" } else { "zenith" }, truth.name()],
                std::iter::once(tally.skies).chain(shares).collect(),
            )
        })
    }

    pub fn rows(&self) -> Rows {
        let mut rows = Rows::new(COLUMNS);
        self.lines().for_each(|(labels, numbers)| rows.push(&labels, &numbers));
        rows
    }

    pub fn summary(&self) -> String {
        let mut rows = vec![COLUMNS.split(' ').map(String::from).collect::<Vec<_>>()];
        for (labels, numbers) in self.lines() {
            let percents = numbers[1..].iter().map(|share| fixed(100.0 * share, 0));
            rows.push(
                labels
                    .into_iter()
                    .map(String::from)
                    .chain([numbers[0].to_string()])
                    .chain(percents)
                    .collect(),
            );
        }
        format!(
            "Further skies, without a temperature: the % of the clear echoes of each true type that are found to be each type.\n{}",
            aligned(&rows, 3)
        )
    }
}

const COLUMNS: &str = "weather beam true_type skies rain melting ice hail clear_air other good_rain";
