//! The type of every echo, from the Doppler moments, the column, the minutes around it and the temperature.
//!
//! The rays are reduced to vertical profiles (`profile`). Each is searched for a melting layer (`layer`, or `slant`), for snow that
//! cannot be rain (`snow`), and for the other `kinds` of echo. What lasts is followed through time (`track`).

mod kinds;
mod layer;
mod profile;
mod slant;
mod snow;
mod track;

use rayon::prelude::*;

pub(crate) use self::kinds::MIXTURE_WIDTH;
use self::profile::{Level, Profile, SHOWER_STRENGTH};
use self::snow::DrizzleLoss;
pub(crate) use self::snow::is_like_snow;
use self::track::Track;
use crate::estimate::{Marginals, Quantity};
use crate::physics::CLEAR_AIR_FREQUENCY;
use crate::pipeline::estimate::{Estimate, Value};
use crate::pipeline::setup::volume::{UPRIGHT, Volume};
use crate::signal::Axis;
use crate::{EchoType, Flag, MeltingLayer, Method};

/// The depth of a melting layer that is not seen, m: more than most have, so that no wet snow passes for rain.
const UNSEEN_DEPTH: f64 = 500.0;
/// What the echo of clear air itself misses of the wind, and what cloud misses as its droplets or crystals fall, m/s.
const CLEAR_AIR_ERROR: f64 = 0.04;
const CLOUD_ERROR: f64 = 0.15;
/// The user is asked for a temperature if this share of the rain is as slow as ice.
const DOUBTFUL_SHARE: f64 = 0.5;

/// Gives each of the `estimates` its type, and returns the melting layer that is seen in each ray.
pub(crate) fn classify(volume: &Volume, estimates: &mut [Estimate]) -> Vec<Option<MeltingLayer>> {
    let Volume { geometry, settings, .. } = volume;
    // The paper's method has its own mask.
    let is_paper = settings.method == Method::Paper;
    let mut profiles = if is_paper { Vec::new() } else { Profile::of_sweeps(volume, estimates) };
    if settings.attenuation_bound() > 0.0 {
        let loss = DrizzleLoss::new(settings.scattering);
        profiles.iter_mut().for_each(|profile| profile.mark_transparent(&loss));
    }
    let track = Track::new(&profiles);
    let mut profile_of = vec![None; geometry.rays()];
    profiles.iter().for_each(|profile| profile_of[profile.rays.clone()].fill(Some(profile)));

    let classify_ray = |(ray, estimates): (usize, &mut [Estimate])| {
        let seen = track.layer_at(geometry.time[ray]);
        let lowest = lowest_layer(volume, &track, geometry.time[ray], seen);
        let sine = volume.direction(ray).up;
        let air_at = volume.air.at(geometry.time[ray]);
        let temperature_at = |height: f64| air_at(settings.altitude() + height).temperature;
        let mut is_reached = false;
        for (gate, estimate) in estimates.iter_mut().enumerate().filter(|(_, gate)| gate.is_retrieved()) {
            let height = volume.height(ray, gate);
            let level =
                profile_of[ray].and_then(|profile: &Profile| Some((profile, profile.level_at(height)?)));
            let of_level = level.and_then(|(profile, level)| profile.kind_of(level));
            // Still air passes for clutter, and may leave its own height without a level.
            let nearest =
                profile_of[ray].and_then(|profile| profile.level_within(height, kinds::DRAUGHT_DEPTH));
            let is_clear_air = nearest.is_some_and(|level| is_clear_air(volume, estimate, sine, level));
            // Under a warm layer, only what falls fast is sure to have melted.
            let is_slow =
                level.is_none_or(|(profile, level)| !profile.shows_fall || level.fall < snow::FASTEST_ICE);
            let is_frozen =
                is_slow && settings.atmosphere.is_some() && seen.is_none() && temperature_at(height) < 0.0;
            let is_sure_hail = !is_paper
                && settings.is_calibrated()
                && f64::from(estimate[Value::Reflectivity]) > kinds::SURE_HAIL;
            let echo = match lowest {
                // Above the freezing level a faint echo of short waves is ice cloud.
                _ if is_clear_air && settings.frequency < CLEAR_AIR_FREQUENCY => EchoType::ClearAir,
                Some(layer) if height >= layer.top => EchoType::Ice,
                Some(layer) if height >= layer.base => EchoType::Melting,
                _ if is_clear_air => EchoType::ClearAir,
                _ if estimate.echo == EchoType::Other => continue,
                _ if estimate.echo == EchoType::Ice || (is_frozen && !is_paper) => EchoType::Ice,
                _ if is_sure_hail => EchoType::Hail,
                _ => of_level.unwrap_or(EchoType::Rain),
            };
            estimate.set_echo(echo);
            if echo == EchoType::ClearAir {
                let is_fall_hidden = profile_of[ray].is_some_and(|profile| !profile.shows_fall);
                let dbz = f64::from(estimate[Value::Reflectivity]);
                // Where the fall cannot be seen, the echo may be that of drizzle.
                let unseen_fall = if is_fall_hidden { sine * snow::slowest_rain(dbz) } else { 0.0 };
                take_wind_from_echo(estimate, volume.axes[gate], settings.frequency, unseen_fall);
            }
            is_reached |= matches!(echo, EchoType::Ice | EchoType::Melting);
        }
        seen.filter(|_| is_reached)
    };
    estimates.par_chunks_mut(geometry.gates()).enumerate().map(classify_ray).collect()
}

/// The lowest of the layer that is `seen` at `time`, and of those that the snow, the user and the atmosphere imply.
fn lowest_layer(
    volume: &Volume,
    track: &Track,
    time: f64,
    seen: Option<MeltingLayer>,
) -> Option<MeltingLayer> {
    let settings = volume.settings;
    // A layer in sight says more than a lapse rate or a model does.
    let of_atmosphere =
        (settings.atmosphere.is_some() && seen.is_none()).then(|| volume.air.freezing_level(time));
    let given = settings.freezing_level.or(of_atmosphere).map(|level| level - settings.altitude());
    let unseen = [track.snow_at(time), given]
        .into_iter()
        .flatten()
        .map(|top| MeltingLayer { base: top - UNSEEN_DEPTH, top });
    unseen.chain(seen).reduce(|a, b| MeltingLayer { base: a.base.min(b.base), top: a.top.min(b.top) })
}

/// Whether one gate is as faint and as slow as the clear air of its `level`. A shower may fill only some of the rays.
fn is_clear_air(volume: &Volume, estimate: &Estimate, sine: f64, level: &Level) -> bool {
    let settings = volume.settings;
    let reflectivity = f64::from(estimate[Value::Reflectivity]);
    let is_near_clear_air = level.is_clear_air
        || (level.fall > kinds::FASTEST_DRAUGHT
            && reflectivity < level.clear_air_reflectivity + SHOWER_STRENGTH);
    let is_faint = reflectivity < kinds::strongest_clear_air(settings.frequency);
    let is_falling =
        sine > UPRIGHT && -volume.widest_axis.fold(estimate[Value::Velocity].into()) > kinds::FASTEST_DRAUGHT;
    is_near_clear_air
        && (is_faint || !settings.is_calibrated())
        && !is_falling
        && estimate[Value::AirToRain].is_nan()
}

/// Makes the moments of clear air its wind, and leaves it no drops. The echo may fall at `unseen_fall` m/s along the beam.
fn take_wind_from_echo(estimate: &mut Estimate, axis: Axis, frequency: f64, unseen_fall: f64) {
    let width = f64::from(estimate[Value::Width]).max(0.5 * axis.step());
    let noise_to_signal = 10f64.powf(-0.1 * f64::from(estimate[Value::SignalToNoise]));
    // The variance of a mean Doppler (Doviak and Zrnić 1993, chapter 6), doubled for the window.
    let of_signal = width / (2.0 * std::f64::consts::PI.sqrt());
    let of_noise = 2.0 * axis.nyquist() * noise_to_signal.powi(2) / std::f64::consts::PI.powi(2);
    let sampling = axis.step() * (of_signal + of_noise) / f64::from(estimate[Value::Records]);
    let of_tracer = if frequency < CLEAR_AIR_FREQUENCY { CLEAR_AIR_ERROR } else { CLOUD_ERROR };
    estimate.marginals = Marginals::NONE;
    for (quantity, mean) in [(Quantity::Wind, estimate[Value::Velocity]), (Quantity::WindWidth, width as f32)]
    {
        estimate.marginals[quantity].mean = mean;
        estimate.marginals[quantity].variance = (sampling + of_tracer * of_tracer) as f32;
    }
    estimate.marginals[Quantity::Wind].variance += unseen_fall.powi(2) as f32;
    estimate.set(
        [Value::Departure, Value::DepartureSd, Value::ETA, Value::LAMBDA].map(|value| (value, f64::NAN)),
    );
    estimate.flags &= !(Flag::PoorFit.bit() | Flag::FitFailed.bit());
    estimate.outlives_record = false;
}

/// The warning for a record whose rain could as well be light snow or graupel, if it is one.
pub(crate) fn doubt(
    volume: &Volume,
    estimates: &[Estimate],
    layers: &[Option<MeltingLayer>],
) -> Option<String> {
    let settings = volume.settings;
    let has_temperature = settings.atmosphere.is_some() || settings.freezing_level.is_some();
    if has_temperature || settings.method != Method::Posterior {
        return None;
    }
    let unexplained =
        estimates.chunks(volume.geometry.gates()).zip(layers).filter(|(_, layer)| layer.is_none());
    let is_slow =
        |estimate: &&Estimate| f64::from(estimate.marginals[Quantity::Fall].mean) < snow::FASTEST_ICE;
    let slow =
        unexplained.flat_map(|(ray, _)| ray).filter(|estimate| estimate.flags == 0).filter(is_slow).count();
    let share = slow as f64 / estimates.iter().filter(|estimate| estimate.flags == 0).count() as f64;
    (share > DOUBTFUL_SHARE).then(|| {
        format!(
            "{:.0} % of the rain falls as slowly as light snow or graupel, whose spectra are the same, and no melting layer \
             lies above it; it is taken for drizzle unless --atmosphere gives a temperature",
            100.0 * share
        )
    })
}
