//! From a gate's contents to random records of IQ.
//!
//! The drops are laid on a Doppler grid, blurred by the wind, and each grid line gets a random phasor.
//! Such a sum repeats after as many pulses as the grid has lines. The grid is therefore made so fine that
//! the echo has lost all memory between the end of a record and that repeat, and a record has the
//! covariance, and so the leakage, of a piece cut from an endless echo.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;
use rand_chacha::ChaCha8Rng;
use rustfft::FftPlanner;

use super::contents::{GateContents, Peak, linear};
use super::drops::Catalogue;
use super::pattern::normal;
use super::scene::Radar;
use crate::physics::{DropScattering, SPEED_OF_LIGHT, Scattering};

/// A Gaussian is taken to end this many standard deviations out, where it is down by 92 dB.
const REACH: f64 = 6.5;
/// The finest grid has this many lines per Doppler bin, which sets the narrowest wind width: 0.05 bins.
const FINEST: usize = 40;
/// Drop sizes that differ in speed by this share of a bin, or of the wind's width, blur into a smooth spectrum.
const STEP_IN_BINS: f64 = 0.3;
const STEP_IN_WIDTHS: f64 = 0.6;
/// The limits of that step, m/s: for the time that it takes, and for the truth's integrals.
const FINEST_STEP: f64 = 0.002;
const COARSEST_STEP: f64 = 0.12;

impl Radar {
    /// How this radar sees drops of `temperature` degrees Celsius.
    pub(super) fn scattering(&self, law: Scattering, is_oblate: bool, temperature: f64) -> DropScattering {
        let spheres = DropScattering::new(law, self.frequency, temperature, self.dielectric_factor);
        if is_oblate { spheres.flattened(self.polarisation) } else { spheres }
    }

    /// The phase in radians that 1 m/s adds from pulse to pulse: the paper's zeta.
    pub(super) fn phase_rate(&self) -> f64 {
        4.0 * PI * self.prt * self.frequency / SPEED_OF_LIGHT
    }

    /// A step in fall speed so small that neither a record nor a wind of this width shows it, m/s.
    pub(super) fn speed_step(&self, narrowest_wind: f64) -> f64 {
        let bin = TAU / (self.phase_rate() * self.pulses as f64);
        (STEP_IN_BINS * bin).max(STEP_IN_WIDTHS * narrowest_wind).clamp(FINEST_STEP, COARSEST_STEP)
    }
}

impl Peak {
    /// Its fall speeds in fine steps out to four deviations, each with its power over the rain's.
    fn lines(self) -> impl Iterator<Item = (f64, f64)> {
        const STEP: f64 = 0.05;
        let steps = if self.power > 0.0 { -80..81 } else { 0..0 };
        steps.map(|step| STEP * f64::from(step)).map(move |deviate| {
            (
                self.fall_velocity + deviate * self.fall_width,
                self.power * STEP / TAU.sqrt() * (-0.5 * deviate * deviate).exp(),
            )
        })
    }
}

/// Draws records for one gate after another. The noise power is 1.
pub(super) struct Echo {
    pulses: usize,
    phase_rate: f64,
    planner: FftPlanner<f64>,
    lines: Vec<Complex64>,
    scratch: Vec<Complex64>,
    /// The standard deviation of each part of each line's phasor.
    amplitudes: Vec<f64>,
    /// Likewise for the clutter's own lines, with each one's turn from pulse to pulse.
    clutter: Vec<(f64, Complex64)>,
}

impl Echo {
    pub(super) fn new(radar: &Radar) -> Self {
        Self {
            pulses: radar.pulses,
            phase_rate: radar.phase_rate(),
            planner: FftPlanner::new(),
            lines: Vec::new(),
            scratch: Vec::new(),
            amplitudes: Vec::new(),
            clutter: Vec::new(),
        }
    }

    /// Turns to `gate`, where a reflectivity of 1 mm^6 m^-3 gives the power `gain`.
    pub(super) fn aim(&mut self, gate: &GateContents, catalogue: &Catalogue, gain: f64) {
        self.lay_clutter(gate.clutter * gain, gate.clutter_width * self.phase_rate);
        self.lines.clear();
        if gate.drops.is_some() || gate.air_echo > 0.0 {
            self.lay_weather(gate, catalogue, gain * linear(-gate.attenuation));
        } else {
            self.lines.resize(self.pulses, Complex64::ZERO);
        }
        let per_line = 1.0 / self.lines.len() as f64;
        self.amplitudes.clear();
        self.amplitudes.extend(self.lines.iter().map(|line| (0.5 * (line.re.max(0.0) + per_line)).sqrt()));
    }

    /// Lays the precipitation and the air's own echo on the grid.
    fn lay_weather(&mut self, gate: &GateContents, catalogue: &Catalogue, gain: f64) {
        let width = (gate.air.width * self.phase_rate).max(2.0 * REACH / (FINEST * self.pulses) as f64);
        let memory = (REACH / width).ceil() as usize;
        let count = fast_length((self.pulses + memory).max(2 * memory + 1));
        self.lines.resize(count, Complex64::ZERO);
        let projection = gate.sine * gate.density_factor;
        let per_velocity = self.phase_rate * count as f64 / TAU;
        for (velocity, share) in gate.air.parts() {
            let origin = (velocity * per_velocity).rem_euclid(count as f64);
            deposit(&mut self.lines, origin, gain * share * gate.air_echo);
            let Some(drops) = gate.drops else { continue };
            for (speed, part) in gate.mixed.lines() {
                deposit(
                    &mut self.lines,
                    origin - projection * speed * per_velocity,
                    gain * share * part * gate.bulk.reflectivity,
                );
            }
            let gain = gain * share * linear(gate.ice_gain() + gate.abundance);
            catalogue.for_each(drops, |size, number| {
                let place = origin - projection * gate.fall_speed(size.speed) * per_velocity;
                deposit(&mut self.lines, place, gain * number * size.reflectivity);
            });
        }
        self.blur(width, memory);
    }

    /// Convolves the lines with a Gaussian of `width` radians per pulse, and undoes the blur of [`deposit`].
    fn blur(&mut self, width: f64, memory: usize) {
        let count = self.lines.len();
        self.transform();
        self.lines[0] /= count as f64;
        for k in 1..=memory {
            let angle = PI * k as f64 / count as f64;
            let factor =
                (-0.5 * (width * k as f64).powi(2)).exp() * (angle / angle.sin()).powi(4) / count as f64;
            // Conjugated, so that a second forward transform leads back.
            self.lines[k] = self.lines[k].conj() * factor;
            self.lines[count - k] = self.lines[k].conj();
        }
        self.lines[memory + 1..count - memory].fill(Complex64::ZERO);
        self.transform();
    }

    /// Clutter is too narrow for the rain's grid, and gets a few lines of its own.
    fn lay_clutter(&mut self, power: f64, width: f64) {
        self.clutter.clear();
        if power <= 0.0 {
            return;
        }
        let width = width.max(1e-9);
        let spacing = TAU / (self.pulses as f64 + REACH / width);
        let side = (REACH * width / spacing).ceil() as i64;
        self.clutter.extend((-side..=side).map(|k| {
            let phase = k as f64 * spacing;
            let share = spacing / (width * TAU.sqrt()) * (-0.5 * (phase / width).powi(2)).exp();
            ((0.5 * power * share).sqrt(), Complex64::cis(phase))
        }));
    }

    /// One record, independent of all others.
    pub(super) fn record(&mut self, random: &mut ChaCha8Rng, ground: &mut ChaCha8Rng) -> &mut [Complex64] {
        for (line, amplitude) in self.lines.iter_mut().zip(&self.amplitudes) {
            *line = Complex64::new(normal(random), normal(random)) * amplitude;
        }
        // The forward transform makes the phase of a receding line decrease.
        self.transform();
        let record = &mut self.lines[..self.pulses];
        for (amplitude, turn) in &self.clutter {
            let mut phasor = Complex64::new(normal(ground), normal(ground)) * amplitude;
            for sample in record.iter_mut() {
                *sample += phasor;
                phasor *= turn;
            }
        }
        record
    }

    fn transform(&mut self) {
        let plan = self.planner.plan_fft_forward(self.lines.len());
        self.scratch.resize(plan.get_inplace_scratch_len(), Complex64::ZERO);
        plan.process_with_scratch(&mut self.lines, &mut self.scratch);
    }
}

/// Shares `power` among the four lines around `place` by a cubic B-spline, wrapping at the Nyquist velocity.
fn deposit(lines: &mut [Complex64], place: f64, power: f64) {
    let below = place.floor();
    let t = place - below;
    let s = 1.0 - t;
    let shares = [s * s * s, 4.0 - 3.0 * t * t * (1.0 + s), 4.0 - 3.0 * s * s * (1.0 + t), t * t * t];
    let mut index = (below as i64 - 1).rem_euclid(lines.len() as i64) as usize;
    for share in shares {
        lines[index].re += power / 6.0 * share;
        index = if index + 1 == lines.len() { 0 } else { index + 1 };
    }
}

/// The first length from `least` on that is a power of two or three times one. The blur of [`deposit`]
/// can be undone only for lags well below the length, hence the floor.
fn fast_length(least: usize) -> usize {
    let power = least.max(96).next_power_of_two();
    if power / 4 * 3 >= least { power / 4 * 3 } else { power }
}
