//! What `site` found, for people.

use splitrain_core::site::{Agreement, Calibration, RainTotals, SiteReport, Track};
use splitrain_core::{Flag, median};

const HEADING: &str = "quantity  disdrometer     pairs    radar  ground     bias    RMSE  correlation";

/// The height, the means, the rain totals and the scores of each track.
pub fn site_summary(report: &SiteReport) -> String {
    report.tracks().iter().map(track_summary).collect::<Vec<_>>().join("\n\n")
}

fn track_summary(track: &Track) -> String {
    let typical = |column| median(track.column(column).iter().copied().filter(|value| value.is_finite()));
    let rows = track.table.rows();
    let height = typical("beam_height").unwrap_or(f64::NAN);
    let altitude = typical("beam_altitude").map(|altitude| format!(", {altitude:.0} m above sea level"));
    let mut lines = vec![format!(
        "{}: {rows} estimate{}, {height:.0} m above the antenna{}",
        track.label,
        if rows == 1 { "" } else { "s" },
        altitude.unwrap_or_default()
    )];
    lines.extend(flag_counts(track));
    let mean = |name| {
        let used = track
            .column(name)
            .iter()
            .zip(&track.is_used)
            .filter(|(value, is_used)| **is_used && value.is_finite());
        let values: Vec<f64> = used.map(|(value, _)| *value).collect();
        (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
    };
    match (mean("median_volume_diameter").zip(mean("fall_velocity_at_ground")), &track.scores[..]) {
        (None, _) => {
            lines.push("no statistics: no estimate is good; --keep-flagged lets flagged ones in".into())
        }
        (Some((diameter, speed)), []) => {
            lines.push(format!("mean D0 {diameter:.2} mm, mean V_T at the ground {speed:.2} m/s"));
            if track.ground.is_some() {
                lines.push(
                    "no comparison: the disdrometer has no rain at the times of the good estimates".into(),
                );
            }
        }
        (_, scores) => lines.extend(std::iter::once(HEADING.into()).chain(scores.iter().map(score_line))),
    }
    lines.extend(track.rain.iter().filter(|rain| rain.counted_time > 0.0).flat_map(rain_lines));
    match track.calibration {
        Some(calibration) => lines.push(calibration_line(calibration)),
        None if track.scores.is_empty() => {}
        None => lines.push("no calibration: the two instruments share too little rain".into()),
    }
    lines.join("\n  ")
}

fn flag_counts(track: &Track) -> Option<String> {
    let flags = || track.column("quality_flag").iter().map(|&quality| quality as u16);
    let flagged = Some(flags().filter(|&quality| quality != 0).count()).filter(|&count| count > 0)?;
    let reason = |flag: &Flag| {
        let count = flags().filter(|quality| quality & flag.bit() != 0).count();
        (count > 0).then(|| format!("{} {count}", flag.name()))
    };
    let reasons: Vec<String> = Flag::ALL.iter().filter_map(reason).collect();
    let fate = if track.is_used.contains(&false) { "left out of" } else { "kept in" };
    Some(format!("{flagged} flagged and {fate} the statistics ({})", reasons.join(", ")))
}

fn score_line(score: &Agreement) -> String {
    let Agreement { label, reference, pairs, radar_mean, disdrometer_mean, bias, rmse, .. } = score;
    let correlation = score.correlation.map_or("-".into(), |correlation| format!("{correlation:.2}"));
    format!(
        "{label:<9} {reference:<14} {pairs:>6} {radar_mean:>8.2} {disdrometer_mean:>7.2} {bias:>+8.2} {rmse:>7.2} {correlation:>12}"
    )
}

fn calibration_line(calibration: Calibration) -> String {
    let Calibration { offset, offset_sd, radar_constant, records, .. } = calibration;
    let finding = match offset {
        0.0.. => format!("the radar reads {offset:.1} ± {offset_sd:.1} dB high"),
        ..0.0 => format!("the radar reads {:.1} ± {offset_sd:.1} dB low", -offset),
        _ => format!("the radar has no constant; this one is good to ± {offset_sd:.1} dB"),
    };
    format!(
        "calibration against {records} of the disdrometer's records: {finding}; to apply it, retrieve with \
         --radar-constant {radar_constant:.2} --calibration-error {offset_sd:.1}"
    )
}

fn rain_lines(rain: &RainTotals) -> Vec<String> {
    let minutes = |seconds: f64| format!("{:.1} min", seconds / 60.0);
    let mut total =
        format!("rain total of the radar: {:.2} mm in {}", rain.radar, minutes(rain.counted_time));
    let unknown = rain.observed_time - rain.counted_time;
    if unknown > 1e-6 * rain.observed_time {
        total += &format!("; {} more are flagged and add nothing", minutes(unknown));
    }
    let both = (rain.common_time > 0.0).then(|| {
        format!(
            "rain total in the {} that both have: radar {:.2} mm, disdrometer {:.2} mm",
            minutes(rain.common_time),
            rain.common_radar,
            rain.common_disdrometer
        )
    });
    std::iter::once(total).chain(both).collect()
}
