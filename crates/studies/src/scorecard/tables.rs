//! The scorecard by group and by sky, as tables, text and a picture.

use splitrain_plot::study::{ScoredGroup, scorecard_figure};

use super::echoes::Confusion;
use super::score::{QUANTITIES, Scores};
use super::sky::{GROUPINGS, Sky};
use crate::report::{Contents, Rows, StudyReport};
use crate::text::{aligned, fixed};

const GROUPS: &str = "scorecard";
const SKIES: &str = "scorecard-skies";
const TYPES: &str = "scorecard-echo-types";
/// The summary names this many of the worst skies.
const WORST: usize = 8;

pub(crate) fn contents() -> Contents {
    Contents { tables: vec![GROUPS, SKIES, TYPES], figures: vec![GROUPS] }
}

struct Group<'a> {
    grouping: &'static str,
    name: String,
    members: Vec<&'a Scores>,
    pooled: Scores,
}

/// All skies, then each group of each grouping.
fn groups<'a>(skies: &[Sky], scores: &'a [Scores]) -> Vec<Group<'a>> {
    let group = |grouping, name: &str, holds: &dyn Fn(&Sky) -> bool| {
        let members: Vec<_> =
            skies.iter().zip(scores).filter(|(sky, _)| holds(sky)).map(|(_, scores)| scores).collect();
        Group { grouping, name: name.into(), pooled: Scores::pooled(members.iter().copied()), members }
    };
    let mut groups = vec![group("all", "all", &|_| true)];
    for (index, grouping) in GROUPINGS.into_iter().enumerate() {
        let mut names: Vec<&String> = skies.iter().map(|sky| &sky.groups[index]).collect();
        names.sort();
        names.dedup();
        groups.extend(names.into_iter().map(|name| group(grouping, name, &|sky| sky.groups[index] == *name)));
    }
    groups
}

pub(super) fn report(
    skies: &[Sky],
    scores: &[Scores],
    confusion: &Confusion,
    is_measured: bool,
) -> StudyReport {
    let groups = groups(skies, scores);
    let drops =
        if is_measured { "measured drops, each site left out of the prior" } else { "made-up gamma rain" };
    let drawn = |group: &Group| ScoredGroup {
        name: format!("{}: {}", group.grouping.replace('_', " "), group.name),
        ratios: [0, 1].map(|quantity| group.pooled.ratio(quantity)),
        skies: group.members.iter().map(|sky| [0, 1].map(|quantity| sky.ratio(quantity))).collect(),
        over_still_air: group.pooled.over_still_air(),
        coverage: [0, 1].map(|quantity| group.pooled.default[quantity].errors.coverage()),
    };
    let caption = format!("{} simulated skies, with {drops}.", skies.len());
    let figure = scorecard_figure(&groups.iter().map(drawn).collect::<Vec<_>>(), &caption);
    StudyReport {
        tables: vec![
            (GROUPS, group_rows(&groups).table()),
            (SKIES, sky_rows(skies, scores).table()),
            (TYPES, confusion.rows().table()),
        ],
        figures: vec![(GROUPS, figure)],
        summary: format!(
            "{caption} Their loss, which `study refit` minimises, is {:.3}.\n{}\n{}\n{}",
            groups[0].pooled.loss(),
            summary(&groups),
            worst_skies(skies, scores),
            confusion.summary()
        ),
        warnings: Vec::new(),
    }
}

fn group_rows(groups: &[Group]) -> Rows {
    let mut rows = Rows::new(
        "grouping group quantity skies gates good_share crps rmse bias within_one_sd beyond_three_sd \
         reflectivity_alone_crps reflectivity_alone_rmse zenith_rmse still_air_rmse",
    );
    for Group { grouping, name, pooled, .. } in groups {
        for (index, (_, quantity)) in QUANTITIES.into_iter().enumerate() {
            let own = pooled.default[index];
            let rival = pooled.reflectivity_alone[index];
            let at_zenith = [pooled.beside_still_air, pooled.still_air].map(|score| score.errors.rmse());
            let [zenith, still_air] = if index == 0 { at_zenith } else { [f64::NAN; 2] };
            rows.push(
                &[grouping, name, quantity],
                &[
                    pooled.skies,
                    pooled.gates,
                    pooled.good(),
                    own.crps(),
                    own.errors.rmse(),
                    own.errors.bias(),
                    own.errors.coverage(),
                    own.errors.beyond_three(),
                    rival.crps(),
                    rival.errors.rmse(),
                    zenith,
                    still_air,
                ],
            );
        }
    }
    rows
}

fn sky_rows(skies: &[Sky], scores: &[Scores]) -> Rows {
    let mut rows = Rows::new(
        "sky scan band rain site gusts gust_length mean_wind snr calibration radome gate_spacing range elevation good_share \
         fall_velocity_rmse fall_velocity_bias fall_velocity_within_one_sd fall_velocity_beyond_three_sd \
         fall_velocity_ratio median_volume_diameter_rmse median_volume_diameter_ratio over_still_air \
         ln_rain_rate_rmse ln_rain_rate_bias ln_rain_rate_beyond_three_sd",
    );
    for (sky, scores) in skies.iter().zip(scores) {
        let number = sky.number.to_string();
        let labels: Vec<&str> = std::iter::once(&number).chain(&sky.groups).map(String::as_str).collect();
        let [fall, diameter, _, rate] = scores.default.map(|score| score.errors);
        rows.push(
            &labels,
            &[
                sky.scene.scan.elevation,
                scores.good(),
                fall.rmse(),
                fall.bias(),
                fall.coverage(),
                fall.beyond_three(),
                scores.ratio(0),
                diameter.rmse(),
                scores.ratio(1),
                scores.over_still_air(),
                rate.rmse(),
                rate.bias(),
                rate.beyond_three(),
            ],
        );
    }
    rows
}

const HEADER: [&str; 13] =
    ["good", "V_T", "ratio", "<1sd", ">3sd", "D0", "ratio", "<1sd", ">3sd", "wind", "ln R", "ratio", "still"];

/// The figures that [`HEADER`] names.
fn figures(scores: &Scores) -> Vec<String> {
    let percent = |share: f64, decimals| fixed(100.0 * share, decimals);
    let rmse = |quantity: usize| fixed(scores.default[quantity].errors.rmse(), 3);
    let ratio = |quantity: usize| fixed(scores.ratio(quantity), 2);
    let mut figures = vec![percent(scores.good(), 0)];
    for quantity in [0, 1] {
        let errors = scores.default[quantity].errors;
        figures.extend([
            rmse(quantity),
            ratio(quantity),
            percent(errors.coverage(), 0),
            percent(errors.beyond_three(), 1),
        ]);
    }
    figures.extend([rmse(2), rmse(3), ratio(3), fixed(scores.over_still_air(), 2)]);
    figures
}

fn header(labels: &[&str]) -> Vec<String> {
    labels.iter().chain(&HEADER).map(|&label| label.into()).collect()
}

fn summary(groups: &[Group]) -> String {
    let mut rows = vec![header(&["grouping", "group", "skies"])];
    for Group { grouping, name, pooled, .. } in groups {
        rows.push(
            [vec![(*grouping).into(), name.clone(), pooled.skies.to_string()], figures(pooled)].concat(),
        );
    }
    format!(
        "In the good gates: RMSE in m/s, mm and ln rain rate; the ratio of the CRPS to that of reflectivity alone; the % of\n\
         errors within one and beyond three deviations; and at the zenith the RMSE of V_T over that of still air.\n{}",
        aligned(&rows, 2)
    )
}

fn worst_skies(skies: &[Sky], scores: &[Scores]) -> String {
    let crps = |scores: &Scores| scores.default[0].crps();
    let mut ranked: Vec<_> =
        skies.iter().zip(scores).filter(|(_, scores)| crps(scores).is_finite()).collect();
    ranked.sort_by(|(_, a), (_, b)| crps(b).total_cmp(&crps(a)));
    let mut rows = vec![header(&["sky", "scan, band, rain, gusts and mean wind"])];
    for (sky, scores) in ranked.into_iter().take(WORST) {
        let [scan, band, rain, _, gusts, _, mean_wind, ..] = &sky.groups;
        let description = format!("{scan}, {band}, {rain}, {gusts}, {mean_wind}");
        rows.push([vec![sky.number.to_string(), description], figures(scores)].concat());
    }
    format!("The worst skies, by the CRPS of V_T:\n{}", aligned(&rows, 2))
}
