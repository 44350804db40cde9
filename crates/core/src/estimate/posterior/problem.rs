//! What a posterior needs to know besides the spectrum.

use crate::estimate::rain::departure::{Departure, ShapePrior};
use crate::estimate::rain::{BeamKernels, Dictionary};
use crate::model::Beam;
use crate::physics::LN_PER_DB;

/// One gate's beam and priors.
#[derive(Clone, Copy)]
pub(crate) struct PosteriorProblem<'a> {
    pub kernels: BeamKernels<'a>,
    pub beam: Beam,
    /// The reflectivity, corrected for attenuation, that a power of 1 in the pool stands for, dBZ.
    pub unit: f64,
    /// The same, with the correction under which the `departure` was learnt.
    pub prior_unit: f64,
    /// How the gate's shape lies about the climate's.
    pub departure: Departure,
    /// What is known of the radial wind, if anything.
    pub wind: Option<WindPrior>,
    /// In a survey, one block at every step of size is fitted, however unlikely. This number chooses which;
    /// it should change from gate to gate, so that neighbours see all of them between them.
    pub survey_part: Option<usize>,
    /// The gate holds snow, so that a second peak is not the air's.
    pub is_frozen: bool,
    /// The radar's wavelength is long enough for clear air to echo as strongly as rain.
    pub sees_clear_air: bool,
}

/// Student's t of the radial wind, whatever its alias.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WindPrior {
    /// m/s from bin 0.
    pub mean: f32,
    /// The square of its scale, m^2/s^2.
    pub variance: f32,
}

impl<'a> PosteriorProblem<'a> {
    pub(super) fn dictionary(&self) -> &'a Dictionary {
        self.kernels.dictionary
    }

    /// The reflectivity at which the climate is taken, for rain of this `power` in the pool's units.
    pub(super) fn prior_reflectivity(&self, power: f64) -> f64 {
        self.prior_unit + power.ln() / LN_PER_DB
    }

    /// The prior of the shape of such rain.
    pub(super) fn shape_prior(&self, power: f64) -> ShapePrior {
        self.dictionary().prior(self.departure, self.prior_reflectivity(power))
    }
}
