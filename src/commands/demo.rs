//! `splitrain demo`: the whole job, on a scan whose truth is known.

use std::path::PathBuf;

use anyhow::{Context, Result};
use splitrain_core::simulate::{ErrorStatistics, Scene, Simulation};
use splitrain_core::{Field, Product};
use splitrain_io::OutputKind;
use splitrain_plot::truth_figure;

use super::inspect::save_fits;
use crate::job::{Job, JobSettings, Outputs, Overwrite, Summary};
use crate::progress::Bar;
use crate::{console, picture};

/// The paper's radar, with fewer and longer gates so that the file is small.
const SCENE: &str = "
scan = { gates = 240, first_range = 200.0, gate_spacing = 12.0 }
rain = { length = 900.0, coverage = 0.9 }
clutter = { coverage = 0.1, spread = 5.0 }
";
const RETRIEVED: [Field; 3] = [Field::RadialWind, Field::FallVelocity, Field::MedianVolumeDiameter];

/// Simulate a scan, retrieve it, draw it, and print the errors against the truth
#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The folder for the scan, the product and the pictures
    #[arg(short, long, value_name = "DIR", default_value = "demo")]
    output: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
}

impl Arguments {
    pub(crate) fn run(self) -> Result<()> {
        let folder = &self.output;
        let [scan_path, product_path, truth_path, fit_path] =
            ["simulated_scan.nc", "product.nc", "truth.png", "fit.png"].map(|name| folder.join(name));
        let outputs = Outputs { plot: true, force: self.overwrite.force, ..Outputs::default() };
        let own = [
            (Some(scan_path.as_path()), OutputKind::SimulatedScan),
            (Some(&truth_path), OutputKind::Picture),
            (Some(&fit_path), OutputKind::Picture),
        ];
        self.overwrite.check(&own, &[])?;
        outputs.check(&product_path, &[])?;
        std::fs::create_dir_all(folder).map_err(|error| splitrain_io::Error::writing(folder, &error))?;

        console::note("simulating a PPI of the paper's radar");
        let scene = Scene::from_toml(SCENE)?;
        let simulation = scene.simulate(&[])?.into_memory()?;
        splitrain_io::write_scan(
            &scan_path,
            &simulation.scan,
            &simulation.truth,
            &[("scene", &scene.to_toml()?)],
        )?;

        let job = Job::new(&JobSettings::default())?;
        let bar = Bar::new("retrieving");
        let report = job.run(&scan_path, &product_path, outputs, &mut |share| {
            bar.set(share);
            true
        })?;
        drop(bar);
        let report = report.context("the retrieval was skipped")?;
        let product = &report.product;
        console::warn(&product.warnings);
        console::note(Summary::of(product));

        let truth: Vec<_> =
            RETRIEVED.iter().filter_map(|&field| Some((field, simulation.field(field)?))).collect();
        picture::save(&truth_figure(product, &truth)?, &truth_path)?;
        let (ray, gate) = typical_gate(product);
        let fit = job.inspect(&scan_path, &job.open(&scan_path)?, ray, gate)?;
        save_fits(&[(format!("ray {ray}, gate {gate}"), fit)], &fit_path)?;

        for path in
            [&scan_path, &product_path].into_iter().chain(&report.pictures).chain([&truth_path, &fit_path])
        {
            console::note(format!("wrote {}", path.display()));
        }
        Ok(console::print(errors(product, &simulation))?)
    }
}

/// The ray and gate of the good fit with the median misfit.
fn typical_gate(product: &Product) -> (usize, usize) {
    let misfits = product.field(Field::Misfit).unwrap_or_default();
    let mut good: Vec<_> = (0..misfits.len()).filter(|&index| product.quality[index] == 0).collect();
    good.sort_by(|&a, &b| misfits[a].total_cmp(&misfits[b]));
    let index = good.get(good.len() / 2).copied().unwrap_or(0);
    (index / product.geometry.gates(), index % product.geometry.gates())
}

fn errors(product: &Product, simulation: &Simulation) -> String {
    let mut table = format!(
        "Errors against the simulated truth, in good gates:\n  {:<24}{:<8}{:>7}{:>7}{:>15}",
        "field", "units", "bias", "RMSE", "within 1 s.d."
    );
    for field in RETRIEVED.into_iter().chain([Field::RainRate, Field::Reflectivity]) {
        let Some((values, truth)) = product.field(field).zip(simulation.field(field)) else { continue };
        let stated = Field::from_name(&format!("{}_sd", field.name())).and_then(|field| product.field(field));
        let mut score = ErrorStatistics::default();
        for index in (0..values.len()).filter(|&index| product.quality[index] == 0) {
            score.add((values[index] - truth[index]).into(), stated.map_or(f64::NAN, |sd| sd[index].into()));
        }
        table += &format!(
            "\n  {:<24}{:<8}{:>7.2}{:>7.2}",
            field.name(),
            field.units(),
            score.bias(),
            score.rmse()
        );
        if stated.is_some() {
            table += &format!("{:>13.0} %", 100.0 * score.coverage());
        }
    }
    table
}
