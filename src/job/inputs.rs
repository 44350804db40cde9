//! Which files in a folder are inputs.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_io::{Contents, Error, Unpacked, contents};

/// Endings of files that are being copied, or that splitrain itself leaves beside scans. They get no note.
const IGNORED_ENDINGS: [&str; 9] =
    ["part", "partial", "filepart", "tmp", "crdownload", "lock", "toml", "png", "svg"];
/// Endings that claim radar data. Such a file that cannot be read is a bad file, whatever it holds.
const RADAR_ENDINGS: [&str; 14] =
    ["bin", "cdf", "h5", "hdf", "hdf5", "iq", "iwrf", "mat", "nc", "nc4", "npy", "npz", "raw", "znc"];
/// Endings of documents, images and backups, and of the MRR-2's processed files, which lie beside its RAW files.
const OTHER_ENDINGS: &[&str] = &[
    "7z", "ave", "bmp", "db", "doc", "docx", "eps", "exe", "gif", "jpeg", "jpg", "mp4", "ods", "odt", "pdf",
    "pptx", "pro", "tif", "tiff", "xls", "xlsx",
];
/// Endings of logs and notes, which may hold stray bytes. A logger's records are still recognised.
const TEXT_ENDINGS: [&str; 4] = ["csv", "log", "md", "txt"];
/// Files that a note names.
const NAMED_IN_NOTE: usize = 3;

/// The files that were named, or found in folders.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct FoundInputs {
    /// Each file once: the named ones in their order, and a folder's in the order of their paths.
    pub files: Vec<PathBuf>,
    /// What was passed over, for people.
    pub notes: Vec<String>,
}

/// The files among `paths` and in its folders, with their subfolders if `recursive`.
///
/// A file in a folder that is plainly not radar data, such as a log, is passed over. Products are kept.
pub fn find_inputs(paths: &[PathBuf], recursive: bool) -> Result<FoundInputs> {
    let mut found = FoundInputs::default();
    let mut passed_over = Vec::new();
    let mut first_refusal = None;
    for path in paths {
        if !path.is_dir() {
            found.files.push(path.clone());
            continue;
        }
        let listing = Listing::of(path, recursive)?;
        let (others, files): (Vec<_>, Vec<_>) =
            listing.files.into_iter().partition(|file| is_other_data(file));
        let is_shallow = listing.has_subfolders && !recursive;
        if files.is_empty() {
            let refusal = no_files(path, &others, is_shallow);
            found.notes.push(refusal.to_string());
            first_refusal.get_or_insert(refusal);
        } else if is_shallow {
            found.notes.push(format!("{}: its subfolders are passed over; see --recursive", path.display()));
        }
        found.notes.extend(listing.unreadable.iter().map(|error| format!("passed over {error}")));
        found.files.extend(files);
        passed_over.extend(others);
    }
    if let Some(refusal) = first_refusal.filter(|_| found.files.is_empty()) {
        return Err(refusal.into());
    }
    found.notes.extend(passed_over_note(&passed_over));
    let mut seen = HashSet::new();
    found.files.retain(|file| seen.insert(std::path::absolute(file).unwrap_or_else(|_| file.clone())));
    Ok(found)
}

/// The inputs, each once, with every folder replaced by the files in it in the order of their names.
pub fn expand_inputs(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    Ok(find_inputs(paths, false)?.files)
}

/// Whether the file at `path` is a product of splitrain.
pub fn is_product(path: &Path) -> bool {
    let is_netcdf = splitrain_io::dataset::Dataset::is_netcdf(path).unwrap_or(false);
    is_netcdf && matches!(contents(path), Ok(Contents::Product(_)))
}

/// The note on files that are not radar data, if there are any.
pub(crate) fn passed_over_note(files: &[PathBuf]) -> Option<String> {
    (!files.is_empty()).then(|| format!("passed over what is not radar data: {}", some_names(files)))
}

/// The first few of `files`, and the number of the rest.
pub(crate) fn some_names(files: &[PathBuf]) -> String {
    let names: Vec<_> = files.iter().take(NAMED_IN_NOTE).map(|file| file.display().to_string()).collect();
    match files.len() - names.len() {
        0 => names.join(", "),
        rest => format!("{} and {rest} more", names.join(", ")),
    }
}

fn no_files(folder: &Path, others: &[PathBuf], has_subfolders: bool) -> Error {
    let remedy = "name the folder that holds the scans themselves";
    if has_subfolders {
        Error::new(folder, "this folder holds only subfolders and no radar files", "give --recursive")
    } else if others.is_empty() {
        Error::new(folder, "this folder holds no files", remedy)
    } else {
        Error::new(folder, format!("this folder holds no radar files, only {}", some_names(others)), remedy)
    }
}

/// Whether a file in a folder is plainly not radar data, by its name and, where that leaves it open, its content.
pub(crate) fn is_other_data(path: &Path) -> bool {
    is_other(path, || Unpacked::read(path))
}

/// The same for a file in an archive, where products and other instruments' netCDF files are passed over too.
pub(super) fn is_other_member(member: &Unpacked) -> bool {
    is_other(member.path(), || Ok(member.clone()))
        || member.clone().contents().is_ok_and(|found| is_no_scan(&found, false))
}

/// Whether a file in an archive is worth unpacking.
pub(super) fn is_wanted_member(path: &Path) -> bool {
    !is_ignored(path) && !has_ending(&without_packing(path), OTHER_ENDINGS)
}

fn is_other(path: &Path, read: impl FnOnce() -> splitrain_io::Result<Unpacked>) -> bool {
    let plain = without_packing(path);
    if has_ending(&plain, &RADAR_ENDINGS) {
        return false;
    } else if has_ending(&plain, OTHER_ENDINGS) {
        return true;
    }
    match read() {
        Ok(file) if file.is_archive() => file.members(&is_wanted_member).is_ok_and(|members| {
            members.iter().all(|member| {
                member.as_ref().is_ok_and(|member| member.is_archive() || is_other_member(member))
            })
        }),
        Ok(file) => match file.contents() {
            Ok(Contents::Text) => true,
            Ok(Contents::Binary) => has_ending(&plain, &TEXT_ENDINGS) || has_ending(path, &["tar", "zip"]),
            _ => false,
        },
        Err(_) => path.metadata().is_ok_and(|file| file.len() == 0),
    }
}

/// The name without the endings of compression and archives.
pub(crate) fn without_packing(path: &Path) -> PathBuf {
    if has_ending(path, &Unpacked::ENDINGS) {
        without_packing(&path.with_extension(""))
    } else {
        path.to_owned()
    }
}

fn is_ignored(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with('.') || name.ends_with('~') || has_ending(path, &IGNORED_ENDINGS)
}

/// Whether a netCDF file that failed to open as a scan never was one: a product, or another instrument's file.
pub(crate) fn is_other_netcdf(path: &Path, is_described: bool) -> bool {
    contents(path).is_ok_and(|found| is_no_scan(&found, is_described))
}

fn is_no_scan(contents: &Contents, is_described: bool) -> bool {
    match contents {
        Contents::Product(_) => true,
        Contents::Arrays(dataset) => {
            let has = |name: &&str| dataset.variable(name).is_some();
            // A file that its radar has only begun has no variables yet.
            !is_described && has(&"time") && !["I", "Q", "spectrum", "range", "elevation"].iter().any(has)
        }
        _ => false,
    }
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|found| endings.iter().any(|ending| found.eq_ignore_ascii_case(ending)))
}

/// The files of a folder, without hidden ones and those that are being copied.
#[derive(Default)]
pub(crate) struct Listing {
    /// In the order of their paths.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) has_subfolders: bool,
    /// Why subfolders could not be listed.
    pub(crate) unreadable: Vec<Error>,
}

impl Listing {
    pub(crate) fn of(folder: &Path, recursive: bool) -> splitrain_io::Result<Self> {
        let mut listing = Self::default();
        listing.add(folder, recursive, &mut HashSet::new())?;
        listing.files.sort();
        Ok(listing)
    }

    fn add(
        &mut self,
        folder: &Path,
        recursive: bool,
        seen: &mut HashSet<PathBuf>,
    ) -> splitrain_io::Result<()> {
        let failed = |error| Error::reading(folder, &error);
        // A symbolic link may lead back up the tree, or to a folder that is in it already.
        if !seen.insert(folder.canonicalize().map_err(failed)?) {
            return Ok(());
        }
        let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        let mut paths: Vec<PathBuf> = entries.map_err(failed)?;
        paths.sort_by_cached_key(|path| (path.is_symlink(), path.clone()));
        for path in paths {
            if is_ignored(&path) {
                continue;
            }
            if path.is_file() {
                self.files.push(path);
            } else if path.is_dir() {
                self.has_subfolders = true;
                if recursive && let Err(error) = self.add(&path, recursive, seen) {
                    self.unreadable.push(error);
                }
            }
        }
        Ok(())
    }
}
