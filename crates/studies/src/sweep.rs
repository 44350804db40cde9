//! The errors of SPLIT and of Chen's method against wind width, records or elevation: the paper's section V.

use anyhow::Result;
use splitrain_core::estimate::chen::{self, Moments, PerturbedWind};
use splitrain_core::simulate::{ErrorStatistics, Output};
use splitrain_core::{Clutter, Field, Flag, Likelihood, Method, Options, Prior, Progress};
use splitrain_plot::study::{SweepPoint, SweepStudy};
use splitrain_plot::toolkit::Axis;

use crate::numbers::at;
use crate::point::Point;
use crate::report::{Rows, StudyReport};
use crate::run::{Run, Steps, isolate_gates, usage};
use crate::text::{aligned, fixed};

const LIKELIHOODS: [Likelihood; 2] = [Likelihood::Spectrum, Likelihood::Exact];
const QUANTITIES: [Field; 2] = [Field::MedianVolumeDiameter, Field::FallVelocity];

/// The setting that is varied.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Varied {
    WindWidth,
    Records,
    Elevation,
}

#[derive(Debug, Clone, Copy, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct SweepSettings {
    /// Trials at each point
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(2..=1_000_000))]
    trials: u32,
    /// Leave the amplitude free, as for a user who does not know N0
    #[arg(long)]
    unknown_n0: bool,
    /// Lower bound on the fitted shape [default: as in `retrieve`]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    eta_min: Option<f64>,
    /// Upper bound on the fitted shape [default: as in `retrieve`]
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    eta_max: Option<f64>,
    #[command(flatten)]
    pub(crate) point: Point,
}

impl SweepSettings {
    /// A true shape at or beyond the usual bounds, 0 and 6, gets the widest one on its side.
    fn shape_bounds(&self) -> (Option<f64>, Option<f64>) {
        let eta = self.point.drops().eta;
        (self.eta_min.or((eta <= 0.0).then_some(-3.0)), self.eta_max.or((eta >= 6.0).then_some(20.0)))
    }
}

impl Varied {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::WindWidth => "wind-width",
            Self::Records => "records",
            Self::Elevation => "elevation",
        }
    }

    fn usual_values(self) -> Vec<f64> {
        match self {
            Self::WindWidth => vec![0.1, 0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5],
            Self::Records => (1..=10).map(|power| f64::from(1 << power)).collect(),
            Self::Elevation => (1..=9).map(|step| f64::from(10 * step)).collect(),
        }
    }

    fn apply(self, mut point: Point, value: f64) -> Result<Point> {
        match self {
            Self::WindWidth => point.wind_width = value,
            Self::Records if value.fract() == 0.0 => point.records = value as usize,
            Self::Records => {
                return Err(usage(format!("{value} is no number of records; give whole numbers")));
            }
            Self::Elevation => point.elevation = value,
        }
        point.check()?;
        Ok(point)
    }
}

/// Runs the study at `values` of the varied setting, or at its usual ones.
pub(crate) fn run(
    varied: Varied,
    values: &[f64],
    settings: &SweepSettings,
    run: &Run,
    progress: Progress,
) -> Result<StudyReport> {
    let mut values = if values.is_empty() { varied.usual_values() } else { values.to_vec() };
    values.sort_by(f64::total_cmp);
    values.dedup();
    let points =
        values.iter().map(|&value| varied.apply(settings.point, value)).collect::<Result<Vec<_>>>()?;
    let mut steps = Steps::new(values.len(), progress);
    let mut results = Vec::new();
    for (point, &value) in points.iter().zip(&values) {
        // A singular Fisher matrix has no bound; the trials still tell.
        let bound = |likelihood| match point.bounds(likelihood, !settings.unknown_n0) {
            Ok(bounds) => [bounds.median_volume_diameter, bounds.fall_velocity],
            Err(_) => [f64::NAN; 2],
        };
        results.push(SweepPoint {
            value,
            scores: scores(point, settings, run)?,
            bounds: LIKELIHOODS.map(bound),
        });
        steps.advance()?;
    }

    let (header, axis, symbol) = match varied {
        Varied::WindWidth => ("wind_width", Axis::linear("Wind width σ_{v} (m s^{−1})"), "σ"),
        Varied::Records => ("records", Axis::log("Records L"), "L"),
        Varied::Elevation => ("elevation", Axis::linear("Elevation θ (degrees)"), "θ"),
    };
    let n0 = if settings.unknown_n0 { "unknown" } else { "known" };
    let caption = format!(
        "Simulated, {} trials a point: {}, N_{{0}} {n0}.",
        settings.trials,
        settings.point.describe(Some(symbol))
    );
    let study = SweepStudy { axis, caption, points: results };
    Ok(StudyReport {
        tables: vec![(varied.name(), table(header, &study.points).table())],
        figures: vec![(varied.name(), study.figure())],
        summary: summary(header, &study.points),
        warnings: Vec::new(),
    })
}

/// The four methods on the same records. Every point uses the same seed, which keeps the curves smooth.
fn scores(point: &Point, settings: &SweepSettings, run: &Run) -> Result<[[ErrorStatistics; 2]; 4]> {
    let trials = settings.trials as usize;
    let pulses = point.instrument.pulses();
    let nyquist = point.instrument.nyquist();
    let scan = point.simulate(trials, Output::Iq, run.seed)?.simulation.scan;
    let state = point.state();
    let truth = [state.drops.median_volume_diameter(), state.drops.fall_velocity()];
    let mut scores = [[ErrorStatistics::default(); 2]; 4];
    let mut add = |method: usize, estimate: Option<[f64; 2]>| {
        for ((score, value), truth) in
            scores[method].iter_mut().zip(estimate.unwrap_or([f64::NAN; 2])).zip(truth)
        {
            score.add(value - truth, f64::NAN);
        }
    };

    let mut products = Vec::new();
    for (method, likelihood) in LIKELIHOODS.into_iter().enumerate() {
        let mut options = Options::default();
        isolate_gates(&mut options, pulses);
        options.method = Some(Method::Paper);
        options.clutter = Some(Clutter::None);
        options.likelihood = Some(likelihood);
        (options.eta_min, options.eta_max) = settings.shape_bounds();
        options.n0 = (!settings.unknown_n0).then_some(point.n0);
        let product = run.retrieve(&scan, options, &Prior::built_in())?;
        for (trial, flags) in product.quality.iter().enumerate() {
            let has_finished = flags & Flag::FitFailed.bit() == 0;
            add(method, has_finished.then(|| QUANTITIES.map(|field| at(product.field(field), trial))));
        }
        products.push(product);
    }

    let (velocity, spectra) = point.periodograms(trials, run.seed)?;
    let mut winds = PerturbedWind::new(pulses, nyquist, run.seed)?;
    for (trial, spectrum) in spectra.iter().enumerate() {
        let wind = winds.draw(Moments { mean: state.radial_wind, width: state.radial_wind_width });
        let solve = |doppler: Moments| {
            let drops = chen::invert(chen::fall_moments(doppler, wind, point.elevation, nyquist)?, 1.0)?;
            Some([drops.median_volume_diameter(), drops.fall_velocity()])
        };
        let [mean, width] =
            [Field::Velocity, Field::SpectrumWidth].map(|field| at(products[0].field(field), trial));
        add(2, solve(Moments { mean, width }));
        add(3, Moments::of_periodogram(&velocity, spectrum, point.noise()).and_then(solve));
    }
    Ok(scores)
}

fn table(setting: &str, points: &[SweepPoint]) -> Rows {
    let mut table =
        Rows::new("method quantity setting value trials solved_share bias rmse rmse_low rmse_high fisher_sd");
    for point in points {
        for (method, (name, _)) in SweepStudy::METHODS.into_iter().enumerate() {
            for (quantity, field) in QUANTITIES.into_iter().enumerate() {
                let score = point.scores[method][quantity];
                let (low, high) = score.rmse_interval();
                let bound = point.bounds.get(method).map_or(f64::NAN, |bounds| bounds[quantity]);
                let numbers = [
                    point.value,
                    score.cases(),
                    score.estimated(),
                    score.bias(),
                    score.rmse(),
                    low,
                    high,
                    bound,
                ];
                table.push(&[name, field.name(), setting], &numbers);
            }
        }
    }
    table
}

fn summary(setting: &str, points: &[SweepPoint]) -> String {
    let header =
        [setting, "split", "(Fisher)", "split-exact", "(Fisher)", "chen", "chen-periodogram", "% solved"];
    let mut rows = vec![header.map(String::from).to_vec()];
    for SweepPoint { value, scores, bounds } in points {
        let pair = |values: [f64; 2]| values.map(|value| fixed(value, 3)).join("/");
        let rmse = |method: usize| pair(scores[method].map(|score| score.rmse()));
        let solved = scores.map(|scores| fixed(100.0 * scores[0].estimated(), 1)).join(" ");
        rows.push(vec![
            value.to_string(),
            rmse(0),
            pair(bounds[0]),
            rmse(1),
            pair(bounds[1]),
            rmse(2),
            rmse(3),
            solved,
        ]);
    }
    format!("RMSE of D0 in mm / V_T in m/s\n{}", aligned(&rows, 1))
}
