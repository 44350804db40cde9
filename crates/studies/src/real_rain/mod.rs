//! The methods on measured drop spectra, leaving one site out at a time, and the default on six kinds of rain.

mod case;
mod comparison;
mod left_out;
mod method;
mod records;
mod scenario;
mod settings;

use anyhow::Result;
use splitrain_core::simulate::Bulk;
use splitrain_core::{Prior, Progress};

use self::case::Case;
use self::left_out::LeftOut;
use self::settings::CaseName;
pub(crate) use self::settings::RealRainSettings;
use crate::report::{Contents, StudyReport};
use crate::run::{Run, Steps, read_tables, usage};
use crate::sites::SiteRecords;

pub(crate) fn contents(settings: &RealRainSettings) -> Contents {
    let mut contents = Contents::default();
    if !Case::chosen(settings).is_empty() {
        contents.tables.push(comparison::NAME);
        contents.figures.push(comparison::NAME);
    }
    if settings.cases.iter().any(|case| matches!(case, CaseName::Profiler | CaseName::Kinds)) {
        contents.tables.push(records::NAME);
    }
    contents
}

pub(crate) fn run(settings: &RealRainSettings, run: &Run, progress: Progress) -> Result<StudyReport> {
    let needs_tables = settings.cases.iter().any(|&case| case != CaseName::Kinds);
    if needs_tables && settings.tables.is_empty() {
        return Err(usage(
            "the study needs measured drops: give --tables with N(D) tables of two sites or more, as `splitrain \
             disdrometer --dsd` writes them, or give --cases kinds, which needs none",
        ));
    }
    let sites = SiteRecords::group(read_tables(&settings.tables)?, |table| {
        Bulk::of_oblate_rows(table, settings.instrument.frequency)
    })?;
    let left_out =
        if needs_tables { LeftOut::each(&sites, settings.site.as_deref(), run.seed)? } else { Vec::new() };

    let built_in = Prior::built_in();
    let mut warnings = Vec::new();
    let mut scenarios = Vec::new();
    if settings.cases.contains(&CaseName::Profiler) {
        scenarios.extend(scenario::profiler(settings, &left_out, &mut warnings));
    }
    if settings.cases.contains(&CaseName::Kinds) {
        scenarios.extend(scenario::kinds(settings, &built_in, run.seed)?);
    }
    scenarios.iter().try_for_each(|scenario| scenario.scene.check())?;

    let comparisons = comparison::pairs(settings).len() * left_out.len();
    let mut steps = Steps::new(comparisons + scenarios.len(), progress);
    let mut report = StudyReport::default();
    if comparisons > 0 {
        report = comparison::run(settings, &left_out, run, &mut steps)?;
    }
    if !scenarios.is_empty() {
        records::run(&scenarios, run, &mut steps, &mut report)?;
    }
    report.warnings = warnings;
    Ok(report)
}
