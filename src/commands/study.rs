//! `splitrain study`: the simulation studies.

use std::cell::RefCell;
use std::path::PathBuf;

use anyhow::Result;
use splitrain_studies::StudyRequest;

use crate::console;
use crate::job::Overwrite;
use crate::progress::Bar;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The folder for the CSV, PNG and SVG files
    #[arg(short, long, value_name = "DIR", default_value = "studies", global = true)]
    output: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    request: StudyRequest,
}

pub(crate) fn run(Arguments { output, overwrite, request }: Arguments) -> Result<()> {
    let files = request.outputs(&output);
    let files: Vec<_> = files.iter().map(|(path, kind)| (Some(path.as_path()), *kind)).collect();
    overwrite.check(&files, request.inputs())?;

    let workers = rayon::ThreadPoolBuilder::new().num_threads(request.threads().unwrap_or(0)).build()?;
    workers.install(|| {
        // Each report has a bar of its own, which is cleared before the report is printed.
        let bar = RefCell::new(None);
        let mut show = |share| {
            bar.borrow_mut().get_or_insert_with(|| Bar::new("study")).set(share);
            true
        };
        request.run(&mut show, &mut |report| {
            bar.take();
            console::warn(&report.warnings);
            // Printed first, so that a folder that cannot be written does not cost the results.
            console::print(&report.summary)?;
            let names = report.save(&output)?;
            console::note(format!("wrote {} in {}", names.join(", "), output.display()));
            Ok(())
        })
    })
}
