//! What a posterior needs to know besides the spectrum.

use nalgebra::Matrix2;

use crate::estimate::rain::departure::{Departure, ShapePrior};
use crate::estimate::rain::{BeamKernels, Dictionary};
use crate::model::Beam;
use crate::physics::LN_PER_DB;

/// One gate's beam and priors.
#[derive(Clone, Copy)]
pub(crate) struct PosteriorProblem<'a> {
    pub kernels: BeamKernels<'a>,
    pub beam: Beam,
    /// The measured reflectivity that a power of 1 in the pool stands for, dBZ.
    pub unit: f64,
    /// The same, with the correction under which the `rain` was learnt.
    pub prior_unit: f64,
    pub rain: LocalRain,
    /// In a survey, one block at every step of size is fitted, however unlikely. This number chooses which;
    /// it should change from gate to gate, so that neighbours see all of them between them.
    pub survey_part: Option<usize>,
    /// The gate holds no rain, so that a second peak is not the air's.
    pub is_not_rain: bool,
    /// The radar's wavelength is long enough for clear air to echo as strongly as rain.
    pub sees_clear_air: bool,
}

/// What is known of the rain and the air round a gate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LocalRain {
    /// The field's departure from the climate, and the variance of the gate's own about that.
    pub departure: Departure,
    pub scatter: f64,
    /// The radial wind that goes with that departure, in m/s from zero Doppler, and the variance of the gate's own about it.
    pub wind: Option<f64>,
    pub gust_variance: f64,
}

impl LocalRain {
    pub const UNKNOWN: Self =
        Self { departure: Departure::UNKNOWN, scatter: 0.0, wind: None, gust_variance: 0.0 };
}

/// What the air says of V_T at sea level: Student's t.
#[derive(Debug, Clone, Copy)]
pub(super) struct FallConstraint {
    /// m/s, and the square of its scale.
    pub mean: f32,
    pub variance: f32,
}

impl<'a> PosteriorProblem<'a> {
    /// Whether its fit goes into the product as rain, and so is worth a second try.
    pub(super) fn is_final_rain(&self) -> bool {
        self.rough_part().is_none()
    }

    /// Which block at every step of size is fitted, where one is enough.
    pub(super) fn rough_part(&self) -> Option<usize> {
        self.survey_part.or(self.is_not_rain.then_some(0))
    }

    pub(super) fn dictionary(&self) -> &'a Dictionary {
        self.kernels.dictionary
    }

    /// The reflectivity at which the climate is taken, for rain of this `power` in the pool's units.
    fn prior_reflectivity(&self, power: f64) -> f64 {
        self.prior_unit + power.ln() / LN_PER_DB
    }

    /// The prior of the shape of such rain.
    pub(super) fn shape_prior(&self, power: f64) -> ShapePrior {
        let LocalRain { departure, scatter, .. } = self.rain;
        let own = Departure { covariance: departure.covariance + Matrix2::identity() * scatter, ..departure };
        own.at(&self.dictionary().climate, self.prior_reflectivity(power))
    }

    /// What the mean Doppler `velocity` of such rain, which has this `variance`, adds to that prior (theory.md, equation 20).
    ///
    /// Its residual from the field is shared between the gate's own gust and its own scatter. It says nothing of
    /// the field's error, which the wind shares with the fall.
    pub(super) fn fall_constraint(&self, power: f64, velocity: f64, variance: f64) -> Option<FallConstraint> {
        let LocalRain { departure, scatter, wind, gust_variance } = self.rain;
        let axis = self.kernels.axis;
        let scale = self.beam.scale();
        let (fall, slope) = self.dictionary().fall(self.prior_reflectivity(power), departure.mean);
        let of_field = slope.dot(&(departure.covariance * slope));
        let of_gate = self.dictionary().fall_variance(slope, scatter);
        let of_gust = (gust_variance + variance) / (scale * scale);
        let residual = axis.fold(wind? - axis.origin - velocity - scale * fall) / scale;
        let leverage = 1.0 + of_field / of_gate;
        let constraint = FallConstraint {
            mean: (fall + leverage * residual) as f32,
            variance: (leverage * (of_field + leverage * of_gust)) as f32,
        };
        (constraint.mean + constraint.variance).is_finite().then_some(constraint)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use nalgebra::Vector2;

    use super::*;
    use crate::estimate::rain::Kernels;
    use crate::signal::Axis;

    #[test]
    fn the_fall_constraint_updates_the_gates_own_scatter_and_leaves_the_fields_error() {
        let dictionary = Arc::new(Dictionary::of_spheres());
        let kernels = Kernels::new(dictionary.clone(), Axis::of_pulses(50, 9.4e9, 813.2e-6).unwrap());
        let departure =
            Departure { mean: Vector2::new(0.4, -0.3), covariance: Matrix2::new(0.3, -0.1, -0.1, 0.2) };
        let problem = PosteriorProblem {
            kernels: kernels.at_scale(0.5),
            beam: Beam::new(30.0, 0.0),
            unit: 30.0,
            prior_unit: 30.0,
            rain: LocalRain { departure, scatter: 0.25, wind: Some(4.0), gust_variance: 0.02 },
            survey_part: None,
            is_not_rain: false,
            sees_clear_air: false,
        };
        let (fall, slope) = dictionary.fall(30.0, departure.mean);
        let of_field = slope.dot(&(departure.covariance * slope));
        let of_gate = dictionary.fall_variance(slope, 0.25);
        let residual = -0.2;
        let constraint = problem.fall_constraint(1.0, 4.0 - 0.5 * fall + residual, 0.0).unwrap();
        let variance = 1.0 / (1.0 / (of_field + of_gate) + 1.0 / f64::from(constraint.variance));
        let mean =
            variance * (fall / (of_field + of_gate) + f64::from(constraint.mean / constraint.variance));

        // Every value of the gate's own scatter in V_T, weighed by the gust that it leaves.
        let weight = |own: f64| (-0.5 * (own * own / of_gate + (residual + 0.5 * own).powi(2) / 0.02)).exp();
        let moment = |power: i32| {
            (-3000..3000)
                .map(|step| 1e-3 * f64::from(step))
                .map(|own| weight(own) * own.powi(power))
                .sum::<f64>()
        };
        let own = moment(1) / moment(0);
        assert!((mean - fall - own).abs() < 1e-4, "{mean} against {fall} + {own}");
        assert!((variance - of_field - (moment(2) / moment(0) - own * own)).abs() < 1e-4);
    }
}
