//! The model's constants, fitted by stochastic gradient descent on a proper score.
//!
//! Each step draws new skies, and retrieves each once as the constants stand and once for each constant changed a
//! little. No sky serves twice, so the constants cannot be fitted to any one sky.

use anyhow::Result;
use rayon::prelude::*;
use splitrain_core::Progress;
use splitrain_core::prior::ModelConstants;

use super::Sources;
use super::score::Scores;
use super::sky::{Purpose, Sky};
use crate::report::{Contents, Rows, StudyReport};
use crate::run::{Run, Steps, usage};
use crate::text::significant;

const NAME: &str = "refit";
/// One sky of each turn of the scan types.
const SKIES_PER_STEP: usize = 11;
/// A constant is probed this far to one side, in its logarithm. The sides take turns.
const PROBE: f64 = 0.1;
/// Slopes of the loss below about this are no reason to move a constant.
const LEAST_SLOPE: f64 = 0.003;

#[derive(Debug, Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct RefitSettings {
    /// Steps of the descent, each with 11 new skies and about 80 s on two cores
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    steps: u32,
    /// The usual length of the first step, in per cent of each constant
    #[arg(long, value_name = "PERCENT", default_value_t = 12, value_parser = clap::value_parser!(u32).range(1..=100))]
    rate: u32,
    /// Fit only these constants [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    only: Vec<String>,
    #[command(flatten)]
    pub(crate) sources: Sources,
}

pub(crate) fn contents() -> Contents {
    Contents { tables: vec![NAME], figures: Vec::new() }
}

/// The slope of the loss in `sky` by the logarithm of each of the `fitted` constants.
fn slopes(sky: &Sky, values: &[(String, f64)], fitted: &[usize]) -> Result<Vec<f64>> {
    let simulation = sky.simulate()?;
    let loss_under = |values: &[_]| -> Result<f64> {
        Ok(Scores::of(sky, &simulation, ModelConstants::from_values(values)?)?.loss())
    };
    let here = loss_under(values)?;
    let probe = if sky.number.is_multiple_of(2) { PROBE } else { -PROBE };
    let slope = |&index: &usize| {
        let mut changed = values.to_vec();
        changed[index].1 *= probe.exp();
        let slope = (loss_under(&changed)? - here) / probe;
        // A sky without a good gate says nothing.
        Ok(if slope.is_finite() { slope } else { 0.0 })
    };
    fitted.par_iter().with_max_len(1).map(slope).collect()
}

pub(crate) fn run(settings: &RefitSettings, run: &Run, progress: Progress) -> Result<StudyReport> {
    let (climates, constants) = settings.sources.load()?;
    let mut values = constants.values();
    let names: Vec<String> = values.iter().map(|(name, _)| name.clone()).collect();
    if let Some(unknown) = settings.only.iter().find(|name| !names.contains(name)) {
        return Err(usage(format!("--only names {unknown}, but the constants are: {}", names.join(", "))));
    }
    let is_fitted = |index: &usize| settings.only.is_empty() || settings.only.contains(&names[*index]);
    let fitted: Vec<usize> = (0..names.len()).filter(is_fitted).collect();

    let count = settings.steps as usize;
    let mut steps = Steps::new(count, progress);
    let mut rows = Rows::new("constant step value slope");
    let mut squares = vec![0.0; fitted.len()];
    let mut late_values = vec![Vec::new(); fitted.len()];
    for step in 0..count {
        let numbers = step * SKIES_PER_STEP..(step + 1) * SKIES_PER_STEP;
        let of_sky =
            |number| slopes(&Sky::draw(run.seed, Purpose::Fitting, number, &climates), &values, &fitted);
        let by_sky = numbers.into_par_iter().with_max_len(1).map(of_sky).collect::<Result<Vec<_>>>()?;
        // The steps shrink to a third, and each is measured against the slopes that its constant has had so far.
        let rate = 0.01 * f64::from(settings.rate) / (1.0 + 2.0 * step as f64 / count as f64);
        for (column, &index) in fitted.iter().enumerate() {
            let slope = by_sky.iter().map(|slopes| slopes[column]).sum::<f64>() / SKIES_PER_STEP as f64;
            squares[column] += slope * slope;
            let usual_slope = (squares[column] / (step + 1) as f64).sqrt().hypot(LEAST_SLOPE);
            rows.push(&[&names[index]], &[step as f64, values[index].1, slope]);
            values[index].1 *= (-rate * slope / usual_slope).exp();
            if 2 * (step + 1) > count {
                late_values[column].push(values[index].1.ln());
            }
        }
        steps.advance()?;
    }
    // The mean over the second half scatters less than the last step.
    for (&index, late) in fitted.iter().zip(late_values) {
        values[index].1 = (late.iter().sum::<f64>() / late.len() as f64).exp();
    }
    let line = |(name, value): &(String, f64)| format!("{name} = {}\n", significant(*value, 3));
    let summary = values.iter().map(line).collect();
    Ok(StudyReport { tables: vec![(NAME, rows.table())], summary, ..StudyReport::default() })
}
