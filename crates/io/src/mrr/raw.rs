//! The RAW text files of the MRR-2: for every ten seconds a header, heights, a transfer function and 64 bins.

use std::path::Path;
use std::sync::Arc;

use splitrain_core::Scan;
use splitrain_core::scan::{Constants, Geometry, Noise, Samples, Spectra};

use crate::dataset::time;
use crate::layout::median;
use crate::text::Text;
use crate::{Error, Result, limits};

const GATES: usize = 32;
const BINS: usize = 64;
/// Characters in a field.
const WIDTH: usize = 9;
/// Ramps a second.
const RAMP_RATE: f64 = 125_000.0 / 64.0;
/// Spectra in ten seconds, for headers that do not count them.
const USUAL_AVERAGES: f64 = 58.0;

type Line<'a> = (usize, &'a str);
/// The line at which a record broke, and how.
type Fault = (usize, String);

/// The time stamp and the rest of a header line. Old firmware starts it with `T:`.
fn header(line: &str) -> Option<(&str, &str)> {
    let line = line.trim_start();
    let rest = line.strip_prefix("MRR").or_else(|| line.strip_prefix("T:"))?.trim_start();
    rest.split_at_checked(12).filter(|(stamp, _)| stamp.bytes().all(|byte| byte.is_ascii_digit()))
}

/// Whether the start of a text holds an MRR-2 header. A logger may have begun in the middle of a record.
pub(crate) fn recognise(text: &Text) -> bool {
    text.lines().take(1000).any(|(_, line)| header(line).is_some())
}

struct Record {
    time: f64,
    spacing: f64,
    averages: f64,
}

/// The scan, and whether the text stops inside a record.
pub(crate) fn read(
    path: &Path,
    text: &Text,
    given: &Constants,
    warnings: &mut Vec<String>,
) -> Result<(Scan, bool)> {
    let mut constants = super::constants(given);
    let wavelength = super::wavelength(&constants);
    let mut lines = text.lines().filter(|(_, line)| !line.trim().is_empty()).peekable();
    let (mut records, mut spectra) = (Vec::<Record>::new(), Vec::new());
    let (mut first_fault, mut broken, mut is_last_broken) = (None, 0, false);
    let mut block = Vec::new();
    while let Some(first) = lines.next() {
        block.clear();
        // What follows a whole record without a header is a fault of its own, and does not spoil that record.
        let most = if header(first.1).is_some() { 2 + BINS } else { usize::MAX };
        for _ in 0..most {
            let Some(line) = lines.next_if(|(_, line)| header(line).is_none()) else { break };
            if block.len() < 2 + BINS {
                block.push(line);
            }
        }
        if let Some(kind) = value_after(first.1, "TYP", 0).filter(|kind| matches!(*kind, "AVE" | "PRO")) {
            let cause =
                format!("this is an MRR-2 {kind} file, whose spectra the instrument has already processed");
            return Err(Error::new(path, cause, "use the RAW file of the same time"));
        }
        let outcome = record(first, &block, lines.peek().is_none(), wavelength);
        is_last_broken = outcome.is_err();
        match outcome {
            Ok((record, values)) => {
                if let Some(earlier) = records.first().filter(|earlier| earlier.spacing != record.spacing) {
                    let cause = format!(
                        "the gate spacing changes from {} m to {} m at line {}",
                        earlier.spacing, record.spacing, first.0
                    );
                    return Err(Error::new(path, cause, "split the file before that line"));
                }
                limits::check_scan(path, records.len() + 1, GATES, BINS)?;
                records.push(record);
                spectra.extend(values);
            }
            Err(fault) => {
                broken += 1;
                first_fault.get_or_insert(fault);
            }
        }
    }
    if let Some((line, cause)) = first_fault {
        if records.is_empty() {
            let evidence = format!("it holds no whole MRR-2 record; line {line}: {cause}");
            let is_cut = broken == 1 && text.lines().filter(|(_, line)| !line.is_empty()).count() <= 3 + BINS;
            return Err(if is_cut {
                Error::cut_short(path, evidence)
            } else {
                Error::damaged(path, evidence)
            });
        }
        warnings.push(format!("skipped {broken} broken record(s), the first at line {line}: {cause}"));
    }

    let spacing = records.first().map_or(0.0, |record| record.spacing);
    let averages: Vec<f64> = records.iter().map(|record| record.averages).collect();
    constants.averages = given.averages.or(median(&averages));
    let geometry = Geometry {
        time: records.iter().map(|record| record.time).collect(),
        range: (0..GATES).map(|gate| gate as f64 * spacing).collect(),
        azimuth: vec![0.0; records.len()],
        elevation: vec![90.0; records.len()],
        sweep_starts: Vec::new(),
    };
    let samples = Samples::Spectra(Spectra {
        velocity: super::velocity(BINS, wavelength / 2.0 * RAMP_RATE / BINS as f64),
        window: super::WINDOW,
        noise: Noise::PerSpectrum,
        ray_averages: (given.averages.is_none() && averages.len() > 1).then_some(averages),
        source: Arc::new(spectra),
    });
    Ok((Scan { geometry, constants, samples }, is_last_broken))
}

/// The word that stands `skip` words after the one that follows `key`.
fn value_after<'a>(line: &'a str, key: &str, skip: usize) -> Option<&'a str> {
    line.split_whitespace().skip_while(|word| *word != key).nth(1 + skip)
}

fn record(
    (number, line): Line,
    block: &[Line],
    is_last: bool,
    wavelength: f64,
) -> std::result::Result<(Record, Vec<f32>), Fault> {
    let fault = |cause: &str| (number, cause.to_owned());
    let (stamp, rest) = header(line).ok_or_else(|| fault("a record's header is missing"))?;
    if block.len() < 2 + BINS {
        return Err(fault(&format!("the record ends after {} of its {} lines", 1 + block.len(), 3 + BINS)));
    }
    let zone = rest.split_whitespace().next().unwrap_or_default();
    let date = format!("20{}-{}-{} {} {zone}", &stamp[..2], &stamp[2..4], &stamp[4..6], &stamp[6..]);
    let time = time::instant(&date).ok_or_else(|| fault("the time or its zone is not valid"))?;
    let value = |key, skip| {
        value_after(rest, key, skip)?.parse::<f64>().ok().filter(|value| (0.0..1e15).contains(value))
    };
    let calibration = value("CC", 0)
        .filter(|&constant| constant > 0.0)
        .ok_or_else(|| fault("the calibration constant CC is missing"))?;
    let counted = value("MDQ", 1).unwrap_or(USUAL_AVERAGES * value("MDQ", 0).unwrap_or(100.0) / 100.0);

    let heights = fields(block[0], "H", false)?;
    let spacing = heights[1];
    if !(spacing > 0.0
        && heights.iter().enumerate().all(|(gate, height)| (height - gate as f64 * spacing).abs() < 0.5))
    {
        return Err((block[0].0, "the heights are not evenly spaced from 0".into()));
    }
    let transfer = fields(block[1], "TF", false)?;
    let factors: [f64; GATES] = std::array::from_fn(|gate| {
        let range = gate as f64 * spacing;
        super::reflectivity_per_count(calibration, gate, spacing, transfer[gate])
            * super::power_per_reflectivity(wavelength, range)
    });
    let mut values = vec![f32::NAN; GATES * BINS];
    for (bin, &line) in block[2..].iter().enumerate() {
        let counts = fields(line, &format!("F{bin:02}"), is_last && bin == BINS - 1)?;
        for gate in (0..GATES).filter(|&gate| counted > 0.0 && counts[gate] >= 0.0) {
            values[gate * BINS + bin] = (counts[gate] * factors[gate]) as f32;
        }
    }
    values.chunks_mut(BINS).for_each(super::reorder);
    Ok((Record { time, spacing, averages: (super::EFFECTIVE_SHARE * counted).max(1.0) }, values))
}

/// The numbers of a line, cut by column since they can touch. A blank field is NaN. Editors trim blank
/// fields from the end, so a short line counts as cut only where it is the last of the file.
fn fields((number, line): Line, tag: &str, must_be_whole: bool) -> std::result::Result<[f64; GATES], Fault> {
    let fault = |cause: String| (number, cause);
    let (line, columns) = line.strip_prefix("M:").map_or((line, 3), |old| (old, 4));
    let (_, rest) = line
        .split_at_checked(columns)
        .filter(|(found, _)| found.trim_end_matches([' ', '=']).eq_ignore_ascii_case(tag))
        .ok_or_else(|| fault(format!("the line {tag} is missing")))?;
    let used = rest.trim_end().as_bytes();
    if !used.len().is_multiple_of(WIDTH)
        || used.len() > GATES * WIDTH
        || (must_be_whole && rest.len() < GATES * WIDTH)
    {
        return Err(fault(format!("the line {tag} is not {GATES} fields of {WIDTH} characters")));
    }
    let mut values = [f64::NAN; GATES];
    for (value, field) in values.iter_mut().zip(used.chunks(WIDTH)) {
        let field = String::from_utf8_lossy(field.trim_ascii());
        if !field.is_empty() {
            *value = field
                .parse()
                .ok()
                .filter(|value: &f64| value.is_finite())
                .ok_or_else(|| fault(format!("{field:?} is not a number")))?;
        }
    }
    Ok(values)
}
