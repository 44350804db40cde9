//! A sweep's rays taken through the front end and some work, a block at a time and on every core.
//!
//! Only one block's spectra are held, so memory does not grow with the IQ. Each ray is one task and
//! all sums run in a fixed order, so the result does not depend on the threads.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::anchor::Anchor;
use super::overlap;
use super::worker::Worker;
use crate::pipeline::clock::Clock;
use crate::pipeline::plan::Plan;
use crate::pipeline::pooling::neighbours::{NearRay, Neighbourhood};
use crate::pipeline::spectra::front::{self, Ray};
use crate::{Error, Likelihood, Result};

/// A sweep of up to this many bytes is one block, so that its spectra serve both the survey and the fits.
const SWEEP_BYTES: usize = 64 << 20;
/// Bytes that one block of a longer sweep may hold, and that one read may fetch.
const BLOCK_BYTES: usize = 6 << 20;
const READ_BYTES: usize = 3 << 20;
/// A block has at least this many rays, to keep the cores busy, and a read at most this many.
const FEWEST_RAYS_IN_BLOCK: usize = 16;
const MOST_RAYS_IN_READ: usize = 64;
/// What the front end keeps of a gate besides its spectrum, in bytes.
const GATE_BYTES: usize = 40;

/// The count of finished rays, and the caller's wish to stop.
#[derive(Default)]
pub(crate) struct RunState {
    pub finished_rays: AtomicUsize,
    expected_rays: AtomicUsize,
    pub is_stopped: AtomicBool,
}

impl RunState {
    pub fn expect_rays(&self, count: usize) {
        self.expected_rays.store(count, Ordering::Relaxed);
    }

    pub fn share_done(&self) -> f64 {
        self.finished_rays.load(Ordering::Relaxed) as f64
            / self.expected_rays.load(Ordering::Relaxed).max(1) as f64
    }
}

/// Each thread's scratch, and the rays that are in memory.
pub(crate) struct Stream<'a> {
    scratches: Vec<Mutex<(front::Scratch, Worker)>>,
    loaded: BTreeMap<usize, Ray>,
    /// The gates of the whole scan that those rays hold.
    loaded_gates: Range<usize>,
    pub state: &'a RunState,
    pub clock: Clock,
}

impl<'a> Stream<'a> {
    pub fn new(state: &'a RunState, clock: Clock) -> Self {
        let scratches = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        Self { scratches, loaded: BTreeMap::new(), loaded_gates: 0..0, state, clock }
    }

    /// Does `work` on each of the `tasks`, which are for rays of one sweep in rising order, starting at the ray's
    /// first gate. `collect` gets the results of each block, in order. The time counts towards `stage`.
    pub fn run<T: Send, R: Send>(
        &mut self,
        (plan, neighbourhood): (&Plan, &Neighbourhood),
        stage: &'static str,
        tasks: impl Iterator<Item = (usize, T)>,
        work: impl Fn(Anchor, T, &mut Worker) -> R + Sync,
        mut collect: impl FnMut(Vec<R>),
    ) -> Result<()> {
        let sweep = neighbourhood.rays.clone();
        let length = block_length(plan, neighbourhood);
        let mut tasks = tasks.peekable();
        while let Some(&(ray, _)) = tasks.peek() {
            let first = sweep.start + (ray - sweep.start) / length * length;
            let block: Vec<_> =
                std::iter::from_fn(|| tasks.next_if(|(ray, _)| *ray < first + length)).collect();
            let last = block.last().map_or(ray, |(ray, _)| *ray);
            self.load(plan, neighbourhood, ray..last + 1)?;
            self.clock.lap("read and spectra");
            let results = self.share(block, |(ray, task), (_, worker)| {
                let near = self.near_rays(plan, neighbourhood, ray);
                // Only fits within a ray may lean on each other, so that it cannot matter which thread had which.
                worker.forget();
                let is_stopped = self.state.is_stopped.load(Ordering::Relaxed);
                (!is_stopped).then(|| work(Anchor::new(plan, neighbourhood, &near, ray), task, worker))
            });
            collect(results.into_iter().collect::<Option<_>>().ok_or(Error::Interrupted)?);
            self.clock.lap(stage);
        }
        Ok(())
    }

    /// Does `work` on each of `tasks`, each thread taking the next as it comes free, and returns the results in order.
    fn share<T: Send, R: Send>(
        &self,
        tasks: Vec<T>,
        work: impl Fn(T, &mut (front::Scratch, Worker)) -> R + Sync,
    ) -> Vec<R> {
        let queue = Mutex::new(tasks.into_iter().enumerate());
        let done = rayon::broadcast(|thread| {
            let mut scratch =
                self.scratches[thread.index()].lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            let next = || queue.lock().ok()?.next();
            std::iter::from_fn(next)
                .map(|(index, task)| (index, work(task, &mut scratch)))
                .collect::<Vec<_>>()
        });
        done.into_iter().flatten().collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// The rays that the pools of `ray` draw on, which must have been loaded.
    pub fn near_rays(&self, plan: &Plan, neighbourhood: &Neighbourhood, ray: usize) -> Vec<NearRay<'_>> {
        neighbourhood.near_rays(plan, ray, |index| &self.loaded[&index])
    }

    /// Lets go of the rays that are in memory.
    pub fn unload(&mut self) {
        self.loaded.clear();
    }

    /// Holds just the rays that the pools of `rays` draw on.
    pub fn load(&mut self, plan: &Plan, neighbourhood: &Neighbourhood, rays: Range<usize>) -> Result<()> {
        let needed: BTreeSet<usize> = rays.flat_map(|ray| neighbourhood.around(ray)).collect();
        let is_same_segment = self.loaded_gates == plan.gates;
        self.loaded.retain(|ray, _| is_same_segment && needed.contains(ray));
        self.loaded_gates = plan.gates.clone();
        let longest = (READ_BYTES / (plan.gates.len() * sample_bytes(plan))).clamp(1, MOST_RAYS_IN_READ);
        let mut runs: Vec<Range<usize>> = Vec::new();
        for ray in needed.into_iter().filter(|ray| !self.loaded.contains_key(ray)) {
            match runs.last_mut() {
                Some(run) if run.end == ray && run.len() < longest => run.end += 1,
                _ => runs.push(ray..ray + 1),
            }
        }
        for (run, rays) in self.share(runs, |run, (scratch, _)| (run.clone(), plan.front.load(run, scratch)))
        {
            self.loaded.extend(run.zip(rays?));
        }
        Ok(())
    }
}

/// The size of one gate's samples, taken as IQ.
fn sample_bytes(plan: &Plan) -> usize {
    size_of::<num_complex::Complex32>() * plan.scan.samples.per_gate()
}

/// The rays in each block of a sweep: as many as fit, and as many in each.
fn block_length(plan: &Plan, neighbourhood: &Neighbourhood) -> usize {
    let sweep = &neighbourhood.rays;
    let mut bytes = size_of::<f32>() * plan.axis.padded() + GATE_BYTES;
    if plan.settings.likelihood == Likelihood::Exact {
        bytes += sample_bytes(plan);
    }
    if plan.settings.overlaps() {
        bytes += overlap::BYTES * neighbourhood.around(sweep.start + sweep.len() / 2).count();
    }
    let ray_bytes = plan.gates.len() * bytes;
    if sweep.len() * ray_bytes <= SWEEP_BYTES {
        return sweep.len().max(1);
    }
    let most = (BLOCK_BYTES / ray_bytes).max(FEWEST_RAYS_IN_BLOCK);
    sweep.len().div_ceil(sweep.len().div_ceil(most))
}
