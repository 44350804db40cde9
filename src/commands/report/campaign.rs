//! Products sorted into days, and the figures of each day.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::merge::{other_instrument, other_product, part_of, usual_step};
use splitrain_core::{AntennaLoss, EchoType, Product};
use splitrain_io::document::open_product;
use splitrain_io::{Provenance, read_product};
use splitrain_plot::CampaignDay;

use crate::console;
use crate::job::{self, Day, QuotedTotal};

/// A product's file, as its header shows it.
struct Entry {
    path: PathBuf,
    instrument: String,
    rays: usize,
    days: BTreeSet<Day>,
}

impl Entry {
    fn read(path: &Path) -> splitrain_io::Result<Self> {
        let dataset = open_product(path)?;
        let times = dataset.require("time")?.times()?;
        let instrument = Provenance::of(&dataset).instrument;
        Ok(Self { path: path.to_owned(), instrument, rays: times.len(), days: Day::of_all(times) })
    }
}

/// What the pages say of one day.
pub(super) struct DaySummary {
    pub(super) day: Day,
    pub(super) figures: CampaignDay,
    /// `None` for a scanning radar, and for a single record.
    pub(super) quoted: Option<QuotedTotal>,
    pub(super) files: Vec<String>,
    pub(super) warnings: Vec<String>,
}

pub(super) struct Campaign {
    files: BTreeMap<Day, Vec<PathBuf>>,
    pub(super) instrument: String,
    pub(super) is_simulated: bool,
    /// What the pages lack, and why.
    pub(super) left_out: Vec<String>,
}

impl Campaign {
    /// The products of the instrument with the most rays. A file that is none is passed over, unless it is `named`.
    pub(super) fn of(files: &[PathBuf], named: &[PathBuf]) -> Result<Self> {
        let mut entries = Vec::new();
        let mut left_out = Vec::new();
        let mut others = Vec::new();
        for file in files {
            match Entry::read(file) {
                Ok(entry) => entries.push(entry),
                Err(error) if named.contains(file) => return Err(error.into()),
                Err(error) if splitrain_io::contents(file).is_ok() && !job::is_product(file) => {
                    others.push(error)
                }
                Err(error) => left_out.push(error.to_string()),
            }
        }
        let mut rays: BTreeMap<&str, usize> = BTreeMap::new();
        entries.iter().for_each(|entry| *rays.entry(&entry.instrument).or_default() += entry.rays);
        let commonest = rays.into_iter().max_by_key(|&(name, rays)| (!name.is_empty(), rays));
        let Some(instrument) = commonest.map(|(name, _)| name.to_owned()) else {
            return Err(others
                .first()
                .map_or_else(|| anyhow::anyhow!(left_out.join("\n")), |first| first.clone().into()));
        };
        if let Some(first) = others.first() {
            console::note(format!(
                "passed over {} file(s) that are no products, first {first}",
                others.len()
            ));
        }
        let mut files: BTreeMap<Day, Vec<PathBuf>> = BTreeMap::new();
        for entry in entries {
            match other_instrument(&entry.instrument, &instrument) {
                Some(difference) => {
                    left_out.push(format!("{}: it has {difference}; report it apart", entry.path.display()))
                }
                None => {
                    entry.days.iter().for_each(|&day| files.entry(day).or_default().push(entry.path.clone()))
                }
            }
        }
        Ok(Self { files, instrument, is_simulated: false, left_out })
    }

    pub(super) fn days(&self) -> Vec<Day> {
        self.files.keys().copied().collect()
    }

    /// What is drawn of `day`: its fixed beam's products as one, or else the scan with the most good gates.
    pub(super) fn read(&mut self, day: Day) -> Option<(Product, DaySummary)> {
        let good = |product: &Product| product.quality.iter().filter(|&&flags| flags == 0).count();
        let mut fixed: Vec<(String, Product)> = Vec::new();
        let mut best_scan: Option<Product> = None;
        let mut files = Vec::new();
        for path in &self.files[&day] {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let mut product = match read_product(path) {
                Ok(product) => product,
                Err(error) => {
                    self.left_out.push(error.to_string());
                    continue;
                }
            };
            product.drop_spectra = None;
            let Some(product) = part_of(&product, |time| Day::of(time) == day) else { continue };
            self.is_simulated |= product.simulated;
            files.push(name.clone());
            if product.geometry.is_fixed_beam() {
                fixed.push((name, product));
            } else if best_scan.as_ref().is_none_or(|best| good(&product) > good(best)) {
                best_scan = Some(product);
            }
        }
        let mut warnings = Vec::new();
        if let Some(longest) = (0..fixed.len()).max_by_key(|&index| fixed[index].1.geometry.rays()) {
            let differences: Vec<_> =
                fixed.iter().map(|(_, product)| other_product(product, &fixed[longest].1)).collect();
            let mut differences = differences.into_iter();
            fixed.retain(|(name, _)| {
                let difference = differences.next().flatten();
                warnings.extend(
                    difference.iter().map(|difference| format!("left out {name}: it has {difference}")),
                );
                difference.is_none()
            });
        }
        let product = job::join_products(fixed).ok().or(best_scan)?;
        warnings.extend(product.warnings.iter().cloned());
        let quoted = QuotedTotal::of(&product);
        let figures = figures(day, &product, quoted.as_ref());
        Some((product, DaySummary { day, figures, quoted, files, warnings }))
    }
}

fn figures(day: Day, product: &Product, quoted: Option<&QuotedTotal>) -> CampaignDay {
    let time = &product.geometry.time;
    let span = time[time.len() - 1] - time[0] + usual_step(time);
    let gates = product.geometry.gates();
    let echo_types = product.echo_types();
    let is_good_rain = |cell: usize| product.quality[cell] == 0 && echo_types(cell) == EchoType::Rain;
    let in_rain = |&(ray, loss): &(usize, &AntennaLoss)| {
        loss.mean.is_finite() && (ray * gates..(ray + 1) * gates).any(is_good_rain)
    };
    let losses: Vec<&AntennaLoss> =
        product.antenna_loss.iter().enumerate().filter(in_rain).map(|(_, loss)| loss).collect();
    let mean = |value: fn(&AntennaLoss) -> f64| {
        losses.iter().map(|loss| value(loss)).sum::<f64>() / losses.len() as f64
    };
    CampaignDay {
        start: day.start(),
        rain: quoted.map_or(f64::NAN, |quoted| quoted.total.amount),
        rain_sd: quoted.map_or(f64::NAN, |quoted| quoted.total.amount_sd),
        coverage: quoted.map_or(0.0, |quoted| (quoted.total.coverage * span / Day::SECONDS).min(1.0)),
        antenna_loss: (!losses.is_empty())
            .then(|| AntennaLoss { mean: mean(|loss| loss.mean), sd: mean(|loss| loss.sd) }),
    }
}
