//! One random sky: a radar, its scan, the air and the rain.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use splitrain_core::Window;
use splitrain_core::physics::{DropSpectra, SPEED_OF_LIGHT};
use splitrain_core::simulate::{Mode, Output, Pattern, RainKind, Scene, Span};

use super::climates::{Climate, running_mean};

/// What skies are drawn for. The two have neither random numbers nor measured rain in common.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Reporting,
    Fitting,
}

pub(super) struct Band {
    name: &'static str,
    /// Hz.
    pub frequency: f64,
    /// The Doppler bins that its profilers have, and how common they and its scanning radars are.
    bins: &'static [usize],
    profilers: f64,
    scanners: f64,
}

pub(super) const BANDS: [Band; 6] = [
    Band { name: "S", frequency: 2.8e9, bins: &[64, 128], profilers: 1.0, scanners: 1.0 },
    Band { name: "C", frequency: 5.6e9, bins: &[64], profilers: 0.0, scanners: 1.0 },
    Band { name: "X", frequency: 9.4e9, bins: &[50, 64], profilers: 3.0, scanners: 6.0 },
    Band { name: "K", frequency: 24.2e9, bins: &[64, 128], profilers: 3.0, scanners: 0.0 },
    Band { name: "Ka", frequency: 35e9, bins: &[128, 256], profilers: 1.5, scanners: 1.0 },
    Band { name: "W", frequency: 94e9, bins: &[128, 256], profilers: 1.0, scanners: 0.0 },
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum ScanType {
    Zenith,
    Slant,
    Ppi,
    Sector,
    Rhi,
    Volume,
    Repeated,
}

/// Each scan type with its name. Skies take them in turn, so that even a few hold every one.
const SCANS: [(ScanType, &str); 11] = [
    (ScanType::Zenith, "zenith"),
    (ScanType::Ppi, "PPI"),
    (ScanType::Sector, "sector"),
    (ScanType::Zenith, "zenith"),
    (ScanType::Rhi, "RHI"),
    (ScanType::Volume, "volume"),
    (ScanType::Zenith, "zenith"),
    (ScanType::Slant, "fixed slant"),
    (ScanType::Ppi, "PPI"),
    (ScanType::Zenith, "zenith"),
    (ScanType::Repeated, "repeated PPI"),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum RainType {
    /// The site's minutes, in running means of five, as they were counted, or at random in patches or in gates.
    Usual,
    Ragged,
    Patchy,
    Unrelated,
    /// One of the named kinds, or several in turn.
    Unusual,
    Changing,
}

/// How common each is.
const RAINS: [(RainType, f64); 6] = [
    (RainType::Usual, 0.52),
    (RainType::Ragged, 0.1),
    (RainType::Patchy, 0.06),
    (RainType::Unrelated, 0.06),
    (RainType::Unusual, 0.2),
    (RainType::Changing, 0.06),
];

/// The ways in which skies are grouped.
pub(super) const GROUPINGS: [&str; 12] = [
    "scan",
    "band",
    "rain",
    "site",
    "gusts",
    "gust_length",
    "mean_wind",
    "snr",
    "calibration",
    "radome",
    "gate_spacing",
    "range",
];

/// No gate lies higher than this, m: rain seldom does.
const HIGHEST: f64 = 3500.0;

pub(super) struct Sky<'a> {
    pub number: usize,
    pub scene: Scene,
    /// `None` for the named kinds.
    pub drops: Option<DropSpectra>,
    pub climate: &'a Climate,
    /// An index into [`BANDS`].
    pub band: usize,
    pub is_zenith: bool,
    /// Its group in each of the [`GROUPINGS`].
    pub groups: [String; GROUPINGS.len()],
}

/// Random numbers in the forms that a sky needs.
pub(super) struct Dice(ChaCha8Rng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    /// Evenly in the logarithm.
    fn scale(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn normal(&mut self, sd: f64) -> f64 {
        sd * self.0.sample::<f64, _>(StandardNormal)
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    fn sign(&mut self) -> f64 {
        if self.chance(0.5) { 1.0 } else { -1.0 }
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.random_range(0..choices.len())]
    }

    /// An index below `count`, as often as its `weight` says.
    fn weighted(&mut self, count: usize, weight: impl Fn(usize) -> f64) -> usize {
        Vec::from_iter(0..count).choose_weighted(&mut self.0, |&index| weight(index)).copied().unwrap_or(0)
    }
}

impl<'a> Sky<'a> {
    /// The sky with this `number`, which does not depend on how many others are drawn.
    pub fn draw(seed: u64, purpose: Purpose, number: usize, climates: &'a [Climate]) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(2 * number as u64 + purpose as u64);
        let mut scene = Scene::default();
        scene.seed = random.random::<u32>().into();
        let dice = &mut Dice(random);
        let (scan, scan_name) = SCANS[number % SCANS.len()];
        let is_fixed = matches!(scan, ScanType::Zenith | ScanType::Slant);
        let band =
            dice.weighted(BANDS.len(), |at| if is_fixed { BANDS[at].profilers } else { BANDS[at].scanners });
        let climate =
            &climates[dice.weighted(climates.len(), |at| (climates[at].spells(purpose).len() as f64).sqrt())];
        let rain = RAINS[dice.weighted(RAINS.len(), |at| RAINS[at].1)].0;
        draw_radar(&mut scene, dice, &BANDS[band], is_fixed || rain == RainType::Unrelated);
        draw_scan(&mut scene, dice, scan, rain == RainType::Unrelated);
        let gusts = draw_gusts(&mut scene, dice, scan);
        let mean_wind = draw_mean_wind(&mut scene, dice, scan);
        let (drops, rain_name) = draw_rain(&mut scene, dice, rain, &climate.spells(purpose));
        // A film of water hardly absorbs long waves.
        let is_wet = dice.chance(0.25) && scene.radar.frequency > 20e9;
        scene.receiver.radome_loss = f64::from(is_wet) * dice.between(0.5, 2.5);
        scene.rain.gradient = dice.normal(0.8);

        let class = |value: f64, limits: &[f64], names: &[&'static str]| {
            names[limits.partition_point(|&limit| limit <= value)]
        };
        let range = scene.scan.first_range + scene.scan.gate_spacing * scene.scan.gates as f64;
        let groups = [
            scan_name,
            BANDS[band].name,
            rain_name,
            if drops.is_some() { &climate.name } else { "gamma" },
            class(gusts, &[0.25, 0.7], &["under 0.25 m/s", "0.25 to 0.7 m/s", "over 0.7 m/s"]),
            class(scene.wind.draught_length, &[250.0, 700.0], &["under 250 m", "250 to 700 m", "over 700 m"]),
            mean_wind,
            class(scene.receiver.snr, &[18.0], &["under 18 dB", "over 18 dB"]),
            class(scene.receiver.calibration_error.abs(), &[2.0], &["within 2 dB", "2 to 5 dB off"]),
            if is_wet { "wet" } else { "dry" },
            class(scene.scan.gate_spacing, &[20.0, 70.0], &["under 20 m", "20 to 70 m", "over 70 m"]),
            class(range, &[1500.0, 4000.0], &["to 1.5 km", "to 4 km", "beyond 4 km"]),
        ];
        let groups = groups.map(String::from);
        Self { number, scene, drops, climate, band, is_zenith: scan == ScanType::Zenith, groups }
    }
}

fn draw_radar(scene: &mut Scene, dice: &mut Dice, band: &Band, gives_spectra: bool) {
    let radar = &mut scene.radar;
    let nyquist = dice.between(8.0, 13.0);
    radar.frequency = band.frequency;
    radar.prt = SPEED_OF_LIGHT / band.frequency / (4.0 * nyquist);
    if gives_spectra {
        radar.output = Output::Spectra;
        radar.window = Window::Hann;
        radar.pulses = dice.one_of(band.bins);
        // A longer record is averaged less often.
        radar.averages = if radar.pulses > 64 { dice.one_of(&[16, 32]) } else { 62 };
    }
    scene.receiver.snr = dice.between(10.0, 45.0);
    let is_well_kept = dice.chance(0.85);
    scene.receiver.calibration_error =
        if is_well_kept { dice.normal(0.9) } else { dice.sign() * dice.between(2.0, 5.0) };
}

/// `is_coarse` asks for fewer gates, each of which is to hold many records.
fn draw_scan(scene: &mut Scene, dice: &mut Dice, scan_type: ScanType, is_coarse: bool) {
    let scan = &mut scene.scan;
    scan.first_range = dice.between(150.0, 500.0);
    scan.azimuth = dice.between(0.0, 360.0);
    scan.elevation = dice.scale(18.0, 60.0);
    // The paper's radar turns once in 12 s, whatever its rays.
    scan.ray_time = Some(0.1);
    scan.gate_spacing = dice.scale(5.0, 150.0);
    scan.rays = 120;
    scan.gates = 120;
    let mut steepest = scan.elevation;
    match scan_type {
        ScanType::Zenith | ScanType::Slant => {
            scan.mode = Mode::Fixed;
            scan.ray_time = Some(dice.one_of(&[5.0, 10.0, 10.0, 20.0]));
            scan.rays = dice.one_of(&[60, 120, 180, 180]);
            scan.gate_spacing = dice.scale(30.0, 200.0);
            scan.gates = dice.one_of(&[8, 12]);
            scan.elevation = if scan_type == ScanType::Zenith { 90.0 } else { dice.between(25.0, 75.0) };
            steepest = scan.elevation;
        }
        ScanType::Ppi => {}
        ScanType::Sector => {
            scan.mode = Mode::Sector;
            scan.span = dice.between(45.0, 180.0);
            scan.rays = (scan.span / 2.5) as usize;
        }
        ScanType::Rhi => {
            scan.mode = Mode::Rhi;
            scan.elevation = dice.between(12.0, 25.0);
            scan.span = dice.between(65.0, 130.0);
            scan.rays = (scan.span / 2.0) as usize;
            steepest = 90.0;
        }
        ScanType::Volume => {
            steepest = dice.between(40.0, 60.0);
            scan.sweeps = vec![dice.between(15.0, 22.0), dice.between(26.0, 34.0), steepest];
            scan.gates = 60;
        }
        ScanType::Repeated => {
            scan.repeat = 3;
            scan.gates = 60;
        }
    }
    if is_coarse && scan.mode != Mode::Fixed {
        scan.rays = scan.rays.min(40);
        scan.gates /= 5;
    }
    let room = HIGHEST / steepest.to_radians().sin() - scan.first_range;
    scan.gates = scan.gates.min((room / scan.gate_spacing) as usize);
}

/// Returns the rms of the gusts and draughts along the beam, m/s.
fn draw_gusts(scene: &mut Scene, dice: &mut Dice, scan_type: ScanType) -> f64 {
    let wind = &mut scene.wind;
    let strength = dice.scale(0.1, 1.3);
    wind.draught_length = dice.scale(120.0, 1500.0);
    wind.draught_duration = wind.draught_length / dice.between(5.0, 14.0);
    wind.gust_length = wind.draught_length * dice.scale(0.4, 1.5);
    wind.draught_rms = strength * if scan_type == ScanType::Zenith { 1.0 } else { dice.scale(0.5, 1.2) };
    wind.gusts = if scan_type == ScanType::Zenith { 0.0 } else { strength };
    let narrowest = dice.between(0.15, 0.5);
    wind.width = Span::Range([narrowest, narrowest + dice.between(0.1, 0.6)]);
    if dice.chance(0.15) {
        wind.width = Span::Range([0.7 * narrowest, 0.7 * narrowest + dice.between(0.1, 0.5)]);
        wind.skew_share = dice.between(0.1, 0.3);
        wind.skew_offset = dice.sign() * dice.between(1.5, 3.0);
    }
    wind.gusts.hypot(wind.draught_rms * scene.scan.elevation.to_radians().sin())
}

/// Returns what is unusual about the mean wind.
fn draw_mean_wind(scene: &mut Scene, dice: &mut Dice, scan_type: ScanType) -> &'static str {
    let wind = &mut scene.wind;
    wind.speed = dice.between(1.0, 18.0);
    wind.direction = dice.between(0.0, 360.0);
    wind.shear = dice.between(-0.5, 4.0);
    wind.veer = dice.normal(10.0);
    wind.layering = dice.scale(0.03, 1.0);
    wind.layer_depth = dice.scale(300.0, 1000.0);
    wind.dilatation_axis = dice.between(0.0, 180.0);
    wind.divergence = dice.normal(1.2e-4);
    wind.deformation = dice.normal(2e-4);
    wind.draught = dice.normal(0.05);
    scene.scan.tilt_azimuth = dice.between(0.0, 360.0);
    scene.scan.tilt = dice.normal(0.15);
    let is_fixed = matches!(scan_type, ScanType::Zenith | ScanType::Slant);
    match dice.between(0.0, 1.0) {
        ..0.08 => {
            scene.scan.tilt = dice.between(0.5, 1.5);
            "tilted beam"
        }
        ..0.15 => {
            wind.draught = dice.sign() * dice.between(0.3, 1.3);
            "steady lift"
        }
        ..0.32 if is_fixed => {
            let record = scene.scan.rays as f64 * scene.scan.ray_time.unwrap_or(0.0);
            scene.updraught.speed = dice.sign() * dice.between(1.0, 2.5);
            scene.updraught.duration = dice.between(0.05, 0.2) * record;
            scene.updraught.start = dice.between(0.1, 0.7) * record;
            "passing cell"
        }
        ..0.32 => {
            wind.divergence = dice.normal(4e-4);
            wind.deformation = dice.between(4e-4, 1e-3);
            "front"
        }
        _ => "plain",
    }
}

/// Returns the measured drops, if it takes any, and the name of the rain.
fn draw_rain(
    scene: &mut Scene,
    dice: &mut Dice,
    rain_type: RainType,
    spells: &[&DropSpectra],
) -> (Option<DropSpectra>, &'static str) {
    let is_fixed = scene.scan.mode == Mode::Fixed;
    let rain = &mut scene.rain;
    rain.oblate = true;
    rain.pattern = if is_fixed && scene.scan.elevation > 60.0 { Pattern::Falling } else { Pattern::Drifting };
    rain.length = dice.scale(500.0, 2500.0);
    rain.duration = dice.scale(150.0, 500.0);
    let spell = dice.one_of(spells);
    match rain_type {
        RainType::Usual => (Some(running_mean(spell, 5)), "usual"),
        RainType::Ragged => (Some(running_mean(spell, dice.one_of(&[1, 3]))), "ragged"),
        RainType::Patchy | RainType::Unrelated => {
            let is_patchy = rain_type == RainType::Patchy;
            rain.pattern = Pattern::Blocks;
            rain.block_rays = if is_patchy { dice.one_of(&[4, 8, 12]) } else { 1 };
            rain.block_gates = if is_patchy { (400.0 / scene.scan.gate_spacing).ceil() as usize } else { 1 };
            let rows = spells.iter().flat_map(|spell| running_mean(spell, 5).rows).collect();
            (
                Some(DropSpectra { rows, ..spell.clone() }),
                if is_patchy { "patchy" } else { "unrelated gates" },
            )
        }
        RainType::Unusual | RainType::Changing => {
            let count = if rain_type == RainType::Unusual { 1 } else { 3 };
            rain.kinds = RainKind::ALL.choose_multiple(&mut dice.0, count).copied().collect();
            rain.kind_duration = dice.between(400.0, 1200.0);
            (None, if count == 1 { rain.kinds[0].name() } else { "changing kind" })
        }
    }
}
