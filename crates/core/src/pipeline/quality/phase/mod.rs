//! Snow and the melting layer, from the Doppler moments alone.
//!
//! The rays are reduced to vertical profiles (`profile`). Each is searched for a melting layer (`layer`) and
//! for snow that cannot be rain (`snow`). What lasts is followed through time (`track`).

mod layer;
mod profile;
mod snow;
mod track;

use rayon::prelude::*;

use self::profile::Profile;
use self::track::Track;
use crate::pipeline::estimate::Estimate;
use crate::pipeline::setup::volume::Volume;
use crate::scan::Sweep;
use crate::{Flag, MeltingLayer, Method};

/// The depth of a melting layer that is not seen, m: more than most have, so that no wet snow passes for rain.
const UNSEEN_DEPTH: f64 = 500.0;

/// Flags snow and the melting layer in the `estimates` of consecutive `sweeps`, and returns the layer that
/// is seen in each of their rays.
pub(crate) fn flag(
    volume: &Volume,
    sweeps: &[Sweep],
    estimates: &mut [Estimate],
) -> Vec<Option<MeltingLayer>> {
    let geometry = &volume.geometry;
    let settings = &volume.settings;
    let first = sweeps.first().map_or(0, |sweep| sweep.rays.start);
    // The paper's method has its own mask.
    let profiles = if settings.method == Method::Paper {
        Vec::new()
    } else {
        Profile::of_sweeps(volume, sweeps, estimates)
    };
    let track = Track::new(&profiles);
    let given = settings.freezing_level.map(|level| level - settings.altitude());

    let flag_ray = |(offset, estimates): (usize, &mut [Estimate])| {
        let ray = first + offset;
        let seen = track.layer_at(geometry.time[ray]);
        // A layer in sight says more than a lapse rate or a model does.
        let of_atmosphere = (settings.atmosphere.is_some() && seen.is_none())
            .then(|| volume.air.freezing_level(geometry.time[ray]) - settings.altitude());
        let snow = [track.snow_at(geometry.time[ray]), given.or(of_atmosphere)];
        let unseen = snow.into_iter().flatten().map(|top| MeltingLayer { base: top - UNSEEN_DEPTH, top });
        let lowest = unseen
            .chain(seen)
            .reduce(|a, b| MeltingLayer { base: a.base.min(b.base), top: a.top.min(b.top) })?;
        let mut is_reached = false;
        for (gate, estimate) in estimates.iter_mut().enumerate().filter(|(_, gate)| gate.is_retrieved()) {
            let height = volume.height(ray, gate);
            estimate.flag(Flag::MeltingLayer, (lowest.base..lowest.top).contains(&height));
            estimate.flag(Flag::Snow, height >= lowest.top);
            is_reached |= height >= lowest.base;
        }
        seen.filter(|_| is_reached)
    };
    estimates.par_chunks_mut(geometry.gates()).enumerate().map(flag_ray).collect()
}
