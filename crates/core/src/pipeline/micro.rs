//! Micro-benchmarks of the kernel, the pooling and the fits, each on one core. An item is one gate.
//!
//! They live in the crate because what they time is private to it.

use std::collections::BTreeMap;
use std::hint::black_box;

use divan::Bencher;
use divan::counter::ItemsCount;

use crate::model::{Echo, Kernel, Lags, Shape};
use crate::pipeline::estimate::Estimate;
use crate::pipeline::fitting::stream::Crew;
use crate::pipeline::fitting::worker::{Site, Worker};
use crate::pipeline::pooling::neighbours::{self, Neighbourhood};
use crate::pipeline::pooling::pool::Pool;
use crate::pipeline::setup::plan::{self, Plan};
use crate::simulate::Scene;
use crate::{Options, Prior};

const GATES: usize = 800;
const PAPER: &str = "method = 'paper', n0 = 8000";

/// Runs the benchmarks that the command line selects.
pub fn run_micro_benchmarks() {
    divan::main();
}

/// Lets `work` time something on the middle ray of a sector of the paper's radar, under `settings`.
fn on_a_ray(settings: &str, work: impl FnOnce(Site)) {
    let scene = format!("scan = {{ mode = 'sector', rays = 9, span = 20, gates = {GATES} }}");
    let scan = Scene::from_toml(&scene).and_then(|scene| scene.simulate(&[])).expect("a valid scene").scan;
    let options = Options::from_table(settings.replace(", ", "\n").parse().expect("TOML")).expect("options");
    let plan = Plan::new(&scan, &options, &Prior::built_in()).expect("a plan");
    let (neighbourhood, mut loaded) = (Neighbourhood::new(&plan, &plan.sweeps[0]), BTreeMap::new());
    Crew::new().load(&plan, &neighbourhood, 4..5, &mut loaded).expect("simulated rays");
    let near = neighbourhood.near_rays(&plan, 4, |index| &loaded[&index]);
    work(Site::new(&plan, &neighbourhood, &near, 4));
}

/// The autocorrelation of one gamma shape with its five derivatives, at this many lags.
#[divan::bench(args = [16, 50])]
fn kernel(bencher: Bencher, count: usize) {
    on_a_ray(PAPER, |Site { plan, .. }| {
        let nodes = plan::nodes(plan.scan, &plan.settings, plan.axis);
        let (mut kernel, mut lags) = (Kernel::default(), Lags::default());
        kernel.aim(&nodes, plan.axis, 0.5);
        bencher.bench_local(|| {
            let population = kernel.weigh(&nodes, black_box(Shape::of(1.8, 3.4)));
            let echo = Echo { power: 1.0, velocity: 1.5, wind_variance: 0.64 };
            kernel.correlate(&population, echo, count, black_box(&mut lags));
        });
    });
}

/// Choosing each gate's 31 neighbours, and summing their spectra.
#[divan::bench]
fn pooling(bencher: Bencher) {
    on_a_ray("", |Site { plan, neighbourhood, near, own, .. }| {
        let (mut scratch, mut members, mut pool) =
            (neighbours::Scratch::default(), Vec::new(), Pool::default());
        bencher.counter(ItemsCount::new(GATES)).bench_local(|| {
            for gate in 0..GATES {
                neighbourhood.choose(plan, near, (own, gate), &mut scratch, &mut members);
                black_box(pool.gather(plan, near, &members, gate));
            }
        });
    });
}

/// Pooling and fitting each gate.
#[divan::bench(args = ["method = 'posterior'", "likelihood = 'exact'", PAPER, "n0 = 8000, likelihood = 'exact'"], sample_count = 20)]
fn pooling_and_fit(bencher: Bencher, settings: &str) {
    on_a_ray(settings, |site| {
        let (mut worker, mut estimates) = (Worker::default(), vec![Estimate::MISSING; GATES]);
        bencher
            .counter(ItemsCount::new(GATES))
            .bench_local(|| worker.run(site, black_box(&mut estimates), |_, _| {}));
    });
}
