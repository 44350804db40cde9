//! `splitrain simulate`: a scan with known truth.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::Result;
use splitrain_core::scan::{RaySource, Samples};
use splitrain_core::simulate::Scene;
use splitrain_io::OutputKind;

use crate::job::Overwrite;
use crate::progress::Bar;
use crate::{console, scene};

/// IQ of up to so many samples, 200 MB, is held in memory.
const KEPT_SAMPLES: usize = 25_000_000;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  splitrain simulate -o scan.nc
  splitrain simulate --print-scene > scene.toml
  splitrain simulate scene.toml --seed 7 --set scan.mode=rhi --set clutter.coverage=0.3 -o rhi.nc")]
pub(crate) struct Arguments {
    /// A TOML scene [default: the paper's radar, with rain in every gate]
    scene: Option<PathBuf>,
    /// The netCDF file to write: IQ or spectra, with the truth in `true_*`
    #[arg(short, long, value_name = "FILE", required_unless_present = "print_scene")]
    output: Option<PathBuf>,
    /// Change one key of the scene; may be repeated
    #[arg(long, value_name = "SECTION.KEY=VALUE")]
    set: Vec<String>,
    /// The same seed gives the same file [default: the scene's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Print the scene and stop. The default one comes with every key explained
    #[arg(long, conflicts_with = "output")]
    print_scene: bool,
    /// Worker threads; the file does not depend on them [default: every core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    overwrite: Overwrite,
}

pub(crate) fn run(mut arguments: Arguments) -> Result<()> {
    arguments.set.extend(arguments.seed.map(|seed| format!("seed = {seed}")));
    let scene = scene::load(arguments.scene.as_deref(), &arguments.set)?;
    let text = scene.to_toml()?;
    let Some(output) = arguments.output else {
        let shown = if scene == Scene::default() { Scene::TEMPLATE } else { &text };
        return Ok(console::print(shown.trim_end())?);
    };
    let inputs: Vec<PathBuf> = arguments.scene.iter().chain(&scene.rain.tables).cloned().collect();
    arguments.overwrite.check(&[(Some(&output), OutputKind::SimulatedScan)], &inputs)?;

    let tables = scene::read_tables(&scene.rain.tables)?;
    let workers =
        rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, usize::from)).build()?;
    let shape = workers.install(|| -> Result<String> {
        let mut simulation = scene.simulate(&tables)?;
        // The file holds all of I and then all of Q, so IQ that is not kept is drawn twice.
        if matches!(&simulation.scan.samples, Samples::Iq(iq) if iq.source.values() <= KEPT_SAMPLES) {
            simulation = simulation.into_memory()?;
        }
        match &mut simulation.scan.samples {
            Samples::Iq(iq) => Watched::wrap(&mut iq.source, 2),
            Samples::Spectra(spectra) => Watched::wrap(&mut spectra.source, 1),
        }
        let unit = if matches!(simulation.scan.samples, Samples::Iq(_)) { "pulses" } else { "bins" };
        let scan = &simulation.scan;
        splitrain_io::write_scan(&output, scan, &simulation.truth, &[("scene", &text)])?;
        Ok(format!(
            "{} rays x {} gates x {} {unit}",
            scan.geometry.rays(),
            scan.geometry.gates(),
            scan.samples.per_gate()
        ))
    })?;
    console::note(format!("wrote {}: {shape}", output.display()));
    Ok(())
}

/// A source that shows how far it has been read.
struct Watched<T> {
    source: Arc<dyn RaySource<T>>,
    bar: Bar,
    /// Values that will be read, and that have been.
    total: usize,
    done: AtomicUsize,
}

impl<T: 'static> Watched<T> {
    fn wrap(source: &mut Arc<dyn RaySource<T>>, readings: usize) {
        let total = readings * source.values();
        let done = AtomicUsize::new(0);
        *source = Arc::new(Self { source: source.clone(), bar: Bar::new("simulating"), total, done });
    }
}

impl<T> RaySource<T> for Watched<T> {
    fn values(&self) -> usize {
        self.source.values()
    }

    fn read(&self, start: usize, out: &mut [T]) -> splitrain_core::Result<()> {
        self.bar.set(self.done.fetch_add(out.len(), Ordering::Relaxed) as f64 / self.total as f64);
        self.source.read(start, out)
    }
}
