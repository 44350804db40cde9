//! `splitrain watch`: retrieves each scan as it arrives in a folder.

mod conduct;
mod days;
mod folder;
mod growth;
mod journal;
mod log;
mod watcher;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Result;
use signal_hook::consts::{SIGINT, SIGTERM};
use splitrain_core::Error;

use crate::console;
use crate::job::{self, Job, JobSettings, Selection};
use crate::picture::Look;
use conduct::Conduct;
use folder::Folders;
use journal::Journal;
use watcher::Watcher;

/// Retrieve each scan as it arrives in a folder, and keep latest.png, until stopped by Ctrl-C or SIGTERM
#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    folders: Folders,
    #[command(flatten)]
    conduct: Conduct,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    look: Look,
    #[command(flatten)]
    settings: JobSettings,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        let Self { folders, conduct, selection, look, settings } = self;
        selection.check()?;
        look.check()?;
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, stop.clone())?;
        }
        let mut job = Job::new(&settings)?;
        job.selection = selection;
        job.look = look;
        job.look.is_daily = conduct.daily;
        let (present, listing) = folders.list()?;
        let folder = &folders.folder;
        let output = &folders.output;
        if job::is_same_file(folder, output) {
            let cause = "the products would land among the scans; choose another folder for them";
            return Err(Error::Settings(format!("{}: {cause}", output.display())).into());
        }
        folders.check(conduct.overwrite.force)?;
        std::fs::create_dir_all(output).map_err(|error| splitrain_io::Error::writing(output, &error))?;
        splitrain_io::remove_abandoned(output);
        let journal = Journal::open(output, folder, &present, conduct.daily)?;
        console::note(format!("watching {}", folder.display()));
        if listing.has_subfolders {
            console::note(format!("{}: its subfolders are passed over; see --recursive", folder.display()));
        }
        listing.unreadable.iter().for_each(|error| console::note(format!("passed over {error}")));
        Watcher::new(folders, conduct, job, journal, stop).watch()
    }
}
