//! The line that `watch` prints for each scan.

use std::path::Path;

use jiff::Timestamp;
use serde_json::{Map, json};
use splitrain_core::table::iso_time;

use crate::console;
use crate::job::{JobReport, Summary};

pub(super) enum Event<'a> {
    Retrieved {
        output: &'a Path,
        report: &'a JobReport,
        is_provisional: bool,
    },
    /// Its product was there already.
    Skipped(&'a Path),
    Failed(&'a anyhow::Error),
}

pub(super) fn write(input: &Path, event: &Event, as_json: bool) {
    let now = Timestamp::now().strftime("%Y-%m-%dT%H:%M:%SZ").to_string();
    let name = input.display();
    let (text, mut record) = match event {
        Event::Retrieved { output, report: JobReport { product, seconds, .. }, is_provisional } => {
            let summary = Summary::of(product);
            let seconds = (seconds.iter().map(|(_, seconds)| seconds).sum::<f64>() * 1e3).round() / 1e3;
            let warnings: String =
                product.warnings.iter().map(|warning| format!("; warning: {warning}")).collect();
            let flags: Map<_, _> =
                summary.flagged().map(|(flag, count)| (flag.name().into(), count.into())).collect();
            let record = json!({
                "status": "retrieved", "product": output.to_string_lossy(), "seconds": seconds,
                "scan_time": product.geometry.time.first().map(|&time| iso_time(time)),
                "gates": summary.gates, "retrieved": summary.retrieved, "good": summary.good,
                "flags": flags, "warnings": product.warnings, "provisional": is_provisional,
            });
            (
                format!(
                    "retrieved {name} -> {} in {seconds:.1} s, {}{warnings}",
                    output.display(),
                    summary.headline()
                ),
                record,
            )
        }
        Event::Skipped(output) => (
            format!("skipped {name}: {} is already done", output.display()),
            json!({ "status": "skipped", "product": output.to_string_lossy() }),
        ),
        Event::Failed(error) => {
            let cause = format!("{error:#}");
            let cause = cause.strip_prefix(&format!("{name}: ")).unwrap_or(&cause);
            (format!("failed {name}: {cause}"), json!({ "status": "failed", "error": cause }))
        }
    };
    record["version"] = 1.into();
    record["time"] = now.as_str().into();
    record["input"] = input.to_string_lossy().into();
    let line =
        if as_json { record.to_string() } else { format!("{now} {text}").replace(char::is_control, " ") };
    // The products matter more than their log.
    if let Err(error) = console::print(line) {
        console::warn(&[format!("the log cannot be written ({error})")]);
    }
}
