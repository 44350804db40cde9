//! The RAW text files of the MRR-2: for every ten seconds a header, heights, a transfer function and 64 bins.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::{Arc, LazyLock};

use splitrain_core::Scan;
use splitrain_core::scan::{Constants, Geometry, Noise, Samples, Spectra};

use super::header::{self, Header};
use super::high_pass::MRR_2;
use super::{count, instrument};
use crate::description::Mrr;
use crate::opened::Input;
use crate::rays::median_of_known;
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

/// Lines of a record after its header: the heights, the transfer function and the bins.
const BODY: usize = 2 + BINS;

/// What the line of each bin starts with.
static BIN_TAGS: LazyLock<[String; BINS]> = LazyLock::new(|| std::array::from_fn(|bin| format!("F{bin:02}")));

type Line<'a> = (usize, &'a str);

/// Why a record cannot be used.
struct Fault {
    line: usize,
    cause: String,
    kind: FaultKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum FaultKind {
    /// The text stops inside it.
    Cut,
    UnknownZone,
    Damaged,
}

impl Fault {
    fn damaged(line: usize, cause: impl Into<String>) -> Self {
        Self { line, cause: cause.into(), kind: FaultKind::Damaged }
    }

    /// The refusal of a file that has no better record.
    fn refusal(&self, path: &Path) -> Error {
        let evidence = format!("it holds no whole MRR-2 record; line {}: {}", self.line, self.cause);
        match self.kind {
            FaultKind::Cut => Error::cut_short(path, evidence),
            FaultKind::UnknownZone => Error::new(
                path,
                &self.cause,
                "give its hours ahead of UTC as `utc_offset` under [mrr] in a radar description",
            ),
            FaultKind::Damaged => Error::damaged(path, evidence),
        }
    }
}

/// Whether the start of a text holds an MRR-2 header. A logger may have begun in the middle of a record.
pub(crate) fn recognise(text: &Text) -> bool {
    text.lines().take(1000).any(|(_, line)| header::parse(line).is_some())
}

struct Record {
    time: f64,
    spacing: f64,
    averages: f64,
}

/// What the records of a file share.
struct Shared {
    wavelength: f64,
    /// The calibration constant that takes the place of each header's.
    calibration: Option<f64>,
    /// Likewise, the seconds by which the clock is ahead of UTC.
    utc_offset: Option<f64>,
}

impl Shared {
    /// What no header has is absent, which old firmware's constant is. What only some lack is damage to those.
    fn new(
        headers: &[Header],
        settings: &Mrr,
        given: &Constants,
        warnings: &mut Vec<String>,
    ) -> (Self, Constants) {
        let mut calibration = settings.calibration_constant;
        let is_calibrated =
            calibration.is_some() || headers.iter().any(|header| header.calibration().is_some());
        if !is_calibrated {
            calibration = Some(instrument::NOMINAL_CALIBRATION);
            warnings.push(instrument::UNCALIBRATED.into());
        }
        let mut utc_offset = settings.utc_offset.map(|hours| hours * 3600.0);
        if utc_offset.is_none() && headers.iter().all(|header| header.zone().is_none()) {
            utc_offset = Some(0.0);
            warnings.push(
                "the headers name no time zone, so UTC is taken; `utc_offset` under [mrr] in a radar description sets another"
                    .into(),
            );
        }
        let constants = instrument::constants(given, is_calibrated);
        (Self { wavelength: instrument::wavelength(&constants), calibration, utc_offset }, constants)
    }
}

pub(crate) fn read(path: &Path, text: &Text, settings: &Mrr, given: &Constants) -> Result<Input> {
    let mut warnings = Vec::new();
    let mut lines = text.lines().filter(|(_, line)| !line.trim().is_empty()).peekable();
    let mut line_count = 0;
    let counted = lines.clone().inspect(|_| line_count += 1);
    let headers: Vec<Header> = counted.filter_map(|(_, line)| header::parse(line)).collect();
    let (shared, mut constants) = Shared::new(&headers, settings, given, &mut warnings);
    let most_values = headers.len().min(line_count / BODY) * GATES * BINS;
    limits::check_memory(path, most_values * size_of::<f32>(), "holding its spectra")?;
    let (mut records, mut spectra) = (Vec::<Record>::new(), Vec::with_capacity(most_values));
    let (mut first_fault, mut broken, mut ends_early) = (None::<Fault>, 0, false);
    let serial_number = commonest_serial_number(&headers);
    let mut other_units = BTreeSet::new();
    let mut body = Vec::new();
    while let Some((number, line)) = lines.next() {
        let header = header::parse(line);
        body.clear();
        // What follows a whole record without a header is a fault of its own, and does not spoil that record.
        for _ in 0..if header.is_some() { BODY } else { usize::MAX } {
            let Some(line) = lines.next_if(|(_, line)| header::parse(line).is_none()) else { break };
            if body.len() < BODY {
                body.push(line);
            }
        }
        if let Some(kind @ ("AVE" | "PRO")) = header.and_then(|header| header.word("TYP", 0)) {
            let cause =
                format!("this is an MRR-2 {kind} file, whose spectra the instrument has already processed");
            return Err(Error::new(path, cause, "use the RAW file of the same time"));
        }
        if let Some(other) = header.and_then(Header::serial_number).filter(|&own| Some(own) != serial_number)
        {
            other_units.insert(other);
            continue;
        }
        let outcome = header
            .ok_or_else(|| Fault::damaged(number, "a record's header is missing"))
            .and_then(|header| record(number, header, &body, lines.peek().is_none(), &shared));
        ends_early = outcome.is_err();
        match outcome {
            Ok((record, values)) => {
                if let Some(earlier) = records.first().filter(|earlier| earlier.spacing != record.spacing) {
                    let cause = format!(
                        "the gate spacing changes from {} m to {} m at line {number}",
                        earlier.spacing, record.spacing
                    );
                    return Err(Error::new(path, cause, "split the file before that line"));
                }
                limits::check_scan(path, records.len() + 1, GATES, BINS)?;
                records.push(record);
                spectra.extend(values);
            }
            Err(fault) => {
                broken += 1;
                // A logger may begin inside a record, which must not hide a fault that has a remedy.
                if fault.kind == FaultKind::UnknownZone {
                    first_fault.take_if(|first| first.kind != FaultKind::UnknownZone);
                }
                first_fault.get_or_insert(fault);
            }
        }
    }
    match first_fault {
        Some(fault) if records.is_empty() => return Err(fault.refusal(path)),
        Some(Fault { line, cause, .. }) => {
            warnings
                .insert(0, format!("skipped {broken} broken record(s), the first at line {line}: {cause}"));
        }
        None => {}
    }

    if let Some(other) = other_units.first() {
        warnings.push(format!(
            "left out the records of {} other instrument(s), such as the serial number {other}; give each its own file",
            other_units.len()
        ));
    }

    let spacing = records.first().map_or(0.0, |record| record.spacing);
    let averages: Vec<f64> = records.iter().map(|record| record.averages).collect();
    constants.averages = given.averages.or(median_of_known(averages.iter().copied()));
    let geometry = Geometry {
        time: records.iter().map(|record| record.time).collect(),
        range: (0..GATES).map(|gate| gate as f64 * spacing).collect(),
        azimuth: vec![0.0; records.len()],
        elevation: vec![90.0; records.len()],
        sweep_starts: Vec::new(),
    };
    let samples = Samples::Spectra(Spectra {
        velocity: instrument::velocity(BINS, shared.wavelength / 2.0 * RAMP_RATE / BINS as f64),
        window: instrument::WINDOW,
        noise: Noise::PerSpectrum,
        ray_averages: (given.averages.is_none() && averages.len() > 1).then_some(averages),
        source: Arc::new(spectra),
    });
    Ok(Input {
        instrument: Some(
            serial_number.map_or("Metek MRR-2".into(), |serial| format!("Metek MRR-2 {serial}")),
        ),
        ends_early,
        ..Input::new(
            instrument::with_blind_range(Scan { geometry, constants, samples }),
            "MRR-2 RAW",
            warnings,
        )
    })
}

/// That of the instrument which wrote most of the records.
fn commonest_serial_number<'a>(headers: &[Header<'a>]) -> Option<&'a str> {
    let mut counts = BTreeMap::<&str, usize>::new();
    for serial_number in headers.iter().filter_map(|header| header.serial_number()) {
        *counts.entry(serial_number).or_default() += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(serial_number, _)| serial_number)
}

/// The record whose `header` is on line `number`, and its spectra.
fn record(
    number: usize,
    header: Header,
    body: &[Line],
    is_last: bool,
    shared: &Shared,
) -> std::result::Result<(Record, Vec<f32>), Fault> {
    if body.len() < BODY {
        let cause = format!("the record ends after {} of its {} lines", 1 + body.len(), 1 + BODY);
        return Err(Fault {
            line: number,
            cause,
            kind: if is_last { FaultKind::Cut } else { FaultKind::Damaged },
        });
    }
    let clock = header.clock().ok_or_else(|| Fault::damaged(number, "the time is not valid"))?;
    let utc_offset =
        shared.utc_offset.or_else(|| header::utc_offset(header.zone()?)).ok_or_else(|| Fault {
            line: number,
            cause: format!("the time zone {:?} is ambiguous or not known", header.zone().unwrap_or_default()),
            kind: FaultKind::UnknownZone,
        })?;
    let calibration = shared.calibration.or(header.calibration());
    let calibration =
        calibration.ok_or_else(|| Fault::damaged(number, "the calibration constant CC is missing"))?;
    let valid_share = header.number("MDQ", 0).unwrap_or(100.0) / 100.0;
    let counted = header.number("MDQ", 1).unwrap_or(USUAL_AVERAGES * valid_share);

    let heights = fields(body[0], "H", false)?;
    let spacing = heights[1];
    let is_in_place = |(gate, height): (usize, &f64)| (height - gate as f64 * spacing).abs() < 0.5;
    if !(spacing > 0.0 && heights.iter().enumerate().all(is_in_place)) {
        return Err(Fault::damaged(body[0].0, "the heights are not evenly spaced from 0"));
    }
    let transfer = fields(body[1], "TF", false)?;
    let factors: [f64; GATES] = std::array::from_fn(|gate| {
        instrument::reflectivity_per_count(calibration, gate, spacing, transfer[gate])
            * instrument::power_per_reflectivity(shared.wavelength, gate as f64 * spacing)
    });
    let mut values = vec![f32::NAN; GATES * BINS];
    for (bin, &line) in body[2..].iter().enumerate() {
        let counts = fields(line, &BIN_TAGS[bin], is_last && bin == BINS - 1)?;
        for gate in (0..GATES).filter(|&gate| counted > 0.0 && counts[gate] >= 0.0) {
            values[gate * BINS + bin] = (counts[gate] * factors[gate]) as f32;
        }
    }
    MRR_2.mask_leakage(&mut values, BINS);
    MRR_2.undo(&mut values, BINS);
    values.chunks_mut(BINS).for_each(<[f32]>::reverse);
    let averages = (instrument::EFFECTIVE_SHARE * counted).max(1.0);
    Ok((Record { time: clock - utc_offset, spacing, averages }, values))
}

/// The numbers of a line, cut by column since they can touch. A blank field is NaN. Editors trim blank
/// fields from the end, so a short line counts as cut only where it is the last of the file.
fn fields((number, line): Line, tag: &str, must_be_whole: bool) -> std::result::Result<[f64; GATES], Fault> {
    let kind = if must_be_whole { FaultKind::Cut } else { FaultKind::Damaged };
    let fault = |cause: String| Fault { line: number, cause, kind };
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
        if let Some(count) = count::in_field(field) {
            *value = count.into();
        } else if let field @ [_, ..] = field.trim_ascii() {
            let field = String::from_utf8_lossy(field);
            *value = field
                .parse()
                .ok()
                .filter(|value: &f64| value.is_finite())
                .ok_or_else(|| fault(format!("{field:?} is not a number")))?;
        }
    }
    Ok(values)
}
