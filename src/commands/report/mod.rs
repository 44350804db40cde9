//! `splitrain report`: static pages of a campaign.

mod campaign;
mod pages;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use splitrain_io::{OutputKind, write_atomically};
use splitrain_plot::campaign_figure;

use crate::console;
use crate::job::{self, Overwrite};
use crate::picture::{self, Look};
use crate::progress::Bar;
use campaign::Campaign;

/// Write web pages of a campaign: a calendar with each day's rain and quicklook, and the calibration through time
#[derive(clap::Args)]
#[command(after_help = "Examples:
  splitrain report days/ -o report/
  splitrain report -r products/ -o report/ --title \"Roof, spring 2025\"")]
pub(crate) struct Arguments {
    /// Products of one instrument, or folders of them
    #[arg(required = true, value_name = "PRODUCTS")]
    products: Vec<PathBuf>,
    /// The folder for the pages, which start at index.html
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Also take the products in subfolders
    #[arg(short, long)]
    recursive: bool,
    /// The heading [default: the instrument's name]
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    #[command(flatten)]
    overwrite: Overwrite,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        let found = job::find_inputs(&self.products, self.recursive)?;
        found.notes.iter().for_each(console::note);
        let mut campaign = Campaign::of(&found.files, &self.products)?;
        let days = campaign.days();
        let place = |name: &str| self.output.join(name);
        let mut outputs =
            vec![(place(pages::INDEX), OutputKind::Page), (place(pages::OVERVIEW), OutputKind::Picture)];
        for &day in &days {
            outputs.push((place(&pages::page_of(day)), OutputKind::Page));
            outputs.push((place(&pages::picture_of(day)), OutputKind::Picture));
        }
        let outputs: Vec<_> = outputs.iter().map(|(path, kind)| (Some(path.as_path()), *kind)).collect();
        self.overwrite.check(&outputs, &found.files)?;
        std::fs::create_dir_all(&self.output)
            .map_err(|error| splitrain_io::Error::writing(&self.output, &error))?;

        let look = Look::of_days();
        let bar = Bar::new("drawing the days");
        let mut summaries = Vec::new();
        for (done, &day) in days.iter().enumerate() {
            bar.set(done as f64 / days.len() as f64);
            let Some((product, summary)) = campaign.read(day) else { continue };
            picture::save(&look.main_figure(&product)?, &place(&pages::picture_of(day)))?;
            summaries.push(summary);
        }
        drop(bar);
        if summaries.is_empty() {
            bail!("no day can be shown:\n  {}", campaign.left_out.join("\n  "));
        }
        let drawn: Vec<_> = summaries.iter().map(|summary| summary.figures).collect();
        picture::save(&campaign_figure(&drawn).simulated(campaign.is_simulated), &place(pages::OVERVIEW))?;
        let names = [self.title.as_deref().unwrap_or_default(), &campaign.instrument];
        let title = names.into_iter().find(|name| !name.is_empty()).unwrap_or("Rain campaign");
        for (index, summary) in summaries.iter().enumerate() {
            write(&place(&pages::page_of(summary.day)), &pages::day(title, &summaries, index))?;
        }
        write(&place(pages::INDEX), &pages::index(title, &summaries, &campaign))?;
        console::note(format!("wrote {}, with {} day(s)", place(pages::INDEX).display(), summaries.len()));
        if !campaign.left_out.is_empty() {
            bail!("the pages are written, but lack:\n  {}", campaign.left_out.join("\n  "));
        }
        Ok(())
    }
}

fn write(path: &Path, page: &str) -> Result<()> {
    Ok(write_atomically(path, |file| file.write_all(page.as_bytes()))?)
}
