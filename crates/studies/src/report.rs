//! What a study hands back, and how it is written.

use std::path::{Path, PathBuf};

use anyhow::Result;
use splitrain_core::table::{Table, Values};
use splitrain_io::{OutputKind, write_atomically, write_table};
use splitrain_plot::{Figure, Format};

const PICTURES: [(&str, Format); 2] = [("png", Format::Png), ("svg", Format::Svg)];

/// A table that is filled row by row.
pub(crate) struct Rows {
    header: &'static str,
    rows: Vec<(Vec<String>, Vec<f64>)>,
}

impl Rows {
    /// `header` names the columns, with spaces between them.
    pub(crate) fn new(header: &'static str) -> Self {
        Self { header, rows: Vec::new() }
    }

    /// Adds a row of `labels` and then `numbers`.
    pub(crate) fn push(&mut self, labels: &[&str], numbers: &[f64]) {
        debug_assert_eq!(labels.len() + numbers.len(), self.header.split_whitespace().count());
        self.rows.push((labels.iter().map(|&label| label.to_owned()).collect(), numbers.to_vec()));
    }

    pub(crate) fn table(&self) -> Table {
        let labels = self.rows.first().map_or(0, |row| row.0.len());
        let mut table = Table::default();
        for (column, name) in self.header.split_whitespace().enumerate() {
            let values = match column.checked_sub(labels) {
                None => Values::Text(self.rows.iter().map(|row| row.0[column].clone()).collect()),
                Some(column) => Values::Numbers(self.rows.iter().map(|row| row.1[column]).collect()),
            };
            table.push(name, "", values);
        }
        table
    }
}

/// The names of the tables and figures that a report will hold.
#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) tables: Vec<&'static str>,
    pub(crate) figures: Vec<&'static str>,
}

impl Contents {
    /// The files that [`StudyReport::save`] writes for them.
    pub(crate) fn files(&self, folder: &Path) -> Vec<(PathBuf, OutputKind)> {
        let path = |name: &str, ending: &str| folder.join(name).with_extension(ending);
        let tables = self.tables.iter().map(|name| (path(name, "csv"), OutputKind::StudyTable));
        let pictures = |name| PICTURES.map(|(ending, _)| (path(name, ending), OutputKind::Picture));
        tables.chain(self.figures.iter().copied().flat_map(pictures)).collect()
    }
}

/// The results of one study. Tables and figures carry the names of their files, without the ending.
#[derive(Default)]
#[non_exhaustive]
pub struct StudyReport {
    /// Every result.
    pub tables: Vec<(&'static str, Table)>,
    /// The results drawn.
    pub figures: Vec<(&'static str, Figure)>,
    /// The main results, for a terminal.
    pub summary: String,
    /// What the reader of the results should know.
    pub warnings: Vec<String>,
}

impl StudyReport {
    /// Writes each table as CSV and each figure as PNG and SVG into `folder`, which is made if it is absent.
    /// Returns the names of the files. The caller has checked that they may be replaced.
    pub fn save(&self, folder: &Path) -> Result<Vec<String>> {
        std::fs::create_dir_all(folder).map_err(|error| splitrain_io::Error::writing(folder, &error))?;
        let mut names = Vec::new();
        for (name, table) in &self.tables {
            let name = format!("{name}.csv");
            write_atomically(&folder.join(&name), |file| write_table(table, file))?;
            names.push(name);
        }
        for (name, figure) in &self.figures {
            for (ending, format) in PICTURES {
                let name = format!("{name}.{ending}");
                let bytes = figure.render(format)?;
                write_atomically(&folder.join(&name), |file| file.write_all(&bytes))?;
                names.push(name);
            }
        }
        Ok(names)
    }
}
