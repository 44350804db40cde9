//! Every method on five-minute means of measured drop spectra.

use anyhow::Result;
use splitrain_core::Field;
use splitrain_plot::study::{Entry, real_rain_figure};

use super::case::Case;
use super::left_out::LeftOut;
use super::method::{FIELDS, Outcome};
use super::settings::{Contender, RealRainSettings};
use crate::report::{Rows, StudyReport};
use crate::run::{Run, Steps};
use crate::text::{aligned, fixed, significant};

pub(super) const NAME: &str = "real-rain";

/// One method in one case, at each site that was left out.
struct Results {
    case: Case,
    method: Contender,
    sites: Vec<Outcome>,
    /// Each site weighs as much as it has rows.
    pooled: Outcome,
}

/// Each case with each method that is to be tried in it.
pub(super) fn pairs(settings: &RealRainSettings) -> Vec<(Case, Contender)> {
    let is_run = |&(case, method): &(Case, Contender)| match method {
        Contender::Regression => true,
        Contender::StillAir => case == Case::Zenith,
        _ => settings.methods.contains(&method),
    };
    let all = Case::chosen(settings).into_iter().flat_map(|case| Contender::ALL.map(|method| (case, method)));
    all.filter(is_run).collect()
}

/// Tries the [`pairs`] at each of the `sites`, a step each.
pub(super) fn run(
    settings: &RealRainSettings,
    sites: &[LeftOut],
    run: &Run,
    steps: &mut Steps,
) -> Result<StudyReport> {
    let empty = |(case, method)| Results { case, method, sites: Vec::new(), pooled: Outcome::default() };
    let mut results: Vec<Results> = pairs(settings).into_iter().map(empty).collect();
    let mut notes = String::new();
    for &LeftOut { site, ref training, seed } in sites {
        notes += &format!(
            "{}: {} five-minute means; training N0 {}\n",
            site.name,
            site.truth.len(),
            significant(training.n0, 3)
        );
        for results in results.chunk_by_mut(|a, b| a.case == b.case) {
            let sample = results[0].case.simulate(site, settings, seed)?;
            for results in results {
                let outcome =
                    results.method.try_on(&sample, training, &settings.instrument, &Run { seed, ..*run })?;
                results.pooled.merge(&outcome, site.truth.len() as f64 / sample.cells.len() as f64);
                results.sites.push(outcome);
                steps.advance()?;
            }
        }
    }

    let ratios = |outcome: &Outcome| {
        [Field::FallVelocity, Field::MedianVolumeDiameter].map(|field| outcome.of(field).ratio())
    };
    let entry = |results: &Results| Entry {
        case: results.case.label(settings.elevation),
        method: results.method.label().into(),
        pooled: ratios(&results.pooled),
        sites: results.sites.iter().map(ratios).collect(),
    };
    let entries: Vec<Entry> =
        results.iter().filter(|results| results.method != Contender::Regression).map(entry).collect();
    let caption = format!("Simulated radar, measured drops: {}.", settings.instrument.describe());
    Ok(StudyReport {
        tables: vec![(NAME, table(&results, sites).table())],
        figures: vec![(NAME, real_rain_figure(&entries, &caption))],
        summary: notes + &summary(&results),
        warnings: Vec::new(),
    })
}

fn table(results: &[Results], sites: &[LeftOut]) -> Rows {
    let mut table = Rows::new(
        "case method site field estimated_share good_share bias rmse rmse_good regression_rmse ratio within_one_sd \
         beyond_three_sd",
    );
    for Results { case, method, sites: outcomes, pooled } in results {
        let each = sites.iter().map(|left_out| left_out.site.name.as_str()).zip(outcomes);
        for (site, outcome) in std::iter::once(("all", pooled)).chain(each) {
            for field in FIELDS {
                let errors = outcome.of(field);
                if errors.all.estimated() > 0.0 {
                    let numbers = [
                        errors.all.estimated(),
                        errors.good.estimated(),
                        errors.all.bias(),
                        errors.all.rmse(),
                        errors.good.rmse(),
                        errors.regression.rmse(),
                        errors.ratio(),
                        errors.all.coverage(),
                        errors.all.beyond_three(),
                    ];
                    table.push(&[case.name(), method.name(), site, field.name()], &numbers);
                }
            }
        }
    }
    table
}

fn summary(results: &[Results]) -> String {
    let header = [
        "case",
        "method",
        "V_T",
        "ratio",
        "bias",
        "D0",
        "ratio",
        "bias",
        "wind",
        "solved %",
        "good %",
        "% within 1 sd",
    ];
    let mut rows = vec![header.map(String::from).to_vec()];
    for Results { case, method, pooled, .. } in results {
        let mut row = vec![case.name().to_owned(), method.name().to_owned()];
        for errors in [Field::FallVelocity, Field::MedianVolumeDiameter].map(|field| pooled.of(field)) {
            row.extend([fixed(errors.all.rmse(), 3), fixed(errors.ratio(), 2), fixed(errors.all.bias(), 2)]);
        }
        let fall = pooled.of(Field::FallVelocity);
        row.push(fixed(pooled.of(Field::RadialWind).all.rmse(), 3));
        row.extend([fall.all, fall.good].map(|score| fixed(100.0 * score.estimated(), 1)));
        row.push(
            FIELDS.map(|field| format!("{:>2}", fixed(100.0 * pooled.of(field).all.coverage(), 0))).join(" "),
        );
        rows.push(row);
    }
    format!(
        "RMSE over all sites in m/s and mm, flagged gates included, and its ratio to the regression's on the same gates.\n\
         Within 1 sd: V_T, D0, wind, wind width, Dm, rain rate, water content, Nw.\n{}",
        aligned(&rows, 2)
    )
}
