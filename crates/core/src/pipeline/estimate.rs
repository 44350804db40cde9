//! What the pipeline keeps of each gate between its stages.

use crate::estimate::{Marginals, Quantity};
use crate::{EchoType, Flag};

/// The values of a gate that carry no error bar. NaN where there is none.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Value {
    /// As measured, dBZ.
    Reflectivity,
    /// dB.
    SignalToNoise,
    /// Mean Doppler, m/s. The wind is an alias of the same order.
    Velocity,
    /// m/s.
    Width,
    /// How far from the mean Doppler the slowest quarter of the power begins, m/s, in a wide spectrum of a steep beam.
    SlowReach,
    LogLikelihood,
    Misfit,
    Records,
    /// The variances of V_T and D0 given the reflectivity alone. This and the next five belong to the posterior.
    FallPrior,
    DiameterPrior,
    /// The local rain's departure from the climate in ln Dm, and its standard deviation.
    Departure,
    DepartureSd,
    /// The standard deviation of the attenuation, dB, and the variance that the loss adds to the amounts' logarithms.
    AttenuationSd,
    LossVariance,
    /// Two-way, dB. This and what follows belong to the gate itself, not to a pool.
    Attenuation,
    /// What is added to the measured reflectivity, dB.
    Correction,
    /// dB.
    ClutterToSignal,
    /// The air's own echo over the rain's, dB.
    AirToRain,
}

impl Value {
    const COUNT: usize = Self::AirToRain as usize + 1;
    /// The values before this one describe a pool, and so hold for each of its members.
    pub const POOLED: usize = Self::Attenuation as usize;

    /// A gamma fit keeps its own values in the places of the posterior's, since a profiler's day has a million gates.
    pub const ETA: Self = Self::FallPrior;
    pub const LAMBDA: Self = Self::DiameterPrior;
    /// The covariance of each of its quantities with the wind.
    pub const WITH_WIND: [(Quantity, Self); 4] = [
        (Quantity::Fall, Self::Departure),
        (Quantity::MedianDiameter, Self::DepartureSd),
        (Quantity::WindWidth, Self::AttenuationSd),
        (Quantity::Wind, Self::LossVariance),
    ];
}

/// The moments of a gate's own IQ, unpooled: the reflectivity in dBZ, and the mean Doppler and the width in m/s.
pub(crate) type OwnMoments = [f32; 3];

/// One gate's results.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimate {
    pub marginals: Marginals,
    pub values: [f32; Value::COUNT],
    pub flags: u16,
    pub echo: EchoType,
    /// The fall kernel is still above 1/e at the record's last lag.
    pub outlives_record: bool,
}

impl Estimate {
    pub const MISSING: Self = Self::empty(Flag::MissingData.bit());
    pub const NOISE: Self = Self::empty(Flag::NoSignal.bit());
    pub const CLUTTER_ONLY: Self = Self::empty(Flag::NoSignal.bit() | Flag::Clutter.bit());
    pub const FAILED: Self = Self::empty(Flag::FitFailed.bit());

    /// A gate without values.
    const fn empty(flags: u16) -> Self {
        Self {
            marginals: Marginals::NONE,
            values: [f32::NAN; Value::COUNT],
            flags,
            echo: EchoType::None,
            outlives_record: false,
        }
    }

    pub fn is_retrieved(&self) -> bool {
        self[Value::Velocity].is_finite()
    }

    /// Whether drops were fitted to it.
    pub fn has_drops(&self) -> bool {
        self.marginals[Quantity::Fall].mean.is_finite()
    }

    /// Whether it is rain that can be learnt from.
    pub fn is_sound_rain(&self) -> bool {
        const DOUBTS: [Flag; 6] = [
            Flag::FitFailed,
            Flag::PoorFit,
            Flag::FewSpectra,
            Flag::Attenuation,
            Flag::WeakSignal,
            Flag::NearField,
        ];
        self.echo == EchoType::Rain && self.has_drops() && !self.has_any(&DOUBTS)
    }

    /// Gives it a type, and that type's flag.
    pub fn set_echo(&mut self, echo: EchoType) {
        self.echo = echo;
        self.flags |= echo.flag().map_or(0, Flag::bit);
    }

    pub fn set(&mut self, values: impl IntoIterator<Item = (Value, f64)>) {
        values.into_iter().for_each(|(value, number)| self[value] = number as f32);
    }

    /// Raises `flag` if `condition` holds.
    pub fn flag(&mut self, flag: Flag, condition: bool) {
        self.flags |= if condition { flag.bit() } else { 0 };
    }

    pub fn has_any(&self, flags: &[Flag]) -> bool {
        flags.iter().any(|flag| self.flags & flag.bit() != 0)
    }

    /// Moves the mean Doppler and the wind to another alias, `shift` m/s away.
    pub fn shift(&mut self, shift: f32) {
        self[Value::Velocity] += shift;
        self.marginals[Quantity::Wind].mean += shift;
    }
}

impl std::ops::Index<Value> for Estimate {
    type Output = f32;

    fn index(&self, value: Value) -> &f32 {
        &self.values[value as usize]
    }
}

impl std::ops::IndexMut<Value> for Estimate {
    fn index_mut(&mut self, value: Value) -> &mut f32 {
        &mut self.values[value as usize]
    }
}
