//! The watched folder, and the one that holds its products.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::Product;
use splitrain_io::{OutputKind, Provenance, check_outputs};

use super::journal::{self, Journal, Stamp};
use crate::job::{self, Listing};
use crate::picture::Look;

const LATEST: &str = "latest.png";

/// Where scans arrive, and where their products go.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct Folders {
    /// The folder in which scans arrive
    #[arg(value_name = "DIR")]
    pub(super) folder: PathBuf,
    /// The folder for the products and latest.png
    #[arg(short, long, value_name = "DIR")]
    pub(super) output: PathBuf,
    /// Watch its subfolders too, and those that appear later
    #[arg(short, long)]
    recursive: bool,
    /// Take only the files whose names end so, such as .mat
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    suffix: String,
}

impl Folders {
    /// The files that may be scans, the oldest first, and what else is known of the folder.
    pub(super) fn list(&self) -> splitrain_io::Result<(Vec<(PathBuf, Stamp)>, Listing)> {
        let mut listing = Listing::of(&self.folder, self.recursive)?;
        listing.has_subfolders &= !self.recursive;
        let products = self.output_within_folder();
        let is_wanted = |path: &PathBuf| {
            path.to_string_lossy().ends_with(&self.suffix)
                && !products.as_ref().is_some_and(|products| path.starts_with(products))
        };
        let paths = listing.files.drain(..).filter(is_wanted);
        let mut files: Vec<_> = paths.filter_map(|path| Some((Stamp::of_file(&path)?, path))).collect();
        files.sort();
        Ok((files.into_iter().map(|(stamp, path)| (path, stamp)).collect(), listing))
    }

    fn output_within_folder(&self) -> Option<PathBuf> {
        let output = self.output.canonicalize().ok()?;
        Some(self.folder.join(output.strip_prefix(self.folder.canonicalize().ok()?).ok()?))
    }

    /// Refuses to replace files that only have the names of the latest pictures or of the journal.
    pub(super) fn check(&self, force: bool) -> splitrain_io::Result<()> {
        let pictures = job::picture_paths(&self.output.join(LATEST));
        let journal = self.output.join(journal::NAME);
        let mut outputs: Vec<_> = pictures.iter().map(|path| (Some(&**path), OutputKind::Picture)).collect();
        outputs.push((Some(&journal), OutputKind::Journal));
        check_outputs(&outputs, &[], force).map(drop)
    }

    /// The usual name, unless that holds the product of another scan, as `a` and `a.nc` would have it.
    pub(super) fn product_path(&self, input: &Path, journal: &Journal) -> PathBuf {
        let relative = input.strip_prefix(&self.folder).unwrap_or(input);
        let name = job::product_name_in_tree(relative);
        let usual = self.output.join(&name);
        let plain = |name: &str| job::without_packing(Path::new(name.trim()));
        let own_source = plain(&input.file_name().unwrap_or_default().to_string_lossy());
        let is_taken = Provenance::read(&usual).is_ok_and(|made| plain(&made.source) != own_source)
            || journal.namesakes(input).any(|other| job::product_name_in_tree(other) == name);
        if is_taken {
            self.output
                .join(relative.iter().collect::<Vec<_>>().join("_".as_ref()))
                .with_added_extension("2.nc")
        } else {
            usual
        }
    }

    /// Where the product of a file goes whose `usual` one holds other records, as when a logger starts it anew.
    pub(super) fn rotated_path(usual: &Path, first_time: f64) -> PathBuf {
        let mut name = usual.file_stem().unwrap_or_default().to_owned();
        let time = jiff::Timestamp::from_second(first_time as i64).unwrap_or_default();
        name.push(time.strftime("_%Y%m%d_%H%M%S.nc").to_string());
        usual.with_file_name(name)
    }

    /// Whether the latest picture is at least as new as the product at `output`.
    pub(super) fn shows(&self, output: &Path) -> bool {
        Stamp::of_file(&self.output.join(LATEST)) >= Stamp::of_file(output)
    }

    /// Draws `product` as the latest.
    pub(super) fn show(&self, product: &Product, look: &Look, force: bool) -> Result<()> {
        self.check(force)?;
        let latest = self.output.join(LATEST);
        let drawn = look.save_pictures(product, &latest)?;
        // The wind profile or the N(D) of an earlier scan must not pass for this one's. Mostly there is none.
        for stale in job::picture_paths(&latest).iter().filter(|path| !drawn.contains(path)) {
            let _ = std::fs::remove_file(stale);
        }
        Ok(())
    }
}
