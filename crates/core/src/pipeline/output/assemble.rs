//! Estimates laid out as a product's fields.

use rayon::prelude::*;

use crate::estimate::Quantity;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::setup::plan::Plan;
use crate::pipeline::setup::settings::Settings;
use crate::scan::{Constants, Geometry};
use crate::{Clutter, Field, Flag, Method, Options, Product, Result, WindLevel};

/// Gates laid out by one task.
const CHUNK: usize = 2048;

/// Where a field's values come from.
#[derive(Clone, Copy)]
enum Source {
    Plain(Value),
    Mean(Quantity),
    Sd(Quantity),
    /// The mean and standard deviation of a quantity whose logarithm is taken to be Gaussian.
    LogNormalMean(Quantity),
    LogNormalSd(Quantity),
    Corrected,
    /// The share of the prior's variance that is gone.
    Information(Quantity, Value),
    Empty,
}

impl Source {
    /// The source of `field`, or `None` if these `settings` do not give it.
    fn of(field: Field, settings: &Settings) -> Option<Self> {
        let (is_posterior, is_calibrated) = (settings.method == Method::Posterior, settings.is_calibrated());
        let posterior = |source: Self| is_posterior.then_some(source);
        let latent = |value: Value| (settings.latent && !is_posterior).then_some(Self::Plain(value));
        match field {
            Field::Reflectivity => {
                Some(if is_calibrated { Self::Plain(Value::Reflectivity) } else { Self::Empty })
            }
            Field::CorrectedReflectivity => is_calibrated.then_some(Self::Corrected),
            Field::UncalibratedReflectivity => (!is_calibrated).then_some(Self::Plain(Value::Reflectivity)),
            Field::SignalToNoiseRatio => Some(Self::Plain(Value::SignalToNoise)),
            Field::Velocity => Some(Self::Plain(Value::Velocity)),
            Field::SpectrumWidth => Some(Self::Plain(Value::Width)),
            Field::RadialWind => Some(Self::Mean(Quantity::Wind)),
            Field::RadialWindSd => Some(Self::Sd(Quantity::Wind)),
            Field::RadialWindWidth => Some(Self::Mean(Quantity::WindWidth)),
            Field::RadialWindWidthSd => Some(Self::Sd(Quantity::WindWidth)),
            Field::FallVelocity => Some(Self::Mean(Quantity::Fall)),
            Field::FallVelocitySd => Some(Self::Sd(Quantity::Fall)),
            Field::MedianVolumeDiameter => Some(Self::Mean(Quantity::MedianDiameter)),
            Field::MedianVolumeDiameterSd => Some(Self::Sd(Quantity::MedianDiameter)),
            Field::MassWeightedDiameter => posterior(Self::Mean(Quantity::MeanDiameter)),
            Field::MassWeightedDiameterSd => posterior(Self::Sd(Quantity::MeanDiameter)),
            Field::RainRate => posterior(Self::LogNormalMean(Quantity::LnRainRate)),
            Field::RainRateSd => posterior(Self::LogNormalSd(Quantity::LnRainRate)),
            Field::LiquidWaterContent => posterior(Self::LogNormalMean(Quantity::LnWater)),
            Field::LiquidWaterContentSd => posterior(Self::LogNormalSd(Quantity::LnWater)),
            Field::NormalizedIntercept => posterior(Self::LogNormalMean(Quantity::LnIntercept)),
            Field::NormalizedInterceptSd => posterior(Self::LogNormalSd(Quantity::LnIntercept)),
            Field::PathIntegratedAttenuation => is_calibrated.then_some(Self::Plain(Value::Attenuation)),
            Field::ClutterToSignalRatio => {
                (settings.clutter == Clutter::Model).then_some(Self::Plain(Value::ClutterToSignal))
            }
            Field::FallVelocityInformation => posterior(Self::Information(Quantity::Fall, Value::FallPrior)),
            Field::MedianVolumeDiameterInformation => {
                posterior(Self::Information(Quantity::MedianDiameter, Value::DiameterPrior))
            }
            Field::LogLikelihood => Some(Self::Plain(Value::LogLikelihood)),
            Field::Misfit => Some(Self::Plain(Value::Misfit)),
            Field::PooledSpectra => Some(Self::Plain(Value::Records)),
            Field::RainDeparture
            | Field::RainDepartureSd
            | Field::AirEchoRatio
            | Field::PulsePairReflectivity
            | Field::PulsePairVelocity
            | Field::PulsePairWidth => None,
            Field::Eta => latent(Value::Eta),
            Field::Lambda => latent(Value::Lambda),
        }
    }

    fn read(self, estimate: &Estimate) -> f32 {
        let belief = &estimate.belief;
        let log_normal_mean =
            |quantity: Quantity| (belief[quantity].mean + 0.5 * belief[quantity].variance).exp();
        let value = match self {
            Self::Plain(value) => estimate[value],
            // The update by the wind is linear, and knows nothing of zero.
            Self::Mean(Quantity::WindWidth) => belief[Quantity::WindWidth].mean.abs(),
            Self::Mean(quantity) => belief[quantity].mean,
            Self::Sd(quantity) => belief[quantity].variance.sqrt(),
            Self::LogNormalMean(quantity) => log_normal_mean(quantity),
            Self::LogNormalSd(quantity) => {
                log_normal_mean(quantity) * (belief[quantity].variance.exp() - 1.0).sqrt()
            }
            Self::Corrected => estimate[Value::Reflectivity] + estimate[Value::Attenuation],
            Self::Information(quantity, prior) => {
                (1.0 - belief[quantity].variance / estimate[prior]).clamp(0.0, 1.0)
            }
            Self::Empty => f32::NAN,
        };
        if value.is_finite() { value } else { f32::NAN }
    }
}

pub(crate) fn product(
    plan: &Plan,
    options: &Options,
    estimates: &[Estimate],
    wind_profile: Vec<WindLevel>,
    mut warnings: Vec<String>,
) -> Result<Product> {
    let (names, sources): (Vec<Field>, Vec<Source>) =
        Field::ALL.iter().filter_map(|&field| Some((field, Source::of(field, &plan.settings)?))).unzip();
    let mut fields: Vec<Vec<f32>> = sources.iter().map(|_| vec![0.0; estimates.len()]).collect();
    // Chunk by chunk, so that the estimates are fetched from memory once and not once per field.
    let mut columns: Vec<_> = fields.iter_mut().map(|values| values.chunks_mut(CHUNK)).collect();
    let tasks: Vec<(_, Vec<_>)> = estimates
        .chunks(CHUNK)
        .map(|chunk| (chunk, columns.iter_mut().filter_map(Iterator::next).collect()))
        .collect();
    tasks.into_par_iter().for_each(|(chunk, outputs)| {
        for (values, source) in outputs.into_iter().zip(&sources) {
            values.iter_mut().zip(chunk).for_each(|(value, estimate)| *value = source.read(estimate));
        }
    });
    warn(plan, estimates, &mut warnings);
    Ok(Product {
        geometry: Geometry {
            sweep_starts: plan.sweeps.iter().map(|sweep| sweep.rays.start).collect(),
            ..plan.scan.geometry.clone()
        },
        constants: Constants { noise_power: plan.front.noise_power, ..plan.settings.constants },
        nyquist_velocity: plan.axis.nyquist(),
        fields: names.into_iter().zip(fields).collect(),
        quality: estimates.par_iter().map(|estimate| estimate.flags).collect(),
        wind_quality: estimates
            .par_iter()
            .map(|estimate| estimate.flags & !Flag::LowElevation.bit())
            .collect(),
        melting_layer: vec![None; plan.scan.geometry.rays()],
        drop_spectra: None,
        simulated: false,
        wind_profile,
        settings: plan.settings.record(options).to_toml()?,
        warnings,
    })
}

/// Adds the warnings that concern the scan as a whole.
fn warn(plan: &Plan, estimates: &[Estimate], warnings: &mut Vec<String>) {
    let count = |test: fn(&Estimate) -> bool| {
        estimates.par_iter().filter(|estimate| estimate.is_retrieved() && test(estimate)).count()
    };
    let retrieved = count(|_| true);
    let outliving =
        count(|estimate| estimate.outlives_record && !estimate.has_any(&[Flag::Snow, Flag::MeltingLayer]));
    if outliving * 100 > retrieved {
        warnings.push(format!(
            "in {outliving} of {retrieved} gates the lifetime of the fall kernel outruns the record length of {} pulses, \
             the method's limit of validity: the records do not resolve the fall spectrum; use longer ones (--cpi) or a higher elevation",
            plan.axis.bins
        ));
    }
    if retrieved == 0 {
        warnings.push("no gate holds an echo that could be retrieved".into());
    }
}
