//! Scene files, and the N(D) tables that they name.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use splitrain_core::Error;
use splitrain_core::physics::DropSpectra;
use splitrain_core::simulate::Scene;
use splitrain_io::disdrometer::read_spectra;
use splitrain_io::text::Text;
use toml::{Table, Value};

/// Reads N(D) tables, and folders of them.
pub fn read_tables(paths: &[PathBuf]) -> Result<Vec<DropSpectra>> {
    let mut tables = Vec::new();
    for path in paths {
        tables.extend(read_spectra(path)?);
    }
    Ok(tables)
}

/// The scene in `file`, or the default one, with `changes` of the form `section.key=value`.
pub fn load(file: Option<&Path>, changes: &[String]) -> Result<Scene> {
    let mut table = Table::new();
    if let Some(file) = file {
        table = read(file).with_context(|| format!("in the scene {}", file.display()))?;
    }
    for change in changes {
        merge(&mut table, parse_change(change)?);
    }
    let scene = Scene::from_table(table);
    match file {
        Some(file) if changes.is_empty() => scene.with_context(|| format!("in the scene {}", file.display())),
        Some(file) => scene.with_context(|| format!("in the scene {} or a --set", file.display())),
        None => Ok(scene?),
    }
}

/// The file's keys, with its tables' paths made relative to the working folder.
fn read(file: &Path) -> Result<Table> {
    let text = Text::read(file)?;
    if text.is_binary() || text.is_cut_short() {
        return Err(Error::Settings(
            "this is not whole TOML text; `splitrain simulate --print-scene` prints a scene to start from"
                .into(),
        )
        .into());
    }
    let mut table: Table =
        text.as_str().parse().map_err(|error| Error::Settings(format!("{error}").trim().into()))?;
    let paths = table.get_mut("rain").and_then(|rain| rain.get_mut("tables")).and_then(Value::as_array_mut);
    for path in paths.into_iter().flatten() {
        if let Value::String(path) = path {
            *path = file.with_file_name("").join(&path).to_string_lossy().into_owned();
        }
    }
    Ok(table)
}

fn parse_change(change: &str) -> Result<Table> {
    // The shell has taken the quotes off a word.
    let quoted = || {
        let (key, value) = change.split_once('=')?;
        format!("{key} = {}", Value::from(value.trim())).parse().ok()
    };
    let table = change.parse::<Table>().ok().or_else(quoted).filter(|table| !table.is_empty());
    Ok(table.ok_or_else(|| {
        Error::Settings(format!("--set {change} is not understood; write it like scan.elevation=45"))
    })?)
}

fn merge(table: &mut Table, changes: Table) {
    for (key, change) in changes {
        match (table.get_mut(&key), change) {
            (Some(Value::Table(section)), Value::Table(changes)) => merge(section, changes),
            (_, change) => drop(table.insert(key, change)),
        }
    }
}
