//! Dealiasing. The alias is chosen by the wind and not by the mean Doppler, which holds the fall too.
//!
//! 1. Round a PPI, gates take the alias nearest to their layer's VAD sinusoid.
//! 2. The rest is joined into regions of continuous wind. A region whose own odds are overwhelming is settled.
//! 3. What remains follows the nearest settled gate and its own odds, and is flagged if they leave a doubt.

use std::collections::VecDeque;
use std::ops::Range;

use nalgebra::Vector3;
use num_complex::Complex32;
use rayon::prelude::*;

use super::alias_odds::{self, Costs, REACH, RegionGate};
use super::provisional;
use super::ring::{self, Spoke};
use crate::Flag;
use crate::pipeline::estimate::Estimate;
use crate::pipeline::setup::volume::{Direction, Separation, Volume};
use crate::scan::{Sweep, SweepMode, beam_height, turn};
use crate::statistics::median;

/// The least depth of a layer of the VAD, m.
const LAYER_DEPTH: f64 = 75.0;
/// No more than this many gates of a layer enter each ray's mean.
const GATES_PER_SPOKE: usize = 8;
/// A gate follows the VAD if it lies within this share of the Nyquist velocity of it.
const NEAR_VAD: f32 = 0.5;
/// Neighbours are continuous if they differ by less than this share of it, and lie within this many m.
const CONTINUOUS: f32 = 0.4;
const ADJACENT: f64 = 3000.0;
/// A region can settle others if it has this many gates.
const FEWEST_GATES: usize = 12;
/// Its odds are taken from at most this many.
const MOST_GATES: usize = 400;
/// Multiples of this fill the unit interval most evenly.
const GOLDEN_SECTION: f64 = 0.618_034;
/// Differences of cost that stand for odds of 1000 and of 12 to 1.
const OVERWHELMING: f64 = 13.8;
const CONVINCING: f64 = 5.0;
/// The winds of two gates differ with this variance in m^2/s^2, and this much more per km between them.
const NEIGHBOUR_VARIANCE: f64 = 1.0;
const VARIANCE_PER_KM: f64 = 6.0;
/// Degrees of freedom of that difference: few, for fronts and shear lines.
const DIFFERENCE_FREEDOM: f64 = 3.0;
/// Over this distance in m a settled gate's word gives way to a region's own odds.
const REFERENCE_REACH: f64 = 10e3;
/// A region's edge is the gates within this many times its least distance from a settled gate.
const CONTACT_FACTOR: f32 = 1.5;
/// Before snow is known it is taken for rain, and so for an updraught. The first choice of alias leans that way
/// by this share of the Nyquist velocity.
const UPDRAUGHT_LEAN: f64 = 0.2;

/// Gives each gate the alias with the weakest wind, as a start.
pub(crate) fn fold(volume: &Volume, estimates: &mut [Estimate]) {
    estimates.par_chunks_mut(volume.geometry.gates()).enumerate().for_each(|(ray, estimates)| {
        let sine = volume.direction(ray).up;
        for (estimate, axis) in estimates.iter_mut().zip(&volume.axes) {
            let wind =
                f64::from(provisional::wind(estimate, sine)) - UPDRAUGHT_LEAN * sine.powi(2) * axis.nyquist();
            estimate.shift((axis.fold(wind) - wind) as f32);
        }
    });
}

/// Gives each gate of `sweep` its likeliest alias, and flags those that stay in doubt.
pub(crate) fn dealias(volume: &Volume, sweep: &Sweep, estimates: &mut [Estimate]) {
    let mut field = WindField::new(volume, sweep, estimates);
    if matches!(sweep.mode, SweepMode::Ppi | SweepMode::Sector) {
        field.follow_vad();
    }
    if field.cells.iter().any(|cell| cell.state == State::Open) {
        field.follow_continuity();
    }
    estimates.par_iter_mut().zip(&field.cells).filter(|(_, cell)| cell.state != State::Empty).for_each(
        |(estimate, cell)| {
            estimate.shift(cell.shift);
            estimate.flag(Flag::DoubtfulAlias, cell.state == State::Doubtful);
        },
    );
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Empty,
    Open,
    Settled,
    Doubtful,
}

#[derive(Debug, Clone, Copy)]
struct Cell {
    /// The provisional wind, and what has been added to it so far, m/s.
    wind: f32,
    shift: f32,
    is_trusted: bool,
    state: State,
}

impl Cell {
    fn add(&mut self, shift: f32) {
        self.wind += shift;
        self.shift += shift;
    }
}

/// The nearest gate whose alias has been chosen, and the distance to it in m.
#[derive(Clone, Copy)]
struct Reference {
    cell: u32,
    distance: f32,
}

impl Reference {
    /// Where there is none. An `Option` would take half as much memory again.
    const NONE: Self = Self { cell: 0, distance: f32::INFINITY };

    fn exists(self) -> bool {
        self.distance.is_finite()
    }
}

/// The winds of one sweep, of shape (ray, gate).
struct WindField<'a> {
    volume: &'a Volume<'a>,
    sweep: &'a Sweep,
    gates: usize,
    cells: Vec<Cell>,
    directions: Vec<Direction>,
    /// From each ray to the next, which for the last of a PPI is the first.
    separations: Vec<Separation>,
}

impl<'a> WindField<'a> {
    fn new(volume: &'a Volume, sweep: &'a Sweep, estimates: &[Estimate]) -> Self {
        let gates = volume.geometry.gates();
        let directions: Vec<_> = sweep.rays.clone().map(|ray| volume.direction(ray)).collect();
        let cell = |(index, estimate): (usize, &Estimate)| {
            let wind = provisional::wind(estimate, directions[index / gates].up);
            let state = if wind.is_finite() { State::Open } else { State::Empty };
            Cell {
                wind,
                shift: 0.0,
                is_trusted: wind.is_finite() && provisional::is_trusted(estimate),
                state,
            }
        };
        let to_next = |ray: usize| {
            let next = if ray + 1 == sweep.rays.end { sweep.rays.start } else { ray + 1 };
            Separation::between(&volume.geometry, sweep.mode.is_fixed(), ray, next)
        };
        let cells = estimates.par_iter().enumerate().map(cell).collect();
        Self {
            volume,
            sweep,
            gates,
            cells,
            directions,
            separations: sweep.rays.clone().map(to_next).collect(),
        }
    }

    fn nyquist(&self, cell: usize) -> f32 {
        self.volume.axes[cell % self.gates].nyquist() as f32
    }

    /// What brings the wind of `cell` nearest to `wind`.
    fn shift_towards(&self, cell: usize, wind: f32) -> f32 {
        let period = 2.0 * self.nyquist(cell);
        period * ((wind - self.cells[cell].wind) / period).round()
    }

    /// The up to four gates beside `cell`, each with its distance in m.
    fn neighbours(&self, cell: usize) -> impl Iterator<Item = (usize, f64)> + use<> {
        let ray = cell / self.gates;
        let gate = cell % self.gates;
        let rays = self.directions.len();
        let range = &self.volume.geometry.range;
        let wraps = self.sweep.mode == SweepMode::Ppi;
        let before = (ray + rays - 1) % rays;
        let across =
            |other: usize, first: usize| (other * self.gates + gate, self.separations[first].at(range[gate]));
        [
            (gate > 0).then(|| (cell - 1, range[gate] - range[gate - 1])),
            (gate + 1 < self.gates).then(|| (cell + 1, range[gate + 1] - range[gate])),
            (ray > 0 || wraps).then(|| across(before, before)),
            (ray + 1 < rays || wraps).then(|| across((ray + 1) % rays, ray)),
        ]
        .into_iter()
        .flatten()
    }

    fn follow_vad(&mut self) {
        let geometry = &self.volume.geometry;
        let height = |gate: usize| beam_height(geometry.range[gate], self.sweep.fixed_angle);
        let mut layers: Vec<Range<usize>> = Vec::new();
        for gate in 0..self.gates {
            let joins = |layer: &Range<usize>| {
                (height(gate) - height(layer.start)).abs() < LAYER_DEPTH
                    && self.volume.axes[gate] == self.volume.axes[layer.start]
            };
            match layers.last_mut() {
                Some(layer) if joins(layer) => layer.end += 1,
                _ => layers.push(gate..gate + 1),
            }
        }
        let steps = self
            .sweep
            .rays
            .clone()
            .skip(1)
            .map(|ray| turn(geometry.azimuth[ray - 1], geometry.azimuth[ray]).abs());
        let step = median(steps).unwrap_or(0.0);
        let winds: Vec<_> = layers.par_iter().map(|layer| self.fit_ring(layer.clone(), step)).collect();
        self.cells.par_chunks_mut(self.gates).zip(&self.directions).for_each(|(cells, direction)| {
            for (layer, wind) in layers.iter().zip(&winds) {
                let Some(wind) = wind else { continue };
                let expected = wind.dot(&Vector3::new(direction.east, direction.north, 1.0)) as f32;
                let nyquist = self.volume.axes[layer.start].nyquist() as f32;
                for cell in cells[layer.clone()].iter_mut().filter(|cell| cell.state == State::Open) {
                    cell.add(2.0 * nyquist * ((expected - cell.wind) / (2.0 * nyquist)).round());
                    if (cell.wind - expected).abs() < NEAR_VAD * nyquist {
                        cell.state = State::Settled;
                    }
                }
            }
        });
    }

    /// The eastward, northward and constant parts of the wind in the `gates` of rays `step` degrees apart.
    fn fit_ring(&self, gates: Range<usize>, step: f64) -> Option<Vector3<f64>> {
        let axis = self.volume.axes[gates.start];
        let spoke = |(cells, direction): (&[Cell], &Direction)| {
            let cells = cells[gates.clone()].iter().step_by(gates.len().div_ceil(GATES_PER_SPOKE));
            let phase: Complex32 = cells
                .filter(|cell| cell.is_trusted)
                .map(|cell| Complex32::cis(axis.zeta as f32 * cell.wind))
                .sum();
            let direction = Vector3::new(direction.east, direction.north, 1.0);
            (phase != Complex32::ZERO).then(|| Spoke { direction, wind: f64::from(phase.arg()) / axis.zeta })
        };
        let spokes: Vec<_> =
            self.cells.chunks_exact(self.gates).zip(&self.directions).filter_map(spoke).collect();
        ring::fit(&spokes, step, axis)
    }

    fn follow_continuity(&mut self) {
        let (is_smooth, roughness) = self.smoothness();
        let mut by_region = Vec::with_capacity(self.cells.len());
        let mut regions = self.regions(is_smooth, &mut by_region);
        regions.sort_by_key(|region| std::cmp::Reverse(region.len()));
        let mut has_reference = self.cells.iter().any(|cell| cell.state == State::Settled);
        let follows_vad = has_reference;
        regions.retain(|region| {
            if region.len() < FEWEST_GATES || follows_vad {
                return true;
            }
            let costs = self.own_costs(region);
            let is_settled = !has_reference || margin(&costs) > OVERWHELMING;
            if is_settled {
                self.choose(region, &costs, false);
                has_reference = true;
            }
            !is_settled
        });
        if regions.is_empty() {
            return;
        }
        let references = self.references();
        for region in regions {
            let own_costs = self.own_costs(region);
            let Some((cell, reference)) = self.typical_contact(region, &references) else {
                self.choose(region, &own_costs, false);
                continue;
            };
            let difference = self.difference(cell, reference);
            let variance =
                NEIGHBOUR_VARIANCE + roughness + VARIANCE_PER_KM * 1e-3 * f64::from(reference.distance);
            let trust = (-f64::from(reference.distance) / REFERENCE_REACH).exp();
            let mut costs = alias_odds::for_each_alias(2.0 * f64::from(self.nyquist(cell)), |offset| {
                (DIFFERENCE_FREEDOM + 1.0)
                    * ((difference + offset).powi(2) / (DIFFERENCE_FREEDOM * variance)).ln_1p()
            });
            costs
                .iter_mut()
                .zip(own_costs)
                .for_each(|(cost, own)| *cost = trust * *cost + (1.0 - trust) * own);
            // A step at its edge, as at the melting layer, does not shake a large region whose own odds agree.
            let is_confirmed = region.len() >= FEWEST_GATES && cheapest(&own_costs) == cheapest(&costs);
            if is_confirmed && margin(&own_costs) > margin(&costs) {
                costs = own_costs;
            }
            let inherits_doubt = self.cells[reference.cell as usize].state == State::Doubtful && trust > 0.5;
            self.choose(region, &costs, inherits_doubt);
        }
    }

    /// Of the gates of `region` that lie closest to a reference, the one with the median difference from it.
    fn typical_contact(&self, region: &[usize], references: &[Reference]) -> Option<(usize, Reference)> {
        let contacts =
            region.iter().map(|&cell| (cell, references[cell])).filter(|(_, reference)| reference.exists());
        let least = contacts.clone().map(|(_, reference)| reference.distance).min_by(f32::total_cmp)?;
        let mut contacts: Vec<_> =
            contacts.filter(|(_, reference)| reference.distance <= CONTACT_FACTOR * least).collect();
        contacts.sort_by(|a, b| self.difference(a.0, a.1).total_cmp(&self.difference(b.0, b.1)));
        contacts.get(contacts.len() / 2).copied()
    }

    /// The wind of `cell` minus that of `reference`, m/s.
    fn difference(&self, cell: usize, reference: Reference) -> f64 {
        f64::from(self.cells[cell].wind - self.cells[reference.cell as usize].wind)
    }

    /// Which open gates are continuous with all their trusted neighbours, and the mean squared difference
    /// between such neighbours.
    fn smoothness(&self) -> (Vec<bool>, f64) {
        let mut is_smooth = vec![false; self.cells.len()];
        let mut pairs = 0.0;
        let mut squares = 0.0;
        for (index, cell) in
            self.cells.iter().enumerate().filter(|(_, cell)| cell.is_trusted && cell.state == State::Open)
        {
            is_smooth[index] = true;
            for (other, _) in self
                .neighbours(index)
                .filter(|&(other, distance)| self.cells[other].is_trusted && distance < ADJACENT)
            {
                let difference = self.cells[other].wind + self.shift_towards(other, cell.wind) - cell.wind;
                is_smooth[index] &= difference.abs() < CONTINUOUS * self.nyquist(index);
                pairs += 1.0;
                squares += f64::from(difference * difference);
            }
        }
        (is_smooth, squares / f64::max(pairs, 1.0))
    }

    /// The open gates in connected regions, each unfolded within itself. A gate that is not smooth stands alone.
    /// The regions lie one after the other in `gates`.
    fn regions<'b>(&mut self, is_smooth: Vec<bool>, gates: &'b mut Vec<usize>) -> Vec<&'b [usize]> {
        let mut is_taken: Vec<bool> = self.cells.iter().map(|cell| cell.state != State::Open).collect();
        let mut regions = Vec::new();
        for seed in 0..self.cells.len() {
            if std::mem::replace(&mut is_taken[seed], true) {
                continue;
            }
            let start = gates.len();
            gates.push(seed);
            let mut visited = start;
            while let Some(&cell) = gates.get(visited).filter(|_| is_smooth[seed]) {
                visited += 1;
                for (other, distance) in self.neighbours(cell) {
                    let is_joined =
                        is_smooth[other] && distance < ADJACENT && self.nyquist(other) == self.nyquist(cell);
                    if is_joined && !std::mem::replace(&mut is_taken[other], true) {
                        let shift = self.shift_towards(other, self.cells[cell].wind);
                        self.cells[other].add(shift);
                        gates.push(other);
                    }
                }
            }
            regions.push(start..gates.len());
        }
        regions.into_iter().map(|region| &gates[region]).collect()
    }

    fn own_costs(&self, region: &[usize]) -> Costs {
        let describe = |&cell: &usize| RegionGate {
            direction: self.directions[cell / self.gates],
            height: self.volume.height(self.sweep.rays.start + cell / self.gates, cell % self.gates),
            wind: self.cells[cell].wind.into(),
        };
        // One from each run of gates, at a varying place: an even stride could keep to a single ray.
        let runs = region.chunks(region.len().div_ceil(MOST_GATES)).enumerate();
        let gates: Vec<_> = runs
            .map(|(index, run)| &run[((index as f64 * GOLDEN_SECTION).fract() * run.len() as f64) as usize])
            .map(describe)
            .collect();
        alias_odds::costs(&gates, 2.0 * f64::from(self.nyquist(region[0])))
    }

    /// Moves `region` to its cheapest alias.
    fn choose(&mut self, region: &[usize], costs: &Costs, is_doubtful: bool) {
        let shift = 2.0 * self.nyquist(region[0]) * (cheapest(costs) as i32 - REACH) as f32;
        let state = if margin(costs) > CONVINCING && !is_doubtful { State::Settled } else { State::Doubtful };
        for &cell in region {
            self.cells[cell].add(shift);
            self.cells[cell].state = state;
        }
    }

    /// For each gate the nearest trusted one whose alias has been chosen, by a search outward from all of those.
    fn references(&self) -> Vec<Reference> {
        let is_chosen =
            |cell: &Cell| cell.is_trusted && matches!(cell.state, State::Settled | State::Doubtful);
        let own = |(index, cell)| {
            if is_chosen(cell) { Reference { cell: index as u32, distance: 0.0 } } else { Reference::NONE }
        };
        let mut references: Vec<_> = self.cells.iter().enumerate().map(own).collect();
        let is_at_edge = |&cell: &usize| {
            references[cell].exists() && self.neighbours(cell).any(|(other, _)| !references[other].exists())
        };
        let mut queue: VecDeque<_> = (0..references.len()).filter(is_at_edge).collect();
        while let Some(cell) = queue.pop_front() {
            let reference = references[cell];
            for (other, distance) in self.neighbours(cell) {
                if !references[other].exists() {
                    references[other] =
                        Reference { distance: reference.distance + distance as f32, ..reference };
                    queue.push_back(other);
                }
            }
        }
        references
    }
}

/// The index of the cheapest alias.
fn cheapest(costs: &Costs) -> usize {
    (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0)
}

/// By how much the cheapest alias is cheaper than the next.
fn margin(costs: &Costs) -> f64 {
    let mut sorted = *costs;
    sorted.sort_by(f64::total_cmp);
    sorted[1] - sorted[0]
}
