//! `splitrain retrieve`: radar files to products.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use crate::console;
use crate::job::{self, Job, JobReport, JobSettings, Outputs, Overwrite, Summary};
use crate::progress::Bar;

/// Retrieve wind, fall velocity and drop size from radar files into CfRadial products
#[derive(clap::Args)]
#[command(after_help = "Examples:
  splitrain retrieve scan.nc -o rain.nc --plot
  splitrain retrieve scan.nc -o rain.nc --method paper --n0 8000
  splitrain retrieve scans/ -o products/ --radar radar.toml --skip-done")]
pub(crate) struct Arguments {
    /// Radar files, or folders of them; the format is found from the content
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The product, or a folder for the products of many inputs
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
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
    settings: JobSettings,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        let job = Job::new(&self.settings)?;
        let job::FoundInputs { files: inputs, notes } = job::find_inputs(&self.inputs, false)?;
        notes.iter().for_each(console::note);
        let is_batch = self.inputs.len() > 1 || self.inputs[0].is_dir();
        let is_folder = is_batch
            || self.output.is_dir()
            || self.output.to_string_lossy().ends_with(std::path::is_separator);
        let (folder, products) = if is_folder {
            if !self.output.is_dir()
                && (self.output.exists() || self.output.extension().is_some_and(|ending| ending == "nc"))
            {
                let message = format!(
                    "{}: several inputs need a folder as their output, not a file",
                    self.output.display()
                );
                return Err(splitrain_core::Error::Settings(message).into());
            }
            (self.output.as_path(), job::product_paths(&inputs, &self.output)?)
        } else {
            let folder = self.output.parent().filter(|folder| !folder.as_os_str().is_empty());
            (folder.unwrap_or(Path::new(".")), vec![self.output.clone()])
        };
        let read = [&inputs, job.sources()].concat();
        for product in &products {
            console::warn(&self.outputs().check(product, &read)?);
        }
        if is_batch || inputs[0].exists() {
            std::fs::create_dir_all(folder).map_err(|error| splitrain_io::Error::writing(folder, &error))?;
        }
        splitrain_io::remove_abandoned(folder);
        if is_batch { self.many(&job, &inputs, &products) } else { self.one(&job, &inputs[0], &products[0]) }
    }

    fn outputs(&self) -> Outputs {
        let force = self.overwrite.force;
        Outputs { plot: self.plot, compress: self.compress, skip_done: self.skip_done, force }
    }

    fn retrieve(&self, job: &Job, input: &Path, output: &Path, label: &str) -> Result<Option<JobReport>> {
        let bar = Bar::new(label);
        let report = job.run(input, output, self.outputs(), &mut |share| {
            bar.set(share);
            true
        })?;
        drop(bar);
        if let Some(report) = report.as_ref().filter(|_| self.timings) {
            let stages: Vec<_> =
                report.seconds.iter().map(|(stage, seconds)| format!("{stage} {seconds:.3} s")).collect();
            console::note(format!("timings: {}", stages.join(", ")));
        }
        Ok(report)
    }

    fn one(&self, job: &Job, input: &Path, output: &Path) -> Result<()> {
        let Some(report) = self.retrieve(job, input, output, "retrieving")? else {
            console::note(format!("skipped {}: {} is already done", input.display(), output.display()));
            return Ok(());
        };
        console::warn(&report.product.warnings);
        console::note(Summary::of(&report.product));
        for path in std::iter::once(output).chain(report.pictures.iter().map(PathBuf::as_path)) {
            console::note(format!("wrote {}", path.display()));
        }
        Ok(())
    }

    fn many(&self, job: &Job, inputs: &[PathBuf], products: &[PathBuf]) -> Result<()> {
        let (mut summary, mut done, mut skipped, mut failures) = (Summary::default(), 0, 0, Vec::new());
        let mut last_warnings = Vec::new();
        for (index, (input, output)) in inputs.iter().zip(products).enumerate() {
            let label = format!("[{}/{}] {}", index + 1, inputs.len(), input.display());
            match self.retrieve(job, input, output, &label) {
                Ok(Some(JobReport { product, .. })) => {
                    console::note(format!(
                        "{label} -> {}: {}",
                        output.display(),
                        Summary::of(&product).headline()
                    ));
                    summary.add(&product);
                    done += 1;
                    // Each product records its own warnings, so those that repeat are shown once.
                    let fresh: Vec<_> = product
                        .warnings
                        .iter()
                        .filter(|warning| !last_warnings.contains(*warning))
                        .cloned()
                        .collect();
                    console::warn(&fresh);
                    last_warnings = product.warnings;
                }
                Ok(None) => {
                    console::note(format!("{label}: skipped, already done"));
                    skipped += 1;
                }
                Err(error) => {
                    console::note(format!("{label}: failed"));
                    failures.push(error);
                }
            }
        }
        if done > 0 {
            console::note(summary);
        }
        console::note(format!(
            "{} files: {done} retrieved, {skipped} skipped, {} failed",
            inputs.len(),
            failures.len()
        ));
        if failures.len() == inputs.len() && failures.iter().all(crate::is_usage) {
            return Err(failures.swap_remove(0));
        } else if !failures.is_empty() {
            let list: Vec<_> = failures.iter().map(|error| format!("\n  {error:#}")).collect();
            bail!("{} of {} files failed:{}", failures.len(), inputs.len(), list.concat());
        }
        Ok(())
    }
}
