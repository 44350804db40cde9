//! A sweep's rays taken through the front end and the fits, a block at a time and on every core.
//!
//! Only one block's spectra are held, so memory does not grow with the IQ. Each ray is one task and
//! all sums run in a fixed order, so the result does not depend on the threads.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::pipeline::clock::Clock;
use crate::pipeline::estimate::Estimate;
use crate::pipeline::fitting::overlap::{self, Sums};
use crate::pipeline::fitting::worker::{Site, Worker};
use crate::pipeline::pooling::neighbours::Neighbourhood;
use crate::pipeline::setup::plan::Plan;
use crate::pipeline::spectra::front::{self, Ray};
use crate::{Error, Likelihood, Result};

/// Bytes that one block of rays may hold, and that one read may fetch.
const BLOCK_BYTES: usize = 64 << 20;
const READ_BYTES: usize = 3 << 20;

/// The count of finished rays, and the caller's wish to stop.
#[derive(Default)]
pub(crate) struct Tally {
    pub rays: AtomicUsize,
    pub stop: std::sync::atomic::AtomicBool,
}

/// Each thread's room, kept from block to block.
pub(crate) struct Crew(Vec<Mutex<(front::Scratch, Worker)>>);

impl Crew {
    pub fn new() -> Self {
        Self((0..rayon::current_num_threads()).map(|_| Mutex::default()).collect())
    }

    /// Does `work` on each of `tasks`, each thread taking the next as it comes free, and returns the results in order.
    fn share<T: Send, R: Send>(
        &self,
        tasks: Vec<T>,
        work: impl Fn(T, &mut (front::Scratch, Worker)) -> R + Sync,
    ) -> Vec<R> {
        let queue = Mutex::new(tasks.into_iter().enumerate());
        let done = rayon::broadcast(|thread| {
            let mut room = self.0[thread.index()].lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            let next = || queue.lock().ok()?.next();
            std::iter::from_fn(next).map(|(index, task)| (index, work(task, &mut room))).collect::<Vec<_>>()
        });
        done.into_iter().flatten().collect::<BTreeMap<_, _>>().into_values().collect()
    }

    /// Makes `loaded` hold just the rays that the pools of `rays` draw on.
    pub fn load(
        &self,
        plan: &Plan,
        neighbourhood: &Neighbourhood,
        rays: Range<usize>,
        loaded: &mut BTreeMap<usize, Ray>,
    ) -> Result<()> {
        let needed: BTreeSet<usize> = rays.flat_map(|ray| neighbourhood.around(ray)).collect();
        loaded.retain(|ray, _| needed.contains(ray));
        let longest =
            (READ_BYTES / (8 * plan.scan.geometry.gates() * plan.scan.samples.per_gate())).clamp(1, 64);
        let mut runs: Vec<Range<usize>> = Vec::new();
        for ray in needed.into_iter().filter(|ray| !loaded.contains_key(ray)) {
            match runs.last_mut() {
                Some(run) if run.end == ray && run.len() < longest => run.end += 1,
                _ => runs.push(ray..ray + 1),
            }
        }
        for (run, rays) in self.share(runs, |run, (scratch, _)| (run.clone(), plan.front.load(run, scratch)))
        {
            loaded.extend(run.zip(rays?));
        }
        Ok(())
    }

    /// Fills the `estimates` of the sweep that `neighbourhood` belongs to.
    pub fn sweep(
        &self,
        plan: &Plan,
        neighbourhood: &Neighbourhood,
        estimates: &mut [Estimate],
        tally: &Tally,
        clock: &mut Clock,
    ) -> Result<()> {
        let (gates, sweep) = (plan.scan.geometry.gates(), neighbourhood.rays.clone());
        let overlaps = plan.settings.overlap && plan.settings.pool > 1;
        let pulses =
            if plan.settings.likelihood == Likelihood::Exact { 8 * plan.scan.samples.per_gate() } else { 0 };
        let partial_sums = if overlaps {
            overlap::BYTES * neighbourhood.around(sweep.start + sweep.len() / 2).count()
        } else {
            0
        };
        let most = (BLOCK_BYTES / (gates * (4 * plan.axis.padded() + 40 + pulses + partial_sums))).max(16);
        let block = sweep.len().div_ceil(sweep.len().div_ceil(most));

        let mut loaded = BTreeMap::new();
        let mut sums = vec![Sums::default(); if overlaps { sweep.len() } else { 0 }];
        for (first, estimates) in sweep.clone().step_by(block).zip(estimates.chunks_mut(block * gates)) {
            let rays = first..(first + block).min(sweep.end);
            self.load(plan, neighbourhood, rays.clone(), &mut loaded)?;
            clock.lap("read and spectra");
            let tasks = rays.zip(estimates.chunks_mut(gates)).collect();
            let spread = self.share(tasks, |(ray, estimates), (_, worker)| {
                let near = neighbourhood.near_rays(plan, ray, |index| &loaded[&index]);
                let mut partial = vec![Sums::new(gates); if overlaps { near.len() } else { 0 }];
                if !tally.stop.load(Ordering::Relaxed) {
                    worker.run(Site::new(plan, neighbourhood, &near, ray), estimates, |estimate, members| {
                        if overlaps {
                            overlap::spread(estimate, members, &near, plan.axis, &mut partial);
                        }
                    });
                }
                tally.rays.fetch_add(1, Ordering::Relaxed);
                near.iter().map(|near| near.index).zip(partial).collect::<Vec<_>>()
            });
            if tally.stop.load(Ordering::Relaxed) {
                return Err(Error::Interrupted);
            }
            // Each ray's sums take their parts in the order of the anchors.
            let mut tasks: Vec<_> = sums.iter_mut().map(|sums| (sums, Vec::new())).collect();
            spread.into_iter().flatten().for_each(|(ray, partial)| tasks[ray - sweep.start].1.push(partial));
            self.share(tasks, |(sums, parts), _| parts.into_iter().for_each(|part| sums.add(part)));
            clock.lap("pools and fits");
        }
        self.share(sums.iter().zip(estimates.chunks_mut(gates)).collect(), |(sums, estimates), _| {
            sums.finish(estimates)
        });
        Ok(())
    }
}
