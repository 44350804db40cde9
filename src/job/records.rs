//! No product loses records: a file is replaced only by one that holds the same times.

use std::path::Path;

use anyhow::Result;
use splitrain_core::merge::{Timeline, gather, other_instrument, other_product, usual_step};
use splitrain_core::table::iso_time;
use splitrain_core::{Error, Flag, Product};
use splitrain_io::document::open_product;
use splitrain_io::{OutputKind, Provenance, read_product};

use super::selection::average_in;
use super::splice::PROVISIONAL;

/// Seconds by which two stamps of one record may differ, since a clock's jitter is mended when it is read.
const SAME_RECORD: f64 = 0.5;

/// The times of a product's rays.
pub(crate) struct Records {
    /// In order.
    time: Vec<f64>,
    /// Each ray stands for the records within so many seconds.
    reach: f64,
}

impl Records {
    /// Rays at `time`, each of which is the mean of `average` seconds, or one record.
    pub(crate) fn new(time: &[f64], average: Option<f64>) -> Self {
        let mut time = time.to_vec();
        time.sort_by(f64::total_cmp);
        let reach = average.map_or(SAME_RECORD.min(0.5 * usual_step(&time)), |seconds| 0.5 * seconds);
        Self { time, reach }
    }

    /// Whether one of these rays stands for the ray of `other` at `time`.
    pub(super) fn holds(&self, time: f64, other: &Self) -> bool {
        let reach = self.reach.max(other.reach);
        let next = self.time.partition_point(|&own| own < time - reach);
        self.time.get(next).is_some_and(|&own| own <= time + reach)
    }

    /// What the product at `path` would lose if these rays of the radar `instrument` took its place.
    pub(crate) fn loss_at(&self, path: &Path, instrument: &str) -> Option<String> {
        // What is no product is another rule's business, and one that is damaged holds nothing.
        let dataset = open_product(OutputKind::Product.is_kind_of(path).then_some(path)?).ok()?;
        let made = Provenance::of(&dataset);
        let earlier = Self::new(&dataset.variable("time")?.times().ok()?, average_in(&made.selection));
        let is_renamed = dataset.attributes().text("comment").is_some_and(names_its_radar);
        if let Some(difference) = other_instrument(&made.instrument, instrument).filter(|_| !is_renamed) {
            return Some(format!("it has {difference}"));
        }
        let lost: Vec<f64> =
            earlier.time.iter().copied().filter(|&time| !self.holds(time, &earlier)).collect();
        let first = iso_time(*lost.first()?);
        let last = iso_time(*lost.last()?);
        Some(format!(
            "{} of its {} records, from {first} to {last}, are not in the new one",
            lost.len(),
            earlier.time.len()
        ))
    }
}

/// Whether the `settings` give the radar a name, which then says nothing of its serial number.
fn names_its_radar(settings: &str) -> bool {
    settings.parse::<toml::Table>().is_ok_and(|table| table.contains_key("instrument_name"))
}

fn refusal(path: &Path, cause: &str) -> anyhow::Error {
    let remedy = "choose another output, or give --force to replace it";
    Error::Settings(format!("{}: this product would lose records: {cause}; {remedy}", path.display())).into()
}

/// Refuses to let `product` replace the one at `path` if that has records which it lacks.
#[doc(hidden)]
pub fn check_records(path: &Path, product: &Product, provenance: &Provenance) -> Result<()> {
    let records = Records::new(&product.geometry.time, average_in(&provenance.selection));
    let instrument = if names_its_radar(&product.settings) { "" } else { &product.instrument };
    records.loss_at(path, instrument).map_or(Ok(()), |cause| Err(refusal(path, &cause)))
}

/// Adds to a day's `product` the records that only the earlier one at `path` has.
pub(super) fn keep_earlier(path: &Path, product: &mut Product, provenance: &mut Provenance) -> Result<()> {
    if check_records(path, product, provenance).is_ok() {
        return Ok(());
    }
    let earlier = read_product(path)?;
    let average = average_in(&provenance.selection);
    if let Some(difference) = other_product(&earlier, product) {
        return Err(refusal(path, &format!("it has {difference}")));
    } else if average_in(&Provenance::read(path)?.selection) != average {
        return Err(refusal(path, "it holds other times, with another --average"));
    }
    let old = Records::new(&earlier.geometry.time, average);
    // The mean of an interval's stray records must not replace that of all the others.
    let is_partial = |ray: usize| {
        let flags = &product.quality[ray * product.geometry.gates()..][..product.geometry.gates()];
        average.is_some() && flags.iter().all(|flags| flags & Flag::FewSpectra.bit() != 0)
    };
    let time = &product.geometry.time;
    let is_taken = |ray: usize| !(is_partial(ray) && old.holds(time[ray], &old));
    let taken: Vec<f64> = (0..time.len()).filter(|&ray| is_taken(ray)).map(|ray| time[ray]).collect();
    let new = Records::new(&taken, average);
    let is_kept = |ray: usize| !new.holds(earlier.geometry.time[ray], &old);
    let timeline = Timeline::of_all(&[&product.geometry, &earlier.geometry], |file, ray| match file {
        0 => is_taken(ray),
        _ => is_kept(ray),
    });
    let mut joined = gather(&[product, &earlier], &timeline);
    joined.warnings = std::mem::take(&mut product.warnings);
    let carried = earlier.warnings.iter().filter(|warning| *warning != PROVISIONAL).map(String::as_str);
    let mixed = "the records that were kept from an earlier run were made with other settings";
    for warning in carried.chain((earlier.settings != joined.settings).then_some(mixed)) {
        if !joined.warnings.iter().any(|known| known == warning) {
            joined.warnings.push(warning.into());
        }
    }
    provenance.source += &format!(", and {} records of an earlier run", joined.geometry.rays() - taken.len());
    *product = joined;
    Ok(())
}
