//! The paper's joint mask on reflectivity and log-likelihood.

use crate::Flag;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::setup::settings::Settings;
use crate::statistics::quantile;

/// The reflectivity threshold is at least this, dBZ.
const LEAST_REFLECTIVITY: f64 = 8.0;
const DECILE: f64 = 0.1;

/// Flags the lowest decile of a sweep's reflectivity and of its log-likelihood.
pub(crate) fn apply(settings: &Settings, estimates: &mut [Estimate]) {
    let decile = |value: Value| {
        let mut values: Vec<f64> =
            estimates.iter().map(|estimate| estimate[value].into()).filter(|v: &f64| v.is_finite()).collect();
        quantile(&mut values, DECILE).unwrap_or(f64::NEG_INFINITY)
    };
    let (reflectivity, likelihood) =
        rayon::join(|| decile(Value::Reflectivity), || decile(Value::LogLikelihood));
    let reflectivity =
        if settings.is_calibrated() { reflectivity.max(LEAST_REFLECTIVITY) } else { reflectivity };
    for estimate in estimates {
        estimate.flag(Flag::LowReflectivity, f64::from(estimate[Value::Reflectivity]) < reflectivity);
        estimate.flag(Flag::LowLikelihood, f64::from(estimate[Value::LogLikelihood]) < likelihood);
    }
}
