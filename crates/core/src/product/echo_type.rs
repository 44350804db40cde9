//! What a gate's echo comes from.

use super::{Field, Flag, Product};

/// The values of the field `echo_type`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum EchoType {
    /// No echo, or no samples.
    None,
    /// Liquid drops, from drizzle to a downpour.
    Rain,
    /// The melting layer, or rain mixed with ice.
    Melting,
    /// Snow, graupel or ice cloud.
    Ice,
    /// Hail, with or without rain.
    Hail,
    /// Clear air or cloud droplets, which move with the wind.
    ClearAir,
    /// Clutter, interference, or an echo that no rain can give.
    Other,
}

impl EchoType {
    /// Every type, in the order of its value.
    pub const ALL: &[Self] =
        &[Self::None, Self::Rain, Self::Melting, Self::Ice, Self::Hail, Self::ClearAir, Self::Other];

    /// The word in the CF attribute `flag_meanings`.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Rain => "rain",
            Self::Melting => "melting",
            Self::Ice => "ice",
            Self::Hail => "hail",
            Self::ClearAir => "clear_air",
            Self::Other => "other",
        }
    }

    /// The type that a `value` of the field stands for.
    pub fn of_value(value: f32) -> Option<Self> {
        Self::ALL.get(value as usize).copied().filter(|_| value >= 0.0)
    }

    /// The flag that every gate of this type has.
    pub(crate) fn flag(self) -> Option<Flag> {
        match self {
            Self::None | Self::Rain => None,
            Self::Melting => Some(Flag::MeltingLayer),
            Self::Ice => Some(Flag::Snow),
            Self::Hail | Self::ClearAir | Self::Other => Some(Flag::NotRain),
        }
    }

    /// Whether it is surely weather, and surely not rain.
    pub(crate) fn is_other_weather(self) -> bool {
        matches!(self, Self::Melting | Self::Ice | Self::Hail | Self::ClearAir)
    }

    /// What the `flags` of a product without the field say.
    pub(crate) fn of_flags(flags: u16) -> Self {
        let has = |flag: Flag| flags & flag.bit() != 0;
        match () {
            () if has(Flag::MissingData) || has(Flag::NoSignal) => Self::None,
            () if has(Flag::Snow) => Self::Ice,
            () if has(Flag::MeltingLayer) => Self::Melting,
            () if has(Flag::NotRain) || has(Flag::Clutter) => Self::Other,
            () => Self::Rain,
        }
    }

    /// Whether a gate of this type and these `flags` is known to hold no precipitation.
    pub(crate) fn is_dry(self, flags: u16) -> bool {
        let blinding = [Flag::MissingData, Flag::Attenuation, Flag::NearField, Flag::Clutter];
        let is_empty = self == Self::ClearAir || flags & Flag::NoSignal.bit() != 0;
        is_empty && blinding.iter().all(|flag| flags & flag.bit() == 0)
    }
}

impl Product {
    /// The type of the echo at each index into its fields. In a product of a release before 0.3.0 the flags give it.
    pub fn echo_types(&self) -> impl Fn(usize) -> EchoType {
        let stored = self.field(Field::EchoType);
        move |cell| {
            stored
                .and_then(|types| EchoType::of_value(types[cell]))
                .unwrap_or(EchoType::of_flags(self.quality[cell]))
        }
    }
}
