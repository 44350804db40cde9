//! The methods that are compared, and their errors.

use anyhow::Result;
use splitrain_core::estimate::chen::{self, Moments, PerturbedWind};
use splitrain_core::physics::density_factor;
use splitrain_core::scan::beam_height;
use splitrain_core::simulate::ErrorStatistics;
use splitrain_core::{Clutter, Field, Likelihood, Method, Options};

use super::case::{Case, Sample};
use super::left_out::Training;
use super::settings::Contender;
use crate::numbers::{at, fold, sd_of};
use crate::point::Instrument;
use crate::run::{Run, isolate_gates};

/// The fields that are scored.
pub(super) const FIELDS: [Field; 8] = [
    Field::FallVelocity,
    Field::MedianVolumeDiameter,
    Field::RadialWind,
    Field::RadialWindWidth,
    Field::MassWeightedDiameter,
    Field::RainRate,
    Field::LiquidWaterContent,
    Field::NormalizedIntercept,
];

/// The errors of one field.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Errors {
    /// In every gate that has a value, flagged or not.
    pub(super) all: ErrorStatistics,
    /// In the good gates; the others count as having no estimate.
    pub(super) good: ErrorStatistics,
    /// Of the regression, in the gates of `all`.
    pub(super) regression: ErrorStatistics,
}

impl Errors {
    pub(super) fn ratio(&self) -> f64 {
        self.all.rmse() / self.regression.rmse()
    }
}

/// The errors of each of [`FIELDS`].
#[derive(Debug, Clone, Default)]
pub(super) struct Outcome([Errors; FIELDS.len()]);

impl Outcome {
    pub(super) fn of(&self, field: Field) -> Errors {
        FIELDS.iter().position(|&scored| scored == field).map(|index| self.0[index]).unwrap_or_default()
    }

    pub(super) fn merge(&mut self, other: &Self, weight: f64) {
        for (errors, more) in self.0.iter_mut().zip(&other.0) {
            errors.all.merge(&more.all, weight);
            errors.good.merge(&more.good, weight);
            errors.regression.merge(&more.regression, weight);
        }
    }
}

/// What assuming still air says of `field` at the zenith, from the mean Doppler `velocity`; otherwise NaN.
pub(super) fn still_air(field: Field, velocity: f64) -> f64 {
    match field {
        Field::FallVelocity => -velocity,
        Field::RadialWind => 0.0,
        _ => f64::NAN,
    }
}

impl Contender {
    pub(super) const ALL: [Self; 6] =
        [Self::Default, Self::Exact, Self::Paper, Self::Chen, Self::Regression, Self::StillAir];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Exact => "exact",
            Self::Paper => "paper",
            Self::Chen => "chen",
            Self::Regression => "regression",
            Self::StillAir => "still-air",
        }
    }

    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Default => "Default",
            Self::Exact => "Exact likelihood",
            Self::Paper => "Paper",
            Self::Chen => "Chen",
            Self::Regression => "Reflectivity alone",
            Self::StillAir => "Still air",
        }
    }

    /// The settings of this method's retrieval; for Chen's, of the one that gives its Doppler moments.
    fn options(self, case: Case, training: &Training, pulses: usize) -> Option<Options> {
        let mut options = Options::default();
        options.cpi = Some(pulses);
        if case != Case::Ppi {
            isolate_gates(&mut options, pulses);
        }
        match self {
            Self::Default => {}
            Self::Exact => options.likelihood = Some(Likelihood::Exact),
            // There is no clutter, and a notch would only handicap them.
            Self::Paper | Self::Chen => {
                options.method = Some(Method::Paper);
                options.n0 = Some(training.n0);
                options.clutter = Some(Clutter::None);
            }
            Self::Regression | Self::StillAir => return None,
        }
        Some(options)
    }

    pub(super) fn try_on(
        self,
        sample: &Sample,
        training: &Training,
        instrument: &Instrument,
        run: &Run,
    ) -> Result<Outcome> {
        let Sample { case, simulation, cells } = sample;
        let geometry = &simulation.scan.geometry;
        let nyquist = instrument.nyquist();
        let options = self.options(*case, training, instrument.pulses());
        let product =
            options.map(|options| run.retrieve(&simulation.scan, options, &training.prior)).transpose()?;
        let column = |field: Option<Field>| product.as_ref()?.field(field?);
        let columns = FIELDS.map(|field| (column(Some(field)), column(sd_of(field))));
        // Only a wind profile can unfold; elsewhere an alias is no error.
        let must_unfold = *case == Case::Ppi && matches!(self, Self::Default | Self::Exact);
        let mut winds = PerturbedWind::new(instrument.pulses(), nyquist, run.seed)?;

        let mut outcome = Outcome::default();
        for &cell in cells {
            let truth = |field| at(simulation.field(field), cell);
            let elevation = geometry.elevation[cell / geometry.gates()];
            let height = beam_height(geometry.range[cell % geometry.gates()], elevation);
            let density = if *case == Case::Ppi { density_factor(height) } else { 1.0 };
            let baseline = FIELDS.map(|field| {
                training.reflectivity_alone.at(field, truth(Field::CorrectedReflectivity), density)
            });
            let (estimates, is_good) = match self {
                Self::Regression => (baseline.map(|value| (value, f64::NAN)), true),
                Self::StillAir => {
                    (FIELDS.map(|field| (still_air(field, truth(Field::Velocity)), f64::NAN)), true)
                }
                Self::Chen => {
                    let wind = winds.draw(Moments {
                        mean: truth(Field::RadialWind),
                        width: truth(Field::RadialWindWidth),
                    });
                    let [mean, width] =
                        [Field::Velocity, Field::SpectrumWidth].map(|field| at(column(Some(field)), cell));
                    let drops = chen::fall_moments(Moments { mean, width }, wind, elevation, nyquist)
                        .and_then(|fall| {
                            chen::invert(
                                Moments { mean: fall.mean / density, width: fall.width / density },
                                1.0,
                            )
                        });
                    let value = |field| match (field, drops) {
                        (Field::FallVelocity, Some(drops)) => density * drops.fall_velocity(),
                        (Field::MedianVolumeDiameter, Some(drops)) => drops.median_volume_diameter(),
                        _ => f64::NAN,
                    };
                    (FIELDS.map(|field| (value(field), f64::NAN)), true)
                }
                _ => (
                    columns.map(|(values, sd)| (at(values, cell), at(sd, cell))),
                    product.as_ref().is_some_and(|product| product.quality[cell] == 0),
                ),
            };
            for (index, (field, (value, sd))) in FIELDS.into_iter().zip(estimates).enumerate() {
                let error = value - truth(field);
                let error =
                    if field == Field::RadialWind && !must_unfold { fold(error, nyquist) } else { error };
                let errors = &mut outcome.0[index];
                errors.all.add(error, sd);
                errors.good.add(if is_good { error } else { f64::NAN }, sd);
                errors
                    .regression
                    .add(if error.is_finite() { baseline[index] - truth(field) } else { f64::NAN }, f64::NAN);
            }
        }
        Ok(outcome)
    }
}
