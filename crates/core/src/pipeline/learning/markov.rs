//! A field over the cells of a lattice, which wanders slowly and now and then jumps (theory.md, equation 7).
//!
//! Each cell's posterior is exact on a comb: the cell's own row, with every column hanging from it. The
//! comb has no loops, so no evidence is counted twice, and the forward-backward recursion solves it.

use rayon::prelude::*;

use super::lattice::Lattice;
use crate::simd::{self, f32x8, load, store, vectorised};

/// A function of the field's two coordinates, on a grid of a whole number of vectors.
pub(super) type Density<const ROWS: usize, const LANES: usize> = [[f32; LANES]; ROWS];

/// Densities are held above this share of their peak, so that products stay within single precision.
const FLOOR: f32 = 1e-16;
/// One sweep of the three-point filter adds at most this variance, in squared steps; more would ring.
const VARIANCE_PER_SWEEP: f32 = 0.5;
/// After this many sweeps the field has as good as forgotten itself.
const MOST_SWEEPS: f32 = 24.0;

/// How a field changes from place to place.
pub(super) struct Process<'a, const ROWS: usize, const LANES: usize> {
    /// Its density where nothing is known, and after a jump. It sums to 1.
    pub prior: &'a Density<ROWS, LANES>,
    /// The variance that it gains per km in each coordinate, in squared steps of the grid.
    pub row_diffusion: f32,
    pub lane_diffusion: f32,
    /// The mean distance between jumps, m.
    pub jump_length: f64,
}

/// Whether a cell's own evidence enters its posterior.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OwnCell {
    Included,
    LeftOut,
}

impl<const ROWS: usize, const LANES: usize> Process<'_, ROWS, LANES> {
    const FLAT: Density<ROWS, LANES> = [[1.0; LANES]; ROWS];

    /// What `summarise` makes of each cell's posterior, given each cell's likelihood or `evidence`.
    pub fn infer<T: Send + Copy>(
        &self,
        lattice: &Lattice,
        evidence: &[Density<ROWS, LANES>],
        own_cell: OwnCell,
        summarise: impl Fn(&Density<ROWS, LANES>) -> T + Sync,
    ) -> Vec<T> {
        let rows = lattice.rows();
        let mut from_column = vec![Self::FLAT; evidence.len()];
        from_column.par_chunks_mut(rows).zip(evidence.par_chunks(rows)).for_each(|(messages, evidence)| {
            let upward = (0..rows).map(|row| (row, lattice.row_distance));
            self.pass(upward.clone(), 0, |row| evidence[row], messages);
            self.pass(upward.rev(), 0, |row| evidence[row], messages);
        });

        let columns = lattice.columns();
        let summarise_row = |row: usize| -> Vec<T> {
            let cell = |column: usize| column * rows + row;
            let whole_column = |column: usize| product(&evidence[cell(column)], &from_column[cell(column)]);
            let gap = |column: usize| lattice.widths[row] * lattice.steps_after(column);
            // Round a circle the recursion gets a run-up of half a lap.
            let run_up = if lattice.circle.is_some() { columns / 2 } else { 0 };
            let forward = (columns - run_up..2 * columns)
                .map(|step| step % columns)
                .map(|column| (column, gap(column)));
            let backward =
                (0..columns + run_up).rev().map(|step| (step % columns, gap((step + columns - 1) % columns)));
            let mut messages = vec![Self::FLAT; columns];
            self.pass(forward, run_up, whole_column, &mut messages);
            self.pass(backward, run_up, whole_column, &mut messages);
            let posterior = |(column, from_row): (usize, &Density<ROWS, LANES>)| {
                let local = if own_cell == OwnCell::Included {
                    whole_column(column)
                } else {
                    from_column[cell(column)]
                };
                summarise(&product(&product(from_row, &local), self.prior))
            };
            messages.iter().enumerate().map(posterior).collect()
        };
        let by_row: Vec<Vec<T>> = (0..rows).into_par_iter().map(summarise_row).collect();
        (0..evidence.len()).map(|cell| by_row[cell % rows][cell / rows]).collect()
    }

    /// Walks a `chain` of nodes, each with the distance to the next. Multiplies into each node's message, but for
    /// the first `run_up`, the likelihood of all evidence before it.
    fn pass(
        &self,
        chain: impl Iterator<Item = (usize, f64)>,
        run_up: usize,
        evidence: impl Fn(usize) -> Density<ROWS, LANES>,
        messages: &mut [Density<ROWS, LANES>],
    ) {
        let mut carried = Self::FLAT;
        for (step, (node, distance)) in chain.enumerate() {
            if step >= run_up {
                messages[node] = product(&messages[node], &carried);
            }
            carried = self.carry(product(&carried, &evidence(node)), distance);
        }
    }

    /// The `likelihood` of the field at one place, as a function of its value `distance` m away.
    fn carry(&self, mut likelihood: Density<ROWS, LANES>, distance: f64) -> Density<ROWS, LANES> {
        let mut after_jump = [0.0; LANES];
        for (likelihood, prior) in likelihood.iter().zip(self.prior) {
            (0..LANES).for_each(|lane| after_jump[lane] += likelihood[lane] * prior[lane]);
        }
        let kilometres = 1e-3 * distance as f32;
        let row_variance = self.row_diffusion * kilometres;
        let lane_variance = self.lane_diffusion * kilometres;
        let sweeps = (row_variance.max(lane_variance) / VARIANCE_PER_SWEEP).ceil().clamp(1.0, MOST_SWEEPS);
        let neighbour_share = |variance: f32| 0.5 * (variance / sweeps).min(VARIANCE_PER_SWEEP);
        for _ in 0..sweeps as usize {
            likelihood = diffused(&likelihood, neighbour_share(row_variance), neighbour_share(lane_variance));
        }
        let stays = (-distance / self.jump_length).exp() as f32;
        let jumped = (1.0 - stays) * after_jump.iter().sum::<f32>();
        likelihood.map(|row| row.map(|value| stays * value + jumped))
    }
}

/// `density` after each point has traded these shares with its neighbours in each coordinate.
fn diffused<const ROWS: usize, const LANES: usize>(
    density: &Density<ROWS, LANES>,
    row_share: f32,
    lane_share: f32,
) -> Density<ROWS, LANES> {
    let trade = |share: f32, before: f32, here: f32, after: f32| here + share * (before + after - 2.0 * here);
    std::array::from_fn(|row| {
        let below = &density[row.saturating_sub(1)];
        let above = &density[(row + 1).min(ROWS - 1)];
        let along: [f32; LANES] =
            std::array::from_fn(|lane| trade(row_share, below[lane], density[row][lane], above[lane]));
        std::array::from_fn(|lane| {
            trade(lane_share, along[lane.saturating_sub(1)], along[lane], along[(lane + 1).min(LANES - 1)])
        })
    })
}

/// The product of two densities, scaled to a peak of 1.
fn product<const ROWS: usize, const LANES: usize>(
    a: &Density<ROWS, LANES>,
    b: &Density<ROWS, LANES>,
) -> Density<ROWS, LANES> {
    let mut product = *a;
    let mut peaks = [f32::MIN_POSITIVE; LANES];
    for (row, other) in product.iter_mut().zip(b) {
        for lane in 0..LANES {
            row[lane] *= other[lane];
            peaks[lane] = if row[lane] > peaks[lane] { row[lane] } else { peaks[lane] };
        }
    }
    let scale = peaks.into_iter().fold(0.0, f32::max).recip();
    product.as_flattened_mut().iter_mut().for_each(|value| *value = *value * scale + FLOOR);
    product
}

/// The mean log-likelihood of the samples in each cell, times the `weight` of a whole cell. Samples in one cell
/// share their rain and their draught, so more of them steady the evidence but do not add to it.
pub(super) fn ln_evidence<const ROWS: usize, const LANES: usize>(
    lattice: &Lattice,
    weight: f32,
    likelihood_of: impl Fn(usize) -> Density<ROWS, LANES> + Sync,
) -> Vec<Density<ROWS, LANES>> {
    let of_cell = |(cell, members): (usize, &Vec<usize>)| {
        let share = weight * lattice.independence(cell) / members.len().max(1) as f32;
        let mut sums = [[0.0; LANES]; ROWS];
        for &sample in members {
            let likelihood = product(&likelihood_of(sample), &[[1.0; LANES]; ROWS]);
            vectorised!(simd => for at in (0..ROWS * LANES).step_by(8) {
                let ln_likelihood = simd::ln(simd, load(simd, likelihood.as_flattened(), at));
                let sum: f32x8<_> = load(simd, sums.as_flattened(), at);
                store(ln_likelihood * share + sum, sums.as_flattened_mut(), at);
            });
        }
        sums
    };
    lattice.members.par_iter().enumerate().map(of_cell).collect()
}

/// Turns each cell's log-likelihood into a likelihood with a peak of 1.
pub(super) fn exponentiate<const ROWS: usize, const LANES: usize>(
    mut cells: Vec<Density<ROWS, LANES>>,
) -> Vec<Density<ROWS, LANES>> {
    cells.par_iter_mut().for_each(|cell| {
        let peak = cell.as_flattened().iter().copied().fold(f32::MIN, f32::max);
        vectorised!(simd => for row in cell.as_flattened_mut().chunks_exact_mut(8) {
            store(simd::exp(simd, load::<_, f32x8<_>>(simd, row, 0) - peak), row, 0);
        });
    });
    cells
}
