//! `splitrain site`: the radar's time series above sites, against disdrometers there.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::site::{self, GroundSite, Location};
use splitrain_core::{Error, disdrometer};
use splitrain_io::disdrometer::files_under;
use splitrain_io::{OutputKind, write_atomically, write_table};
use splitrain_plot::{site_figure, site_map};

use crate::job::{self, Job, Overwrite};
use crate::progress::Bar;
use crate::{console, drops, picture};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  splitrain site scans/ --site roof=51.9961,4.3787 --site field=4100m,160deg -o sites.csv
  splitrain site scans/ --site roof=51.9961,4.3787 --disdrometer roof=parsivel.nc --fall-time -o roof.csv
  splitrain site scans/ --disdrometer parsivel.nc --method paper --n0-from-disdrometer -o paper.csv
  splitrain site 0308.raw.gz --height 450 -o zenith.csv --plot
  splitrain site products/ --recursive --height 450 --disdrometer parsivel/ -o month.csv")]
pub(crate) struct Arguments {
    /// Radar files or products, or folders of them. A product is not retrieved again
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The series, as CSV [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// A site: NAME=LATITUDE,LONGITUDE, or range and azimuth as NAME=1200m,215deg; may be repeated
    /// [default: under a fixed beam, or where the disdrometer's file says]
    #[arg(long = "site", value_name = "[NAME=]WHERE", allow_hyphen_values = true)]
    sites: Vec<GroundSite>,
    /// A disdrometer's file or folder, for the site NAME or else for every site; may be repeated
    #[arg(long = "disdrometer", value_name = "[NAME=]PATH")]
    disdrometers: Vec<PathBuf>,
    /// Draw the series, as PNG or SVG; done unasked with a disdrometer and -o [default: beside the table]
    #[arg(long, value_name = "FILE")]
    plot: Option<Option<PathBuf>>,
    /// Also write the statistics, as CSV
    #[arg(long, value_name = "FILE", requires = "disdrometers")]
    statistics: Option<PathBuf>,
    /// Also draw a map of the radar and the sites, as PNG or SVG
    #[arg(long, value_name = "FILE")]
    map: Option<PathBuf>,
    /// Also take the files in subfolders
    #[arg(short, long)]
    recursive: bool,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    settings: job::JobSettings,
    #[command(flatten)]
    options: site::Options,
    #[command(flatten)]
    reading: disdrometer::Options,
}

pub(crate) fn run(arguments: Arguments) -> Result<()> {
    let Arguments {
        inputs,
        output,
        sites,
        disdrometers,
        plot,
        statistics,
        map,
        recursive,
        overwrite,
        settings,
        options,
        reading,
    } = arguments;
    if disdrometers.is_empty() && reading != disdrometer::Options::default() {
        return Err(Error::Settings(
            "a flag for disdrometer files is given, but no --disdrometer; give one".into(),
        )
        .into());
    }
    // A device such as /dev/stdout has no folder to draw in.
    let is_file = output.as_ref().is_some_and(|path| path.is_file() || !path.exists());
    let plot = drops::picture_path(
        plot.or((is_file && !disdrometers.is_empty()).then_some(None)),
        output.as_deref(),
    )?;
    let sites = with_files(sites, &disdrometers)?;
    map.as_deref().map(picture::format_of).transpose()?;
    let job = Job::new(&settings)?;
    let found = job::find_inputs(&inputs, recursive)?;
    let scans = found.files;
    let ground: Vec<PathBuf> = sites.iter().flat_map(|(_, files)| files.clone()).collect();
    let read = [scans.clone(), files_under(&ground)?, job.sources().to_vec()].concat();
    let outputs = [
        (output.as_deref(), OutputKind::SiteTable),
        (statistics.as_deref(), OutputKind::SiteStatistics),
        (plot.as_deref(), OutputKind::Picture),
        (map.as_deref(), OutputKind::Picture),
    ];
    overwrite.check(&outputs, &read)?;
    found.notes.iter().for_each(console::note);

    let bar = Bar::new("retrieving");
    let mut progress = |share| {
        bar.set(share);
        true
    };
    let open = |index: usize| job.open_for_sites(&scans[index]);
    let report = job.above_sites_of(&scans, &open, &sites, &options, &reading, &mut progress)?;
    drop(bar);
    drops::tell(&report.notes, &report.warnings);
    drops::deliver(&report.table(), output.as_deref(), &job::site_summary(&report))?;
    if let Some(path) = statistics {
        write_atomically(&path, |file| write_table(&report.statistics(), file))?;
    }
    if let Some(path) = map {
        picture::save(&site_map(&report), &path)?;
    }
    plot.map_or(Ok(()), |path| picture::save(&site_figure(&report), &path))
}

/// Each site with its disdrometer's paths. Without `--site`, the names before those paths are the sites.
fn with_files(
    mut sites: Vec<GroundSite>,
    disdrometers: &[PathBuf],
) -> Result<Vec<(GroundSite, Vec<PathBuf>)>, Error> {
    let owned: Vec<(Option<&str>, &Path)> = disdrometers.iter().map(|text| owner_and_path(text)).collect();
    let are_stated = !sites.is_empty();
    for name in owned.iter().filter_map(|&(name, _)| name) {
        if sites.iter().all(|site| site.name != name) {
            if are_stated {
                return Err(Error::Settings(format!(
                    "--disdrometer is for `{name}`, which no --site is called; use one name for both"
                )));
            }
            sites.push(GroundSite::new(name, Location::Unstated));
        }
    }
    if sites.is_empty() {
        sites.push(GroundSite::new("site", Location::Unstated));
    }
    let files = |site: &GroundSite| {
        owned
            .iter()
            .filter(|(name, _)| name.is_none_or(|name| name == site.name))
            .map(|(_, path)| path.to_path_buf())
            .collect()
    };
    Ok(sites.iter().map(|site| (site.clone(), files(site))).collect())
}

/// The two parts of `NAME=PATH`, unless all of it is the name of a file.
fn owner_and_path(text: &Path) -> (Option<&str>, &Path) {
    match text.to_str().and_then(|text| text.split_once('=')) {
        Some((name, path)) if !text.exists() => (Some(name.trim()), Path::new(path)),
        _ => (None, text),
    }
}
