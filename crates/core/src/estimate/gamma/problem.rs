//! What a gamma fit needs to know besides the data, and a point of its parameter space.

use crate::model::{Beam, Echo, Nodes, Population, Shape};
use crate::signal::Axis;

/// The bounds of [`Shape::size`]: the mean diameter, weighted by D^6, lies between 0.3 and 7 mm.
pub(super) const SIZE: Interval = Interval { least: -1.204, most: 1.946 };

/// The bounds of one coordinate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interval {
    pub least: f64,
    pub most: f64,
}

impl Interval {
    pub(super) fn clamp(self, value: f64) -> f64 {
        value.clamp(self.least, self.most)
    }

    /// How far `value` lies inside; negative outside.
    pub(super) fn margin(self, value: f64) -> f64 {
        (value - self.least).min(self.most - value)
    }
}

/// The bounds of the gamma shape eta.
#[derive(Debug, Clone, Copy)]
pub(crate) struct EtaBounds {
    pub least: f64,
    pub most: f64,
}

impl EtaBounds {
    /// The same bounds on [`Shape::spread`].
    pub fn spreads(self) -> Interval {
        Interval { least: 1.0 / (self.most + 7.0), most: 1.0 / (self.least + 7.0) }
    }
}

/// One gate's beam and bounds.
#[derive(Clone, Copy)]
pub(crate) struct GammaProblem<'a> {
    pub axis: Axis,
    pub nodes: &'a Nodes,
    pub beam: Beam,
    /// ln N0 in the pool's units of power, where it is known.
    pub ln_n0: Option<f64>,
    /// The [`Shape::spread`] of usual rain,
    pub spread: Interval,
    /// and what a fit may reach if the likelihood is much higher there.
    pub widest_spread: Interval,
}

impl GammaProblem<'_> {
    /// The power of drops with this `population`, if N0 is known.
    pub(super) fn known_power(&self, population: &Population) -> Option<f64> {
        self.ln_n0.map(|ln_n0| (ln_n0 + population.ln_reflectivity.value).exp())
    }

    /// The variance of their fall speeds along the beam, m^2/s^2.
    pub(super) fn fall_variance(&self, population: &Population) -> f64 {
        self.beam.scale().powi(2) * population.speed_variance.value
    }

    /// The Doppler variance at `point`, m^2/s^2.
    pub(super) fn total_variance(&self, point: &Point) -> f64 {
        point.echo.wind_variance + self.fall_variance(&point.population)
    }
}

/// A point of the parameter space, with what follows from its shape.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Point {
    pub echo: Echo,
    pub shape: Shape,
    pub(super) population: Population,
}
