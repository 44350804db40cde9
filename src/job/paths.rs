//! What the products of inputs are called.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

use anyhow::Result;
use splitrain_core::Error;

/// Whether both paths lead to one file or folder that exists.
pub(crate) fn is_same_file(first: &Path, second: &Path) -> bool {
    matches!((first.canonicalize(), second.canonicalize()), (Ok(first), Ok(second)) if first == second)
}

/// The input's name without `.gz`, with `.nc` added unless it ends so. Other endings stay, since they may hold the time.
pub(crate) fn product_name(input: &Path) -> OsString {
    let mut name = Path::new(input.file_name().unwrap_or("scan".as_ref()));
    for ending in ["gz", "nc"] {
        if let (Some(stem), true) =
            (name.file_stem(), name.extension().is_some_and(|extension| extension == ending))
        {
            name = Path::new(stem);
        }
    }
    name.with_added_extension("nc").into()
}

/// Where in `folder` the product of each input goes. Inputs that would share a name get their folders' in front.
pub fn product_paths(inputs: &[PathBuf], folder: &Path) -> Result<Vec<PathBuf>> {
    let mut sharing: HashMap<OsString, Vec<usize>> = HashMap::new();
    inputs
        .iter()
        .enumerate()
        .for_each(|(index, input)| sharing.entry(product_name(input)).or_default().push(index));
    let mut paths: Vec<PathBuf> = inputs.iter().map(|input| folder.join(product_name(input))).collect();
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
