//! The errors of the default method in whole records and scans, beside those of assuming still air.

use anyhow::Result;
use splitrain_core::simulate::{ErrorStatistics, Mode};
use splitrain_core::{Field, Options};

use super::method::still_air;
use super::scenario::Scenario;
use crate::numbers::{at, sd_of};
use crate::report::{Rows, StudyReport};
use crate::run::{Run, Steps};
use crate::text::{aligned, fixed};

pub(super) const NAME: &str = "real-rain-records";

/// Errors in the good gates. The other gates with rain count as cases without an estimate.
#[derive(Default)]
struct RecordErrors {
    fall_velocity: ErrorStatistics,
    diameter: ErrorStatistics,
    ln_rain_rate: ErrorStatistics,
    wind: ErrorStatistics,
    /// Of V_T in the same gates, at the zenith.
    still_air: ErrorStatistics,
}

impl RecordErrors {
    fn of(scenario: &Scenario, run: &Run) -> Result<Self> {
        let simulation = scenario.scene.simulate(scenario.drops.as_slice())?.into_memory()?;
        let mut options = Options::default();
        options.cpi = Some(scenario.bins);
        let product = run.retrieve(&simulation.scan, options, scenario.prior)?;
        let mut errors = Self::default();
        for (cell, &flags) in product.quality.iter().enumerate() {
            let truth = |field| at(simulation.field(field), cell);
            let if_good = |value: f64| if flags == 0 { value } else { f64::NAN };
            let estimate = |field| if_good(at(product.field(field), cell));
            let sd = |field| at(sd_of(field).and_then(|field| product.field(field)), cell);
            for (field, statistics) in [
                (Field::FallVelocity, &mut errors.fall_velocity),
                (Field::MedianVolumeDiameter, &mut errors.diameter),
                (Field::RadialWind, &mut errors.wind),
            ] {
                statistics.add(estimate(field) - truth(field), sd(field));
            }
            let rate = estimate(Field::RainRate);
            // The deviation of the logarithm of a log-normal quantity with this mean and deviation.
            let ln_sd = (sd(Field::RainRate) / rate).powi(2).ln_1p().sqrt();
            errors.ln_rain_rate.add((rate / truth(Field::RainRate)).ln(), ln_sd);
            if scenario.scene.scan.mode == Mode::Fixed {
                let fall = still_air(Field::FallVelocity, truth(Field::Velocity));
                errors.still_air.add(if_good(fall - truth(Field::FallVelocity)), f64::NAN);
            }
        }
        Ok(errors)
    }

    fn merge(&mut self, other: &Self) {
        self.fall_velocity.merge(&other.fall_velocity, 1.0);
        self.diameter.merge(&other.diameter, 1.0);
        self.ln_rain_rate.merge(&other.ln_rain_rate, 1.0);
        self.wind.merge(&other.wind, 1.0);
        self.still_air.merge(&other.still_air, 1.0);
    }

    fn tabulate(&self, scenario: &Scenario, site: &str, table: &mut Rows) {
        let rows = [
            ("default", Field::FallVelocity.name(), self.fall_velocity),
            ("default", Field::MedianVolumeDiameter.name(), self.diameter),
            ("default", "ln_rain_rate", self.ln_rain_rate),
            ("default", Field::RadialWind.name(), self.wind),
            ("still-air", Field::FallVelocity.name(), self.still_air),
        ];
        for (method, quantity, errors) in rows.into_iter().filter(|(.., errors)| errors.cases() > 0.0) {
            table.push(
                &[scenario.case, scenario.condition, site, method, quantity],
                &[
                    errors.cases(),
                    errors.estimated(),
                    errors.bias(),
                    errors.rmse(),
                    errors.coverage(),
                    errors.beyond_three(),
                ],
            );
        }
    }

    fn summary(&self, scenario: &Scenario) -> Vec<String> {
        let percent = |share: f64| fixed(100.0 * share, 1);
        let mut row =
            vec![scenario.case.into(), scenario.condition.into(), percent(self.fall_velocity.estimated())];
        for errors in [self.fall_velocity, self.diameter, self.ln_rain_rate] {
            row.extend([fixed(errors.rmse(), 3), percent(errors.coverage()), percent(errors.beyond_three())]);
        }
        row.push(fixed(self.still_air.rmse(), 3));
        row
    }
}

/// Retrieves the `scenarios`, a step each, and adds their table and summary to `report`.
pub(super) fn run(
    scenarios: &[Scenario],
    run: &Run,
    steps: &mut Steps,
    report: &mut StudyReport,
) -> Result<()> {
    let mut table = Rows::new(
        "case condition site method quantity gates good_share bias rmse within_one_sd beyond_three_sd",
    );
    let header = [
        "case",
        "condition",
        "good %",
        "V_T",
        "<1 sd",
        ">3 sd",
        "D0",
        "<1 sd",
        ">3 sd",
        "ln R",
        "<1 sd",
        ">3 sd",
        "still air",
    ];
    let mut rows = vec![header.map(String::from).to_vec()];
    for group in scenarios.chunk_by(|a, b| (a.case, a.condition) == (b.case, b.condition)) {
        let mut pooled = RecordErrors::default();
        for scenario in group {
            let errors = RecordErrors::of(scenario, run)?;
            if let Some(site) = scenario.site {
                errors.tabulate(scenario, site, &mut table);
            }
            pooled.merge(&errors);
            steps.advance()?;
        }
        pooled.tabulate(&group[0], "all", &mut table);
        rows.push(pooled.summary(&group[0]));
    }
    report.tables.push((NAME, table.table()));
    report.summary += &format!(
        "The default method in whole records, good gates only: RMSE in m/s, mm and ln rain rate, and the % of errors\n\
         within one and beyond three stated deviations. Still air is the RMSE of V_T when no draught is assumed.\n{}",
        aligned(&rows, 2)
    );
    Ok(())
}
