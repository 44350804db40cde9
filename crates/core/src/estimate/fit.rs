//! What a fit says about one gate.

use std::ops::{Index, IndexMut};

use crate::model::Shape;

/// The quantities that carry an error bar.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantity {
    /// V_T at the gate's air density, m/s.
    Fall,
    /// D0, mm.
    MedianDiameter,
    /// Dm, mm.
    MeanDiameter,
    /// ln of mm/h.
    LnRainRate,
    /// ln of g/m^3.
    LnWater,
    /// ln of Nw in m^-3 mm^-1.
    LnIntercept,
    /// ln of the one-way attenuation in dB/km.
    LnAttenuation,
    /// m/s.
    WindWidth,
    /// Air motion along the beam, m/s.
    Wind,
}

impl Quantity {
    pub const COUNT: usize = 9;
    /// The amounts of rain, which grow with the reflectivity.
    pub const AMOUNTS: [Self; 3] = [Self::LnRainRate, Self::LnWater, Self::LnIntercept];
    /// Those before this one are properties of the drops alone.
    pub const OF_DROPS: usize = Self::WindWidth as usize;
}

/// The first two moments of one quantity. NaN where the method does not give it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Uncertain {
    pub mean: f32,
    pub variance: f32,
}

/// Each [`Quantity`]'s covariance with the radial wind, through which knowing the wind informs it.
pub(crate) type WithWind = [f32; Quantity::COUNT];

/// Every [`Quantity`] of one gate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Marginals(pub [Uncertain; Quantity::COUNT]);

impl Default for Marginals {
    fn default() -> Self {
        Self::NONE
    }
}

impl Index<Quantity> for Marginals {
    type Output = Uncertain;

    fn index(&self, quantity: Quantity) -> &Uncertain {
        &self.0[quantity as usize]
    }
}

impl IndexMut<Quantity> for Marginals {
    fn index_mut(&mut self, quantity: Quantity) -> &mut Uncertain {
        &mut self.0[quantity as usize]
    }
}

impl Marginals {
    pub const NONE: Self = Self([Uncertain { mean: f32::NAN, variance: f32::NAN }; Quantity::COUNT]);

    /// Takes in an independent estimate of the radial wind that lies `innovation` m/s above this
    /// one and has `variance`: the linear (Kalman) update of every quantity.
    pub fn update_with_wind(&mut self, with_wind: WithWind, innovation: f32, variance: f32) {
        let total = self[Quantity::Wind].variance + variance;
        for (quantity, with_wind) in self.0.iter_mut().zip(with_wind) {
            let gain = with_wind / total;
            quantity.mean += gain * innovation;
            quantity.variance = (quantity.variance - gain * with_wind).max(0.0);
        }
    }
}

/// The variances of V_T and D0 given the reflectivity alone.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PriorVariances {
    pub fall: f32,
    pub diameter: f32,
}

/// The outcome of fitting one pool. Powers are in the pool's units and velocities count from bin 0.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Fit {
    pub marginals: Marginals,
    pub with_wind: WithWind,
    /// The rain's power, with what a filter or mask took from it.
    pub power: f64,
    /// The standard deviation of its logarithm.
    pub power_sd: f64,
    /// Mean Doppler, m/s.
    pub velocity: f64,
    /// Doppler variance, m^2/s^2.
    pub variance: f64,
    /// The fitted shape, for a gamma fit.
    pub shape: Option<Shape>,
    /// The power of the air's own echo, where one was fitted beside the rain.
    pub air_power: Option<f64>,
    /// One-way specific attenuation in dB/km, for a gamma fit.
    pub attenuation: f64,
    /// The exact log-likelihood per record, where that was used.
    pub exact_log_likelihood: Option<f64>,
    /// The fit converged, to drops that can exist.
    pub sound: bool,
    /// No drops were fitted.
    pub is_outline: bool,
    /// The fall kernel is still above 1/e at the record's last lag.
    pub outlives_record: bool,
}
