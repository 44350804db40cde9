//! The quality flags as a panel, and in words.

use splitrain_core::{EchoType, Flag};

use super::scope::Scope;
use super::view::Flagged;
use crate::toolkit::{Colour, ColourScale, Panel};

/// The flags that explain others come first: snow also fits poorly, for one.
const CAUSES: [Flag; 8] = [
    Flag::MissingData,
    Flag::NearField,
    Flag::NoSignal,
    Flag::MeltingLayer,
    Flag::Snow,
    Flag::NotRain,
    Flag::LowElevation,
    Flag::Clutter,
];

pub(super) fn has_echo(flags: u16) -> bool {
    flags & (Flag::MissingData.bit() | Flag::NoSignal.bit()) == 0
}

/// Why a gate is not good.
#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Good,
    Flagged(Flag),
    /// Flagged by a later version of splitrain.
    Unknown,
}

impl Verdict {
    fn of(flags: u16) -> Self {
        // An echo that rain has extinguished must not look dry.
        let flags = if flags & Flag::Attenuation.bit() != 0 { flags & !Flag::NoSignal.bit() } else { flags };
        match CAUSES.iter().chain(Flag::ALL).find(|flag| flags & flag.bit() != 0) {
            Some(&flag) => Self::Flagged(flag),
            None if flags == 0 => Self::Good,
            None => Self::Unknown,
        }
    }

    fn name(self) -> String {
        match self {
            Self::Good => "good".into(),
            Self::Flagged(flag) => flag.name().replace('_', " "),
            Self::Unknown => "other".into(),
        }
    }

    fn colour(self) -> Colour {
        match self {
            Self::Good => Colour::GREEN,
            Self::Flagged(Flag::NoSignal) => Colour::WHITE,
            Self::Flagged(Flag::MissingData) => Colour(232, 232, 232),
            Self::Flagged(Flag::WeakSignal) => Colour::LIGHT_GREY,
            Self::Flagged(Flag::Snow) => Colour::SKY,
            Self::Flagged(Flag::MeltingLayer) => Colour::PURPLE,
            Self::Flagged(Flag::Clutter) => Colour::RED,
            Self::Flagged(Flag::PoorFit) => Colour::ORANGE,
            Self::Flagged(Flag::FitFailed) => Colour(136, 34, 85),
            Self::Flagged(Flag::Attenuation) => Colour::BLUE,
            Self::Flagged(Flag::LowElevation) => Colour(51, 34, 136),
            Self::Flagged(Flag::LowLikelihood) => Colour::YELLOW,
            Self::Flagged(Flag::LowReflectivity) => Colour(221, 204, 170),
            Self::Flagged(Flag::DoubtfulAlias) => Colour::BLACK,
            Self::Flagged(Flag::NotRain) => Colour(153, 153, 51),
            Self::Flagged(Flag::NearField) => Colour(102, 51, 0),
            _ => Colour::GREY,
        }
    }
}

/// The verdicts that occur among `flags`, each with its count.
fn tally(flags: impl Iterator<Item = u16>) -> Vec<(Verdict, usize)> {
    let flagged = Flag::ALL.iter().map(|&flag| Verdict::Flagged(flag));
    let all = [Verdict::Good].into_iter().chain(flagged).chain([Verdict::Unknown]);
    let mut counts: Vec<_> = all.map(|verdict| (verdict, 0)).collect();
    for verdict in flags.map(Verdict::of) {
        counts.iter_mut().filter(|entry| entry.0 == verdict).for_each(|entry| entry.1 += 1);
    }
    counts.retain(|entry| entry.1 > 0);
    counts
}

/// The main reason among `flags` at each gate.
pub(super) fn panel(scope: &Scope, flags: &[u16]) -> Panel {
    let present = tally(scope.indices().map(|index| flags[index]));
    let scale =
        ColourScale::classes(present.iter().map(|(verdict, _)| (verdict.colour(), verdict.name())).collect());
    let class = |index: usize| {
        let verdict = Verdict::of(flags[index]);
        present.iter().position(|entry| entry.0 == verdict).map(|class| class as f64)
    };
    scope.panel(scale, class)
}

/// The type of each gate's echo.
pub(super) fn echo_panel(scope: &Scope) -> Panel {
    let colour = |echo: EchoType| match echo {
        EchoType::None => Colour::WHITE,
        EchoType::Rain => Colour::GREEN,
        EchoType::Melting => Colour::PURPLE,
        EchoType::Ice => Colour::SKY,
        EchoType::Hail => Colour::RED,
        EchoType::ClearAir => Colour::YELLOW,
        _ => Colour::GREY,
    };
    let scale = ColourScale::classes(
        EchoType::ALL.iter().map(|&echo| (colour(echo), echo.name().replace('_', " "))).collect(),
    );
    let types = scope.product.echo_types();
    scope.panel(scale, |index| Some(f64::from(types(index) as u8))).title("Echo type")
}

/// Says how the flagged gates are drawn and why they are flagged.
pub(super) fn caption(scope: &Scope, flagged: Flagged) -> String {
    let quality = &scope.product.quality;
    if !scope.indices().any(|index| has_echo(quality[index])) {
        return "No gate has an echo.".into();
    }
    let (drops, wind) = (reasons(scope, quality), reasons(scope, scope.wind_quality()));
    if drops.is_empty() && wind.is_empty() {
        return String::new();
    }
    let mut caption = match flagged {
        Flagged::Grey => "Flagged gates are grey in the retrieved fields.",
        Flagged::Blank => "Flagged gates are blank.",
        Flagged::Coloured => "Flagged gates are drawn like good ones.",
    }
    .to_owned();
    if !drops.is_empty() {
        caption += &format!(" Of the gates with an echo: {drops}.");
    }
    if wind != drops {
        caption +=
            &format!(" The wind has its own flags: {}.", if wind.is_empty() { "none is set" } else { &wind });
    }
    caption
}

/// The share of the gates with an echo that each reason among `flags` takes, the largest first.
fn reasons(scope: &Scope, flags: &[u16]) -> String {
    let mut counts = tally(scope.indices().map(|index| flags[index]).filter(|&flags| has_echo(flags)));
    let echoes: usize = counts.iter().map(|entry| entry.1).sum();
    counts.retain(|entry| entry.0 != Verdict::Good);
    counts.sort_by_key(|entry| std::cmp::Reverse(entry.1));
    let share = |&(verdict, count): &(Verdict, usize)| match 100.0 * count as f64 / echoes as f64 {
        percent @ 1.0.. => format!("{} {percent:.0}\u{a0}%", verdict.name()),
        _ => format!("{} <1\u{a0}%", verdict.name()),
    };
    counts.iter().map(share).collect::<Vec<_>>().join(", ")
}
