//! Views stored samples as rays, gates and pulses, whatever the order of their axes.

use std::ops::Range;

use super::axes::{infer_axes, match_axes, variables};
use crate::dataset::{Dataset, Part, Pick, Variable};
use crate::description::{Axis, Description};
use crate::{Result, limits};

/// The samples of a file, and how to pick one ray from them.
#[derive(Debug, Clone)]
pub(super) struct Cube {
    /// The only variable, or the one that holds I.
    pub first: Variable,
    /// The variable that holds Q.
    second: Option<Variable>,
    /// What each stored axis counts; `None` for one of length 1 that nobody named.
    pub axes: Vec<Option<Axis>>,
    channel: usize,
    pub sweeps: usize,
    pub rays_per_sweep: usize,
    /// Gates, or samples of one FMCW ramp.
    pub gates: usize,
    /// Pulses or Doppler bins in one gate of one ray.
    pub pulses: usize,
    /// The first stored pulse that is used, and the step to the next.
    first_pulse: usize,
    pub pulse_step: usize,
    /// Whether rays follow each other along the pulse axis.
    pub is_stream: bool,
    pub is_spectra: bool,
}

impl Cube {
    pub(super) fn find(
        dataset: &Dataset,
        description: &Description,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let given = &description.samples;
        let (mut first, mut second, are_spectra_expected) = variables(dataset, description)?;
        if let Some(index) = &given.index {
            first = first.indexed_by(dataset.require(index)?, given.first_index.unwrap_or(0))?;
        }
        if let (Some(shape), None) = (&given.shape, &description.binary) {
            first = first.reshaped(shape)?;
            second = second.map(|second| second.reshaped(shape)).transpose()?;
        }
        let axes = match &given.axes {
            Some(axes) => match_axes(&first, axes)?,
            None => infer_axes(dataset, description, &first, are_spectra_expected)?,
        };
        let position = |axis| axes.iter().position(|&other| other == Some(axis));
        let shape = first.shape().to_vec();
        // An axis that the description names and the array lacks has the length 1.
        let has =
            |axis| position(axis).is_some() || given.axes.as_ref().is_some_and(|axes| axes.contains(&axis));
        let length = |axis| position(axis).map_or(1, |at| shape[at]);
        let wrong = |cause: &str, remedy: &str| Err(first.error(cause, remedy));

        if has(Axis::Gate) == has(Axis::Beat)
            || has(Axis::Pulse) == has(Axis::Velocity)
            || (has(Axis::Beat) && has(Axis::Velocity))
        {
            return wrong(
                "lacks an axis or has one too many",
                "`axes` needs gate and pulse, gate and velocity, or beat and pulse",
            );
        }
        let is_spectra = has(Axis::Velocity);
        let pairings =
            [second.is_some(), first.is_complex(), has(Axis::Iq)].iter().filter(|&&is_so| is_so).count();
        let stream_keys = [given.interleave, given.pulses_per_ray, given.skip_pulses];
        if is_spectra && (pairings > 0 || stream_keys.iter().any(Option::is_some)) {
            return wrong(
                "has a velocity axis, so it must be one real power spectrum",
                "for IQ, call the axis \"pulse\"",
            );
        } else if pairings > 1 {
            return wrong(
                "has I and Q twice over",
                "use one of: a complex variable, `i` and `q`, an axis \"iq\"",
            );
        } else if pairings == 0 && !is_spectra && !has(Axis::Beat) {
            return wrong(
                "is real, so Q is missing",
                "name `i` and `q`, or an axis \"iq\", or for spectra an axis \"velocity\"",
            );
        } else if has(Axis::Iq) && length(Axis::Iq) != 2 {
            return wrong(
                &format!("has {} values along its axis \"iq\"", length(Axis::Iq)),
                "check the order of `axes`",
            );
        }

        let pulse_step = given.interleave.unwrap_or(1);
        let channels = length(Axis::Channel).max(pulse_step);
        let channel = given.channel.unwrap_or(0);
        if has(Axis::Channel) && pulse_step > 1 {
            return wrong("has an axis \"channel\" as well as `interleave`", "use one of them");
        } else if channel >= channels || (given.channel.is_none() && channels > 1) {
            return wrong(
                &format!("has {channels} channel(s)"),
                "pick one with `channel` under [samples], counted from 0",
            );
        }
        let skipped = given.skip_pulses.unwrap_or(0);
        let first_pulse = skipped.saturating_add(if pulse_step > 1 { channel } else { 0 });
        let stored = length(if is_spectra { Axis::Velocity } else { Axis::Pulse });
        let usable = stored.saturating_sub(first_pulse).div_ceil(pulse_step);
        let is_stream = !has(Axis::Ray) && !is_spectra;
        let (rays_per_sweep, pulses) = match (is_stream, given.pulses_per_ray) {
            (true, Some(pulses)) => (usable / pulses, pulses),
            (false, None) => (length(Axis::Ray), usable),
            (true, None) => {
                return wrong(
                    "has no axis of rays",
                    "give `pulses_per_ray` in a radar description to cut it into rays",
                );
            }
            (false, Some(_)) => return wrong("has an axis of rays already", "remove `pulses_per_ray`"),
        };
        let (sweeps, gates) =
            (length(Axis::Sweep), length(if has(Axis::Beat) { Axis::Beat } else { Axis::Gate }));
        if [sweeps, rays_per_sweep, gates, pulses].contains(&0) {
            return wrong(
                &format!("of shape {shape:?} holds no whole ray"),
                "check that the radar recorded something",
            );
        }
        if is_stream && usable % pulses > 0 {
            warnings.push(format!("the last {} pulses do not fill a ray and are left out", usable % pulses));
        }
        // Beat samples are limited as gates once it is known how many of them are kept.
        let rays = sweeps.saturating_mul(rays_per_sweep);
        limits::check_scan(dataset.path(), if has(Axis::Beat) { 1 } else { rays }, gates, pulses)?;
        limits::check(dataset.path(), "rays", rays, limits::RAYS)?;

        if let Some(second) = &second
            && (second.shape() != first.shape()
                || second.dimensions() != first.dimensions()
                || second.is_complex())
        {
            let cause = format!(
                "differs from `{}` in its dimensions: {:?} and {shape:?}",
                first.name(),
                second.shape()
            );
            return Err(second.error(cause, "store I and Q alike, as real numbers"));
        }
        let along = position(if is_stream { Axis::Pulse } else { Axis::Ray });
        let single = [Axis::Sweep, Axis::Channel].map(position);
        let is_read_twice = first.is_complex() || has(Axis::Iq);
        let prepare = |variable: &Variable| variable.for_streaming(along, &single, is_read_twice);
        Ok(Self {
            first: prepare(&first)?,
            second: second.as_ref().map(prepare).transpose()?,
            channel: if pulse_step > 1 { 0 } else { channel },
            axes,
            sweeps,
            rays_per_sweep,
            gates,
            pulses,
            first_pulse,
            pulse_step,
            is_stream,
            is_spectra,
        })
    }

    pub(super) fn rays(&self) -> usize {
        self.sweeps * self.rays_per_sweep
    }

    /// The name of the samples' dimension that counts `axis`, where dimensions have names.
    pub(super) fn dimension(&self, axis: Axis) -> Option<&String> {
        self.first.dimensions().get(self.axes.iter().position(|&other| other == Some(axis))?)
    }

    /// Values in one ray.
    pub(super) fn ray_length(&self) -> usize {
        self.gates * self.pulses
    }

    pub(super) fn has_q(&self) -> bool {
        self.second.is_some() || self.first.is_complex() || self.axes.contains(&Some(Axis::Iq))
    }

    /// The stored index of the first pulse of a ray, which is counted within its sweep.
    pub(super) fn first_pulse_of(&self, ray: usize) -> usize {
        self.first_pulse + if self.is_stream { ray * self.pulses * self.pulse_step } else { 0 }
    }

    /// Lets integer samples take the value of netCDF's default fill, which a strong echo reaches,
    /// and returns that value for I and Q. A sample is then missing only where both have it.
    pub(super) fn release_default_fill(&mut self) -> Option<(f64, f64)> {
        let i = self.first.release_default_fill()?;
        Some((i, self.second.as_mut().and_then(Variable::release_default_fill).unwrap_or(i)))
    }

    /// Decodes I or Q of `rays` into `out`, as (ray, gate, pulse), or as (ray, pulse, beat) for FMCW.
    pub(super) fn gather<T>(
        &self,
        rays: Range<usize>,
        part: Part,
        out: &mut [T],
        put: impl Fn(&mut T, f64) + Copy,
    ) -> Result<()> {
        let is_q = part == Part::Imaginary;
        let variable = self.second.as_ref().filter(|_| is_q).unwrap_or(&self.first);
        let is_beat = self.axes.contains(&Some(Axis::Beat));
        let mut ray = rays.start;
        while ray < rays.end {
            let (sweep, within) = (ray / self.rays_per_sweep, ray % self.rays_per_sweep);
            let count = if self.is_stream { 1 } else { (rays.end - ray).min(self.rays_per_sweep - within) };
            let run = Pick::run;
            let picks = self.axes.iter().map(|axis| match axis {
                None => run(0, 1, 1),
                Some(Axis::Sweep) => run(sweep, 1, 1),
                Some(Axis::Channel) => run(self.channel, 1, 1),
                Some(Axis::Iq) => run(usize::from(is_q), 1, 1),
                Some(Axis::Ray) => run(within, count, self.ray_length()),
                Some(Axis::Gate) => run(0, self.gates, self.pulses),
                Some(Axis::Beat) => run(0, self.gates, 1),
                Some(Axis::Pulse | Axis::Velocity) => Pick {
                    step: if self.pulses > 1 { self.pulse_step } else { 1 },
                    ..run(self.first_pulse_of(within), self.pulses, if is_beat { self.gates } else { 1 })
                },
            });
            variable.gather(
                &picks.collect::<Vec<_>>(),
                part,
                &mut out[(ray - rays.start) * self.ray_length()..],
                put,
            )?;
            ray += count;
        }
        Ok(())
    }
}
