//! The wind of a gate as far as it is known before its alias is, whatever the echo.

use crate::estimate::Quantity;
use crate::physics::SNOW_FALL;
use crate::pipeline::estimate::{Estimate, Value};
use crate::{EchoType, Flag};

/// The fall velocity that is assumed of melting snow, and of an echo that no fit explains, m/s.
const MELTING_FALL: f32 = 3.0;
const UNKNOWN_FALL: f32 = 3.5;
/// A fitted V_T that is less certain than this, m/s, says no more than that guess.
const MOST_FALL_SD: f32 = 2.0;
/// Gates with these flags say nothing about the wind of their neighbours.
const UNTRUSTED: [Flag; 4] = [Flag::WeakSignal, Flag::FitFailed, Flag::Clutter, Flag::FewSpectra];

/// The radial wind in m/s, in a beam whose elevation has this `sine`. NaN without an echo.
pub(super) fn wind(estimate: &Estimate, sine: f64) -> f32 {
    let is_fitted = !estimate.has_any(&[Flag::PoorFit, Flag::FitFailed])
        && estimate.marginals[Quantity::Fall].variance < MOST_FALL_SD.powi(2);
    let assumed_fall = match estimate.echo {
        EchoType::ClearAir => 0.0,
        EchoType::Ice => SNOW_FALL as f32,
        EchoType::Melting => MELTING_FALL,
        _ if is_fitted => return estimate.marginals[Quantity::Wind].mean,
        _ => UNKNOWN_FALL,
    };
    estimate[Value::Velocity] + sine as f32 * assumed_fall
}

pub(super) fn is_trusted(estimate: &Estimate) -> bool {
    !matches!(estimate.echo, EchoType::None | EchoType::Hail | EchoType::Other)
        && !estimate.has_any(&UNTRUSTED)
}
