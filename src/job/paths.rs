//! What the products of inputs are called.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

use anyhow::Result;
use splitrain_core::Error;

use super::inputs::without_packing;

/// Whether both paths lead to one file or folder that exists.
pub(crate) fn is_same_file(first: &Path, second: &Path) -> bool {
    matches!((first.canonicalize(), second.canonicalize()), (Ok(first), Ok(second)) if first == second)
}

/// The input's name without `.gz` or the like, with `.nc` added unless it ends so. Other endings stay, since they may
/// hold the time.
fn product_name(input: &Path) -> OsString {
    let name = without_packing(Path::new(input.file_name().unwrap_or("scan".as_ref())));
    if name.extension().is_some_and(|ending| ending == "nc") { name } else { name.with_added_extension("nc") }
        .into()
}

/// The product's name for an input at the `relative` path in a tree: its own, after those of its folders.
///
/// A folder with which the name starts anyway is left out, as in `202403/20240308/20240308_120000.nc`.
pub(crate) fn product_name_in_tree(relative: &Path) -> OsString {
    let name = product_name(relative);
    let folders = relative.parent().into_iter().flatten();
    let telling = folders.filter(|folder| !name.as_encoded_bytes().starts_with(folder.as_encoded_bytes()));
    telling.chain([name.as_os_str()]).collect::<Vec<_>>().join("_".as_ref())
}

/// Where in `folder` the product of each input goes. Inputs that would share a name get their folders' in front.
pub fn product_paths(inputs: &[PathBuf], folder: &Path) -> Result<Vec<PathBuf>> {
    product_paths_in_trees(inputs, &[], folder)
}

/// As [`product_paths`], but an input in a subfolder of one of `trees` has a name that stays as the tree grows.
pub fn product_paths_in_trees(inputs: &[PathBuf], trees: &[PathBuf], folder: &Path) -> Result<Vec<PathBuf>> {
    let trees: Vec<&PathBuf> = trees.iter().filter(|tree| tree.is_dir()).collect();
    let name = |input: &PathBuf| match trees.iter().find_map(|tree| input.strip_prefix(tree).ok()) {
        Some(relative) => product_name_in_tree(relative),
        None => product_name(input),
    };
    let mut sharing: HashMap<OsString, Vec<usize>> = HashMap::new();
    for (index, input) in inputs.iter().enumerate() {
        sharing.entry(name(input)).or_default().push(index);
    }
    let mut paths: Vec<PathBuf> = inputs.iter().map(|input| folder.join(name(input))).collect();
    for group in sharing.values().filter(|group| group.len() > 1) {
        let parts = |index: usize| {
            let path = std::path::absolute(&inputs[index]).unwrap_or_default();
            let names = path.components().filter(|part| matches!(part, Component::Normal(_)));
            names.map(|part| part.as_os_str().to_owned()).collect::<Vec<_>>()
        };
        let all: Vec<_> = group.iter().map(|&index| parts(index)).collect();
        let common = (0..all[0].len())
            .take_while(|&at| all.iter().all(|parts| at + 1 < parts.len() && parts[at] == all[0][at]))
            .count();
        for (&index, parts) in group.iter().zip(&all) {
            let name = PathBuf::from(parts[common..].join("_".as_ref()));
            paths[index] = folder.join(if name.extension().is_some_and(|ending| ending == "nc") {
                name
            } else {
                name.with_added_extension("nc")
            });
        }
    }

    let originals: HashSet<PathBuf> = inputs.iter().filter_map(|input| input.canonicalize().ok()).collect();
    let mut taken = HashSet::new();
    for path in &paths {
        let fault = if path.canonicalize().is_ok_and(|path| originals.contains(&path)) {
            "this is an input, which splitrain never overwrites; choose another folder for the products"
        } else if !taken.insert(path) {
            "two inputs would share this product; rename one of them"
        } else {
            continue;
        };
        return Err(Error::Settings(format!("{}: {fault}", path.display())).into());
    }
    Ok(paths)
}
