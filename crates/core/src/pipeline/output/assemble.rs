//! Estimates laid out as a product's fields.

use rayon::prelude::*;

use crate::estimate::Quantity;
use crate::pipeline::estimate::{Estimate, OwnMoments, Value};
use crate::pipeline::plan::Plan;
use crate::pipeline::setup::settings::Settings;
use crate::pipeline::setup::volume::Volume;
use crate::scan::{Constants, Geometry};
use crate::{
    AntennaLoss, Clutter, DropSizeDistribution, EchoType, Field, Flag, MeltingLayer, Method, Options,
    Product, Result, WindLevel,
};

/// Gates laid out by one task, and by all together.
const CHUNK: usize = 2048;
const GATES_AT_ONCE: usize = 64 * CHUNK;
/// The warning that records are too short is given if they are so for this share of the rain.
const NOTABLE_SHARE: f64 = 0.01;

/// What the stages have found.
pub(crate) struct Results {
    pub estimates: Vec<Estimate>,
    /// Empty for spectra.
    pub own_moments: Vec<OwnMoments>,
    pub wind_profile: Vec<WindLevel>,
    pub melting_layer: Vec<Option<MeltingLayer>>,
    pub antenna_loss: Vec<AntennaLoss>,
    pub drop_spectra: Option<DropSizeDistribution>,
    pub warnings: Vec<String>,
}

/// Where a field's values come from.
#[derive(Clone, Copy)]
enum Source {
    Plain(Value),
    Mean(Quantity),
    Sd(Quantity),
    /// The median, and the standard deviation that goes with it, of a quantity whose logarithm is taken to be Gaussian.
    LogNormalMedian(Quantity),
    LogNormalSd(Quantity),
    /// One of the [`OwnMoments`].
    Own(usize),
    Corrected,
    Echo,
    /// The share of the prior's variance that is gone.
    Information(Quantity, Value),
    Empty,
}

impl Source {
    /// The source of `field`, or `None` if these `settings` do not give it.
    fn of(field: Field, settings: &Settings, has_iq: bool) -> Option<Self> {
        let is_posterior = settings.method == Method::Posterior;
        let is_calibrated = settings.is_calibrated();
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
            Field::RainRate => posterior(Self::LogNormalMedian(Quantity::LnRainRate)),
            Field::RainRateSd => posterior(Self::LogNormalSd(Quantity::LnRainRate)),
            Field::LiquidWaterContent => posterior(Self::LogNormalMedian(Quantity::LnWater)),
            Field::LiquidWaterContentSd => posterior(Self::LogNormalSd(Quantity::LnWater)),
            Field::NormalizedIntercept => posterior(Self::LogNormalMedian(Quantity::LnIntercept)),
            Field::NormalizedInterceptSd => posterior(Self::LogNormalSd(Quantity::LnIntercept)),
            Field::PathIntegratedAttenuation => is_calibrated.then_some(Self::Plain(Value::Attenuation)),
            Field::PathIntegratedAttenuationSd => {
                posterior(Self::Plain(Value::AttenuationSd)).filter(|_| is_calibrated)
            }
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
            Field::RainDeparture => posterior(Self::Plain(Value::Departure)),
            Field::RainDepartureSd => posterior(Self::Plain(Value::DepartureSd)),
            Field::AirEchoRatio => posterior(Self::Plain(Value::AirToRain)),
            Field::PulsePairReflectivity => (has_iq && is_calibrated).then_some(Self::Own(0)),
            Field::PulsePairVelocity => has_iq.then_some(Self::Own(1)),
            Field::PulsePairWidth => has_iq.then_some(Self::Own(2)),
            Field::EchoType => Some(Self::Echo),
            Field::Eta => latent(Value::ETA),
            Field::Lambda => latent(Value::LAMBDA),
        }
    }

    #[inline(always)]
    fn read(self, estimate: &Estimate, own: Option<&OwnMoments>) -> f32 {
        let marginals = &estimate.marginals;
        let median = |quantity: Quantity| marginals[quantity].mean.exp();
        let value = match self {
            Self::Plain(value) => estimate[value],
            // The update by the wind is linear, and knows nothing of zero.
            Self::Mean(Quantity::WindWidth) => marginals[Quantity::WindWidth].mean.abs(),
            Self::Mean(quantity) => marginals[quantity].mean,
            Self::Sd(quantity) => marginals[quantity].variance.sqrt(),
            Self::LogNormalMedian(quantity) => median(quantity),
            Self::LogNormalSd(quantity) => {
                median(quantity) * (marginals[quantity].variance.exp() - 1.0).sqrt()
            }
            Self::Own(moment) => own.map_or(f32::NAN, |own| own[moment]),
            Self::Corrected => estimate[Value::Reflectivity] + estimate[Value::Correction],
            Self::Information(quantity, prior) => {
                (1.0 - marginals[quantity].variance / estimate[prior]).clamp(0.0, 1.0)
            }
            Self::Echo => f32::from(estimate.echo as u8),
            Self::Empty => f32::NAN,
        };
        if value.is_finite() { value } else { f32::NAN }
    }
}

/// The product of the gates of all `plans`.
pub(crate) fn product(
    plans: &[Plan],
    volume: &Volume,
    options: &Options,
    results: Results,
) -> Result<Product> {
    let Results {
        mut estimates,
        own_moments,
        wind_profile,
        melting_layer,
        antenna_loss,
        drop_spectra,
        mut warnings,
    } = results;
    let plan = &plans[0];
    let has_iq = !own_moments.is_empty();
    let source = |&field: &Field| Some((field, Source::of(field, plan.settings, has_iq)?));
    let (names, sources): (Vec<Field>, Vec<Source>) = Field::ALL.iter().filter_map(source).unzip();
    warn(plan, &estimates, &mut warnings);
    let quality = estimates.par_iter().map(|estimate| estimate.flags & !Flag::DoubtfulAlias.bit()).collect();
    let wind_quality = estimates.par_iter().map(wind_flags).collect();
    let mut fields: Vec<Vec<f32>> = sources.iter().map(|_| vec![0.0; estimates.len()]).collect();
    // The estimates give their memory back as the fields fill theirs.
    while !estimates.is_empty() {
        let first = estimates.len().saturating_sub(GATES_AT_ONCE);
        lay_out(
            &estimates[first..],
            own_moments.get(first..).unwrap_or_default(),
            &sources,
            fields.iter_mut().map(|values| &mut values[first..]),
        );
        estimates.truncate(first);
        estimates.shrink_to_fit();
    }
    let mut record = plan.settings.record(options);
    let mut constants = Constants { noise_power: plan.front.noise_power, ..plan.settings.constants };
    if plans.len() > 1 {
        // What differs from segment to segment follows from the input again when the run is repeated.
        record.cpi = options.cpi;
        record.pool = options.pool;
        record.pool_distance = options.pool_distance;
        constants.noise_power = options.constants.noise_power;
        constants.averages = options.constants.averages;
    }
    Ok(Product {
        geometry: Geometry {
            sweep_starts: volume.sweeps.iter().map(|sweep| sweep.rays.start).collect(),
            ..volume.geometry.clone()
        },
        constants,
        nyquist_velocity: plans.iter().map(|plan| plan.axis.nyquist()).fold(f64::MAX, f64::min),
        fields: names.into_iter().zip(fields).collect(),
        quality,
        wind_quality,
        melting_layer,
        antenna_loss,
        atmosphere: volume.air.source.clone(),
        drop_spectra,
        wind_profile,
        settings: record.to_toml()?,
        warnings,
        ..Product::default()
    })
}

/// Fills the start of each of the `fields` from its source.
fn lay_out<'a>(
    estimates: &[Estimate],
    own_moments: &[OwnMoments],
    sources: &[Source],
    fields: impl Iterator<Item = &'a mut [f32]>,
) {
    // Chunk by chunk, so that the estimates are fetched from memory once and not once per field.
    let mut columns: Vec<_> = fields.map(|values| values.chunks_mut(CHUNK)).collect();
    let tasks: Vec<(_, Vec<_>)> = estimates
        .chunks(CHUNK)
        .map(|chunk| (chunk, columns.iter_mut().filter_map(Iterator::next).collect()))
        .collect();
    tasks.into_par_iter().enumerate().for_each(|(task, (chunk, outputs))| {
        for (values, source) in outputs.into_iter().zip(sources) {
            for (at, (value, estimate)) in (task * CHUNK..).zip(values.iter_mut().zip(chunk)) {
                *value = source.read(estimate, own_moments.get(at));
            }
        }
    });
}

/// The flags that spoil the wind. In a low beam it owes nothing to the drops, and so nothing to their attenuation.
/// Clear air shows it directly.
fn wind_flags(estimate: &Estimate) -> u16 {
    let of_drops = Flag::LowElevation.bit() | Flag::Attenuation.bit();
    let harmless = if estimate.echo == EchoType::ClearAir {
        of_drops | Flag::NotRain.bit()
    } else if estimate.has_any(&[Flag::LowElevation]) {
        of_drops
    } else {
        0
    };
    estimate.flags & !harmless
}

/// Adds the warnings that concern the scan as a whole.
fn warn(plan: &Plan, estimates: &[Estimate], warnings: &mut Vec<String>) {
    let count = |test: fn(&Estimate) -> bool| {
        estimates.par_iter().filter(|estimate| estimate.is_retrieved() && test(estimate)).count()
    };
    let retrieved = count(|_| true);
    let outliving = count(|estimate| estimate.outlives_record && estimate.is_sound_rain());
    if outliving as f64 > NOTABLE_SHARE * retrieved as f64 {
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
