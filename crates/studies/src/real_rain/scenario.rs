//! Whole records and scans, in which the retrieval can learn the rain and the air from neighbouring gates.

use std::ops::Range;

use anyhow::Result;
use splitrain_core::physics::DropSpectra;
use splitrain_core::simulate::{Mode, Output, Pattern, RainKind, Scene, Span};
use splitrain_core::{Prior, Window};

use super::case::WIDTHS;
use super::left_out::LeftOut;
use super::settings::RealRainSettings;

/// Seconds from spectrum to spectrum at the zenith, as in a Micro Rain Radar.
const RAY_TIME: usize = 10;
/// The profiler's conditions: their names, the draughts in m/s rms and the calibration error in dB.
const CONDITIONS: [(&str, f64, f64); 4] = [
    ("draughts-0.15", 0.15, 0.0),
    ("draughts-0.5", 0.5, 0.0),
    ("draughts-1", 1.0, 0.0),
    ("draughts-0.5-calibration-5-low", 0.5, -5.0),
];
/// The draughts in which the kinds of rain fall past the zenith radar, m/s rms.
const KINDS_DRAUGHTS: f64 = 0.7;
/// Minutes that drops take from the highest gate to the ground, at most. A record ends so long before its rain.
const FALL_MINUTES: usize = 10;
/// Fewer consecutive minutes than this make no record.
const SHORTEST_SPELL: usize = 25;
/// Consecutive minutes are stamped 60 s apart, within this many seconds.
const JITTER: f64 = 10.0;

/// One scan to simulate and retrieve. Scenarios of one `case` and `condition` are scored together.
pub(super) struct Scenario<'a> {
    pub(super) case: &'static str,
    pub(super) condition: &'static str,
    /// The site whose drops it holds, if they are measured.
    pub(super) site: Option<&'a str>,
    pub(super) scene: Scene,
    pub(super) drops: Option<DropSpectra>,
    pub(super) prior: &'a Prior,
    /// Pulses in a record, or bins in a spectrum.
    pub(super) bins: usize,
}

/// A radar at the zenith that averages spectra for `minutes`, with gates 100 m apart up to 2.1 km.
fn zenith(settings: &RealRainSettings, minutes: usize, draughts: f64, seed: u64) -> Scene {
    let mut scene = Scene::default();
    scene.seed = seed;
    scene.radar = settings.instrument.radar(1);
    scene.radar.output = Output::Spectra;
    scene.radar.averages = settings.records;
    scene.radar.window = Window::Hann;
    scene.receiver.snr = settings.instrument.snr;
    scene.scan.mode = Mode::Fixed;
    scene.scan.elevation = 90.0;
    scene.scan.rays = minutes * 60 / RAY_TIME;
    scene.scan.ray_time = Some(RAY_TIME as f64);
    scene.scan.gates = 20;
    scene.scan.first_range = 200.0;
    scene.scan.gate_spacing = 100.0;
    scene.wind.gusts = 0.0;
    scene.wind.draught_rms = draughts;
    scene.wind.width = Span::Range(WIDTHS);
    scene.rain.oblate = true;
    scene.rain.pattern = Pattern::Falling;
    scene
}

/// A PPI from 600 m to 3 km, in the default scene's sheared wind.
fn ppi(settings: &RealRainSettings, seed: u64) -> Scene {
    let mut scene = Scene::default();
    scene.rain.oblate = true;
    scene.seed = seed;
    scene.radar = settings.instrument.radar(2);
    scene.receiver.snr = settings.instrument.snr;
    scene.scan.elevation = settings.elevation;
    scene.scan.gates = 400;
    scene.scan.first_range = 600.0;
    scene.scan.gate_spacing = 6.0;
    scene.wind.gust_length = settings.gust_length;
    scene.wind.width = Span::Range(WIDTHS);
    scene
}

/// Each kind at the zenith and on a PPI, and all of them in turn at the zenith.
pub(super) fn kinds<'a>(
    settings: &RealRainSettings,
    prior: &'a Prior,
    seed: u64,
) -> Result<Vec<Scenario<'a>>> {
    let seed_of = |index: usize| seed.wrapping_mul(1000).wrapping_add(index as u64);
    let minutes = usize::from(settings.minutes);
    let bins = settings.instrument.pulses();
    let scenario =
        |case, condition, scene| Scenario { case, condition, site: None, scene, drops: None, prior, bins };
    let mut at_zenith = Vec::new();
    let mut on_ppi = Vec::new();
    for (index, &kind) in RainKind::ALL.iter().enumerate() {
        let with_kind = |mut scene: Scene| {
            scene.rain.kinds = vec![kind];
            scene
        };
        let column = zenith(settings, minutes, KINDS_DRAUGHTS, seed_of(index));
        at_zenith.push(scenario("kinds-zenith", kind.name(), with_kind(column)));
        on_ppi.push(scenario("kinds-ppi", kind.name(), with_kind(ppi(settings, seed_of(index)))));
    }

    let mut changing = zenith(settings, 2 * minutes, KINDS_DRAUGHTS, seed_of(RainKind::ALL.len()));
    // One radar sees them all, so the weakest kind gets the stated SNR.
    changing.rain.kinds = vec![RainKind::Drizzle];
    changing.receiver.radar_constant = changing.simulate(&[])?.scan.constants.radar_constant;
    changing.rain.kinds = RainKind::ALL.to_vec();
    changing.rain.kind_duration = (2 * minutes * 60) as f64 / RainKind::ALL.len() as f64;
    at_zenith.push(scenario("kinds-zenith", "changing", changing));
    at_zenith.extend(on_ppi);
    Ok(at_zenith)
}

/// The longest spell of rain at each site that is left out, in each of the profiler's conditions.
pub(super) fn profiler<'a>(
    settings: &RealRainSettings,
    sites: &'a [LeftOut],
    warnings: &mut Vec<String>,
) -> Vec<Scenario<'a>> {
    let mut spells = Vec::new();
    for left_out in sites {
        match longest_spell(&left_out.site.minutes, usize::from(settings.minutes) + FALL_MINUTES) {
            Some(spell) => spells.push((left_out, spell)),
            None => warnings.push(format!(
                "{} has no {SHORTEST_SPELL} consecutive minutes of rain, and is left out of the case profiler",
                left_out.site.name
            )),
        }
    }
    let mut scenarios = Vec::new();
    for (condition, draughts, calibration_error) in CONDITIONS {
        for (left_out, spell) in &spells {
            let mut scene = zenith(settings, spell.rows.len() - FALL_MINUTES, draughts, left_out.seed);
            scene.receiver.calibration_error = calibration_error;
            scenarios.push(Scenario {
                case: "profiler",
                condition,
                site: Some(&left_out.site.name),
                scene,
                drops: Some(spell.clone()),
                prior: &left_out.training.prior,
                bins: settings.instrument.pulses(),
            });
        }
    }
    scenarios
}

/// The middle of the longest run of consecutive minutes in `tables`, at most `most` of them.
fn longest_spell(tables: &[DropSpectra], most: usize) -> Option<DropSpectra> {
    let spells = tables.iter().flat_map(|table| spells(table).into_iter().map(move |rows| (table, rows)));
    let (table, rows) =
        spells.max_by_key(|(_, rows)| rows.len()).filter(|(_, rows)| rows.len() >= SHORTEST_SPELL)?;
    let count = rows.len().min(most);
    let first = rows.start + (rows.len() - count) / 2;
    Some(DropSpectra { times: None, rows: table.rows[first..first + count].to_vec(), ..table.clone() })
}

/// The runs of rainy rows that follow each other by a minute.
fn spells(table: &DropSpectra) -> Vec<Range<usize>> {
    let Some(times) = &table.times else { return Vec::new() };
    let rainy: Vec<usize> = (0..times.len()).filter(|&row| table.moment(&table.rows[row], 6) > 0.0).collect();
    let follows = |&a: &usize, &b: &usize| b == a + 1 && (times[b] - times[a] - 60.0).abs() <= JITTER;
    rainy.chunk_by(follows).map(|rows| rows[0]..rows[0] + rows.len()).collect()
}
