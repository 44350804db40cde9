//! The melting layer and the snow through time.
//!
//! A melting layer keeps its height for many minutes. What mimics it does not: a change in the kind of rain
//! falls with the drops, and a draught passes.

use rayon::prelude::*;

use super::profile::Profile;
use super::slant::Evidence;
use crate::MeltingLayer;
use crate::statistics::median;

/// A sighting is compared with this many profiles on each side, five minutes of a fixed beam,
const WITNESSES: usize = 5;
/// as far as they lie within this many seconds, and come from a sweep that is as steep, to within this in the sine.
/// A flatter one shows the fall less well.
const WITNESS_TIME: f64 = 660.0;
const AS_STEEP: f64 = 0.02;
/// Two sightings agree if their heights differ by less than this many m,
const SAME_HEIGHT: f64 = 150.0;
/// plus this many m for each second between them: a front's 900 m an hour, and a tenth of drizzle's fall.
const DRIFT: f64 = 0.25;
/// The share of the witnesses that must agree.
const QUORUM: f64 = 0.5;
/// A ray takes the median of the sightings within this many seconds,
const SMOOTHING: f64 = 240.0;
/// or else the nearest within this many. The freezing level outlasts a weak echo or a shower that hides it.
const LAYER_MEMORY: f64 = 1800.0;
/// Snow that shows no layer is remembered for this many seconds, since it may turn to rain.
const SNOW_MEMORY: f64 = 300.0;

/// What was seen at a time, in seconds since 1970.
struct Sighting<T> {
    time: f64,
    seen: T,
}

/// A profile with all that it seems to show.
struct Candidates<'a> {
    profile: &'a Profile,
    /// One of these two is empty, by whether the profile shows the fall speed.
    layers: Vec<MeltingLayer>,
    slant_evidence: Evidence,
    snow_base: Option<f64>,
}

/// The sightings that neighbouring profiles confirm, in order of time.
pub(super) struct Track {
    layers: Vec<Sighting<MeltingLayer>>,
    snow_bases: Vec<Sighting<f64>>,
}

impl Track {
    /// `profiles` are in order of time.
    pub fn new(profiles: &[Profile]) -> Self {
        let all: Vec<Candidates> = profiles
            .par_iter()
            .map(|profile| Candidates {
                profile,
                layers: if profile.shows_fall { profile.melting_layers() } else { Vec::new() },
                slant_evidence: if profile.shows_fall {
                    Evidence::default()
                } else {
                    profile.slant_evidence()
                },
                snow_base: profile.snow_base(),
            })
            .collect();
        let mut track = Self { layers: Vec::new(), snow_bases: Vec::new() };
        for (index, own) in all.iter().enumerate() {
            let time = own.profile.time;
            let witnesses = witnesses(&all, index);
            let layer = own.layers.iter().find(|layer| confirm_layer(layer, own.profile, &witnesses));
            let evidence: Vec<&Evidence> = witnesses.iter().map(|witness| &witness.slant_evidence).collect();
            let layer = layer.copied().or_else(|| own.slant_evidence.layer(&evidence));
            track.layers.extend(layer.map(|seen| Sighting { time, seen }));
            let snow_base = own.snow_base.filter(|&base| confirm_snow(base, time, &witnesses));
            track.snow_bases.extend(snow_base.map(|seen| Sighting { time, seen }));
        }
        track.follow_snow(profiles);
        track
    }

    /// Snow that has reached the ground goes on for as long as nothing falls faster, whether it still shows or not.
    fn follow_snow(&mut self, profiles: &[Profile]) {
        let mut followed = Vec::new();
        for spell in profiles.split(|profile| !profile.falls_like_ice()) {
            let is_at_ground = |profile: &&Profile| {
                near(&self.snow_bases, profile.time, 0.0).iter().any(|base| base.seen == f64::NEG_INFINITY)
            };
            let times: Vec<f64> = spell.iter().filter(is_at_ground).map(|profile| profile.time).collect();
            let is_near = |profile: &&Profile| {
                let first = times.partition_point(|time| *time < profile.time - LAYER_MEMORY);
                times.get(first).is_some_and(|time| *time <= profile.time + LAYER_MEMORY)
            };
            let sighting = |profile: &Profile| Sighting { time: profile.time, seen: f64::NEG_INFINITY };
            followed.extend(spell.iter().filter(is_near).map(sighting));
        }
        self.snow_bases.extend(followed);
        self.snow_bases.sort_by(|a, b| a.time.total_cmp(&b.time));
    }

    /// The melting layer at `time`.
    pub fn layer_at(&self, time: f64) -> Option<MeltingLayer> {
        let near = near(&self.layers, time, LAYER_MEMORY);
        let base = median(near.iter().map(|sighting| sighting.seen.base))?;
        let top = median(near.iter().map(|sighting| sighting.seen.top))?;
        Some(MeltingLayer { base, top })
    }

    /// The height from which all is snow at `time`, unless the melting layer accounts for it.
    pub fn snow_at(&self, time: f64) -> Option<f64> {
        let is_in_sight = !near(&self.layers, time, SMOOTHING).is_empty();
        let base = median(near(&self.snow_bases, time, SNOW_MEMORY).iter().map(|sighting| sighting.seen))?;
        self.layer_at(time).is_none_or(|layer| !is_in_sight && base < layer.base).then_some(base)
    }
}

/// The profiles that have a say on the one at `index`, itself included. They are as many at the ends of a
/// record as in its middle.
fn witnesses<'a>(all: &'a [Candidates<'a>], index: usize) -> Vec<&'a Candidates<'a>> {
    let own = all[index].profile;
    let apart = |other: &Candidates| (other.profile.time - own.time).abs();
    let before = all[..index].iter().rev().take_while(|other| apart(other) <= WITNESS_TIME);
    let from = all[index..].iter().take_while(|other| apart(other) <= WITNESS_TIME);
    let is_alike = |other: &&Candidates| other.profile.sine >= own.sine - AS_STEEP;
    let mut witnesses: Vec<_> = from.chain(before).filter(is_alike).collect();
    witnesses.sort_by(|a, b| apart(a).total_cmp(&apart(b)));
    witnesses.truncate(2 * WITNESSES + 1);
    witnesses
}

/// The difference in height that may lie between `witness` and a sighting at `time`, m.
fn tolerance(witness: &Candidates, time: f64) -> f64 {
    SAME_HEIGHT + DRIFT * (witness.profile.time - time).abs()
}

/// Whether enough of the `witnesses` whose echo spans the `layer` of `profile` see it too.
fn confirm_layer(layer: &MeltingLayer, profile: &Profile, witnesses: &[&Candidates]) -> bool {
    let time = profile.time;
    let middle = |layer: &MeltingLayer| 0.5 * (layer.base + layer.top);
    let vote = |witness: &&Candidates| {
        let agrees = witness
            .layers
            .iter()
            .any(|other| (middle(other) - middle(layer)).abs() <= tolerance(witness, time));
        let has_echo =
            |height: f64| !witness.profile.between(height - SAME_HEIGHT, height + SAME_HEIGHT).is_empty();
        (agrees || (witness.profile.shows_fall && has_echo(layer.base) && has_echo(layer.top)))
            .then_some(agrees)
    };
    share(witnesses.iter().filter_map(vote)) > QUORUM
}

/// Whether most of the `witnesses` that have an echo above `base` see snow from as low down.
fn confirm_snow(base: f64, time: f64, witnesses: &[&Candidates]) -> bool {
    let vote = |witness: &&Candidates| {
        let lowest = witness.profile.between(base, f64::MAX).first()?.height;
        Some(witness.snow_base.is_some_and(|other| other <= lowest + tolerance(witness, time)))
    };
    share(witnesses.iter().filter_map(vote)) > QUORUM
}

/// The share of `votes` in favour.
fn share(votes: impl Iterator<Item = bool>) -> f64 {
    let votes: Vec<bool> = votes.collect();
    votes.iter().filter(|&&vote| vote).count() as f64 / votes.len() as f64
}

/// The `sightings` within [`SMOOTHING`] of `time`, or else the nearest within `memory` seconds.
fn near<T>(sightings: &[Sighting<T>], time: f64, memory: f64) -> &[Sighting<T>] {
    let start = sightings.partition_point(|sighting| sighting.time < time - SMOOTHING);
    let end = sightings.partition_point(|sighting| sighting.time <= time + SMOOTHING);
    if start < end {
        return &sightings[start..end];
    }
    let apart = |index: &usize| (sightings[*index].time - time).abs();
    let beside = start.saturating_sub(1)..(start + 1).min(sightings.len());
    let nearest = beside.filter(|index| apart(index) <= memory).min_by(|a, b| apart(a).total_cmp(&apart(b)));
    nearest.map_or(&[], |index| &sightings[index..=index])
}
