//! From a fitted pool to the gate's values.

use std::f64::consts::PI;

use super::anchor::{Anchor, LocalPrior};
use super::worker::Fitted;
use crate::estimate::Quantity;
use crate::pipeline::estimate::{Estimate, OwnMoments, Value};
use crate::pipeline::quality::phase::MIXTURE_WIDTH;
use crate::pipeline::setup::estimator::Estimator;
use crate::pipeline::setup::volume::UPRIGHT;
use crate::signal::moments::Moments;

/// Gusts within a pool explain at most three quarters of the wind's variance.
const LEAST_OWN_VARIANCE: f32 = 0.25;

/// The Doppler moments of the precipitation, in the pool's units.
///
/// They are taken from the spectrum itself, whatever the echo is. Only where a clutter filter or the notch
/// has cut into it, or the air's own echo lies beside it, does a model that fits have a say.
pub(super) fn moments(fitted: &Fitted, fits_well: bool) -> Moments {
    let Fitted { summary, pooled, fit, .. } = fitted;
    let is_altered = summary.is_filtered || summary.notch.is_some() || fit.air_power.is_some();
    if is_altered && fits_well {
        return Moments { power: fit.power, velocity: fit.velocity, variance: fit.variance };
    }
    pooled.start
}

/// The estimate of a gate with these `moments`, without flags.
pub(super) fn estimate(anchor: &Anchor, fitted: &Fitted, moments: Moments) -> Estimate {
    let Fitted { summary, fit, agreement, .. } = fitted;
    let plan = anchor.plan;
    let known = anchor.near[anchor.own].ray.gates[anchor.gate];
    let signal = moments.power * summary.unit;
    let (bins, per_record) = match fit.exact_log_likelihood {
        Some(value) => (plan.axis.bins as f64, value),
        None => (agreement.bins, agreement.log_likelihood),
    };
    // The paper's equation 12, with powers in the input's units.
    let log_likelihood = summary.records * (per_record - bins * (PI * summary.unit * plan.front.unit).ln());

    let mut estimate = Estimate {
        marginals: fit.marginals,
        flags: 0,
        outlives_record: fit.outlives_record,
        ..Estimate::MISSING
    };
    estimate.set([
        (Value::Reflectivity, anchor.unit(summary) + decibels(moments.power)),
        (Value::SignalToNoise, decibels(signal / f64::from(known.noise))),
        (Value::Velocity, fit.velocity + plan.axis.fold(moments.velocity - fit.velocity)),
        (Value::Width, moments.variance.sqrt()),
        (Value::SlowReach, slow_reach(anchor, fitted, moments).unwrap_or(f64::NAN)),
        (Value::LogLikelihood, log_likelihood),
        (Value::Misfit, agreement.misfit),
        (Value::Records, summary.records),
        (Value::Attenuation, anchor.attenuation),
        (Value::Correction, anchor.attenuation),
        (Value::ClutterToSignal, decibels(f64::from(known.clutter.power) / signal)),
        (Value::AirToRain, fit.air_power.map_or(f64::NAN, |air| decibels(air / fit.power))),
    ]);
    if let Some(shape) = fit.shape {
        estimate.set([(Value::ETA, shape.eta()), (Value::LAMBDA, shape.lambda())]);
        estimate
            .set(Value::WITH_WIND.map(|(quantity, value)| (value, fit.with_wind[quantity as usize].into())));
    }
    estimate.shift(plan.axis.origin as f32);
    // The fit gives the pool's wind, from which shear takes the gate's own as far as any other member's.
    estimate.marginals[Quantity::Wind].variance += summary.velocity_spread;
    add_posterior_values(anchor, fitted, &mut estimate);
    estimate
}

/// How far above the mean Doppler the quarter of the power begins that falls slowest, m/s. `None` where the spectrum
/// cannot be that of rain mixed with ice.
fn slow_reach(anchor: &Anchor, fitted: &Fitted, moments: Moments) -> Option<f64> {
    let Fitted { pooled, fit, .. } = fitted;
    if anchor.beam.sine < UPRIGHT
        || moments.variance < (0.8 * MIXTURE_WIDTH).powi(2)
        || fit.air_power.is_some()
    {
        return None;
    }
    let axis = anchor.plan.axis;
    let signal = |bin: usize| {
        f64::from(pooled.weight[bin] > 0.0) * f64::from(pooled.power[bin] - pooled.background(bin))
    };
    let mut missing = 0.25 * (0..axis.bins).map(signal).sum::<f64>();
    let highest = ((moments.velocity + axis.nyquist()) / axis.step()).floor() as isize;
    (0..axis.bins as isize).map(|step| highest - step).find_map(|bin| {
        missing -= signal(bin.rem_euclid(axis.bins as isize) as usize);
        (missing < 0.0).then(|| bin as f64 * axis.step() - moments.velocity)
    })
}

fn add_posterior_values(anchor: &Anchor, fitted: &Fitted, estimate: &mut Estimate) {
    let Estimator::Posterior(kernels) = &anchor.plan.estimator else { return };
    let dictionary = kernels.views().any();
    let measured = f64::from(estimate[Value::Reflectivity]);
    let dbz = if dictionary.is_calibrated {
        measured + anchor.attenuation
    } else {
        dictionary.climate.reflectivity
    };
    let spread = kernels.climate_spread.at(dictionary, dbz);
    estimate[Value::FallPrior] = spread.fall * anchor.beam.density.powi(2) as f32;
    estimate[Value::DiameterPrior] = spread.diameter;
    if let LocalPrior::Rain { rain, .. } = anchor.prior {
        let per_departure = dictionary.climate.ln_diameter_per_departure();
        estimate.set([
            (Value::Departure, per_departure.dot(&rain.departure.mean)),
            (Value::DepartureSd, per_departure.dot(&(rain.departure.covariance * per_departure)).sqrt()),
        ]);
    }

    // Gusts from member to member widen the pool's spectrum, but not the gate's.
    let width = &mut estimate.marginals[Quantity::WindWidth];
    let pooled_variance = width.mean.powi(2);
    let own =
        (pooled_variance - fitted.summary.velocity_spread).max(LEAST_OWN_VARIANCE * pooled_variance).sqrt();
    width.variance += (width.mean - own).powi(2);
    width.mean = own;
}

/// The pulse-pair moments of the gate's own IQ, which owe nothing to its neighbours. `None` if it has no signal.
pub(super) fn own_moments(anchor: &Anchor) -> Option<OwnMoments> {
    let plan = anchor.plan;
    let ray = anchor.near[anchor.own].ray;
    let stride = plan.axis.padded();
    let [power, real, imaginary] = plan.pulse_pair.lags(&ray.spectra[anchor.gate * stride..][..stride]);
    let signal = power - ray.gates[anchor.gate].noise;
    let zeta = plan.axis.zeta as f32;
    (signal > 0.0).then(|| {
        let coherence = ((real / signal).powi(2) + (imaginary / signal).powi(2)).sqrt() / plan.first_lag;
        let reflectivity = plan.front.unit_reflectivity[anchor.gate] as f32 + 10.0 * signal.log10();
        let width = (-2.0 * coherence.min(1.0).ln()).abs().sqrt() / zeta;
        [reflectivity, imaginary.atan2(real) / zeta, width]
    })
}

/// NaN for a `ratio` that is not positive.
fn decibels(ratio: f64) -> f64 {
    if ratio > 0.0 { 10.0 * ratio.log10() } else { f64::NAN }
}
