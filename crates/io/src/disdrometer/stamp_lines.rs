//! A logger's stamps that stand on lines of their own, above their records or below them.

use super::reading::Doubt;
use super::stamp::Stamp;
use super::transcript::{Found, Transcript};

/// Seconds within which a stamp and a sensor's clock show the same moment.
const SAME_MOMENT: f64 = 3.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Side {
    Above,
    Below,
}

/// Gives each record of `found` the stamp of its own line, unless the records hold their own.
pub(super) fn attach(found: &mut Found) {
    if found.stamp_lines.is_empty() || found.transcripts.is_empty() {
        return;
    }
    if found.has_logger() {
        let cut = found.stamp_lines.drain(..).map(|(line, _)| (line, "the line ends after its time".into()));
        found.broken.extend(cut);
        return;
    }
    let side = side_by_ends(found).or_else(|| side_by_sensor(found));
    let stamps = stamps_on(side.unwrap_or(Side::Above), found);
    for (transcript, stamp) in found.transcripts.iter_mut().zip(stamps) {
        transcript.logger = transcript.logger.or(stamp);
    }
    if side.is_none() && found.has_logger() {
        let doubt = "the logger's stamps stand between the records, and the file's ends do not show to which \
                     each belongs; took the stamp above each record, so the times may be one interval early";
        found.remarks.doubts.push((Doubt::StampSide, doubt.into()));
    }
}

/// For each record, the nearest stamp on that side with no other record in between.
fn stamps_on(side: Side, found: &Found) -> Vec<Option<Stamp>> {
    let (transcripts, stamps) = (&found.transcripts, &found.stamp_lines);
    let stamp_of = |(index, transcript): (usize, &Transcript)| {
        let below = stamps.partition_point(|&(line, _)| line < transcript.line);
        let stamp = match side {
            Side::Above => {
                stamps[..below].last().filter(|(line, _)| index == 0 || transcripts[index - 1].line < *line)
            }
            Side::Below => stamps
                .get(below)
                .filter(|(line, _)| transcripts.get(index + 1).is_none_or(|next| *line < next.line)),
        };
        stamp.map(|&(_, stamp)| stamp)
    };
    transcripts.iter().enumerate().map(stamp_of).collect()
}

/// A whole file starts with a stamp and ends with a record, or the reverse. One that was cut has a broken
/// record at the end that was cut.
fn side_by_ends(found: &Found) -> Option<Side> {
    let (first_stamp, last_stamp) = (found.stamp_lines.first()?.0, found.stamp_lines.last()?.0);
    let starts_with_record = found.transcripts.first()?.line < first_stamp;
    let ends_with_record = found.transcripts.last()?.line > last_stamp;
    match (starts_with_record, ends_with_record) {
        (false, true) => Some(Side::Above),
        (true, false) => Some(Side::Below),
        (true, true) => None,
        (false, false) => {
            let is_cut_at_start = found.broken.iter().any(|&(line, _)| line < first_stamp);
            let is_cut_at_end = found.broken.iter().any(|&(line, _)| line > last_stamp);
            (is_cut_at_start != is_cut_at_end).then_some(if is_cut_at_end {
                Side::Above
            } else {
                Side::Below
            })
        }
    }
}

/// The side whose stamps are the sensor's own times.
fn side_by_sensor(found: &Found) -> Option<Side> {
    [Side::Above, Side::Below].into_iter().find(|&side| {
        let gap = |(transcript, stamp): (&Transcript, Option<Stamp>)| {
            Some(transcript.sensor?.certain()? - stamp?.certain()?)
        };
        let gaps = found.transcripts.iter().zip(stamps_on(side, found)).filter_map(gap);
        2 * gaps.filter(|gap| gap.abs() <= SAME_MOMENT).count() > found.transcripts.len()
    })
}
