//! `splitrain watch`: retrieves each scan as it arrives in a folder.

mod journal;
mod log;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use signal_hook::consts::{SIGINT, SIGTERM};
use splitrain_core::Error;
use splitrain_io::{ErrorKind, Input, OutputKind, Provenance};

use crate::job::{self, Job, JobSettings, Listing, Outputs, Overwrite};
use crate::{console, picture};
use journal::{Journal, Stamp};
use log::Event;

const POLL: Duration = Duration::from_millis(250);
/// The wait before a scan is tried again after the system refused to read or write.
const RETRY: Duration = Duration::from_secs(10);
const LATEST: &str = "latest.png";

/// Retrieve each scan as it arrives in a folder, and keep latest.png, until stopped by Ctrl-C or SIGTERM
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The folder in which scans arrive
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The folder for the products and latest.png
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Take only the files whose names end so, such as .mat
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    suffix: String,
    /// Seconds for which a file must stay unchanged before it is read
    #[arg(long, value_name = "S", default_value = "2", value_parser = seconds)]
    settle: Duration,
    /// Seconds for which a file that is cut short may stay unchanged before it is taken as it is
    #[arg(long, value_name = "S", default_value = "60", value_parser = seconds)]
    patience: Duration,
    /// Log one JSON object a line
    #[arg(long)]
    json: bool,
    /// Also keep a picture of every scan
    #[arg(long)]
    plot: bool,
    /// Write compressed netCDF-4 in place of netCDF-3
    #[arg(long)]
    compress: bool,
    /// Stop when the files that are there have been dealt with; the status is 1 if any failed
    #[arg(long)]
    once: bool,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    settings: JobSettings,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give seconds from 0 to 1000000")
}

/// A file that is not done yet.
struct Pending {
    stamp: Stamp,
    /// When it was first seen as it is now.
    since: Instant,
    /// When to try it next; never, after it failed, until it changes.
    due: Option<Instant>,
    /// Whether a failure of it as it is now has been logged.
    is_logged: bool,
}

/// The reason to leave a file for later although it could be read.
#[derive(Debug)]
struct StillGrowing;

impl std::fmt::Display for StillGrowing {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("it is still being written")
    }
}

struct Watcher {
    arguments: Arguments,
    job: Job,
    journal: Journal,
    stop: Arc<AtomicBool>,
    failures: usize,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, stop.clone())?;
        }
        let job = Job::new(&self.settings)?;
        let present = self.list()?;
        if job::is_same_file(&self.folder, &self.output) {
            let message = format!(
                "{}: the products would land among the scans; choose another folder for them",
                self.output.display()
            );
            return Err(Error::Settings(message).into());
        }
        let latest = self.output.join(LATEST);
        let kept = [
            (Some(&*latest), OutputKind::Picture),
            (Some(&*job::wind_picture_path(&latest)), OutputKind::Picture),
            (Some(&*crate::picture::drops_picture_path(&latest)), OutputKind::Picture),
            (Some(&*self.output.join(journal::NAME)), OutputKind::Journal),
        ];
        self.overwrite.check(&kept, job.sources())?;
        std::fs::create_dir_all(&self.output)
            .map_err(|error| splitrain_io::Error::writing(&self.output, &error))?;
        splitrain_io::remove_abandoned(&self.output);
        let journal = Journal::open(&self.output, &present)?;
        console::note(format!("watching {}", self.folder.display()));
        Watcher { arguments: self, job, journal, stop, failures: 0 }.watch()
    }

    /// The files that may be scans, the oldest first.
    fn list(&self) -> splitrain_io::Result<Vec<(PathBuf, Stamp)>> {
        let paths = Listing::of(&self.folder, false)?.files.into_iter();
        let paths = paths.filter(|path| path.to_string_lossy().ends_with(&self.suffix));
        let mut files: Vec<_> = paths.filter_map(|path| Some((stamp_of(&path)?, path))).collect();
        files.sort();
        Ok(files.into_iter().map(|(stamp, path)| (path, stamp)).collect())
    }
}

fn stamp_of(path: &Path) -> Option<Stamp> {
    path.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| Stamp::of(&metadata))
}

impl Watcher {
    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    fn watch(&mut self) -> Result<()> {
        let mut pending: HashMap<PathBuf, Pending> = HashMap::new();
        let mut is_folder_lost = false;
        while !self.is_stopped() {
            let now = Instant::now();
            let listed = self.arguments.list();
            // A large folder is listed less often, so that listing takes a small share of the time.
            let rest = POLL.max(10 * now.elapsed());
            if let (Err(error), false) = (&listed, is_folder_lost) {
                console::warn(&[format!("{error}; still watching")]);
            }
            is_folder_lost = listed.is_err();
            let mut queue = Vec::new();
            for (path, stamp) in listed
                .unwrap_or_default()
                .into_iter()
                .filter(|(path, stamp)| !self.journal.holds(path, *stamp))
            {
                let fresh =
                    Pending { stamp, since: now, due: Some(now + self.arguments.settle), is_logged: false };
                let state = pending.remove(&path).filter(|state| state.stamp == stamp).unwrap_or(fresh);
                queue.push((path, state));
            }
            for (path, state) in &mut queue {
                if state.due.is_some_and(|due| due <= now) && !self.is_stopped() {
                    self.attempt(path, state);
                }
            }
            pending = queue.into_iter().collect();
            if self.arguments.once && pending.values().all(|state| state.due.is_none() || state.is_logged) {
                if self.failures > 0 {
                    bail!("{} file(s) failed; the log names them", self.failures);
                }
                return Ok(());
            }
            let wake = Instant::now() + rest;
            while Instant::now() < wake && !self.is_stopped() {
                std::thread::sleep(POLL / 5);
            }
        }
        console::note("stopped");
        Ok(())
    }

    fn attempt(&mut self, input: &Path, state: &mut Pending) {
        if stamp_of(input) != Some(state.stamp) {
            return;
        }
        let last_chance = state.since + self.arguments.patience;
        let is_patient = Instant::now() < last_chance;
        let Err(error) = self.retrieve(input, state.stamp, is_patient) else {
            state.due = None;
            return;
        };
        let kind = error.downcast_ref::<splitrain_io::Error>().map(splitrain_io::Error::kind);
        if matches!(error.downcast_ref(), Some(Error::Interrupted)) || stamp_of(input) != Some(state.stamp) {
            // The next start or the next look takes it up again.
        } else if is_patient && (kind == Some(ErrorKind::CutShort) || error.is::<StillGrowing>()) {
            console::note(format!("waiting for {}, which is cut short so far", input.display()));
            state.due = Some(last_chance);
        } else {
            let may_pass = matches!(kind, Some(ErrorKind::Read(_) | ErrorKind::Write(_)))
                || matches!(error.downcast_ref(), Some(Error::Source(_)));
            // The wait grows with the trouble's age, so that one which lasts costs little.
            state.due =
                may_pass.then(|| Instant::now() + (state.since.elapsed() / 2).clamp(RETRY, 60 * RETRY));
            if !std::mem::replace(&mut state.is_logged, true) {
                log::write(input, &Event::Failed(&error), self.arguments.json);
                self.failures += 1;
            }
        }
    }

    /// The product comes first and the journal last, so that a kill between them neither loses nor repeats the scan.
    fn retrieve(&mut self, input: &Path, stamp: Stamp, is_patient: bool) -> Result<()> {
        let output = self.product_path(input);
        let outputs = Outputs {
            plot: self.arguments.plot,
            compress: self.arguments.compress,
            skip_done: true,
            force: self.arguments.overwrite.force,
        };
        let accept = |opened: &Input| {
            if (is_patient && opened.ends_early) || stamp_of(input) != Some(stamp) {
                bail!(StillGrowing);
            }
            Ok(())
        };
        let report = self.job.run_if(input, &output, outputs, &mut |_| !self.is_stopped(), &accept)?;
        let latest = self.arguments.output.join(LATEST);
        let drawn = match &report {
            Some(report) => picture::save_product_pictures(&report.product, &latest),
            None if latest.metadata().ok().map(|metadata| Stamp::of(&metadata)) >= stamp_of(&output) => {
                Ok(Vec::new())
            }
            None => splitrain_io::read_product(&output)
                .map_err(Into::into)
                .and_then(|product| picture::save_product_pictures(&product, &latest)),
        };
        match drawn {
            // The wind profile of an earlier scan must not pass for this one's.
            Ok(pictures) if pictures.len() == 1 => {
                drop(std::fs::remove_file(latest.with_file_name("latest_wind.png")))
            }
            Ok(_) => {}
            Err(error) => console::warn(&[format!("{error:#}")]),
        }
        let event =
            report.as_ref().map_or(Event::Skipped(&output), |report| Event::Retrieved(&output, report));
        log::write(input, &event, self.arguments.json);
        if let Err(error) = self.journal.record(input, stamp) {
            console::warn(&[error.to_string()]);
        }
        Ok(())
    }

    /// The usual name, unless that holds the product of another scan, as `a` and `a.nc` would have it.
    fn product_path(&self, input: &Path) -> PathBuf {
        let usual = self.arguments.output.join(job::product_name(input));
        let name = input.file_name().unwrap_or_default();
        let plain = |name: &str| name.trim().trim_end_matches(".gz").to_owned();
        match Provenance::read(&usual) {
            Ok(made) if plain(&made.source) != plain(&name.to_string_lossy()) => {
                self.arguments.output.join(name).with_added_extension("2.nc")
            }
            _ => usual,
        }
    }
}
