//! The notch against the clutter model, by mean Doppler and clutter strength.

use std::path::PathBuf;

use anyhow::Result;
use clap::ValueEnum;
use splitrain_core::simulate::{Pattern, Scene, Simulation};
use splitrain_core::{Clutter, Field, Likelihood, Options, Prior, Product, Progress};
use splitrain_plot::study::{ClutterErrors, ClutterRun, ClutterStudy, clutter_scan_figure};

use crate::numbers::{at, fold};
use crate::point::Instrument;
use crate::report::{Contents, Rows, StudyReport};
use crate::run::{Run, Steps, read_tables, usage};
use crate::text::{aligned, fixed};

const QUANTITIES: [Field; 3] = [Field::Reflectivity, Field::Velocity, Field::FallVelocity];
/// Mean Doppler within this many m/s of zero is near it.
const NEAR: f64 = 1.0;
/// A reflectivity that errs by more than this many dB is astray.
const ASTRAY: f64 = 3.0;
/// The bands of mean Doppler on each side of the one at zero.
const BANDS: i32 = 10;
/// The pictures show the strength nearest to this many dB.
const SHOWN: f64 = 20.0;
/// A treatment holds with this share of the gates good and, in those, a bias of the reflectivity in dB, an RMSE
/// of the velocity in m/s, and an RMSE of V_T over that without clutter of at most these.
const LEAST_GOOD: f64 = 0.8;
const MOST_BIAS: f64 = 1.0;
const MOST_VELOCITY_ERROR: f64 = 0.25;
const MOST_RATIO: f64 = 1.4;

#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct ClutterSettings {
    /// Clutter strengths in dB above the rain; a scan without clutter is always added
    #[arg(
        long,
        value_name = "DB,...",
        value_delimiter = ',',
        default_value = "0,10,20,40,60,80,90,100,110",
        allow_negative_numbers = true
    )]
    strengths: Vec<f64>,
    /// Treatments to compare
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', default_value = "notch,model")]
    treatments: Vec<Clutter>,
    /// Spectral width of the clutter, m/s
    #[arg(long, value_name = "M/S", default_value_t = 0.05)]
    clutter_width: f64,
    /// Standard deviation of the clutter's strength from gate to gate, dB
    #[arg(long, value_name = "DB", default_value_t = 0.0)]
    spread: f64,
    /// Gates in each of the PPI's 148 rays; every gate is a trial
    #[arg(long, value_name = "N", default_value_t = 160)]
    gates: usize,
    /// Degrees
    #[arg(long, value_name = "DEG", default_value_t = 30.0)]
    elevation: f64,
    /// Horizontal wind at the antenna, m/s
    #[arg(long, value_name = "M/S", default_value_t = 11.0)]
    wind_speed: f64,
    /// N(D) tables, or folders of them, whose five-minute means take the place of gamma drops
    #[arg(long, value_name = "PATH", num_args = 1..)]
    pub(crate) tables: Vec<PathBuf>,
    /// What the fits maximise [default: as in `retrieve`]
    #[arg(long)]
    likelihood: Option<Likelihood>,
    #[command(flatten)]
    instrument: Instrument,
}

impl ClutterSettings {
    /// Rain and noise are the same at every strength.
    fn scene(&self, strength: Option<f64>, has_rain: bool, is_measured: bool, seed: u64) -> Scene {
        let mut scene = Scene::default();
        scene.seed = seed;
        scene.radar = self.instrument.radar(2);
        scene.receiver.snr = self.instrument.snr;
        scene.scan.gates = self.gates;
        scene.scan.elevation = self.elevation;
        scene.wind.speed = self.wind_speed;
        scene.rain.coverage = f64::from(has_rain);
        scene.rain.length = 250.0;
        if is_measured {
            scene.rain.pattern = Pattern::Blocks;
            scene.rain.block_rays = 2;
            scene.rain.minutes = 5;
            scene.rain.min_reflectivity = Some(15.0);
        }
        scene.clutter.coverage = f64::from(strength.is_some());
        scene.clutter.strength = strength.unwrap_or(0.0);
        scene.clutter.width = Some(self.clutter_width);
        scene.clutter.spread = self.spread;
        scene
    }

    fn retrieve(&self, simulation: &Simulation, treatment: Clutter, run: &Run) -> Result<Product> {
        let mut options = Options::default();
        options.clutter = Some(treatment);
        options.likelihood = self.likelihood;
        options.cpi = Some(self.instrument.pulses());
        run.retrieve(&simulation.scan, options, &Prior::built_in())
    }
}

fn name(treatment: Clutter) -> String {
    treatment.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

/// The gates of one run that are good but should not be.
struct Unflagged {
    /// Their number in the same scan without its rain.
    dry: usize,
    /// The share of the good gates near zero Doppler whose reflectivity is astray.
    astray: f64,
}

const NAME: &str = "clutter";
const PICTURED_SCAN: &str = "clutter-ppi";

pub(crate) fn contents() -> Contents {
    Contents { tables: vec![NAME], figures: vec![NAME, PICTURED_SCAN] }
}

pub(crate) fn run(settings: &ClutterSettings, run: &Run, progress: Progress) -> Result<StudyReport> {
    if settings.gates > 5000 {
        return Err(usage("--gates is above 5000, and the scans of this study sit in memory; give fewer"));
    }
    let tables = read_tables(&settings.tables)?;
    let mut strengths = settings.strengths.clone();
    strengths.sort_by(f64::total_cmp);
    strengths.dedup();
    let shown = strengths
        .iter()
        .copied()
        .min_by(|a, b| (a - SHOWN).abs().total_cmp(&(b - SHOWN).abs()))
        .unwrap_or(SHOWN);
    let band_width = settings.instrument.nyquist() / f64::from(BANDS);
    let caption = format!(
        "Simulated PPI at {}°: {}, clutter {} m s^{{−1}} wide.",
        settings.elevation,
        settings.instrument.describe(),
        settings.clutter_width
    );

    // Every strength is checked before the first is run.
    strengths
        .iter()
        .try_for_each(|&strength| settings.scene(Some(strength), true, false, run.seed).check())?;
    let mut steps = Steps::new(strengths.len() + 1, progress);
    let mut runs = Vec::new();
    let mut figures = Vec::new();
    let mut unflagged = Vec::new();
    for strength in std::iter::once(None).chain(strengths.iter().copied().map(Some)) {
        let simulate = |has_rain| {
            settings.scene(strength, has_rain, !tables.is_empty(), run.seed).simulate(&tables)?.into_memory()
        };
        let simulation = simulate(true)?;
        let without_rain = simulate(false)?;
        let mut products = Vec::new();
        for &treatment in &settings.treatments {
            let product = settings.retrieve(&simulation, treatment, run)?;
            let (near_zero, bands, astray) = score(&simulation, &product, band_width);
            runs.push(ClutterRun { treatment: name(treatment), strength, near_zero, bands });
            products.push((format!("--clutter {}", name(treatment)), product));
            let quality = settings.retrieve(&without_rain, treatment, run)?.quality;
            let dry = quality.iter().filter(|&&flags| flags == 0).count();
            unflagged.push(Unflagged { dry, astray });
        }
        if strength == Some(shown) {
            let caption = format!("{caption} It is {shown} dB above the rain. Grey: flagged.");
            figures.push((PICTURED_SCAN, clutter_scan_figure(&simulation, &products, &caption)));
        }
        steps.advance()?;
    }

    let doppler = (-BANDS..=BANDS).map(|band| f64::from(band) * band_width).collect();
    let study = ClutterStudy { doppler, shown, runs, caption };
    figures.insert(0, (NAME, study.figure()));
    Ok(StudyReport {
        tables: vec![(NAME, table(&study, &unflagged).table())],
        figures,
        summary: summary(&study, &unflagged),
        warnings: Vec::new(),
    })
}

/// The errors near zero Doppler, those in each band, and the share of the good gates near zero that are astray.
fn score(
    simulation: &Simulation,
    product: &Product,
    band_width: f64,
) -> (ClutterErrors, Vec<ClutterErrors>, f64) {
    let mut near_zero = ClutterErrors::default();
    let mut bands = vec![near_zero; 2 * BANDS as usize + 1];
    let nyquist = band_width * f64::from(BANDS);
    let mut good = 0.0;
    let mut astray = 0.0;
    for (cell, &flags) in product.quality.iter().enumerate() {
        let mut errors =
            QUANTITIES.map(|field| at(product.field(field), cell) - at(simulation.field(field), cell));
        errors[1] = fold(errors[1], nyquist);
        let doppler = fold(at(simulation.field(Field::Velocity), cell), nyquist);
        if flags == 0 && doppler.abs() <= NEAR {
            good += 1.0;
            astray += f64::from(errors[0].abs() > ASTRAY);
        }
        let band = &mut bands[((doppler + nyquist) / band_width).round() as usize];
        for sums in std::iter::once(band).chain((doppler.abs() <= NEAR).then_some(&mut near_zero)) {
            for (quantity, error) in errors.into_iter().enumerate() {
                sums.all[quantity].add(error, f64::NAN);
                sums.good[quantity].add(if flags == 0 { error } else { f64::NAN }, f64::NAN);
            }
        }
    }
    (near_zero, bands, astray / good)
}

/// The run of the same treatment without clutter.
fn baseline<'a>(study: &'a ClutterStudy, run: &'a ClutterRun) -> &'a ClutterRun {
    study
        .runs
        .iter()
        .find(|other| other.treatment == run.treatment && other.strength.is_none())
        .unwrap_or(run)
}

fn table(study: &ClutterStudy, unflagged: &[Unflagged]) -> Rows {
    let mut table = Rows::new(
        "treatment band gates_scored strength mean_doppler gates share reflectivity_bias velocity_rmse \
         fall_velocity_rmse fall_velocity_rmse_ratio good_gates_without_rain good_near_zero_beyond_3_db",
    );
    for (run, unflagged) in study.runs.iter().zip(unflagged) {
        let clean = baseline(study, run);
        let bands = study.doppler.iter().zip(&run.bands).zip(&clean.bands);
        let bands = bands.map(|((&doppler, errors), clean)| ("band", doppler, errors, clean));
        for (band, doppler, errors, clean) in
            std::iter::once(("near-zero", 0.0, &run.near_zero, &clean.near_zero)).chain(bands)
        {
            for (which, [z, velocity, fall], clean) in
                [("good", errors.good, clean.good), ("all", errors.all, clean.all)]
            {
                let numbers = [
                    run.strength.unwrap_or(f64::NAN),
                    doppler,
                    fall.cases(),
                    fall.estimated(),
                    z.bias(),
                    velocity.rmse(),
                    fall.rmse(),
                    fall.rmse() / clean[2].rmse(),
                    unflagged.dry as f64,
                    unflagged.astray,
                ];
                table.push(&[&run.treatment, band, which], &numbers);
            }
        }
    }
    table
}

fn summary(study: &ClutterStudy, unflagged: &[Unflagged]) -> String {
    let header = [
        "",
        "clutter dB",
        "good %",
        "beyond 3 dB %",
        "Z bias dB",
        "velocity RMSE",
        "V_T RMSE",
        "over no clutter",
        "good without rain",
    ];
    let mut rows = vec![header.map(String::from).to_vec()];
    let mut runs: Vec<_> = study.runs.iter().zip(unflagged).collect();
    runs.sort_by_key(|(run, _)| &run.treatment);
    let mut verdicts = String::new();
    for runs in runs.chunk_by(|a, b| a.0.treatment == b.0.treatment) {
        let mut breakdown = None;
        for (run, unflagged) in runs {
            let (ClutterErrors { all, good }, clean) = (run.near_zero, baseline(study, run).near_zero);
            let ratios = [good[2].rmse() / clean.good[2].rmse(), all[2].rmse() / clean.all[2].rmse()];
            let both = |[good, all]: [f64; 2]| format!("{} ({})", fixed(good, 2), fixed(all, 2));
            rows.push(vec![
                run.treatment.clone(),
                run.strength.map_or("none".into(), |strength| strength.to_string()),
                fixed(100.0 * good[2].estimated(), 1),
                fixed(100.0 * unflagged.astray, 1),
                both([good[0].bias(), all[0].bias()]),
                both([good[1].rmse(), all[1].rmse()]),
                both([good[2].rmse(), all[2].rmse()]),
                both(ratios),
                unflagged.dry.to_string(),
            ]);
            let holds = good[2].estimated() >= LEAST_GOOD
                && good[0].bias().abs() <= MOST_BIAS
                && good[1].rmse() <= MOST_VELOCITY_ERROR
                && ratios[0] <= MOST_RATIO;
            breakdown = breakdown.or(run.strength.filter(|_| !holds));
        }
        let verdict =
            breakdown.map_or("holds at every strength tried".into(), |at| format!("breaks down at {at} dB"));
        verdicts += &format!("{}: {verdict}\n", runs[0].0.treatment);
    }
    format!(
        "Gates within {NEAR} m/s of zero Doppler: the good ones (all that have values)\n{}\
         A treatment holds with 80 % of these gates good and, in those, a bias within 1 dB, a velocity RMSE within\n\
         0.25 m/s and a V_T RMSE within 1.4 times that without clutter.\n{verdicts}",
        aligned(&rows, 1)
    )
}
