//! Micro-benchmarks of the kernel, the pooling and the fits, each on one core. An item is one gate.
//!
//! They live in the crate because what they time is private to it.

use std::hint::black_box;
use std::sync::Arc;

use divan::Bencher;
use divan::counter::ItemsCount;

use super::clock::Clock;
use super::fitting::anchor::Anchor;
use super::fitting::stream::{RunState, Stream};
use super::fitting::worker::Worker;
use super::plan::Plan;
use super::pooling::neighbours::{self, Member, Neighbourhood};
use super::pooling::pool::Pool;
use super::setup::views::Views;
use super::setup::volume::Volume;
use super::stages;
use crate::model::{Echo, Kernel, Lags, Nodes, Shape};
use crate::simulate::Scene;
use crate::{Method, Options, Prior};

const GATES: usize = 800;
const PAPER: &str = "method = 'paper', n0 = 8000";

/// Runs the benchmarks that the command line selects.
pub fn run_micro_benchmarks() {
    divan::main();
}

/// Lets `work` time something on the middle ray of a sector of the paper's radar, under `settings`.
fn on_a_ray(settings: &str, work: impl FnOnce(Anchor)) {
    let scene = format!("scan = {{ mode = 'sector', rays = 9, span = 20, gates = {GATES} }}");
    let scan = Scene::from_toml(&scene).and_then(|scene| scene.simulate(&[])).expect("a valid scene").scan;
    let options = Options::from_table(settings.replace(", ", "\n").parse().expect("TOML")).expect("options");
    let segments = stages::segments(&scan, &options, &mut Vec::new()).expect("valid settings");
    let settings = &segments[0].settings;
    let views = (settings.method == Method::Posterior)
        .then(|| Arc::new(Views::new(&Prior::built_in(), settings, &scan.geometry.elevation)));
    let volume = Volume::new(&scan.geometry, &segments);
    let plan = Plan::new(&segments[0], &volume, views).expect("a plan");
    let neighbourhood = Neighbourhood::new(&plan, &volume.sweeps[0]);
    let state = RunState::default();
    let mut stream = Stream::new(&state, Clock::start());
    stream.load(&plan, &neighbourhood, 4..5).expect("simulated rays");
    work(Anchor::new(&plan, &neighbourhood, &stream.near_rays(&plan, &neighbourhood, 4), 4));
}

/// The autocorrelation of one gamma shape with its five derivatives, at this many lags.
#[divan::bench(args = [16, 50])]
fn kernel(bencher: Bencher, count: usize) {
    on_a_ray(PAPER, |Anchor { plan, .. }| {
        let nodes = Nodes::new(plan.axis, 0.5, plan.settings.scattering);
        let mut kernel = Kernel::default();
        let mut lags = Lags::default();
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
    on_a_ray("", |Anchor { plan, neighbourhood, near, own, .. }| {
        let mut scratch = neighbours::Scratch::default();
        let mut members = Vec::new();
        let mut pool = Pool::default();
        bencher.counter(ItemsCount::new(GATES)).bench_local(|| {
            for gate in 0..GATES {
                neighbourhood.choose(plan, near, Member { slot: own, gate }, &mut scratch, &mut members);
                black_box(pool.gather(plan, near, &members, gate));
            }
        });
    });
}

/// Pooling and fitting each gate.
#[divan::bench(args = ["method = 'posterior'", "likelihood = 'exact'", PAPER, "n0 = 8000, likelihood = 'exact'"], sample_count = 20)]
fn pooling_and_fit(bencher: Bencher, settings: &str) {
    on_a_ray(settings, |first| {
        let mut worker = Worker::default();
        bencher.counter(ItemsCount::new(GATES)).bench_local(|| {
            for gate in 0..GATES {
                black_box(worker.fit(&Anchor { gate, ..first }).is_ok());
            }
        });
    });
}
