//! `splitrain retrieve`: radar files to products.

mod batch;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use splitrain_core::{Error, Progress};

use crate::console;
use crate::job::{
    self, Job, JobReport, JobSettings, Merge, NothingChosen, Outputs, Overwrite, Selection, Summary,
};
use crate::picture::Look;
use crate::progress::Bar;
use batch::Batch;

/// The name of a merged product whose output is a folder.
const MERGED_NAME: &str = "merged.nc";

/// Retrieve wind, fall velocity and drop size from radar files into CfRadial products
#[derive(clap::Args)]
#[command(after_help = "Examples:
  splitrain retrieve scan.nc -o rain.nc --plot
  splitrain retrieve scan.nc -o rain.nc --method paper --n0 8000
  splitrain retrieve scans/ -o products/ --radar radar.toml --skip-done
  splitrain retrieve 202503/20250308/ --merge -o day.nc --plot
  splitrain retrieve 202503/ --recursive --daily -o days/ --max-range 2000")]
pub(crate) struct Arguments {
    /// Radar files, or folders of them; the format is found from the content
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The product, or a folder for the products of many inputs
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Take folders with their subfolders
    #[arg(short, long)]
    recursive: bool,
    /// Retrieve all inputs, in order of time, as one record and one product
    #[arg(long)]
    merge: bool,
    /// Merge the inputs into one product for each day in UTC, OUT/YYYYMMDD.nc; records that one holds already are kept
    #[arg(long)]
    daily: bool,
    /// Also draw each product, to a PNG beside it
    #[arg(long)]
    plot: bool,
    /// Leave products that were made from the same input with the same settings
    #[arg(long, visible_alias = "skip-existing")]
    skip_done: bool,
    /// Write compressed netCDF-4 in place of netCDF-3
    #[arg(long)]
    compress: bool,
    /// Print the seconds that each stage takes
    #[arg(long)]
    timings: bool,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    look: Look,
    #[command(flatten)]
    settings: JobSettings,
}

/// Does `work` under a progress bar.
fn with_bar<T>(label: &str, work: impl FnOnce(Progress) -> T) -> T {
    let bar = Bar::new(label);
    work(&mut |share| {
        bar.set(share);
        true
    })
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        self.selection.check()?;
        self.look.check()?;
        let mut job = Job::new(&self.settings)?;
        job.look = self.look.clone();
        job.look.is_daily = self.daily;
        job.selection = self.selection.clone();
        let found = job::find_inputs(&self.inputs, self.recursive)?;
        found.notes.iter().for_each(console::note);
        if self.daily {
            self.daily(&job, &found.files)
        } else if self.merge {
            self.merged(&job, &found.files)
        } else if self.inputs.len() > 1 || self.inputs[0].is_dir() {
            self.each(&job, found.files)
        } else {
            self.single(&job, &found.files)
        }
    }

    fn single(&self, job: &Job, inputs: &[PathBuf]) -> Result<()> {
        let output = if self.is_to_folder() {
            job::product_paths(inputs, &self.output)?.remove(0)
        } else {
            self.output.clone()
        };
        self.check(job, std::slice::from_ref(&output), inputs)?;
        if inputs[0].exists() {
            prepare_folder(&output)?;
        }
        let report =
            with_bar("retrieving", |progress| job.run(&inputs[0], &output, self.outputs(), progress))?;
        self.tell(&inputs[0].display().to_string(), &output, report);
        Ok(())
    }

    fn merged(&self, job: &Job, inputs: &[PathBuf]) -> Result<()> {
        let output = if self.is_to_folder() { self.output.join(MERGED_NAME) } else { self.output.clone() };
        self.check(job, std::slice::from_ref(&output), inputs)?;
        let mut merge = list(job, inputs)?;
        prepare_folder(&output)?;
        let report = with_bar("retrieving", |progress| merge.run(None, &output, self.outputs(), progress));
        if report.is_err() {
            console::warn(&merge.left_out);
        }
        self.tell("the files", &output, report?);
        refuse_if_any(&merge.left_out, inputs.len())
    }

    fn daily(&self, job: &Job, inputs: &[PathBuf]) -> Result<()> {
        self.require_folder("--daily needs a folder as its output, not a file")?;
        let mut merge = list(job, inputs)?;
        let days = merge.days();
        let products: Vec<PathBuf> = days.iter().map(|day| self.output.join(day.product_name())).collect();
        self.check(job, &products, inputs)?;
        prepare_folder(&products[0])?;
        let mut batch = Batch::new(days.len(), "days");
        for (&day, output) in days.iter().zip(&products) {
            let label = batch.label(day.name());
            let outcome = with_bar(&label, |progress| merge.run(Some(day), output, self.outputs(), progress));
            batch.record(&label, output, outcome.inspect(|report| self.print_timings(report.as_ref())));
        }
        let outcome = batch.finish();
        if outcome.is_err() {
            console::warn(&merge.left_out);
        }
        outcome.and_then(|()| refuse_if_any(&merge.left_out, inputs.len()))
    }

    fn each(&self, job: &Job, mut inputs: Vec<PathBuf>) -> Result<()> {
        self.require_folder("several inputs need a folder as their output, not a file; or give --merge")?;
        let is_named = |input: &PathBuf| self.inputs.contains(input);
        // The products of an earlier run may lie among the inputs.
        let is_in_output =
            |input: &Path| input.parent().is_some_and(|folder| job::is_same_file(folder, &self.output));
        if inputs.iter().any(|input| !is_in_output(input) || !job::is_product(input)) {
            inputs.retain(|input| !is_in_output(input) || is_named(input) || !job::is_product(input));
        }
        let products = job::product_paths_in_trees(&inputs, &self.inputs, &self.output)?;
        self.check(job, &products, &inputs)?;
        prepare_folder(&products[0])?;
        let mut batch = Batch::new(inputs.len(), "files");
        for (input, output) in inputs.iter().zip(&products) {
            let label = batch.label(input.display());
            match with_bar(&label, |progress| job.run(input, output, self.outputs(), progress)) {
                Err(error) if error.is::<NothingChosen>() => {
                    batch.pass_over(&label, "no ray is chosen", error)
                }
                Err(error) if !is_named(input) && job::is_other_netcdf(input, job.description.is_some()) => {
                    batch.pass_over(&label, "not radar data", error);
                }
                outcome => batch.record(
                    &label,
                    output,
                    outcome.inspect(|report| self.print_timings(report.as_ref())),
                ),
            }
        }
        batch.finish()
    }

    fn outputs(&self) -> Outputs {
        let force = self.overwrite.force;
        Outputs {
            plot: self.plot || self.look.is_given(),
            compress: self.compress,
            skip_done: self.skip_done,
            force,
        }
    }

    fn is_to_folder(&self) -> bool {
        self.output.is_dir() || self.output.to_string_lossy().ends_with(std::path::is_separator)
    }

    fn require_folder(&self, refusal: &str) -> Result<()> {
        let names_file = self.output.exists() || self.output.extension().is_some_and(|ending| ending == "nc");
        if names_file && !self.output.is_dir() {
            return Err(Error::Settings(format!("{}: {refusal}", self.output.display())).into());
        }
        Ok(())
    }

    /// Refuses the whole run if any of `products`, or a picture beside it, may not be written.
    fn check(&self, job: &Job, products: &[PathBuf], inputs: &[PathBuf]) -> Result<()> {
        let read = [inputs, job.sources()].concat();
        for product in products {
            console::warn(&self.outputs().check(product, &read)?);
        }
        Ok(())
    }

    fn print_timings(&self, report: Option<&JobReport>) {
        if let Some(report) = report.filter(|_| self.timings) {
            let stages: Vec<_> =
                report.seconds.iter().map(|(stage, seconds)| format!("{stage} {seconds:.3} s")).collect();
            console::note(format!("timings: {}", stages.join(", ")));
        }
    }

    /// Says what became of the one product of this run.
    fn tell(&self, input: &str, output: &Path, report: Option<JobReport>) {
        self.print_timings(report.as_ref());
        let Some(report) = report else {
            return console::note(format!("skipped {input}: {} is already done", output.display()));
        };
        console::warn(&report.product.warnings);
        console::note(Summary::of(&report.product));
        if report.product.constants.latitude.zip(report.product.constants.longitude).is_none() {
            console::note(
                "the product has no position; for maps and xradar's georeference give --latitude and --longitude",
            );
        }
        for path in std::iter::once(output).chain(report.pictures.iter().map(PathBuf::as_path)) {
            console::note(format!("wrote {}", path.display()));
        }
    }
}

fn list<'a>(job: &'a Job, inputs: &[PathBuf]) -> Result<Merge<'a>> {
    let merge = with_bar("ordering the files", |progress| Merge::of_files(job, inputs, progress))?;
    merge.notes.iter().for_each(console::note);
    Ok(merge)
}

/// Creates the folder of `output`, and removes from it what killed runs left.
fn prepare_folder(output: &Path) -> Result<()> {
    let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder).map_err(|error| splitrain_io::Error::writing(folder, &error))?;
    splitrain_io::remove_abandoned(folder);
    Ok(())
}

/// The products are written by now, but a script must learn that they lack something.
fn refuse_if_any(left_out: &[String], files: usize) -> Result<()> {
    let mut causes: Vec<&str> = left_out.iter().map(String::as_str).collect();
    // A file that spans midnight is left out of both days.
    causes.dedup();
    if !causes.is_empty() {
        bail!(
            "{} of {files} files were left out, and the rest is written:\n  {}",
            causes.len(),
            causes.join("\n  ")
        );
    }
    Ok(())
}
