//! How likely each alias of a connected region's wind is, from what winds are usual and how they project on the beams.
//!
//! The region's winds are fitted by a horizontal wind with linear shear, and a vertical one. A wrong alias
//! calls for a gale, or for a constant round a sector that no horizontal wind gives.

use std::collections::BTreeSet;

use nalgebra::{Matrix5, Vector5};

use crate::pipeline::setup::volume::Direction;

/// Aliases are tried this many Nyquist intervals to each side.
pub(super) const REACH: i32 = 4;
/// Minus twice the logarithm of each alias's probability, but for a constant, from `-REACH` on.
pub(super) type Costs = [f64; 2 * REACH as usize + 1];

/// The usual size of each component of the wind at the ground in m/s, of its shear in m/s per km, and of
/// the vertical wind in m/s.
const GROUND_WIND: f64 = 6.0;
const SHEAR: f64 = 3.0;
const VERTICAL_WIND: f64 = 1.5;
/// In this share of all cases the wind is this many times as strong as usual.
const STORM_SHARE: f64 = 0.1;
const STORM_FACTOR: f64 = 3.0;
/// The wind departs from that simple field by at least this much, m/s,
const LEAST_SCATTER: f64 = 1.0;
/// independently in patches this many radians wide and m deep, of which no more than this many count.
const PATCH_ANGLE: f64 = 0.15;
const PATCH_DEPTH: f64 = 300.0;
const MOST_PATCHES: usize = 40;

/// One gate of a region.
#[derive(Clone, Copy)]
pub(super) struct RegionGate {
    pub direction: Direction,
    /// m above the antenna.
    pub height: f64,
    /// Unfolded within the region, m/s.
    pub wind: f64,
}

impl RegionGate {
    /// What a unit of each parameter adds to the radial wind, times that parameter's usual size.
    fn design(&self) -> Vector5<f64> {
        let Direction { east, north, up } = self.direction;
        let shear = SHEAR * 1e-3 * self.height;
        Vector5::new(GROUND_WIND * east, GROUND_WIND * north, shear * east, shear * north, VERTICAL_WIND * up)
    }
}

/// The costs of moving all `gates` by whole multiples of `period`.
pub(super) fn costs(gates: &[RegionGate], period: f64) -> Costs {
    if let [gate] = gates {
        return single_gate_costs(gate, period);
    }
    let patch = |gate: &RegionGate| {
        let Direction { east, north, up } = gate.direction;
        [east / PATCH_ANGLE, north / PATCH_ANGLE, up / PATCH_ANGLE, gate.height / PATCH_DEPTH]
            .map(|x| x.round() as i64)
    };
    let patches = gates.iter().map(patch).collect::<BTreeSet<_>>().len().min(MOST_PATCHES) as f64;
    let weight = patches / gates.len() as f64;
    let mut normal = Matrix5::zeros();
    let mut with_wind = Vector5::zeros();
    let mut with_one = Vector5::zeros();
    let mut winds = 0.0;
    let mut squares = 0.0;
    for gate in gates {
        let design = gate.design();
        normal += design * design.transpose() * weight;
        with_wind += design * (weight * gate.wind);
        with_one += design * weight;
        winds += weight * gate.wind;
        squares += weight * gate.wind * gate.wind;
    }
    // Chi-squared with the prior's share in it, and ln of the determinant of the information.
    let fit = |variance: f64, factor: f64| -> (Costs, f64) {
        let information = normal * (factor * factor / variance) + Matrix5::identity();
        let Some(information) = information.cholesky() else { return (Costs::default(), 0.0) };
        let chi_squared = for_each_alias(period, |offset| {
            let projection = (with_wind + with_one * offset) * (factor / variance);
            let total = squares + 2.0 * offset * winds + offset * offset * patches;
            total / variance - projection.dot(&information.solve(&projection))
        });
        (chi_squared, information.ln_determinant())
    };
    let least = fit(1.0, STORM_FACTOR).0.into_iter().fold(f64::MAX, f64::min);
    let variance = (least / patches).max(LEAST_SCATTER.powi(2));
    let (usual, usual_determinant) = fit(variance, 1.0);
    let (storm, storm_determinant) = fit(variance, STORM_FACTOR);
    std::array::from_fn(|alias| mixed(usual[alias] + usual_determinant, storm[alias] + storm_determinant))
}

/// The same in closed form, for the many regions of one gate.
fn single_gate_costs(gate: &RegionGate, period: f64) -> Costs {
    let [usual, storm] = [1.0, STORM_FACTOR]
        .map(|factor| factor * factor * gate.design().norm_squared() + LEAST_SCATTER.powi(2));
    let ln_usual = usual.ln();
    let ln_storm = storm.ln();
    for_each_alias(period, |offset| {
        let square = (gate.wind + offset).powi(2);
        mixed(square / usual + ln_usual, square / storm + ln_storm)
    })
}

/// `cost` of each alias's offset in m/s.
pub(super) fn for_each_alias(period: f64, cost: impl Fn(f64) -> f64) -> Costs {
    std::array::from_fn(|alias| cost(period * (alias as f64 - f64::from(REACH))))
}

/// The cost under the mixture of usual winds and storms.
fn mixed(usual: f64, storm: f64) -> f64 {
    let least = usual.min(storm);
    let likelihood = |cost: f64| (0.5 * (least - cost)).exp();
    least - 2.0 * ((1.0 - STORM_SHARE) * likelihood(usual) + STORM_SHARE * likelihood(storm)).ln()
}
