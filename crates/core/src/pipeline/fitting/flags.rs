//! The flags that one gate's own fit raises.

use super::anchor::Anchor;
use super::worker::Fitted;
use crate::estimate::Quantity;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::plan::Plan;
use crate::{Clutter, Flag};

/// Spectra whose misfit is above this are not those of a single rain.
const MOST_MISFIT: f64 = 3.5;
/// Pools of fewer periodograms, or of less than half of what was asked if that is fewer, are flagged.
const FEWEST_RECORDS: f64 = 10.0;
/// The rain is lost if the clutter's filter leaves less than this share of its power, or the notch less than this,
const LEAST_RETAINED_BY_FILTER: f64 = 0.08;
const LEAST_RETAINED_BY_NOTCH: f64 = 0.4;
/// or if the filter leaves its power more uncertain than this, as a standard deviation of the logarithm,
const MOST_POWER_SD: f64 = 0.2;
/// or if it leaves less than this share of it, and the misfit of that is above this,
const HALF_HIDDEN: f64 = 0.5;
const MOST_MISFIT_IF_HIDDEN: f64 = 1.5;
/// or if it leaves less than this share of an echo this many times as wide, and at least this many m/s,
const LEAST_RETAINED_WITH_FLANKS: f64 = 0.3;
const FLANK_FACTOR: f64 = 1.4;
const LEAST_FLANK_WIDTH: f64 = 1.0;
/// or if more than this share of the pool has clutter that no filter removes.
const MOST_OVERWHELMED: f64 = 0.1;
/// Clutter this many times the rain's power leaves rounding errors of single precision that rival the rain.
const MOST_CLUTTER: f64 = 1e10;
/// An echo that is wider than this share of the Nyquist velocity, and than this many m/s, is noise: such as
/// a noise level given too low, interference, or the phase noise of strong clutter.
const WHITE_SHARE: f64 = 0.36;
const WHITE_WIDTH: f64 = 2.2;
/// An echo that is slower than this many m/s or bins, and narrower than this many m/s, is the ground's,
/// whatever a fit makes of it.
const STILL_SPEED: f64 = 0.15;
const STILL_BINS: f64 = 0.3;
const STILL_WIDTH: f64 = 0.3;
/// Untreated clutter shows as a bin at zero Doppler that lies this many standard deviations above the fit.
const MOST_EXCESS: f32 = 3.2;
/// Elevations are stored in single precision, and may fall this far short of a limit, in degrees.
const ELEVATION_TOLERANCE: f64 = 0.01;

/// Whether the model explains the spectrum.
pub(super) fn fits_well(fitted: &Fitted) -> bool {
    fitted.agreement.misfit <= MOST_MISFIT
}

/// Flags the `estimate` that was made from `fitted`.
pub(super) fn raise(anchor: &Anchor, fitted: &Fitted, estimate: &mut Estimate) {
    let plan = anchor.plan;
    let settings = plan.settings;
    let width = f64::from(estimate[Value::Width]);
    let is_white = width > (WHITE_SHARE * plan.axis.nyquist()).max(WHITE_WIDTH);
    let elevation = plan.scan.geometry.elevation[anchor.ray()];
    let above_horizon = elevation.abs().min(180.0 - elevation);
    let fewest_records = FEWEST_RECORDS.min(0.5 * settings.pool as f64 * settings.records);
    let bound = settings.attenuation_bound();
    estimate.flag(Flag::Clutter, is_lost_to_clutter(plan, fitted, width.min(fitted.fit.variance.sqrt())));
    estimate.flag(Flag::PoorFit, !fits_well(fitted) || is_white);
    estimate
        .flag(Flag::FitFailed, !fitted.fit.sound || !estimate.marginals[Quantity::Fall].variance.is_finite());
    estimate.flag(Flag::WeakSignal, f64::from(estimate[Value::SignalToNoise]) < settings.min_snr);
    estimate.flag(Flag::LowElevation, above_horizon < settings.min_elevation - ELEVATION_TOLERANCE);
    estimate.flag(Flag::FewSpectra, fitted.summary.records < fewest_records);
    estimate
        .flag(Flag::Attenuation, bound > 0.0 && anchor.attenuation >= bound && settings.uses_reflectivity());
}

/// Whether ground clutter, or what was done about it, spoils the fit of an echo of this `width`.
fn is_lost_to_clutter(plan: &Plan, fitted: &Fitted, width: f64) -> bool {
    let Fitted { summary, pooled, signal, fit, agreement } = fitted;
    let axis = plan.axis;
    let speed = axis.fold(pooled.start.velocity + axis.origin).abs();
    if speed < STILL_SPEED.max(STILL_BINS * axis.step()) && width < STILL_WIDTH && fit.air_power.is_none() {
        return true;
    }
    let retained = agreement.measured / (axis.bins as f64 * fit.power);
    match plan.settings.clutter {
        Clutter::Model => {
            let is_too_strong = summary.overwhelmed > MOST_OVERWHELMED || summary.clutter > MOST_CLUTTER;
            let is_hidden = retained < LEAST_RETAINED_BY_FILTER || fit.power_sd > MOST_POWER_SD;
            let is_misfitted = retained < HALF_HIDDEN && agreement.misfit > MOST_MISFIT_IF_HIDDEN;
            let hides_flanks = || retained_with_flanks(plan, fitted) < LEAST_RETAINED_WITH_FLANKS;
            summary.clutter > 0.0 && (is_too_strong || is_hidden || is_misfitted || hides_flanks())
        }
        Clutter::Notch => retained < LEAST_RETAINED_BY_NOTCH,
        Clutter::None => pooled.excess(signal, axis.zero_bin()) > MOST_EXCESS,
    }
}

/// The share that the filter leaves of a broad echo at the rain's velocity. Once the flanks are hidden too, strong
/// rain at zero Doppler looks like weak rain beside it, and the fit's own retained share cannot be trusted.
fn retained_with_flanks(plan: &Plan, fitted: &Fitted) -> f64 {
    let axis = plan.axis;
    let width = (FLANK_FACTOR * fitted.fit.variance.sqrt()).max(LEAST_FLANK_WIDTH);
    let mut retained = 0.0;
    let mut total = 0.0;
    for (bin, &gain) in fitted.pooled.response.gain()[..axis.bins].iter().enumerate() {
        let distance = axis.fold(bin as f64 * axis.step() - fitted.fit.velocity) / width;
        let power = (-0.5 * distance * distance).exp();
        retained += f64::from(gain) * power;
        total += power;
    }
    retained / total
}
