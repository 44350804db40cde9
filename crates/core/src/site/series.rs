//! From a run of scans or products to the estimates above each site.

use super::compare::row_at;
use super::estimate::GateEstimate;
use super::locate::{self, Target};
use super::options::{self, Options};
use super::place::GroundSite;
use super::report::SiteReport;
use super::track::TYPICAL_FALL;
use crate::disdrometer::{WindowFit, counted};
use crate::scan::Constants;
use crate::table::iso_time;
use crate::{Error, Flag, Prior, Product, Progress, Result, Scan, retrieve};

/// The retrievals' warnings beyond this many are only counted: each scan repeats the last one's, with other figures.
const MOST_WARNINGS: usize = 12;

/// A run of scans. Each is opened twice: to find the sites in it, and then to retrieve it.
pub struct Scans<'a> {
    /// What to call each scan.
    pub names: &'a [String],
    /// Opens the scan at an index of `names`.
    pub open: &'a mut dyn FnMut(usize) -> Result<Scan>,
}

/// A radar's file, before or after its retrieval.
#[non_exhaustive]
pub enum RadarData {
    /// Spectra or IQ, which are yet to be retrieved.
    Scan(Box<Scan>),
    /// A product, whose values are taken as they are.
    Product(Box<Product>),
}

/// Retrieves the gate above each site in each sweep, or in each ray of a fixed beam.
///
/// Unless `retrieval` says otherwise, a gate's values are those of its own pool and not a mean over
/// the pools that hold it. Sites and times are checked before anything is retrieved.
pub fn series(
    scans: Scans,
    sites: &[GroundSite],
    options: &Options,
    retrieval: &crate::Options,
    prior: &Prior,
    progress: Progress,
) -> Result<SiteReport> {
    let mut open = |index| Ok(Some(RadarData::Scan(Box::new((scans.open)(index)?))));
    series_of(scans.names, &mut open, sites, options, retrieval, prior, progress)
}

/// As [`series`], for scans and products alike. `open` opens the one at an index of `names`, or gives `None`
/// for one that is to be left out.
pub fn series_of(
    names: &[String],
    open: &mut dyn FnMut(usize) -> Result<Option<RadarData>>,
    sites: &[GroundSite],
    options: &Options,
    retrieval: &crate::Options,
    prior: &Prior,
    progress: Progress,
) -> Result<SiteReport> {
    options::check(sites, options, retrieval)?;
    let mut collector = Collector::new(sites.len(), options);
    let (targets, scans) = find_targets(names, open, sites, options, retrieval, &mut collector)?;
    let mut settings = Vec::new();
    for (site, targets) in sites.iter().zip(&targets) {
        let mut own = crate::Options { overlap: retrieval.overlap.or(Some(false)), ..retrieval.clone() };
        if let Some(fit) = intercept(site, targets.iter().flatten(), options)? {
            let (least, most) = fit.eta_limits();
            own.n0 = Some(fit.gamma.n0);
            own.eta_min = own.eta_min.or(least);
            own.eta_max = own.eta_max.or(most);
            collector.report.notes.push(format!("{}: {fit}", site.name));
        }
        settings.push(own);
        collector
            .report
            .warnings
            .extend(targets.iter().flatten().find_map(|target| target.doubt(site, options)));
    }

    for (done, &index) in scans.iter().enumerate() {
        let name = &names[index];
        let mut waiting: Vec<usize> =
            (0..sites.len()).filter(|&site| !targets[site][index].is_empty()).collect();
        // Sites with one N0 share a retrieval.
        while let Some(&first) = waiting.first() {
            let own = &settings[first];
            let mut overall = |share: f64| progress((done as f64 + share) / scans.len() as f64);
            let Some(RadarData::Scan(scan)) = open(index)? else {
                return Err(Error::Data(format!("{name}: the file changed while it was read; run again")));
            };
            let product = retrieve(&scan, own, prior, &mut overall).map_err(|error| named(name, error))?;
            for site in waiting.extract_if(.., |&mut site| site == first || settings[site] == *own) {
                collector.take(name, &product, site, &targets[site][index])?;
            }
        }
    }
    Ok(collector.finish(sites))
}

/// The estimates so far, and the report that they will go into.
struct Collector {
    report: SiteReport,
    /// Of each site.
    estimates: Vec<Vec<GateEstimate>>,
    /// The diameter classes of N(D), which every product must share.
    classes: Vec<[f64; 2]>,
    /// Each distinct warning of the retrievals, with the first file that gave it.
    warnings: Vec<(String, String)>,
}

impl Collector {
    fn new(sites: usize, options: &Options) -> Self {
        Self {
            report: SiteReport::new(options),
            estimates: vec![Vec::new(); sites],
            classes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    fn take(&mut self, name: &str, product: &Product, site: usize, targets: &[Target]) -> Result<()> {
        let gates = product.geometry.rays() * product.geometry.gates();
        if product.quality.len() != gates || product.fields.iter().any(|(_, values)| values.len() != gates) {
            return Err(Error::Data(format!(
                "{name}: the fields do not have one value for each gate; retrieve it again"
            )));
        }
        if let Some(spectra) = &product.drop_spectra {
            if !self.classes.is_empty() && self.classes != spectra.diameter_bounds {
                return Err(Error::Data(format!(
                    "{name}: its N(D) has other diameter classes than the files before; retrieve them all alike"
                )));
            }
            self.classes.clone_from(&spectra.diameter_bounds);
        }
        self.estimates[site].extend(GateEstimate::all_in(product, targets));
        self.report.simulated |= product.simulated;
        product.warnings.iter().for_each(|warning| self.warn(name, warning));
        Ok(())
    }

    fn warn(&mut self, name: &str, warning: &str) {
        if self.warnings.iter().all(|(_, known)| known != warning) {
            self.warnings.push((name.into(), warning.into()));
        }
    }

    fn finish(mut self, sites: &[GroundSite]) -> SiteReport {
        let listed = self.warnings.iter().take(MOST_WARNINGS);
        self.report.warnings.extend(listed.map(|(name, warning)| format!("{name}: {warning}")));
        if self.warnings.len() > MOST_WARNINGS {
            let more = counted(self.warnings.len() - MOST_WARNINGS, "more warning");
            self.report
                .warnings
                .push(format!("the retrievals gave {more}; `splitrain retrieve` prints each file's"));
        }
        for (site, estimates) in sites.iter().zip(self.estimates) {
            self.report.add(site, estimates, &self.classes);
        }
        self.report
    }
}

/// For each site, its targets in each file.
type Targets = Vec<Vec<Vec<Target>>>;

/// Finds the targets, and takes the values of the products. Also returns the indices of the scans, which are
/// yet to be retrieved. A site that no file covers is an error.
fn find_targets(
    names: &[String],
    open: &mut dyn FnMut(usize) -> Result<Option<RadarData>>,
    sites: &[GroundSite],
    options: &Options,
    retrieval: &crate::Options,
    collector: &mut Collector,
) -> Result<(Targets, Vec<usize>)> {
    let mut targets = vec![vec![Vec::new(); names.len()]; sites.len()];
    let mut misses = vec![Vec::new(); sites.len()];
    let (mut scans, mut products) = (Vec::new(), Vec::new());
    for (index, name) in names.iter().enumerate() {
        let Some(data) = open(index)? else { continue };
        let (geometry, constants, blind_gates) = match &data {
            RadarData::Scan(scan) => {
                scans.push(index);
                let constants = retrieval.constants.over(&scan.constants);
                let antenna = retrieval.antenna(scan.antenna());
                (
                    &scan.geometry,
                    constants,
                    antenna.blind_gates(constants.frequency.unwrap_or(0.0), &scan.geometry.range),
                )
            }
            RadarData::Product(product) => {
                products.push(name);
                if retrieval.drop_spectra == Some(true) && product.drop_spectra.is_none() {
                    collector.warn(name, "the product holds no N(D); retrieve it with --drop-spectra");
                }
                // The fall speeds are those of the altitude at which it was retrieved.
                let altitude = product.constants.altitude;
                let constants = Constants { altitude, ..retrieval.constants.over(&product.constants) };
                (&product.geometry, constants, blind_gates(product))
            }
        };
        geometry.check().map_err(|error| named(name, error))?;
        collector.report.radar_position =
            collector.report.radar_position.or(constants.latitude.zip(constants.longitude));
        for (at, site) in sites.iter().enumerate() {
            match locate::targets(geometry, &constants, blind_gates, site, options)
                .map_err(|error| named(name, error))?
            {
                Ok(found) => targets[at][index] = found,
                Err(reason) => misses[at].push(format!("{name}: {reason}")),
            }
            if let RadarData::Product(product) = &data {
                collector.take(name, product, at, &targets[at][index])?;
            }
        }
    }
    let opened = scans.len() + products.len();
    if opened == 0 {
        return Err(Error::Settings("there is no scan; give at least one".into()));
    }
    if let Some(product) =
        products.first().filter(|_| options.n0_from_disdrometer || sets_the_retrieval(retrieval))
    {
        let cause = format!(
            "{product} is a product, which is not retrieved again, so the flags of the retrieval cannot apply to it"
        );
        if scans.is_empty() || options.n0_from_disdrometer {
            return Err(Error::Settings(format!("{cause}; leave them out, or give the radar's own files")));
        }
        collector.report.warnings.push(cause);
    }
    for (site, misses) in sites.iter().zip(misses) {
        let Some(first) = misses.first() else { continue };
        if misses.len() == opened {
            return Err(Error::Data(format!(
                "{} is outside the scan; {first}; check where the site is",
                site.name
            )));
        }
        let scans = counted(misses.len(), "scan");
        collector.report.warnings.push(format!("{} is outside {scans}, first {first}", site.name));
    }
    Ok((targets, scans))
}

/// How many of the first gates are flagged as too near the antenna.
fn blind_gates(product: &Product) -> usize {
    let cells = product.quality.iter().enumerate().filter(|(_, flags)| *flags & Flag::NearField.bit() != 0);
    cells.map(|(cell, _)| cell % product.geometry.gates().max(1) + 1).max().unwrap_or(0)
}

/// Whether `retrieval` holds anything that a finished product cannot follow. The radar's position only finds the sites.
fn sets_the_retrieval(retrieval: &crate::Options) -> bool {
    let mut rest = crate::Options { threads: None, drop_spectra: None, ..retrieval.clone() };
    rest.constants.latitude = None;
    rest.constants.longitude = None;
    rest != crate::Options::default()
}

/// Checks that the site's disdrometer recorded while the radar looked, and takes its N0 where that is asked for.
fn intercept<'a>(
    site: &GroundSite,
    targets: impl Iterator<Item = &'a Target>,
    options: &Options,
) -> Result<Option<WindowFit>> {
    let Some(disdrometer) = &site.disdrometer else { return Ok(None) };
    let delay = |target: &Target| {
        if options.fall_time { target.drop_height(site, options) / TYPICAL_FALL } else { 0.0 }
    };
    let times: Vec<f64> = targets.map(|target| target.time + delay(target)).collect();
    let (start, end) =
        times.iter().fold((f64::MAX, f64::MIN), |(start, end), &time| (start.min(time), end.max(time)));
    let looked = format!("from {} to {}", iso_time(start.round()), iso_time(end.round()));
    let spans = disdrometer.spans();
    if times.iter().all(|&time| row_at(&spans, time).is_none()) {
        let recorded = spans
            .first()
            .zip(spans.last())
            .map(|(first, last)| format!("from {} to {}", iso_time(first.0), iso_time(last.1)));
        return Err(Error::Data(format!(
            "the times do not overlap at {}: the scans run {looked}, and the disdrometer, which runs {}, has no record then; \
             check the files, or give --clock-offset",
            site.name,
            recorded.unwrap_or_default()
        )));
    }
    if !options.n0_from_disdrometer {
        return Ok(None);
    }
    let fit = disdrometer.fit_over(start, end + 1e-3).ok_or_else(|| {
        Error::Data(format!(
            "the disdrometer at {} has too few drops {looked} for a gamma fit; give --n0 instead",
            site.name
        ))
    })?;
    Ok(Some(fit))
}

/// `error` with the name of its scan in front.
fn named(scan: &str, error: Error) -> Error {
    match error {
        Error::Data(message) => Error::Data(format!("{scan}: {message}")),
        Error::Settings(message) => Error::Settings(format!("{scan}: {message}")),
        other => other,
    }
}
