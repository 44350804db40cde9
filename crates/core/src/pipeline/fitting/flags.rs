//! The flags that one gate's own fit raises.

use super::anchor::{Anchor, LocalPrior};
use super::worker::Fitted;
use crate::estimate::Quantity;
use crate::physics::LN_PER_DB;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::plan::Plan;
use crate::{Clutter, EchoType, Flag, Method};

/// Spectra whose misfit is above this are not those of a single rain.
const MOST_MISFIT: f64 = 3.5;
/// Pools of fewer periodograms, or of less than half of what was asked if that is fewer, are flagged.
const FEWEST_RECORDS: f64 = 10.0;
/// The rain is lost if the notch leaves less than this share of its power,
const LEAST_RETAINED_BY_NOTCH: f64 = 0.4;
/// or if the power that is restored behind the clutter filter is more uncertain than this, dB.
const MOST_RESTORED_ERROR: f64 = 2.0;
/// What is restored, in dB, is extrapolated from the spectrum's flanks. No model knows those of real rain and air
/// well enough to get it right to better than this share.
const EXTRAPOLATION_ERROR: f64 = 0.13;
/// A pool is spoilt if more than this share of it has clutter that no filter removes.
const MOST_OVERWHELMED: f64 = 0.1;
/// Clutter this many times the rain's power leaves rounding errors of single precision that rival the rain.
const MOST_CLUTTER: f64 = 1e10;
/// An echo that is wider than this share of the Nyquist velocity, and than this many m/s, is noise: such as
/// a noise level given too low, interference, or the phase noise of strong clutter.
const WHITE_SHARE: f64 = 0.36;
const WHITE_WIDTH: f64 = 2.2;
/// An echo that stands still, and is narrower than this many m/s, is the ground's, whatever a fit makes of it.
const STILL_WIDTH: f64 = 0.3;
/// Untreated clutter shows as a line at zero Doppler that stands out by this many standard deviations
const MOST_EXCESS: f32 = 3.2;
/// from the bins this far to each side, which are the nearest outside the main lobe of the usual windows.
const BESIDE_LINE: usize = 2;
/// Elevations are stored in single precision, and may fall this far short of a limit, in degrees.
const ELEVATION_TOLERANCE: f64 = 0.01;

/// Whether the model explains the spectrum, if there is one.
pub(super) fn fits_well(fitted: &Fitted) -> bool {
    fitted.fit.is_outline || fitted.agreement.misfit <= MOST_MISFIT
}

/// Flags the `estimate` that was made from `fitted`.
pub(super) fn raise(anchor: &Anchor, fitted: &Fitted, estimate: &mut Estimate) {
    let plan = anchor.plan;
    let settings = plan.settings;
    let width = f64::from(estimate[Value::Width]);
    let is_white = width > (WHITE_SHARE * plan.axis.nyquist()).max(WHITE_WIDTH);
    let elevation = anchor.elevation();
    let above_horizon = elevation.abs().min(180.0 - elevation);
    let fewest_records = FEWEST_RECORDS.min(0.5 * settings.pool as f64 * settings.records);
    let bound = settings.attenuation_bound();
    estimate.flag(Flag::Clutter, is_lost_to_clutter(plan, fitted, width.min(fitted.fit.variance.sqrt())));
    estimate.flag(Flag::PoorFit, !fits_well(fitted) || is_white);
    estimate.flag(
        Flag::FitFailed,
        !fitted.fit.sound || !(fitted.fit.is_outline || is_complete(estimate, settings.method)),
    );
    estimate.flag(Flag::WeakSignal, f64::from(estimate[Value::SignalToNoise]) < settings.min_snr);
    estimate.flag(Flag::LowElevation, above_horizon < settings.min_elevation - ELEVATION_TOLERANCE);
    estimate.flag(Flag::FewSpectra, fitted.summary.records < fewest_records);
    estimate.flag(Flag::Attenuation, bound > 0.0 && anchor.attenuation >= bound && settings.n0.is_some());
    estimate.echo = match anchor.prior {
        _ if is_white || estimate.has_any(&[Flag::Clutter]) => EchoType::Other,
        LocalPrior::Ice => EchoType::Ice,
        _ => EchoType::Rain,
    };
}

/// Whether it has every moment, and every value that its `method` gives with an error bar.
fn is_complete(estimate: &Estimate, method: Method) -> bool {
    /// A logarithm that is less certain than this has no error bar that a number can hold.
    const MOST_VARIANCE: f32 = 50.0;
    let is_known = |quantity: Quantity| {
        (estimate.marginals[quantity].mean + estimate.marginals[quantity].variance).is_finite()
    };
    let has_amounts = Quantity::AMOUNTS
        .into_iter()
        .all(|amount| estimate.marginals[amount].variance < MOST_VARIANCE && is_known(amount));
    let has_moments = (estimate[Value::Reflectivity] + estimate[Value::Width]).is_finite();
    is_known(Quantity::Fall) && (method != Method::Posterior || (has_amounts && has_moments))
}

/// Whether ground clutter, or what was done about it, spoils the fit of an echo of this `width`.
fn is_lost_to_clutter(plan: &Plan, fitted: &Fitted, width: f64) -> bool {
    let Fitted { summary, pooled, fit, agreement, .. } = fitted;
    let axis = plan.axis;
    if axis.is_still(pooled.start.velocity) && width < STILL_WIDTH && fit.air_power.is_none() {
        return true;
    }
    let retained = agreement.measured / (axis.bins as f64 * fit.power);
    match plan.settings.clutter {
        Clutter::Model => {
            let is_too_strong = summary.overwhelmed > MOST_OVERWHELMED || summary.clutter > MOST_CLUTTER;
            summary.clutter > 0.0 && (is_too_strong || restored_error(fitted, retained) > MOST_RESTORED_ERROR)
        }
        Clutter::Notch => retained < LEAST_RETAINED_BY_NOTCH,
        Clutter::None => line_at_zero(plan, fitted) > MOST_EXCESS,
    }
}

/// The uncertainty in dB of the power of rain, of which a clutter filter left the `retained` share.
///
/// The fit's own error holds for one form of spectrum. How much the form matters shows in the power of the
/// Gaussian from which the fit started, which explains the same flanks.
fn restored_error(fitted: &Fitted, retained: f64) -> f64 {
    let Fitted { pooled, fit, .. } = fitted;
    let of_form = ((fit.power + fit.air_power.unwrap_or(0.0)) / pooled.start.power).ln();
    let of_extrapolation = EXTRAPOLATION_ERROR * retained.max(f64::MIN_POSITIVE).ln();
    (fit.power_sd.powi(2) + of_form.powi(2) + of_extrapolation.powi(2)).sqrt() / LN_PER_DB
}

/// The standard deviations by which the residual at zero Doppler stands above those beside it. A fit rises towards
/// a line of clutter, which shrinks the line's own residual but not this difference.
fn line_at_zero(plan: &Plan, fitted: &Fitted) -> f32 {
    let bins = plan.axis.bins;
    let excess = |offset: usize| fitted.pooled.excess(fitted.signal, (plan.axis.zero_bin() + offset) % bins);
    let beside = 0.5 * (excess(BESIDE_LINE) + excess(bins - BESIDE_LINE));
    // The mean of two residuals has half the variance of one.
    (excess(0) - beside) / 1.5_f32.sqrt()
}
